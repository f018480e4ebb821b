//! What is known at a point in a function: whether control gets there, and in which [cases](Cases) places are.

use dgm_format::{ConstantId, Name};
use imbl::ordmap::DiffItem;
use imbl::{OrdMap, OrdSet};

use crate::check::relations::{Cases, sorted};
use crate::source::Span;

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
    /// It follows from something that is not a test, such as `x!` or `x eq 3`. The narrower type is there for
    /// code that needs it, and changes nothing else.
    Implied,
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
    /// An instruction is known by its text, since its operands, such as a record's field names, tell values apart.
    Apply(String, Vec<Key>),
}

/// The maps are persistent, so a copy takes constant time and a join only that of the differences.
#[derive(Clone, Default)]
pub(in crate::check) struct Flow {
    /// About the places that are made of constants alone.
    lasting: OrdMap<Key, Fact>,
    changing: OrdMap<Key, Fact>,
    /// Each place with an index in its path, under every variable that an index reads. Some have no fact any more.
    indexed: OrdSet<(Part, Key)>,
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
    pub(super) fn unreachable() -> Self {
        Self { ending: Some(Ending::Quiet), ..Self::default() }
    }

    pub fn is_reachable(&self) -> bool {
        self.ending.is_none()
    }

    pub(super) fn end_at(&mut self, span: Span) {
        self.ending.get_or_insert(Ending::At(span));
    }

    pub(super) fn end_quietly(&mut self) {
        self.ending = Some(Ending::Quiet);
    }

    /// What keeps control from getting here, unless that has been asked before or is not worth saying.
    pub(super) fn take_cause(&mut self) -> Option<Span> {
        let Some(Ending::At(cause)) = self.ending else { return None };
        self.end_quietly();
        Some(cause)
    }

    pub(super) fn is_blank(&self) -> bool {
        self.lasting.is_empty() && self.changing.is_empty()
    }

    pub(super) fn get(&self, key: &Key) -> Option<&Fact> {
        self.changing.get(key).or_else(|| self.lasting.get(key))
    }

    /// Whether something that may change is known about a variable, or a part of it.
    pub(super) fn knows_of(&self, variable: &Part) -> bool {
        self.changing.range(vec![variable.clone()]..).next().is_some_and(|(key, _)| key[0] == *variable)
    }

    pub(super) fn insert(&mut self, key: Key, fact: Fact) {
        let places = places_in(&key);
        self.indexed
            .extend(places[1..].iter().filter_map(|place| Some((place.first()?.clone(), key.clone()))));
        let can_change = places.iter().any(|place| matches!(place.first(), Some(Part::Variable(_))));
        if can_change { &mut self.changing } else { &mut self.lasting }.insert(key, fact);
    }

    pub(super) fn remove(&mut self, key: &Key) {
        self.changing.remove(key).or_else(|| self.lasting.remove(key));
    }

    /// Forgets what depends on a place that is written: its insides, and the paths that it indexes.
    pub(super) fn forget(&mut self, written: &Key) {
        let inside = [&self.lasting, &self.changing].into_iter().flat_map(|facts| {
            facts.range(written.clone()..).map(|(key, _)| key).take_while(|key| key.starts_with(written))
        });
        inside.cloned().collect::<Vec<_>>().iter().for_each(|key| self.remove(key));

        let indexed = self
            .indexed
            .range((written[0].clone(), Key::new())..)
            .take_while(|(root, _)| *root == written[0]);
        let is_affected = |key: &Key| places_in(key)[1..].iter().any(|index| overlap(index, written));
        for entry in Vec::from_iter(indexed.filter(|(_, key)| is_affected(key)).cloned()) {
            self.remove(&entry.1);
            self.indexed.remove(&entry);
        }
    }

    /// Keeps what holds both here and on another path.
    pub(super) fn join(&mut self, other: Self) {
        if !self.is_reachable() {
            *self = other;
        } else if other.is_reachable() {
            join_facts(&mut self.lasting, &other.lasting);
            join_facts(&mut self.changing, &other.changing);
        }
    }

    /// The places about which more is known here than after `other` has joined.
    pub(super) fn lost_in(&self, other: &Self) -> Vec<Key> {
        let is_lost = |difference| match difference {
            DiffItem::Add(..) => None,
            DiffItem::Remove(key, _) => Some(key),
            DiffItem::Update { old: (key, a), new: (_, b) } => (either(a, b).cases != a.cases).then_some(key),
        };
        if !other.is_reachable() || self.is_blank() {
            return Vec::new();
        }
        self.lasting
            .diff(&other.lasting)
            .chain(self.changing.diff(&other.changing))
            .filter_map(is_lost)
            .cloned()
            .collect()
    }

    /// What still holds in code that runs at some later time.
    pub(super) fn of_constants(&self) -> Self {
        Self { lasting: self.lasting.clone(), ..Self::default() }
    }

    pub(super) fn forget_all(&mut self) {
        *self = Self { ending: self.ending, ..Self::default() };
    }
}

fn join_facts(facts: &mut OrdMap<Key, Fact>, other: &OrdMap<Key, Fact>) {
    if facts.ptr_eq(other) {
        return;
    }
    for difference in facts.clone().diff(other) {
        match difference {
            DiffItem::Add(..) => {}
            DiffItem::Remove(key, _) => _ = facts.remove(key),
            DiffItem::Update { old: (key, a), new: (_, b) } => _ = facts.insert(key.clone(), either(a, b)),
        }
    }
}

fn either(a: &Fact, b: &Fact) -> Fact {
    match (a.ground, b.ground) {
        (Ground::Surprise, Ground::Tested | Ground::Assigned | Ground::Implied) => b.clone(),
        (Ground::Surprise, Ground::Confirmed) => Fact { ground: Ground::Assigned, ..b.clone() },
        (Ground::Tested | Ground::Confirmed | Ground::Assigned | Ground::Implied, Ground::Surprise) => {
            either(b, a)
        }
        _ => Fact { cases: sorted([&a.cases[..], &b.cases].concat()), ground: a.ground.max(b.ground) },
    }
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
