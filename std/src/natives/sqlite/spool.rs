//! Rows that are put aside to be read later: a few in memory, and more in a temporary file.
//!
//! A row is its length and then its cells. A cell is a tag, and eight bytes: its number, or the length of what follows.

use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::rc::Rc;

use dargon_vm::{Call, Kept, ValueRef};
use rusqlite::Row;
use rusqlite::types::ValueRef as Cell;
use tempfile::SpooledTempFile;

use super::rows;
use crate::natives::{Failure, access, field_type};

const IN_MEMORY: usize = 256 * 1024;

pub struct SpoolWriter<'c, 'vm> {
    call: &'c Call<'vm>,
    file: BufWriter<SpooledTempFile>,
    /// The sandbox grants no temporary files.
    stays_in_memory: bool,
    size: usize,
    row: Vec<u8>,
}

impl<'c, 'vm> SpoolWriter<'c, 'vm> {
    /// The call's first argument is the database.
    pub fn new(call: &'c Call<'vm>) -> Self {
        let stays_in_memory = access::is_confined(call);
        let file = BufWriter::new(SpooledTempFile::new(if stays_in_memory { usize::MAX } else { IN_MEMORY }));
        Self { call, file, stays_in_memory, size: 0, row: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.size == 0
    }

    pub fn add(&mut self, row: &Row) -> Result<(), Failure> {
        self.row.clear();
        for column in 0..row.as_ref().column_count() {
            let (tag, word, bytes): (u8, u64, &[u8]) = match rows::cell(row, column, self.call.budget())? {
                Cell::Null => (b'n', 0, &[]),
                Cell::Integer(int) => (b'i', int.cast_unsigned(), &[]),
                Cell::Real(real) => (b'r', real.to_bits(), &[]),
                Cell::Text(bytes) => (b't', bytes.len() as u64, bytes),
                Cell::Blob(bytes) => (b'b', bytes.len() as u64, bytes),
            };
            self.row.push(tag);
            self.row.extend(word.to_le_bytes());
            self.row.extend_from_slice(bytes);
        }
        self.size += size_of::<usize>() + self.row.len();
        if self.stays_in_memory {
            self.call.budget().check_room(self.size)?;
        }
        let length = self.row.len().to_le_bytes();
        self.file.write_all(&length).and_then(|()| self.file.write_all(&self.row)).map_err(failed)
    }

    pub fn finish(self) -> Result<Spool, Failure> {
        let mut file = self.file.into_inner().map_err(|error| failed(error.into_error()))?;
        file.rewind().map_err(failed)?;
        let handle = field_type(self.call.arg::<ValueRef>(0)?.ty(), 1)?;
        let weight = handle.heavy_handle(Rc::new(()), if file.is_rolled() { 0 } else { self.size })?.keep();
        Ok(Spool { file: BufReader::new(file), row: self.row, _weight: weight })
    }
}

pub struct Spool {
    file: BufReader<SpooledTempFile>,
    row: Vec<u8>,
    /// It counts what is in memory towards the limit.
    _weight: Kept,
}

impl Spool {
    pub fn next(&mut self) -> Result<Option<Vec<Cell<'_>>>, Failure> {
        if self.file.fill_buf().map_err(failed)?.is_empty() {
            return Ok(None);
        }
        let mut length = [0; size_of::<usize>()];
        self.file.read_exact(&mut length).map_err(failed)?;
        self.row.resize(usize::from_le_bytes(length), 0);
        self.file.read_exact(&mut self.row).map_err(failed)?;

        let (mut rest, mut cells) = (&self.row[..], Vec::new());
        while let Some((&[tag, ref word @ ..], after)) = rest.split_first_chunk::<9>() {
            let word = u64::from_le_bytes(*word);
            let bytes;
            (bytes, rest) = after.split_at(if matches!(tag, b't' | b'b') { word as usize } else { 0 });
            cells.push(match tag {
                b'i' => Cell::Integer(word.cast_signed()),
                b'r' => Cell::Real(f64::from_bits(word)),
                b't' => Cell::Text(bytes),
                b'b' => Cell::Blob(bytes),
                _ => Cell::Null,
            });
        }
        Ok(Some(cells))
    }
}

fn failed(error: io::Error) -> Failure {
    let kind = if error.kind() == io::ErrorKind::StorageFull { "sqlite.full" } else { "sqlite.other" };
    Failure::new(kind, format!("cannot keep the rows of `sqlite.eachRow` in a temporary file: {error}"))
}
