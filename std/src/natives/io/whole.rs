//! Writing and copying whole files.

use std::fs::Permissions;
use std::io::Write;

use dargon_system::replace::Replacement;
use dargon_vm::Call;

use super::standard::Standard;
use super::{Attempt, Input, TextReader, open_source, stoppable};
use crate::natives::Failure;

/// From a call whose first argument is the path.
pub fn write(call: &Call, bytes: &[u8]) -> Result<(), Failure> {
    let path = call.arg(0)?;
    let attempt = Attempt("write", path);
    let mut target = Target::begin(call, attempt, path, None)?;
    target.write(call, attempt, bytes)?;
    target.finish(call, attempt)
}

/// From a call whose arguments are the two paths.
pub fn copy(call: &Call, input: &Input) -> Result<(), Failure> {
    let (path, target) = (call.arg::<&str>(0)?, call.arg::<&str>(1)?);
    let both = format!("{path} to {target}");
    let attempt = Attempt("copy", &both);
    let source = open_source(call, input, "")?;
    let original = Attempt("read", path).check(std::fs::metadata(path))?.permissions();
    let mut target = Target::begin(call, attempt, target, Some(&original))?;
    TextReader::each_chunk(&mut source.borrow_mut(), call, |chunk| target.write(call, attempt, chunk))?;
    target.finish(call, attempt)
}

enum Target {
    Standard(Standard),
    File(Replacement),
}

impl Target {
    fn begin(
        call: &Call,
        attempt: Attempt,
        path: &str,
        original: Option<&Permissions>,
    ) -> Result<Self, Failure> {
        if let Some(standard) = Standard::named(path) {
            return Ok(Self::Standard(standard));
        }
        stoppable(call, attempt, |should_wait| Replacement::begin(path.as_ref(), original, should_wait))
            .map(Self::File)
    }

    fn write(&mut self, call: &Call, attempt: Attempt, bytes: &[u8]) -> Result<(), Failure> {
        match self {
            Self::Standard(standard) => Ok(standard.write(call, bytes)?),
            Self::File(file) => Ok(attempt.check(file.write_all(bytes))?),
        }
    }

    fn finish(self, call: &Call, attempt: Attempt) -> Result<(), Failure> {
        match self {
            Self::Standard(_) => Ok(call.flush_output()?),
            Self::File(file) => Ok(attempt.check(file.commit())?),
        }
    }
}
