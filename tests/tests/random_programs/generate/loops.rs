//! The forms of loops.

use dgm_format::Operator;

use super::Generator;
use super::places::length;
use super::types::is_simple;
use crate::program::{
    Block, Choice, Expression, ExpressionKind, Mode, Operation, Place, StatementKind, Variable,
};
use crate::types::{INT, Type};
use crate::value::Value;

impl Generator {
    fn loop_body(&mut self) -> Block {
        self.scope.loops += 1;
        let mut body = self.block();
        if self.scope.loops > 1 && self.rng.bool() {
            let jump =
                self.pick(&[StatementKind::Stop, StatementKind::Skip])(self.rng.usize(1..self.scope.loops));
            let test = StatementKind::If(self.expression(&Type::Bool, 1), vec![jump.into()], Block::new());
            body.insert(self.rng.usize(..=body.len()), test.into());
        }
        body
    }

    pub(super) fn count(&mut self) -> StatementKind {
        let sequence = self.variable(|variable| variable.ty.is_sequence()).filter(|_| self.rng.bool());
        let ty =
            self.type_where(|ty| matches!(ty, Type::Int(_))).filter(|_| sequence.is_none()).unwrap_or(INT);
        let step = self.pick(&[1, 1, 1, 1, -1, -1, 2, -3]);
        let mut ends = match (&sequence, &ty) {
            (Some(sequence), _) => {
                [Expression::integer(self.pick(&[1, 1, 1, 1, 0, 2]), &INT), length(sequence)]
            }
            (_, Type::Int(int)) if !self.one_in(3) => {
                let (low, span) = (self.integer(int.range()), self.pick(&[0, 1, 2, 3, 4, 5, 30]));
                [low, (low + span).min(*int.range().end())].map(|end| Expression::integer(end, &ty))
            }
            _ => [self.operand(&ty, 1), self.operand(&ty, 1)],
        };
        if step < 0 {
            ends.reverse();
        }
        let step = if self.one_in(8) { self.expression(&INT, 0) } else { Expression::integer(step, &INT) };
        let ([first, last], counter) = (ends, self.declare(&ty, Mode::Const));
        self.scope.cursors.extend(sequence.map(|sequence| (counter.clone(), sequence)));
        StatementKind::Count { counter, bounds: [first, last, step].into(), body: self.loop_body() }
    }

    pub(super) fn each(&mut self) -> Option<StatementKind> {
        let ty = self.type_where(|ty| ty.is_sequence() || matches!(ty, Type::Map(..)))?;
        let collection = self.expression(&ty, 1);
        let (key, value) = match &ty {
            Type::Map(key, value) => (&**key, &**value),
            Type::List(element) | Type::Fixed(element, _) => (&INT, &**element),
            _ => (&INT, &Type::Char),
        };
        let (key, value) = (self.binding(key, Mode::Const), self.binding(value, Mode::Const));
        if let ExpressionKind::Read(Place { root, steps }) = &collection.kind
            && steps.is_empty()
            && ty.is_sequence()
        {
            self.scope.cursors.push((key.clone(), root.clone()));
        }
        Some(StatementKind::Each { key, value, collection, body: self.loop_body() })
    }

    pub(super) fn while_loop(&mut self, countdown: &Variable) -> StatementKind {
        let mut condition = has_passes(countdown);
        if self.rng.bool() {
            condition =
                Expression::choose(Choice::And, [condition, self.expression(&Type::Bool, 2)], &Type::Bool);
        }
        let body = std::iter::once(count_down(countdown).into()).chain(self.loop_body()).collect();
        StatementKind::While { tests_first: self.rng.bool(), condition, body }
    }

    /// Adds its declaration to `before`.
    pub(super) fn countdown(&mut self, before: &mut Block) -> Variable {
        let passes = Expression::integer(self.rng.i128(1..6), &INT);
        let countdown = self.declare(&INT, Mode::Countdown);
        before.push(StatementKind::Declare(countdown.clone(), passes).into());
        countdown
    }

    /// Adds the function to `before`.
    pub(super) fn walk_a_function(&mut self, before: &mut Block) -> Option<StatementKind> {
        let item = self.type_where(is_simple)?;
        let maybe = Type::Maybe(item.clone().into());
        let result = if self.scope.can_throw() && !self.one_in(4) {
            Type::Fallible(maybe.clone().into())
        } else {
            maybe.clone()
        };
        let countdown = self.countdown(before);
        let function = self.closure(&[], &result, |this| {
            let end = StatementKind::Return(Expression::new(ExpressionKind::Literal(Value::None), &maybe));
            let mut body = vec![
                StatementKind::If(
                    has_passes(&countdown),
                    vec![count_down(&countdown).into()],
                    vec![end.into()],
                )
                .into(),
            ];
            body.extend(this.body());
            body
        });
        let mode = self.pick(&[Mode::Const, Mode::Var]);
        let next = self.declare(&function.signature.ty(), mode);
        before.push(StatementKind::Define(next.clone(), function).into());
        Some(self.nested(|this| {
            let (key, value) = (this.declare(&INT, Mode::Const), this.binding(&item, Mode::Const));
            StatementKind::Each {
                key,
                value,
                collection: Expression::variable(&next),
                body: this.loop_body(),
            }
        }))
    }
}

fn has_passes(countdown: &Variable) -> Expression {
    let operands = [Expression::variable(countdown), Expression::integer(0, &INT)];
    Expression::apply(Operation::Compare(">"), operands, &Type::Bool)
}

fn count_down(countdown: &Variable) -> StatementKind {
    StatementKind::Assign(Place::whole(countdown), Some(Operator::Sub), Expression::integer(1, &INT))
}
