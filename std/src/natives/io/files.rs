//! The functions of open files. Whoever has a file needs no further grant to use it.

use std::fs::File;
use std::rc::Rc;
use std::sync::Arc;

use dargon_vm::{Call, Capability, Trap};

use super::stream::{Access, Output};
use super::{Stream, is_regular, is_same_file, standard_input};
use crate::natives::{Failure, Module};

pub fn register(io: &mut Module) {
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
        let count = count(call)?;
        Ok(ty.bytes(&stream(call)?.reader(call)?.bytes(call, count)?)?)
    });
    io.add_fallible("readSome", |call, ty| {
        let (stream, most) = (stream(call)?, count(call)?);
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

fn count(call: &Call) -> Result<usize, Trap> {
    Ok(amount(call, 1, "count")?.try_into().unwrap_or(usize::MAX))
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

pub(super) fn standard(name: &str, output: Output) -> Stream {
    let mut stream = Stream::named(name);
    stream.output = Some(output);
    stream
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
