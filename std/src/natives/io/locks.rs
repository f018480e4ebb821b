//! Advisory locks on open files.

use std::cell::RefCell;
use std::fs::{File, TryLockError};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use dargon_system::locks::{try_lock, unlock};
use dargon_vm::Call;

use super::{Attempt, Stream, is_same_file};
use crate::natives::Failure;

/// The files that a VM has locked, each with whether its lock is shared. They are kept open here, since a variable
/// lets go of its file at its last use, which may well be the call that locks it.
#[derive(Default)]
pub struct Locks(RefCell<Vec<(Arc<File>, bool)>>);

impl Locks {
    /// A task's locks end with it, though its VM is kept for the next.
    pub fn release_all(&self) {
        self.0.take().iter().for_each(|(file, _)| drop(unlock(file)));
    }
}

impl Stream {
    /// False if another has the lock. What was read ahead without it is read again.
    pub fn try_lock(&self, call: &Call, is_shared: bool) -> Result<bool, Failure> {
        let (file, locks) = (self.file("lock")?, call.shared::<Locks>()?);
        match locks.0.borrow().iter().find(|(held, _)| Arc::ptr_eq(held, &file)) {
            Some(&(_, was_shared)) if was_shared == is_shared => return Ok(true),
            // The system would give up the one before it had the other.
            Some(_) => {
                return Err(self.refuse("lock", "it has the other kind of lock; unlock it first").into());
            }
            None => {}
        }
        self.settle(call)?;
        match try_lock(&file, is_shared) {
            Err(TryLockError::WouldBlock) => return Ok(false),
            Err(TryLockError::Error(error)) => {
                return Err(Attempt("lock", self.name()).failed(&error).into());
            }
            Ok(()) => locks.0.borrow_mut().push((file, is_shared)),
        }
        if let Some(input) = &self.input {
            // A pipe keeps what it has read.
            let _ = input.borrow_mut().put_back(call)?;
        }
        Ok(true)
    }

    /// The system's own wait could not be interrupted from another task.
    pub fn lock(&self, call: &Call, is_shared: bool) -> Result<(), Failure> {
        let (file, locks, mut nap) =
            (self.file("lock")?, call.shared::<Locks>()?, Duration::from_micros(100));
        let is_in_the_way =
            |(held, was_shared): &(Arc<File>, bool)| !(is_shared && *was_shared) && is_same_file(held, &file);
        while !self.try_lock(call, is_shared)? {
            if locks.0.borrow().iter().any(is_in_the_way) {
                let cause = "this program holds the lock itself, until `io.unlock` or `io.close`";
                return Err(self.refuse("lock", cause).into());
            }
            call.flush_output()?;
            call.check_interrupt()?;
            thread::sleep(nap);
            nap = (nap * 2).min(Duration::from_millis(20));
        }
        Ok(())
    }

    /// What was written under the lock is in the file before another can have it.
    pub fn unlock(&self, call: &Call) -> Result<(), Failure> {
        let (Ok(file), locks) = (self.file("unlock"), call.shared::<Locks>()?) else { return Ok(()) };
        let Some(index) = locks.0.borrow().iter().position(|(held, _)| Arc::ptr_eq(held, &file)) else {
            return Ok(());
        };
        let settled = self.settle(call);
        locks.0.borrow_mut().swap_remove(index);
        Attempt("unlock", self.name()).check(unlock(&file))?;
        settled
    }
}
