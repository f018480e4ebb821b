//! Building a value safely. Each step checks its layouts, and a mismatch is a fault.

use dgm_format::{Length, TypeId};
use smallvec::{SmallVec, smallvec};

use super::slots::{Slots, is_wide};
use super::{AnyKey, Array, Borrowed, Elements, Error, Heap, Likeness, Map, Object, Resource, Str, TextKey};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::values::layout::{Kind, Layout};

/// A value's slots.
pub type Words = SmallVec<[u64; 2]>;

/// A value that holds a count of its object, and lets go of it when it is dropped.
pub struct OwnedValue<'h> {
    heap: &'h Heap,
    layout: Ptr<Layout>,
    slots: Slots,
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
    #[inline(always)]
    pub unsafe fn copy_of(heap: &'h Heap, source: Addr, layout: Ptr<Layout>) -> Result<Self, Trap> {
        let (slots, shared) =
            Slots::read(source, &layout).changed(&layout, |copy| heap.share_value(copy, &layout));
        shared.inspect_err(|_| slots.dispose(&layout)).map(|()| Self { heap, layout, slots })
    }

    /// # Safety
    /// `source` holds a value of this layout, which its owner gives up.
    #[inline(always)]
    pub unsafe fn take_over(heap: &'h Heap, source: Addr, layout: Ptr<Layout>) -> Self {
        Self { heap, layout, slots: Slots::read(source, &layout) }
    }

    /// Zeros own nothing, so they may be dropped; but for most layouts they are no value.
    #[inline(always)]
    fn zeros(heap: &'h Heap, layout: Ptr<Layout>) -> Self {
        Self { heap, layout, slots: Slots::zeros(&layout) }
    }

    #[inline(always)]
    fn one_slot(heap: &'h Heap, layout: Ptr<Layout>, bits: u64) -> Self {
        Self { heap, layout, slots: Slots([bits, 0]) }
    }

    #[inline(always)]
    fn object(heap: &'h Heap, layout: Ptr<Layout>, object: Object) -> Self {
        Self::one_slot(heap, layout, object.0.bits())
    }

    /// A number, a `bool`, a `char` or an enum's member.
    #[inline(always)]
    pub fn scalar(heap: &'h Heap, layout: Ptr<Layout>, bits: u64) -> Result<Self, Trap> {
        expect(layout.is_scalar())?;
        Ok(Self::one_slot(heap, layout, bits))
    }

    /// A value of the type `type`.
    pub fn type_value(heap: &'h Heap, layout: Ptr<Layout>, ty: TypeId) -> Result<Self, Trap> {
        expect(matches!(layout.kind(), Kind::Type)).map(|()| Self::one_slot(heap, layout, ty.0.into()))
    }

    /// `none`, or the result of a function that has none.
    #[inline(always)]
    pub fn nothing(heap: &'h Heap, layout: Ptr<Layout>) -> Result<Self, Trap> {
        expect(matches!(layout.kind(), Kind::Void | Kind::Maybe(..) | Kind::Fun | Kind::Handle))?;
        Ok(Self::zeros(heap, layout))
    }

    #[inline(always)]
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

    /// An array of the first `count` characters of a text.
    pub fn chars(heap: &'h Heap, layout: Ptr<Layout>, text: &str, count: usize) -> Result<Self, Trap> {
        expect(matches!(layout.inner().kind(), Kind::Char))?;
        let mut value = Self::array(heap, layout, count)?;
        // SAFETY: the new array is unique and has room, and its length covers only what has been written.
        unsafe {
            let array = Array::at(value.addr());
            let written = array.data();
            let write =
                |(index, character): (usize, char)| written.add(index * 4).write(u32::from(character));
            array.set_len(text.chars().take(count).enumerate().map(write).fold(0, |len, ()| len + 1));
        }
        Ok(value)
    }

    /// An empty map.
    pub fn map(heap: &'h Heap, layout: Ptr<Layout>) -> Result<Self, Trap> {
        Self::map_with_room(heap, layout, 0)
    }

    #[inline]
    pub fn map_with_room(heap: &'h Heap, layout: Ptr<Layout>, capacity: usize) -> Result<Self, Trap> {
        expect(matches!(layout.kind(), Kind::Map(..)))?;
        // SAFETY: the layout is a map's.
        Ok(Self::object(heap, layout, unsafe { Map::with_capacity(heap, layout, capacity) }?.0))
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
        resource: Resource,
        bytes: usize,
    ) -> Result<Self, Trap> {
        expect(matches!(layout.kind(), Kind::Handle))?;
        // SAFETY: the layout is a handle's.
        Ok(Self::object(heap, layout, unsafe { heap.new_handle(layout, resource, bytes) }?))
    }

    pub fn handle_like(heap: &'h Heap, layout: Ptr<Layout>, likeness: Likeness) -> Result<Self, Trap> {
        expect(matches!(layout.kind(), Kind::Handle))?;
        // SAFETY: the layout is a handle's.
        Ok(Self::object(heap, layout, unsafe { heap.handle_like(layout, likeness) }?))
    }

    /// A function that captures nothing. `code` is only stored here; like an op, it is trusted when it runs.
    pub fn closure(heap: &'h Heap, layout: Ptr<Layout>, block: Ptr<Layout>, code: u64) -> Result<Self, Trap> {
        expect(matches!(layout.kind(), Kind::Fun))?;
        expect(matches!(block.kind(), Kind::Block(body) if body.slots == 1 && body.owned.is_empty()))?;
        // SAFETY: the block is one slot, which owns nothing.
        Ok(Self::object(heap, layout, unsafe { heap.new_block(block, Addr::of(&[code])) }?))
    }

    /// Puts the value in a maybe, a fallible or a union.
    #[inline(always)]
    pub fn wrap(self, layout: Ptr<Layout>) -> Result<Self, Trap> {
        expect(match (layout.kind(), self.layout.kind()) {
            (Kind::Maybe(payload, _) | Kind::Fallible(payload), _) => *payload == self.layout,
            (Kind::Union(members), Kind::Union(fewer)) => fewer.iter().all(|member| members.contains(member)),
            (Kind::Union(members), _) => members.contains(&self.layout),
            _ => false,
        })?;
        let (heap, inner) = (self.heap, self.layout);
        expect(self.fits(inner))?;
        let Slots([low, high]) = self.into_slots();
        let slots = match layout.wrapping(&inner) {
            _ if is_wide(&layout) || inner.boxed.is_some() => {
                // SAFETY: the slots are a value that suits the wrapper, and nothing else owns it now.
                unsafe { wrap_any(heap, layout, inner, low, high) }?
            }
            (_, 0) => Slots([low, high]),
            (first, _) => Slots([first, low]),
        };
        Ok(Self { heap, layout, slots })
    }

    /// Makes an error into a fallible that has failed.
    pub fn into_failure(self, layout: Ptr<Layout>) -> Result<Self, Trap> {
        expect(self.borrow().error().is_some() && matches!(layout.kind(), Kind::Fallible(_)))?;
        let mut failed = Self::zeros(self.heap, layout);
        // SAFETY: a fallible's first slot takes over its error.
        unsafe { failed.addr().write(self.into_slots().0[0]) };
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
        unsafe { Borrowed::new(self.slots.addr(&self.layout), self.layout) }
    }

    #[inline(always)]
    fn addr(&mut self) -> Addr {
        self.slots.addr_mut(&self.layout)
    }

    /// Like `Borrowed::fits`, without taking the value's address.
    #[inline(always)]
    fn fits(&self, layout: Ptr<Layout>) -> bool {
        // SAFETY: an array is one slot, which holds its object.
        let len = || unsafe { Array(Object(Addr::from_bits(self.slots.0[0]))).len() };
        self.layout == layout
            && !matches!(*layout.kind(), Kind::Array(_, Length::Fixed(own)) if own as usize != len())
    }

    /// The caller takes the value over.
    #[inline(always)]
    fn into_slots(self) -> Slots {
        let slots = Slots([self.slots.0[0], self.slots.0[1]]);
        std::mem::forget(self);
        slots
    }

    /// Adds an element to an array.
    #[inline(always)]
    pub fn push(&mut self, element: Self) -> Result<(), Trap> {
        let Kind::Array(wanted, _) = *self.layout.kind() else { return Err(Trap::mismatch()) };
        let (heap, slot) = (self.heap, self.addr());
        // SAFETY: the slot holds an array, which takes over an element of its layout at its end.
        unsafe {
            element.hand_over(wanted, |element| Array::insert(heap, slot, Array::at(slot).len(), element))
        }
    }

    /// Adds the elements of another array of the same type.
    pub fn extend(&mut self, other: Borrowed) -> Result<(), Trap> {
        expect(
            other.layout() == self.layout && matches!(self.layout.kind(), Kind::Array(_, Length::Resizable)),
        )?;
        // SAFETY: both are arrays of one layout. The other has an owner of its own, so growing this one leaves it be.
        unsafe {
            let source = Array::at(other.addr());
            Array::reserve(self.heap, self.addr(), source.len())?.extend(self.heap, source, 0..source.len())
        }
    }

    /// Sets a key's value in a map.
    #[inline(always)]
    pub fn insert(&mut self, key: Self, value: Self) -> Result<(), Trap> {
        let Kind::Map(key_layout, value_layout) = *self.layout.kind() else { return Err(Trap::mismatch()) };
        expect(key.fits(key_layout))?;
        let (heap, slot) = (self.heap, self.addr());
        // SAFETY: the slot holds a map of these layouts, which copies the key and takes over the value.
        let insert =
            |key| unsafe { value.hand_over(value_layout, |value| set_entry(heap, slot, key, value)) };
        key.slots.changed(&key_layout, insert).1
    }

    /// Shows the slots to `take`, if they are a value of this layout.
    ///
    /// # Safety
    /// `take` has taken the value over if it succeeds, and has left it alone if not.
    #[inline(always)]
    pub unsafe fn hand_over(
        self,
        layout: Ptr<Layout>,
        take: impl FnOnce(Addr) -> Result<(), Trap>,
    ) -> Result<(), Trap> {
        expect(self.fits(layout))?;
        self.slots.changed(&layout, take).1?;
        self.into_slots().dispose(&layout);
        Ok(())
    }

    /// # Safety
    /// `slots` have room for a value of this layout.
    #[inline(always)]
    pub unsafe fn move_to(self, slots: Addr, layout: Ptr<Layout>) -> Result<(), Trap> {
        expect(self.fits(layout))?;
        let own = self.into_slots();
        own.write(slots, &layout);
        own.dispose(&layout);
        Ok(())
    }

    pub fn detach(self) -> Detached {
        let (layout, slots) = (self.layout, self.into_slots());
        let mut words: Words = smallvec![0; layout.width as usize];
        // SAFETY: the words have room for the value, which they take over.
        unsafe {
            slots.write(Addr::of_mut(&mut words), &layout);
            slots.dispose(&layout);
        }
        Detached { layout, words }
    }
}

/// `OwnedValue::wrap` for a value that needs a box or more than two slots. It takes the value over.
#[inline(never)]
unsafe fn wrap_any(
    heap: &Heap,
    layout: Ptr<Layout>,
    inner: Ptr<Layout>,
    low: u64,
    high: u64,
) -> Result<Slots, Trap> {
    let value = OwnedValue { heap, layout: inner, slots: Slots([low, high]) };
    let (mut wrapper, (first, offset)) = (OwnedValue::zeros(heap, layout), layout.wrapping(&inner));
    let start = wrapper.addr();
    match (layout.kind(), inner.boxed) {
        (Kind::Union(_), Some(boxed)) => value.hand_over(inner, |value| {
            heap.new_block(boxed, value).map(|object| start.slot(offset).write(object.0))
        }),
        _ => value.move_to(start.slot(offset), inner),
    }?;
    if offset > 0 {
        start.write(first);
    }
    Ok(wrapper.into_slots())
}

#[inline(never)]
unsafe fn set_entry(heap: &Heap, map: Addr, key: Addr, value: Addr) -> Result<(), Trap> {
    match Map::at(map).layouts().0.kind() {
        Kind::Str => Map::set::<TextKey>(heap, map, key, value),
        _ => Map::set::<AnyKey>(heap, map, key, value),
    }
}

impl Drop for OwnedValue<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        #[inline(never)]
        unsafe fn release(heap: &Heap, layout: &Layout, low: u64, high: u64) {
            let slots = Slots([low, high]);
            heap.release_value(slots.addr(layout), &layout.owned);
            slots.dispose(layout);
        }
        if !self.layout.is_plain() || is_wide(&self.layout) {
            // SAFETY: nothing has taken the value over.
            unsafe { release(self.heap, &self.layout, self.slots.0[0], self.slots.0[1]) }
        }
    }
}

impl Detached {
    pub fn attach(self, heap: &Heap) -> OwnedValue<'_> {
        // SAFETY: the words are a value of the layout, which `self` gives up.
        unsafe { OwnedValue::take_over(heap, Addr::of(&self.words), self.layout) }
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
