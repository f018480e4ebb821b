//! The pipes to and from another program, each served by a thread so that none fills up while another is waited for.
//!
//! The threads are not joined, since a daemon that the program has started may keep a pipe open.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, PipeReader, PipeWriter, Read, Write};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use crate::natives::MAX_LEN;

const CHUNK: usize = 64 * 1024;
const READ_AHEAD: usize = 8 << 20;

#[derive(Clone, Copy, PartialEq)]
pub enum Outlet {
    Output,
    Errors,
}

pub struct Pipes {
    state: Mutex<State>,
    changed: Condvar,
    /// What a buffer takes before its source has to wait.
    pub room: usize,
    /// What it takes while somebody waits for the program, which might otherwise be for ever.
    most: usize,
}

#[derive(Default)]
pub struct State {
    input: Buffer,
    outlets: [Buffer; 2],
    waiters: usize,
}

#[derive(Default)]
struct Buffer {
    bytes: VecDeque<u8>,
    /// More may be added.
    is_open: bool,
    /// Nothing more will be taken.
    is_unwanted: bool,
    failure: Option<ErrorKind>,
}

impl Pipes {
    pub fn new(memory_limit: Option<usize>) -> Arc<Self> {
        let most = memory_limit.unwrap_or(MAX_LEN).min(MAX_LEN);
        let room = (most / 256).clamp(CHUNK, READ_AHEAD);
        Arc::new(Self { state: Mutex::default(), changed: Condvar::new(), room, most })
    }

    /// Sends `first`, and then whatever is written until the input is closed.
    pub fn feed(self: &Arc<Self>, mut pipe: PipeWriter, first: &[u8]) -> io::Result<()> {
        self.state().input = Buffer { bytes: first.to_vec().into(), is_open: true, ..Buffer::default() };
        let pipes = self.clone();
        let feed = move || {
            loop {
                let mut state =
                    pipes.sleep_while(|state| state.input.bytes.is_empty() && state.input.is_open);
                let chunk = std::mem::take(&mut state.input.bytes);
                pipes.changed.notify_all();
                drop(state);
                if chunk.is_empty() {
                    return;
                }
                if let Err(error) = pipe.write_all(&Vec::from(chunk)) {
                    return pipes.change(|state| state.input.failure = Some(error.kind()));
                }
            }
        };
        thread::Builder::new().spawn(feed).map(drop)
    }

    pub fn drain(self: &Arc<Self>, outlet: Outlet, pipe: PipeReader) -> io::Result<()> {
        self.state().outlets[outlet as usize].is_open = true;
        let pipes = self.clone();
        let drain = move || {
            let failure = pipes.copy(outlet, &pipe).err().map(|error| error.kind());
            pipes.change(|state| {
                let buffer = &mut state.outlets[outlet as usize];
                (buffer.is_open, buffer.failure) = (false, failure);
            });
        };
        thread::Builder::new().spawn(drain).map(drop)
    }

    fn copy(&self, outlet: Outlet, mut pipe: &PipeReader) -> io::Result<()> {
        let mut chunk = vec![0; CHUNK];
        loop {
            let count = match pipe.read(&mut chunk) {
                Ok(0) => return Ok(()),
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                read => read?,
            };
            let mut state = self.sleep_while(|state| {
                let buffer = &state.outlets[outlet as usize];
                buffer.bytes.len() >= self.room && !buffer.is_unwanted && state.waiters == 0
            });
            let buffer = &mut state.outlets[outlet as usize];
            match (buffer.is_unwanted, outlet) {
                // Closing the pipe tells the program to stop, which unread messages are no reason for.
                (true, Outlet::Output) => return Ok(()),
                (true, Outlet::Errors) => {
                    drop(buffer.bytes.drain(..buffer.bytes.len().saturating_sub(CHUNK)))
                }
                _ if buffer.bytes.len() + count > MAX_LEN => return Err(ErrorKind::FileTooLarge.into()),
                _ if buffer.bytes.len() + count > self.most => return Err(ErrorKind::OutOfMemory.into()),
                _ => buffer.bytes.try_reserve(count)?,
            }
            buffer.bytes.extend(&chunk[..count]);
            self.changed.notify_all();
        }
    }

    /// Waits until `is_ready`, for no longer than `most`. Meanwhile the buffers take all that comes.
    pub fn wait(&self, most: Duration, is_ready: impl Fn(&State) -> bool) -> MutexGuard<'_, State> {
        let mut state = self.state();
        if !is_ready(&state) {
            state.waiters += 1;
            self.changed.notify_all();
            let waited = self.changed.wait_timeout_while(state, most, |state| !is_ready(state));
            state = waited.unwrap_or_else(PoisonError::into_inner).0;
            state.waiters -= 1;
        }
        state
    }

    /// It fails with `WouldBlock` if nothing comes within `most`.
    pub fn read(&self, outlet: Outlet, into: &mut [u8], most: Duration) -> io::Result<usize> {
        let is_ready = |buffer: &Buffer| !buffer.bytes.is_empty() || !buffer.is_open;
        let mut state = self.wait(most, |state| is_ready(&state.outlets[outlet as usize]));
        let buffer = &mut state.outlets[outlet as usize];
        self.changed.notify_all();
        match (buffer.bytes.read(into)?, buffer.failure) {
            (0, Some(failure)) => Err(failure.into()),
            (0, None) if buffer.is_open => Err(ErrorKind::WouldBlock.into()),
            // The program may have been cut off because its other pipe was.
            (0, None) => state.check().map(|()| 0),
            (count, _) => Ok(count),
        }
    }

    /// It fails with `WouldBlock` if there is no room within `most`.
    pub fn write(&self, bytes: &[u8], most: Duration) -> io::Result<usize> {
        let mut state =
            self.wait(most, |state| state.input.bytes.len() < self.room || state.input.failure.is_some());
        state.check()?;
        let count = bytes.len().min(self.room.saturating_sub(state.input.bytes.len()));
        match state.input.failure {
            Some(failure) => return Err(failure.into()),
            None if count == 0 && !bytes.is_empty() => return Err(ErrorKind::WouldBlock.into()),
            None => state.input.bytes.extend(&bytes[..count]),
        }
        self.changed.notify_all();
        Ok(count)
    }

    pub fn close_input(&self) {
        self.change(|state| state.input.is_open = false);
    }

    pub fn close(&self, outlet: Outlet) {
        self.change(|state| state.outlets[outlet as usize].is_unwanted = true);
    }

    /// All that has come and has not been read.
    pub fn take(&self, outlet: Outlet) -> Vec<u8> {
        std::mem::take(&mut self.state().outlets[outlet as usize].bytes).into()
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.state());
        self.changed.notify_all();
    }

    fn sleep_while(&self, is_idle: impl FnMut(&mut State) -> bool) -> MutexGuard<'_, State> {
        self.changed.wait_while(self.state(), is_idle).unwrap_or_else(PoisonError::into_inner)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    /// Fails if some of what the program wrote has been lost.
    pub fn check(&self) -> io::Result<()> {
        self.outlets.iter().find_map(|buffer| buffer.failure).map_or(Ok(()), |kind| Err(kind.into()))
    }

    /// Whether nothing more will come.
    pub fn is_drained(&self) -> bool {
        self.outlets.iter().all(|buffer| !buffer.is_open)
    }

    pub fn size(&self) -> usize {
        self.outlets.iter().map(|buffer| buffer.bytes.len()).sum()
    }
}
