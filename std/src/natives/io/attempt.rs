//! Saying what failed, and why.

use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::{error, fmt};

use dargon_vm::Thrown;

/// A verb and what it is done to, for saying what failed.
#[derive(Clone, Copy)]
pub struct Attempt<'a>(pub &'a str, pub &'a str);

impl Attempt<'_> {
    #[inline]
    pub fn check<T>(self, result: io::Result<T>) -> Result<T, Thrown> {
        result.map_err(|error| self.failed(&error))
    }

    /// A name or a path that the system gave.
    pub fn text(self, name: OsString) -> Result<String, Thrown> {
        name.into_string()
            .map_err(|name| self.refuse("io.encoding", &format!("the name {name:?} is not Unicode text")))
    }

    pub fn refuse(self, kind: &str, cause: &str) -> Thrown {
        let subject = if self.1.is_empty() { "an empty path" } else { self.1 };
        Thrown::new(kind, format!("cannot {} {subject}: {cause}", self.0))
    }

    pub fn failed(self, error: &io::Error) -> Thrown {
        if let Some(Carried(thrown)) = error.get_ref().and_then(|inner| inner.downcast_ref()) {
            return thrown.clone();
        }
        let kind = match error.kind() {
            ErrorKind::NotFound => "io.notFound",
            ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => "io.permissionDenied",
            ErrorKind::AlreadyExists => "io.alreadyExists",
            ErrorKind::IsADirectory => "io.isDir",
            ErrorKind::NotADirectory => "io.notDir",
            ErrorKind::DirectoryNotEmpty => "io.notEmpty",
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => "io.storageFull",
            ErrorKind::FileTooLarge | ErrorKind::OutOfMemory => "io.tooLarge",
            ErrorKind::InvalidInput | ErrorKind::InvalidFilename | ErrorKind::NotSeekable => "io.invalid",
            _ => "io.other",
        };
        self.refuse(kind, &cause_of(error))
    }
}

/// What the system says of a failure, as a part of a sentence.
pub fn cause_of(error: &io::Error) -> String {
    let mut cause = dargon_system::spelling::cause(error);
    cause.get_mut(..1).map(str::make_ascii_lowercase);
    cause
}

/// For a reader or a writer whose failure has a kind and a message of its own.
pub fn carrying(thrown: Thrown) -> io::Error {
    io::Error::other(Carried(thrown))
}

#[derive(Debug)]
struct Carried(Thrown);

impl fmt::Display for Carried {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.0.message())
    }
}

impl error::Error for Carried {}
