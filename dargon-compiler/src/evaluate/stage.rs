//! Takes the `$`s of a program in the order in which they need each other, and hands each to the evaluator.

use std::cmp::Reverse;

use dgm_format::{
    Access, Catalog, ConstantId, Declarations, FunctionId, GlobalId, GlobalKind, Item, Module, Package, Role,
    Starts, Type, TypeId, components,
};
use foldhash::{HashMap, HashSet};

use super::lift::Lifter;
use super::report::{self, Refusal};
use super::slice::Root;
use super::{Evaluator, Failure};
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Source};
use crate::typed::{Body, Evaluation, Node, Program, Stmt, StmtKind, Storage};

/// The statement that starts a top-level variable.
struct Start<'a> {
    body: &'a Body,
    root: Root<'a>,
    /// Its turn when the program runs.
    turn: (usize, u32),
}

pub(super) struct Stage<'a> {
    sources: HashMap<FileId, &'a Source>,
    package: &'a mut Package,
    catalog: &'a mut Catalog,
    lifter: Lifter<'a>,
    starts: HashMap<GlobalId, Start<'a>>,
    /// The function that gives a pending or a top-level constant its value.
    makers: HashMap<Item, FunctionId>,
    needs: HashMap<Item, Vec<Item>>,
    /// What cannot be had, and why, unless that has been reported.
    failed: HashMap<Item, Option<Refusal>>,
    /// What is ready for the evaluator, and has not been sent to it.
    unsent: Vec<Item>,
}

impl<'a> Stage<'a> {
    pub fn new(
        programs: &'a [Program],
        sources: &'a [Source],
        package: &'a mut Package,
        catalog: &'a mut Catalog,
    ) -> Self {
        let sources = sources.iter().map(|source| (source.id(), source)).collect();
        let (starts, (lifter, makers, needs, failed, unsent)) =
            (starts(programs, catalog), Default::default());
        Self { sources, package, catalog, lifter, starts, makers, needs, failed, unsent }
    }

    pub fn run(
        mut self,
        evaluations: &[(&Evaluation, &'a Body)],
        evaluator: &mut dyn Evaluator,
    ) -> Vec<Diagnostic> {
        let (mut places, mut roots, mut errors) = (HashMap::default(), Vec::new(), Vec::new());
        for &(&Evaluation { function, constant, span }, body) in evaluations {
            let item = Item::Constant(constant);
            self.add_maker(item, body, Root::Function(function));
            places.insert(item, (span, constant));
            roots.push(item);
        }
        // Those that do not need each other then come in the order of the text.
        roots.sort_by_key(|root| Reverse(places[root]));
        for component in components(&roots, |item| self.explore(item)) {
            let needs = component.iter().flat_map(|item| self.needs[item].iter().chain([item]));
            let cause = needs.filter_map(|item| self.failed.get(item)).max_by_key(|it| it.is_some()).cloned();
            let Some(&(span, constant)) = component.iter().filter_map(|item| places.get(item)).min() else {
                match cause {
                    Some(cause) => {
                        self.failed.extend(component.into_iter().map(|item| (item, cause.clone())))
                    }
                    None => self.unsent.extend(component),
                }
                continue;
            };
            match cause {
                Some(cause) => errors.extend(cause.map(|refusal| refusal.explain(span))),
                None if component.len() > 1 => errors.push(report::cycle(span, &component, self.catalog)),
                None => {
                    let Err(failure) = self.work_out(constant, evaluator) else { continue };
                    errors.push(failure.explain(span, &self.package.name, &self.sources));
                    if failure.is_final {
                        break;
                    }
                }
            }
            self.failed.extend(component.into_iter().map(|item| (item, None)));
        }
        errors
    }

    fn is_own(&self, item: Item) -> bool {
        self.catalog.header(item).is_none_or(|header| header.symbol.package == self.package.name)
    }

    /// What an item needs. The evaluator has the other packages already.
    fn explore(&mut self, item: Item) -> Vec<Item> {
        if let Item::Global(id) = item
            && self.catalog.globals[id].kind == GlobalKind::Const
            && let Some(&Start { body, root, .. }) = self.starts.get(&id)
        {
            self.add_maker(item, body, root);
        }
        let mut needs = if self.is_own(item) { self.catalog.mentions(item) } else { Vec::new() };
        needs.extend(self.makers.get(&item).map(|&maker| Item::Function(maker)));
        self.needs.insert(item, needs.clone());
        needs
    }

    fn add_maker(&mut self, item: Item, body: &'a Body, root: Root<'a>) {
        match self.lifter.lift(body, root, self.catalog, &self.sources) {
            Ok(maker) => _ = self.makers.insert(item, maker),
            Err(refusal) => _ = self.failed.insert(item, Some(refusal)),
        }
    }

    fn work_out(&mut self, constant: ConstantId, evaluator: &mut dyn Evaluator) -> Result<(), Failure> {
        self.pin_owners(self.catalog.constant(constant).ty)?;
        let function = self.catalog.functions[self.makers[&Item::Constant(constant)]].header.symbol.clone();
        let value = evaluator.evaluate(&self.next_piece(), &function, self.catalog)?;
        self.catalog.fill_in(constant, value);
        Ok(())
    }

    /// Pins each other package whose private fields a value of this type can hold.
    fn pin_owners(&mut self, ty: TypeId) -> Result<(), Failure> {
        let (mut pending, mut seen) = (vec![ty], HashSet::default());
        while let Some(next) = pending.pop() {
            pending.extend(self.catalog.stored_parts(next).into_iter().filter(|&part| seen.insert(part)));
            let Type::Record(id, _) = self.catalog.types[next] else { continue };
            let record = &self.catalog.records[id];
            let symbol = &record.header.symbol;
            if !self.is_own(Item::Record(id))
                && record.fields.iter().any(|field| field.access == Access::Private)
                && !self.catalog.pin(self.package, &symbol.package)
            {
                return Err(Failure::new(format!(
                    "the private fields of `{symbol}` cannot be stored, since `{}` has no version",
                    symbol.package
                )));
            }
        }
        Ok(())
    }

    fn next_piece(&mut self) -> Module {
        let (mut own, mut initialisers) = (Declarations::default(), Vec::new());
        for item in std::mem::take(&mut self.unsent).into_iter().filter(|&item| self.is_own(item)) {
            match item {
                Item::Record(id) => own.records.push(id),
                Item::Enum(id) => own.enums.push(id),
                Item::Function(id) => own.functions.push(id),
                Item::Global(id) => {
                    own.globals.push(id);
                    initialisers.extend(self.makers.get(&item).map(|&maker| (self.starts[&id].turn, maker)));
                }
                Item::Type(_) | Item::Constant(_) => {}
            }
        }
        initialisers.sort_unstable();
        let initialisers = initialisers.into_iter().map(|(_, maker)| maker).collect();
        Module::extract(
            self.catalog,
            self.package.clone(),
            &own,
            &Starts { initialisers, ..Starts::default() },
        )
    }
}

fn starts<'a>(programs: &'a [Program], catalog: &Catalog) -> HashMap<GlobalId, Start<'a>> {
    let order = programs.iter().flat_map(|program| program.initialisers.iter().chain(&program.entry));
    let (turns, mut starts): (HashMap<_, _>, _) = (order.zip(0..).collect(), HashMap::default());
    for body in programs.iter().flat_map(|program| &program.bodies) {
        for function in body.functions.iter().filter(|it| catalog.functions[it.id].role == Role::TopLevel) {
            for node in function.body.iter().flat_map(|statement| Node::Stmt(statement).descendants()) {
                if let Node::Stmt(statement @ Stmt { kind: StmtKind::Let(id, _), span }) = node
                    && let Storage::Global(global) = body.variables[*id].storage
                {
                    let turn = (turns.get(&function.id).copied().unwrap_or(usize::MAX), span.start);
                    starts
                        .insert(global, Start { body, root: Root::Statement(function.id, statement), turn });
                }
            }
        }
    }
    starts
}
