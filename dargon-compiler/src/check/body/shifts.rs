//! Shifts that cannot mean what they say.

use dgm_format::{Instruction, Literal, Type, TypeId};

use super::BodyChecker;
use crate::diagnostic::{Diagnostic, Kind};
use crate::typed::{Expr, ExprKind};

impl BodyChecker<'_, '_> {
    /// Refuses a constant count with which a shift of `shifted` always faults.
    pub(super) fn check_shift_count(&mut self, shifted: &Expr, count: &Expr) {
        let (&Type::Int(int), Some(&Literal::Int(by))) = (self.ty(shifted.ty), self.literal(count)) else {
            return;
        };
        if (0..int.bits().into()).contains(&by) {
            return;
        }
        let error = Diagnostic::new(
            Kind::OutOfRange,
            count.span,
            format!("cannot shift {} by {by}", self.show(shifted.ty)),
        )
        .also(shifted.span, format!("this has {} bits", int.bits()))
        .note(format!("the count must be from 0 to {}", int.bits() - 1));
        self.report(match by {
            0..64 => {
                error.help(format!("widen the value first, with `as {}`", wider_than(by, int.is_signed())))
            }
            _ => error,
        });
    }

    /// Refuses to widen an integer without a word, if a `<<` may have dropped bits that would have fitted.
    pub(super) fn check_widening(&mut self, value: &Expr, to: TypeId) {
        let Type::Int(int) = *self.ty(value.ty) else { return };
        let wide = match self.ty(to) {
            Type::Int(_) => to,
            _ if int.bits() < 32 => TypeId::INT,
            _ => return,
        };
        for shifted in left_shifted(value) {
            let (narrow, wide) = (self.show(value.ty), self.catalog.type_text(wide));
            let (whole, shifted) = (self.quote(value.span), self.quote(shifted.span));
            let to = self.catalog.type_text(to);
            let message =
                format!("a `<<` drops the bits that leave {narrow}, before its result becomes `{to}`");
            let error = Diagnostic::new(Kind::OutOfRange, shifted.span, message)
                .label(format!("this is {narrow}"))
                .help(format!(
                    "to keep those bits, shift `({} as {wide})`; to drop them, write `{} as {to}`",
                    shifted.operand(),
                    whole.operand()
                ));
            self.report(shifted.suggest(error, |it| format!("({it} as {wide})")));
        }
    }
}

fn wider_than(bits: i128, is_signed: bool) -> String {
    format!("{}int{}", if is_signed { "" } else { "u" }, (bits as u32 + 1).next_power_of_two())
}

/// The left operand of each `<<` whose lost bits would show in a wider `value`.
fn left_shifted(value: &Expr) -> Vec<&Expr> {
    match &value.kind {
        ExprKind::Apply(Instruction::Shl, operands) => vec![&operands[0]],
        ExprKind::Apply(Instruction::Shr, operands) => left_shifted(&operands[0]),
        // A mask of the narrow type clears them anyway.
        ExprKind::Apply(Instruction::And, operands) => {
            let sides: Vec<_> = operands.iter().map(left_shifted).collect();
            if sides.iter().any(Vec::is_empty) { Vec::new() } else { sides.concat() }
        }
        ExprKind::Apply(instruction, operands)
            if instruction.operator().is_some()
                || matches!(instruction, Instruction::Neg | Instruction::Not) =>
        {
            operands.iter().flat_map(left_shifted).collect()
        }
        ExprKind::If(branches, last) => {
            branches.iter().map(|it| &it.1).chain([&**last]).flat_map(left_shifted).collect()
        }
        ExprKind::Attempt(_, last) | ExprKind::Sequence(_, last) => left_shifted(last),
        _ => Vec::new(),
    }
}
