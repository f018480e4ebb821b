//! Makes up well-typed programs: first some types, then globals, functions and top-level code.

mod expressions;
mod literals;
mod places;
mod statements;
mod types;

use std::rc::Rc;

use fastrand::Rng;

use crate::evaluate::{Prediction, predict, rehearse};
use crate::program::{
    Block, Expression, Function, Mode, Operation, Program, Signature, StatementKind, Tamed, Variable,
};
use crate::render::render;
use crate::types::{Constraint, INT, Type};

/// The source of a program that ends soon, most often with a fault, and what it should do.
pub fn suitable_program(seed: u64) -> (String, Prediction) {
    let mut rng = Rng::with_seed(seed);
    loop {
        let program = Generator::new(rng.fork()).program();
        let Some(tamed) = tame(&program) else { continue };
        if let Some(node) = pick_fault(&tamed, &mut rng).filter(|_| rng.usize(..4) > 0) {
            node.set(false);
        }
        let source = render(&program);
        if let Some(prediction) = predict(&program) {
            return (source, prediction);
        }
    }
}

/// Taming a node changes what follows, so it takes several rehearsals until one goes well.
fn tame(program: &Program) -> Option<Vec<(Tamed, String)>> {
    let mut tamed = Vec::new();
    for _ in 0..6 {
        let more = rehearse(program)?;
        if more.is_empty() {
            break;
        }
        tamed.extend(more);
    }
    Some(tamed)
}

/// Gives rare kinds of fault the chance of common ones, and prefers those that come late.
fn pick_fault<'a>(tamed: &'a [(Tamed, String)], rng: &mut Rng) -> Option<&'a Tamed> {
    let kind = |message: &'a str| message.split(|c: char| !c.is_alphabetic() && c != ' ').next();
    let mut kinds: Vec<_> = tamed.iter().map(|(_, message)| kind(message)).collect();
    kinds.sort_unstable();
    kinds.dedup();
    let wanted = rng.choice(kinds)?;
    let nodes: Vec<_> = tamed.iter().filter(|(_, message)| kind(message) == wanted).collect();
    Some(&nodes[rng.usize(..nodes.len()).max(rng.usize(..nodes.len()))].0)
}

struct Generator {
    rng: Rng,
    /// The few that this program uses, so that its variables fit each other.
    types: Vec<Type>,
    records: Vec<Type>,
    /// The top-level functions so far, and whether each calls itself.
    functions: Vec<(Signature, bool)>,
    scope: Scope,
    names_used: usize,
}

#[derive(Clone, Default)]
struct Scope {
    variables: Vec<Variable>,
    /// Counters of loops, each with the sequence that it runs along.
    cursors: Vec<(Variable, Variable)>,
    generic: Option<Constraint>,
    /// In a recursive function, its signature, whose first parameter counts down.
    recursion: Option<Signature>,
    /// `None` where the code cannot return.
    result: Option<Type>,
    in_loop: bool,
    depth: usize,
}

impl Generator {
    fn new(rng: Rng) -> Generator {
        let (types, records, functions, scope) = Default::default();
        Generator { rng, types, records, functions, scope, names_used: 0 }
    }

    fn program(mut self) -> Program {
        self.choose_types();
        let globals: Block = (0..self.rng.usize(2..6)).map(|_| self.global().into()).collect();
        let functions = (0..self.rng.usize(3..8)).map(|_| self.top_level_function()).collect();
        let mut main = self.statements(5);
        for index in 0..self.functions.len() {
            let call = self.call_of_any_type(index);
            main.extend(call.map(|call| StatementKind::Print(call).into()));
            main.extend(self.statements(1));
        }
        main.extend(self.prints(0));
        Program { records: self.records, globals, functions, main }
    }

    fn global(&mut self) -> StatementKind {
        let ty = self.data_type();
        let value = self.literal(&ty);
        StatementKind::Declare(self.declare(&ty, Mode::Var), value)
    }

    fn top_level_function(&mut self) -> Rc<Function> {
        let globals = self.scope.clone();
        let constraints = [Constraint::Any, Constraint::Number, Constraint::Integer];
        self.scope.generic = self.rng.choice(constraints).filter(|_| self.one_in(3));
        let recurses = self.one_in(4);
        let mut parameters = Vec::from_iter(recurses.then(|| self.declare(&INT, Mode::Countdown)));
        if let Some(constraint) = self.scope.generic {
            parameters.push(self.declare(&Type::Parameter(constraint), Mode::Const));
        }
        for _ in 0..self.rng.usize(..4) {
            let (ty, mode) =
                (self.any_type(), self.pick(&[Mode::Const, Mode::Const, Mode::Var, Mode::Reference]));
            parameters.push(self.declare(&ty, if ty.is_data() { mode } else { Mode::Const }));
        }
        let result = self.any_type();
        let result = if result.is_data() && self.one_in(5) { self.fallible(result) } else { result };
        let signature = Signature { generic: self.scope.generic, parameters, result };

        self.scope.result = Some(signature.result.clone());
        let mut body = Vec::new();
        if recurses {
            let operands = [Expression::variable(&signature.parameters[0]), Expression::integer(0, &INT)];
            let is_done = Expression::apply(Operation::Compare("<="), operands, &Type::Bool);
            body.push(StatementKind::If(is_done, vec![self.leave().into()], Vec::new()).into());
            self.scope.recursion = Some(signature.clone());
        }
        body.extend(self.body());
        self.scope = globals;
        self.functions.push((signature.clone(), recurses));
        Rc::new(Function { signature, body })
    }

    /// Often small enough to be inlined.
    fn body(&mut self) -> Block {
        let count = self.pick(&[0, 0, 1, 2, 4, 6]);
        let mut body = self.statements(count);
        body.push(self.leave().into());
        body
    }

    fn declare(&mut self, ty: &Type, mode: Mode) -> Variable {
        self.names_used += 1;
        let variable = Variable { id: self.names_used, ty: ty.clone(), mode };
        self.scope.variables.push(variable.clone());
        variable
    }

    /// What `make` does to the scope is undone afterwards.
    fn nested<T>(&mut self, make: impl FnOnce(&mut Generator) -> T) -> T {
        let outer = self.scope.clone();
        let made = make(self);
        self.scope = outer;
        made
    }

    fn one_in(&mut self, chances: usize) -> bool {
        self.rng.usize(..chances) == 0
    }

    fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.rng.usize(..options.len())].clone()
    }

    /// Leans towards the newest.
    fn variable(&mut self, suits: impl Fn(&Variable) -> bool) -> Option<Variable> {
        let suitable: Vec<&Variable> =
            self.scope.variables.iter().filter(|variable| suits(variable)).collect();
        let count = suitable.len().max(1);
        suitable.get(self.rng.usize(..count).max(self.rng.usize(..count))).copied().cloned()
    }
}
