//! `sqlite.query(db, "… {name}")`, in which a value can become a part of the statement.

use dgm_format::{Catalog, Function, Instruction};
use foldhash::{HashMap, HashSet};

use crate::diagnostic::{Diagnostic, Kind};
use crate::libraries::STD;
use crate::source::Span;
use crate::typed::{Argument, Body, Expr, ExprKind, Node, Program, Stmt, StmtKind, VariableId};

/// How many variables are followed back from a call.
const MAX_DEPTH: usize = 32;

pub(crate) fn built_sql(program: &Program, catalog: &Catalog) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    if !catalog.functions.iter().any(|(_, function)| is_of_sqlite(function)) {
        return found;
    }
    for body in &program.bodies {
        let mut tracer = None;
        for node in body.nodes() {
            if let Node::Expr(Expr { kind: ExprKind::Call(callee, arguments), .. }) = node
                && let function = &catalog.functions[callee.function]
                && is_of_sqlite(function)
                && let Some(at) = function.params.iter().position(|param| param.name == "sql")
                && let Argument::Value(sql) = &arguments[at]
                && let Origin::Built(part) =
                    tracer.get_or_insert_with(|| Tracer::new(body, catalog)).origin(sql, 0)
            {
                found.push(warning(sql.span, part));
            }
        }
    }
    found
}

fn is_of_sqlite(function: &Function) -> bool {
    function.header.symbol.module == "sqlite" && function.header.symbol.package == STD
}

fn warning(sql: Span, part: Span) -> Diagnostic {
    Diagnostic::new(Kind::BuiltSql, sql, "this SQL is built from a value, which could change what it does")
        .also(part, "this is not a constant")
        .help("write `?` there and pass the value as a parameter; for the name of a table or a column, use `sqlite.quoteName`")
}

/// Where a value comes from.
#[derive(Clone, Copy)]
enum Origin {
    /// The program's own text.
    Constants,
    /// A parameter or a call, which may well give a whole statement.
    Elsewhere,
    /// Text with this part in it, which is from elsewhere.
    Built(Span),
}

impl Origin {
    /// The more suspect.
    fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::Built(_), _) | (_, Self::Constants) => self,
            _ => other,
        }
    }
}

/// What a variable is given.
#[derive(Clone, Copy)]
enum Source<'t> {
    Whole(&'t Expr),
    Appended(&'t Expr),
    Unseen,
}

struct Tracer<'t> {
    catalog: &'t Catalog,
    /// Of the variables that have not been traced yet.
    sources: HashMap<VariableId, Vec<Source<'t>>>,
    traced: HashMap<VariableId, Origin>,
}

impl<'t> Tracer<'t> {
    fn new(body: &'t Body, catalog: &'t Catalog) -> Self {
        let (mut sources, mut started) = (HashMap::<_, Vec<_>>::default(), HashSet::default());
        let mut add = |variable, source| sources.entry(variable).or_default().push(source);
        for node in body.nodes() {
            match node {
                Node::Stmt(Stmt { kind, .. }) => match kind {
                    StmtKind::Let(variable, value) => {
                        started.insert(*variable);
                        add(*variable, Source::Whole(value));
                    }
                    StmtKind::Assign(place, value) => add(place.root, Source::Whole(value)),
                    StmtKind::Update(place, _, value) => add(place.root, Source::Appended(value)),
                    StmtKind::Bind(_, place) => add(place.root, Source::Unseen),
                    _ => {}
                },
                Node::Expr(Expr {
                    kind: ExprKind::Call(_, arguments) | ExprKind::Invoke(_, arguments),
                    ..
                }) => {
                    for argument in arguments {
                        if let Argument::Place(place) = argument {
                            add(place.root, Source::Unseen);
                        }
                    }
                }
                _ => {}
            }
        }
        // A parameter has a value before any that is assigned to it.
        for (_, all) in sources.iter_mut().filter(|(variable, _)| !started.contains(*variable)) {
            all.push(Source::Unseen);
        }
        Self { catalog, sources, traced: HashMap::default() }
    }

    fn origin(&mut self, value: &Expr, depth: usize) -> Origin {
        match &value.kind {
            ExprKind::Constant(_) | ExprKind::Jump(_) => Origin::Constants,
            ExprKind::Variable(variable) => self.variable(*variable, depth + 1),
            ExprKind::Apply(Instruction::Concat(_) | Instruction::Add, parts) => {
                parts.iter().fold(Origin::Constants, |all, part| all.or(self.part(part, depth)))
            }
            ExprKind::Format(inner, _) | ExprKind::Sequence(_, inner) => self.origin(inner, depth),
            ExprKind::If(branches, last) => {
                let arms = branches.iter().map(|branch| &branch.1).chain([&**last]);
                arms.fold(Origin::Constants, |all, arm| all.or(self.origin(arm, depth)))
            }
            ExprKind::Call(callee, _)
                if let function = &self.catalog.functions[callee.function]
                    && is_of_sqlite(function)
                    && function.header.symbol.name == "quoteName" =>
            {
                Origin::Constants
            }
            _ => Origin::Elsewhere,
        }
    }

    /// That of the text which has this in it.
    fn part(&mut self, part: &Expr, depth: usize) -> Origin {
        match self.origin(part, depth) {
            Origin::Elsewhere => Origin::Built(part.span),
            origin => origin,
        }
    }

    fn variable(&mut self, variable: VariableId, depth: usize) -> Origin {
        let Some(sources) = self.sources.remove(&variable).filter(|_| depth <= MAX_DEPTH) else {
            return self.traced.get(&variable).copied().unwrap_or(Origin::Elsewhere);
        };
        // In `sql = sql + "…"` it adds nothing to itself.
        self.traced.insert(variable, Origin::Constants);
        let origin = sources.into_iter().fold(Origin::Constants, |all, source| {
            all.or(match source {
                Source::Whole(value) => self.origin(value, depth),
                Source::Appended(value) => self.part(value, depth),
                Source::Unseen => Origin::Elsewhere,
            })
        });
        self.traced.insert(variable, origin);
        origin
    }
}
