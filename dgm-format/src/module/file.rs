//! The `.dgm` file. Its header's numbers are little-endian.
//!
//! ```text
//! 0       4         8        16         20
//! | magic | version | length | checksum | body: the modules in bincode, dependencies first
//! ```
//!
//! The length and the CRC-32 are the body's.

use std::fmt;

use bincode::config::{self, Config};

use super::Module;

pub const FORMAT_VERSION: u32 = 1;

/// Its first byte cannot start a UTF-8 text, so no source file is taken for a module.
const MAGIC: [u8; 4] = *b"\x89DGM";

/// Bounds what a body can make the decoder allocate at once.
const DECODED_LIMIT: usize = 1 << 29;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileError {
    NotAModule,
    Newer { version: u32 },
    Truncated,
    Damaged,
}

pub fn encode_file(modules: &[Module]) -> Vec<u8> {
    let body = bincode::serde::encode_to_vec(modules, encoding()).expect("writing to memory cannot fail");
    let (length, checksum) = (body.len() as u64, crc32fast::hash(&body));
    [&MAGIC[..], &FORMAT_VERSION.to_le_bytes(), &length.to_le_bytes(), &checksum.to_le_bytes(), &body]
        .concat()
}

/// There is at least one module. None is verified until it is linked.
pub fn decode_file(mut bytes: &[u8]) -> Result<Vec<Module>, FileError> {
    if !is_module_file(bytes) {
        return Err(FileError::NotAModule);
    }
    take::<{ MAGIC.len() }>(&mut bytes)?;
    match u32::from_le_bytes(take(&mut bytes)?) {
        0 => return Err(FileError::Damaged),
        FORMAT_VERSION => {}
        version => return Err(FileError::Newer { version }),
    }
    let (length, checksum) = (u64::from_le_bytes(take(&mut bytes)?), u32::from_le_bytes(take(&mut bytes)?));
    if crc32fast::hash(bytes) != checksum || bytes.len() as u64 != length {
        return Err(if (bytes.len() as u64) < length { FileError::Truncated } else { FileError::Damaged });
    }
    match bincode::serde::borrow_decode_from_slice::<Vec<Module>, _>(bytes, encoding()) {
        Ok((modules, used)) if used == bytes.len() && !modules.is_empty() => Ok(modules),
        _ => Err(FileError::Damaged),
    }
}

pub fn is_module_file(bytes: &[u8]) -> bool {
    bytes.starts_with(&MAGIC)
}

fn encoding() -> impl Config {
    config::standard().with_limit::<DECODED_LIMIT>()
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], FileError> {
    let (first, rest) = bytes.split_first_chunk().ok_or(FileError::Truncated)?;
    *bytes = rest;
    Ok(*first)
}

impl fmt::Display for FileError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotAModule => out.write_str("it is not a Dargon module"),
            Self::Newer { version } => write!(
                out,
                "it has format version {version}, so it needs a newer Dargon; this one reads version {FORMAT_VERSION}"
            ),
            Self::Truncated => out.write_str("the module file is damaged: it is truncated"),
            Self::Damaged => out.write_str("the module file is damaged"),
        }
    }
}

impl std::error::Error for FileError {}
