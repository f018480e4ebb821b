//! `xs[0]`, which is never an element.

use dgm_format::{Instruction, Literal, Type, TypeId};

use super::Linter;
use crate::diagnostic::{Diagnostic, Kind};
use crate::typed::{Expr, ExprKind, Node, Step, StepKind};

impl Linter<'_> {
    pub(super) fn zero_index(&self, node: Node) -> Vec<Diagnostic> {
        match node {
            Node::Place(place) => self.zero_steps(self.body.variables[place.root].ty, &place.steps),
            Node::Expr(Expr { kind: ExprKind::Path(base, steps), .. }) => self.zero_steps(base.ty, steps),
            Node::Expr(Expr {
                kind: ExprKind::Apply(Instruction::Lookup | Instruction::Slice, operands),
                ..
            }) => Vec::from_iter(self.zero_position(operands[0].ty, &operands[1])),
            _ => Vec::new(),
        }
    }

    fn zero_steps(&self, root: TypeId, steps: &[Step]) -> Vec<Diagnostic> {
        let owners = std::iter::once(root).chain(steps.iter().map(|step| step.ty));
        let warnings = steps.iter().zip(owners).filter_map(|(step, owner)| match &step.kind {
            StepKind::Index(index) => self.zero_position(owner, index),
            _ => None,
        });
        warnings.collect()
    }

    fn zero_position(&self, owner: TypeId, index: &Expr) -> Option<Diagnostic> {
        if !matches!((self.ty(owner), self.literal(index)?), (Type::Array(..) | Type::Str, Literal::Int(0))) {
            return None;
        }
        let warning =
            Diagnostic::new(Kind::ZeroIndex, index.span, "there is no position 0").help("the first is 1");
        Some(if self.quote(index.span)?.text() == "0" { warning.suggest(index.span, "1") } else { warning })
    }
}
