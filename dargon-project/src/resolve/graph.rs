//! The libraries that one project is built with, in the order in which they are compiled.

use std::path::Path;
use std::rc::Rc;

use dgm_format::Module;
use semver::Version;

use crate::lock::Lock;
use crate::{Event, Options, ProjectName, Sources};

/// All that a project or a loose file depends on.
#[derive(Clone, Default)]
pub struct Graph {
    /// Each comes after those that it needs.
    pub libraries: Vec<Library>,
    /// Positions in `libraries`.
    pub direct: Vec<usize>,
    pub(super) for_tests: ForTests,
    /// What was odd about the choice, such as a tag that could not be used.
    pub(crate) warnings: Vec<String>,
}

/// The libraries that only the dev-dependencies bring.
#[derive(Clone)]
pub(super) enum ForTests {
    SetAside(Vec<Library>),
    /// They are the last so many of the libraries.
    Added(usize),
}

#[derive(Clone)]
pub struct Library {
    pub name: ProjectName,
    pub version: Version,
    /// Positions in `Graph::libraries`.
    pub needs: Vec<usize>,
    pub(crate) form: Form,
}

#[derive(Clone)]
pub(crate) enum Form {
    Compiled(Rc<Module>),
    Sources(Box<Sources>),
}

impl Default for ForTests {
    fn default() -> Self {
        Self::SetAside(Vec::new())
    }
}

impl Library {
    /// Where its sources are, if it has any.
    pub fn folder(&self) -> Option<&Path> {
        match &self.form {
            Form::Sources(sources) => Some(&sources.folder),
            Form::Compiled(_) => None,
        }
    }
}

impl Graph {
    pub fn get(&self, name: &str) -> Option<&Library> {
        self.libraries.iter().find(|library| *library.name == *name)
    }

    /// Brings in the dev-dependencies, if there are files from `tests/` among the sources.
    pub(crate) fn serve(&mut self, sources: &Sources) {
        if let ForTests::SetAside(more) = &mut self.for_tests
            && (sources.test_files > 0 || sources.starts_in_tests())
        {
            let count = more.len();
            self.libraries.append(more);
            self.for_tests = ForTests::Added(count);
        }
    }

    pub(crate) fn has_tests(&self) -> bool {
        matches!(self.for_tests, ForTests::Added(_))
    }

    /// How many of the last libraries are there only for tests.
    pub(crate) fn test_libraries(&self) -> usize {
        match self.for_tests {
            ForTests::Added(count) => count,
            ForTests::SetAside(_) => 0,
        }
    }

    /// Tells what was odd on the way from one lock to the next.
    pub(crate) fn warn(&self, old: &Lock, new: &Lock, options: &Options) {
        warn(&self.warnings, old, new, options);
    }
}

pub(super) fn warn(warnings: &[String], old: &Lock, new: &Lock, options: &Options) {
    for warning in warnings.iter().chain(&old.moved_tags(new)) {
        (options.notify)(Event::Warning(warning));
    }
}
