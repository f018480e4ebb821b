//! Starts a project.

use std::path::{Path, PathBuf};

use dargon_compiler::syntax::{is_reserved, starts_word};

use crate::files::{self, shown};
use crate::project::project_files_in;
use crate::{Error, ProjectName, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Template {
    Program,
    Library,
}

/// Writes those of a new project's files that are not there yet, and gives its project file.
pub fn create_project(folder: &Path, name: Option<ProjectName>, template: Template) -> Result<PathBuf> {
    let taken = |file: &Path| Error::new(format!("there is a project here already: `{}`", shown(file)));
    if let Some(file) = project_files_in(folder).first() {
        return Err(taken(file));
    }
    let name = name.map_or_else(|| name_after(folder), Ok)?;
    let (file_name, source) = match template {
        Template::Program => ("main", include_str!("templates/main.dg").into()),
        Template::Library => {
            (&*name, include_str!("templates/library.dg").replace("NAME", &module_name(&name)))
        }
    };
    files::create(&folder.join(format!("src/{file_name}.dg")), String::as_bytes(&source))?;
    files::create(&folder.join(".gitignore"), b"/dist/\n")?;

    // This comes last, so that an `init` that is cut short can be run again.
    let file = folder.join(format!("{name}.dgprj"));
    let manifest = format!("[project]\nname = \"{name}\"\nversion = \"0.1.0\"\n\n[dependencies]\n");
    if files::create(&file, manifest.as_bytes())? { Ok(file) } else { Err(taken(&file)) }
}

fn name_after(folder: &Path) -> Result<ProjectName> {
    let folder = files::canonical(folder).unwrap_or_else(|_| folder.into());
    let written = folder.file_name().unwrap_or_default().to_string_lossy();
    let words = written.split(|it| !ProjectName::allows(it)).filter(|word| !word.is_empty());
    let name = words.collect::<Vec<_>>().join("-").trim_start_matches(['-', '.']).parse();
    name.map_err(|why| Error::new(why).help("choose a name with `--name`"))
}

/// The nearest thing to a project's name that can follow `module`.
fn module_name(name: &str) -> String {
    let word = |word: &str| match word.replace('-', "_") {
        word if is_reserved(&word) => word + "_",
        word if word.starts_with(starts_word) => word,
        word => format!("_{word}"),
    };
    name.split('.').map(word).collect::<Vec<_>>().join(".")
}
