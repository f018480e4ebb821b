//! Types.

use super::*;

impl Builder<'_> {
    /// A type, or the mark of a missing one.
    pub(super) fn ty(&mut self, pair: Pair, within: Node) -> Type {
        let span = self.span(&pair);
        if !matches!(pair.as_rule(), Rule::type_ | Rule::cast_type) {
            self.mistake(&pair, within);
            return no_type(span);
        }
        self.nested(span, |builder| builder.union(pair)).unwrap_or_else(|| no_type(span))
    }

    /// The one type among `parts`; any others mark mistakes.
    pub(super) fn only_type<'p>(&mut self, mut parts: impl Iterator<Item = Pair<'p>>, within: Node) -> Type {
        let ty = parts.next().map_or_else(|| no_type(within.span), |part| self.ty(part, within));
        parts.for_each(|mark| self.mistake(&mark, within));
        ty
    }

    fn union(&mut self, pair: Pair) -> Type {
        let (node, parts) = self.open(pair);
        let mut parts = parts.peekable();
        let mut members = Vec::new();
        while let Some(base) = parts.next() {
            let suffixes: Vec<Pair> = std::iter::from_fn(|| parts.next_if(is_suffix)).collect();
            let member = self.suffixed(base, suffixes, node);
            if members.is_empty() && parts.peek().is_none() {
                return member;
            }
            members.push(member);
        }
        Type { kind: TypeKind::Union(members), span: node.span }
    }

    fn suffixed(&mut self, base: Pair, suffixes: Vec<Pair>, within: Node) -> Type {
        let Some(last) = suffixes.last() else { return self.type_base(base, within) };
        let span = self.span(&base).to(self.span(last));
        // The list is flat, but the type that it stands for is one level deeper for each suffix.
        let levels = suffixes.len();
        if !self.has_room_for(levels, span) {
            return no_type(span);
        }
        self.depth += levels;
        let base = Box::new(self.type_base(base, within));
        self.depth -= levels;
        let suffixes = suffixes.into_iter().map(|suffix| self.suffix(suffix)).collect();
        Type { kind: TypeKind::Suffixed { base, suffixes }, span }
    }

    fn suffix(&mut self, pair: Pair) -> TypeSuffix {
        let (node, parts) = self.open(pair);
        let kind = match node.rule {
            Rule::maybe => TypeSuffixKind::Maybe,
            Rule::fallible => TypeSuffixKind::Fallible,
            Rule::any_length => TypeSuffixKind::AnyLength,
            Rule::resizable => TypeSuffixKind::Resizable,
            _ => TypeSuffixKind::Length(self.only_value(parts, node)),
        };
        TypeSuffix { kind, span: node.span }
    }

    fn type_base(&mut self, pair: Pair, within: Node) -> Type {
        let span = self.span(&pair);
        let kind = match pair.as_rule() {
            Rule::none => TypeKind::None,
            Rule::dotted => TypeKind::Named { path: self.path(pair), arguments: Vec::new() },
            Rule::named_type => {
                let mut parts = pair.into_inner();
                let path = parts.next().map(|path| self.path(path));
                let arguments = parts.next().map(|list| self.type_arguments(list)).unwrap_or_default();
                path.map_or(TypeKind::Error, |path| TypeKind::Named { path, arguments })
            }
            Rule::function_type => {
                let (node, parts) = self.open(pair);
                let mut signature = self.bare_signature(node);
                for part in parts {
                    self.function_part(part, node, &mut signature);
                }
                TypeKind::Function(Box::new(signature))
            }
            Rule::map_type => {
                let (node, mut parts) = self.open(pair);
                let key = Box::new(self.only_type(parts.by_ref().take(1), node));
                TypeKind::Map { key, value: Box::new(self.only_type(parts, node)) }
            }
            Rule::grouped_type => self.grouped_type(pair),
            _ => return self.ty(pair, within),
        };
        Type { kind, span }
    }

    pub(super) fn type_arguments(&mut self, pair: Pair) -> Vec<Type> {
        let (node, parts) = self.open(pair);
        parts.map(|part| self.ty(part, node)).collect()
    }
}

fn is_suffix(pair: &Pair) -> bool {
    matches!(pair.as_rule(), Rule::maybe | Rule::fallible | Rule::any_length | Rule::resizable | Rule::length)
}
