//! A VM as its host sees it: load modules, run them, and let go of everything.

use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use dgm_format::{Body, Catalog, FunctionId, GlobalId, GlobalKind, LinkError, Linked, Module, Symbol};

use crate::base::grants::Grants;
use crate::base::limits::Limits;
use crate::base::stop::{Stop, Trap};
use crate::base::streams::Streams;
use crate::execution::jit::Jit;
use crate::execution::machine::Machine;
use crate::host::{Natives, Type, Value, ValueRef, entry};

/// It belongs to one thread, and shares nothing with other VMs.
pub struct Vm {
    /// Running code points to it, so it must not move.
    machine: Rc<Machine>,
    natives: Natives,
}

#[derive(Debug)]
#[non_exhaustive]
pub enum LoadError {
    Link(LinkError),
    /// The module declares a native function that the host does not supply.
    MissingNative(Symbol),
}

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Statistics {
    /// What the heap's objects take now.
    pub live_bytes: u64,
    /// What all objects so far have taken.
    pub allocated_bytes: u64,
    /// The most that the heap has had from the system.
    pub peak_bytes: u64,
    /// Not 0 if a handler that should have jumped to the next has called it, which costs speed.
    pub native_stack_resets: u64,
    /// How many functions and loops have been compiled to machine code.
    pub compiled_regions: u64,
    /// How many Cranelift has refused, which should be none.
    pub refused_regions: u64,
}

/// Stops a VM's current run from another thread or a signal handler.
#[derive(Clone, Default)]
pub struct Interrupter(pub(crate) Arc<AtomicUsize>);

impl Interrupter {
    pub fn interrupt(&self) {
        self.0.store(usize::MAX, Ordering::Relaxed);
    }

    /// Whether the VM has yet to notice an interrupt.
    pub fn is_pending(&self) -> bool {
        self.0.load(Ordering::Relaxed) == usize::MAX
    }
}

impl Vm {
    pub fn new(natives: Natives, streams: Streams) -> Self {
        let mut vm = Self { machine: Rc::new(Machine::new(streams)), natives };
        vm.set_optimising(true);
        vm
    }

    /// Affects the functions that have not run yet, and only their speed.
    pub fn set_optimising(&mut self, is_on: bool) {
        self.machine.program.borrow_mut().optimises = is_on;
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
        self.machine.jit.mode.set(jit);
    }

    /// Verifies a module and links it to those that were loaded before. Nothing runs yet.
    pub fn load(&mut self, module: &Module) -> Result<Linked, LoadError> {
        let linked = self.machine.program.borrow_mut().catalog.link(module).map_err(LoadError::Link)?;
        self.bind(&linked.declared.functions, &linked.declared.globals)?;
        Ok(linked)
    }

    /// A new VM with the same modules under the same ids, which are not verified again. Nothing has run in it.
    pub fn twin(&self, natives: Natives, streams: Streams) -> Result<Self, LoadError> {
        let (mut twin, catalog) = (Self::new(natives, streams), self.catalog().clone());
        let functions = Vec::from_iter(catalog.functions.iter().map(|(id, _)| id));
        let globals = Vec::from_iter(catalog.globals.iter().map(|(id, _)| id));
        twin.machine.program.borrow_mut().catalog = catalog;
        twin.bind(&functions, &globals)?;
        Ok(twin)
    }

    /// Finds the natives of what has been linked, and makes room for its variables.
    fn bind(&mut self, functions: &[FunctionId], globals: &[GlobalId]) -> Result<(), LoadError> {
        let program = &mut *self.machine.program.borrow_mut();
        for &id in functions {
            if program.catalog.functions[id].body == Body::Native {
                let symbol = program.catalog.functions[id].header.symbol.clone();
                let native = self.natives.get(&symbol).filter(|native| {
                    native.intrinsic.is_none_or(|intrinsic| intrinsic.fits(&mut program.catalog, id))
                });
                program.natives.insert(id, native.ok_or(LoadError::MissingNative(symbol))?.clone());
            }
        }
        for &id in globals {
            if matches!(program.catalog.globals[id].kind, GlobalKind::Var | GlobalKind::Const) {
                // A global that has no layout is a fault where it is used.
                let _ = program.place_global(id);
            }
        }
        self.machine.globals.set(program.globals.start());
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
        let mut outcome = entry::call(&self.machine, function, arguments, read).map_err(|trap| *trap.0);
        let heap = &self.machine.heap;
        heap.meter.end_run();
        self.machine.stack.end(&heap.allocator);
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
        std::cell::Ref::map(self.machine.program.borrow(), |program| &program.catalog)
    }

    /// Whether the line that starts a global has run.
    #[doc(hidden)]
    pub fn has_value(&self, global: GlobalId) -> bool {
        self.machine.program.borrow().globals.has_value(global)
    }

    /// Frees the value of a global that no code will use again.
    #[doc(hidden)]
    pub fn release_global(&mut self, global: GlobalId) {
        self.machine.program.borrow_mut().globals.release_one(global, &self.machine.heap);
    }

    /// From now on, an interrupt that comes while nothing runs stops the next run. By default it is dropped.
    pub fn keep_interrupts(&mut self) {
        self.machine.heap.meter.keeps_interrupts.set(true);
    }

    pub fn interrupter(&self) -> Interrupter {
        self.machine.heap.meter.interrupter.clone()
    }

    pub fn statistics(&self) -> Statistics {
        let allocator = &self.machine.heap.allocator;
        Statistics {
            live_bytes: allocator.live(),
            allocated_bytes: allocator.total_allocated(),
            peak_bytes: allocator.peak_reserved(),
            compiled_regions: self.machine.jit.compiled.get(),
            refused_regions: self.machine.jit.refused.get(),
            native_stack_resets: self.machine.stack_resets.get(),
        }
    }

    /// Like dropping it, but tells what was left: `live_bytes` is 0 unless the VM has a leak.
    pub fn finish(self) -> Statistics {
        self.release_all();
        self.statistics()
    }

    fn release_all(&self) {
        let (mut program, heap) = (self.machine.program.borrow_mut(), &self.machine.heap);
        program.globals.release(heap);
        heap.break_cycles();
        program.constants.release(heap);
    }
}

impl Drop for Vm {
    fn drop(&mut self) {
        // After a panic in a native function, frames may still pin what the globals own.
        if !std::thread::panicking() {
            self.release_all();
        }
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
