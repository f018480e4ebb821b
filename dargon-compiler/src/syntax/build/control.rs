//! `if`, `loop`, `when`, `try` and `vm`.

use super::declaration::Site;
use super::*;
use crate::syntax::habits;
use crate::syntax::scan::MARKED_ANGLE;

impl Builder<'_> {
    pub(super) fn if_chain<T>(&mut self, pair: Pair, body: fn(&mut Self, Pair, Node) -> T) -> If<T> {
        let (node, parts) = self.open(pair);
        let mut chain = If { branches: Vec::new(), otherwise: None };
        let mut pending = None;
        for part in parts {
            match (part.as_rule(), pending.take()) {
                (Rule::semicolon, _) => {}
                (Rule::condition | Rule::bare_condition, _) => pending = Some(self.condition(part, node)),
                (_, Some(condition)) => {
                    chain.branches.push(Branch { condition, body: body(self, part, node) })
                }
                (_, None) => chain.otherwise = Some(body(self, part, node)),
            }
        }
        chain
    }

    fn condition(&mut self, pair: Pair, within: Node) -> Expr {
        if pair.as_rule() == Rule::bare_condition {
            return self.value(pair, within);
        }
        let (node, parts) = self.open(pair);
        self.only_value(parts, node)
    }

    pub(super) fn loop_statement(&mut self, pair: Pair) -> StmtKind {
        let (node, parts) = self.open(pair);
        let (mut kind, mut body) = (Some(LoopKind::Forever), None);
        let (mut label, mut tried) = (None, None);
        for part in parts {
            match part.as_rule() {
                Rule::semicolon => {}
                Rule::condition | Rule::bare_condition => {
                    kind = Some(LoopKind::While(self.condition(part, node)))
                }
                Rule::name => label = Some(self.name(&part)),
                Rule::try_keyword => tried = Some(self.span(&part)),
                Rule::loop_header => kind = self.loop_header(part, node),
                Rule::do_while => {
                    let (node, mut parts) = self.open(part);
                    kind = parts.next().map(|condition| LoopKind::DoWhile(self.condition(condition, node)));
                    parts.for_each(|mark| self.mistake(&mark, node));
                }
                _ => body = Some(self.statement(part, node)),
            }
        }
        if node.rule == Rule::iterate {
            let keyword = self.head(node.span, "iterate".len());
            let warning = Diagnostic::new(Kind::OldSpelling, keyword, "`iterate` is an old spelling");
            self.report(warning.help("write `loop(x : xs)` for `iterate(x = xs)`"));
        }
        let Some((kind, body)) = kind.zip(body) else { return StmtKind::Error };
        if let Some(keyword) = tried.take_if(|_| !matches!(kind, LoopKind::Each { .. })) {
            let error = Diagnostic::new(Kind::Syntax, keyword, "this loop has nothing to try");
            self.report(
                error
                    .note("`try loop(x : next)` passes on an error of the function `next`")
                    .help("remove `try`"),
            );
        }
        StmtKind::Loop(Box::new(Loop { label, tried, kind, body }))
    }

    fn loop_header(&mut self, pair: Pair, statement: Node) -> Option<LoopKind> {
        let (node, parts) = self.open(pair);
        let (mut variables, mut values, mut is_each) =
            (Vec::new(), Vec::new(), statement.rule == Rule::iterate);
        for part in parts {
            match part.as_rule() {
                Rule::loop_variable => variables.push(Box::new(self.loop_variable(part).0)),
                Rule::each | Rule::count => {
                    is_each |= part.as_rule() == Rule::each;
                    let (node, parts) = self.open(part);
                    let wanted = parts.filter(|part| !(is_each && part.as_rule() == Rule::missing_to));
                    values = wanted.map(|part| self.value(part, node)).collect();
                }
                _ => self.mistake(&part, node),
            }
        }
        let (mut variables, mut values) = (variables.into_iter(), values.into_iter());
        let (mut first, second) = (variables.next()?, variables.next());
        let (start, end) = (values.next()?, values.next());
        if is_each && end.is_none() {
            return Some(LoopKind::Each { first, second, collection: start });
        }
        if let Some(span) = first.parts.take().map(|parts| parts.span).or(second.map(|second| second.span)) {
            self.report(Diagnostic::new(Kind::Syntax, span, "a counting loop has one counter"));
        }
        Some(LoopKind::Count { counter: first, from: start, to: end?, step: values.next() })
    }

    /// With the value that follows it in `try(const v = value)`.
    fn loop_variable(&mut self, pair: Pair) -> (LoopVariable, Option<Expr>) {
        let Declaration { modifiers, ty, bindings, group, span, .. } = self.declaration(pair, Site::Header);
        if let Some(group) = group {
            self.report(Diagnostic::new(Kind::Syntax, group, "expected one name here, found a group"));
        }
        let binding = bindings.into_iter().next();
        let (name, parts, value) =
            binding.map_or((no_name(span), None, None), |it| (it.name, it.parts, it.value));
        (LoopVariable { modifiers, ty, span: span.before().to(name.span), name, parts }, value)
    }

    pub(super) fn try_else(&mut self, pair: Pair) -> StmtKind {
        let (node, parts) = self.open(pair);
        let missing = node.span.after();
        let mut tried = TryElse {
            binding: None,
            subject: no_value(missing),
            success: no_block(missing),
            error: None,
            failure: Stmt { kind: StmtKind::Error, span: missing },
        };
        for part in parts {
            match part.as_rule() {
                Rule::semicolon => {}
                Rule::try_subject => self.try_subject(part, &mut tried),
                Rule::block | Rule::missing_block => tried.success = self.block(part, node),
                Rule::try_failure => self.try_failure(part, &mut tried),
                _ => self.mistake(&part, node),
            }
        }
        StmtKind::Try(Box::new(tried))
    }

    fn try_subject(&mut self, pair: Pair, tried: &mut TryElse) {
        let (node, parts) = self.open(pair);
        for part in parts {
            match part.as_rule() {
                Rule::expression => tried.subject = self.value(part, node),
                Rule::declaration => {
                    let (variable, value) = self.loop_variable(part);
                    match value {
                        Some(value) => tried.subject = value,
                        None => self.report(
                            Diagnostic::new(Kind::Syntax, variable.span, "this has no value to try")
                                .help("write `try(const value = f())`"),
                        ),
                    }
                    tried.binding = Some(variable);
                }
                _ => self.mistake(&part, node),
            }
        }
    }

    fn try_failure(&mut self, pair: Pair, tried: &mut TryElse) {
        let (node, parts) = self.open(pair);
        for part in parts {
            if part.as_rule() == Rule::error_name {
                let (node, mut parts) = self.open(part);
                tried.error = parts.next().map(|name| self.new_name(&name, node));
                parts.for_each(|mark| self.mistake(&mark, node));
            } else {
                tried.failure = self.statement(part, node);
            }
        }
    }

    pub(super) fn when(&mut self, pair: Pair) -> When {
        let (node, parts) = self.open(pair);
        let keyword = self.head(node.span, "when".len());
        let mut when = When { keyword, subject: no_value(keyword), arms: Vec::new() };
        for part in parts {
            match part.as_rule() {
                Rule::condition | Rule::bare_condition => when.subject = self.condition(part, node),
                Rule::arms => {
                    let (node, parts) = self.open(part);
                    self.each_item(parts, |builder, part| match part.as_rule() {
                        Rule::arm => when.arms.push(builder.arm(part)),
                        _ => builder.mistake(&part, node),
                    });
                }
                _ => self.mistake(&part, node),
            }
        }
        when
    }

    fn arm(&mut self, pair: Pair) -> Arm {
        let (node, parts) = self.open(pair);
        let (mut patterns, mut guard, mut body) = (Vec::new(), None, None);
        for part in parts {
            match part.as_rule() {
                Rule::semicolon => {}
                Rule::pattern | Rule::missing_pattern => patterns.push(self.pattern(part, node)),
                Rule::condition | Rule::bare_condition => guard = Some(self.condition(part, node)),
                Rule::block => body = Some(Body::Block(self.block(part, node))),
                Rule::expression => body = Some(Body::Value(self.arm_value(part, node))),
                _ => self.mistake(&part, node),
            }
        }
        let body = body.unwrap_or_else(|| Body::Value(no_value(node.span.after())));
        Arm { patterns, guard, body, span: node.span }
    }

    pub(super) fn arm_value(&mut self, pair: Pair, within: Node) -> Expr {
        let value = self.value(pair, within);
        self.allow_jump(value)
    }

    fn pattern(&mut self, pair: Pair, arm: Node) -> Pattern {
        if pair.as_rule() == Rule::missing_pattern {
            let value = self.value(pair, arm);
            return Pattern { span: value.span, kind: PatternKind::Value(value) };
        }
        let (node, mut parts) = self.open(pair);
        let kind = if let Some(tuple) = parts.peek().filter(|first| first.as_rule() == Rule::tuple_pattern) {
            self.tuple_pattern(tuple)
        } else if parts.peek().is_some_and(|first| first.as_rule() == Rule::type_) {
            let ty = self.only_type(parts.by_ref().take(1), node);
            match (ty.kind, parts.next().map(|name| self.name(&name))) {
                (TypeKind::None, None) => PatternKind::None,
                (TypeKind::Named { path, arguments }, None) if arguments.is_empty() => {
                    PatternKind::Name(path)
                }
                (kind, binding) => PatternKind::Type { ty: Type { kind, span: ty.span }, binding },
            }
        } else if let Some(any) = parts.peek().filter(|first| first.as_rule() == Rule::any_value) {
            any.into_inner().next().map_or(PatternKind::Any, |name| PatternKind::Binding(self.name(&name)))
        } else if let Some(member) = parts.peek().filter(|first| first.as_rule() == Rule::word) {
            PatternKind::Name(Path { names: vec![self.name(&member)], span: node.span })
        } else {
            let from = self.next_value(&mut parts, node);
            self.refuse_joined_values(&from);
            match parts.next() {
                Some(to) => PatternKind::Range { from, to: self.value(to, node) },
                None => PatternKind::Value(from),
            }
        };
        Pattern { kind, span: node.span }
    }

    fn tuple_pattern(&mut self, pair: Pair) -> PatternKind {
        let (node, items) = self.open(pair);
        let (mut parts, reported) = (Vec::new(), self.diagnostics.len());
        for item in items {
            match item.as_rule() {
                Rule::pattern if self.fragment.slice(self.span(&item)) == "_" => {
                    parts.push(Pattern { kind: PatternKind::Any, span: self.span(&item) })
                }
                Rule::pattern | Rule::missing_pattern => parts.push(self.pattern(item, node)),
                _ => self.mistake(&item, node),
            }
        }
        if parts.len() < 2 && self.diagnostics.len() == reported {
            self.report(Diagnostic::new(Kind::Syntax, node.span, habits::TWO_PARTS));
        }
        if self.diagnostics.len() > reported || parts.len() < 2 {
            return PatternKind::Value(no_value(node.span));
        }
        PatternKind::Tuple(parts)
    }

    fn refuse_joined_values(&mut self, pattern: &Expr) {
        if let ExprKind::Binary { rest, .. } = &pattern.kind
            && let Some(&Operation {
                operator: operator @ (BinaryOp::BitOr | BinaryOp::Or),
                operator_span,
                ..
            }) = rest.first()
        {
            let message = format!("`{}` does not join values in a pattern", operator.spelling());
            self.report(
                Diagnostic::new(Kind::Syntax, operator_span, message)
                    .help("list them with commas: `is 1, 2`"),
            );
        }
    }

    pub(super) fn vm(&mut self, pair: Pair) -> VmBlock {
        let (node, parts) = self.open(pair);
        let (mut lines, mut is_malformed) = (Vec::new(), false);
        for part in parts {
            if part.as_rule() != Rule::vm_lines {
                is_malformed = true;
                self.mistake(&part, node);
                continue;
            }
            let (node, parts) = self.open(part);
            self.each_item(parts, |builder, part| match part.as_rule() {
                Rule::vm_label => {
                    lines.extend(part.into_inner().map(|name| VmLine::Label(builder.name(&name))))
                }
                Rule::instruction => lines.extend(builder.instruction(part)),
                _ => {
                    is_malformed = true;
                    builder.mistake(&part, node);
                }
            });
        }
        VmBlock { keyword: self.head(node.span, "vm".len()), lines, is_malformed }
    }

    fn instruction(&self, pair: Pair) -> Option<VmLine> {
        let mut parts = pair.into_inner();
        let mnemonic = self.name(&parts.next()?);
        let span = parts.next().map(|operand| self.span(&operand));
        let text =
            |span| self.scan.prepared[self.fragment.range(span)].replace(char::from(MARKED_ANGLE), "<");
        let operand = span.map(|span| VmOperand { text: text(span).into(), span });
        Some(VmLine::Instruction { mnemonic, operand })
    }
}
