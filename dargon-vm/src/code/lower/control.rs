//! Branches, counted loops, and the ways out of a block or a function.

use dgm_format::{IntType, Label, LocalId, Variable};

use super::Lowering;
use super::emit::BODY;
use super::stack::Hold;
use crate::code::op::{
    Argument, Exit, Input, Loc, Num, Op, Operand, Relation, Repr, Service, Slot, Step, Test,
};
use crate::values::heap::Error;
use crate::values::layout::Kind;
use crate::values::{int_from_bits, real_from_bits};

impl Lowering<'_> {
    pub(super) fn jump_if(&mut self, target: Label, sense: fn(Test) -> Test) {
        let test = sense(self.pop_condition());
        self.branch(test, target);
    }

    pub(super) fn branch(&mut self, test: Test, target: Label) {
        self.when(test, |this| this.go_to(this.flow.block_at(target)));
    }

    /// A comparison that has just been made is taken back, to become part of the branch.
    fn pop_condition(&mut self) -> Test {
        let top = self.below(0);
        let (slot, is_at_home) = (self.in_slot(top), self.peek(0).is_at_home());
        self.forget(top);
        match self.last_op() {
            Some(&mut Op::Compare { to, test }) if to == slot && is_at_home => {
                self.remove_last_op();
                test
            }
            _ => Test { num: Num::I32, ..Test::holds(slot, 0).negate() },
        }
    }

    pub(super) fn count(&mut self, counter: LocalId, exit: Label) {
        let (first, step) = (self.below(1), self.peek(0));
        let (slot, layout) = (self.locals[counter].slot, self.locals[counter].layout);
        let direction = match (step.at, Num::of(&step.layout)) {
            (Input::Const(bits), Some(Num::Int(int))) => int_from_bits(bits, int) as f64,
            (Input::Const(bits), Some(Num::Real(real))) => real_from_bits(bits, real),
            _ => 0.0,
        };
        let test = if direction.abs() > 0.0 {
            self.forget(first + 1);
            self.push(layout, Input::Slot(slot), Hold::Borrowed(Variable::Local(counter)));
            let (low, high) = if direction > 0.0 { (first + 1, first) } else { (first, first + 1) };
            self.test(Relation::AtMost, low, high).negate()
        } else {
            let (counter, to) = (Argument { at: Input::Slot(slot), layout }, self.base(first));
            self.emit(Op::service(
                Some(to),
                Service::EntersLoop { counter, limit: self.argument(1), step: step.argument() },
            ));
            Test::holds(to, 0)
        };
        self.forget(first);
        self.branch(test, exit);
    }

    pub(super) fn next(&mut self, counter: LocalId, body: Label) {
        self.prepare_to_write(Variable::Local(counter));
        let (first, step) = (self.below(1), self.peek(0));
        let num = Num::of(&self.locals[counter].layout).unwrap_or(Num::I32);
        let small_step = match (step.at, step.layout.kind()) {
            (Input::Const(bits), Kind::Int(int)) => i32::try_from(int_from_bits(bits, *int)).ok(),
            _ => None,
        };
        let (step, step_num) = match small_step {
            Some(step) => (Input::Const(i64::from(step) as u64), Num::Int(IntType::I64)),
            None => (Input::Slot(self.in_slot(first + 1)), Num::of(&step.layout).unwrap_or(num)),
        };
        let step = Step { num, counter: self.locals[counter].slot, limit: self.peek(1).at, step, step_num };
        self.forget(first);
        self.fork(
            |then, otherwise| Exit::Step { step, then, otherwise },
            |this| this.go_to(this.flow.block_at(body)),
        );
    }

    pub(super) fn leave(&mut self, target: Label) {
        self.discard(0);
        if self.run_cleanups(Some(target)).is_continue() {
            self.go_to(self.flow.block_at(target));
        }
    }

    pub(super) fn resume(&mut self) {
        self.let_go_of_all();
        let link = self.state.scope.handler.map_or(0, |handler| self.out.cleanups[handler].link);
        self.end_block(Exit::Resume { link });
    }

    fn let_go_of_all(&mut self) {
        while let Some(&local) = self.state.held.last() {
            self.let_go(local);
        }
    }

    pub(super) fn ret(&mut self) {
        match self.result.kind() {
            Kind::Void => {
                self.discard(0);
                self.push(self.result, Input::Const(0), Hold::Constant);
            }
            Kind::Fallible(inner) if inner.width == 0 => self.push_result_bits(0),
            _ => {}
        }
        self.return_top();
    }

    fn push_result_bits(&mut self, bits: u64) {
        let home = self.scratch(1);
        self.emit(Op::Move { to: home, from: Input::Const(bits) });
        self.push_result(self.result, home, Hold::Owned);
    }

    /// Leaves the function with the top value as its result.
    pub(super) fn return_top(&mut self) {
        let top = self.below(0);
        let has_cleanups = self.state.scope.cleanup.is_some();
        if !has_cleanups {
            self.keep_only(|_| false);
        }
        if has_cleanups || !(self.result.is_plain() || self.take_from_local(top)) {
            self.own(top);
        }
        let result = self.forget(top)[0];
        self.discard(0);
        let mut from = result.at;
        if has_cleanups {
            let home = self.base(0);
            self.transfer(home, from, self.result.width);
            self.push_result(self.result, home, Hold::Owned);
            from = Input::Slot(home);
            if self.run_cleanups(None).is_break() {
                return;
            }
        } else if let Some(&mut Op::Move { to, from: source }) = self.last_op()
            && from == Input::Slot(to)
            && result.is_at_home()
            && result.layout.width == 1
        {
            self.remove_last_op();
            from = source;
        }
        self.let_go_of_all();
        self.count_return();
        self.end_block(Exit::Return { from, slots: self.result.width, repr: Repr::of(&self.result) });
    }

    pub(super) fn throw(&mut self) {
        let top = self.below(0);
        let error = self.own(top);
        self.stamp(error);
        if self.aborts_on_error() {
            return self.serve(Service::Abort { error });
        }
        self.probe_throw(error);
        self.forget(top);
        self.pad(error, Input::Slot(error), self.result.width);
        self.push_result(self.result, error, Hold::Owned);
        self.return_top();
    }

    pub(super) fn aborts_on_error(&self) -> bool {
        // A test ends as a program does, which cancels its tasks. Returning would wait for them.
        let is_test =
            self.program.catalog.functions[self.instance.callee.function].role == dgm_format::Role::Test;
        is_test || self.state.scope.handler.is_some() || !matches!(self.result.kind(), Kind::Fallible(_))
    }

    /// Notes where an error is thrown. One that is only passed on has that already.
    pub(super) fn stamp(&mut self, error: Slot) {
        let (Some(origin), field) = (self.own_origin(), BODY + Error::ORIGIN) else { return };
        if matches!(self.last_op(), Some(&mut Op::New { to, .. }) if to == error) {
            return self.emit(Op::Store {
                to: Loc::Via(error, field),
                from: Input::Const(origin.bits()),
                repr: Repr::U64,
            });
        }
        let side = self.when(Test { left: Operand::Field(error, field), ..Test::holds(error, 0) }, |this| {
            this.serve(Service::Stamp { error, origin });
            this.current
        });
        self.rejoin(side);
    }

    pub(super) fn fault(&mut self) {
        self.serve(Service::Fault { message: self.argument(0) });
    }
}
