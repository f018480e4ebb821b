//! Alias analysis: whether a write can change what a load reads.
//!
//! Values are never shared while they are written, and a reference is the only pointer into the middle of
//! anything. So much can be told from an address's base, an offset and a type.

use super::{Access, Class, Effects, Graph, Kind, Owner, Value, Writes};
use crate::code::op::Repr;
use crate::values::heap::HEADER;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place {
    pub base: Value,
    pub access: Access,
}

#[derive(Clone, Copy)]
pub enum Write {
    At(Place),
    Anywhere,
}

#[derive(Clone, Copy, PartialEq)]
enum Region {
    Frame,
    Globals,
    Element {
        stride: u32,
    },
    Object,
    /// An object, or a reference into any of the others.
    Unknown,
}

impl Place {
    /// Whether the other lies at the same address, and within it.
    pub fn covers(self, other: Self) -> bool {
        (self.base, self.access.offset) == (other.base, other.access.offset)
            && self.access.size() >= other.access.size()
    }
}

impl Graph {
    /// Of a load or a store.
    pub fn place_of(&self, value: Value) -> Option<Place> {
        let (Kind::Load(access) | Kind::Store(access)) = self[value].kind else { return None };
        Some(Place { base: self.resolve(self[value].args[0]), access })
    }

    pub(super) fn write_of(&self, value: Value) -> Option<Write> {
        match self[value].kind {
            Kind::Store(_) => self.place_of(value).map(Write::At),
            Kind::Unique(Owner::Memory(offset))
            | Kind::Op(Effects { writes: Writes::Pointer(offset), .. }) => Some(Write::At(Place {
                base: self.resolve(*self[value].args.last()?),
                access: Access::pointer(offset),
            })),
            Kind::Op(Effects { writes: Writes::Anything, .. }) => Some(Write::Anywhere),
            _ => None,
        }
    }

    pub(super) fn may_share(&self, value: Value) -> bool {
        matches!(self[value].kind, Kind::Op(Effects { shares: true, .. }))
    }

    /// The array that a place is in, where that is known.
    pub fn array_of(&self, place: Place) -> Option<Value> {
        matches!(self[place.base].kind, Kind::Element(_)).then(|| self.resolve(self[place.base].args[0]))
    }

    pub(super) fn may_change(&self, write: Write, read: Place) -> bool {
        let Write::At(written) = write else { return true };
        types_overlap(written.access, read.access) && self.may_overlap(written, read)
    }

    fn may_overlap(&self, a: Place, b: Place) -> bool {
        let (first, second) = (a.access.offset, b.access.offset);
        match (self.region_of(a.base), self.region_of(b.base)) {
            _ if a.base == b.base => first == second,
            (Region::Unknown, other) => reaches(first, other, second),
            (other, Region::Unknown) => reaches(second, other, first),
            (one, other) if one != other || first != second => false,
            (Region::Element { .. }, _) => !self.always_differ(self[a.base].args[1], self[b.base].args[1]),
            _ => true,
        }
    }

    fn region_of(&self, base: Value) -> Region {
        match self[base].kind {
            Kind::Frame => Region::Frame,
            Kind::Globals => Region::Globals,
            Kind::Element(stride) => Region::Element { stride },
            Kind::Unique(_) | Kind::Load(Access { class: Class::Pointer, .. }) => Region::Object,
            _ => Region::Unknown,
        }
    }

    fn always_differ(&self, a: Value, b: Value) -> bool {
        let ((a, first), (b, second)) =
            (self.split_offset(self.resolve(a)), self.split_offset(self.resolve(b)));
        match (self.as_int(a), self.as_int(b)) {
            (Some(a), Some(b)) => a.wrapping_add(first) != b.wrapping_add(second),
            _ => a == b && first != second,
        }
    }
}

/// Whether an offset from an unknown base can come to an offset in a region. A reference points at or after the region's start.
fn reaches(from_unknown: u32, region: Region, offset: u32) -> bool {
    match region {
        Region::Unknown => true,
        Region::Object => from_unknown == offset || from_unknown + HEADER as u32 <= offset,
        _ => from_unknown <= offset,
    }
}

/// A whole slot may be a record whose field is read by its own type.
fn types_overlap(a: Access, b: Access) -> bool {
    match (a.class, b.class) {
        (Class::Number, Class::Number) => {
            a.num.repr() == b.num.repr() || [a, b].iter().any(|it| it.num.repr() == Repr::U64)
        }
        (Class::Number, Class::Pointer) | (Class::Pointer, Class::Number) => false,
        _ => true,
    }
}
