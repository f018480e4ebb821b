//! A `collections.Set` or `Deque` as a sequence of members.

use dgm_format::Collection;

use super::{Type, TypeKind, Value, ValueRef};
use crate::base::stop::Trap;

/// A `Set` or a `Deque` that is being filled.
pub struct Collector<'vm> {
    ty: Type<'vm>,
    /// Its last field: a set's map, or the back of a deque.
    members: Value<'vm>,
}

impl<'vm> Type<'vm> {
    /// The type of the members, if it is a `Set` or a `Deque`.
    #[inline]
    pub fn collected(self) -> Option<Self> {
        self.layout.collection?;
        match self.field(0)?.ty().kind() {
            TypeKind::Map(member, _) | TypeKind::Array(member, _) => Some(member),
            _ => None,
        }
    }

    pub fn collector(self) -> Result<Collector<'vm>, Trap> {
        let field = self.field(0).ok_or_else(Trap::mismatch)?.ty();
        let members = match self.layout.collection.ok_or_else(Trap::mismatch)? {
            Collection::Set => field.map()?,
            Collection::Deque => field.array(0)?,
        };
        Ok(Collector { ty: self, members })
    }
}

impl<'vm> Collector<'vm> {
    pub fn add(&mut self, member: Value<'vm>) -> Result<(), Trap> {
        match self.ty.layout.collection {
            Some(Collection::Set) => self.members.insert(member, true),
            _ => self.members.push(member),
        }
    }

    pub fn finish(self) -> Result<Value<'vm>, Trap> {
        match self.ty.layout.collection {
            Some(Collection::Set) => self.ty.record([self.members]),
            _ => self.ty.record([self.members.ty().array(0)?, self.members]),
        }
    }
}

impl<'a> ValueRef<'a> {
    /// The members in order, if it is a `Set` or a `Deque`.
    #[inline]
    pub fn collection(self) -> Option<impl Iterator<Item = Self>> {
        self.ty().layout.collection?;
        let mut fields = self.fields().map(|(_, field)| field);
        let first = fields.next()?;
        let keys = first.entries().map(|(key, _)| key);
        Some(keys.chain(first.elements().rev()).chain(fields.flat_map(Self::elements)))
    }
}
