//! Name resolution and type checking: syntax trees to the [typed tree](crate::typed).
//!
//! All top-level names are declared first. What each one means (a record's fields, a signature, a
//! constant's value) is then worked out when it is first needed, in a [`Context`] of its own.
//!
//! An expression with an error gets the type `UNKNOWN`, which fits everywhere, so that one mistake
//! gives one message.

mod advice;
mod aliases;
mod assignments;
mod builtins;
mod bytecode;
mod calls;
mod casts;
mod comparisons;
mod conditions;
mod constants;
mod context;
mod conversions;
mod cycles;
mod exact;
mod expressions;
mod flow;
mod functions;
mod habits;
mod increments;
mod inference;
mod inspect;
mod items;
mod lints;
mod literals;
mod loops;
mod modules;
mod names;
mod operators;
mod postfix;
mod records;
mod shifts;
mod signatures;
mod statements;
mod top_level;
mod value;
mod variables;
mod when;
mod written_types;

use std::cell::RefCell;

use dgm_format::{Catalog, FileId, FunctionId, Name, RecordId, Table, Type, TypeId};
use foldhash::{HashMap, HashSet};

use self::context::Context;
pub(crate) use self::increments::{Additions, Memory, Mode};
pub(crate) use self::inspect::{Answer, Question, Wanted};
use self::names::Item;
pub(crate) use self::top_level::is_declaration;
use crate::diagnostic::Diagnostic;
use crate::excerpt::Excerpt;
use crate::libraries::Libraries;
use crate::source::{Source, Span};
use crate::syntax::tree as ast;
use crate::typed::{Program, VariableId};
use crate::{Package, Purpose};

/// Checks the files of a package, declaring what they declare in `catalog`.
pub(crate) fn check(
    package: &Package,
    trees: &[ast::File],
    catalog: &mut Catalog,
    libraries: &mut Libraries,
) -> (Program, Vec<Diagnostic>) {
    let mut checker = Checker::new(package, trees, catalog, libraries);
    checker.declare_items();
    checker.resolve_includes();
    checker.resolve_types();
    checker.check_top_level();
    checker.check_functions();
    checker.finish()
}

/// A type, or part of one, that is yet to be inferred.
const HOLE: TypeId = TypeId(TypeId::UNKNOWN.0 + 1);
/// The type of `none` until its context gives it one.
const NONE: TypeId = TypeId(HOLE.0 + 1);
/// The type of an expression from which control does not come back.
const NEVER: TypeId = TypeId(HOLE.0 + 2);

/// A catalog with the types that only the checker knows. None of them is in a typed tree.
pub(crate) fn new_catalog() -> Catalog {
    let mut catalog = Catalog::default();
    for (id, name) in [(HOLE, "_"), (NONE, "none"), (NEVER, "nothing")] {
        let interned = catalog.types.intern(Type::Param(u32::MAX - id.0, name.into()));
        debug_assert_eq!(interned, id);
    }
    catalog
}

struct Checker<'a> {
    package: &'a Package,
    catalog: &'a mut Catalog,
    libraries: &'a mut Libraries,
    units: Vec<Unit<'a>>,
    modules: modules::Modules,
    program: Program,
    diagnostics: Vec<Diagnostic>,
    /// Where the checker is now.
    here: Context,
    /// Bounds both the checker's recursion and the depth of the tree that it makes.
    depth: usize,
    retries: usize,
    /// The function literals that a wider output has not mended.
    hopeless_literals: HashSet<Span>,
    /// For a function argument, the type that it needs the number beside it to have; `None` if none will do.
    widened: HashMap<Span, Option<TypeId>>,
    /// How many resizable arrays and maps are around the type being resolved.
    containers: usize,
    /// Whether another file uses a function or a variable of the entry file.
    is_entry_used: bool,
    prompt: increments::Prompt,
    /// Kept only to answer an editor's question.
    notes: Option<inspect::Notes>,

    variables: Table<VariableId, variables::VariableInfo>,
    top_variables: HashMap<VariableId, top_level::TopVariable<'a>>,
    functions: HashMap<FunctionId, signatures::FunctionInfo<'a>>,
    records: HashMap<RecordId, records::RecordInfo<'a>>,
    aliases: Vec<aliases::AliasInfo<'a>>,
    /// The declarations at top level with their units, by path and line.
    items: Vec<(usize, Item)>,
    /// Records whose fields nothing has needed yet.
    unresolved_records: Vec<RecordId>,
    /// Constraints that can be tested only once all records are known.
    bounds: Vec<written_types::Bound>,
    instantiations: Vec<cycles::Instantiation>,
    /// The words of statements that did not parse, any of which they may have declared.
    broken_words: HashSet<&'a str>,
    /// The variables that an index in the path of some narrowed place names.
    index_variables: HashSet<flow::Part>,

    // Some code is checked more than once. These keep that from multiplying with its nesting.
    nested_functions: HashMap<Span, FunctionId>,
    implicit_functions: HashSet<Span>,
    lost_in_loop: HashMap<Span, Vec<flow::Key>>,
}

/// One source file.
struct Unit<'a> {
    source: &'a Source,
    tree: &'a ast::File,
    file: FileId,
    module: modules::ModuleId,
    private: HashMap<Name, Item>,
    /// Modules and single members, under each of their dotted names.
    included: HashMap<Name, Item>,
    /// The spans of the items in `included` that some name has been found through.
    used_includes: RefCell<HashSet<Span>>,
}

/// How far the checker is with something that it works out on demand.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Progress {
    Waiting,
    Underway,
    Done,
}

impl<'a> Checker<'a> {
    fn new(
        package: &'a Package,
        trees: &'a [ast::File],
        catalog: &'a mut Catalog,
        libraries: &'a mut Libraries,
    ) -> Self {
        let mut modules = modules::Modules::default();
        let units = std::iter::zip(&package.sources, trees)
            .map(|(source, tree)| Unit {
                source,
                tree,
                file: catalog.files.push(dgm_format::File {
                    package: package.name.clone(),
                    path: source.path().into(),
                    doc: items::doc_text(tree.module().and_then(|line| line.doc.as_ref())),
                }),
                module: modules.declare(&tree.module().map(|line| line.path.to_string()).unwrap_or_default()),
                private: HashMap::default(),
                included: HashMap::default(),
                used_includes: RefCell::default(),
            })
            .collect();
        Self {
            package,
            catalog,
            libraries,
            units,
            modules,
            program: Program::default(),
            diagnostics: Vec::new(),
            here: Context::new(0),
            depth: 0,
            retries: 0,
            hopeless_literals: HashSet::default(),
            widened: HashMap::default(),
            containers: 0,
            is_entry_used: false,
            prompt: increments::Prompt::default(),
            notes: None,
            variables: Table::default(),
            top_variables: HashMap::default(),
            functions: HashMap::default(),
            records: HashMap::default(),
            aliases: Vec::new(),
            items: Vec::new(),
            unresolved_records: Vec::new(),
            bounds: Vec::new(),
            instantiations: Vec::new(),
            broken_words: HashSet::default(),
            index_variables: HashSet::default(),
            nested_functions: HashMap::default(),
            implicit_functions: HashSet::default(),
            lost_in_loop: HashMap::default(),
        }
    }

    fn finish(mut self) -> (Program, Vec<Diagnostic>) {
        self.check_bounds();
        self.check_function_growth();
        self.check_exports();
        self.finish_top_level();
        if self.package.purpose == Purpose::Run {
            self.warn_of_idle_main();
        }
        if self.package.lints {
            self.program.lints = self.lints();
        }
        self.diagnostics.append(&mut self.here.diagnostics);
        (self.program, self.diagnostics)
    }

    fn unit(&self) -> &Unit<'a> {
        &self.units[self.here.unit]
    }

    /// Says nothing of a piece of a broken line, which has its syntax error.
    fn report(&mut self, diagnostic: Diagnostic) {
        if !self.units.get(self.here.unit).is_some_and(|unit| unit.tree.is_cut_short(diagnostic.span())) {
            self.here.diagnostics.push(diagnostic);
        }
    }

    /// A type in backticks.
    fn show(&self, ty: TypeId) -> String {
        format!("`{}`", self.catalog.type_text(ty))
    }

    /// The source text of a span in the current file, or `…` if it is too long for a message.
    fn excerpt(&self, span: Span) -> &'a str {
        let text = self.unit().source.slice(span);
        if text.len() > 40 || text.contains('\n') { "…" } else { text }
    }

    /// An expression in the current file, for a help to build on.
    fn quote(&self, span: Span) -> Excerpt<'a> {
        Excerpt { source: self.unit().source, span }
    }

    fn ty(&self, ty: TypeId) -> &Type {
        &self.catalog.types[ty]
    }
}

/// `1 argument`, `2 arguments`
fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `a`, `a and b`, `a, b and c`; a long list is cut short.
fn listed(mut items: Vec<String>) -> String {
    const SHOWN: usize = 8;
    if items.len() > SHOWN + 1 {
        let more = items.split_off(SHOWN).len();
        items.push(format!("{more} more"));
    }
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} and {last}", items.join(", ")),
        last => last.unwrap_or_default(),
    }
}
