//! Types as native functions see them, and building values of those types.

use std::any::Any;
use std::rc::Rc;

use dgm_format::{IntType, Length, RealType, TypeId};
use smallvec::smallvec;

use super::{IntoValue, ValueRef, mismatch};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::code::constant::Words;
use crate::execution::machine::Machine;
use crate::values;
use crate::values::heap::{AnyKey, Array, Error, Map, Object, Str};
use crate::values::layout::{self, Kind, Layout};

/// A type, with its type arguments filled in. A method that does not suit it gives a fault.
#[derive(Clone, Copy)]
pub struct Type<'vm> {
    pub(super) machine: &'vm Machine,
    pub(super) layout: Ptr<Layout>,
}

#[non_exhaustive]
pub enum TypeKind<'vm> {
    Nothing,
    Bool,
    Char,
    Int(IntType),
    Real(RealType),
    Str,
    Enum(&'vm [dgm_format::Name]),
    Array(Type<'vm>, Length),
    Map(Type<'vm>, Type<'vm>),
    Maybe(Type<'vm>),
    Fallible(Type<'vm>),
    /// See [`Type::members`].
    Union,
    /// See [`Type::fields`].
    Record,
    Opaque,
}

#[derive(Clone, Copy)]
pub struct Field<'vm> {
    record: Type<'vm>,
    pub(super) field: &'vm layout::Field,
}

/// An owned value.
pub struct Value<'vm> {
    ty: Type<'vm>,
    /// Empty once something else owns it.
    words: Words,
}

impl<'vm> Type<'vm> {
    #[inline]
    pub(crate) fn new(machine: &'vm Machine, layout: Ptr<Layout>) -> Self {
        Self { machine, layout }
    }

    #[inline]
    fn other(self, layout: Ptr<Layout>) -> Self {
        Self { layout, ..self }
    }

    #[inline(always)]
    pub fn kind(self) -> TypeKind<'vm> {
        match *self.layout.get().kind() {
            Kind::Void => TypeKind::Nothing,
            Kind::Bool => TypeKind::Bool,
            Kind::Char => TypeKind::Char,
            Kind::Int(int) => TypeKind::Int(int),
            Kind::Real(real) => TypeKind::Real(real),
            Kind::Str => TypeKind::Str,
            Kind::Enum(ref members) => TypeKind::Enum(members),
            Kind::Array(element, length) => TypeKind::Array(self.other(element), length),
            Kind::Map(key, value) => TypeKind::Map(self.other(key), self.other(value)),
            Kind::Maybe(inner, _) => TypeKind::Maybe(self.other(inner)),
            Kind::Fallible(inner) => TypeKind::Fallible(self.other(inner)),
            Kind::Union(_) => TypeKind::Union,
            Kind::Record(..) => TypeKind::Record,
            _ => TypeKind::Opaque,
        }
    }

    /// In source syntax.
    pub fn name(self) -> String {
        self.machine.type_text(self.layout)
    }

    /// In no fixed order; empty unless it is a union.
    pub fn members(self) -> impl Iterator<Item = Self> {
        let members = if let Kind::Union(members) = self.layout.get().kind() { &members[..] } else { &[] };
        members.iter().map(move |&member| self.other(member))
    }

    /// Empty unless it is a record.
    pub fn fields(self) -> impl ExactSizeIterator<Item = Field<'vm>> {
        self.layout.get().fields().iter().map(move |field| Field { record: self, field })
    }

    /// A record's field, counted from 0.
    #[inline]
    pub fn field(self, index: usize) -> Option<Field<'vm>> {
        self.layout.get().fields().get(index).map(|field| Field { record: self, field })
    }

    /// Whether it is the record that a package's module declares under this name.
    pub fn is_record(self, package: &str, module: &str, name: &str) -> bool {
        let catalog = &self.machine.program.borrow().catalog;
        let dgm_format::Type::Record(id, _) = catalog.types[self.layout.ty] else { return false };
        let symbol = &catalog.records[id].header.symbol;
        symbol.name == name && symbol.module == module && symbol.package == package
    }

    /// The type `str`, of the same VM.
    pub fn string(self) -> Result<Self, Trap> {
        self.machine.program.borrow_mut().layout(TypeId::STR).map(|layout| self.other(layout))
    }

    /// Converts a Rust value, or checks the type of a [`Value`].
    #[inline(always)]
    pub fn make(self, value: impl IntoValue<'vm>) -> Result<Value<'vm>, Trap> {
        value.into_value(self)
    }

    /// All zeros, which own nothing.
    #[inline]
    pub(super) fn zeros(self) -> Value<'vm> {
        Value { ty: self, words: smallvec![0; self.layout.width as usize] }
    }

    /// `bits` are a value of this type, which is one slot wide.
    #[inline(always)]
    pub(super) fn slot(self, bits: u64) -> Value<'vm> {
        Value { ty: self, words: Words::from_buf_and_len([bits, 0], 1) }
    }

    #[inline]
    fn object(self, object: Object) -> Value<'vm> {
        self.slot(object.0.bits())
    }

    #[inline]
    pub(super) fn copy_of(self, source: Addr) -> Result<Value<'vm>, Trap> {
        let mut words: Words = smallvec![0; self.layout.width as usize];
        let copy = Addr::of_mut(&mut words);
        copy.copy_value(source, self.layout.size);
        self.machine.heap.share_value(copy, &self.layout)?;
        Ok(Value { ty: self, words })
    }

    #[inline]
    fn expect(self, suits: impl FnOnce(&Kind) -> bool) -> Result<Self, Trap> {
        if suits(self.layout.kind()) { Ok(self) } else { Err(mismatch()) }
    }

    /// Of an integer type; `None` if it does not fit.
    #[inline(always)]
    pub fn int(self, number: i128) -> Option<Value<'vm>> {
        let Kind::Int(int) = *self.layout.kind() else { return None };
        int.range().contains(&number).then(|| self.slot(values::int_to_bits(number, int)))
    }

    #[inline]
    pub fn text(self, text: &str) -> Result<Value<'vm>, Trap> {
        let layout = self.expect(|kind| matches!(kind, Kind::Str))?.layout;
        Ok(self.object(Str::new(&self.machine.heap, layout, text)?.0))
    }

    /// An enum's member; `None` if it has none of this name.
    pub fn member(self, name: &str) -> Option<Value<'vm>> {
        let Kind::Enum(members) = self.layout.kind() else { return None };
        members.iter().position(|member| member == name).map(|index| self.slot(index as u64))
    }

    pub fn none(self) -> Result<Value<'vm>, Trap> {
        self.expect(|kind| matches!(kind, Kind::Maybe(..))).map(Self::zeros)
    }

    /// Puts a value in this maybe, fallible or union.
    #[inline]
    pub fn wrap(self, inner: Value<'vm>) -> Result<Value<'vm>, Trap> {
        let layout = inner.ty.layout;
        let mut wrapper = self
            .expect(|kind| match kind {
                Kind::Maybe(payload, _) | Kind::Fallible(payload) => *payload == layout,
                Kind::Union(members) => members.contains(&layout),
                _ => false,
            })?
            .zeros();
        let (first, offset) = self.layout.wrapping(&layout);
        wrapper.words[0] = first;
        inner.move_to(wrapper.addr().slot(offset), layout)?;
        Ok(wrapper)
    }

    /// A fallible that holds a new error.
    pub fn error(self, kind: &str, message: &str) -> Result<Value<'vm>, Trap> {
        let mut failed = self.expect(|kind| matches!(kind, Kind::Fallible(_)))?.zeros();
        let layout = self.machine.program.borrow_mut().layout(TypeId::ERROR)?;
        failed.words[0] = Error::new(&self.machine.heap, layout, kind, message)?.0.0.bits();
        Ok(failed)
    }

    /// An empty array, for [`Value::push`].
    #[inline]
    pub fn array(self, capacity: usize) -> Result<Value<'vm>, Trap> {
        let layout = self.expect(|kind| matches!(kind, Kind::Array(..)))?.layout;
        Ok(self.object(Array::with_capacity(&self.machine.heap, layout, capacity)?.0))
    }

    /// An array of `count` copies.
    pub fn filled(self, count: usize, mut element: Value<'vm>) -> Result<Value<'vm>, Trap> {
        let layout = self.resizable_of(element.ty)?;
        if !element.is_valid(element.ty.layout) {
            return Err(mismatch());
        }
        Ok(self.object(Array::filled(&self.machine.heap, layout, count, element.addr())?.0))
    }

    /// An array of the elements that `source` has at these positions, counted from 0.
    pub fn gather(
        self,
        source: ValueRef<'vm>,
        positions: impl ExactSizeIterator<Item = usize>,
    ) -> Result<Value<'vm>, Trap> {
        let TypeKind::Array(element, _) = source.ty().kind() else { return Err(mismatch()) };
        self.resizable_of(element)?;
        let count = positions.len();
        let mut value = self.array(count)?;
        let (array, source) = (Array::at(value.addr()), Array::at(source.addr));
        for (done, position) in positions.take(count).enumerate() {
            if position >= source.len() {
                return Err(mismatch());
            }
            array.element(done).copy_value(source.element(position), element.layout.size);
            self.machine.heap.share_value(array.element(done), &element.layout)?;
            array.set_len(done + 1);
        }
        Ok(value)
    }

    fn resizable_of(self, element: Self) -> Result<Ptr<Layout>, Trap> {
        let suits =
            |kind: &Kind| matches!(kind, Kind::Array(own, Length::Resizable) if *own == element.layout);
        self.expect(suits).map(|array| array.layout)
    }

    /// An array of `uint8`.
    pub fn bytes(self, bytes: &[u8]) -> Result<Value<'vm>, Trap> {
        let mut value = self
            .expect(|kind| matches!(kind, Kind::Array(element, _) if element.ty == TypeId::UINT8))?
            .array(bytes.len())?;
        let array = Array::at(value.addr());
        array.data().write_bytes(bytes);
        array.set_len(bytes.len());
        Ok(value)
    }

    /// An empty map, for [`Value::insert`].
    pub fn map(self) -> Result<Value<'vm>, Trap> {
        let layout = self.expect(|kind| matches!(kind, Kind::Map(..)))?.layout;
        Ok(self.object(Map::new(&self.machine.heap, layout)?.0))
    }

    /// From a value for each field, in order.
    pub fn record(self, fields: impl IntoIterator<Item = Value<'vm>>) -> Result<Value<'vm>, Trap> {
        let Kind::Record(body, wanted) = self.layout.get().kind() else { return Err(mismatch()) };
        let mut slots: smallvec::SmallVec<[u64; 16]> = smallvec![0; body.slots as usize];
        let (start, heap, mut fields) = (Addr::of_mut(&mut slots), &self.machine.heap, fields.into_iter());
        let filled = wanted.iter().try_for_each(|field| {
            fields.next().ok_or_else(mismatch)?.move_to(start.slot(field.offset), field.layout)
        });
        let record = filled.and_then(|()| match self.layout.is_plain() {
            true => self.copy_of(start),
            false => heap.new_block(self.layout, start).map(|object| self.object(object)),
        });
        record.inspect_err(|_| heap.release_value(start, &body.owned))
    }

    /// The resource is dropped when the last copy of the handle is.
    pub fn handle(self, resource: Rc<dyn Any>) -> Result<Value<'vm>, Trap> {
        self.heavy_handle(resource, 0)
    }

    /// Like `handle`, for a resource whose memory counts towards the limit while it lives.
    pub fn heavy_handle(self, resource: Rc<dyn Any>, bytes: usize) -> Result<Value<'vm>, Trap> {
        let layout = self.expect(|kind| matches!(kind, Kind::Handle))?.layout;
        Ok(self.object(self.machine.heap.new_handle(layout, resource, bytes)?))
    }

    /// `None` if the type has no default.
    pub fn default(self) -> Result<Option<Value<'vm>>, Trap> {
        let mut program = self.machine.program.borrow_mut();
        if !program.catalog.has_default(self.layout.ty) {
            return Ok(None);
        }
        let mut value = self.zeros();
        program.write_default(&self.machine.heap, value.addr(), self.layout)?;
        Ok(Some(value))
    }
}

impl PartialEq for Type<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.layout == other.layout
    }
}

impl<'vm> Field<'vm> {
    pub fn name(self) -> &'vm str {
        &self.field.name
    }

    pub fn ty(self) -> Type<'vm> {
        self.record.other(self.field.layout)
    }

    pub fn is_private(self) -> bool {
        self.field.private
    }

    /// The default that its declaration gives.
    pub fn written_default(self) -> Result<Option<Value<'vm>>, Trap> {
        let machine = self.record.machine;
        let words =
            machine.program.borrow_mut().field_default(&machine.heap, &self.record.layout, self.field)?;
        words.map(|words| self.ty().copy_of(Addr::of(&words))).transpose()
    }
}

impl<'vm> Value<'vm> {
    pub fn ty(&self) -> Type<'vm> {
        self.ty
    }

    pub fn as_ref(&self) -> ValueRef<'_> {
        ValueRef::new(self.ty.machine, Addr::of(&self.words), self.ty.layout)
    }

    /// It costs O(1).
    pub fn copy(&self) -> Result<Self, Trap> {
        self.ty.copy_of(Addr::of(&self.words))
    }

    #[inline]
    fn addr(&mut self) -> Addr {
        Addr::of_mut(&mut self.words)
    }

    /// Adds an element to an array.
    #[inline]
    pub fn push(&mut self, element: impl IntoValue<'vm>) -> Result<(), Trap> {
        let TypeKind::Array(ty, _) = self.ty.kind() else { return Err(mismatch()) };
        let (heap, slot) = (&ty.machine.heap, self.addr());
        ty.make(element)?
            .hand_over(ty.layout, |element| Array::insert(heap, slot, Array::at(slot).len(), element))
    }

    /// Sets a key's value in a map.
    pub fn insert(&mut self, key: impl IntoValue<'vm>, value: impl IntoValue<'vm>) -> Result<(), Trap> {
        let TypeKind::Map(key_type, value_type) = self.ty.kind() else { return Err(mismatch()) };
        let (heap, slot, mut key) = (&key_type.machine.heap, self.addr(), key_type.make(key)?);
        if !key.is_valid(key_type.layout) {
            return Err(mismatch());
        }
        value_type
            .make(value)?
            .hand_over(value_type.layout, |value| Map::set::<AnyKey>(heap, slot, key.addr(), value))
    }

    /// Whether the program may be given it as a value of this layout. An array of a fixed length has
    /// others while it is being built.
    #[inline]
    pub(crate) fn is_valid(&self, layout: Ptr<Layout>) -> bool {
        self.ty.layout == layout
            && !matches!(*layout.kind(), Kind::Array(_, Length::Fixed(len)) if Array::at(Addr::of(&self.words)).len() != len as usize)
    }

    pub(crate) fn words(&self) -> &[u64] {
        &self.words
    }

    /// If `take` succeeds, it has taken over the slots that it was shown.
    #[inline(always)]
    pub(super) fn hand_over(
        mut self,
        layout: Ptr<Layout>,
        take: impl FnOnce(Addr) -> Result<(), Trap>,
    ) -> Result<(), Trap> {
        if !self.is_valid(layout) {
            return Err(mismatch());
        }
        take(self.addr())?;
        self.words.clear();
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn move_to(self, slots: Addr, layout: Ptr<Layout>) -> Result<(), Trap> {
        self.hand_over(layout, |value| {
            slots.copy_value(value, layout.width * 8);
            Ok(())
        })
    }
}

impl Drop for Value<'_> {
    #[inline]
    fn drop(&mut self) {
        if !self.words.is_empty() {
            self.ty.machine.heap.release_value(Addr::of(&self.words), &self.ty.layout.owned);
        }
    }
}
