//! The output of a VM that has tasks beside it, which is passed on in whole lines.

use std::sync::{Arc, MutexGuard, TryLockError};
use std::time::Duration;

use super::{BUFFER_BYTES, Sink, Stream};
use crate::base::stop::Trap;
use crate::base::team::Team;

/// A line that grows beyond this goes out in parts.
const LONGEST_LINE: usize = 1 << 20;
const NAP: Duration = Duration::from_micros(200);
const NAPS_PER_NUDGE: u32 = 250;

pub struct Lines {
    team: Arc<Team>,
    is_main: bool,
    /// Whether other threads write to the same streams.
    takes_turns: bool,
    held: [Held; 2],
}

#[derive(Default)]
struct Held {
    bytes: Vec<u8>,
    /// How many of them are whole lines.
    whole: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    WholeLines,
    /// The main program's unfinished line too, which may be a prompt.
    Visible,
    All,
}

impl Lines {
    pub fn new(team: Arc<Team>, is_main: bool, takes_turns: bool) -> Self {
        Self { team, is_main, takes_turns, held: Default::default() }
    }

    pub fn write(&mut self, sink: &mut Sink, stream: Stream, bytes: &[u8]) -> Result<(), Trap> {
        let held = &mut self.held[stream as usize];
        if let Some(end) = bytes.iter().rposition(|&byte| byte == b'\n') {
            held.whole = held.bytes.len() + end + 1;
        }
        held.bytes.try_reserve(bytes.len())?;
        held.bytes.extend_from_slice(bytes);
        match stream {
            _ if held.bytes.len() - held.whole > LONGEST_LINE => self.pass_on(sink, Extent::All),
            Stream::Error => self.pass_on(sink, Extent::Visible),
            _ if held.whole >= BUFFER_BYTES || sink.flushes_each_line => {
                self.pass_on(sink, Extent::WholeLines)
            }
            _ => Ok(()),
        }
    }

    pub fn pass_on(&mut self, sink: &mut Sink, extent: Extent) -> Result<(), Trap> {
        self.relay(sink)?;
        let is_all = extent == Extent::All || extent == Extent::Visible && self.is_main;
        for (stream, held) in [Stream::Output, Stream::Error].into_iter().zip(&mut self.held) {
            let end = if is_all { held.bytes.len() } else { held.whole };
            if end > 0 {
                let _turn = self.takes_turns.then(|| take_turn(&self.team));
                let written = sink.write(stream, &held.bytes[..end]).and_then(|()| sink.flush());
                held.bytes.drain(..end);
                held.bytes.shrink_to(2 * BUFFER_BYTES);
                held.whole = 0;
                written?;
            }
        }
        Ok(())
    }

    /// Writes what the tasks have left for the main thread.
    pub fn relay(&self, sink: &mut Sink) -> Result<(), Trap> {
        if !self.is_main || self.team.relay.is_empty() {
            return Ok(());
        }
        self.team.relay.take().into_iter().try_for_each(|(stream, bytes)| sink.write(stream, &bytes))?;
        sink.flush()
    }
}

/// A thread that a reader holds up gives up once the program is to stop, but only if it is woken to notice.
fn take_turn(team: &Team) -> MutexGuard<'_, ()> {
    let mut naps = 0;
    loop {
        match team.turn_to_write.try_lock() {
            Ok(turn) => return turn,
            Err(TryLockError::Poisoned(turn)) => return turn.into_inner(),
            Err(TryLockError::WouldBlock) if naps < NAPS_PER_NUDGE => std::thread::sleep(NAP),
            Err(TryLockError::WouldBlock) => {
                team.roster.nudge_all();
                std::thread::sleep(NAP * NAPS_PER_NUDGE);
            }
        }
        naps = naps.saturating_add(1);
    }
}
