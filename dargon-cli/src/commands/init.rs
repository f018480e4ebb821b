//! `dargon init`

use std::path::{Path, PathBuf};

use dargon_project::{Error, Members, Project, ProjectName, Template, create_project, shown};

use super::{Outcome, done};
use crate::report;

/// Start a project
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  dargon init planner\n  dargon init --lib --name shapes")]
pub struct Init {
    /// Its folder, which is made if need be
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// Its name [default: the folder's]
    #[arg(long)]
    name: Option<ProjectName>,
    /// Make a library to export, not a program to run
    #[arg(long)]
    lib: bool,
}

impl Init {
    pub fn execute(self) -> Outcome {
        let (template, command) =
            if self.lib { (Template::Library, "test") } else { (Template::Program, "run") };
        let file = create_project(&self.dir, self.name, template)?;
        let file = file.strip_prefix(".").unwrap_or(&file);
        let outcome = done(&format!("Created {}. In its folder, try `dargon {command}`.", shown(file)));
        match membership(file) {
            Ok(note) => note.iter().for_each(|note| report::say(note)),
            Err(error) => {
                report::say(&format!("warning: the workspace around it cannot be used: {}", error.headline()))
            }
        }
        outcome
    }
}

/// What a workspace around the new project makes of it.
fn membership(file: &Path) -> Result<Option<String>, Error> {
    if let Some(members) = Members::around(Some(file))? {
        return Ok(Some(format!("It is a member of the workspace {}.", shown(&members.file))));
    }
    let project = Project::find(Some(file))?;
    Ok(Members::file_above(&project).map(|workspace| {
        let top = workspace.parent().unwrap_or(&workspace);
        let folder = project.folder.strip_prefix(top).unwrap_or(&project.folder);
        let folder = Vec::from_iter(folder.iter().map(|part| part.to_string_lossy())).join("/");
        format!(
            "note: it stands alone; to make it a member, list \"{folder}\" under `members` in {}",
            shown(&workspace)
        )
    }))
}
