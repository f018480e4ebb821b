//! Linux and Windows overlook what follows an executable in its file.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::path::Path;

use crate::files;

/// The end of what is attached lies this near to the end of the file, with room for any receipt.
pub const TAIL_BYTES: u64 = 64 << 10;

pub fn attach(mut executable: Vec<u8>, payload: Vec<u8>) -> io::Result<Vec<u8>> {
    executable.extend(payload);
    Ok(executable)
}

/// What the running executable carries. `length` is what it had without that.
pub fn attached(path: &Path, length: u64) -> io::Result<Vec<u8>> {
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(length))?;
    files::read_all(file)
}
