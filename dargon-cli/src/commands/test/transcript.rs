//! What a test prints, kept in case it fails.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io::{self, Write};
use std::rc::Rc;

/// Only the end is kept, which is nearest to the failure.
const KEPT_BYTES: usize = 1 << 20;

/// Its clones add to the same text.
#[derive(Clone, Default)]
pub struct Transcript(Rc<RefCell<Kept>>);

#[derive(Default)]
struct Kept {
    bytes: VecDeque<u8>,
    dropped: usize,
}

impl Transcript {
    /// `None` if nothing was printed.
    pub fn text(&self) -> Option<String> {
        let Kept { bytes, dropped } = &mut *self.0.borrow_mut();
        let text = String::from_utf8_lossy(bytes.make_contiguous());
        match dropped {
            0 => (!text.is_empty()).then(|| text.into_owned()),
            _ => Some(format!("… {dropped} bytes, and then …\n{text}")),
        }
    }
}

impl Write for Transcript {
    fn write(&mut self, more: &[u8]) -> io::Result<usize> {
        let more = &more[..more.len().min(KEPT_BYTES)];
        let kept = &mut *self.0.borrow_mut();
        let excess = (kept.bytes.len() + more.len()).saturating_sub(KEPT_BYTES);
        kept.bytes.drain(..excess);
        kept.dropped += excess;
        kept.bytes.write_all(more).map(|()| more.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Writes to a second transcript too, if there is one.
pub struct Tee(pub Transcript, pub Option<Transcript>);

impl Write for Tee {
    fn write(&mut self, more: &[u8]) -> io::Result<usize> {
        let taken = self.0.write(more)?;
        self.1.as_mut().map_or(Ok(()), |second| second.write_all(&more[..taken])).map(|()| taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
