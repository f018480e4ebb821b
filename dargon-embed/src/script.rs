//! Running a script, calling its functions, and replacing it by a new version.

use std::fmt;
use std::rc::Rc;

use dargon_vm::Allowance;
use serde::de::DeserializeOwned;

use crate::builder::Recipe;
use crate::function::Link;
use crate::version::Version;
use crate::{Arguments, Error, Function, Interrupter, Progress};

/// A program with a VM of its own, which keeps its top-level variables between calls.
///
/// It stays usable after any [`Error`]. When it is dropped, it cancels its suspended calls and frees everything.
/// It belongs to the thread that made it, and shares nothing with other scripts.
pub struct Script {
    version: Rc<Version>,
    recipe: Recipe,
    interrupter: Interrupter,
}

/// What a [reload](Script::reload) has done.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Reloaded {
    /// The variables that have their old values.
    pub kept: Vec<String>,
    /// Those that both versions have, but whose old values no longer fit.
    pub reset: Vec<String>,
    /// How many suspended calls were cancelled.
    pub cancelled: usize,
    /// How the deferred code of those calls failed, if it did.
    pub failures: Vec<Error>,
}

impl Script {
    pub(crate) fn new(version: Rc<Version>, recipe: Recipe) -> Self {
        let script = Self { version, recipe, interrupter: Interrupter::idle() };
        script.announce_version();
        script
    }

    /// Runs the top-level code, or `main`. That happens only once, however it ends.
    pub fn run(&mut self) -> Result<(), Error> {
        self.version.run()
    }

    /// Calls a function that the script exports, after [`run`](Self::run) if that has not happened yet.
    ///
    /// `arguments` is a tuple: `()`, `(1,)` or `(1, "a")`. If the script has a `module` line, `name`
    /// starts with that name and a dot. The function may not be generic, nor take a variable by reference.
    pub fn call<R: DeserializeOwned>(&mut self, name: &str, arguments: impl Arguments) -> Result<R, Error> {
        let function = self.ready(name)?;
        self.version.call(&format!("`{name}`"), &function, &arguments)
    }

    /// Like `call`, but a [suspending function](crate::Builder::suspending_function) may hand the call back unfinished.
    pub fn start<R: DeserializeOwned>(
        &mut self,
        name: &str,
        arguments: impl Arguments,
    ) -> Result<Progress<R>, Error> {
        let function = self.ready(name)?;
        self.version.start(&format!("`{name}`").into(), &function, &arguments)
    }

    /// Looks a function up once, for calls that cost far less. Like `call`, it does [`run`](Self::run) first.
    pub fn function<A: Arguments, R: DeserializeOwned>(
        &mut self,
        name: &str,
    ) -> Result<Function<A, R>, Error> {
        Function::new(Link::new(&self.version, self.ready(name)?))
    }

    fn ready(&self, name: &str) -> Result<dargon_vm::Function, Error> {
        let function = self.version.export(name)?;
        self.version.run().map(|()| function)
    }

    /// Whether the script exports a function of this name.
    pub fn has_function(&self, name: &str) -> bool {
        self.version.exports.contains_key(name)
    }

    /// Replaces the script by a new version, which the same builder and resolver make. If this fails, the old version
    /// goes on as it was.
    ///
    /// The new version's top-level code runs. The old version's suspended calls are then cancelled, and each top-level
    /// `var` takes its old value if its name and its type still fit. See also [`Function`].
    pub fn reload(&mut self, path: &str, source: &str) -> Result<Reloaded, Error> {
        self.version.require_rest()?;
        let next = self.recipe.compile(path, source)?;
        self.replace(next)
    }

    /// Like [`reload`](Self::reload), from the bytes of a `.dgm` file.
    pub fn reload_compiled(&mut self, file: &[u8]) -> Result<Reloaded, Error> {
        self.version.require_rest()?;
        let next = self.recipe.load(file)?;
        self.replace(next)
    }

    fn replace(&mut self, next: Rc<Version>) -> Result<Reloaded, Error> {
        self.interrupter.aim_at(&[&self.version.vm, &next.vm]);
        let outcome = self.hand_over(&next).inspect(|_| self.version = next);
        self.announce_version();
        outcome
    }

    fn hand_over(&self, next: &Version) -> Result<Reloaded, Error> {
        next.run()?;
        let take_variables = || {
            let mut variables = Vec::new();
            next.vm.allow(Some(Allowance::UNLIMITED));
            let outcome = next.vm.take_variables(&self.version.vm).map(|taken| variables = taken);
            next.settle(outcome.map_err(Into::into)).map(|()| variables)
        };
        let mut variables = take_variables()?;
        let mut report =
            Reloaded { cancelled: self.version.vm.suspended_calls().len(), ..Reloaded::default() };
        // Nothing may fail once calls are cancelled, and yet what their deferred code does must count.
        if report.cancelled > 0 {
            report.failures = self.version.cancel_all();
            report.failures.extend(take_variables().map(|latest| variables = latest).err());
        }
        for (symbol, is_kept) in variables {
            if is_kept { &mut report.kept } else { &mut report.reset }.push(symbol.to_string());
        }
        Ok(report)
    }

    fn announce_version(&self) {
        self.recipe.current.replace(Rc::downgrade(&self.version));
        self.interrupter.aim_at(&[&self.version.vm]);
    }

    /// What has been written since this was last called; empty without
    /// [`Builder::capture_output`](crate::Builder::capture_output).
    pub fn take_output(&mut self) -> String {
        self.recipe.capture.take()
    }

    /// Gives a way to stop the script from another thread. It lasts through reloads.
    pub fn interrupter(&self) -> Interrupter {
        self.interrupter.clone()
    }

    /// How many bytes the script's values take now.
    pub fn memory_in_use(&self) -> usize {
        self.version.vm.statistics().live_bytes as usize
    }
}

impl Drop for Script {
    fn drop(&mut self) {
        if self.version.require_rest().is_ok() {
            self.version.cancel_all();
        }
    }
}

impl fmt::Debug for Script {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Script").field("limits", &self.recipe.limits).finish_non_exhaustive()
    }
}
