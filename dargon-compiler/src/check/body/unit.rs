//! Type parameters that stand for nothing in a call. Every type argument must have values, so they get a unit type.

use dgm_format::{Constraint, Length, Param, Type, TypeId};

use super::BodyChecker;
use super::infer::arguments::Generic;
use super::infer::variables::Var;
use super::value::Value;
use crate::check::relations::{INFER, Structure};

impl BodyChecker<'_, '_> {
    /// `bool[0]`, which has one value.
    pub(super) fn unit(&mut self) -> TypeId {
        self.catalog.types.array(TypeId::BOOL, Length::Fixed(0))
    }

    /// Settles the type parameters that only parameters which are left out mention. `given` are the others' positions.
    pub(super) fn fill_left_out(&mut self, generic: &mut Generic, params: &[Param], given: &[usize]) {
        if given.len() == params.len() {
            return;
        }
        for index in 0..generic.known.len() {
            let is_it = |part| matches!(*self.ty(part), Type::Param(at, _) if at as usize == index);
            let mentions = |ty| self.catalog.types.generic_parts(ty).into_iter().any(is_it);
            let is_idle = generic.known[index] == INFER
                && params.iter().any(|param| mentions(param.ty))
                && !given.iter().map(|&at| params[at].ty).chain([generic.result]).any(mentions);
            if is_idle
                && let unit = self.unit()
                && self.satisfies(unit, generic.params[index].constraint)
            {
                generic.known[index] = unit;
            }
        }
    }

    /// Gives a type to the `none` and the `[]` in an argument for a `T?`, as in `("a", none)`, if the result has no `T`.
    pub(super) fn fill_untold(&mut self, pattern: TypeId, result: TypeId, vars: &[Var]) {
        if let Type::Maybe(inner) = *self.ty(pattern)
            && let Some(var) = self.var_of(inner, vars)
            && !self.vars_in(result, vars).contains(&var)
            && self.provisional(var) == INFER
            && let Some(evidence) = self.inference.evidence(var)
            && evidence.constraint == Constraint::Any
            && let bound = self.inference.flatten(&evidence.lower_bound())
            && let Some(guess) = self.guess_type(&bound, TypeId::BOOL)
        {
            self.inference.fix(var, guess);
        }
    }

    /// The position of `T`, if the pattern is a `fun(:T)` or a `fun(:T!)`.
    fn thunk_output(&self, pattern: TypeId) -> Option<usize> {
        let Type::Fun(function) = self.ty(pattern) else { return None };
        match *self.ty(self.catalog.core(function.result)) {
            Type::Param(index, _) if function.params.is_empty() => Some(index as usize),
            _ => None,
        }
    }

    /// What the `T` of such a pattern is by now; `INFER` if nothing has told.
    pub(super) fn provisional_output(&mut self, pattern: TypeId, vars: &[Var]) -> Option<TypeId> {
        let &var = vars.get(self.thunk_output(pattern)?)?;
        Some(self.provisional(var))
    }

    /// Lets a function with no output be given for a `fun(:T)` or a `fun(:T!)`, if nothing else tells what `T` is.
    pub(super) fn fill_missing_output(&mut self, args: &mut [TypeId], pattern: TypeId, value: &mut Value) {
        if let Some(arg) = self.thunk_output(pattern).and_then(|index| args.get_mut(index))
            && let Type::Fun(own) = self.ty(value.expr.ty).clone()
            && own.params.is_empty()
            && matches!(self.ty(own.result), Type::Void | Type::Fallible(TypeId::VOID))
            && (*arg == INFER || *arg == self.unit())
        {
            *arg = self.unit();
            *value = self.give_output(value.expr.clone(), &own, *arg).into();
        }
    }
}
