//! Expressions that cannot fault, and values that are likely to find an edge.

use std::rc::Rc;

use super::Generator;
use crate::evaluate::rounded;
use crate::program::{
    Block, Expression, ExpressionKind, Function, Mode, Operation, Signature, StatementKind, Variable,
};
use crate::types::{Constraint, MEMBERS, Type, field_id};
use crate::value::Value;

const REALS: [f64; 12] = [0.0, 0.5, 1.0, -1.0, 2.5, -3.75, 0.1, 127.5, 256.0, 2147483648.0, 1e19, -3e38];
const STRINGS: [&str; 9] = ["", "a", "fig", "12", "-7", "300", "größe", "龍の巣", "a longer piece of text"];
const CHARS: [char; 6] = ['a', 'Z', '7', ' ', 'é', '🐉'];

impl Generator {
    pub(super) fn literal(&mut self, ty: &Type) -> Expression {
        self.construct(ty, Self::literal)
    }

    /// Makes a value from the parts that `part` gives.
    pub(super) fn construct(
        &mut self,
        ty: &Type,
        mut part: impl FnMut(&mut Self, &Type) -> Expression,
    ) -> Expression {
        let literal = |value| Expression::new(ExpressionKind::Literal(value), ty);
        let (operation, parts): (_, Vec<&Type>) = match ty {
            Type::Int(int) => return Expression::integer(self.integer(int.range()), ty),
            Type::Real(real) => return literal(rounded(self.pick(&REALS), *real)),
            Type::Bool => return literal(Value::Bool(self.rng.bool())),
            Type::Enum => return literal(Value::Member(self.rng.usize(..MEMBERS))),
            Type::Char => return literal(Value::Char(self.pick(&CHARS))),
            Type::Str => return literal(Value::Str(self.pick(&STRINGS).into())),
            Type::Parameter(Constraint::Any) => {
                let is_witness = |variable: &Variable| variable.ty == *ty;
                return Expression::variable(&self.variable(is_witness).expect("a parameter has the type"));
            }
            Type::Parameter(_) => return Expression::integer(self.pick(&[0, 1, 2, 3, 7, 100, 127]), ty),
            Type::Function(inputs, result) => {
                let function = self
                    .closure(inputs, result, |this| vec![StatementKind::Return(part(this, result)).into()]);
                return Expression::new(ExpressionKind::Lambda(function), ty);
            }
            Type::Maybe(_) if self.one_in(3) => return literal(Value::None),
            Type::Maybe(inner) | Type::Fallible(inner) => (Operation::Coerce, vec![inner]),
            Type::Union(members) => (Operation::Coerce, vec![&members[self.rng.usize(..members.len())]]),
            Type::List(element) => (Operation::Array, vec![element; self.pick(&[0, 1, 2, 3, 3, 4])]),
            Type::Fixed(element, len) => (Operation::Array, vec![element; *len]),
            Type::Map(key, value) => (Operation::Map, [&**key, value].repeat(self.rng.usize(..3))),
            Type::Record(_, fields) | Type::Tuple(fields) => (Operation::Record, fields.iter().collect()),
        };
        Expression::apply(operation, parts.into_iter().map(|ty| part(self, ty)).collect::<Vec<_>>(), ty)
    }

    /// Its fields are the variables of the same names, where there are such.
    pub(super) fn record_of_namesakes(&mut self, ty: &Type, fields: &[Type], depth: usize) -> Expression {
        let field = |(at, field): (usize, &Type)| match self
            .variable(|it| it.id == field_id(at) && it.ty == *field)
        {
            Some(namesake) => Expression::variable(&namesake),
            None => self.operand(field, depth),
        };
        Expression::apply(Operation::Record, Vec::from_iter(fields.iter().enumerate().map(field)), ty)
    }

    pub(super) fn integer(&mut self, range: std::ops::RangeInclusive<i128>) -> i128 {
        let (least, most) = range.into_inner();
        let value = match self.rng.usize(..12) {
            0 => least + self.rng.i128(0..2),
            1 => most - self.rng.i128(0..2),
            2 => (1 << self.rng.u32(..=most.ilog2())) - self.rng.i128(0..2),
            3 => self.rng.i128(least..=most) >> self.rng.u32(..most.ilog2()),
            4 => self.rng.i128(-4..0),
            _ => self.rng.i128(0..6),
        };
        value.clamp(least, most)
    }

    pub(super) fn closure(
        &mut self,
        inputs: &[Type],
        result: &Type,
        body: impl FnOnce(&mut Self) -> Block,
    ) -> Rc<Function> {
        self.nested(|this| {
            // A closure may outlive the call that a reference was made for.
            this.scope.variables.retain(|variable| variable.mode != Mode::Reference);
            this.scope.cursors.clear();
            this.scope.depth += 1;
            (this.scope.result, this.scope.loops, this.scope.is_callback) = (Some(result.clone()), 0, false);
            let parameters = inputs.iter().map(|ty| this.parameter(ty)).collect();
            let signature = Signature { generic: None, is_pure: false, parameters, result: result.clone() };
            let body = body(this);
            Rc::new(Function { signature, body, is_callback: this.scope.is_callback })
        })
    }
}
