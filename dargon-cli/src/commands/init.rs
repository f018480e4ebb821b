//! `dargon init`

use std::path::PathBuf;

use dargon_project::{ProjectName, Template, create_project, shown};

use super::{Outcome, done};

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
        done(&format!("Created {}. In its folder, try `dargon {command}`.", shown(file)))
    }
}
