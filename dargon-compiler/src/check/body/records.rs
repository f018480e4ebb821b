//! The fields of record types, as code here sees them.

use dgm_format::{Access, ERROR_FIELDS, Field, Name, RecordId, Type, TypeId};

use super::BodyChecker;
use crate::check::def::RecordInfo;
use crate::check::deprecation;
use crate::check::messages::listed;
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::Expr;

/// A field of a record type, or of `error`.
#[derive(Clone, Copy)]
pub(super) struct FoundField {
    pub ty: TypeId,
    pub access: Access,
    pub constant: bool,
    pub at_home: bool,
    pub span: Option<Span>,
}

impl FoundField {
    pub fn point_out(self, error: Diagnostic, label: &str) -> Diagnostic {
        match self.span {
            Some(span) => error.also(span, label),
            None => error,
        }
    }
}

impl BodyChecker<'_, '_> {
    /// `None` for a record of another package.
    fn record_info(&self, id: RecordId) -> Option<&RecordInfo> {
        let local = self.out.local_records.binary_search_by_key(&id, |&(id, _)| id);
        local.map_or_else(|_| self.package.record(id), |at| Some(&self.out.local_records[at].1))
    }

    pub(super) fn find_field(&mut self, owner: TypeId, name: &Name, used_at: Span) -> Option<FoundField> {
        self.note_field(owner, name, used_at);
        let public =
            |ty| FoundField { ty, access: Access::Public, constant: false, at_home: false, span: None };
        let Type::Record(id, args) = self.ty(owner).clone() else {
            return Some(public(self.catalog.field(owner, name)?.1));
        };
        self.package.need_fields(self.catalog, id);
        let (record, info) = (&self.catalog.records[id], self.record_info(id));
        let position = match info {
            Some(info) => *info.positions.get(name)?,
            None => record.fields.iter().position(|field| field.name == *name)?,
        };
        let (at_home, span) = (self.is_home(id), info.map(|info| info.field_spans[position]));
        let Some(&Field { ty, access, constant, ref doc, .. }) = record.fields.get(position) else {
            let error = Diagnostic::new(
                Kind::Cycle,
                used_at,
                format!("the type of the field `{name}` depends on itself"),
            );
            return Some(public(self.bad_type(error.help("write the field's type"))));
        };
        let warning =
            deprecation::warning(self.package, self.unit, &record.header, (Some(name), doc), used_at);
        self.note_deprecated(warning);
        let ty = self.catalog.types.substitute(ty, &args);
        Some(FoundField { ty: self.bounded(ty, used_at), access, constant, at_home, span })
    }

    /// The type of a field that is read.
    pub(super) fn readable_field(&mut self, owner: TypeId, name: &ast::Name) -> Option<TypeId> {
        let field = self.find_field(owner, &name.text, name.span)?;
        Some(self.require_readable(field, name))
    }

    fn require_readable(&mut self, field: FoundField, name: &ast::Name) -> TypeId {
        if field.access == Access::Private && !(field.at_home && self.in_function()) {
            let error =
                Diagnostic::new(Kind::NotVisible, name.span, format!("the field `{}` is private", name.text))
                    .note("only a function in the file that declares the record can read or change it");
            self.report(field.point_out(error, "declared `private` here"));
        }
        field.ty
    }

    /// The type of a field that every member of a union has. `None` if no member has it.
    pub(super) fn common_field(&mut self, owner: &Expr, name: &ast::Name) -> Option<TypeId> {
        let members = self.catalog.types.members(&owner.ty).to_vec();
        // An editor goes by the last that is noted, which is to be the first member's.
        let mut fields =
            Vec::from_iter(members.iter().rev().map(|&it| (it, self.find_field(it, &name.text, name.span))));
        fields.reverse();
        self.note_common_fields(&members, name.span);
        let (holder, first) = fields.iter().find_map(|&(member, field)| Some((member, field?)))?;
        let Some(&(other, odd)) =
            fields.iter().find(|(_, field)| field.is_none_or(|field| field.ty != first.ty))
        else {
            let private = fields.iter().filter_map(|it| it.1).filter(|field| field.access == Access::Private);
            return Some(
                self.require_readable(private.min_by_key(|field| field.at_home).unwrap_or(first), name),
            );
        };

        let (text, [union, having, other]) = (&name.text, [owner.ty, holder, other].map(|ty| self.show(ty)));
        let error = match odd {
            _ if first.ty == TypeId::UNKNOWN => return Some(first.ty),
            Some(FoundField { ty: TypeId::UNKNOWN, .. }) => return Some(TypeId::UNKNOWN),
            Some(odd) => Diagnostic::new(
                Kind::InvalidOperand,
                owner.span,
                format!("the field `{text}` has no one type in {union}"),
            )
            .note(format!(
                "it is {} in {having}, and {} in {other}",
                self.show(first.ty),
                self.show(odd.ty)
            )),
            None => {
                Diagnostic::new(Kind::InvalidOperand, owner.span, format!("{union} has no field `{text}`"))
                    .note(format!("{having} has it, but {other} does not"))
            }
        };
        let error = self.advise_narrowing_to(error, owner.ty, Some(holder), owner.span);
        Some(self.bad_type(error))
    }

    pub(super) fn is_home(&self, record: RecordId) -> bool {
        self.catalog.records[record].header.file == self.package.file(self.unit)
    }

    pub(super) fn visible_fields(&self, owner: TypeId) -> Vec<&str> {
        match *self.ty(owner) {
            Type::Record(id, _) => {
                let visible = |field: &&Field| field.access != Access::Private || self.is_home(id);
                self.catalog.records[id]
                    .fields
                    .iter()
                    .filter(visible)
                    .map(|field| field.name.as_str())
                    .collect()
            }
            Type::Error => ERROR_FIELDS.into(),
            _ => Vec::new(),
        }
    }

    pub(super) fn no_such_field(&self, owner: TypeId, name: &ast::Name) -> Diagnostic {
        let fields = self.visible_fields(owner);
        let error = Diagnostic::new(
            Kind::UnknownMember,
            name.span,
            format!("{} has no field `{}`", self.show(owner), name.text),
        )
        .did_you_mean(&name.text, fields.iter().copied());
        if error.help.is_some() || fields.is_empty() {
            return error;
        }
        error.note(format!("it has {}", listed(fields.iter().map(|name| format!("`{name}`")).collect())))
    }

    pub(super) fn has_default(&mut self, ty: TypeId) -> bool {
        self.package.need_all_fields(self.catalog);
        self.catalog.has_default(ty)
    }
}
