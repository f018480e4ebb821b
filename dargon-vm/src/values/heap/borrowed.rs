//! Reading a value safely.

use std::marker::PhantomData;

use dgm_format::{IntType, Length, Name, RealType, TypeId};

use super::{AnyKey, Array, Error, Heap, Map, Object, OwnedValue, Str};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::{Location, Trap};
use crate::values::layout::{Field, Kind, Layout};
use crate::values::{char_from_bits, int_from_bits};

/// A value that nothing changes or frees during `'a`. All that can be reached from it is so too, which is
/// why its methods are safe.
#[derive(Clone, Copy)]
pub struct Borrowed<'a> {
    addr: Addr,
    layout: Ptr<Layout>,
    lifetime: PhantomData<&'a Heap>,
}

/// The outside of a value. Parts are not looked at until they are asked for.
#[derive(Clone, Copy)]
pub enum Shape<'a> {
    Void,
    Bool(bool),
    Char(char),
    Int(IntType, i128),
    Real32(f32),
    Real64(f64),
    Type(TypeId),
    /// An enum's member, and its position from 0.
    Member(&'a Name, u64),
    Str(Text<'a>),
    Array(Elements<'a>),
    Map(Entries<'a>),
    /// A record, an error or a tuple.
    Record(Record<'a>),
    Function(Closure<'a>),
    Handle(Object),
    /// An empty maybe, function or handle.
    None,
    /// The error in a fallible.
    Failure(Borrowed<'a>),
    /// The value in a maybe, a fallible or a union.
    Wrapped(Borrowed<'a>),
}

#[derive(Clone, Copy)]
pub struct Text<'a>(Str, PhantomData<&'a Heap>);

#[derive(Clone, Copy)]
pub struct Elements<'a> {
    /// Only its address and layout are used if `len` is 0.
    first: Borrowed<'a>,
    len: usize,
}

#[derive(Clone, Copy)]
pub struct Entries<'a>(Map, PhantomData<&'a Heap>);

#[derive(Clone, Copy)]
pub struct Entry<'a> {
    /// Of the key.
    pub hash: u32,
    pub key: Borrowed<'a>,
    pub value: Borrowed<'a>,
}

#[derive(Clone, Copy)]
pub struct Record<'a> {
    body: Addr,
    fields: &'a [Field],
}

#[derive(Clone, Copy)]
pub struct Closure<'a>(Object, PhantomData<&'a Heap>);

#[derive(Clone, Copy)]
pub struct ErrorParts<'a> {
    pub kind: &'a str,
    pub message: &'a str,
    /// Where it was thrown.
    pub origin: Option<Ptr<Location>>,
}

impl<'a> Borrowed<'a> {
    /// # Safety
    /// `addr` holds a value of this layout, which nothing changes or frees during `'a`. It may be an
    /// array's packed element, so no more than the layout's size is read.
    #[inline(always)]
    pub unsafe fn new(addr: Addr, layout: Ptr<Layout>) -> Self {
        Self { addr, layout, lifetime: PhantomData }
    }

    #[inline(always)]
    pub fn addr(self) -> Addr {
        self.addr
    }

    #[inline(always)]
    pub fn layout(self) -> Ptr<Layout> {
        self.layout
    }

    /// Its first slot, which is all there is to a simple value.
    #[inline(always)]
    pub fn bits(self) -> u64 {
        // SAFETY: no more than the value's size is read.
        unsafe {
            match self.layout.size {
                0 => 0,
                1 => self.addr.read::<u8>().into(),
                2 => self.addr.read::<u16>().into(),
                4 => self.addr.read::<u32>().into(),
                _ => self.addr.read(),
            }
        }
    }

    #[inline(always)]
    pub fn shape(self) -> Shape<'a> {
        let addr = self.addr;
        // SAFETY: each arm reads the value as `values::layout` draws its kind, and a value's parts and
        // its layout last as long as it does.
        unsafe {
            let layout: &'a Layout = self.layout.as_ref();
            match *layout.kind() {
                Kind::Void | Kind::Block(_) => Shape::Void,
                Kind::Bool => Shape::Bool(addr.read::<u8>() != 0),
                Kind::Char => Shape::Char(char_from_bits(addr.read::<u32>().into())),
                Kind::Int(int) => Shape::Int(int, int_from_bits(self.bits(), int)),
                Kind::Real(RealType::F32) => Shape::Real32(addr.read()),
                Kind::Real(RealType::F64) => Shape::Real64(addr.read()),
                Kind::Type => Shape::Type(TypeId(addr.read())),
                Kind::Enum(ref members) => {
                    let index = addr.read::<u32>();
                    Shape::Member(&members[index as usize], index.into())
                }
                Kind::Str => Shape::Str(Text(Str::at(addr), PhantomData)),
                Kind::Array(element, _) => {
                    let array = Array::at(addr);
                    Shape::Array(Elements { first: Self::new(array.data(), element), len: array.len() })
                }
                Kind::Map(..) => Shape::Map(Entries(Map::at(addr), PhantomData)),
                Kind::Record(_, ref fields) => Shape::Record(Record { body: layout.fields_of(addr), fields }),
                Kind::Fun | Kind::Handle | Kind::Maybe(..) if addr.read::<u64>() == 0 => Shape::None,
                Kind::Fun => Shape::Function(Closure(Object::known_at(addr), PhantomData)),
                Kind::Handle => Shape::Handle(Object::known_at(addr)),
                Kind::Maybe(inner, offset) => Shape::Wrapped(Self::new(addr.slot(offset), inner)),
                Kind::Fallible(inner) => match Object::at(addr) {
                    Some(error) => Shape::Failure(Self::new(addr, error.layout())),
                    None => Shape::Wrapped(Self::new(addr.slot(1), inner)),
                },
                Kind::Union(_) => {
                    let (member, payload) = (Layout::of_tag(addr.read()), addr.slot(1));
                    let addr =
                        if member.boxed.is_some() { Object::known_at(payload).body() } else { payload };
                    Shape::Wrapped(Self::new(addr, member))
                }
            }
        }
    }

    /// The value within any number of maybes, fallibles and unions. It stops at `none` and at a failure.
    #[inline(always)]
    pub fn unwrapped(mut self) -> Self {
        while matches!(self.layout.kind(), Kind::Maybe(..) | Kind::Fallible(_) | Kind::Union(_))
            && let Shape::Wrapped(inner) = self.shape()
        {
            self = inner;
        }
        self
    }

    #[inline(always)]
    pub fn text(self) -> Option<Text<'a>> {
        let Kind::Str = self.layout.kind() else { return None };
        if let Shape::Str(text) = self.shape() { Some(text) } else { None }
    }

    #[inline(always)]
    pub fn elements(self) -> Option<Elements<'a>> {
        let Kind::Array(..) = self.layout.kind() else { return None };
        if let Shape::Array(elements) = self.shape() { Some(elements) } else { None }
    }

    /// `None` unless it is an `error`.
    #[inline]
    pub fn error(self) -> Option<ErrorParts<'a>> {
        // SAFETY: the type says that it is an error, whose strings last as long as it does.
        (self.layout.ty == TypeId::ERROR).then(|| unsafe {
            let error = Error::at(self.addr);
            ErrorParts { kind: error.kind(), message: error.message(), origin: error.origin() }
        })
    }

    /// Whether code may be given it as a value of this layout. An array of a fixed length, which code
    /// relies on, has other lengths while it is being built.
    #[inline(always)]
    pub fn fits(self, layout: Ptr<Layout>) -> bool {
        self.layout == layout
            && match *layout.kind() {
                Kind::Array(_, Length::Fixed(len)) => {
                    self.elements().is_some_and(|all| all.len == len as usize)
                }
                _ => true,
            }
    }

    /// A number, a `bool`, a `char` or an enum's member as an array stores it.
    #[inline]
    pub fn packed(self) -> Option<&'a [u8]> {
        Elements { first: self, len: 1 }.packed()
    }

    /// Whether it owns an object.
    pub fn has_object(self) -> bool {
        // SAFETY: these are the value's own slots.
        self.layout.owned.iter().any(|owned| unsafe { owned.object(self.addr) }.is_some())
    }

    /// A copy to keep, which shares the objects.
    #[inline(always)]
    pub fn to_owned(self, heap: &Heap) -> Result<OwnedValue<'_>, Trap> {
        // SAFETY: the address holds a value of the layout.
        unsafe { OwnedValue::copy_of(heap, self.addr, self.layout) }
    }
}

impl<'a> Text<'a> {
    #[inline(always)]
    pub fn as_str(self) -> &'a str {
        // SAFETY: the string is alive and unchanged for `'a`.
        unsafe { self.0.text() }
    }

    /// In characters.
    #[inline(always)]
    pub fn len(self) -> usize {
        // SAFETY: the string is alive.
        unsafe { self.0.len() }
    }

    #[inline(always)]
    pub fn equals(self, other: Text) -> bool {
        // SAFETY: both strings are alive.
        unsafe { self.0.equals(other.0) }
    }

    #[inline(always)]
    pub fn hash(self, heap: &Heap) -> u32 {
        // SAFETY: the string is alive. The hash that it remembers is no part of its text.
        unsafe { self.0.hash(heap) }
    }

    /// All but the first `skipped` characters.
    #[inline]
    pub fn after(self, heap: &Heap, skipped: usize) -> Option<&'a str> {
        // SAFETY: the part is in range. The index that the string may gain is no part of its text.
        (skipped <= self.len()).then(|| unsafe { self.0.part(heap, skipped..self.len()) })
    }
}

impl<'a> Elements<'a> {
    /// No elements, for a value that is not an array.
    pub fn none_of(value: Borrowed<'a>) -> Self {
        Self { first: value, len: 0 }
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn element_layout(self) -> Ptr<Layout> {
        self.first.layout
    }

    /// `index` counts from 0.
    #[inline(always)]
    pub fn get(self, index: usize) -> Option<Borrowed<'a>> {
        let size = self.first.layout.size as usize;
        (index < self.len).then(|| Borrowed { addr: self.first.addr.add(index * size), ..self.first })
    }

    #[inline(always)]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = Borrowed<'a>> + ExactSizeIterator {
        let (first, size) = (self.first, self.first.layout.size as usize);
        (0..self.len).map(move |index| Borrowed { addr: first.addr.add(index * size), ..first })
    }

    /// The elements as they are stored, if their bytes tell them apart.
    #[inline]
    pub fn bytes(self) -> Option<&'a [u8]> {
        let element = self.first.layout;
        // SAFETY: that is the filled part of the array, and values have no padding.
        element.is_bitwise.then(|| unsafe { self.first.addr.bytes(self.len * element.size as usize) })
    }

    /// The elements as they are stored, if they are numbers, `bool`s, `char`s or an enum's members.
    #[inline]
    pub fn packed(self) -> Option<&'a [u8]> {
        let element = self.first.layout;
        // SAFETY: as for `bytes`.
        element.is_scalar().then(|| unsafe { self.first.addr.bytes(self.len * element.size as usize) })
    }
}

impl<'a> Entries<'a> {
    #[inline]
    pub fn len(self) -> usize {
        // SAFETY: the map is alive.
        unsafe { self.0.len() }
    }

    /// In the order of insertion.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = Entry<'a>> {
        // SAFETY: the map is alive and unchanged for `'a`, and knows its entries' layouts.
        unsafe {
            let layouts = self.0.layouts();
            self.0.entries().map(move |entry| Entry::new(entry, layouts))
        }
    }

    /// The entry that follows a cursor, and its own cursor. The first follows 0.
    pub fn after(self, cursor: usize) -> Option<(usize, Entry<'a>)> {
        // SAFETY: as for `iter`. The map checks the cursor.
        unsafe {
            let next = self.0.next_cursor(cursor);
            Some((next, Entry::new(self.0.entry_at(next)?, self.0.layouts())))
        }
    }

    /// A key's value. The values lie in the order of insertion.
    pub fn get(self, heap: &Heap, key: Borrowed) -> Result<Option<Borrowed<'a>>, Trap> {
        // An element of a packed array is narrower than the slots that a map looks at.
        let key = key.to_owned(heap)?;
        // SAFETY: as for `iter`, and the key has the layout that the map's have.
        unsafe {
            let (own, value) = self.0.layouts();
            let found =
                if key.layout() == own { self.0.find::<AnyKey>(heap, key.borrow().addr())? } else { None };
            Ok(found.map(|found| Borrowed::new(found, value)))
        }
    }

    /// Visits the keys that have this hash until `accept` is content, and gives that one's value.
    #[inline]
    pub fn find_by_hash(
        self,
        hash: u32,
        mut accept: impl FnMut(Borrowed<'a>) -> Result<bool, Trap>,
    ) -> Result<Option<Borrowed<'a>>, Trap> {
        // SAFETY: as for `iter`.
        unsafe {
            let (key, value) = self.0.layouts();
            let found = self.0.find_by_hash(hash, |other| accept(Borrowed::new(other, key)))?;
            Ok(found.map(|found| Borrowed::new(found, value)))
        }
    }
}

impl Entry<'_> {
    #[inline(always)]
    unsafe fn new(entry: super::map::Entry, (key, value): (Ptr<Layout>, Ptr<Layout>)) -> Self {
        Self {
            hash: entry.hash,
            key: Borrowed::new(entry.key, key),
            value: Borrowed::new(entry.value, value),
        }
    }
}

impl<'a> Record<'a> {
    /// No fields, for a value that is not a record.
    pub const EMPTY: Self = Self { body: Addr::NULL, fields: &[] };

    #[inline(always)]
    pub fn len(self) -> usize {
        self.fields.len()
    }

    /// `index` counts from 0.
    #[inline(always)]
    pub fn get(self, index: usize) -> Option<(&'a Field, Borrowed<'a>)> {
        self.fields.get(index).map(|field| (field, self.value_of(field)))
    }

    #[inline(always)]
    pub fn iter(self) -> impl ExactSizeIterator<Item = (&'a Field, Borrowed<'a>)> {
        self.fields.iter().map(move |field| (field, self.value_of(field)))
    }

    #[inline(always)]
    fn value_of(self, field: &Field) -> Borrowed<'a> {
        Borrowed { addr: self.body.slot(field.offset), layout: field.layout, lifetime: PhantomData }
    }
}

impl Closure<'_> {
    pub fn object(self) -> Object {
        self.0
    }

    /// A nested function becomes a new closure each time that it is named, so those are compared by
    /// their slots: the function, and what it has captured.
    pub fn equals(self, other: Closure) -> bool {
        // SAFETY: both are alive, and a closure's layout tells how many slots it has.
        let slots = |closure: Object| unsafe {
            let layout = closure.layout();
            let body = layout.body().filter(|body| body.is_named_function)?;
            Some(closure.body().bytes(body.slots as usize * 8))
        };
        self.0 == other.0 || slots(self.0).is_some_and(|own| Some(own) == slots(other.0))
    }
}
