//! Top-level functions and tests.

use dgm_format::{Body, Catalog, FunctionId, Role};
use foldhash::HashMap;

use super::PackageScope;
use super::session::Mode;
use crate::Purpose;
use crate::check::body::BodyChecker;
use crate::check::def::{Def, FunctionInfo};
use crate::check::effects::Effect;
use crate::check::relations::INFER;
use crate::source::Span;
use crate::syntax::tree as ast;

#[derive(Default)]
pub(super) struct Functions<'a> {
    /// Also those that finished bodies have declared inside themselves.
    pub infos: HashMap<FunctionId, FunctionInfo>,
    sources: HashMap<FunctionId, FunctionSource<'a>>,
}

/// Each query is started once, so none needs to know more than that.
#[derive(Clone, Copy)]
struct FunctionSource<'a> {
    unit: usize,
    written: &'a ast::Function,
    is_signature_started: bool,
    is_body_started: bool,
}

impl<'a> PackageScope<'a> {
    pub(super) fn declare_function(
        &mut self,
        catalog: &mut Catalog,
        unit: usize,
        written: &'a ast::Function,
    ) -> Def {
        let header = self.item_header(catalog, unit, &written.header);
        let (id, info) = FunctionInfo::declare(catalog, header, Role::Named, written.header.name.span, 0);
        self.functions.infos.insert(id, info);
        let source = FunctionSource { unit, written, is_signature_started: false, is_body_started: false };
        self.functions.sources.insert(id, source);
        Def::Function(id)
    }

    /// `None` for a function of another package.
    pub fn function(&self, id: FunctionId) -> Option<&FunctionInfo> {
        self.functions.infos.get(&id)
    }

    pub fn functions(&self) -> impl Iterator<Item = (FunctionId, &FunctionInfo)> {
        self.functions.infos.iter().map(|(&id, info)| (id, info))
    }

    /// Works out a function's signature, and for an output that is not written, checks its body. It is false
    /// if that would go too deep.
    pub fn need_signature(&mut self, catalog: &mut Catalog, id: FunctionId, used_at: Span) -> bool {
        let is_needed = |source: &FunctionSource| {
            !source.is_signature_started || (!source.is_body_started && catalog.functions[id].result == INFER)
        };
        if !self.functions.sources.get(&id).is_some_and(is_needed) {
            return true;
        }
        let worked = self.deeper(8, used_at, |scope| {
            scope.resolve_signature(catalog, id);
            if catalog.functions[id].result == INFER {
                scope.check_function(catalog, id);
            }
        });
        worked.is_some()
    }

    fn resolve_signature(&mut self, catalog: &mut Catalog, id: FunctionId) {
        let Some(source) = self.functions.sources.get_mut(&id).filter(|it| !it.is_signature_started) else {
            return;
        };
        source.is_signature_started = true;
        let FunctionSource { unit, written, .. } = *source;
        let signature = self.in_body(catalog, unit, |body| body.signature(written));
        self.functions
            .infos
            .entry(id)
            .and_modify(|info| info.set_signature(&mut catalog.functions[id], signature));
    }

    fn check_function(&mut self, catalog: &mut Catalog, id: FunctionId) {
        let Some(source) = self.functions.sources.get_mut(&id).filter(|it| !it.is_body_started) else {
            return;
        };
        source.is_body_started = true;
        let FunctionSource { unit, written, .. } = *source;
        if let Some(external) = &written.external {
            self.in_body(catalog, unit, |body| body.extern_function(id, written, external));
        } else if written.body.is_none() && self.allows_natives(unit) {
            catalog.functions[id].body = Body::Native;
        } else {
            catalog.functions[id].result =
                self.in_body(catalog, unit, |body| body.named_function(id, written));
        }
    }

    pub(super) fn check_functions(&mut self, catalog: &mut Catalog) {
        for index in 0..self.items.len() {
            if let Def::Function(id) = self.items[index].1.def {
                self.resolve_signature(catalog, id);
                self.check_function(catalog, id);
            }
        }
        for unit in self.units() {
            for statement in &self.tree(unit).statements {
                if let ast::StmtKind::Test(test) = &statement.kind {
                    self.check_test(catalog, unit, test);
                }
            }
            // All other code of the file has been checked, so none of it sees what an example includes.
            for example in &self.tree(unit).examples {
                let of_file = std::mem::take(&mut self.units[unit].included);
                self.include_all(catalog, unit, example.includes.iter());
                let of_example = std::mem::replace(&mut self.units[unit].included, of_file.clone());
                self.units[unit].included.extend(of_example);
                self.check_test(catalog, unit, &example.test);
                self.units[unit].included = of_file;
            }
        }
    }

    fn check_test(&mut self, catalog: &mut Catalog, unit: usize, test: &ast::Test) {
        let (id, mut body) = BodyChecker::run(self, catalog, unit, |body| body.test(test));
        if self.options.purpose == Purpose::Test || self.mode == Mode::Typed {
            self.results.program.tests.push(id);
        } else if !(self.options.lints && body.effects.iter().any(|it| matches!(it, Effect::Evaluate(_)))) {
            // `dargon check` keeps one with a `$`, to report a failure in that.
            body.code.functions.clear();
        }
        self.keep(body);
    }

    /// A question about one place needs no block that lies elsewhere.
    pub(super) fn skip_bodies_away_from(&mut self, word: Span) {
        for source in self.functions.sources.values_mut() {
            if let ast::Function { body: Some(ast::Body::Block(body)), signature, .. } = source.written {
                let whole = signature.span.to(body.span);
                source.is_body_started |=
                    whole.file != word.file || whole.end < word.start || word.end < whole.start;
            }
        }
    }
}
