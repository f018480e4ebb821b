//! Turning what the program and its children write into events.
//!
//! The process's own standard output and error become pipes, so that nothing can write among the protocol's messages.

use std::io::{self, ErrorKind, PipeReader, PipeWriter, Read, Write};
use std::sync::mpsc::{self, Receiver, Sender};

use dargon_system::streams::redirect;
use dargon_system::terminal::Stream;

use super::wire::Client;

/// Written to a pipe to learn when all before it has been sent. It is no text, and no prefix of it is its suffix.
const MARK: &[u8] = b"\xFF\xFE\xFD\xFC\xFB\xFA\xF9\xF8";

pub struct Capture {
    pipe: PipeWriter,
    marks: Receiver<()>,
}

/// A stream that has become a pipe, which nothing reads yet.
pub struct Diverted(PipeReader, PipeWriter);

/// Also gives what the stream was before.
pub fn divert(stream: Stream) -> io::Result<(Diverted, std::fs::File)> {
    let (reader, writer) = io::pipe()?;
    let former = redirect(stream, writer.try_clone()?)?;
    Ok((Diverted(reader, writer), former))
}

impl Diverted {
    pub fn send_to(self, client: Client, category: &'static str) -> io::Result<Capture> {
        let (Self(reader, pipe), (sender, marks)) = (self, mpsc::channel());
        std::thread::Builder::new()
            .spawn(move || pump(reader, |text| client.output(category, text), &sender))?;
        Ok(Capture { pipe, marks })
    }
}

impl Capture {
    /// Returns when all that has been written so far has been sent.
    pub fn drain(&mut self) {
        if self.pipe.write_all(MARK).is_ok() {
            let _ = self.marks.recv();
        }
    }
}

fn pump(mut pipe: impl Read, send: impl Fn(&str), marks: &Sender<()>) {
    let send = |bytes: &[u8]| {
        if !bytes.is_empty() {
            send(&String::from_utf8_lossy(bytes));
        }
    };
    let (mut buffer, mut pending) = (vec![0; 64 << 10], Vec::new());
    loop {
        match pipe.read(&mut buffer) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Ok(0) | Err(_) => return,
            Ok(count) => pending.extend_from_slice(&buffer[..count]),
        }
        while let Some(at) = pending.windows(MARK.len()).position(|bytes| bytes == MARK) {
            send(&pending[..at]);
            pending.drain(..at + MARK.len());
            let _ = marks.send(());
        }
        // The end may be the start of a mark, or of a character.
        let is_unfinished = |end: &[u8]| {
            MARK.starts_with(end)
                || str::from_utf8(end).is_err_and(|it| it.valid_up_to() == 0 && it.error_len().is_none())
        };
        let mut starts = pending.len().saturating_sub(MARK.len())..pending.len();
        let whole = starts.find(|&start| is_unfinished(&pending[start..])).unwrap_or(pending.len());
        send(&pending[..whole]);
        pending.drain(..whole);
    }
}
