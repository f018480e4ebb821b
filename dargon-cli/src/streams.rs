//! The process's standard streams, as every command and the programs that it runs use them.

use std::io::{self, BufRead, ErrorKind, IsTerminal, Read, Write};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use dargon_system::streams::{Reader, Unbuffered, Writer};
use dargon_system::terminal::{Stream, footer};
use dargon_vm::Streams;

use crate::stopping;

/// Whether the reader of standard output, or of standard error, has gone away.
static IS_CLOSED: [AtomicBool; 2] = [const { AtomicBool::new(false) }; 2];
/// Whether it has kept waiting a program that had to stop.
static IS_STALLED: [AtomicBool; 2] = [const { AtomicBool::new(false) }; 2];

pub fn input() -> impl BufRead {
    Reader(io::stdin().lock())
}

/// Standard input for the main program, which reads ahead. So its tasks get none once it has begun.
pub struct MainInput;

/// Standard input a line at a time, so that no task takes more than it asks for.
pub struct TaskInput;

static HAS_MAIN_READ: AtomicBool = AtomicBool::new(false);
static GOES_LINE_BY_LINE: AtomicBool = AtomicBool::new(false);

/// For a debugger, which reads its commands from the same input, and shows each line of output as it comes.
pub fn go_line_by_line() {
    GOES_LINE_BY_LINE.store(true, SeqCst);
}

impl Read for MainInput {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if GOES_LINE_BY_LINE.load(SeqCst) {
            return TaskInput.read(buffer);
        }
        HAS_MAIN_READ.store(true, SeqCst);
        input().read(buffer)
    }
}

impl Read for TaskInput {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if HAS_MAIN_READ.load(SeqCst) {
            return Err(io::Error::other("the main program has begun to read it, so a task cannot"));
        }
        let (mut input, mut count) = (input(), 0);
        while count < buffer.len() && !buffer[..count].ends_with(b"\n") {
            let arrived = match input.fill_buf() {
                Ok(arrived @ [_, ..]) => arrived,
                Err(error) if count == 0 => return Err(error),
                _ => break,
            };
            let mut line = arrived.split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
            let taken = line.read(&mut buffer[count..])?;
            input.consume(taken);
            count += taken;
        }
        Ok(count)
    }
}

pub fn output() -> impl Write {
    Outlet { writer: Writer::new(Unbuffered(io::stdout())), index: 0 }
}

pub fn errors() -> impl Write {
    Outlet { writer: Writer::new(Unbuffered(io::stderr())), index: 1 }
}

/// Both lead to the streams of the process. On a terminal, each line is written at once.
pub fn for_program(output: impl Write + 'static, errors: impl Write + 'static) -> Streams {
    Streams::new(output, errors)
        .flushing_each_line(io::stdout().is_terminal() || GOES_LINE_BY_LINE.load(SeqCst))
        .reopened_by(of_process)
}

pub fn of_process() -> Streams {
    for_program(output(), errors())
}

pub fn has_closed() -> bool {
    IS_CLOSED.iter().any(|flag| flag.load(SeqCst))
}

pub fn has_stalled() -> bool {
    IS_STALLED.iter().any(|flag| flag.load(SeqCst))
}

/// Once a program is on its way out, what cannot be written is dropped. Another failure would only
/// cut short the deferred code that printed it.
struct Outlet<W> {
    writer: W,
    index: usize,
}

impl<W: Write> Write for Outlet<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (is_closed, is_stalled) = (&IS_CLOSED[self.index], &IS_STALLED[self.index]);
        if is_closed.load(SeqCst) || is_stalled.load(SeqCst) {
            return Ok(bytes.len());
        }
        let stream = [Stream::Output, Stream::Errors][self.index];
        footer::write_above(stream, bytes, || self.writer.write(bytes)).or_else(|error| {
            is_closed.store(error.kind() == ErrorKind::BrokenPipe, SeqCst);
            is_stalled.store(dargon_system::streams::has_given_up(&error), SeqCst);
            if is_stalled.load(SeqCst) || stopping::cause().is_some() { Ok(bytes.len()) } else { Err(error) }
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
