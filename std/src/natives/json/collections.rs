//! `collections.Set` and `Deque`, which JSON holds as arrays of their values rather than as their fields.

use dargon_vm::{Trap, Type, TypeKind, Value, ValueRef};

use crate::PACKAGE;
use crate::natives::{field_type, inner, misdeclared};

#[derive(Clone, Copy)]
pub enum Collection {
    Set,
    Deque,
}

impl Collection {
    #[inline]
    pub fn of(ty: Type) -> Option<Self> {
        // Nearly every other record is told apart without a look in the catalog.
        let (name, collection) = match ty.field(0)?.name() {
            "members" => ("Set", Self::Set),
            "front" => ("Deque", Self::Deque),
            _ => return None,
        };
        ty.is_record(PACKAGE, "collections", name).then_some(collection)
    }

    pub fn values<'a>(
        self,
        record: ValueRef<'a>,
    ) -> Result<Box<dyn Iterator<Item = ValueRef<'a>> + 'a>, Trap> {
        let field = |index| record.fields().nth(index).map(|(_, value)| value).ok_or_else(misdeclared);
        Ok(match self {
            Self::Set => Box::new(field(0)?.entries().map(|(key, _)| key)),
            Self::Deque => Box::new(field(0)?.elements().rev().chain(field(1)?.elements())),
        })
    }

    pub fn value_type(self, record: Type) -> Result<Type, Trap> {
        let first = field_type(record, 0)?;
        Ok(if let TypeKind::Map(key, _) = first.kind() { key } else { inner(first) })
    }

    /// The field that `add` adds to, still empty.
    pub fn start(self, record: Type) -> Result<Value, Trap> {
        field_type(record, 0)?.default()?.ok_or_else(misdeclared)
    }

    pub fn add<'vm>(self, values: &mut Value<'vm>, value: Value<'vm>) -> Result<(), Trap> {
        match self {
            Self::Set => values.insert(value, true),
            Self::Deque => values.push(value),
        }
    }

    pub fn finish<'vm>(self, record: Type<'vm>, values: Value<'vm>) -> Result<Value<'vm>, Trap> {
        match self {
            Self::Set => record.record([values]),
            Self::Deque => record.record([self.start(record)?, values]),
        }
    }
}
