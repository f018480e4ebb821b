//! A VM as its host sees it: load modules, run them, and let go of everything.

use std::pin::Pin;
use std::rc::Rc;

use dgm_format::{Body, Catalog, FunctionId, GlobalId, GlobalKind, LinkError, Linked, Module, Symbol};

use super::{Natives, Type, Value, ValueRef};
use crate::base::grants::Grants;
use crate::base::limits::{Interrupter, Limits};
use crate::base::stop::{Stop, Trap};
use crate::base::streams::Streams;
use crate::execution::machine::{Machine, Statistics};
use crate::execution::{Callee, Jit};
use crate::values::heap::Shape;
use crate::values::kept::Kept;

/// It belongs to one thread, and shares nothing with other VMs.
pub struct Vm {
    machine: Pin<Rc<Machine>>,
    natives: Natives,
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
        Self { machine: Machine::new(streams), natives }
    }

    /// Affects the functions that have not run yet, and only their speed.
    pub fn set_optimising(&mut self, is_on: bool) {
        self.machine.set_optimising(is_on);
    }

    /// Steps and depth are counted only in functions that have not run yet. The steps and the time
    /// are for all runs from now on together, until this is called again.
    pub fn set_limits(&mut self, limits: Limits) {
        self.machine.heap.meter.renew(limits);
        self.machine.heap.allocator.set_limit(limits.memory.unwrap_or(usize::MAX));
    }

    /// Says what natives may reach from now on. A new VM grants nothing.
    pub fn set_grants(&mut self, grants: Grants) {
        self.machine.grants.replace(grants);
    }

    /// Affects the functions that have not run yet, and only their speed.
    pub fn set_jit(&mut self, jit: Jit) {
        self.machine.set_jit(jit);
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

    /// A new VM with the same modules under the same ids, which are not verified again. Nothing has run in it.
    pub fn twin(&self, natives: Natives, streams: Streams) -> Result<Self, LoadError> {
        let (twin, catalog) = (Self { machine: self.machine.twin(streams), natives }, self.catalog());
        let functions = Vec::from_iter(catalog.functions.iter().map(|(id, _)| id));
        let globals = Vec::from_iter(catalog.globals.iter().map(|(id, _)| id));
        twin.bind(&functions, &globals)?;
        Ok(twin)
    }

    /// Ends this VM, and puts a `twin` in its place. That copies nothing, so the size of the code does not matter.
    pub fn restart(&mut self, natives: Natives, streams: Streams) -> Result<(), LoadError> {
        let (machine, functions) = self.machine.successor(streams);
        *self = Self { machine, natives };
        let globals = Vec::from_iter(self.catalog().globals.iter().map(|(id, _)| id));
        self.bind(&functions, &globals)
    }

    /// Finds the natives of what has been linked, and makes room for its variables.
    fn bind(&self, functions: &[FunctionId], globals: &[GlobalId]) -> Result<(), LoadError> {
        self.machine.shared.borrow_mut().clone_from(&self.natives.shared);
        for &id in functions.iter().filter(|&&id| self.catalog().functions[id].body == Body::Native) {
            let symbol = self.catalog().functions[id].header.symbol.clone();
            if !self.natives.get(&symbol).is_some_and(|native| self.machine.add_native(id, native)) {
                return Err(LoadError::MissingNative(symbol));
            }
        }
        let is_stored =
            |&id: &GlobalId| matches!(self.catalog().globals[id].kind, GlobalKind::Var | GlobalKind::Const);
        globals.iter().copied().filter(is_stored).for_each(|id| self.machine.add_global(id));
        Ok(())
    }

    /// Runs a module's initialisers, and then its entry if it has one.
    pub fn run(&mut self, module: &Linked) -> Result<(), Stop> {
        module
            .starts
            .initialisers
            .iter()
            .chain(&module.starts.entry)
            .try_for_each(|&function| self.start(function))
    }

    /// Runs one of a module's initialisers, its entry or one of its tests. The VM stays usable,
    /// however that ends.
    pub fn start(&mut self, function: FunctionId) -> Result<(), Stop> {
        self.call(function, |_| Ok(Vec::new()), |_| Ok(()))
    }

    /// Like `start`, for any function that is not generic, captures nothing and takes only values.
    /// `arguments` is given the types of the parameters. A result that is an error is a failure.
    pub fn call<T>(
        &mut self,
        function: FunctionId,
        arguments: impl for<'vm> FnOnce(&[Type<'vm>]) -> Result<Vec<Value<'vm>>, Trap>,
        read: impl FnOnce(ValueRef) -> Result<T, Trap>,
    ) -> Result<T, Stop> {
        let callee = Callee::named(&self.machine, function);
        self.end_call(callee.map_err(Stop::from).and_then(|callee| self.run_callee(&callee, arguments, read)))
    }

    /// Like `call`, for a function value that has been kept.
    pub fn invoke<T>(
        &mut self,
        function: &Kept,
        arguments: impl for<'vm> FnOnce(&[Type<'vm>]) -> Result<Vec<Value<'vm>>, Trap>,
        read: impl FnOnce(ValueRef) -> Result<T, Trap>,
    ) -> Result<T, Stop> {
        let outcome = Value::from_kept(&self.machine, function).map_err(Stop::from).and_then(|function| {
            self.run_callee(&Callee::closure(&self.machine, function.owned.borrow())?, arguments, read)
        });
        self.end_call(outcome)
    }

    /// Looks at a value that has been kept.
    pub fn read<T>(&self, kept: &Kept, read: impl FnOnce(ValueRef) -> Result<T, Trap>) -> Result<T, Stop> {
        Ok(read(Value::from_kept(&self.machine, kept)?.as_ref())?)
    }

    fn run_callee<T>(
        &self,
        callee: &Callee,
        arguments: impl for<'vm> FnOnce(&[Type<'vm>]) -> Result<Vec<Value<'vm>>, Trap>,
        read: impl FnOnce(ValueRef) -> Result<T, Trap>,
    ) -> Result<T, Stop> {
        let machine = &*self.machine;
        let arguments =
            arguments(&Vec::from_iter(callee.params().iter().map(|&param| Type::new(machine, param))))?;
        let result = machine.call(callee, arguments.iter().map(|argument| argument.owned.borrow()))?;
        if let Shape::Failure(error) = result.borrow().shape()
            && let Some(error) = error.error()
        {
            return Err(Trap::uncaught(error.kind, error.message, error.origin.as_deref()).into());
        }
        Ok(read(ValueRef::new(machine, result.borrow()))?)
    }

    /// Stops the clock, names the limit behind a failure, and flushes what the program has written.
    fn end_call<T>(&self, mut outcome: Result<T, Stop>) -> Result<T, Stop> {
        let heap = &self.machine.heap;
        heap.meter.end_run();
        self.machine.kept.sweep(heap);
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

    /// Like dropping it, but tells what was left: `live_bytes` is 0 unless the VM has a leak.
    pub fn finish(self) -> Statistics {
        self.machine.shut_down();
        self.statistics()
    }
}

impl Drop for Vm {
    fn drop(&mut self) {
        self.machine.shut_down();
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
