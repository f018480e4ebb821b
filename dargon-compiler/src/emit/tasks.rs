//! The VM lets go of a variable at its last use. A task is waited for when its last copy goes, so a variable that may
//! hold one is given a use where its scope ends.

use dgm_format::{Catalog, Instruction, RecordId, Type};

use super::Emitter;
use crate::typed::{Stmt, StmtKind, Storage};

pub(super) fn task_record(catalog: &Catalog) -> Option<RecordId> {
    let symbols = catalog.records.iter().map(|(id, record)| (id, &record.header.symbol));
    symbols
        .rev()
        .find(|(_, it)| it.name == "Task" && it.module == "tasks" && it.package == "std")
        .map(|it| it.0)
}

impl Emitter<'_> {
    /// Comes after each statement of a block.
    pub(super) fn keep_tasks(&mut self, statement: &Stmt) {
        let (Some(task), &StmtKind::Let(id, _)) = (self.task, &statement.kind) else { return };
        let (variable, span) = (&self.body.variables[id], statement.span);
        let is_no_task = |ty: &Type| !matches!(*ty, Type::Record(record, _) if record == task);
        if matches!(variable.storage, Storage::Local(_))
            && !self.catalog.all_within(variable.ty, is_no_task, Catalog::stored_parts)
        {
            let local = self.local(id);
            self.defer(span, |emitter| {
                emitter.load_local(local, span);
                emitter.code.emit(Instruction::Drop, span);
            });
        }
    }
}
