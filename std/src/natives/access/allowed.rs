//! What a sandbox is granted, one thing at a time.

use std::io;
use std::path::Path;
use std::sync::Arc;

use dargon_vm::{Capability, Grants, Scope};

use super::folders::Folders;
use super::hosts::Host;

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
#[derive(Clone)]
pub struct Allowed {
    pub(super) options: GrantOptions,
    pub(super) folders: Folders,
    pub(super) hosts: Vec<Host>,
    /// Those that have no parts.
    whole: Vec<Capability>,
}

impl Allowed {
    pub fn nothing(options: GrantOptions) -> Self {
        Self { options, folders: Folders::default(), hosts: Vec::new(), whole: Vec::new() }
    }

    /// The folder is opened now, so nothing that a program does can make the grant mean another.
    pub fn read(&mut self, folder: &Path) -> Result<(), String> {
        self.folders.add(folder, false).map_err(|error| unusable(self.options.read, folder, &error))
    }

    /// It does not include reading.
    pub fn write(&mut self, folder: &Path) -> Result<(), String> {
        self.folders.add(folder, true).map_err(|error| unusable(self.options.write, folder, &error))
    }

    /// `HOST` or `HOST:PORT`.
    pub fn net(&mut self, host: &str) -> Result<(), String> {
        let option = self.options.net;
        self.hosts.push(Host::parse(host).ok_or_else(|| {
            format!("`{option}` cannot grant {host:?}: write a host such as example.com, 127.0.0.1:8080 or [::1]:443")
        })?);
        Ok(())
    }

    pub fn env(&mut self) {
        self.whole.push(Capability::Environment);
    }

    pub fn run(&mut self) {
        self.whole.push(Capability::Processes);
    }

    pub fn grants(self) -> Grants {
        let parts = [
            self.folders.has_any(false).then_some(Capability::Reading),
            self.folders.has_any(true).then_some(Capability::Files),
            (!self.hosts.is_empty()).then_some(Capability::Network),
        ];
        let grants = self.whole.iter().copied().fold(Grants::sandbox(), Grants::with);
        grants.within(Arc::new(self), parts.into_iter().flatten())
    }
}

impl Scope for Allowed {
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

fn unusable(option: &str, folder: &Path, error: &io::Error) -> String {
    let cause = match error.kind() {
        io::ErrorKind::NotFound => "there is no such folder".into(),
        io::ErrorKind::NotADirectory => "it is not a folder".into(),
        _ => error.to_string(),
    };
    format!("`{option}` cannot grant {}: {cause}", folder.display())
}
