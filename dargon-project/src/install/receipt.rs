//! What an installed command says of itself.
//!
//! ```text
//! | the module file in a stand-alone executable | the receipt, as TOML | its length | MARK |
//! ```
//!
//! It is part of the command's own file, so no list elsewhere can be out of step with the folder.

use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::executable::TAIL_BYTES;

const MARK: &[u8] = b"\x7Finstalled by dargon\x7F";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Receipt {
    pub command: String,
    /// A script stands for itself.
    pub project: String,
    /// A script has none.
    pub version: Option<String>,
    /// A full path, or an address without its password.
    pub source: String,
}

impl Receipt {
    /// `None` for anything that `install` did not put there, such as a link to a command or a copy by another name.
    pub(super) fn of(path: &Path) -> Option<Self> {
        let length = fs::symlink_metadata(path).ok().filter(|it| it.is_file())?.len();
        let (mut file, mut tail) = (File::open(path).ok()?, Vec::new());
        file.seek(SeekFrom::Start(length.saturating_sub(TAIL_BYTES))).ok()?;
        file.take(TAIL_BYTES).read_to_end(&mut tail).ok()?;
        let end = memchr::memmem::rfind(&tail, MARK)? + MARK.len();
        let receipt: Self = toml::from_slice(split(&tail[..end])?.1).ok()?;
        (path.file_name()? == &*super::file_name(&receipt.command)).then_some(receipt)
    }

    pub(super) fn bytes(&self) -> Vec<u8> {
        let text = toml::to_string(self).expect("TOML can hold any texts");
        [text.as_bytes(), &(text.len() as u32).to_le_bytes(), MARK].concat()
    }

    /// `hello 0.1.0`
    pub fn title(&self) -> String {
        self.version.iter().fold(self.project.clone(), |name, version| format!("{name} {version}"))
    }
}

/// What comes before a receipt, and the receipt.
pub(crate) fn split(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (rest, length) = bytes.strip_suffix(MARK)?.split_last_chunk()?;
    rest.split_at_checked(rest.len().checked_sub(u32::from_le_bytes(*length) as usize)?)
}
