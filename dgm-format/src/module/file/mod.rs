//! The `.dgm` file: a header that is the same in every format, and a body that is not.
//!
//! ```text
//! 0       4         8        16         20
//! | magic | version | length | checksum | body: the modules, dependencies first
//! ```
//!
//! The numbers are little-endian, and the length and the CRC-32 are the body's. Files are written in
//! the latest format and read in any. `docs/projects/module-format.md` is the specification.

pub mod format1;
pub mod format2;
pub(super) mod stored_type;
mod upgrade;

use std::fmt;

use bincode::config::{self, Config};
use serde::{Deserialize, Serialize};

use super::Module;
use crate::Name;

/// The format that is written.
pub const FORMAT_VERSION: u32 = 2;

/// Its first byte cannot start a UTF-8 text, so no source file is taken for a module.
const MAGIC: [u8; 4] = *b"\x89DGM";

/// What comes before the body.
pub const HEADER_BYTES: usize = 20;

/// Bounds what a body can make the decoder allocate at once.
const DECODED_LIMIT: usize = 1 << 29;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FileError {
    NotAModule,
    Newer {
        version: u32,
    },
    /// The checksum is right, but a section that cannot be skipped is unknown or holds something unknown.
    NewerSection(Name),
    Truncated,
    Damaged,
}

pub fn encode_file(modules: &[Module]) -> Vec<u8> {
    with_header(FORMAT_VERSION, &format2::encode(modules))
}

/// There is at least one module. None is verified until it is linked.
pub fn decode_file(file: &[u8]) -> Result<Vec<Module>, FileError> {
    let modules = match split_header(file)? {
        (1, body) => format1::decode(body)?,
        (2, body) => format2::decode(body)?,
        _ => return Err(FileError::Damaged),
    };
    if modules.is_empty() { Err(FileError::Damaged) } else { Ok(modules) }
}

pub fn is_module_file(bytes: &[u8]) -> bool {
    bytes.starts_with(&MAGIC)
}

/// The file that has this version and body.
pub fn with_header(version: u32, body: &[u8]) -> Vec<u8> {
    let (length, checksum) = (body.len() as u64, crc32fast::hash(body));
    [&MAGIC[..], &version.to_le_bytes(), &length.to_le_bytes(), &checksum.to_le_bytes(), body].concat()
}

/// The version and the body of a file that is whole.
pub fn split_header(file: &[u8]) -> Result<(u32, &[u8]), FileError> {
    let mut rest = file.strip_prefix(&MAGIC).ok_or(FileError::NotAModule)?;
    let version = u32::from_le_bytes(take(&mut rest)?);
    if version > FORMAT_VERSION {
        return Err(FileError::Newer { version });
    }
    let (length, checksum) = (u64::from_le_bytes(take(&mut rest)?), u32::from_le_bytes(take(&mut rest)?));
    if crc32fast::hash(rest) != checksum || rest.len() as u64 != length {
        return Err(if (rest.len() as u64) < length { FileError::Truncated } else { FileError::Damaged });
    }
    Ok((version, rest))
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], FileError> {
    let (first, rest) = bytes.split_first_chunk().ok_or(FileError::Truncated)?;
    *bytes = rest;
    Ok(*first)
}

fn encoding() -> impl Config {
    config::standard().with_limit::<DECODED_LIMIT>()
}

fn to_bytes(value: impl Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(value, encoding()).expect("writing to memory cannot fail")
}

/// `None` unless the bytes are exactly one `T`.
fn from_bytes<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Option<T> {
    let (value, used) = bincode::serde::borrow_decode_from_slice(bytes, encoding()).ok()?;
    (used == bytes.len()).then_some(value)
}

impl fmt::Display for FileError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotAModule => out.write_str("it is not a Dargon module"),
            Self::Newer { version } => write!(
                out,
                "it has format version {version}, so it needs a newer Dargon; this one reads up to version {FORMAT_VERSION}"
            ),
            Self::NewerSection(name) => {
                let name = name.escape_debug().to_string();
                write!(out, "it needs a newer Dargon; this one cannot read its section `{name:.40}`")
            }
            Self::Truncated => out.write_str("the module file is damaged: it is truncated"),
            Self::Damaged => out.write_str("the module file is damaged"),
        }
    }
}

impl std::error::Error for FileError {}
