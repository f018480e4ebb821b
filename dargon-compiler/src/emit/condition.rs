//! Conditions as jumps. No `bool` is made only to be tested.

use dgm_format::{Instruction, Label, Literal};

use super::Emitter;
use crate::typed::{Expr, ExprKind};

impl Emitter<'_> {
    /// Goes to `target` if the condition has this `value`, and otherwise goes on.
    pub(super) fn jump_when(&mut self, condition: &Expr, value: bool, target: Label) {
        match &condition.kind {
            _ if let Some(known) = self.constant_bool(condition) => {
                if known == value {
                    self.code.emit(Instruction::Jump(target), condition.span);
                }
            }
            ExprKind::Apply(Instruction::Not, operands) => self.jump_when(&operands[0], !value, target),
            ExprKind::And(operands) | ExprKind::Or(operands) => {
                let decisive = matches!(condition.kind, ExprKind::Or(_));
                let past = self.code.label();
                let settled = if decisive == value { target } else { past };
                let (last, earlier) = operands.split_last().expect("`and` and `or` have operands");
                earlier.iter().for_each(|operand| self.jump_when(operand, decisive, settled));
                self.jump_when(last, value, target);
                self.code.place(past);
            }
            ExprKind::If(..) | ExprKind::Attempt(..) | ExprKind::Sequence(..) => {
                self.outcomes(condition, &mut |emitter, outcome| emitter.jump_when(outcome, value, target));
            }
            _ => {
                self.expression(condition);
                let jump = if value { Instruction::JumpIf } else { Instruction::JumpIfNot };
                self.code.emit(jump(target), condition.span);
            }
        }
    }

    pub(super) fn constant_bool(&self, condition: &Expr) -> Option<bool> {
        let ExprKind::Constant(constant) = condition.kind else { return None };
        match self.catalog.constant(constant).literal {
            Literal::Pending(..) => None,
            ref known => Some(*known == Literal::Bool(true)),
        }
    }
}
