//! Reading a part of a value: a chain of fields, indexes and `?.`, which may end in a range.
//!
//! A read looks at its variable after its indexes have run. A place does that by itself, but `lookup`,
//! `orelse` and `slice` take values. So where an index could change the variable, the indexes are
//! evaluated ahead, into hidden locals.

use dgm_format::{Instruction, Type, TypeId};

use super::Emitter;
use super::expression::step_instruction;
use crate::source::Span;
use crate::typed::{Argument, Expr, ExprKind, Opening, StepKind, VariableId, VariableKind};

/// Each `?.` before a call follows the chain again from its start, so this keeps the code linear.
const MAX_LINKS_AHEAD: usize = 64;

/// One instruction of a chain.
struct Link<'t> {
    instruction: Instruction,
    /// Its index, or the ends of its range.
    operands: &'t [Expr],
    /// What pushes each of the operands, once they have been evaluated ahead.
    evaluated: Vec<Instruction>,
    kind: LinkKind,
    span: Span,
}

#[derive(Clone, Copy, PartialEq)]
enum LinkKind {
    /// It takes a place as well as a value.
    Step,
    OnValue,
    Open(Opening),
    /// A field of whichever member this union holds.
    Common(TypeId),
}

impl Emitter<'_> {
    pub(super) fn read(&mut self, expr: &Expr) {
        let (base, mut links) = self.chain(expr);
        if let ExprKind::Variable(root) = base.kind
            && self.body.variables[root].kind != VariableKind::Const
            && links.iter().any(|link| link.kind != LinkKind::Step)
        {
            self.evaluate_ahead(base, root, &mut links);
        }
        self.follow(base, &links, expr.ty != TypeId::VOID);
    }

    /// What a chain starts at, and its links in order.
    fn chain<'t>(&self, mut expr: &'t Expr) -> (&'t Expr, Vec<Link<'t>>) {
        let link = |instruction, operands, kind, span| Link {
            instruction,
            operands,
            evaluated: Vec::new(),
            kind,
            span,
        };
        let mut links = Vec::new();
        loop {
            expr = match &expr.kind {
                ExprKind::Path(inner, steps) => {
                    links.extend(steps.iter().enumerate().rev().map(|(at, step)| {
                        let operands = match &step.kind {
                            StepKind::Index(index) => std::slice::from_ref(index),
                            _ => &[],
                        };
                        let owner = at.checked_sub(1).map_or(inner.ty, |before| steps[before].ty);
                        let kind = match (&step.kind, &self.catalog.types[owner]) {
                            (StepKind::Field(_), Type::Union(_)) => LinkKind::Common(owner),
                            _ => LinkKind::Step,
                        };
                        link(step_instruction(step), operands, kind, step.span)
                    }));
                    inner
                }
                ExprKind::Open(inner, opening) => {
                    let abandoned = *self.options.last().expect("`Open` is inside an option");
                    links.push(link(
                        Instruction::OrElse(abandoned),
                        &[],
                        LinkKind::Open(*opening),
                        expr.span,
                    ));
                    inner
                }
                // A range is a copy, so what follows it reads that and not the variable.
                ExprKind::Apply(instruction @ (Instruction::Lookup | Instruction::Slice), operands)
                    if *instruction == Instruction::Lookup || links.is_empty() =>
                {
                    links.push(link(instruction.clone(), &operands[1..], LinkKind::OnValue, expr.span));
                    &operands[0]
                }
                _ => break,
            };
        }
        links.reverse();
        (expr, links)
    }

    /// Evaluates the operands in order, up to the last that could change the variable.
    fn evaluate_ahead(&mut self, base: &Expr, root: VariableId, links: &mut [Link]) {
        let has_effects = |link: &Link| link.operands.iter().any(|operand| operand.has_part(may_write));
        let Some(last) = links.iter().take(MAX_LINKS_AHEAD).rposition(has_effects) else { return };
        let mut tested = 0;
        for at in 0..=last {
            let operands = links[at].operands;
            // `?.` leaves out what follows it, and `rows[r][f(rows[r])] ?? 0` must not fault for a missing row.
            let reads_element = operands.iter().any(|operand| operand.has_part(|it| is_element_of(it, root)));
            let is_test = |link: &Link| match link.kind {
                LinkKind::Open(opening) => opening == Opening::Written || reads_element,
                _ => false,
            };
            if let Some(open) = links[tested..at].iter().rposition(is_test).filter(|_| !operands.is_empty()) {
                tested += open + 1;
                self.follow(base, &links[..tested], true);
                self.code.emit(Instruction::Drop, links[at].span);
            }
            links[at].evaluated = operands.iter().map(|operand| self.evaluate_once(operand)).collect();
        }
    }

    /// The first steps from a variable go through a place, which needs no copy.
    fn follow(&mut self, base: &Expr, links: &[Link], has_value: bool) {
        let (steps, mut rest) =
            links.split_at(links.iter().take_while(|it| it.kind == LinkKind::Step).count());
        match base.kind {
            ExprKind::Variable(root) if !steps.is_empty() && (has_value || !rest.is_empty()) => {
                let root = self.variable(root);
                self.code.emit(Instruction::Place(root), base.span);
                steps.iter().for_each(|step| self.link(step));
                self.code.emit(Instruction::Read, self.code.last_span());
            }
            _ => {
                self.expression(base);
                rest = links;
            }
        }
        rest.iter().for_each(|link| self.link(link));
    }

    fn link(&mut self, link: &Link) {
        if let LinkKind::Common(union) = link.kind {
            return self.on_each_member(union, &link.instruction, link.span);
        } else if link.evaluated.is_empty() {
            link.operands.iter().for_each(|operand| self.expression(operand));
        }
        self.emit_with(&link.evaluated, link.instruction.clone(), link.span);
    }

    /// Applies an instruction to the member that the union on the stack holds.
    fn on_each_member(&mut self, union: TypeId, instruction: &Instruction, span: Span) {
        use Instruction::{Dup, Is, Jump, JumpIfNot, Narrow};
        let (members, end) = (self.catalog.types.members(&union).to_vec(), self.code.label());
        let (&last, earlier) = members.split_last().expect("a union has members");
        for &member in earlier {
            let next = self.code.label();
            self.emit_with(
                &[Dup, Is(member), JumpIfNot(next), Narrow(member), instruction.clone()],
                Jump(end),
                span,
            );
            self.code.place(next);
        }
        self.emit_with(&[Narrow(last)], instruction.clone(), span);
        self.code.place(end);
    }
}

/// Whether this node itself could assign a variable.
fn may_write(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Call(..) | ExprKind::Invoke(..) | ExprKind::Bytecode(_) => true,
        ExprKind::Builtin(_, arguments) => arguments.iter().any(|it| matches!(it, Argument::Place(_))),
        _ => false,
    }
}

fn is_element_of(expr: &Expr, root: VariableId) -> bool {
    let ExprKind::Path(base, steps) = &expr.kind else { return false };
    matches!(base.kind, ExprKind::Variable(id) if id == root)
        && steps.iter().any(|step| matches!(step.kind, StepKind::Index(_)))
}
