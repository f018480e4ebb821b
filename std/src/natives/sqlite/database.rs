//! An open database, and what is under way in it.

use std::cell::{Cell, RefCell};
use std::ops::Deref;
use std::rc::{Rc, Weak};
use std::sync::Arc;

use dargon_vm::{Call, Thrown};
use rusqlite::Connection;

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
