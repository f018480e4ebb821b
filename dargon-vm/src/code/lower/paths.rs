//! Following a path: from a variable or a value, step by step, to somewhere in memory.

use dgm_format::{Length, LocalKind, Variable};

use super::emit::BODY;
use super::stack::{Place, Value};
use super::{Lowering, unverified};
use crate::base::raw::Ptr;
use crate::base::stop::Trap;
use crate::code::op::{Access, Element, Filler, Input, Loc, Num, Op, Repr, Service, Slot};
use crate::code::site::{FaultDetail, Undo};
use crate::values::heap::Expectation;
use crate::values::layout::{Kind, Layout};

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub kind: StepKind,
    pub from: Ptr<Layout>,
    pub to: Ptr<Layout>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StepKind {
    /// To the field at this offset.
    Field(u32),
    /// By the value at this index of the stack.
    Index(usize),
    /// Into a wrapper whose first slot must be as expected, to its payload at this offset.
    Case(Expectation, u32),
    /// To a union of fewer members.
    Members,
    /// To the same array as a `T[]`.
    AnyLength,
}

impl Step {
    /// Whether it goes into an object.
    pub fn is_indirect(&self) -> bool {
        match self.kind {
            StepKind::Field(_) => self.from.is_pointer(),
            kind => matches!(kind, StepKind::Index(_)),
        }
    }

    pub fn is_map_entry(&self) -> bool {
        matches!(self.from.kind(), Kind::Map(..))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Read,
    /// Each object on the way is made unique.
    Write,
    /// Like `Write`, for a reference that other names could disturb: each object is pinned too.
    Pass,
    /// Like `Pass`, where the pins outlast the instruction.
    Bind,
}

impl Lowering<'_> {
    /// Where a variable's value is. It may use the slot `pointer`.
    pub(super) fn root(&mut self, variable: Variable, pointer: Slot) -> Result<(Loc, Ptr<Layout>), Trap> {
        let local = match variable {
            Variable::Local(local) => local,
            Variable::Global(global) => {
                let (flag, layout) = self.program.globals.get(global).ok_or_else(unverified)?;
                // Lowering comes at the first call, when most globals have their values for good.
                let is_set = self.program.stays_set(global);
                if is_set {
                    self.program.assumed_globals.insert(global);
                }
                let will_be_set = self.around.ready.contains(&global) && self.state.scope.handler.is_none();
                if !is_set && !will_be_set {
                    let name = &self.program.catalog.globals[global].header.symbol;
                    self.check_not_zero(
                        Loc::Global(flag),
                        format!("`{name}` is used before its line has run"),
                    );
                }
                return Ok((Loc::Global(flag + 1), layout));
            }
        };
        let (slot, layout) = (self.locals[local].slot, self.locals[local].layout);
        let loc = match self.locals[local].kind {
            LocalKind::Const | LocalKind::Var => Loc::Frame(slot),
            LocalKind::Reference => Loc::Via(slot, 0),
            LocalKind::SharedVar => Loc::Via(slot, BODY),
            LocalKind::SharedReference => {
                let name = &self.code.locals[local].name;
                self.check_not_zero(
                    Loc::Via(slot, BODY),
                    format!("the reference `{name}` is used after its scope has ended"),
                );
                self.emit(Op::Load { to: pointer, from: Loc::Via(slot, BODY), repr: Repr::U64 });
                Loc::Via(pointer, 0)
            }
        };
        Ok((loc, layout))
    }

    /// Follows some of a place's first steps, with its marker's slot for the pointer.
    pub(super) fn walk(&mut self, place: &Place, steps: &[Step], purpose: Purpose) -> Result<Loc, Trap> {
        let pointer = self.state.values[place.marker].home;
        let mut loc = self.root(place.root, pointer)?.0;
        for step in steps {
            loc = self.follow(loc, step, pointer, purpose)?;
        }
        Ok(loc)
    }

    /// Makes a reference, and gives its slot. What protects it is added to `transient`.
    pub(super) fn refer(&mut self, place: &Place, purpose: Purpose) -> Result<Slot, Trap> {
        let pointer = self.state.values[place.marker].home;
        // Up to the last object, its pin keeps each case as it is.
        let pinned = place.steps.iter().rposition(Step::is_indirect).map_or(0, |last| last + 1);
        let mut loc = self.walk(place, &place.steps[..pinned], purpose)?;
        for step in &place.steps[pinned..] {
            let inner = self.follow(loc, step, pointer, purpose)?;
            match (step.kind, step.from.kind()) {
                (StepKind::AnyLength, Kind::Array(_, Length::Fixed(len))) => {
                    self.guard(loc, Expectation::Length(*len), purpose);
                }
                (StepKind::Case(expectation, _), _) if purpose != Purpose::Write => {
                    self.guard(loc, expectation, purpose)
                }
                _ => {}
            }
            loc = inner;
        }
        if let Loc::Via(slot, 0) = loc {
            return Ok(slot);
        }
        self.emit(Op::Address { to: pointer, of: loc, slots: place.layout.width });
        Ok(pointer)
    }

    pub(super) fn guard(&mut self, loc: Loc, expectation: Expectation, purpose: Purpose) {
        let slot = self.holding_slot(purpose);
        self.emit(Op::service(Some(slot), Service::Guard { at: loc, expectation }));
        self.state.transient.push(Undo::Unguard(slot, expectation));
    }

    fn holding_slot(&mut self, purpose: Purpose) -> Slot {
        if purpose == Purpose::Bind { self.spare_slots(1) } else { self.call_slot(1) }
    }

    fn pin(&mut self, at: Loc, purpose: Purpose) -> Slot {
        let to = self.holding_slot(purpose);
        self.emit(Op::Pin { to, at });
        self.state.transient.push(Undo::Unpin(to));
        to
    }

    pub(super) fn follow(
        &mut self,
        loc: Loc,
        step: &Step,
        pointer: Slot,
        purpose: Purpose,
    ) -> Result<Loc, Trap> {
        Ok(match step.kind {
            StepKind::Field(offset) if !step.from.is_pointer() => loc.offset(offset),
            StepKind::Field(offset) => Loc::Via(self.enter(loc, pointer, purpose), BODY + offset),
            StepKind::Index(index) => self.follow_index(loc, step, index, pointer, purpose)?,
            StepKind::Case(expectation, offset) => {
                let (bits, negated) =
                    if let Expectation::Equal(bits) = expectation { (bits, false) } else { (0, true) };
                self.emit_with_detail(
                    Op::Check { at: loc, bits, negated },
                    FaultDetail::Case { held: step.from, wanted: step.to },
                );
                loc.offset(offset)
            }
            StepKind::Members => {
                self.serve(Service::CheckMembers { at: loc, union: step.from, fewer: step.to });
                loc
            }
            StepKind::AnyLength => loc,
        })
    }

    /// Gives a slot that holds the object whose pointer is at `loc`.
    pub(super) fn enter(&mut self, loc: Loc, pointer: Slot, purpose: Purpose) -> Slot {
        match (purpose, loc) {
            (Purpose::Read, Loc::Frame(slot)) => return slot,
            (Purpose::Read, _) => self.load_slot(pointer, loc, Repr::Object),
            (Purpose::Write, _) => self.emit(Op::Unique { to: pointer, at: loc }),
            (Purpose::Pass | Purpose::Bind, _) => return self.pin(loc, purpose),
        }
        pointer
    }

    fn follow_index(
        &mut self,
        loc: Loc,
        step: &Step,
        index: usize,
        pointer: Slot,
        purpose: Purpose,
    ) -> Result<Loc, Trap> {
        match (step.from.kind(), purpose) {
            (Kind::Str, _) => {
                let (index, detail) = self.position_operand(index);
                self.emit_with_detail(Op::CharAt { to: pointer, string: loc, index }, detail);
                return Ok(Loc::Frame(pointer));
            }
            (Kind::Array(..), Purpose::Read) => {
                self.element_address(pointer, loc, step.to, index, Access::Read)
            }
            (Kind::Array(..), Purpose::Write) => {
                self.element_address(pointer, loc, step.to, index, Access::Write)
            }
            (Kind::Array(..), _) => {
                let array = Loc::Frame(self.pin(loc, purpose));
                self.element_address(pointer, array, step.to, index, Access::Read);
            }
            (_, Purpose::Read) => {
                let service = Service::MapGet { map: loc, key: self.state.values[index].argument() };
                self.emit(Op::service(Some(pointer), service));
            }
            (_, Purpose::Write) => self.entry_address(pointer, loc, step.to, index)?,
            _ => {
                // A pinned map takes no new key, so the entry comes first.
                let entry = self.scratch(1);
                self.entry_address(entry, loc, step.to, index)?;
                self.pin(loc, purpose);
                self.transfer(pointer, Input::Slot(entry), 1);
            }
        }
        Ok(Loc::Via(pointer, 0))
    }

    pub(super) fn element_address(
        &mut self,
        to: Slot,
        array: Loc,
        element: Ptr<Layout>,
        index: usize,
        access: Access,
    ) {
        let (index, detail) = self.position_operand(index);
        let element = Element { array, index, stride: element.size };
        self.emit_with_detail(Op::ElementAddress { to, element, access }, detail);
    }

    fn entry_address(&mut self, to: Slot, map: Loc, value: Ptr<Layout>, key: usize) -> Result<(), Trap> {
        let filler = if !self.program.catalog.has_default(value.ty) {
            Filler::Nothing
        } else if self.program.shares_default(&value) {
            Filler::Shared(self.program.shared_default(self.heap, value)?.words().into())
        } else {
            Filler::Fresh
        };
        let service = Service::MapEntry { map, key: self.state.values[key].argument(), filler };
        self.emit(Op::service(Some(to), service));
        Ok(())
    }

    /// An index whose bits, taken as a `uint64`, are out of range whenever it is.
    pub(super) fn position_operand(&mut self, index: usize) -> (Input, FaultDetail) {
        let Value { layout, at, .. } = self.state.values[index];
        let Some(Num::Int(int)) = Num::of(&layout) else { return (at, FaultDetail::Text("".into())) };
        if int.is_signed() && int.bits() < 32 {
            let (from, to) = (self.in_slot(index), self.scratch(2) + 1);
            self.emit(Op::Convert { to, from, source: Num::Int(int), target: Num::I64 });
            return (Input::Slot(to), FaultDetail::Integer(dgm_format::IntType::I64));
        }
        let fits = !matches!(at, Input::Const(bits) if bits > u64::from(u32::MAX));
        (if fits { at } else { Input::Slot(self.bring_home(index)) }, FaultDetail::Integer(int))
    }
}
