//! Operations that are too large for a handler of their own.
//!
//! Lowering makes a closure for each use, with its operands built in. Unless it says otherwise, a
//! service only borrows its operands.

mod arrays;
mod faults;
mod limits;
mod maps;
mod text;
mod values;

pub use arrays::*;
pub use faults::*;
pub use limits::*;
pub use maps::*;
pub use text::*;
pub use values::*;

use crate::heap::Error;
use crate::layout::Layout;
use crate::machine::Machine;
use crate::op::{Input, Loc, Num, Repr, Slot, Use};
use crate::raw::{Addr, Ptr};
use crate::stop::{Location, Trap};
use crate::value;

type Run = dyn Fn(&Machine, Addr) -> Result<u64, Trap>;

pub struct Service {
    run: Box<Run>,
    /// Every slot of the frame that `run` touches. Native code keeps the others in registers.
    pub uses: Vec<(Slot, Use)>,
}

/// A value that a service is given.
#[derive(Clone, Copy)]
pub struct Argument {
    pub at: Input,
    pub layout: Ptr<Layout>,
}

impl Service {
    /// `run` gets the frame, and gives the bits of its result.
    fn giving(run: impl Fn(&Machine, Addr) -> Result<u64, Trap> + 'static) -> Self {
        Self { run: Box::new(run), uses: Vec::new() }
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

    #[inline(always)]
    pub fn run(&self, machine: &Machine, frame: Addr) -> Result<u64, Trap> {
        (self.run)(machine, frame)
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
            Some(Num::Int(int)) => value::int_from_bits(bits, int),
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
