//! Tuples: their literals, their parts, and converting one part by part.

use dgm_format::{Instruction, Length, Literal, Type, TypeId, part_name};

use super::BodyChecker;
use super::infer::bound::Bound;
use super::infer::open::Open;
use super::literals::part_hint;
use super::value::{Hint, Value, sequence, step};
use crate::check::relations::Structure;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{Block, Expr, ExprKind, StepKind};

impl BodyChecker<'_, '_> {
    pub(super) fn tuple(&mut self, written: &[ast::Expr], hint: Hint, span: Span) -> Open {
        let hints = self.part_hints(hint, written.len());
        let parts: Vec<_> =
            written.iter().zip(hints).map(|(part, hint)| self.check_open(part, hint)).collect();
        let bounds: Vec<_> = parts.chunks(1).map(|part| self.bound_of_siblings(part)).collect();
        let (bound, has_syntax) = (Bound::of_tuple(bounds.clone()), parts.iter().any(Open::has_syntax));
        Open::new(bound, span, move |checker, hint| {
            let member = checker.tuple_for(hint.ty, &bounds);
            checker.build_tuple(parts, Hint { ty: member.unwrap_or(hint.ty), ..hint }, span)
        })
        .with_syntax(has_syntax)
    }

    fn part_hints(&self, hint: Hint, count: usize) -> Vec<Hint> {
        let parts = self.tuple_in(hint.ty, count);
        (0..count).map(|at| part_hint(hint, parts.map(|parts| parts[at]))).collect()
    }

    fn build_tuple(&mut self, parts: Vec<Open>, hint: Hint, span: Span) -> Value {
        let hints = self.part_hints(hint, parts.len());
        let (mut operands, mut types) = (Vec::new(), Vec::new());
        for (part, hint) in parts.into_iter().zip(hints) {
            let (built, ty) = self.elements(vec![part], hint, "the parts");
            operands.extend(built);
            types.push(ty);
        }
        match self.intern(Type::Tuple(types.into()), span) {
            TypeId::UNKNOWN => Value::unknown(span),
            ty => self.apply(Instruction::Tuple(ty), operands, ty, span).into(),
        }
    }

    /// The parts of the one tuple type of this many that `ty` allows.
    pub(super) fn tuple_in(&self, ty: TypeId, count: usize) -> Option<&[TypeId]> {
        let is_as_long = |ty: &Type| matches!(ty, Type::Tuple(parts) if parts.len() == count);
        match self.ty(self.catalog.only_member(ty, is_as_long)?) {
            Type::Tuple(parts) => Some(parts),
            _ => None,
        }
    }

    /// The one tuple type that `ty` allows whose parts hold these.
    pub(super) fn tuple_for(&self, ty: TypeId, bounds: &[Bound]) -> Option<TypeId> {
        let holds = |(&part, bound): (&TypeId, &Bound)| self.holds(part, bound);
        self.catalog.only_member(ty, |ty| {
            matches!(ty, Type::Tuple(parts) if parts.len() == bounds.len() && parts.iter().zip(bounds).all(holds))
        })
    }

    /// Like `spill`, but a tuple that is written out is not built: its parts are kept one by one.
    pub(super) fn hold(&mut self, expr: Expr, out: &mut Block) -> Expr {
        match expr.kind {
            ExprKind::Apply(Instruction::Tuple(_), _) => self.hold_within(expr, out),
            _ => self.spill(expr, out),
        }
    }

    /// A `wrap` is left for later too, as it shows which case a part is in.
    fn hold_within(&mut self, expr: Expr, out: &mut Block) -> Expr {
        match expr.kind {
            ExprKind::Apply(instruction @ (Instruction::Tuple(_) | Instruction::Wrap(_)), operands) => {
                let operands = operands.into_iter().map(|operand| self.hold_within(operand, out)).collect();
                Expr { kind: ExprKind::Apply(instruction, operands), ..expr }
            }
            _ => self.spill(expr, out),
        }
    }

    /// A part of a tuple or of a fixed array, counted from 0. The whole can be evaluated any number of times.
    pub(super) fn part(&mut self, whole: &Expr, index: usize, span: Span) -> Expr {
        let (kind, ty) = match (&whole.kind, self.ty(whole.ty)) {
            (ExprKind::Apply(Instruction::Tuple(_), operands), _) => return operands[index].clone(),
            _ if let Some(Literal::Tuple(parts) | Literal::Array(parts)) = self.literal(whole) => {
                return self.constant_expr(parts[index], span);
            }
            (_, Type::Tuple(parts)) => (StepKind::Field(part_name(index)), parts[index]),
            (_, &Type::Array(element, _)) => {
                (StepKind::Index(self.int(index as i128 + 1, TypeId::INT, span)), element)
            }
            _ => return Value::unknown(span).expr,
        };
        Expr { span, ..step(whole.clone(), kind, ty, span) }
    }

    /// How many parts a tuple or a fixed array has.
    pub(super) fn part_count(&self, ty: TypeId) -> Option<usize> {
        match *self.ty(ty) {
            Type::Tuple(ref parts) => Some(parts.len()),
            Type::Array(_, Length::Fixed(count)) => Some(count as usize),
            _ => None,
        }
    }

    pub(super) fn convert_tuple(&mut self, tuple: Expr, wanted: &[TypeId], to: TypeId) -> Expr {
        let (mut before, span) = (Vec::new(), tuple.span);
        let parts = match tuple.kind {
            ExprKind::Apply(Instruction::Tuple(_), operands) => operands,
            _ => {
                let held = self.spill(tuple, &mut before);
                (0..wanted.len()).map(|index| self.part(&held, index, span)).collect()
            }
        };
        let parts = parts.into_iter().zip(wanted).map(|(part, &ty)| self.convert(part, ty)).collect();
        sequence(before, self.apply(Instruction::Tuple(to), parts, to, span))
    }

    /// Says how a tuple's parts are reached, for code that tries another way.
    pub(super) fn advise_parts(&self, error: Diagnostic, tuple: &Expr) -> Diagnostic {
        let (source, count) = (self.quote(tuple.span).operand(), self.part_count(tuple.ty).unwrap_or(0));
        error.help(format!(
            "its parts are `{source}.1` {} `{source}.{count}`",
            if count == 2 { "and" } else { "to" }
        ))
    }
}
