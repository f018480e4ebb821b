//! An open database, and what is under way in it.

use std::cell::{Cell, RefCell};
use std::ops::Deref;
use std::rc::{Rc, Weak};
use std::sync::Arc;

use dargon_vm::{Call, Thrown, Trap};
use rusqlite::{Connection, TransactionState};

use super::cursor::Cursor;
use super::errors;
use super::watch::Watch;
use crate::natives::Failure;
use crate::natives::access::Pinned;

/// A connection, with what keeps its path valid.
pub struct Link {
    connection: Connection,
    _pinned: Option<Pinned>,
}

impl Link {
    pub fn new(connection: Connection, pinned: Option<Pinned>) -> Self {
        Self { connection, _pinned: pinned }
    }
}

impl Deref for Link {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.connection
    }
}

pub struct Database {
    /// `None` once it is closed.
    link: RefCell<Option<Rc<Link>>>,
    pub watch: Arc<Watch>,
    /// How many of the library's own transactions are under way.
    pub depth: Cell<u32>,
    /// Whether the program takes a transaction to be open. After some errors, SQLite has ended it.
    pub expects_transaction: Cell<bool>,
    /// The cursors that may still be reading from SQLite.
    cursors: RefCell<Vec<Weak<Cursor>>>,
}

/// One native call's use of an open database.
pub struct Session<'s, 'vm> {
    pub call: &'s Call<'vm>,
    pub database: &'s Rc<Database>,
    pub link: Rc<Link>,
}

/// The databases that one VM has opened.
#[derive(Default)]
pub struct Opened(RefCell<Vec<Weak<Database>>>);

impl Opened {
    pub fn add(&self, database: &Rc<Database>) {
        let mut all = self.0.borrow_mut();
        all.retain(|database| database.strong_count() > 0);
        all.push(Rc::downgrade(database));
    }

    /// A worker keeps its connections, so a `begin` that one call has left open would swallow the changes of the next.
    pub fn end_transactions(&self) -> Result<(), Trap> {
        let mut outcome = Ok(());
        for database in self.0.borrow().iter().filter_map(Weak::upgrade) {
            if database.is_writing() {
                outcome = Err(Trap::fault(
                    "a task or a handler has returned between a `begin` and its `commit`, so those changes are \
                    undone; `sqlite.transaction` ends a transaction on every path",
                ));
            }
            database.roll_back();
        }
        outcome
    }
}

impl Database {
    pub fn new(link: Link, watch: Arc<Watch>) -> Self {
        let (depth, expects_transaction, cursors) = Default::default();
        Self { link: Some(Rc::new(link)).into(), watch, depth, expects_transaction, cursors }
    }

    pub fn last_row_id(&self) -> i64 {
        self.link.borrow().as_ref().map_or(0, |link| link.last_insert_rowid())
    }

    pub fn close(&self) {
        self.end_cursors(&errors::closed());
        self.link.take();
    }

    /// Whether a transaction is open that has done more than read.
    fn is_writing(&self) -> bool {
        let link = self.link.borrow();
        let open = link.as_ref().filter(|link| !link.is_autocommit());
        open.is_some_and(|link| link.transaction_state(None::<&str>) == Ok(TransactionState::Write))
    }

    /// Undoes the whole transaction, if there is one. Closing does so where nothing else can.
    pub fn roll_back(&self) {
        let open = self.link.borrow().clone().filter(|link| !link.is_autocommit());
        if let Some(link) = open {
            self.end_cursors(&errors::cursor_rolled_back());
            let _ = self.watch.suspended(|| link.execute_batch("rollback"));
            if !link.is_autocommit() {
                self.close();
            }
        }
        self.expects_transaction.set(false);
    }

    #[inline]
    pub fn session<'vm, T>(
        self: &Rc<Self>,
        call: &Call<'vm>,
        act: impl FnOnce(&Session<'_, 'vm>) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let link = self.link.borrow().clone().ok_or_else(errors::closed)?;
        self.watch.metered(call, || act(&Session { call, database: self, link }))?
    }

    pub fn add_cursor(&self, cursor: &Rc<Cursor>) {
        let mut cursors = self.cursors.borrow_mut();
        if cursors.len() == cursors.capacity() {
            cursors.retain(|cursor| cursor.strong_count() > 0);
        }
        cursors.push(Rc::downgrade(cursor));
    }

    /// Those that are still reading will give this error.
    pub fn end_cursors(&self, cause: &Thrown) {
        self.cursors.take().iter().filter_map(Weak::upgrade).for_each(|cursor| cursor.cut_short(cause));
    }
}

impl Session<'_, '_> {
    #[inline]
    pub fn check<T>(&self, result: rusqlite::Result<T>) -> Result<T, Failure> {
        result.map_err(|error| errors::of_running(self.call.budget(), &error))
    }

    /// Has each cursor read its remaining rows, before a change could show in them. That also frees their locks,
    /// with which two writers could each wait for the other.
    #[inline]
    pub fn spool_cursors(&self) -> Result<(), Failure> {
        let next = || self.database.cursors.borrow_mut().pop();
        while let Some(cursor) = next() {
            cursor.upgrade().map(|cursor| cursor.spool(self.call)).transpose()?;
        }
        Ok(())
    }
}
