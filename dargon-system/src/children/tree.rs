//! Some children and their descendants.
//!
//! A process group would hold them together, but its members could not ask for a password at the
//! terminal, and Ctrl-C would not reach them. So they are looked up in `/proc`. A system without it
//! shows only the children themselves.

use std::time::{Duration, Instant};
use std::{fs, thread};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::NAP;

pub struct Tree(Vec<Member>);

#[derive(Clone, Copy, PartialEq)]
struct Member {
    id: u32,
    /// It tells the process from a later one with the same id.
    started: Option<u64>,
}

struct Status {
    member: Member,
    parent: u32,
    has_ended: bool,
}

impl Tree {
    pub fn below(children: &[u32]) -> Self {
        let member = |&id: &u32| status(id).map_or(Member { id, started: None }, |status| status.member);
        let mut tree = Self(children.iter().map(member).collect());
        tree.refresh();
        tree
    }

    pub fn send(&mut self, signal: Signal) {
        self.refresh();
        for member in &self.0 {
            let _ = kill(Pid::from_raw(member.id as i32), signal);
        }
    }

    /// Until they have all ended, or for this long.
    pub fn wait(&self, most: Duration) {
        let start = Instant::now();
        while start.elapsed() < most && self.0.iter().any(Member::is_running) {
            thread::sleep(NAP);
        }
    }

    /// Drops those that have ended, and adds those that have been started. One whose parent has
    /// ended stays a member.
    fn refresh(&mut self) {
        self.0.retain(Member::is_running);
        if self.0.is_empty() {
            return;
        }
        let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
        let all = Vec::from_iter(entries.filter_map(|it| status(it.file_name().to_str()?.parse().ok()?)));
        let mut next = 0;
        while let Some(&parent) = self.0.get(next) {
            for child in all.iter().filter(|status| status.parent == parent.id) {
                if !self.0.contains(&child.member) {
                    self.0.push(child.member);
                }
            }
            next += 1;
        }
    }
}

impl Member {
    fn is_running(&self) -> bool {
        match self.started {
            Some(_) => status(self.id).is_some_and(|now| now.member == *self && !now.has_ended),
            None => !crate::raw::has_child_ended(self.id),
        }
    }
}

/// As proc_pid_stat(5) lays it out.
fn status(id: u32) -> Option<Status> {
    let line = fs::read(format!("/proc/{id}/stat")).ok()?;
    // The name before it may hold anything, brackets too.
    let after_name = &line[line.iter().rposition(|&byte| byte == b')')? + 1..];
    let fields = Vec::from_iter(str::from_utf8(after_name).ok()?.split_whitespace());
    Some(Status {
        member: Member { id, started: Some(fields.get(19)?.parse().ok()?) },
        parent: fields.get(1)?.parse().ok()?,
        has_ended: matches!(fields[0], "Z" | "X"),
    })
}
