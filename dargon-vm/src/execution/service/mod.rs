//! Operations that are too large for a handler of their own.
//!
//! Lowering makes a closure for each use, with its operands built in. Unless it says otherwise, a
//! service only borrows its operands.

mod arrays;
mod faults;
mod limits;
mod maps;
mod mishap;
mod order;
mod text;
mod values;

use std::any::Any;
use std::rc::Rc;

pub use arrays::*;
pub use faults::*;
pub use limits::*;
pub use maps::*;
pub use mishap::{FAILED, Mishap};
pub use order::*;
pub use text::*;
pub use values::*;

use crate::base::raw::{Addr, Ptr};
use crate::base::stop::{Location, Trap};
use crate::code::op::{Input, Loc, Num, Repr, Slot, Use, Uses};
use crate::execution::machine::Machine;
use crate::values::heap::Error;
use crate::values::int_from_bits;
use crate::values::layout::Layout;

/// It takes the address of the service's closure, and the frame.
type Entry = extern "C" fn(Ptr<Machine>, u64, Addr) -> u64;

pub struct Service {
    /// The interpreter and native code both call this, which gives the result or `FAILED`.
    pub entry: Entry,
    pub closure: u64,
    /// Every slot of the frame that it touches. Native code keeps the others in registers.
    pub uses: Uses,
    _owner: Rc<dyn Any>,
}

extern "C" fn enter<F: Fn(&Machine, Addr) -> Result<u64, Trap>>(
    machine: Ptr<Machine>,
    closure: u64,
    frame: Addr,
) -> u64 {
    machine.mishap.attempt(|| Ptr::<F>::from_bits(closure)(&machine, frame))
}

/// A value that a service is given.
#[derive(Clone, Copy)]
pub struct Argument {
    pub at: Input,
    pub layout: Ptr<Layout>,
}

impl Service {
    /// `run` gets the frame, and gives the bits of its result.
    fn giving<F: Fn(&Machine, Addr) -> Result<u64, Trap> + 'static>(run: F) -> Self {
        let run = Rc::new(run);
        Self { entry: enter::<F>, closure: Ptr::to(&*run).bits(), uses: Vec::new(), _owner: run }
    }

    fn doing(run: impl Fn(&Machine, Addr) -> Result<(), Trap> + 'static) -> Self {
        Self::giving(move |machine, frame| run(machine, frame).map(|()| 0))
    }

    fn reading(self, arguments: impl IntoIterator<Item = Argument>) -> Self {
        arguments.into_iter().fold(self, |service, argument| match argument.at {
            Input::Slot(slot) => service.reading_at(Loc::Frame(slot), argument.layout.width),
            Input::Const(_) => service,
        })
    }

    fn reading_at(self, at: Loc, slots: u32) -> Self {
        self.using(at, slots, Use::Read(Repr::U64))
    }

    fn changing(self, at: Loc, slots: u32) -> Self {
        self.using(at, slots, Use::Change)
    }

    fn writing(self, to: Slot, slots: u32) -> Self {
        self.using(Loc::Frame(to), slots, Use::Write)
    }

    fn using(mut self, at: Loc, slots: u32, how: Use) -> Self {
        at.note_use(slots, how, &mut self.uses);
        self
    }
}

impl std::fmt::Debug for Service {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("…")
    }
}

impl Argument {
    /// A constant's address is inside `self`.
    #[inline(always)]
    fn addr(&self, frame: Addr) -> Addr {
        match &self.at {
            Input::Slot(slot) => frame.slot(*slot),
            Input::Const(bits) => Addr::of(std::slice::from_ref(bits)),
        }
    }

    #[inline(always)]
    fn int(&self, frame: Addr) -> i128 {
        let bits = self.addr(frame).read();
        match Num::of(&self.layout) {
            Some(Num::Int(int)) => int_from_bits(bits, int),
            _ => bits.into(),
        }
    }
}

impl Loc {
    #[inline(always)]
    fn addr(self, machine: &Machine, frame: Addr) -> Addr {
        match self {
            Self::Frame(slot) => frame.slot(slot),
            Self::Via(pointer, offset) => frame.slot(pointer).read::<Addr>().slot(offset),
            Self::Global(offset) => machine.globals.get().slot(offset),
        }
    }
}

/// Writes a fallible that holds a new error.
fn fail(
    machine: &Machine,
    to: Addr,
    layout: &Layout,
    kind: &str,
    message: &str,
    origin: Ptr<Location>,
) -> Result<(), Trap> {
    let error_layout = machine.program.borrow_mut().layout(dgm_format::TypeId::ERROR)?;
    let error = Error::new(&machine.heap, error_layout, kind, message)?;
    to.fill(0, layout.width as usize * 8);
    to.write(error.0.0);
    Error::stamp(&machine.heap, to, origin)
}
