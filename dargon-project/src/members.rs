//! The projects that share one lock: the members of a workspace, or a project on its own.

use std::fs::File;
use std::path::{Component, Path, PathBuf};

use dargon_compiler::diagnostic::{Diagnostic, Kind, nearest};
use globset::Glob;

use crate::files::{self, canonical, folder_of, shown};
use crate::journal::{self, Look};
use crate::lock::LOCK_FILE;
use crate::manifest::{MemberList, Pattern, ProjectFile};
use crate::project::{folders_below, is_hidden, is_project_file, project_file_around, project_files_in};
use crate::{Error, Project, Result, vendor};

#[derive(Clone, Debug)]
pub struct Members {
    /// It holds the lock and `vendor/`.
    pub folder: PathBuf,
    /// In the order of their names.
    pub projects: Vec<Project>,
    /// The one with `[workspace]`, or else that of the only project.
    pub file: PathBuf,
    pub(crate) is_workspace: bool,
}

impl Members {
    /// The nearest workspace that lists a project, or else the project alone.
    pub fn of(project: &Project) -> Result<Self> {
        let mut members =
            Self::listing(&project.file, Path::new(""))?.unwrap_or_else(|| Self::alone(project));
        members.replace(project);
        Ok(members)
    }

    /// The workspace that a folder or a project file belongs to; by default the current folder.
    pub fn around(path: Option<&Path>) -> Result<Option<Self>> {
        file_meant_by(path).map_or(Ok(None), |file| Self::listing(&file, Path::new("")))
    }

    /// The workspace that a path, or the current folder, stands for as a whole. The file of a root project stands for
    /// that project alone, and a folder within one for its part of it.
    pub fn meant_by(path: Option<&Path>) -> Result<Option<Self>> {
        let Some(file) = file_meant_by(path) else { return Ok(None) };
        let Some((list, root)) = read_workspace(&file)? else { return Ok(None) };
        let is_top = |path: &Path| path == "." || canonical(path).is_ok_and(|it| it == folder_of(&file));
        if !path.is_none_or(|path| is_top(path) || (root.is_none() && !path.is_dir())) {
            return Ok(None);
        }
        let folders = member_folders(&list, folder_of(&file))?;
        Self::open(file, &list, root, folders).map(Some)
    }

    /// The workspace around the current folder, or else the project.
    pub fn here() -> Result<Self> {
        Self::around(None)?.map_or_else(|| Ok(Self::alone(&Project::find(None)?)), Ok)
    }

    /// The file of the nearest workspace above a project's folder, whether or not it lists the project.
    pub fn file_above(project: &Project) -> Option<PathBuf> {
        let mut files = project.folder.ancestors().skip(1).flat_map(project_files_in);
        files.find(|file| matches!(read_workspace(file), Ok(Some(_))))
    }

    /// Fails if a workspace above a project, up to `top`, cannot be read, as when it needs a later Dargon.
    pub(crate) fn check_above(project: &Project, top: &Path) -> Result<()> {
        let folders = project.folder.ancestors().skip(1).take_while(|folder| folder.starts_with(top));
        folders.flat_map(project_files_in).try_for_each(|file| read_workspace(&file).map(drop))
    }

    /// The workspace that this project file declares or is a member of. None outside `top` is considered.
    pub(crate) fn listing(file: &Path, top: &Path) -> Result<Option<Self>> {
        let own = folder_of(file);
        for folder in own.ancestors().take_while(|folder| folder.starts_with(top)) {
            for candidate in if folder == own { vec![file.into()] } else { project_files_in(folder) } {
                let Some((list, root)) = read_workspace(&candidate)? else { continue };
                let folders = member_folders(&list, folder)?;
                if folder == own || folders.iter().any(|(member, _)| member == own) {
                    return Self::open(candidate, &list, root, folders).map(Some);
                }
            }
        }
        Ok(None)
    }

    fn alone(project: &Project) -> Self {
        let (folder, file) = (project.folder.clone(), project.file.clone());
        Self { folder, projects: vec![project.clone()], file, is_workspace: false }
    }

    fn open(
        file: PathBuf,
        list: &MemberList,
        root: Option<Project>,
        folders: Vec<(PathBuf, &Pattern)>,
    ) -> Result<Self> {
        let (folder, mut projects) = (folder_of(&file).to_owned(), Vec::from_iter(root));
        for (member, pattern) in folders {
            if member == folder || projects.iter().any(|known| known.folder == member) {
                continue;
            }
            let project = Project::open(&member).map_err(|error| error.or_at(&list.source, pattern.span))?;
            if read_workspace(&project.file)?.is_some() {
                return Err(blame(
                    list,
                    pattern,
                    format!("`{}` is a workspace itself, so it cannot be a member", shown(&member)),
                ));
            }
            if let Some(twin) = projects.iter().find(|known| known.manifest.name == project.manifest.name) {
                let (name, first, second) = (&project.manifest.name, shown(&twin.folder), shown(&member));
                return Err(blame(
                    list,
                    pattern,
                    format!("two members are called `{name}`: `{first}` and `{second}`"),
                ));
            }
            projects.push(project);
        }
        projects.sort_by(|a, b| a.manifest.name.cmp(&b.manifest.name));
        Ok(Self { folder, projects, file, is_workspace: true })
    }

    /// The project that the workspace's own file describes.
    pub fn root(&self) -> Option<&Project> {
        self.projects.iter().find(|project| project.file == self.file)
    }

    /// What runs when no member is named: the root project if that is a program, or else the only program.
    pub fn program(&self) -> Result<&Project> {
        let is_program = |project: &&Project| !project.programs().is_ok_and(|all| all.is_empty());
        match (self.root().filter(is_program), &Vec::from_iter(self.projects.iter().filter(is_program))[..]) {
            (Some(only), _) | (None, &[only]) => Ok(only),
            _ => Err(self.needs_a_choice()),
        }
    }

    pub fn get(&self, name: &str) -> Option<&Project> {
        self.projects.iter().find(|project| *project.manifest.name == *name)
    }

    pub fn named(&self, name: &str) -> Result<&Project> {
        self.get(name).ok_or_else(|| {
            let error = Error::new(format!("no member is called `{name}`")).note(self.roll());
            match nearest(name, self.projects.iter().map(|project| &*project.manifest.name)) {
                Some(near) => error.help(format!("did you mean `{near}`?")),
                None => error,
            }
        })
    }

    pub(crate) fn needs_a_choice(&self) -> Error {
        Error::new(format!(
            "`{}` is a workspace, and this command needs one of its members",
            shown(&self.file)
        ))
        .note(self.roll())
        .help("name one with `-p NAME`, or go to its folder")
    }

    fn roll(&self) -> String {
        let names =
            Vec::from_iter(self.projects.iter().map(|project| format!("`{}`", project.manifest.name)));
        if names.is_empty() {
            "there are no members".into()
        } else {
            format!("the members are {}", names.join(", "))
        }
    }

    /// Takes a project as the caller has it, which may differ from what is on the disk.
    pub(crate) fn replace(&mut self, project: &Project) {
        for known in self.projects.iter_mut().filter(|known| known.folder == project.folder) {
            *known = project.clone();
        }
    }

    pub(crate) fn lock_file(&self) -> PathBuf {
        self.folder.join(LOCK_FILE)
    }

    /// Waits until no other `dargon` changes these projects, and reads them again. Where folders cannot be locked,
    /// a change is still whole, but may undo one that is made at the same instant.
    pub(crate) fn take_turn(&self) -> Result<(Self, Option<File>)> {
        let turn = dargon_system::locks::lock_folder(&self.folder).ok();
        let again = || Project::open(&self.file).map(|project| Self::alone(&project));
        Ok((Self::listing(&self.file, &self.folder)?.map_or_else(again, Ok)?, turn))
    }
}

/// A path that leads to no project is left for the command to refuse.
fn file_meant_by(path: Option<&Path>) -> Option<PathBuf> {
    match path.unwrap_or(Path::new(".")) {
        folder if folder.is_dir() => project_file_around(folder).ok()?,
        file if is_project_file(file) => Some(canonical(folder_of(file)).ok()?.join(file.file_name()?)),
        _ => None,
    }
}

/// A file's section `[workspace]`, with its project if it has one too.
fn read_workspace(file: &Path) -> Result<Option<(MemberList, Option<Project>)>> {
    // A mistake in an unrelated project further up must not stop this one.
    let declares = |line: &str| {
        let rest = line.trim_start_matches(['[', ' ', '\t', '"', '\'']).strip_prefix("workspace");
        rest.is_some_and(|rest| rest.trim_start().starts_with([']', '.', '=', '"', '\'']))
    };
    let Ok(bytes) = files::read(file) else { return Ok(None) };
    if !dargon_system::encoding::decode_lossy(&bytes, None).lines().any(declares) {
        return Ok(None);
    }
    let ProjectFile { manifest, workspace } = ProjectFile::parse(files::read_text(file)?)?;
    let root =
        manifest.map(|manifest| Project { folder: folder_of(file).into(), file: file.into(), manifest });
    Ok(workspace.map(|list| (list, root)))
}

/// A wildcard passes over folders that hold no project, but a folder that is named must hold one.
fn member_folders<'l>(list: &'l MemberList, top: &Path) -> Result<Vec<(PathBuf, &'l Pattern)>> {
    let matches = |pattern| expand(pattern, top).map_err(|error| blame(list, pattern, error.to_string()));
    let excluded = list.exclude.iter().map(matches).collect::<Result<Vec<_>>>()?.concat();
    let mut found = Vec::new();
    for pattern in &list.members {
        for folder in matches(pattern)? {
            let is_project = !has_wildcard(&pattern.path) || !project_files_in(&folder).is_empty();
            if is_project && !excluded.iter().any(|left_out| folder.starts_with(left_out)) {
                found.push((canonical(&folder).unwrap_or(folder), pattern));
            }
        }
    }
    Ok(found)
}

fn expand(pattern: &Pattern, top: &Path) -> Result<Vec<PathBuf>, globset::Error> {
    let mut found = vec![top.to_owned()];
    for part in pattern.path.components().filter(|part| *part != Component::CurDir) {
        let part = Path::new(part.as_os_str());
        if has_wildcard(part) {
            found.iter().for_each(|folder| journal::note(Look::Projects, folder));
        }
        found = if part == "**" {
            found.iter().flat_map(|folder| folders_below(folder)).collect()
        } else if has_wildcard(part) {
            let glob = Glob::new(&part.to_string_lossy())?.compile_matcher();
            let entries = found.iter().flat_map(|folder| files::entries(folder));
            let visible = entries.filter(|path| !is_hidden(path) && !vendor::is_vendor_folder(path));
            visible.filter(|path| path.file_name().is_some_and(|name| glob.is_match(name))).collect()
        } else {
            found.iter().map(|folder| folder.join(part)).collect()
        };
        found.sort();
        found.dedup();
    }
    // A folder that holds no project yet may get one.
    found.iter().for_each(|folder| journal::note(Look::Projects, folder));
    Ok(found)
}

fn has_wildcard(path: &Path) -> bool {
    path.to_string_lossy().contains(['*', '?', '[', '{'])
}

fn blame(list: &MemberList, pattern: &Pattern, message: String) -> Error {
    Error::at(&list.source, Diagnostic::new(Kind::Project, pattern.span, message))
}
