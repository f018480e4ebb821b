//! Loops over a function, which are built of nodes that other loops have.
//!
//! `try loop(i, x : next) {…}` becomes, with `next` evaluated once:
//!
//! ```text
//! var count = 0;
//! loop { const x = (try next()) ?? stop; count += 1; const i = count; … }
//! ```

use dgm_format::{FunType, Instruction, Operator, Type, TypeId};

use super::BodyChecker;
use super::loops::{LoopVariable, WrittenLoop};
use super::value::{attempt, jump, open, retype_jump};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::typed::{Block, Expr, ExprKind, Jump, LoopKind, Place, Stmt, StmtKind, VariableId, VariableKind};

impl BodyChecker<'_, '_> {
    pub(super) fn each_result(
        &mut self,
        position: Option<LoopVariable>,
        element: Option<LoopVariable>,
        (function, signature): (Expr, FunType),
        written: WrittenLoop,
    ) -> StmtKind {
        let (span, mut block) = (function.span, Vec::new());
        let (call, ty) = self.next_result(function, &signature, written, &mut block);
        let mut stop = jump(Jump::Stop(0), span);
        retype_jump(&mut stop, ty);
        let next = attempt(open(call, ty), stop);

        let count = position.map(|_| self.temporary(TypeId::INT, VariableKind::Var, span));
        block.extend(count.map(|count| start(count, self.int(0, TypeId::INT, span))));
        let checked = self.repeat_with(written, |checker, out| {
            let mut conversions = Vec::new();
            let position = position.map(|it| checker.walked_variable(it, TypeId::INT, &mut conversions));
            let element = element.map(|it| checker.walked_variable(it, ty, &mut conversions));
            out.extend(element.map(|element| start(element, next.clone())));
            if let Some((position, root)) = position.zip(count) {
                let place = Place { root, steps: Vec::new(), ty: TypeId::INT, span };
                let one = checker.int(1, TypeId::INT, span);
                out.push(Stmt { kind: StmtKind::Update(place, Operator::Add, one), span });
                out.push(start(position, checker.read(root, span)));
            }
            out.extend(conversions);
            LoopKind::Forever
        });
        block.push(Stmt { kind: checked, span: written.span });
        StmtKind::Block(block)
    }

    /// The call that gives a maybe of the next element, and the type of that element.
    fn next_result(
        &mut self,
        function: Expr,
        signature: &FunType,
        written: WrittenLoop,
        before: &mut Block,
    ) -> (Expr, TypeId) {
        let (span, result) = (function.span, signature.result);
        let maybe = if let Type::Fallible(inner) = *self.ty(result) { inner } else { result };
        let element = match *self.ty(maybe) {
            Type::Maybe(element) if signature.params.is_empty() => element,
            _ => return (function.clone(), self.not_a_generator(&function, signature)),
        };
        match written.tried {
            Some(keyword) if maybe != result => self.check_try(keyword),
            Some(keyword) => self.report_needless_try(keyword, &function),
            None if maybe != result => {
                let error =
                    Diagnostic::new(Kind::UncheckedError, span, "this can throw, and nothing checks it");
                self.report(
                    error
                        .label(format!("the loop calls this {} for each pass", self.show(function.ty)))
                        .help(self.advise_try_loop()),
                );
            }
            None => {}
        }
        let is_constant =
            matches!(function.kind, ExprKind::Variable(id) if self.variables[id].kind == VariableKind::Const);
        let function = if is_constant { function } else { self.spill(function, before) };
        let call = Expr { kind: ExprKind::Invoke(Box::new(function), Vec::new()), ty: result, span };
        match written.tried {
            Some(keyword) => (self.apply(Instruction::Try, vec![call], maybe, keyword.to(span)), element),
            None => (call, element),
        }
    }

    fn advise_try_loop(&self) -> String {
        match self.frame.deferred_at {
            Some(_) => "move the loop into a `fun!`, and call that with `try(…) {…} else {…}`".into(),
            None if self.can_throw() || self.frame.ticket.is_some() => {
                "write `try loop` to pass an error on".into()
            }
            None => format!(
                "write `try loop`; and for this function to pass an error on, {}",
                self.throwing_advice()
            ),
        }
    }

    fn not_a_generator(&mut self, function: &Expr, signature: &FunType) -> TypeId {
        if signature.result == TypeId::UNKNOWN {
            return TypeId::UNKNOWN;
        }
        let message = format!("a loop cannot walk {}", self.show(function.ty));
        let error = Diagnostic::new(Kind::InvalidOperand, function.span, message)
            .note("it calls a `fun(:T?)` or a `fun(:T!?)`, which takes nothing, until that gives `none`");
        let arguments = if signature.params.is_empty() { "" } else { "…" };
        self.bad_type(match self.ty(signature.result) {
            Type::Array(..) | Type::Map(..) | Type::Str | Type::Fun(_) => error.help(format!(
                "to walk what it gives, call it: `{}({arguments})`",
                self.quote(function.span).operand()
            )),
            _ => error,
        })
    }

    /// For a `try loop` over something whose passes cannot fail.
    pub(super) fn report_needless_try(&mut self, keyword: Span, walked: &Expr) {
        let error =
            Diagnostic::new(Kind::InvalidOperand, keyword, "`try loop` needs a function that can throw")
                .also(walked.span, format!("this is {}", self.show(walked.ty)));
        self.report(error.help("remove `try`"));
    }
}

fn start(variable: VariableId, value: Expr) -> Stmt {
    Stmt { span: value.span, kind: StmtKind::Let(variable, value) }
}
