pub mod gzip;

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};

use dargon_system::place::Permissions;
use dargon_system::replace::Replacement;
use dargon_system::streams::Polled;
use dargon_vm::{Call, Capability, Natives, Thrown, Trap, Type, Value};
use flate2::Compression;
use flate2::write::GzEncoder;
use gzip::{Gunzip, Gzip};

use super::access::{self, Need};
use super::bytes::Data;
use super::io::{Attempt, Stream, carrying};
use super::{Failure, MAX_LEN, Module};

/// How many bytes are handled between two looks at the limits.
const PIECE: usize = 1 << 16;

pub fn register(natives: &mut Natives) {
    let mut compress = Module(natives, "compress", &[Capability::Files]);
    compress.needing(&[]).add("gzip", pack);
    compress.needing(&[]).add_fallible("gunzip", unpack);
    compress.needing(&[Capability::Reading]).add_fallible("open", |call, ty| {
        let path = call.arg::<&str>(0)?;
        let content = Unpacked::new(path, access::open(call, path)?);
        Stream::named(path).reading(content, call.arg(1)?)?.into_value(call, ty)
    });
    for (name, appends) in [("create", false), ("append", true)] {
        compress.add_fallible(name, move |call, ty| {
            let (path, level) = (call.arg::<&str>(0)?, level(call, 1)?);
            let sink = Gzip::new(access::create(call, path, appends)?, level);
            Stream::named(path).writing(sink).into_value(call, ty)
        });
    }
    compress.add_fallible("gzipFile", |call, ty| Ok(ty.make(pack_file(call)?)?));
    compress.add_fallible("gunzipFile", |call, ty| Ok(ty.make(unpack_file(call)?)?));
}

fn pack<'vm>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    let mut encoder = GzEncoder::new(Vec::new(), level(call, 1)?);
    let failed = |error| Trap::fault(format!("cannot compress: {error}"));
    for piece in call.arg::<Data>(0)?.0.chunks(PIECE) {
        call.budget().work_on_text(piece.len())?;
        call.budget().check_room(encoder.get_ref().len())?;
        encoder.write_all(piece).map_err(failed)?;
    }
    call.give(&encoder.finish().map_err(failed)?[..])
}

fn unpack<'vm>(call: &Call<'vm>, ty: Type<'vm>) -> Result<Value<'vm>, Failure> {
    let (source, mut content) = (Unpacked::new("the bytes", call.arg::<&[u8]>(0)?), Vec::new());
    pour(call, "the bytes", source, limit(call, 1)?.min(MAX_LEN as u64), |piece| {
        call.budget().check_room(content.len() + piece.len())?;
        content.try_reserve(piece.len()).map_err(Trap::from)?;
        content.extend_from_slice(piece);
        Ok(())
    })?;
    Ok(ty.bytes(&content)?)
}

fn pack_file(call: &Call) -> Result<(), Failure> {
    let (path, level, attempt) = (call.arg(0)?, level(call, 2)?, Attempt("write", call.arg(1)?));
    let source = access::open_file(call, path)?;
    let mut encoder = GzEncoder::new(begin_copy(call, attempt, &source)?, level);
    pour(call, path, Polled(source), u64::MAX, |piece| Ok(attempt.check(encoder.write_all(piece))?))?;
    Ok(attempt.check(encoder.finish().and_then(Replacement::commit))?)
}

fn unpack_file(call: &Call) -> Result<(), Failure> {
    let (path, attempt) = (call.arg(0)?, Attempt("write", call.arg(1)?));
    let source = access::open_file(call, path)?;
    let (most, mut target) = (expansion_limit(call, 2, &source)?, begin_copy(call, attempt, &source)?);
    pour(call, path, Unpacked::new(path, Polled(source)), most, |piece| {
        Ok(attempt.check(target.write_all(piece))?)
    })?;
    Ok(attempt.check(target.commit())?)
}

/// The attempt's subject is the path of the copy.
fn begin_copy(call: &Call, attempt: Attempt, original: &File) -> Result<Replacement, Failure> {
    let permissions = Permissions::from_std(attempt.check(original.metadata())?.permissions());
    let place = access::file_place(call, attempt, attempt.1, Need::Write)?;
    access::replace_at(call, attempt, &place, Some(&permissions))
}

fn pour(
    call: &Call,
    name: &str,
    mut source: impl Read,
    most: u64,
    mut take: impl FnMut(&[u8]) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let (attempt, mut buffer, mut total) = (Attempt("read", name), vec![0; PIECE], 0);
    loop {
        call.check_interrupt()?;
        let count = match source.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Err(error) if error.kind() == ErrorKind::Interrupted => 0,
            read => attempt.check(read)?,
        };
        call.budget().work_on_text(count)?;
        total += count as u64;
        if total > most {
            let cause = format!("it holds more than {most} bytes; to allow that, raise `maxBytes`");
            return Err(attempt.refuse("compress.tooLarge", &cause).into());
        }
        take(&buffer[..count])?;
    }
}

fn level(call: &Call, index: usize) -> Result<Compression, Trap> {
    match call.arg::<i32>(index)? {
        level @ 0..=9 => Ok(Compression::new(level as u32)),
        level => Err(Trap::fault(format!("a level of compression is from 0 to 9, not {level}"))),
    }
}

/// From an argument.
pub fn limit(call: &Call, index: usize) -> Result<u64, Trap> {
    let limit = call.arg::<i64>(index)?;
    limit.try_into().map_err(|_| Trap::fault(format!("a limit cannot be negative, as {limit} is")))
}

/// How much a file may unpack to, from an argument that may be `none`. Real data seldom shrinks to a hundredth.
pub fn expansion_limit(call: &Call, index: usize, file: &File) -> Result<u64, Trap> {
    if call.arg::<Option<i64>>(index)?.is_some() {
        return limit(call, index);
    }
    Ok(file.metadata().map_or(0, |it| it.len()).saturating_mul(100).max(1 << 30))
}

/// Gives damage the kind `compress.corrupt`, and never reads on after it.
struct Unpacked<R> {
    name: String,
    content: Result<Gunzip<R>, Thrown>,
}

impl<R: Read> Unpacked<R> {
    fn new(name: &str, source: R) -> Self {
        Self { name: name.into(), content: Ok(Gunzip::new(source)) }
    }
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.content.as_mut().map_err(|damage| carrying(damage.clone()))?.read(buffer) {
            Err(error) if error.kind() == ErrorKind::InvalidData => {
                let damage = Attempt("unpack", &self.name).refuse("compress.corrupt", &error.to_string());
                self.content = Err(damage.clone());
                Err(carrying(damage))
            }
            read => read,
        }
    }
}
