//! Values that a host keeps from one call to another.
//!
//! The VM owns them, in a table, and the host holds only a ticket. So a ticket can outlive its VM, and
//! can be dropped at any moment, even by a resource that the heap is in the middle of freeing.

use std::cell::RefCell;
use std::rc::{Rc, Weak};

use crate::base::stop::Trap;
use crate::values::heap::{Detached, Heap, OwnedValue};

/// A value that stays alive until the last clone of this is dropped, or its VM is.
#[derive(Clone)]
pub struct Kept(Rc<Ticket>);

struct Ticket {
    table: Weak<KeptValues>,
    index: usize,
}

impl Drop for Ticket {
    fn drop(&mut self) {
        if let Some(table) = self.table.upgrade() {
            table.dropped.borrow_mut().push(self.index);
        }
    }
}

#[derive(Default)]
pub struct KeptValues {
    values: RefCell<Vec<Option<Detached>>>,
    /// The indexes whose tickets have gone, and whose values wait for a sweep.
    dropped: RefCell<Vec<usize>>,
    vacant: RefCell<Vec<usize>>,
}

impl KeptValues {
    pub fn keep(self: &Rc<Self>, heap: &Heap, value: OwnedValue) -> Kept {
        self.sweep(heap);
        let mut values = self.values.borrow_mut();
        let index = self.vacant.borrow_mut().pop().unwrap_or_else(|| {
            values.push(None);
            values.len() - 1
        });
        values[index] = Some(value.detach());
        Kept(Rc::new(Ticket { table: Rc::downgrade(self), index }))
    }

    /// A copy of the value.
    pub fn get<'h>(&self, heap: &'h Heap, Kept(ticket): &Kept) -> Result<OwnedValue<'h>, Trap> {
        let values = self.values.borrow();
        let value = values.get(ticket.index).filter(|_| std::ptr::eq(ticket.table.as_ptr(), self));
        match value {
            Some(Some(value)) => value.borrow().to_owned(heap),
            _ => Err(Trap::fault("a kept value belongs to another VM")),
        }
    }

    /// Frees the values whose tickets have gone. That may drop resources, and with them more tickets.
    #[inline]
    pub fn sweep(&self, heap: &Heap) {
        if !self.dropped.borrow().is_empty() {
            self.free_dropped(heap);
        }
    }

    fn free_dropped(&self, heap: &Heap) {
        let next = || self.dropped.borrow_mut().pop();
        while let Some(index) = next() {
            let value = self.values.borrow_mut().get_mut(index).and_then(Option::take);
            self.vacant.borrow_mut().push(index);
            drop(value.map(|value| value.attach(heap)));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.values.borrow().iter().all(Option::is_none)
    }

    /// For the end of the VM.
    pub fn release_all(&self, heap: &Heap) {
        self.values.take().into_iter().flatten().for_each(|value| drop(value.attach(heap)));
    }
}
