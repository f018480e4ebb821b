//! Runs each test in a VM of its own.

use std::path::Path;
use std::{env, io};

use dargon_project::{Error, Input};
use dargon_vm::{Natives, Stop, Streams, Vm};
use dgm_format::{Linked, Module};

use super::Case;
use super::transcript::Transcript;
use crate::commands::printable;
use crate::restrictions::Restrictions;
use crate::stopping::Watch;
use crate::{execute, report};

pub struct Runner<'a> {
    /// It is restarted for each test, so the modules are verified only once.
    vm: Vm,
    linked: Vec<Linked>,
    input: &'a Input,
    restrictions: &'a Restrictions,
}

impl<'a> Runner<'a> {
    pub fn new(modules: &[Module], input: &'a Input, restrictions: &'a Restrictions) -> Result<Self, Error> {
        let mut vm = Vm::new(natives(), Streams::new(io::sink(), io::sink()));
        let linked = dargon_std::load(modules, |module| vm.load(module)).map_err(execute::refused)?;
        Ok(Self { vm, linked, input, restrictions })
    }

    /// Explains the test's failure, if it fails.
    pub fn run(&mut self, case: &Case) -> Result<Option<String>, Error> {
        let transcript = Transcript::default();
        let streams = Streams::new(transcript.clone(), transcript.clone());
        let vm = &mut self.vm;
        vm.restart(natives(), streams).map_err(execute::refused)?;
        execute::tune(vm);
        vm.seal();
        let _watch = Watch::over(vm, self.restrictions.timeout);
        self.restrictions.impose(vm);

        let initialisers = self.linked.iter().flat_map(|module| &module.starts.initialisers);
        let test = self.linked.last().map(|own| &own.starts.tests[case.position]);
        let run = || {
            let outcome = initialisers.chain(test).try_for_each(|&function| vm.start(function));
            vm.end_tasks(outcome)
        };
        let Err(stop) = within(self.input.project_folder(), run)? else { return Ok(None) };
        let mut text =
            format!("---- {} ({}:{})\n{}", printable(case.name), case.path, case.line, self.explain(stop));
        if let Some(output) = transcript.text() {
            text += &format!("\n\nIt printed:\n{}", output.trim_end_matches('\n'));
        }
        Ok(Some(text))
    }

    fn explain(&self, stop: Stop) -> String {
        match stop {
            Stop::Failed(mut failure) => {
                execute::show_paths(&mut failure, self.input);
                report::failure_text(&failure, &self.input.shown_sources())
            }
            Stop::Exit(status) => format!("error: it called `os.exit({status})` before its end"),
            _ => "error: it stopped before its end".into(),
        }
    }
}

/// Does some work in a folder, and comes back: messages show paths from where `dargon` was started.
fn within<T>(folder: Option<&Path>, work: impl FnOnce() -> T) -> Result<T, Error> {
    let enter =
        |folder: &Path| env::set_current_dir(folder).map_err(|why| Error::cannot("enter", folder, why));
    let start = env::current_dir().ok();
    folder.map(enter).transpose()?;
    let outcome = work();
    start.as_deref().map(enter).transpose()?;
    Ok(outcome)
}

fn natives() -> Natives {
    dargon_std::natives_reading(Vec::new(), io::empty())
}
