//! Where each top-level variable is kept, and the order in which they start.

use dgm_format::{Catalog, Global, GlobalKind, Literal, TypeId, Visibility, on_cycles};
use foldhash::HashSet;

use super::PackageScope;
use super::globals::Mention;
use super::session::Mode;
use crate::Purpose;
use crate::check::def::{Def, GlobalInfo, Known, TopId};
use crate::check::effects::{CheckedBody, Effect, Use};
use crate::check::exact::Exact;
use crate::check::usage::Usage;
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::typed::{Storage, VariableKind};

impl PackageScope<'_> {
    /// A variable of the entry file is a local of its top-level code, which is faster, unless other code needs it.
    pub(super) fn place_globals(&mut self, catalog: &mut Catalog, usage: &Usage) {
        let mut started = Vec::new();
        for (unit, item) in self.items.clone() {
            let Def::Global(id) = item.def else { continue };
            if !self.is_entry(unit) {
                started.push(id);
                continue;
            }
            let global = self.global(id);
            let has_place = match global.known {
                Some(Known::Constant(constant)) => self.needs_storage(catalog, id, constant),
                Some(Known::Exact(_)) => false,
                None => true,
            };
            // At the prompt, any later entry may use it.
            let is_shared = usage.global(id).is_shared || self.mode != Mode::Whole;
            let is_needed = global.header.visibility == Visibility::Exported || (is_shared && has_place);
            if is_needed && global.kind != VariableKind::Reference {
                self.make_global(catalog, id);
            } else {
                self.globals.infos[id.0].storage = Some(Storage::Local(self.entry_function(catalog, unit)));
            }
        }
        self.order_initialisers(&started);

        let is_idle = self.options.purpose == Purpose::Library && !self.is_entry_needed(catalog);
        let program = &mut self.results.program;
        if self.options.purpose != Purpose::Run {
            program.initialisers.extend(program.entry.take().filter(|_| !is_idle));
        }
    }

    /// Whether code outside the entry file can use one of its functions or variables.
    fn is_entry_needed(&self, catalog: &Catalog) -> bool {
        let crosses = |declared: Span, used: Span| {
            Some(declared.file) == self.options.entry && used.file != declared.file
        };
        let uses_entry = |body: &CheckedBody| {
            body.effects.iter().any(|effect| match *effect {
                Effect::Mention(id, span) => self.function(id).is_some_and(|info| crosses(info.span, span)),
                Effect::Use(id, Use { span, .. }) => crosses(body.code.variables[id].span, span),
                _ => false,
            })
        };
        self.mode != Mode::Whole
            || self
                .items()
                .any(|(unit, item)| self.is_entry(unit) && self.exported_types(catalog, item.def).is_some())
            || self.bodies().iter().any(uses_entry)
    }

    pub(super) fn make_global(&mut self, catalog: &mut Catalog, id: TopId) {
        let GlobalInfo { header, span, kind, mut ty, known, .. } = self.global(id).clone();
        let kind = match known {
            Some(Known::Constant(constant)) if self.needs_storage(catalog, id, constant) => GlobalKind::Const,
            Some(Known::Constant(constant)) => GlobalKind::Inline(constant),
            Some(Known::Exact(exact)) => {
                let literal;
                (ty, literal) = match exact {
                    Exact::Int(value) if i64::try_from(value).is_ok() => (TypeId::INT64, Literal::Int(value)),
                    Exact::Int(value) if u64::try_from(value).is_ok() => {
                        (TypeId::UINT64, Literal::Int(value))
                    }
                    Exact::Int(_) if header.visibility != Visibility::Exported => return,
                    Exact::Int(_) => {
                        return self.report(Diagnostic::new(
                            Kind::OutOfRange,
                            span,
                            "an exported constant must fit in 64 bits",
                        ));
                    }
                    real => (TypeId::REAL64, Literal::Real(real.to_f64().to_bits())),
                };
                GlobalKind::Exact(catalog.intern_constant(ty, literal))
            }
            None if kind == VariableKind::Const => GlobalKind::Const,
            None => GlobalKind::Var,
        };
        self.globals.infos[id.0].storage =
            Some(Storage::Global(catalog.globals.push(Global { header, ty, kind })));
    }

    /// Each variable starts after those that its value names, and otherwise in the order given.
    fn order_initialisers(&mut self, variables: &[TopId]) {
        let edges = variables.iter().flat_map(|&id| {
            self.globals.sources[&id]
                .mentions
                .iter()
                .map(move |&mention| (id, mention.variable, (id, mention)))
        });
        let direct = edges.clone().filter(|(.., (_, mention))| !mention.is_in_function).collect();
        let circular: HashSet<_> = on_cycles(edges.collect()).into_iter().collect();
        for (id, Mention { variable: other, .. }) in on_cycles(direct) {
            let [name, other] = [id, other].map(|id| &self.global(id).header.symbol.name);
            let error = Diagnostic::new(
                Kind::Cycle,
                self.global(id).span,
                format!("the value of `{name}` depends on itself"),
            )
            .label(format!("it needs `{other}`"))
            .help("break the cycle: start one of them with a value that needs no other");
            self.report(error);
        }

        let mut seen = HashSet::default();
        let mut pending: Vec<_> = variables.iter().rev().map(|&id| (id, false)).collect();
        while let Some((id, is_ready)) = pending.pop() {
            let source = &self.globals.sources[&id];
            if is_ready {
                self.results.program.initialisers.extend(source.initialiser);
            } else if seen.insert(id) {
                let binds =
                    |mention: &&Mention| !mention.is_in_function || !circular.contains(&(id, **mention));
                let mut needed: Vec<_> =
                    source.mentions.iter().filter(binds).map(|it| (it.variable, false)).collect();
                needed.sort_unstable_by(|a, b| b.cmp(a));
                pending.push((id, true));
                pending.extend(needed);
            }
        }
    }
}
