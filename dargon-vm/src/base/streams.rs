//! A program's standard output and standard error.

use std::io::{self, BufWriter, ErrorKind, Write};

use crate::base::stop::{Stop, Trap};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stream {
    Output,
    Error,
}

/// Output is buffered, and flushed before anything goes to standard error and when a run ends.
pub struct Streams {
    output: BufWriter<Box<dyn Write>>,
    error: Box<dyn Write>,
    flushes_each_line: bool,
}

impl Streams {
    pub fn new(output: impl Write + 'static, error: impl Write + 'static) -> Self {
        Self {
            output: BufWriter::with_capacity(32 * 1024, Box::new(output)),
            error: Box::new(error),
            flushes_each_line: false,
        }
    }

    #[doc(hidden)]
    pub fn flushing_each_line(self, flushes_each_line: bool) -> Self {
        Self { flushes_each_line, ..self }
    }

    pub(crate) fn write(&mut self, stream: Stream, bytes: &[u8]) -> Result<(), Trap> {
        if stream == Stream::Error {
            self.flush()?;
            return self.error.write_all(bytes).map_err(failed);
        }
        self.output.write_all(bytes).map_err(|error| self.give_up(error))?;
        if self.flushes_each_line && bytes.contains(&b'\n') { self.flush() } else { Ok(()) }
    }

    pub(crate) fn flush(&mut self) -> Result<(), Trap> {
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
