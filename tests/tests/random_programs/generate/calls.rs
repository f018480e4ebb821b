//! Calls, and the functions that are given to them.

use dgm_format::Operator;

use super::Generator;
use crate::program::{
    Callee, Expression, ExpressionKind, Mode, Operation, Signature, StatementKind, Variable,
};
use crate::types::{INT, Type};

impl Generator {
    pub(super) fn call(&mut self, ty: &Type, depth: usize) -> Option<Expression> {
        let gives = |callee: &Type| matches!(callee, Type::Function(_, result) if **result == *ty);
        if let Some(variable) = self.variable(|variable| gives(&variable.ty)).filter(|_| self.rng.bool()) {
            return self.call_variable(variable, depth);
        }
        if self.scope.recursion.as_ref().is_some_and(|own| own.result == *ty) && self.rng.bool() {
            return self.recursive_call(depth);
        }
        let arguments =
            [Some(ty), Some(ty.success()), if let Type::List(element) = ty { Some(element) } else { None }];
        let arguments: Vec<Type> =
            arguments.into_iter().flatten().cloned().chain([self.data_type()]).collect();
        let callees = self.functions.iter().enumerate().filter_map(|(index, (signature, _))| {
            let fits = |argument: &&Type| {
                self.scope.may_call(signature)
                    && signature.generic.is_none_or(|constraint| constraint.admits(argument))
                    && signature.result.substitute(Some(argument)) == *ty
            };
            Some((index, signature.generic.and(Some(arguments.iter().find(fits)?.clone()))))
        });
        let (index, argument) = self.rng.choice(callees.collect::<Vec<_>>())?;
        self.call_top_level(index, argument, depth)
    }

    pub(super) fn call_of_any_type(&mut self, index: usize) -> Option<Expression> {
        let argument = self.functions[index]
            .0
            .generic
            .and_then(|constraint| self.type_where(|ty| constraint.admits(ty)));
        self.call_top_level(index, argument, 1)
    }

    fn call_top_level(&mut self, index: usize, argument: Option<Type>, depth: usize) -> Option<Expression> {
        let (signature, recurses) = self.functions[index].clone();
        let countdown = recurses.then(|| Expression::integer(self.rng.i128(1..5), &INT));
        self.call_with(Callee::TopLevel(index, argument), &signature, countdown, depth)
    }

    pub(super) fn recursive_call(&mut self, depth: usize) -> Option<Expression> {
        let signature = self.scope.recursion.clone()?;
        let operands = [Expression::variable(&signature.parameters[0]), Expression::integer(1, &INT)];
        let countdown = Expression::apply(Operation::Binary(Operator::Sub), operands, &INT);
        let callee = Callee::TopLevel(self.functions.len(), signature.generic.map(Type::Parameter));
        self.call_with(callee, &signature, Some(countdown), depth)
    }

    fn call_with(
        &mut self,
        callee: Callee,
        signature: &Signature,
        countdown: Option<Expression>,
        depth: usize,
    ) -> Option<Expression> {
        let type_argument = if let Callee::TopLevel(_, argument) = &callee { argument.clone() } else { None };
        let mut arguments = Vec::from_iter(countdown);
        for parameter in &signature.parameters[arguments.len()..] {
            let ty = parameter.ty.substitute(type_argument.as_ref());
            arguments.push(match parameter.mode {
                Mode::Reference => {
                    Expression::variable(&self.variable(|it| it.ty == ty && it.is_writable())?)
                }
                _ => self.argument(&ty, depth),
            });
        }
        let result = signature.result.substitute(type_argument.as_ref());
        Some(self.guarded(Expression::new(ExpressionKind::Call(callee, arguments), &result)))
    }

    /// For a function, often a literal whose errors end the call.
    fn argument(&mut self, ty: &Type, depth: usize) -> Expression {
        let Type::Function(inputs, result) = ty else { return self.operand(ty, depth) };
        if !self.scope.can_throw() || !result.is_data() || self.one_in(4) {
            return self.operand(ty, depth);
        }
        let function = self.closure(inputs, result, |this| {
            this.scope.is_callback = true;
            let value =
                if this.one_in(3) { this.expression(result, depth) } else { this.or_throw(result, depth) };
            vec![StatementKind::Return(value).into()]
        });
        self.guarded(Expression::new(ExpressionKind::Lambda(function), ty))
    }

    pub(super) fn call_variable(&mut self, variable: Variable, depth: usize) -> Option<Expression> {
        let Type::Function(inputs, result) = variable.ty.clone() else { return None };
        let arguments = inputs.iter().map(|input| self.operand(input, depth)).collect();
        Some(
            self.guarded(Expression::new(
                ExpressionKind::Call(Callee::Variable(variable), arguments),
                &result,
            )),
        )
    }

    /// Gives an array of `element`.
    pub(super) fn library_call(&mut self, element: &Type, depth: usize) -> Option<Expression> {
        let ty = Type::List(element.clone().into());
        let (callee, source, result) = match self.rng.bool() {
            true => (Callee::Map, self.type_where(|ty| matches!(ty, Type::List(_)))?, element.clone()),
            false => (Callee::Filter, ty.clone(), Type::Bool),
        };
        let Type::List(input) = &source else { return None };
        let function = Type::Function([Type::clone(input)].into(), result.into());
        let arguments = vec![self.expression(&source, depth), self.argument(&function, depth)];
        Some(Expression::new(ExpressionKind::Call(callee, arguments), &ty))
    }
}
