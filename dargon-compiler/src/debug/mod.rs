//! Compiling for a debugger: a module that has instructions to stop at, maps from its code back to the source, and
//! later the expressions that a user types.
//!
//! An expression is checked by compiling its whole package once more, with the expression at its point. So it
//! means just what it would mean there: the names, the narrowing and the type parameters are the same.

mod watch;

use std::slice;
use std::sync::atomic::AtomicU32;

use dgm_format::{Catalog, Header, LocalId, Module, Name, Position, Symbol};
use foldhash::HashMap;

pub use self::watch::{Input, Watch};
use crate::compiler::{in_order, parse_all};
use crate::diagnostic::Diagnostic;
use crate::evaluate::{self, Evaluator};
use crate::source::Span;
use crate::syntax::{tree, with_deep_stack};
use crate::typed::Program;
use crate::{Compiler, Package, emit};

/// Asks the checker for what a debugger needs.
#[derive(Clone, Copy, Debug)]
pub struct Debugging {
    pub(crate) watched: Option<Watched>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Watched {
    pub point: Span,
    /// It lies in the same source, after all that has been parsed.
    pub text: Span,
    pub is_condition: bool,
}

/// The way from one function's code back to its source.
#[derive(Debug)]
pub struct FunctionMap {
    pub symbol: Symbol,
    /// The instructions before which the program can stop, each with its line.
    pub stops: Vec<(usize, u32)>,
    pub scopes: Vec<Scope>,
    /// For each instruction, its position in `scopes`.
    pub scope_of: Vec<Option<usize>>,
    /// Those that the source names, in the order of their declarations.
    pub locals: Vec<(LocalId, Named)>,
}

/// What can be named at one statement.
#[derive(Debug)]
pub struct Scope {
    pub point: Span,
    pub line: u32,
    /// All but those at top level, an outer one first.
    pub visible: Vec<LocalId>,
}

#[derive(Clone, Debug)]
pub struct Named {
    pub name: Name,
    pub declared: Span,
    /// It is a variable of the entry file that no function uses.
    pub is_top_level: bool,
}

/// A package that has been compiled for a debugger.
pub struct Debuggable {
    pub functions: Vec<FunctionMap>,
    compiler: Compiler,
    package: Package,
    /// An expression can shift the serials of what is declared after it.
    symbols: HashMap<Identity, Symbol>,
    /// For the functions of expressions.
    next_serial: AtomicU32,
}

/// Where a declaration is, its name, and how many such there are before it. Code may be checked twice.
type Identity = (Name, Position, Name, usize);

impl Compiler {
    /// Like `compile_with`. It also gives the warnings.
    pub fn compile_to_debug(
        self,
        package: &Package,
        evaluator: &mut dyn Evaluator,
    ) -> Result<(Module, Debuggable, Vec<Diagnostic>), Vec<Diagnostic>> {
        with_deep_stack(|| {
            let package = Package { debugging: Some(Debugging { watched: None }), ..package.clone() };
            let mut compiled = Compiled::new(self.clone(), &package, parse_all(&package.sources), evaluator)?;
            let mut symbols = HashMap::default();
            for_each_header(&mut compiled.compiler.catalog, &package.name, |identity, header| {
                symbols.insert(identity, header.symbol.clone());
            });
            let Compiled { compiler, program, about, functions, warnings } = compiled;
            let first_file = self.catalog.files.len() as u32;
            let own_files = first_file..first_file + package.sources.len() as u32;
            let module =
                compiler.extract(about, &program, false, |header| own_files.contains(&header.file.0));
            let next_serial = AtomicU32::new(1 << 30);
            Ok((module, Debuggable { functions, compiler: self, package, symbols, next_serial }, warnings))
        })
    }
}

/// A package whose code is in the catalog.
struct Compiled {
    compiler: Compiler,
    program: Program,
    about: dgm_format::Package,
    functions: Vec<FunctionMap>,
    warnings: Vec<Diagnostic>,
}

impl Compiled {
    fn new(
        mut compiler: Compiler,
        package: &Package,
        parsed: Vec<(tree::File, Vec<Diagnostic>)>,
        evaluator: &mut dyn Evaluator,
    ) -> Result<Self, Vec<Diagnostic>> {
        let passed = |diagnostics: Vec<Diagnostic>| match diagnostics.iter().any(Diagnostic::is_error) {
            true => Err(in_order(diagnostics)),
            false => Ok(diagnostics),
        };
        let (trees, diagnostics): (Vec<_>, Vec<_>) = parsed.into_iter().unzip();
        let (program, diagnostics) = compiler.analyse_parsed(package, &trees, diagnostics.concat());
        let (mut diagnostics, catalog, mut about) =
            (passed(diagnostics)?, &mut compiler.catalog, package.about());
        let sources = HashMap::from_iter(package.sources.iter().map(|source| (source.id(), source)));
        let functions = emit::emit(&program, catalog, |file| sources[&file]);
        diagnostics.extend(emit::oversized_functions(&program, catalog));
        diagnostics = passed(diagnostics)?;
        let programs = slice::from_ref(&program);
        diagnostics.extend(evaluate::evaluate(
            programs,
            &package.sources,
            &mut about,
            catalog,
            Some(evaluator),
        ));
        Ok(Self { warnings: passed(diagnostics)?, compiler, program, about, functions })
    }
}

fn for_each_header(catalog: &mut Catalog, package: &Name, mut visit: impl FnMut(Identity, &mut Header)) {
    let Catalog { files, functions, records, enums, globals, .. } = catalog;
    let mut seen = HashMap::<_, usize>::default();
    let mut visit = |header: &mut Header| {
        if header.symbol.package == *package {
            let key = (files[header.file].path.clone(), header.position, header.symbol.name.clone());
            let count = seen.entry(key.clone()).or_default();
            *count += 1;
            visit((key.0, key.1, key.2, *count), header);
        }
    };
    ids(functions).for_each(|id| visit(&mut functions[id].header));
    ids(records).for_each(|id| visit(&mut records[id].header));
    ids(enums).for_each(|id| visit(&mut enums[id].header));
    ids(globals).for_each(|id| visit(&mut globals[id].header));
}

fn ids<I: dgm_format::Id, T>(table: &dgm_format::Table<I, T>) -> impl Iterator<Item = I> + use<I, T> {
    (0..table.len()).map(I::from_index)
}
