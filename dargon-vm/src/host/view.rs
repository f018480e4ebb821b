//! Reading a Dargon value from Rust.

use std::any::Any;
use std::rc::Rc;
use std::sync::Arc;

use super::{Field, FromValue, Type, Value};
use crate::base::stop::Trap;
use crate::execution::machine::Machine;
use crate::values;
use crate::values::heap::{Borrowed, Elements, Passage, Record, Shape};
use crate::values::layout::Kind;

/// A borrowed value.
#[derive(Clone, Copy)]
pub struct ValueRef<'a> {
    pub(super) machine: &'a Machine,
    pub(super) value: Borrowed<'a>,
}

/// The outside of a value. A maybe, a fallible or a union shows what it holds.
#[non_exhaustive]
pub enum View<'a> {
    /// `none`, or the result of a `fun!`.
    None,
    Bool(bool),
    Char(char),
    Int(i128),
    Real32(f32),
    Real64(f64),
    Str(&'a str),
    /// An enum's member, by name.
    Member(&'a str),
    /// See [`ValueRef::elements`].
    Array(ValueRef<'a>),
    /// See [`ValueRef::entries`].
    Map(ValueRef<'a>),
    /// A record or an error; see [`ValueRef::fields`].
    Record(ValueRef<'a>),
    /// Its parts are its [`ValueRef::fields`].
    Tuple(ValueRef<'a>),
    /// A function, a type or a handle.
    Opaque(ValueRef<'a>),
}

impl<'a> ValueRef<'a> {
    #[inline(always)]
    pub(super) fn new(machine: &'a Machine, value: Borrowed<'a>) -> Self {
        Self { machine, value }
    }

    #[inline(always)]
    fn part(self, value: Borrowed<'a>) -> Self {
        Self { value, ..self }
    }

    #[inline]
    pub fn ty(self) -> Type<'a> {
        Type::new(self.machine, self.value.layout())
    }

    #[inline(always)]
    pub fn get<T: FromValue<'a>>(self) -> Result<T, Trap> {
        T::from_value(self).ok_or_else(Trap::mismatch)
    }

    #[inline(always)]
    pub fn view(mut self) -> View<'a> {
        loop {
            return match self.value.shape() {
                Shape::Wrapped(inner) | Shape::Failure(inner) => {
                    self.value = inner;
                    continue;
                }
                Shape::None if matches!(self.value.layout().kind(), Kind::Fun | Kind::Handle) => {
                    View::Opaque(self)
                }
                Shape::Void | Shape::None => View::None,
                Shape::Bool(truth) => View::Bool(truth),
                Shape::Char(character) => View::Char(character),
                Shape::Int(_, number) => View::Int(number),
                Shape::Real32(number) => View::Real32(number),
                Shape::Real64(number) => View::Real64(number),
                Shape::Str(text) => View::Str(text.as_str()),
                Shape::Member(name, _) => View::Member(name),
                Shape::Array(_) => View::Array(self),
                Shape::Map(_) => View::Map(self),
                Shape::Record(_) if self.value.layout().is_tuple => View::Tuple(self),
                Shape::Record(_) => View::Record(self),
                Shape::Type(_) | Shape::Function(_) | Shape::Handle(_) => View::Opaque(self),
            };
        }
    }

    /// Whether it is a fallible that holds an error.
    #[inline]
    pub fn is_failure(self) -> bool {
        matches!(self.value.shape(), Shape::Failure(_))
    }

    /// Adds what `print` would show.
    #[inline]
    pub fn print(self, text: &mut String) -> Result<(), Trap> {
        let context = values::Context { catalog: &self.machine.catalog(), heap: &self.machine.heap };
        values::Printer::new(context, text).plain(self.value)
    }

    /// Empty unless it is an array.
    #[inline]
    pub fn elements(self) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator {
        self.value
            .elements()
            .unwrap_or(Elements::none_of(self.value))
            .iter()
            .map(move |element| self.part(element))
    }

    /// An array's element or a deque's member, counted from 0.
    #[inline]
    pub fn element(self, index: usize) -> Option<Self> {
        let found = match values::Deque::of(self.value) {
            Some(deque) => deque.get(index),
            None => self.value.elements()?.get(index),
        };
        found.map(|element| self.part(element))
    }

    /// Which of its enum's members it is, counted from 0.
    #[inline]
    pub fn member_index(self) -> Option<u64> {
        if let Shape::Member(_, index) = self.value.shape() { Some(index) } else { None }
    }

    /// The elements of an array of `uint8`.
    pub fn bytes(self) -> Option<&'a [u8]> {
        self.value.elements().filter(|all| all.element_layout().ty == dgm_format::TypeId::UINT8)?.bytes()
    }

    /// A number, a `bool`, a `char`, an enum's member or an array of those, as it is stored.
    #[inline]
    pub fn packed(self) -> Option<&'a [u8]> {
        self.value.elements().map_or(self.value.packed(), Elements::packed)
    }

    /// If a map has this key, a number that is greater for each key that was added later.
    pub fn order_of_key(self, key: ValueRef) -> Result<Option<u64>, Trap> {
        let Shape::Map(entries) = self.value.shape() else { return Err(Trap::mismatch()) };
        Ok(entries.get(&self.machine.heap, key.value)?.map(|value| value.addr().bits()))
    }

    /// Keys and values in order; empty unless it is a map.
    pub fn entries(self) -> impl Iterator<Item = (Self, Self)> {
        let map = if let Shape::Map(entries) = self.value.shape() { Some(entries) } else { None };
        map.into_iter()
            .flat_map(|map| map.iter())
            .map(move |entry| (self.part(entry.key), self.part(entry.value)))
    }

    /// Empty unless it is a record or a tuple.
    #[inline]
    pub fn fields(self) -> impl Iterator<Item = (Field<'a>, Self)> {
        let record = if let Shape::Record(record) = self.value.shape() { record } else { Record::EMPTY };
        record.iter().map(move |(field, value)| (Field { record: self.ty(), field }, self.part(value)))
    }

    /// What a handle was made from, if it is a `T`.
    #[inline]
    pub fn resource<T: Any>(self) -> Option<Rc<T>> {
        let Shape::Handle(handle) = self.value.shape() else { return None };
        self.machine.heap.resource(handle)?.downcast().ok()
    }

    /// What a shared handle was made from, if it is a `T`.
    pub fn shared<T: Any + Send + Sync>(self) -> Option<Arc<T>> {
        let Shape::Handle(handle) = self.value.shape() else { return None };
        let Passage::Shared(resource, _) = self.machine.heap.passage(handle) else { return None };
        resource.downcast().ok()
    }

    /// A fallible that holds an error becomes the failure of an uncaught one.
    #[inline(always)]
    pub fn unless_failed(self) -> Result<Self, Trap> {
        if let Kind::Fallible(_) = self.value.layout().kind()
            && let Shape::Failure(error) = self.value.shape()
            && let Some(error) = error.error()
        {
            return Err(Trap::uncaught(error.kind, error.message, error.origin.as_deref()));
        }
        Ok(self)
    }

    /// A copy to own, which costs O(1).
    #[inline(always)]
    pub fn to_value(self) -> Result<Value<'a>, Trap> {
        Ok(Value::new(self.machine, self.value.to_owned(&self.machine.heap)?))
    }
}
