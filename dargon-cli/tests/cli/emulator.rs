//! A command in a pseudo-terminal, seen through a terminal emulator.

use std::io::{Read, Write};
use std::num::NonZero;
use std::process::Child;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use pty_process::blocking::{Command, Pty};

use crate::sandbox::{Sandbox, search_path};

pub const CTRL_C: &str = "\x03";

/// Rows and columns.
const SIDE: NonZero<u16> = NonZero::new(100).unwrap();
/// Only so that a test fails rather than hangs.
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Terminal {
    pub child: Child,
    keyboard: Arc<Pty>,
    output: Receiver<Vec<u8>>,
    pub emulator: vt100::Parser,
}

impl Terminal {
    pub fn start(sandbox: &Sandbox, line: &[&str], variables: &[(&str, &str)]) -> Self {
        let (pty, other_end) = pty_process::blocking::open().unwrap();
        pty.resize(pty_process::Size::new(SIDE.get(), SIDE.get())).unwrap();
        // Tests that run in the background ignore Ctrl-C, and `dargon` would go on doing so.
        let command = Command::new("/usr/bin/env").arg("--default-signal=INT").args(line);
        let command = command.current_dir(sandbox.path("")).env_clear().env("TERM", "xterm");
        let command = command.env("PATH", search_path());
        let command = command.env("DARGON_HOME", sandbox.path("home")).envs(variables.iter().copied());
        let child = command.spawn(other_end).unwrap();
        let (keyboard, (sender, output)) = (Arc::new(pty), channel());
        let screen = keyboard.clone();
        std::thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(count @ 1..) = (&*screen).read(&mut buffer) {
                _ = sender.send(buffer[..count].to_vec());
            }
        });
        Self { child, keyboard, output, emulator: vt100::Parser::new(SIDE, SIDE, 0) }
    }

    pub fn types(&mut self, keys: &str) -> &mut Self {
        (&*self.keyboard).write_all(keys.as_bytes()).unwrap();
        self
    }

    pub fn screen(&self) -> String {
        let text = self.emulator.screen().contents();
        Vec::from_iter(text.trim_end().lines().map(str::trim_end)).join("\n")
    }

    /// Waits until the screen ends with this text.
    #[track_caller]
    pub fn shows(&mut self, text: &str) -> &mut Self {
        while !self.screen().ends_with(text) {
            match self.output.recv_timeout(PATIENCE) {
                Ok(bytes) => self.emulator.process(&bytes),
                Err(_) => panic!("expected the screen to end with:\n{text}\n\nbut it is:\n{}", self.screen()),
            }
        }
        self
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
