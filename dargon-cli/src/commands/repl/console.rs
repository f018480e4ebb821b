//! The standard streams, which the prompt shares with the code that runs at it.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::rc::Rc;

use dargon_vm::{Grants, Vm};

use crate::{execute, streams};

#[derive(Clone, Default)]
pub struct Console {
    pub is_terminal: bool,
    /// Lines that have been read, and belong to whoever reads next.
    unread: Rc<RefCell<VecDeque<Vec<u8>>>>,
    /// The terminal's cursor stands after output that has no line break yet.
    is_in_line: Rc<Cell<bool>>,
}

impl Console {
    pub fn new(is_terminal: bool) -> Self {
        Self { is_terminal, ..Self::default() }
    }

    pub fn new_vm(&self) -> Vm {
        let watched = |shows: bool| (self.is_terminal && shows).then(|| self.is_in_line.clone());
        let output = Watched(streams::output(), watched(io::stdout().is_terminal()));
        let error = Watched(streams::errors(), watched(io::stderr().is_terminal()));
        let streams = streams::for_program(output, error);
        let input = ProgramInput { console: self.clone(), line: VecDeque::new() };
        let mut vm = execute::vm_with(dargon_std::natives_reading(Vec::new(), input), streams);
        vm.set_grants(Grants::system());
        vm
    }

    pub fn unread(&self, line: Vec<u8>) {
        self.unread.borrow_mut().push_front(line);
    }

    pub fn take_unread(&self) -> Option<Vec<u8>> {
        self.unread.borrow_mut().pop_front()
    }

    /// The terminal has shown `^C`. What was pasted after the interrupted code is not to run.
    pub fn note_interrupt(&self) {
        self.is_in_line.set(true);
        self.unread.borrow_mut().clear();
    }

    /// Goes to a new line if need be, so that the prompt is not drawn over any output.
    pub fn end_line(&self) {
        if self.is_in_line.take() {
            _ = if io::stdout().is_terminal() {
                writeln!(streams::output())
            } else {
                writeln!(streams::errors())
            };
        }
    }
}

/// A stream, and for one that goes to the terminal, whether its last line is unfinished.
struct Watched<W>(W, Option<Rc<Cell<bool>>>);

impl<W: Write> Write for Watched<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.0.write(bytes)?;
        if let (Some(is_in_line), Some(&last)) = (&self.1, bytes[..count].last()) {
            is_in_line.set(last != b'\n');
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Standard input a line at a time, so that a program takes no more than it asks for.
struct ProgramInput {
    console: Console,
    line: VecDeque<u8>,
}

impl Read for ProgramInput {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.line.is_empty() {
            self.line = self.next_line()?.into();
        }
        self.line.read(buffer)
    }
}

impl ProgramInput {
    /// Or as much of it as has arrived.
    fn next_line(&self) -> io::Result<Vec<u8>> {
        if let Some(line) = self.console.take_unread() {
            return Ok([&line[..], b"\n"].concat());
        }
        let mut input = streams::input();
        let arrived = input.fill_buf()?;
        let line = arrived.split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default().to_vec();
        input.consume(line.len());
        if line.ends_with(b"\n") {
            self.console.is_in_line.set(false);
        }
        Ok(line)
    }
}
