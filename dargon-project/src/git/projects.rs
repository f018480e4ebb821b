//! Finds projects among the files of a commit.

use std::path::{Path, PathBuf};

use crate::project::{folders_below, project_files_in};
use crate::{Error, Members, Project, Result, files};

/// The project of this name, anywhere in a checkout. The one at the top and the members of a workspace there
/// come first, so that an example or a test's sample with the same name is no rival.
pub(crate) fn find_project(checkout: &Path, name: &str) -> Result<Project> {
    let is_it = |project: &Project| *project.manifest.name == *name;
    let at_top = Project::open(checkout).ok().filter(is_it);
    let member = |file: PathBuf| Members::listing(&file, checkout).ok()??.get(name).cloned();
    if let Some(project) = at_top.or_else(|| project_files_in(checkout).into_iter().find_map(member)) {
        return Ok(project);
    }
    let (named, others): (Vec<_>, _) = projects_in(checkout).into_iter().partition(is_it);
    match &named[..] {
        [only] => Ok(only.clone()),
        [first, second, ..] => {
            let [first, second] = [first, second].map(|project| files::relative(&project.folder, checkout));
            Err(Error::new(format!(
                "the repository has several projects called `{name}`: `{first}` and `{second}`"
            ))
            .help("a `[workspace]` at its top can list the one that is meant"))
        }
        [] => Err(absent(checkout, name, &others)),
    }
}

/// Those whose project files can be read.
pub(crate) fn projects_in(checkout: &Path) -> Vec<Project> {
    project_files(checkout).filter_map(|file| Project::open(&file).ok()).collect()
}

fn project_files(checkout: &Path) -> impl Iterator<Item = PathBuf> {
    folders_below(checkout).flat_map(|folder| project_files_in(&folder))
}

fn absent(checkout: &Path, name: &str, others: &[Project]) -> Error {
    // Most likely its file is the one that cannot be read.
    let is_suspect = |file: &PathBuf| others.is_empty() || file.file_stem().is_some_and(|stem| stem == name);
    let mut suspects = project_files(checkout).filter(is_suspect);
    if let Some(error) = suspects.find_map(|file| {
        Members::listing(&file, checkout)
            .and_then(|workspace| workspace.map_or_else(|| Project::open(&file).map(drop), |_| Ok(())))
            .err()
    }) {
        return error;
    }
    let names = Vec::from_iter(others.iter().map(|project| format!("`{}`", project.manifest.name)));
    let error = match &names[..] {
        [] => {
            return Error::new("the repository is not a project: it has no `.dgprj` file with a `[project]`");
        }
        [only] => Error::new(format!("the project in the repository is called {only}, not `{name}`")),
        _ => Error::new(format!("the repository has no project called `{name}`"))
            .note(format!("it has {}", names.join(", "))),
    };
    error.help("a dependency goes by the name in its own project file")
}
