//! Notes for the compiler's errors whose cause may lie in the project file, which the compiler does not see.

use dargon_compiler::diagnostic::Kind;
use dargon_compiler::{Package, is_script};

use crate::{Error, Sources};

pub(crate) fn with_advice(mut error: Error, sources: &Sources, package: &Package) -> Error {
    let Some(project) = &sources.project else { return error };
    let listed = project.manifest.dev_dependencies.iter();
    let hidden = listed.filter(|dev| package.dependencies.iter().all(|it| it.name != *dev.name));
    let names = Vec::from_iter(hidden.map(|dev| format!("`{}`", dev.name))).join(", ");
    for found in &mut error.diagnostics {
        let file = found.span().file;
        let source = package.sources.iter().find(|it| it.id() == file && Some(file) != package.entry);
        let note = match (found.kind, source) {
            (Kind::UnknownModule, _) if !names.is_empty() => {
                format!("only the files in `tests/` can include the `[dev-dependencies]`: {names}")
            }
            (Kind::InvalidDeclaration, Some(source)) if is_script(source) => {
                format!("if `{}` is a program of its own, list it under `[programs]`", source.path())
            }
            _ => continue,
        };
        found.notes.push(note);
    }
    error
}
