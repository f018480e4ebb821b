//! Expressions: the dispatch on their kind, and the kinds that have no file of their own.

use dgm_format::{Instruction, Literal, Type, TypeId};

use super::BodyChecker;
use super::comparisons::is_comparison;
use super::conditions::is_test;
use super::escapes::{explain_rescued, is_rescued};
use super::flow::Flow;
use super::infer::open::Open;
use super::value::{Hint, Value, retype_jump, sequence};
use crate::check::def::{Def, Sought};
use crate::check::exact::Exact;
use crate::check::relations::{INFER, NEVER, NONE, Structure};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree::{self as ast, BinaryOp, ExprKind as Written};
use crate::typed::{Block, Expr, ExprKind};

/// Whether an expression is braces whose meaning only a type can tell.
pub(super) fn needs_type(written: &ast::Expr) -> bool {
    match &written.kind {
        Written::Record(literal) => literal.ty.is_none(),
        Written::EmptyBraces | Written::Block(_) => true,
        _ => false,
    }
}

impl BodyChecker<'_, '_> {
    pub(super) fn check(&mut self, written: &ast::Expr, hint: Hint) -> Value {
        let open = self.check_open(written, hint);
        self.build(open, hint)
    }

    /// An expression that is going to be converted to `ty`.
    pub(super) fn check_for(&mut self, written: &ast::Expr, ty: TypeId) -> Value {
        let open = self.check_open(written, Hint::of(ty));
        self.build_for(open, ty)
    }

    /// Like `check`, for a context that may know more of the type once it has seen its other parts.
    pub(super) fn check_open(&mut self, written: &ast::Expr, hint: Hint) -> Open {
        let open = self.deeper(1, written.span, |checker| checker.expression(written, hint));
        open.unwrap_or_else(|| Value::unknown(written.span).into())
    }

    /// An expression whose context expects nothing of it.
    pub(super) fn unguided(&mut self, written: &ast::Expr) -> Expr {
        let value = self.check(written, Hint::NONE);
        self.settle(value)
    }

    /// A position or a length, of any integer type. `what` names it in the error.
    pub(super) fn integer(&mut self, written: &ast::Expr, what: &str) -> Expr {
        let value = self.check(written, Hint::soft(TypeId::INT));
        self.as_integer(value, what)
    }

    pub(super) fn as_integer(&mut self, value: Value, what: &str) -> Expr {
        let expr = self.settle(value);
        if expr.ty == TypeId::UNKNOWN || self.is_integer(expr.ty) {
            return expr;
        }
        let error = Diagnostic::new(
            Kind::TypeMismatch,
            expr.span,
            format!("{what} must be an integer, not {}", self.show(expr.ty)),
        );
        let error = match self.ty(expr.ty) {
            Type::Real(_) => {
                self.quote(expr.span).suggest(error, |it| it + " as int").help("truncate it with `as int`")
            }
            Type::Char | Type::Enum(_) => error.help("convert it with `as int`"),
            _ => self.advise_narrowing(error, expr.ty, expr.span),
        };
        self.fail(error).expr
    }

    fn expression(&mut self, written: &ast::Expr, hint: Hint) -> Open {
        let span = written.span;
        match &written.kind {
            _ if is_test(written) || is_comparison(written) => {
                let (expr, when_false) = self.condition(written);
                self.flow.join(when_false);
                expr.into()
            }
            Written::Name(_) => self.postfix(written, &[], hint),
            Written::Member(name) => self.implied_member(name, hint, span),
            Written::Postfix { base, operations } => self.postfix(base, operations, hint),
            Written::Parenthesized(inner) => self.check_open(inner, hint).at(span),
            Written::Array(elements) => self.array(elements, hint, span),
            Written::Tuple(parts) => self.tuple(parts, hint, span),
            Written::Map(entries) => self.map(entries, hint, span),
            Written::Record(literal) if literal.ty.is_some() => {
                self.record(literal.ty.as_ref(), &literal.fields, hint, span)
            }
            Written::Record(_) | Written::EmptyBraces | Written::Block(_) | Written::Function(_) => {
                match self.lacks_type(written, hint) {
                    true => self.postpone(written),
                    false => self.shaped_by_hint(written, hint).into(),
                }
            }
            Written::Unary { operator, operand } => self.unary(*operator, operand, hint, span),
            Written::Binary { first, rest } => match rest[0].operator {
                BinaryOp::Coalesce => self.coalesce(first, rest, hint, span),
                _ => self.arithmetic(first, rest, hint, span),
            },
            Written::If(written) => self.if_value(written, hint, span),
            Written::When(written) => self.when_value(written, hint, span),
            _ => self.closed_expression(written, hint).into(),
        }
    }

    /// The kinds of expression that are never left open.
    fn closed_expression(&mut self, written: &ast::Expr, hint: Hint) -> Value {
        let span = written.span;
        match &written.kind {
            Written::Integer(value) => self.number(i128::try_from(*value).ok().map(Exact::Int), span),
            Written::Real(digits) => self.number(Exact::parse_real(digits), span),
            Written::Bool(value) => self.bool(*value, span).into(),
            Written::Char(value) => self.constant(Literal::Char(*value), TypeId::CHAR, span).into(),
            Written::Str(parts) => self.string(parts, span).into(),
            Written::Evaluated(value) => self.evaluated(value, hint, span),
            Written::None => Value::placeholder(NONE, span),
            Written::Type(_) => self.fail(Diagnostic::new(
                Kind::NotAValue,
                span,
                "this is a type, and a value is needed here",
            )),
            Written::As { value, ty } => self.cast(value, ty, span),
            Written::Try { keyword, value } => self.try_value(*keyword, value, hint),
            Written::Jump(ast::Jump::Skip(None))
                if let Some(Def::Variable(id)) = self.lookup("skip", Sought::Anything) =>
            {
                self.use_variable(id, span)
            }
            Written::Jump(written) => self.jump(written, span).into(),
            Written::Vm(block) => self.vm_value(block, span),
            _ => {
                self.note_broken(span);
                Value::unknown(span)
            }
        }
    }

    /// Whether a literal needs a type that the hint does not give.
    fn lacks_type(&self, written: &ast::Expr, hint: Hint) -> bool {
        let is_told = self.catalog.core(hint.ty) != INFER;
        match &written.kind {
            Written::Function(literal) => {
                let mut parameters =
                    literal.signature.parameters.iter().flat_map(ast::Declaration::typed_bindings);
                !is_told && parameters.any(|(ty, _)| ty.is_none())
            }
            _ => !is_told,
        }
    }

    /// A function literal, or braces.
    pub(super) fn shaped_by_hint(&mut self, written: &ast::Expr, hint: Hint) -> Value {
        let open = match &written.kind {
            Written::Function(literal) => return self.function_literal(literal, hint, written.span),
            Written::Record(literal) => self.record(None, &literal.fields, hint, written.span),
            _ => self.braces(written, hint),
        };
        self.build(open, hint)
    }

    fn number(&mut self, exact: Option<Exact>, span: Span) -> Value {
        match exact {
            Some(exact) => Value::exact(exact, span),
            None => {
                self.fail(Diagnostic::new(Kind::OutOfRange, span, "this number is too large for any type"))
            }
        }
    }

    /// A block or `{}` where a value is wanted.
    fn braces(&mut self, written: &ast::Expr, hint: Hint) -> Open {
        let value = match (self.hinted_function(hint), &written.kind) {
            (Some(expected), _) if expected.params.iter().all(|&(_, ty)| !self.catalog.is_partial(ty)) => {
                self.implied_function(written, &expected, &[])
            }
            (_, Written::EmptyBraces) => return self.record(None, &[], hint, written.span),
            _ if hint.ty == TypeId::UNKNOWN => Value::unknown(written.span),
            _ => self.fail(
                Diagnostic::new(Kind::NotAValue, written.span, "a block is not a value")
                    .note("it can be a function's body, where the function's type is written")
                    .help("for a function, put `fun(…)` before it"),
            ),
        };
        value.into()
    }

    fn try_value(&mut self, keyword: Span, written: &ast::Expr, hint: Hint) -> Value {
        let hint = if hint.ty == TypeId::UNKNOWN {
            hint
        } else {
            Hint { ty: self.catalog.types.fallible(hint.ty), ..hint }
        };
        let reported = self.out.diagnostics.len();
        let value = self.check(written, hint);
        if !matches!(self.ty(value.expr.ty), Type::Fallible(_))
            && self.advise_moving_try(keyword, written.span, reported)
        {
            return Value::unknown(written.span);
        }
        // Such a call needs no `try`, but one may mark it for the reader.
        if self.frame.last_rescued.is_some_and(|call| written.span.covers(call))
            && !self.levels(&value).into_iter().any(|level| matches!(self.ty(level), Type::Fallible(_)))
        {
            return value;
        }
        let Some((subject, inner)) = self.fallible(value) else { return Value::unknown(written.span) };
        self.check_try(keyword);
        self.note_tested(&subject, &self.catalog.cases(inner));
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
        let error = Diagnostic::new(Kind::InvalidOperand, span, "`try` needs something that can throw");
        match self.ty(ty) {
            Type::Unknown => {}
            _ if is_rescued(&value.expr) => self.report(explain_rescued(error)),
            Type::Maybe(_) if !self.can_throw() || self.frame.deferred_at.is_some() => self.report(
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

    fn if_value(&mut self, written: &ast::If<ast::Expr>, hint: Hint, span: Span) -> Open {
        let (mut conditions, mut arms, mut after) = (Vec::new(), Vec::new(), Flow::unreachable());
        for branch in &written.branches {
            let (condition, when_false) = self.condition(&branch.condition);
            conditions.push(condition);
            arms.push(self.check_open(&branch.body, hint));
            after.join(std::mem::replace(&mut self.flow, when_false));
        }
        let Some(otherwise) = &written.otherwise else {
            arms.into_iter().for_each(|arm| _ = self.build(arm, Hint::BROKEN));
            return Value::unknown(span).into();
        };
        arms.push(self.check_open(otherwise, hint));
        after.join(std::mem::take(&mut self.flow));
        self.flow = after;
        self.conditional(Vec::new(), conditions, arms, hint, span)
    }

    /// Runs some statements, and then gives the arm of the first condition that holds, or else the last arm.
    pub(super) fn conditional(
        &mut self,
        before: Block,
        conditions: Vec<Expr>,
        arms: Vec<Open>,
        hint: Hint,
        span: Span,
    ) -> Open {
        self.choice(arms, hint, "the arms", span, move |mut values, ty| {
            let Some(otherwise) = values.pop().filter(|_| ty != TypeId::UNKNOWN) else {
                return Value::unknown(span).expr;
            };
            let kind = ExprKind::If(conditions.into_iter().zip(values).collect(), Box::new(otherwise));
            let mut expr = Expr { kind, ty, span };
            if ty == NEVER {
                retype_jump(&mut expr, NEVER);
            }
            sequence(before, expr)
        })
    }
}
