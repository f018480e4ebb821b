//! What a sandbox is granted, one thing at a time.

use std::sync::Arc;

use dargon_vm::{Capability, Grants, Scope};

use super::folders::{Folders, GrantedFolder};
use super::hosts::GrantedHost;

/// How the host's own user grants each thing, for a refusal to name.
#[derive(Clone, Copy)]
pub struct GrantOptions {
    pub read: &'static str,
    pub write: &'static str,
    pub net: &'static str,
    pub env: &'static str,
    pub run: &'static str,
}

/// What a program may reach beyond [`Grants::sandbox`].
#[derive(Clone, Default)]
pub struct Allowed {
    pub read: Vec<GrantedFolder>,
    /// It does not include reading.
    pub write: Vec<GrantedFolder>,
    pub net: Vec<GrantedHost>,
    pub env: bool,
    pub run: bool,
    pub threads: bool,
}

impl Allowed {
    pub fn grants(self, options: GrantOptions) -> Grants {
        let whole = [
            self.env.then_some(Capability::Environment),
            self.run.then_some(Capability::Processes),
            self.threads.then_some(Capability::Threads),
        ];
        let parts = [
            (!self.read.is_empty()).then_some(Capability::Reading),
            (!self.write.is_empty()).then_some(Capability::Files),
            (!self.net.is_empty()).then_some(Capability::Network),
        ];
        let reach = Reach { options, folders: Folders::new(self.read, self.write), hosts: self.net };
        let grants = whole.into_iter().flatten().fold(Grants::sandbox(), Grants::with);
        grants.within(Arc::new(reach), parts.into_iter().flatten())
    }
}

/// The grants that natives check, since they depend on the arguments.
pub(super) struct Reach {
    pub options: GrantOptions,
    pub folders: Folders,
    pub hosts: Vec<GrantedHost>,
}

impl Scope for Reach {
    fn option(&self, capability: Capability) -> Option<&'static str> {
        match capability {
            Capability::Reading => Some(self.options.read),
            Capability::Files => Some(self.options.write),
            Capability::Network => Some(self.options.net),
            Capability::Environment => Some(self.options.env),
            Capability::Processes => Some(self.options.run),
            _ => None,
        }
    }
}
