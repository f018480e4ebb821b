//! The operand stack as the verifier sees it.

use foldhash::HashMap;

use crate::{TypeId, Variable};

/// The most values and places that a function's operand stack may hold.
pub const MAX_STACK: usize = 8192;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Slot {
    Value(TypeId),
    Place(Place),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Place {
    pub ty: TypeId,
    pub root: Variable,
    /// The instruction that gave it. Only the very same place has the same one.
    pub origin: usize,
    pub lock: Option<Lock>,
}

/// Why a place cannot be written or referred to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Lock {
    ConstVariable,
    ConstField,
    ReadonlyField,
    Character,
    /// Narrowed to a smaller union. Unlike the others, it ends at the next step.
    PartialUnion,
}

impl Slot {
    pub fn ty(self) -> TypeId {
        match self {
            Self::Value(ty) | Self::Place(Place { ty, .. }) => ty,
        }
    }

    pub fn value(self) -> Option<TypeId> {
        match self {
            Self::Value(ty) => Some(ty),
            Self::Place(_) => None,
        }
    }

    pub fn place(self) -> Option<Place> {
        match self {
            Self::Value(_) => None,
            Self::Place(place) => Some(place),
        }
    }
}

/// A whole stack. Equal stacks have equal snapshots, and all share their lower parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Snapshot(Option<usize>);

impl Snapshot {
    pub const EMPTY: Self = Self(None);
}

#[derive(Default)]
pub(super) struct Stack {
    slots: Vec<Slot>,
    /// What the current instruction has popped, to show if it is refused.
    popped: Vec<Slot>,
    cells: Vec<(Snapshot, Slot)>,
    snapshots: HashMap<(Snapshot, Slot), Snapshot>,
}

impl Stack {
    pub fn slots(&self) -> &[Slot] {
        &self.slots
    }

    pub fn push(&mut self, slot: Slot) {
        self.slots.push(slot);
    }

    pub fn pop(&mut self) -> Option<Slot> {
        self.slots.pop().inspect(|&slot| self.popped.push(slot))
    }

    pub fn start_instruction(&mut self) {
        self.popped.clear();
    }

    /// The stack that the current instruction found, if it has pushed nothing yet.
    pub fn before_instruction(&self) -> Vec<Slot> {
        self.slots.iter().chain(self.popped.iter().rev()).copied().collect()
    }

    pub fn snapshot(&mut self) -> Snapshot {
        self.slots.iter().fold(Snapshot::EMPTY, |below, &slot| {
            *self.snapshots.entry((below, slot)).or_insert_with(|| {
                self.cells.push((below, slot));
                Snapshot(Some(self.cells.len() - 1))
            })
        })
    }

    pub fn restore(&mut self, mut snapshot: Snapshot) {
        self.slots.clear();
        while let Snapshot(Some(cell)) = snapshot {
            self.slots.push(self.cells[cell].1);
            snapshot = self.cells[cell].0;
        }
        self.slots.reverse();
    }
}
