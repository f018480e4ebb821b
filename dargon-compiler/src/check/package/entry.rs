//! Top-level code. Only the entry file has statements there, and its variables are checked in line with them.

use dgm_format::{Catalog, FunctionId};

use super::PackageScope;
use super::session::Mode;
use crate::Purpose;
use crate::check::def::{Def, Item};
use crate::diagnostic::{Diagnostic, Kind};
use crate::syntax::tree as ast;

pub(crate) fn is_declaration(statement: &ast::Stmt) -> bool {
    use ast::StmtKind::*;
    matches!(
        statement.kind,
        Module(_)
            | Include(_)
            | Test(_)
            | Function(_)
            | Record(_)
            | Enum(_)
            | Alias(_)
            | Variables(_)
            | Error
    )
}

impl PackageScope<'_> {
    pub(super) fn check_top_level(&mut self, catalog: &mut Catalog) {
        for index in 0..self.items.len() {
            if let (unit, Item { def: Def::Global(id), span: Some(span) }) = self.items[index]
                && !self.is_entry(unit)
            {
                self.need_global(catalog, id, span);
            }
        }
        for unit in self.units() {
            if self.is_entry(unit) {
                self.check_entry(catalog, unit);
            } else if let Some(stray) = self.tree(unit).statements.iter().find(|it| !is_declaration(it)) {
                self.report(
                    Diagnostic::new(
                        Kind::InvalidDeclaration,
                        stray.span,
                        "only the entry file can have statements at top level",
                    )
                    .help("move this into a function, and call that from the entry file"),
                );
            }
        }
    }

    pub(super) fn entry_function(&mut self, catalog: &mut Catalog, unit: usize) -> FunctionId {
        let id = self
            .results
            .program
            .entry
            .unwrap_or_else(|| self.in_body(catalog, unit, |body| body.current_function()));
        *self.results.program.entry.insert(id)
    }

    fn check_entry(&mut self, catalog: &mut Catalog, unit: usize) {
        let (function, flow) = (self.entry_function(catalog, unit), self.results.flow.clone());
        let (mode, is_run) = (self.mode, self.options.purpose == Purpose::Run);
        let (statements, start) = (&self.tree(unit).statements, self.source(unit).span(0..0));
        let global = |(owner, item): (usize, Item)| match item.def {
            Def::Global(id) if owner == unit && self.globals.sources[&id].siblings[0] == id => Some(id),
            _ => None,
        };
        let mut globals = Vec::from_iter(self.items().filter_map(global)).into_iter();

        (self.results.flow, self.results.shown) = self.in_body(catalog, unit, |body| {
            let (mut block, mut shown) = (Vec::new(), None);
            body.enter_top_level(function, flow);
            for written in statements {
                body.reach(written.span);
                match &written.kind {
                    ast::StmtKind::Variables(declaration) => {
                        body.warn_if_unreachable(written.span);
                        body.point(written.span);
                        let bindings =
                            declaration.bindings.iter().filter(|binding| !binding.names().is_empty());
                        for id in globals.by_ref().take(bindings.count()) {
                            Self::start_global(body, id, &mut block);
                        }
                    }
                    _ if is_declaration(written) => {}
                    _ if mode == Mode::Typed => shown = body.typed_statement(written, &mut block).or(shown),
                    _ if is_run => body.statement(written, &mut block),
                    _ => body.dropped_statement(written),
                }
            }
            let flow = body.flow().clone();
            if is_run && mode == Mode::Whole && statements.iter().all(is_declaration) {
                block.extend(body.call_main());
            }
            body.finish_top_level(block, start);
            (flow, shown)
        });
    }
}
