//! The package scope: every top-level declaration, and memoised queries about them.
//!
//! All top-level names are declared first. What each one means (a record's fields, a signature, a constant's
//! value) is worked out when some code first asks, by a small [`BodyChecker`] of its own, and then kept. So
//! declarations can come in any order, and one that is asked about while it is underway depends on itself.
//!
//! The fields are private to this directory. A body can only ask questions, and hand back its result.

mod aliases;
mod entry;
mod exports;
mod functions;
mod globals;
mod include_hints;
mod includes;
mod items;
mod lookup;
mod modules;
mod notes;
mod records;
mod session;
mod storage;

use std::ops::Range;

use dgm_format::{Catalog, Name, TypeId};
use foldhash::{HashMap, HashSet};

use self::aliases::Aliases;
use self::functions::Functions;
use self::globals::Globals;
use self::modules::Modules;
use self::records::Records;
use super::body::{BodyChecker, Flow};
use super::cycles::growing_calls;
use super::def::{Item, ModuleId, doc_text};
use super::effects::{CheckedBody, Effect};
use super::inspect::Question;
use super::messages::unmet_constraint;
use super::meter::Meter;
use super::usage::Usage;
use crate::Package;
use crate::diagnostic::Diagnostic;
use crate::libraries::Libraries;
use crate::source::{Source, Span};
use crate::syntax::tree as ast;
use crate::typed::Program;

pub(crate) use self::entry::is_declaration;
pub(super) use self::lookup::TYPES;
pub(crate) use self::session::{Additions, Memory, Mode};

pub(in crate::check) struct PackageScope<'a> {
    options: &'a Package,
    libraries: &'a mut Libraries,
    meter: &'a Meter,
    mode: Mode,
    /// What an editor wants to know, if that is why the package is checked.
    question: Option<Question>,

    units: Vec<Unit<'a>>,
    modules: Modules,
    /// The declarations at top level with their units, by path and line.
    items: Vec<(usize, Item)>,
    /// The words of top-level statements that did not parse.
    broken_words: HashSet<&'a str>,

    functions: Functions<'a>,
    records: Records<'a>,
    aliases: Aliases<'a>,
    globals: Globals<'a>,

    results: Results,
}

/// One source file.
struct Unit<'a> {
    source: &'a Source,
    tree: &'a ast::File,
    file: dgm_format::FileId,
    module: ModuleId,
    private: HashMap<Name, Item>,
    /// Modules and single members, under each of their dotted names.
    included: HashMap<Name, Item>,
}

#[derive(Default)]
struct Results {
    bodies: Vec<CheckedBody>,
    diagnostics: Vec<Diagnostic>,
    /// All but its bodies.
    program: Program,
    /// What is known about the entry file's variables: before its statements, and once they are checked, after.
    flow: Flow,
    /// At the prompt, the type of the last expression whose value is shown.
    shown: Option<TypeId>,
}

/// How far a query has come.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Progress {
    Waiting,
    Underway,
    Done,
}

impl<'a> PackageScope<'a> {
    pub fn new(
        options: &'a Package,
        trees: &'a [ast::File],
        catalog: &mut Catalog,
        libraries: &'a mut Libraries,
        meter: &'a Meter,
    ) -> Self {
        let mut modules = Modules::default();
        let unit = |(source, tree): (&'a Source, &'a ast::File)| Unit {
            source,
            tree,
            file: catalog.files.push(dgm_format::File {
                package: options.name.clone(),
                path: source.path().into(),
                doc: doc_text(tree.module().and_then(|line| line.doc.as_ref())),
            }),
            module: modules.declare(&tree.module().map(|line| line.path.to_string()).unwrap_or_default()),
            private: HashMap::default(),
            included: HashMap::default(),
        };
        let units = std::iter::zip(&options.sources, trees).map(unit).collect();
        Self {
            options,
            libraries,
            meter,
            mode: Mode::Whole,
            question: None,
            units,
            modules,
            items: Vec::new(),
            broken_words: HashSet::default(),
            functions: Functions::default(),
            records: Records::default(),
            aliases: Aliases::default(),
            globals: Globals::default(),
            results: Results::default(),
        }
    }

    /// Gives every top-level name and every `include` its meaning.
    pub fn declare(&mut self, catalog: &mut Catalog) {
        self.declare_items(catalog);
        self.link_ambient_modules(catalog);
        self.units().for_each(|unit| self.resolve_includes(catalog, unit));
    }

    /// Resolves every alias and record, which all later work relies on.
    pub fn resolve_types(&mut self, catalog: &mut Catalog) {
        self.resolve_aliases(catalog);
        self.resolve_records(catalog);
    }

    /// Checks whatever code no query has needed yet.
    pub fn check_bodies(&mut self, catalog: &mut Catalog) {
        self.check_top_level(catalog);
        self.check_functions(catalog);
    }

    /// Does what needs the effects of all bodies.
    pub fn check_across_bodies(&mut self, catalog: &mut Catalog, usage: &Usage) {
        let (mut errors, mut calls) = (Vec::new(), Vec::new());
        for effect in self.results.bodies.iter().flat_map(|body| &body.effects) {
            match effect {
                Effect::Require(it) if !catalog.satisfies(it.ty, it.constraint, &it.scope) => {
                    errors.push(unmet_constraint(
                        catalog,
                        &it.scope,
                        (it.ty, it.constraint),
                        &it.subject,
                        it.span,
                    ));
                }
                Effect::Instantiate(call) => calls.push(call),
                Effect::ParseOptions(ty, span) => {
                    errors.extend(super::options::unfit_options(catalog, *ty, *span))
                }
                Effect::Evaluate(evaluation) => self.results.program.evaluations.push(*evaluation),
                Effect::VmBlock(function, span) => self.results.program.vm_blocks.push((*function, *span)),
                _ => {}
            }
        }
        errors.extend(growing_calls(catalog, calls.into_iter()));
        errors.into_iter().for_each(|error| self.report(error));
        self.place_globals(catalog, usage);
    }

    pub fn take_program(&mut self) -> (Program, Vec<Diagnostic>) {
        let Results { bodies, diagnostics, mut program, .. } = std::mem::take(&mut self.results);
        for CheckedBody { mut code, infos, effects, .. } in
            bodies.into_iter().filter(|it| !(it.infos.is_empty() && it.code.functions.is_empty()))
        {
            for (id, info) in infos.iter() {
                if let Some(storage) = info.origin.global().and_then(|global| self.global(global).storage) {
                    code.variables[id].storage = storage;
                    code.top_level.extend(self.options.debugging.map(|_| id));
                }
            }
            for effect in effects {
                match effect {
                    Effect::Point(point) => code.points.push(*point),
                    Effect::Watch(function) => program.watch = Some(function),
                    _ => {}
                }
            }
            program.bodies.push(code);
        }
        (Program { work: self.meter.work(), ..program }, diagnostics)
    }

    /// Runs a checker at the top level of a file, and keeps its result.
    fn in_body<T>(
        &mut self,
        catalog: &mut Catalog,
        unit: usize,
        work: impl FnOnce(&mut BodyChecker<'_, 'a>) -> T,
    ) -> T {
        let (answer, body) = BodyChecker::run(self, catalog, unit, work);
        self.keep(body);
        answer
    }

    fn keep(&mut self, mut body: CheckedBody) {
        self.results.diagnostics.append(&mut body.diagnostics);
        self.functions.infos.extend(body.nested_functions.drain(..));
        self.records.infos.extend(body.local_records.drain(..));
        if !(body.effects.is_empty() && body.infos.is_empty() && body.code.functions.is_empty()) {
            self.results.bodies.push(body);
        }
    }

    /// Does work that goes `levels` deeper, or reports that it would go too deep.
    fn deeper<T>(&mut self, levels: usize, span: Span, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        let meter = self.meter;
        meter.deeper(levels, span, || work(self)).map_err(|error| self.results.diagnostics.push(*error)).ok()
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        if !self.is_cut_short(diagnostic.span()) {
            self.results.diagnostics.push(diagnostic);
        }
    }

    /// Whether this is a piece of a broken line. That has its syntax error, and nothing more is said of it.
    pub fn is_cut_short(&self, span: Span) -> bool {
        self.unit_at(span).is_some_and(|unit| self.units[unit].tree.is_cut_short(span))
    }

    pub fn unit_at(&self, span: Span) -> Option<usize> {
        self.units.iter().position(|unit| unit.source.id() == span.file)
    }

    pub fn units(&self) -> Range<usize> {
        0..self.units.len()
    }

    pub fn source(&self, unit: usize) -> &'a Source {
        self.units[unit].source
    }

    pub fn tree(&self, unit: usize) -> &'a ast::File {
        self.units[unit].tree
    }

    pub fn file(&self, unit: usize) -> dgm_format::FileId {
        self.units[unit].file
    }

    pub fn is_entry(&self, unit: usize) -> bool {
        Some(self.units[unit].source.id()) == self.options.entry
    }

    pub fn options(&self) -> &'a Package {
        self.options
    }

    pub fn meter(&self) -> &'a Meter {
        self.meter
    }

    pub fn mode(&self) -> Mode {
        self.mode
    }

    pub fn question(&self) -> Option<Question> {
        self.question
    }

    /// The declarations at top level with their units, by path and line.
    pub fn items(&self) -> impl Iterator<Item = (usize, Item)> {
        self.items.iter().copied()
    }

    /// The results of the bodies that have been checked.
    pub fn bodies(&self) -> &[CheckedBody] {
        &self.results.bodies
    }

    pub fn diagnostic_count(&self) -> usize {
        self.results.diagnostics.len()
    }
}
