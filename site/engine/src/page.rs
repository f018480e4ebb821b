//! The calls between the engine and the JavaScript around it.
#![allow(unsafe_code)]

use std::io::{self, Write};
use std::time::Duration;

use dargon_system::clock::{self, Browser};

#[link(wasm_import_module = "page")]
unsafe extern "C" {
    /// Copies the request, whose length `serve` was given, to `buffer`.
    fn request(buffer: *mut u8);
    /// It only reads the bytes, and keeps no pointer.
    fn send(channel: Channel, bytes: *const u8, len: usize);
    /// In milliseconds since 1970.
    safe fn now() -> f64;
    safe fn random() -> u64;
}

#[derive(Clone, Copy)]
#[repr(u32)]
pub enum Channel {
    Reply = 0,
    Output = 1,
    Errors = 2,
}

impl Write for Channel {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // SAFETY: the bytes are there for the whole call.
        unsafe { send(*self, bytes.as_ptr(), bytes.len()) };
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// # Safety
/// `len` is the length of the request.
// SAFETY: nothing else in the module has this name.
#[unsafe(no_mangle)]
unsafe extern "C" fn serve(len: usize) {
    std::panic::set_hook(Box::new(|panic| drop(writeln!(Channel::Errors, "{panic}"))));
    let mut bytes = vec![0; len];
    // SAFETY: the buffer has that length.
    unsafe { request(bytes.as_mut_ptr()) };
    let reply = crate::answer(serde_json::from_slice(&bytes).expect("the page sends only requests"));
    let _ = Channel::Reply.write_all(reply.to_string().as_bytes());
}

pub fn lend_clock(zone: String) {
    clock::supply(Browser { now: || Duration::from_secs_f64(now() / 1000.0), random: || random(), zone });
}
