//! Reading a Dargon value from Rust.

use std::any::Any;
use std::rc::Rc;

use dgm_format::RealType;

use super::{Field, FromValue, Type, Value};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::execution::machine::Machine;
use crate::values::heap::{Array, Error, Map, Object, Str};
use crate::values::layout::{Kind, Layout};
use crate::values::{self, Case};

/// A borrowed value.
#[derive(Clone, Copy)]
pub struct ValueRef<'a> {
    ty: Type<'a>,
    pub(super) addr: Addr,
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
    /// A function, a type or a handle.
    Opaque(ValueRef<'a>),
}

impl<'a> ValueRef<'a> {
    #[inline]
    pub(crate) fn new(machine: &'a Machine, addr: Addr, layout: Ptr<Layout>) -> Self {
        Self { ty: Type::new(machine, layout), addr }
    }

    #[inline]
    fn part(self, addr: Addr, layout: Ptr<Layout>) -> Self {
        Self::new(self.ty.machine, addr, layout)
    }

    #[inline]
    pub fn ty(self) -> Type<'a> {
        self.ty
    }

    #[inline(always)]
    pub fn get<T: FromValue<'a>>(self) -> Result<T, Trap> {
        T::from_value(self).ok_or_else(super::mismatch)
    }

    /// What a maybe, a fallible or a union holds, through any number of them; `None` for `none`.
    fn opened(mut self) -> Option<Self> {
        loop {
            match values::case(self.addr, &self.ty.layout) {
                Some(Case::None) => return None,
                Some(Case::Error(error)) => self = self.part(self.addr, error.0.layout()),
                Some(Case::Value(addr, layout)) => self = self.part(addr, layout),
                None => return Some(self),
            }
        }
    }

    #[inline(always)]
    pub fn view(mut self) -> View<'a> {
        if matches!(self.ty.layout.kind(), Kind::Maybe(..) | Kind::Fallible(_) | Kind::Union(_)) {
            let Some(inner) = self.opened() else { return View::None };
            self = inner;
        }
        let (addr, layout) = (self.addr, self.ty.layout.get());
        match layout.kind() {
            Kind::Void => View::None,
            Kind::Bool => View::Bool(values::bits(addr, layout) != 0),
            Kind::Char => View::Char(values::char_from_bits(values::bits(addr, layout))),
            Kind::Int(int) => View::Int(values::int_from_bits(values::bits(addr, layout), *int)),
            Kind::Real(RealType::F32) => View::Real32(addr.read()),
            Kind::Real(RealType::F64) => View::Real64(addr.read()),
            Kind::Str => View::Str(Str::at(addr).text()),
            Kind::Enum(members) => View::Member(&members[values::bits(addr, layout) as usize]),
            Kind::Array(..) => View::Array(self),
            Kind::Map(..) => View::Map(self),
            Kind::Record(..) => View::Record(self),
            _ => View::Opaque(self),
        }
    }

    /// Whether it is a fallible that holds an error.
    #[inline]
    pub fn is_failure(self) -> bool {
        self.error().is_some()
    }

    #[inline]
    pub(super) fn error(self) -> Option<Error> {
        if let Some(Case::Error(error)) = values::case(self.addr, &self.ty.layout) {
            Some(error)
        } else {
            None
        }
    }

    /// Adds what `print` would show.
    #[inline]
    pub fn print(self, text: &mut String) -> Result<(), Trap> {
        let Machine { program, heap, .. } = self.ty.machine;
        values::Printer::new(values::Context { catalog: &program.borrow().catalog, heap }, text)
            .plain(self.addr, self.ty.layout)
    }

    /// Empty unless it is an array.
    #[inline]
    pub fn elements(self) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator {
        let (data, len) = match self.ty.layout.kind() {
            Kind::Array(..) => (Array::at(self.addr).data(), Array::at(self.addr).len()),
            _ => (Addr::NULL, 0),
        };
        let element = self.ty.layout.inner();
        (0..len).map(move |index| self.part(data.add(index * element.size as usize), element))
    }

    /// An array's element, counted from 0.
    #[inline]
    pub fn element(self, index: usize) -> Option<Self> {
        let Kind::Array(element, _) = *self.ty.layout.kind() else { return None };
        let array = Array::at(self.addr);
        (index < array.len()).then(|| self.part(array.element(index), element))
    }

    /// A string without its first `skipped` characters, in constant time overall.
    pub fn text_after(self, skipped: usize) -> Option<&'a str> {
        let string = matches!(self.ty.layout.kind(), Kind::Str).then(|| Str::at(self.addr))?;
        (skipped <= string.len()).then(|| string.part(&self.ty.machine.heap, skipped..string.len()))
    }

    /// Which of its enum's members it is, counted from 0.
    pub fn member_index(self) -> Option<u64> {
        matches!(self.ty.layout.kind(), Kind::Enum(_)).then(|| values::bits(self.addr, &self.ty.layout))
    }

    /// The elements of an array of `uint8`.
    pub fn bytes(self) -> Option<&'a [u8]> {
        let is_bytes = matches!(self.ty.layout.kind(), Kind::Array(element, _) if element.ty == dgm_format::TypeId::UINT8);
        is_bytes.then(|| Array::at(self.addr)).map(|array| array.data().bytes(array.len()))
    }

    /// Keys and values in order; empty unless it is a map.
    pub fn entries(self) -> impl Iterator<Item = (Self, Self)> {
        let layouts =
            if let Kind::Map(key, value) = *self.ty.layout.kind() { Some((key, value)) } else { None };
        layouts.into_iter().flat_map(move |(key, value)| {
            Map::at(self.addr)
                .entries()
                .map(move |entry| (self.part(entry.key, key), self.part(entry.value, value)))
        })
    }

    /// Empty unless it is a record.
    pub fn fields(self) -> impl Iterator<Item = (Field<'a>, Self)> {
        self.ty.fields().map(move |field| {
            (
                field,
                self.part(self.ty.layout.fields_of(self.addr).slot(field.field.offset), field.field.layout),
            )
        })
    }

    /// What a handle was made from, if it is a `T`.
    pub fn resource<T: Any>(self) -> Option<Rc<T>> {
        let handle = matches!(self.ty.layout.kind(), Kind::Handle).then(|| Object::at(self.addr))??;
        self.ty.machine.heap.resource(handle)?.downcast().ok()
    }

    /// A copy to keep, which costs O(1).
    #[inline]
    pub fn to_value(self) -> Result<Value<'a>, Trap> {
        self.ty.copy_of(self.addr)
    }
}
