//! Makes up statements that assign a place a changed copy of itself, which the VM tries to do without the copy.

use std::rc::Rc;

use crate::expressions::Need;
use crate::generator::Generator;
use crate::model::Argument;
use crate::program::{Expression, Form, Function, Handling, Mode, Place, Revision, Statement, Variable};
use crate::types::{STR, Type};

impl Generator {
    pub fn revise(&mut self) -> Option<Statement> {
        let target = self.place_of_kind(Need::Write, |ty| !matches!(ty, Type::Integer(_)))?;
        let revises = |function: &&Rc<Function>| {
            let first = function.parameters.first().filter(|first| first.mode != Mode::Reference);
            function.output == target.ty && first.is_some_and(|first| first.ty == target.ty)
        };
        let known: Vec<_> = self.scope.functions.iter().filter(revises).cloned().collect();
        let known = self.rng.choice(known).filter(|_| self.rng.bool());
        let is_new = known.is_none();
        let (function, mut arguments) = match known {
            Some(function) => match self.call(function)? {
                Expression::Call(function, arguments) => (function, arguments),
                _ => return None,
            },
            None => self.reviser(&target)?,
        };
        arguments[0] = Expression::Read(target.clone());
        let handlings: &[_] = match function.throws {
            false => &[Handling::Plain, Handling::Plain, Handling::ThroughTuple],
            true if self.scope.can_throw => {
                &[Handling::PassOn, Handling::PassOn, Handling::PassOnFromCallback]
            }
            // `??` would open the maybe too.
            true if matches!(self.types[target.ty], Type::Maybe(_)) => &[Handling::Report],
            true => &[Handling::Fallback, Handling::Report],
        };
        let handling = *self.rng.choice(handlings)?;
        Some(Statement::Revise(Revision { target, function, is_new, arguments, handling }))
    }

    /// A function that gives its first argument back changed, and may fail before or after the change.
    fn reviser(&mut self, target: &Place) -> Option<(Rc<Function>, Vec<Expression>)> {
        let mode = if self.rng.bool() { Mode::Const } else { Mode::Copy };
        let (mut parameters, mut arguments) =
            (vec![self.variable(target.ty, mode)], vec![Expression::Read(target.clone())]);
        if self.rng.usize(..3) == 0 {
            let mode = self.any_mode();
            let place =
                self.place(if mode == Mode::Reference { Need::Write } else { Need::Read }, |_| true)?;
            parameters.push(self.variable(place.ty, mode));
            arguments.push(Expression::Read(place));
        }
        let (form, throws) =
            (self.rng.choice([Form::TopLevel, Form::Nested, Form::Literal])?, self.rng.bool());
        let mut scope = self.function_scope(form, target.ty, throws);
        // One that names no other variable is the likeliest to be handed its argument.
        if self.rng.bool() {
            scope.variables.clear();
            scope.functions.clear();
        }
        let (given, bindings) = (parameters[0], self.model.arguments(&parameters, &arguments).ok()?);
        let body = self.aside(bindings, scope, |this| {
            let copy = this.variable(given.ty, Mode::Copy);
            let mut ending = Vec::from_iter(this.failure());
            let Some(declaration) = this.admit(Statement::Declare(copy, Expression::Read(whole(given))))
            else {
                return vec![Statement::Return(Expression::Read(whole(given)))];
            };
            ending.push(declaration);
            ending.extend(this.change(copy));
            ending.extend(this.failure());
            ending.push(Statement::Return(Expression::Read(whole(copy))));
            ending
        })?;
        let function = Function { id: self.fresh_name(), form, parameters, output: target.ty, throws, body };
        Some((Rc::new(function), arguments))
    }

    pub fn take_and_put_back(&mut self) -> Option<Statement> {
        let target = self.place_of_kind(Need::Write, |ty| !matches!(ty, Type::Integer(_)))?;
        let copy = self.variable(target.ty, Mode::Copy);
        let binding = (copy, Argument::Value(self.model.read(&target).ok()?));
        let mut body = self.aside(vec![binding], self.scope.clone(), |this| {
            this.change(copy).into_iter().chain(this.failure()).collect()
        })?;
        body.insert(0, Statement::Declare(copy, Expression::Read(target.clone())));
        body.push(Statement::Assign(target, Expression::Read(whole(copy))));
        Some(Statement::Branch(body, Vec::new()))
    }

    pub fn extend_text(&mut self) -> Option<Statement> {
        let target = self.place(Need::Write, |ty| ty == STR)?;
        let (head, tail) = (Expression::Read(target.clone()), self.expression(STR));
        Some(Statement::Assign(target, Expression::Interpolation(Box::new(head), Box::new(tail))))
    }

    /// Appends to a string or a list within a variable.
    fn change(&mut self, variable: Variable) -> Option<Statement> {
        let others = std::mem::replace(&mut self.scope.variables, vec![variable]);
        let target = self.place_of_kind(Need::Write, |ty| matches!(ty, Type::Str | Type::List(_)));
        self.scope.variables = others;
        let target = target?;
        let statement = match self.types[target.ty] {
            Type::List(element) => Statement::Add(target, self.expression(element)),
            _ => Statement::Increase(target, Expression::Scalar(self.scalar(STR))),
        };
        self.admit(statement)
    }

    fn failure(&mut self) -> Option<Statement> {
        let failure = match self.rng.usize(..4) {
            0 | 1 if self.scope.can_throw => Statement::Throw,
            2 if self.wants_fault => Statement::Fault,
            _ => return None,
        };
        Some(Statement::Branch(vec![failure], Vec::new()))
    }
}

fn whole(variable: Variable) -> Place {
    Place { variable, steps: Vec::new(), ty: variable.ty }
}
