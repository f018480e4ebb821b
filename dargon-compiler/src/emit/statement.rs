//! Statements, which find the stack as they leave it.

use dgm_format::{Instruction, LocalKind, Type, TypeId};

use super::Emitter;
use crate::source::Span;
use crate::typed::{Block, Expr, ExprKind, LoopKind, Place, Stmt, StmtKind, TryElse, VariableId};

impl Emitter<'_> {
    pub(super) fn block(&mut self, block: &[Stmt]) {
        self.scope(block, |_| {});
    }

    /// A block, with a `prologue` that starts variables in its scope.
    pub(super) fn scope(&mut self, block: &[Stmt], prologue: impl FnOnce(&mut Self)) {
        self.within(|emitter| emitter.statements(block, prologue));
    }

    fn statements(&mut self, block: &[Stmt], prologue: impl FnOnce(&mut Self)) {
        let depth = self.code.region_depth();
        prologue(self);
        for statement in block {
            if !self.code.is_reachable() {
                break;
            }
            if let StmtKind::Let(variable, _) = statement.kind {
                self.statement(statement);
                self.keep_to_end_of_scope(variable, statement.span);
                continue;
            }
            match self.plain_exit(statement) {
                Some(target) => {
                    self.stop_at(statement.span);
                    self.code.emit(Instruction::Jump(target), statement.span);
                }
                None => self.statement(statement),
            }
        }
        self.code.close_regions(depth);
    }

    pub(super) fn statement(&mut self, statement: &Stmt) {
        let span = statement.span;
        match &statement.kind {
            StmtKind::Loop(it) if matches!(it.kind, LoopKind::Forever | LoopKind::While(_)) => {
                _ = self.pass_over(span)
            }
            StmtKind::Defer(_) => self.stop_when_deferred(span),
            _ => self.stop_at(span),
        }
        match &statement.kind {
            StmtKind::Let(variable, value) => {
                self.expression(value);
                self.init(*variable, span);
            }
            StmtKind::Bind(reference, place) => {
                self.place(place);
                self.bind(*reference, place.span);
            }
            StmtKind::Assign(place, value) => self.assign(place, value),
            StmtKind::Update(place, operator, value) => {
                self.place(place);
                self.expression(value);
                self.code.emit(Instruction::Update(*operator), span);
            }
            StmtKind::Expr(expr) => {
                self.expression(expr);
                self.discard(expr.ty, span);
            }
            StmtKind::Block(block) => self.block(block),
            StmtKind::If(branches, otherwise) => {
                self.within(|emitter| emitter.if_statement(branches, otherwise))
            }
            StmtKind::Loop(repeated) => self.loop_statement(repeated, span),
            StmtKind::TryElse(attempt) => self.try_else(attempt, span),
            StmtKind::Defer(block) => self.defer(span, |emitter| emitter.block(block)),
        }
    }

    fn discard(&mut self, ty: TypeId, span: Span) {
        if ty != TypeId::VOID {
            self.code.emit(Instruction::Drop, span);
        }
    }

    /// Binds a reference to the place on the stack.
    pub(super) fn bind(&mut self, reference: VariableId, span: Span) {
        let local = self.local(reference);
        self.code.emit(Instruction::Bind(local), span);
        // Closures may use it until its scope ends, long after this function last names it.
        if self.kind(reference) == LocalKind::SharedReference {
            self.defer(span, |emitter| emitter.code.emit(Instruction::Unbind(local), span));
        }
    }

    /// Opens a region, which the enclosing scope closes.
    pub(super) fn defer(&mut self, span: Span, handler: impl FnOnce(&mut Self)) {
        if !self.code.is_reachable() {
            return;
        }
        let region = self.code.label();
        self.code.jump_over(region, span);
        let start = self.code.here();
        let ticket = self.ticket.take();
        handler(self);
        self.ticket = ticket;
        self.code.emit(Instruction::Resume, span);
        self.code.place(region);
        self.code.open_region(start);
    }

    fn assign(&mut self, place: &Place, value: &Expr) {
        let last = if place.steps.is_empty() {
            Instruction::Store(self.variable(place.root))
        } else {
            self.place(place);
            Instruction::Write
        };
        // As `p + (a + b)`, `p = p + a + b` ends in one `add` to `p`, which the VM does in place.
        match self.joined_operands(value).as_slice() {
            [first, second, rest @ ..] if root_of(first) == Some(place.root) => {
                self.expression(first);
                self.expression(second);
                for operand in rest {
                    self.expression(operand);
                    self.code.emit(Instruction::Add, operand.span);
                }
                self.code.emit(Instruction::Add, value.span);
            }
            _ => self.expression(value),
        }
        self.code.emit(last, place.steps.last().map_or(place.span, |step| step.span));
    }

    /// The operands of `a + b + …` on strings or arrays. Any other expression is its own only one.
    fn joined_operands<'e>(&self, expr: &'e Expr) -> Vec<&'e Expr> {
        if !matches!(self.catalog.types[expr.ty], Type::Str | Type::Array(..)) {
            return vec![expr];
        }
        match &expr.kind {
            ExprKind::Apply(Instruction::Add, pair) => {
                let mut operands = self.joined_operands(&pair[0]);
                operands.push(&pair[1]);
                operands
            }
            _ => vec![expr],
        }
    }

    fn if_statement(&mut self, branches: &[(Expr, Block)], otherwise: &[Stmt]) {
        let end = self.code.label();
        for (index, (condition, block)) in branches.iter().enumerate() {
            self.stop_at(condition.span);
            if let [only] = &block[..]
                && !self.stops.are_wanted()
                && let Some(target) = self.plain_exit(only)
            {
                self.jump_when(condition, true, target);
                continue;
            }
            let next = self.code.label();
            self.jump_when(condition, false, next);
            self.block(block);
            if index + 1 < branches.len() || !otherwise.is_empty() {
                self.code.emit(Instruction::Jump(end), self.code.last_span());
            }
            self.code.place(next);
        }
        self.block(otherwise);
        self.code.place(end);
    }

    fn try_else(&mut self, attempt: &TryElse, span: Span) {
        let inner = match self.catalog.types[attempt.subject.ty] {
            Type::Fallible(inner) => inner,
            _ => unreachable!("the subject of `try` is a fallible"),
        };
        let (failed, end) = (self.code.label(), self.code.label());
        self.expression(&attempt.subject);
        self.code.emit(Instruction::Catch(failed), span);
        self.scope(&attempt.success, |emitter| emitter.receive(attempt.value, inner, span));
        self.code.emit(Instruction::Jump(end), self.code.last_span());
        self.code.place(failed);
        self.scope(&attempt.failure, |emitter| emitter.receive(attempt.error, TypeId::ERROR, span));
        self.code.place(end);
    }

    fn receive(&mut self, variable: Option<VariableId>, ty: TypeId, span: Span) {
        match variable {
            Some(variable) => {
                self.init(variable, span);
                self.keep_to_end_of_scope(variable, span);
            }
            None => self.discard(ty, span),
        }
    }
}

fn root_of(expr: &Expr) -> Option<VariableId> {
    match &expr.kind {
        ExprKind::Variable(variable) => Some(*variable),
        ExprKind::Path(base, _) => root_of(base),
        _ => None,
    }
}
