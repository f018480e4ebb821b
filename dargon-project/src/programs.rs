//! The programs of a project: the one at its entry, and those under `[programs]`.

use std::path::{Path, PathBuf};

use dargon_compiler::diagnostic::{Diagnostic, Kind, nearest};

use crate::files::shown;
use crate::{Error, Project, Result};

#[derive(Clone, Debug)]
pub struct Program {
    /// That of its command.
    pub name: String,
    pub entry: PathBuf,
}

impl Project {
    /// The entry comes first, under the project's name unless `[programs]` gives it another.
    pub fn programs(&self) -> Result<Vec<Program>> {
        let (usual, mut programs) = (self.entry()?, Vec::new());
        for listed in &self.manifest.programs {
            let entry: PathBuf = self.folder.join(&listed.entry).components().collect();
            let problem = if !entry.is_file() {
                format!("there is no file `{}`", shown(&entry))
            } else if listed.name == self.manifest.name && usual.as_ref().is_some_and(|it| *it != entry) {
                format!("`{}` is already the name of the program at the project's entry", listed.name)
            } else {
                programs.push(Program { name: listed.name.to_string(), entry });
                continue;
            };
            let error = Diagnostic::new(Kind::Project, listed.span, problem);
            return Err(Error::at(&self.manifest.source, error));
        }
        if let Some(entry) = usual.filter(|usual| programs.iter().all(|it| it.entry != *usual)) {
            programs.insert(0, Program { name: self.manifest.name.to_string(), entry });
        }
        Ok(programs)
    }

    /// The one of this name, or else all. There is at least one.
    pub fn chosen_programs(&self, name: Option<&str>) -> Result<Vec<Program>> {
        let (all, project) = (self.programs()?, &self.manifest.name);
        if all.is_empty() {
            return Err(Error::new(format!("`{project}` is a library: it has no program"))
                .help("write `src/main.dg`, or list its programs under `[programs]` in the project file"));
        }
        let Some(name) = name else { return Ok(all) };
        if let Some(found) = all.iter().find(|program| program.name == name) {
            return Ok(vec![found.clone()]);
        }
        let help = match nearest(name, all.iter().map(|program| &*program.name)) {
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("it has {}", names(&all)),
        };
        Err(Error::new(format!("`{project}` has no program called `{name}`")).help(help))
    }

    /// What runs when no program is named, in a project that has no entry.
    pub fn only_program(&self) -> Result<Program> {
        match &self.chosen_programs(None)?[..] {
            [only] => Ok(only.clone()),
            all => Err(Error::new(format!("`{}` has several programs: {}", self.manifest.name, names(all)))
                .help("choose one with `--program NAME`, or make one the `entry` in the project file")),
        }
    }

    /// The files that are no part of a build which starts at `entry`, since other programs start there.
    pub(crate) fn entries_besides(&self, entry: Option<&Path>) -> Vec<PathBuf> {
        let listed =
            self.manifest.programs.iter().map(|it| self.folder.join(&it.entry).components().collect());
        let all = self.entry().ok().flatten().into_iter().chain(listed);
        all.filter(|other| Some(&**other) != entry).collect()
    }
}

fn names(programs: &[Program]) -> String {
    Vec::from_iter(programs.iter().map(|program| format!("`{}`", program.name))).join(", ")
}
