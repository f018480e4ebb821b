//! Names, and the chains of fields, indexes and calls that follow a value.

use dgm_format::{Instruction, Length, Literal, Type, TypeId};

use super::BodyChecker;
use super::calls::{Call, Target};
use super::conditions::opens;
use super::flow::Ground;
use super::infer::arguments::Input;
use super::infer::open::Open;
use super::value::{Hint, Value, attempt, nothing, open, step};
use crate::check::def::{Def, Sought};
use crate::check::habits;
use crate::check::relations::{NEVER, NONE, Structure};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree::{self as ast, PostfixKind};
use crate::typed::{Expr, Opening, StepKind};

/// A chain as far as it has been checked.
struct Chain<T = Value> {
    value: T,
    /// A `?.` in it may abandon it.
    is_optional: bool,
}

/// What is expected of a chain reaches its last call, also through `!`.
fn hint_before(later: &[ast::Postfix], hint: Hint) -> Hint {
    if later.iter().all(|it| matches!(it.kind, PostfixKind::Unwrap)) { hint } else { Hint::NONE }
}

impl BodyChecker<'_, '_> {
    /// A name, or any value, and the operations that follow it.
    pub(super) fn postfix(&mut self, base: &ast::Expr, operations: &[ast::Postfix], hint: Hint) -> Open {
        match self.chain(base, operations, hint) {
            Chain { value: Open::Value(value), is_optional } => {
                self.close(Chain { value, is_optional }).into()
            }
            Chain { value, .. } => value,
        }
    }

    /// The operand of `exists` or `??`, and whether it may abandon an option on the way to its value.
    pub(super) fn probe(&mut self, written: &ast::Expr, hint: Hint) -> (Expr, bool) {
        let before = self.flow.clone();
        let open = match &written.kind {
            ast::ExprKind::Postfix { base, operations } => self.chain(base, operations, hint).value,
            _ => self.check_open(written, Hint::NONE),
        };
        // The test itself shows that the start of a `fold` is a maybe.
        if let Open::Unbuilt(unbuilt) = &open {
            unbuilt
                .bound
                .vars
                .iter()
                .for_each(|&var| self.inference.update(var, |it| it.direct.has_none |= it.is_live));
        }
        let value = self.build(open, Hint::NONE);
        let value = self.next_level(value);
        let expr = self.settle_declared(value);
        let expr = self.soften(expr, Opening::Implied);
        let may_abandon = opens(&expr);
        if may_abandon {
            self.flow.join(before);
        }
        (expr, may_abandon)
    }

    /// Only a chain that ends where it starts, in a name, a call or a pipe, can be left open.
    fn chain(&mut self, base: &ast::Expr, operations: &[ast::Postfix], hint: Hint) -> Chain<Open> {
        let whole = operations.last().map_or(base.span, |last| base.span.to(last.span));
        // A pipe is a call whose first argument is all that stands before it, so the last one is the outermost.
        let pipe = operations.iter().rposition(|operation| matches!(operation.kind, PostfixKind::Pipe(_)));
        let chain = self.deeper(operations.len() - pipe.unwrap_or(0), whole, |checker| {
            let (head, rest) = match pipe.map(|at| (at, &operations[at])) {
                Some((at, ast::Postfix { kind: PostfixKind::Pipe(pipe), span })) => {
                    let (piped, later) = (Input::Stages(base, &operations[..at]), &operations[at + 1..]);
                    (checker.pipe(piped, pipe, hint_before(later, hint), base.span.to(*span)), later)
                }
                _ => checker.head(base, operations, hint),
            };
            if rest.is_empty() {
                return Chain { value: head, is_optional: false };
            }
            let mut chain = Chain { value: checker.build(head, Hint::NONE), is_optional: false };
            let mut skipped = None;
            for operation in rest {
                let flow = (!chain.is_optional && skipped.is_none()).then(|| checker.flow.clone());
                chain = checker.link(chain, operation);
                skipped = skipped.or(flow.filter(|_| chain.is_optional));
                chain.value.expr.ty = checker.bounded(chain.value.expr.ty, operation.span);
            }
            // What follows a `?.` may not run, so a `!` in it tells nothing.
            skipped.into_iter().for_each(|flow| checker.flow.join(flow));
            Chain { value: chain.value.into(), is_optional: chain.is_optional }
        });
        chain.unwrap_or_else(|| Chain { value: Value::unknown(whole).into(), is_optional: false })
    }

    /// The value at the start of a chain, which may take a dotted name and a call, and what remains.
    fn head<'t>(
        &mut self,
        base: &ast::Expr,
        operations: &'t [ast::Postfix],
        hint: Hint,
    ) -> (Open, &'t [ast::Postfix]) {
        let ast::ExprKind::Name(first) = &base.kind else {
            return (self.check_open(base, Hint::NONE), operations);
        };
        let fields = operations.iter().map_while(|operation| match &operation.kind {
            PostfixKind::Field(name) => Some(name),
            _ => None,
        });
        let names: Vec<_> = std::iter::once(first).chain(fields).collect();
        let (def, taken) = self.resolve(&names, Sought::Anything);
        let (span, rest) = (first.span.to(names[taken - 1].span), &operations[taken - 1..]);
        match (def, rest.split_first()) {
            (Def::Function(_) | Def::Intrinsic(_), Some((next, later)))
                if let PostfixKind::Call { type_arguments, arguments } = &next.kind =>
            {
                let call = Call::new(None, arguments, type_arguments, span, span.to(next.span));
                (self.call(Target::Named(def), call, hint_before(later, hint)), later)
            }
            (Def::Type(_) | Def::Alias(_) | Def::Record(_), Some((next, later))) => {
                (self.after_type(def, next, span).into(), later)
            }
            (Def::Variable(id), None) => (self.open_variable(id, span), rest),
            (Def::Function(id), None) => (self.open_function(id, hint, span), rest),
            _ => (self.named_value(def, if rest.is_empty() { hint } else { Hint::NONE }, span).into(), rest),
        }
    }

    /// One operation other than a pipe.
    fn link(&mut self, chain: Chain, operation: &ast::Postfix) -> Chain {
        let (span, whole) = (operation.span, chain.value.expr.span.to(operation.span));
        let Chain { value, is_optional } = match operation.kind {
            PostfixKind::MaybeField(_) | PostfixKind::MaybeIndex(_) | PostfixKind::MaybeSlice { .. } => {
                self.optional(chain, span)
            }
            PostfixKind::Unwrap => Chain { value: self.close(chain), is_optional: false },
            _ => chain,
        };
        let value = match &operation.kind {
            PostfixKind::Field(name) | PostfixKind::MaybeField(name) => self.field(value, name),
            PostfixKind::Index(index) | PostfixKind::MaybeIndex(index) => self.index(value, index, span),
            PostfixKind::Slice { from, to } | PostfixKind::MaybeSlice { from, to } => {
                self.slice(value, from, to, whole)
            }
            PostfixKind::Unwrap => self.unwrap(value, span),
            PostfixKind::Call { type_arguments, arguments } => {
                let call = Call::new(None, arguments, type_arguments, value.expr.span, whole);
                let open = self.call(Target::Value(value), call, Hint::NONE);
                self.build(open, Hint::NONE)
            }
            PostfixKind::Pipe(_) => unreachable!("a chain is split at its last pipe"),
        };
        Chain { value, is_optional }
    }

    fn pipe(&mut self, piped: Input, pipe: &ast::Pipe, hint: Hint, span: Span) -> Open {
        let (path, arguments) = (&pipe.function, pipe.arguments.as_deref().unwrap_or_default());
        let piped = match piped {
            Input::Stages(base, []) => Input::Written(base),
            stages => stages,
        };
        if let Some(candidates) = self.stage_candidates(path) {
            self.note_fitting(piped, candidates);
            return Value::unknown(span).into();
        }
        let (def, taken) = self.resolve_path(path, Sought::Anything);
        let target = match (def, &path.names[taken..]) {
            (Def::Function(_) | Def::Intrinsic(_), []) => Target::Named(def),
            (_, fields) => {
                let start = self.named_value(def, Hint::NONE, path.span);
                Target::Value(fields.iter().fold(start, |value, name| self.field(value, name)))
            }
        };
        // In a long pipeline, a fault should point at the stage and not at the start.
        let stage = Span { start: path.span.start, ..span };
        self.call(target, Call::new(Some(piped), arguments, &pipe.type_arguments, path.span, stage), hint)
    }

    /// `value!`. Code that gets past it knows that the value is there.
    fn unwrap(&mut self, value: Value, span: Span) -> Value {
        let (root, expr) = (value.root, self.settle_declared(value));
        let opened = self.catalog.opened_types(expr.ty);
        if opened.is_empty() {
            let error = Diagnostic::new(
                Kind::InvalidOperand,
                span,
                format!("{} is never `none` or an error", self.show(expr.ty)),
            );
            return if expr.ty == TypeId::UNKNOWN {
                expr.into()
            } else {
                self.fail(error.help("remove the `!`"))
            };
        }
        self.note_case(&expr, &self.present_cases(expr.ty), Ground::Implied);
        let expr = opened.into_iter().fold(expr, |expr, inner| step(expr, StepKind::Unwrap, inner, span));
        Value { root, ..self.observe(expr) }
    }

    fn close(&mut self, Chain { value, is_optional }: Chain) -> Value {
        let Expr { ty, span, .. } = value.expr;
        if !is_optional || value.is_broken() {
            return value;
        }
        let closed = match *self.ty(ty) {
            Type::Void => return attempt(value.expr, nothing(span)).into(),
            Type::Maybe(_) => ty,
            Type::Fallible(inner) => {
                let maybe = self.catalog.none_case(ty).unwrap_or_else(|| self.catalog.types.maybe(inner));
                self.catalog.types.fallible(maybe)
            }
            _ => self.catalog.types.maybe(ty),
        };
        if self.catalog.core(closed) == TypeId::VOID {
            let error = Diagnostic::new(Kind::InvalidOperand, span, "`?.` cannot lead to a call of a `fun!`");
            return self.fail(error.help("test the value with `exists` first"));
        }
        let none = self.convert(Value::placeholder(NONE, span).expr, closed);
        attempt(self.convert(value.expr, closed), none).into()
    }

    pub(super) fn named_value(&mut self, def: Def, hint: Hint, span: Span) -> Value {
        match def {
            Def::Variable(id) => self.use_variable(id, span),
            Def::Function(id) => self.function_value(id, hint, span),
            Def::Intrinsic(intrinsic) => self.intrinsic_value(intrinsic, hint, span),
            Def::Record(_) | Def::Alias(_) | Def::Type(_) => {
                let ty = self.literal_type(def, span);
                match self.ty(ty) {
                    Type::Record(..) | Type::Error | Type::Unknown => {
                        let open = self.record_of(ty, &[], hint, span);
                        self.build(open, hint)
                    }
                    Type::Enum(_) => {
                        let name = self.excerpt(span);
                        let help = format!(
                            "name a member after a dot, or walk them all with `loop(member : {name})`"
                        );
                        self.fail(self.not_a_value(def, span).help(help))
                    }
                    _ => self.fail(self.not_a_value(def, span)),
                }
            }
            Def::Module(_) | Def::Global(_) => self.fail(self.not_a_value(def, span)),
            Def::Broken | Def::Ambiguous(..) | Def::OuterTypeParam => Value::unknown(span),
        }
    }

    fn not_a_value(&self, def: Def, span: Span) -> Diagnostic {
        Diagnostic::new(
            Kind::NotAValue,
            span,
            format!("`{}` is a {}, and a value is needed here", self.excerpt(span), def.noun()),
        )
    }

    /// `Color.red`, or a mistake.
    fn after_type(&mut self, def: Def, next: &ast::Postfix, span: Span) -> Value {
        let (ty, whole, name) = (self.literal_type(def, span), span.to(next.span), self.excerpt(span));
        let error = self.not_a_value(def, span);
        let error = match (self.ty(ty), &next.kind) {
            (Type::Unknown, _) => return Value::unknown(whole),
            (Type::Enum(_), PostfixKind::Field(member)) => return self.member(ty, member).at(whole),
            (Type::Record(..) | Type::Error, PostfixKind::Call { .. }) => {
                error.help(format!("a record is made with braces: `{name} {{field = value}}`"))
            }
            (_, PostfixKind::Call { .. }) => error.help(format!("a conversion is written `value as {name}`")),
            _ => error,
        };
        self.fail(error)
    }

    /// The `?` of `?.` and `?[`.
    fn optional(&mut self, chain: Chain, span: Span) -> Chain {
        let value = self.next_level(chain.value);
        let levels = self.levels(&value);
        let level = levels.iter().copied().find(|&ty| !matches!(self.ty(ty), Type::Fallible(_)));
        let expr = self.narrow_to(value, level.unwrap_or(levels[0]));
        let expr = self.soften(expr, Opening::Written);
        let value = match *self.ty(expr.ty) {
            Type::Maybe(inner) => open(expr, inner).into(),
            Type::Fallible(_) => {
                let error = Diagnostic::new(
                    Kind::InvalidOperand,
                    expr.span,
                    "`?.` passes over `none`, but not over an error",
                );
                self.fail(self.advise_narrowing(error, expr.ty, expr.span))
            }
            _ if expr.ty == TypeId::UNKNOWN || opens(&expr) => expr.into(),
            _ => {
                let error = Diagnostic::new(
                    Kind::InvalidOperand,
                    span,
                    format!("{} is never `none`", self.show(expr.ty)),
                );
                self.fail(error.help("remove the `?`"))
            }
        };
        Chain { value, is_optional: true }
    }

    /// A value whose parts are wanted, and the variable that it belongs to.
    fn whole(&mut self, value: Value) -> (Expr, Option<crate::typed::VariableId>) {
        let root = value.root;
        (self.settle(value), root)
    }

    fn field(&mut self, value: Value, name: &ast::Name) -> Value {
        let (owner, root) = self.whole(value);
        let ty = match self.ty(owner.ty) {
            Type::Union(_) => self.common_field(&owner, name),
            _ => self.readable_field(owner.ty, name),
        };
        let Some(ty) = ty else {
            if owner.ty != TypeId::UNKNOWN && !self.is_broken_word(name) {
                self.report(self.bad_field(&owner, name));
            }
            return Value::unknown(owner.span.to(name.span));
        };
        if let Some(Literal::Tuple(_)) = self.literal(&owner)
            && let Some((index, _)) = self.catalog.field(owner.ty, &name.text)
        {
            let part = self.part(&owner, index, owner.span.to(name.span));
            return Value { root, ..self.observe(part) };
        }
        Value { root, ..self.observe(step(owner, StepKind::Field(name.text.clone()), ty, name.span)) }
    }

    fn bad_field(&self, owner: &Expr, name: &ast::Name) -> Diagnostic {
        let (source, text) = (self.quote(owner.span).operand(), &name.text);
        let error = Diagnostic::new(
            Kind::UnknownMember,
            name.span,
            format!("{} has no field `{text}`", self.show(owner.ty)),
        );
        let is_function = matches!(
            self.meaning(text, Sought::Anything).map(|it| it.def),
            Some(Def::Function(_) | Def::Intrinsic(_))
        );
        let call = |function: &str| match function {
            "len" => format!("write `len({source})`"),
            _ => {
                let after = self.quote(name.span).after();
                let rest = if after.starts_with('(') && !after.starts_with("()") { ", …" } else { "" };
                format!("Dargon has functions and no methods: write `{function}({source}{rest})`")
            }
        };
        match (self.ty(owner.ty), habits::method(text)) {
            (Type::Maybe(_), _) => Diagnostic::new(
                Kind::InvalidOperand,
                owner.span,
                format!("cannot reach `{text}` through {}", self.show(owner.ty)),
            )
            .label("this may be `none`")
            .help(format!(
                "{}, or write `{source}?.{text}` or `{source}!.{text}`",
                self.testing_advice(owner.span, "exists")
            )),
            _ if self.catalog.has_cases(owner.ty) => self.advise_narrowing(
                Diagnostic::new(Kind::InvalidOperand, owner.span, error.message),
                owner.ty,
                owner.span,
            ),
            (Type::Array(..), Some((function, _)))
            | (Type::Map(..), Some((_, function)))
            | (Type::Str, Some((function @ "len", _))) => error.help(call(function)),
            _ if is_function => error.help(call(text)),
            (Type::Tuple(_), _) => self.advise_parts(error, owner),
            (Type::Array(..) | Type::Str, _) if text.parse::<u32>().is_ok() => {
                error.help(format!("a position goes in brackets: `{source}[{text}]`"))
            }
            (Type::Record(..) | Type::Error, _) => self.no_such_field(owner.ty, name),
            (Type::Str, _) => {
                error.help("what works on text is in the module `text`, as in `text.trim(line)`")
            }
            (Type::Array(..), _) => {
                error.help("what works on arrays is in the module `arrays`, as in `arrays.sort(items)`")
            }
            (Type::Map(TypeId::STR, _), _) => {
                error.help(format!("a key goes in brackets: `{source}[\"{text}\"]`"))
            }
            _ => error,
        }
    }

    fn index(&mut self, value: Value, written: &ast::Expr, span: Span) -> Value {
        let (container, root) = self.whole(value);
        let (index, ty) = match *self.ty(container.ty) {
            Type::Array(element, _) => (self.integer(written, "an index"), element),
            Type::Str => (self.integer(written, "an index"), TypeId::CHAR),
            Type::Map(key, value) => {
                let index = self.check(written, Hint::of(key));
                let label = format!("the keys of {} are {}", self.show(container.ty), self.show(key));
                (self.coerce_with(index, key, |_, error| error.also(container.span, label)), value)
            }
            _ => {
                self.check(written, Hint::BROKEN);
                return self.not_a_sequence(&container, "has no elements to index");
            }
        };
        Value { root, ..self.observe(step(container, StepKind::Index(index), ty, span)) }
    }

    pub(super) fn not_a_sequence(&mut self, container: &Expr, complaint: &str) -> Value {
        let Expr { ty, span, .. } = *container;
        if matches!(ty, TypeId::UNKNOWN | NEVER) {
            return Value::unknown(span);
        }
        let error = Diagnostic::new(Kind::InvalidOperand, span, format!("{} {complaint}", self.show(ty)));
        self.fail(match self.ty(ty) {
            Type::Tuple(_) => self.advise_parts(error, container),
            _ => self.advise_narrowing(error, ty, span),
        })
    }

    fn slice(&mut self, value: Value, from: &ast::Expr, to: &ast::Expr, span: Span) -> Value {
        let sequence = self.settle(value);
        let [from, to] = [from, to].map(|bound| {
            let bound = self.integer(bound, "the end of a range");
            let span = bound.span;
            if bound.ty == TypeId::INT64 {
                bound
            } else {
                self.apply(Instruction::As(TypeId::INT64), vec![bound], TypeId::INT64, span)
            }
        });
        let ty = match *self.ty(sequence.ty) {
            Type::Array(element, _) => self.catalog.types.array(element, Length::Resizable),
            Type::Str => TypeId::STR,
            _ => return self.not_a_sequence(&sequence, "is not an array or a string, so it has no ranges"),
        };
        self.apply(Instruction::Slice, vec![sequence, from, to], ty, span).into()
    }
}
