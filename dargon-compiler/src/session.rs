//! A program that grows entry by entry, for the interactive interpreter.
//!
//! Each entry becomes a module of its own, which imports from the earlier ones. Every declaration has
//! a symbol that no other shares, so code keeps the definitions that it was compiled against.
//!
//! Make, use and drop a session inside [`with_deep_stack`](crate::syntax::with_deep_stack).

use std::slice;

use dgm_format::{
    Body, Catalog, Dependency, FunctionId, GlobalId, LinkError, Module, Name, Operand, Role, Starts, Symbol,
    Variable,
};
use foldhash::HashSet;

use crate::check::{Additions, Answer, Memory, Mode, Question};
use crate::compiler::{in_order, parse_all};
use crate::diagnostic::{Diagnostic, drop_allowed};
use crate::evaluate::{self, Evaluator};
use crate::query::{self, Completions, Definition};
use crate::source::{FileId, Source};
use crate::syntax::{self, tree};
use crate::typed::Program;
use crate::{Compiler, Package, Purpose, StandardLibrary, emit};

/// What messages call the entries, whose lines are counted through the whole session.
pub const PROMPT_PATH: &str = "<prompt>";

pub struct Session {
    compiler: Compiler,
    memory: Memory,
    /// The name, the dependencies and the permissions that all pieces share.
    package: Package,
    /// What each piece's module says of that. Its dependencies are those that a `$` has pinned.
    about: dgm_format::Package,
    sources: Vec<Source>,
    /// The top-level code of each piece, from which a later `$` gets the constants that it needs.
    programs: Vec<Program>,
    type_names: HashSet<Name>,
    redefined_types: HashSet<Name>,
    /// The variables of a project's entry file, until some code needs one.
    dormant: HashSet<GlobalId>,
    /// Functions that are known to need none of those.
    explored: HashSet<FunctionId>,
    used_by_functions: HashSet<GlobalId>,
}

/// Compiled code whose names count once it has been [kept](Session::keep).
pub struct Piece {
    /// The entry of a project's module starts the variables of the entry file, and can wait.
    pub module: Module,
    pub warnings: Vec<Diagnostic>,
    /// It may use those variables, so they can wait no longer.
    pub wakes_project: bool,
    additions: Additions,
}

pub type Outcome<T> = Result<T, Vec<Diagnostic>>;

impl Session {
    /// `name` is that of the project, if there is one.
    pub fn new(standard: StandardLibrary, name: &str, allow_vm: bool) -> Self {
        Self {
            compiler: Compiler::new(standard),
            memory: Memory::default(),
            package: Package { name: name.into(), allow_vm, ..Package::default() },
            about: dgm_format::Package { name: name.into(), ..dgm_format::Package::default() },
            sources: Vec::new(),
            programs: Vec::new(),
            type_names: HashSet::default(),
            redefined_types: HashSet::default(),
            dormant: HashSet::default(),
            explored: HashSet::default(),
            used_by_functions: HashSet::default(),
        }
    }

    /// All that diagnostics can point into.
    pub fn sources(&self) -> &[Source] {
        &self.sources
    }

    /// Adds a dependency, direct or not, after those that it depends on itself.
    pub fn link(&mut self, module: &Module) -> Result<(), LinkError> {
        self.memory.forget_missing_modules();
        self.compiler.link(module)
    }

    /// Lets code include the modules of a package that has been linked.
    pub fn depend_on(&mut self, name: &str) {
        if self.package.dependencies.iter().all(|known| known.name != name) {
            self.package.dependencies.push(Dependency {
                name: name.into(),
                requirement: "*".into(),
                git: None,
            });
            self.memory.forget_missing_modules();
        }
    }

    /// Compiles what was typed from `line` on. Its expressions print their values.
    pub fn compile_entry(
        &mut self,
        text: &str,
        line: u32,
        evaluator: Option<&mut dyn Evaluator>,
    ) -> Outcome<Piece> {
        let package = self.typed_package(text, line);
        let parsed = syntax::parse_entry(&package.sources[0]);
        self.compile(Mode::Typed, package, vec![parsed], evaluator)
    }

    /// Compiles the sources of `files`. For [`Purpose::Run`] the entry file counts as if it had been typed.
    pub fn compile_files(&mut self, files: &Package, evaluator: &mut dyn Evaluator) -> Outcome<Piece> {
        let first = self.sources.len() as u32;
        let renumber = |(source, id): (&Source, _)| Source::new(FileId(id), source.path(), source.text());
        let entry = files.sources.iter().position(|source| Some(source.id()) == files.entry);
        let package = Package {
            sources: files.sources.iter().zip(first..).map(renumber).collect(),
            entry: entry.map(|position| FileId(first + position as u32)),
            purpose: files.purpose,
            allow_vm: files.allow_vm,
            ..self.package.clone()
        };
        let parsed = parse_all(&package.sources);
        self.compile(Mode::Loaded, package, parsed, Some(evaluator))
    }

    /// Takes up a piece's names, but for the variables that it has not `started`. Gives the variables
    /// that no code can use any more.
    pub fn keep(&mut self, piece: Piece, started: impl Fn(&Symbol) -> bool) -> Vec<Symbol> {
        for name in piece.additions.type_names() {
            self.redefined_types.extend(self.type_names.replace(name.clone()));
        }
        if piece.wakes_project {
            self.dormant.clear();
        }
        let globals = &self.compiler.catalog.globals;
        let mut nameless = self.memory.keep(piece.additions, |id| started(&globals[id].header.symbol));
        nameless.retain(|id| {
            !self.used_by_functions.contains(id) && self.memory.is_typed(globals[*id].header.file)
        });
        nameless.into_iter().map(|id| globals[id].header.symbol.clone()).collect()
    }

    /// Tells the session that the last piece did not run to its end.
    pub fn note_failure(&mut self) {
        self.memory.forget_narrowing();
    }

    /// The type of an expression, which is not run; `None` if the text is something else.
    pub fn type_of(&mut self, text: &str, line: u32) -> Outcome<Option<String>> {
        let piece = self.compile_entry(text, line, None)?;
        Ok(piece.additions.shown.map(|ty| self.compiler.catalog.type_text(ty)))
    }

    /// What the last word of a dotted name stands for.
    pub fn definition(&mut self, name: &str) -> Option<Definition> {
        let source = self.typed_package(name, 1).sources.remove(0);
        self.ask(&source, &Question::definition(&source, source.text().len())).definition
    }

    /// What the word before `offset` can become, in an entry that is being typed.
    pub fn completions(&mut self, text: &str, offset: usize) -> Completions {
        let source = self.typed_package(text, 1).sources.remove(0);
        query::complete(&source, offset, |source, question| self.ask(source, question))
    }

    fn ask(&mut self, source: &Source, question: &Question) -> Answer {
        let (package, tree) = (self.typed_package(source.text(), 1), syntax::parse_entry(source).0);
        self.memory.ask(Mode::Typed, &package, slice::from_ref(&tree), &mut self.compiler, question)
    }

    fn typed_package(&self, text: &str, line: u32) -> Package {
        let id = FileId(self.sources.len() as u32);
        let sources = vec![Source::new(id, PROMPT_PATH, text).starting_at(line)];
        Package { sources, entry: Some(id), purpose: Purpose::Run, ..self.package.clone() }
    }

    fn compile(
        &mut self,
        mode: Mode,
        package: Package,
        parsed: Vec<(tree::File, Vec<Diagnostic>)>,
        evaluator: Option<&mut dyn Evaluator>,
    ) -> Outcome<Piece> {
        let (trees, syntax_errors): (Vec<_>, Vec<_>) = parsed.into_iter().unzip();
        let (before, first) = (self.compiler.catalog.mark(), self.sources.len());
        let is_well_formed = !syntax_errors.iter().flatten().any(Diagnostic::is_error);
        let (program, additions, checked) = self.memory.check(mode, &package, &trees, &mut self.compiler);
        self.sources.extend(package.sources.iter().cloned());
        let is_valid = is_well_formed && !checked.iter().any(Diagnostic::is_error);
        let (starts, refusals) = match is_valid.then(|| self.emit(program, first, evaluator)).transpose() {
            Ok(starts) => (starts, Vec::new()),
            Err(refusals) => (None, refusals),
        };
        let mut diagnostics = in_order(syntax_errors.into_iter().chain([checked, refusals]).flatten());
        crate::stored_reals::explain(&mut diagnostics, &package, &self.compiler.catalog);
        drop_allowed(&mut diagnostics, &package.sources, &trees);
        let Some(mut starts) = starts else {
            return Err(diagnostics.into_iter().map(|error| self.with_redefinitions(error)).collect());
        };

        let catalog = &self.compiler.catalog;
        let mut own = catalog.declared_since(before, |header| header.symbol.package == package.name);
        own.functions.retain(|&id| catalog.functions[id].body != Body::Absent);
        let mut roots = own.functions.clone();
        if package.purpose == Purpose::Library && package.entry.is_some() {
            starts.entry = starts.initialisers.pop();
            let entry_file = starts.entry.map(|id| catalog.functions[id].header.file);
            self.dormant.extend(
                own.globals.iter().filter(|&&id| Some(catalog.globals[id].header.file) == entry_file),
            );
            roots.clone_from(&starts.initialisers);
        }
        for &id in own.functions.iter().filter(|&&id| catalog.functions[id].role != Role::TopLevel) {
            self.used_by_functions.extend(operands(catalog, id).filter_map(global));
        }
        let module = Module::extract(catalog, self.about.clone(), &own, &starts);
        Ok(Piece { module, warnings: diagnostics, wakes_project: self.reaches_dormant(roots), additions })
    }

    /// Gives a checked piece its code, and the values of its `$`s.
    fn emit(
        &mut self,
        program: Program,
        first_source: usize,
        evaluator: Option<&mut dyn Evaluator>,
    ) -> Outcome<Starts> {
        let (catalog, sources) = (&mut self.compiler.catalog, &self.sources);
        let mut errors = evaluate::check(&program, catalog);
        errors.extend(crate::task_writes::check(&program, catalog));
        errors.extend(emit::verify_vm_blocks(&program, catalog, &sources[first_source..]));
        if !errors.is_empty() {
            return Err(errors);
        }
        emit::emit(&program, catalog, |file| &sources[file.0 as usize]);
        let starts = Starts {
            initialisers: program.initialisers.clone(),
            entry: program.entry,
            tests: program.tests.clone(),
        };
        self.programs.push(program);
        errors = evaluate::evaluate(&self.programs, sources, &mut self.about, catalog, evaluator);
        self.programs
            .last_mut()
            .into_iter()
            .for_each(|program| evaluate::keep_declarations(program, catalog));
        self.programs.pop_if(|program| program.bodies.is_empty());
        if errors.is_empty() { Ok(starts) } else { Err(errors) }
    }

    fn reaches_dormant(&mut self, mut pending: Vec<FunctionId>) -> bool {
        while let Some(function) = pending.pop().filter(|_| !self.dormant.is_empty()) {
            if !self.explored.insert(function) {
                continue;
            }
            for operand in operands(&self.compiler.catalog, function) {
                if let Operand::Callee(callee) = &operand {
                    pending.push(callee.function);
                } else if global(operand).is_some_and(|id| self.dormant.contains(&id)) {
                    self.explored.clear();
                    return true;
                }
            }
        }
        false
    }

    /// "Expected `Point`, found `Point`" needs a word of explanation.
    fn with_redefinitions(&self, error: Diagnostic) -> Diagnostic {
        let texts = [&error.message, &error.primary.message];
        let mut words = texts.iter().flat_map(|text| text.split(|it| !syntax::continues_word(it)));
        match words.find_map(|word| self.redefined_types.get(word)) {
            Some(name) => {
                error.note(format!("`{name}` has been redefined; earlier code and values keep the old one"))
            }
            None => error,
        }
    }
}

fn operands(catalog: &Catalog, function: FunctionId) -> impl Iterator<Item = Operand> {
    let instructions = match &catalog.functions[function].body {
        Body::Code(code) => &code.instructions[..],
        Body::Native | Body::Absent | Body::Extern(_) => &[],
    };
    instructions.iter().flat_map(|instruction| instruction.operands())
}

fn global(operand: Operand) -> Option<GlobalId> {
    match operand {
        Operand::Variable(Variable::Global(id)) => Some(id),
        _ => None,
    }
}
