//! `dargon` alone: the interactive interpreter.
//!
//! ```text
//! terminal or pipe ─lines─▶ Entries ─entry─▶ Interpreter { Session, Vm }
//!                                   └─`:command`─▶ meta
//! ```

mod console;
mod entries;
mod files;
mod helper;
mod interpreter;
mod meta;
mod terminal;

use std::cell::RefCell;
use std::io::{IsTerminal, stdin};
use std::ops::ControlFlow;
use std::process::ExitCode;
use std::rc::Rc;

use dargon_compiler::syntax::with_deep_stack;
use dargon_project::{Error, Options};

use self::console::Console;
use self::entries::{Entries, Entry, Lines, Piped};
use self::interpreter::Interpreter;
use self::terminal::Terminal;
use super::Outcome;
use crate::{report, stopping};

/// `Break` ends the session, with an exit status.
type Next<T = ()> = ControlFlow<ExitCode, T>;

pub fn execute(options: &Options) -> Outcome {
    with_deep_stack(|| {
        let console = Console::new(stdin().is_terminal());
        let interpreter = Rc::new(RefCell::new(Interpreter::new(options, &console)));
        let lines: Box<dyn Lines> = match console.is_terminal {
            true => Box::new(Terminal::open(&interpreter)?),
            false => Box::new(Piped),
        };
        Ok(converse(Entries::new(lines, &console), &interpreter).break_value().unwrap_or(ExitCode::SUCCESS))
    })
}

/// The interpreter is shared with the line editor, which asks it for completions.
fn converse(entries: Entries, interpreter: &RefCell<Interpreter>) -> Next {
    interpreter.borrow_mut().open_project()?;
    for Entry { text, is_garbled } in entries {
        let interpreter = &mut *interpreter.borrow_mut();
        let line = interpreter.transcribe(&text);
        if is_garbled {
            refuse(&Error::new(format!("the entry at line {line} is not UTF-8 text")))?;
        } else if text.trim_start().starts_with(':') {
            meta::obey(&text, line, interpreter)?;
        } else if !text.trim().is_empty() {
            interpreter.enter(&text, line)?;
        }
        end_if_signalled()?;
    }
    Next::Continue(())
}

fn end_if_signalled() -> Next {
    stopping::cause().map_or(Next::Continue(()), |_| Next::Break(report::FAILED.into()))
}

fn refuse(error: &Error) -> Next {
    report::refusal(error);
    Next::Continue(())
}
