//! Follows a declaration into the other members of its workspace.

use std::path::Path;

use dargon_compiler::query::Shared;
use dargon_compiler::source::FileId;
use dargon_project::{Root, decode_source, read, shown};

use crate::server::{Server, Subject};

/// Visits each other member that has the word. The result is why some uses may have been missed, if they may.
pub fn visit(
    server: &mut Server,
    path: &Path,
    shared: &Shared,
    mut search: impl FnMut(&Subject) -> Result<(), String>,
) -> Result<Option<String>, String> {
    // The others are checked against what is on the disk.
    let saved = || read(path).ok().map(|bytes| decode_source(FileId::default(), "", &bytes).0);
    let edited = server
        .documents
        .texts()
        .get(path)
        .map(|text| decode_source(FileId::default(), "", text.as_bytes()).0);
    let is_unsaved = edited.is_some_and(|edited| saved().is_none_or(|saved| saved.text() != edited.text()));

    let mut doubt = None;
    for root in Root::fellows_of(path) {
        server.refresh(&root);
        let Some(program) = server.programs.get_mut(&root) else { continue };
        let Some(place) = program.analysis.places_of(&shared.word).first().copied() else { continue };
        let (word, other) = (&shared.word, shown(&program.paths[place.file.0 as usize]));
        if program.problem.is_some() {
            doubt =
                Some(format!("`{other}` may use `{word}`, but its project cannot be built; mend that first"));
        } else if is_unsaved && program.folders.values().any(|folder| path.starts_with(folder)) {
            doubt = Some(format!("`{other}` may use `{word}`, so save this file first"));
        }
        search(&Subject { file: place.file, program, documents: &server.documents })?;
    }
    Ok(doubt)
}
