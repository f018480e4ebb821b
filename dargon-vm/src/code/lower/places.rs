//! Building places, and reading and writing them.

use dgm_format::{Length, Operator, Variable};

use super::paths::{Purpose, Step, StepKind};
use super::stack::{Hold, Place, Value};
use super::{Lowering, unverified};
use crate::base::raw::Ptr;
use crate::base::stop::Trap;
use crate::code::op::{Access, Input, Loc, Num, Op, Repr, Service};
use crate::values::heap::Expectation;
use crate::values::layout::{Kind, Layout};

impl Lowering<'_> {
    pub(super) fn place(&mut self, root: Variable) -> Result<(), Trap> {
        let layout = match root {
            Variable::Local(local) => self.locals[local].layout,
            Variable::Global(global) => self.program.globals.get(global).ok_or_else(unverified)?.1,
        };
        let marker = self.word_layout()?;
        self.push(marker, Input::Const(0), Hold::Constant);
        self.state.places.push(Place { marker: self.below(0), indexes: 0, root, steps: Vec::new(), layout });
        Ok(())
    }

    /// The layout of the value or place that ends just before `end`.
    pub(super) fn item_layout(&self, end: usize) -> Ptr<Layout> {
        self.place_ending_at(end)
            .map_or(self.state.values[end - 1].layout, |place| self.state.places[place].layout)
    }

    pub(super) fn top_layout(&self) -> Ptr<Layout> {
        self.item_layout(self.state.values.len())
    }

    pub(super) fn field(&mut self, name: &str) -> Result<(), Trap> {
        let from = self.top_layout();
        let field = from.fields().iter().find(|field| field.name == name).ok_or_else(unverified)?;
        self.step(Step { kind: StepKind::Field(field.offset), from, to: field.layout })
    }

    pub(super) fn index(&mut self) -> Result<(), Trap> {
        let from = self.item_layout(self.below(0));
        let to = self.item_of(from)?;
        self.step(Step { kind: StepKind::Index(self.below(0)), from, to })
    }

    /// What indexing a container gives.
    pub(super) fn item_of(&mut self, container: Ptr<Layout>) -> Result<Ptr<Layout>, Trap> {
        match container.kind() {
            Kind::Str => self.program.layout(dgm_format::TypeId::CHAR),
            _ => Ok(container.inner()),
        }
    }

    /// Adds a step to the top place, or takes it from the top value.
    pub(super) fn step(&mut self, step: Step) -> Result<(), Trap> {
        let indexes = usize::from(matches!(step.kind, StepKind::Index(_)));
        let end = self.state.values.len() - indexes;
        if let Some(place) = self.place_ending_at(end) {
            let place = &mut self.state.places[place];
            place.steps.push(step);
            (place.indexes, place.layout) = (place.indexes + indexes, step.to);
            return if step.to.width == 0 { self.read() } else { Ok(()) };
        }
        let (from, pointer) = (Loc::Frame(self.in_slot(end - 1)), self.scratch(1));
        match self.follow(from, &step, pointer, Purpose::Read)? {
            Loc::Frame(slot) if !step.is_indirect() => {
                if matches!(step.kind, StepKind::Field(_)) {
                    self.release_outside(self.peek(0).undos(), slot, &step.to);
                }
                self.shrink_top(step.to, slot);
            }
            loc => self.fetch(end - 1, loc, step.to, self.state.values[end - 1].hold),
        }
        Ok(())
    }

    /// Replaces the top value by the part of it that is at `slot`, which has any object of its.
    pub(super) fn shrink_top(&mut self, layout: Ptr<Layout>, slot: u32) {
        let whole = self.forget(self.below(0))[0];
        if whole.is_at_home() {
            self.push_result(layout, slot, whole.hold);
        } else if layout.width > 0 {
            self.push(layout, Input::Slot(slot), whole.hold);
        }
    }

    /// Replaces the values from `first` on by what is at `loc`, inside something held as `hold`.
    pub(super) fn fetch(&mut self, first: usize, loc: Loc, layout: Ptr<Layout>, hold: Hold) {
        let to = self.result_slot(first, layout.width);
        self.load(to, loc, &layout);
        if hold == Hold::Owned {
            self.share(to, Input::Slot(to), &layout);
        }
        self.discard(first);
        self.push_result(layout, to, hold);
    }

    pub(super) fn read(&mut self) -> Result<(), Trap> {
        let place = self.state.places.last().cloned().ok_or_else(unverified)?;
        if let (Variable::Global(global), []) = (place.root, &place.steps[..])
            && let Some(bits) = self.program.settled_bits(global)
        {
            self.discard(place.marker);
            self.push(place.layout, Input::Const(bits), Hold::Constant);
            return Ok(());
        }
        let hold = Hold::Borrowed(place.root);
        match self.walk(&place, &place.steps, Purpose::Read)? {
            Loc::Frame(slot) if slot < self.stack_start && place.layout.width > 0 => {
                self.discard(place.marker);
                self.push(place.layout, Input::Slot(slot), hold);
            }
            loc => self.fetch(place.marker, loc, place.layout, hold),
        }
        Ok(())
    }

    /// The last place, made ready to be written.
    pub(super) fn target(&mut self) -> Result<Place, Trap> {
        let place = self.state.places.last().cloned().ok_or_else(unverified)?;
        self.prepare_to_write(place.root);
        Ok(place)
    }

    pub(super) fn write(&mut self) -> Result<(), Trap> {
        self.give(self.below(0));
        let place = self.target()?;
        match place.steps.split_last() {
            Some((Step { kind: StepKind::Index(key), from, .. }, around))
                if matches!(from.kind(), Kind::Map(..)) =>
            {
                let map = self.walk(&place, around, Purpose::Write)?;
                self.serve(Service::MapSet {
                    map,
                    key: self.state.values[*key].argument(),
                    value: self.argument(0),
                });
                self.forget(self.below(0));
            }
            _ => {
                let loc = self.walk_to_write(&place)?;
                self.assign(loc, place.layout, place.root);
            }
        }
        self.finish_write(&place);
        Ok(())
    }

    fn walk_to_write(&mut self, place: &Place) -> Result<Loc, Trap> {
        let loc = self.walk(place, &place.steps, Purpose::Write)?;
        let mut views = place.steps.iter().rev().take_while(|step| step.kind == StepKind::AnyLength);
        if let Some(Kind::Array(_, Length::Fixed(len))) = views.by_ref().last().map(|step| step.from.kind()) {
            self.guard(loc, Expectation::Length(*len), Purpose::Write);
        }
        Ok(loc)
    }

    fn finish_write(&mut self, place: &Place) {
        self.undo_transient();
        self.call_slots.reset();
        self.discard(place.marker);
    }

    /// Pops a value that is ready to be taken over, and puts it in place of the one at `loc`.
    pub(super) fn assign(&mut self, loc: Loc, layout: Ptr<Layout>, root: Variable) {
        let top = self.below(0);
        let is_unwatched = !self.is_aliased(root) && self.state.transient.is_empty();
        match loc {
            Loc::Frame(slot) if is_unwatched || layout.is_plain() && !layout.has_cases => {
                layout
                    .owned
                    .iter()
                    .for_each(|owned| self.undo(crate::code::site::Undo::Release(owned.shifted(slot))));
                self.transfer_last(slot, self.peek(0).at, layout.width);
            }
            _ if layout.is_pointer() => {
                let from = self.in_slot(top);
                self.emit(Op::Replace { at: loc, from });
            }
            _ if !layout.is_plain() || layout.has_cases && !is_unwatched => {
                let from = self.in_slot(top);
                self.serve(Service::Replace { at: loc, from, layout });
            }
            _ if layout.width == 1 => self.store_slot(loc, self.peek(0).at, Repr::of(&layout)),
            _ => {
                let from = Loc::Frame(self.in_slot(top));
                self.emit(Op::Copy { to: loc, from, slots: layout.width });
            }
        }
        self.forget(top);
    }

    fn store_slot(&mut self, to: Loc, from: Input, repr: Repr) {
        if let Some(op) = self.last_op()
            && let Op::ElementAddress { to: address, element, access: Access::Write } = *op
            && to == Loc::Via(address, 0)
            && element.stride == repr.size()
        {
            *op = Op::StoreElement { element, from, repr };
        } else {
            self.emit(Op::Store { to, from, repr });
        }
    }

    pub(super) fn update(&mut self, operator: Operator) -> Result<(), Trap> {
        let place = self.state.places.last().cloned().ok_or_else(unverified)?;
        let (top, layout) = (self.below(0), place.layout);
        // A number is read before it is written, so it may stay borrowed from the same variable.
        let right = self.peek(0);
        if layout.is_plain() {
            self.state.values[top].hold = Hold::Constant;
        }
        self.prepare_to_write(place.root);
        if layout.is_plain() {
            self.state.values[top] = Value { hold: right.hold, ..self.peek(0) };
        }
        let loc = self.walk_to_write(&place)?;
        match (Num::of(&layout), loc) {
            _ if !layout.is_plain() => self.append(loc, layout, top),
            (_, Loc::Frame(slot)) => self.arithmetic(operator, layout, slot, Input::Slot(slot), top),
            (Some(num), _)
                if !num.is_small() && matches!(operator, Operator::Add | Operator::Sub | Operator::Mul) =>
            {
                self.emit(Op::Update { operator, num, at: loc, right: self.peek(0).at });
            }
            _ => {
                let (slot, repr) = (self.scratch(1), Repr::of(&layout));
                self.emit(Op::Load { to: slot, from: loc, repr });
                self.arithmetic(operator, layout, slot, Input::Slot(slot), top);
                self.emit(Op::Store { to: loc, from: Input::Slot(slot), repr });
            }
        }
        self.finish_write(&place);
        Ok(())
    }

    /// Adds a copy of the value at `index` of the stack to the string or array at `loc`.
    pub(super) fn append(&mut self, loc: Loc, layout: Ptr<Layout>, index: usize) {
        let tail = self.state.values[index];
        match (layout.kind(), tail.layout.kind()) {
            (Kind::Str, Kind::Char) => self.emit(Op::AppendChar { string: loc, from: tail.at }),
            (Kind::Str, _) => self.serve(Service::AppendText { string: loc, tail: tail.argument() }),
            _ => self.serve(Service::AppendArray { array: loc, tail: tail.argument() }),
        }
    }
}
