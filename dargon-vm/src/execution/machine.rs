//! All that running code can reach, and the safe ways for a host to change it between runs.
#![allow(unsafe_code)]

use std::any::Any;
use std::cell::{Cell, Ref, RefCell};
use std::collections::BTreeMap;
use std::marker::PhantomPinned;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;

use dgm_format::{Catalog, FunctionId, GlobalId, LinkError, Linked, Module, TypeId};
use foldhash::HashMap;

use super::c::CState;
use super::interpreter::cpu::{Cpu, InstrPtr};
use super::interpreter::{Encoded, Pause};
use super::jit::{self, Jit};
use super::native::{Native, NativeFunction};
use super::profile::Profiling;
use super::run::Runs;
use super::run::debug::Debugging;
use super::service::PendingFailure;
use super::tasks::Seat;
use crate::base::grants::Grants;
use crate::base::limits::{Interrupter, Limits};
use crate::base::raw::{Addr, Arena, Ptr};
use crate::base::stop::{Location, Trap};
use crate::base::streams::Streams;
use crate::code::coverage::LineCounts;
use crate::code::program::Program;
use crate::values;
use crate::values::heap::{Borrowed, Error, Heap, OwnedValue};
use crate::values::kept::KeptValues;
use crate::values::layout::{Field, Layout};

/// Handlers share it, so what changes is in cells. Machine code has its address built in, so it is pinned.
pub struct Machine {
    pub heap: Heap,
    pub kept: Rc<KeptValues>,
    pub streams: RefCell<Streams>,
    pub grants: RefCell<Grants>,
    /// What the natives share.
    pub shared: RefCell<Vec<Rc<dyn Any>>>,
    pub seat: Seat,
    pub debugging: Debugging,
    /// It changes whenever the code or the settings do.
    edition: Cell<u64>,

    pub(super) program: RefCell<Program>,
    pub(super) natives: RefCell<HashMap<FunctionId, NativeFunction>>,
    code_by_start: RefCell<BTreeMap<InstrPtr, Ptr<Encoded>>>,
    pub(super) jit: jit::Tier,
    pub(super) runs: Runs,
    pub profiling: Profiling,
    pub(super) c: CState,
    pub(super) globals: Cell<Addr>,

    // The registers of the innermost run, which are here so that they have fixed addresses.
    /// No frame may end above this address.
    pub(super) stack_limit: Cell<u64>,
    /// Jumps and calls return to the run's dispatch loop when the native stack pointer is below this.
    pub(super) floor: Interrupter,
    /// Where the dispatch loop is to go on.
    pub(super) resume_at: Cell<Option<Cpu>>,
    /// Otherwise, why it is not to.
    pub(super) pause: Cell<Option<Pause>>,
    pub(super) pending_failure: PendingFailure,

    /// How often handlers that should jump to each other have used up their native stack.
    pub(super) stack_resets: Cell<u64>,
    /// Where a look-up in a string leaves its character.
    pub(super) found_char: Cell<u64>,
    text: RefCell<String>,
    /// It is last, so that it is dropped after all that points into it.
    pub(super) arena: Arena,
    _pinned: PhantomPinned,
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
    /// How many loops in them have their checks made beforehand.
    pub versioned_loops: u64,
    /// How many of those run several passes at a time.
    pub vectorised_loops: u64,
}

impl Machine {
    pub fn new(streams: Streams) -> Pin<Rc<Self>> {
        // SAFETY: the machine keeps the arena, and has the one heap and the one table of layouts. Pointers
        // into them leave the crate only inside types that borrow the machine and check that it is theirs.
        let (arena, heap) = unsafe { (Arena::new(), Heap::new()) };
        Rc::pin(Self {
            floor: heap.meter.interrupter.clone(),
            heap,
            kept: Rc::default(),
            streams: RefCell::new(streams),
            grants: RefCell::default(),
            shared: RefCell::default(),
            seat: Seat::default(),
            debugging: Debugging::default(),
            edition: Cell::new(0),
            program: RefCell::new(Program::new(arena.clone())),
            natives: RefCell::default(),
            code_by_start: RefCell::default(),
            jit: jit::Tier::default(),
            runs: Runs::default(),
            profiling: Profiling::default(),
            c: CState::default(),
            globals: Cell::new(Addr::NULL),
            stack_limit: Cell::new(0),
            resume_at: Cell::new(None),
            pause: Cell::new(None),
            pending_failure: PendingFailure::default(),
            stack_resets: Cell::new(0),
            found_char: Cell::new(0),
            text: RefCell::default(),
            arena,
            _pinned: PhantomPinned,
        })
    }

    /// Shuts this machine down, and gives one that has its catalog, and the native functions that are to be added.
    pub fn successor(&self, streams: Streams) -> (Pin<Rc<Self>>, Vec<FunctionId>) {
        self.shut_down();
        let (successor, program) = (Self::new(streams), &mut *self.program.borrow_mut());
        successor.program.borrow_mut().catalog = std::mem::take(&mut program.catalog);
        (successor, program.natives.keys().copied().collect())
    }

    pub fn edition(&self) -> u64 {
        self.edition.get()
    }

    pub fn set_limits(&self, limits: Limits) {
        self.edition.update(|edition| edition + u64::from(limits != self.heap.meter.limits()));
        self.heap.meter.renew(limits);
        self.heap.allocator.set_limit(limits.memory.unwrap_or(usize::MAX));
    }

    pub fn set_grants(&self, grants: Grants) {
        self.edition.update(|edition| edition + 1);
        self.grants.replace(grants);
        self.c.forget_grant();
    }

    pub fn set_optimising(&self, is_on: bool) {
        self.program.borrow_mut().optimises = is_on && !self.debugging.is_on();
    }

    pub fn set_jit(&self, mode: Jit) {
        self.jit.mode.set(if self.debugging.is_on() { Jit::Off } else { mode });
    }

    pub fn count_lines(&self, counts: Arc<LineCounts>) {
        self.edition.update(|edition| edition + 1);
        self.program.borrow_mut().line_counts = Some(counts);
    }

    pub fn seal(&self) {
        let Program { natives, moves, copies, .. } = &mut *self.program.borrow_mut();
        copies.are_ruled_out = natives.values().all(|native| !native.calls_back);
        moves.close_world(natives.iter().filter(|(_, native)| native.calls_back).map(|(&id, _)| id));
        self.runs.is_sealed.set(true);
    }

    pub fn is_sealed(&self) -> bool {
        self.runs.is_sealed.get()
    }

    #[inline]
    pub fn catalog(&self) -> Ref<'_, Catalog> {
        Ref::map(self.program.borrow(), |program| &program.catalog)
    }

    /// This is the only way in for code, and it verifies.
    pub fn link(&self, module: &Module) -> Result<Linked, LinkError> {
        assert!(!self.is_sealed(), "the VM is sealed");
        self.edition.update(|edition| edition + 1);
        self.program.borrow_mut().catalog.link(module)
    }

    /// False if the function is not declared as the native needs, or has been given one before.
    pub fn add_native(&self, id: FunctionId, native: &Native) -> bool {
        let program = &mut *self.program.borrow_mut();
        let fits = !program.natives.contains_key(&id)
            && native.intrinsic.is_none_or(|intrinsic| intrinsic.fits(&mut program.catalog, id));
        if fits {
            program.natives.insert(id, native.info());
            self.natives.borrow_mut().extend(native.function.clone().map(|function| (id, function)));
        }
        fits
    }

    pub fn add_global(&self, id: GlobalId) {
        self.runs.assert_idle();
        let program = &mut *self.program.borrow_mut();
        // A global that has no layout is a fault where it is used.
        if let Ok(layout) = program.layout(program.catalog.globals[id].ty) {
            // SAFETY: nothing is running, and code finds the globals through the cell that is set next.
            unsafe { program.globals.add(id, layout) };
            self.globals.set(program.globals.start());
        }
    }

    pub fn has_value(&self, global: GlobalId) -> bool {
        self.program.borrow().globals.has_value(global)
    }

    /// A copy of a global's value, if its line has run.
    pub fn variable(&self, global: GlobalId) -> Result<Option<OwnedValue<'_>>, Trap> {
        self.runs.require_settled_variables()?;
        // SAFETY: no code runs until the value has been copied, and no move has left it empty.
        let value = unsafe { self.program.borrow_mut().globals.value(global) };
        value.map(|value| value.to_owned(&self.heap)).transpose()
    }

    pub fn set_variable(&self, global: GlobalId, value: OwnedValue) -> Result<(), Trap> {
        self.release_global(global);
        // SAFETY: `release_global` has found that nothing is running, and has left the global without a value.
        unsafe { self.program.borrow_mut().globals.set(global, value) }
    }

    /// Leaves a global as it was before its line ran.
    pub fn release_global(&self, global: GlobalId) {
        self.runs.assert_idle();
        if self.runs.is_usable() {
            let program = &mut *self.program.borrow_mut();
            self.seat.globals.forget(global);
            program.reset_dependents(global);
            // SAFETY: nothing is running, and the functions that took the value for granted have been reset.
            unsafe { program.globals.release(global, &self.heap) };
        }
    }

    /// Lets go of all values. After a panic they leak instead, as abandoned frames may still pin them.
    pub fn shut_down(&self) {
        self.suspended_calls().into_iter().for_each(|call| drop(self.discard(call)));
        if self.runs.close() {
            let mut program = self.program.borrow_mut();
            self.kept.release_all(&self.heap);
            // SAFETY: `close` has found that nothing is running, and lets nothing run again.
            unsafe {
                program.globals.release_all(&self.heap);
                self.heap.break_cycles();
            }
            program.constants.release(&self.heap);
        }
    }

    pub fn layout(&self, ty: TypeId) -> Result<Ptr<Layout>, Trap> {
        self.program.borrow_mut().layout(ty)
    }

    /// `None` if the type has no default.
    pub fn default_value(&self, layout: Ptr<Layout>) -> Result<Option<OwnedValue<'_>>, Trap> {
        let mut program = self.program.borrow_mut();
        program.catalog.has_default(layout.ty).then(|| program.default_value(&self.heap, layout)).transpose()
    }

    /// The default that the declaration of `record` gives a field.
    pub fn field_default(&self, record: &Layout, field: &Field) -> Result<Option<OwnedValue<'_>>, Trap> {
        let default = self.program.borrow_mut().field_default(&self.heap, record, field)?;
        default.map(|value| value.borrow().to_owned(&self.heap)).transpose()
    }

    pub fn error_from(
        &self,
        kind: &str,
        message: &str,
        origin: Option<Location>,
    ) -> Result<OwnedValue<'_>, Trap> {
        let error = OwnedValue::error(&self.heap, self.layout(TypeId::ERROR)?, kind, message)?;
        if let Some(origin) = origin.map(|origin| self.program.borrow_mut().shared_origin(origin)) {
            // SAFETY: the error is new, so nothing else sees it change.
            unsafe { Error::at(error.borrow().addr()).0.body().slot(Error::ORIGIN).write(origin.bits()) };
        }
        Ok(error)
    }

    /// Whether an interrupt has been asked for, which this call consumes.
    pub fn take_interrupt(&self) -> bool {
        self.floor.take(super::run::floor_from_here())
    }

    pub fn statistics(&self) -> Statistics {
        let allocator = &self.heap.allocator;
        Statistics {
            live_bytes: allocator.live(),
            allocated_bytes: allocator.total_allocated(),
            peak_bytes: allocator.peak_reserved(),
            compiled_regions: self.jit.compiled.get(),
            versioned_loops: self.jit.versioned_loops.get(),
            vectorised_loops: self.jit.vectorised_loops.get(),
            refused_regions: self.jit.refused.get(),
            native_stack_resets: self.stack_resets.get(),
        }
    }

    pub(super) fn add_code(&self, code: Encoded) -> Ptr<Encoded> {
        let code = self.arena.add(code);
        self.code_by_start.borrow_mut().insert(code.start(), code);
        self.profiling.sampler().inspect(|sampler| sampler.add_code(code));
        code
    }

    pub(super) fn has_code(&self) -> bool {
        !self.code_by_start.borrow().is_empty()
    }

    /// The function that an instruction belongs to.
    pub(super) fn code_at(&self, ip: InstrPtr) -> Option<Ptr<Encoded>> {
        let before = self.code_by_start.borrow().range(..=ip).next_back().map(|(_, &code)| code);
        before.filter(|code| code.contains(ip))
    }

    /// Lends an empty buffer, and what is needed to print into it.
    #[inline]
    pub(super) fn with_text<T>(&self, run: impl FnOnce(values::Context, &mut String) -> T) -> T {
        let mut text = self.text.borrow_mut();
        let result = run(values::Context { catalog: &self.catalog(), heap: &self.heap }, &mut text);
        text.clear();
        text.shrink_to(1 << 16);
        result
    }

    pub(super) fn describe(&self, value: Borrowed) -> String {
        values::describe(&self.catalog(), value)
    }

    pub fn type_text(&self, layout: Ptr<Layout>) -> String {
        self.catalog().type_text(layout.ty)
    }
}
