//! The records of the standard library that behave as built-in collections do.

use crate::{Catalog, Length, Type, TypeId};

/// Loops, `len`, `eq`, hashing, printing and encoding see its members, and not its fields.
///
/// Stored modules read those fields, so they can never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Collection {
    /// `[T:bool] members`, whose keys are the members.
    Set,
    /// `T[*] front` in reverse, and then `T[*] back`.
    Deque,
}

impl Catalog {
    /// Which collection a type is, and the type of its members.
    pub fn collection(&self, ty: TypeId) -> Option<(Collection, TypeId)> {
        let Type::Record(id, arguments) = &self.types[ty] else { return None };
        let (record, &[member]) = (&self.records[*id], &arguments[..]) else { return None };
        let symbol = &record.header.symbol;
        if symbol.package != "std" || symbol.module != "collections" {
            return None;
        }
        // Any module file can claim these names, and the VM relies on the fields.
        let is_member = |ty: TypeId| matches!(self.types[ty], Type::Param(0, _));
        let collection = match (symbol.name.as_str(), &record.fields[..]) {
            ("Set", [members]) => {
                matches!(self.types[members.ty], Type::Map(key, TypeId::BOOL) if is_member(key))
                    .then_some(Collection::Set)
            }
            ("Deque", [front, back]) if front.ty == back.ty => {
                matches!(self.types[front.ty], Type::Array(element, Length::Resizable) if is_member(element))
                    .then_some(Collection::Deque)
            }
            _ => None,
        };
        Some((collection?, member))
    }
}
