//! Which slots of the frame an op reads and writes.

use dgm_format::Operator;

use super::{
    Access, Argument, Element, Exit, Hop, Input, Loc, NativeCall, Op, Operand, Repr, Route, Service, Slot,
    Step, Test,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Use {
    /// As `U64` where only its bits matter.
    Read(Repr),
    /// It is read, and may get another value of the same type, even if the op then traps.
    Change,
    /// It takes the op's result, after all else.
    Write,
}

pub type Uses = Vec<(Slot, Use)>;

const BITS: Use = Use::Read(Repr::U64);

impl Loc {
    fn note_use(self, slots: u32, how: Use, uses: &mut Uses) {
        match self {
            Self::Frame(first) => uses.extend((first..first + slots).map(|slot| (slot, how))),
            Self::Via(pointer, _) => uses.push((pointer, BITS)),
            Self::Global(_) => {}
        }
    }
}

#[derive(Default)]
struct Notes(Uses);

impl Notes {
    fn at(mut self, at: Loc, slots: u32, how: Use) -> Self {
        at.note_use(slots, how, &mut self.0);
        self
    }

    fn read(self, operand: impl Into<Operand>, repr: Repr) -> Self {
        match operand.into() {
            Operand::Input(Input::Slot(slot)) => self.at(Loc::Frame(slot), 1, Use::Read(repr)),
            Operand::Input(Input::Const(_)) => self,
            Operand::Field(pointer, _) => self.bits(pointer, 1),
        }
    }

    fn bits(self, first: Slot, slots: u32) -> Self {
        self.at(Loc::Frame(first), slots, BITS)
    }

    fn write(self, first: Slot, slots: u32) -> Self {
        self.at(Loc::Frame(first), slots, Use::Write)
    }

    fn arguments<'a>(self, arguments: impl IntoIterator<Item = &'a Argument>) -> Self {
        arguments.into_iter().fold(self, |notes, argument| match argument.at {
            Input::Slot(slot) => notes.bits(slot, argument.layout.width),
            Input::Const(_) => notes,
        })
    }

    fn change(self, at: Loc) -> Self {
        self.at(at, 1, Use::Change)
    }

    fn route(self, route: &Route, how: Use) -> Self {
        let keys = route.hops.iter().filter_map(|hop| match hop {
            Hop::Element(key) | Hop::Entry(key) => Some(key),
            _ => None,
        });
        self.at(route.root, route.width, how).arguments(keys)
    }

    fn test(self, test: Test) -> Self {
        self.read(test.left, test.num.repr()).read(test.right, test.num.repr())
    }

    fn element(self, element: Element, how: Use) -> Self {
        self.at(element.array, 1, how).read(element.index, Repr::U64)
    }
}

impl Op {
    /// What is reached through an address is left out, as is the frame of a callee.
    pub fn uses(&self) -> Uses {
        use Op::*;
        let notes = Notes::default();
        let notes = match *self {
            Move { to, from } => notes.read(from, Repr::U64).write(to, 1),
            Load { to, from, repr } => notes.at(from, 1, Use::Read(repr)).write(to, 1),
            Store { to, from, repr } => notes.read(from, repr).at(to, 1, Use::Write),
            Copy { to, from, slots } => notes.at(from, slots, BITS).at(to, slots, Use::Write),
            Pad { to, first, slots } => notes.read(first, Repr::U64).write(to, slots),
            Address { to, of, .. } => notes.at(of, 0, BITS).write(to, 1),
            Check { at, .. } => notes.at(at, 1, BITS),
            Self::Step => notes,

            Binary { operator: Operator::Shl | Operator::Shr, to, left, right, .. } => {
                notes.read(left, Repr::U64).read(right, Repr::U64).write(to, 1)
            }
            Binary { num, to, left, right, .. } => {
                notes.read(left, num.repr()).read(right, num.repr()).write(to, 1)
            }
            Update { num, at, right, .. } => notes.at(at, 1, Use::Change).read(right, num.repr()),
            Negate { num, to, from } | Convert { to, from, source: num, .. } => {
                notes.read(Input::Slot(from), num.repr()).write(to, 1)
            }
            Math { num, to, left, right, .. } => {
                notes.read(Input::Slot(left), num.repr()).read(Input::Slot(right), num.repr()).write(to, 1)
            }
            ToChar { to, from, .. } => notes.bits(from, 1).write(to, 1),
            Compare { to, test } => notes.test(test).write(to, 1),

            ElementAddress { to, element, access: Access::Write } => {
                notes.element(element, Use::Change).write(to, 1)
            }
            ElementAddress { to, element, .. } | LoadElement { to, element, .. } => {
                notes.element(element, BITS).write(to, 1)
            }
            StoreElement { element, from, repr } => notes.element(element, Use::Change).read(from, repr),
            Append { array, from, size } => notes.at(array, 1, Use::Change).bits(from, size.div_ceil(8)),
            CharAt { to, string, index } => notes.at(string, 1, BITS).read(index, Repr::U64).write(to, 1),
            AppendChar { string, from } => notes.at(string, 1, Use::Change).read(from, Repr::U32),

            New { to, from, slots, .. } => notes.bits(from, slots).write(to, 1),
            Share { to, from } => notes.at(from, 1, BITS).write(to, 1),
            ShareTagged { tag } => notes.bits(tag, 1).at(Loc::Frame(tag + 1), 1, Use::Change),
            Release { slot } | Unpin { slot } => notes.bits(slot, 1),
            ReleaseTagged { tag } => notes.bits(tag, 2),
            Replace { at, from } => notes.at(at, 1, Use::Change).bits(from, 1),
            Unique { to, at } | Pin { to, at } | Pop { to, array: at, .. } => {
                notes.at(at, 1, Use::Change).write(to, 1)
            }

            Call { to, slots, frame, link, .. } | Invoke { to, slots, frame, link } => {
                notes.bits(frame, link).write(to, slots)
            }
            Service { to, frame, ref service } => {
                let notes =
                    Notes(service.notes().0.into_iter().map(|(slot, how)| (frame + slot, how)).collect());
                to.into_iter().fold(notes, |notes, to| notes.write(to, 1))
            }
        };
        notes.0
    }
}

impl Service {
    /// Every slot that it touches. Machine code keeps the others in registers.
    fn notes(&self) -> Notes {
        use Service::*;
        let notes = Notes::default();
        match self {
            EnterCall | CheckDepth | LeaveCall | Ticket => notes,
            CountLine(_) | Probe(_) => notes,

            Default { to, layout } => notes.write(*to, layout.width),
            NewBlock { layout, from } => notes.bits(*from, layout.body().map_or(0, |body| body.slots)),
            Replace { at, from, layout } => {
                notes.at(*at, layout.width, Use::Change).bits(*from, layout.width)
            }
            Vacate { route, .. } => notes.route(route, Use::Change),
            Locate { route } => notes.route(route, BITS),
            Convert { to, from, source, result, .. } => {
                notes.bits(*from, source.width).write(*to, result.width)
            }
            CheckMembers { at, .. } => notes.at(*at, 1, BITS),
            EntersLoop { counter, limit, step } => notes.arguments([counter, limit, step]),
            Guard { at, .. } => notes.at(*at, 0, BITS),
            Unguard { address: slot, .. } | Abort { error: slot } => notes.bits(*slot, 1),
            Native(call) => notes
                .bits(call.first, NativeCall::slots_of(&call.params))
                .write(call.first, call.result.width),
            Compare { left, right, .. } | Precedes { left, right } => notes.arguments([left, right]),
            Await { ticket } => notes.bits(*ticket, 1),
            Rescue { at, layout } => {
                notes.at(Loc::Frame(at + 1), layout.width - 1, Use::Change).write(*at, 1)
            }
            Escape { error, ticket } => notes.bits(*error, 1).bits(*ticket, 1),
            Stamp { error, .. } => notes.change(Loc::Frame(*error)),
            Fault { message: value }
            | ReportError { error: value }
            | Print { value, .. }
            | Select { subject: value, .. }
            | MapParts { map: value, .. } => notes.arguments([value]),

            Format { value, amounts, .. } => notes.arguments([value]).arguments(amounts),
            Concat { parts: values, .. } | NewMap { entries: values, .. } => notes.arguments(values),
            SliceText { string: whole, first, last } | SliceArray { array: whole, first, last } => {
                notes.arguments([whole, first, last])
            }
            FindChar { string: at, index: key } | MapFind { map: at, key } | MapGet { map: at, key } => {
                notes.at(*at, 1, BITS).arguments([key])
            }
            AppendText { string: at, tail: value }
            | AppendArray { array: at, tail: value }
            | MapEntry { map: at, key: value, .. } => notes.change(*at).arguments([value]),
            AppendBack { destination, head, tail } => {
                notes.change(*destination).change(Loc::Frame(*head)).arguments([tail])
            }

            NewArray { layout, from, count } => notes.bits(*from, *count as u32 * layout.inner().width),
            Fill { len, value, .. } => notes.arguments([len, value]),
            ArrayInsert { array: at, index: key, value } | MapSet { map: at, key, value } => {
                notes.change(*at).arguments([key, value])
            }
            ArrayRemove { to, result, array: at, index: key, .. }
            | MapRemove { to, result, map: at, key, .. } => {
                notes.change(*at).arguments([key]).write(*to, result.width)
            }
            Clear { container, .. } => notes.change(*container),
            MapAdd { to, result, map, key, value, .. } => {
                notes.change(*map).arguments([key, value]).write(*to, result.width)
            }
            MapNext { map, cursor } | MapPartAt { map, cursor, .. } => notes.arguments([map, cursor]),
        }
    }
}

impl Exit {
    pub fn uses(&self) -> Uses {
        let notes = Notes::default();
        let notes = match *self {
            Self::Branch { test, .. } => notes.test(test),
            Self::Step { step: Step { num, counter, limit, step, step_num }, .. } => notes
                .read(Input::Slot(counter), num.repr())
                .at(Loc::Frame(counter), 1, Use::Change)
                .read(limit, num.repr())
                .read(step, step_num.repr()),
            Self::Return { from: Input::Slot(from), slots, .. } => notes.bits(from, slots),
            Self::Cleanup { link, .. } => notes.write(link, 1),
            Self::Resume { link } => notes.bits(link, 1),
            Self::Jump(_) | Self::Return { .. } | Self::Never => notes,
        };
        notes.0
    }
}
