//! Errors that leave a function literal for the call that it is an argument of.
//!
//! Such a call gets a *ticket*: a hidden constant, new each time that the call is made, which its literals capture.
//! A `try` in one of them sends its error to that ticket, and the call is then followed by a `try` of its own.

use std::cell::Cell;
use std::rc::Rc;

use dgm_format::{Instruction, Role, Type, TypeId};

use super::BodyChecker;
use super::calls::Call;
use super::infer::arguments::Input;
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{Expr, ExprKind, Stmt, StmtKind, VariableId, VariableKind};

pub(super) struct Ticket {
    variable: VariableId,
    /// Where the error goes from there, if the call is itself in a literal that cannot throw.
    outer: Option<Rc<Ticket>>,
    /// A call whose literals pass no error on has no code for it.
    is_used: Cell<bool>,
}

impl Ticket {
    pub fn used_variable(&self) -> Option<VariableId> {
        self.is_used.get().then_some(self.variable)
    }
}

impl BodyChecker<'_, '_> {
    /// Has `check` check a call, with a ticket if it has literals whose errors would have somewhere to go.
    pub(super) fn with_ticket<'t, T>(
        &mut self,
        call: Call<'t>,
        check: impl FnOnce(&mut Self, Call<'t>, Option<Rc<Ticket>>) -> T,
    ) -> T {
        let literals = Vec::from_iter(call.arguments.iter().filter_map(|(_, input)| literal_start(input)));
        let outer = self.escape_route();
        let is_passed_on = outer.is_some() || self.can_throw() || self.is_main();
        if literals.is_empty() || !is_passed_on || self.frame.deferred_at.is_some() {
            return check(self, call, None);
        }
        let variable = self.temporary(TypeId::UINT64, VariableKind::Const, call.span);
        let ticket = Rc::new(Ticket { variable, outer, is_used: Cell::new(false) });
        self.frame.callbacks.extend(literals.iter().map(|&start| (start, ticket.clone())));
        let checked = check(self, call, Some(ticket));
        literals.iter().for_each(|start| _ = self.frame.callbacks.remove(start));
        checked
    }

    /// Makes a call pass on the errors of its literals, if they have any.
    pub(super) fn rescued(&mut self, call: Expr, ticket: Option<&Ticket>, before: &mut Vec<Stmt>) -> Expr {
        let Some(variable) = ticket.and_then(Ticket::used_variable) else { return call };
        let Expr { ty, span, .. } = call;
        self.frame.last_rescued = Some(span);
        let new = self.apply(Instruction::Ticket, Vec::new(), TypeId::UINT64, span);
        before.insert(0, Stmt { kind: StmtKind::Let(variable, new), span });
        let fallible = self.catalog.types.intern(Type::Fallible(ty));
        let outcome = Expr { kind: ExprKind::Rescue(Box::new(call), variable), ty: fallible, span };
        self.apply(Instruction::Try, vec![outcome], ty, span)
    }

    /// The ticket to which an error from here would go.
    fn escape_route(&self) -> Option<Rc<Ticket>> {
        self.frame.ticket.clone().filter(|_| !self.can_throw() && self.frame.deferred_at.is_none())
    }

    /// Whether an error from here goes to the caller, or ends the call that this literal is given to. If so, that
    /// call is made ready for it.
    pub(super) fn pass_error_on(&self) -> bool {
        let route = self.escape_route();
        let mut next = route.as_deref();
        while let Some(ticket) = next.filter(|ticket| !ticket.is_used.replace(true)) {
            next = ticket.outer.as_deref();
        }
        route.is_some() || self.can_throw()
    }

    /// Reports a `try` whose error has nowhere to go.
    pub(super) fn check_try(&mut self, keyword: Span) {
        let handle = "handle it with `try(…) {…} else {…}` or `??`";
        if self.frame.deferred_at.is_some() && self.in_function() && self.can_throw() {
            let error =
                Diagnostic::new(Kind::InvalidJump, keyword, "control cannot jump out of deferred code");
            self.report(error.label("this would pass an error to the caller").help(handle));
        } else if !self.pass_error_on() && !self.is_main() {
            let help =
                format!("{handle}, or to pass it to this function's caller, {}", self.throwing_advice());
            let warning = Diagnostic::new(Kind::TryCannotThrow, keyword, "an error here ends the program")
                .label("this function cannot throw")
                .help(help);
            self.report(match self.frame.role {
                Role::Literal if self.frame.deferred_at.is_none() => warning.note(
                    "an error leaves a literal only if that is written as an argument, in code that can throw",
                ),
                _ => warning,
            });
        }
    }

    fn is_main(&self) -> bool {
        self.outer_frames.len() == 1
            && self.frame.role == Role::Named
            && self.frame.id.is_some_and(|id| self.catalog.functions[id].header.symbol.name == "main")
    }
}

/// Whether an expression is a call that passes on the errors of its literals.
pub(super) fn is_rescued(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Sequence(_, last) => is_rescued(last),
        ExprKind::Apply(Instruction::Try, operands) => matches!(operands[0].kind, ExprKind::Rescue(..)),
        _ => false,
    }
}

/// For code that tries to handle the errors of such a call.
pub(super) fn explain_rescued(error: Diagnostic) -> Diagnostic {
    error
        .label("this passes on the errors of its function literal by itself")
        .help("to handle them here, move the call into a function that can throw")
}

/// Where an argument starts that is a function literal, or a block that stands for one.
fn literal_start(input: &Input) -> Option<u32> {
    let (&Input::Written(mut written) | &Input::Stages(mut written, [])) = input else { return None };
    while let ast::ExprKind::Parenthesized(inner) = &written.kind {
        written = inner;
    }
    matches!(written.kind, ast::ExprKind::Function(_) | ast::ExprKind::Block(_)).then_some(written.span.start)
}
