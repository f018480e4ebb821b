//! Some children and their descendants.
//!
//! A process group would hold them together, but its members could not ask for a password at the
//! terminal, and Ctrl-C would not reach them. So they are looked up in the system's table.

use std::thread;
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::processes::Family;
use super::table::{self, Status};
use crate::NAP;

pub struct Tree {
    families: Vec<Family>,
    members: Vec<Member>,
}

#[derive(Clone, Copy, PartialEq)]
struct Member {
    id: u32,
    /// `None` for a child that is not in the table.
    started: Option<u64>,
}

impl Tree {
    pub fn of(families: Vec<Family>) -> Self {
        let member = |&id: &u32| Member { id, started: table::status(id).map(|status| status.started) };
        let members = families.iter().flat_map(|family| &family.children).map(member).collect();
        let mut tree = Self { families, members };
        tree.refresh();
        tree
    }

    /// Gives whether any was left to send it to.
    pub fn send(&mut self, signal: Signal) -> bool {
        self.refresh();
        let send = |member: &&Member| kill(Pid::from_raw(member.id as i32), signal).is_ok();
        self.members.iter().filter(send).count() > 0
    }

    /// Until they have all ended, or for this long.
    pub fn wait(&self, most: Duration) {
        let start = Instant::now();
        while start.elapsed() < most && self.members.iter().any(Member::is_running) {
            thread::sleep((start.elapsed() / 2).min(NAP));
        }
    }

    /// Drops those that have ended, and adds those that have been started. One whose parent has
    /// ended stays a member.
    fn refresh(&mut self) {
        self.members.retain(Member::is_running);
        let mut others = table::all();
        others.retain(|status| !status.has_ended && !self.members.contains(&status.into()));
        if let Some(own) = table::status(std::process::id()) {
            let is_orphan = |status: &mut Status| self.families.iter().any(|it| it.has_orphan(status, &own));
            self.members.extend(others.extract_if(.., is_orphan).map(|status| Member::from(&status)));
        }
        let mut next = 0;
        while let Some(&parent) = self.members.get(next) {
            let children = others.extract_if(.., |status| status.parent == parent.id);
            self.members.extend(children.map(|status| Member::from(&status)));
            next += 1;
        }
    }
}

impl From<&Status> for Member {
    fn from(status: &Status) -> Self {
        Self { id: status.id, started: Some(status.started) }
    }
}

impl Member {
    fn is_running(&self) -> bool {
        match self.started {
            Some(_) => table::status(self.id).is_some_and(|now| Self::from(&now) == *self && !now.has_ended),
            None => !super::raw::has_child_ended(self.id),
        }
    }
}
