//! Expressions that also read as a name or a type. Only their scope can say which was meant.

use super::*;

impl Expr {
    /// This expression as a dotted name, if it is nothing more.
    pub fn as_path(&self) -> Option<Path> {
        let (path, rest) = self.split_path()?;
        rest.is_empty().then_some(path)
    }

    /// This expression as the type with the same spelling: `a.b`, `int[3]`, `int!`, `int|str`, `[str:int]`.
    pub fn as_type(&self) -> Option<Type> {
        let kind = match &self.kind {
            ExprKind::Type(ty) => return Some((**ty).clone()),
            ExprKind::None => TypeKind::None,
            ExprKind::Parenthesized(inner) => TypeKind::Parenthesized(Box::new(inner.as_type()?)),
            ExprKind::Tuple(parts) => {
                TypeKind::Tuple(parts.iter().map(Expr::as_type).collect::<Option<_>>()?)
            }
            ExprKind::Map(entries) => {
                let [(key, value)] = entries.as_slice() else { return None };
                TypeKind::Map { key: Box::new(key.as_type()?), value: Box::new(value.as_type()?) }
            }
            ExprKind::Binary { first, rest } if rest.iter().all(|next| next.operator == BinaryOp::BitOr) => {
                let members = std::iter::once(&**first).chain(rest.iter().map(|next| &next.operand));
                TypeKind::Union(members.map(Expr::as_type).collect::<Option<_>>()?)
            }
            _ => return self.as_suffixed_type(),
        };
        Some(Type { kind, span: self.span })
    }

    fn as_suffixed_type(&self) -> Option<Type> {
        let (base, operations) = match (self.split_path(), &self.kind) {
            (Some((path, rest)), _) => {
                (Type { span: path.span, kind: TypeKind::Named { path, arguments: Vec::new() } }, rest)
            }
            (None, ExprKind::Postfix { base, operations }) => (base.as_type()?, operations.as_slice()),
            _ => return None,
        };
        if operations.is_empty() {
            return Some(base);
        }
        if operations.len() > crate::syntax::MAX_NESTING {
            return None;
        }
        let mut suffixes = Vec::new();
        for Postfix { kind, span } in operations {
            let mut push = |kind| suffixes.push(TypeSuffix { kind, span: *span });
            match kind {
                PostfixKind::Unwrap => push(TypeSuffixKind::Fallible),
                PostfixKind::Index(length) => push(TypeSuffixKind::Length(length.clone())),
                PostfixKind::MaybeIndex(length) => {
                    push(TypeSuffixKind::Maybe);
                    push(TypeSuffixKind::Length(length.clone()));
                }
                _ => return None,
            }
        }
        Some(Type { kind: TypeKind::Suffixed { base: Box::new(base), suffixes }, span: self.span })
    }

    /// The dotted name that this expression starts with, and the postfix operations after it.
    pub fn split_path(&self) -> Option<(Path, &[Postfix])> {
        let (base, mut rest) = match &self.kind {
            ExprKind::Postfix { base, operations } => (&**base, operations.as_slice()),
            _ => (self, &[][..]),
        };
        let ExprKind::Name(first) = &base.kind else { return None };
        let mut path = Path { names: vec![first.clone()], span: first.span };
        while let [Postfix { kind: PostfixKind::Field(name), .. }, later @ ..] = rest {
            path.names.push(name.clone());
            path.span = path.span.to(name.span);
            rest = later;
        }
        Some((path, rest))
    }
}
