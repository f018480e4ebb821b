//! The bytes that have been read from a source and not yet used.

use std::io::{self, Read};

use dargon_vm::{Call, Trap};

use super::{Attempt, must_wait, too_large};
use crate::natives::{Failure, MAX_LEN};

const CHUNK: usize = 64 * 1024;

pub struct Buffer {
    pub name: String,
    source: Box<dyn Read>,
    /// Unread from `start` to `end`.
    bytes: Vec<u8>,
    start: usize,
    end: usize,
    has_ended: bool,
    /// A file may grow after its end was reached. A terminal is not to be asked again.
    pub may_grow: bool,
}

impl Buffer {
    pub fn new(name: String, source: Box<dyn Read>) -> Self {
        Self { name, source, bytes: Vec::new(), start: 0, end: 0, has_ended: false, may_grow: false }
    }

    #[inline]
    pub fn unread(&self) -> &[u8] {
        &self.bytes[self.start..self.end]
    }

    #[inline]
    pub fn advance(&mut self, count: usize) -> &[u8] {
        self.advance_named(count).1
    }

    /// With the source's name, for a message about them.
    #[inline]
    pub fn advance_named(&mut self, count: usize) -> (&str, &[u8]) {
        let taken = self.start..self.end.min(self.start + count);
        self.start = taken.end;
        (&self.name, &self.bytes[taken])
    }

    /// For when the source has been moved.
    pub fn clear(&mut self) {
        (self.start, self.end, self.has_ended) = (0, 0, false);
    }

    /// Adds to what is unread; false at the end.
    pub fn read_more(&mut self, call: &Call) -> Result<bool, Failure> {
        if self.has_ended {
            return Ok(false);
        }
        self.make_room(call)?;
        call.flush_output()?;
        let count = loop {
            call.check_interrupt()?;
            match self.source.read(&mut self.bytes[self.end..]) {
                Err(error) if must_wait(&error) => {}
                read => break Attempt("read", &self.name).check(read)?,
            }
        };
        if count == 0 {
            // Ctrl-C may be why the input has ended.
            call.check_interrupt()?;
            self.has_ended = !self.may_grow;
        }
        self.end += count;
        Ok(count > 0)
    }

    fn make_room(&mut self, call: &Call) -> Result<(), Failure> {
        if self.start > 0 {
            self.bytes.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        if self.end > MAX_LEN {
            return Err(Attempt("read", &self.name).failed(&too_large()).into());
        }
        let wanted = (self.end + CHUNK / 2).max(CHUNK);
        if self.end > CHUNK {
            call.budget().check_room(wanted)?;
        }
        self.bytes.try_reserve(wanted.saturating_sub(self.bytes.len())).map_err(Trap::from)?;
        self.bytes.resize(wanted, 0);
        if wanted == CHUNK {
            // One long line is not to be paid for ever after.
            self.bytes.shrink_to(2 * CHUNK);
        }
        Ok(())
    }
}

impl Read for Buffer {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        if self.start == self.end && !self.has_ended {
            return self.source.read(target);
        }
        self.advance(target.len()).read(target)
    }
}
