//! One call's work on an archive.
//!
//! The crates for the formats take plain readers and writers, and reword their errors. So those that they are
//! given note here what has really gone wrong: a file that failed, or an order to stop.

use std::cell::RefCell;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};

use dargon_vm::Call;

use crate::natives::io::Attempt;
use crate::natives::{Failure, excerpt};

pub struct Job<'j, 'vm> {
    pub call: &'j Call<'vm>,
    pub attempt: Attempt<'j>,
    failure: RefCell<Option<Failure>>,
}

impl<'j, 'vm> Job<'j, 'vm> {
    pub fn new(call: &'j Call<'vm>, attempt: Attempt<'j>) -> Self {
        Self { call, attempt, failure: RefCell::default() }
    }

    pub fn refuse(&self, kind: &str, cause: &str) -> Failure {
        self.attempt.refuse(kind, cause).into()
    }

    pub fn refuse_entry(&self, kind: &str, name: &[u8], complaint: &str) -> Failure {
        self.refuse(kind, &format!("{} {complaint}", quoted(name)))
    }

    /// For work on the file of an entry.
    pub fn check_entry<T>(&self, name: &[u8], result: io::Result<T>) -> Result<T, Failure> {
        let Attempt(verb, archive) = self.attempt;
        Ok(result.map_err(|error| Attempt(verb, &format!("{archive} at {}", quoted(name))).failed(&error))?)
    }

    /// For what a format's crate gives.
    pub fn check<T>(&self, result: Result<T, impl Into<io::Error>>) -> Result<T, Failure> {
        self.failure.take().map_or(Ok(()), Err)?;
        result.map_err(Into::into).map_err(|error| {
            let cause = error.to_string();
            let cause: String = cause.chars().filter(|it| !it.is_control()).take(200).collect();
            match error.kind() {
                ErrorKind::Unsupported => self.refuse("archive.unsupported", &cause),
                ErrorKind::UnexpectedEof => self.refuse("archive.corrupt", "it is cut short"),
                _ => self.refuse("archive.corrupt", &cause),
            }
        })
    }

    /// Keeps the first failure for `check`, and gives an error that stands in for it.
    pub fn note(&self, failure: Failure) -> io::Error {
        self.failure.borrow_mut().get_or_insert(failure);
        io::Error::other("the work has been given up")
    }

    /// Does something to a stream until it is no longer kept waiting.
    fn persist<T>(&self, mut act: impl FnMut() -> io::Result<T>) -> io::Result<T> {
        loop {
            if self.failure.borrow().is_some() {
                return Err(ErrorKind::Other.into());
            }
            self.call.check_interrupt().map_err(|trap| self.note(trap.into()))?;
            match act() {
                Err(error) if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock) => {}
                Err(error) if error.raw_os_error().is_some() => {
                    return Err(self.note(self.attempt.failed(&error).into()));
                }
                done => return done,
            }
        }
    }

    /// Hands over an entry's content in pieces. It must have the size that the entry says.
    pub fn pour(
        &self,
        content: &mut dyn Read,
        size: u64,
        mut take: impl FnMut(&[u8]) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let (mut buffer, mut left) = (vec![0; size.clamp(1, 1 << 16) as usize], size);
        loop {
            let count = self.check(self.persist(|| content.read(&mut buffer)))?;
            self.call.budget().work_on_text(count)?;
            match left.checked_sub(count as u64) {
                Some(0) if count == 0 => return Ok(()),
                Some(_) if count == 0 => return Err(self.refuse("archive.corrupt", "it is cut short")),
                Some(rest) => left = rest,
                None => return Err(self.refuse("archive.corrupt", "an entry is longer than it says")),
            }
            take(&buffer[..count])?;
        }
    }
}

/// A name for a message.
pub fn quoted(name: &[u8]) -> String {
    excerpt(&String::from_utf8_lossy(name))
}

/// A stream that obeys an order to stop, and whose job hears of its failures.
pub struct Watched<'j, 'vm, S>(pub &'j Job<'j, 'vm>, pub S);

impl<S: Read> Read for Watched<'_, '_, S> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.persist(|| self.1.read(buffer))
    }
}

impl<S: Write> Write for Watched<'_, '_, S> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.persist(|| self.1.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.persist(|| self.1.flush())
    }
}

impl<S: Seek> Seek for Watched<'_, '_, S> {
    fn seek(&mut self, place: SeekFrom) -> io::Result<u64> {
        self.1.seek(place)
    }
}
