//! Expressions of a given type. `depth` is how far they may still nest.

use std::rc::Rc;

use dgm_format::Operator;

use super::places::Use;
use super::{Generator, Scope};
use crate::program::{Choice, Expression, ExpressionKind, Mode, Operation, Signature, Step};
use crate::types::{INT, Type};

const ARITHMETIC: [Operator; 8] = {
    use Operator::*;
    [Add, Add, Add, Sub, Sub, Mul, Div, Mod]
};
const BITWISE: [Operator; 5] = [Operator::And, Operator::Or, Operator::Xor, Operator::Shl, Operator::Shr];
const RELATIONS: [&str; 6] = ["eq", "neq", "<", "<=", ">", ">="];

impl Generator {
    pub(super) fn expression(&mut self, ty: &Type, depth: usize) -> Expression {
        let found = (0..6).find_map(|_| match depth.checked_sub(1) {
            Some(depth) if self.rng.usize(..5) < 3 => self.computed(ty, depth),
            Some(depth) => self.of_any_type(ty, depth),
            None => self.read(ty, 0),
        });
        let expression = found.unwrap_or_else(|| self.literal(ty));
        self.guarded(expression)
    }

    /// Like `expression`, but more often a literal.
    pub(super) fn operand(&mut self, ty: &Type, depth: usize) -> Expression {
        let depth = self.rng.usize(..=depth);
        let operand = if self.one_in(3) { self.literal(ty) } else { self.expression(ty, depth) };
        self.guarded(operand)
    }

    pub(super) fn guarded(&mut self, expression: Expression) -> Expression {
        Expression { fallback: Some(self.literal(&expression.ty).into()), ..expression }
    }

    fn read(&mut self, ty: &Type, depth: usize) -> Option<Expression> {
        let place = self.place(Use::Read, depth, |found| found == ty)?;
        Some(Expression::new(ExpressionKind::Read(place), ty))
    }

    fn of_any_type(&mut self, ty: &Type, depth: usize) -> Option<Expression> {
        let wraps =
            |wrapper: &Type| matches!(wrapper, Type::Maybe(inner) | Type::Fallible(inner) if **inner == *ty);
        Some(match self.rng.usize(..17) {
            0..=2 => self.read(ty, depth + 1)?,
            3..=7 => self.call(ty, depth)?,
            8 => {
                let operands =
                    [self.expression(&Type::Bool, depth), self.operand(ty, depth), self.operand(ty, depth)];
                Expression::choose(Choice::If, operands, ty)
            }
            9 => {
                let wrapper = self.type_where(wraps)?;
                Expression::apply(Operation::Unwrap, [self.expression(&wrapper, depth)], ty)
            }
            10 => {
                let subject = match self.type_where(wraps) {
                    Some(wrapper) => self.expression(&wrapper, depth),
                    None => self.element(depth, |found| found == ty)?,
                };
                Expression::choose(Choice::OrElse, [subject, self.operand(ty, depth)], ty)
            }
            11 | 12 if self.scope.can_throw() && ty.is_data() => {
                Expression::choose(Choice::Try, [self.call(&Type::Fallible(ty.clone().into()), depth)?], ty)
            }
            13 | 14 => {
                let position = |whole: &Type| (0..4).find(|&at| whole.field(at) == Some(ty));
                let whole = self.type_where(|whole| position(whole).is_some())?;
                Expression::apply(Operation::Field(position(&whole)?), [self.expression(&whole, depth)], ty)
            }
            15 if self.scope.can_throw() && ty.is_data() && self.one_in(3) => self.or_throw(ty, depth),
            16 if ty.is_data() && !ty.to_string().contains('T') && self.one_in(3) => {
                self.precomputed(ty, depth)
            }
            _ => return None,
        })
    }

    pub(super) fn or_throw(&mut self, ty: &Type, depth: usize) -> Expression {
        let operands =
            [self.expression(&Type::Bool, depth), self.operand(ty, depth), self.operand(&Type::Str, 0)];
        Expression::choose(Choice::OrThrow, operands, ty)
    }

    fn precomputed(&mut self, ty: &Type, depth: usize) -> Expression {
        let inner = Rc::new(self.nested(|this| {
            this.scope = Scope { is_pure: true, ..Scope::default() };
            this.expression(ty, depth)
        }));
        self.precomputed.push(inner.clone());
        Expression::new(ExpressionKind::Precomputed(inner), ty)
    }

    fn padded(&mut self, depth: usize) -> Expression {
        let ty = self.data_type();
        let mut operands = vec![self.expression(&ty, depth)];
        for _ in 0..if matches!(ty, Type::Real(_)) { 2 } else { 1 } {
            let parts = [self.expression(&INT, depth), Expression::integer(12, &INT)];
            operands.push(Expression::apply(Operation::Binary(Operator::Mod), parts, &INT));
        }
        Expression::apply(Operation::Pad(self.pick(&['<', '^', '>'])), operands, &Type::Str)
    }

    /// An element that may be missing, for `??` and `exists`.
    fn element(&mut self, depth: usize, suits: impl Fn(&Type) -> bool) -> Option<Expression> {
        let is_plain = |ty: &Type| !matches!(ty, Type::Maybe(_) | Type::Union(_) | Type::Parameter(_));
        let place = self.place(Use::Read, depth + 1, |ty| suits(ty) && is_plain(ty))?;
        let Some((Step::Index(_), ty)) = place.steps.last() else { return None };
        let ty = ty.clone();
        Some(Expression::new(ExpressionKind::Read(place), &ty))
    }

    fn computed(&mut self, ty: &Type, depth: usize) -> Option<Expression> {
        let (operation, operands): (_, Vec<Type>) = match (ty, self.rng.usize(..16)) {
            (Type::Bool, _) => return self.condition(depth),
            (&INT, 0) => {
                (Operation::Len, vec![self.type_where(|ty| ty.is_sequence() || matches!(ty, Type::Map(..)))?])
            }
            (&INT, 1) if self.one_in(3) => {
                (Operation::Math("popCount"), vec![self.type_where(Type::is_integer)?])
            }
            (Type::Int(_) | Type::Real(_) | Type::Char, 2 | 3)
            | (Type::Maybe(_) | Type::Fallible(_), 2..=5) => {
                (Operation::Convert, vec![self.convertible_to(ty)?])
            }
            (_, 4) if ty.is_number() => {
                (Operation::Coerce, vec![self.type_where(|from| from.widens_to(ty))?])
            }
            (_, 5) if ty.is_integer() => (Operation::Complement, vec![ty.clone()]),
            (Type::Int(int), 6) if int.is_signed() => (Operation::Negate, vec![ty.clone()]),
            (Type::Real(_), 6) => (Operation::Negate, vec![ty.clone()]),
            (_, 7) if ty.is_number() => self.math(ty),
            _ if ty.is_number() => {
                let left = self.operand(ty, depth);
                let (operator, right) = self.operator(ty, depth)?;
                return Some(Expression::apply(Operation::Binary(operator), [left, right], ty));
            }
            (Type::Str | Type::List(_), 0..=3) => {
                let left = self.expression(ty, depth);
                let (operator, right) = self.operator(ty, depth)?;
                return Some(Expression::apply(Operation::Binary(operator), [left, right], ty));
            }
            (Type::Str | Type::List(_), 4..=6) => {
                let mut bound = || Expression::integer(self.rng.i128(0..4), &INT);
                let (first, last) = (bound(), bound());
                let last = if self.rng.bool() { last } else { self.expression(&INT, 0) };
                return Some(Expression::apply(
                    Operation::Slice,
                    [self.expression(ty, depth), first, last],
                    ty,
                ));
            }
            (Type::Str, 7..=11) => {
                (Operation::Interpolate, (0..self.rng.usize(1..4)).map(|_| self.data_type()).collect())
            }
            (Type::Str, 12) => (Operation::Convert, vec![self.type_where(Type::is_number)?]),
            (Type::Str, 13) => return Some(self.padded(depth)),
            (Type::List(element), 8..=11) => return self.library_call(element, depth),
            (Type::Record(_, fields), ..=11) => return Some(self.record_of_namesakes(ty, fields, depth)),
            (Type::List(element), 7) => (
                Operation::Keys,
                vec![self.type_where(|map| matches!(map, Type::Map(key, _) if key == element))?],
            ),
            (Type::Function(..), ..=5) => {
                let is_plain = |signature: &Signature| {
                    signature.generic.is_none()
                        && self.scope.may_call(signature)
                        && signature.parameters.iter().all(|it| matches!(it.mode, Mode::Const | Mode::Var))
                };
                let index =
                    self.functions.iter().position(|(found, _)| is_plain(found) && found.ty() == *ty)?;
                return Some(Expression::new(ExpressionKind::TopLevelFunction(index), ty));
            }
            _ => return Some(self.construct(ty, |this, part| this.operand(part, depth))),
        };
        let operands: Vec<_> = operands.iter().map(|ty| self.expression(ty, depth)).collect();
        Some(Expression::apply(operation, operands, ty))
    }

    /// An operator for a left operand of this type, with its right operand.
    pub(super) fn operator(&mut self, ty: &Type, depth: usize) -> Option<(Operator, Expression)> {
        let operator = match ty {
            Type::Str if self.rng.bool() => return Some((Operator::Add, self.operand(&Type::Char, depth))),
            Type::Str | Type::List(_) => Operator::Add,
            Type::Int(_) | Type::Real(_) if self.one_in(16) => Operator::Pow,
            _ if ty.is_integer() && self.one_in(4) => self.pick(&BITWISE),
            _ if ty.is_number() => self.pick(&ARITHMETIC),
            _ => return None,
        };
        let right = match operator {
            Operator::Shl | Operator::Shr => self.operand(&INT, 0),
            _ => self.operand(ty, depth),
        };
        Some((operator, right))
    }

    fn convertible_to(&mut self, target: &Type) -> Option<Type> {
        match (target, self.rng.usize(..8)) {
            (Type::Fallible(inner), _) if matches!(**inner, Type::Maybe(_)) => None,
            (Type::Maybe(inner) | Type::Fallible(inner), _) => self.convertible_to(inner),
            (Type::Char, _) => Some(INT),
            (Type::Int(_), 0) => Some(Type::Str),
            (Type::Int(_), 1) => Some(Type::Char),
            (Type::Int(_) | Type::Real(_), 2) => Some(self.any_number_type()),
            (Type::Int(_) | Type::Real(_), _) => {
                self.type_where(|ty| matches!(ty, Type::Int(_) | Type::Real(_)))
            }
            _ => None,
        }
    }

    fn math(&mut self, ty: &Type) -> (Operation, Vec<Type>) {
        let mut functions = vec![("abs", 1), ("min", 2), ("max", 2), ("rem", 2)];
        match ty {
            Type::Real(_) => functions.extend(["sqrt", "floor", "ceil", "round"].map(|name| (name, 1))),
            _ if ty.is_integer() => functions.extend(["wrapAdd", "wrapSub", "wrapMul"].map(|name| (name, 2))),
            _ => {}
        }
        let (name, count) = self.pick(&functions);
        (Operation::Math(name), vec![ty.clone(); count])
    }

    fn condition(&mut self, depth: usize) -> Option<Expression> {
        let (operation, types) = match self.rng.usize(..16) {
            0..=2 => {
                let operands = [self.expression(&Type::Bool, depth), self.expression(&Type::Bool, depth)];
                return Some(Expression::choose(
                    self.pick(&[Choice::And, Choice::Or]),
                    operands,
                    &Type::Bool,
                ));
            }
            3 => {
                let subject =
                    match self.type_where(|ty| matches!(ty, Type::Maybe(_))).filter(|_| self.rng.bool()) {
                        Some(maybe) => self.expression(&maybe, depth),
                        None => self.element(depth, |_| true)?,
                    };
                return Some(Expression::choose(Choice::Exists, [subject], &Type::Bool));
            }
            4 => (Operation::Not, vec![Type::Bool]),
            5 => (Operation::Binary(Operator::Xor), vec![Type::Bool; 2]),
            6 => match self.data_type() {
                Type::Union(members) => (Operation::Is(self.pick(&members)), vec![Type::Union(members)]),
                Type::Map(key, value) => {
                    (Operation::HasKey, vec![Type::Map(key.clone(), value), Type::clone(&key)])
                }
                _ => return None,
            },
            7 | 8 => (Operation::Compare(self.pick(&RELATIONS[..2])), vec![self.data_type(); 2]),
            _ => {
                let ty = self.type_where(Type::is_ordered)?;
                (Operation::Compare(self.pick(&RELATIONS)), vec![ty; 2])
            }
        };
        let operands: Vec<_> = types.iter().map(|ty| self.operand(ty, depth)).collect();
        Some(Expression::apply(operation, operands, &Type::Bool))
    }
}
