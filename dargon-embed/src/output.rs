//! Where a script's output goes.

use std::cell::RefCell;
use std::io::{self, Write};
use std::rc::Rc;

use dargon_system::streams::Writer;
use dargon_vm::Streams;

use crate::closure::without_panic;

pub enum Output {
    /// The process's own. On a terminal, each line is written at once.
    Standard,
    Own(Shared, Shared),
    Captured,
}

impl Output {
    pub fn own(output: impl Write + 'static, error: impl Write + 'static) -> Self {
        Self::Own(Shared(Rc::new(RefCell::new(output))), Shared(Rc::new(RefCell::new(error))))
    }

    pub fn streams(&self, capture: &Capture) -> Streams {
        match self {
            Self::Standard => Streams::new(Writer::new(io::stdout()), Writer::new(io::stderr()))
                .flushing_each_line(io::IsTerminal::is_terminal(&io::stdout())),
            Self::Own(output, error) => Streams::new(Guarded(output.clone()), Guarded(error.clone())),
            Self::Captured => Streams::new(capture.clone(), capture.clone()),
        }
    }
}

/// A stream that every version of a script writes to.
#[derive(Clone)]
pub struct Shared(Rc<RefCell<dyn Write>>);

impl Write for Shared {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.borrow_mut().flush()
    }
}

/// Keeps both streams' text, up to a limit.
#[derive(Clone)]
pub struct Capture {
    bytes: Rc<RefCell<Vec<u8>>>,
    limit: Option<usize>,
}

impl Capture {
    pub fn up_to(limit: Option<usize>) -> Self {
        Self { bytes: Rc::default(), limit }
    }

    pub fn take(&self) -> String {
        String::from_utf8_lossy(&self.bytes.take()).into_owned()
    }
}

impl Write for Capture {
    fn write(&mut self, more: &[u8]) -> io::Result<usize> {
        let mut bytes = self.bytes.borrow_mut();
        if self.limit.is_some_and(|limit| bytes.len() + more.len() > limit) {
            return Err(io::Error::other("more has been captured than the limit on memory"));
        }
        bytes.try_reserve(more.len())?;
        bytes.write(more)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A host's stream, whose panics become errors.
pub struct Guarded<T>(pub T);

impl<T> Guarded<T> {
    fn attempt<R>(&mut self, act: impl FnOnce(&mut T) -> io::Result<R>) -> io::Result<R> {
        without_panic(|| act(&mut self.0)).map_err(io::Error::other)?
    }
}

impl<T: Write> Write for Guarded<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|stream| stream.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(T::flush)
    }
}

impl<T: io::Read> io::Read for Guarded<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.attempt(|stream| stream.read(buffer))
    }
}
