//! What the grammar reads as types in parentheses: one type, a tuple's type, or names for a tuple's parts.

use super::*;
use crate::syntax::habits;

impl Builder<'_> {
    pub(super) fn grouped_type(&mut self, pair: Pair) -> TypeKind {
        let (node, items) = self.open(pair);
        let mut types = Vec::new();
        for item in items {
            match item.as_rule() {
                Rule::tuple_part => types.push(self.part_type(item)),
                _ => self.mistake(&item, node),
            }
        }
        match types.len() {
            0 => TypeKind::Error,
            1 => TypeKind::Parenthesized(Box::new(types.remove(0))),
            _ => TypeKind::Tuple(types),
        }
    }

    fn part_type(&mut self, pair: Pair) -> Type {
        let (node, mut pieces) = self.open(pair);
        let ty = match pieces.next() {
            Some(ty) if ty.as_rule() == Rule::type_ => self.ty(ty, node),
            _ => {
                self.report(Diagnostic::new(
                    Kind::Syntax,
                    node.span,
                    "expected a type, found a reserved word",
                ));
                no_type(node.span)
            }
        };
        if let Some(name) = pieces.next() {
            let error = Diagnostic::new(Kind::Syntax, self.span(&name), "a part of a type has no name");
            self.report(error.help(habits::UNNAMED_PARTS));
        }
        ty
    }

    pub(super) fn parts(&mut self, pair: Pair) -> Parts {
        let (node, items) = self.open(pair);
        let (mut parts, reported) = (Vec::new(), self.diagnostics.len());
        for item in items {
            match item.as_rule() {
                Rule::tuple_part => parts.push(self.part(item)),
                _ => self.mistake(&item, node),
            }
        }
        if parts.len() < 2 && self.diagnostics.len() == reported {
            self.report(Diagnostic::new(Kind::Syntax, node.span, habits::TWO_PARTS));
        }
        Parts { parts, span: node.span }
    }

    fn part(&mut self, pair: Pair) -> Part {
        let (node, mut pieces) = self.open(pair);
        let (ty, name) = match (pieces.next(), pieces.next()) {
            (Some(ty), Some(name)) => (Some(self.ty(ty, node)), self.new_name(&name, node)),
            (Some(only), _) if let Some(inner) = as_parts(&only) => return Part::Parts(self.parts(inner)),
            (Some(only), _) if only.as_rule() == Rule::type_ => match lone_word(self.ty(only, node)) {
                Ok(name) => (None, name),
                Err(_) => {
                    let error = Diagnostic::new(Kind::Syntax, node.span, "expected a name for this part");
                    self.report(
                        error.help("write `const (a, _) = …`, or with a type, `const (int, str) pair = …`"),
                    );
                    return Part::Ignored(node.span);
                }
            },
            (word, _) => (None, word.map_or(no_name(node.span), |word| self.new_name(&word, node))),
        };
        if ty.is_none() && name.text == "_" { Part::Ignored(name.span) } else { Part::Name { ty, name } }
    }
}

/// The parentheses of a type that is just a tuple, and so may have been meant as names.
pub(super) fn as_parts<'p>(ty: &Pair<'p>) -> Option<Pair<'p>> {
    let mut members = ty.clone().into_inner();
    let only =
        members.next().filter(|only| only.as_rule() == Rule::grouped_type && members.peek().is_none())?;
    (only.clone().into_inner().filter(|item| item.as_rule() == Rule::tuple_part).count() > 1).then_some(only)
}

/// The name that a type of one word may have been meant as.
pub(super) fn lone_word(ty: Type) -> Result<Name, Type> {
    match ty.kind {
        TypeKind::Named { mut path, arguments } if path.names.len() == 1 && arguments.is_empty() => {
            Ok(path.names.remove(0))
        }
        kind => Err(Type { kind, span: ty.span }),
    }
}
