//! Transactions: the library's own, and keeping track of those that a program begins in SQL.

use dargon_vm::{Call, Trap, Value};

use super::database::Session;
use super::errors;
use super::script::Kind;
use crate::natives::Failure;

/// One of the library's transactions that has begun.
#[derive(Clone, Copy)]
struct Scope {
    /// How many others are around it.
    depth: u32,
    is_savepoint: bool,
}

/// `sqlite.transaction`. The callback runs outside any session, since it may close the database.
pub fn around_callback<'vm>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    let run = || -> Result<Value<'vm>, Failure> {
        let (database, work) = (super::database(call)?.ok_or_else(errors::closed)?, call.arg(1)?);
        let scope = database.session(call, |session| session.begin())?;
        let outcome = call.invoke(work, &[]).map_err(Trap::from);
        let has_succeeded = outcome.as_ref().is_ok_and(|result| !result.as_ref().is_failure());
        let ended = database.session(call, |session| match has_succeeded {
            true => session.commit(scope),
            false => {
                session.abandon(scope);
                Ok(())
            }
        });
        match ended {
            Err(Failure::Thrown(_)) if !has_succeeded => Ok(outcome?),
            ended => Ok(ended.and(outcome.map_err(Failure::Trap))?),
        }
    };
    match run() {
        Ok(result) => Ok(result),
        Err(Failure::Thrown(thrown)) => call.check_interrupt().and_then(|()| call.give(Err::<(), _>(thrown))),
        Err(Failure::Trap(trap)) => Err(trap),
    }
}

impl Session<'_, '_> {
    pub fn atomically<T>(&self, work: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
        let scope = self.begin()?;
        let result = work().inspect_err(|_| self.abandon(scope))?;
        self.commit(scope).map(|()| result)
    }

    /// It takes the lock for writing at once. Two that began by reading could each wait for the other.
    fn begin(&self) -> Result<Scope, Failure> {
        self.check_transaction(Kind::Other)?;
        self.spool_cursors()?;
        let scope = Scope { depth: self.database.depth.get(), is_savepoint: !self.link.is_autocommit() };
        self.check(match scope.is_savepoint {
            true => self.control(&format!("savepoint dargon_{}", scope.depth)),
            false => self.control("begin immediate"),
        })?;
        self.database.depth.set(scope.depth + 1);
        self.database.expects_transaction.set(true);
        Ok(scope)
    }

    fn commit(&self, scope: Scope) -> Result<(), Failure> {
        let committed = self.check_transaction(Kind::Other).and_then(|()| {
            self.check(match scope.is_savepoint {
                true => self.control(&format!("release dargon_{}", scope.depth)),
                false => self.control("commit"),
            })
        });
        // A commit that has failed, as for a deferred constraint, leaves the transaction open.
        committed.inspect_err(|_| self.abandon(scope))?;
        self.leave(scope);
        Ok(())
    }

    fn abandon(&self, scope: Scope) {
        self.database.end_cursors(&errors::cursor_rolled_back());
        let undo = |verb| self.control(&format!("{verb} dargon_{}", scope.depth));
        let undo_savepoint = || undo("rollback to").and_then(|()| undo("release")).is_ok();
        if !(scope.is_savepoint && self.database.watch.suspended(undo_savepoint)) {
            self.database.roll_back();
        }
        self.leave(scope);
    }

    fn leave(&self, scope: Scope) {
        self.database.depth.set(scope.depth);
        self.database.expects_transaction.set(scope.is_savepoint);
    }

    fn control(&self, sql: &str) -> rusqlite::Result<()> {
        self.link.prepare_cached(sql)?.raw_execute().map(drop)
    }

    /// Whether SQLite has rolled back a transaction that the program takes to be open.
    fn has_lost_transaction(&self) -> bool {
        self.database.expects_transaction.get() && self.link.is_autocommit()
    }

    /// Whether a statement of this kind may run now.
    #[inline]
    pub fn check_transaction(&self, kind: Kind) -> Result<(), Failure> {
        match kind {
            Kind::Commit | Kind::Rollback if self.database.depth.get() > 0 => Err(errors::invalid(
                "SQL cannot end the transaction of `sqlite.transaction`; return or throw",
            )),
            _ if self.has_lost_transaction() => Err(errors::rolled_back().into()),
            Kind::ForeignKeys if !self.link.is_autocommit() => {
                Err(errors::invalid("`pragma foreign_keys` has no effect in a transaction; set it before"))
            }
            _ => Ok(()),
        }
    }

    /// A program's own `rollback` or `commit` of a lost transaction ends it without SQLite; the second fails.
    #[inline]
    pub fn ends_lost_transaction(&self, kind: Kind) -> Result<bool, Failure> {
        let ends = matches!(kind, Kind::Commit | Kind::Rollback) && self.database.depth.get() == 0;
        if !(ends && self.has_lost_transaction()) {
            return Ok(false);
        }
        self.database.expects_transaction.set(false);
        if kind == Kind::Commit { Err(errors::rolled_back().into()) } else { Ok(true) }
    }

    /// After a program's own statement that begins or ends a transaction or a savepoint.
    pub fn note_control(&self) {
        self.database.expects_transaction.set(!self.link.is_autocommit() || self.database.depth.get() > 0);
    }
}
