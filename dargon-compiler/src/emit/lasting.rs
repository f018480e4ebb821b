//! The VM lets go of a variable at its last use. Some values stand for something that goes on meanwhile and ends with
//! their last copy, so a variable that may hold one is given a use where its scope ends.

use dgm_format::{Catalog, Instruction, Record, Type, TypeId};
use foldhash::HashSet;

use super::Emitter;
use crate::libraries::STD;
use crate::source::Span;
use crate::typed::{Storage, VariableId};

/// Records of the standard library, each with its module.
const LASTING: [(&str, &str); 3] = [("os", "Process"), ("tasks", "Task"), ("term", "Progress")];

pub(super) fn is_any_in(catalog: &Catalog) -> bool {
    catalog.records.iter().any(|(_, record)| is_lasting(record))
}

fn is_lasting(record: &Record) -> bool {
    let symbol = &record.header.symbol;
    symbol.package == STD && LASTING.contains(&(symbol.module.as_str(), symbol.name.as_str()))
}

impl Emitter<'_> {
    /// For a variable that has just been started, with nothing on the stack.
    pub(super) fn keep_to_end_of_scope(&mut self, id: VariableId, span: Span) {
        let variable = &self.body.variables[id];
        if self.knows_lasting
            && matches!(variable.storage, Storage::Local(_))
            && holds_lasting(self.catalog, variable.ty)
        {
            let local = self.local(id);
            self.defer(span, |emitter| {
                emitter.load_local(local, span);
                emitter.code.emit(Instruction::Drop, span);
            });
        }
    }
}

fn holds_lasting(catalog: &Catalog, ty: TypeId) -> bool {
    let (mut pending, mut seen, mut next) = (Vec::new(), HashSet::default(), Some(ty));
    while let Some(ty) = next {
        let mut parts = match &catalog.types[ty] {
            Type::Fun(_) => Vec::new(),
            other => other.parts(),
        };
        if let Type::Record(id, _) = catalog.types[ty] {
            let record = &catalog.records[id];
            if is_lasting(record) {
                return true;
            }
            parts.extend(record.fields.iter().map(|field| field.ty));
        }
        pending.extend(parts.into_iter().filter(|&part| seen.insert(part)));
        next = pending.pop();
    }
    false
}
