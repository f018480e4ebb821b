//! Building a value safely. Each step checks its layouts, and a mismatch is a fault.

use std::any::Any;
use std::rc::Rc;

use dgm_format::{Length, TypeId};
use smallvec::{SmallVec, smallvec};

use super::{AnyKey, Array, Borrowed, Elements, Error, Heap, Map, Object, Str};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::values::layout::{Kind, Layout};

/// A value's slots.
pub type Words = SmallVec<[u64; 2]>;

/// A value that holds a count of its object, and lets go of it when it is dropped.
pub struct OwnedValue<'h> {
    heap: &'h Heap,
    layout: Ptr<Layout>,
    /// A value of the layout; or empty, once something else has taken it over.
    words: Words,
}

/// An owned value that does not borrow its heap, for a table that is stored beside the heap.
/// It leaks unless it is attached again.
pub struct Detached {
    layout: Ptr<Layout>,
    words: Words,
}

#[inline(always)]
fn expect(suits: bool) -> Result<(), Trap> {
    if suits { Ok(()) } else { Err(Trap::mismatch()) }
}

impl<'h> OwnedValue<'h> {
    /// # Safety
    /// `source` holds a value of this layout.
    #[inline]
    pub unsafe fn copy_of(heap: &'h Heap, source: Addr, layout: Ptr<Layout>) -> Result<Self, Trap> {
        let mut words: Words = smallvec![0; layout.width as usize];
        let copy = Addr::of_mut(&mut words);
        copy.copy_value(source, layout.size);
        heap.share_value(copy, &layout)?;
        Ok(Self { heap, layout, words })
    }

    /// # Safety
    /// `source` holds a value of this layout, which its owner gives up.
    #[inline]
    pub unsafe fn take_over(heap: &'h Heap, source: Addr, layout: Ptr<Layout>) -> Self {
        let mut value = Self::zeros(heap, layout);
        value.addr().copy_value(source, layout.size);
        value
    }

    /// Zeros own nothing, so they may be dropped; but for most layouts they are no value.
    #[inline]
    fn zeros(heap: &'h Heap, layout: Ptr<Layout>) -> Self {
        Self { heap, layout, words: smallvec![0; layout.width as usize] }
    }

    #[inline(always)]
    fn one_slot(heap: &'h Heap, layout: Ptr<Layout>, bits: u64) -> Self {
        Self { heap, layout, words: Words::from_buf_and_len([bits, 0], 1) }
    }

    #[inline(always)]
    fn object(heap: &'h Heap, layout: Ptr<Layout>, object: Object) -> Self {
        Self::one_slot(heap, layout, object.0.bits())
    }

    /// A number, a `bool`, a `char` or an enum's member.
    #[inline(always)]
    pub fn scalar(heap: &'h Heap, layout: Ptr<Layout>, bits: u64) -> Result<Self, Trap> {
        expect(matches!(
            layout.kind(),
            Kind::Bool | Kind::Char | Kind::Int(_) | Kind::Real(_) | Kind::Enum(_)
        ))?;
        Ok(Self::one_slot(heap, layout, bits))
    }

    /// A value of the type `type`.
    pub fn type_value(heap: &'h Heap, layout: Ptr<Layout>, ty: TypeId) -> Result<Self, Trap> {
        expect(matches!(layout.kind(), Kind::Type)).map(|()| Self::one_slot(heap, layout, ty.0.into()))
    }

    /// `none`, or the result of a function that has none.
    #[inline]
    pub fn nothing(heap: &'h Heap, layout: Ptr<Layout>) -> Result<Self, Trap> {
        expect(matches!(layout.kind(), Kind::Void | Kind::Maybe(..) | Kind::Fun | Kind::Handle))?;
        Ok(Self::zeros(heap, layout))
    }

    #[inline]
    pub fn text(heap: &'h Heap, layout: Ptr<Layout>, text: &str) -> Result<Self, Trap> {
        expect(matches!(layout.kind(), Kind::Str))?;
        // SAFETY: the layout is a string's.
        Ok(Self::object(heap, layout, unsafe { Str::new(heap, layout, text) }?.0))
    }

    pub fn error(heap: &'h Heap, layout: Ptr<Layout>, kind: &str, message: &str) -> Result<Self, Trap> {
        expect(layout.ty == TypeId::ERROR && layout.body().is_some())?;
        // SAFETY: the layout is an error's.
        Ok(Self::object(heap, layout, unsafe { Error::new(heap, layout, kind, message) }?.0))
    }

    /// An empty array.
    #[inline]
    pub fn array(heap: &'h Heap, layout: Ptr<Layout>, capacity: usize) -> Result<Self, Trap> {
        expect(matches!(layout.kind(), Kind::Array(..)))?;
        // SAFETY: the layout is an array's.
        Ok(Self::object(heap, layout, unsafe { Array::with_capacity(heap, layout, capacity) }?.0))
    }

    /// An array of `count` copies.
    pub fn filled(layout: Ptr<Layout>, count: usize, mut element: Self) -> Result<Self, Trap> {
        expect(matches!(*layout.kind(), Kind::Array(own, _) if element.borrow().fits(own)))?;
        // SAFETY: the element suits the array, and what an `OwnedValue` holds is never pinned.
        let array = unsafe { Array::filled(element.heap, layout, count, element.addr()) }?;
        Ok(Self::object(element.heap, layout, array.0))
    }

    /// An array of the elements that `source` has at these positions.
    pub fn gather(
        heap: &'h Heap,
        layout: Ptr<Layout>,
        source: Elements,
        positions: impl ExactSizeIterator<Item = usize>,
    ) -> Result<Self, Trap> {
        let (element, count) = (source.element_layout(), positions.len());
        expect(matches!(*layout.kind(), Kind::Array(own, Length::Resizable) if own == element))?;
        let mut value = Self::array(heap, layout, count)?;
        for (done, position) in positions.take(count).enumerate() {
            let from = source.get(position).ok_or_else(Trap::mismatch)?;
            // SAFETY: the new array is unique and has room, and its length covers only finished elements.
            unsafe {
                let array = Array::at(value.addr());
                array.element(done).copy_value(from.addr(), element.size);
                heap.share_value(array.element(done), &element)?;
                array.set_len(done + 1);
            }
        }
        Ok(value)
    }

    /// An array of `uint8`.
    pub fn bytes(heap: &'h Heap, layout: Ptr<Layout>, bytes: &[u8]) -> Result<Self, Trap> {
        expect(layout.inner().ty == TypeId::UINT8)?;
        Self::packed(heap, layout, bytes)
    }

    /// An array of numbers, `bool`s or `char`s, from the bytes of its elements.
    pub fn packed(heap: &'h Heap, layout: Ptr<Layout>, bytes: &[u8]) -> Result<Self, Trap> {
        let element = layout.inner();
        expect(match element.kind() {
            Kind::Int(_) | Kind::Real(_) => true,
            Kind::Bool => bytes.iter().all(|&byte| byte <= 1),
            Kind::Char => {
                bytes.as_chunks().0.iter().all(|&bits| char::from_u32(u32::from_le_bytes(bits)).is_some())
            }
            _ => false,
        })?;
        let len = bytes.len() / element.size as usize;
        let mut value = Self::array(heap, layout, len)?;
        // SAFETY: the new array is unique and has room for these bytes, which are values of its elements' type.
        unsafe {
            let array = Array::at(value.addr());
            array.data().write_bytes(&bytes[..len * element.size as usize]);
            array.set_len(len);
        }
        Ok(value)
    }

    /// An empty map.
    pub fn map(heap: &'h Heap, layout: Ptr<Layout>) -> Result<Self, Trap> {
        expect(matches!(layout.kind(), Kind::Map(..)))?;
        // SAFETY: the layout is a map's.
        Ok(Self::object(heap, layout, unsafe { Map::new(heap, layout) }?.0))
    }

    /// From a value for each field, in order.
    #[inline]
    pub fn record(
        heap: &'h Heap,
        layout: Ptr<Layout>,
        fields: impl IntoIterator<Item = Result<Self, Trap>>,
    ) -> Result<Self, Trap> {
        let Kind::Record(body, wanted) = layout.kind() else { return Err(Trap::mismatch()) };
        let mut slots: SmallVec<[u64; 16]> = smallvec![0; body.slots as usize];
        let (start, mut fields) = (Addr::of_mut(&mut slots), fields.into_iter());
        // SAFETY: the slots have room for the body. Each field is either zeros or a value of its layout,
        // and the record is made only once they all are values.
        unsafe {
            let filled = wanted.iter().try_for_each(|field| {
                fields.next().ok_or_else(Trap::mismatch)??.move_to(start.slot(field.offset), field.layout)
            });
            let record = filled.and_then(|()| match layout.is_pointer() {
                false => Ok(Self::take_over(heap, start, layout)),
                true => heap.new_block(layout, start).map(|object| Self::object(heap, layout, object)),
            });
            record.inspect_err(|_| heap.release_value(start, &body.owned))
        }
    }

    /// A resource that takes `bytes` of the memory limit, and is dropped with the handle's last copy.
    pub fn handle(
        heap: &'h Heap,
        layout: Ptr<Layout>,
        resource: Rc<dyn Any>,
        bytes: usize,
    ) -> Result<Self, Trap> {
        expect(matches!(layout.kind(), Kind::Handle))?;
        // SAFETY: the layout is a handle's.
        Ok(Self::object(heap, layout, unsafe { heap.new_handle(layout, resource, bytes) }?))
    }

    /// A function that captures nothing. `code` is only stored here; like an op, it is trusted when it runs.
    pub fn closure(heap: &'h Heap, layout: Ptr<Layout>, block: Ptr<Layout>, code: u64) -> Result<Self, Trap> {
        expect(matches!(layout.kind(), Kind::Fun))?;
        expect(matches!(block.kind(), Kind::Block(body) if body.slots == 1 && body.owned.is_empty()))?;
        // SAFETY: the block is one slot, which owns nothing.
        Ok(Self::object(heap, layout, unsafe { heap.new_block(block, Addr::of(&[code])) }?))
    }

    /// Puts the value in a maybe, a fallible or a union.
    #[inline]
    pub fn wrap(self, layout: Ptr<Layout>) -> Result<Self, Trap> {
        expect(match (layout.kind(), self.layout.kind()) {
            (Kind::Maybe(payload, _) | Kind::Fallible(payload), _) => *payload == self.layout,
            (Kind::Union(members), Kind::Union(fewer)) => fewer.iter().all(|member| members.contains(member)),
            (Kind::Union(members), _) => members.contains(&self.layout),
            _ => false,
        })?;
        let (mut wrapper, inner) = (Self::zeros(self.heap, layout), self.layout);
        let (first, offset) = layout.wrapping(&inner);
        let (heap, payload) = (self.heap, wrapper.addr().slot(offset));
        // SAFETY: the wrapper's layout has room for this case at that offset, and a box for the value's slots.
        unsafe {
            match (layout.kind(), inner.boxed) {
                (Kind::Union(_), Some(boxed)) => self.hand_over(inner, |value| {
                    heap.new_block(boxed, value).map(|object| payload.write(object.0))
                }),
                _ => self.move_to(payload, inner),
            }
        }?;
        if offset > 0 {
            wrapper.words[0] = first;
        }
        Ok(wrapper)
    }

    /// Makes an error into a fallible that has failed.
    pub fn into_failure(self, layout: Ptr<Layout>) -> Result<Self, Trap> {
        expect(self.borrow().error().is_some() && matches!(layout.kind(), Kind::Fallible(_)))?;
        let mut failed = Self::zeros(self.heap, layout);
        failed.words[0] = self.detach().words[0];
        Ok(failed)
    }

    #[inline(always)]
    pub fn layout(&self) -> Ptr<Layout> {
        self.layout
    }

    #[inline(always)]
    pub fn borrow(&self) -> Borrowed<'_> {
        // SAFETY: the count that `self` holds keeps the value alive, and makes any other owner copy
        // before it writes. `self` cannot change while it is borrowed.
        unsafe { Borrowed::new(Addr::of(&self.words), self.layout) }
    }

    #[inline(always)]
    fn addr(&mut self) -> Addr {
        Addr::of_mut(&mut self.words)
    }

    /// Adds an element to an array.
    #[inline]
    pub fn push(&mut self, element: Self) -> Result<(), Trap> {
        let Kind::Array(wanted, _) = *self.layout.kind() else { return Err(Trap::mismatch()) };
        let (heap, slot) = (self.heap, self.addr());
        // SAFETY: the slot holds an array, which takes over an element of its layout at its end.
        unsafe {
            element.hand_over(wanted, |element| Array::insert(heap, slot, Array::at(slot).len(), element))
        }
    }

    /// Sets a key's value in a map.
    pub fn insert(&mut self, mut key: Self, value: Self) -> Result<(), Trap> {
        let Kind::Map(key_layout, value_layout) = *self.layout.kind() else { return Err(Trap::mismatch()) };
        expect(key.borrow().fits(key_layout))?;
        let (heap, slot) = (self.heap, self.addr());
        // SAFETY: the slot holds a map of these layouts, which copies the key and takes over the value.
        unsafe { value.hand_over(value_layout, |value| Map::set::<AnyKey>(heap, slot, key.addr(), value)) }
    }

    /// Shows the slots to `take`, if they are a value of this layout.
    ///
    /// # Safety
    /// `take` has taken the value over if it succeeds, and has left it alone if not.
    #[inline(always)]
    pub unsafe fn hand_over(
        mut self,
        layout: Ptr<Layout>,
        take: impl FnOnce(Addr) -> Result<(), Trap>,
    ) -> Result<(), Trap> {
        expect(self.borrow().fits(layout))?;
        take(self.addr())?;
        self.words.clear();
        Ok(())
    }

    /// # Safety
    /// `slots` have room for a value of this layout.
    #[inline(always)]
    pub unsafe fn move_to(self, slots: Addr, layout: Ptr<Layout>) -> Result<(), Trap> {
        self.hand_over(layout, |value| {
            slots.copy_value(value, layout.width * 8);
            Ok(())
        })
    }

    pub fn detach(mut self) -> Detached {
        Detached { layout: self.layout, words: std::mem::take(&mut self.words) }
    }
}

impl Drop for OwnedValue<'_> {
    #[inline]
    fn drop(&mut self) {
        if !self.words.is_empty() {
            // SAFETY: nothing has taken the value over.
            unsafe { self.heap.release_value(Addr::of(&self.words), &self.layout.owned) }
        }
    }
}

impl Detached {
    pub fn attach(self, heap: &Heap) -> OwnedValue<'_> {
        OwnedValue { heap, layout: self.layout, words: self.words }
    }

    #[inline]
    pub fn borrow(&self) -> Borrowed<'_> {
        // SAFETY: as for `OwnedValue::borrow`.
        unsafe { Borrowed::new(Addr::of(&self.words), self.layout) }
    }

    /// For code that has the value built in.
    pub fn words(&self) -> &[u64] {
        &self.words
    }
}
