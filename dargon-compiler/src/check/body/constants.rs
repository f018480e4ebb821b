//! Compile-time constants: giving exact numbers a type, and folding operations on typed ones.

use dgm_format::{
    ConstantId, Constraint, Instruction, Literal, Name, Operator, RealType, Role, Type, TypeId,
};

use super::BodyChecker;
use super::value::Hint;
use crate::check::exact::{Exact, integer_result, real_result};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{Expr, ExprKind};

/// A longer string is joined at run time, so that folding cannot fill the memory.
const MAX_FOLDED_TEXT: usize = 1 << 14;

impl BodyChecker<'_, '_> {
    /// An operation, or its result if its operands are constants and it cannot fault.
    pub(super) fn apply(
        &mut self,
        instruction: Instruction,
        operands: Vec<Expr>,
        ty: TypeId,
        span: Span,
    ) -> Expr {
        match self.fold(&instruction, &operands, ty) {
            Some(literal) => self.constant(literal, ty, span),
            None => Expr { kind: ExprKind::Apply(instruction, operands), ty, span },
        }
    }

    fn fold(&self, instruction: &Instruction, operands: &[Expr], ty: TypeId) -> Option<Literal> {
        let id = |operand: &Expr| match operand.kind {
            ExprKind::Constant(id) => Some(id),
            _ => None,
        };
        let ids: Vec<_> = operands.iter().map(id).collect::<Option<_>>()?;
        let literals: Vec<_> = ids.iter().map(|&id| &self.catalog.constant(id).literal).collect();
        match (instruction, &literals[..]) {
            (Instruction::Wrap(_), _) => Some(Literal::Wrapped(ids[0])),
            (Instruction::Tuple(_), _) => Some(Literal::Tuple(ids.into())),
            (Instruction::Array(..), []) => Some(Literal::Default),
            (Instruction::Array(..), _) => Some(Literal::Array(ids.into())),
            _ if operands.iter().any(|operand| self.catalog.types.is_generic(operand.ty)) => None,
            (Instruction::Concat(_) | Instruction::Add, _) if ty == TypeId::STR => joined(&literals),
            (Instruction::Not, [Literal::Bool(value)]) => Some(Literal::Bool(!value)),
            (Instruction::Not, [Literal::Int(value)]) => {
                self.number_literal(&Exact::Int(self.complement(*value, ty)), ty)
            }
            _ if matches!(self.ty(ty), Type::Param(..)) => None,
            (Instruction::Neg, [value]) => self.number_literal(&Exact::of(value)?.negate().ok()?, ty),
            (Instruction::As(_), [Literal::Char(value)]) => {
                self.number_literal(&Exact::Int(u32::from(*value).into()), ty)
            }
            (Instruction::As(_), [value]) => self.number_literal(&Exact::of(value)?, ty),
            (_, [Literal::Int(left), Literal::Int(right)]) => {
                let (operator, Type::Int(int)) = (instruction.operator()?, self.ty(ty)) else { return None };
                if matches!(operator, Operator::Shl | Operator::Shr) && *right >= int.bits().into() {
                    return None;
                }
                self.number_literal(&Exact::Int(integer_result(*left, operator, *right).ok()?), ty)
            }
            (
                Instruction::Add | Instruction::Sub | Instruction::Mul | Instruction::Div,
                [Literal::Real(left), Literal::Real(right)],
            ) => {
                // For these four, rounding first to 64 bits does not change a 32-bit result.
                let result =
                    real_result(f64::from_bits(*left), instruction.operator()?, f64::from_bits(*right));
                self.number_literal(&Exact::Rounded(result), ty)
            }
            _ => None,
        }
    }

    /// `~value` in a type.
    pub(super) fn complement(&self, value: i128, ty: TypeId) -> i128 {
        match self.ty(ty) {
            Type::Int(int) if !int.is_signed() && int.range().contains(&value) => int.range().end() - value,
            _ => !value,
        }
    }

    /// An exact number as a value of a type, if it is one.
    pub(super) fn number_literal(&self, exact: &Exact, ty: TypeId) -> Option<Literal> {
        let real =
            |value: f64| (value.is_finite() || exact.is_special()).then_some(Literal::Real(value.to_bits()));
        match (self.ty(ty), exact) {
            (Type::Int(int), &Exact::Int(value)) => {
                int.range().contains(&value).then_some(Literal::Int(value))
            }
            (Type::Real(RealType::F32), _) => real(exact.to_f32().into()),
            (Type::Real(RealType::F64), _) => real(exact.to_f64()),
            (Type::Param(..), &Exact::Int(value @ 0..=127)) if self.is_number(ty) => {
                Some(Literal::Int(value))
            }
            (Type::Param(..), _) if self.is_real(ty) => real(exact.to_f64()),
            _ => None,
        }
    }

    /// Gives an exact number a numeric type, or reports that it does not fit.
    pub(super) fn typed_number(&mut self, exact: &Exact, ty: TypeId, span: Span) -> Expr {
        if let Some(literal) = self.number_literal(exact, ty) {
            return self.constant(literal, ty, span);
        }
        let number = match exact {
            Exact::Int(value) => value.to_string(),
            _ => "this number".into(),
        };
        let error =
            Diagnostic::new(Kind::OutOfRange, span, format!("{number} does not fit in {}", self.show(ty)));
        let error = match self.ty(ty) {
            Type::Int(int) => error
                .note(format!("`{}` holds {} to {}", int.name(), int.range().start(), int.range().end()))
                .help("a number takes the type of what it meets; declare or convert that as a wider type"),
            Type::Real(RealType::F32) => error.help("use `real`"),
            Type::Param(..) => error.note("only the literals 0 to 127 fit every number type"),
            _ => error,
        };
        self.fail(error).expr
    }

    fn has_constraint(&self, ty: TypeId, constraint: Constraint) -> bool {
        let Type::Param(index, _) = *self.ty(ty) else { return false };
        self.type_params.get(index as usize).is_some_and(|param| param.constraint.implies(constraint))
    }

    pub(super) fn is_integer(&self, ty: TypeId) -> bool {
        matches!(self.ty(ty), Type::Int(_)) || self.has_constraint(ty, Constraint::Integer)
    }

    pub(super) fn is_real(&self, ty: TypeId) -> bool {
        matches!(self.ty(ty), Type::Real(_)) || self.has_constraint(ty, Constraint::Real)
    }

    pub(super) fn is_number(&self, ty: TypeId) -> bool {
        matches!(self.ty(ty), Type::Int(_) | Type::Real(_)) || self.has_constraint(ty, Constraint::Number)
    }

    pub(super) fn constant(&mut self, literal: Literal, ty: TypeId, span: Span) -> Expr {
        Expr { kind: ExprKind::Constant(self.catalog.intern_constant(ty, literal)), ty, span }
    }

    pub(super) fn constant_expr(&self, id: ConstantId, span: Span) -> Expr {
        Expr { kind: ExprKind::Constant(id), ty: self.catalog.constant(id).ty, span }
    }

    pub(super) fn default_of(&mut self, ty: TypeId, span: Span) -> Expr {
        let literal = match self.ty(ty) {
            Type::Int(_) => Literal::Int(0),
            Type::Real(_) => Literal::Real(0),
            _ => Literal::Default,
        };
        self.constant(literal, ty, span)
    }

    pub(super) fn int(&mut self, value: i128, ty: TypeId, span: Span) -> Expr {
        self.typed_number(&Exact::Int(value), ty, span)
    }

    pub(super) fn bool(&mut self, value: bool, span: Span) -> Expr {
        self.constant(Literal::Bool(value), TypeId::BOOL, span)
    }

    pub(super) fn text(&mut self, text: &str, span: Span) -> Expr {
        self.constant(Literal::Str(text.into()), TypeId::STR, span)
    }

    pub(super) fn literal(&self, expr: &Expr) -> Option<&Literal> {
        match expr.kind {
            ExprKind::Constant(id) => Some(&self.catalog.constant(id).literal),
            _ => None,
        }
    }

    /// The value of an expression that is made of literals and compile-time constants.
    pub(super) fn constant_of(&mut self, expr: &Expr) -> Option<ConstantId> {
        let literal = match &expr.kind {
            ExprKind::Constant(id) => return Some(*id),
            ExprKind::Closure(callee) => {
                let is_top_level = self.nested_position(callee.function).is_none();
                let is_named = self.catalog.functions[callee.function].role == Role::Named;
                (is_top_level && is_named && callee.type_args.is_empty())
                    .then_some(Literal::Function(callee.function))?
            }
            ExprKind::Apply(instruction, operands) => {
                let mut parts =
                    || operands.iter().map(|operand| self.constant_of(operand)).collect::<Option<Vec<_>>>();
                match instruction {
                    Instruction::Wrap(_) => Literal::Wrapped(parts()?[0]),
                    Instruction::Array(..) => Literal::Array(parts()?.into()),
                    Instruction::Tuple(_) => Literal::Tuple(parts()?.into()),
                    Instruction::Map(..) => {
                        Literal::Map(parts()?.chunks(2).map(|pair| (pair[0], pair[1])).collect())
                    }
                    Instruction::Record(_, names) => {
                        Literal::Record(names.iter().cloned().zip(parts()?).collect())
                    }
                    _ => {
                        let parts = parts()?;
                        self.evaluate(instruction, &parts, expr.ty)?
                    }
                }
            }
            _ => return None,
        };
        Some(self.catalog.intern_constant(expr.ty, literal))
    }

    /// The default of a field or a parameter.
    pub(super) fn written_default(&mut self, written: &ast::Expr, ty: TypeId) -> ConstantId {
        let value = self.check(written, Hint::of(ty));
        let is_broken = value.is_broken() || !self.accepts(&value, ty);
        let value = Expr { span: written.span, ..self.coerce(value, ty) };
        self.default_constant(&value, is_broken)
    }

    pub(super) fn default_constant(&mut self, value: &Expr, is_broken: bool) -> ConstantId {
        self.constant_of(value).unwrap_or_else(|| {
            if !is_broken {
                self.report(
                    Diagnostic::new(
                        Kind::NotConstant,
                        value.span,
                        "a default must be known before the program runs",
                    )
                    .note("it is made of literals, compile-time constants and named functions, with no calls")
                    .help("make the type end in `?`, and work the value out where it is `none`"),
                );
            }
            self.catalog.intern_constant(TypeId::UNKNOWN, Literal::Default)
        })
    }

    /// What `fold` leaves alone, since it is only worth working out where a constant is needed.
    fn evaluate(&self, instruction: &Instruction, operands: &[ConstantId], ty: TypeId) -> Option<Literal> {
        let operands: Vec<_> = operands.iter().map(|&id| self.catalog.constant(id)).collect();
        let literals: Vec<_> = operands.iter().map(|operand| &operand.literal).collect();
        let order = match (instruction, &literals[..]) {
            _ if operands.iter().any(|operand| self.catalog.types.is_generic(operand.ty)) => return None,
            (Instruction::As(_), [Literal::Member(name)])
                if let Type::Enum(id) = *self.ty(operands[0].ty) =>
            {
                let index = self.catalog.enums[id].members.position(name)?;
                return self.number_literal(&Exact::Int(index as i128 + 1), ty);
            }
            (_, [Literal::Int(left), Literal::Int(right)]) => left.cmp(right),
            (_, [Literal::Char(left), Literal::Char(right)]) => left.cmp(right),
            (_, [Literal::Str(left), Literal::Str(right)]) => left.cmp(right),
            _ => return None,
        };
        Some(Literal::Bool(match instruction {
            Instruction::Eq => order.is_eq(),
            Instruction::Neq => order.is_ne(),
            Instruction::Lt => order.is_lt(),
            Instruction::Le => order.is_le(),
            Instruction::Gt => order.is_gt(),
            Instruction::Ge => order.is_ge(),
            _ => return None,
        }))
    }
}

fn joined(parts: &[&Literal]) -> Option<Literal> {
    let mut text = String::new();
    for part in parts {
        match part {
            Literal::Str(part) if text.len() + part.len() <= MAX_FOLDED_TEXT => text += part,
            Literal::Char(part) => text.push(*part),
            Literal::Int(part) => text += &part.to_string(),
            _ => return None,
        }
    }
    Some(Literal::Str(Name::from(text)))
}
