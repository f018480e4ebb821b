mod appending;
mod files;
mod folders;
mod reader;
mod replace;

use std::cell::RefCell;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::rc::Rc;

use dargon_vm::{Call, Capability, Natives, Thrown, Type, Value};
pub use reader::TextReader;

use super::{Failure, MAX_LEN, Module};

pub fn register(natives: &mut Natives, input: Box<dyn Read>) {
    files::register(natives);
    let mut io = Module(natives, "io", &[Capability::Files]);
    folders::register(&mut io);
    register_standard_streams(&mut io.needing(&[]), input);

    io.add_fallible("readFile", |call, ty| Ok(ty.make(open_text(call)?.rest(call)?)?));
    io.add_fallible("readBytes", |call, ty| {
        call.flush_output()?;
        let path = call.arg(0)?;
        let file = Attempt("read", path).check(open_file(path))?;
        Ok(ty.bytes(&TextReader::new(path.into(), "", Box::new(file))?.all_bytes(call)?)?)
    });
    io.add_fallible("writeFile", |call, ty| write(call, ty, call.arg::<&str>(1)?.as_bytes()));
    io.add_fallible("writeBytes", |call, ty| write(call, ty, call.arg(1)?));
    io.add_fallible("copyFile", |call, ty| {
        let (path, target) = (call.arg::<&str>(0)?, call.arg::<&str>(1)?);
        let mut source = Attempt("read", path).check(open_file(path))?;
        let permissions = source.metadata().ok().map(|metadata| metadata.permissions());
        let copied =
            replace::replace(target.as_ref(), permissions, |file| io::copy(&mut source, file).map(drop));
        Ok(ty.make(Attempt("copy", &format!("{path} to {target}")).check(copied)?)?)
    });
}

fn register_standard_streams(io: &mut Module, input: Box<dyn Read>) {
    io.add("printBytes", |call| call.give(call.write_output(call.arg(0)?)?));
    io.add("flushOutput", |call| call.give(call.flush_output()?));

    type Reading = for<'vm> fn(&Call<'vm>, Type<'vm>, &mut TextReader) -> Result<Value<'vm>, Failure>;
    let input = Rc::new(RefCell::new(TextReader::standard_input(input)));
    let mut add = |name, read: Reading| {
        let input = input.clone();
        io.add_fallible(name, move |call, ty| read(call, ty, &mut input.borrow_mut()));
    };
    add("readLine", |call, ty, input| Ok(ty.make(input.line(call)?)?));
    add("readAll", |call, ty, input| Ok(ty.make(input.rest(call)?)?));
    add("readAllBytes", |call, ty, input| Ok(ty.bytes(&input.all_bytes(call)?)?));
    add("setInputEncoding", |call, ty, input| Ok(ty.make(input.set_encoding(call.arg(0)?)?)?));
}

/// From a call whose arguments are a path and an encoding.
fn open_text(call: &Call) -> Result<TextReader, Failure> {
    call.flush_output()?;
    let path = call.arg(0)?;
    let file = Attempt("read", path).check(open_file(path))?;
    Ok(TextReader::new(path.into(), call.arg(1)?, Box::new(file))?)
}

/// Unix would open a folder too, and fail only when it is read.
fn open_file(path: &str) -> io::Result<File> {
    let file = File::open(path)?;
    if file.metadata()?.is_dir() { Err(ErrorKind::IsADirectory.into()) } else { Ok(file) }
}

fn write<'vm>(call: &Call<'vm>, ty: Type<'vm>, bytes: &[u8]) -> Result<Value<'vm>, Failure> {
    call.flush_output()?;
    let path = call.arg::<&str>(0)?;
    let written = replace::replace(path.as_ref(), None, |file| file.write_all(bytes));
    Ok(ty.make(Attempt("write", path).check(written)?)?)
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
