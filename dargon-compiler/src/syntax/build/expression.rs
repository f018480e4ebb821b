//! Operands: everything in an expression but the prefix and infix operators.

use std::sync::Arc;

use super::operator::{Level, Terms};
use super::*;

impl Builder<'_> {
    /// An expression, or the mark of a missing one.
    pub(super) fn value(&mut self, pair: Pair, within: Node) -> Expr {
        if !matches!(pair.as_rule(), Rule::expression | Rule::constant) {
            self.mistake(&pair, within);
            return no_value(self.span(&pair));
        }
        let (node, terms) = self.open(pair);
        self.nested(node.span, |builder| builder.tighter_than(Level::Loosest, &mut terms.peekable(), node))
            .unwrap_or_else(|| no_value(node.span))
    }

    pub(super) fn next_value<'p>(
        &mut self,
        parts: &mut impl Iterator<Item = Pair<'p>>,
        within: Node,
    ) -> Expr {
        parts.next().map_or_else(|| no_value(within.span.after()), |part| self.value(part, within))
    }

    /// The one expression among `parts`; any others mark mistakes.
    pub(super) fn only_value<'p>(&mut self, mut parts: impl Iterator<Item = Pair<'p>>, within: Node) -> Expr {
        let value = self.next_value(&mut parts, within);
        parts.for_each(|mark| self.mistake(&mark, within));
        value
    }

    pub(super) fn primary(&mut self, pair: Pair, within: Node) -> Expr {
        let span = self.span(&pair);
        let kind = match pair.as_rule() {
            Rule::name => ExprKind::Name(self.name(&pair)),
            Rule::number => self.number(pair.as_str(), span),
            Rule::string | Rule::raw_string => ExprKind::Str(self.string(pair)),
            Rule::character => self.character(&pair),
            Rule::boolean => ExprKind::Bool(pair.as_str() == "true"),
            Rule::none => ExprKind::None,
            Rule::unreadable => ExprKind::Error,
            Rule::dot_member => {
                pair.into_inner().next().map_or(ExprKind::Error, |word| ExprKind::Member(self.name(&word)))
            }
            Rule::parenthesized => self.parenthesized(pair),
            Rule::evaluated => self.evaluated(pair),
            Rule::array => self.array_or_map(pair),
            Rule::braces => self.braces(pair),
            Rule::function_literal => self.function_literal(pair),
            Rule::if_value => ExprKind::If(Box::new(self.if_chain(pair, Self::arm_value))),
            Rule::when => ExprKind::When(Box::new(self.when(pair))),
            Rule::vm => ExprKind::Vm(Box::new(self.vm(pair))),
            Rule::jump => ExprKind::Jump(self.jump(pair)),
            Rule::type_query => self.type_query(pair),
            _ => return self.value(pair, within),
        };
        Expr { kind, span }
    }

    fn parenthesized(&mut self, pair: Pair) -> ExprKind {
        let (node, mut parts) = self.open(pair);
        let (first, mut others) = (self.next_value(&mut parts, node), Vec::new());
        for part in parts {
            match part.as_rule() {
                Rule::expression => others.push(self.value(part, node)),
                _ => self.mistake(&part, node),
            }
        }
        if others.is_empty() {
            return ExprKind::Parenthesized(Box::new(first));
        }
        others.insert(0, first);
        ExprKind::Tuple(others)
    }

    fn evaluated(&mut self, pair: Pair) -> ExprKind {
        let (node, terms) = self.open(pair);
        if let Some(mark) = terms.clone().find(|term| term.as_rule() == Rule::missing_call) {
            self.mistake(&mark, node);
            return ExprKind::Error;
        }
        ExprKind::Evaluated(Box::new(self.tighter_than(Level::Loosest, &mut terms.peekable(), node)))
    }

    fn array_or_map(&mut self, pair: Pair) -> ExprKind {
        let (node, mut parts) = self.open(pair);
        let (mut elements, mut entries, mut is_map) = (Vec::new(), Vec::new(), false);
        let mut lost = None;
        while let Some(part) = parts.next() {
            match part.as_rule() {
                Rule::expression => elements.push(self.value(part, node)),
                Rule::colon => {
                    is_map = true;
                    entries.extend(elements.pop().map(|key| (key, self.next_value(&mut parts, node))));
                }
                _ => {
                    self.mistake(&part, node);
                    lost = Some(no_value(self.span(&part)));
                }
            }
        }
        if !is_map {
            return ExprKind::Array(elements.into_iter().chain(lost).collect());
        }
        if let Some(lone) = elements.first().filter(|_| lost.is_none()) {
            let error = Diagnostic::new(Kind::Syntax, lone.span, "this key has no value");
            self.report(error.help("every entry of a map is written `key: value`"));
        }
        ExprKind::Map(entries)
    }

    /// `{}`, a record without its name, or the body of a function.
    fn braces(&mut self, pair: Pair) -> ExprKind {
        let (node, mut parts) = self.open(pair);
        let mut rules = parts.clone().map(|part| part.as_rule());
        let first = match (rules.next(), rules.next()) {
            (None, _) => return ExprKind::EmptyBraces,
            (Some(Rule::field_value), Some(Rule::semicolon)) => parts.next().zip(parts.next()),
            (Some(Rule::field_value), _) => {
                return ExprKind::Record(Arc::new(RecordLiteral {
                    ty: None,
                    fields: self.fields(parts, node),
                }));
            }
            _ => None,
        };
        let mut statements =
            Vec::from_iter(first.and_then(|(field, end)| self.first_assignment(field, &end)));
        statements.append(&mut self.statements(parts, node));
        ExprKind::Block(Block { statements, span: node.span })
    }

    /// The `name = value;` that a block starts with, which the grammar read as a field.
    fn first_assignment(&mut self, field: Pair, semicolon: &Pair) -> Option<Stmt> {
        let (name, value) = self.field_value(field)?;
        self.refuse_reserved(&name);
        let between = self.fragment.range(name.span.after().to(value.span.before()));
        let equals = between.start + self.scan.prepared[between].find(['=', ':'])?;
        let span = name.span.to(self.span(semicolon));
        let target = Expr { span: name.span, kind: ExprKind::Name(name) };
        let assign =
            Assign { target, operator: None, operator_span: self.fragment.span(equals..equals + 1), value };
        Some(Stmt { kind: StmtKind::Assign(Box::new(assign)), span })
    }

    fn fields(&mut self, parts: Pairs<Rule>, within: Node) -> Vec<(Name, Expr)> {
        let mut fields = Vec::new();
        for part in parts {
            if part.as_rule() == Rule::field_value {
                fields.extend(self.field_value(part));
                continue;
            }
            self.mistake(&part, within);
            // A field without a name stands for those that were lost, so that nobody misses them.
            fields.push((no_name(self.span(&part)), no_value(self.span(&part))));
            if part.as_rule() != Rule::rest_of_field {
                break;
            }
        }
        fields
    }

    fn field_value(&mut self, pair: Pair) -> Option<(Name, Expr)> {
        let (node, parts) = self.open(pair);
        let mut parts = parts.peekable();
        let name = self.name(&parts.next()?);
        if parts.peek().is_none() {
            return Some((name.clone(), Expr { span: name.span, kind: ExprKind::Name(name) }));
        }
        if let Some(colon) = parts.next_if(|part| part.as_rule() == Rule::colon) {
            let colon = self.span(&colon);
            let error = Diagnostic::new(Kind::Syntax, colon, "a field gets its value with `=`, not `:`");
            self.report(
                error
                    .help(format!("write `{} = …`", name.text))
                    .suggest(name.span.after().to(colon), " =")
                    .safe(),
            );
        }
        Some((name, self.only_value(parts, node)))
    }

    fn function_literal(&mut self, pair: Pair) -> ExprKind {
        let (node, parts) = self.open(pair);
        let mut signature = self.bare_signature(node);
        let body = parts.fold(None, |_, part| self.function_part(part, node, &mut signature));
        body.map_or(ExprKind::Error, |body| ExprKind::Function(Arc::new(FunctionLiteral { signature, body })))
    }

    fn jump(&mut self, pair: Pair) -> Jump {
        let keyword = crate::syntax::leading_word(pair.as_str());
        let (node, mut parts) = self.open(pair);
        let jump = match (keyword, parts.next()) {
            ("stop", label) => Jump::Stop(label.map(|label| self.name(&label))),
            ("skip", label) => Jump::Skip(label.map(|label| self.name(&label))),
            ("throw", Some(error)) => Jump::Throw(Box::new(self.value(error, node))),
            (_, value) => Jump::Return(value.map(|value| Box::new(self.value(value, node)))),
        };
        self.loose_jumps.push(self.head(node.span, keyword.len()));
        jump
    }

    fn type_query(&mut self, pair: Pair) -> ExprKind {
        let (node, mut parts) = self.open(pair);
        let Some(callee) = parts.next() else { return ExprKind::Error };
        let base = Box::new(self.primary(callee, node));
        let ty = self.only_type(parts, node);
        let value = Expr { span: ty.span, kind: ExprKind::Type(Box::new(ty)) };
        let kind =
            PostfixKind::Call { type_arguments: Vec::new(), arguments: vec![Argument { name: None, value }] };
        let span = Span { start: base.span.end, ..node.span };
        ExprKind::Postfix { base, operations: vec![Postfix { kind, span }] }
    }

    /// Applies the calls, fields, indexes and the like that come next among `terms`.
    pub(super) fn postfix(&mut self, mut base: Expr, terms: &mut Terms) -> Expr {
        let mut operations = Vec::new();
        while let Some(term) = terms.next_if(is_postfix) {
            let mut span = self.span(&term);
            let mut type_arguments = Vec::new();
            let term = if term.as_rule() == Rule::type_arguments {
                type_arguments = self.type_arguments(term);
                let Some(next) =
                    terms.next_if(|next| matches!(next.as_rule(), Rule::arguments | Rule::braces))
                else {
                    base = self.loose_type_arguments(base.span.to(span), &type_arguments);
                    operations.clear();
                    continue;
                };
                span = span.to(self.span(&next));
                next
            } else {
                term
            };
            let kind = match term.as_rule() {
                Rule::arguments => PostfixKind::Call { type_arguments, arguments: self.arguments(term) },
                Rule::field => self.field(term),
                Rule::index => self.index(term),
                Rule::pipe => self.pipe(term),
                Rule::unwrap => PostfixKind::Unwrap,
                rule => {
                    let before = with_operations(base, std::mem::take(&mut operations));
                    base = match rule {
                        Rule::braces => self.named_record(before, type_arguments, term),
                        _ => self.step(term.as_str(), before.span, before.span.to(span)),
                    };
                    continue;
                }
            };
            operations.push(Postfix { kind, span });
        }
        with_operations(base, operations)
    }

    fn loose_type_arguments(&mut self, span: Span, arguments: &[Type]) -> Expr {
        if !arguments.iter().any(|argument| matches!(argument.kind, TypeKind::Error)) {
            let error = Diagnostic::new(
                Kind::Syntax,
                span,
                "expected a call or the fields of a record after these type arguments",
            );
            self.report(error.help("to compare instead, put a space before the `<`"));
        }
        no_value(span)
    }

    fn named_record(&mut self, name: Expr, arguments: Vec<Type>, braces: Pair) -> Expr {
        let (node, parts) = self.open(braces);
        let span = name.span.to(node.span);
        let Some(path) = name.as_path() else {
            let gap = name.span.after();
            if !matches!(name.kind, ExprKind::Error) {
                self.report(
                    Diagnostic::new(Kind::Syntax, gap, "missing `;`")
                        .note("only the name of a record can stand before `{`"),
                );
            }
            self.resumed_at = Some(self.next_token_after(span));
            return no_value(span);
        };
        let type_end = self.end_of_token_before(self.fragment.range(node.span).start);
        let type_span = path.span.to(self.fragment.span(type_end..type_end));
        let ty = Some(Type { kind: TypeKind::Named { path, arguments }, span: type_span });
        Expr {
            kind: ExprKind::Record(Arc::new(RecordLiteral { ty, fields: self.fields(parts, node) })),
            span,
        }
    }

    fn arguments(&mut self, pair: Pair) -> Vec<Argument> {
        let (node, parts) = self.open(pair);
        let (mut arguments, mut name) = (Vec::with_capacity(parts.len()), None);
        for part in parts {
            match part.as_rule() {
                Rule::word => name = Some(self.name(&part)),
                _ => arguments.push(Argument { name: name.take(), value: self.value(part, node) }),
            }
        }
        arguments
    }

    fn field(&mut self, pair: Pair) -> PostfixKind {
        let kind = if pair.as_str().starts_with('?') { PostfixKind::MaybeField } else { PostfixKind::Field };
        let (node, mut parts) = self.open(pair);
        kind(parts.next().map_or_else(|| no_name(node.span), |name| self.any_word(&name, node)))
    }

    fn index(&mut self, pair: Pair) -> PostfixKind {
        let is_maybe = pair.as_str().starts_with('?');
        let (node, parts) = self.open(pair);
        let mut parts = parts.peekable();
        let first = self.next_value(&mut parts, node);
        let last =
            parts.next_if(|part| part.as_rule() != Rule::unclosed_bracket).map(|last| self.value(last, node));
        parts.for_each(|mark| self.mistake(&mark, node));
        match (last.map(Box::new), is_maybe) {
            (None, false) => PostfixKind::Index(first),
            (None, true) => PostfixKind::MaybeIndex(first),
            (Some(to), false) => PostfixKind::Slice { from: Box::new(first), to },
            (Some(to), true) => PostfixKind::MaybeSlice { from: Box::new(first), to },
        }
    }

    fn pipe(&mut self, pair: Pair) -> PostfixKind {
        let (node, parts) = self.open(pair);
        let function = Path { names: vec![no_name(node.span)], span: node.span.after() };
        let mut pipe = Pipe { function, type_arguments: Vec::new(), arguments: None };
        for part in parts {
            match part.as_rule() {
                Rule::path => pipe.function = self.path(part),
                Rule::type_arguments => pipe.type_arguments = self.type_arguments(part),
                Rule::arguments => pipe.arguments = Some(self.arguments(part)),
                _ => self.mistake(&part, node),
            }
        }
        PostfixKind::Pipe(Box::new(pipe))
    }
}

fn is_postfix(term: &Pair) -> bool {
    !matches!(term.as_rule(), Rule::infix | Rule::cast | Rule::is_test | Rule::exists)
}

fn with_operations(base: Expr, mut operations: Vec<Postfix>) -> Expr {
    operations.shrink_to_fit();
    let Some(last) = operations.last() else { return base };
    Expr { span: base.span.to(last.span), kind: ExprKind::Postfix { base: Box::new(base), operations } }
}
