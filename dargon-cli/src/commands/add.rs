//! `dargon add`

use std::path::PathBuf;

use dargon_project::{
    Editor, Error, GitName, GitUrl, Options, Origin, Pin, Project, ProjectName, Requirement, Wanted, name_at,
};

use super::{Outcome, tell_changes};

/// Add a dependency to the project, or change one
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dargon add stats
  dargon add stats@^1.2
  dargon add --path ../shapes
  dargon add units --git https://example.com/units.git --tag v2.1.0")]
pub struct Add {
    /// Its name, with a range of versions after an @ [default: like the highest version found]
    #[arg(value_name = "NAME[@RANGE]", value_parser = name_and_range, required_unless_present = "path")]
    dependency: Option<(ProjectName, Option<Requirement>)>,
    /// The range of versions, as an option
    #[arg(long, value_name = "RANGE")]
    version: Option<Requirement>,
    /// A project's folder or a .dgm file
    #[arg(long, conflicts_with = "git")]
    path: Option<PathBuf>,
    /// A git repository, whose tags vX.Y.Z are the versions
    #[arg(long, value_name = "URL")]
    git: Option<GitUrl>,
    /// Take this tag of the repository
    #[arg(long, requires = "git", conflicts_with_all = ["rev", "path"])]
    tag: Option<GitName>,
    /// Take this commit or branch of the repository
    #[arg(long, requires = "git", conflicts_with = "path")]
    rev: Option<GitName>,
}

impl Add {
    pub fn execute(self, options: &Options) -> Outcome {
        let editor = Editor::new(&Project::find(None)?, options)?;
        let (name, range) = match (self.dependency, &self.path) {
            (Some(named), _) => named,
            (None, Some(path)) => (name_at(path)?, None),
            (None, None) => return Err(Error::new("name the dependency to add")),
        };
        let origin = match (self.path, self.git) {
            (Some(path), _) => Origin::Path(path),
            (_, Some(url)) => Origin::Git(url, self.tag.map(Pin::Tag).or(self.rev.map(Pin::Rev))),
            _ => Origin::Folders,
        };
        tell_changes(&editor.add(&name, Wanted { origin, range: self.version.or(range) })?)
    }
}

fn name_and_range(text: &str) -> Result<(ProjectName, Option<Requirement>), String> {
    if text.contains(['/', '\\']) {
        return Err("name a folder or a module file with `--path`, and a repository with `NAME --git`".into());
    }
    match text.split_once('@') {
        Some((name, range)) => Ok((name.parse()?, Some(range.parse()?))),
        None => Ok((text.parse()?, None)),
    }
}
