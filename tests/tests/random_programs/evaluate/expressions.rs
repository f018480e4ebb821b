//! Evaluating expressions.

use super::operations::{self, Part};
use super::{Evaluator, Jump, MOST_SIZE, numbers};
use crate::program::{Choice, Expression, ExpressionKind, Place, Step};
use crate::types::Type;
use crate::value::Value;

impl Evaluator<'_> {
    pub(super) fn value(&mut self, expression: &Expression) -> Result<Value, Jump> {
        let expression = expression.actual();
        self.burn_fuel()?;
        let result = self.compute(expression).and_then(|value| match value.size() {
            ..=MOST_SIZE => Ok(value),
            _ => Err(Jump::Excess),
        });
        match (result, &expression.fallback) {
            (Err(jump), Some(fallback)) if self.tames(&jump, &expression.tamed) => self.value(fallback),
            (result, _) => result,
        }
    }

    pub(super) fn holds(&mut self, condition: &Expression) -> Result<bool, Jump> {
        Ok(self.value(condition)? == Value::Bool(true))
    }

    fn compute(&mut self, expression: &Expression) -> Result<Value, Jump> {
        let ty = self.concrete(&expression.ty);
        match &expression.kind {
            ExpressionKind::Literal(value) if ty.is_number() => self.check(numbers::convert(value, &ty)),
            ExpressionKind::Literal(value) => Ok(value.clone()),
            ExpressionKind::Read(place) => self.read(place).and_then(|found| self.check(found)),
            ExpressionKind::Apply(operation, operands) => {
                let operands =
                    operands.iter().map(|operand| self.value(operand)).collect::<Result<_, _>>()?;
                self.check(operations::apply(operation, operands, &ty))
            }
            ExpressionKind::Choose(choice, operands) => self.choose(*choice, operands),
            ExpressionKind::Call(callee, arguments) => self.call(callee, arguments),
            ExpressionKind::Precomputed(inner) => self.value(inner),
            ExpressionKind::Lambda(function) => Ok(self.close_over(function)),
            ExpressionKind::TopLevelFunction(index) => Ok(Value::Function(self.top_level(*index, None))),
        }
    }

    pub(super) fn concrete(&self, ty: &Type) -> Type {
        ty.substitute(self.frame.type_argument.as_ref())
    }

    /// The variable is looked at only after every index is known.
    fn read(&mut self, place: &Place) -> Result<Result<Value, String>, Jump> {
        let path = self.path(place)?;
        Ok(operations::read(&self.variable(&place.root).borrow(), &path))
    }

    pub(super) fn path(&mut self, place: &Place) -> Result<Vec<Part>, Jump> {
        let part = |(step, _): &(Step, Type)| match step {
            Step::Field(at) => Ok(Part::Field(*at)),
            Step::Index(index) => self.value(index).map(Part::Index),
        };
        place.steps.iter().map(part).collect()
    }

    fn choose(&mut self, choice: Choice, operands: &[Expression]) -> Result<Value, Jump> {
        let first = &operands[0];
        match choice {
            Choice::And => Ok(Value::Bool(self.holds(first)? && self.holds(&operands[1])?)),
            Choice::Or => Ok(Value::Bool(self.holds(first)? || self.holds(&operands[1])?)),
            Choice::If => {
                self.holds(first).and_then(|holds| self.value(&operands[if holds { 1 } else { 2 }]))
            }
            Choice::OrElse => self.probe(first)?.map_or_else(|| self.value(&operands[1]), Ok),
            Choice::Exists => Ok(Value::Bool(self.probe(first)?.is_some())),
            Choice::Try => match self.value(first)? {
                error @ Value::Error(_) => Err(self.throw(error)),
                value => Ok(value),
            },
            Choice::OrThrow if self.holds(first)? => self.value(&operands[1]),
            Choice::OrThrow => {
                self.value(&operands[2]).and_then(|message| Err(self.throw(Value::Error(message.plain()))))
            }
        }
    }

    /// A missing element counts as `none`.
    fn probe(&mut self, subject: &Expression) -> Result<Option<Value>, Jump> {
        let found = match &subject.actual().kind {
            ExpressionKind::Read(place) => self.read(place)?.ok(),
            _ => Some(self.value(subject)?),
        };
        Ok(found.filter(|value| !matches!(value, Value::None | Value::Error(_))))
    }
}
