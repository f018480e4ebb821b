//! What is known of a program before it runs: its files, and the statements at which it can stop.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use dargon_compiler::debug::{FunctionMap, Watch};
use dargon_compiler::diagnostic::Diagnostic;
use dargon_compiler::source::{Source, Span};
use dargon_project::DebugPackage;
use dargon_vm::{Location, Statements};
use dgm_format::Symbol;
use foldhash::HashMap;

use crate::{Outcome, lock};

pub struct Program {
    /// The last is the program's own.
    packages: Vec<DebugPackage>,
    pub(crate) files: Vec<File>,
    /// The VM knows each by its position.
    pub(crate) statements: Vec<Statement>,
    /// The positions of a package, and of a function in that.
    functions: HashMap<Symbol, (usize, usize)>,
    watches: Mutex<HashMap<Question, Outcome<Arc<Watch>>>>,
}

/// A package, a point in it, an expression, and whether that is a condition.
type Question = (usize, Span, String, bool);

pub(crate) struct File {
    pub package: usize,
    pub source: Source,
    /// As the program was named, with any links in it.
    pub path: PathBuf,
    real_path: PathBuf,
    /// As messages show it.
    pub shown: String,
}

pub(crate) struct Statement {
    pub file: usize,
    pub line: u32,
    pub point: Span,
    pub function: Symbol,
    pub instruction: usize,
    pub starts_function: bool,
}

impl Program {
    pub fn new(packages: Vec<DebugPackage>) -> Self {
        let (mut files, mut statements, mut functions) = (Vec::new(), Vec::new(), HashMap::default());
        for (index, package) in packages.iter().enumerate() {
            let first_file = files.len();
            for source in &package.sources.files {
                let path = package.sources.folder.join(source.path());
                let (path, real_path) = (std::path::absolute(&path).unwrap_or(path.clone()), real(&path));
                let shown = package.sources.shown_path(source.path());
                files.push(File { package: index, source: source.clone(), path, real_path, shown });
            }
            for (position, map) in package.functions().iter().enumerate() {
                functions.insert(map.symbol.clone(), (index, position));
                statements.extend(map.stops.iter().enumerate().filter_map(|(nth, &(instruction, line))| {
                    let point = map.scopes[map.scope_of[instruction]?].point;
                    let (file, function) = (first_file + point.file.0 as usize, map.symbol.clone());
                    Some(Statement { file, line, point, function, instruction, starts_function: nth == 0 })
                }));
            }
        }
        Self { packages, files, statements, functions, watches: Mutex::default() }
    }

    pub(crate) fn for_vm(&self) -> Statements {
        let mut starts = HashMap::from_iter(self.functions.keys().map(|symbol| (symbol, Vec::new())));
        for (statement, number) in self.statements.iter().zip(0..) {
            starts.entry(&statement.function).or_default().push((statement.instruction, number));
        }
        let mut all = Statements::default();
        starts.into_iter().for_each(|(symbol, starts)| all.add(symbol.clone(), starts));
        all
    }

    /// With the position of its package. `None` for a function without sources.
    pub(crate) fn function(&self, symbol: &Symbol) -> Option<(usize, &FunctionMap)> {
        let &(package, position) = self.functions.get(symbol)?;
        Some((package, &self.packages[package].functions()[position]))
    }

    pub(crate) fn package_name(&self, package: usize) -> &str {
        self.packages[package].sources.name()
    }

    pub(crate) fn own_package(&self) -> usize {
        self.packages.len() - 1
    }

    pub(crate) fn entry_file(&self) -> Option<usize> {
        let entry = self.packages.last()?.sources.entry?;
        self.files.iter().position(|file| file.package == self.own_package() && file.source.id() == entry)
    }

    pub(crate) fn file_of(&self, location: &Location) -> Option<usize> {
        let is_it = |file: &File| {
            self.package_name(file.package) == location.package && file.source.path() == location.path
        };
        self.files.iter().position(is_it)
    }

    pub(crate) fn file_at(&self, path: &Path) -> Option<usize> {
        let path = real(path);
        self.files.iter().position(|file| file.real_path == path)
    }

    /// By its path or the end of that. The program's own files come before those of its dependencies.
    pub(crate) fn file_named(&self, name: &str) -> Outcome<usize> {
        let mut found =
            Vec::from_iter((0..self.files.len()).filter(|&file| self.files[file].path.ends_with(name)));
        let is_own = |&file: &usize| self.files[file].package == self.own_package();
        if found.iter().any(is_own) {
            found.retain(is_own);
        }
        match (self.file_at(name.as_ref()), &found[..]) {
            (Some(file), _) | (None, &[file]) => Ok(file),
            (None, []) => Err(format!("the program has no file `{name}`")),
            (None, _) => {
                let paths = Vec::from_iter(found.iter().map(|&file| format!("`{}`", self.files[file].shown)));
                Err(format!("`{name}` could be {}", paths.join(" or ")))
            }
        }
    }

    pub(crate) fn watch(
        &self,
        package: usize,
        point: Span,
        text: &str,
        is_condition: bool,
    ) -> Outcome<Arc<Watch>> {
        let compile =
            || self.packages[package].watch(point, text, is_condition).map(Arc::new).map_err(explain);
        lock(&self.watches).entry((package, point, text.into(), is_condition)).or_insert_with(compile).clone()
    }
}

fn real(path: &Path) -> PathBuf {
    dargon_system::paths::real(path).unwrap_or_else(|_| path.into())
}

/// The first of the errors, in one line.
fn explain(errors: Vec<Diagnostic>) -> String {
    let words = errors.into_iter().take(1).flat_map(|error| [Some(error.message), error.help]).flatten();
    Vec::from_iter(words).join("; ")
}
