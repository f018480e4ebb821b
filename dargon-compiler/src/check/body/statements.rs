//! Blocks, and the statements that have no file of their own.

use dgm_format::{Instruction, Type, TypeId};

use super::BodyChecker;
use super::flow::Flow;
use super::labels::Leave;
use super::value::{Hint, Value, jump, nothing, sequence, statement};
use crate::check::def::{Def, Origin, Sought, variable_kind};
use crate::check::relations::{NEVER, NONE, Structure};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree::{self as ast, StmtKind as Written};
use crate::typed::{Block, Expr, ExprKind, Jump, Stmt, StmtKind, TryElse, VariableId, VariableKind};

fn named_function(written: &ast::Stmt) -> Option<&ast::Function> {
    match &written.kind {
        Written::Function(function) => Some(function),
        _ => None,
    }
}

impl BodyChecker<'_, '_> {
    pub(super) fn block(&mut self, written: &ast::Block) -> Block {
        self.braced(&written.statements, written.span)
    }

    pub(super) fn braced(&mut self, written: &[ast::Stmt], span: Span) -> Block {
        self.scoped(|checker| {
            let block = checker.statements(written);
            // The parser leaves out what trails a broken statement.
            checker.salvage(span);
            block
        })
    }

    /// The body of an `if`, an `else`, a loop or a `defer`, which is a scope with or without braces.
    pub(super) fn branch(&mut self, written: &ast::Stmt) -> Block {
        match &written.kind {
            Written::Block(block) => self.block(block),
            _ => self.scoped(|checker| checker.statements(std::slice::from_ref(written))),
        }
    }

    pub(super) fn statements(&mut self, written: &[ast::Stmt]) -> Block {
        let mut block = Vec::with_capacity(written.len());
        for group in written.chunk_by(|a, b| named_function(a).and(named_function(b)).is_some()) {
            match named_function(&group[0]) {
                Some(_) => {
                    self.nested_functions(&group.iter().filter_map(named_function).collect::<Vec<_>>())
                }
                None => self.statement(&group[0], &mut block),
            }
        }
        block
    }

    pub fn statement(&mut self, written: &ast::Stmt, out: &mut Block) {
        if !matches!(written.kind, Written::Error) {
            self.warn_if_unreachable(written.span);
        }
        if !matches!(written.kind, Written::Block(_)) {
            self.point(written.span);
        }
        self.deeper(1, written.span, |checker| checker.unbounded_statement(written, out));
    }

    fn unbounded_statement(&mut self, written: &ast::Stmt, out: &mut Block) {
        let span = written.span;
        let kind = match &written.kind {
            Written::Variables(declaration) => return self.local_variables(declaration, out),
            Written::Assign(assign) => return self.assignment(assign, span, out),
            Written::Expr(value) => return out.push(self.expression_statement(value)),
            Written::Jump(ast::Jump::Skip(None)) if self.is_skip_a_variable() => {
                let word = Span { end: span.start + "skip".len() as u32, ..span };
                let name = ast::ExprKind::Name(ast::Name { text: "skip".into(), span: word });
                return out.push(self.expression_statement(&ast::Expr { kind: name, span: word }));
            }
            Written::Jump(written) => return out.push(statement(self.jump(written, span))),
            Written::Block(block) => StmtKind::Block(self.block(block)),
            Written::If(written) => self.if_statement(written),
            Written::Loop(written) => self.loop_statement(written, span),
            Written::When(written) => self.when_statement(written, span),
            Written::Try(written) => self.try_else(written),
            Written::Defer(body) => self.defer_statement(body),
            Written::Vm(block) => return out.push(self.vm_statement(block, span)),
            Written::Function(function) => return self.nested_functions(&[function]),
            Written::Record(record) => return self.local_record(record),
            Written::Alias(alias) => return self.local_alias(alias),
            Written::Enum(written) => {
                let ty = self.declare_enum(self.local_header(&written.header.name), written);
                return self.bind(&written.header.name, Def::Type(ty));
            }
            Written::Module(_) | Written::Include(_) | Written::Test(_) | Written::Error => {
                // It may have been a `return`.
                self.flow.end_quietly();
                return self.note_broken(span);
            }
        };
        out.push(Stmt { kind, span });
    }

    /// In a loop the statement is always the jump, as `if(skip) skip;` can mean nothing else.
    fn is_skip_a_variable(&mut self) -> bool {
        self.frame.loops.is_empty() && matches!(self.lookup("skip", Sought::Anything), Some(Def::Variable(_)))
    }

    pub(super) fn expression_statement(&mut self, written: &ast::Expr) -> Stmt {
        let value = self.check(written, Hint::NONE);
        if value.exact.is_some() || (!value.is_broken() && is_idle(&value.expr)) {
            let warning = Diagnostic::new(Kind::UnusedValue, written.span, "this value is not used");
            self.report(match (&value.expr.kind, self.ty(value.expr.ty)) {
                (_, Type::Fun(fun)) => {
                    let arguments = if fun.params.is_empty() { "" } else { "…" };
                    warning.help(format!(
                        "to call it, write `{}({arguments})`",
                        self.quote(written.span).operand()
                    ))
                }
                (ExprKind::Apply(Instruction::Eq, _), _) => warning.help("to assign, write `=`"),
                _ if self.in_function() && self.frame.output.ty == value.expr.ty => {
                    warning.help("to make it the function's result, write `return` before it")
                }
                _ => warning,
            });
        }
        let is_fallible = matches!(self.ty(value.expr.ty), Type::Fallible(_));
        statement(self.discard(if is_fallible { value.at(written.span) } else { value }))
    }

    /// An expression whose value, if it has one, is dropped.
    pub(super) fn discard(&mut self, value: Value) -> Expr {
        let Expr { ty, span, .. } = value.expr;
        if matches!(self.ty(ty), Type::Fallible(_)) && value.root.is_none() {
            self.report(self.advise_try(
                Diagnostic::new(Kind::UncheckedError, span, "this can throw, and nothing checks it"),
                span,
                false,
            ));
        }
        match ty {
            TypeId::VOID | NEVER => value.expr,
            NONE => nothing(span),
            _ => {
                let dropped = statement(self.settle_declared(value));
                sequence(vec![dropped], nothing(span))
            }
        }
    }

    pub(super) fn jump(&mut self, written: &ast::Jump, span: Span) -> Expr {
        let expr = match written {
            ast::Jump::Stop(label) => self.leave_pass(Leave::Stop, label.as_ref(), span),
            ast::Jump::Skip(label) => self.leave_pass(Leave::Skip, label.as_ref(), span),
            _ if self.frame.deferred_at.is_some() => return self.leaves_deferred_code(span),
            ast::Jump::Return(value) => self.check_return(value.as_deref(), span),
            ast::Jump::Throw(value) => self.throw(value, span),
        };
        match expr.ty {
            NEVER => self.flow.end_at(span),
            _ => self.flow.end_quietly(),
        }
        expr
    }

    pub(super) fn leaves_deferred_code(&mut self, span: Span) -> Expr {
        let error = Diagnostic::new(Kind::InvalidJump, span, "control cannot jump out of deferred code");
        self.fail(error.note("it runs while its block is already being left")).expr
    }

    fn throw(&mut self, written: &ast::Expr, span: Span) -> Expr {
        let value = self.check(written, Hint::of(TypeId::ERROR));
        let error = if self.narrowed_type(&value) == TypeId::STR {
            let message = self.settle(value);
            self.apply(
                Instruction::Record(TypeId::ERROR, ["message".into()].into()),
                vec![message],
                TypeId::ERROR,
                span,
            )
        } else {
            self.coerce_with(value, TypeId::ERROR, |_, error| {
                error.note("`throw` takes a `str` or an `error`")
            })
        };
        if !self.pass_error_on() {
            let error = Diagnostic::new(Kind::InvalidJump, span, "this function cannot throw");
            self.report(error.help(format!(
                "{}; or, for a mistake that no caller can handle, call `fail`",
                self.throwing_advice()
            )));
        }
        jump(Jump::Throw(Box::new(error)), span)
    }

    fn if_statement(&mut self, written: &ast::If<ast::Stmt>) -> StmtKind {
        let (mut branches, mut after) = (Vec::new(), Flow::unreachable());
        for branch in &written.branches {
            if !branches.is_empty() {
                self.point(branch.condition.span);
            }
            let (condition, when_false) = self.condition(&branch.condition);
            branches.push((condition, self.branch(&branch.body)));
            after.join(std::mem::replace(&mut self.flow, when_false));
        }
        let otherwise = written.otherwise.as_ref().map(|body| self.branch(body)).unwrap_or_default();
        self.flow.join(after);
        StmtKind::If(branches, otherwise)
    }

    fn defer_statement(&mut self, body: &ast::Stmt) -> StmtKind {
        let later = self.flow.of_constants();
        let now = std::mem::replace(&mut self.flow, later);
        let around = std::mem::replace(&mut self.frame.outer_flow, now);
        let outer = self.frame.deferred_at.replace(self.frame.loops.len());
        let block = self.branch(body);
        self.frame.deferred_at = outer;
        self.flow = std::mem::replace(&mut self.frame.outer_flow, around);
        StmtKind::Defer(block)
    }

    fn try_else(&mut self, written: &ast::TryElse) -> StmtKind {
        let wanted = written.binding.as_ref().and_then(|it| it.ty.as_ref()).map(|ty| self.resolve_type(ty));
        let hint = wanted.map_or(Hint::NONE, |ty| Hint::of(self.catalog.types.fallible(ty)));
        let subject = self.check(&written.subject, hint);
        let span = subject.expr.span;
        let (subject, inner) = self.fallible(subject).unwrap_or((Value::unknown(span).expr, TypeId::UNKNOWN));
        let before = self.flow.clone();

        self.note_tested(&subject, &self.catalog.cases(inner));
        let (value, success) = self.scoped(|checker| {
            let mut block = Vec::new();
            let value = written.binding.as_ref().map(|binding| {
                let inner = checker.settle(Value::placeholder(inner, span)).ty;
                checker.given_variable(binding, inner, wanted, "declare it `var`", &mut block)
            });
            block.extend(checker.block(&written.success));
            (value, block)
        });
        let succeeded = std::mem::replace(&mut self.flow, before);

        self.note_tested(&subject, &[subject.ty]);
        let (error, failure) = self.scoped(|checker| {
            let origin = Origin::Given("copy it into a `var`");
            let declare = |name| checker.declare_local(name, TypeId::ERROR, VariableKind::Const, origin);
            (written.error.as_ref().map(declare), checker.branch(&written.failure))
        });
        self.flow.join(succeeded);
        StmtKind::TryElse(Box::new(TryElse { subject, value, success, error, failure }))
    }

    /// Declares a variable that is given values of type `ty`, and gives the one to put them in. That is
    /// another if the variable's written type needs a conversion, which is added to `out`.
    pub(super) fn given_variable(
        &mut self,
        written: &ast::LoopVariable,
        ty: TypeId,
        wanted: Option<TypeId>,
        how_to_assign: &'static str,
        out: &mut Block,
    ) -> VariableId {
        let kind = match variable_kind(written.modifiers) {
            VariableKind::Const => VariableKind::Const,
            _ => VariableKind::Var,
        };
        let (span, wanted) = (written.span, wanted.unwrap_or(ty));
        let origin = Origin::Given(how_to_assign);
        let variable = match written.parts {
            Some(_) => self.temporary(wanted, VariableKind::Const, span),
            None => self.declare_local(&written.name, wanted, kind, origin),
        };
        let given = if wanted == ty { variable } else { self.temporary(ty, VariableKind::Const, span) };
        if given != variable {
            let value = self.coerce_with(self.read(given, span).into(), wanted, |_, mut error| {
                (error.help, error.suggestion) =
                    (Some("leave the type out, and it is inferred".into()), None);
                error
            });
            out.push(Stmt { kind: StmtKind::Let(variable, value), span });
        }
        written.parts.iter().for_each(|parts| self.unpack_variable((parts, kind), variable, origin, out));
        given
    }
}

/// Whether an expression plainly does nothing but give a value.
fn is_idle(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Constant(_) | ExprKind::Variable(_) | ExprKind::Closure(_) => true,
        ExprKind::Apply(instruction, _) => *instruction != Instruction::Try,
        ExprKind::Path(base, steps) => {
            is_idle(base) && !matches!(steps[steps.len() - 1].kind, crate::typed::StepKind::Unwrap)
        }
        _ => false,
    }
}
