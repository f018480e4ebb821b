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

#[derive(Clone)]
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

/// All that a handle is made from.
pub struct Likeness {
    pub resource: Resource,
    pub bytes: usize,
    /// An address that stands for the resource, if that may come again.
    pub identity: Option<usize>,
}

pub enum Passage {
    Stays(Option<&'static Unsendable>),
    /// With the bytes that it counts for in each VM.
    Shared(SharedResource, usize),
}

#[derive(Default)]
pub struct Handles {
    entries: RefCell<HashMap<Object, Entry>>,
    /// Handles compare by identity, so a resource that comes again gets the same one.
    by_identity: RefCell<HashMap<usize, Object>>,
    /// It is given each shared resource whose handle has been freed.
    pub on_release: OnceCell<Box<dyn Fn(SharedResource)>>,
}

struct Entry {
    resource: Resource,
    /// What it has claimed of the memory limit.
    bytes: usize,
    identity: Option<usize>,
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
        let identity = if let Resource::Shared(shared) = &resource { Some(address(shared)) } else { None };
        self.add_handle(layout, Likeness { resource, bytes, identity })
    }

    pub unsafe fn handle_of_shared(
        &self,
        layout: Ptr<Layout>,
        shared: &SharedResource,
        bytes: usize,
    ) -> Result<Object, Trap> {
        let resource = Resource::Shared(shared.clone());
        self.handle_like(layout, Likeness { resource, bytes, identity: Some(address(shared)) })
    }

    /// The handle that has this identity, or else a new one.
    pub unsafe fn handle_like(&self, layout: Ptr<Layout>, likeness: Likeness) -> Result<Object, Trap> {
        let known = likeness.identity.and_then(|it| self.handles.by_identity.borrow().get(&it).copied());
        known.map_or_else(|| self.add_handle(layout, likeness), |it| Ok(it.retain()))
    }

    unsafe fn add_handle(&self, layout: Ptr<Layout>, likeness: Likeness) -> Result<Object, Trap> {
        let Likeness { resource, bytes, identity } = likeness;
        if !self.allocator.claim(bytes) {
            return Err(Trap::out_of_memory());
        }
        let object = self.allocate(layout, HEADER).inspect_err(|_| self.allocator.disclaim(bytes))?;
        self.handles.by_identity.borrow_mut().extend(identity.map(|identity| (identity, object)));
        self.handles
            .entries
            .borrow_mut()
            .insert(object, Entry { resource, bytes, identity, attachment: None });
        Ok(object)
    }

    /// For another VM on this thread. `None` if the handle depends on this one.
    pub fn likeness(&self, handle: Object, allows_shared: bool) -> Option<Likeness> {
        let entries = self.handles.entries.borrow();
        let Entry { resource, bytes, identity, attachment } = entries.get(&handle)?;
        let is_portable = attachment.is_none() && (allows_shared || matches!(resource, Resource::Local(..)));
        is_portable.then(|| Likeness { resource: resource.clone(), bytes: *bytes, identity: *identity })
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
        let Some(Entry { resource, bytes, identity, .. }) = entry else { return };
        self.allocator.disclaim(bytes);
        let mut by_identity = self.handles.by_identity.borrow_mut();
        if let Some(identity) = identity.filter(|identity| by_identity.get(identity) == Some(&handle)) {
            by_identity.remove(&identity);
        }
        drop(by_identity);
        if let (Resource::Shared(shared), Some(on_release)) = (resource, self.handles.on_release.get()) {
            on_release(shared);
        }
    }
}
