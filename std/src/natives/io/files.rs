//! Open files.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::rc::{Rc, Weak};

use dargon_system::encoding::{self, Encoding};
use dargon_system::{paths, streams};
use dargon_vm::{Call, Capability, Natives, Thrown, Trap, Type, Value, ValueRef};

use super::standard::Standard;
use super::{Attempt, Input, READING, named_encoding, open_source, stoppable};
use crate::natives::{Failure, Module, field_type, misdeclared};

/// What a `file`'s handle holds.
enum Stream {
    Reading(Input),
    Writing(Writer),
    Standard(Standard, &'static Encoding),
    Closed,
}

struct Writer {
    path: String,
    encoding: &'static Encoding,
    /// After a failure there is no going on, which would leave a gap in the file.
    state: Result<BufWriter<streams::Writer<File>>, Thrown>,
    writers: Rc<Writers>,
}

/// Sees to it that a write which the program never waited for is made, or else reported.
#[derive(Default)]
struct Writers {
    open: RefCell<Vec<Weak<RefCell<Stream>>>>,
    lost: Cell<Option<Thrown>>,
}

pub fn register(natives: &mut Natives, input: Input) {
    let writers = Rc::new(Writers::default());
    let mut io = Module(natives, "io", &[Capability::Files]);
    io.needing(READING).add_fallible("open", move |call, ty| {
        file(call, ty, Rc::new(Stream::Reading(open_source(call, &input, call.arg(1)?)?).into()))
    });
    for (name, appends) in [("create", false), ("append", true)] {
        let writers = writers.clone();
        io.add_fallible(name, move |call, ty| file(call, ty, writers.open(call, appends)?));
    }

    io.needing(READING).add_fallible("nextLine", |call, ty| match &*stream(call)?.borrow() {
        Stream::Reading(reader) => Ok(ty.make(reader.borrow_mut().line(call)?)?),
        other => Err(other.refuse(call, "read")),
    });
    io.add_fallible("write", |call, ty| {
        let text = call.arg::<&str>(1)?;
        match &mut *stream(call)?.borrow_mut() {
            Stream::Writing(writer) => writer.write(text)?,
            Stream::Standard(standard, encoding) => {
                standard.write(call, &encode(text, encoding, path_of(call))?)?
            }
            other => return Err(other.refuse(call, "write")),
        }
        Ok(ty.make(())?)
    });
    io.add_fallible("flush", |call, ty| {
        call.flush_output()?;
        match &mut *stream(call)?.borrow_mut() {
            Stream::Writing(writer) => writer.attempt(Write::flush)?,
            Stream::Standard(..) => {}
            other => return Err(other.refuse(call, "write")),
        }
        Ok(ty.make(())?)
    });
    io.needing(READING).add("close", |call| match stream(call)?.replace(Stream::Closed) {
        Stream::Writing(mut writer) => call.give(writer.settle().map_err(fault)?),
        Stream::Standard(..) => call.give(call.flush_output()?),
        _ => call.give(()),
    });
    natives.add_flush(move || writers.settle());
}

fn file<'vm>(call: &Call<'vm>, ty: Type<'vm>, stream: Rc<RefCell<Stream>>) -> Result<Value<'vm>, Failure> {
    Ok(ty.record([call.arg::<ValueRef>(0)?.to_value()?, field_type(ty, 1)?.handle(stream)?])?)
}

/// Of the `file` that is the first argument. One that was never opened has no handle.
#[inline]
fn stream(call: &Call) -> Result<Rc<RefCell<Stream>>, Trap> {
    let stream = call.arg::<ValueRef>(0)?.fields().find_map(|(_, field)| field.resource());
    Ok(stream.unwrap_or_else(|| Rc::new(Stream::Closed.into())))
}

/// Of the `file` that is the first argument, for a message.
fn path_of<'vm>(call: &Call<'vm>) -> &'vm str {
    let path = call.arg::<ValueRef>(0).and_then(|file| file.fields().next().ok_or_else(misdeclared)?.1.get());
    path.ok().filter(|path: &&str| !path.is_empty()).unwrap_or("a file")
}

#[inline]
fn encode<'a>(text: &'a str, encoding: &'static Encoding, path: &str) -> Result<Cow<'a, [u8]>, Thrown> {
    encoding::encode(text, encoding).map_err(|missing| {
        let cause = format!("it is in {}, which has no {:?}", encoding.name(), missing.to_string());
        Attempt("write", path).refuse("io.encoding", &cause)
    })
}

/// As much as a byte order mark can take; nothing of a pipe or a device, which would lose it.
fn start_of(path: &str) -> Vec<u8> {
    let mut start = Vec::new();
    if fs::metadata(path).is_ok_and(|metadata| metadata.is_file()) {
        // A log may be open to writing only.
        let _ = File::open(path).and_then(|it| it.take(encoding::MARK_LENGTH as u64).read_to_end(&mut start));
    }
    start
}

fn fault(thrown: Thrown) -> Trap {
    Trap::fault(thrown.message())
}

impl Stream {
    fn refuse(&self, call: &Call, verb: &str) -> Failure {
        let attempt = Attempt(verb, path_of(call));
        Failure::Thrown(match self {
            Self::Reading(_) => {
                attempt.refuse("io.invalid", "it is open for reading; `io.create` and `io.append` write")
            }
            Self::Writing(_) | Self::Standard(..) => {
                attempt.refuse("io.invalid", "it is open for writing; `io.open` reads")
            }
            Self::Closed => attempt.refuse("io.closed", "it is not open"),
        })
    }
}

impl Writer {
    fn write(&mut self, text: &str) -> Result<(), Thrown> {
        let bytes = encode(text, self.encoding, &self.path)?;
        self.attempt(|file| file.write_all(&bytes))
    }

    fn attempt(
        &mut self,
        act: impl FnOnce(&mut BufWriter<streams::Writer<File>>) -> io::Result<()>,
    ) -> Result<(), Thrown> {
        let file = self.state.as_mut().map_err(|earlier| earlier.clone())?;
        Attempt("write", &self.path).check(act(file)).inspect_err(|thrown| {
            // Taken apart, the buffer does not try again as it is dropped.
            let _ = std::mem::replace(&mut self.state, Err(thrown.clone())).map(BufWriter::into_parts);
        })
    }

    /// Flushes, unless a failure has been reported already.
    fn settle(&mut self) -> Result<(), Thrown> {
        if self.state.is_ok() { self.attempt(Write::flush) } else { Ok(()) }
    }

    fn settle_unattended(&mut self) {
        if let Err(thrown) = self.settle() {
            self.writers.lost.set(self.writers.lost.take().or(Some(thrown)));
        }
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.settle_unattended();
    }
}

impl Writers {
    /// From a call whose arguments are a path and, if it appends, an encoding.
    fn open(self: &Rc<Self>, call: &Call, appends: bool) -> Result<Rc<RefCell<Stream>>, Failure> {
        let path = call.arg::<&str>(0)?;
        let attempt = Attempt("write", path);
        let named = if appends { named_encoding(call.arg(1)?, attempt)? } else { None };
        if let Some(standard) = Standard::named(path) {
            return Ok(Rc::new(Stream::Standard(standard, encoding::of_text(&[], named).0).into()));
        }
        let options = File::options().write(true).create(true).append(appends).truncate(!appends).clone();
        let mut file =
            stoppable(call, attempt, |should_wait| paths::open(path.as_ref(), &options, should_wait))?;
        let (encoding, _) = encoding::of_text(&if appends { start_of(path) } else { Vec::new() }, named);
        if encoding::is_utf16(encoding) && file.metadata().is_ok_and(|it| it.is_file() && it.len() == 0) {
            attempt.check(file.write_all(&encode("\u{FEFF}", encoding, path)?))?;
        }
        let file = BufWriter::with_capacity(32 * 1024, streams::Writer::new(file));
        let writer = Writer { path: path.into(), encoding, state: Ok(file), writers: self.clone() };
        let (stream, mut open) = (Rc::new(RefCell::new(Stream::Writing(writer))), self.open.borrow_mut());
        if open.len() == open.capacity() {
            open.retain(|stream| stream.strong_count() > 0);
        }
        open.push(Rc::downgrade(&stream));
        Ok(stream)
    }

    fn settle(&self) -> Result<(), Trap> {
        for stream in self.open.borrow().iter().filter_map(Weak::upgrade) {
            if let Stream::Writing(writer) = &mut *stream.borrow_mut() {
                writer.settle_unattended();
            }
        }
        self.lost.take().map_or(Ok(()), |thrown| Err(fault(thrown)))
    }
}
