//! Blocks and simple statements, and going on after a broken one.

use super::declaration::Site;
use super::*;
use crate::diagnostic::Suggestion;
use crate::syntax::{Grammar, habits, leading_word};
use pest::Parser;

impl Builder<'_> {
    pub(super) fn statements<'p>(
        &mut self,
        pairs: impl Iterator<Item = Pair<'p>>,
        within: Node,
    ) -> Vec<Stmt> {
        let mut statements = Vec::new();
        self.each_item(pairs, |builder, pair| match pair.as_rule() {
            Rule::unclosed_block => builder.mistake(&pair, within),
            _ => statements.push(builder.statement(pair, within)),
        });
        // Most lists are short, and their spare room would be half of a tree's memory.
        statements.shrink_to_fit();
        statements
    }

    /// Visits statements, fields or arms. The grammar starts afresh right after a mistake, so the rest
    /// of a broken one arrives as further items, which are passed over.
    pub(super) fn each_item<'p>(
        &mut self,
        pairs: impl Iterator<Item = Pair<'p>>,
        mut visit: impl FnMut(&mut Self, Pair<'p>),
    ) {
        let outer = self.aftermath.take();
        for pair in pairs {
            let Some(aftermath) = self.aftermath.take().filter(|&kind| self.is_remains(&pair, kind)) else {
                visit(self, pair);
                continue;
            };
            let is_last = aftermath != Aftermath::Header && pair.as_str().trim_ascii_end().ends_with(';');
            if pair.as_rule() == Rule::block_statement && aftermath != Aftermath::Foreign {
                visit(self, pair);
            }
            self.aftermath = (!is_last).then_some(aftermath);
        }
        self.aftermath = outer;
    }

    fn is_remains(&self, pair: &Pair, aftermath: Aftermath) -> bool {
        let start = pair.as_span().start();
        match pair.as_rule() {
            Rule::unclosed_block | Rule::stray_brace => false,
            Rule::stray => true,
            Rule::block_statement if aftermath == Aftermath::Foreign => true,
            _ => self.is_one_line(self.end_of_token_before(start)..start),
        }
    }

    pub(super) fn statement(&mut self, pair: Pair, within: Node) -> Stmt {
        let span = self.span(&pair);
        // The body of an `if` is on the level of the `if`, as that of a loop is.
        if pair.as_rule() == Rule::block {
            return Stmt { kind: StmtKind::Block(self.block(pair, within)), span };
        }
        let kind = self.nested(span, |builder| builder.statement_kind(pair, within));
        Stmt { kind: kind.unwrap_or(StmtKind::Error), span }
    }

    fn statement_kind(&mut self, pair: Pair, within: Node) -> StmtKind {
        match pair.as_rule() {
            Rule::simple => self.simple_or_foreign(pair),
            Rule::variables => self.variables(pair),
            Rule::definition => self.definition(pair),
            Rule::if_statement => StmtKind::If(Box::new(self.if_chain(pair, Self::statement))),
            Rule::loop_statement | Rule::iterate => {
                self.loops += 1;
                let kind = self.loop_statement(pair);
                self.loops -= 1;
                kind
            }
            Rule::try_else => self.try_else(pair),
            Rule::module => self.module(pair),
            Rule::include => self.include(pair),
            Rule::test => self.test(pair),
            Rule::block => StmtKind::Block(self.block(pair, within)),
            Rule::when => StmtKind::When(Box::new(self.when(pair))),
            Rule::vm => StmtKind::Vm(self.vm(pair)),
            Rule::block_statement | Rule::when_statement | Rule::vm_statement => {
                let (node, mut parts) = self.open(pair);
                parts.next().map_or(StmtKind::Error, |part| self.statement_kind(part, node))
            }
            Rule::defer => {
                let (node, mut parts) = self.open(pair);
                parts
                    .next()
                    .map_or(StmtKind::Error, |part| StmtKind::Defer(Box::new(self.statement(part, node))))
            }
            _ => {
                self.mistake(&pair, within);
                StmtKind::Error
            }
        }
    }

    /// A block, or the mark of a missing one.
    pub(super) fn block(&mut self, pair: Pair, within: Node) -> Block {
        if pair.as_rule() != Rule::block {
            self.mistake(&pair, within);
            return no_block(self.span(&pair));
        }
        let (node, parts) = self.open(pair);
        Block { statements: self.statements(parts, node), span: node.span }
    }

    /// Where a statement does not parse because it belongs to another language, says only that.
    fn simple_or_foreign(&mut self, pair: Pair) -> StmtKind {
        let (reported, span) = (self.diagnostics.len(), self.span(&pair));
        let kind = self.simple(pair);
        if self.diagnostics.len() == reported {
            return kind;
        }
        let Some((error, aftermath)) = self.foreign_statement(span) else { return kind };
        self.diagnostics.truncate(reported);
        self.report(error);
        if aftermath == Aftermath::Header || !self.fragment.slice(span).ends_with(';') {
            self.aftermath = Some(aftermath);
        }
        StmtKind::Error
    }

    fn foreign_statement(&self, span: Span) -> Option<(Diagnostic, Aftermath)> {
        /// How much of the statement is enough to tell.
        const OPENING: usize = 200;
        let text = &self.scan.prepared[self.fragment.range(span).start..];
        let text = &text[..text.floor_char_boundary(OPENING)];
        let line = text.lines().next()?;
        let word = leading_word(line);
        let word_span = self.head(span, word.len());
        let rest = text[word.len()..].trim_start();
        if word == "try" && rest.starts_with('{') {
            let error = Diagnostic::new(Kind::Syntax, word_span, "`try` takes one expression, not a block");
            return Some((error.help(habits::TRY_FORMS), Aftermath::Statement));
        }
        if let Some((help, aftermath)) = habits::statement_word(word) {
            let is_a_call =
                self.fragment.slice(span).ends_with(");") && rest.starts_with('(') && word != "while";
            if !is_a_call && (rest.starts_with(['(', '{']) || !leading_word(rest).is_empty()) {
                return Some((
                    Diagnostic::new(Kind::Syntax, word_span, format!("Dargon has no `{word}`")).help(help),
                    aftermath,
                ));
            }
        }
        let masked = &self.scan.masked[self.fragment.range(span).start..];
        let masked = &masked[..masked.floor_char_boundary(line.len())];
        let declared = line.get(..Grammar::parse(Rule::bare_declaration, masked).ok()?.as_str().len())?;
        let error = if word == "type" {
            Diagnostic::new(Kind::Syntax, word_span, "`type` does not declare a type")
                .help("write `alias Name = Type;` or `record Name { … }`")
        } else if line[declared.len()..].starts_with('(') {
            Diagnostic::new(
                Kind::Syntax,
                self.head(span, declared.trim_end().len()),
                "a function starts with `fun`",
            )
            .help(habits::PARAMETER_FORM)
        } else {
            needs_mutability(self.head(span, declared.trim_end().len()))
        };
        Some((error, if word == "type" { Aftermath::Foreign } else { Aftermath::Statement }))
    }

    fn simple(&mut self, pair: Pair) -> StmtKind {
        let (node, mut parts) = self.open(pair);
        let first = self.next_value(&mut parts, node);
        let kind = match parts.peek() {
            Some(operator) if operator.as_rule() == Rule::assign => {
                parts.next();
                let value = self.next_value(&mut parts, node);
                self.assignment(first, &operator, value)
            }
            _ => self.expression_statement(first),
        };
        let is_cut_short = parts.peek().is_some_and(|mark| self.is_beside_damage(mark.as_span().start()));
        parts.for_each(|mark| self.mistake(&mark, node));
        if is_cut_short && matches!(kind, StmtKind::Expr(_)) { StmtKind::Error } else { kind }
    }

    fn assignment(&mut self, mut target: Expr, operator: &Pair, mut value: Expr) -> StmtKind {
        let operator_span = self.span(operator);
        let spelling = self.native_operator(operator);
        let operator = operator::binary(spelling.trim_end_matches('=')).map(|(operator, _)| operator);
        if let ExprKind::Try { keyword, value: place } = target.kind {
            (target, value) = (*place, tried(keyword, value));
        }
        StmtKind::Assign(Box::new(Assign { target, operator, operator_span, value }))
    }

    fn expression_statement(&mut self, expression: Expr) -> StmtKind {
        let expression = self.allow_jump(expression);
        match expression.kind {
            ExprKind::Jump(jump) => StmtKind::Jump(jump),
            // At the prompt, a lone name asks for its value.
            ExprKind::Name(Name { ref text, span })
                if matches!(text.as_str(), "break" | "continue")
                    && (self.ending == Ending::Strict || self.depth > 1) =>
            {
                let native = if text == "break" { "stop" } else { "skip" };
                let error = Diagnostic::new(Kind::Syntax, span, format!("Dargon has no `{text}`"));
                self.report(match self.loops {
                    0 => error.note(format!("`{native}` does that in a loop, but this is in none")),
                    _ => error.help(format!("write `{native}`")).suggest(span, native),
                });
                StmtKind::Error
            }
            _ => StmtKind::Expr(expression),
        }
    }

    fn variables(&mut self, pair: Pair) -> StmtKind {
        let (node, parts) = self.open(pair);
        let reported = self.diagnostics.len();
        let (mut try_keyword, mut declared) = (None, None);
        for part in parts {
            match part.as_rule() {
                Rule::try_keyword => try_keyword = Some(self.span(&part)),
                Rule::declaration => declared = Some(self.declaration(part, Site::Variable)),
                _ => self.mistake(&part, node),
            }
        }
        let Some(mut declaration) = declared else { return StmtKind::Error };
        declaration.doc = self.doc(node.span);
        if let Some(keyword) = try_keyword {
            for binding in &mut declaration.bindings {
                binding.value = binding.value.take().map(|value| tried(keyword, value));
            }
        }
        if self.diagnostics.len() == reported {
            self.check_variables(&declaration, try_keyword);
        }
        definition::function_or_variables(declaration)
    }

    fn check_variables(&mut self, declaration: &Declaration, try_keyword: Option<Span>) {
        if declaration.modifiers.mutability.is_none() {
            let first = declaration.ty.as_ref().map(|ty| ty.span).or(declaration.group);
            let first = first.or(declaration.bindings.first().map(|binding| binding.span));
            self.report(needs_mutability(first.unwrap_or(declaration.span)));
        }
        for (ty, Binding { name, parts, value, .. }) in declaration.typed_bindings() {
            if value.is_some() || name.text.is_empty() {
                continue;
            }
            if parts.is_some() {
                let error = Diagnostic::new(Kind::Syntax, name.span, "there is no value to take apart");
                self.report(
                    error
                        .help("write `const (a, b) = pair;`, or give a tuple a name: `var (int, str) pair;`"),
                );
            } else if let Some(keyword) = try_keyword {
                let error =
                    Diagnostic::new(Kind::Syntax, name.span, format!("`{}` has no value to try", name.text));
                self.report(error.also(keyword, "tried here"));
            } else if ty.is_none() && !self.is_beside_damage(self.next_token_after(name.span)) {
                let error = Diagnostic::new(
                    Kind::Syntax,
                    name.span,
                    format!("`{}` needs a type or a value", name.text),
                );
                self.report(error.help("write `var int count;` or `var count = 0;`"));
            }
        }
    }
}

fn needs_mutability(span: Span) -> Diagnostic {
    Diagnostic::new(Kind::Syntax, span, "a declaration starts with `const` or `var`")
        .help("write `var` before it, or `const` if it keeps its value")
        .suggest(span.before(), "var ")
        .titled("declare it `var`")
        .safe()
        .offer([Suggestion::new(span.before(), "const ").titled("declare it `const`")])
}

/// Moves the `try` that starts a statement onto its value.
fn tried(keyword: Span, value: Expr) -> Expr {
    Expr { span: value.span, kind: ExprKind::Try { keyword, value: Box::new(value) } }
}
