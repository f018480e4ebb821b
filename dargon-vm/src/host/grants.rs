//! How a native function learns of grants that depend on its arguments.

use std::sync::Arc;

use super::{Call, Type};
use crate::base::grants::{Capability, FileView, Scope};
use crate::base::stop::Trap;

impl Type<'_> {
    /// For a function that reaches something only with some arguments. `use_of` is what a refusal names.
    pub fn require(self, capability: Capability, use_of: &str) -> Result<(), Trap> {
        self.machine.grants.borrow().check(use_of, &[capability])
    }
}

impl Call<'_> {
    /// False if only a part of it is granted, or none.
    pub fn has_all(&self, capability: Capability) -> bool {
        self.0.machine().grants.borrow().has_all(capability)
    }

    /// What a function must keep to unless it [`has_all`](Self::has_all) that it needs.
    pub fn scope<T: Scope>(&self) -> Option<Arc<T>> {
        self.0.machine().grants.borrow().scope()
    }

    /// What a function that needs [`Capability::Reading`] must read through. `None` if it may read all files.
    pub fn file_view(&self) -> Option<Arc<dyn FileView>> {
        self.0.machine().grants.borrow().view()
    }
}
