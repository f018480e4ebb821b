//! What is known at a point in a function: whether control gets there, and what places hold.
//!
//! A value of a decorated type or a union is in one of several *cases*. A case is named by a type: a
//! member stands for itself, a maybe for its `none`, and a fallible for its error. So the cases of
//! `(int|str)!?` are `int`, `str`, `(int|str)?` and `(int|str)!?`. Narrowing rules cases out.

use dgm_format::{ConstantId, Instruction, Literal, Name, Type, TypeId};
use imbl::OrdMap;
use imbl::ordmap::DiffItem;

use super::value::{Value, step};
use super::{Checker, NEVER};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::leading_word;
use crate::typed::{Expr, ExprKind, Step, StepKind, VariableId, VariableKind};

/// In ascending order.
pub(super) type Cases = Vec<TypeId>;

#[derive(Clone, PartialEq)]
pub(super) struct Fact {
    pub cases: Cases,
    pub ground: Ground,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Ground {
    Tested,
    /// A test has found what was assigned.
    Confirmed,
    Assigned,
    /// A test contradicts what was known, so only an unseen change leads here.
    Surprise,
}

/// A place, as it is written. The places inside it start with it, and so follow it in order.
pub(super) type Key = Vec<Part>;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Part {
    /// A variable is known by its declaration, which stays the same when code is checked again.
    Variable(Span),
    ConstVariable(Span),
    Constant(ConstantId),
    Field(Name),
    Index(Key),
    Apply(&'static str, Vec<Key>),
}

/// A longer path does not narrow.
const MAX_KEY: usize = 100;

#[derive(Clone, Default)]
pub(super) struct Flow {
    facts: OrdMap<Key, Fact>,
    ending: Option<Ending>,
}

#[derive(Clone, Copy)]
enum Ending {
    /// Control does not get past this.
    At(Span),
    /// Control does not get here, and there is no need to say so.
    Quiet,
}

impl Flow {
    pub fn unreachable() -> Self {
        Self { facts: OrdMap::new(), ending: Some(Ending::Quiet) }
    }

    pub fn is_reachable(&self) -> bool {
        self.ending.is_none()
    }

    pub fn end_at(&mut self, span: Span) {
        self.ending.get_or_insert(Ending::At(span));
    }

    pub fn end_quietly(&mut self) {
        self.ending = Some(Ending::Quiet);
    }

    /// Keeps what holds both here and on another path.
    pub fn join(&mut self, other: Self) {
        if !self.is_reachable() {
            *self = other;
        } else if other.is_reachable() && !self.facts.ptr_eq(&other.facts) {
            for difference in self.facts.clone().diff(&other.facts) {
                match difference {
                    DiffItem::Add(..) => {}
                    DiffItem::Remove(key, _) => _ = self.facts.remove(key),
                    DiffItem::Update { old: (key, a), new: (_, b) } => {
                        _ = self.facts.insert(key.clone(), either(a, b))
                    }
                }
            }
        }
    }

    /// The places about which more is known here than after `other` has joined.
    pub fn lost_in(&self, other: &Self) -> Vec<Key> {
        let is_lost = |difference| match difference {
            DiffItem::Add(..) => None,
            DiffItem::Remove(key, _) => Some(key),
            DiffItem::Update { old: (key, a), new: (_, b) } => (either(a, b).cases != a.cases).then_some(key),
        };
        if !other.is_reachable() || self.facts.is_empty() {
            return Vec::new();
        }
        self.facts.diff(&other.facts).filter_map(is_lost).cloned().collect()
    }

    pub fn remove(&mut self, key: &Key) {
        self.facts.remove(key);
    }

    /// What still holds in code that runs at some later time.
    pub fn of_constants(&self) -> Self {
        let is_constant =
            |key: &Key| !places_in(key).iter().any(|place| matches!(place[0], Part::Variable(_)));
        let facts = self.facts.iter().filter(|(key, _)| is_constant(key));
        Self { facts: facts.map(|(key, fact)| (key.clone(), fact.clone())).collect(), ending: None }
    }

    fn remove_within(&mut self, place: &Key) {
        let inside =
            self.facts.range(place.clone()..).map(|(key, _)| key).take_while(|key| key.starts_with(place));
        for key in inside.cloned().collect::<Vec<_>>() {
            self.facts.remove(&key);
        }
    }
}

fn either(a: &Fact, b: &Fact) -> Fact {
    match (a.ground, b.ground) {
        (Ground::Surprise, Ground::Tested | Ground::Assigned) => b.clone(),
        (Ground::Surprise, Ground::Confirmed) => Fact { ground: Ground::Assigned, ..b.clone() },
        (Ground::Tested | Ground::Confirmed | Ground::Assigned, Ground::Surprise) => either(b, a),
        _ => Fact { cases: sorted([&a.cases[..], &b.cases].concat()), ground: a.ground.max(b.ground) },
    }
}

pub(super) fn sorted(mut cases: Cases) -> Cases {
    cases.sort_unstable();
    cases.dedup();
    cases
}

/// A place, and then all that its indexes read.
fn places_in(key: &Key) -> Vec<&Key> {
    let (mut found, mut next) = (vec![key], 0);
    while let Some(&place) = found.get(next) {
        for part in place {
            match part {
                Part::Index(index) => found.push(index),
                Part::Apply(_, operands) => found.extend(operands),
                _ => {}
            }
        }
        next += 1;
    }
    found
}

pub(super) fn overlap(a: &Key, b: &Key) -> bool {
    a.starts_with(b) || b.starts_with(a)
}

impl Checker<'_> {
    pub(super) fn key_of(&self, expr: &Expr) -> Option<Key> {
        let mut budget = MAX_KEY;
        self.key_within(expr, &mut budget).filter(|key| !matches!(key[0], Part::Apply(..)))
    }

    fn key_within(&self, expr: &Expr, budget: &mut usize) -> Option<Key> {
        *budget = budget.checked_sub(1)?;
        match &expr.kind {
            ExprKind::Variable(id) => Some(vec![self.variable_part(*id)?]),
            ExprKind::Constant(id) => Some(vec![Part::Constant(*id)]),
            ExprKind::Open(inner, _) => self.key_within(inner, budget),
            ExprKind::Path(base, steps) => {
                let mut key = self.key_within(base, budget)?;
                *budget = budget.checked_sub(steps.len())?;
                for step in steps {
                    key.extend(self.step_part(step, budget)?);
                }
                Some(key)
            }
            ExprKind::Apply(instruction, operands) => {
                let mut keys: Vec<_> =
                    operands.iter().map(|it| self.key_within(it, budget)).collect::<Option<_>>()?;
                if *instruction != Instruction::Lookup {
                    return Some(vec![Part::Apply(instruction.mnemonic(), keys)]);
                }
                let index = Part::Index(keys.pop()?);
                keys.pop().map(|container| [container, vec![index]].concat())
            }
            ExprKind::Builtin(dgm_format::Builtin::Len, arguments) => match &arguments[..] {
                [crate::typed::Argument::Value(of)] => {
                    Some(vec![Part::Apply("len", vec![self.key_within(of, budget)?])])
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// The outer `None` is for a step that a key cannot describe, the inner for one that stays in place.
    fn step_part(&self, step: &Step, budget: &mut usize) -> Option<Option<Part>> {
        Some(match &step.kind {
            StepKind::Field(name) => Some(Part::Field(name.clone())),
            StepKind::Index(index) => Some(Part::Index(self.key_within(index, budget)?)),
            StepKind::Unwrap | StepKind::Failure | StepKind::Narrow => None,
        })
    }

    fn variable_part(&self, id: VariableId) -> Option<Part> {
        let variable = &self.program.variables[id];
        let part = if variable.kind == VariableKind::Const { Part::ConstVariable } else { Part::Variable };
        (!variable.name.is_empty()).then(|| part(variable.span))
    }

    pub(super) fn cases(&self, mut ty: TypeId) -> Cases {
        let mut cases = Vec::new();
        while let Some(inner) = self.inner(ty) {
            cases.push(ty);
            ty = inner;
        }
        cases.extend(self.catalog.types.members(&ty));
        sorted(cases)
    }

    pub(super) fn has_cases(&self, ty: TypeId) -> bool {
        matches!(self.ty(ty), Type::Maybe(_) | Type::Fallible(_) | Type::Union(_))
    }

    /// A place as it is read here, with what is known about it.
    pub(super) fn observe(&self, expr: Expr) -> Value {
        let facts = &self.here.flow.facts;
        let narrowed = self.has_cases(expr.ty).then(|| {
            let known = if facts.is_empty() {
                None
            } else {
                self.key_of(&expr).and_then(|key| facts.get(&key).cloned())
            };
            known.or_else(|| matches!(expr.kind, ExprKind::Constant(_)).then(|| self.assigned_fact(&expr)))
        });
        Value { narrowed: narrowed.flatten(), ..expr.into() }
    }

    /// The steps from a declared type to the narrowest type that holds these cases.
    pub(super) fn narrowing(&mut self, mut ty: TypeId, cases: &[TypeId]) -> Vec<(StepKind, TypeId)> {
        let mut steps = Vec::new();
        while let Some(inner) = self.inner(ty) {
            if cases == [ty] && matches!(self.ty(ty), Type::Fallible(_)) {
                steps.push((StepKind::Failure, TypeId::ERROR));
            }
            if cases.contains(&ty) || cases.is_empty() || inner == TypeId::VOID {
                return steps;
            }
            steps.push((StepKind::Unwrap, inner));
            ty = inner;
        }
        let members = self.catalog.types.members(&ty);
        let left: Box<[_]> =
            members.iter().copied().filter(|member| cases.binary_search(member).is_ok()).collect();
        if !left.is_empty() && left.len() < members.len() {
            steps.push((StepKind::Narrow, self.catalog.types.intern(Type::Union(left))));
        }
        steps
    }

    /// The types that a value can be used as, from its declared type to its narrowest.
    pub(super) fn levels(&mut self, value: &Value) -> Vec<TypeId> {
        let steps = value.narrowed.as_ref().map(|fact| self.narrowing(value.expr.ty, &fact.cases));
        std::iter::once(value.expr.ty).chain(steps.into_iter().flatten().map(|step| step.1)).collect()
    }

    pub(super) fn narrowed_type(&mut self, value: &Value) -> TypeId {
        if value.narrowed.is_none() {
            value.expr.ty
        } else {
            self.levels(value).pop().unwrap_or(value.expr.ty)
        }
    }

    /// The narrowed type, except that what was last assigned to a union is no reason to leave its other
    /// members out.
    pub(super) fn lasting_type(&mut self, value: &Value) -> TypeId {
        let union = self.levels(value).into_iter().find(|&level| matches!(self.ty(level), Type::Union(_)));
        union.filter(|_| value.is_only_assigned()).unwrap_or_else(|| self.narrowed_type(value))
    }

    /// A value as one of its `levels`.
    pub(super) fn narrow_to(&mut self, value: Value, ty: TypeId) -> Expr {
        let mut expr = value.expr;
        for (kind, next) in
            value.narrowed.map(|fact| self.narrowing(expr.ty, &fact.cases)).unwrap_or_default()
        {
            if expr.ty == ty {
                break;
            }
            let span = expr.span;
            expr = step(expr, kind, next, span);
        }
        expr
    }

    /// A value as its narrowest type. An exact number stays exact.
    pub(super) fn narrowest(&mut self, value: Value) -> Value {
        if value.narrowed.is_none() {
            return value;
        }
        Value { root: value.root, ..self.narrow_to(value, NEVER).into() }
    }

    /// What a test looks at: the declared type, less those levels of a nested maybe or fallible that
    /// are known to be open already.
    pub(super) fn next_level(&mut self, mut value: Value) -> Value {
        while let Some(inner) = self.opened_types(value.expr.ty).pop()
            && self.inner(inner).is_some()
            && self.levels(&value).contains(&inner)
        {
            let (root, narrowed) = (value.root, value.narrowed.clone());
            value = Value { root, narrowed, ..self.narrow_to(value, inner).into() };
        }
        value
    }

    /// Notes that a test has found a place to be in one of these cases.
    pub(super) fn note_tested(&mut self, place: &Expr, tested: &[TypeId]) {
        let Some(key) = self.key_of(place).filter(|_| self.has_cases(place.ty) && !tested.is_empty()) else {
            return;
        };
        let tested = Fact { cases: tested.to_vec(), ground: Ground::Tested };
        let fact = match self.observe(place.clone()).narrowed {
            None => tested,
            Some(Fact { mut cases, ground }) => {
                cases.retain(|case| tested.cases.binary_search(case).is_ok());
                if cases.is_empty() {
                    Fact { ground: Ground::Surprise, ..tested }
                } else if ground == Ground::Assigned && tested.cases == cases {
                    Fact { cases, ground: Ground::Confirmed }
                } else {
                    Fact { cases, ground }
                }
            }
        };
        self.note(key, fact);
    }

    fn note(&mut self, key: Key, fact: Fact) {
        self.index_variables.extend(places_in(&key).into_iter().skip(1).map(|place| place[0].clone()));
        self.here.flow.facts.insert(key, fact);
    }

    /// What a place holds once this has been stored in it.
    pub(super) fn assigned_fact(&self, value: &Expr) -> Fact {
        Fact { cases: self.possible_cases(value), ground: Ground::Assigned }
    }

    fn possible_cases(&self, expr: &Expr) -> Cases {
        let wrapping = |inner: TypeId, cases: Cases| match *self.ty(expr.ty) {
            Type::Fallible(held) if inner == TypeId::ERROR && held != inner => vec![expr.ty],
            _ => cases,
        };
        match &expr.kind {
            _ if !self.has_cases(expr.ty) => vec![expr.ty],
            ExprKind::Apply(Instruction::Wrap(_), inner) => {
                wrapping(inner[0].ty, self.possible_cases(&inner[0]))
            }
            ExprKind::Constant(id) if let Literal::Wrapped(inner) = self.catalog.constant(*id).literal => {
                let inner = self.constant_expr(inner, expr.span);
                wrapping(inner.ty, self.possible_cases(&inner))
            }
            ExprKind::If(branches, otherwise) => {
                let values = branches.iter().map(|branch| &branch.1).chain([&**otherwise]);
                sorted(values.flat_map(|value| self.possible_cases(value)).collect())
            }
            ExprKind::Attempt(options, fallback) => sorted(
                options.iter().chain([&**fallback]).flat_map(|value| self.possible_cases(value)).collect(),
            ),
            ExprKind::Sequence(_, value) => self.possible_cases(value),
            ExprKind::Jump(_) => Vec::new(),
            _ => self.cases(expr.ty),
        }
    }

    /// Notes that a place, which is read as `place`, has been given a new value.
    pub(super) fn note_assigned(&mut self, place: &Expr, fact: Fact) {
        self.forget(place);
        let keeps_value = !fact.cases.contains(&place.ty) || fact.ground != Ground::Assigned;
        if self.has_cases(place.ty)
            && keeps_value
            && fact.cases != self.cases(place.ty)
            && let Some(key) = self.key_of(place)
        {
            self.note(key, fact);
        }
    }

    /// Forgets what depends on a place that is written: its insides, and the paths that it indexes.
    pub(super) fn forget(&mut self, place: &Expr) {
        let Some(written) = (!self.here.flow.facts.is_empty()).then(|| self.key_of(place)).flatten() else {
            return;
        };
        self.here.flow.remove_within(&written);
        if self.index_variables.contains(&written[0]) {
            for key in self.here.flow.facts.clone().keys() {
                if places_in(key).into_iter().skip(1).any(|index| overlap(index, &written)) {
                    self.here.flow.remove(key);
                }
            }
        }
    }

    pub(super) fn forget_variable(&mut self, id: VariableId) {
        self.forget(&self.read(id, Span::default()));
    }

    pub(super) fn warn_if_unreachable(&mut self, span: Span) {
        if let Some(Ending::At(cause)) = self.here.flow.ending {
            self.here.flow.end_quietly();
            let warning = Diagnostic::warning(span, "this code can never run")
                .also(cause, "control does not get past this");
            let [before, after] = [cause, span].map(|span| leading_word(self.unit().source.slice(span)));
            self.report(match (before, after) {
                ("loop", "if") => warning.help("if this is the loop's condition, put `;` after its `)`"),
                _ => warning,
            });
        }
    }
}
