//! Names for the parts of variables, as far as the code spells them out.

use std::ops::Range;

use crate::{Code, ConstantId, Name, Variable};

/// Steps into maybes, fallibles and unions are left out.
#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    pub root: Variable,
    pub steps: Vec<PathStep>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum PathStep {
    Field(Name),
    Index(PathKey),
}

#[derive(Clone, Debug, PartialEq)]
pub enum PathKey {
    Constant(ConstantId),
    /// A variable that only this function can change, or a field of one.
    Held(Variable, Vec<Name>),
    /// The instructions that compute it.
    Computed(Range<usize>),
}

impl Path {
    pub(super) fn of(root: Variable) -> Self {
        Self { root, steps: Vec::new() }
    }

    /// The fields before the first index.
    pub(super) fn fields(&self) -> impl Iterator<Item = &Name> {
        self.steps.iter().map_while(|step| if let PathStep::Field(name) = step { Some(name) } else { None })
    }

    pub fn keys(&self) -> impl Iterator<Item = &PathKey> {
        self.steps.iter().filter_map(|step| if let PathStep::Index(key) = step { Some(key) } else { None })
    }

    pub(super) fn has_keys(&self) -> bool {
        self.keys().next().is_some()
    }

    pub(super) fn has_computed_keys(&self) -> bool {
        self.keys().any(|key| matches!(key, PathKey::Computed(_)))
    }

    /// Whether the other is written as this one is, perhaps with more steps.
    pub(super) fn leads_to(&self, other: &Self, code: &Code) -> bool {
        let same = |pair: (&PathStep, &PathStep)| match pair {
            (PathStep::Index(PathKey::Computed(a)), PathStep::Index(PathKey::Computed(b))) => {
                code.instructions.get(a.clone()) == code.instructions.get(b.clone())
            }
            (a, b) => a == b,
        };
        self.root == other.root
            && self.steps.len() <= other.steps.len()
            && self.steps.iter().zip(&other.steps).all(same)
    }
}

/// Whether two runs of fields from one record part ways.
pub(super) fn diverge<'n>(
    one: impl IntoIterator<Item = &'n Name>,
    other: impl IntoIterator<Item = &'n Name>,
) -> bool {
    std::iter::zip(one, other).any(|(a, b)| a != b)
}
