//! Top-level records.

use dgm_format::{Catalog, RecordId};
use foldhash::HashMap;

use super::PackageScope;
use crate::check::cycles::{circular_defaults, endless_records};
use crate::check::def::{Def, RecordInfo};
use crate::syntax::tree as ast;

#[derive(Default)]
pub(super) struct Records<'a> {
    /// Also those that finished bodies have declared inside themselves.
    pub infos: HashMap<RecordId, RecordInfo>,
    /// In the order of their declarations, each with its unit.
    sources: Vec<(RecordId, usize, &'a ast::Record)>,
    /// Those whose fields nothing has asked for yet, with their positions in `sources`.
    waiting: HashMap<RecordId, usize>,
    is_all_started: bool,
}

impl<'a> PackageScope<'a> {
    pub(super) fn declare_record(
        &mut self,
        catalog: &mut Catalog,
        unit: usize,
        written: &'a ast::Record,
    ) -> Def {
        let header = self.item_header(catalog, unit, &written.header);
        let id = self.in_body(catalog, unit, |body| body.declare_record(header, written));
        self.records.waiting.insert(id, self.records.sources.len());
        self.records.sources.push((id, unit, written));
        Def::Record(id)
    }

    /// `None` for a record of another package.
    pub fn record(&self, id: RecordId) -> Option<&RecordInfo> {
        self.records.infos.get(&id)
    }

    /// Gives a record its fields in the catalog. While that is underway, it has only the earlier ones.
    pub fn need_fields(&mut self, catalog: &mut Catalog, id: RecordId) {
        let Some(position) = self.records.waiting.remove(&id) else { return };
        let (_, unit, written) = self.records.sources[position];
        self.in_body(catalog, unit, |body| {
            body.bind_type_params(&written.header.type_parameters);
            body.fields(written, |catalog, field| catalog.records[id].fields.push(field));
        });
    }

    /// For questions about a type that may reach any record.
    pub fn need_all_fields(&mut self, catalog: &mut Catalog) {
        if !std::mem::replace(&mut self.records.is_all_started, true) {
            for position in 0..self.records.sources.len() {
                self.need_fields(catalog, self.records.sources[position].0);
            }
        }
    }

    pub(super) fn resolve_records(&mut self, catalog: &mut Catalog) {
        self.need_all_fields(catalog);
        let ids: Vec<_> = self.records.sources.iter().map(|source| source.0).collect();
        let mut errors = endless_records(catalog, &ids, &self.records.infos);
        for (id, unit, written) in self.records.sources.clone() {
            let defaults = self.in_body(catalog, unit, |body| {
                body.bind_type_params(&written.header.type_parameters);
                body.field_defaults(id, written)
            });
            catalog.records[id]
                .fields
                .iter_mut()
                .zip(defaults)
                .for_each(|(field, default)| field.default = default);
        }
        errors.extend(circular_defaults(catalog, &ids, &self.records.infos));
        errors.into_iter().for_each(|error| self.report(error));
    }
}
