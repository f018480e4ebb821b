//! What only a file on a disk can do: move about, change its length and be synced.

use std::fs::File;
use std::io::{Seek, SeekFrom};
use std::sync::Arc;

use dargon_vm::{Call, Thrown};

use super::stream::Access;
use super::{Attempt, Stream};
use crate::natives::Failure;

const NOT_ON_A_DISK: &str = "it is a stream, and not a file on a disk";

impl Stream {
    pub(super) fn file(&self, verb: &str) -> Result<Arc<File>, Thrown> {
        let file = self.written.borrow().clone().or_else(|| self.input.as_ref()?.borrow().file.clone());
        file.ok_or_else(|| self.refuse(verb, NOT_ON_A_DISK))
    }

    pub(super) fn settle(&self, call: &Call) -> Result<(), Failure> {
        if self.buffered() > 0 { self.flush(call) } else { Ok(()) }
    }

    /// How many bytes lie before the next that is read or written.
    pub fn position(&self, call: &Call) -> Result<u64, Failure> {
        const VERB: &str = "find the offset in";
        let mut file = self.file(VERB)?;
        file.stream_position().map_err(|_| self.refuse(VERB, NOT_ON_A_DISK))?;
        let mut ahead = 0;
        if let Some(input) = &self.input {
            input.borrow_mut().finish_line_end(call)?;
            ahead = input.borrow().buffer.unread().len() as u64;
        }
        let position = Attempt(VERB, self.name()).check(file.stream_position())?;
        Ok((position + self.buffered() as u64).saturating_sub(ahead))
    }

    pub fn length(&self, call: &Call) -> Result<u64, Failure> {
        let file = self.file("measure")?;
        self.settle(call)?;
        let metadata = Attempt("measure", self.name()).check(file.metadata())?;
        if metadata.is_file() {
            Ok(metadata.len())
        } else {
            Err(self.refuse("measure", NOT_ON_A_DISK).into())
        }
    }

    pub fn seek(&self, call: &Call, position: u64) -> Result<(), Failure> {
        let mut file = self.file("seek in")?;
        if self.access == Access::Appending {
            return Err(self.refuse("seek in", "it is open for appending; `io.edit` writes anywhere").into());
        }
        file.stream_position().map_err(|_| self.refuse("seek in", NOT_ON_A_DISK))?;
        self.settle(call)?;
        let mut reader = self.input.as_ref().map(|input| input.borrow_mut());
        if let Some(reader) = reader.as_mut().filter(|reader| reader.is_at_start) {
            reader.find_encoding(call)?;
        }
        Attempt("seek in", self.name()).check(file.seek(SeekFrom::Start(position)))?;
        reader.iter_mut().for_each(|reader| reader.moved(position == 0));
        Ok(())
    }

    /// Before a write to a file that is read too.
    pub(super) fn turn_to_writing(&self, call: &Call) -> Result<(), Failure> {
        if let Some(input) = self.input.as_ref().filter(|_| self.buffered() == 0) {
            let mut reader = input.borrow_mut();
            Attempt("write", self.name()).check(reader.put_back(call)?)?;
            reader.moved(false);
        }
        Ok(())
    }

    /// A position beyond the new end comes back to it, since a write there would leave a gap of zeros.
    pub fn resize(&self, call: &Call, length: u64) -> Result<(), Failure> {
        self.flush(call)?;
        let (mut file, position) = (self.file("resize")?, self.position(call)?);
        let attempt = Attempt("resize", self.name());
        attempt.check(file.set_len(length))?;
        match self.access {
            Access::Appending => Ok(attempt.check(file.seek(SeekFrom::End(0)).map(drop))?),
            _ => self.seek(call, position.min(length)),
        }
    }

    pub fn sync(&self, call: &Call) -> Result<(), Failure> {
        self.flush(call)?;
        Ok(Attempt("sync", self.name()).check(self.file("sync")?.sync_all())?)
    }
}
