//! Lowered code: what lowering makes of portable bytecode, and what the interpreter encodes.
//!
//! It is still stack code, but the depth of the stack is known everywhere, so each operand has
//! become the slot where it lies: on the stack, or in the local that it was loaded from.
//!
//! ```text
//! a frame: [ parameters | return address, caller's frame | locals | spare | operand stack ]
//! ```
//!
//! A callee's frame starts at its first argument on the caller's operand stack.

mod service;
mod slots;
mod uses;

use dgm_format::{IntType, Operator, RealType};

pub use self::service::{Argument, Filler, Hop, NativeCall, Part, Route, Service};
pub use self::uses::{Use, Uses};
use crate::base::raw::Ptr;
use crate::code::instance::Instance;
use crate::code::intrinsic::Intrinsic;
use crate::code::site::SiteId;
use crate::values::layout::{Kind, Layout};

/// Counted from the start of the frame.
pub type Slot = u32;
pub type BlockId = usize;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Input {
    Slot(Slot),
    Const(u64),
}

/// What arithmetic and comparisons can read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operand {
    Input(Input),
    /// Like `Loc::Via`; the offset is below `MAX_OFFSET`.
    Field(Slot, u32),
}

impl Operand {
    pub const MAX_OFFSET: u32 = 1 << 13;
}

impl From<Input> for Operand {
    fn from(input: Input) -> Self {
        Self::Input(input)
    }
}

/// Somewhere in memory. Offsets are in slots.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Loc {
    Frame(Slot),
    /// At an offset from the address in a slot.
    Via(Slot, u32),
    Global(u32),
}

impl Loc {
    pub fn offset(self, slots: u32) -> Self {
        match self {
            Self::Frame(slot) => Self::Frame(slot + slots),
            Self::Via(pointer, offset) => Self::Via(pointer, offset + slots),
            Self::Global(offset) => Self::Global(offset + slots),
        }
    }
}

/// How a one-slot value is moved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Repr {
    U8,
    U16,
    U32,
    U64,
    F32,
    F64,
    /// A pointer that owns an object, or is null. No store of a number can change one.
    Object,
}

impl Repr {
    pub fn of(layout: &Layout) -> Self {
        match (layout.kind(), layout.size) {
            _ if layout.is_pointer() => Self::Object,
            (Kind::Real(RealType::F32), _) => Self::F32,
            (Kind::Real(RealType::F64), _) => Self::F64,
            (_, 1) => Self::U8,
            (_, 2) => Self::U16,
            (_, 4) => Self::U32,
            _ => Self::U64,
        }
    }

    pub fn size(self) -> u32 {
        [1, 2, 4, 8, 4, 8, 8][self as usize]
    }

    /// The type that takes the bits as they are.
    pub fn num(self) -> Num {
        match self {
            Self::U8 => Num::Int(IntType::U8),
            Self::U16 => Num::Int(IntType::U16),
            Self::U32 => Num::U32,
            Self::U64 | Self::Object => Num::U64,
            Self::F32 => Num::Real(RealType::F32),
            Self::F64 => Num::Real(RealType::F64),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Num {
    Int(IntType),
    Real(RealType),
}

impl Num {
    pub const I32: Self = Self::Int(IntType::I32);
    pub const I64: Self = Self::Int(IntType::I64);
    pub const U32: Self = Self::Int(IntType::U32);
    /// Also stands for the bits of any slot.
    pub const U64: Self = Self::Int(IntType::U64);

    pub fn of(layout: &Layout) -> Option<Self> {
        match *layout.kind() {
            Kind::Int(int) => Some(Self::Int(int)),
            Kind::Real(real) => Some(Self::Real(real)),
            _ => None,
        }
    }

    /// Arithmetic on these is rare, so its handlers take slots only.
    pub fn is_small(self) -> bool {
        matches!(self, Self::Int(int) if int.bits() < 32)
    }

    pub fn repr(self) -> Repr {
        match self {
            Self::Int(int) => [Repr::U8, Repr::U16, Repr::U32, Repr::U64][int.bits().ilog2() as usize - 3],
            Self::Real(RealType::F32) => Repr::F32,
            Self::Real(RealType::F64) => Repr::F64,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Equal,
    Less,
    AtMost,
}

/// `num` is `int`, `int64`, `uint64` or a real. At most one operand is a constant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Test {
    pub relation: Relation,
    pub negated: bool,
    pub num: Num,
    pub left: Operand,
    pub right: Operand,
}

impl Test {
    pub fn holds(slot: Slot, bits: u64) -> Self {
        let (left, right) = (Input::Slot(slot).into(), Input::Const(bits).into());
        Self { relation: Relation::Equal, negated: false, num: Num::U64, left, right }
    }

    /// Whether it has the form in which a wrapper's case is tested.
    pub fn is_case(self) -> bool {
        matches!(
            self,
            Self { relation: Relation::Equal, num: Num::U64, right: Operand::Input(Input::Const(_)), .. }
        )
    }

    pub fn negate(self) -> Self {
        Self { negated: !self.negated, ..self }
    }
}

/// An array's element. A constant index fits in 32 bits.
#[derive(Clone, Copy, Debug)]
pub struct Element {
    /// Where the array's pointer is.
    pub array: Loc,
    pub index: Input,
    /// In bytes.
    pub stride: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Access {
    Read,
    /// Makes the array unique first.
    Write,
    /// Gives null instead of a fault.
    Probe,
}

/// An op that traps has changed nothing: it has not written its result nor taken its operands.
#[derive(Debug)]
pub enum Op {
    Move {
        to: Slot,
        from: Input,
    },
    Load {
        to: Slot,
        from: Loc,
        repr: Repr,
    },
    Store {
        to: Loc,
        from: Input,
        repr: Repr,
    },
    /// The ranges may overlap.
    Copy {
        to: Loc,
        from: Loc,
        slots: u32,
    },
    /// Writes `first`, and zeros after it.
    Pad {
        to: Slot,
        first: Input,
        slots: u32,
    },
    Address {
        to: Slot,
        of: Loc,
        slots: u32,
    },
    /// Traps, with its site's detail, unless the slot has these bits (or, negated, has not).
    Check {
        at: Loc,
        bits: u64,
        negated: bool,
    },
    /// Takes one from `Meter::steps_left`, or traps with `Meter::reached` if that is 0.
    Step,

    /// A shift's count is taken as a `uint64`.
    Binary {
        operator: Operator,
        num: Num,
        to: Slot,
        left: Operand,
        right: Operand,
    },
    /// Adds, subtracts or multiplies in place; not for small numbers.
    Update {
        operator: Operator,
        num: Num,
        at: Loc,
        right: Input,
    },
    Negate {
        num: Num,
        to: Slot,
        from: Slot,
    },
    /// A function of one argument has it twice.
    Math {
        function: Intrinsic,
        num: Num,
        to: Slot,
        left: Slot,
        right: Slot,
    },
    Convert {
        to: Slot,
        from: Slot,
        source: Num,
        target: Num,
    },
    ToChar {
        to: Slot,
        from: Slot,
        source: IntType,
    },
    Compare {
        to: Slot,
        test: Test,
    },

    ElementAddress {
        to: Slot,
        element: Element,
        access: Access,
    },
    /// Loads from `offset` slots into the element.
    LoadElement {
        to: Slot,
        element: Element,
        offset: u32,
        repr: Repr,
    },
    /// For an element that is a number.
    StoreElement {
        element: Element,
        from: Input,
        repr: Repr,
    },
    /// Takes over the value and adds it to the array.
    Append {
        array: Loc,
        from: Slot,
        size: u32,
    },
    /// Shortens the array, and gives the address of what was its last element; or null.
    Pop {
        to: Slot,
        array: Loc,
        stride: u32,
    },
    CharAt {
        to: Slot,
        string: Loc,
        index: Input,
    },
    AppendChar {
        string: Loc,
        from: Input,
    },

    /// Makes a record, a closure or a cell, which takes over the slots at `from`.
    New {
        to: Slot,
        layout: Ptr<Layout>,
        from: Slot,
        slots: u32,
    },
    /// Copies a pointer, which may be null, and owns it.
    Share {
        to: Slot,
        from: Loc,
    },
    /// Owns the object after a union's tag, if there is one.
    ShareTagged {
        tag: Slot,
    },
    Release {
        slot: Slot,
    },
    ReleaseTagged {
        tag: Slot,
    },
    /// Stores a pointer that it takes over, and releases the old one.
    Replace {
        at: Loc,
        from: Slot,
    },
    /// Gives the object, after making it unique.
    Unique {
        to: Slot,
        at: Loc,
    },
    /// Like `Unique`, and pins it.
    Pin {
        to: Slot,
        at: Loc,
    },
    Unpin {
        slot: Slot,
    },

    /// `link` is the slot of the new frame that takes the return address.
    Call {
        to: Slot,
        slots: u32,
        callee: Ptr<Instance>,
        frame: Slot,
        link: Slot,
    },
    /// Calls the closure that is the new frame's first slot.
    Invoke {
        to: Slot,
        slots: u32,
        frame: Slot,
        link: Slot,
    },
    /// Whatever is too large to be worth a handler of its own. It counts its slots from `frame`.
    Service {
        to: Option<Slot>,
        frame: Slot,
        service: Box<Service>,
    },
}

impl Op {
    pub fn service(to: Option<Slot>, service: Service) -> Self {
        Self::Service { to, frame: 0, service: Box::new(service) }
    }

    /// The first slot and the width of the result, where it could as well be written elsewhere.
    pub fn result(&mut self) -> Option<(&mut Slot, u32)> {
        use Op::*;
        match self {
            Move { to, .. }
            | Load { to, .. }
            | Address { to, .. }
            | Binary { to, .. }
            | Negate { to, .. }
            | Math { to, .. }
            | Convert { to, .. }
            | ToChar { to, .. }
            | Compare { to, .. }
            | ElementAddress { to, .. }
            | LoadElement { to, .. }
            | CharAt { to, .. }
            | New { to, .. }
            | Share { to, .. }
            | Service { to: Some(to), .. } => Some((to, 1)),
            Copy { to: Loc::Frame(to), slots, .. }
            | Pad { to, slots, .. }
            | Call { to, slots, .. }
            | Invoke { to, slots, .. } => Some((to, *slots)),
            _ => None,
        }
    }

    pub fn may_trap(&self) -> bool {
        use Op::*;
        !matches!(
            self,
            Move { .. }
                | Load { .. }
                | Store { .. }
                | Copy { .. }
                | Pad { .. }
                | Address { .. }
                | Compare { .. }
                | Release { .. }
                | ReleaseTagged { .. }
                | Unpin { .. }
        )
    }
}

/// A counted loop's step. A constant step fits in 32 bits, and is for an integer counter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step {
    pub num: Num,
    pub counter: Slot,
    pub limit: Input,
    /// A constant here is an `int64`.
    pub step: Input,
    pub step_num: Num,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Exit {
    Jump(BlockId),
    Branch {
        test: Test,
        then: BlockId,
        otherwise: BlockId,
    },
    Step {
        step: Step,
        then: BlockId,
        otherwise: BlockId,
    },
    Return {
        from: Input,
        slots: u32,
        repr: Repr,
    },
    /// Runs deferred code in this frame, with the return address in `link`, and goes on at `then`.
    Cleanup {
        handler: BlockId,
        link: Slot,
        then: BlockId,
    },
    /// Ends deferred code.
    Resume {
        link: Slot,
    },
    /// Follows an op that always traps.
    Never,
}

impl Exit {
    pub fn targets(&mut self) -> Vec<&mut BlockId> {
        match self {
            Self::Jump(target) | Self::Cleanup { then: target, .. } => vec![target],
            Self::Branch { then, otherwise, .. } | Self::Step { then, otherwise, .. } => {
                vec![then, otherwise]
            }
            _ => Vec::new(),
        }
    }

    pub fn successors(mut self) -> Vec<BlockId> {
        self.targets().into_iter().map(|target| *target).collect()
    }
}

#[derive(Debug)]
pub struct Block {
    pub ops: Vec<(Op, SiteId)>,
    pub exit: (Exit, SiteId),
    /// Blocks are laid out by rank, and those of one rank in the order of their ids.
    pub rank: usize,
}

impl Block {
    /// The rank of code that seldom runs.
    pub const COLD: usize = usize::MAX;
}
