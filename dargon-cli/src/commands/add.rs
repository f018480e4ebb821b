//! `dargon add`

use std::path::PathBuf;

use dargon_project::{
    Addition, Editor, Error, GitName, GitUrl, Options, Pin, ProjectName, Requirement, Section, name_at,
};

use super::selection::Member;
use super::{Outcome, tell_changes};
use crate::report;

/// Add dependencies to the project, or change them
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dargon add stats
  dargon add stats@^1.2 units@2
  dargon add --dev expect
  dargon add --path ../shapes
  dargon add units --git https://example.com/units.git --tag v2.1.0")]
pub struct Add {
    /// Their names, each with a range of versions after an @ [default: like the highest version found]
    #[arg(value_name = "NAME[@RANGE]", value_parser = name_and_range, required_unless_present = "path")]
    dependencies: Vec<(ProjectName, Option<Requirement>)>,
    /// The range of versions, as an option
    #[arg(long, value_name = "RANGE")]
    version: Option<Requirement>,
    /// A project's folder or a .dgm file; beside --git, a working copy of the repository
    #[arg(long)]
    path: Option<PathBuf>,
    /// A git repository, whose tags vX.Y.Z or NAME-vX.Y.Z are the versions
    #[arg(long, value_name = "URL")]
    git: Option<GitUrl>,
    /// Take this tag of the repository
    #[arg(long, conflicts_with = "rev")]
    tag: Option<GitName>,
    /// Take this commit or branch of the repository
    #[arg(long)]
    rev: Option<GitName>,
    /// Add them to [dev-dependencies], for the files in tests/ alone
    #[arg(long)]
    dev: bool,
    #[command(flatten)]
    member: Member,
}

impl Add {
    pub fn execute(mut self, options: &Options) -> Outcome {
        let editor = Editor::new(&self.member.project()?, options)?;
        match (self.dependencies.len(), &self.path) {
            (0, Some(path)) => self.dependencies.push((name_at(path)?, None)),
            (2.., Some(_)) => return misuse("`--path` leads to one dependency, so name only one"),
            _ => {}
        }
        let pin = self.tag.map(Pin::Tag).or(self.rev.map(Pin::Rev));
        let mut additions = Vec::new();
        for (name, range) in self.dependencies {
            if pin.is_some()
                && self.git.is_none()
                && (self.path.is_some() || !editor.has_repository_for(&name))
            {
                return misuse(&format!(
                    "a tag or a revision of `{name}` needs its repository: give `--git URL`"
                ));
            }
            let (range, path, git) = (self.version.clone().or(range), self.path.clone(), self.git.clone());
            additions.push(Addition { name, range, path, git, pin: pin.clone() });
        }
        let section = if self.dev { Section::DevDependencies } else { Section::Dependencies };
        tell_changes(&editor.add(&additions, section)?)
    }
}

fn misuse(message: &str) -> Outcome {
    report::refusal(&Error::new(message));
    Ok(report::MISUSED.into())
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
