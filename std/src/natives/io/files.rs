//! Opening files, and the functions of open ones. Whoever has a file needs no further grant to use it.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::rc::Rc;
use std::sync::Arc;

use dargon_system::encoding;
use dargon_system::place::OpenOptions;
use dargon_vm::{Call, Capability, Trap};

use super::stream::{Access, Output};
use super::{Attempt, READING, Stream, is_regular, is_same_file, named_encoding, standard_input};
use crate::natives::access::{self, Last, Need};
use crate::natives::{Failure, Module};

pub fn register(io: &mut Module) {
    io.needing(READING)
        .add_fallible("open", |call, ty| reading(call, call.arg(0)?, call.arg(1)?)?.into_value(call, ty));
    io.add_fallible("create", |call, ty| writing(call, call.arg(0)?, false)?.into_value(call, ty));
    io.add_fallible("append", |call, ty| appending(call, call.arg(0)?, call.arg(1)?)?.into_value(call, ty));
    io.add_fallible("edit", |call, ty| editing(call, call.arg(0)?, call.arg(1)?)?.into_value(call, ty));
    io.needing(&[Capability::Invocation]).add("standardInput", |call| {
        let mut stream = Stream::named("standard input");
        (stream.input, stream.access) = (Some(standard_input(call)?), Access::StandardInput);
        or_fault(stream.into_value(call, call.result_type()))
    });

    let io = &mut io.needing(&[]);
    io.add("standardOutput", |call| {
        or_fault(standard("standard output", Output::Standard).into_value(call, call.result_type()))
    });
    io.add("standardError", |call| {
        or_fault(standard("standard error", Output::Errors).into_value(call, call.result_type()))
    });
    register_transfers(io);
    register_positions(io);
}

fn register_transfers(io: &mut Module) {
    io.add_fallible("nextLine", |call, ty| Ok(ty.make(stream(call)?.reader(call)?.line(call)?)?));
    io.add_fallible("readRest", |call, ty| Ok(ty.make(stream(call)?.reader(call)?.rest(call)?)?));
    io.add_fallible("readChunk", |call, ty| {
        let count = amount(call, 1, "count")? as usize;
        Ok(ty.bytes(&stream(call)?.reader(call)?.bytes(call, count)?)?)
    });
    io.add_fallible("readSome", |call, ty| {
        let (stream, most) = (stream(call)?, amount(call, 1, "count")? as usize);
        let mut reader = stream.reader(call)?;
        let ready = if most == 0 { 0 } else { reader.fill(call)?.len() };
        Ok(ty.bytes(&reader.bytes(call, ready.min(most))?)?)
    });
    io.add_fallible("write", |call, ty| Ok(ty.make(stream(call)?.write_text(call, call.arg(1)?)?)?));
    io.add_fallible("writeChunk", |call, ty| Ok(ty.make(stream(call)?.write(call, call.arg(1)?)?)?));
    io.add_fallible("copyStream", |call, ty| {
        Ok(ty.make(copy(call, &*stream(call)?, &Stream::of(call.arg(1)?))?)?)
    });
    io.add_fallible("flush", |call, ty| Ok(ty.make(stream(call)?.flush(call)?)?));
    io.add("close", |call| call.give(or_fault(stream(call)?.close(call))?));
}

fn register_positions(io: &mut Module) {
    io.add_fallible("offset", |call, ty| Ok(ty.make(stream(call)?.position(call)?)?));
    io.add_fallible("length", |call, ty| Ok(ty.make(stream(call)?.length(call)?)?));
    io.add_fallible("seek", |call, ty| Ok(ty.make(stream(call)?.seek(call, amount(call, 1, "offset")?)?)?));
    io.add_fallible("resize", |call, ty| {
        Ok(ty.make(stream(call)?.resize(call, amount(call, 1, "length")?)?)?)
    });
    io.add_fallible("sync", |call, ty| Ok(ty.make(stream(call)?.sync(call)?)?));
    io.add_fallible("lock", |call, ty| Ok(ty.make(stream(call)?.lock(call, call.arg(1)?)?)?));
    io.add_fallible("tryLock", |call, ty| Ok(ty.make(stream(call)?.try_lock(call, call.arg(1)?)?)?));
    io.add("unlock", |call| call.give(or_fault(stream(call)?.unlock(call))?));
}

#[inline]
fn stream(call: &Call) -> Result<Rc<Stream>, Trap> {
    Ok(Stream::of(call.arg(0)?))
}

fn amount(call: &Call, index: usize, noun: &str) -> Result<u64, Trap> {
    let amount = call.arg::<i64>(index)?;
    u64::try_from(amount).map_err(|_| Trap::fault(format!("the {noun} {amount} is negative")))
}

/// For a function that does not throw.
fn or_fault<T>(outcome: Result<T, Failure>) -> Result<T, Trap> {
    outcome.map_err(|failure| match failure {
        Failure::Thrown(thrown) => Trap::fault(thrown.message()),
        Failure::Trap(trap) => trap,
    })
}

fn reading(call: &Call, path: &str, encoding: &str) -> Result<Stream, Failure> {
    let (input, mut stream) = (access::read_encoded(call, path, encoding)?, Stream::named(path));
    if Rc::ptr_eq(&input, &standard_input(call)?) {
        stream.access = Access::StandardInput;
    }
    stream.input = Some(input);
    Ok(stream)
}

fn standard(name: &str, output: Output) -> Stream {
    let mut stream = Stream::named(name);
    stream.output = Some(output);
    stream
}

/// `None` unless the path names standard output or standard error.
pub fn standard_named(call: &Call, path: &str) -> Option<Stream> {
    match access::descriptor(call, path)? {
        1 => Some(standard(path, Output::Standard)),
        2 => Some(standard(path, Output::Errors)),
        _ => None,
    }
}

pub fn writing(call: &Call, path: &str, appends: bool) -> Result<Stream, Failure> {
    match standard_named(call, path) {
        Some(stream) => Ok(stream),
        None => Ok(Stream::named(path).writing_file(access::create_file(call, path, appends)?)),
    }
}

fn appending(call: &Call, path: &str, encoding: &str) -> Result<Stream, Failure> {
    let attempt = Attempt("write", path);
    let named = named_encoding(encoding, attempt)?;
    let mut stream = writing(call, path, true)?;
    let (mut start, mut is_empty) = (Vec::new(), false);
    if let Some(mut file) = stream.written.get_mut().clone().filter(|file| is_regular(file)) {
        is_empty = attempt.check(file.seek(SeekFrom::End(0)))? == 0;
        // A log may be open to writing only. Its mark is no secret, so the grant to write is enough.
        let place = access::locate(call, path.as_ref(), Need::Write, Last::Followed)?;
        start = place.and_then(|it| start_of(&it.open(OpenOptions::new().read(true))?)).unwrap_or_default();
    }
    (stream.encoding, stream.access) = (encoding::of_text(&start, named).0, Access::Appending);
    if is_empty && encoding::is_utf16(stream.encoding) {
        stream.write_text(call, "\u{FEFF}")?;
        stream.flush(call)?;
    }
    Ok(stream)
}

fn editing(call: &Call, path: &str, encoding: &str) -> Result<Stream, Failure> {
    let attempt = Attempt("edit", path);
    let named = named_encoding(encoding, attempt)?;
    let options = OpenOptions::new().read(true).write(true).create(true).clone();
    let mut file = Arc::new(access::open_with(call, attempt, Need::ReadWrite, &options)?);
    if !is_regular(&file) {
        return Err(attempt.refuse("io.invalid", "it is not an ordinary file").into());
    }
    let start = attempt.check(file.rewind().and_then(|()| start_of(&file)))?;
    attempt.check(file.rewind())?;
    let (encoding, mark) = encoding::of_text(&start, named);
    let mut stream = Stream::named(path).reading_file(file.clone(), encoding.name())?.writing_file(file);
    let marked = !mark.is_empty() || start.is_empty() && encoding::is_utf16(encoding);
    (stream.encoding, stream.access) = (encoding, Access::Editing { marked });
    Ok(stream)
}

/// As much as a byte order mark can take.
fn start_of(file: &File) -> std::io::Result<Vec<u8>> {
    let mut start = Vec::new();
    file.take(encoding::MARK_LENGTH as u64).read_to_end(&mut start)?;
    Ok(start)
}

/// Each piece is sent on before the next is waited for, so a dialogue can be relayed.
fn copy(call: &Call, source: &Stream, target: &Stream) -> Result<u64, Failure> {
    target.output()?;
    let regular = |file: Option<Arc<File>>| file.filter(|file| is_regular(file));
    let (read, written) =
        (regular(source.reader(call)?.file.clone()), regular(target.written.borrow().clone()));
    if read.as_ref().zip(written).is_some_and(|(read, written)| is_same_file(read, &written)) {
        return Err(source.refuse("copy", "it would be copied into itself, without end").into());
    }
    let mut total = 0;
    loop {
        // The two may be one connection, whose reader must be free while it is written.
        let piece = source.reader(call)?.fill(call)?.to_vec();
        if piece.is_empty() {
            return Ok(total);
        }
        source.reader(call)?.consume(piece.len());
        target.write(call, &piece)?;
        if read.is_none() {
            target.flush(call)?;
        }
        total += piece.len() as u64;
    }
}
