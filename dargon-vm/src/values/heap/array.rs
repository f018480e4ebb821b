//! Arrays. Growing one may move it, so whatever grows takes the slot that holds it.
//!
//! ```text
//! [ header | length, capacity | element | element | … ]
//! ```

use super::{Copied, HEADER, Heap, LEN, MAX_LEN, Object};
use crate::base::raw::{Addr, Ptr, saturated};
use crate::base::stop::Trap;
use crate::values::layout::Layout;

/// Positions count from 0 here.
#[derive(Clone, Copy)]
pub struct Array(pub Object);

impl Array {
    pub const CAPACITY: usize = LEN + 4;
    pub const DATA: usize = HEADER + 8;

    #[inline(always)]
    pub unsafe fn at(slot: Addr) -> Self {
        Self(Object::known_at(slot))
    }

    #[inline(always)]
    pub unsafe fn with_capacity(heap: &Heap, layout: Ptr<Layout>, capacity: usize) -> Result<Self, Trap> {
        if capacity > MAX_LEN {
            return Err(too_long());
        }
        let array = Self(heap.allocate(layout, bytes_for(&layout.inner(), capacity))?);
        array.set_len(0);
        array.0.0.add(Self::CAPACITY).write(capacity as u32);
        Ok(array)
    }

    /// `len` copies of the value at `value`, which is only borrowed and is not pinned.
    pub unsafe fn filled(heap: &Heap, layout: Ptr<Layout>, len: usize, value: Addr) -> Result<Self, Trap> {
        let (array, element) = (Self::with_capacity(heap, layout, len)?, layout.inner());
        if len > 0 {
            array.data().copy_value(value, element.size);
            array.data().repeat(element.size as usize, len);
        }
        for object in element.owned.iter().filter_map(|owned| owned.object(value)) {
            object.set_count(object.count() + len as i64);
        }
        array.set_len(len);
        Ok(array)
    }

    /// Sets every element of the array in `slot` to the value at `value`, which is a simple one.
    pub unsafe fn fill(heap: &Heap, slot: Addr, value: Addr) -> Result<(), Trap> {
        if Self::at(slot).len() > 0 {
            let array = Self(heap.unique(slot)?);
            array.data().copy_value(value, array.element_layout().size);
            array.data().repeat(array.element_layout().size as usize, array.len());
        }
        Ok(())
    }

    #[inline(always)]
    pub unsafe fn len(self) -> usize {
        self.0.0.add(LEN).read::<u32>() as usize
    }

    #[inline(always)]
    pub unsafe fn set_len(self, len: usize) {
        self.0.0.add(LEN).write(len as u32);
    }

    #[inline(always)]
    pub unsafe fn capacity(self) -> usize {
        self.0.0.add(Self::CAPACITY).read::<u32>() as usize
    }

    #[inline(always)]
    pub fn data(self) -> Addr {
        self.0.0.add(Self::DATA)
    }

    #[inline(always)]
    pub unsafe fn element_layout(self) -> Ptr<Layout> {
        self.0.layout().inner()
    }

    #[inline]
    pub unsafe fn element(self, index: usize) -> Addr {
        self.data().add(index * self.element_layout().size as usize)
    }

    #[inline]
    pub unsafe fn elements(self) -> impl DoubleEndedIterator<Item = Addr> + ExactSizeIterator {
        let (data, size) = (self.data(), self.element_layout().size as usize);
        (0..self.len()).map(move |index| data.add(index * size))
    }

    #[inline]
    pub(super) unsafe fn bytes(self) -> usize {
        bytes_for(&self.element_layout(), self.capacity())
    }

    pub(super) unsafe fn copy_bits(self, heap: &Heap) -> Result<Object, Trap> {
        let copy = Self::with_capacity(heap, self.0.layout(), self.len())?;
        copy.data().copy_from(self.data(), self.len() * self.element_layout().size as usize);
        copy.set_len(self.len());
        self.note_copy(heap);
        Ok(copy.0)
    }

    unsafe fn note_copy(self, heap: &Heap) {
        heap.copies.note(Copied::Array, self.len() * self.element_layout().size as usize);
    }

    /// For an array that has begun to grow.
    unsafe fn least_capacity(self) -> usize {
        if self.element_layout().size < 8 { 8 } else { 4 }
    }

    /// Makes the array in `slot` resizable, with room for `more` elements.
    pub unsafe fn reserve(heap: &Heap, slot: Addr, more: usize) -> Result<Self, Trap> {
        let array = Self::at(slot);
        let needed = array.len() + more;
        if needed > MAX_LEN {
            return Err(too_long());
        }
        if array.0.is_shared() {
            let copy = Self::with_capacity(heap, array.0.layout(), needed.max(array.least_capacity()))?;
            if array.len() > 0 {
                copy.extend(heap, array, 0..array.len()).inspect_err(|_| heap.release(copy.0))?;
                array.note_copy(heap);
            }
            heap.release(array.0);
            slot.write(copy.0.0);
            return Ok(copy);
        }
        heap.resizable(slot)?;
        if needed <= array.capacity() {
            return Ok(array);
        }
        let capacity = needed.max(array.capacity() * 2).clamp(array.least_capacity(), MAX_LEN);
        let bytes = bytes_for(&array.element_layout(), capacity);
        let moved = heap.allocator.grow(array.0.0, array.bytes(), bytes).ok_or_else(Trap::out_of_memory)?;
        moved.add(Self::CAPACITY).write(capacity as u32);
        slot.write(moved);
        Ok(Self(Object(moved)))
    }

    /// Appends copies of a part of `source`, for which there is room.
    pub unsafe fn extend(self, heap: &Heap, source: Self, part: std::ops::Range<usize>) -> Result<(), Trap> {
        let (element, start) = (self.element_layout(), self.len());
        let (size, end) = (element.size as usize, self.element(start));
        end.copy_from(source.element(part.start), part.len() * size);
        if element.is_pointer() && !source.0.is_pinned() {
            // Nothing in it can be pinned either.
            for object in (0..part.len()).filter_map(|done| Object::at(end.add(done * 8))) {
                object.retain();
            }
        } else if !element.is_plain() {
            for done in 0..part.len() {
                heap.share_value(end.add(done * size), &element)
                    .inspect_err(|_| self.set_len(start + done))?;
            }
        }
        self.set_len(start + part.len());
        Ok(())
    }

    /// Takes over the value at `value`.
    #[inline]
    pub unsafe fn insert(heap: &Heap, slot: Addr, index: usize, value: Addr) -> Result<(), Trap> {
        let array = Self::at(slot);
        let has_room = array.0.count() == 1 && array.len() < array.capacity();
        let array = if has_room { array } else { Self::reserve(heap, slot, 1)? };
        let (size, gap) = (array.element_layout().size as usize, array.element(index));
        if index < array.len() {
            gap.add(size).copy_from(gap, (array.len() - index) * size);
        }
        gap.copy_value(value, size as u32);
        array.set_len(array.len() + 1);
        Ok(())
    }

    /// Moves an element of a resizable array to the slots at `out`.
    #[inline(always)]
    pub unsafe fn remove(self, index: usize, out: Addr) {
        let (size, gap) = (self.element_layout().size as usize, self.element(index));
        let after = (self.len() - index - 1) * size;
        if size == 8 && after <= 32 {
            // A short queue of objects is not worth a call.
            out.write(gap.read::<u64>());
            (0..after as u32 / 8).for_each(|slot| gap.slot(slot).write(gap.slot(slot + 1).read_alone()));
        } else {
            out.write(0u64);
            out.copy_value(gap, size as u32);
            gap.copy_from(gap.add(size), after);
        }
        self.set_len(self.len() - 1);
    }
}

#[inline]
fn bytes_for(element: &Layout, capacity: usize) -> usize {
    saturated(Array::DATA as u64 + (capacity as u64 * u64::from(element.size)).next_multiple_of(8))
}

#[cold]
fn too_long() -> Trap {
    Trap::fault(format!("out of memory: an array cannot have more than {MAX_LEN} elements"))
}
