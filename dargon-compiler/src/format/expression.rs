//! Expressions.

use super::document::{Break, Piece};
use super::writer::{CURLY, ROUND, SQUARE, Writer};
use crate::syntax::tree::*;

/// An array of literals up to this long, in bytes, has several on a line.
const SHORT_LITERAL: usize = 16;

impl Writer<'_> {
    pub(super) fn expression(&mut self, expression: &Expr) {
        match &expression.kind {
            ExprKind::Integer(_)
            | ExprKind::Real(_)
            | ExprKind::Bool(_)
            | ExprKind::Char(_)
            | ExprKind::Str(_)
            | ExprKind::None
            | ExprKind::Name(_) => self.verbatim(expression.span),
            ExprKind::Parenthesized(inner) => self.parenthesized(inner),
            ExprKind::Member(name) => {
                self.token(".");
                self.verbatim(name.span);
            }
            ExprKind::Tuple(parts) => self.list(ROUND, parts, Self::expression),
            ExprKind::Array(elements) => self.array(elements),
            ExprKind::Map(entries) => self.map(entries),
            ExprKind::Record(record) => self.record_literal(record),
            ExprKind::EmptyBraces => self.bracketed(CURLY, |_| {}),
            ExprKind::Block(block) => self.inline_block(block),
            ExprKind::Function(function) => {
                self.signature(&function.signature);
                self.literal_body(&function.body);
            }
            ExprKind::Type(ty) => self.ty(ty),
            ExprKind::Postfix { base, operations } => self.postfix(base, operations),
            ExprKind::Unary { operator, operand } => {
                self.token(operator.spelling());
                let would_join = matches!(operand.kind, ExprKind::Unary { operator: UnaryOp::Negate, .. });
                if *operator == UnaryOp::Not || (*operator == UnaryOp::Negate && would_join) {
                    self.space();
                }
                self.expression(operand);
            }
            ExprKind::Binary { first, rest } => self.group(|writer| {
                writer.expression(first);
                writer.indented(|writer| writer.operations(rest));
            }),
            ExprKind::As { value, ty } | ExprKind::Is { value, ty } => {
                self.expression(value);
                self.space();
                self.word();
                self.space();
                self.ty(ty);
            }
            ExprKind::Exists(value) => {
                self.expression(value);
                self.space();
                self.token("exists");
            }
            ExprKind::Try { keyword, value } => {
                if keyword.start >= expression.span.start {
                    self.keyword("try");
                }
                self.expression(value);
            }
            ExprKind::Evaluated(value) => {
                self.token("$");
                self.expression(value);
            }
            ExprKind::If(chain) => self.group(|writer| writer.indented(|writer| writer.if_value(chain))),
            ExprKind::When(when) => self.when(when),
            ExprKind::Jump(jump) => self.jump(jump),
            ExprKind::Vm(block) => self.vm(block),
            ExprKind::Error => {}
        }
    }

    /// An expression that starts a line if it is broken, so that its later lines need no more indent.
    fn aligned(&mut self, expression: &Expr) {
        match &expression.kind {
            ExprKind::Binary { first, rest } => self.group(|writer| {
                writer.expression(first);
                writer.operations(rest);
            }),
            ExprKind::If(chain) => self.group(|writer| writer.if_value(chain)),
            _ => self.expression(expression),
        }
    }

    fn operations(&mut self, operations: &[Operation]) {
        for operation in operations {
            self.line(Break::Spaced);
            self.keyword(operation.operator.spelling());
            self.expression(&operation.operand);
        }
    }

    fn if_value(&mut self, chain: &If<Expr>) {
        let otherwise = |writer: &mut Self| {
            writer.line(Break::Spaced);
            writer.keyword("else");
        };
        self.separated(&chain.branches, otherwise, |writer, branch| {
            writer.condition("if", &branch.condition);
            writer.assigned(&branch.body);
        });
        if let Some(value) = &chain.otherwise {
            otherwise(self);
            self.assigned(value);
        }
    }

    // ---- After `=` ----

    pub(super) fn initial_value(&mut self, value: &Expr) {
        self.infix("=");
        self.assigned(value);
    }

    /// A value that has brackets to break at starts on this line; any other moves to the next if it must.
    pub(super) fn assigned(&mut self, value: &Expr) {
        self.hanging(|writer| {
            if matches!(core(value).kind, ExprKind::Postfix { .. } | ExprKind::Function(_))
                || opens_brackets(value)
            {
                writer.push(Piece::Hug);
            }
            writer.aligned(value);
        });
    }

    /// The `= value` of a function, whose signature leaves a call little room.
    pub(super) fn result(&mut self, value: &Expr) {
        self.infix("=");
        if opens_brackets(value) {
            self.assigned(value)
        } else {
            self.hanging(|writer| writer.aligned(value))
        }
    }

    fn literal_body(&mut self, body: &Body) {
        match body {
            Body::Block(block) => {
                self.space();
                self.inline_block(block);
            }
            Body::Value(value) => self.result(value),
        }
    }

    // ---- Brackets ----

    pub(super) fn parenthesized(&mut self, inner: &Expr) {
        self.bracketed(ROUND, |writer| match inner.kind {
            ExprKind::Binary { .. } | ExprKind::If(_) => writer.aligned(inner),
            _ => writer.last_in_brackets(inner),
        });
    }

    /// If this has brackets of its own, it is broken at those and not at the ones around it.
    pub(super) fn last_in_brackets(&mut self, value: &Expr) {
        if let ExprKind::Function(function) = &value.kind
            && let Body::Block(_) = function.body
        {
            self.signature(&function.signature);
            self.push(Piece::Hug);
            return self.literal_body(&function.body);
        }
        if opens_brackets(value) {
            self.push(Piece::Hug);
        }
        self.expression(value);
    }

    fn array(&mut self, elements: &[Expr]) {
        if !elements.iter().all(is_short_literal) {
            return self.list(SQUARE, elements, Self::expression);
        }
        self.bracketed(SQUARE, |writer| {
            writer.packed(elements, Self::expression);
            writer.trailing_comma();
        });
    }

    fn map(&mut self, entries: &[(Expr, Expr)]) {
        if entries.is_empty() {
            return ["[", ":", "]"].into_iter().for_each(|token| self.token(token));
        }
        self.list(SQUARE, entries, |writer, (key, value)| {
            writer.expression(key);
            writer.keyword(":");
            writer.expression(value);
        });
    }

    fn record_literal(&mut self, record: &RecordLiteral) {
        if let Some(ty) = &record.ty {
            self.ty(ty);
            self.space();
        }
        self.list(CURLY, &record.fields, |writer, (name, value)| {
            writer.verbatim(name.span);
            if value.span != name.span {
                writer.initial_value(value);
            }
        });
    }

    // ---- Calls, fields and indexes ----

    fn postfix(&mut self, base: &Expr, operations: &[Postfix]) {
        if let Some((ty, later)) = type_query(base, operations) {
            self.expression(base);
            self.bracketed(ROUND, |writer| {
                writer.ty(&ty);
                writer.omit(",");
            });
            return later.iter().for_each(|operation| self.operation(operation));
        }
        let is_pipe = |operation: &Postfix| matches!(operation.kind, PostfixKind::Pipe(_));
        if operations.iter().filter(|operation| is_pipe(operation)).count() < 2 {
            self.operand(base, &operations[0]);
            return operations.iter().for_each(|operation| self.operation(operation));
        }
        let (head, pipeline) = operations.split_at(operations.iter().position(is_pipe).unwrap_or(0));
        self.group(|writer| {
            writer.operand(base, &operations[0]);
            head.iter().for_each(|operation| writer.operation(operation));
            writer.indented(|writer| {
                for operation in pipeline {
                    if is_pipe(operation) {
                        writer.line(Break::Spaced);
                    }
                    writer.operation(operation);
                }
            });
        });
    }

    /// `1 .2` has no meaning, and must not gain one.
    fn operand(&mut self, base: &Expr, next: &Postfix) {
        self.expression(base);
        if let (ExprKind::Integer(_) | ExprKind::Real(_), PostfixKind::Field(_)) = (&base.kind, &next.kind) {
            self.space();
        }
    }

    fn operation(&mut self, operation: &Postfix) {
        match &operation.kind {
            PostfixKind::Call { type_arguments, arguments } => {
                self.angled(type_arguments, Self::ty);
                self.arguments(arguments);
            }
            PostfixKind::Field(name) | PostfixKind::MaybeField(name) => {
                self.optional("?");
                self.token(".");
                self.verbatim(name.span);
            }
            PostfixKind::Index(index) | PostfixKind::MaybeIndex(index) => {
                self.subscript(|writer| writer.expression(index))
            }
            PostfixKind::Slice { from, to } | PostfixKind::MaybeSlice { from, to } => {
                self.subscript(|writer| writer.range(from, to))
            }
            PostfixKind::Unwrap => self.token("!"),
            PostfixKind::Pipe(pipe) => {
                self.infix("->");
                self.path(&pipe.function);
                self.angled(&pipe.type_arguments, Self::ty);
                if let Some(arguments) = &pipe.arguments {
                    self.arguments(arguments);
                }
            }
        }
    }

    fn subscript(&mut self, content: impl FnOnce(&mut Self)) {
        self.optional("?");
        self.token("[");
        content(self);
        self.token("]");
    }

    pub(super) fn range(&mut self, from: &Expr, to: &Expr) {
        self.expression(from);
        self.infix("to");
        self.expression(to);
    }

    fn arguments(&mut self, arguments: &[Argument]) {
        // A string cannot be broken, and would gain next to no room on a line of its own.
        if let [Argument { name: None, value: text @ Expr { kind: ExprKind::Str(_), .. } }] = arguments {
            self.token("(");
            self.expression(text);
            self.omit(",");
            return self.token(")");
        }
        let earlier = &arguments[..arguments.len().saturating_sub(1)];
        let hugged = arguments.last().filter(|_| !earlier.iter().any(|it| opens_brackets(&it.value)));
        self.list(ROUND, arguments, |writer, argument| {
            if let Some(name) = &argument.name {
                writer.verbatim(name.span);
                writer.keyword(":");
            }
            if hugged.is_some_and(|last| std::ptr::eq(last, argument)) {
                writer.last_in_brackets(&argument.value);
            } else {
                writer.expression(&argument.value);
            }
        });
    }
}

/// The argument of `type(…)` where it reads as a type, and the operations after the call.
fn type_query<'e>(base: &Expr, operations: &'e [Postfix]) -> Option<(Type, &'e [Postfix])> {
    let (ExprKind::Name(name), (first, later)) = (&base.kind, operations.split_first()?) else { return None };
    let PostfixKind::Call { type_arguments, arguments } = &first.kind else { return None };
    let ("type", [], [Argument { name: None, value }]) =
        (name.text.as_str(), &type_arguments[..], &arguments[..])
    else {
        return None;
    };
    matches!(value.kind, ExprKind::Type(_) | ExprKind::Binary { .. } | ExprKind::Map(_) | ExprKind::Tuple(_))
        .then(|| Some((value.as_type()?, later)))?
}

/// The expression without the words that can stand before it.
fn core(expression: &Expr) -> &Expr {
    match &expression.kind {
        ExprKind::Try { value, .. }
        | ExprKind::Evaluated(value)
        | ExprKind::Jump(Jump::Throw(value) | Jump::Return(Some(value))) => core(value),
        _ => expression,
    }
}

fn opens_brackets(expression: &Expr) -> bool {
    match &core(expression).kind {
        ExprKind::Array(elements) => !elements.is_empty(),
        ExprKind::Map(entries) => !entries.is_empty(),
        ExprKind::Record(record) => !record.fields.is_empty(),
        ExprKind::Function(function) => matches!(function.body, Body::Block(_)),
        ExprKind::Tuple(_) | ExprKind::Block(_) | ExprKind::When(_) | ExprKind::Vm(_) => true,
        _ => false,
    }
}

fn is_short_literal(expression: &Expr) -> bool {
    match &expression.kind {
        ExprKind::Integer(_) | ExprKind::Real(_) | ExprKind::Bool(_) | ExprKind::Char(_) | ExprKind::None => {
            true
        }
        ExprKind::Member(name) => name.span.range().len() <= SHORT_LITERAL,
        ExprKind::Str(_) => expression.span.range().len() <= SHORT_LITERAL,
        ExprKind::Unary { operand, .. } => is_short_literal(operand),
        _ => false,
    }
}
