//! The words for a program in which everyone is waiting.

use std::fmt::Write;

use super::MemberId;
use super::roster::State;
use crate::base::stop::{Location, Stop};

const MAX_NAMED: usize = 12;

#[derive(Clone, Copy)]
pub enum Awaited {
    Task(MemberId),
    /// A task whose last copy has gone.
    Abandoned(MemberId),
    AllTasks,
    /// It completes "waits …".
    Other(&'static str),
}

pub(super) fn describe(state: &State) -> String {
    let mut text = String::from("deadlock: every task is waiting for another");
    for (&id, member) in state.members.iter().take(MAX_NAMED) {
        let awaited = match member.awaits {
            Some(Awaited::Task(task)) => format!("for task {}", task.0),
            Some(Awaited::Abandoned(task)) => format!("for task {}, whose last copy has gone", task.0),
            Some(Awaited::Other(words)) => words.into(),
            Some(Awaited::AllTasks) | None => "for its tasks to end".into(),
        };
        let _ = write!(text, "\n  {} waits {awaited}", name(id, member.function.as_ref()));
    }
    if let Some(more @ 1..) = state.members.len().checked_sub(MAX_NAMED) {
        let _ = write!(text, "\n  and so do {more} more");
    }
    // A task that has failed before it could close its channel is the likeliest cause.
    if let Some((&id, (function, Stop::Failed(failure)))) = state.unobserved.first_key_value() {
        let _ = write!(text, "\n  {} has failed: {}", name(id, function.as_ref()), failure.message);
    }
    text
}

fn name(id: MemberId, function: Option<&Location>) -> String {
    match function {
        _ if id == MemberId::MAIN => "the main program".into(),
        Some(at) => format!("task {} ({at})", id.0),
        None => format!("task {}", id.0),
    }
}
