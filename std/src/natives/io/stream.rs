//! What an `io.file` stands on: a reader, a writer or both.

use std::any::Any;
use std::borrow::Cow;
use std::cell::{Cell, RefCell, RefMut};
use std::fs::File;
use std::io::Read;
use std::rc::{Rc, Weak};
use std::sync::Arc;

use dargon_system::encoding::{self, Encoding, UTF_8};
use dargon_vm::{Call, Thrown, Type, Unsendable, Value, ValueRef};

use super::writer::{Writer, Writers};
use super::{Attempt, Reader, Sink, sink_of};
use crate::natives::{Failure, field_type};

const FILE: Unsendable = Unsendable {
    noun: "an open file",
    advice: "open it in the task that uses it, or keep it in a `tasks.local`",
};
const CONNECTION: Unsendable = Unsendable {
    noun: "a connection",
    advice: "call `net.connect` or `net.accept` in the task that uses it, or have `net.serve` start a task for each",
};

pub struct Stream {
    name: String,
    pub(super) input: Option<Rc<RefCell<Reader>>>,
    pub(super) output: Option<Output>,
    /// The descriptor that is written, if it is one.
    pub(super) written: RefCell<Option<Arc<File>>>,
    /// Of the text that is written.
    pub(super) encoding: &'static Encoding,
    pub(super) access: Access,
    is_closed: Cell<bool>,
    /// What `net` keeps of it, if it is a connection.
    socket: Option<Weak<dyn Any>>,
}

pub(super) enum Output {
    Buffered(Rc<RefCell<Writer>>),
    /// Writing through the VM keeps the order with `print`, and reaches a host that captures the output.
    Standard,
    Errors,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Access {
    Plain,
    /// Others read it too, so it is never really closed.
    StandardInput,
    Appending,
    /// One file is read and written, at one position. If it is `marked`, its text starts with a byte order mark.
    Editing {
        marked: bool,
    },
}

impl Stream {
    /// The name is for messages.
    pub fn named(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            input: None,
            output: None,
            written: RefCell::new(None),
            encoding: UTF_8,
            access: Access::Plain,
            is_closed: Cell::new(false),
            socket: None,
        }
    }

    /// See [`Reader::new`].
    pub fn reading(self, source: impl Read + 'static, encoding: &str) -> Result<Self, Thrown> {
        let reader = Reader::new(self.name.clone(), encoding, Box::new(source))?;
        Ok(Self { input: Some(Rc::new(reader.into())), ..self })
    }

    pub fn reading_file(self, file: impl Into<Arc<File>>, encoding: &str) -> Result<Self, Thrown> {
        let reader = Reader::of_file(self.name.clone(), encoding, file.into())?;
        Ok(Self { input: Some(Rc::new(reader.into())), ..self })
    }

    pub fn writing(self, sink: impl Sink + 'static) -> Self {
        let writer = Writer::new(self.name.clone(), Box::new(sink));
        Self { output: Some(Output::Buffered(Rc::new(writer.into()))), ..self }
    }

    /// For a sink that has a buffer of its own.
    pub fn unbuffered(self) -> Self {
        if let Some(Output::Buffered(writer)) = &self.output {
            writer.borrow_mut().capacity = 0;
        }
        self
    }

    pub fn writing_file(self, file: impl Into<Arc<File>>) -> Self {
        let file = file.into();
        Self { written: Some(file.clone()).into(), ..self.writing(sink_of(file)) }
    }

    /// See [`Reader::of_peer`].
    pub fn reading_socket(self, source: impl Read + 'static, socket: Weak<dyn Any>, limit: usize) -> Self {
        let reader = Reader::of_peer(self.name.clone(), Box::new(source), limit);
        Self { input: Some(Rc::new(reader.into())), socket: Some(socket), ..self }
    }

    pub fn set_limit(&self, limit: usize) {
        self.input.iter().for_each(|reader| reader.borrow_mut().peer_limit = Some(limit));
    }

    pub fn socket(&self) -> Option<&Weak<dyn Any>> {
        self.socket.as_ref()
    }

    /// `ty` is `io.file`.
    pub fn into_value<'vm>(self, call: &Call<'vm>, ty: Type<'vm>) -> Result<Value<'vm>, Failure> {
        if let Some(Output::Buffered(writer)) = &self.output {
            call.shared::<Writers>()?.add(writer);
        }
        let refusal = if self.socket.is_some() { &CONNECTION } else { &FILE };
        Ok(ty.record([
            field_type(ty, 0)?.text(&self.name)?,
            field_type(ty, 1)?.named_handle(refusal, Rc::new(self), 0)?,
        ])?)
    }

    /// An `io.file` that was never opened has no handle, and counts as closed.
    #[inline]
    pub fn of(file: ValueRef) -> Rc<Self> {
        let stream = file.fields().nth(1).and_then(|(_, handle)| handle.resource());
        stream.unwrap_or_else(|| Rc::new(Self { is_closed: true.into(), ..Self::named("a file") }))
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// What has been written is sent on first, since the other end may be waiting for it.
    #[inline]
    pub fn reader(&self, call: &Call) -> Result<RefMut<'_, Reader>, Failure> {
        Ok(self.ready_input(call)?.borrow_mut())
    }

    #[inline]
    fn ready_input(&self, call: &Call) -> Result<&Rc<RefCell<Reader>>, Failure> {
        let input = self.input.as_ref().filter(|_| !self.is_closed.get());
        let input = input.ok_or_else(|| self.refuse("read", "it is open for writing; `io.open` reads"))?;
        if self.buffered() > 0 {
            self.flush(call)?;
        }
        Ok(input)
    }

    pub(super) fn buffered(&self) -> usize {
        match &self.output {
            Some(Output::Buffered(writer)) => writer.borrow().buffered(),
            _ => 0,
        }
    }

    #[inline]
    pub(super) fn output(&self) -> Result<&Output, Thrown> {
        let output = self.output.as_ref().filter(|_| !self.is_closed.get());
        output
            .ok_or_else(|| self.refuse("write", "it is open for reading; `io.create` and `io.append` write"))
    }

    #[inline]
    pub fn write(&self, call: &Call, bytes: &[u8]) -> Result<(), Failure> {
        match self.output()? {
            Output::Buffered(writer) => {
                if let Access::Editing { .. } = self.access {
                    self.turn_to_writing(call)?;
                }
                writer.borrow_mut().write(call, bytes)
            }
            Output::Standard => Ok(call.write_output(bytes)?),
            Output::Errors => Ok(call.write_error(bytes)?),
        }
    }

    #[inline]
    pub fn write_text(&self, call: &Call, text: &str) -> Result<(), Failure> {
        let bytes = self.encode(text)?;
        if self.access == (Access::Editing { marked: true }) && self.position(call)? == 0 {
            self.write(call, &self.encode("\u{FEFF}")?)?;
        }
        self.write(call, &bytes)
    }

    #[inline]
    fn encode<'a>(&self, text: &'a str) -> Result<Cow<'a, [u8]>, Thrown> {
        encoding::encode(text, self.encoding).map_err(|missing| {
            let cause = format!("it is in {}, which has no {:?}", self.encoding.name(), missing.to_string());
            Attempt("write", &self.name).refuse("io.encoding", &cause)
        })
    }

    pub fn flush(&self, call: &Call) -> Result<(), Failure> {
        call.flush_output()?;
        match self.output()? {
            Output::Buffered(writer) => writer.borrow_mut().flush(Some(call)),
            _ => Ok(()),
        }
    }

    /// Reading goes on.
    pub fn close_writing(&self, call: &Call) -> Result<(), Failure> {
        match self.output()? {
            Output::Buffered(writer) => writer.borrow_mut().finish(Some(call)),
            _ => Ok(()),
        }
    }

    /// It does nothing the second time.
    pub fn close(&self, call: &Call) -> Result<(), Failure> {
        let unlocked = self.unlock(call);
        self.is_closed.set(true);
        self.written.take();
        let finished = match &self.output {
            Some(Output::Buffered(writer)) => writer.borrow_mut().close(Some(call)),
            Some(_) => Ok(call.flush_output()?),
            None => Ok(()),
        };
        if let Some(input) = self.input.as_ref().filter(|_| self.access != Access::StandardInput) {
            input.borrow_mut().close();
        }
        unlocked.and(finished)
    }

    /// That it is closed comes before any other cause.
    #[cold]
    pub(super) fn refuse(&self, verb: &str, cause: &str) -> Thrown {
        match self.is_closed.get() {
            true => Attempt(verb, &self.name).refuse("io.closed", "it is not open"),
            false => Attempt(verb, &self.name).refuse("io.invalid", cause),
        }
    }
}
