//! Writing and copying whole files.

use std::io::Write;

use dargon_system::place::Permissions;
use dargon_system::replace::Replacement;
use dargon_vm::Call;

use super::{Attempt, Stream, opening};
use crate::natives::Failure;
use crate::natives::access::{self, Need};

pub fn write(call: &Call, path: &str, bytes: &[u8]) -> Result<(), Failure> {
    let attempt = Attempt("write", path);
    let mut target = Target::begin(call, attempt, path, None)?;
    target.write(call, attempt, bytes)?;
    target.finish(call, attempt)
}

pub fn copy(call: &Call, path: &str, target: &str) -> Result<(), Failure> {
    let both = format!("{path} to {target}");
    let attempt = Attempt("copy", &both);
    let source = access::read(call, path)?;
    let metadata = source.borrow().file.as_ref().map(|file| file.metadata());
    let original = Attempt("read", path).check(metadata.transpose())?;
    let original = original.map(|it| Permissions::from_std(it.permissions()));
    let mut target = Target::begin(call, attempt, target, original.as_ref())?;
    source.borrow_mut().each_chunk(call, |chunk| target.write(call, attempt, chunk))?;
    target.finish(call, attempt)
}

enum Target {
    /// A pipe, a device or a standard stream, which cannot be replaced.
    Stream(Stream),
    File(Replacement),
}

impl Target {
    fn begin(
        call: &Call,
        attempt: Attempt,
        path: &str,
        original: Option<&Permissions>,
    ) -> Result<Self, Failure> {
        if let Some(stream) = opening::standard_named(call, path) {
            return Ok(Self::Stream(stream));
        }
        let place = access::file_place(call, attempt, path, Need::Write)?;
        match place.metadata() {
            Ok(it) if !it.is_file() && !it.is_dir() => opening::writing(call, path, true).map(Self::Stream),
            _ => access::replace_at(call, attempt, &place, original).map(Self::File),
        }
    }

    fn write(&mut self, call: &Call, attempt: Attempt, bytes: &[u8]) -> Result<(), Failure> {
        match self {
            Self::Stream(stream) => stream.write(call, bytes),
            Self::File(file) => Ok(attempt.check(file.write_all(bytes))?),
        }
    }

    fn finish(self, call: &Call, attempt: Attempt) -> Result<(), Failure> {
        match self {
            Self::Stream(stream) => stream.close(call),
            Self::File(file) => Ok(attempt.check(file.commit())?),
        }
    }
}
