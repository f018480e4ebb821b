//! Opening files as streams.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::rc::Rc;
use std::sync::Arc;

use dargon_system::encoding;
use dargon_system::place::OpenOptions;
use dargon_vm::Call;

use super::READING;
use crate::natives::access::{self, Last, Need};
use crate::natives::io::files::standard;
use crate::natives::io::stream::{Access, Output};
use crate::natives::io::{Attempt, Stream, is_regular, named_encoding, standard_input};
use crate::natives::{Failure, Module};

pub fn register(io: &mut Module) {
    io.needing(READING)
        .add_fallible("open", |call, ty| reading(call, call.arg(0)?, call.arg(1)?)?.into_value(call, ty));
    io.add_fallible("create", |call, ty| writing(call, call.arg(0)?, false)?.into_value(call, ty));
    io.add_fallible("append", |call, ty| appending(call, call.arg(0)?, call.arg(1)?)?.into_value(call, ty));
    io.add_fallible("edit", |call, ty| editing(call, call.arg(0)?, call.arg(1)?)?.into_value(call, ty));
}

fn reading(call: &Call, path: &str, encoding: &str) -> Result<Stream, Failure> {
    let (input, mut stream) = (access::read_encoded(call, path, encoding)?, Stream::named(path));
    if Rc::ptr_eq(&input, &standard_input(call)?) {
        stream.access = Access::StandardInput;
    }
    stream.input = Some(input);
    Ok(stream)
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
