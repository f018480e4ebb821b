//! Statements, and the constructs that are both statement and expression.

use super::document::{Break, Piece};
use super::writer::{ROUND, SPACED_CURLY, Writer};
use crate::syntax::tree::*;

impl Writer<'_> {
    pub(super) fn statements(&mut self, statements: &[Stmt]) {
        self.rows(statements, |statement| statement.span, Self::statement);
    }

    fn statement(&mut self, statement: &Stmt) {
        match &statement.kind {
            StmtKind::Module(module) => self.module_line(&module.path, None),
            StmtKind::Include(include) => self.module_line(&include.path, include.alias.as_ref()),
            StmtKind::Test(test) => {
                self.keyword("test");
                self.verbatim(test.name_span);
                self.spaced_block(&test.body);
            }
            StmtKind::Function(function) => self.function(function),
            StmtKind::Record(record) => self.record(record),
            StmtKind::Enum(enumeration) => self.enumeration(enumeration),
            StmtKind::Alias(alias) => self.alias(alias),
            StmtKind::Variables(declaration) => self.simple(|writer| {
                writer.leading_try(declaration.bindings.iter().filter_map(|binding| binding.value.as_ref()));
                writer.declaration(declaration);
            }),
            StmtKind::Assign(assign) => self.simple(|writer| writer.assignment(assign)),
            StmtKind::Expr(value) => self.simple(|writer| writer.expression(value)),
            StmtKind::Jump(jump) => self.simple(|writer| writer.jump(jump)),
            StmtKind::Block(block) => self.block(block),
            StmtKind::If(chain) => self.if_statement(chain),
            StmtKind::Loop(repeated) => self.loop_statement(repeated),
            StmtKind::When(when) => self.when(when),
            StmtKind::Try(attempt) => self.try_else(attempt),
            StmtKind::Defer(deferred) => {
                self.token("defer");
                self.branch_body(deferred);
            }
            StmtKind::Vm(block) => self.vm(block),
            StmtKind::Error => {}
        }
        if self.at < statement.span.end as usize {
            self.spare_semicolon();
        }
    }

    fn simple(&mut self, content: impl FnOnce(&mut Self)) {
        content(self);
        self.terminator();
    }

    /// Leaves out the `;` after a `}`, unless it keeps an `else` from an inner `if`, or a comment from
    /// becoming the documentation of what follows.
    fn spare_semicolon(&mut self) {
        let after =
            self.rest().strip_prefix(';').map(|after| self.token_after(self.text.len() - after.len()));
        let is_else = |text: &str| crate::syntax::leading_word(text) == "else";
        if after.is_some_and(|after| !is_else(after)) { self.pass_over(";") } else { self.token(";") }
    }

    pub(super) fn block(&mut self, block: &Block) {
        self.braced(|writer| writer.statements(&block.statements));
    }

    pub(super) fn spaced_block(&mut self, block: &Block) {
        self.space();
        self.block(block);
    }

    /// Inside an expression, a block of one simple statement may stay on its line.
    pub(super) fn inline_block(&mut self, block: &Block) {
        match block.statements.as_slice() {
            [only @ Stmt { kind: StmtKind::Assign(_) | StmtKind::Expr(_) | StmtKind::Jump(_), .. }] => {
                self.bracketed(SPACED_CURLY, |writer| writer.statement(only))
            }
            _ => self.block(block),
        }
    }

    /// The `try` of `try x = f();`, which the tree has in the value.
    fn leading_try<'e>(&mut self, mut values: impl Iterator<Item = &'e Expr>) {
        if values.any(
            |value| matches!(value.kind, ExprKind::Try { keyword, .. } if keyword.start < value.span.start),
        ) {
            self.keyword("try");
        }
    }

    fn assignment(&mut self, assign: &Assign) {
        self.leading_try(std::iter::once(&assign.value));
        self.expression(&assign.target);
        self.space();
        self.verbatim(assign.operator_span);
        self.assigned(&assign.value);
    }

    pub(super) fn jump(&mut self, jump: &Jump) {
        self.word();
        match jump {
            Jump::Return(Some(value)) | Jump::Throw(value) => {
                self.space();
                self.expression(value);
            }
            Jump::Stop(Some(label)) | Jump::Skip(Some(label)) => {
                self.space();
                self.verbatim(label.span);
            }
            Jump::Return(None) | Jump::Stop(None) | Jump::Skip(None) => {}
        }
    }

    /// `if(c)`, `when(c)`
    pub(super) fn condition(&mut self, keyword: &'static str, condition: &Expr) {
        self.token(keyword);
        self.parenthesized(condition);
    }

    fn if_statement(&mut self, chain: &If<Stmt>) {
        let otherwise = |writer: &mut Self| {
            writer.line(Break::Always);
            writer.keyword("else");
        };
        self.separated(&chain.branches, otherwise, |writer, branch| {
            writer.condition("if", &branch.condition);
            writer.branch_body(&branch.body);
        });
        if let Some(body) = &chain.otherwise {
            otherwise(self);
            self.branch_body(body);
        }
    }

    fn branch_body(&mut self, body: &Stmt) {
        if let StmtKind::Block(_) = body.kind {
            self.space();
            self.statement(body);
        } else {
            self.hanging(|writer| writer.statement(body));
        }
    }

    fn loop_statement(&mut self, repeated: &Loop) {
        if let Some(label) = &repeated.label {
            self.verbatim(label.span);
            self.keyword(":");
        }
        if repeated.tried.is_some() {
            self.keyword("try");
        }
        self.word();
        match &repeated.kind {
            LoopKind::Forever | LoopKind::DoWhile(_) => {}
            LoopKind::While(condition) => {
                self.space();
                self.condition("if", condition);
            }
            LoopKind::Count { counter, from, to, step } => self.bracketed(ROUND, |writer| {
                writer.loop_variable(counter);
                writer.infix("=");
                writer.expression(from);
                for (keyword, value) in [("to", to)].into_iter().chain(step.iter().map(|step| ("by", step))) {
                    writer.filled(|writer| {
                        writer.keyword(keyword);
                        writer.expression(value);
                    });
                }
            }),
            LoopKind::Each { first, second, collection } => self.bracketed(ROUND, |writer| {
                writer.loop_variable(first);
                if let Some(second) = second {
                    writer.keyword(",");
                    writer.loop_variable(second);
                }
                writer.infix(if writer.next_token().starts_with('=') { "=" } else { ":" });
                writer.last_in_brackets(collection);
            }),
        }
        self.branch_body(&repeated.body);
        if let LoopKind::DoWhile(condition) = &repeated.kind {
            self.space();
            self.simple(|writer| writer.condition("if", condition));
        }
    }

    fn loop_variable(&mut self, variable: &LoopVariable) {
        self.modifiers(&variable.modifiers);
        self.declared(variable.ty.as_ref(), &variable.name, variable.parts.as_ref());
    }

    fn try_else(&mut self, attempt: &TryElse) {
        self.token("try");
        self.bracketed(ROUND, |writer| {
            if let Some(binding) = &attempt.binding {
                writer.loop_variable(binding);
                writer.infix("=");
            }
            writer.last_in_brackets(&attempt.subject);
        });
        self.spaced_block(&attempt.success);
        self.line(Break::Always);
        self.token("else");
        if let Some(error) = &attempt.error {
            self.token("(");
            self.verbatim(error.span);
            self.token(")");
        }
        self.branch_body(&attempt.failure);
    }

    pub(super) fn when(&mut self, when: &When) {
        self.condition("when", &when.subject);
        self.space();
        self.braced(|writer| writer.rows(&when.arms, |arm| arm.span, Self::arm));
    }

    fn arm(&mut self, arm: &Arm) {
        self.word();
        if !arm.patterns.is_empty() {
            self.space();
            self.group(|writer| writer.indented(|writer| writer.packed(&arm.patterns, Self::pattern)));
            self.omit(",");
        }
        if let Some(guard) = &arm.guard {
            self.space();
            self.condition("if", guard);
        }
        match &arm.body {
            Body::Block(block) => {
                self.spaced_block(block);
                self.omit(";");
            }
            Body::Value(value) => self.simple(|writer| writer.initial_value(value)),
        }
    }

    fn pattern(&mut self, pattern: &Pattern) {
        match &pattern.kind {
            PatternKind::None => self.token("none"),
            PatternKind::Name(path) => self.path(path),
            PatternKind::Type { ty, binding: Some(name) } => self.declared(Some(ty), name, None),
            PatternKind::Type { ty, binding: None } => self.ty(ty),
            PatternKind::Value(value) => self.expression(value),
            PatternKind::Range { from, to } => self.range(from, to),
            PatternKind::Tuple(parts) => self.list(ROUND, parts, Self::pattern),
            PatternKind::Binding(name) => {
                self.keyword("const");
                self.verbatim(name.span);
            }
            PatternKind::Any => self.verbatim(pattern.span),
        }
    }

    pub(super) fn vm(&mut self, block: &VmBlock) {
        self.keyword("vm");
        self.braced(|writer| {
            writer.omit_semicolons();
            for (index, line) in block.lines.iter().enumerate() {
                writer.vm_line(line);
                writer.omit_semicolons();
                if index + 1 < block.lines.len() {
                    if let VmLine::Instruction { .. } = line {
                        writer.push(Piece::IfFlat(";"));
                    }
                    writer.next_row();
                }
            }
        });
    }

    fn omit_semicolons(&mut self) {
        while self.next_token().starts_with(';') {
            self.pass_over(";");
        }
    }

    fn vm_line(&mut self, line: &VmLine) {
        match line {
            VmLine::Label(name) => {
                self.leading_comments();
                self.push(Piece::Dedent);
                self.verbatim(name.span);
                self.token(":");
                self.push(Piece::Indent);
            }
            VmLine::Instruction { mnemonic, operand } => {
                self.verbatim(mnemonic.span);
                if let Some(operand) = operand {
                    self.space();
                    self.verbatim(operand.span);
                }
            }
        }
    }
}
