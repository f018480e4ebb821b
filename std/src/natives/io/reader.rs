//! The one place where bytes from outside become text.

use std::io::{ErrorKind, Read};

use dargon_vm::{Call, Thrown, Trap};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8};

use super::{Attempt, too_large};
use crate::natives::text::{encoding_named, lines};
use crate::natives::{Failure, MAX_LEN};

const CHUNK: usize = 32 * 1024;

pub struct TextReader {
    pub source: Box<dyn Read>,
    /// What a failure says could not be done.
    pub verb: &'static str,
    name: String,
    /// How a program names an encoding for this source, before and after the name.
    option: [&'static str; 2],
    chosen: Option<&'static Encoding>,
    /// Made once the first bytes are known.
    decoder: Option<Decoder>,
    chunk: Vec<u8>,
    /// Decoded, and given out up to `taken`.
    text: String,
    taken: usize,
    lines_taken: usize,
    /// The last line ended with CR, so an LF is still a part of its end.
    is_after_return: bool,
    /// What follows `text`, if that is not more text: the end, or a failure.
    beyond: Option<Result<(), Thrown>>,
}

impl TextReader {
    pub fn new(name: String, encoding: &str, source: Box<dyn Read>) -> Result<Self, Thrown> {
        let mut reader = Self { name, option: ["encoding: ", ""], ..Self::standard_input(source) };
        reader.set_encoding(encoding)?;
        Ok(reader)
    }

    pub fn standard_input(source: Box<dyn Read>) -> Self {
        Self {
            source,
            verb: "read",
            name: "standard input".into(),
            option: ["io.setInputEncoding(", ")"],
            chosen: None,
            decoder: None,
            chunk: Vec::new(),
            text: String::new(),
            taken: 0,
            lines_taken: 0,
            is_after_return: false,
            beyond: None,
        }
    }

    /// An empty label leaves it to the text.
    pub fn set_encoding(&mut self, label: &str) -> Result<(), Thrown> {
        self.expect_unread("set the encoding of")?;
        let named = (!label.is_empty()).then(|| encoding_named(label)).transpose();
        self.chosen = named.map_err(|cause| self.attempt().refuse("io.encoding", &cause))?;
        Ok(())
    }

    /// As far as the start of the text shows.
    pub fn encoding(&mut self, call: &Call) -> Result<&'static Encoding, Failure> {
        // The second read finds a short text's end, and so a character that is cut off.
        for _ in 0..2 {
            if self.beyond.is_none() {
                self.read_more(call)?;
            }
        }
        match (&self.beyond, &self.decoder) {
            (Some(Err(thrown)), _) if self.chosen.is_none() => Err(thrown.clone().into()),
            (_, decoder) => Ok(decoder.as_ref().map_or(UTF_8, Decoder::encoding)),
        }
    }

    pub fn all_bytes(&mut self, call: &Call) -> Result<Vec<u8>, Failure> {
        self.expect_unread("read the bytes of")?;
        let mut bytes = Vec::new();
        while let count @ 1.. = self.read_chunk(call)? {
            call.budget().check_room(bytes.len() + count)?;
            bytes.try_reserve(count).map_err(Trap::from)?;
            bytes.extend_from_slice(&self.chunk[..count]);
            if bytes.len() > MAX_LEN {
                return Err(self.attempt().failed(&too_large()).into());
            }
        }
        self.chunk.clear();
        Ok(bytes)
    }

    pub fn line(&mut self, call: &Call) -> Result<Option<&str>, Failure> {
        self.finish_line_end(call)?;
        let mut searched = 0;
        let length = loop {
            let unread = &self.text.as_bytes()[self.taken..];
            if let Some(length) = memchr::memchr2(b'\n', b'\r', &unread[searched..]) {
                break searched + length;
            }
            searched = unread.len();
            if !self.read_more(call)? {
                if searched == 0 {
                    return Ok(None);
                }
                break searched;
            }
        };
        let line = self.taken..self.taken + length;
        self.is_after_return = self.text.as_bytes().get(line.end) == Some(&b'\r');
        self.taken = self.text.len().min(line.end + 1);
        self.lines_taken += 1;
        Ok(Some(&self.text[line]))
    }

    pub fn rest(&mut self, call: &Call) -> Result<String, Failure> {
        self.finish_line_end(call)?;
        while self.read_more(call)? {}
        self.discard_taken();
        Ok(std::mem::take(&mut self.text))
    }

    /// This waits until more is wanted, since at a terminal the next byte may be long in coming.
    fn finish_line_end(&mut self, call: &Call) -> Result<(), Failure> {
        if self.is_after_return {
            while self.taken == self.text.len() && self.read_more(call)? {}
            self.taken += usize::from(self.text[self.taken..].starts_with('\n'));
            self.is_after_return = false;
        }
        Ok(())
    }

    fn discard_taken(&mut self) {
        self.text.drain(..std::mem::take(&mut self.taken));
    }

    /// False at the end. A failure is given only after all the text before it.
    fn read_more(&mut self, call: &Call) -> Result<bool, Failure> {
        if let Some(beyond) = &self.beyond {
            return Ok(beyond.clone().map(|()| false)?);
        }
        self.discard_taken();
        if self.text.len() > MAX_LEN {
            return Err(self.attempt().failed(&too_large()).into());
        }
        let count = self.read_chunk(call)?;
        let bytes = &self.chunk[..count];
        if let (None, None, Some(cause)) = (&self.decoder, self.chosen, self.other_unicode(bytes)) {
            self.beyond = Some(Err(self.attempt().refuse("io.encoding", &cause)));
            return Ok(true);
        }
        let decoder = self.decoder.get_or_insert_with(|| self.chosen.unwrap_or(UTF_8).new_decoder());
        let room = decoder.max_utf8_buffer_length_without_replacement(count).unwrap_or(4 * CHUNK);
        // The decoder touches all the spare room that it is given, so it gets no more than it needs.
        let mut piece = String::with_capacity(room);
        let (result, _) = decoder.decode_to_string_without_replacement(bytes, &mut piece, count == 0);
        let encoding = decoder.encoding();
        call.budget().check_room(self.text.len() + piece.len())?;
        self.text.try_reserve(piece.len()).map_err(Trap::from)?;
        self.text += &piece;
        match result {
            DecoderResult::Malformed(..) => self.beyond = Some(Err(self.malformed(encoding))),
            _ if count == 0 => self.beyond = Some(Ok(())),
            _ => {}
        }
        Ok(true)
    }

    fn read_chunk(&mut self, call: &Call) -> Result<usize, Failure> {
        call.flush_output()?;
        call.check_interrupt()?;
        self.chunk.resize(CHUNK, 0);
        loop {
            let read = self.source.read(&mut self.chunk);
            match read {
                Err(error) if error.kind() == ErrorKind::Interrupted => call.check_interrupt()?,
                read => return Ok(self.attempt().check(read)?),
            }
        }
    }

    /// These would pass for UTF-8 or UTF-16 that is full of NULs.
    fn other_unicode(&self, start: &[u8]) -> Option<String> {
        if let [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] = start {
            return Some("it is in UTF-32, which cannot be read; save it as UTF-8".into());
        }
        let pairs = start[..start.len().min(256)].as_chunks::<2>().0;
        let is_mostly = |test: fn(&&[u8; 2]) -> bool| pairs.iter().filter(test).count() * 4 > pairs.len() * 3;
        let label = match () {
            () if pairs.len() < 2 || Encoding::for_bom(start).is_some() => return None,
            () if is_mostly(|pair| matches!(pair, [1..=255, 0])) => "utf-16le",
            () if is_mostly(|pair| matches!(pair, [0, 1..=255])) => "utf-16be",
            () => return None,
        };
        Some(format!(
            "it looks like UTF-16 with no byte order mark; say so with {}, or else use {}",
            self.option(label),
            self.option("utf-8")
        ))
    }

    fn malformed(&self, encoding: &'static Encoding) -> Thrown {
        let pending = &self.text[usize::from(self.is_after_return && self.text.starts_with('\n'))..];
        let starts_line = pending.is_empty() || pending.ends_with(['\n', '\r']);
        let line = self.lines_taken + lines(pending).count() + usize::from(starts_line);
        let cause = format!(
            "line {line} is not {} text; if it is in another encoding, name that, as in {}",
            encoding.name(),
            self.option("windows-1252")
        );
        self.attempt().refuse("io.encoding", &cause)
    }

    fn expect_unread(&self, verb: &str) -> Result<(), Thrown> {
        match self.chunk.is_empty() {
            true => Ok(()),
            false => Err(Attempt(verb, &self.name).refuse("io.invalid", "some of it has been read as text")),
        }
    }

    fn option(&self, label: &str) -> String {
        format!("`{}\"{label}\"{}`", self.option[0], self.option[1])
    }

    fn attempt(&self) -> Attempt<'_> {
        Attempt(self.verb, &self.name)
    }
}
