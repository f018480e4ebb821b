//! A task has only copies of the variables around it, so a write to one would be lost. This refuses the writes that
//! show in the source. The VM faults on the others.

use dgm_format::{Catalog, FunctionId, Literal, Type};
use foldhash::{HashMap, HashSet};

use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::typed::{
    Argument, Body, Expr, ExprKind, Function, Node, Program, StmtKind, Storage, VariableId, VariableKind,
};

/// The standard functions that run a function as a task, each with the position of that parameter.
const STARTERS: [(&str, &str, usize); 5] = [
    ("tasks", "map", 1),
    ("tasks", "forEach", 1),
    ("tasks", "start", 0),
    ("http", "serve", 1),
    ("net", "serve", 1),
];

pub(crate) fn check(program: &Program, catalog: &Catalog) -> Vec<Diagnostic> {
    let starters: HashMap<_, _> =
        catalog.functions.iter().filter_map(|(id, _)| starter(catalog, id)).collect();
    if starters.is_empty() {
        return Vec::new();
    }
    let index = Index::new(program, catalog);
    let (mut errors, mut checked) = (Vec::new(), HashSet::default());
    for body in &program.bodies {
        for node in body.nodes() {
            if let Node::Expr(Expr { kind: ExprKind::Call(callee, arguments), span, .. }) = node
                && let Some(Argument::Value(task)) =
                    starters.get(&callee.function).and_then(|&at| arguments.get(at))
            {
                for root in index.functions_in(body, task).into_iter().filter(|&root| checked.insert(root)) {
                    errors.extend(index.writes_of(root, *span));
                }
            }
        }
    }
    errors
}

fn starter(catalog: &Catalog, id: FunctionId) -> Option<(FunctionId, usize)> {
    let symbol = Some(&catalog.functions[id].header.symbol).filter(|symbol| symbol.package == "std")?;
    STARTERS
        .iter()
        .find(|known| symbol.module == known.0 && symbol.name == known.1)
        .map(|known| (id, known.2))
}

/// A variable, as every body that names it knows it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Identity {
    Local(FunctionId, VariableId),
    Global(dgm_format::GlobalId),
}

fn identity(body: &Body, variable: VariableId) -> Identity {
    match body.variables[variable].storage {
        Storage::Local(owner) => Identity::Local(owner, variable),
        Storage::Global(global) => Identity::Global(global),
    }
}

struct Index<'p> {
    catalog: &'p Catalog,
    functions: HashMap<FunctionId, (&'p Body, &'p Function)>,
    /// The values of the constants that are functions.
    constants: HashMap<Identity, (&'p Body, &'p Expr)>,
}

impl<'p> Index<'p> {
    fn new(program: &'p Program, catalog: &'p Catalog) -> Self {
        let (mut functions, mut constants) = (HashMap::default(), HashMap::default());
        for body in &program.bodies {
            functions.extend(body.functions.iter().map(|function| (function.id, (body, function))));
            for node in body.nodes() {
                if let Node::Stmt(statement) = node
                    && let StmtKind::Let(variable, value) = &statement.kind
                    && body.variables[*variable].kind == VariableKind::Const
                    && matches!(catalog.types[value.ty], Type::Fun(_))
                {
                    constants.insert(identity(body, *variable), (body, value));
                }
            }
        }
        Self { catalog, functions, constants }
    }

    /// The functions that an expression is written to be.
    fn functions_in(&self, body: &'p Body, value: &'p Expr) -> Vec<FunctionId> {
        let (mut found, mut pending, mut seen) = (Vec::new(), vec![(body, value)], HashSet::default());
        while let Some((body, value)) = pending.pop() {
            match &value.kind {
                ExprKind::Closure(callee) => found.push(callee.function),
                &ExprKind::Constant(id)
                    if let Literal::Function(function) = self.catalog.constant(id).literal =>
                {
                    found.push(function);
                }
                &ExprKind::Variable(id) if seen.insert(identity(body, id)) => {
                    pending.extend(self.constants.get(&identity(body, id)));
                }
                ExprKind::Sequence(_, last) => pending.push((body, last)),
                ExprKind::If(branches, last) => {
                    pending.extend(
                        branches.iter().map(|branch| &branch.1).chain([&**last]).map(|it| (body, it)),
                    );
                }
                _ => {}
            }
        }
        found
    }

    /// What an expression calls: by name, through a constant, or as a callback of the standard library.
    fn callees(&self, body: &'p Body, expr: &'p Expr) -> Vec<FunctionId> {
        match &expr.kind {
            ExprKind::Invoke(function, _) => self.functions_in(body, function),
            ExprKind::Call(callee, arguments) => {
                let (function, mut found) = (&self.catalog.functions[callee.function], vec![callee.function]);
                let symbol = &function.header.symbol;
                // A `Local`'s function is only kept, and may come to run in the main program.
                let calls_back = symbol.package == "std" && symbol.name != "local";
                for (param, argument) in function.params.iter().zip(arguments).filter(|_| calls_back) {
                    if let (Type::Fun(_), Argument::Value(callback)) =
                        (&self.catalog.types[param.ty], argument)
                    {
                        found.extend(self.functions_in(body, callback));
                    }
                }
                found
            }
            _ => Vec::new(),
        }
    }

    /// `start` is the call that makes a task of `root`.
    fn writes_of(&self, root: FunctionId, start: Span) -> Vec<Diagnostic> {
        let (mut pending, mut reached, mut places) = (vec![root], HashSet::from_iter([root]), Vec::new());
        while let Some(id) = pending.pop() {
            let Some(&(body, function)) = self.functions.get(&id) else { continue };
            for node in function.body.iter().flat_map(|statement| Node::Stmt(statement).descendants()) {
                match node {
                    Node::Place(place) => places.push((id, &body.variables[place.root], place.span)),
                    Node::Expr(expr) => {
                        pending.extend(self.callees(body, expr).into_iter().filter(|&it| reached.insert(it)))
                    }
                    Node::Stmt(_) => {}
                }
            }
        }
        // A variable of a function that the task calls may be the task's own.
        places.retain(|&(writer, variable, _)| match variable.storage {
            Storage::Global(_) => true,
            Storage::Local(owner) => !reached.contains(&owner) || writer == root && owner != root,
        });
        let error = |(writer, variable, span): (FunctionId, &crate::typed::Variable, Span)| {
            let message = format!("a task cannot change `{}`, since it has only a copy", variable.name);
            let error = Diagnostic::new(Kind::TaskWrite, span, message)
                .label("the change would be lost")
                .help("give the new value as the task's result, or send it through a channel");
            let is_within = span.file == start.file && (start.start..start.end).contains(&span.start);
            if writer == root && is_within { error } else { error.also(start, "this runs it in a task") }
        };
        places.into_iter().map(error).collect()
    }
}
