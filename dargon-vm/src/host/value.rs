//! A value that Rust code owns.

use super::{IntoValue, Type, TypeKind, ValueRef};
use crate::base::stop::Trap;
use crate::execution::machine::Machine;
use crate::values::heap::OwnedValue;
use crate::values::kept::Kept;

/// An owned value. [`Type`] makes them.
pub struct Value<'vm> {
    machine: &'vm Machine,
    pub(super) owned: OwnedValue<'vm>,
}

impl<'vm> Value<'vm> {
    #[inline(always)]
    pub(super) fn new(machine: &'vm Machine, owned: OwnedValue<'vm>) -> Self {
        Self { machine, owned }
    }

    pub(super) fn from_kept(machine: &'vm Machine, kept: &Kept) -> Result<Self, Trap> {
        Ok(Self::new(machine, machine.kept.get(&machine.heap, kept)?))
    }

    #[inline(always)]
    pub fn ty(&self) -> Type<'vm> {
        Type::new(self.machine, self.owned.layout())
    }

    #[inline]
    pub fn as_ref(&self) -> ValueRef<'_> {
        ValueRef::new(self.machine, self.owned.borrow())
    }

    /// It costs O(1).
    #[inline(always)]
    pub fn copy(&self) -> Result<Self, Trap> {
        Ok(Self::new(self.machine, self.owned.borrow().to_owned(&self.machine.heap)?))
    }

    /// Keeps the value beyond this call. It goes on counting towards the limit on memory.
    pub fn keep(self) -> Kept {
        self.machine.kept.keep(&self.machine.heap, self.owned)
    }

    /// Adds an element to an array.
    #[inline(always)]
    pub fn push(&mut self, element: impl IntoValue<'vm>) -> Result<(), Trap> {
        let TypeKind::Array(ty, _) = self.ty().kind() else { return Err(Trap::mismatch()) };
        self.owned.push(ty.make(element)?.owned)
    }

    /// Adds the elements of another array of the same type.
    pub fn extend(&mut self, other: ValueRef) -> Result<(), Trap> {
        self.owned.extend(other.value)
    }

    /// Sets a key's value in a map.
    #[inline]
    pub fn insert(&mut self, key: impl IntoValue<'vm>, value: impl IntoValue<'vm>) -> Result<(), Trap> {
        let TypeKind::Map(key_type, value_type) = self.ty().kind() else { return Err(Trap::mismatch()) };
        self.owned.insert(key_type.make(key)?.owned, value_type.make(value)?.owned)
    }
}
