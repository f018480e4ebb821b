//! Evaluating expressions, and calling functions.

use std::rc::Rc;

use super::operations::{self, Part};
use super::{Evaluator, Frame, Jump, MOST_CALLS, MOST_SIZE, numbers};
use crate::program::{Callee, Choice, Expression, ExpressionKind, Function, Mode, Place, Step};
use crate::types::Type;
use crate::value::{Closure, Shared, Value};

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
            ExpressionKind::Lambda(function) => Ok(self.close_over(function)),
            ExpressionKind::TopLevelFunction(index) => Ok(Value::Function(self.top_level(*index, None))),
        }
    }

    fn concrete(&self, ty: &Type) -> Type {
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
                error @ Value::Error(_) => Err(Jump::Return(error)),
                value => Ok(value),
            },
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

    pub(super) fn close_over(&self, function: &Rc<Function>) -> Value {
        let Frame { variables, type_argument, .. } = self.frame.clone();
        Value::Function(Closure { function: function.clone(), variables, type_argument })
    }

    fn top_level(&self, index: usize, type_argument: Option<Type>) -> Closure {
        let function = self.program.functions[index].clone();
        Closure { function, variables: self.globals.clone(), type_argument }
    }

    fn call(&mut self, callee: &Callee, arguments: &[Expression]) -> Result<Value, Jump> {
        let Closure { function, mut variables, type_argument } = match callee {
            Callee::TopLevel(index, ty) => self.top_level(*index, ty.as_ref().map(|ty| self.concrete(ty))),
            Callee::Variable(variable) => match &*self.variable(variable).borrow() {
                Value::Function(closure) => closure.clone(),
                other => panic!("{other} is no function"),
            },
        };
        for (parameter, argument) in function.signature.parameters.iter().zip(arguments) {
            let cell = match (&argument.kind, parameter.mode) {
                (ExpressionKind::Read(place), Mode::Reference) => self.variable(&place.root),
                _ => Shared::new(self.value(argument)?.into()),
            };
            variables.push((parameter.id, cell));
        }
        if self.calls.len() == MOST_CALLS {
            return Err(Jump::Excess);
        }
        let caller = std::mem::replace(&mut self.frame, Frame { variables, type_argument, line: 0 });
        self.calls.push(caller.line);
        let ending = self.block(&function.body);
        self.calls.pop();
        self.frame = caller;
        match ending {
            Err(Jump::Return(value)) => Ok(value),
            Err(other) => Err(other),
            Ok(()) => panic!("a function has ended without a result"),
        }
    }
}
