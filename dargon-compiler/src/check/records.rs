//! Record declarations, and their fields.

use dgm_format::{Access, Field, Header, Literal, Name, Record, RecordId, Type, TypeId};
use foldhash::HashMap;

use super::items::doc_text;
use super::names::Def;
use super::{Checker, Progress, listed};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree as ast;

pub(super) struct RecordInfo<'a> {
    pub span: Span,
    pub field_spans: Vec<Span>,
    positions: HashMap<Name, usize>,
    /// For one at top level.
    syntax: Option<(usize, &'a ast::Record)>,
    progress: Progress,
}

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

fn written_fields(
    record: &ast::Record,
) -> impl Iterator<Item = (&ast::Declaration, Option<&ast::Type>, &ast::Binding)> {
    record
        .fields
        .iter()
        .flat_map(|group| group.typed_bindings().map(move |(ty, binding)| (group, ty, binding)))
}

impl<'a> Checker<'a> {
    pub(super) fn declare_record(&mut self, header: Header, written: &ast::Record) -> RecordId {
        let type_params = self.resolve_type_params(&written.header.type_parameters);
        let id = self.catalog.records.push(Record { header, type_params, fields: Vec::new() });
        let names = || written_fields(written).map(|(_, _, binding)| &binding.name);
        self.check_distinct(names());
        let info = RecordInfo {
            span: written.header.name.span,
            field_spans: names().map(|name| name.span).collect(),
            positions: names().enumerate().map(|(position, name)| (name.text.clone(), position)).collect(),
            syntax: None,
            progress: Progress::Done,
        };
        self.records.insert(id, info);
        id
    }

    pub(super) fn postpone_record(&mut self, id: RecordId, written: &'a ast::Record) {
        if let Some(info) = self.records.get_mut(&id) {
            (info.syntax, info.progress) = (Some((self.here.unit, written)), Progress::Waiting);
            self.unresolved_records.push(id);
        }
    }

    pub(super) fn local_record(&mut self, written: &ast::Record) {
        let id = self.declare_record(self.local_header(&written.header.name), written);
        self.bind(&written.header.name, Def::Record(id));
        self.with_own_type_params(&written.header, |checker| {
            checker.resolve_fields(id, written);
            checker.check_record_shapes(&[id]);
            checker.resolve_defaults(id, written);
            checker.check_default_cycles(&[id]);
        });
    }

    pub(super) fn need_fields(&mut self, id: RecordId) {
        let Some(info) = self.records.get_mut(&id).filter(|info| info.progress == Progress::Waiting) else {
            return;
        };
        info.progress = Progress::Underway;
        self.at_record(id, Self::resolve_fields);
        self.records.entry(id).and_modify(|info| info.progress = Progress::Done);
    }

    /// For questions about a type that may reach any record.
    pub(super) fn need_all_fields(&mut self) {
        for id in std::mem::take(&mut self.unresolved_records) {
            self.need_fields(id);
        }
    }

    pub(super) fn resolve_postponed_defaults(&mut self, id: RecordId) {
        self.at_record(id, Self::resolve_defaults);
    }

    fn at_record(&mut self, id: RecordId, work: fn(&mut Self, RecordId, &ast::Record)) {
        if let Some((unit, written)) = self.records[&id].syntax {
            self.in_unit(unit, |checker| {
                checker.bind_type_params(&written.header.type_parameters);
                work(checker, id, written);
            });
        }
    }

    fn resolve_fields(&mut self, id: RecordId, written: &ast::Record) {
        for (group, ty, binding) in written_fields(written) {
            let ty = match (ty, &binding.value) {
                (Some(ty), _) => self.resolve_type(ty),
                (None, Some(value)) => self.unguided(value).ty,
                (None, None) => self.bad_type(
                    Diagnostic::error(
                        binding.name.span,
                        format!("the field `{}` needs a type", binding.name.text),
                    )
                    .help(format!("write it before the name, as in `int {}`", binding.name.text)),
                ),
            };
            // Until defaults are resolved, it only matters that there is one.
            let default = binding
                .value
                .as_ref()
                .map(|_| self.catalog.intern_constant(TypeId::UNKNOWN, Literal::Default));
            self.catalog.records[id].fields.push(Field {
                name: binding.name.text.clone(),
                ty,
                access: match group.modifiers.access {
                    Some((ast::Access::Private, _)) => Access::Private,
                    Some((ast::Access::Readonly, _)) => Access::Readonly,
                    _ => Access::Public,
                },
                constant: matches!(group.modifiers.mutability, Some((ast::Mutability::Const, _))),
                default,
                doc: doc_text(binding.doc.as_ref().or(group.doc.as_ref())),
            });
        }
    }

    fn resolve_defaults(&mut self, id: RecordId, written: &ast::Record) {
        for (position, (_, _, binding)) in written_fields(written).enumerate() {
            if let Some(value) = &binding.value {
                let default = self.written_default(value, self.catalog.records[id].fields[position].ty);
                self.catalog.records[id].fields[position].default = Some(default);
            }
        }
    }

    /// The type of a record inside its own declaration.
    pub(super) fn own_type(&mut self, id: RecordId) -> TypeId {
        let args = self.param_types(&self.catalog.records[id].type_params.clone());
        self.catalog.types.intern(Type::Record(id, args.into()))
    }

    pub(super) fn find_field(&mut self, owner: TypeId, name: &Name, used_at: Span) -> Option<FoundField> {
        self.note_field(owner, name, used_at);
        let public =
            |ty| FoundField { ty, access: Access::Public, constant: false, at_home: false, span: None };
        let Type::Record(id, args) = self.ty(owner).clone() else {
            return Some(public(self.catalog.field(owner, name)?.1));
        };
        self.need_fields(id);
        let (record, info) = (&self.catalog.records[id], self.records.get(&id));
        let position = match info {
            Some(info) => *info.positions.get(name)?,
            None => record.fields.iter().position(|field| field.name == *name)?,
        };
        let (at_home, span) = (self.is_home(id), info.map(|info| info.field_spans[position]));
        let Some(&Field { ty, access, constant, .. }) = record.fields.get(position) else {
            let error =
                Diagnostic::error(used_at, format!("the type of the field `{name}` depends on itself"));
            return Some(public(self.bad_type(error.help("write the field's type"))));
        };
        let ty = self.catalog.types.substitute(ty, &args);
        Some(FoundField { ty: self.bounded(ty, used_at), access, constant, at_home, span })
    }

    pub(super) fn is_home(&self, record: RecordId) -> bool {
        self.catalog.records[record].header.file == self.unit().file
    }

    pub(super) fn no_such_field(&self, owner: TypeId, name: &ast::Name) -> Diagnostic {
        let fields: Vec<&str> = match *self.ty(owner) {
            Type::Record(id, _) => {
                let visible = |field: &&Field| field.access != Access::Private || self.is_home(id);
                self.catalog.records[id]
                    .fields
                    .iter()
                    .filter(visible)
                    .map(|field| field.name.as_str())
                    .collect()
            }
            _ => dgm_format::ERROR_FIELDS.into(),
        };
        let error =
            Diagnostic::error(name.span, format!("{} has no field `{}`", self.show(owner), name.text))
                .did_you_mean(&name.text, fields.iter().copied());
        if error.help.is_some() || fields.is_empty() {
            return error;
        }
        error.note(format!("it has {}", listed(fields.iter().map(|name| format!("`{name}`")).collect())))
    }

    pub(super) fn has_default(&mut self, ty: TypeId) -> bool {
        self.need_all_fields();
        self.catalog.has_default(ty)
    }
}
