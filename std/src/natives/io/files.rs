//! Open files.

use std::cell::{Cell, RefCell};
use std::fs::{File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::rc::{Rc, Weak};

use dargon_vm::{Call, Capability, Natives, Thrown, Trap, Type, Value, ValueRef};
use encoding_rs::{Encoding, UTF_8};

use super::appending::{encode, encoding_of_file};
use super::{Attempt, TextReader, open_text};
use crate::natives::{Failure, Module, field_type, misdeclared};

/// What a `file`'s handle holds.
enum Stream {
    Reading(TextReader),
    Writing(Writer),
    Closed,
}

struct Writer {
    path: String,
    encoding: &'static Encoding,
    /// After a failure there is no going on, which would leave a gap in the file.
    state: Result<BufWriter<File>, Thrown>,
    writers: Rc<Writers>,
}

/// Sees to it that a write which the program never waited for is made, or else reported.
#[derive(Default)]
struct Writers {
    open: RefCell<Vec<Weak<RefCell<Stream>>>>,
    lost: Cell<Option<Thrown>>,
}

pub fn register(natives: &mut Natives) {
    let writers = Rc::new(Writers::default());
    let mut io = Module(natives, "io", &[Capability::Files]);
    io.add_fallible("open", |call, ty| file(call, ty, Rc::new(Stream::Reading(open_text(call)?).into())));
    type Choice = fn(&Call) -> Result<&'static Encoding, Failure>;
    let mut add_opener = |name, options: &OpenOptions, encoding: Choice| {
        let (writers, options) = (writers.clone(), options.clone());
        io.add_fallible(name, move |call, ty| {
            file(call, ty, writers.open(call.arg(0)?, &options, encoding(call)?)?)
        });
    };
    add_opener("create", OpenOptions::new().write(true).create(true).truncate(true), |_| Ok(UTF_8));
    add_opener("append", OpenOptions::new().append(true).create(true), encoding_of_file);

    io.add_fallible("nextLine", |call, ty| match &mut *stream(call)?.borrow_mut() {
        Stream::Reading(reader) => Ok(ty.make(reader.line(call)?)?),
        other => Err(other.refuse(call, "read")),
    });
    io.add_fallible("write", |call, ty| {
        let text = call.arg::<&str>(1)?;
        writing(call, ty, |writer| writer.write(text))
    });
    io.add_fallible("flush", |call, ty| {
        call.flush_output()?;
        writing(call, ty, |writer| writer.attempt(Write::flush))
    });
    io.add("close", |call| match stream(call)?.replace(Stream::Closed) {
        Stream::Writing(mut writer) => call.give(writer.settle().map_err(fault)?),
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

fn writing<'vm>(
    call: &Call<'vm>,
    ty: Type<'vm>,
    act: impl FnOnce(&mut Writer) -> Result<(), Thrown>,
) -> Result<Value<'vm>, Failure> {
    match &mut *stream(call)?.borrow_mut() {
        Stream::Writing(writer) => Ok(ty.make(act(writer)?)?),
        other => Err(other.refuse(call, "write")),
    }
}

fn fault(thrown: Thrown) -> Trap {
    Trap::fault(thrown.message())
}

impl Stream {
    fn refuse(&self, call: &Call, verb: &str) -> Failure {
        let path =
            call.arg::<ValueRef>(0).and_then(|file| file.fields().next().ok_or_else(misdeclared)?.1.get());
        let attempt = Attempt(verb, path.ok().filter(|path: &&str| !path.is_empty()).unwrap_or("a file"));
        Failure::Thrown(match self {
            Self::Reading(_) => {
                attempt.refuse("io.invalid", "it is open for reading; `io.create` and `io.append` write")
            }
            Self::Writing(_) => attempt.refuse("io.invalid", "it is open for writing; `io.open` reads"),
            Self::Closed => attempt.refuse("io.closed", "it is not open"),
        })
    }
}

impl Writer {
    fn write(&mut self, text: &str) -> Result<(), Thrown> {
        let refuse = |cause: String| Attempt("write", &self.path).refuse("io.encoding", &cause);
        let bytes = encode(text, self.encoding).map_err(refuse)?;
        self.attempt(|file| file.write_all(&bytes))
    }

    fn attempt(&mut self, act: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<(), Thrown> {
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
    fn open(
        self: &Rc<Self>,
        path: &str,
        options: &OpenOptions,
        encoding: &'static Encoding,
    ) -> Result<Rc<RefCell<Stream>>, Thrown> {
        let file = BufWriter::with_capacity(32 * 1024, Attempt("write", path).check(options.open(path))?);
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
