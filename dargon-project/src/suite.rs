//! From what `dargon test` or `check` names to the files that it compiles, and those whose tests it runs.

use std::path::{Path, PathBuf};

use crate::files::{self, canonical, folder_of};
use crate::project::is_project_file;
use crate::{Input, Options, Project, Result, Unit};

pub struct Suite {
    /// A project comes with the files in its `tests/`.
    pub input: Input,
    /// The file or folder that was named, from the project's folder. It is empty for a whole project.
    part: PathBuf,
}

impl Suite {
    /// Takes what `Input::load` does, and also a folder within a project.
    pub fn load(path: Option<&Path>, options: &Options) -> Result<Self> {
        let (mut input, part) = match path.map(part_of_project).transpose()?.flatten() {
            Some((project, part)) if is_other_program(&project, &part)? => {
                let part = files::relative(&part, &project.folder).into();
                return Ok(Self { input: Input::load(path, options)?, part });
            }
            Some((project, part)) => {
                let relative = files::relative(&part, &project.folder).into();
                // One of the project's own files needs the usual entry beside it; only a script takes its place.
                let own_files = [project.source_files()?, project.test_files()?].concat();
                if part.is_dir() || (own_files.contains(&part) && !is_script(&part)) {
                    (Input::Sources(Box::new(Unit::of_project(&project, options)?)), relative)
                } else {
                    (Input::load(path, options)?, relative)
                }
            }
            None => (Input::load(path, options)?, PathBuf::new()),
        };
        if let Input::Sources(unit) = &mut input {
            unit.add_tests()?;
        }
        Ok(Self { input, part })
    }

    /// Like `load`, followed by a suite for each further program of the project, whose entry may have tests too.
    /// One that plainly has none gets a suite only if `wants_untested`.
    pub fn load_all(path: Option<&Path>, wants_untested: bool, options: &Options) -> Result<Vec<Self>> {
        let first = Self::load(path, options)?;
        let others = first.of_other_programs(wants_untested, options)?;
        Ok(std::iter::once(first).chain(others).collect())
    }

    fn of_other_programs(&self, wants_untested: bool, options: &Options) -> Result<Vec<Self>> {
        let Input::Sources(unit) = &self.input else { return Ok(Vec::new()) };
        let sources = &unit.sources;
        let Some(project) = &sources.project else { return Ok(Vec::new()) };
        let entries = sources.other_entries.iter().map(|id| &sources.files[id.0 as usize]);
        let is_wanted =
            |text: &str| wants_untested || ["test", "```", "~~~"].iter().any(|it| text.contains(it));
        let suites = entries.filter(|it| self.covers(it.path()) && is_wanted(it.text())).map(|file| {
            let own = Unit::started_at(project, Some(&project.folder.join(file.path())), options)?;
            Ok(Self { input: Input::Sources(Box::new(own)), part: file.path().into() })
        });
        suites.collect()
    }

    /// Whether the tests of a file, as its module names it, were asked for.
    pub fn covers(&self, path: &str) -> bool {
        Path::new(path).starts_with(&self.part)
    }
}

/// The files in `tests/` go with the project's entry, and may not compile beside another.
fn is_other_program(project: &Project, path: &Path) -> Result<bool> {
    Ok(project.entries_besides(project.entry()?.as_deref()).iter().any(|other| other == path))
}

fn is_script(path: &Path) -> bool {
    files::read_text(path).is_ok_and(|source| dargon_compiler::is_script(&source))
}

fn is_own_project(path: &Path) -> bool {
    files::read(path).is_ok_and(|bytes| crate::loose::has_header(&bytes))
}

/// The project around a source file or a folder, and the full path of that.
fn part_of_project(path: &Path) -> Result<Option<(Project, PathBuf)>> {
    let (folder, part) = if path.is_dir() {
        (path, canonical(path)?)
    } else if path.is_file() && !is_project_file(path) && !is_own_project(path) {
        (folder_of(path), canonical(folder_of(path))?.join(path.file_name().unwrap_or_default()))
    } else {
        return Ok(None);
    };
    Ok(Project::around(folder)?.map(|project| (project, part)))
}
