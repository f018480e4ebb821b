//! From the bytes of a file to its text.

use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Source};

/// Spans hold 32-bit offsets, and decoding can make a text three times as long.
const MAX_BYTES: usize = 1 << 30;

impl Source {
    /// Reads UTF-8, or UTF-16 with a byte order mark.
    ///
    /// Anything else gives an error, along with enough readable text to show where it is.
    /// That text is not to be compiled.
    pub fn decode(id: FileId, path: impl Into<String>, bytes: &[u8]) -> (Source, Option<Diagnostic>) {
        match decode(bytes) {
            Ok(text) => (Source::new(id, path, text), None),
            Err(Undecodable { readable, problem }) => {
                let source = Source::new(id, path, readable + "\u{FFFD}");
                let end = source.text().len();
                let error = Diagnostic::error(source.span(end - '\u{FFFD}'.len_utf8()..end), problem)
                    .help("a source file is UTF-8 text; most editors offer that encoding under \"Save as\"");
                (source, Some(error))
            }
        }
    }
}

struct Undecodable {
    /// The text before the first byte that could not be read.
    readable: String,
    problem: &'static str,
}

fn decode(bytes: &[u8]) -> Result<String, Undecodable> {
    let refuse = |problem| Err(Undecodable { readable: String::new(), problem });
    match bytes {
        _ if bytes.len() > MAX_BYTES => {
            refuse("this file is larger than the 1 GiB that a source file may be")
        }
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => refuse("this file is in UTF-32, not UTF-8"),
        [0xFF, 0xFE, rest @ ..] => decode_utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => decode_utf16(rest, u16::from_be_bytes),
        [1..=127, 0, 1..=127, 0, ..] | [0, 1..=127, 0, 1..=127, ..] => {
            refuse("this file looks like UTF-16 without a byte order mark, not UTF-8")
        }
        _ => String::from_utf8(bytes.to_vec()).map_err(|error| Undecodable {
            readable: String::from_utf8_lossy(&bytes[..error.utf8_error().valid_up_to()]).into_owned(),
            problem: if bytes.contains(&0) {
                "this file holds binary data, not UTF-8 text"
            } else {
                "this file is not UTF-8: it looks like an older encoding such as Latin-1 or Windows-1252"
            },
        }),
    }
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Undecodable> {
    let damaged =
        |readable| Undecodable { readable, problem: "this file starts as UTF-16 but is damaged here" };
    let (pairs, odd_byte) = bytes.as_chunks();
    let mut text = String::with_capacity(pairs.len());
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        match character {
            Ok(character) => text.push(character),
            Err(_) => return Err(damaged(text)),
        }
    }
    if odd_byte.is_empty() { Ok(text) } else { Err(damaged(text)) }
}
