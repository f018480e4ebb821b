//! A VM as its host sees it: load modules, run them, and let go of everything.

use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;

use dgm_format::{Body, Catalog, FunctionId, GlobalId, GlobalKind, LinkError, Linked, Module, Symbol};

use super::tasks::Staffing;
use super::{Natives, Type, Value, ValueRef};
use crate::base::grants::Grants;
use crate::base::limits::{Interrupter, Limits};
use crate::base::stop::{Stop, Trap};
use crate::base::streams::Streams;
use crate::base::team::{Team, Waker};
use crate::execution::blueprint::Blueprint;
use crate::execution::machine::{Machine, Statistics};
use crate::execution::profile::Profiler;
use crate::execution::{Callee, Jit};
use crate::values::kept::Kept;

/// It belongs to one thread, and shares no value with other VMs.
pub struct Vm {
    pub(super) machine: Pin<Rc<Machine>>,
    pub(super) natives: Natives,
}

#[derive(Debug)]
#[non_exhaustive]
pub enum LoadError {
    Link(LinkError),
    /// The module declares a native function that the host does not supply.
    MissingNative(Symbol),
}

impl Vm {
    pub fn new(natives: Natives, streams: Streams) -> Self {
        Self::around(Machine::new(streams), natives)
    }

    fn around(machine: Pin<Rc<Machine>>, natives: Natives) -> Self {
        if let Some(supplier) = natives.for_tasks.clone() {
            let _ = machine.seat.staffing.set(Box::new(Staffing::new(supplier)));
        }
        Self { machine, natives }
    }

    /// Affects the functions that have not run yet, and only their speed.
    pub fn set_optimising(&mut self, is_on: bool) {
        self.machine.set_optimising(is_on);
    }

    /// Steps and depth are counted only in functions that have not run yet. The steps and the time
    /// are for all runs from now on together, until this is called again.
    pub fn set_limits(&mut self, limits: Limits) {
        self.machine.set_limits(limits);
    }

    /// Says what natives may reach from now on. A new VM grants nothing.
    pub fn set_grants(&mut self, grants: Grants) {
        self.machine.set_grants(grants);
    }

    /// Affects the functions that have not run yet, and only their speed.
    pub fn set_jit(&mut self, jit: Jit) {
        self.machine.set_jit(jit);
    }

    /// Has the profiler record this VM and its tasks. It comes before anything runs, and takes over `SIGPROF`.
    pub fn profile(&mut self, profiler: &Profiler) {
        self.machine.profile(profiler);
    }

    /// Gives up loading more modules, and running anything after a run or a callback has failed. In return,
    /// `x = f(x)` need not keep the old value of a global, a captured variable or a reference for the host to see.
    pub fn seal(&mut self) {
        self.machine.seal();
    }

    /// Verifies a module and links it to those that were loaded before. Nothing runs yet.
    ///
    /// # Panics
    /// If the VM is sealed.
    pub fn load(&mut self, module: &Module) -> Result<Linked, LoadError> {
        let linked = self.machine.link(module).map_err(LoadError::Link)?;
        self.bind(&linked.declared.functions, &linked.declared.globals)?;
        Ok(linked)
    }

    /// A VM for tasks, with the same modules under the same ids. They are not verified again.
    pub(super) fn twin(blueprint: &Blueprint, team: &Arc<Team>, mut natives: Natives) -> Self {
        natives.excuse_missing("is a function of the host, which a task cannot call");
        let mut twin = Self { machine: Machine::twin(blueprint, team), natives };
        let catalog = twin.machine.catalog();
        let functions = Vec::from_iter(catalog.functions.iter().map(|(id, _)| id));
        let globals = Vec::from_iter(catalog.globals.iter().map(|(id, _)| id));
        drop(catalog);
        // The main VM has bound the same declarations, and a native that is left out is a fault where it is called.
        let _ = twin.bind(&functions, &globals);
        twin.debug_like(blueprint);
        if blueprint.is_sealed {
            twin.seal();
        }
        twin
    }

    /// Lets tasks be cancelled in the middle of a system call. `for_this_thread` gives the way to interrupt one.
    pub fn set_waking(&mut self, for_this_thread: fn() -> Waker) {
        self.machine.seat.waking.set(Some(for_this_thread));
    }

    /// Ends a program that has come to `outcome`. After a success its tasks are waited for, and a failure among
    /// them that nobody has seen is the program's. Otherwise they are cancelled.
    #[inline(always)]
    pub fn end_tasks<T>(&self, outcome: Result<T, Stop>) -> Result<T, Stop> {
        if self.machine.seat.team().is_none() {
            return outcome;
        }
        let outcome =
            outcome.and_then(|result| self.end_call(self.machine.await_all_tasks().map(|()| result)));
        self.machine.stop_all_tasks();
        outcome
    }

    /// Ends this VM, and puts a new one with the same modules in its place. That copies and verifies nothing, so the
    /// size of the code does not matter.
    pub fn restart(&mut self, natives: Natives, streams: Streams) -> Result<(), LoadError> {
        self.shut_down();
        let (machine, functions) = self.machine.successor(streams);
        *self = Self::around(machine, natives);
        let globals = Vec::from_iter(self.catalog().globals.iter().map(|(id, _)| id));
        self.bind(&functions, &globals)
    }

    /// Finds the natives of what has been linked, and makes room for its variables.
    fn bind(&self, functions: &[FunctionId], globals: &[GlobalId]) -> Result<(), LoadError> {
        self.machine.shared.borrow_mut().clone_from(&self.natives.shared);
        for &id in functions {
            let is_extern = match self.catalog().functions[id].body {
                Body::Native => false,
                Body::Extern(_) => true,
                Body::Code(_) | Body::Absent => continue,
            };
            let symbol = self.catalog().functions[id].header.symbol.clone();
            let is_bound = match is_extern {
                true => self.machine.add_extern(id),
                false => (self.natives.get(&symbol).cloned().or_else(|| self.natives.stand_in(&symbol)))
                    .is_some_and(|native| self.machine.add_native(id, &native)),
            };
            if !is_bound {
                return Err(LoadError::MissingNative(symbol));
            }
        }
        let is_stored =
            |&id: &GlobalId| matches!(self.catalog().globals[id].kind, GlobalKind::Var | GlobalKind::Const);
        globals.iter().copied().filter(is_stored).for_each(|id| self.machine.add_global(id));
        Ok(())
    }

    /// Runs a module's initialisers, and then its entry if it has one.
    pub fn run(&self, module: &Linked) -> Result<(), Stop> {
        module
            .starts
            .initialisers
            .iter()
            .chain(&module.starts.entry)
            .try_for_each(|&function| self.start(function))
    }

    /// Runs one of a module's initialisers, its entry or one of its tests. The VM stays usable,
    /// however that ends.
    pub fn start(&self, function: FunctionId) -> Result<(), Stop> {
        self.call(function, |_| Ok(Vec::new()), |_| Ok(()))
    }

    /// Like `start`, for any function that is not generic, captures nothing and takes only values.
    /// `arguments` is given the types of the parameters. A result that is an error is a failure.
    pub fn call<T>(
        &self,
        function: FunctionId,
        arguments: impl for<'vm> FnOnce(&[Type<'vm>]) -> Result<Vec<Value<'vm>>, Trap>,
        read: impl FnOnce(ValueRef) -> Result<T, Trap>,
    ) -> Result<T, Stop> {
        let callee = Callee::named(&self.machine, function);
        let read = |result: ValueRef| Ok(read(result.unless_failed()?)?);
        self.end_call(callee.map_err(Stop::from).and_then(|callee| self.run_callee(&callee, arguments, read)))
    }

    /// Like `call`, for a function value that has been kept.
    pub fn invoke<T>(
        &mut self,
        function: &Kept,
        arguments: impl for<'vm> FnOnce(&[Type<'vm>]) -> Result<Vec<Value<'vm>>, Trap>,
        read: impl FnOnce(ValueRef) -> Result<T, Trap>,
    ) -> Result<T, Stop> {
        let read = |result: ValueRef| Ok(read(result.unless_failed()?)?);
        let outcome = Value::from_kept(&self.machine, function).map_err(Stop::from).and_then(|function| {
            self.run_callee(&Callee::closure(&self.machine, function.owned.borrow())?, arguments, read)
        });
        self.end_call(outcome)
    }

    /// Looks at a value that has been kept.
    pub fn read<T>(&self, kept: &Kept, read: impl FnOnce(ValueRef) -> Result<T, Trap>) -> Result<T, Stop> {
        Ok(read(Value::from_kept(&self.machine, kept)?.as_ref())?)
    }

    pub(super) fn run_callee<'vm, T>(
        &'vm self,
        callee: &Callee,
        arguments: impl FnOnce(&[Type<'vm>]) -> Result<Vec<Value<'vm>>, Trap>,
        read: impl FnOnce(ValueRef) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let machine = &*self.machine;
        let arguments =
            arguments(&Vec::from_iter(callee.params().iter().map(|&param| Type::new(machine, param))))?;
        let result = machine.call(callee, arguments.iter().map(|argument| argument.owned.borrow()))?;
        read(ValueRef::new(machine, result.borrow()))
    }

    /// Stops the clock, names the limit behind a failure, and flushes what the program has written.
    #[inline(always)]
    pub(super) fn end_call<T>(&self, mut outcome: Result<T, Stop>) -> Result<T, Stop> {
        let heap = &self.machine.heap;
        heap.meter.end_run();
        self.machine.kept.sweep(heap);
        if let Some(order) = self.machine.take_order()
            && outcome.as_ref().err().is_none_or(Stop::is_interrupt)
        {
            outcome = Err(order);
        }
        if let Err(Stop::Failed(failure)) = &mut outcome {
            heap.meter.explain(failure, &heap.allocator);
        }
        let flushed = self.machine.streams.borrow_mut().flush();
        match (outcome, self.natives.flush().and(flushed)) {
            (Ok(_) | Err(Stop::Exit(_)), Err(trap)) => Err(*trap.0),
            (outcome, _) => outcome,
        }
    }

    /// All that has been loaded.
    #[doc(hidden)]
    pub fn catalog(&self) -> impl std::ops::Deref<Target = Catalog> {
        self.machine.catalog()
    }

    /// A function's ops as text, if `call` could call it.
    #[doc(hidden)]
    pub fn listing(&self, function: FunctionId) -> Result<String, Stop> {
        Ok(self.machine.listing(function)?)
    }

    /// Whether the line that starts a global has run.
    #[doc(hidden)]
    pub fn has_value(&self, global: GlobalId) -> bool {
        self.machine.has_value(global)
    }

    /// Frees the value of a global. Code that uses it afterwards faults.
    #[doc(hidden)]
    pub fn release_global(&mut self, global: GlobalId) {
        self.machine.release_global(global);
    }

    /// From now on, an interrupt that comes while nothing runs stops the next run. By default it is dropped.
    pub fn keep_interrupts(&mut self) {
        self.machine.heap.meter.keeps_interrupts.set(true);
    }

    pub fn interrupter(&self) -> Interrupter {
        self.machine.heap.meter.interrupter.clone()
    }

    pub fn statistics(&self) -> Statistics {
        self.machine.kept.sweep(&self.machine.heap);
        self.machine.statistics()
    }

    /// Like dropping it, but a program has not succeeded unless the files that it left open can be finished.
    pub fn close(self, outcome: Result<(), Stop>) -> Result<(), Stop> {
        self.shut_down();
        match (outcome, self.natives.flush()) {
            (Ok(()) | Err(Stop::Exit(_)), Err(trap)) => Err(*trap.0),
            (outcome, _) => outcome,
        }
    }

    /// Like dropping it, but tells what was left: `live_bytes` is 0 unless it or a task's VM has a leak.
    pub fn finish(self) -> Statistics {
        let leaked_by_tasks = self.shut_down();
        let own = self.statistics();
        Statistics { live_bytes: own.live_bytes + leaked_by_tasks, ..own }
    }

    /// Gives what the VMs of its tasks have leaked.
    fn shut_down(&self) -> u64 {
        let machine = &*self.machine;
        machine.seat.is_failing.set(true);
        machine.stop_all_tasks();
        machine.shut_down();
        Staffing::of(machine).ok().filter(|_| machine.seat.is_main()).map_or(0, Staffing::dismiss)
    }
}

impl Drop for Vm {
    fn drop(&mut self) {
        self.shut_down();
    }
}

impl std::fmt::Display for LoadError {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Link(error) => error.fmt(out),
            Self::MissingNative(symbol) => write!(out, "the native function `{symbol}` is not available"),
        }
    }
}

impl std::error::Error for LoadError {}
