//! All that running code can reach.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use crate::base::grants::Grants;
use crate::base::raw::{Addr, Ptr};
use crate::base::streams::Streams;
use crate::code::program::Program;
use crate::execution::interpreter::cpu::Cpu;
use crate::execution::interpreter::{CallStack, Pause};
use crate::execution::jit;
use crate::execution::service::Mishap;
use crate::values;
use crate::values::heap::Heap;
use crate::values::layout::Layout;

/// Handlers share it, so what changes is in cells.
pub struct Machine {
    pub heap: Heap,
    pub stack: CallStack,
    pub globals: Cell<Addr>,
    /// Jumps and calls pause when the native stack pointer is below this. An interrupt raises it
    /// to the maximum, so one comparison notices both.
    pub floor: Arc<AtomicUsize>,
    /// Where the dispatch loop is to go on.
    pub paused: Cell<Option<Cpu>>,
    /// Otherwise, why it is not to.
    pub pause: Cell<Option<Pause>>,
    /// How often handlers that should jump to each other have used up their native stack.
    pub stack_resets: Cell<u64>,
    pub program: RefCell<Program>,
    pub streams: RefCell<Streams>,
    pub grants: RefCell<Grants>,
    pub mishap: Mishap,
    pub jit: jit::Tier,
    /// Where a look-up in a string leaves its character.
    pub found_char: Cell<u64>,
    text: RefCell<String>,
}

impl Machine {
    pub fn new(streams: Streams) -> Self {
        let heap = Heap::default();
        Self {
            floor: heap.meter.interrupter.0.clone(),
            heap,
            stack: CallStack::default(),
            globals: Cell::new(Addr::NULL),
            paused: Cell::new(None),
            pause: Cell::new(None),
            stack_resets: Cell::new(0),
            program: RefCell::default(),
            streams: RefCell::new(streams),
            grants: RefCell::default(),
            mishap: Mishap::default(),
            jit: jit::Tier::default(),
            found_char: Cell::new(0),
            text: RefCell::default(),
        }
    }

    /// Lends an empty buffer, and what is needed to print into it.
    #[inline]
    pub fn with_text<T>(&self, run: impl FnOnce(values::Context, &mut String) -> T) -> T {
        let mut text = self.text.borrow_mut();
        let result =
            run(values::Context { catalog: &self.program.borrow().catalog, heap: &self.heap }, &mut text);
        text.clear();
        text.shrink_to(1 << 16);
        result
    }

    pub fn describe(&self, value: Addr, layout: Ptr<Layout>) -> String {
        values::describe(&self.program.borrow().catalog, value, layout)
    }

    pub fn type_text(&self, layout: Ptr<Layout>) -> String {
        self.program.borrow().catalog.type_text(layout.ty)
    }
}
