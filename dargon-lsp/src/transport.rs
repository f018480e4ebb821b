//! Reads messages ahead of the server, so that it can tell when more are waiting.

use std::io::{BufRead, Read};
use std::sync::mpsc::{Receiver, channel};

use lsp_server::Message;

const LONGEST_HEADER: u64 = 4096;

/// An error says what is wrong with one message; the next is read all the same.
pub type Received = Result<Message, String>;

pub fn receive(mut input: impl BufRead + Send + 'static) -> Receiver<Received> {
    let (sender, receiver) = channel();
    std::thread::spawn(move || {
        let parse = |body: Vec<u8>| serde_json::from_slice(&body).map_err(|error| error.to_string());
        std::iter::from_fn(|| body(&mut input)).map(parse).try_for_each(|message| sender.send(message).ok())
    });
    receiver
}

/// `lsp_server` would end at the first bad message, and allocates whatever length a header claims.
fn body(input: &mut impl BufRead) -> Option<Vec<u8>> {
    let mut length = None;
    loop {
        let mut line = Vec::new();
        input.take(LONGEST_HEADER).read_until(b'\n', &mut line).ok().filter(|&count| count > 0)?;
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        match (line.split_once("content-length:"), length) {
            (Some((_, value)), _) => length = value.trim().parse().ok(),
            (None, Some(length)) if line.trim().is_empty() => {
                let mut body = Vec::new();
                input.take(length).read_to_end(&mut body).ok()?;
                return (body.len() as u64 == length).then_some(body);
            }
            _ => {}
        }
    }
}
