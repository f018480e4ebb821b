//! The standard streams, which the prompt shares with the code that runs at it.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::io::{self, BufRead, ErrorKind, IsTerminal, Read, Write};
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use dargon_vm::{Grants, Interrupter, Streams, Vm};

use crate::execute;

#[derive(Clone, Default)]
pub struct Console {
    pub is_terminal: bool,
    /// Lines that have been read, and belong to whoever reads next.
    unread: Rc<RefCell<VecDeque<Vec<u8>>>>,
    /// The terminal's cursor stands after output that has no line break yet.
    is_in_line: Rc<Cell<bool>>,
    /// That of the newest VM.
    interrupter: Arc<Mutex<Option<Interrupter>>>,
}

impl Console {
    pub fn new(is_terminal: bool) -> Self {
        Self { is_terminal, ..Self::default() }
    }

    pub fn new_vm(&self) -> Vm {
        let watched = |shows: bool| (self.is_terminal && shows).then(|| self.is_in_line.clone());
        let output = Watched(io::stdout(), watched(io::stdout().is_terminal()));
        let error = Watched(io::stderr(), watched(io::stderr().is_terminal()));
        let streams = Streams::new(output, error).flushing_each_line(io::stdout().is_terminal());
        let input = ProgramInput { console: self.clone(), line: VecDeque::new() };
        let mut vm = execute::vm_with(dargon_std::natives_reading(Vec::new(), input), streams);
        vm.set_grants(Grants::system());
        if let Ok(mut interrupter) = self.interrupter.lock() {
            *interrupter = Some(vm.interrupter());
        }
        vm
    }

    /// From now on, Ctrl-C stops the running code rather than the process.
    pub fn catch_interrupts(&self) -> Result<(), ctrlc::Error> {
        let interrupter = self.interrupter.clone();
        ctrlc::set_handler(move || {
            interrupter.lock().iter().flat_map(|it| it.iter()).for_each(Interrupter::interrupt)
        })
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
            _ = if io::stdout().is_terminal() { writeln!(io::stdout()) } else { writeln!(io::stderr()) };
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
    fn next_line(&self) -> io::Result<Vec<u8>> {
        /// A longer line comes in pieces.
        const PIECE: u64 = 1 << 16;
        if let Some(line) = self.console.take_unread() {
            return Ok([&line[..], b"\n"].concat());
        }
        if self.console.is_terminal && !crate::stopping::has_input_soon() {
            // The reader takes this as its chance to see whether Ctrl-C was pressed.
            return Err(ErrorKind::Interrupted.into());
        }
        let mut line = Vec::new();
        io::stdin().lock().take(PIECE).read_until(b'\n', &mut line)?;
        if line.ends_with(b"\n") {
            self.console.is_in_line.set(false);
        }
        Ok(line)
    }
}
