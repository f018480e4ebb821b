//! Variables, fields and parameters, which share one shape: modifiers, a type, names and values.

use super::parts::{as_parts, lone_word};
use super::*;

/// Where a declaration stands, which decides what it may hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Site {
    Variable,
    Field,
    Parameter,
    /// A parameter of a function type, where a lone word is a type.
    ParameterType,
    /// In the parentheses after `loop` or `try`.
    Header,
    /// Before a function, record, enum or alias.
    Definition,
}

impl Site {
    fn allows(self, modifier: &str) -> bool {
        match modifier {
            "export" => matches!(self, Site::Variable | Site::Definition),
            "private" => matches!(self, Site::Variable | Site::Definition | Site::Field),
            "readonly" => self == Site::Field,
            "open" => matches!(self, Site::Parameter | Site::ParameterType),
            "copy" => matches!(self, Site::Parameter | Site::ParameterType | Site::Header),
            "ref" => self != Site::Field,
            _ => true,
        }
    }
}

/// A declaration as the grammar read it, before a lone word has been taken for a name.
struct Pieces<'p> {
    modifiers: Modifiers,
    ty: Option<Type>,
    name: Option<Name>,
    parts: Option<Parts>,
    group: Option<Pair<'p>>,
    value: Option<Expr>,
    span: Span,
}

impl Builder<'_> {
    pub(super) fn declaration(&mut self, pair: Pair, site: Site) -> Declaration {
        let mut pieces = self.pieces(pair, site);
        let Pieces { modifiers, span, .. } = pieces;
        let mut declaration =
            Declaration { doc: self.doc(span), modifiers, ty: None, bindings: Vec::new(), group: None, span };
        if let Some(group) = pieces.group.take() {
            declaration.group = Some(self.span(&group));
            declaration.bindings = self.group(group, pieces.ty.as_ref(), site);
            declaration.ty = pieces.ty;
            if let Some(value) = pieces.value {
                let error = Diagnostic::new(Kind::Syntax, value.span, "a group has no value as a whole");
                self.report(error.help(
                    "give each name its own, `{a = 1, b = 2}`, or take a tuple apart, `(a, b) = pair`",
                ));
            }
        } else if site == Site::ParameterType && pieces.name.is_none() && pieces.value.is_none() {
            declaration.ty = pieces.ty;
        } else {
            let mut binding = self.binding(pieces, site);
            declaration.ty = binding.ty.take();
            binding.span.start = binding.name.span.start;
            declaration.bindings = vec![binding];
        }
        if site == Site::Field && declaration.ty.is_none() {
            self.require_field_types(&declaration);
        }
        declaration
    }

    fn require_field_types(&mut self, fields: &Declaration) {
        let untyped = fields.bindings.iter().find(|field| field.ty.is_none() && field.value.is_none());
        let Some(Binding { name, .. }) = untyped else { return };
        // `name: type` has an error of its own.
        if !name.text.is_empty() && !self.scan.prepared[self.next_token_after(name.span)..].starts_with(':') {
            let error =
                Diagnostic::new(Kind::Syntax, name.span, format!("the field `{}` needs a type", name.text));
            self.report(error.help(format!("write one before it, as in `int {};`", name.text)));
        }
    }

    fn pieces<'p>(&mut self, pair: Pair<'p>, site: Site) -> Pieces<'p> {
        let (node, parts) = self.open(pair);
        let mut pieces = Pieces {
            modifiers: Modifiers::default(),
            ty: None,
            name: None,
            parts: None,
            group: None,
            value: None,
            span: node.span,
        };
        let has_own_name = parts
            .clone()
            .any(|part| matches!(part.as_rule(), Rule::name | Rule::word | Rule::group | Rule::grouped_type));
        let may_be_parts = !has_own_name && !matches!(site, Site::ParameterType | Site::Field);
        for part in parts {
            match part.as_rule() {
                Rule::modifier => self.modifier(&part, site, &mut pieces.modifiers),
                Rule::type_ if may_be_parts && let Some(names) = as_parts(&part) => {
                    self.take_apart(names, site, &mut pieces)
                }
                Rule::grouped_type => self.take_apart(part, site, &mut pieces),
                Rule::type_ => pieces.ty = Some(self.ty(part, node)),
                Rule::group => pieces.group = Some(part),
                Rule::word if site == Site::Field => pieces.name = Some(self.name(&part)),
                Rule::name | Rule::word | Rule::missing_name => {
                    pieces.name = Some(self.new_name(&part, node))
                }
                _ => pieces.value = Some(self.value(part, node)),
            }
        }
        pieces
    }

    fn take_apart(&mut self, pair: Pair, site: Site, pieces: &mut Pieces) {
        let parts = self.parts(pair);
        if matches!(site, Site::ParameterType | Site::Field) {
            pieces.name = Some(no_name(parts.span));
            let error = Diagnostic::new(Kind::Syntax, parts.span, "expected one name here");
            return self
                .report(error.note("only a variable or a function's own parameter can be taken apart"));
        }
        pieces.name = Some(Name { text: parts.to_string().into(), span: parts.span });
        pieces.parts = Some(parts);
    }

    fn binding(&mut self, Pieces { mut ty, name, parts, value, span, .. }: Pieces, site: Site) -> Binding {
        let name = name.unwrap_or_else(|| match ty.take().map(lone_word) {
            Some(Ok(name)) => name,
            // A field may be called `none` or `fun`.
            Some(Err(word)) if site == Site::Field && is_reserved(self.fragment.slice(word.span)) => {
                Name { text: self.fragment.slice(word.span).into(), span: word.span }
            }
            written => {
                let written = written.and_then(Result::err);
                let end = written.as_ref().map_or(span, |ty| ty.span);
                let next = self.next_token_after(end);
                if self.resumed_at.replace(next) != Some(next) {
                    self.report(
                        Diagnostic::new(Kind::Syntax, end, "expected a name after this type")
                            .help("the whole type comes first, as in `var int[5] xs;`"),
                    );
                }
                ty = written;
                no_name(end)
            }
        });
        Binding { doc: None, ty, name, parts, value, span }
    }

    fn group(&mut self, pair: Pair, shared_type: Option<&Type>, site: Site) -> Vec<Binding> {
        let (node, parts) = self.open(pair);
        let mut bindings = Vec::new();
        for part in parts {
            if part.as_rule() != Rule::declaration {
                self.mistake(&part, node);
                continue;
            }
            let pieces = self.pieces(part, site);
            let Modifiers { access, open, passing, mutability } = pieces.modifiers;
            if access.is_some() || open.is_some() || passing.is_some() || mutability.is_some() {
                let error =
                    Diagnostic::new(Kind::Syntax, pieces.span, "the names in a group share their modifiers");
                self.report(error.help("write them once, before the group"));
            }
            if pieces.group.is_some() {
                self.report(Diagnostic::new(Kind::Syntax, pieces.span, "a group cannot hold another group"));
                continue;
            }
            let binding = Binding { doc: self.doc(pieces.span), ..self.binding(pieces, site) };
            if let (Some(shared), Some(own)) = (shared_type, &binding.ty) {
                let error =
                    Diagnostic::new(Kind::Syntax, own.span, "the names in this group have a type already");
                self.report(error.also(shared.span, "their type").help("remove one of the two"));
            }
            bindings.push(binding);
        }
        bindings
    }

    pub(super) fn modifier(&mut self, pair: &Pair, site: Site, modifiers: &mut Modifiers) {
        let (word, span) = (pair.as_str(), self.span(pair));
        if !site.allows(word) {
            let place = match word {
                "export" => "a declaration at the top level",
                "private" => "a field or a declaration at the top level",
                "readonly" => "a field of a record",
                "open" => "a parameter",
                "copy" => "a parameter or the variable of a loop",
                _ => "a parameter or a variable",
            };
            return self.report(Diagnostic::new(Kind::Syntax, span, format!("only {place} can be `{word}`")));
        }
        if matches!(word, "export" | "private") && site != Site::Field {
            self.require_top_level(span);
        }
        let earlier = match word {
            "export" => fill(&mut modifiers.access, Access::Export, span),
            "private" => fill(&mut modifiers.access, Access::Private, span),
            "readonly" => fill(&mut modifiers.access, Access::Readonly, span),
            "copy" => fill(&mut modifiers.passing, Passing::Copy, span),
            "ref" => fill(&mut modifiers.passing, Passing::Ref, span),
            "const" => fill(&mut modifiers.mutability, Mutability::Const, span),
            "var" => fill(&mut modifiers.mutability, Mutability::Var, span),
            _ => modifiers.open.replace(span),
        };
        if let Some(earlier) = earlier {
            let message = match self.fragment.slice(earlier) {
                other if other == word => format!("`{word}` is written twice"),
                other => format!("this cannot be both `{other}` and `{word}`"),
            };
            self.report(Diagnostic::new(Kind::Syntax, earlier.to(span), message).help("keep one of them"));
        }
    }

    pub(super) fn require_top_level(&mut self, keyword: Span) {
        if self.depth > 1 {
            let message = format!("`{}` belongs at the top level of a file", self.fragment.slice(keyword));
            self.misplaced.push(Diagnostic::new(Kind::Syntax, keyword, message));
        }
    }
}

/// Sets a modifier, and gives the place of one of its kind that was there before.
fn fill<T>(slot: &mut Option<(T, Span)>, modifier: T, span: Span) -> Option<Span> {
    slot.replace((modifier, span)).map(|(_, earlier)| earlier)
}
