//! macOS runs only what a signature covers. So the program goes into a section of the executable, which is then
//! signed anew, without a certificate, as a linker signs it.

use std::io;
use std::path::Path;

const NAME: &str = "__dargon";

/// The symbols and the signature follow the section, and can have any size.
pub const TAIL_BYTES: u64 = u64::MAX;

pub fn attach(executable: Vec<u8>, payload: Vec<u8>) -> io::Result<Vec<u8>> {
    let mut signed = Vec::new();
    libsui::Macho::from(executable)
        .and_then(|image| image.write_section(NAME, payload)?.build_and_sign(&mut signed))
        .map_err(|error| io::Error::other(error.to_string()))?;
    Ok(signed)
}

/// What the running executable carries.
pub fn attached(_path: &Path, _length: u64) -> io::Result<Vec<u8>> {
    Ok(libsui::find_section(NAME)?.unwrap_or_default().to_vec())
}
