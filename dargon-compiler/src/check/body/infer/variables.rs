//! Inference variables: what is collected about each, and how one is solved.

use std::collections::BTreeSet;

use dgm_format::{Constraint, Type, TypeId};

use super::bound::Bound;
use crate::check::body::BodyChecker;
use crate::check::body::value::Hint;
use crate::check::relations::{Coercions, INFER, Structure};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::check::body) struct Var(usize);

#[derive(Clone)]
enum State {
    Unsolved(Box<Evidence>),
    /// It is `INFER` if nothing told.
    Solved(TypeId),
}

/// What has been found out about a variable, by where it comes from.
#[derive(Clone)]
pub(in crate::check::body) struct Evidence {
    pub constraint: Constraint,
    /// The elements of typed arrays and maps, and the outputs of typed functions. To convert those costs most.
    pub contained: Bound,
    /// The elements of array and map literals.
    pub listed: Bound,
    /// Values that are given as they are.
    pub direct: Bound,
    /// The parameter of a function that is given values of this type. It is taken if it can be.
    pub upper: Option<TypeId>,
    /// A type that values of this one are converted to. It is taken if the one found would not convert.
    pub needed: Option<TypeId>,
    /// What the type expected of the call suggests.
    pub expected: Hint,
    /// The expected type is taken if it can be, as when it saves converting the call's result part by part.
    pub prefers_expected: bool,
    /// The first type that was seen. If the others do not agree with it, they are the ones reported.
    pub first: Option<TypeId>,
    /// Code that is being checked holds values of this type, and may add to its bounds.
    pub is_live: bool,
    /// The oldest live variable that it depends on.
    root: Option<Var>,
}

impl Evidence {
    pub fn lower_bound(&self) -> Bound {
        let mut all = self.direct.clone();
        all.merge(&self.listed);
        all.merge(&self.contained);
        all
    }
}

#[derive(Default)]
pub(in crate::check::body) struct Inference {
    states: Vec<State>,
    /// Earlier states, to go back to a checkpoint. Variables from `watermark` on are younger than any
    /// checkpoint, and need none.
    trail: Vec<(Var, State)>,
    watermark: usize,
}

pub(in crate::check::body) struct InferenceMark {
    states: usize,
    trail: usize,
}

impl Inference {
    pub fn add(&mut self, constraint: Constraint) -> Var {
        self.states.push(State::Unsolved(Box::new(Evidence {
            constraint,
            contained: Bound::default(),
            listed: Bound::default(),
            direct: Bound::default(),
            upper: None,
            needed: None,
            expected: Hint::NONE,
            prefers_expected: false,
            first: None,
            is_live: false,
            root: None,
        })));
        Var(self.states.len() - 1)
    }

    pub fn mark(&mut self) -> InferenceMark {
        self.watermark = self.states.len();
        InferenceMark { states: self.states.len(), trail: self.trail.len() }
    }

    pub fn rewind(&mut self, mark: InferenceMark) {
        for (var, state) in self.trail.drain(mark.trail..).rev() {
            self.states[var.0] = state;
        }
        self.states.truncate(mark.states);
        self.watermark = mark.states;
    }

    pub fn solution(&self, var: Var) -> Option<TypeId> {
        match self.states[var.0] {
            State::Solved(ty) => Some(ty),
            State::Unsolved(_) => None,
        }
    }

    pub fn evidence(&self, var: Var) -> Option<&Evidence> {
        match &self.states[var.0] {
            State::Unsolved(evidence) => Some(evidence),
            State::Solved(_) => None,
        }
    }

    /// The state of an unsolved variable, to change.
    fn unsolved(&mut self, var: Var) -> Option<&mut State> {
        let state = Some(&mut self.states[var.0]).filter(|state| matches!(state, State::Unsolved(_)))?;
        self.trail.extend((var.0 < self.watermark).then(|| (var, state.clone())));
        Some(state)
    }

    /// Adds to what is known of a variable, unless it is solved.
    pub fn update(&mut self, var: Var, change: impl FnOnce(&mut Evidence)) {
        if let Some(State::Unsolved(evidence)) = self.unsolved(var) {
            change(evidence);
        }
    }

    /// Solves a variable, unless it is solved.
    pub fn fix(&mut self, var: Var, ty: TypeId) {
        self.unsolved(var).into_iter().for_each(|state| *state = State::Solved(ty));
    }

    /// Adds to one of a variable's lower bounds.
    pub fn include(&mut self, var: Var, bound: &Bound, which: fn(&mut Evidence) -> &mut Bound) {
        // Only live variables can still gain bounds. Leaving the others out keeps chains of them short.
        let mut bound = bound.clone();
        self.flatten_within(&mut bound, &BTreeSet::new(), true);
        let root = self.root(&bound);
        self.update(var, |evidence| {
            which(evidence).merge(&bound);
            evidence.first = evidence.first.or(bound.types.first().map(|typed| typed.ty));
            evidence.root = evidence.root.into_iter().chain(root).min();
        });
    }

    pub fn need(&mut self, var: Var, ty: TypeId) {
        self.update(var, |evidence| evidence.needed = evidence.needed.or(Some(ty)));
    }

    pub fn is_live(&self, bound: &Bound) -> bool {
        self.root(bound).is_some()
    }

    fn root(&self, bound: &Bound) -> Option<Var> {
        let vars = if bound.has_vars { bound.all_vars() } else { Vec::new() };
        let roots = vars
            .into_iter()
            .flat_map(|var| self.evidence(var).and_then(|it| it.root).into_iter().chain([var]));
        roots.filter(|&var| self.evidence(var).is_some_and(|evidence| evidence.is_live)).min()
    }

    /// A bound in which each variable is replaced by its solution, or else by all that it must hold.
    pub fn flatten(&self, bound: &Bound) -> Bound {
        let mut flat = bound.clone();
        self.flatten_within(&mut flat, &BTreeSet::new(), false);
        flat
    }

    /// `around` are the variables of the enclosing arrays and maps. No type can be its own element.
    fn flatten_within(&self, bound: &mut Bound, around: &BTreeSet<Var>, keeps_live: bool) {
        if !bound.has_vars {
            return;
        }
        let (mut seen, mut kept) = (around.clone(), BTreeSet::new());
        while let Some(var) = bound.vars.pop_first() {
            match &self.states[var.0] {
                &State::Solved(ty) => bound.add_type(ty, ty),
                State::Unsolved(evidence) if keeps_live && evidence.is_live => _ = kept.insert(var),
                State::Unsolved(evidence) if seen.insert(var) => {
                    bound.merge(&evidence.lower_bound());
                    bound.has_real |= evidence.constraint == Constraint::Real;
                }
                State::Unsolved(_) => {}
            }
        }
        bound.for_parts(|part| self.flatten_within(part, &seen, keeps_live));
        bound.has_vars = !kept.is_empty() || bound.parts().any(|part| part.has_vars);
        bound.vars = kept;
    }

    /// The unsolved variables that this one depends on and that are no younger, the oldest first.
    fn dependencies(&self, var: Var) -> Vec<Var> {
        let (mut pending, mut seen) = (vec![var], BTreeSet::new());
        while let Some(next) = pending.pop() {
            if let Some(evidence) = self.evidence(next).filter(|_| seen.insert(next)) {
                let bounds = [&evidence.direct, &evidence.listed, &evidence.contained];
                pending.extend(bounds.into_iter().filter(|bound| bound.has_vars).flat_map(Bound::all_vars));
            }
        }
        seen.range(..=var).copied().collect()
    }
}

impl BodyChecker<'_, '_> {
    /// Solves a variable with what is known by now. It is `INFER` if nothing tells.
    pub(in crate::check::body) fn solve(&mut self, var: Var) -> TypeId {
        for var in self.inference.dependencies(var) {
            let ty = self.provisional(var);
            self.inference.fix(var, ty);
        }
        self.provisional(var)
    }

    /// What solving a variable now would give.
    pub(in crate::check::body) fn provisional(&mut self, var: Var) -> TypeId {
        let evidence = match &self.inference.states[var.0] {
            &State::Solved(ty) => return ty,
            State::Unsolved(evidence) => Evidence::clone(evidence),
        };
        self.meter().count(evidence.direct.vars.len());
        let all = self.inference.flatten(&evidence.lower_bound());
        let ty = self.conclude(&evidence, &all);
        if evidence.constraint != Constraint::Real || !matches!(self.ty(ty), Type::Int(_)) {
            return ty;
        }
        // An integer argument for a `real` type parameter gives a real.
        let expected = self.catalog.core(evidence.expected.ty);
        if (!evidence.expected.is_soft || all.types.is_empty())
            && self.is_real(expected)
            && self.holds(expected, &all)
        {
            expected
        } else {
            TypeId::REAL64
        }
    }

    fn conclude(&mut self, evidence: &Evidence, all: &Bound) -> TypeId {
        let expected = self.firm(evidence.expected);
        let contained =
            (!evidence.contained.is_empty()).then(|| self.decide(&evidence.contained, Hint::NONE)).flatten();
        let is_only_listed = !evidence.listed.is_empty() && evidence.direct.types.is_empty();
        let preferred =
            [contained, evidence.upper, expected.filter(|_| evidence.prefers_expected || is_only_listed)];
        if let Some(ty) = preferred.into_iter().flatten().find(|&ty| self.holds(ty, all)) {
            return ty;
        }

        let mut found = self.decide(all, evidence.expected);
        if found.is_none_or(|ty| !self.satisfies(ty, evidence.constraint)) {
            let mut narrowest = all.clone();
            narrowest.narrow();
            found = self.decide(&narrowest, evidence.expected).or(found);
        }
        let last_resort = self.complete(evidence.expected).filter(|_| found.is_none());
        let mends =
            |&ty: &TypeId| found.is_none_or(|found| !self.catalog.coerces(found, ty)) && self.holds(ty, all);
        let mended = evidence.needed.into_iter().chain(expected).chain(last_resort).find(mends);
        // If a function takes another kind of value, it is the value that is reported.
        let is_foreign = |&ty: &TypeId| {
            found.is_some_and(|found| !self.is_number(found) && !self.catalog.coerces(found, ty))
        };
        let refused = evidence.needed.filter(|ty| contained.is_none() && is_foreign(ty));
        if let Some(ty) = mended.or(refused).or(found).or(contained).or(evidence.upper).or(evidence.needed) {
            return ty;
        } else if evidence.direct.is_empty() {
            // A literal whose own elements are in conflict says so itself.
            return INFER;
        } else if let Some(first) = evidence.first {
            return first;
        }
        // Literals of different kinds are in conflict, and the numbers among them decide.
        let numbers = Bound { integers: all.integers, has_real: all.has_real, ..Bound::default() };
        self.decide(&numbers, Hint::NONE).unwrap_or(INFER)
    }
}
