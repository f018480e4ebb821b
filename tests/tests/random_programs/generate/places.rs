//! Variables and their parts.

use dgm_format::Operator;

use super::Generator;
use crate::program::{Expression, Mode, Operation, Place, Step, Variable};
use crate::types::{INT, Type};

#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    Read,
    Write,
}

impl Generator {
    pub(super) fn place(&mut self, usage: Use, depth: usize, suits: impl Fn(&Type) -> bool) -> Option<Place> {
        let is_usable = |variable: &Variable| usage == Use::Read || variable.is_writable();
        let root = self.variable(|variable| is_usable(variable) && leads_to(&variable.ty, usage, &suits))?;
        let mut place = Place::whole(&root);
        loop {
            let ways: Vec<_> = parts(place.ty(), usage).into_iter().enumerate().collect();
            let ways: Vec<_> = ways.into_iter().filter(|(_, ty)| leads_to(ty, usage, &suits)).collect();
            let Some((at, ty)) = self.rng.choice(ways).filter(|_| !suits(place.ty()) || self.rng.bool())
            else {
                return Some(place);
            };
            let step = match place.ty().clone() {
                Type::Record(..) | Type::Tuple(_) => Step::Field(at),
                Type::Map(key, _) => Step::Index(self.operand(&key, depth.saturating_sub(1))),
                _ => Step::Index(self.index(Some(&root).filter(|_| place.steps.is_empty()), depth)),
            };
            place.steps.push((step, ty));
        }
    }

    /// Most are near enough to being in range that the checks on them matter.
    pub(super) fn index(&mut self, sequence: Option<&Variable>, depth: usize) -> Expression {
        let binary =
            |operator, left, right| Expression::apply(Operation::Binary(operator), [left, right], &INT);
        let one = || Expression::integer(1, &INT);
        let cursor =
            self.scope.cursors.iter().rfind(|(_, along)| sequence.is_some_and(|it| it.id == along.id));
        let cursor = cursor.map(|(counter, _)| Expression::variable(counter));
        let index = match (self.rng.usize(..10), cursor, sequence.map(length)) {
            (..=5, Some(cursor), _) => cursor,
            (6 | 7, Some(cursor), _) => binary(self.pick(&[Operator::Add, Operator::Sub]), cursor, one()),
            (0, _, Some(length)) => length,
            (1..=3, _, Some(length)) if depth > 0 => {
                let wrapped = binary(Operator::Mod, self.expression(&INT, depth - 1), length);
                binary(Operator::Add, self.guarded(wrapped), one())
            }
            (4 | 5 | 8, ..) if depth > 0 => {
                let ty = self.type_where(|ty| matches!(ty, Type::Int(_))).unwrap_or(INT);
                return self.expression(&ty, depth - 1);
            }
            _ => Expression::integer(self.pick(&[1, 1, 1, 2, 2, 3]), &INT),
        };
        self.guarded(index)
    }
}

impl Variable {
    pub(super) fn is_writable(&self) -> bool {
        matches!(self.mode, Mode::Var | Mode::Reference)
    }
}

pub fn length(sequence: &Variable) -> Expression {
    Expression::apply(Operation::Len, [Expression::variable(sequence)], &INT)
}

pub fn parts(ty: &Type, usage: Use) -> Vec<Type> {
    match ty {
        Type::Str if usage == Use::Read => vec![Type::Char],
        Type::List(part) | Type::Fixed(part, _) | Type::Map(_, part) => vec![Type::clone(part)],
        Type::Record(_, fields) | Type::Tuple(fields) => fields.to_vec(),
        _ => Vec::new(),
    }
}

fn leads_to(ty: &Type, usage: Use, suits: &impl Fn(&Type) -> bool) -> bool {
    suits(ty) || parts(ty, usage).iter().any(|part| leads_to(part, usage, suits))
}
