// Some of it serves only the modules that are cargo features.
#![cfg_attr(not(feature = "all-modules"), allow(dead_code))]

mod attempt;
mod bookmark;
mod buffer;
#[cfg(any(unix, windows))]
mod disk;
mod files;
mod locks;
mod positions;
mod reader;
mod stream;
mod text;
mod writer;

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::rc::Rc;

#[cfg(feature = "http")]
pub use attempt::cause_of;
pub use attempt::{Attempt, carrying};
pub use bookmark::Bookmark;
use dargon_system::encoding::Encoding;
use dargon_vm::{Call, Capability, Natives, Thrown, Trap};
pub use reader::Reader;
pub use stream::Stream;
use writer::Writers;
pub use writer::{Sink, sink_of};

use super::Module;
use super::text::encoding_named;

pub fn register(natives: &mut Natives, input: Box<dyn Read>) {
    let writers = Rc::new(Writers::default());
    natives.share(Rc::new(RefCell::new(Reader::standard_input(input))));
    natives.share(writers.clone());
    natives.add_flush(move || writers.settle());
    let locks = Rc::new(locks::Locks::default());
    natives.share(locks.clone());
    natives.add_reset(move || locks.release_all());

    let io = &mut Module(natives, "io", &[Capability::Files]);
    files::register(io);
    #[cfg(any(unix, windows))]
    disk::register(io);
    register_standard_streams(&mut io.needing(&[]));
}

fn register_standard_streams(io: &mut Module) {
    io.add("printBytes", |call| call.give(call.write_output(call.arg(0)?)?));
    io.add("flushOutput", |call| call.give(call.flush_output()?));

    let io = &mut io.needing(&[Capability::Invocation]);
    io.add_fallible("readLine", |call, ty| Ok(ty.make(standard_input(call)?.borrow_mut().line(call)?)?));
    io.add_fallible("readAll", |call, ty| Ok(ty.make(standard_input(call)?.borrow_mut().rest(call)?)?));
    io.add_fallible("readAllBytes", |call, ty| {
        Ok(ty.bytes(&standard_input(call)?.borrow_mut().all_bytes(call)?)?)
    });
    io.add_fallible("setInputEncoding", |call, ty| {
        Ok(ty.make(standard_input(call)?.borrow_mut().set_encoding(call.arg(0)?)?)?)
    });
}

/// It has one reader, however a program names it, so that nothing buffered is skipped.
pub fn standard_input(call: &Call) -> Result<Rc<RefCell<Reader>>, Trap> {
    call.shared()
}

/// Such a file never keeps a program waiting for another.
fn is_regular(file: &File) -> bool {
    file.metadata().is_ok_and(|metadata| metadata.is_file())
}

#[cfg(any(unix, windows))]
fn is_same_file(a: &File, b: &File) -> bool {
    let identity = |file: &File| file.try_clone().and_then(same_file::Handle::from_file).ok();
    identity(a).is_some_and(|a| Some(a) == identity(b))
}

#[cfg(target_family = "wasm")]
fn is_same_file(_: &File, _: &File) -> bool {
    false
}

/// Whether a reader or a writer has only been waiting, and is to be tried again.
fn must_wait(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock)
}

/// `None` for an empty label.
fn named_encoding(label: &str, attempt: Attempt) -> Result<Option<&'static Encoding>, Thrown> {
    let named = (!label.is_empty()).then(|| encoding_named(label)).transpose();
    named.map_err(|cause| attempt.refuse("io.encoding", &cause))
}

fn too_large() -> io::Error {
    io::Error::new(ErrorKind::FileTooLarge, "it is more than the 2 GiB that one value can hold")
}
