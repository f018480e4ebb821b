//! Checks a program that grows piece by piece, as it does at the interactive prompt.
//!
//! Each piece gets a checker of its own, which borrows the tables of those before it. To that checker
//! the earlier pieces are like a linked package, so their size costs it nothing. A piece changes no
//! name until it is [kept](Memory::keep).

use std::mem::{replace, swap, take};

use dgm_format::{Builtin, FileId, GlobalId, Instruction, Name, Table, Type, TypeId};
use foldhash::{HashMap, HashSet};

use super::aliases::AliasInfo;
use super::flow::{Flow, Part};
use super::modules::{Module, ModuleId, Modules};
use super::names::{Def, Item};
use super::value::{Hint, statement};
use super::variables::{Origin, VariableInfo};
use super::{Checker, NEVER};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{
    Argument, Block, Expr, ExprKind, Program, Stmt, Storage, Variable, VariableId, VariableKind,
};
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

/// What a checker knows about the session that its piece belongs to.
#[derive(Default)]
pub(super) struct Prompt {
    pub mode: Mode,
    /// What is known about the variables before the piece, and once it is checked, after it.
    pub flow: Flow,
    /// The type of the last expression whose value is shown.
    shown: Option<TypeId>,
    /// What the piece's `include` lines have hidden.
    hidden: Vec<(Name, Option<Item>)>,
}

/// What outlives each piece's checker.
pub(crate) struct Memory {
    modules: Modules,
    /// Its members are the names that earlier entries have declared.
    prompt_module: ModuleId,
    /// All entries are one file, so that each is at home to the records of the others.
    prompt_file: Option<FileId>,
    included: HashMap<Name, Item>,
    variables: Table<VariableId, Variable>,
    infos: Table<VariableId, VariableInfo>,
    aliases: Vec<AliasInfo<'static>>,
    index_variables: HashSet<Part>,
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

impl Default for Memory {
    fn default() -> Self {
        let mut modules = Modules::default();
        Self {
            prompt_module: modules.add(Module::default()),
            modules,
            prompt_file: None,
            included: HashMap::default(),
            variables: Table::default(),
            infos: Table::default(),
            aliases: Vec::new(),
            index_variables: HashSet::default(),
            flow: Flow::default(),
        }
    }
}

impl Memory {
    /// Checks a piece. The program is lent to `emit` unless it has errors.
    pub fn check(
        &mut self,
        mode: Mode,
        package: &Package,
        trees: &[ast::File],
        compiler: &mut Compiler,
        emit: impl FnOnce(&Program, &mut Compiler),
    ) -> (Additions, Vec<Diagnostic>) {
        let modules_before = (mode == Mode::Loaded).then(|| self.modules.clone());
        let mut checker = self.resume(mode, package, trees, compiler);
        checker.check_top_level();
        checker.check_functions();
        let mut additions = checker.finish_piece();
        let diagnostics = take(&mut checker.diagnostics);
        let mut program = self.suspend(checker);
        additions.modules = modules_before.map(|before| replace(&mut self.modules, before));
        if !diagnostics.iter().any(Diagnostic::is_error) {
            swap(&mut program.variables, &mut self.variables);
            emit(&program, compiler);
            swap(&mut program.variables, &mut self.variables);
        }
        (additions, diagnostics)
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
            Def::Variable(id) => Some(&self.variables[id]),
            _ => None,
        };
        let global = |def| match variable(def)?.storage {
            Storage::Global(global) => Some(global),
            Storage::Local(_) => None,
        };
        let mut nameless = Vec::new();
        for (name, def) in additions.declared.into_iter().filter(|it| global(it.1).is_none_or(&started)) {
            let old = match variable(def) {
                Some(Variable { kind: VariableKind::Reference, .. }) => names.remove(&name),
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

    pub fn is_typed(&self, file: FileId) -> bool {
        self.prompt_file == Some(file)
    }

    /// A checker that has declared the piece's names and resolved its types.
    pub(super) fn resume<'a>(
        &mut self,
        mode: Mode,
        package: &'a Package,
        trees: &'a [ast::File],
        compiler: &'a mut Compiler,
    ) -> Checker<'a> {
        let mut checker = self.lend(mode, package, trees, compiler);
        self.declare(&mut checker);
        checker
    }

    pub(super) fn lend<'a>(
        &mut self,
        mode: Mode,
        package: &'a Package,
        trees: &'a [ast::File],
        compiler: &'a mut Compiler,
    ) -> Checker<'a> {
        let mut checker = Checker::new(package, trees, &mut compiler.catalog, &mut compiler.libraries);
        let fresh = replace(&mut checker.modules, take(&mut self.modules));
        for unit in &mut checker.units {
            if mode == Mode::Typed {
                (unit.module, unit.file) = (self.prompt_module, *self.prompt_file.get_or_insert(unit.file));
            } else {
                unit.module = checker.modules.declare(&fresh[unit.module].name);
            }
        }
        (checker.program.variables, checker.variables) = (take(&mut self.variables), take(&mut self.infos));
        (checker.aliases, checker.index_variables) =
            (take(&mut self.aliases), take(&mut self.index_variables));
        checker.prompt = Prompt { mode, flow: self.flow.clone(), ..Prompt::default() };
        checker
    }

    pub(super) fn declare(&mut self, checker: &mut Checker) {
        checker.declare_items();
        checker.resolve_includes();
        if checker.prompt.mode == Mode::Typed {
            let included = &mut checker.units[0].included;
            for (name, item) in replace(included, take(&mut self.included)) {
                checker.prompt.hidden.push((name.clone(), included.insert(name, item)));
            }
        }
        checker.resolve_types();
    }

    /// Takes back what was lent. What is left of the program has no variables.
    pub(super) fn suspend(&mut self, mut checker: Checker) -> Program {
        if checker.prompt.mode == Mode::Typed {
            self.included = take(&mut checker.units[0].included);
            for (name, hidden) in checker.prompt.hidden {
                match hidden {
                    Some(item) => self.included.insert(name, item),
                    None => self.included.remove(&name),
                };
            }
        }
        for &id in checker.top_variables.keys() {
            checker.variables[id].origin = Origin::Linked;
        }
        (self.modules, self.index_variables) = (checker.modules, checker.index_variables);
        (self.variables, self.infos) = (take(&mut checker.program.variables), checker.variables);
        self.aliases = checker.aliases.into_iter().map(AliasInfo::detached).collect();
        checker.program
    }
}

impl Checker<'_> {
    /// A statement at the prompt, which prints its value if it has one.
    pub(super) fn typed_statement(&mut self, written: &ast::Stmt, out: &mut Block) {
        match &written.kind {
            ast::StmtKind::Expr(value) => out.push(self.echo(value)),
            ast::StmtKind::When(when) if when.arms.iter().all(gives_value) => {
                out.push(
                    self.echo(&ast::Expr { kind: ast::ExprKind::When(when.clone()), span: written.span }),
                );
            }
            ast::StmtKind::Vm(block) if self.leaves_a_value(block, written.span) => {
                let kind = ast::ExprKind::Vm(Box::new(block.clone()));
                out.push(self.echo(&ast::Expr { kind, span: written.span }));
            }
            _ => self.statement(written, out),
        }
    }

    fn leaves_a_value(&mut self, block: &ast::VmBlock, span: Span) -> bool {
        let (checkpoint, blocks) = (self.here.checkpoint(), self.program.vm_blocks.len());
        let is_value = !self.vm_value(block, span).is_broken();
        self.here.roll_back(checkpoint);
        self.program.vm_blocks.truncate(blocks);
        is_value
    }

    fn echo(&mut self, written: &ast::Expr) -> Stmt {
        let (value, span) = (self.check(written, Hint::NONE), written.span);
        let ty = value.expr.ty;
        self.prompt.shown = Some(ty);
        statement(match self.ty(ty) {
            _ if ty == TypeId::VOID || ty == NEVER => value.expr,
            Type::Fallible(TypeId::VOID) => {
                self.apply(Instruction::Try, vec![value.expr], TypeId::VOID, span)
            }
            _ => {
                let arguments = vec![Argument::Value(self.printable(value))];
                Expr { kind: ExprKind::Builtin(Builtin::Println, arguments), ty: TypeId::VOID, span }
            }
        })
    }

    fn finish_piece(&mut self) -> Additions {
        // Any later piece may use them.
        for &id in self.top_variables.keys() {
            self.variables[id].is_shared = true;
        }
        self.is_entry_used = true;
        self.check_bounds();
        self.check_function_growth();
        self.finish_top_level();
        self.warn_of_the_short_lived();
        self.diagnostics.append(&mut self.here.diagnostics);

        let is_run = |unit: &super::Unit| Some(unit.source.id()) == self.package.entry;
        let run = self.units.iter().position(is_run).filter(|_| self.package.purpose == Purpose::Run);
        let mut additions = Additions { shown: self.prompt.shown, ..Additions::default() };
        if let Some(run) = run {
            let Self { units, prompt, items, .. } = &*self;
            let tables = [&units[run].private, &self.modules[units[run].module].members];
            let tables = &tables[..if prompt.mode == Mode::Typed { 1 } else { 2 }];
            let spans: HashSet<_> =
                items.iter().filter(|it| it.0 == run).filter_map(|it| it.1.span).collect();
            let own =
                tables.iter().copied().flatten().filter(|it| it.1.span.is_some_and(|at| spans.contains(&at)));
            additions.declared = own.map(|(name, item)| (name.clone(), item.def)).collect();
            additions.included = match prompt.mode {
                Mode::Typed => {
                    prompt.hidden.iter().map(|it| (it.0.clone(), units[run].included[&it.0])).collect()
                }
                _ => units[run].included.clone(),
            };
            additions.flow = Some(Some(prompt.flow.clone()).filter(Flow::is_reachable).unwrap_or_default());
        }
        if self.prompt.mode == Mode::Loaded {
            self.name_unnamed_files();
        }
        additions
    }

    fn warn_of_the_short_lived(&mut self) {
        for &id in self.top_variables.keys() {
            if let Variable { kind: VariableKind::Reference, name, span, .. } = &self.program.variables[id] {
                let warning =
                    Diagnostic::warning(*span, format!("the reference `{name}` ends with this entry"));
                self.diagnostics.push(warning.help("later entries can name the place that it refers to"));
            }
        }
        let Some(tree) = Some(self.units[0].tree).filter(|_| self.prompt.mode == Mode::Typed) else { return };
        if let Some(ast::Stmt { kind: ast::StmtKind::Defer(_), span }) = tree.statements.last() {
            let warning = Diagnostic::warning(*span, "this runs at once, as its entry ends here");
            self.diagnostics.push(warning.help("put it in a block with the code that is to come first"));
        }
        if let Some(line) = tree.module() {
            let warning = Diagnostic::warning(line.path.span, "a `module` line has no effect at the prompt");
            self.diagnostics.push(warning.help("put the module in a file, and `:load` that"));
        }
    }

    /// `include a.b;` may name the file `a/b.dg`, which later pieces do not have among their own.
    fn name_unnamed_files(&mut self) {
        let unnamed = self.units.iter().filter(|unit| unit.module == ModuleId::UNNAMED);
        for path in Vec::from_iter(unnamed.map(|unit| unit.source.path())) {
            let words: Vec<_> = path.trim_end_matches(".dg").split(['/', '\\']).collect();
            for name in (0..words.len()).map(|first| words[first..].join(".")) {
                self.find_module(&name);
                self.modules.linked.entry(name.into()).or_default().get_or_insert(ModuleId::UNNAMED);
            }
        }
    }
}

fn gives_value(arm: &ast::Arm) -> bool {
    matches!(arm.body, ast::Body::Value(_))
}
