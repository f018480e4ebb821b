//! Visiting every slot that an op names, in order to move it into another frame.

use super::{Element, Exit, Input, Loc, Op, Operand, Slot, Test};

trait HasSlots {
    fn visit(&mut self, visit: &impl Fn(&mut Slot));
}

impl HasSlots for Slot {
    fn visit(&mut self, visit: &impl Fn(&mut Slot)) {
        visit(self);
    }
}

impl HasSlots for Input {
    fn visit(&mut self, visit: &impl Fn(&mut Slot)) {
        if let Self::Slot(slot) = self {
            visit(slot);
        }
    }
}

impl HasSlots for Operand {
    fn visit(&mut self, visit: &impl Fn(&mut Slot)) {
        match self {
            Self::Input(input) => input.visit(visit),
            Self::Field(pointer, _) => visit(pointer),
        }
    }
}

impl HasSlots for Loc {
    fn visit(&mut self, visit: &impl Fn(&mut Slot)) {
        if let Self::Frame(slot) | Self::Via(slot, _) = self {
            visit(slot);
        }
    }
}

macro_rules! each {
    ($visit:ident: $($operand:ident),*) => {{ $($operand.visit(&$visit);)* }};
}

impl Op {
    /// `new_frame` is where the op's frame starts in the one that it moves to.
    pub fn for_each_slot(&mut self, new_frame: Slot, visit: impl Fn(&mut Slot)) {
        use Op::*;
        match self {
            Self::Step => {}
            Move { to, from } | Pad { to, first: from, .. } => each!(visit: to, from),
            Load { to, from: at, .. }
            | Address { to, of: at, .. }
            | Share { to, from: at }
            | Pop { to, array: at, .. }
            | Unique { to, at }
            | Pin { to, at } => each!(visit: to, at),
            Store { to: at, from, .. } | Update { at, right: from, .. } | AppendChar { string: at, from } => {
                each!(visit: at, from)
            }
            Copy { to, from, .. } => each!(visit: to, from),
            Check { at, .. } => each!(visit: at),
            Binary { to, left, right, .. } | Compare { to, test: Test { left, right, .. } } => {
                each!(visit: to, left, right)
            }
            Math { to, left, right, .. } => each!(visit: to, left, right),
            Negate { to, from, .. }
            | Convert { to, from, .. }
            | ToChar { to, from, .. }
            | New { to, from, .. } => each!(visit: to, from),
            ElementAddress { to, element: Element { array, index, .. }, .. }
            | LoadElement { to, element: Element { array, index, .. }, .. }
            | CharAt { to, string: array, index } => each!(visit: to, array, index),
            StoreElement { element: Element { array, index, .. }, from, .. } => {
                each!(visit: array, index, from)
            }
            Append { array: at, from, .. } | Replace { at, from } => each!(visit: at, from),
            ShareTagged { tag: slot } | Release { slot } | ReleaseTagged { tag: slot } | Unpin { slot } => {
                visit(slot)
            }
            Call { to, frame, .. } | Invoke { to, frame, .. } => each!(visit: to, frame),
            Service { to, frame, .. } => {
                to.iter_mut().for_each(visit);
                *frame += new_frame;
            }
        }
    }
}

impl Exit {
    pub fn for_each_slot(&mut self, visit: impl Fn(&mut Slot)) {
        match self {
            Self::Branch { test: Test { left, right, .. }, .. } => each!(visit: left, right),
            Self::Step { step: super::Step { counter, limit, step, .. }, .. } => {
                each!(visit: counter, limit, step)
            }
            Self::Return { from, .. } => each!(visit: from),
            Self::Resume { link } | Self::Cleanup { link, .. } => visit(link),
            Self::Jump(_) | Self::Never => {}
        }
    }
}
