//! Makes up well-typed programs: first some types, then globals, functions and top-level code.

mod calls;
mod expressions;
mod literals;
mod loops;
mod moves;
mod patterns;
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
use crate::types::{Constraint, INT, Type, field_id};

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
    /// Those of them that are made for `x = f(x)`, each with the type of `x`.
    updaters: Vec<(usize, Type)>,
    precomputed: Vec<Rc<Expression>>,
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
    /// Whether it is in a function literal whose errors end the call that it is given to.
    is_callback: bool,
    /// Whether a `$` must be able to run the code.
    is_pure: bool,
    /// How many a jump could leave.
    loops: usize,
    depth: usize,
}

impl Scope {
    fn can_throw(&self) -> bool {
        self.is_callback || matches!(self.result, Some(Type::Fallible(_)))
    }

    fn may_call(&self, signature: &Signature) -> bool {
        signature.is_pure || !self.is_pure
    }
}

impl Generator {
    fn new(rng: Rng) -> Generator {
        let (types, records, functions, updaters, precomputed, scope) = Default::default();
        Generator { rng, types, records, functions, updaters, precomputed, scope, names_used: 0 }
    }

    fn program(mut self) -> Program {
        self.choose_types();
        let globals: Block = (0..self.rng.usize(2..6)).map(|_| self.global().into()).collect();
        let mut functions = Vec::from_iter((0..self.rng.usize(..3)).map(|_| self.updater()));
        functions.extend((0..self.rng.usize(3..7)).map(|_| self.top_level_function()));
        let mut main = self.statements(5);
        for index in 0..self.functions.len() {
            let call = self.call_of_any_type(index);
            main.extend(call.map(|call| StatementKind::Print(call).into()));
            main.extend(self.statements(1));
        }
        main.extend(self.prints(0));
        Program { records: self.records, globals, functions, main, precomputed: self.precomputed }
    }

    fn global(&mut self) -> StatementKind {
        let ty = self.data_type();
        let value = self.literal(&ty);
        StatementKind::Declare(self.binding(&ty, Mode::Var), value)
    }

    fn top_level_function(&mut self) -> Rc<Function> {
        let globals = self.scope.clone();
        if self.one_in(6) {
            self.scope = Scope { is_pure: true, ..Scope::default() };
        }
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
            parameters.push(if ty.is_data() && mode != Mode::Const {
                self.declare(&ty, mode)
            } else {
                self.parameter(&ty)
            });
        }
        let callback = self.type_where(|ty| matches!(ty, Type::Function(..))).filter(|_| self.one_in(3));
        let callback = callback.map(|ty| self.parameter(&ty));
        parameters.extend(callback.clone());
        let result = self.any_type();
        let result = if result.is_data() && self.one_in(3) { self.fallible(result) } else { result };
        let signature =
            Signature { generic: self.scope.generic, is_pure: self.scope.is_pure, parameters, result };

        self.scope.result = Some(signature.result.clone());
        let mut body = Vec::new();
        if recurses {
            let operands = [Expression::variable(&signature.parameters[0]), Expression::integer(0, &INT)];
            let is_done = Expression::apply(Operation::Compare("<="), operands, &Type::Bool);
            body.push(StatementKind::If(is_done, vec![self.leave().into()], Vec::new()).into());
            self.scope.recursion = Some(signature.clone());
        }
        if let Some(callback) = callback.filter(|_| !self.scope.is_pure) {
            body.extend(self.calls_under_defer(callback));
        }
        if self.scope.can_throw() && !self.scope.is_pure && self.rng.bool() {
            let element = self.type_where(types::is_simple).filter(|ty| !matches!(ty, Type::Fixed(..)));
            let call = self.library_call(&element.unwrap_or(INT), 1);
            body.extend(call.map(|call| StatementKind::Print(call).into()));
        }
        body.extend(self.body());
        self.scope = globals;
        self.functions.push((signature.clone(), recurses));
        Rc::new(Function { signature, body, is_callback: false })
    }

    /// Has deferred code waiting when the callback is called, which may call it too.
    fn calls_under_defer(&mut self, callback: Variable) -> Block {
        let mut block = vec![self.defer().into()];
        block.extend(self.call_variable(callback, 1).map(|call| StatementKind::Print(call).into()));
        block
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
        let is_free = |&at: &usize| {
            let is_taken = self.scope.variables.iter().any(|variable| variable.id == field_id(at));
            !is_taken && self.records.iter().any(|record| record.field(at) == Some(ty))
        };
        let id = (0..4).find(is_free).map_or(self.names_used, field_id);
        let variable = Variable { id, ty: ty.clone(), mode, parts: Vec::new() };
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
