//! Reading text, by lines or in pieces.
//!
//! A line's end is found among the bytes. In every encoding but UTF-16, the bytes of CR and LF are no part of any
//! other character.

use dargon_system::encoding::{self, Decoder, Encoding, UTF_8, UTF_16BE};
use dargon_vm::{Call, Thrown, Trap};

use super::{Attempt, Reader, too_large};
use crate::natives::{Failure, MAX_LEN};

pub struct Decoding {
    encoding: &'static Encoding,
    /// UTF-8 is only checked, and needs none.
    decoder: Decoder,
    /// What the decoder made last.
    decoded: String,
    /// How many lines lie behind; `None` once some bytes have been passed over.
    lines: Option<u64>,
    /// The last line ended with CR, so an LF is still a part of its end.
    is_after_return: bool,
    /// The same of the last piece, which keeps its line ends.
    has_piece_ended_in_return: bool,
    /// It is given only after all the text before it, and then for ever.
    is_malformed: bool,
}

impl Decoding {
    fn new(encoding: &'static Encoding, lines: Option<u64>) -> Self {
        Self {
            encoding,
            decoder: Decoder::after_mark(encoding),
            decoded: String::new(),
            lines,
            is_after_return: false,
            has_piece_ended_in_return: false,
            is_malformed: false,
        }
    }

    pub fn elsewhere(self) -> Self {
        Self::new(self.encoding, None)
    }

    /// `None` if the decoder may hold a part of a character.
    pub fn copy(&self) -> Option<Self> {
        let (decoder, decoded) = (Decoder::after_mark(self.encoding), String::new());
        let holds_nothing = self.encoding == UTF_8 || self.encoding.is_single_byte() || self.width() == 2;
        let is_fresh = holds_nothing || self.decoded.capacity() == 0;
        is_fresh.then_some(Self { decoder, decoded, ..*self })
    }

    pub fn lose_count(&mut self) {
        self.lines = None;
    }

    /// How many bytes CR and LF each take.
    #[inline]
    fn width(&self) -> usize {
        1 + usize::from(encoding::is_utf16(self.encoding))
    }

    /// The first unit of code, if it is whole.
    #[inline]
    fn unit(&self, bytes: &[u8]) -> Option<u16> {
        match *bytes.get(..self.width())? {
            [high, low] if self.encoding == UTF_16BE => Some(u16::from_be_bytes([high, low])),
            [low, high] => Some(u16::from_le_bytes([low, high])),
            _ => Some(bytes[0].into()),
        }
    }

    #[inline]
    fn find_line_end(&self, bytes: &[u8]) -> Option<usize> {
        let mut found = memchr::memchr2_iter(b'\n', b'\r', bytes);
        match self.width() {
            1 => found.next(),
            _ => found.map(|at| at & !1).find(|&at| matches!(self.unit(&bytes[at..]), Some(LF | CR))),
        }
    }

    /// The text of these bytes, up to any that are malformed.
    #[inline]
    fn decode<'a>(&'a mut self, bytes: &'a [u8], is_last: bool) -> (&'a str, bool) {
        if self.encoding == UTF_8 {
            let text = str::from_utf8(bytes);
            self.is_malformed = text.is_err();
            let valid = || bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
            return (text.unwrap_or_else(|_| valid()), self.is_malformed);
        }
        // The decoder touches all the spare room that it is given, so it gets little more than it needs.
        self.decoded.clear();
        self.decoded.shrink_to(self.decoder.room_for(bytes.len()).max(4096));
        self.is_malformed = self.decoder.decode(bytes, is_last, &mut self.decoded).is_err();
        if is_last {
            self.decoder = Decoder::after_mark(self.encoding);
        }
        (&self.decoded, self.is_malformed)
    }

    /// How many of these bytes can be decoded before more have come.
    fn decodable(&self, bytes: &[u8]) -> usize {
        if self.encoding != UTF_8 {
            let whole = bytes.len() - bytes.len() % self.width();
            let ends_in_half_pair =
                matches!(self.unit(&bytes[whole.saturating_sub(2)..]), Some(0xD800..0xDC00));
            return whole - 2 * usize::from(ends_in_half_pair);
        }
        let last = (bytes.len().saturating_sub(3)..bytes.len()).rfind(|&at| bytes[at] >= 0xC0);
        last.filter(|&at| bytes[at].leading_ones() as usize > bytes.len() - at).unwrap_or(bytes.len())
    }

    fn count_lines(&mut self, piece: &str) {
        let bytes = piece.as_bytes();
        let returns = memchr::memchr_iter(b'\r', bytes).filter(|at| bytes.get(at + 1) != Some(&b'\n'));
        let counted_before = usize::from(self.has_piece_ended_in_return && piece.starts_with('\n'));
        let count = memchr::memchr_iter(b'\n', bytes).count() + returns.count() - counted_before;
        self.lines = self.lines.map(|lines| lines + count as u64);
        self.has_piece_ended_in_return = piece.ends_with('\r');
    }
}

const LF: u16 = b'\n' as u16;
const CR: u16 = b'\r' as u16;

impl Reader {
    /// Without its end.
    pub fn line(&mut self, call: &Call) -> Result<Option<&str>, Failure> {
        self.start_text(call)?;
        let (buffer, Some(decoding)) = (&mut self.buffer, &mut self.decoding) else { return Ok(None) };
        let (width, mut searched) = (decoding.width(), 0);
        let end = loop {
            let unread = buffer.unread();
            let found = decoding.find_line_end(&unread[searched..]).map(|at| searched + at);
            if let Some(limit) = self.peer_limit.filter(|&limit| found.unwrap_or(unread.len()) > limit) {
                return Err(past_limit(&buffer.name, "a line", limit).into());
            }
            if found.is_some() {
                break found;
            }
            searched = unread.len() & !(width - 1);
            if !buffer.read_more(call)? {
                break None;
            }
        };
        let length = end.map_or(buffer.unread().len(), |end| end + width);
        if length == 0 {
            return Ok(None);
        }
        decoding.is_after_return = end.is_some_and(|end| decoding.unit(&buffer.unread()[end..]) == Some(CR));
        let (encoding, before, option) = (decoding.encoding, decoding.lines, self.option);
        decoding.lines = before.map(|lines| lines + 1);
        let (source, bytes) = buffer.advance_named(length);
        match decoding.decode(bytes, end.is_none()) {
            (text, false) => {
                Ok(Some(if end.is_some() { text.strip_suffix(['\n', '\r']).unwrap_or(text) } else { text }))
            }
            (_, true) => Err(malformed(source, option, encoding, before).into()),
        }
    }

    /// How many lines have been read, if nothing else has.
    pub fn lines_read(&self) -> u64 {
        self.decoding.as_ref().and_then(|decoding| decoding.lines).unwrap_or(0)
    }

    /// Adds the next piece to `text`, with its line ends as they are; false at the end.
    pub fn read_text(&mut self, call: &Call, text: &mut String) -> Result<bool, Failure> {
        loop {
            self.start_text(call)?;
            let (buffer, Some(decoding)) = (&mut self.buffer, &mut self.decoding) else { return Ok(false) };
            let mut is_last = false;
            while !is_last && decoding.decodable(buffer.unread()) == 0 {
                is_last = !buffer.read_more(call)?;
            }
            let length = if is_last { buffer.unread().len() } else { decoding.decodable(buffer.unread()) };
            let ((piece, is_malformed), before) =
                (decoding.decode(buffer.advance(length), is_last), text.len());
            call.budget().check_room(before + piece.len())?;
            text.try_reserve(piece.len()).map_err(Trap::from)?;
            text.push_str(piece);
            decoding.count_lines(&text[before..]);
            // The line that it is in counts as read, as it does in `line`.
            decoding.lines = decoding.lines.map(|lines| lines + u64::from(is_malformed));
            if text.len() > before || is_last && !is_malformed {
                return Ok(text.len() > before);
            }
        }
    }

    pub fn rest(&mut self, call: &Call) -> Result<String, Failure> {
        let mut text = String::new();
        while self.read_text(call, &mut text)? {
            if let Some(limit) = self.peer_limit.filter(|&limit| text.len() > limit) {
                return Err(past_limit(&self.buffer.name, "the text", limit).into());
            }
            if text.len() > MAX_LEN {
                return Err(self.attempt().failed(&too_large()).into());
            }
        }
        Ok(text)
    }

    #[inline]
    fn start_text(&mut self, call: &Call) -> Result<(), Failure> {
        match &self.decoding {
            None => self.find_encoding(call),
            Some(it) if it.is_malformed => {
                let before = it.lines.map(|lines| lines - 1);
                Err(malformed(&self.buffer.name, self.option, it.encoding, before).into())
            }
            Some(_) => self.finish_line_end(call),
        }
    }

    /// Passes over a byte order mark.
    pub(super) fn find_encoding(&mut self, call: &Call) -> Result<(), Failure> {
        while self.is_at_start
            && encoding::may_become_mark(self.buffer.unread())
            && self.buffer.read_more(call)?
        {}
        let start = if self.is_at_start { self.buffer.unread() } else { &[] };
        let (encoding, mark) = match encoding::of_text(start, self.chosen) {
            (marked, _) if marked != UTF_8 && self.peer_limit.is_some() => (UTF_8, &[][..]),
            found => found,
        };
        self.buffer.advance(mark.len());
        self.decoding = Some(Decoding::new(encoding, self.is_at_start.then_some(0)));
        self.is_at_start = false;
        Ok(())
    }

    /// This waits until more is wanted, since at a terminal the next byte may be long in coming.
    #[inline]
    pub(super) fn finish_line_end(&mut self, call: &Call) -> Result<(), Failure> {
        if let Some(decoding) = self.decoding.as_mut().filter(|it| it.is_after_return) {
            while self.buffer.unread().len() < decoding.width() && self.buffer.read_more(call)? {}
            if decoding.unit(self.buffer.unread()) == Some(LF) {
                self.buffer.advance(decoding.width());
            }
            decoding.is_after_return = false;
        }
        Ok(())
    }
}

#[cold]
fn past_limit(source: &str, what: &str, limit: usize) -> Thrown {
    let cause = format!("{what} is longer than {limit} bytes; `net.setLimit` allows more");
    Attempt("read from", source).refuse("net.tooLarge", &cause)
}

#[cold]
fn malformed(
    source: &str,
    option: [&str; 2],
    encoding: &'static Encoding,
    lines_before: Option<u64>,
) -> Thrown {
    let cause = format!(
        "{} is not {} text; if it is in another encoding, name that, as in `{}\"windows-1252\"{}`",
        lines_before.map_or("what comes next".into(), |lines| format!("line {}", lines + 1)),
        encoding.name(),
        option[0],
        option[1]
    );
    Attempt("read", source).refuse("io.encoding", &cause)
}
