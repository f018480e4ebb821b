//! Heap objects: their counts, and copy on write.
//!
//! ```text
//! [ count | layout | body … ]
//!
//! count > 1    shared by that many owners; it is copied before it is written
//! count = 1    unique; it may be written and resized
//! count < 1    unique, and pinned by 1 - count references to places inside it
//! ```
//!
//! Making a reference makes each object on its path unique and pins it. A pinned object may be
//! written, but not resized or dropped; and it is never shared: whoever asks gets a copy of it and
//! of its pinned descendants.
//!
//! # Safety
//!
//! [`Borrowed`] and [`OwnedValue`] are the safe ways to a value. Below them, an [`Object`], [`Array`], [`Map`],
//! [`Str`] or [`Error`] is only an address, and the functions on them are `unsafe` with one contract:
//!
//! - an object is alive, is of the kind that its Rust type says, and belongs to the heap that is passed;
//! - an `Addr` holds a value of the layout that goes with it, or has room for one;
//! - a position is in range, and what is written is unique, unless the function sees to that itself;
//! - what is released or taken over was owned by the caller, and a reference that is returned is not
//!   used once its object has been written or freed.
//!
//! The whole body of such a function rests on that contract, so it has no `unsafe` blocks inside.
#![allow(unsafe_code, unsafe_op_in_unsafe_fn)]

mod array;
mod borrowed;
mod copies;
mod error;
mod free;
mod globals;
mod guards;
mod handles;
mod keys;
mod map;
mod object;
mod owned;
mod slots;
pub mod string;
mod text_buffer;

use std::cell::RefCell;

pub use array::Array;
pub use borrowed::{Borrowed, Closure, Elements, Entries, Entry, Record, Shape, Text};
pub use copies::{Copied, CopyWatch};
pub use error::Error;
use foldhash::HashSet;
pub use globals::Globals;
pub use guards::{Expectation, Guards};
pub use handles::{Handles, Likeness, Passage, Resource, SharedResource, Unsendable};
pub use keys::{AnyKey, BitsKey, Key, TextKey};
pub use map::Map;
pub use object::Object;
pub use owned::{Detached, OwnedValue, Words};
use smallvec::SmallVec;
pub use string::Str;
pub use text_buffer::TextBuffer;

use crate::base::limits::Meter;
use crate::base::raw::{Addr, Allocator, Ptr};
use crate::base::stop::Trap;
use crate::values::layout::{Kind, Layout, Owned};

pub const HEADER: usize = 16;
/// Arrays, maps and strings all keep their length here, in 32 bits.
pub const LEN: usize = HEADER;
/// Lengths are `int`s.
pub const MAX_LEN: usize = i32::MAX as usize;

pub struct Heap {
    pub allocator: Allocator,
    pub guards: Guards,
    /// It is here because walking a value counts too.
    pub meter: Meter,
    /// Seeded at random, so that keys cannot be chosen to collide.
    pub hasher: foldhash::fast::RandomState,
    cells_that_may_cycle: RefCell<HashSet<Object>>,
    pub handles: Handles,
    pub copies: CopyWatch,
}

impl Heap {
    /// # Safety
    /// The heap is used with one table of layouts, which outlives it and is used with no other heap.
    pub unsafe fn new() -> Self {
        let (allocator, guards, meter, hasher, cells_that_may_cycle, handles, copies) = Default::default();
        Self { allocator, guards, meter, hasher, cells_that_may_cycle, handles, copies }
    }

    /// A layout, for as long as the heap is borrowed.
    #[inline(always)]
    pub fn layout(&self, layout: Ptr<Layout>) -> &Layout {
        // SAFETY: `new` demands that the layouts outlive the heap.
        unsafe { layout.as_ref() }
    }

    #[inline(always)]
    unsafe fn allocate(&self, layout: Ptr<Layout>, bytes: usize) -> Result<Object, Trap> {
        let memory = self.allocator.allocate(bytes).ok_or_else(Trap::out_of_memory)?;
        Ok(Object::initialise(memory, layout))
    }

    /// Makes a record, a closure, a box or a cell, which takes over the slots at `contents`.
    pub unsafe fn new_block(&self, layout: Ptr<Layout>, contents: Addr) -> Result<Object, Trap> {
        let bytes = layout.body().map_or(HEADER, |body| body.bytes());
        let object = self.allocate(layout, bytes)?;
        object.body().copy_from(contents, bytes - HEADER);
        if layout.body().is_some_and(|body| body.may_cycle) {
            let mut cells = self.cells_that_may_cycle.borrow_mut();
            cells.try_reserve(1).inspect_err(|_| self.allocator.free(object.0, bytes))?;
            cells.insert(object);
        }
        Ok(object)
    }

    /// Gives the caller an object to own that has the same contents.
    #[inline]
    pub unsafe fn share(&self, object: Object) -> Result<Object, Trap> {
        if object.is_pinned() { self.duplicate(object) } else { Ok(object.retain()) }
    }

    /// Turns the bits of a value that something else owns into a value of its own.
    #[inline]
    pub unsafe fn share_value(&self, value: Addr, layout: &Layout) -> Result<(), Trap> {
        self.share_slots(value, &layout.owned)
    }

    /// Like `share_value`, for some of the slots that start at `value`.
    #[inline]
    pub unsafe fn share_slots(&self, value: Addr, slots: &[Owned]) -> Result<(), Trap> {
        for (done, owned) in slots.iter().enumerate() {
            if let Some(object) = owned.object(value) {
                let shared = self.share(object).inspect_err(|_| self.release_value(value, &slots[..done]))?;
                value.slot(owned.offset).write(shared.0);
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub unsafe fn release(&self, object: Object) {
        match object.count() {
            count @ 2.. => object.set_count(count - 1),
            _ => self.free(object),
        }
    }

    #[inline]
    pub unsafe fn release_value(&self, value: Addr, owned: &[Owned]) {
        for object in owned.iter().filter_map(|owned| owned.object(value)) {
            self.release(object);
        }
    }

    /// Makes the object in `slot` safe to write.
    #[inline(always)]
    pub unsafe fn unique(&self, slot: Addr) -> Result<Object, Trap> {
        let object = Object::known_at(slot);
        if object.is_shared() { self.unshare(slot, object) } else { Ok(object) }
    }

    #[inline(never)]
    unsafe fn unshare(&self, slot: Addr, object: Object) -> Result<Object, Trap> {
        let copy = self.duplicate(object)?;
        self.release(object);
        slot.write(copy.0);
        Ok(copy)
    }

    /// Makes the array or map in `slot` safe to add to and remove from.
    #[inline(always)]
    pub unsafe fn resizable(&self, slot: Addr) -> Result<Object, Trap> {
        let object = self.unique(slot)?;
        if object.is_pinned() { Err(referred_to(object)) } else { Ok(object) }
    }

    /// Moves the value at `new` to `place`, and releases the one that was there.
    #[inline(always)]
    pub unsafe fn replace(&self, place: Addr, new: Addr, layout: &Layout) -> Result<(), Trap> {
        if layout.owns_several {
            return self.replace_several(place, new, layout);
        }
        let old = layout.owned.iter().find_map(|owned| owned.object(place));
        self.overwrite(place, old.as_slice(), new, layout.size)
    }

    #[inline(never)]
    unsafe fn replace_several(&self, place: Addr, new: Addr, layout: &Layout) -> Result<(), Trap> {
        let old: SmallVec<[_; 8]> = layout.owned.iter().filter_map(|owned| owned.object(place)).collect();
        self.overwrite(place, &old, new, layout.size)
    }

    pub unsafe fn replace_pointer(&self, place: Addr, new: Addr) -> Result<(), Trap> {
        self.overwrite(place, Object::at(place).as_slice(), new, 8)
    }

    #[inline(always)]
    unsafe fn overwrite(&self, place: Addr, old: &[Object], new: Addr, bytes: u32) -> Result<(), Trap> {
        if old.iter().any(|old| old.is_pinned()) {
            return Err(Trap::fault("cannot replace a value while a part of it is referred to"));
        }
        self.guards.check_store(place, new, bytes / 8)?;
        place.copy_value(new, bytes);
        for &old in old {
            self.release(old);
        }
        Ok(())
    }

    /// Copies an array, a map or a record, and every pinned object below it.
    #[inline(never)]
    unsafe fn duplicate(&self, original: Object) -> Result<Object, Trap> {
        if let (Kind::Record(body, _), false) = (original.layout().kind(), original.is_pinned()) {
            // Nothing below it can be pinned either.
            let copy = self.allocate(original.layout(), body.bytes())?;
            self.copies.note(Copied::Record, body.bytes() - HEADER);
            (0..body.slots)
                .for_each(|slot| copy.body().slot(slot).write(original.body().slot(slot).read_alone()));
            for child in body.owned.iter().filter_map(|owned| owned.object(copy.body())) {
                child.retain();
            }
            return Ok(copy);
        }
        self.duplicate_with_pins(original)
    }

    #[inline(never)]
    unsafe fn duplicate_with_pins(&self, original: Object) -> Result<Object, Trap> {
        let mut pinned = Vec::new();
        let copy = self.duplicate_one(original, &mut pinned)?;
        while let Some((slot, child)) = pinned.pop() {
            slot.write(self.duplicate_one(child, &mut pinned).inspect_err(|_| self.free(copy))?.0);
        }
        Ok(copy)
    }

    /// The copy has null for each pinned child; those are added to `pinned` with their slots.
    unsafe fn duplicate_one(
        &self,
        original: Object,
        pinned: &mut Vec<(Addr, Object)>,
    ) -> Result<Object, Trap> {
        let copy = match original.layout().kind() {
            Kind::Array(..) => Array(original).copy_bits(self)?,
            Kind::Map(..) => Map(original).copy_bits(self)?,
            _ => {
                self.copies
                    .note(Copied::Record, original.layout().body().map_or(0, |it| it.bytes() - HEADER));
                self.new_block(original.layout(), original.body())?
            }
        };
        copy.for_each_child(|slot, child| {
            if child.is_pinned() {
                slot.write(Addr::NULL);
                pinned.push((slot, child));
            } else {
                child.retain();
            }
        });
        Ok(copy)
    }

    /// Frees closures that are stored in variables which they capture. No closure that there is now may run afterwards.
    pub unsafe fn break_cycles(&self) {
        let cells: Vec<_> = self.cells_that_may_cycle.borrow().iter().map(|cell| cell.retain()).collect();
        for cell in &cells {
            cell.for_each_child(|slot, child| {
                slot.write(Addr::NULL);
                self.release(child);
            });
        }
        cells.into_iter().for_each(|cell| self.release(cell));
    }
}

#[cold]
unsafe fn referred_to(container: Object) -> Trap {
    let what = if matches!(container.layout().kind(), Kind::Map(..)) { "a map" } else { "an array" };
    Trap::fault(format!("cannot add to or remove from {what} while a part of it is referred to"))
}
