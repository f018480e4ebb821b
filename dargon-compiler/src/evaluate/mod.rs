//! Compile-time evaluation: gives each `$` of an emitted program its value.
//!
//! The checker has left a function and a pending constant for each. They are taken in the order in which they need
//! each other, and an [`Evaluator`] gets each function in a small module, with whatever else of the package it needs
//! and has not had yet. The result replaces the pending constant in the catalog, so no code is emitted again.

mod lift;
mod report;
mod slice;
mod stage;

use dgm_format::{Body, Catalog, ConstantId, FunctionId, GlobalKind, Module, Package, Symbol};
use foldhash::HashMap;

use self::lift::Lifter;
pub use self::report::{Failure, TraceLine};
use self::slice::Root;
use self::stage::Stage;
use crate::diagnostic::Diagnostic;
use crate::source::Source;
use crate::typed::{self, Evaluation, Node, Program, Stmt, StmtKind, Storage};

/// Runs code for the compiler. One serves one compilation, and has that package's dependencies.
pub trait Evaluator {
    /// Loads `piece`, which imports from the earlier ones, and calls a function of one of them. Before that, it
    /// runs those initialisers of any module that the function needs. The result is added to `catalog`.
    fn evaluate(
        &mut self,
        piece: &Module,
        function: &Symbol,
        catalog: &mut Catalog,
    ) -> Result<ConstantId, Failure>;
}

/// What is wrong with each `$` by itself, which shows without running anything.
pub(crate) fn check(program: &Program, catalog: &Catalog) -> Vec<Diagnostic> {
    let mut lifter = Lifter::default();
    let refusal = |(evaluation, body): (&Evaluation, _)| {
        let slice = lifter.index(body).slice(Root::Function(evaluation.function), catalog);
        slice.err().map(|refusal| refusal.explain(evaluation.span))
    };
    evaluations(program).into_iter().filter_map(refusal).collect()
}

/// Evaluates each `$` of the last program, which has passed [`check`] and has been emitted. The programs before
/// it are earlier entries at the prompt. `package` comes to pin the packages whose private fields a result holds.
/// Without an evaluator the constants stay pending.
pub(crate) fn evaluate(
    programs: &[Program],
    sources: &[Source],
    package: &mut Package,
    catalog: &mut Catalog,
    evaluator: Option<&mut dyn Evaluator>,
) -> Vec<Diagnostic> {
    let Some(program) = programs.last().filter(|it| !it.evaluations.is_empty()) else { return Vec::new() };
    let before = catalog.functions.len();
    let run =
        |evaluator| Stage::new(programs, sources, package, catalog).run(&evaluations(program), evaluator);
    let errors = evaluator.map(run);
    let copies = Vec::from_iter(catalog.functions.since(before).map(|(id, _)| id));
    for id in copies.into_iter().chain(compile_time_functions(program)) {
        catalog.functions[id].body = Body::Absent;
    }
    errors.unwrap_or_default()
}

/// Drops all of a program that no `$` of a later one can need, which leaves the code that starts constants.
pub(crate) fn keep_declarations(program: &mut Program, catalog: &Catalog) {
    program.bodies.retain(|body| {
        body.nodes().any(|node| match node {
            Node::Stmt(Stmt { kind: StmtKind::Let(id, _), .. }) => {
                matches!(body.variables[*id].storage, Storage::Global(id) if catalog.globals[id].kind == GlobalKind::Const)
            }
            _ => false,
        })
    });
}

/// Those whose code the program keeps, each with its body.
fn evaluations(program: &Program) -> Vec<(&Evaluation, &typed::Body)> {
    if program.evaluations.is_empty() {
        return Vec::new();
    }
    let functions = program.bodies.iter().flat_map(|body| body.functions.iter().map(move |it| (it.id, body)));
    let bodies: HashMap<_, _> = functions.collect();
    program.evaluations.iter().filter_map(|it| Some((it, *bodies.get(&it.function)?))).collect()
}

/// The function of each `$`, and those that are written in it.
fn compile_time_functions(program: &Program) -> Vec<FunctionId> {
    let mut children = HashMap::<_, Vec<_>>::default();
    program.functions().for_each(|function| children.entry(function.parent).or_default().push(function.id));
    let (mut found, mut next) = (Vec::from_iter(program.evaluations.iter().map(|it| it.function)), 0);
    while let Some(&id) = found.get(next) {
        found.extend(children.remove(&Some(id)).unwrap_or_default());
        next += 1;
    }
    found
}
