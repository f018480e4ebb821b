mod files;
mod folders;
mod reader;
mod removal;
mod standard;
mod view;
mod whole;

use std::cell::{Cell, RefCell};
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::rc::Rc;

use dargon_system::encoding::Encoding;
use dargon_system::paths;
use dargon_system::streams::Reader;
use dargon_vm::{Call, Capability, Natives, Thrown, Type, Value};
pub use reader::TextReader;

use super::text::encoding_named;
use super::{Failure, MAX_LEN, Module};

/// Standard input has one reader, however a program names it, so that no buffered text is skipped.
type Input = Rc<RefCell<TextReader>>;

/// A function that needs no more than this must look for a `Call::file_view`.
const READING: &[Capability] = &[Capability::Reading];

pub fn register(natives: &mut Natives, input: Box<dyn Read>) {
    let input = Rc::new(RefCell::new(TextReader::standard_input(input)));
    files::register(natives, input.clone());
    let mut io = Module(natives, "io", &[Capability::Files]);
    folders::register(&mut io);
    register_standard_streams(&mut io.needing(&[]), &input);

    type Act = for<'vm> fn(&Call<'vm>, Type<'vm>, &Input) -> Result<Value<'vm>, Failure>;
    let mut add = |name, needs, act: Act| {
        let input = input.clone();
        io.needing(needs).add_fallible(name, move |call, ty| act(call, ty, &input));
    };
    add("readFile", READING, |call, ty, input| {
        Ok(ty.make(open_source(call, input, call.arg(1)?)?.borrow_mut().rest(call)?)?)
    });
    add("readBytes", READING, |call, ty, input| {
        Ok(ty.bytes(&open_source(call, input, "")?.borrow_mut().all_bytes(call)?)?)
    });
    add("copyFile", &[Capability::Files], |call, ty, input| Ok(ty.make(whole::copy(call, input)?)?));
    io.add_fallible("writeFile", |call, ty| {
        Ok(ty.make(whole::write(call, call.arg::<&str>(1)?.as_bytes())?)?)
    });
    io.add_fallible("writeBytes", |call, ty| Ok(ty.make(whole::write(call, call.arg(1)?)?)?));
}

fn register_standard_streams(io: &mut Module, input: &Input) {
    io.add("printBytes", |call| call.give(call.write_output(call.arg(0)?)?));
    io.add("flushOutput", |call| call.give(call.flush_output()?));

    type Reading = for<'vm> fn(&Call<'vm>, Type<'vm>, &mut TextReader) -> Result<Value<'vm>, Failure>;
    let mut add = |name, read: Reading| {
        let input = input.clone();
        io.needing(&[Capability::Invocation])
            .add_fallible(name, move |call, ty| read(call, ty, &mut input.borrow_mut()));
    };
    add("readLine", |call, ty, input| Ok(ty.make(input.line(call)?)?));
    add("readAll", |call, ty, input| Ok(ty.make(input.rest(call)?)?));
    add("readAllBytes", |call, ty, input| Ok(ty.bytes(&input.all_bytes(call)?)?));
    add("setInputEncoding", |call, ty, input| Ok(ty.make(input.set_encoding(call.arg(0)?)?)?));
}

/// From a call whose first argument is a path. `encoding` is empty if none is named.
fn open_source(call: &Call, input: &Input, encoding: &str) -> Result<Input, Failure> {
    let path = call.arg::<&str>(0)?;
    if let Some(view) = call.file_view() {
        let file = Attempt("read", path).check(view.open(path.as_ref())?)?;
        return Ok(Rc::new(TextReader::new(path.into(), encoding, file)?.into()));
    }
    if paths::descriptor(path.as_ref()) == Some(0) {
        if !encoding.is_empty() {
            input.borrow_mut().set_encoding(encoding)?;
        }
        return Ok(input.clone());
    }
    let file = stoppable(call, Attempt("read", path), |should_wait| {
        let file = paths::open(path.as_ref(), File::options().read(true), should_wait)?;
        // Unix opens a folder too, and fails only when it is read.
        if file.metadata()?.is_dir() { Err(ErrorKind::IsADirectory.into()) } else { Ok(file) }
    })?;
    Ok(Rc::new(TextReader::new(path.into(), encoding, Box::new(Reader(file)))?.into()))
}

/// For opening a path, which waits if it is a named pipe. `open` is told whether to wait on.
fn stoppable<T>(
    call: &Call,
    attempt: Attempt,
    open: impl FnOnce(&dyn Fn() -> bool) -> io::Result<T>,
) -> Result<T, Failure> {
    call.flush_output()?;
    let stop = Cell::new(None);
    let opened = open(&|| call.check_interrupt().map_err(|trap| stop.set(Some(trap))).is_ok());
    stop.take().map_or_else(|| Ok(attempt.check(opened)?), |trap| Err(trap.into()))
}

/// `None` for an empty label.
fn named_encoding(label: &str, attempt: Attempt) -> Result<Option<&'static Encoding>, Thrown> {
    let named = (!label.is_empty()).then(|| encoding_named(label)).transpose();
    named.map_err(|cause| attempt.refuse("io.encoding", &cause))
}

/// Gives up on a source that holds more than a value can, or than the limit on memory allows.
pub fn read_limited(source: impl Read, memory_limit: Option<usize>) -> io::Result<Vec<u8>> {
    let (mut bytes, most) = (Vec::new(), memory_limit.unwrap_or(MAX_LEN).min(MAX_LEN));
    source.take(most as u64 + 1).read_to_end(&mut bytes)?;
    match bytes.len() {
        len if len > MAX_LEN => Err(too_large()),
        len if len > most => Err(ErrorKind::OutOfMemory.into()),
        _ => Ok(bytes),
    }
}

fn too_large() -> io::Error {
    io::Error::new(ErrorKind::FileTooLarge, "it is more than the 2 GiB that one value can hold")
}

/// A verb and what it is done to, for saying what failed.
#[derive(Clone, Copy)]
pub struct Attempt<'a>(pub &'a str, pub &'a str);

impl Attempt<'_> {
    #[inline]
    pub fn check<T>(self, result: io::Result<T>) -> Result<T, Thrown> {
        result.map_err(|error| self.failed(&error))
    }

    /// A name or a path that the system gave.
    pub fn text(self, name: OsString) -> Result<String, Thrown> {
        name.into_string()
            .map_err(|name| self.refuse("io.encoding", &format!("the name {name:?} is not Unicode text")))
    }

    fn refuse(self, kind: &str, cause: &str) -> Thrown {
        let subject = if self.1.is_empty() { "an empty path" } else { self.1 };
        Thrown::new(kind, format!("cannot {} {subject}: {cause}", self.0))
    }

    fn failed(self, error: &io::Error) -> Thrown {
        let kind = match error.kind() {
            ErrorKind::NotFound => "io.notFound",
            ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => "io.permissionDenied",
            ErrorKind::AlreadyExists => "io.alreadyExists",
            ErrorKind::IsADirectory => "io.isDir",
            ErrorKind::NotADirectory => "io.notDir",
            ErrorKind::DirectoryNotEmpty => "io.notEmpty",
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => "io.storageFull",
            ErrorKind::FileTooLarge | ErrorKind::OutOfMemory => "io.tooLarge",
            ErrorKind::InvalidInput | ErrorKind::InvalidFilename => "io.invalid",
            _ => "io.other",
        };
        let mut cause = error.to_string();
        cause.truncate(cause.find(" (os error").unwrap_or(cause.len()));
        cause.get_mut(..1).map(str::make_ascii_lowercase);
        self.refuse(kind, &cause)
    }
}
