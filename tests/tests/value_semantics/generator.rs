//! Makes up statements. The model runs each as it is made, so that the next can choose among places
//! that exist, and one that the model finds unsuitable is thrown away.

use std::rc::Rc;

use fastrand::Rng;

use crate::expressions::Need;
use crate::model::{Argument, Interruption, Model};
use crate::program::{Expression, Form, Function, Mode, Place, Program, Statement, Variable};
use crate::types::{Type, TypeId, random_types};
use crate::value::Step;

const DEEPEST_BLOCK: usize = 4;

pub fn generate(seed: u64) -> Program {
    let mut rng = Rng::with_seed(seed);
    // Deferred code runs only once its block is whole, and may then prove unsuitable.
    loop {
        let program = Generator::new(rng.fork()).program();
        if !matches!(Model::run_program(&program).1, Err(Interruption::Unsuitable)) {
            return program;
        }
    }
}

pub struct Generator {
    pub rng: Rng,
    pub types: Vec<Type>,
    pub model: Model,
    pub scope: Scope,
    pub wants_fault: bool,
    globals: Vec<Variable>,
    names_used: usize,
}

#[derive(Clone, Default)]
pub struct Scope {
    pub variables: Vec<Variable>,
    pub functions: Vec<Rc<Function>>,
    depth: usize,
    in_loop: bool,
    output: Option<TypeId>,
    pub can_throw: bool,
}

impl Generator {
    fn new(mut rng: Rng) -> Generator {
        let types = random_types(&mut rng);
        let (model, scope) = Default::default();
        Generator { rng, types, model, scope, wants_fault: false, globals: Vec::new(), names_used: 0 }
    }

    fn program(mut self) -> Program {
        let mut statements = Vec::new();
        while statements.len() < 3 {
            let declaration = self.declare();
            statements.extend(self.admit(declaration));
        }
        self.globals = self.scope.variables.clone();
        statements.extend(self.statements(12));
        self.wants_fault = self.rng.usize(..3) == 0;
        statements.extend(self.statements(4));
        statements.extend(self.scope.variables.iter().map(|&variable| print_variable(variable)));
        Program { types: self.types, statements }
    }

    fn statements(&mut self, count: usize) -> Vec<Statement> {
        let mut statements = Vec::new();
        for _ in 0..count * 10 {
            if statements.len() < count
                && let Some(statement) = self.statement()
            {
                statements.extend(self.admit(statement));
            }
        }
        statements
    }

    /// Runs a statement, and keeps it and its effects if it is suitable.
    pub fn admit(&mut self, statement: Statement) -> Option<Statement> {
        let mut after = self.model.clone();
        match after.execute(&statement) {
            Err(Interruption::Unsuitable) => return None,
            Err(Interruption::Fault) if !self.wants_fault => return None,
            _ => self.model = after,
        }
        match &statement {
            Statement::Declare(variable, _) => self.scope.variables.push(*variable),
            Statement::Define(function, _) => self.scope.functions.push(function.clone()),
            Statement::Revise(revision) if revision.is_new => {
                self.scope.functions.push(revision.function.clone())
            }
            _ => {}
        }
        Some(statement)
    }

    fn statement(&mut self) -> Option<Statement> {
        let kinds = if self.scope.depth < DEEPEST_BLOCK { 35 } else { 20 };
        Some(match self.rng.usize(..kinds) {
            0..=3 => self.declare(),
            4..=8 => self.assign()?,
            9..=11 => {
                let grows = |ty: &Type| matches!(ty, Type::Integer(_) | Type::Str | Type::List(_));
                let target = self.place_of_kind(Need::Write, grows)?;
                let amount = Expression::Same(target.ty, Box::new(self.expression(target.ty)));
                Statement::Increase(target, amount)
            }
            12..=15 => self.resize()?,
            16 => {
                let first = self.place(Need::Write, |_| true)?;
                let second = self.place(Need::Write, |ty| ty == first.ty)?;
                Statement::Swap(first, second)
            }
            17 => {
                let first = self.place(Need::Read, |_| true)?;
                let second = self.place(Need::Read, |ty| ty == first.ty)?;
                Statement::Compare(first, second)
            }
            18 => {
                let ty = self.any_type();
                Statement::Print(ty, self.expression(ty))
            }
            19 => {
                let function = self.rng.choice(&self.scope.functions).filter(|it| !it.throws)?.clone();
                Statement::Print(function.output, self.call(function)?)
            }
            20..=22 => self.define()?,
            23 | 24 => {
                let target = self.place(Need::NarrowedWrite, |_| true)?;
                let name = self.variable(target.ty, Mode::Reference);
                let body = self.block(vec![(name, Argument::Place(target.clone()))], self.scope.clone())?;
                Statement::Borrow(name, target, body)
            }
            25 => self.each()?,
            26 => Statement::Twice(self.block(Vec::new(), Scope { in_loop: true, ..self.scope.clone() })?),
            27 => self.branch()?,
            29..=32 => self.revise()?,
            33 => self.take_and_put_back()?,
            34 => self.extend_text()?,
            _ => {
                let sealed = Scope { in_loop: false, output: None, can_throw: false, ..self.scope.clone() };
                Statement::Defer(self.block(Vec::new(), sealed)?)
            }
        })
    }

    fn declare(&mut self) -> Statement {
        let ty = self.any_type();
        let mode = if self.rng.usize(..5) == 0 { Mode::Const } else { Mode::Copy };
        Statement::Declare(self.variable(ty, mode), self.expression(ty))
    }

    fn assign(&mut self) -> Option<Statement> {
        let mut target = self.place(Need::NarrowedWrite, |_| true)?;
        if let Type::Map { key, value } = self.types[target.ty]
            && self.rng.bool()
        {
            target.steps.push(Step::Key(self.scalar(key)));
            target.ty = value;
        }
        // That would assign the union, not its member.
        if matches!(target.steps.last(), Some(Step::Narrow(_))) {
            return None;
        }
        // A call could end the narrowing.
        let narrows = target.narrowings().next().is_some();
        let hidden = if narrows { std::mem::take(&mut self.scope.functions) } else { Vec::new() };
        let value = self.expression(target.ty);
        self.scope.functions.extend(hidden);
        Some(Statement::Assign(target, value))
    }

    fn resize(&mut self) -> Option<Statement> {
        let target = self.place_of_kind(Need::Write, |ty| matches!(ty, Type::List(_) | Type::Map { .. }))?;
        Some(match self.types[target.ty] {
            Type::Map { key, .. } => Statement::Remove(target, self.scalar(key)),
            Type::List(element) if self.rng.usize(..3) > 0 => {
                Statement::Add(target, self.expression(element))
            }
            _ => Statement::Pop(target),
        })
    }

    fn each(&mut self) -> Option<Statement> {
        let mode = self.any_mode();
        let need = if mode == Mode::Reference { Need::Write } else { Need::Read };
        let collection = self.place_of_kind(need, |ty| element_of(ty).is_some())?;
        let element = self.variable(element_of(&self.types[collection.ty])?, mode);
        let first = self.model.elements(element, &collection).ok()?.into_iter().next()?;
        let body = self.block(vec![(element, first)], Scope { in_loop: true, ..self.scope.clone() })?;
        Some(Statement::Each(element, collection, body))
    }

    fn branch(&mut self) -> Option<Statement> {
        let mut then = self.block(Vec::new(), self.scope.clone())?;
        match (self.rng.usize(..4), self.scope.output) {
            (0, _) if self.scope.in_loop => then = vec![Statement::Stop],
            (1, _) if self.scope.in_loop => then = vec![Statement::Skip],
            (2, Some(output)) => then = vec![Statement::Return(self.expression(output))],
            _ => {}
        }
        Some(Statement::Branch(then, self.block(Vec::new(), self.scope.clone())?))
    }

    fn define(&mut self) -> Option<Statement> {
        let (mut parameters, mut arguments) = (Vec::new(), Vec::new());
        for _ in 0..self.rng.usize(..4) {
            let mode = self.any_mode();
            let place =
                self.place(if mode == Mode::Reference { Need::Write } else { Need::Read }, |_| true)?;
            parameters.push(self.variable(place.ty, mode));
            arguments.push(Expression::Read(place));
        }
        let form = self.rng.choice([Form::TopLevel, Form::Nested, Form::Literal])?;
        let output = self.any_type();
        let scope = self.function_scope(form, output, false);
        let bindings = self.model.arguments(&parameters, &arguments).ok()?;
        let body = self.aside(bindings, scope, |this| vec![Statement::Return(this.expression(output))])?;
        let function = Function { id: self.fresh_name(), form, parameters, output, throws: false, body };
        Some(Statement::Define(Rc::new(function), arguments))
    }

    pub fn function_scope(&self, form: Form, output: TypeId, can_throw: bool) -> Scope {
        let mut scope = Scope { in_loop: false, output: Some(output), can_throw, ..self.scope.clone() };
        if form == Form::TopLevel {
            scope.variables = self.globals.clone();
            scope.functions.retain(|function| function.form == Form::TopLevel);
        }
        scope
    }

    fn block(&mut self, bindings: Vec<(Variable, Argument)>, scope: Scope) -> Option<Vec<Statement>> {
        self.aside(bindings, scope, |_| Vec::new())
    }

    /// Makes a block in `scope`, and leaves the model as it was. Every reference is used at the block's end,
    /// so that it lasts as long as in the model; only some other variables are, so that the rest can be moved.
    pub fn aside(
        &mut self,
        bindings: Vec<(Variable, Argument)>,
        mut scope: Scope,
        ending: impl FnOnce(&mut Generator) -> Vec<Statement>,
    ) -> Option<Vec<Statement>> {
        let outer_variables = scope.variables.len();
        scope.depth += 1;
        scope.variables.extend(bindings.iter().map(|(variable, _)| *variable));
        let mut model = self.model.clone();
        model.bind(bindings).ok()?;
        let outer = (std::mem::replace(&mut self.model, model), std::mem::replace(&mut self.scope, scope));

        let count = self.rng.usize(1..6);
        let mut body = self.statements(count);
        for &variable in &self.scope.variables[outer_variables..] {
            if variable.mode == Mode::Reference || self.rng.bool() {
                body.push(print_variable(variable));
            }
        }
        body.extend(ending(self));
        (self.model, self.scope) = outer;
        Some(body)
    }

    pub fn any_mode(&mut self) -> Mode {
        [Mode::Const, Mode::Copy, Mode::Reference, Mode::Reference][self.rng.usize(..4)]
    }

    fn any_type(&mut self) -> TypeId {
        let count = self.types.len();
        self.rng.usize(..count).max(self.rng.usize(..count))
    }

    pub fn variable(&mut self, ty: TypeId, mode: Mode) -> Variable {
        Variable { id: self.fresh_name(), ty, mode }
    }

    pub fn fresh_name(&mut self) -> usize {
        self.names_used += 1;
        self.names_used
    }
}

fn print_variable(variable: Variable) -> Statement {
    Statement::Print(variable.ty, Expression::Read(Place { variable, steps: Vec::new(), ty: variable.ty }))
}

fn element_of(ty: &Type) -> Option<TypeId> {
    match *ty {
        Type::List(element) | Type::Fixed(element) | Type::Map { value: element, .. } => Some(element),
        _ => None,
    }
}
