//! Functions, records, enums, aliases, modules, includes and tests.

use std::sync::Arc;

use super::declaration::Site;
use super::*;
use crate::syntax::{habits, leading_word};

impl Builder<'_> {
    pub(super) fn definition(&mut self, pair: Pair) -> StmtKind {
        let (node, parts) = self.open(pair);
        let mut modifiers = Modifiers::default();
        for part in parts {
            if part.as_rule() == Rule::modifier {
                self.modifier(&part, Site::Definition, &mut modifiers);
                continue;
            }
            let header = Header {
                doc: self.doc(node.span),
                access: modifiers.access,
                name: no_name(node.span),
                type_parameters: Vec::new(),
            };
            return match part.as_rule() {
                Rule::function => StmtKind::Function(Box::new(self.function(part, header))),
                Rule::external => self.external(part, header),
                Rule::record => StmtKind::Record(Box::new(self.record(part, header))),
                Rule::enumeration => StmtKind::Enum(Box::new(self.enumeration(part, header))),
                _ => StmtKind::Alias(Box::new(self.alias(part, header))),
            };
        }
        StmtKind::Error
    }

    /// Takes a child that all definitions have in common.
    pub(super) fn header_part(&mut self, part: Pair, within: Node, header: &mut Header) {
        match part.as_rule() {
            Rule::semicolon => {}
            // Such a function is called by its qualified name, where any word can follow the dot.
            Rule::word
                if matches!(within.rule, Rule::function | Rule::external)
                    && self.in_module
                    && self.depth == 1 =>
            {
                header.name = self.name(&part);
            }
            Rule::word | Rule::name | Rule::missing_name => header.name = self.new_name(&part, within),
            Rule::type_parameters => header.type_parameters = self.type_parameters(part),
            _ => self.mistake(&part, within),
        }
    }

    fn type_parameters(&mut self, pair: Pair) -> Vec<TypeParameter> {
        let (node, parts) = self.open(pair);
        let mut parameters = Vec::new();
        for part in parts {
            if part.as_rule() != Rule::type_parameter {
                self.mistake(&part, node);
                continue;
            }
            let mut names = part.into_inner().map(|name| self.new_name(&name, node));
            parameters.extend(names.next().map(|name| TypeParameter { name, constraint: names.next() }));
        }
        parameters
    }

    fn function(&mut self, pair: Pair, mut header: Header) -> Function {
        let (node, parts) = self.open(pair);
        let (mut signature, mut body) = (self.bare_signature(node), None);
        let ends_with_brace = self.fragment.slice(node.span).ends_with('}');
        for part in parts {
            match part.as_rule() {
                Rule::missing_semicolon if ends_with_brace => {}
                Rule::word | Rule::type_parameters => {
                    signature.span = signature.span.to(self.span(&part));
                    self.header_part(part, node, &mut header);
                }
                Rule::semicolon | Rule::missing_semicolon => self.header_part(part, node, &mut header),
                _ => body = self.function_part(part, node, &mut signature),
            }
        }
        Function { header, form: Form::Named, signature, body, external: None }
    }

    pub(super) fn bare_signature(&self, function: Node) -> Signature {
        let span = self.head(function.span, "fun".len());
        Signature {
            throws: None,
            parentheses: None,
            parameters: Vec::new(),
            ellipsis: None,
            output: None,
            span,
        }
    }

    /// Takes a child of a function or function type: a part of its signature, or else its body.
    pub(super) fn function_part(
        &mut self,
        part: Pair,
        within: Node,
        signature: &mut Signature,
    ) -> Option<Body> {
        let span = self.span(&part);
        match part.as_rule() {
            Rule::throws => signature.throws = Some(span),
            Rule::type_ | Rule::missing_type => signature.output = Some(self.ty(part, within)),
            Rule::parameters | Rule::c_parameters => self.parameters(part, within, signature),
            Rule::late_output => self.late_output(part, signature),
            Rule::block | Rule::missing_body => return Some(Body::Block(self.block(part, within))),
            _ => {
                let value = self.value(part, within);
                let throws = matches!(value.kind, ExprKind::Jump(Jump::Throw(_)));
                return Some(Body::Value(if throws { self.allow_jump(value) } else { value }));
            }
        }
        signature.span = signature.span.to(span);
        None
    }

    fn parameters(&mut self, pair: Pair, function: Node, signature: &mut Signature) {
        let site = if function.rule == Rule::function_type { Site::ParameterType } else { Site::Parameter };
        let (node, parts) = self.open(pair);
        signature.parentheses = Some(node.span);
        signature.parameters.reserve_exact(parts.len());
        for part in parts {
            match part.as_rule() {
                Rule::declaration => signature.parameters.push(self.declaration(part, site)),
                Rule::ellipsis => {
                    if signature.ellipsis.replace(signature.parameters.len()).is_some() {
                        self.report(Diagnostic::new(
                            Kind::Syntax,
                            self.span(&part),
                            "a function has one `...`",
                        ));
                    }
                }
                Rule::type_ => signature.output = Some(self.ty(part, node)),
                _ => self.mistake(&part, node),
            }
        }
    }

    /// `fun f(int n) -> int`
    fn late_output(&mut self, pair: Pair, signature: &mut Signature) {
        let is_reported = self.resumed_at == Some(pair.as_span().start());
        let (node, parts) = self.open(pair);
        let output = self.only_type(parts, node);
        let error = Diagnostic::new(
            Kind::Syntax,
            node.span,
            "the output type goes inside the parentheses, after a `:`",
        );
        let written = self.fragment.slice(output.span);
        match (&signature.output, signature.parentheses) {
            _ if is_reported => {}
            (None, Some(parentheses)) => {
                let closing = Span { start: parentheses.end - 1, ..node.span };
                let space = if signature.parameters.is_empty() { "" } else { " " };
                let error = error.help(format!("end them with `: {written})`"));
                self.report(error.suggest(closing, format!("{space}: {written})")).safe());
            }
            _ => self.report(error.help(habits::PARAMETER_FORM)),
        }
        signature.output = Some(output);
    }

    fn record(&mut self, pair: Pair, mut header: Header) -> Record {
        let form = if pair.as_str().starts_with("const") { Form::Constant } else { Form::Named };
        let (node, parts) = self.open(pair);
        let mut fields = Vec::new();
        for part in parts {
            if part.as_rule() != Rule::record_fields {
                self.header_part(part, node, &mut header);
                continue;
            }
            let (node, parts) = self.open(part);
            self.each_item(parts, |builder, part| {
                if part.as_rule() != Rule::record_field {
                    return builder.mistake(&part, node);
                }
                let (node, mut parts) = builder.open(part);
                fields.extend(parts.next().map(|field| builder.declaration(field, Site::Field)));
                parts.for_each(|mark| builder.mistake(&mark, node));
            });
        }
        Record { header, form, fields }
    }

    fn enumeration(&mut self, pair: Pair, mut header: Header) -> Enum {
        let (node, parts) = self.open(pair);
        let mut members = Vec::new();
        for part in parts {
            if part.as_rule() != Rule::members {
                self.header_part(part, node, &mut header);
                continue;
            }
            let (node, parts) = self.open(part);
            for part in parts {
                match part.as_rule() {
                    Rule::word => {
                        members.push(EnumMember { doc: self.doc(self.span(&part)), name: self.name(&part) })
                    }
                    _ => self.mistake(&part, node),
                }
            }
        }
        Enum { header, members }
    }

    fn alias(&mut self, pair: Pair, mut header: Header) -> Alias {
        let (node, parts) = self.open(pair);
        let mut ty = no_type(node.span.after());
        for part in parts {
            match part.as_rule() {
                Rule::type_ => ty = self.ty(part, node),
                _ => self.header_part(part, node, &mut header),
            }
        }
        Alias { header, ty }
    }

    pub(super) fn module(&mut self, pair: Pair) -> StmtKind {
        let span = self.span(&pair);
        let Some(Include { path, .. }) = self.module_line(pair, "module") else { return StmtKind::Error };
        if std::mem::replace(&mut self.in_module, true) {
            self.report(Diagnostic::new(
                Kind::Syntax,
                span,
                "a file belongs to one module, and this one has named its own already",
            ));
        }
        StmtKind::Module(Module { doc: self.doc(span), path })
    }

    pub(super) fn include(&mut self, pair: Pair) -> StmtKind {
        let (reported, span) = (self.diagnostics.len(), self.span(&pair));
        let include = self.module_line(pair, "include");
        if self.diagnostics[reported..].iter().any(Diagnostic::is_error)
            && let Some(error) = self.several_includes(span)
        {
            self.diagnostics.truncate(reported);
            self.report(error);
            self.aftermath = Some(Aftermath::Foreign);
        }
        include.map_or(StmtKind::Error, StmtKind::Include)
    }

    /// `include a, b;` or `include a.{b, c};`
    fn several_includes(&self, statement: Span) -> Option<Diagnostic> {
        /// How much text is enough to tell.
        const LONGEST: usize = 500;
        let start = self.fragment.range(statement).start;
        let text = &self.scan.prepared[start..];
        let (line, _) = text[..text.floor_char_boundary(LONGEST)].split_once(';')?;
        let listed = line[leading_word(line).len()..].trim();
        let (module, members) = match listed.split_once(['{', '(']) {
            Some((module, members)) => {
                (format!("{}.", module.trim_end_matches(['.', ':', ' '])), members.strip_suffix(['}', ')'])?)
            }
            None => (String::new(), listed.contains(',').then_some(listed)?),
        };
        let paths: Vec<_> = members
            .trim_end()
            .trim_end_matches(',')
            .split(',')
            .map(|it| module.clone() + it.trim())
            .collect();
        let is_path =
            |path: &String| path.split('.').all(|word| !word.is_empty() && leading_word(word) == word);
        let span = self.fragment.span(start..start + line.len());
        paths.iter().all(is_path).then(|| {
            Diagnostic::new(Kind::Syntax, span, "an `include` names one module, or one member")
                .help("write an `include` for each")
                .suggest(span, format!("include {}", paths.join(";\ninclude ")))
                .safe()
        })
    }

    fn module_line(&mut self, pair: Pair, keyword: &str) -> Option<Include> {
        let written = leading_word(pair.as_str());
        let (node, parts) = self.open(pair);
        let keyword_span = self.head(node.span, written.len());
        if written != keyword {
            let warning =
                Diagnostic::new(Kind::OldSpelling, keyword_span, format!("`{written}` is an old spelling"));
            self.report(warning.help(format!("write `{keyword}`")).suggest(keyword_span, keyword).safe());
        }
        self.require_top_level(keyword_span);
        let (mut path, mut alias) = (None, None);
        for part in parts {
            match part.as_rule() {
                Rule::path => path = Some(self.path(part)),
                Rule::word => alias = Some(self.new_name(&part, node)),
                _ => self.mistake(&part, node),
            }
        }
        path.filter(|_| self.depth == 1).map(|path| Include { path, alias })
    }

    pub(super) fn test(&mut self, pair: Pair) -> StmtKind {
        let (node, mut parts) = self.open(pair);
        self.require_top_level(self.head(node.span, "test".len()));
        let (Some(title), Some(body)) = (parts.next(), parts.next()) else { return StmtKind::Error };
        let name_span = self.span(&title);
        let name = self.plain_text(title, "the name of a test");
        let body = self.block(body, node);
        if self.depth > 1 {
            StmtKind::Error
        } else {
            StmtKind::Test(Box::new(Test { name, name_span, body }))
        }
    }

    /// A string that may have no interpolation.
    pub(super) fn plain_text(&mut self, string: Pair, what: &str) -> String {
        let mut plain = String::new();
        for part in self.string(string) {
            match part {
                StrPart::Text(text) => plain += &text,
                StrPart::Value { value, .. } => self.report(
                    Diagnostic::new(Kind::Syntax, value.span, format!("{what} is plain text"))
                        .help("write `\\{` for a brace"),
                ),
            }
        }
        plain
    }
}

/// `const fun f = fun…;` and `const fun(…) f = {…};` are named functions, spelt another way.
pub fn function_or_variables(mut declaration: Declaration) -> StmtKind {
    match take_function(&mut declaration) {
        Some(function) => StmtKind::Function(Box::new(function)),
        None => StmtKind::Variables(Box::new(declaration)),
    }
}

fn take_function(declaration: &mut Declaration) -> Option<Function> {
    let Declaration { doc, modifiers, ty: Some(ty), bindings, group: None, .. } = declaration else {
        return None;
    };
    let Modifiers { access, passing: None, mutability: Some((Mutability::Const, _)), .. } = *modifiers else {
        return None;
    };
    let (TypeKind::Function(written), [binding @ Binding { parts: None, .. }]) =
        (&ty.kind, bindings.as_mut_slice())
    else {
        return None;
    };
    let is_bare = written.parentheses.is_none();
    let names_all = !is_bare && written.parameters.iter().all(|parameter| !parameter.bindings.is_empty());
    let value = binding.value.take()?;
    let (form, signature, body) = match value.kind {
        ExprKind::Function(literal) if is_bare => {
            let literal = Arc::unwrap_or_clone(literal);
            let throws = literal.signature.throws.or(written.throws);
            (Form::Constant, Signature { throws, ..literal.signature }, literal.body)
        }
        ExprKind::Block(block) if names_all => (Form::TypedConstant, (**written).clone(), Body::Block(block)),
        ExprKind::EmptyBraces if names_all => (
            Form::TypedConstant,
            (**written).clone(),
            Body::Block(Block { statements: Vec::new(), span: value.span }),
        ),
        kind => {
            binding.value = Some(Expr { kind, span: value.span });
            return None;
        }
    };
    let header = Header { doc: doc.take(), access, name: binding.name.clone(), type_parameters: Vec::new() };
    Some(Function { header, form, signature, body: Some(body), external: None })
}
