//! Compiles a package: parses its files, checks them together, and emits one module.

use std::num::NonZero;
use std::{slice, thread};

use dgm_format::{Body, Catalog, Declarations, Dependency, Header, LinkError, Module, Name, Starts};
use foldhash::{HashMap, HashSet};

use crate::diagnostic::{Diagnostic, drop_allowed};
use crate::evaluate::{self, Evaluator};
use crate::examples::{self, Example};
use crate::libraries::{Libraries, StandardLibrary};
use crate::source::{FileId, Source};
use crate::syntax::{self, tree, with_deep_stack};
use crate::typed::Program;
use crate::{check, doc_comment, emit, lint, stored_reals};

/// Source files that are compiled together.
#[derive(Clone, Debug, Default)]
pub struct Package {
    pub name: Name,
    pub version: String,
    /// The packages whose exports it can include. [`Compiler::link`] supplies them.
    pub dependencies: Vec<Dependency>,
    pub sources: Vec<Source>,
    /// The file that may have statements at top level.
    pub entry: Option<FileId>,
    pub purpose: Purpose,
    /// Allows functions without bodies, which the host supplies, and the type `handle`.
    pub allow_natives: bool,
    pub allow_vm: bool,
    /// Also warns of likely slips, and of code that is only untidy, such as a variable that is not used.
    pub lints: bool,
    /// The module is only to be started, so it leaves out all that its starts cannot reach, exports too.
    pub prune: bool,
    /// Other programs share the files besides the entry, and may use what this one does not.
    pub has_other_programs: bool,
    /// Those of its doc comments that are to be compiled as tests.
    pub examples: Vec<Example>,
    /// Only [`Compiler::compile_to_debug`] sets it.
    pub debugging: Option<crate::debug::Debugging>,
}

impl Package {
    /// What a module says of its package.
    pub(crate) fn about(&self) -> dgm_format::Package {
        let Self { name, version, dependencies, .. } = self;
        dgm_format::Package {
            name: name.clone(),
            version: version.clone(),
            dependencies: dependencies.clone(),
        }
    }
}

/// Everything is checked whatever the purpose; it decides what the module keeps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Purpose {
    /// The entry file's statements, or its call of `main`.
    #[default]
    Run,
    /// The `test` blocks, and the entry file's declarations.
    Test,
    /// Neither statements nor tests.
    Library,
}

#[derive(Debug)]
pub struct Compilation {
    /// By file, and in the order of the text.
    pub diagnostics: Vec<Diagnostic>,
    /// Absent if a diagnostic is an error.
    pub module: Option<Module>,
}

/// Knows the modules that a package can use.
#[derive(Clone)]
pub struct Compiler {
    pub(crate) catalog: Catalog,
    pub(crate) libraries: Libraries,
}

impl Compiler {
    pub fn new(standard: StandardLibrary) -> Self {
        Self { catalog: check::new_catalog(), libraries: Libraries::new(standard) }
    }

    /// Adds a dependency, direct or not, after those that it depends on itself.
    pub fn link(&mut self, module: &Module) -> Result<(), LinkError> {
        self.libraries.link(module, &mut self.catalog)
    }

    /// Lets a dependency's module be used by its full name with no `include`, as the package's own modules can.
    pub fn make_ambient(&mut self, module: &str) {
        self.libraries.ambient.push(module.into());
    }

    /// Leaves the value of each `$` pending. Other packages can be checked against such a module, but it faults
    /// where it needs one of those values.
    pub fn compile(self, package: &Package) -> Compilation {
        self.build(package, None)
    }

    pub fn compile_with(self, package: &Package, evaluator: &mut dyn Evaluator) -> Compilation {
        self.build(package, Some(evaluator))
    }

    fn build(mut self, package: &Package, evaluator: Option<&mut dyn Evaluator>) -> Compilation {
        with_deep_stack(|| {
            let first_file = self.catalog.files.len() as u32;
            let (program, mut diagnostics) = self.analyse(package);
            let own_files = first_file..first_file + package.sources.len() as u32;
            let is_valid = |diagnostics: &[Diagnostic]| !diagnostics.iter().any(Diagnostic::is_error);
            if is_valid(&diagnostics) {
                let sources: HashMap<_, _> =
                    package.sources.iter().map(|source| (source.id(), source)).collect();
                emit::emit(&program, &mut self.catalog, |file| sources[&file]);
                diagnostics.extend(emit::oversized_functions(&program, &mut self.catalog));
            }
            let mut about = package.about();
            if is_valid(&diagnostics) {
                let programs = slice::from_ref(&program);
                diagnostics.extend(evaluate::evaluate(
                    programs,
                    &package.sources,
                    &mut about,
                    &mut self.catalog,
                    evaluator,
                ));
                diagnostics = in_order(diagnostics);
            }
            let module = is_valid(&diagnostics).then(|| {
                self.extract(about, &program, package.prune, |header| own_files.contains(&header.file.0))
            });
            discard(package, (program, self));
            Compilation { diagnostics, module }
        })
    }

    /// Like `compile`, for the diagnostics alone.
    pub fn check(mut self, package: &Package) -> Vec<Diagnostic> {
        with_deep_stack(|| {
            let (program, diagnostics) = self.analyse(package);
            discard(package, (program, self));
            diagnostics
        })
    }

    /// How many steps it takes to check a package, and the diagnostics. The count does not depend on the machine.
    pub fn measure(mut self, package: &Package) -> (u64, Vec<Diagnostic>) {
        with_deep_stack(|| {
            let (program, diagnostics) = self.analyse(package);
            (program.work, diagnostics)
        })
    }

    fn analyse(&mut self, package: &Package) -> (Program, Vec<Diagnostic>) {
        let (mut trees, mut diagnostics): (Vec<_>, Vec<_>) = parse_all(&package.sources).into_iter().unzip();
        for (tree, source) in std::iter::zip(&mut trees, &package.sources) {
            let own = package.examples.iter().filter(|example| example.code.file == source.id());
            diagnostics.extend(own.map(|example| examples::attach(example, source, tree)));
        }
        let analysed = self.analyse_parsed(package, &trees, diagnostics.concat());
        discard(package, trees);
        analysed
    }

    pub(crate) fn analyse_parsed(
        &mut self,
        package: &Package,
        trees: &[tree::File],
        mut diagnostics: Vec<Diagnostic>,
    ) -> (Program, Vec<Diagnostic>) {
        let (mut program, mut checked) = check::check(package, trees, &mut self.catalog, &mut self.libraries);
        // What is left of a broken statement can look like anything.
        let broken: HashSet<_> =
            diagnostics.iter().filter(|it| it.is_error()).map(|it| it.span().file).collect();
        checked.retain(|found| found.is_error() || !broken.contains(&found.span().file));
        stored_reals::explain(&mut checked, package, &self.catalog);
        diagnostics.append(&mut checked);
        if !diagnostics.iter().any(Diagnostic::is_error) {
            diagnostics.extend(evaluate::check(&program, &self.catalog));
            diagnostics.extend(crate::task_writes::check(&program, &self.catalog));
            diagnostics.extend(emit::verify_vm_blocks(&program, &mut self.catalog, &package.sources));
            diagnostics.append(&mut program.lints);
            diagnostics.extend(lint::built_sql(&program, &self.catalog));
            for (tree, source) in std::iter::zip(trees, &package.sources).filter(|_| package.lints) {
                diagnostics.extend(doc_comment::unknown_parameters(&tree.statements, source));
            }
            if package.lints {
                diagnostics.extend(lint::slips(&program, &self.catalog, &package.sources));
            }
        }
        drop_allowed(&mut diagnostics, &package.sources, trees);
        (program, in_order(diagnostics))
    }

    pub(crate) fn extract(
        &self,
        package: dgm_format::Package,
        program: &Program,
        prune: bool,
        is_own: impl Fn(&Header) -> bool,
    ) -> Module {
        let catalog = &self.catalog;
        // A function that is left out, such as a test, has no body.
        let functions =
            catalog.functions.iter().filter(|(_, it)| is_own(&it.header) && !matches!(it.body, Body::Absent));
        let mut own = Declarations {
            records: catalog.records.iter().filter(|it| is_own(&it.1.header)).map(|it| it.0).collect(),
            enums: catalog.enums.iter().filter(|it| is_own(&it.1.header)).map(|it| it.0).collect(),
            aliases: (0..catalog.aliases.len()).filter(|&at| is_own(&catalog.aliases[at].header)).collect(),
            globals: catalog.globals.iter().filter(|it| is_own(&it.1.header)).map(|it| it.0).collect(),
            functions: functions.map(|it| it.0).collect(),
        };
        let starts = Starts {
            initialisers: program.initialisers.clone(),
            entry: program.entry,
            tests: program.tests.clone(),
        };
        if prune {
            catalog.prune(&mut own, &starts);
        }
        Module::extract(catalog, package, &own, &starts)
    }
}

/// To free a large package's trees takes a good part of the time that it took to make them.
fn discard(package: &Package, garbage: impl Send + 'static) {
    if threads_for(&package.sources) > 1 {
        syntax::drop_aside(garbage);
    }
}

/// The dotted names on a file's `include` lines, by which to find the files beside it.
pub fn includes(source: &Source) -> Vec<String> {
    if !source.text().contains("include") && !source.text().contains("import") {
        return Vec::new();
    }
    with_deep_stack(|| syntax::parse(source).0.includes().map(|include| include.path.to_string()).collect())
}

/// By file and position, and each once: code that is checked twice reports twice.
pub(crate) fn in_order(diagnostics: impl IntoIterator<Item = Diagnostic>) -> Vec<Diagnostic> {
    let mut diagnostics = Vec::from_iter(diagnostics);
    diagnostics.sort_by(|a, b| (a.span(), &a.message).cmp(&(b.span(), &b.message)));
    diagnostics.dedup_by(|a, b| a.span() == b.span() && a.message == b.message);
    diagnostics
}

/// Whether a file is a program of its own, rather than one to include.
pub fn is_script(source: &Source) -> bool {
    let runs = |statement: &tree::Stmt| match &statement.kind {
        tree::StmtKind::Function(function) => function.header.name.text == "main",
        _ => !check::is_declaration(statement),
    };
    with_deep_stack(|| {
        let file = syntax::parse(source).0;
        file.module().is_none() && file.statements.iter().any(runs)
    })
}

type Parsed = (tree::File, Vec<Diagnostic>);

fn threads_for(sources: &[Source]) -> usize {
    /// Less text than this is parsed sooner than a thread starts.
    const BYTES_A_THREAD: usize = 32 << 10;
    let wanted = sources.iter().map(|source| source.text().len()).sum::<usize>() / BYTES_A_THREAD;
    match wanted.min(sources.len()) {
        ..2 => 1,
        wanted => wanted.min(thread::available_parallelism().map_or(1, NonZero::get)),
    }
}

pub(crate) fn parse_all(sources: &[Source]) -> Vec<Parsed> {
    let parse_each =
        |sources: &[Source]| with_deep_stack(|| sources.iter().map(syntax::parse).collect::<Vec<_>>());
    let threads = threads_for(sources);
    if threads == 1 {
        return parse_each(sources);
    }
    thread::scope(|scope| {
        let start = |share| (share, thread::Builder::new().spawn_scoped(scope, move || parse_each(share)));
        let workers: Vec<_> = sources.chunks(sources.len().div_ceil(threads)).map(start).collect();
        let finish = |(share, worker): (_, std::io::Result<thread::ScopedJoinHandle<_>>)| match worker {
            Ok(worker) => worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => parse_each(share),
        };
        workers.into_iter().flat_map(finish).collect()
    })
}
