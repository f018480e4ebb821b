//! Types as native functions see them, and building values of those types.

use std::any::Any;
use std::rc::Rc;
use std::sync::Arc;

use dgm_format::{IntType, Length, RealType, TypeId};

use super::{IntoValue, Text, Value, ValueRef};
use crate::base::raw::Ptr;
use crate::base::stop::{Location, Trap};
use crate::execution::machine::Machine;
use crate::values;
use crate::values::heap::{Heap, Likeness, OwnedValue, Resource, Unsendable};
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
    /// Its parts are its [`Type::fields`].
    Tuple,
    Opaque,
}

#[derive(Clone, Copy)]
pub struct Field<'vm> {
    pub(super) record: Type<'vm>,
    pub(super) field: &'vm layout::Field,
}

impl<'vm> Type<'vm> {
    #[inline]
    pub(super) fn new(machine: &'vm Machine, layout: Ptr<Layout>) -> Self {
        Self { machine, layout }
    }

    #[inline]
    fn other(self, layout: Ptr<Layout>) -> Self {
        Self { layout, ..self }
    }

    #[inline(always)]
    fn lasting_layout(self) -> &'vm Layout {
        self.machine.heap.layout(self.layout)
    }

    #[inline(always)]
    pub fn kind(self) -> TypeKind<'vm> {
        match *self.lasting_layout().kind() {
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
            Kind::Record(..) if self.layout.is_tuple => TypeKind::Tuple,
            Kind::Record(..) => TypeKind::Record,
            _ => TypeKind::Opaque,
        }
    }

    /// In source syntax.
    pub fn name(self) -> String {
        self.machine.type_text(self.layout)
    }

    /// Whether a value is an object on the heap, as a string or a large tuple is, and does not lie inline.
    pub fn is_object(self) -> bool {
        self.layout.is_pointer()
    }

    /// In no fixed order; empty unless it is a union.
    #[inline]
    pub fn members(self) -> impl Iterator<Item = Self> {
        let members =
            if let Kind::Union(members) = self.lasting_layout().kind() { &members[..] } else { &[] };
        members.iter().map(move |&member| self.other(member))
    }

    /// Empty unless it is a record or a tuple.
    #[inline]
    pub fn fields(self) -> impl ExactSizeIterator<Item = Field<'vm>> {
        self.lasting_layout().fields().iter().map(move |field| Field { record: self, field })
    }

    /// A record's field, counted from 0.
    #[inline]
    pub fn field(self, index: usize) -> Option<Field<'vm>> {
        self.lasting_layout().fields().get(index).map(|field| Field { record: self, field })
    }

    /// Of a function that takes only values.
    pub fn parameters(self) -> Result<Vec<Self>, Trap> {
        Ok(self.machine.signature(self.layout)?.params.iter().map(|&param| self.other(param)).collect())
    }

    /// Whether it is the record that a package's module declares under this name.
    pub fn is_record(self, package: &str, module: &str, name: &str) -> bool {
        let catalog = self.machine.catalog();
        let dgm_format::Type::Record(id, _) = catalog.types[self.layout.ty] else { return false };
        let symbol = &catalog.records[id].header.symbol;
        symbol.name == name && symbol.module == module && symbol.package == package
    }

    /// What its VM's natives [share](super::Natives::share).
    pub fn shared<T: Any>(self) -> Result<Rc<T>, Trap> {
        let shared = self.machine.shared.borrow();
        shared.iter().find_map(|state| state.clone().downcast().ok()).ok_or_else(Trap::mismatch)
    }

    /// The type `str`, of the same VM.
    pub fn string(self) -> Result<Self, Trap> {
        self.machine.layout(TypeId::STR).map(|layout| self.other(layout))
    }

    /// Converts a Rust value, or checks the type of a [`Value`].
    #[inline(always)]
    pub fn make(self, value: impl IntoValue<'vm>) -> Result<Value<'vm>, Trap> {
        value.into_value(self)
    }

    /// A value of this type, from one of `OwnedValue`'s constructors.
    #[inline(always)]
    pub(super) fn build(
        self,
        build: impl FnOnce(&'vm Heap, Ptr<Layout>) -> Result<OwnedValue<'vm>, Trap>,
    ) -> Result<Value<'vm>, Trap> {
        build(&self.machine.heap, self.layout).map(|owned| Value::new(self.machine, owned))
    }

    #[inline(always)]
    pub(super) fn scalar(self, bits: u64) -> Result<Value<'vm>, Trap> {
        self.build(|heap, layout| OwnedValue::scalar(heap, layout, bits))
    }

    /// Of an integer type; `None` if it does not fit.
    #[inline(always)]
    pub fn int(self, number: i128) -> Option<Value<'vm>> {
        let Kind::Int(int) = *self.layout.kind() else { return None };
        let bits = values::int_to_bits(number, int);
        if values::int_from_bits(bits, int) == number { self.scalar(bits).ok() } else { None }
    }

    #[inline(always)]
    pub fn text(self, text: &str) -> Result<Value<'vm>, Trap> {
        Ok(Value::new(self.machine, OwnedValue::text(&self.machine.heap, self.layout, text)?))
    }

    /// An enum's member; `None` if it has none of this name.
    pub fn member(self, name: &str) -> Option<Value<'vm>> {
        let Kind::Enum(members) = self.layout.kind() else { return None };
        self.scalar(members.iter().position(|member| member == name)? as u64).ok()
    }

    #[inline]
    pub fn none(self) -> Result<Value<'vm>, Trap> {
        let Kind::Maybe(..) = self.layout.kind() else { return Err(Trap::mismatch()) };
        self.build(OwnedValue::nothing)
    }

    /// Puts a value in this maybe, fallible or union.
    #[inline(always)]
    pub fn wrap(self, inner: Value<'vm>) -> Result<Value<'vm>, Trap> {
        Ok(Value::new(self.machine, inner.owned.wrap(self.layout)?))
    }

    /// A fallible that holds a new error.
    pub fn error(self, kind: &str, message: &str) -> Result<Value<'vm>, Trap> {
        let error = self.machine.layout(TypeId::ERROR)?;
        self.build(|heap, layout| OwnedValue::error(heap, error, kind, message)?.into_failure(layout))
    }

    /// Like `error`, for one that was thrown before.
    pub fn error_from(self, kind: &str, message: &str, origin: Option<Location>) -> Result<Value<'vm>, Trap> {
        self.build(|_, layout| self.machine.error_from(kind, message, origin)?.into_failure(layout))
    }

    /// An empty array, for [`Value::push`].
    #[inline]
    pub fn array(self, capacity: usize) -> Result<Value<'vm>, Trap> {
        self.build(|heap, layout| OwnedValue::array(heap, layout, capacity))
    }

    /// An array of `count` copies.
    pub fn filled(self, count: usize, element: Value<'vm>) -> Result<Value<'vm>, Trap> {
        self.build(|_, layout| OwnedValue::filled(layout, count, element.owned))
    }

    /// An array of the elements that `source` has at these positions, counted from 0.
    pub fn gather(
        self,
        source: ValueRef<'vm>,
        positions: impl ExactSizeIterator<Item = usize>,
    ) -> Result<Value<'vm>, Trap> {
        let source = source.value.elements().ok_or_else(Trap::mismatch)?;
        self.build(|heap, layout| OwnedValue::gather(heap, layout, source, positions))
    }

    /// An array of `uint8`.
    pub fn bytes(self, bytes: &[u8]) -> Result<Value<'vm>, Trap> {
        self.build(|heap, layout| OwnedValue::bytes(heap, layout, bytes))
    }

    /// An empty map, for [`Value::insert`].
    pub fn map(self) -> Result<Value<'vm>, Trap> {
        self.build(OwnedValue::map)
    }

    /// Like `map`, and it takes this many entries without growing.
    #[inline]
    pub fn map_with_room(self, entries: usize) -> Result<Value<'vm>, Trap> {
        self.build(|heap, layout| OwnedValue::map_with_room(heap, layout, entries))
    }

    /// An array of a string's characters.
    pub fn chars(self, text: Text) -> Result<Value<'vm>, Trap> {
        self.build(|heap, layout| OwnedValue::chars(heap, layout, text.as_str(), text.char_count()))
    }

    /// A record or a tuple, from a value for each field, in order.
    pub fn record(self, fields: impl IntoIterator<Item = Value<'vm>>) -> Result<Value<'vm>, Trap> {
        self.build(|heap, layout| {
            OwnedValue::record(heap, layout, fields.into_iter().map(|field| Ok(field.owned)))
        })
    }

    /// The resource is dropped when the last copy of the handle is. The handle cannot pass between tasks.
    pub fn handle(self, resource: Rc<dyn Any>) -> Result<Value<'vm>, Trap> {
        self.heavy_handle(resource, 0)
    }

    /// Like `handle`, for a resource whose memory counts towards the limit while it lives.
    pub fn heavy_handle(self, resource: Rc<dyn Any>, bytes: usize) -> Result<Value<'vm>, Trap> {
        self.build(|heap, layout| OwnedValue::handle(heap, layout, Resource::Local(resource, None), bytes))
    }

    /// Like `heavy_handle`, with its own words for the message that it cannot pass between tasks.
    pub fn named_handle(
        self,
        refusal: &'static Unsendable,
        resource: Rc<dyn Any>,
        bytes: usize,
    ) -> Result<Value<'vm>, Trap> {
        self.build(|heap, layout| {
            OwnedValue::handle(heap, layout, Resource::Local(resource, Some(refusal)), bytes)
        })
    }

    /// Like `named_handle`. While a handle with this identity lives, it gives that one, so that the two are equal.
    /// The identity is the address of something that the resource keeps alive.
    pub fn unique_handle(
        self,
        identity: usize,
        refusal: &'static Unsendable,
        resource: Rc<dyn Any>,
        bytes: usize,
    ) -> Result<Value<'vm>, Trap> {
        let likeness =
            Likeness { resource: Resource::Local(resource, Some(refusal)), bytes, identity: Some(identity) };
        self.build(|heap, layout| OwnedValue::handle_like(heap, layout, likeness))
    }

    /// Like `heavy_handle`, for a resource that tasks may share.
    pub fn shared_handle(
        self,
        resource: Arc<dyn Any + Send + Sync>,
        bytes: usize,
    ) -> Result<Value<'vm>, Trap> {
        self.build(|heap, layout| OwnedValue::handle(heap, layout, Resource::Shared(resource), bytes))
    }

    /// `None` if the type has no default.
    pub fn default(self) -> Result<Option<Value<'vm>>, Trap> {
        Ok(self.machine.default_value(self.layout)?.map(|owned| Value::new(self.machine, owned)))
    }
}

impl PartialEq for Type<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.layout == other.layout
    }
}

impl<'vm> Field<'vm> {
    #[inline]
    pub fn name(self) -> &'vm str {
        &self.field.name
    }

    /// What data calls it: the `$key:` of its doc comment, or else its name.
    #[inline]
    pub fn key(self) -> &'vm str {
        self.field.key.as_ref().unwrap_or(&self.field.name)
    }

    pub fn has_own_key(self) -> bool {
        self.field.key.is_some()
    }

    #[inline]
    pub fn ty(self) -> Type<'vm> {
        self.record.other(self.field.layout)
    }

    #[inline]
    pub fn is_private(self) -> bool {
        self.field.private
    }

    /// The default that its declaration gives.
    pub fn written_default(self) -> Result<Option<Value<'vm>>, Trap> {
        let Type { machine, layout } = self.record;
        Ok(machine.field_default(&layout, self.field)?.map(|owned| Value::new(machine, owned)))
    }
}
