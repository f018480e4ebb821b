//! Variables that are taken apart, and the arms of a `when` over a tuple.

use super::Generator;
use crate::program::{ExpressionKind, MatchForm, Mode, Pattern, StatementKind, Variable};
use crate::types::Type;

impl Generator {
    /// Like `declare`, but it may name the parts instead.
    pub(super) fn binding(&mut self, ty: &Type, mode: Mode) -> Variable {
        let types = match ty {
            Type::Tuple(parts) if self.rng.bool() => parts.to_vec(),
            Type::Fixed(element, len) if self.one_in(4) => vec![Type::clone(element); *len],
            _ => return self.declare(ty, mode),
        };
        // A declaration must name something.
        let named = self.rng.usize(..types.len());
        let part = |(position, ty)| match position != named && self.one_in(4) {
            true => Pattern::Ignored,
            false => Pattern::Named(self.binding(ty, mode)),
        };
        taken_apart(ty, mode, types.iter().enumerate().map(part).collect())
    }

    /// Its parts give its type, so it can only be a tuple.
    pub(super) fn parameter(&mut self, ty: &Type) -> Variable {
        match ty {
            Type::Tuple(parts) if self.rng.bool() => {
                let part =
                    |ty| if self.one_in(5) { Pattern::Ignored } else { Pattern::Named(self.parameter(ty)) };
                taken_apart(ty, Mode::Const, parts.iter().map(part).collect())
            }
            _ => self.declare(ty, Mode::Const),
        }
    }

    pub(super) fn match_tuple(&mut self) -> StatementKind {
        let known = self.type_where(|ty| matches!(ty, Type::Tuple(_))).filter(|_| self.rng.bool());
        let ty = known.unwrap_or_else(|| self.tuple_type());
        let subject = self.expression(&ty, 2);
        let arms = (0..self.rng.usize(1..4)).map(|_| self.arm(|this| this.test_of_parts(&ty))).collect();
        StatementKind::Match { form: MatchForm::When, subject, arms, otherwise: self.block() }
    }

    fn test_of_parts(&mut self, tuple: &Type) -> Variable {
        let parts = (0..).map_while(|at| tuple.field(at)).map(|ty| self.test(ty)).collect();
        taken_apart(tuple, Mode::Const, parts)
    }

    fn test(&mut self, ty: &Type) -> Pattern {
        match (ty, self.rng.usize(..6)) {
            (_, 0) => Pattern::Ignored,
            (Type::Tuple(_), ..=3) => Pattern::Named(self.test_of_parts(ty)),
            (Type::Maybe(inner), ..=3) => Pattern::Case(self.declare(inner, Mode::Const)),
            (Type::Union(members), _) => {
                let member = self.pick(members);
                Pattern::Case(self.declare(&member, Mode::Const))
            }
            (Type::Int(_) | Type::Str | Type::Char, ..=2)
            | (Type::Bool | Type::Enum | Type::Maybe(_), ..=4) => match self.literal(ty).kind {
                ExpressionKind::Literal(constant) => Pattern::Equal(constant),
                _ => Pattern::Ignored,
            },
            _ => Pattern::Named(self.declare(ty, Mode::Const)),
        }
    }
}

/// It has no name of its own, and so is in no scope.
fn taken_apart(ty: &Type, mode: Mode, parts: Vec<Pattern>) -> Variable {
    Variable { id: 0, ty: ty.clone(), mode, parts }
}
