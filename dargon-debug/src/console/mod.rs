//! The debugger in a terminal: it reads a command whenever the program is stopped.

mod commands;
mod show;

use std::io::Write;
use std::sync::mpsc::{self, Receiver};

use crate::control::{Event, MAIN, Reason, ThreadId, thread_name};
use crate::{Debugger, Program};

pub struct Console<W> {
    debugger: Debugger,
    events: Receiver<Event>,
    output: W,
    /// What `print` and the like look at.
    thread: ThreadId,
    frame: usize,
}

/// What follows a command.
enum Next {
    Prompt,
    Wait,
    Quit,
}

impl<W: Write> Console<W> {
    /// The program will stop before its first statement.
    pub fn new(program: Program, output: W) -> Self {
        let (sender, events) = mpsc::channel();
        let debugger = Debugger::new(program, move |event| {
            if matches!(event, Event::Stopped(..) | Event::Exited(_)) {
                let _ = sender.send(event);
            }
        });
        debugger.stop_at_entry();
        Self { debugger, events, output, thread: MAIN, frame: 0 }
    }

    pub fn debugger(&self) -> Debugger {
        self.debugger.clone()
    }

    /// Returns when the program has ended. So does the end of the commands end it.
    pub fn serve(mut self, mut next_command: impl FnMut() -> Option<String>) {
        while let Ok(event) = self.events.recv() {
            match event {
                Event::Stopped(thread, reason) => self.announce(thread, reason),
                Event::Exited(0) => return self.say("The program has ended."),
                Event::Exited(status) => {
                    return self.say(&format!("The program has ended with status {status}."));
                }
                Event::ThreadStarted(_) | Event::ThreadEnded(_) => continue,
            }
            loop {
                match next_command().map_or(Ok(Next::Quit), |line| self.obey(line.trim())) {
                    Ok(Next::Prompt) => {}
                    Ok(Next::Wait) => break,
                    Ok(Next::Quit) => return self.debugger.quit(),
                    Err(message) => self.say(&format!("error: {message}")),
                }
            }
        }
    }

    fn announce(&mut self, thread: ThreadId, reason: Reason) {
        let headline = match reason {
            Reason::Entry => Some("Paused at the start".into()),
            Reason::Breakpoint(id) => Some(format!("Breakpoint {id}")),
            Reason::BadCondition(id, message) => {
                Some(format!("The condition of breakpoint {id} has failed: {message}"))
            }
            Reason::Step => None,
            Reason::Returned(result) => result.map(|result| format!("Returned {result}")),
            Reason::Pause => Some("Paused".into()),
            Reason::Failure(message) => Some(format!("Stopped by a failure: {message}")),
        };
        headline.into_iter().for_each(|headline| self.say(&headline));
        if std::mem::replace(&mut self.thread, thread) != thread {
            self.say(&format!("Now in {}", thread_name(thread)));
        }
        if let Err(message) = self.select_own_frame() {
            self.say(&format!("error: {message}"));
        }
    }

    /// The text may come from the program's data, so a terminal gets none of its control characters.
    fn say(&mut self, text: &str) {
        let text = text.replace(|it: char| it.is_control() && !matches!(it, '\n' | '\t'), "\u{FFFD}");
        let _ = self.output.write_all((text + "\n").as_bytes());
    }
}
