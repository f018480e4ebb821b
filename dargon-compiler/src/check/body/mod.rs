//! The checker for one body: a function, an initialiser, a test or the entry file's statements. A signature
//! or a record's fields get one too, since a type can hold an expression.
//!
//! It knows the names, the flow and the inference variables of that code alone. About anything at top level it
//! asks the [`PackageScope`], and all that it finds out goes into its [`CheckedBody`].

mod adapters;
mod advice;
mod assignments;
mod bindings;
mod builtins;
mod bytecode;
mod calls;
mod casts;
mod checkpoint;
mod closures;
mod comparisons;
mod conditions;
mod constants;
mod conversions;
mod coverage;
mod declarations;
mod escapes;
mod evaluated;
mod expressions;
mod externs;
mod flow;
mod functions;
mod generators;
mod infer;
mod labels;
mod literals;
mod local_types;
mod loops;
mod matrix;
mod members;
mod mismatches;
mod missing_arms;
mod names;
mod narrowing;
mod notes;
mod operators;
mod patterns;
mod piped;
mod points;
mod postfix;
mod prompt;
mod records;
mod returns;
mod scopes;
mod shifts;
mod signatures;
mod statements;
mod strings;
mod top_level;
mod tuple_patterns;
mod tuples;
mod unit;
mod unpacking;
mod value;
mod variables;
mod when;
mod written_types;

use dgm_format::{Catalog, Role, Type, TypeId, TypeParam};

use self::checkpoint::Trial;
use self::functions::Frame;
use self::infer::deferred::Deferred;
use self::infer::variables::Inference;
use self::scopes::Scopes;
use self::value::Value;
use self::variables::Variables;
use super::effects::{CheckedBody, Effect};
use super::messages::show;
use super::meter::Meter;
use super::package::PackageScope;
use crate::diagnostic::Diagnostic;
use crate::excerpt::Excerpt;
use crate::source::{Source, Span};

pub(super) use self::flow::Flow;
pub(super) use self::unpacking::names_nothing;

pub(super) struct BodyChecker<'b, 'a> {
    package: &'b mut PackageScope<'a>,
    /// Types, constants and nested declarations are added to it. Nothing that is in it is changed.
    catalog: &'b mut Catalog,
    unit: usize,

    scopes: Scopes<'a>,
    variables: Variables,
    type_params: Vec<TypeParam>,
    /// How many resizable arrays and maps are around the type being resolved.
    containers: usize,

    frame: Frame,
    /// The first is top-level code, whatever else is being checked.
    outer_frames: Vec<Frame>,
    flow: Flow,
    trial: Trial,

    inference: Inference,
    deferred: Vec<Deferred>,

    out: CheckedBody,
}

impl<'b, 'a> BodyChecker<'b, 'a> {
    /// Does some work at the top level of a file.
    pub fn run<T>(
        package: &'b mut PackageScope<'a>,
        catalog: &'b mut Catalog,
        unit: usize,
        work: impl FnOnce(&mut Self) -> T,
    ) -> (T, CheckedBody) {
        let mut checker = Self {
            package,
            catalog,
            unit,
            scopes: Scopes::default(),
            variables: Variables::default(),
            type_params: Vec::new(),
            containers: 0,
            frame: Frame::new(None, Role::TopLevel, TypeId::VOID),
            outer_frames: Vec::new(),
            flow: Flow::default(),
            trial: Trial::default(),
            inference: Inference::default(),
            deferred: Vec::new(),
            out: CheckedBody::default(),
        };
        let answer = work(&mut checker);
        checker.write_back();
        checker.solve_variables();
        (checker.out.code.variables, checker.out.infos) = checker.variables.finish();
        (answer, checker.out)
    }

    /// For the package to record what it learns between the steps of a body that it drives.
    pub fn package(&mut self) -> &mut PackageScope<'a> {
        self.package
    }

    /// Does work that goes `levels` deeper, or reports that it would go too deep.
    fn deeper<T>(&mut self, levels: usize, span: Span, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.meter()
            .deeper(levels, span, || work(self))
            .map_err(|error| self.out.diagnostics.push(*error))
            .ok()
    }

    fn meter(&self) -> &'a Meter {
        self.package.meter()
    }

    fn effect(&mut self, effect: Effect) {
        self.out.effects.push(effect);
    }

    /// Says nothing of a piece of a broken line, which has its syntax error.
    fn report(&mut self, diagnostic: Diagnostic) {
        if !self.package.tree(self.unit).is_cut_short(diagnostic.span()) {
            self.out.diagnostics.push(diagnostic);
        }
    }

    /// Whether there is an error after the first so many diagnostics.
    fn has_failed_since(&self, reported: usize) -> bool {
        self.out.diagnostics[reported..].iter().any(Diagnostic::is_error)
    }

    fn fail(&mut self, error: Diagnostic) -> Value {
        let span = error.span();
        self.report(error);
        Value::unknown(span)
    }

    fn bad_type(&mut self, error: Diagnostic) -> TypeId {
        self.report(error);
        TypeId::UNKNOWN
    }

    fn source(&self) -> &'a Source {
        self.package.source(self.unit)
    }

    /// A type in backticks.
    fn show(&self, ty: TypeId) -> String {
        show(self.catalog, ty)
    }

    /// The source text of a span in the current file, or `…` if it is too long for a message.
    fn excerpt(&self, span: Span) -> &'a str {
        let text = self.source().slice(span);
        if text.len() > 40 || text.contains('\n') { "…" } else { text }
    }

    /// An expression in the current file, for a help to build on.
    fn quote(&self, span: Span) -> Excerpt<'a> {
        Excerpt { source: self.source(), span }
    }

    fn ty(&self, ty: TypeId) -> &Type {
        &self.catalog.types[ty]
    }
}
