//! The output of tasks, where the host's streams belong to the main thread. That writes it when it next
//! prints, waits, or deals with a task.

use std::io::{self, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::{MemberId, Team, lock};
use crate::base::streams::Stream;

/// A task that finds more than this waits for the main thread.
const MOST_BYTES: usize = 1 << 20;

#[derive(Default)]
pub struct Relay {
    pieces: Mutex<Vec<(Stream, Vec<u8>)>>,
    bytes: AtomicUsize,
}

impl Relay {
    pub fn is_empty(&self) -> bool {
        self.bytes.load(Ordering::Acquire) == 0
    }

    pub fn take(&self) -> Vec<(Stream, Vec<u8>)> {
        let mut pieces = lock(&self.pieces);
        self.bytes.store(0, Ordering::Release);
        std::mem::take(&mut pieces)
    }
}

pub struct RelayedStream(pub Arc<Team>, pub Stream);

impl Write for RelayedStream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Team { relay, roster, .. } = &*self.0;
        while relay.bytes.load(Ordering::Acquire) > MOST_BYTES {
            std::thread::sleep(Duration::from_millis(1));
        }
        let mut pieces = lock(&relay.pieces);
        pieces.push((self.1, bytes.into()));
        relay.bytes.fetch_add(bytes.len(), Ordering::Release);
        drop(pieces);
        roster.wake(MemberId::MAIN);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
