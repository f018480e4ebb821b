//! From what `dargon install` names to the programs that it installs.

use std::path::{Path, PathBuf};

use super::Receipt;
use crate::files::{self, shown};
use crate::git::{Refs, Repository, find_project, projects_in};
use crate::input::names_project;
use crate::words::Commit;
use crate::{
    Error, Event, GitUrl, Graph, Input, Members, Options, Pin, Project, ProjectName, Requirement, Result,
    Sources, Unit,
};

pub struct Request {
    /// A path or an address.
    pub source: String,
    pub pin: Option<Pin>,
    pub range: Option<Requirement>,
    pub project: Option<ProjectName>,
    pub program: Option<String>,
}

pub struct Installable {
    pub receipt: Receipt,
    pub input: Input,
    /// Then its project file is not the user's own word.
    pub is_fetched: bool,
}

impl Request {
    pub fn load(&self, options: &Options) -> Result<Vec<Installable>> {
        let path = Path::new(&self.source);
        if !path.exists() {
            return match self.source.parse::<GitUrl>() {
                Ok(url) if url.contains(':') => self.of_repository(&url, options),
                Err(why) if self.source.contains(':') => Err(Error::new(why)),
                _ => Err(Error::new(format!("there is nothing at `{}` to install", self.source))
                    .help("name a project's folder, a script, or the address of a git repository")),
            };
        }
        let source = files::canonical(path)?.to_string_lossy().into_owned();
        let is_bare_repository = path.join("HEAD").is_file() && path.join("objects").is_dir();
        if is_bare_repository || self.pin.is_some() || self.range.is_some() {
            return self.of_repository(&source.parse().map_err(Error::new)?, options);
        }
        if !names_project(path) && self.project.is_none() && self.program.is_none() {
            return Ok(vec![of_file(path, source, options)?]);
        }
        let project = match (&self.project, Members::meant_by(Some(path))?) {
            (Some(name), Some(members)) => members.named(name)?.clone(),
            (Some(name), None) => Members::of(&Project::find(Some(path))?)?.named(name)?.clone(),
            (None, Some(members)) => members.program()?.clone(),
            (None, None) => Project::find(Some(path))?,
        };
        self.programs(&project, || Graph::of(&project, options), &project.folder.to_string_lossy(), false)
    }

    fn programs(
        &self,
        project: &Project,
        graph: impl FnOnce() -> Result<Graph>,
        source: &str,
        is_fetched: bool,
    ) -> Result<Vec<Installable>> {
        let (programs, graph) = (project.chosen_programs(self.program.as_deref())?, graph()?);
        let installable = programs.into_iter().map(|program| {
            let sources = Sources::started_at(project, Some(&program.entry))?;
            let input = Input::Sources(Box::new(Unit { sources, graph: graph.clone() }));
            Ok(Installable { receipt: receipt(program.name, project, source), input, is_fetched })
        });
        installable.collect()
    }

    fn of_repository(&self, url: &GitUrl, options: &Options) -> Result<Vec<Installable>> {
        let repository = Repository { url, project: Path::new("."), options };
        let refs = repository.current_or_cached_refs()?;
        let (project, top) = match &self.pin {
            Some(pin) => self.project_at(&repository, &commit_at(&repository, &refs, pin)?)?,
            None => self.highest_release(&repository, &refs)?,
        };
        self.programs(&project, || Graph::of_fetched(&project, &top, options), &url.public(), true)
    }

    /// A repository that has made no release is taken as it stands.
    fn highest_release(&self, repository: &Repository, refs: &Refs) -> Result<(Project, PathBuf)> {
        let (url, warn) =
            (repository.url.public(), |text: &str| (repository.options.notify)(Event::Warning(text)));
        let head = || refs.head().ok_or_else(|| Error::new(format!("`{url}` has no default branch")));
        let name = match &self.project {
            Some(name) => name.clone(),
            None => {
                let latest = head().or_else(|error| refs.versions("").pop().map(|it| it.2).ok_or(error))?;
                self.project_at(repository, latest)?.0.manifest.name
            }
        };
        let mut releases = refs.versions(&name);
        releases.retain(|(it, ..)| self.range.as_ref().map_or(it.pre.is_empty(), |range| range.matches(it)));
        for (version, tag, commit) in releases.into_iter().rev() {
            let top = checkout(repository, commit)?;
            let why = match find_project(&top, &name) {
                Ok(found) if found.manifest.version.cmp_precedence(&version).is_eq() => {
                    return Ok((found, top));
                }
                Ok(found) => format!("its project file says {}", found.manifest.version),
                Err(error) => error.headline().into(),
            };
            warn(&format!("the tag `{tag}` is passed over: {why}"));
        }
        if let Some(range) = &self.range {
            return Err(Error::new(format!("`{url}` has no release of `{name}` in the range `{range}`")));
        }
        let found = self.project_at(repository, head()?)?;
        warn(&format!("`{url}` has no release of `{name}`, so its default branch is taken"));
        Ok(found)
    }

    /// The one that is named, or else the one that has programs, and the checkout that it lies in.
    fn project_at(&self, repository: &Repository, commit: &Commit) -> Result<(Project, PathBuf)> {
        let top = checkout(repository, commit)?;
        if let Some(name) = &self.project {
            return Ok((find_project(&top, name)?, top));
        }
        let has_programs = |project: &Project| !project.programs().is_ok_and(|all| all.is_empty());
        let all = Members::meant_by(Some(&top)).ok().flatten().filter(|it| it.folder == top);
        let mut all = all.map_or_else(|| projects_in(&top), |members| members.projects);
        all.retain(has_programs);
        let project = match (all.iter().find(|project| project.folder == top), &all[..]) {
            (Some(only), _) | (None, [only]) => only.clone(),
            (None, []) => Project::open(&top).map_err(|error| match error.sources.is_empty() {
                true => Error::new(format!("`{}` has no project with a program", repository.url.public())),
                false => error,
            })?,
            (None, several) => {
                let names =
                    Vec::from_iter(several.iter().map(|it| format!("`{}`", it.manifest.name))).join(", ");
                return Err(Error::new(format!(
                    "the repository has several projects with programs: {names}"
                ))
                .help("name one with `-p NAME`"));
            }
        };
        Ok((project, top))
    }
}

/// A script or a compiled program goes by its file's name, unless it is one of a project's programs.
fn of_file(path: &Path, source: String, options: &Options) -> Result<Installable> {
    let input = Input::load(Some(path), options)?;
    if let Input::Sources(unit) = &input
        && let Some((project, name)) = unit.sources.project.as_ref().zip(unit.sources.program_name())
    {
        let receipt = receipt(name, project, &project.folder.to_string_lossy());
        return Ok(Installable { receipt, input, is_fetched: false });
    }
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let command = stem.parse::<ProjectName>().map_err(|_| {
        Error::new(format!("`{}` has no name that suits a command", shown(path)))
            .help("give the file a name of letters, digits, `_`, `-` and `.`")
    })?;
    let receipt =
        Receipt { command: command.to_string(), project: command.to_string(), version: None, source };
    Ok(Installable { receipt, input, is_fetched: false })
}

fn receipt(command: String, project: &Project, source: &str) -> Receipt {
    let (name, version) = (project.manifest.name.to_string(), project.manifest.version.to_string());
    Receipt { command, project: name, version: Some(version), source: source.into() }
}

fn checkout(repository: &Repository, commit: &Commit) -> Result<PathBuf> {
    repository.checkout(commit)?.ok_or_else(|| repository.lacks(commit))
}

/// As in git, a tag or a branch comes before the start of a hash.
fn commit_at(repository: &Repository, refs: &Refs, pin: &Pin) -> Result<Commit> {
    let found = match (refs.find(pin), pin) {
        (Some(commit), _) => Some(commit.clone()),
        (None, Pin::Rev(start)) if start.len() >= 7 && start.bytes().all(|it| it.is_ascii_hexdigit()) => {
            repository.commit_starting(&start.to_lowercase(), refs)?
        }
        (None, _) => None,
    };
    found.ok_or_else(|| Error::new(format!("`{}` has no {pin}", repository.url.public())))
}
