//! The types of operators and conversions.

use super::Check;
use super::typing::Typer;
use crate::{Constraint, FormatSpec, Length, Operator, Style, Type, TypeId};

impl Typer<'_> {
    pub(super) fn binary(&mut self, operator: Operator, left: TypeId, right: TypeId) -> Check<TypeId> {
        use Operator::*;
        let (fits, wanted) = match operator {
            Add if let Some(joined) = self.joined(left, right) => return Ok(joined),
            Add | Sub | Mul | Div | Mod | Pow => {
                (left == right && self.satisfies(left, Constraint::Number), "two numbers of one type")
            }
            And | Or | Xor => {
                (left == right && self.has_bits(left), "two `bool`s, or two integers of one type")
            }
            Shl | Shr => {
                ([left, right].iter().all(|&ty| self.satisfies(ty, Constraint::Integer)), "two integers")
            }
        };
        if fits { Ok(left) } else { Err(self.wrong_pair(wanted, left, right)) }
    }

    fn joined(&mut self, left: TypeId, right: TypeId) -> Option<TypeId> {
        match (&self.catalog.types[left], &self.catalog.types[right]) {
            (Type::Str | Type::Char, Type::Str | Type::Char) => Some(TypeId::STR),
            (&Type::Array(element, _), &Type::Array(same, _)) if element == same => {
                Some(self.catalog.types.array(element, Length::Resizable))
            }
            _ => None,
        }
    }

    fn has_bits(&mut self, ty: TypeId) -> bool {
        ty == TypeId::BOOL || self.satisfies(ty, Constraint::Integer)
    }

    fn wrong_pair(&self, wanted: &str, left: TypeId, right: TypeId) -> String {
        self.needs(&format!("{wanted}, but finds {} and {}", self.text(left), self.text(right)))
    }

    pub(super) fn not(&mut self) -> Check<TypeId> {
        let ty = self.pop_value()?;
        if self.has_bits(ty) { Ok(ty) } else { self.mismatch("a `bool` or an integer", ty) }
    }

    pub(super) fn compare(&mut self, constraint: Constraint) -> Check<TypeId> {
        let (right, left) = (self.pop_value()?, self.pop_value()?);
        if left != right {
            Err(self.wrong_pair("two values of one type", left, right))
        } else if !self.satisfies(left, constraint) {
            self.mismatch("values that have an order", left)
        } else {
            Ok(TypeId::BOOL)
        }
    }

    pub(super) fn exists(&mut self) -> Check<TypeId> {
        let ty = self.pop_value()?;
        match self.catalog.types[ty] {
            Type::Maybe(_) | Type::Fallible(_) | Type::Fun(_) => Ok(TypeId::BOOL),
            _ => self.mismatch("a `T?`, a `T!` or a function", ty),
        }
    }

    pub(super) fn slice(&mut self) -> Check<TypeId> {
        self.pop_exactly(TypeId::INT64)?;
        self.pop_exactly(TypeId::INT64)?;
        let sequence = self.pop_value()?;
        match self.catalog.types[sequence] {
            Type::Str => Ok(TypeId::STR),
            Type::Array(element, _) => Ok(self.catalog.types.array(element, Length::Resizable)),
            _ => self.mismatch("an array or a `str`", sequence),
        }
    }

    pub(super) fn wrap(&mut self, to: TypeId) -> Check<TypeId> {
        let from = self.pop_value()?;
        if matches!(*self.written(to)?, Type::Fallible(inner) if inner != from) {
            self.failures.insert(self.pc);
        }
        if self.catalog.types.wraps(from, to) { Ok(to) } else { Err(self.no_conversion(from, to)) }
    }

    pub(super) fn convert(&mut self, to: TypeId) -> Check<TypeId> {
        let from = self.pop_value()?;
        self.written(to)?;
        let converts = self.catalog.converts(from, to, self.scope.type_params);
        if converts { Ok(to) } else { Err(self.no_conversion(from, to)) }
    }

    fn no_conversion(&self, from: TypeId, to: TypeId) -> String {
        self.needs(&format!("something that it can make {} of, but finds {}", self.text(to), self.text(from)))
    }

    pub(super) fn format(&mut self, spec: FormatSpec) -> Check<TypeId> {
        let ty = self.pop_value()?;
        let has_base = matches!(spec.style, Style::LowerHex | Style::UpperHex | Style::Binary | Style::Octal);
        let demands = [
            (spec.plus || spec.zero, Constraint::Number, "a number for `+` or `0`"),
            (
                spec.precision.is_some() && ty != TypeId::STR,
                Constraint::Real,
                "a real or a `str` for a precision",
            ),
            (spec.style == Style::Exponent, Constraint::Real, "a real for `e`"),
            (has_base, Constraint::Integer, "an integer for another base"),
        ];
        for (applies, constraint, wanted) in demands {
            if applies && !self.satisfies(ty, constraint) {
                return self.mismatch(wanted, ty);
            }
        }
        Ok(TypeId::STR)
    }
}
