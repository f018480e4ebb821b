//! An object's header, and the ways from a value's slots to its object.

use super::{Array, HEADER, Map};
use crate::base::raw::{Addr, Ptr};
use crate::values::layout::{Kind, Layout, Owned};

/// The address of an object. It neither owns the object nor keeps it alive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Object(pub Addr);

impl Object {
    #[inline(always)]
    pub unsafe fn at(slot: Addr) -> Option<Self> {
        let object = Self::known_at(slot);
        (!object.0.is_null()).then_some(object)
    }

    /// For a slot whose type cannot be null.
    #[inline(always)]
    pub unsafe fn known_at(slot: Addr) -> Self {
        Self(slot.read())
    }

    #[inline(always)]
    pub unsafe fn count(self) -> i64 {
        debug_assert!(self.0.slot(1).read::<u64>() >> 56 != 0xDD, "use of a freed object");
        self.0.read()
    }

    #[inline(always)]
    pub unsafe fn set_count(self, count: i64) {
        self.0.write(count);
    }

    #[inline(always)]
    pub unsafe fn is_shared(self) -> bool {
        self.count() > 1
    }

    #[inline(always)]
    pub unsafe fn is_pinned(self) -> bool {
        self.count() < 1
    }

    #[inline(always)]
    pub unsafe fn pin(self) {
        self.set_count(self.count() - 1);
    }

    #[inline(always)]
    pub unsafe fn unpin(self) {
        self.set_count(self.count() + 1);
    }

    /// Adds an owner to an object that cannot be pinned.
    #[inline(always)]
    pub unsafe fn retain(self) -> Self {
        debug_assert!(!self.is_pinned());
        self.set_count(self.count() + 1);
        self
    }

    #[inline(always)]
    pub unsafe fn layout(self) -> Ptr<Layout> {
        Ptr::from_bits(self.0.slot(1).read())
    }

    #[inline(always)]
    pub fn body(self) -> Addr {
        self.0.add(HEADER)
    }

    #[inline(always)]
    pub unsafe fn initialise(memory: Addr, layout: Ptr<Layout>) -> Self {
        memory.write([1, layout.bits()]);
        Self(memory)
    }

    /// Visits each slot in the object that owns another.
    #[inline(always)]
    pub(super) unsafe fn for_each_child(self, mut visit: impl FnMut(Addr, Object)) {
        let visit = &mut visit;
        match self.layout().kind() {
            Kind::Record(body, _) | Kind::Block(body) => within(self.body(), &body.owned, visit),
            Kind::Array(element, _) if !element.is_plain() => {
                let elements = Array(self).elements();
                // With the one slot known, these loops have no loop inside.
                match *element.owned {
                    [Owned::POINTER] => elements.for_each(|value| within(value, &[Owned::POINTER], visit)),
                    [only] => elements.for_each(|value| within(value, &[only], visit)),
                    _ => elements.for_each(|value| within(value, &element.owned, visit)),
                }
            }
            Kind::Map(key, value) if !(key.is_plain() && value.is_plain()) => {
                for entry in Map(self).entries() {
                    within(entry.key, &key.owned, visit);
                    within(entry.value, &value.owned, visit);
                }
            }
            _ => {}
        }
    }
}

#[inline(always)]
unsafe fn within(value: Addr, owned: &[Owned], visit: &mut impl FnMut(Addr, Object)) {
    for owned in owned {
        if let Some(child) = owned.object(value) {
            visit(value.slot(owned.offset), child);
        }
    }
}

impl Owned {
    /// The object that the value at `value` owns in this slot.
    #[inline(always)]
    pub unsafe fn object(self, value: Addr) -> Option<Object> {
        if self.tagged && value.slot(self.offset - 1).read::<u64>() & 1 == 0 {
            return None;
        }
        Object::at(value.slot(self.offset))
    }
}

impl Layout {
    /// The member that a union's first slot stands for.
    #[inline(always)]
    pub unsafe fn of_tag(tag: u64) -> Ptr<Self> {
        Ptr::from_bits(tag & !1)
    }

    /// Where the fields of the record at `value` are.
    #[inline]
    pub unsafe fn fields_of(&self, value: Addr) -> Addr {
        if self.is_pointer() { Object::known_at(value).body() } else { value }
    }
}
