//! The members of enums: `Color.red`, and `.red`, which takes its enum from its context.

use dgm_format::{Enum, EnumId, Literal, Type, TypeId};

use super::BodyChecker;
use super::infer::bound::Bound;
use super::infer::open::Open;
use super::value::{Hint, Value};
use crate::check::deprecation;
use crate::check::messages::listed;
use crate::check::relations::Structure;
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;

impl BodyChecker<'_, '_> {
    pub(super) fn member(&mut self, ty: TypeId, name: &ast::Name) -> Value {
        let Type::Enum(id) = *self.ty(ty) else { return Value::unknown(name.span) };
        self.note_member(id, name);
        let Enum { header, members, member_docs, .. } = &self.catalog.enums[id];
        if let Some(position) = members.iter().position(|member| *member == name.text) {
            let used = (Some(&*name.text), member_docs.get(position).map_or("", String::as_str));
            let warning = deprecation::warning(self.package, self.unit, header, used, name.span);
            self.note_deprecated(warning);
            return self.constant(Literal::Member(name.text.clone()), ty, name.span).into();
        }
        if self.is_broken_word(name) {
            return Value::unknown(name.span);
        }
        let error = Diagnostic::new(
            Kind::UnknownMember,
            name.span,
            format!("{} has no member `{}`", self.show(ty), name.text),
        )
        .note(format!("it has {}", listed(members.iter().map(|member| format!("`{member}`")).collect())))
        .did_you_mean(&name.text, members.iter().map(|member| member.as_str()));
        self.fail(error)
    }

    /// `.red`. Unless the hint has an enum for it, it waits for the values around it.
    pub(super) fn implied_member(&mut self, name: &ast::Name, hint: Hint, span: Span) -> Open {
        if let [(ty, _)] = self.enums_with(name, hint.ty)[..] {
            return self.member(ty, name).at(span).into();
        }
        let (name, bound) = (name.clone(), Bound { has_member: true, ..Bound::default() });
        Open::new(bound, span, move |checker, hint| checker.member_of(hint.ty, &name, span).at(span))
    }

    fn member_of(&mut self, wanted: TypeId, name: &ast::Name, span: Span) -> Value {
        let (enums, owners) = (self.enums_in(wanted), self.enums_with(name, wanted));
        if let ([(ty, _)], _) | ([], [(ty, _)]) = (&owners[..], &enums[..]) {
            return self.member(*ty, name);
        }
        self.note_offered_members(enums.iter().map(|&(_, id)| id), name);
        let (text, shown) = (&name.text, self.show(wanted));
        let error = match owners[..] {
            _ if wanted == TypeId::UNKNOWN => return Value::unknown(span),
            [(first, _), (second, _), ..] => {
                let message =
                    format!("both {} and {} have a member `{text}`", self.show(first), self.show(second));
                Diagnostic::new(Kind::AmbiguousName, span, message)
                    .help("write its enum's name before the dot")
            }
            _ if !enums.is_empty() => {
                let members = enums.iter().flat_map(|&(_, id)| &self.catalog.enums[id].members);
                Diagnostic::new(
                    Kind::UnknownMember,
                    name.span,
                    format!("no enum in {shown} has a member `{text}`"),
                )
                .did_you_mean(text, members.map(|member| member.as_str()))
            }
            _ if self.complete(Hint::of(wanted)).is_some() => {
                let error = Diagnostic::new(
                    Kind::TypeMismatch,
                    span,
                    format!("expected {shown}, found a member of an enum"),
                );
                self.advise_enum_name(error, name)
            }
            _ => {
                let error = Diagnostic::new(
                    Kind::CannotInfer,
                    span,
                    format!("cannot tell which enum `.{text}` belongs to"),
                );
                self.advise_enum_name(error, name)
            }
        };
        self.fail(error)
    }

    fn advise_enum_name(&self, error: Diagnostic, name: &ast::Name) -> Diagnostic {
        match self.enum_hint(&name.text) {
            Some(help) if error.kind == Kind::CannotInfer => error.help(help),
            _ => error.note("a member can go without its enum's name only where that enum is expected"),
        }
    }

    /// The enums that a value of this type can be, inside any `?` and `!`.
    pub(super) fn enums_in(&self, ty: TypeId) -> Vec<(TypeId, EnumId)> {
        let core = self.catalog.core(ty);
        let as_enum =
            |&member: &TypeId| if let Type::Enum(id) = *self.ty(member) { Some((member, id)) } else { None };
        self.catalog.types.members(&core).iter().filter_map(as_enum).collect()
    }

    fn enums_with(&self, name: &ast::Name, ty: TypeId) -> Vec<(TypeId, EnumId)> {
        let mut enums = self.enums_in(ty);
        enums.retain(|&(_, id)| self.catalog.enums[id].members.contains(&name.text));
        enums
    }
}
