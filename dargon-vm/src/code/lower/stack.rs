//! The operand stack as lowering sees it, and who owns what is on it.

use dgm_format::{LocalId, Variable};

use super::Lowering;
use super::paths::Step;
use crate::base::raw::Ptr;
use crate::code::instance::Instance;
use crate::code::op::{Argument, Input, Loc, Op, Slot};
use crate::code::site::{Scope, Undo};
use crate::values::layout::Layout;

#[derive(Clone, Default)]
pub struct State {
    pub values: Vec<Value>,
    pub places: Vec<Place>,
    /// The locals that own or pin something, or are references, in order.
    pub held: Vec<LocalId>,
    /// Those of them that will not be used again, but that something still borrows from.
    pub dying: Vec<LocalId>,
    /// What the current instruction holds besides its operands.
    pub transient: Vec<Undo>,
    pub scope: Scope,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Value {
    pub layout: Ptr<Layout>,
    /// The slots that it has on the stack. Homes ascend, perhaps with gaps.
    pub home: Slot,
    /// Where it is now: at home, in a local, or (if it is one slot wide) nowhere yet.
    pub at: Input,
    pub hold: Hold,
    /// Which function it is, if that is known.
    pub function: Option<Ptr<Instance>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Hold {
    /// It is at home, and owns its objects if it has any.
    Owned,
    /// It is right only while this variable stays as it is.
    Borrowed(Variable),
    /// It is borrowed from something that cannot change.
    Constant,
}

impl Value {
    pub fn is_at_home(&self) -> bool {
        self.at == Input::Slot(self.home)
    }

    pub fn argument(self) -> Argument {
        Argument { at: self.at, layout: self.layout }
    }

    pub fn owns_object(&self) -> bool {
        self.hold == Hold::Owned && !self.layout.is_plain()
    }

    pub fn undos(self) -> impl Iterator<Item = Undo> {
        let count = if self.hold == Hold::Owned { self.layout.owned.len() } else { 0 };
        (0..count).map(move |index| Undo::Release(self.layout.owned[index].shifted(self.home)))
    }
}

/// A place stands in `values` as a marker, with its indexes after it. The marker's slot holds the
/// address while the path is followed.
#[derive(Clone)]
pub struct Place {
    pub marker: usize,
    pub indexes: usize,
    pub root: Variable,
    pub steps: Vec<Step>,
    pub layout: Ptr<Layout>,
}

impl Lowering<'_> {
    /// The index of the value that has `depth` others above it.
    pub(super) fn below(&self, depth: usize) -> usize {
        self.state.values.len() - 1 - depth
    }

    pub(super) fn peek(&self, depth: usize) -> Value {
        self.state.values[self.below(depth)]
    }

    pub(super) fn argument(&self, depth: usize) -> Argument {
        self.peek(depth).argument()
    }

    pub(super) fn arguments_from(&self, first: usize) -> Vec<Argument> {
        self.state.values[first..].iter().map(|value| value.argument()).collect()
    }

    /// The first slot that the values before `index` leave free.
    pub(super) fn base(&self, index: usize) -> Slot {
        match index.checked_sub(1).map(|before| self.state.values[before]) {
            Some(value) => value.home + value.layout.width,
            // Deferred code runs while the function's result is on the stack.
            None if self.state.scope.handler.is_some() => self.stack_start + self.result.width,
            None => self.stack_start,
        }
    }

    /// Free slots above the stack, good until the next push.
    pub(super) fn scratch(&mut self, width: u32) -> Slot {
        let top = self.base(self.state.values.len());
        self.out.frame_slots = self.out.frame_slots.max(top + width);
        top
    }

    /// Where to put a result that replaces the values from `first` on: over them, unless they must
    /// still be released.
    pub(super) fn result_slot(&mut self, first: usize, width: u32) -> Slot {
        let top = self.scratch(width);
        if self.state.values[first..].iter().any(Value::owns_object) { top } else { self.base(first) }
    }

    pub(super) fn push(&mut self, layout: Ptr<Layout>, at: Input, hold: Hold) {
        let home = self.scratch(layout.width);
        self.state.values.push(Value { layout, home, at, hold, function: None });
    }

    /// Pushes what an op has left at `home`, unless it is nothing.
    pub(super) fn push_result(&mut self, layout: Ptr<Layout>, home: Slot, hold: Hold) {
        self.out.frame_slots = self.out.frame_slots.max(home + layout.width);
        let hold = if layout.is_plain() { Hold::Owned } else { hold };
        if layout.width > 0 {
            self.state.values.push(Value { layout, home, at: Input::Slot(home), hold, function: None });
        }
    }

    /// Pops the values from `first` on, which something has taken over.
    pub(super) fn forget(&mut self, first: usize) -> Vec<Value> {
        while self.state.places.pop_if(|place| place.marker >= first).is_some() {}
        self.state.values.split_off(first)
    }

    /// Pops and releases the values from `first` on.
    pub(super) fn discard(&mut self, first: usize) {
        for value in self.forget(first) {
            value.undos().for_each(|undo| self.undo(undo));
        }
    }

    /// Replaces the values from `first` on by the owned result at `home`.
    pub(super) fn replace_operands(&mut self, first: usize, layout: Ptr<Layout>, home: Slot) {
        self.discard(first);
        self.push_result(layout, home, Hold::Owned);
    }

    /// The place that ends just before the value at `end`.
    pub(super) fn place_ending_at(&self, end: usize) -> Option<usize> {
        let index = self.state.places.iter().rposition(|place| place.marker < end)?;
        let place = &self.state.places[index];
        (place.marker + place.indexes + 1 == end).then_some(index)
    }

    /// Where the value or place that ends just before `end` starts.
    pub(super) fn item_before(&self, end: usize) -> usize {
        self.place_ending_at(end).map_or(end - 1, |place| self.state.places[place].marker)
    }

    pub(super) fn drop_item(&mut self) {
        self.discard(self.item_before(self.state.values.len()));
    }

    pub(super) fn duplicate(&mut self) {
        let value = self.peek(0);
        self.push(
            value.layout,
            value.at,
            if value.hold == Hold::Owned { Hold::Constant } else { value.hold },
        );
        if value.is_at_home() {
            self.bring_home(self.below(0));
        }
        if value.hold == Hold::Owned {
            self.own(self.below(0));
        }
    }

    pub(super) fn swap(&mut self) {
        let lower = self.peek(1);
        let home = self.scratch(lower.layout.width);
        self.state.values.remove(self.below(1));
        self.state.values.push(lower);
        self.move_home(self.below(0), home);
    }

    /// Gives a value other slots, and takes it along if it is at home.
    pub(super) fn move_home(&mut self, index: usize, home: Slot) {
        let value = self.state.values[index];
        self.out.frame_slots = self.out.frame_slots.max(home + value.layout.width);
        self.state.values[index].home = home;
        if value.is_at_home() {
            self.bring_home(index);
        }
    }

    /// Puts a value's bits in its own slots, and gives the first.
    pub(super) fn bring_home(&mut self, index: usize) -> Slot {
        let Value { layout, home, at, .. } = self.state.values[index];
        self.transfer(home, at, layout.width);
        let value = &mut self.state.values[index];
        value.at = Input::Slot(home);
        if layout.is_plain() {
            value.hold = Hold::Owned;
        }
        home
    }

    /// Any slot where the value is.
    pub(super) fn in_slot(&mut self, index: usize) -> Slot {
        match self.state.values[index].at {
            Input::Slot(slot) => slot,
            Input::Const(_) => self.bring_home(index),
        }
    }

    /// Makes a value independent of all else, and gives its home.
    pub(super) fn own(&mut self, index: usize) -> Slot {
        let value = self.state.values[index];
        if value.hold == Hold::Owned || value.layout.is_plain() || self.take_from_local(index) {
            self.bring_home(index);
        } else {
            self.share(value.home, value.at, &value.layout);
        }
        self.state.values[index] = Value { at: Input::Slot(value.home), hold: Hold::Owned, ..value };
        value.home
    }

    /// Makes a value ready for an op to take over, and gives where it is.
    pub(super) fn give(&mut self, index: usize) -> Input {
        let value = self.state.values[index];
        if value.layout.is_plain() { value.at } else { Input::Slot(self.own(index)) }
    }

    /// Copies a value to `to`, and makes the copy an owner.
    pub(super) fn share(&mut self, to: Slot, from: Input, layout: &Layout) {
        if let (true, Input::Slot(from)) = (layout.is_pointer(), from) {
            let from = if from == to { self.unload(to) } else { Loc::Frame(from) };
            return self.emit(Op::Share { to, from });
        }
        self.transfer(to, from, layout.width);
        let held = self.state.transient.len();
        for owned in &layout.owned {
            let slot = to + owned.offset;
            self.emit(if owned.tagged {
                Op::ShareTagged { tag: slot - 1 }
            } else {
                Op::Share { to: slot, from: Loc::Frame(slot) }
            });
            // Sharing the next object can trap.
            self.state.transient.extend(layout.owns_several.then_some(Undo::Release(owned.shifted(to))));
        }
        self.state.transient.truncate(held);
    }

    /// If a value is all or a part of a local that nothing else needs, the local gives it up.
    pub(super) fn take_from_local(&mut self, index: usize) -> bool {
        let value = self.state.values[index];
        let (Hold::Borrowed(Variable::Local(local)), false) = (value.hold, value.is_at_home()) else {
            return false;
        };
        self.state.values[index].hold = Hold::Constant;
        let is_free = self.state.dying.contains(&local)
            && !self.locals[local].undos.is_empty()
            && !self.is_relied_on(local);
        self.state.values[index].hold = value.hold;
        if is_free {
            self.stop_holding(local);
            if let (true, Input::Slot(slot)) = (self.locals[local].layout.owns_several, value.at) {
                self.release_outside(self.locals[local].undos.clone(), slot, &value.layout);
            }
        }
        is_free
    }

    /// Lets go of all that a tuple holds, but for its part at `slot`, which lives on by itself.
    pub(super) fn release_outside(
        &mut self,
        undos: impl IntoIterator<Item = Undo>,
        slot: Slot,
        part: &Layout,
    ) {
        for undo in undos {
            if !matches!(undo, Undo::Release(owned) if (slot..slot + part.width).contains(&owned.offset)) {
                self.undo(undo);
            }
        }
    }

    /// Owns each value that is borrowed from a variable that is about to change.
    pub(super) fn secure(&mut self, changes: impl Fn(&Self, Variable) -> bool) {
        for index in 0..self.state.values.len() {
            if matches!(self.state.values[index].hold, Hold::Borrowed(root) if changes(self, root)) {
                self.own(index);
            }
        }
    }

    /// Comes before any write through `root`.
    pub(super) fn prepare_to_write(&mut self, root: Variable) {
        self.refuse_copy(root);
        let is_aliased = self.is_aliased(root);
        self.secure(|this, other| other == root || is_aliased && this.is_aliased(other));
        self.sweep();
    }

    /// Moves the values from `first` on next to each other, and gives the first slot.
    pub(super) fn pack(&mut self, first: usize) -> Slot {
        for index in first..self.state.values.len() {
            self.move_home(index, self.base(index));
            self.bring_home(index);
        }
        self.base(first)
    }
}
