//! A stand-alone executable is a copy of `dargon` that carries a program.
//!
//! The copy has its own length written into `SLOT`, and `container` adds a module file to it. So making one needs
//! no linker, and plain `dargon` opens no file to learn that it carries nothing.

#[cfg_attr(target_os = "macos", path = "section.rs")]
#[cfg_attr(not(target_os = "macos"), path = "appendix.rs")]
mod container;

use std::hint::black_box;
use std::path::{Path, PathBuf};

use dgm_format::{Module, encode_file, is_module_file};

pub(crate) use self::container::TAIL_BYTES;
use crate::install::receipt;
use crate::{Error, Result, files, module_file};

/// A label to find it by, and then that length, little-endian; 0 if there is no program.
static SLOT: [u8; 32] = *b"\x7Fdargon program offset:\x7F\0\0\0\0\0\0\0\0";
const LABEL_LENGTH: usize = 24;

/// It replaces an executable, but never a source or a project file that a slip has named.
pub fn write_executable(path: &Path, modules: &[Module]) -> Result<()> {
    let (bytes, start) = (carrying(modules, &[])?, files::start_of(path)?);
    if !start.is_empty() && !is_module_file(&start) && start.get(..4) != bytes.get(..4) {
        return Err(Error::cannot("write", path, "it would replace a file that is not an executable"));
    }
    files::write_runnable(path, &bytes)
}

/// `receipt` is that of an installed command, or empty.
pub(crate) fn carrying(modules: &[Module], receipt: &[u8]) -> Result<Vec<u8>> {
    let own_path = own_path()?;
    let mut bytes = files::read(&own_path)?;
    let found: Vec<_> = memchr::memmem::find_iter(&bytes, slot()).collect();
    let [at] = found[..] else {
        return Err(Error::cannot("copy", &own_path, "it has been packed or changed since it was built"));
    };
    let offset = (bytes.len() as u64).to_le_bytes();
    bytes[at + LABEL_LENGTH..][..offset.len()].copy_from_slice(&offset);
    container::attach(bytes, [&encode_file(modules), receipt].concat())
        .map_err(|error| Error::cannot("copy", &own_path, error))
}

/// The program that the running executable carries, unless it is plain `dargon`.
pub fn carried_program() -> Result<Option<Vec<Module>>> {
    let offset = slot().last_chunk().copied().map_or(0, u64::from_le_bytes);
    if offset == 0 {
        return Ok(None);
    }
    let path = own_path()?;
    let bytes = container::attached(&path, offset).map_err(|error| Error::cannot("read", &path, error))?;
    let program = receipt::split(&bytes).map_or(&*bytes, |(program, _)| program);
    let modules = module_file::decode(program, &path).map_err(|_| {
        Error::cannot("run", &path, "the program in it is damaged or missing")
            .help("copy it again, or make it anew with `dargon compile --exe`; it cannot be stripped")
    })?;
    Ok(Some(modules))
}

/// As the running file has it, which need not be what the compiler saw.
fn slot() -> &'static [u8] {
    black_box(&SLOT)
}

fn own_path() -> Result<PathBuf> {
    std::env::current_exe()
        .map_err(|error| Error::new(format!("cannot find the running executable: {error}")))
}
