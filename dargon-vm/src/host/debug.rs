//! How a debugger holds a running VM, and looks into it. It knows the bytecode, and nothing of source text.

use std::any::Any;
use std::cell::RefCell;
use std::ops::Deref;
use std::sync::Arc;

use dgm_format::{Body, Catalog, FunctionId, GlobalId, Linked, LocalId, Module};

use super::{LoadError, Natives, Value, ValueRef, Vm};
use crate::base::limits::Interrupter;
use crate::base::stop::{Stop, TraceLine, Trap};
use crate::code::coverage::LineCounts;
use crate::code::debug::{Debugged, Statements};
use crate::execution::blueprint::Blueprint;
use crate::execution::{Depth, Halt, HaltedFrame, Hook, Moment};

/// Makes an observer for each VM of a program, on that VM's thread.
pub type Debugger = Arc<dyn Fn() -> Box<dyn Observer> + Send + Sync>;

pub trait Observer {
    /// The VM goes on when this returns, and exits if it gives false.
    fn observe<'vm>(&mut self, paused: Paused<'vm>, moment: Moment<'vm, ValueRef<'vm>>) -> bool;
}

#[derive(Clone, Copy)]
pub struct Paused<'vm> {
    halt: Halt<'vm>,
    natives: &'vm Natives,
}

/// A call that is under way.
#[derive(Clone, Copy)]
pub struct Frame<'vm>(HaltedFrame<'vm>);

impl Vm {
    /// Has the functions that have not run yet count their lines, in this VM and in those of its tasks.
    pub fn count_lines(&mut self, counts: Arc<LineCounts>) {
        self.machine.count_lines(counts);
    }

    /// Puts this VM and those of its tasks under a debugger. It comes after the modules have been loaded.
    ///
    /// # Panics
    /// If any code has run.
    pub fn debug(&mut self, statements: Statements, debugger: Debugger) {
        self.attach(debugger, |catalog| Debugged::new(statements, catalog));
    }

    /// For a twin.
    pub(super) fn debug_like(&self, blueprint: &Blueprint) {
        if let Some((debugged, debugger)) = &blueprint.debugging
            && let Some(debugger) = debugger.downcast_ref::<Debugger>()
        {
            self.attach(debugger.clone(), |_| debugged.clone());
        }
    }

    fn attach(&self, debugger: Debugger, debugged: impl FnOnce(&mut Catalog) -> Debugged) {
        let (observer, natives) = (RefCell::new(debugger()), self.natives.clone());
        let hook: Hook = Box::new(move |halt, moment| {
            let moment = match moment {
                Moment::Statement(number) => Moment::Statement(number),
                Moment::Return(result) => Moment::Return(result.map(|it| ValueRef::new(halt.machine(), it))),
                Moment::Failure(failure) => Moment::Failure(failure),
                Moment::Wait => Moment::Wait,
                Moment::TaskStart(number) => Moment::TaskStart(number),
                Moment::TaskEnd => Moment::TaskEnd,
            };
            // Dropping a value that the observer has looked at may wait for a task.
            let Ok(mut observer) = observer.try_borrow_mut() else { return Ok(()) };
            let goes_on = observer.observe(Paused { halt, natives: &natives }, moment);
            if goes_on { Ok(()) } else { Err(Trap::exit(0)) }
        });
        self.machine.debug(hook, debugged);
        let _ = self.machine.debugging.debugger.set(Arc::new(debugger) as Arc<dyn Any + Send + Sync>);
    }
}

impl<'vm> Paused<'vm> {
    pub fn catalog(self) -> impl Deref<Target = Catalog> + 'vm {
        self.halt.machine().catalog()
    }

    /// That of the innermost frame. `None` if there is none to look at.
    pub fn depth(self) -> Option<Depth> {
        self.halt.depth()
    }

    /// The innermost first.
    pub fn frames(self) -> impl Iterator<Item = Frame<'vm>> {
        self.halt.frames().map(Frame)
    }

    /// `None` if its line has not run, or if this is a task that does not use it.
    pub fn global(self, global: GlobalId) -> Result<Option<Value<'vm>>, Trap> {
        Ok(self.halt.global(global)?.map(|value| Value::new(self.halt.machine(), value)))
    }

    /// A copy of a part of a value, which outlasts the whole.
    pub fn copy(self, part: ValueRef) -> Result<Value<'vm>, Trap> {
        let machine = Some(self.halt.machine())
            .filter(|&own| std::ptr::eq(own, part.machine))
            .ok_or_else(Trap::mismatch)?;
        Ok(Value::new(machine, part.value.to_owned(&machine.heap)?))
    }

    /// Like [`Vm::load`], for this VM alone, and for a module that has no variables.
    pub fn load(self, module: &Module) -> Result<Linked, LoadError> {
        let (machine, linked) = (self.halt.machine(), self.halt.link(module).map_err(LoadError::Link)?);
        for &id in &linked.declared.functions {
            let function = machine.catalog().functions[id].clone();
            if function.body == Body::Native
                && !self.natives.get(&function.header.symbol).is_some_and(|it| machine.add_native(id, it))
            {
                return Err(LoadError::MissingNative(function.header.symbol));
            }
        }
        Ok(linked)
    }

    /// Calls a function that takes only values, with the type arguments of a frame. Its failure is not the program's.
    pub fn call(self, function: FunctionId, within: Frame, arguments: &[Value]) -> Result<Value<'vm>, Stop> {
        let result = self.halt.call(function, within.0, arguments.iter().map(|it| it.owned.borrow()))?;
        Ok(Value::new(self.halt.machine(), result))
    }

    /// Passes on all that the program has written, unless it is in the middle of that.
    pub fn flush(self) {
        if let Ok(mut streams) = self.halt.machine().streams.try_borrow_mut() {
            // The program meets the same failure at its next write.
            let _ = streams.flush();
        }
    }

    pub fn interrupter(self) -> Interrupter {
        self.halt.machine().heap.meter.interrupter.clone()
    }

    /// Whether an interrupt has been asked for, which this call consumes.
    pub fn take_interrupt(self) -> bool {
        self.halt.machine().take_interrupt()
    }
}

impl<'vm> Frame<'vm> {
    pub fn function(self) -> FunctionId {
        self.0.function()
    }

    /// Its position in the function's bytecode.
    pub fn instruction(self) -> usize {
        self.0.instruction()
    }

    pub fn trace_line(self) -> TraceLine {
        self.0.trace_line()
    }

    /// A copy of a local's value. `None` if it has not been started, or has ended.
    pub fn local(self, local: LocalId) -> Result<Option<Value<'vm>>, Trap> {
        Ok(self.0.local(local)?.map(|value| Value::new(self.0.machine(), value)))
    }
}

impl ValueRef<'_> {
    /// As it appears inside a container, cut short after about so many bytes.
    pub fn summary(self, room: usize) -> String {
        crate::values::describe_within(&self.machine.catalog(), self.value, room)
    }
}
