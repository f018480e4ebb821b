//! Reading a file or a stream, as bytes or as text.
//!
//! Nothing is decoded ahead of what is given out. So the two can take turns, and a position is always exact.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::rc::Rc;
use std::sync::Arc;

use dargon_system::encoding::Encoding;
use dargon_system::streams::Polled;
use dargon_vm::{Call, Thrown, Trap};

use super::buffer::Buffer;
use super::text::Decoding;
use super::{Attempt, carrying, is_regular, named_encoding, too_large};
use crate::natives::{Failure, MAX_LEN};

pub struct Reader {
    pub(super) buffer: Buffer,
    pub(super) file: Option<Arc<File>>,
    /// How a program names an encoding for this source, before and after the name.
    pub(super) option: [&'static str; 2],
    pub(super) chosen: Option<&'static Encoding>,
    /// `None` until text is wanted.
    pub(super) decoding: Option<Decoding>,
    /// Only here can there be a byte order mark.
    pub(super) is_at_start: bool,
    /// For a connection: the most bytes in a line, or in all the rest as one text.
    pub(super) peer_limit: Option<usize>,
}

impl Reader {
    /// An empty `encoding` leaves it to the text. The source may fail with `Interrupted` to have its wait checked.
    pub fn new(name: String, encoding: &str, source: Box<dyn Read>) -> Result<Self, Thrown> {
        let chosen = named_encoding(encoding, Attempt("read", &name))?;
        Ok(Self { chosen, ..Self::plain(name, ["encoding: ", ""], source) })
    }

    pub fn of_file(name: String, encoding: &str, file: Arc<File>) -> Result<Self, Thrown> {
        let may_grow = is_regular(&file);
        let source: Box<dyn Read> =
            if may_grow { Box::new(file.clone()) } else { Box::new(Polled(file.clone())) };
        let mut reader = Self::new(name, encoding, source)?;
        (reader.buffer.may_grow, reader.file) = (may_grow, Some(file));
        Ok(reader)
    }

    pub fn standard_input(source: Box<dyn Read>) -> Self {
        Self::plain("standard input".into(), ["io.setInputEncoding(", ")"], source)
    }

    /// The other end is a stranger, who is to choose neither the encoding nor how much memory a read takes.
    pub fn of_peer(name: String, source: Box<dyn Read>, limit: usize) -> Self {
        Self { peer_limit: Some(limit), ..Self::plain(name, ["text.fromBytes(bytes, ", ")"], source) }
    }

    pub(super) fn plain(name: String, option: [&'static str; 2], source: Box<dyn Read>) -> Self {
        let buffer = Buffer::new(name, source);
        Self { buffer, file: None, option, chosen: None, decoding: None, is_at_start: true, peer_limit: None }
    }

    pub fn set_encoding(&mut self, label: &str) -> Result<(), Thrown> {
        let named = named_encoding(label, self.attempt())?;
        if named != self.chosen {
            self.expect_no_text("set the encoding of")?;
            self.chosen = named;
        }
        Ok(())
    }

    pub fn named_encoding(&self) -> Option<&'static Encoding> {
        self.chosen
    }

    /// Some of the next bytes; none at the end.
    pub fn fill(&mut self, call: &Call) -> Result<&[u8], Failure> {
        self.finish_line_end(call)?;
        if self.buffer.unread().is_empty() {
            self.buffer.read_more(call)?;
        }
        Ok(self.buffer.unread())
    }

    pub fn consume(&mut self, count: usize) {
        if !self.buffer.advance(count).is_empty() {
            self.is_at_start = false;
            self.decoding.iter_mut().for_each(Decoding::lose_count);
        }
    }

    pub fn each_chunk(
        &mut self,
        call: &Call,
        mut take: impl FnMut(&[u8]) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        while let chunk @ [_, ..] = self.fill(call)? {
            let count = chunk.len();
            take(chunk)?;
            self.consume(count);
        }
        Ok(())
    }

    /// Fewer than `most` only at the end.
    pub fn bytes(&mut self, call: &Call, most: usize) -> Result<Vec<u8>, Failure> {
        let mut bytes = Vec::new();
        while bytes.len() < most
            && let chunk @ [_, ..] = self.fill(call)?
        {
            let count = chunk.len().min(most - bytes.len());
            call.budget().check_room(bytes.len() + count)?;
            bytes.try_reserve(count).map_err(Trap::from)?;
            bytes.extend_from_slice(&chunk[..count]);
            self.consume(count);
        }
        Ok(bytes)
    }

    /// For a function that promises all of a source.
    pub fn all_bytes(&mut self, call: &Call) -> Result<Vec<u8>, Failure> {
        self.expect_no_text("read the bytes of")?;
        let bytes = self.bytes(call, MAX_LEN + 1)?;
        if bytes.len() > MAX_LEN { Err(self.attempt().failed(&too_large()).into()) } else { Ok(bytes) }
    }

    /// The rest of its bytes, for a decoder to stand on.
    pub fn share(reader: &Rc<RefCell<Self>>, call: &Call) -> Result<Box<dyn Read>, Failure> {
        reader.borrow_mut().finish_line_end(call)?;
        Ok(Box::new(Shared(reader.clone())))
    }

    /// Moves the file back to the first byte that has not been given out, for someone else to go on from there.
    pub(super) fn put_back(&mut self, call: &Call) -> Result<io::Result<()>, Failure> {
        self.finish_line_end(call)?;
        let moved = match (self.buffer.unread().len(), &self.file) {
            (0, _) => Ok(()),
            (ahead, Some(file)) => (&**file).seek(SeekFrom::Current(-(ahead as i64))).map(drop),
            (_, None) => Err(io::ErrorKind::NotSeekable.into()),
        };
        Ok(moved.inspect(|()| self.buffer.clear()))
    }

    /// For when the file has been moved or written. The encoding that its start has shown stays.
    pub(super) fn moved(&mut self, is_at_start: bool) {
        self.buffer.clear();
        self.is_at_start = is_at_start;
        self.decoding = self.decoding.take().filter(|_| !is_at_start).map(Decoding::elsewhere);
    }

    /// Lets go of the source.
    pub(super) fn close(&mut self) {
        let closed = Closed(self.attempt().refuse("io.closed", "it is not open"));
        *self = Self::plain(self.buffer.name.clone(), self.option, Box::new(closed));
    }

    fn expect_no_text(&self, verb: &str) -> Result<(), Thrown> {
        match self.decoding {
            None => Ok(()),
            Some(_) => {
                Err(Attempt(verb, &self.buffer.name).refuse("io.invalid", "some of it has been read as text"))
            }
        }
    }

    pub(super) fn attempt(&self) -> Attempt<'_> {
        Attempt("read", &self.buffer.name)
    }
}

struct Shared(Rc<RefCell<Reader>>);

impl Read for Shared {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        let mut reader = self.0.try_borrow_mut().map_err(|_| io::ErrorKind::ResourceBusy)?;
        reader.is_at_start = false;
        reader.buffer.read(target)
    }
}

struct Closed(Thrown);

impl Read for Closed {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(carrying(self.0.clone()))
    }
}
