//! Checks a program that grows piece by piece, as it does at the interactive prompt.
//!
//! Each piece gets a package scope of its own, which borrows the tables of those before it. To that scope
//! the earlier pieces are like a linked package, so their size costs it nothing. A piece changes no
//! name until it is [kept](Memory::keep).

use std::mem::{replace, take};

use dgm_format::{Catalog, GlobalId, Name, TypeId};
use foldhash::{HashMap, HashSet};

use super::PackageScope;
use super::modules::{Module, Modules};
use crate::check::body::Flow;
use crate::check::def::{AliasInfo, Def, GlobalInfo, Item, ModuleId};
use crate::check::inspect::{Answer, Question};
use crate::check::meter::Meter;
use crate::check::usage::Usage;
use crate::check::{inspect, lints};
use crate::diagnostic::{Diagnostic, Kind};
use crate::syntax::tree as ast;
use crate::typed::{Program, Storage, VariableKind};
use crate::{Compiler, Package, Purpose};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Mode {
    /// The package is all that there is.
    #[default]
    Whole,
    /// One entry at the prompt.
    Typed,
    /// Files that join a session.
    Loaded,
}

/// What outlives each piece's scope.
pub(crate) struct Memory {
    modules: Modules,
    /// Its members are the names that earlier entries have declared.
    prompt_module: ModuleId,
    /// All entries are one file, so that each is at home to the records of the others.
    prompt_file: Option<dgm_format::FileId>,
    included: HashMap<Name, Item>,
    globals: Vec<GlobalInfo>,
    aliases: Vec<AliasInfo>,
    flow: Flow,
}

/// The names that a piece brings.
#[derive(Default)]
pub(crate) struct Additions {
    /// All modules, with the members that the piece's files add.
    modules: Option<Modules>,
    /// Those that the prompt sees unqualified.
    declared: Vec<(Name, Def)>,
    included: HashMap<Name, Item>,
    flow: Option<Flow>,
    pub shown: Option<TypeId>,
}

impl Additions {
    pub fn type_names(&self) -> impl Iterator<Item = &Name> {
        self.declared.iter().filter(|(_, def)| matches!(def, Def::Record(_) | Def::Type(_))).map(|it| &it.0)
    }
}

/// The names that an entry's `include` lines give, each with what it meant before.
type Hidden = Vec<(Name, Option<Item>)>;

impl Default for Memory {
    fn default() -> Self {
        let mut modules = Modules::default();
        Self {
            prompt_module: modules.add(Module::default()),
            modules,
            prompt_file: None,
            included: HashMap::default(),
            globals: Vec::new(),
            aliases: Vec::new(),
            flow: Flow::default(),
        }
    }
}

impl Memory {
    pub fn check(
        &mut self,
        mode: Mode,
        package: &Package,
        trees: &[ast::File],
        compiler: &mut Compiler,
    ) -> (Program, Additions, Vec<Diagnostic>) {
        let modules_before = (mode == Mode::Loaded).then(|| self.modules.clone());
        let (program, mut additions, diagnostics) =
            self.in_piece(mode, None, package, trees, compiler, |scope, catalog, hidden| {
                scope.check_bodies(catalog);
                let usage = Usage::of(scope.bodies());
                scope.check_across_bodies(catalog, &usage);
                scope.warn_of_the_short_lived();
                let (warnings, additions) =
                    (lints::mistakes(scope, catalog, &usage), scope.additions(hidden));
                if mode == Mode::Loaded {
                    scope.name_unnamed_files(catalog);
                }
                let (program, diagnostics) = scope.take_program();
                (program, additions, [diagnostics, warnings].concat())
            });
        additions.modules = modules_before.map(|before| replace(&mut self.modules, before));
        (program, additions, diagnostics)
    }

    pub fn ask(
        &mut self,
        mode: Mode,
        package: &Package,
        trees: &[ast::File],
        compiler: &mut Compiler,
        question: &Question,
    ) -> Answer {
        self.in_piece(mode, Some(*question), package, trees, compiler, |scope, catalog, _| {
            scope.take_notes(catalog, *question);
            inspect::answer(scope, catalog, *question)
        })
    }

    /// Lends the tables to a scope that has declared the piece's names and resolved its types.
    fn in_piece<T>(
        &mut self,
        mode: Mode,
        question: Option<Question>,
        package: &Package,
        trees: &[ast::File],
        Compiler { catalog, libraries }: &mut Compiler,
        work: impl FnOnce(&mut PackageScope, &mut Catalog, &Hidden) -> T,
    ) -> T {
        let meter = Meter::default();
        let mut scope =
            PackageScope { mode, question, ..PackageScope::new(package, trees, catalog, libraries, &meter) };
        let fresh = replace(&mut scope.modules, take(&mut self.modules));
        for unit in &mut scope.units {
            if mode == Mode::Typed {
                (unit.module, unit.file) = (self.prompt_module, *self.prompt_file.get_or_insert(unit.file));
            } else {
                unit.module = scope.modules.declare(&fresh[unit.module].name);
            }
        }
        (scope.globals.infos, scope.aliases.infos) = (take(&mut self.globals), take(&mut self.aliases));
        scope.results.flow = self.flow.clone();

        scope.declare(catalog);
        let mut hidden = Hidden::new();
        if mode == Mode::Typed {
            let included = &mut scope.units[0].included;
            for (name, item) in replace(included, take(&mut self.included)) {
                hidden.push((name.clone(), included.insert(name, item)));
            }
        }
        scope.resolve_types(catalog);
        let result = work(&mut scope, catalog, &hidden);

        if mode == Mode::Typed {
            self.included = take(&mut scope.units[0].included);
            for (name, hidden) in hidden {
                match hidden {
                    Some(item) => self.included.insert(name, item),
                    None => self.included.remove(&name),
                };
            }
        }
        (self.modules, self.globals, self.aliases) =
            (scope.modules, scope.globals.infos, scope.aliases.infos);
        result
    }

    /// Makes a piece's names those that later ones see, but for variables that have not `started`.
    /// Gives the globals that have lost their names.
    pub fn keep(&mut self, additions: Additions, started: impl Fn(GlobalId) -> bool) -> Vec<GlobalId> {
        if let Some(modules) = additions.modules {
            self.modules = modules;
            for module in Vec::from_iter(self.modules.own.values().copied()) {
                self.modules.members_mut(module).values_mut().for_each(|item| item.span = None);
            }
        }
        let names = self.modules.members_mut(self.prompt_module);
        for (name, item) in additions.included {
            if !matches!(item.def, Def::Module(_)) {
                names.remove(&name);
            }
            self.included.insert(name, item);
        }
        let variable = |def| match def {
            Def::Global(id) => Some(&self.globals[id.0]),
            _ => None,
        };
        let global = |def| match variable(def)?.storage? {
            Storage::Global(global) => Some(global),
            Storage::Local(_) => None,
        };
        let mut nameless = Vec::new();
        for (name, def) in additions.declared.into_iter().filter(|it| global(it.1).is_none_or(&started)) {
            let old = match variable(def) {
                Some(GlobalInfo { kind: VariableKind::Reference, .. }) => names.remove(&name),
                _ => names.insert(name, Item { def, span: None }),
            };
            nameless.extend(old.and_then(|old| global(old.def)));
        }
        self.flow = additions.flow.unwrap_or_else(|| take(&mut self.flow));
        nameless
    }

    /// After code that stopped early, nobody knows what the variables hold.
    pub fn forget_narrowing(&mut self) {
        self.flow = Flow::default();
    }

    /// A module that could not be found before may be among those that were just linked.
    pub fn forget_missing_modules(&mut self) {
        self.modules.linked.retain(|_, found| found.is_some());
    }

    pub fn is_typed(&self, file: dgm_format::FileId) -> bool {
        self.prompt_file == Some(file)
    }
}

impl PackageScope<'_> {
    fn additions(&self, hidden: &Hidden) -> Additions {
        let mut additions = Additions { shown: self.results.shown, ..Additions::default() };
        let Some(run) =
            self.units().find(|&unit| self.is_entry(unit) && self.options.purpose == Purpose::Run)
        else {
            return additions;
        };
        let unit = &self.units[run];
        let tables = [&unit.private, &self.modules[unit.module].members];
        let tables = &tables[..if self.mode == Mode::Typed { 1 } else { 2 }];
        let spans: HashSet<_> =
            self.items().filter(|&(owner, _)| owner == run).filter_map(|(_, item)| item.span).collect();
        let own = tables
            .iter()
            .copied()
            .flatten()
            .filter(|(_, item)| item.span.is_some_and(|at| spans.contains(&at)));
        additions.declared = own.map(|(name, item)| (name.clone(), item.def)).collect();
        additions.included = match self.mode {
            Mode::Typed => hidden.iter().map(|(name, _)| (name.clone(), unit.included[name])).collect(),
            _ => unit.included.clone(),
        };
        additions.flow = Some(Some(self.results.flow.clone()).filter(Flow::is_reachable).unwrap_or_default());
        additions
    }

    fn warn_of_the_short_lived(&mut self) {
        for &id in self.globals.sources.keys() {
            if let GlobalInfo { kind: VariableKind::Reference, header, span, .. } = &self.globals.infos[id.0]
            {
                let name = &header.symbol.name;
                let warning = Diagnostic::new(
                    Kind::ShortLived,
                    *span,
                    format!("the reference `{name}` ends with this entry"),
                );
                self.results
                    .diagnostics
                    .push(warning.help("later entries can name the place that it refers to"));
            }
        }
        let Some(tree) = Some(self.units[0].tree).filter(|_| self.mode == Mode::Typed) else { return };
        if let Some(ast::Stmt { kind: ast::StmtKind::Defer(_), span }) = tree.statements.last() {
            let warning =
                Diagnostic::new(Kind::ShortLived, *span, "this runs at once, as its entry ends here");
            self.results
                .diagnostics
                .push(warning.help("put it in a block with the code that is to come first"));
        }
        if let Some(line) = tree.module() {
            let warning = Diagnostic::new(
                Kind::ShortLived,
                line.path.span,
                "a `module` line has no effect at the prompt",
            );
            self.results.diagnostics.push(warning.help("put the module in a file, and `:load` that"));
        }
    }

    /// `include a.b;` may name the file `a/b.dg`, which later pieces do not have among their own.
    fn name_unnamed_files(&mut self, catalog: &mut Catalog) {
        let unnamed = self.units.iter().filter(|unit| unit.module == ModuleId::UNNAMED);
        for path in Vec::from_iter(unnamed.map(|unit| unit.source.path())) {
            let words: Vec<_> = path.trim_end_matches(".dg").split(['/', '\\']).collect();
            for name in (0..words.len()).map(|first| words[first..].join(".")) {
                self.find_module(catalog, 0, &name);
                self.modules.linked.entry(name.into()).or_default().get_or_insert(ModuleId::UNNAMED);
            }
        }
    }
}
