//! Reading a file or a stream by lines, as one text or as bytes.

use std::io::{ErrorKind, Read};

use dargon_system::encoding::{Decoder, Encoding};
use dargon_vm::{Call, Thrown, Trap};

use super::{Attempt, named_encoding, too_large};
use crate::natives::text::lines;
use crate::natives::{Failure, MAX_LEN};

const CHUNK: usize = 32 * 1024;

pub struct TextReader {
    pub source: Box<dyn Read>,
    name: String,
    /// How a program names an encoding for this source, before and after the name.
    option: [&'static str; 2],
    chosen: Option<&'static Encoding>,
    decoder: Decoder,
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
            name: "standard input".into(),
            option: ["io.setInputEncoding(", ")"],
            chosen: None,
            decoder: Decoder::new(None),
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
        let named = named_encoding(label, self.attempt())?;
        if named != self.chosen {
            self.expect_unread("set the encoding of")?;
            (self.chosen, self.decoder) = (named, Decoder::new(named));
        }
        Ok(())
    }

    pub fn named_encoding(&self) -> Option<&'static Encoding> {
        self.chosen
    }

    pub fn all_bytes(&mut self, call: &Call) -> Result<Vec<u8>, Failure> {
        let (mut bytes, too_large) = (Vec::new(), self.attempt().failed(&too_large()));
        self.each_chunk(call, |chunk| {
            call.budget().check_room(bytes.len() + chunk.len())?;
            bytes.try_reserve(chunk.len()).map_err(Trap::from)?;
            bytes.extend_from_slice(chunk);
            if bytes.len() > MAX_LEN { Err(too_large.clone().into()) } else { Ok(()) }
        })?;
        Ok(bytes)
    }

    pub fn each_chunk(
        &mut self,
        call: &Call,
        mut take: impl FnMut(&[u8]) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        self.expect_unread("read the bytes of")?;
        while let count @ 1.. = self.read_chunk(call)? {
            take(&self.chunk[..count])?;
        }
        self.chunk.clear();
        Ok(())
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
        // The decoder touches all the spare room that it is given, so it gets no more than it needs.
        let mut piece = String::new();
        let decoded = self.decoder.decode(&self.chunk[..count], count == 0, &mut piece);
        call.budget().check_room(self.text.len() + piece.len())?;
        self.text.try_reserve(piece.len()).map_err(Trap::from)?;
        self.text += &piece;
        match decoded {
            Err(malformed) => self.beyond = Some(Err(self.malformed(malformed.encoding))),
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
                // Ctrl-C may be why the input has ended.
                Ok(0) => return Ok(call.check_interrupt().map(|()| 0)?),
                read => return Ok(self.attempt().check(read)?),
            }
        }
    }

    fn malformed(&self, encoding: &'static Encoding) -> Thrown {
        let pending = &self.text[usize::from(self.is_after_return && self.text.starts_with('\n'))..];
        let starts_line = pending.is_empty() || pending.ends_with(['\n', '\r']);
        let line = self.lines_taken + lines(pending).count() + usize::from(starts_line);
        let cause = format!(
            "line {line} is not {} text; if it is in another encoding, name that, as in `{}\"windows-1252\"{}`",
            encoding.name(),
            self.option[0],
            self.option[1]
        );
        self.attempt().refuse("io.encoding", &cause)
    }

    fn expect_unread(&self, verb: &str) -> Result<(), Thrown> {
        match self.chunk.is_empty() {
            true => Ok(()),
            false => Err(Attempt(verb, &self.name).refuse("io.invalid", "some of it has been read as text")),
        }
    }

    fn attempt(&self) -> Attempt<'_> {
        Attempt("read", &self.name)
    }
}
