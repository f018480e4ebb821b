//! Expressions: the dispatch on their kind, and the kinds that have no file of their own.

use dgm_format::{Instruction, Literal, Role, Type, TypeId};

use super::conditions::is_test;
use super::exact::Exact;
use super::flow::Flow;
use super::names::{Def, Sought};
use super::value::{Hint, Value, retype_jump};
use super::variables::Known;
use super::{Checker, NEVER, NONE};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree::{self as ast, BinaryOp, ExprKind as Written};
use crate::typed::{Expr, ExprKind};

impl Checker<'_> {
    pub(super) fn check(&mut self, written: &ast::Expr, hint: Hint) -> Value {
        let value = self.deeper(1, written.span, |checker| checker.expression(written, hint));
        value.unwrap_or_else(|| Value::unknown(written.span))
    }

    /// An expression whose context expects nothing of it.
    pub(super) fn unguided(&mut self, written: &ast::Expr) -> Expr {
        let value = self.check(written, Hint::NONE);
        self.settle(value)
    }

    /// A position or a length, of any integer type. `what` names it in the error.
    pub(super) fn integer(&mut self, written: &ast::Expr, what: &str) -> Expr {
        let value = self.check(written, Hint::width(TypeId::INT));
        self.as_integer(value, what)
    }

    pub(super) fn as_integer(&mut self, value: Value, what: &str) -> Expr {
        let expr = self.settle(value);
        if expr.ty == TypeId::UNKNOWN || self.is_integer(expr.ty) {
            return expr;
        }
        let error =
            Diagnostic::error(expr.span, format!("{what} must be an integer, not {}", self.show(expr.ty)));
        let error = match self.ty(expr.ty) {
            Type::Real(_) => {
                self.quote(expr.span).suggest(error, |it| it + " as int").help("truncate it with `as int`")
            }
            Type::Char | Type::Enum(_) => error.help("convert it with `as int`"),
            _ => self.advise_narrowing(error, expr.ty, expr.span),
        };
        self.fail(error).expr
    }

    fn expression(&mut self, written: &ast::Expr, hint: Hint) -> Value {
        let span = written.span;
        match &written.kind {
            _ if is_test(written) => {
                let (expr, when_false) = self.condition(written);
                self.here.flow.join(when_false);
                expr.into()
            }
            Written::Integer(value) => self.number(i128::try_from(*value).ok().map(Exact::Int), span),
            Written::Real(digits) => self.number(Exact::parse_real(digits), span),
            Written::Bool(value) => self.bool(*value, span).into(),
            Written::Char(value) => self.constant(Literal::Char(*value), TypeId::CHAR, span).into(),
            Written::Str(parts) => self.string(parts, span).into(),
            Written::None => Value::placeholder(NONE, span),
            Written::Name(_) | Written::Postfix { .. } => self.postfix(written, hint),
            Written::Parenthesized(inner) => self.check(inner, hint).at(span),
            Written::Array(elements) => self.array(elements, hint, span),
            Written::Map(entries) => self.map(entries, hint, span),
            Written::Record(literal) => self.record(literal.ty.as_ref(), &literal.fields, hint, span),
            Written::EmptyBraces | Written::Block(_) => self.braces(written, hint),
            Written::Function(literal) => self.function_literal(literal, hint, span),
            Written::Type(_) => {
                self.fail(Diagnostic::error(span, "this is a type, and a value is needed here"))
            }
            Written::Unary { operator, operand } => self.unary(*operator, operand, hint, span),
            Written::Binary { first, rest } => match rest[0].operator {
                BinaryOp::Coalesce => self.coalesce(first, rest, hint, span),
                _ => self.binary(first, rest, hint, span),
            },
            Written::As { value, ty } => self.cast(value, ty, span),
            Written::Try { keyword, value } => self.try_value(*keyword, value, hint),
            Written::If(written) => self.if_value(written, hint, span),
            Written::When(written) => self.when_value(written, hint, span),
            Written::Jump(ast::Jump::Skip)
                if let Some(Def::Variable(id)) = self.lookup("skip", Sought::Anything) =>
            {
                self.use_variable(id, span)
            }
            Written::Jump(written) => self.jump(written, span).into(),
            Written::Vm(block) => self.vm_value(block, span),
            Written::Error | Written::Is { .. } | Written::Exists(_) => {
                self.note_broken(span);
                Value::unknown(span)
            }
        }
    }

    fn number(&mut self, exact: Option<Exact>, span: Span) -> Value {
        match exact {
            Some(exact) => Value::exact(exact, span),
            None => self.fail(Diagnostic::error(span, "this number is too large for any type")),
        }
    }

    /// A block or `{}` where a value is wanted.
    fn braces(&mut self, written: &ast::Expr, hint: Hint) -> Value {
        match (self.hinted_function(hint), &written.kind) {
            (Some(expected), _) if expected.params.iter().all(|param| !self.has_hole(param.1)) => {
                self.implied_function(written, &expected, &[])
            }
            (_, Written::EmptyBraces) => self.record(None, &[], hint, written.span),
            _ if hint.ty == TypeId::UNKNOWN => Value::unknown(written.span),
            _ => self.fail(
                Diagnostic::error(written.span, "a block is not a value")
                    .note("it can be a function's body, where the function's type is written")
                    .help("for a function, put `fun(…)` before it"),
            ),
        }
    }

    fn try_value(&mut self, keyword: Span, written: &ast::Expr, hint: Hint) -> Value {
        let hint = if hint.ty == TypeId::UNKNOWN {
            hint
        } else {
            Hint { ty: self.catalog.types.fallible(hint.ty), ..hint }
        };
        let reported = self.here.diagnostics.len();
        let value = self.check(written, hint);
        if !matches!(self.ty(value.expr.ty), Type::Fallible(_))
            && self.advise_moving_try(keyword, written.span, reported)
        {
            return Value::unknown(written.span);
        }
        let Some((subject, inner)) = self.fallible(value) else { return Value::unknown(written.span) };
        let frame = &self.here.frame;
        let is_main = self.here.outer_frames.len() == 1
            && frame.role == Role::Named
            && frame.id.is_some_and(|id| self.catalog.functions[id].header.symbol.name == "main");
        let warning = Diagnostic::warning(keyword, "an error here ends the program");
        let handle = "handle it with `try(…) {…} else {…}` or `??`";
        if frame.deferred_at.is_some() && self.in_function() && self.can_throw() {
            let error = Diagnostic::error(keyword, "control cannot jump out of deferred code");
            self.report(error.label("this would pass an error to the caller").help(handle));
        } else if !self.can_throw() && !is_main {
            let help =
                format!("{handle}, or to pass it to this function's caller, {}", self.throwing_advice());
            self.report(warning.label("this function cannot throw").help(help));
        }
        self.note_tested(&subject, &self.cases(inner));
        self.apply(Instruction::Try, vec![subject], inner, keyword.to(written.span)).into()
    }

    /// The operand of `try`, and what it holds.
    pub(super) fn fallible(&mut self, value: Value) -> Option<(Expr, TypeId)> {
        let inner = self.next_level(value.clone());
        let value = if matches!(self.ty(inner.expr.ty), Type::Fallible(_)) { inner } else { value };
        for level in self.levels(&value) {
            if let Type::Fallible(inner) = *self.ty(level) {
                return Some((self.narrow_to(value, level), inner));
            }
        }
        let Expr { ty, span, .. } = value.expr;
        let error = Diagnostic::error(span, "`try` needs something that can throw");
        match self.ty(ty) {
            Type::Unknown => {}
            Type::Maybe(_) if !self.can_throw() || self.here.frame.deferred_at.is_some() => self.report(
                error
                    .label(format!("this is {}", self.show(ty)))
                    .help("give a fallback with `??`, in place of `try`"),
            ),
            Type::Maybe(_) => self.report(
                error
                    .label(format!("this is {}", self.show(ty)))
                    .help("to throw where it is `none`, write `… ?? throw \"why\"`"),
            ),
            Type::Void => self.report(error.label("this cannot").help("remove `try`")),
            _ => self.report(error.label(format!("this is plain {}", self.show(ty))).help("remove `try`")),
        }
        None
    }

    fn if_value(&mut self, written: &ast::If<ast::Expr>, hint: Hint, span: Span) -> Value {
        let (mut conditions, mut arms) = (Vec::new(), Vec::new());
        for branch in &written.branches {
            let (condition, when_false) = self.condition(&branch.condition);
            conditions.push(condition);
            arms.push((&branch.body, std::mem::replace(&mut self.here.flow, when_false)));
        }
        let Some(otherwise) = &written.otherwise else { return Value::unknown(span) };
        arms.push((otherwise, self.here.flow.clone()));
        let mut after = Flow::unreachable();
        let values = self.alternatives(
            &arms.iter().map(|arm| arm.0).collect::<Vec<_>>(),
            hint,
            |checker, at, hint| {
                checker.here.flow = arms[at].1.clone();
                let value = checker.check(arms[at].0, hint);
                after.join(checker.here.flow.clone());
                value
            },
        );
        self.here.flow = after;
        self.choice(conditions, values, hint, span)
    }

    /// There is one more value than conditions.
    pub(super) fn choice(
        &mut self,
        conditions: Vec<Expr>,
        values: Vec<Value>,
        hint: Hint,
        span: Span,
    ) -> Value {
        self.meet_in(values, hint, "the arms", |mut values, ty| {
            let Some(otherwise) = values.pop().filter(|_| ty != TypeId::UNKNOWN) else {
                return Value::unknown(span).expr;
            };
            let kind = ExprKind::If(conditions.into_iter().zip(values).collect(), Box::new(otherwise));
            let mut expr = Expr { kind, ty, span };
            if ty == NEVER {
                retype_jump(&mut expr, NEVER);
            }
            expr
        })
    }

    /// Checks expressions that are to have one type. Those that cannot tell their own, such as `[]`,
    /// come last and take it from the others.
    pub(super) fn alternatives(
        &mut self,
        written: &[&ast::Expr],
        mut hint: Hint,
        mut check: impl FnMut(&mut Self, usize, Hint) -> Value,
    ) -> Vec<Value> {
        let (late, early): (Vec<_>, Vec<_>) = (0..written.len()).partition(|&at| needs_context(written[at]));
        let mut values: Vec<_> = early.into_iter().map(|at| (at, check(self, at, hint))).collect();
        if !late.is_empty() {
            hint = self.hint_from(values.iter().map(|value| &value.1), hint);
            values.extend(late.into_iter().map(|at| (at, check(self, at, hint))));
            values.sort_by_key(|value| value.0);
        }
        values.into_iter().map(|value| value.1).collect()
    }

    /// The hint for one more of these values.
    pub(super) fn hint_from<'v>(&mut self, mut others: impl Iterator<Item = &'v Value>, hint: Hint) -> Hint {
        match others.find(|value| !matches!(value.expr.ty, NONE | NEVER)) {
            Some(other) if self.has_hole(hint.ty) => Hint::of(other.expr.ty),
            _ => hint,
        }
    }

    /// Whether the type of an expression depends wholly on its context, as a literal's does.
    pub(super) fn takes_context(&mut self, written: &ast::Expr) -> bool {
        match &written.kind {
            Written::Integer(_) | Written::Real(_) | Written::None | Written::Jump(_) => true,
            Written::Array(_) | Written::Map(_) => true,
            Written::Parenthesized(inner) => self.takes_context(inner),
            Written::Unary { operator, operand } => {
                *operator != ast::UnaryOp::Not && self.takes_context(operand)
            }
            Written::Binary { first, rest } => {
                match super::operators::arithmetic_operator(rest[0].operator) {
                    Some(dgm_format::Operator::Shl | dgm_format::Operator::Shr) => self.takes_context(first),
                    Some(_) => {
                        self.takes_context(first) && rest.iter().all(|next| self.takes_context(&next.operand))
                    }
                    None => false,
                }
            }
            Written::If(written) => written
                .branches
                .iter()
                .map(|it| &it.body)
                .chain(&written.otherwise)
                .all(|arm| self.takes_context(arm)),
            Written::When(written) => written
                .arms
                .iter()
                .all(|arm| matches!(&arm.body, ast::Body::Value(value) if self.takes_context(value))),
            Written::Name(_) | Written::Postfix { .. } => match self.whole_name(written) {
                Some(Def::Variable(id)) => {
                    self.need_variable(id, written.span);
                    matches!(self.variables[id].known, Some(Known::Exact(_)))
                }
                _ => false,
            },
            _ => needs_context(written),
        }
    }

    /// What an expression means if it is only a name, dotted or not.
    pub(super) fn whole_name(&self, written: &ast::Expr) -> Option<Def> {
        match &written.kind {
            Written::Name(name) => {
                let found = self.lookup(&name.text, Sought::Anything);
                self.note_path(&[name], Sought::Anything, found.map(|def| (def, 1)));
                found
            }
            Written::Postfix { operations, .. }
                if operations.iter().all(|it| matches!(it.kind, ast::PostfixKind::Field(_))) =>
            {
                self.find_path(&written.as_path()?, Sought::Anything)
            }
            _ => None,
        }
    }
}

/// Whether an expression has no type at all without a context.
pub(super) fn needs_context(written: &ast::Expr) -> bool {
    match &written.kind {
        Written::Parenthesized(inner) => needs_context(inner),
        Written::Array(elements) => {
            elements.iter().all(|it| needs_context(it) || matches!(it.kind, Written::None))
        }
        Written::Map(entries) => entries.iter().all(|(_, value)| needs_context(value)),
        Written::Record(literal) => literal.ty.is_none(),
        Written::Function(literal) => literal
            .signature
            .parameters
            .iter()
            .flat_map(ast::Declaration::typed_bindings)
            .any(|(ty, _)| ty.is_none()),
        Written::EmptyBraces | Written::Block(_) => true,
        _ => false,
    }
}
