//! Matches the type of a parameter, the *pattern*, with what is given for it, to learn about the callee's
//! type parameters. Each of those has a variable, at its position in `vars`.

use std::collections::VecDeque;
use std::mem::discriminant;

use dgm_format::{Constraint, Length, Passing, Type, TypeId};

use super::bound::Bound;
use super::open::Open;
use super::variables::Var;
use crate::check::body::BodyChecker;
use crate::check::body::value::Hint;
use crate::check::relations::{INFER, NEVER, NONE, Structure};

/// How a type that is found relates to the variable in its place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::check::body) enum Relation {
    /// Nothing converts here, as in a record's type arguments.
    Equal,
    Direct,
    Listed,
    Contained,
    Upper,
    Needed,
}

impl BodyChecker<'_, '_> {
    pub(in crate::check::body) fn var_of(&self, pattern: TypeId, vars: &[Var]) -> Option<Var> {
        match *self.ty(pattern) {
            Type::Param(index, _) => vars.get(index as usize).copied(),
            _ => None,
        }
    }

    pub(in crate::check::body) fn vars_in(&self, pattern: TypeId, vars: &[Var]) -> Vec<Var> {
        self.catalog
            .types
            .generic_parts(pattern)
            .into_iter()
            .filter_map(|part| self.var_of(part, vars))
            .collect()
    }

    pub(in crate::check::body) fn unify(
        &mut self,
        pattern: TypeId,
        found: TypeId,
        relation: Relation,
        vars: &[Var],
    ) {
        if !self.catalog.types.is_generic(pattern) || matches!(found, NONE | NEVER | TypeId::VOID) {
            return;
        }
        for (index, found, relation) in self.matches(pattern, found, relation) {
            let Some(&var) = vars.get(index) else { continue };
            match relation {
                Relation::Equal => self.inference.fix(var, found),
                Relation::Upper => {
                    self.inference.update(var, |evidence| evidence.upper = evidence.upper.or(Some(found)))
                }
                Relation::Needed => self.inference.need(var, found),
                _ => self.include(var, &Bound::of_type(found), relation),
            }
        }
    }

    fn include(&mut self, var: Var, bound: &Bound, relation: Relation) {
        self.inference.include(
            var,
            bound,
            match relation {
                Relation::Direct => |evidence| &mut evidence.direct,
                Relation::Listed => |evidence| &mut evidence.listed,
                _ => |evidence| &mut evidence.contained,
            },
        );
    }

    /// The position of each type parameter in a pattern, with what stands in its place in `found`.
    fn matches(&self, pattern: TypeId, found: TypeId, relation: Relation) -> Vec<(usize, TypeId, Relation)> {
        use Relation::*;
        let (mut pending, mut matched) = (VecDeque::from([(pattern, found, relation)]), Vec::new());
        while let Some((pattern, found, relation)) = pending.pop_front() {
            let (inside, flipped) = match relation {
                Equal => (Equal, Equal),
                Direct | Listed | Contained => (Contained, Upper),
                Upper | Needed => (relation, Contained),
            };
            let mut add = |pattern, found, relation| pending.push_back((pattern, found, relation));
            match (self.ty(pattern), self.ty(found)) {
                _ if !self.catalog.types.is_generic(pattern) || found == TypeId::VOID => {}
                (&Type::Param(index, _), _) if !self.catalog.is_partial(found) => {
                    matched.push((index as usize, found, relation))
                }
                (&Type::Maybe(pattern), &Type::Maybe(found))
                | (&Type::Fallible(pattern), &Type::Fallible(found)) => {
                    add(pattern, found, relation);
                }
                (Type::Fallible(_), Type::Error) => {}
                (&(Type::Maybe(pattern) | Type::Fallible(pattern)), _) => add(pattern, found, relation),
                (Type::Union(members), _) => {
                    for &member in members {
                        self.catalog
                            .member_like(member, found)
                            .into_iter()
                            .for_each(|found| add(member, found, Equal));
                    }
                }
                (&Type::Array(pattern, _), &Type::Array(found, _)) => add(pattern, found, inside),
                (&Type::Map(key, value), &Type::Map(found_key, found_value)) => {
                    add(key, found_key, inside);
                    add(value, found_value, inside);
                }
                (Type::Tuple(parts), Type::Tuple(found)) if parts.len() == found.len() => {
                    parts.iter().zip(found).for_each(|(&pattern, &found)| add(pattern, found, inside));
                }
                (Type::Tuple(parts), &Type::Array(found, Length::Fixed(_))) => {
                    parts.iter().for_each(|&pattern| add(pattern, found, inside));
                }
                (Type::Record(record, args), Type::Record(other, found)) if record == other => {
                    args.iter().zip(found).for_each(|(&pattern, &found)| add(pattern, found, Equal));
                }
                (Type::Fun(pattern), Type::Fun(found)) if pattern.params.len() == found.params.len() => {
                    for (&(passing, pattern), &(_, found)) in pattern.params.iter().zip(&found.params) {
                        add(pattern, found, if passing == Passing::Value { flipped } else { Equal });
                    }
                    add(pattern.result, found.result, inside);
                }
                _ => {}
            }
        }
        matched
    }

    /// Learns from the bound of an argument that is still open.
    pub(in crate::check::body) fn unify_bound(
        &mut self,
        pattern: TypeId,
        bound: &Bound,
        relation: Relation,
        vars: &[Var],
    ) {
        if !self.catalog.types.is_generic(pattern) {
            return;
        } else if let Some(var) = self.var_of(pattern, vars) {
            return self.include(var, bound, relation);
        } else if let Some(inner) = self.catalog.inner(pattern) {
            return self.unify_bound(
                inner,
                &bound.clone().inside(self.ty(pattern), self.catalog),
                relation,
                vars,
            );
        }
        let solved: Vec<_> = bound.vars.iter().map(|&var| self.solve(var)).collect();
        for ty in bound.types.iter().map(|typed| typed.narrowest).chain(solved) {
            self.unify(pattern, ty, relation, vars);
        }
        if let Some(((element, _), array)) = self.array_in(pattern).zip(bound.array.as_ref()) {
            self.unify_bound(element, &array.element, Relation::Listed, vars);
        }
        if let Some((parts, map)) = self.map_in(pattern).zip(bound.map.as_ref()) {
            parts
                .into_iter()
                .zip(map.iter())
                .for_each(|(part, bound)| self.unify_bound(part, bound, Relation::Listed, vars));
        }
        for bounds in bound.tuples.values() {
            let parts = self.tuple_in(pattern, bounds.len()).unwrap_or_default().to_vec();
            parts
                .into_iter()
                .zip(bounds.iter())
                .for_each(|(part, bound)| self.unify_bound(part, bound, Relation::Listed, vars));
        }
    }

    /// Learns from an argument. `result` is the type of the call.
    pub(in crate::check::body) fn unify_argument(
        &mut self,
        (passing, pattern): (Passing, TypeId),
        argument: &Open,
        result: TypeId,
        vars: &[Var],
    ) {
        if !self.catalog.types.is_generic(pattern) {
            return;
        }
        let Some(value) = argument.typed() else {
            let mut bound = self.bound_of([argument]);
            // The first of several array literals for one type has the elements that it would have alone.
            let evidence = self.var_of(pattern, vars).and_then(|var| self.inference.evidence(var));
            if bound.has_containers() && evidence.is_some_and(|evidence| evidence.direct.is_empty()) {
                bound.stand_alone();
            }

            return self.unify_bound(pattern, &bound, Relation::Direct, vars);
        };
        let levels = self.levels(value);
        let (declared, narrowest) = (levels[0], levels[levels.len() - 1]);
        match (self.var_of(pattern, vars), passing) {
            (Some(var), Passing::Value) => {
                // The declared type reads what the place really holds, and does no harm if the result cannot show it.
                let is_hidden = value.is_only_assigned() && !self.vars_in(result, vars).contains(&var);
                let mut bound = Bound::default();
                bound.add_type(if is_hidden { declared } else { self.lasting_type(value) }, narrowest);
                self.include(var, &bound, Relation::Direct);
            }
            (Some(var), Passing::Reference) => {
                let constraint =
                    self.inference.evidence(var).map_or(Constraint::Any, |evidence| evidence.constraint);
                let allowed = levels.into_iter().find(|&level| self.satisfies(level, constraint));
                self.inference.fix(var, allowed.unwrap_or(declared));
            }
            (None, _) => {
                let alike = levels
                    .into_iter()
                    .find(|&level| discriminant(self.ty(level)) == discriminant(self.ty(pattern)));
                let relation = if passing == Passing::Value { Relation::Direct } else { Relation::Equal };
                self.unify(pattern, alike.unwrap_or(narrowest), relation, vars);
            }
        }
    }

    /// Learns from the type that is expected of a call's result.
    pub(in crate::check::body) fn expect(&mut self, result: TypeId, hint: Hint, vars: &[Var]) {
        // A `T!` for the result of a `fun!` is no reason for `T` to be that result.
        let types = (self.ty(result), self.ty(hint.ty));
        let is_dropped = matches!(types, (Type::Fallible(_), Type::Fallible(TypeId::VOID)));
        if hint.ty == INFER || is_dropped || !self.catalog.types.is_generic(result) {
            return;
        }
        let levels = |ty| Vec::from_iter(std::iter::successors(Some(ty), |&ty| self.catalog.inner(ty)));
        // The result may be wrapped on its way, or opened by `try` or `??`.
        let wrapped = levels(hint.ty).into_iter().map(|wanted| (result, wanted));
        // A `T?` for an `int!` is no reason for `T` to hold errors.
        let wrapped = wrapped.filter(|&(result, wanted)| {
            !matches!((self.ty(result), self.ty(wanted)), (Type::Maybe(_), Type::Fallible(_)))
        });
        let pairs: Vec<_> =
            wrapped.chain(levels(result).into_iter().map(|opened| (opened, hint.ty))).collect();
        for (result, wanted) in pairs {
            let wanted = self.catalog.member_like(result, wanted).unwrap_or(wanted);
            let mut is_useful = false;
            for (index, ty, relation) in self.matches(result, wanted, Relation::Direct) {
                let Some(&var) = vars.get(index) else { continue };
                let open = self.inference.evidence(var).filter(|evidence| evidence.expected.ty == INFER);
                if !open
                    .map(|evidence| evidence.constraint)
                    .is_some_and(|constraint| self.satisfies(ty, constraint))
                {
                    continue;
                }
                is_useful = true;
                match relation {
                    Relation::Equal if !hint.is_soft => self.inference.fix(var, ty),
                    _ => self.inference.update(var, |evidence| {
                        evidence.expected = Hint { ty, is_provisional: false, ..hint };
                        evidence.prefers_expected = relation != Relation::Direct;
                    }),
                }
            }
            if is_useful {
                return;
            }
        }
    }

    /// What is known so far of a parameter's type, as a hint for its argument.
    pub(in crate::check::body) fn pattern_hint(&mut self, pattern: TypeId, vars: &[Var]) -> Hint {
        if !self.catalog.types.is_generic(pattern) {
            return Hint::of(pattern);
        }
        let (named, is_bare) = (self.vars_in(pattern, vars), self.var_of(pattern, vars).is_some());
        let mut is_soft = false;
        let mut guess = |var: &Var| match self.inference.evidence(*var) {
            _ if !named.contains(var) => INFER,
            // A value that is given as it is can still meet an earlier one at a wider type.
            Some(it) if it.contained.is_empty() && (is_bare || it.direct.types.is_empty()) => {
                is_soft |= it.expected.is_soft;
                it.expected.ty
            }
            _ => self.provisional(*var),
        };
        let guesses: Vec<_> = vars.iter().map(&mut guess).collect();
        Hint { is_soft, ..Hint::of(self.catalog.types.substitute(pattern, &guesses)) }
    }
}
