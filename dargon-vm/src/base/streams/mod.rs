//! A program's standard output and standard error.

mod lines;

use std::cell::Cell;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::sync::Arc;

pub use self::lines::Extent;
use self::lines::Lines;
use crate::base::raw::Addr;
use crate::base::stop::{Stop, Trap};
use crate::base::team::{RelayedStream, Team};

const BUFFER_BYTES: usize = 32 * 1024;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stream {
    Output,
    Error,
}

/// Makes more streams that lead to the same place, on any thread.
pub type Reopen = fn() -> Streams;

/// Output is buffered, and flushed before anything goes to standard error and when a run ends.
pub struct Streams {
    sink: Sink,
    reopen: Option<Reopen>,
    /// It is there once the program has tasks.
    lines: Option<Lines>,
    /// While C may have written last, the way to flush its buffer. Ours is empty meanwhile.
    other_writer: Cell<Option<fn()>>,
}

struct Sink {
    output: BufWriter<Box<dyn Write>>,
    error: Box<dyn Write>,
    flushes_each_line: bool,
    /// Whether output has been written since the last flush.
    is_dirty: bool,
}

impl Streams {
    pub fn new(output: impl Write + 'static, error: impl Write + 'static) -> Self {
        let output = BufWriter::with_capacity(BUFFER_BYTES, Box::new(output) as Box<dyn Write>);
        Self {
            sink: Sink { output, error: Box::new(error), flushes_each_line: false, is_dirty: false },
            reopen: None,
            lines: None,
            other_writer: Cell::new(None),
        }
    }

    #[doc(hidden)]
    pub fn flushing_each_line(mut self, flushes_each_line: bool) -> Self {
        self.sink.flushes_each_line = flushes_each_line;
        self
    }

    /// Lets each task write by itself. Otherwise the main thread passes their output on.
    pub fn reopened_by(self, reopen: Reopen) -> Self {
        Self { reopen: Some(reopen), ..self }
    }

    pub(crate) fn reopen(&self) -> Option<Reopen> {
        self.reopen
    }

    pub(crate) fn of_task(team: &Arc<Team>, reopen: Option<Reopen>) -> Self {
        let relayed = |stream| RelayedStream(team.clone(), stream);
        let own =
            reopen.map_or_else(|| Self::new(relayed(Stream::Output), relayed(Stream::Error)), |it| it());
        Self { lines: Some(Lines::new(team.clone(), false, reopen.is_some())), ..own }
    }

    /// For the main program, before its first task.
    pub(crate) fn lead(&mut self, team: &Arc<Team>) -> Result<(), Trap> {
        self.lines = Some(Lines::new(team.clone(), true, self.reopen.is_some()));
        self.sink.flush()
    }

    /// Comes before code that has a buffer of its own for the same output, so that all is written in order.
    #[cfg_attr(not(feature = "extern-c"), expect(dead_code))]
    pub(crate) fn yield_to(&mut self, flush_other: fn()) -> Result<(), Trap> {
        if self.other_writer.get().is_none() {
            self.flush()?;
            self.other_writer.set(Some(flush_other));
        }
        Ok(())
    }

    /// For machine code: the word there is 0 unless `yield_to` would do nothing.
    #[cfg_attr(not(feature = "extern-c"), allow(dead_code))]
    pub(crate) fn address_of_other_writer(&self) -> Addr {
        Addr::of_cell(&self.other_writer)
    }

    #[inline]
    fn take_turn(&self) {
        if let Some(flush_other) = self.other_writer.take() {
            flush_other();
        }
    }

    pub(crate) fn write(&mut self, stream: Stream, bytes: &[u8]) -> Result<(), Trap> {
        self.take_turn();
        match &mut self.lines {
            Some(lines) => lines.write(&mut self.sink, stream, bytes),
            None => self.sink.write(stream, bytes),
        }
    }

    #[inline]
    pub(crate) fn flush(&mut self) -> Result<(), Trap> {
        self.take_turn();
        match &mut self.lines {
            Some(lines) => lines.pass_on(&mut self.sink, Extent::Visible),
            None => self.sink.flush(),
        }
    }

    /// Comes before another task may learn how far this one has got, and after this one has learnt that of another.
    pub(crate) fn pass_on(&mut self, extent: Extent) -> Result<(), Trap> {
        self.take_turn();
        self.lines.as_mut().map_or(Ok(()), |lines| lines.pass_on(&mut self.sink, extent))
    }

    pub(crate) fn relay(&mut self) -> Result<(), Trap> {
        self.lines.as_ref().map_or(Ok(()), |lines| lines.relay(&mut self.sink))
    }
}

impl Sink {
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> Result<(), Trap> {
        if stream == Stream::Error {
            self.flush()?;
            return self.error.write_all(bytes).map_err(failed);
        }
        self.is_dirty = true;
        self.output.write_all(bytes).map_err(|error| self.give_up(error))?;
        if self.flushes_each_line && bytes.contains(&b'\n') { self.flush() } else { Ok(()) }
    }

    #[inline]
    fn flush(&mut self) -> Result<(), Trap> {
        if !std::mem::take(&mut self.is_dirty) {
            return Ok(());
        }
        self.output.flush().map_err(|error| self.give_up(error))
    }

    /// Drops what could not be written, so that the failure is reported once.
    fn give_up(&mut self, error: io::Error) -> Trap {
        let failing = std::mem::replace(&mut self.output, BufWriter::new(Box::new(io::sink())));
        self.output = BufWriter::with_capacity(failing.capacity(), failing.into_parts().0);
        failed(error)
    }
}

fn failed(error: io::Error) -> Trap {
    match error.kind() {
        ErrorKind::BrokenPipe => Trap(Box::new(Stop::OutputClosed)),
        _ => Trap::fault(format!("cannot write the output: {error}")),
    }
}
