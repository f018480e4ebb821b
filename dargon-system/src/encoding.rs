//! The one place where bytes become text, and text becomes bytes again.
//!
//! A byte order mark decides the encoding, else the one that was named, else UTF-8. `encoding_rs`
//! applies that rule, and nothing is guessed from the content.

use std::borrow::Cow;

use encoding_rs::DecoderResult;
pub use encoding_rs::Encoding;
pub use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

/// The most bytes that a byte order mark takes.
pub const MARK_LENGTH: usize = 3;

/// By any label that browsers know, with or without its hyphens.
pub fn named(label: &str) -> Option<&'static Encoding> {
    let find = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    find(label).or_else(|| find(&label.replace(['-', '_'], "")))
}

/// Decodes a text that comes in pieces.
pub struct Decoder(encoding_rs::Decoder);

/// Bytes that mean nothing in their encoding.
#[derive(Debug, PartialEq)]
pub struct Malformed {
    pub encoding: &'static Encoding,
    /// How many bytes of the piece came before them.
    pub offset: usize,
}

impl Decoder {
    pub fn new(named: Option<&'static Encoding>) -> Self {
        Self(named.unwrap_or(UTF_8).new_decoder())
    }

    /// For bytes that need not be the start of a file, where what looks like a mark is text. Only
    /// UTF-16, which needs it for its byte order, still takes it as one.
    pub fn for_fragment(encoding: &'static Encoding) -> Self {
        match is_utf16(encoding) {
            true => Self::new(Some(encoding)),
            false => Self::after_mark(encoding),
        }
    }

    /// For a text whose mark has been dealt with.
    pub fn after_mark(encoding: &'static Encoding) -> Self {
        Self(encoding.new_decoder_without_bom_handling())
    }

    /// The most that `decode` adds to a text for a piece of this length.
    pub fn room_for(&self, length: usize) -> usize {
        self.0.max_utf8_buffer_length_without_replacement(length).unwrap_or(usize::MAX)
    }

    /// Adds the piece's text to `text`, up to any malformed bytes.
    pub fn decode(&mut self, piece: &[u8], is_last: bool, text: &mut String) -> Result<(), Malformed> {
        text.reserve(self.room_for(piece.len()));
        match self.0.decode_to_string_without_replacement(piece, text, is_last) {
            (DecoderResult::Malformed(length, after), read) => Err(Malformed {
                encoding: self.0.encoding(),
                offset: read.saturating_sub(usize::from(length) + usize::from(after)),
            }),
            _ => Ok(()),
        }
    }
}

/// With U+FFFD for whatever is not text.
pub fn decode_lossy<'a>(bytes: &'a [u8], named: Option<&'static Encoding>) -> Cow<'a, str> {
    named.unwrap_or(UTF_8).decode(bytes).0
}

/// The encoding that a [`Decoder`] takes for a text that starts with these bytes, and their mark.
pub fn of_text<'a>(start: &'a [u8], named: Option<&'static Encoding>) -> (&'static Encoding, &'a [u8]) {
    let (encoding, length) = Encoding::for_bom(start).unwrap_or((named.unwrap_or(UTF_8), 0));
    (encoding, &start[..length])
}

/// Whether more bytes could make a mark of these.
pub fn may_become_mark(start: &[u8]) -> bool {
    matches!(start, [] | [0xEF | 0xFE | 0xFF] | [0xEF, 0xBB])
}

/// Whether a file in this encoding must start with a mark to be read back.
pub fn is_utf16(encoding: &'static Encoding) -> bool {
    encoding == UTF_16LE || encoding == UTF_16BE
}

/// The error is the first character that the encoding lacks.
#[inline]
pub fn encode<'a>(text: &'a str, encoding: &'static Encoding) -> Result<Cow<'a, [u8]>, char> {
    if encoding == UTF_8 {
        return Ok(text.as_bytes().into());
    }
    // encoding_rs only reads UTF-16.
    if is_utf16(encoding) {
        let to_bytes = if encoding == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
        return Ok(text.encode_utf16().flat_map(to_bytes).collect());
    }
    match encoding.encode(text) {
        (bytes, _, false) => Ok(bytes),
        _ => {
            let is_missing = |character: &char| encoding.encode(character.encode_utf8(&mut [0; 4])).2;
            Err(text.chars().find(is_missing).unwrap_or(char::REPLACEMENT_CHARACTER))
        }
    }
}
