#[cfg(any(unix, windows))]
mod files;
pub mod gzip;

use std::io::{self, ErrorKind, Read, Write};

use dargon_vm::{Call, Natives, Thrown, Trap, Type, Value};
#[cfg(feature = "archive")]
pub use files::expansion_limit;
use flate2::Compression;
use flate2::write::GzEncoder;
use gzip::Gunzip;

use super::bytes::Data;
use super::io::{Attempt, carrying};
use super::{Failure, MAX_LEN, Module};

/// How many bytes are handled between two looks at the limits.
const PIECE: usize = 1 << 16;

pub fn register(natives: &mut Natives) {
    let mut compress = Module(natives, "compress", &[]);
    compress.add("gzip", pack);
    compress.add_fallible("gunzip", unpack);
    #[cfg(any(unix, windows))]
    files::register(natives);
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
