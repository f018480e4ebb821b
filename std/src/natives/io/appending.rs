//! Adding to a file in the encoding that it has.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io;

use dargon_vm::Call;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::TextReader;
use crate::natives::Failure;

/// From a call whose arguments are a path and an encoding.
pub fn encoding_of_file(call: &Call) -> Result<&'static Encoding, Failure> {
    let path = call.arg::<&str>(0)?;
    let mut reader = TextReader::new(path.into(), call.arg(1)?, Box::new(io::empty()))?;
    // Reading a pipe or a device would take from it, or wait.
    if fs::metadata(path).is_ok_and(|metadata| metadata.is_file())
        && let Ok(file) = File::open(path)
    {
        reader.source = Box::new(file);
    }
    reader.verb = "append to";
    reader.encoding(call)
}

/// The error is the cause of a refusal.
#[inline]
pub fn encode<'a>(text: &'a str, encoding: &'static Encoding) -> Result<Cow<'a, [u8]>, String> {
    if encoding == UTF_8 {
        return Ok(text.as_bytes().into());
    }
    // encoding_rs only reads UTF-16.
    if encoding == UTF_16LE || encoding == UTF_16BE {
        let to_bytes = if encoding == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
        return Ok(text.encode_utf16().flat_map(to_bytes).collect());
    }
    let (bytes, _, is_lossy) = encoding.encode(text);
    if !is_lossy {
        return Ok(bytes);
    }
    let mut characters = text.split_inclusive(|_| true);
    let missing = characters.find(|character| encoding.encode(character).2).unwrap_or("");
    Err(format!("it is in {}, which has no {missing:?}", encoding.name()))
}
