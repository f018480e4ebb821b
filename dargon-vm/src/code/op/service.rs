//! Services: the ops that are too large for a handler of their own, and become a call of a Rust function.

use dgm_format::{FormatSpec, FunctionId, Passing};

use super::{Input, Loc, Relation, Slot};
use crate::base::raw::Ptr;
use crate::base::stop::Location;
use crate::base::streams::Stream;
use crate::code::coverage::Counter;
use crate::code::debug::Probe;
use crate::values::heap::{Expectation, Words};
use crate::values::layout::{Layout, Owned};

/// A value that a service is given.
#[derive(Clone, Copy, Debug)]
pub struct Argument {
    pub at: Input,
    pub layout: Ptr<Layout>,
}

#[derive(Clone, Copy, Debug)]
pub enum Part {
    Key,
    Value,
}

/// What a write through a missing key starts from.
#[derive(Clone, Debug)]
pub enum Filler {
    /// A constant's slots.
    Shared(Words),
    Fresh,
    /// The value's type has no default.
    Nothing,
}

/// The way from a variable to a part of it. It leads nowhere if that part is missing, or lies in a shared object.
#[derive(Clone, Debug)]
pub struct Route {
    pub root: Loc,
    /// How many slots the variable has, if it is in the frame.
    pub width: u32,
    pub hops: Box<[Hop]>,
}

/// Offsets are in slots.
#[derive(Clone, Copy, Debug)]
pub enum Hop {
    /// To a part of a value that lies inline.
    Within(u32),
    /// To the address that the slot holds.
    Reference,
    /// Goes on only if a wrapper's first slot is as expected.
    Case(Expectation),
    Field(u32),
    Element(Argument),
    Entry(Argument),
}

/// The arguments are side by side at `first`, and the result takes their place.
#[derive(Clone, Debug)]
pub struct NativeCall {
    pub function: FunctionId,
    pub first: Slot,
    pub params: Box<[(Passing, Ptr<Layout>)]>,
    pub result: Ptr<Layout>,
    pub origin: Option<Ptr<Location>>,
}

impl NativeCall {
    /// How many slots the arguments of these parameters take.
    #[inline(always)]
    pub fn slots_of(params: &[(Passing, Ptr<Layout>)]) -> u32 {
        params.iter().map(|(passing, layout)| if *passing == Passing::Value { layout.width } else { 1 }).sum()
    }
}

/// Unless it says otherwise, a service only borrows its operands. What it *gives* is one slot, which goes
/// to the `to` of its op; a wider result is written at its own `to`. `origin` is for the errors that it makes.
#[derive(Debug)]
#[rustfmt::skip]
pub enum Service {
    /// These three count the calls that are under way.
    EnterCall,
    CheckDepth,
    LeaveCall,
    CountLine(Counter),
    /// Only the interpreter runs code that has these.
    Probe(Probe),

    Default { to: Slot, layout: Ptr<Layout> },
    /// Gives a cell, which takes over the slots at `from`.
    NewBlock { layout: Ptr<Layout>, from: Slot },
    /// Takes over the value at `from`.
    Replace { at: Loc, from: Slot, layout: Ptr<Layout> },
    /// Leaves null in place of each object there that has another owner too.
    Vacate { route: Route, owned: Box<[Owned]> },
    /// Gives the address that the route leads to, or null.
    Locate { route: Route },
    Convert { to: Slot, from: Slot, source: Ptr<Layout>, result: Ptr<Layout>, origin: Ptr<Location> },
    /// Traps unless a union holds one of the members of `fewer`.
    CheckMembers { at: Loc, union: Ptr<Layout>, fewer: Ptr<Layout> },
    /// Gives whether a counted loop, whose step is not known in advance, has a first pass.
    EntersLoop { counter: Argument, limit: Argument, step: Argument },
    /// Gives the guarded address.
    Guard { at: Loc, expectation: Expectation },
    Unguard { address: Slot, expectation: Expectation },
    Native(NativeCall),
    /// Gives whether the relation holds. Only strings and tuples are ordered here.
    Compare { relation: Relation, left: Argument, right: Argument },
    /// Gives the number beside the first of these constant strings that the subject equals, or 0.
    Select { subject: Argument, texts: Box<[(u64, u64)]> },
    /// See `Intrinsic::Precedes`. The type has `Layout::sort_keys`.
    Precedes { left: Argument, right: Argument },

    Fault { message: Argument },
    /// Notes where an error is thrown.
    Stamp { error: Slot, origin: Ptr<Location> },
    /// Ends the program with an error that nothing can handle.
    Abort { error: Slot },
    /// Gives a new ticket.
    Ticket,
    /// Comes right before a call that an `Escape` with this ticket is to end.
    Await { ticket: Slot },
    /// Comes right after that call, whose result is the payload of the fallible at `at`, and completes it.
    Rescue { at: Slot, layout: Ptr<Layout> },
    /// Like `Abort`, but it ends only the call that awaits the ticket, if there is one.
    Escape { error: Slot, ticket: Slot },
    ReportError { error: Argument },

    Concat { parts: Box<[Argument]>, text: Ptr<Layout> },
    /// The amounts, if there are any, replace the width and then the precision.
    Format { value: Argument, amounts: Box<[Argument]>, spec: FormatSpec, text: Ptr<Layout> },
    SliceText { string: Argument, first: Argument, last: Argument },
    /// Gives an address that holds the character until the next look-up; or null.
    FindChar { string: Loc, index: Argument },
    AppendText { string: Loc, tail: Argument },
    /// Appends to the string or array in `head`, which is about to be stored at `destination`. If that
    /// is its only other owner, both go on with the longer one, and nothing is copied.
    AppendBack { destination: Loc, head: Slot, tail: Argument },
    Print { stream: Stream, value: Argument, ending: &'static str },

    /// Takes over the elements, which are side by side at `from`.
    NewArray { layout: Ptr<Layout>, from: Slot, count: usize },
    Fill { layout: Ptr<Layout>, len: Argument, value: Argument },
    SliceArray { array: Argument, first: Argument, last: Argument },
    AppendArray { array: Loc, tail: Argument },
    /// Takes over the value.
    ArrayInsert { array: Loc, index: Argument, value: Argument },
    ArrayRemove { to: Slot, result: Ptr<Layout>, array: Loc, index: Argument, origin: Ptr<Location> },
    /// Replaces an array or a map by `empty`, which is a constant.
    Clear { container: Loc, empty: u64 },

    /// `entries` has each key and then its value.
    NewMap { layout: Ptr<Layout>, entries: Box<[Argument]> },
    /// Gives the address of the value, or null.
    MapFind { map: Loc, key: Argument },
    /// Gives the address of the value.
    MapGet { map: Loc, key: Argument },
    /// Gives the address of the value, for writing.
    MapEntry { map: Loc, key: Argument, filler: Filler },
    /// Takes over the value.
    MapSet { map: Loc, key: Argument, value: Argument },
    MapAdd { to: Slot, result: Ptr<Layout>, map: Loc, key: Argument, value: Argument, origin: Ptr<Location> },
    MapRemove { to: Slot, result: Ptr<Layout>, map: Loc, key: Argument, origin: Ptr<Location> },
    MapNext { map: Argument, cursor: Argument },
    /// Gives the address of a part of the entry at a cursor.
    MapPartAt { map: Argument, cursor: Argument, part: Part },
    /// Gives an array of the keys or of the values.
    MapParts { map: Argument, part: Part, layout: Ptr<Layout> },
}
