//! Buffered writing, in which no failure goes unreported and no wait outlasts an interrupt.

use std::cell::{Cell, RefCell};
use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::rc::{Rc, Weak};
use std::sync::Arc;
use std::time::{Duration, Instant};

use dargon_system::streams::{self, Polled};
use dargon_vm::{Call, Thrown, Trap};

use super::{Attempt, is_regular, must_wait};
use crate::natives::Failure;

const CAPACITY: usize = 32 * 1024;

/// Where a stream's bytes go. One that has to wait fails with `Interrupted` now and then, and is called again.
pub trait Sink: Write {
    /// Writes whatever ends the stream.
    fn finish(&mut self) -> io::Result<()> {
        self.flush()
    }

    /// Whether its reader may leave at any time, as a connection's may. Closing it then reports no failure.
    fn may_hang_up(&self) -> bool {
        false
    }
}

impl Sink for Arc<File> {}
impl Sink for Polled<Arc<File>> {}

impl Sink for Box<dyn Sink> {
    fn finish(&mut self) -> io::Result<()> {
        (**self).finish()
    }

    fn may_hang_up(&self) -> bool {
        (**self).may_hang_up()
    }
}

pub fn sink_of(file: Arc<File>) -> Box<dyn Sink> {
    if is_regular(&file) { Box::new(file) } else { Box::new(Polled(file)) }
}

/// Where a function here takes an optional call, there is none if the program is not waiting for the outcome.
pub struct Writer {
    name: String,
    /// After a failure there is no going on, which would leave a gap in the file.
    sink: Result<Box<dyn Sink>, Thrown>,
    buffer: Vec<u8>,
    pub capacity: usize,
    /// A wait was cut short, so the program is stopping and the reader may never come.
    was_interrupted: bool,
    waited_in_a_hurry: Duration,
    writers: Weak<Writers>,
}

impl Writer {
    pub fn new(name: String, sink: Box<dyn Sink>) -> Self {
        Self {
            name,
            sink: Ok(sink),
            buffer: Vec::new(),
            capacity: CAPACITY,
            was_interrupted: false,
            waited_in_a_hurry: Duration::ZERO,
            writers: Weak::new(),
        }
    }

    pub fn buffered(&self) -> usize {
        self.buffer.len()
    }

    #[inline]
    pub fn write(&mut self, call: &Call, mut bytes: &[u8]) -> Result<(), Failure> {
        if self.sink.is_err() || self.buffer.len() + bytes.len() > self.capacity {
            self.drain(Some(call))?;
            if bytes.len() >= self.capacity {
                return self.send(Some(call), &mut bytes);
            }
        }
        self.buffer.extend_from_slice(bytes);
        Ok(())
    }

    pub fn flush(&mut self, call: Option<&Call>) -> Result<(), Failure> {
        self.drain(call)?;
        self.persist(call, |sink| sink.flush().map(|()| true))
    }

    /// It does nothing if a failure has been reported already.
    pub fn close(&mut self, call: Option<&Call>) -> Result<(), Failure> {
        let may_hang_up = self.may_hang_up();
        match self.finish(call) {
            Err(Failure::Thrown(_)) if may_hang_up => Ok(()),
            finished => finished,
        }
    }

    fn may_hang_up(&self) -> bool {
        self.sink.as_ref().is_ok_and(|sink| sink.may_hang_up())
    }

    /// Like `close`, and it reports any failure.
    pub fn finish(&mut self, call: Option<&Call>) -> Result<(), Failure> {
        if self.sink.is_ok() {
            self.drain(call)?;
            self.persist(call, |sink| sink.finish().map(|()| true))?;
            self.sink = Err(Attempt("write", &self.name).refuse("io.closed", "it is not open"));
        }
        Ok(())
    }

    fn drain(&mut self, call: Option<&Call>) -> Result<(), Failure> {
        let buffer = std::mem::take(&mut self.buffer);
        let mut rest = &buffer[..];
        let outcome = self.send(call, &mut rest);
        let sent = buffer.len() - rest.len();
        self.buffer = buffer;
        self.buffer.drain(..sent);
        outcome
    }

    fn send(&mut self, call: Option<&Call>, bytes: &mut &[u8]) -> Result<(), Failure> {
        self.persist(call, |sink| {
            if !bytes.is_empty() {
                match sink.write(bytes)? {
                    0 => return Err(ErrorKind::WriteZero.into()),
                    count => *bytes = &bytes[count..],
                }
            }
            Ok(bytes.is_empty())
        })
    }

    /// Repeats a step until it says that it is done.
    fn persist(
        &mut self,
        call: Option<&Call>,
        mut step: impl FnMut(&mut dyn Sink) -> io::Result<bool>,
    ) -> Result<(), Failure> {
        let error = loop {
            let sink = self.sink.as_mut().map_err(|earlier| earlier.clone())?;
            let start = (self.was_interrupted || streams::is_hurried()).then(Instant::now);
            match step(&mut **sink) {
                Ok(true) => return Ok(()),
                Err(error) if !must_wait(&error) => break error,
                _ => self.waited_in_a_hurry += start.map_or(Duration::ZERO, |start| start.elapsed()),
            }
            if self.waited_in_a_hurry > streams::PATIENCE {
                break streams::given_up();
            }
            call.map_or(Ok(()), Call::check_interrupt).inspect_err(|_| self.was_interrupted = true)?;
        };
        let thrown = Attempt("write", &self.name).failed(&error);
        self.sink = Err(thrown.clone());
        Err(thrown.into())
    }

    fn unattended(&mut self, act: fn(&mut Self, Option<&Call>) -> Result<(), Failure>) {
        let may_hang_up = self.may_hang_up();
        if self.sink.is_ok()
            && let Err(Failure::Thrown(thrown)) = act(self, None)
            && !may_hang_up
            && let Some(writers) = self.writers.upgrade()
        {
            writers.lost.set(writers.lost.take().or(Some(thrown)));
        }
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.unattended(Self::close);
    }
}

/// Sees to it that a write which the program never waited for is made, or else reported.
#[derive(Default)]
pub struct Writers {
    open: RefCell<Vec<Weak<RefCell<Writer>>>>,
    lost: Cell<Option<Thrown>>,
}

impl Writers {
    pub fn add(self: &Rc<Self>, writer: &Rc<RefCell<Writer>>) {
        writer.borrow_mut().writers = Rc::downgrade(self);
        let mut open = self.open.borrow_mut();
        if open.len() == open.capacity() {
            open.retain(|writer| writer.strong_count() > 0);
        }
        open.push(Rc::downgrade(writer));
    }

    pub fn settle(&self) -> Result<(), Trap> {
        for writer in self.open.borrow().iter().filter_map(Weak::upgrade) {
            writer.borrow_mut().unattended(Writer::flush);
        }
        self.lost.take().map_or(Ok(()), |thrown| Err(Trap::fault(thrown.message())))
    }
}
