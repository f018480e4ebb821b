//! Handles: objects that stand for something of Rust's, which is dropped with the handle's last copy.

use std::any::Any;
use std::cell::{OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;

use super::{HEADER, Heap, Object};
use crate::base::raw::Ptr;
use crate::base::stop::Trap;
use crate::values::kept::Kept;
use crate::values::layout::Layout;

pub type SharedResource = Arc<dyn Any + Send + Sync>;

pub enum Resource {
    /// It belongs to one VM, and may have words for the message that says so.
    Local(Rc<dyn Any>, Option<&'static Unsendable>),
    /// Handles in other VMs may stand for it too.
    Shared(SharedResource),
}

/// What a message says of a resource that cannot pass between tasks.
pub struct Unsendable {
    /// Such as "a database".
    pub noun: &'static str,
    /// What to write instead.
    pub advice: &'static str,
}

pub enum Passage {
    Stays(Option<&'static Unsendable>),
    /// With the bytes that it counts for in each VM.
    Shared(SharedResource, usize),
}

#[derive(Default)]
pub struct Handles {
    entries: RefCell<HashMap<Object, Entry>>,
    /// Handles compare by identity, so a shared resource that comes again gets the same one.
    by_address: RefCell<HashMap<usize, Object>>,
    /// It is given each shared resource whose handle has been freed.
    pub on_release: OnceCell<Box<dyn Fn(SharedResource)>>,
}

struct Entry {
    resource: Resource,
    /// What it has claimed of the memory limit.
    bytes: usize,
    /// A value that lasts as long as the handle, and whether there may be a function in it.
    attachment: Option<(Kept, bool)>,
}

fn address(resource: &SharedResource) -> usize {
    Arc::as_ptr(resource).cast::<()>().addr()
}

impl Heap {
    pub unsafe fn new_handle(
        &self,
        layout: Ptr<Layout>,
        resource: Resource,
        bytes: usize,
    ) -> Result<Object, Trap> {
        if !self.allocator.claim(bytes) {
            return Err(Trap::out_of_memory());
        }
        let object = self.allocate(layout, HEADER).inspect_err(|_| self.allocator.disclaim(bytes))?;
        if let Resource::Shared(shared) = &resource {
            self.handles.by_address.borrow_mut().insert(address(shared), object);
        }
        self.handles.entries.borrow_mut().insert(object, Entry { resource, bytes, attachment: None });
        Ok(object)
    }

    pub unsafe fn handle_of_shared(
        &self,
        layout: Ptr<Layout>,
        resource: &SharedResource,
        bytes: usize,
    ) -> Result<Object, Trap> {
        let known = self.handles.by_address.borrow().get(&address(resource)).copied();
        known.map_or_else(
            || self.new_handle(layout, Resource::Shared(resource.clone()), bytes),
            |it| Ok(it.retain()),
        )
    }

    pub fn resource(&self, handle: Object) -> Option<Rc<dyn Any>> {
        match &self.handles.entries.borrow().get(&handle)?.resource {
            Resource::Local(resource, _) => Some(resource.clone()),
            Resource::Shared(_) => None,
        }
    }

    pub fn passage(&self, handle: Object) -> Passage {
        match self.handles.entries.borrow().get(&handle).map(|entry| (&entry.resource, entry.bytes)) {
            Some((Resource::Shared(resource), bytes)) => Passage::Shared(resource.clone(), bytes),
            Some((Resource::Local(_, noun), _)) => Passage::Stays(*noun),
            None => Passage::Stays(None),
        }
    }

    pub fn attachment(&self, handle: Object) -> Option<Kept> {
        Some(self.handles.entries.borrow().get(&handle)?.attachment.as_ref()?.0.clone())
    }

    pub fn attach(&self, handle: Object, value: Kept, may_hold_function: bool) {
        if let Some(entry) = self.handles.entries.borrow_mut().get_mut(&handle) {
            entry.attachment = Some((value, may_hold_function));
        }
    }

    /// Drops the attachments that may hold functions.
    pub fn detach_functions(&self) {
        for entry in self.handles.entries.borrow_mut().values_mut() {
            entry.attachment.take_if(|(_, may_hold_function)| *may_hold_function);
        }
    }

    pub(super) unsafe fn free_handle(&self, handle: Object) {
        let entry = self.handles.entries.borrow_mut().remove(&handle);
        self.allocator.free(handle.0, HEADER);
        let Some(Entry { resource, bytes, .. }) = entry else { return };
        self.allocator.disclaim(bytes);
        if let Resource::Shared(shared) = resource {
            let mut by_address = self.handles.by_address.borrow_mut();
            if by_address.get(&address(&shared)) == Some(&handle) {
                by_address.remove(&address(&shared));
            }
            drop(by_address);
            if let Some(on_release) = self.handles.on_release.get() {
                on_release(shared);
            }
        }
    }
}
