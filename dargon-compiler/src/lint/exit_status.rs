//! `try os.run(…);`, which goes on whether or not the command has failed.

use dgm_format::Instruction;

use super::Linter;
use crate::diagnostic::{Diagnostic, Kind};
use crate::libraries::STD;
use crate::typed::{Expr, ExprKind, StepKind, Stmt, StmtKind};

impl Linter<'_> {
    pub(super) fn dropped_status(&self, statement: &Stmt) -> Option<Diagnostic> {
        let dropped = match &statement.kind {
            StmtKind::Expr(value) => value,
            StmtKind::TryElse(attempt) if attempt.value.is_none() => &attempt.subject,
            _ => return None,
        };
        let call = self.command_behind(dropped)?;
        let warning =
            Diagnostic::new(Kind::DroppedStatus, call.span, "the exit status of this command is dropped")
                .note("a command that starts and then fails is no error for `try`");
        Some(warning.help("test that its status is 0, or give the result a name that starts with `_`"))
    }

    /// The call that runs a program, if `value` is its result.
    fn command_behind<'t>(&self, value: &'t Expr) -> Option<&'t Expr> {
        match &value.kind {
            ExprKind::Call(callee, _) => {
                let symbol = &self.catalog.functions[callee.function].header.symbol;
                let runs = matches!(symbol.name.as_str(), "run" | "runAttached");
                (runs && symbol.package == STD && symbol.module == "os").then_some(value)
            }
            ExprKind::Apply(Instruction::Try | Instruction::Wrap(_), operands) => {
                self.command_behind(&operands[0])
            }
            ExprKind::Path(base, steps) if steps.iter().all(|step| matches!(step.kind, StepKind::Unwrap)) => {
                self.command_behind(base)
            }
            ExprKind::Open(inner, _) | ExprKind::Sequence(_, inner) => self.command_behind(inner),
            ExprKind::Attempt(options, last) => {
                options.iter().chain([&**last]).find_map(|option| self.command_behind(option))
            }
            ExprKind::If(branches, last) => {
                branches.iter().map(|it| &it.1).chain([&**last]).find_map(|arm| self.command_behind(arm))
            }
            _ => None,
        }
    }
}
