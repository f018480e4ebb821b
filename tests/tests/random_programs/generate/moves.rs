//! `x = f(x)`, where the VM may move the value out of its place, and must leave it there if `f` throws.

use std::rc::Rc;

use dgm_format::Operator;

use super::Generator;
use super::places::Use;
use crate::program::{
    Block, Callee, Choice, Expression, ExpressionKind, Function, Mode, Operation, Place, Signature,
    StatementKind, Variable,
};
use crate::types::Type;

impl Generator {
    /// A top-level function that changes a copy of its argument and gives that back. It may throw before or after.
    pub(super) fn updater(&mut self) -> Rc<Function> {
        let wanted = self.variable(|variable| has_collection(&variable.ty)).map(|global| global.ty);
        let mut ty = wanted.unwrap_or(Type::Str);
        while let Some(part) = self.rng.choice(collection_parts(&ty)).filter(|_| !self.one_in(3)) {
            ty = part;
        }
        let can_throw = super::types::is_simple(&ty) && !self.one_in(3);
        let result = if can_throw { Type::Fallible(ty.clone().into()) } else { ty.clone() };
        let function = self.nested(|this| {
            // One that sees no global can be given any of them.
            if !this.one_in(3) {
                this.scope.variables.clear();
            }
            this.scope.result = Some(result.clone());
            let parameter = this.declare(&ty, Mode::Var);
            let mut steps: Block = Vec::from_iter(this.change(&parameter).map(Into::into));
            steps.extend(this.update(&mut Block::new()).filter(|_| this.one_in(3)).map(Into::into));
            if can_throw {
                let throw = StatementKind::Throw(this.operand(&Type::Str, 0));
                steps.push(
                    StatementKind::If(this.expression(&Type::Bool, 1), vec![throw.into()], Vec::new()).into(),
                );
            }
            this.rng.shuffle(&mut steps);
            let count = this.pick(&[0, 0, 1]);
            steps.extend(this.statements(count));
            let value = Expression::variable(&parameter);
            let value =
                if can_throw { Expression::apply(Operation::Coerce, [value], &result) } else { value };
            steps.push(StatementKind::Return(value).into());
            let signature = Signature { generic: None, is_pure: false, parameters: vec![parameter], result };
            Function { signature, body: steps, is_callback: false }
        });
        self.updaters.push((self.functions.len(), ty));
        self.functions.push((function.signature.clone(), false));
        Rc::new(function)
    }

    /// Adds to a collection within the variable.
    fn change(&mut self, variable: &Variable) -> Option<StatementKind> {
        let place = self.nested(|this| {
            this.scope.variables = vec![variable.clone()];
            this.place(Use::Write, 0, |ty| matches!(ty, Type::Str | Type::List(_)))
        })?;
        Some(match place.ty().clone() {
            Type::List(element) => StatementKind::Add(place, self.operand(&element, 1)),
            _ => StatementKind::Assign(place, Some(Operator::Add), self.operand(&Type::Str, 1)),
        })
    }

    /// Assigns what an updater makes of a place to that place. May declare a function value in `before`.
    pub(super) fn update(&mut self, before: &mut Block) -> Option<StatementKind> {
        let (index, ty) = self.rng.choice(self.updaters.clone()).filter(|_| !self.scope.is_pure)?;
        let signature = self.functions[index].0.clone();
        let [target, source, spare] = self.same_places(&ty)?;
        let read = |place| Expression::new(ExpressionKind::Read(place), &ty);
        let callee = if self.scope.result.is_none() && self.one_in(4) {
            let function = Expression::new(ExpressionKind::TopLevelFunction(index), &signature.ty());
            let variable = self.nested(|this| this.declare(&function.ty, Mode::Var));
            // A namesake of a field could be declared again.
            let variable = Variable { id: self.names_used, ..variable };
            before.push(StatementKind::Declare(variable.clone(), function).into());
            Callee::Variable(variable)
        } else {
            Callee::TopLevel(index, None)
        };
        let call = Expression::new(ExpressionKind::Call(callee, vec![read(source)]), &signature.result);
        let value = match self.rng.usize(..4) {
            _ if signature.result == ty => call,
            ..=2 if self.scope.can_throw() => Expression::choose(Choice::Try, [call], &ty),
            0 => Expression::apply(Operation::Unwrap, [call], &ty),
            1 => Expression::choose(Choice::OrElse, [call, self.operand(&ty, 1)], &ty),
            _ => Expression::choose(Choice::OrElse, [call, read(spare)], &ty),
        };
        Some(StatementKind::Assign(target, None, value))
    }

    /// A place cannot be cloned, so each is made with the same random numbers.
    fn same_places<const COUNT: usize>(&mut self, ty: &Type) -> Option<[Place; COUNT]> {
        let seed = self.rng.u64(..);
        let places = [(); COUNT].map(|()| {
            self.rng.seed(seed);
            self.place(Use::Write, 0, |found| found == ty)
        });
        places.into_iter().collect::<Option<Vec<_>>>()?.try_into().ok()
    }
}

fn has_collection(ty: &Type) -> bool {
    matches!(ty, Type::Str | Type::List(_)) || !collection_parts(ty).is_empty()
}

fn collection_parts(ty: &Type) -> Vec<Type> {
    Vec::from_iter(super::places::parts(ty, Use::Write).into_iter().filter(has_collection))
}
