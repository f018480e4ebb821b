//! What references take for granted about slots that no pin protects.
//!
//! A reference into a narrowed maybe or union needs its case to stay, and a `T[]` reference to a
//! `T[5]` needs its length to stay. Any store that could change either asks here first.

use std::cell::{Cell, RefCell};

use foldhash::HashMap;
use smallvec::SmallVec;

use super::{Array, Object};
use crate::base::raw::Addr;
use crate::base::stop::Trap;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Expectation {
    NotZero,
    Equal(u64),
    Length(u32),
}

#[derive(Default)]
pub struct Guards {
    count: Cell<usize>,
    by_slot: RefCell<HashMap<Addr, Expectations>>,
}

/// Each with the number of references that have it.
type Expectations = SmallVec<[(Expectation, usize); 2]>;

impl Guards {
    /// For machine code that does what `is_empty` does.
    pub fn address_of_count(&self) -> Addr {
        Addr::of_cell(&self.count)
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.count.get() == 0
    }

    /// A store to the slot is read as what is expected of it, so the two must agree.
    pub unsafe fn add(&self, slot: Addr, expectation: Expectation) {
        self.count.update(|count| count + 1);
        let mut by_slot = self.by_slot.borrow_mut();
        let known = by_slot.entry(slot).or_default();
        match known.iter_mut().find(|(other, _)| *other == expectation) {
            Some((_, holders)) => *holders += 1,
            None => known.push((expectation, 1)),
        }
    }

    /// The reference that needed the guard has ended.
    pub unsafe fn remove(&self, slot: Addr, expectation: Expectation) {
        self.count.update(|count| count - 1);
        let mut by_slot = self.by_slot.borrow_mut();
        let Some(known) = by_slot.get_mut(&slot) else { return };
        known.retain(|(other, holders)| {
            *holders -= usize::from(*other == expectation);
            *holders > 0
        });
        if known.is_empty() {
            by_slot.remove(&slot);
        }
    }

    /// Whether the `width` slots at `new` may be stored at `place`.
    #[inline(always)]
    pub unsafe fn check_store(&self, place: Addr, new: Addr, width: u32) -> Result<(), Trap> {
        if self.is_empty() { Ok(()) } else { self.check_slots(place, new, width) }
    }

    #[inline(never)]
    unsafe fn check_slots(&self, place: Addr, new: Addr, width: u32) -> Result<(), Trap> {
        // A case comes before its payload, so a length is only read from what is still an array.
        (0..width).try_for_each(|index| self.check_slot(place.slot(index), new.slot(index)))
    }

    unsafe fn check_slot(&self, slot: Addr, new: Addr) -> Result<(), Trap> {
        for &(expectation, _) in self.by_slot.borrow().get(&slot).into_iter().flatten() {
            let holds = match expectation {
                Expectation::NotZero => new.read::<u64>() != 0,
                Expectation::Equal(bits) => new.read::<u64>() == bits,
                Expectation::Length(len) => {
                    Object::at(new).is_some_and(|new| Array(new).len() == len as usize)
                }
            };
            match expectation {
                _ if holds => {}
                Expectation::Length(len) if Object::at(new).is_some() => return Err(fixed_length(len)),
                _ => {
                    return Err(Trap::fault(
                        "cannot store this here while a reference relies on the type held now",
                    ));
                }
            }
        }
        Ok(())
    }

    /// Whether the array in `slot` may become longer.
    pub fn check_growth(&self, slot: Addr) -> Result<(), Trap> {
        if !self.is_empty() {
            for (expectation, _) in self.by_slot.borrow().get(&slot).into_iter().flatten() {
                if let Expectation::Length(len) = *expectation {
                    return Err(fixed_length(len));
                }
            }
        }
        Ok(())
    }
}

fn fixed_length(len: u32) -> Trap {
    Trap::fault(format!("cannot give another length to an array whose length is fixed at {len}"))
}
