//! Maybes, fallibles and unions: making them, testing them and opening them.

use dgm_format::{Instruction, Label, Operator, TypeId};

use super::Lowering;
use super::paths::{Step, StepKind};
use super::stack::Hold;
use crate::base::raw::Ptr;
use crate::base::stop::Trap;
use crate::code::op::{Access, Input, Loc, Num, Op, Service, Slot, Test};
use crate::values::heap::Expectation;
use crate::values::layout::{Kind, Layout};

impl Lowering<'_> {
    pub(super) fn wrap(&mut self, wrapper: Ptr<Layout>) -> Result<(), Trap> {
        let top = self.below(0);
        let inner = self.peek(0).layout;
        let is_failure = self.flow.failures.contains(&self.pc);
        let (first, offset) = if is_failure { (0, 0) } else { wrapper.wrapping(&inner) };
        if let (Kind::Union(_), Some(boxed)) = (wrapper.kind(), inner.boxed) {
            self.assemble(top, boxed);
        }
        let value = self.peek(0);
        if offset == 0 && wrapper.width == value.layout.width {
            self.state.values[top].layout = wrapper;
            return Ok(());
        }
        // A local's object can be moved only while the value is still in the local.
        let is_moved = !value.layout.is_plain() && self.take_from_local(top);
        let home = self.base(top);
        self.forget(top);
        self.transfer_last(home + offset, value.at, value.layout.width);
        if offset > 0 {
            self.emit(Op::Move { to: home, from: Input::Const(first) });
        } else if matches!(wrapper.kind(), Kind::Fallible(_)) {
            self.pad(home, Input::Slot(home), wrapper.width);
        }
        self.push_result(
            wrapper,
            home,
            if is_moved || value.layout.is_plain() { Hold::Owned } else { value.hold },
        );
        Ok(())
    }

    pub(super) fn unwrap(&mut self) -> Result<(), Trap> {
        let from = self.top_layout();
        let expectation =
            if matches!(from.kind(), Kind::Maybe(..)) { Expectation::NotZero } else { Expectation::Equal(0) };
        self.step(Step { kind: StepKind::Case(expectation, from.payload()), from, to: from.inner() })
    }

    pub(super) fn failure(&mut self) -> Result<(), Trap> {
        let (from, to) = (self.top_layout(), self.program.layout(TypeId::ERROR)?);
        self.step(Step { kind: StepKind::Case(Expectation::NotZero, 0), from, to })
    }

    pub(super) fn narrow(&mut self, to: Ptr<Layout>) -> Result<(), Trap> {
        let from = self.top_layout();
        let kind = match (from.kind(), to.kind()) {
            (Kind::Array(..), _) => StepKind::AnyLength,
            (_, Kind::Union(_)) => StepKind::Members,
            _ if let Some(boxed) = to.boxed => {
                self.step(Step { kind: StepKind::Case(Expectation::Equal(to.tag()), 1), from, to: boxed })?;
                return self.step(Step { kind: StepKind::Field(0), from: boxed, to });
            }
            _ => StepKind::Case(Expectation::Equal(to.tag()), 1),
        };
        self.step(Step { kind, from, to })
    }

    /// Holds if the top value is `none` or an error.
    fn emptiness(&mut self) -> Test {
        let is_zero = Test::holds(self.in_slot(self.below(0)), 0);
        if matches!(self.peek(0).layout.kind(), Kind::Fallible(_)) { is_zero.negate() } else { is_zero }
    }

    pub(super) fn exists(&mut self) -> Result<(), Trap> {
        let test = self.emptiness().negate();
        self.test_result(self.below(0), test)
    }

    pub(super) fn is(&mut self, wanted: Ptr<Layout>) -> Result<(), Trap> {
        let top = self.below(0);
        let tag = self.in_slot(top);
        let Kind::Union(members) = wanted.kind() else {
            return self.test_result(top, Test::holds(tag, wanted.tag()));
        };
        let to = self.scratch(2);
        self.emit(Op::Move { to, from: Input::Const(0) });
        for member in members {
            let (left, right) = (Input::Slot(to).into(), Input::Slot(to + 1).into());
            self.emit(Op::Compare { to: to + 1, test: Test::holds(tag, member.tag()) });
            self.emit(Op::Binary { operator: Operator::Or, num: Num::U64, to, left, right });
        }
        let layout = self.program.layout(TypeId::BOOL)?;
        self.replace_operands(top, layout, to);
        Ok(())
    }

    /// Replaces the top wrapper by its payload, which it is known to have.
    fn open(&mut self) {
        let (slot, layout) = (self.in_slot(self.below(0)), self.peek(0).layout);
        self.shrink_top(layout.inner(), slot + layout.payload());
    }

    pub(super) fn or_else(&mut self, target: Label) {
        let is_empty = self.emptiness();
        self.when(is_empty, |this| {
            let top = this.below(0);
            if matches!(this.peek(0).layout.kind(), Kind::Maybe(..)) {
                drop(this.forget(top))
            } else {
                this.discard(top)
            }
            this.go_to(this.flow.block_at(target));
        });
        self.open();
    }

    pub(super) fn catch(&mut self, target: Label) -> Result<(), Trap> {
        self.open_or(|this| this.go_to(this.flow.block_at(target)))
    }

    pub(super) fn try_open(&mut self) -> Result<(), Trap> {
        self.open_or(Self::throw)
    }

    /// Opens a fallible. `failed` gets its error on the stack, and must end the path.
    fn open_or(&mut self, failed: impl FnOnce(&mut Self)) -> Result<(), Trap> {
        let (has_failed, error) = (self.emptiness(), self.program.layout(TypeId::ERROR)?);
        self.when(has_failed, |this| {
            let slot = this.in_slot(this.below(0));
            this.shrink_top(error, slot);
            failed(this);
        });
        self.open();
        Ok(())
    }

    pub(super) fn lookup(&mut self) -> Result<(), Trap> {
        let (first, container) = (self.below(1), self.peek(1));
        let item = self.item_of(container.layout)?;
        let address = self.find(first, item);
        self.maybe_at(first, address, item, |this, from, layout| {
            this.fetch(first, from, layout, container.hold)
        })
    }

    /// Makes a maybe of the item at an address that may be null, unless it would be opened at once.
    /// `take` replaces the values from `first` on by what it is shown.
    pub(super) fn maybe_at(
        &mut self,
        first: usize,
        address: Slot,
        item: Ptr<Layout>,
        take: impl FnOnce(&mut Self, Loc, Ptr<Layout>),
    ) -> Result<(), Trap> {
        let (is_missing, found) = (Test::holds(address, 0), Loc::Via(address, 0));
        if let Some(&Instruction::OrElse(target)) = self.following() {
            self.pc += 1;
            self.when(is_missing, |this| {
                this.discard(first);
                this.go_to(this.flow.block_at(target));
            });
            take(self, found, item);
            return Ok(());
        }
        let maybe = self.program.catalog.types.maybe(item.ty);
        let maybe = self.program.layout(maybe)?;
        let to = self.result_slot(first, maybe.width);
        let side = self.when(is_missing, |this| {
            this.pad(to, Input::Const(0), maybe.width);
            this.current
        });
        self.load(to + maybe.payload(), found, &item);
        if maybe.payload() > 0 {
            self.emit(Op::Move { to, from: Input::Const(1) });
        }
        self.rejoin(side);
        take(self, Loc::Frame(to), maybe);
        Ok(())
    }

    /// Gives a slot with the address of what the top value indexes, or null.
    fn find(&mut self, container: usize, item: Ptr<Layout>) -> Slot {
        let (loc, index) = (Loc::Frame(self.in_slot(container)), self.peek(0));
        let to = self.scratch(1);
        match self.state.values[container].layout.kind() {
            Kind::Array(..) => self.element_address(to, loc, item, container + 1, Access::Probe),
            Kind::Str => {
                self.emit(Op::service(Some(to), Service::FindChar { string: loc, index: index.argument() }))
            }
            _ => self.emit(Op::service(Some(to), Service::MapFind { map: loc, key: index.argument() })),
        }
        to
    }
}
