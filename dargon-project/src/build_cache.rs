//! Compiled modules, kept by what went into them.
//!
//! A *slot* is one file, for one package compiled in one way, so an edit replaces an entry and adds none.
//!
//! ```text
//! | seal | length of the notes | notes: the warnings, and what `$` has read | module file |
//! ```
//!
//! The seal is a hash of the key, the notes and the module file's header, which has the checksum of the rest. So an
//! entry that is stale, damaged or from another slot is simply not found. The module is verified like any other.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use dargon_compiler::Package;
use dargon_compiler::diagnostic::{Diagnostic, Kind, Label, Suggestion};
use dargon_compiler::source::{FileId, Span};
use dargon_system::private;
use dgm_format::{HEADER_BYTES, Module, decode_file, encode_file};
use serde::{Deserialize, Serialize};

use crate::package_files::{Observation, PackageFiles};
use crate::{Evaluation, files};

const MAX_ENTRIES: usize = 1000;
const MAX_BYTES: u64 = 512 << 20;
/// How old an entry's time may be before a use renews it.
const FRESH: Duration = Duration::from_secs(60 * 60);
const SEAL_BYTES: usize = 64;

/// A module, with what tells it from any other.
pub(crate) struct Compiled {
    pub module: Module,
    pub warnings: Vec<Diagnostic>,
    /// `None` if it has not been worked out.
    pub seal: Option<String>,
}

pub(crate) struct Slot {
    file: PathBuf,
    /// A hash of all that the module is made from, but for what `$` reads.
    key: String,
}

#[derive(Serialize, Deserialize)]
struct Notes {
    warnings: Vec<StoredWarning>,
    observations: Vec<Observation>,
}

impl Slot {
    /// `needed` are the seals of the package's dependencies. `None` if there is no cache to be had.
    pub fn of(folder: &Path, package: &Package, needed: &[&str], evaluation: &Evaluation) -> Option<Self> {
        // Every field is named, so that a new one cannot be forgotten.
        let Package {
            name,
            version,
            dependencies,
            sources,
            entry,
            purpose,
            allow_natives,
            allow_vm,
            lints,
            prune,
            has_other_programs,
            examples,
            debugging: _,
        } = package;
        let entry_path =
            sources.iter().find(|source| Some(source.id()) == *entry).map(|source| source.path());
        let folder = std::path::absolute(folder.join(".")).ok()?;
        let way = format!("{:?}", (folder, entry_path, purpose, lints, prune, evaluation.is_on));
        let settings = (
            name,
            version,
            dependencies,
            entry,
            allow_natives,
            allow_vm,
            has_other_programs,
            examples,
            evaluation,
        );
        let rest = format!("{} {way} {settings:?} {needed:?}", compiler_identity()?);
        let texts = sources.iter().flat_map(|source| [source.path(), source.text()]);
        let file = crate::home()?.join("build").join(files::hash(way.as_bytes()));
        Some(Self { file, key: files::hash_parts(texts.chain([&*rest])) })
    }

    /// `folder` is where `$` reads.
    pub fn find(&self, folder: &Path) -> Option<Compiled> {
        let mut file = private::open(&self.file).ok()?;
        let metadata = file.metadata().ok().filter(|it| it.len() <= MAX_BYTES)?;
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).ok()?;
        let (seal, rest) = bytes.split_at_checked(SEAL_BYTES)?;
        let (length, rest) = rest.split_first_chunk()?;
        let (notes, module) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        let seal = self.seal(notes, module).filter(|expected| expected.as_bytes() == seal)?;

        let (notes, _): (Notes, _) =
            bincode::serde::decode_from_slice(notes, bincode::config::standard()).ok()?;
        if !PackageFiles::are_as(folder, &notes.observations) {
            return None;
        }
        if metadata.modified().ok()?.elapsed().is_ok_and(|age| age > FRESH) {
            _ = file.set_modified(SystemTime::now());
        }
        let warnings = notes.warnings.into_iter().map(StoredWarning::restore).collect::<Option<_>>()?;
        Some(Compiled { module: decode_file(module).ok()?.pop()?, warnings, seal: Some(seal) })
    }

    /// Gives the seal. A cache that cannot be written costs only time.
    pub fn keep(&self, compiled: &Compiled, observations: Vec<Observation>) -> Option<String> {
        let notes =
            Notes { warnings: compiled.warnings.iter().map(StoredWarning::of).collect(), observations };
        let notes = bincode::serde::encode_to_vec(notes, bincode::config::standard()).ok()?;
        let module = encode_file(std::slice::from_ref(&compiled.module));
        let (seal, length) = (self.seal(&notes, &module)?, u32::try_from(notes.len()).ok()?);
        let old = fs::symlink_metadata(&self.file).map_or(0, |it| it.len());
        let parts = [seal.as_bytes(), &length.to_le_bytes(), &notes, &module];
        let size = parts.iter().map(|part| part.len() as u64).sum::<u64>();
        // To look through the folder takes longer than to compile a small edit.
        if size <= MAX_BYTES
            && private::write(&self.file, &parts).is_ok()
            && (old == 0 || size >> 16 > old >> 16)
        {
            evict(files::folder_of(&self.file));
        }
        Some(seal)
    }

    fn seal(&self, notes: &[u8], module: &[u8]) -> Option<String> {
        Some(files::hash_parts([self.key.as_bytes(), notes, module.get(..HEADER_BYTES)?]))
    }
}

/// Removes what has gone unused the longest, until the rest is within the bounds.
fn evict(folder: &Path) {
    let is_ours = |name: &str| {
        name.starts_with(".dargon-")
            || (name.len() == SEAL_BYTES && name.bytes().all(|it| it.is_ascii_hexdigit()))
    };
    let describe = |entry: fs::DirEntry| {
        let metadata = entry.metadata().ok().filter(|_| entry.file_name().to_str().is_some_and(is_ours))?;
        Some((metadata.modified().ok()?, metadata.len(), entry.path()))
    };
    let mut entries =
        Vec::from_iter(fs::read_dir(folder).into_iter().flatten().flatten().filter_map(describe));
    entries.sort_by(|a, b| b.cmp(a));
    let mut bytes = 0;
    for (newer, (_, size, path)) in entries.into_iter().enumerate() {
        bytes += size;
        if newer >= MAX_ENTRIES || bytes > MAX_BYTES {
            _ = fs::remove_file(path);
        }
    }
}

/// Changes with every build of `dargon`, released or not.
fn compiler_identity() -> Option<String> {
    let path = std::env::current_exe().ok()?;
    let file = fs::metadata(&path).ok()?;
    // Some package managers give every file one time of modification.
    let changed = dargon_system::paths::change_time(&file);
    Some(format!("{:?}", (env!("CARGO_PKG_VERSION"), path, file.len(), file.modified().ok()?, changed)))
}

/// A span's file, start and end, and the text that goes with it.
type StoredLabel = ([u32; 3], String);

#[derive(Serialize, Deserialize)]
struct StoredWarning {
    kind: String,
    message: String,
    primary: StoredLabel,
    secondary: Vec<StoredLabel>,
    notes: Vec<String>,
    help: Option<String>,
    /// With whether it is safe.
    suggestion: Option<(StoredLabel, bool)>,
}

impl StoredWarning {
    fn of(warning: &Diagnostic) -> Self {
        let store = |span: Span, text: &String| ([span.file.0, span.start, span.end], text.clone());
        Self {
            kind: warning.kind.name().into(),
            message: warning.message.clone(),
            primary: store(warning.primary.span, &warning.primary.message),
            secondary: warning.secondary.iter().map(|label| store(label.span, &label.message)).collect(),
            notes: warning.notes.clone(),
            help: warning.help.clone(),
            suggestion: warning.suggestion.as_ref().map(|it| (store(it.span, &it.replacement), it.is_safe)),
        }
    }

    fn restore(self) -> Option<Diagnostic> {
        let span = |[file, start, end]: [u32; 3]| Span { file: FileId(file), start, end };
        let kind = Kind::warning_named(&self.kind)?;
        let mut warning = Diagnostic::new(kind, span(self.primary.0), self.message).label(self.primary.1);
        warning.secondary =
            self.secondary.into_iter().map(|(at, message)| Label { span: span(at), message }).collect();
        warning.suggestion = self
            .suggestion
            .map(|((at, text), is_safe)| Suggestion { is_safe, ..Suggestion::new(span(at), text) });
        (warning.notes, warning.help) = (self.notes, self.help);
        Some(warning)
    }
}
