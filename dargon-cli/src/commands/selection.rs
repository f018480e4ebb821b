//! Which members of a workspace a command works on.

use std::path::{Path, PathBuf};

use dargon_project::{Error, Members, Project, ProjectName, shown};

/// For a command that can work on several.
#[derive(clap::Args, Clone, Default)]
pub struct Selection {
    /// Only this member of the workspace; it can be given several times
    #[arg(short = 'p', long = "package", value_name = "NAME")]
    packages: Vec<ProjectName>,
    /// Every member of the workspace, also from inside one of them
    #[arg(long, conflicts_with = "packages")]
    workspace: bool,
}

/// For a command that works on one.
#[derive(clap::Args, Clone, Default)]
pub struct Member {
    /// This member of the workspace
    #[arg(short = 'p', long = "package", value_name = "NAME")]
    package: Option<ProjectName>,
}

impl Selection {
    /// The project files of the chosen members, or else the input as it is.
    pub fn inputs(&self, input: Option<&Path>) -> Result<Vec<Option<PathBuf>>, Error> {
        let members = match self.workspace || !self.packages.is_empty() {
            true => members_at(input)?,
            false => match Members::meant_by(input)? {
                Some(members) => members,
                None => return Ok(vec![input.map(Into::into)]),
            },
        };
        if members.projects.is_empty() {
            return Err(Error::new(format!("the workspace in `{}` has no members", shown(&members.folder)))
                .help("start a project with `dargon init` in a folder that its `members` match"));
        }
        Ok(self.among(&members)?.map(|project| Some(project.file.clone())).collect())
    }

    pub fn names_members(&self) -> bool {
        !self.packages.is_empty()
    }

    /// The folders that the options name, if they name any.
    pub fn folders(&self) -> Result<Vec<PathBuf>, Error> {
        Ok(match (self.workspace, self.packages.is_empty()) {
            (true, _) => vec![Members::here()?.folder],
            (false, false) => self.among(&Members::here()?)?.map(|project| project.folder.clone()).collect(),
            (false, true) => Vec::new(),
        })
    }

    fn among<'m>(&'m self, members: &'m Members) -> Result<impl Iterator<Item = &'m Project>, Error> {
        self.packages.iter().try_for_each(|name| members.named(name).map(drop))?;
        Ok(members
            .projects
            .iter()
            .filter(|it| self.packages.is_empty() || self.packages.contains(&it.manifest.name)))
    }
}

impl Member {
    pub fn project(&self) -> Result<Project, Error> {
        match &self.package {
            Some(name) => Members::here()?.named(name).cloned(),
            None => Project::find(None),
        }
    }

    /// The project file of the member to run, or else the input as it is.
    pub fn program(&self, input: Option<PathBuf>) -> Result<Option<PathBuf>, Error> {
        Ok(match &self.package {
            Some(name) => Some(members_at(input.as_deref())?.named(name)?.file.clone()),
            None => match Members::meant_by(input.as_deref())? {
                Some(members) => Some(members.program()?.file.clone()),
                None => input,
            },
        })
    }
}

fn members_at(input: Option<&Path>) -> Result<Members, Error> {
    Members::around(input)?.map_or_else(|| Members::of(&Project::find(input)?), Ok)
}
