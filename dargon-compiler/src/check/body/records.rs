//! The fields of record types, as code here sees them.

use dgm_format::{Access, ERROR_FIELDS, Field, Name, RecordId, Type, TypeId};

use super::BodyChecker;
use crate::check::def::RecordInfo;
use crate::check::messages::listed;
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;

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
        let Some(&Field { ty, access, constant, .. }) = record.fields.get(position) else {
            let error = Diagnostic::new(
                Kind::Cycle,
                used_at,
                format!("the type of the field `{name}` depends on itself"),
            );
            return Some(public(self.bad_type(error.help("write the field's type"))));
        };
        let ty = self.catalog.types.substitute(ty, &args);
        Some(FoundField { ty: self.bounded(ty, used_at), access, constant, at_home, span })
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
