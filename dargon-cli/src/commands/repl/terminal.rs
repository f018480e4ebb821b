//! Lines from a person at a terminal, with editing and a history.

use std::cell::RefCell;
use std::io::{IsTerminal, stdout};
use std::path::PathBuf;
use std::rc::Rc;

use dargon_compiler::render::Style;
use dargon_project::Error;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{Behavior, ColorMode, CompletionType, Config, Editor};

use super::entries::{Line, Lines};
use super::helper::Helper;
use super::interpreter::Interpreter;
use crate::{report, stopping};

const HISTORY_LENGTH: usize = 5000;

pub struct Terminal {
    editor: Editor<Helper, FileHistory>,
    history_file: Option<PathBuf>,
}

impl Terminal {
    pub fn open(interpreter: &Rc<RefCell<Interpreter>>) -> Result<Self, Error> {
        let cannot = |why: &dyn std::fmt::Display| Error::new(format!("cannot use the terminal: {why}"));
        let mut editor = config().and_then(Editor::with_config).map_err(|error| cannot(&error))?;
        editor.set_helper(Some(Helper::new(interpreter.clone())));
        stopping::survive_ctrl_c();
        // A session is of use without a history, so no trouble with the file is reported.
        let history_file = dargon_project::home().map(|home| {
            _ = std::fs::create_dir_all(&home);
            home.join("history")
        });
        history_file.iter().for_each(|file| _ = editor.load_history(file));
        report::say(concat!("Dargon ", env!("CARGO_PKG_VERSION"), ". Enter :help for help; Ctrl-D leaves."));
        Ok(Self { editor, history_file })
    }
}

fn config() -> rustyline::Result<Config> {
    let is_coloured = report::style() == Style::Colored;
    let builder = Config::builder()
        .max_history_size(HISTORY_LENGTH)?
        .completion_type(CompletionType::List)
        .color_mode(if is_coloured { ColorMode::Enabled } else { ColorMode::Disabled })
        // Redirected output gets the results alone.
        .behavior(if stdout().is_terminal() { Behavior::Stdio } else { Behavior::PreferTerm });
    Ok(builder.build())
}

impl Lines for Terminal {
    fn read(&mut self, pending: &str) -> Line {
        self.editor.helper_mut().into_iter().for_each(|helper| pending.clone_into(&mut helper.pending));
        match self.editor.readline(if pending.is_empty() { ">> " } else { ".. " }) {
            Ok(text) => Line::Bytes(text.into_bytes()),
            Err(ReadlineError::Interrupted) => Line::Cancelled,
            Err(ReadlineError::Io(error)) if error.kind() == std::io::ErrorKind::InvalidData => {
                report::say("error: the terminal has sent something that is not UTF-8 text");
                Line::Cancelled
            }
            Err(_) => Line::End,
        }
    }

    /// The file gets it at once, in case the entry never ends.
    fn remember(&mut self, entry: &str) {
        if self.editor.add_history_entry(entry.trim_end()).is_ok_and(|is_new| is_new) {
            self.history_file.iter().for_each(|file| _ = self.editor.append_history(file));
        }
    }
}
