//! Standard output and standard error, where a program names them by a path such as `/dev/stdout`.

use std::path::Path;

use dargon_system::paths;
use dargon_vm::{Call, Trap};

/// Writing through the VM keeps the order with `print`, and reaches a host that captures the output.
#[derive(Clone, Copy)]
pub enum Standard {
    Output,
    Error,
}

impl Standard {
    pub fn named(path: &str) -> Option<Self> {
        match paths::descriptor(Path::new(path))? {
            1 => Some(Self::Output),
            2 => Some(Self::Error),
            _ => None,
        }
    }

    pub fn write(self, call: &Call, bytes: &[u8]) -> Result<(), Trap> {
        match self {
            Self::Output => call.write_output(bytes),
            Self::Error => call.write_error(bytes),
        }
    }
}
