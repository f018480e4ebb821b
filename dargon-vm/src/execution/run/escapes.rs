//! The calls under way that an error from a callback can end.
//!
//! Such an error travels as the failure of an uncaught one, with a ticket. That is plain data, so it passes
//! through native functions, and from one VM to another, as any failure does. The unwinder stops at the call
//! that awaits the ticket; with no such call, the failure ends the program.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::base::stop::{Failure, Stop};

/// How many tickets a machine takes at a time from those that it shares with its twins.
const BATCH: u64 = 1 << 16;

/// The first ticket that no twin has taken.
pub type Tickets = Arc<AtomicU64>;

#[derive(Default)]
pub struct Escapes {
    /// The ticket of each call, the innermost last.
    awaited: RefCell<Vec<u64>>,
    /// What has ended the innermost call, from when the unwinder reaches that until its frame takes it.
    arrived: Cell<Option<Box<Failure>>>,
    next_ticket: Cell<u64>,
    next_batch: RefCell<Tickets>,
}

impl Escapes {
    /// Keeps the tickets of two machines apart, so that one can run a copy of the other's closure.
    pub fn share_tickets(&self, tickets: Tickets) {
        self.next_batch.replace(tickets);
    }

    pub fn tickets(&self) -> Tickets {
        self.next_batch.borrow().clone()
    }

    pub fn new_ticket(&self) -> u64 {
        if self.next_ticket.get().is_multiple_of(BATCH) {
            self.next_ticket.set(self.next_batch.borrow().fetch_add(BATCH, Ordering::Relaxed));
        }
        self.next_ticket.replace(self.next_ticket.get() + 1)
    }

    pub fn begin_call(&self, ticket: u64) {
        self.awaited.borrow_mut().push(ticket);
    }

    /// Gives the error that has ended the call, if one has.
    pub fn end_call(&self) -> Option<Box<Failure>> {
        self.awaited.borrow_mut().pop();
        self.arrived.take()
    }

    /// For a run that is suspended or resumed.
    pub(super) fn swap_awaited(&self, tickets: Vec<u64>) -> Vec<u64> {
        self.awaited.replace(tickets)
    }

    /// How many calls await a ticket. The innermost of them has this depth.
    pub(super) fn depth(&self) -> usize {
        self.awaited.borrow().len()
    }

    /// The depth of the call that a stop is to end, if it ends no more than a call.
    pub(super) fn destination(&self, stop: &Stop) -> Option<usize> {
        let Stop::Failed(failure) = stop else { return None };
        self.depth_of(failure.ticket.filter(|_| failure.later.is_empty())?)
    }

    pub(super) fn depth_of(&self, ticket: u64) -> Option<usize> {
        self.awaited.borrow().iter().rposition(|&awaited| awaited == ticket).map(|index| index + 1)
    }

    pub(super) fn arrive(&self, failure: Box<Failure>) {
        self.arrived.set(Some(failure));
    }
}
