//! Running a script, and calling its functions.

use std::cell::Cell;
use std::collections::HashMap;
use std::fmt;

use dargon_vm::{Trap, Vm};
use dgm_format::{FunctionId, Linked, Passing, Visibility};
use serde::de::DeserializeOwned;

use crate::convert::{Problem, from_dargon};
use crate::output::Capture;
use crate::{Arguments, Error, ErrorKind, Interrupter, Limits};

/// A program with a VM of its own, which keeps its top-level variables between calls.
///
/// It stays usable after any [`Error`], and frees everything when it is dropped. It belongs to the
/// thread that made it, and shares nothing with other scripts.
pub struct Script {
    vm: Vm,
    /// Empty once they have been run.
    unstarted: Vec<Linked>,
    exports: HashMap<String, FunctionId>,
    limits: Limits,
    capture: Capture,
}

impl Script {
    /// The last of `modules` is the script's own.
    pub(crate) fn new(vm: Vm, modules: Vec<Linked>, limits: Limits, capture: Capture) -> Self {
        let own = modules.last().into_iter().flat_map(|module| &module.declared.functions);
        let exports = own.filter_map(|&id| {
            let header = &vm.catalog().functions[id].header;
            (header.visibility == Visibility::Exported).then(|| (header.symbol.to_string(), id))
        });
        Self { exports: exports.collect(), vm, unstarted: modules, limits, capture }
    }

    /// Runs the top-level code, or `main`. That happens only once, however it ends.
    pub fn run(&mut self) -> Result<(), Error> {
        self.vm.set_limits(self.limits.0);
        let modules = std::mem::take(&mut self.unstarted);
        let outcome = modules.iter().try_for_each(|module| self.vm.run(module));
        self.vm.end_tasks(outcome).map_err(Error::stopped)
    }

    /// Calls a function that the script exports, after [`run`](Self::run) if that has not happened yet.
    ///
    /// `arguments` is a tuple: `()`, `(1,)` or `(1, "a")`. If the script has a `module` line, `name`
    /// starts with that name and a dot. The function may not be generic, nor take a variable by reference.
    pub fn call<R: DeserializeOwned>(&mut self, name: &str, arguments: impl Arguments) -> Result<R, Error> {
        let function = self.callable(name)?;
        if !self.unstarted.is_empty() {
            self.run()?;
        }
        self.vm.set_limits(self.limits.0);
        let mismatch = Cell::new(None);
        let note = |what: &str, problem| match problem {
            Problem::Trap(trap) => trap,
            Problem::Mismatch(cause) => {
                mismatch.set(Some(format!("{what} of `{name}`: {cause}")));
                Trap::fault(cause)
            }
        };
        let outcome = self.vm.call(
            function,
            |types| arguments.to_dargon(types).map_err(|problem| note("the arguments", problem)),
            |result| from_dargon(result).map_err(|problem| note("the result", problem)),
        );
        self.vm.end_tasks(outcome).map_err(|stop| match mismatch.take() {
            Some(message) => Error::new(ErrorKind::Mismatch, message),
            None => Error::stopped(stop),
        })
    }

    fn callable(&self, name: &str) -> Result<FunctionId, Error> {
        let refuse = |why: &str| Error::new(ErrorKind::Mismatch, format!("cannot call `{name}`: {why}"));
        let &id = self.exports.get(name).ok_or_else(|| refuse("the script exports no such function"))?;
        let function = &self.vm.catalog().functions[id];
        match () {
            _ if !function.type_params.is_empty() => Err(refuse("it is generic")),
            _ if function.params.iter().any(|param| param.passing == Passing::Reference) => {
                Err(refuse("it takes a variable by reference"))
            }
            _ => Ok(id),
        }
    }

    /// Whether the script exports a function of this name.
    pub fn has_function(&self, name: &str) -> bool {
        self.exports.contains_key(name)
    }

    /// What has been written since this was last called; empty without
    /// [`Builder::capture_output`](crate::Builder::capture_output).
    pub fn take_output(&mut self) -> String {
        self.capture.take()
    }

    /// Gives a way to stop the script from another thread.
    pub fn interrupter(&self) -> Interrupter {
        Interrupter(self.vm.interrupter())
    }
}

impl fmt::Debug for Script {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Script").field("limits", &self.limits).finish_non_exhaustive()
    }
}
