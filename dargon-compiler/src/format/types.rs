//! Types, which are written without spaces where that reads well.

use super::document::Break;
use super::writer::Writer;
use crate::syntax::tree::*;

impl Writer<'_> {
    pub(super) fn ty(&mut self, ty: &Type) {
        match &ty.kind {
            TypeKind::Named { path, arguments } => {
                self.path(path);
                self.angled(arguments, Self::ty);
            }
            TypeKind::None => self.token("none"),
            TypeKind::Map { key, value } => {
                self.token("[");
                self.ty(key);
                self.token(":");
                self.ty(value);
                self.token("]");
            }
            TypeKind::Function(signature) => {
                self.token("fun");
                if signature.throws.is_some() {
                    self.token("!");
                }
                self.parameter_types(signature);
            }
            TypeKind::Union(members) => self.separated(members, |writer| writer.token("|"), Self::ty),
            TypeKind::Parenthesized(inner) => {
                self.token("(");
                self.ty(inner);
                self.token(")");
            }
            TypeKind::Tuple(parts) => {
                self.token("(");
                self.unbroken(parts, Self::ty);
                self.token(")");
            }
            TypeKind::Suffixed { base, suffixes } => {
                self.ty(base);
                suffixes.iter().for_each(|suffix| self.type_suffix(&suffix.kind));
            }
            TypeKind::Error => {}
        }
    }

    /// A union that has a name may be long, and then has a member a line.
    pub(super) fn aliased_type(&mut self, ty: &Type) {
        let TypeKind::Union(members) = &ty.kind else { return self.ty(ty) };
        let bar = |writer: &mut Self| {
            writer.line(Break::Tight);
            writer.token("|");
        };
        self.group(|writer| writer.separated(members, bar, Self::ty));
    }

    fn type_suffix(&mut self, suffix: &TypeSuffixKind) {
        match suffix {
            TypeSuffixKind::Maybe => self.token("?"),
            TypeSuffixKind::Fallible => self.token("!"),
            TypeSuffixKind::AnyLength | TypeSuffixKind::Resizable => {
                self.token("[");
                self.optional("*");
                self.token("]");
            }
            TypeSuffixKind::Length(length) => {
                self.token("[");
                self.expression(length);
                self.token("]");
            }
        }
    }

    /// `(int, int:bool)`, but spaced like a function's own once a parameter is more than a type.
    pub(super) fn parameter_types(&mut self, signature: &Signature) {
        let is_bare = |parameter: &Declaration| {
            parameter.bindings.is_empty() && parameter.ty.as_ref().is_some_and(|ty| ty.span == parameter.span)
        };
        if signature.parentheses.is_none() || !signature.parameters.iter().all(is_bare) {
            return self.parameters(signature);
        }
        self.token("(");
        self.unbroken(&signature.parameters, Self::declaration);
        if let Some(output) = &signature.output {
            self.token(":");
            self.ty(output);
            self.omit(",");
        }
        self.token(")");
    }

    /// Type arguments or parameters, if there are any.
    pub(super) fn angled<T>(&mut self, items: &[T], item: impl FnMut(&mut Self, &T)) {
        if !items.is_empty() {
            self.token("<");
            self.unbroken(items, item);
            self.token(">");
        }
    }

    fn unbroken<T>(&mut self, items: &[T], item: impl FnMut(&mut Self, &T)) {
        self.separated(items, |writer| writer.keyword(","), item);
        self.omit(",");
    }

    pub(super) fn path(&mut self, path: &Path) {
        self.separated(&path.names, |writer| writer.token("."), |writer, name| writer.verbatim(name.span));
    }
}
