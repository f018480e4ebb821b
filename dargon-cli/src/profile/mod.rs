//! `dargon run --profile`: a flame graph in a file, and tables on standard error.

mod flame;
mod names;
mod tables;

use std::path::{Path, PathBuf};

use dargon_project::{Error, Input};
use dargon_system::place::Place;
use dargon_system::replace::{self, Replacement};
use dargon_vm::{Profiler, Vm};

use self::names::Names;
use crate::report;

/// Without this rule, `dargon run --profile main.dg` in a project would replace the source.
pub fn svg_path(text: &str) -> Result<PathBuf, &'static str> {
    let is_svg = Path::new(text).extension().is_some_and(|it| it.eq_ignore_ascii_case("svg"));
    is_svg.then(|| text.into()).ok_or("name the file for the flame graph, such as profile.svg")
}

pub struct Session<'a> {
    shown_path: &'a Path,
    /// The program may change the current folder.
    path: PathBuf,
    profiler: Profiler,
}

impl<'a> Session<'a> {
    /// It refuses a file that cannot be written, and leaves no trace of the attempt.
    pub fn start(shown_path: &'a Path) -> Result<Self, Error> {
        let refusal = |why| Error::cannot("write", shown_path, why);
        let path = std::path::absolute(shown_path).map_err(refusal)?;
        Replacement::begin(&Place::anywhere(&path), None, || true).map_err(refusal)?;
        let profiler =
            Profiler::start().map_err(|why| Error::new(format!("cannot start the profiler: {why}")))?;
        Ok(Self { shown_path, path, profiler })
    }

    pub fn attach(&self, vm: &mut Vm) {
        vm.profile(&self.profiler);
    }

    /// Comes after the VM has been dropped. False if the file could not be written after all.
    pub fn finish(self, input: &Input) -> bool {
        let profile = self.profiler.finish();
        let names = Names::new(&profile, input);
        report::say(&format!("\n{}", tables::text(&profile, &names)));
        let written = flame::svg(&profile, &names).and_then(|svg| replace::write(&self.path, &svg));
        match &written {
            Ok(()) => report::say(&format!("The flame graph is in {}", self.shown_path.display())),
            Err(why) => _ = report::refusal(&Error::cannot("write", self.shown_path, why)),
        }
        written.is_ok()
    }
}
