//! Reading on in a file without moving its reader.

use std::fs::File;
use std::io::Seek;
use std::sync::Arc;

use dargon_system::encoding::Encoding;
use dargon_system::streams::ReadAt;

use super::Reader;
use super::text::Decoding;

/// A place in a file, from which it can be read any number of times.
pub struct Bookmark {
    name: String,
    option: [&'static str; 2],
    file: Arc<File>,
    position: u64,
    chosen: Option<&'static Encoding>,
    decoding: Option<Decoding>,
    is_at_start: bool,
}

impl Reader {
    /// Of what it has still to give. Only a file on a disk has one, and not while a character may be half decoded.
    pub fn bookmark(&self) -> Option<Bookmark> {
        let mut file = self.file.clone().filter(|_| self.buffer.may_grow)?;
        let position = file.stream_position().ok()?.checked_sub(self.buffer.unread().len() as u64)?;
        let decoding = match &self.decoding {
            Some(decoding) => Some(decoding.copy()?),
            None => None,
        };
        let Self { option, chosen, is_at_start, .. } = *self;
        Some(Bookmark {
            name: self.buffer.name.clone(),
            option,
            file,
            position,
            chosen,
            decoding,
            is_at_start,
        })
    }
}

impl Bookmark {
    pub fn reader(&self) -> Reader {
        let Self { option, position, chosen, is_at_start, .. } = *self;
        let reader =
            Reader::plain(self.name.clone(), option, Box::new(ReadAt { file: self.file.clone(), position }));
        Reader { chosen, decoding: self.decoding.as_ref().and_then(Decoding::copy), is_at_start, ..reader }
    }
}
