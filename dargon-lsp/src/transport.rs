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
        let parse = |body: Vec<u8>| {
            serde_json::from_slice(&without_lone_surrogates(body)).map_err(|error| error.to_string())
        };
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

/// An editor's text can hold half a surrogate pair, which `serde_json` refuses. If that change were lost, all
/// later ones would land in the wrong place. U+FFFD takes as many columns, in any of the encodings.
fn without_lone_surrogates(mut body: Vec<u8>) -> Vec<u8> {
    let escaped = |bytes: &[u8]| {
        let digits = bytes.strip_prefix(br"\u")?.get(..4)?;
        u16::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()
    };
    let mut at = 0;
    while let Some(rest @ [_, ..]) = body.get_mut(at..) {
        let replace = |rest: &mut [u8], with: &[u8]| {
            rest[..with.len()].copy_from_slice(with);
            with.len()
        };
        at += match (escaped(rest), &*rest) {
            (Some(0xD800..0xDC00), _) if matches!(escaped(&rest[6..]), Some(0xDC00..0xE000)) => 12,
            (Some(0xD800..0xE000), _) => replace(rest, br"\uFFFD"),
            (_, [0xED, 0xA0..=0xBF, 0x80..=0xBF, ..]) => replace(rest, "\u{FFFD}".as_bytes()),
            (_, [b'\\', ..]) => 2,
            _ => 1,
        };
    }
    body
}
