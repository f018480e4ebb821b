//! Building a string safely, in the place where it will stay.

use super::string::{TEXT, count_chars};
use super::{Heap, OwnedValue, Str, Text};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::values::layout::{Kind, Layout};

pub struct TextBuffer<'h> {
    heap: &'h Heap,
    /// A string that nothing else owns.
    slot: [u64; 1],
}

impl<'h> TextBuffer<'h> {
    #[inline]
    pub fn new(heap: &'h Heap, layout: Ptr<Layout>, capacity: usize) -> Result<Self, Trap> {
        let Kind::Str = layout.kind() else { return Err(Trap::mismatch()) };
        // SAFETY: the layout is a string's.
        Ok(Self { heap, slot: [unsafe { Str::with_capacity(heap, layout, capacity) }?.0.0.bits()] })
    }

    #[inline(always)]
    pub fn push(&mut self, text: &str) -> Result<(), Trap> {
        self.push_counted(text, count_chars(text))
    }

    #[inline(always)]
    pub fn push_text(&mut self, text: Text) -> Result<(), Trap> {
        self.push_counted(text.as_str(), text.len())
    }

    #[inline(always)]
    fn push_counted(&mut self, text: &str, chars: usize) -> Result<(), Trap> {
        // SAFETY: the slot holds a string, which has room once it is reserved.
        unsafe { Str::reserve(self.heap, Addr::of_mut(&mut self.slot), text.len())?.push(text, chars) };
        Ok(())
    }

    /// Adds `more` copies of all that it holds.
    pub fn repeat(&mut self, more: usize) -> Result<(), Trap> {
        let slot = Addr::of_mut(&mut self.slot);
        // SAFETY: the slot holds a string, which is given room for the copies, and those are whole characters.
        unsafe {
            let (bytes, chars) = (Str::at(slot).text().len(), Str::at(slot).len());
            if bytes > 0 {
                let string = Str::reserve(self.heap, slot, bytes.saturating_mul(more).min(usize::MAX / 2))?;
                string.0.0.add(TEXT).repeat(bytes, more + 1);
                string.claim(bytes * (more + 1), chars * (more + 1));
            }
        }
        Ok(())
    }

    #[inline]
    pub fn finish(self) -> OwnedValue<'h> {
        let this = std::mem::ManuallyDrop::new(self);
        let slot = Addr::of(&this.slot);
        // SAFETY: the slot holds a string, which `self` no longer releases.
        unsafe { OwnedValue::take_over(this.heap, slot, Str::at(slot).0.layout()) }
    }
}

impl Drop for TextBuffer<'_> {
    fn drop(&mut self) {
        // SAFETY: the slot owns its string.
        unsafe { self.heap.release(Str::at(Addr::of(&self.slot)).0) }
    }
}
