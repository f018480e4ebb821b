//! Freeing an object, and all that only it owns.

use super::{Array, Heap, Map, Object, Str};
use crate::base::raw::Addr;
use crate::values::layout::{Body, Kind};

/// Within this many arrays and maps, an element is freed as soon as it is met, while it is in the cache.
const MAX_NESTING: u32 = 16;

/// Dead objects wait in a list that runs through their counts, so depth costs no stack.
#[derive(Clone, Copy)]
struct Waiting(Addr);

impl Waiting {
    const NONE: Self = Self(Addr::NULL);

    #[inline(always)]
    unsafe fn push(&mut self, object: Object) {
        object.0.write(std::mem::replace(&mut self.0, object.0));
    }

    #[inline(always)]
    unsafe fn pop(&mut self) -> Option<Object> {
        let object = (!self.0.is_null()).then_some(Object(self.0))?;
        self.0 = object.0.read();
        Some(object)
    }
}

impl Heap {
    #[inline(always)]
    pub unsafe fn free(&self, object: Object) {
        debug_assert!(object.count() == 1, "a pinned object was dropped");
        self.free_within(object, 0);
    }

    /// Strings get by without the registers that the loop must save.
    #[inline(never)]
    unsafe fn free_within(&self, object: Object, nesting: u32) {
        match object.layout().kind() {
            Kind::Str => Str(object).deallocate(self),
            Kind::Array(element, _) if element.is_plain() => {
                self.allocator.free(object.0, Array(object).bytes())
            }
            _ => self.free_with_children(object, nesting),
        }
    }

    #[inline(never)]
    unsafe fn free_with_children(&self, mut object: Object, nesting: u32) {
        let mut waiting = Waiting::NONE;
        loop {
            let layout = object.layout();
            if let Kind::Record(body, _) | Kind::Block(body @ Body { may_cycle: false, .. }) = layout.kind() {
                let (slots, bytes) = (&*body.owned, body.bytes());
                // A list or a tree goes round here, where no step waits for its layout to be loaded.
                while object.layout() == layout {
                    for child in slots.iter().filter_map(|owned| owned.object(object.body())) {
                        if disown(child) {
                            waiting.push(child);
                        }
                    }
                    self.allocator.free(object.0, bytes);
                    let Some(next) = waiting.pop() else { return };
                    object = next;
                }
                continue;
            }
            match layout.kind() {
                Kind::Str => Str(object).deallocate(self),
                _ => waiting = self.dismantle(object, waiting, nesting),
            }
            let Some(next) = waiting.pop() else { return };
            object = next;
        }
    }

    /// Frees any other object, and gives the list with the dead children that are still to be freed.
    #[inline(never)]
    unsafe fn dismantle(&self, object: Object, mut waiting: Waiting, nesting: u32) -> Waiting {
        object.for_each_child(|_, child| match disown(child) {
            true if nesting < MAX_NESTING => self.free_within(child, nesting + 1),
            true => waiting.push(child),
            false => {}
        });
        match object.layout().kind() {
            Kind::Array(..) => self.allocator.free(object.0, Array(object).bytes()),
            Kind::Map(..) => Map(object).deallocate(self),
            _ => self.deallocate_listed(object),
        }
        waiting
    }

    /// For a cell or a handle, which the heap has in a table.
    #[cold]
    unsafe fn deallocate_listed(&self, object: Object) {
        if let Kind::Block(body) = object.layout().kind() {
            self.cells_that_may_cycle.borrow_mut().remove(&object);
            return self.allocator.free(object.0, body.bytes());
        }
        self.free_handle(object);
    }
}

/// Takes an owner away, unless it is the last, which it then says.
#[inline(always)]
unsafe fn disown(object: Object) -> bool {
    let count = object.count();
    if count > 1 {
        object.set_count(count - 1);
    }
    count <= 1
}
