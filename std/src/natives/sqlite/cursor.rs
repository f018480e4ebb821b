//! The rows of `sqlite.eachRow`.
//!
//! They come straight from SQLite until the connection is about to change something. SQLite does not say which
//! changes a running query sees, so the remaining rows are then put in a [`Spool`].

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use dargon_vm::{Call, Thrown, Type, Value, ValueRef};
use rusqlite::{CachedStatement, Rows};
use self_cell::{MutBorrow, self_cell};

use super::database::{Database, Link, Session};
use super::rows::{self, Layout};
use super::script::Kind;
use super::spool::{Spool, SpoolWriter};
use super::{errors, params, statements};
use crate::natives::Failure;

self_cell! {
    struct OwnedStatement {
        owner: Rc<Link>,
        #[covariant]
        dependent: CachedStatement,
    }
}

self_cell! {
    struct OwnedRows {
        owner: MutBorrow<OwnedStatement>,
        #[covariant]
        dependent: Rows,
    }
}

pub struct Cursor {
    state: RefCell<State>,
    /// Those of the columns. The first step may change them, if the schema has changed.
    names: RefCell<Vec<String>>,
    layout: OnceCell<Layout>,
    database: Rc<Database>,
}

enum State {
    Live(OwnedRows),
    /// With the error that came after its last row.
    Spooled(Spool, Option<Thrown>),
    Failed(Thrown),
    Done,
}

impl Cursor {
    pub fn open(session: &Session, sql: &str, params: ValueRef) -> Result<Rc<Self>, Failure> {
        let piece = statements::only_piece(sql)?;
        let statement = OwnedStatement::try_new(session.link.clone(), |link| {
            let mut statement = session.prepare(link, piece)?;
            params::bind(&mut statement, params).map(|()| statement)
        })?;
        let (names, only_reads) =
            (rows::names(statement.borrow_dependent()), statement.borrow_dependent().readonly());
        let rows = OwnedRows::new(MutBorrow::new(statement), |statement| {
            statement.borrow_mut().with_dependent_mut(|_, statement| statement.raw_query())
        });
        let cursor = Rc::new(Self {
            state: State::Live(rows).into(),
            names: names.into(),
            layout: OnceCell::new(),
            database: session.database.clone(),
        });
        // A change is made now and whole, however many of its rows are looked at.
        let run_whole = || match (cursor.spool(session.call)?, &*cursor.state.borrow()) {
            ((), State::Spooled(_, Some(thrown))) => Err(thrown.clone().into()),
            _ => Ok(()),
        };
        match piece.kind {
            _ if only_reads => session.database.add_cursor(&cursor),
            Kind::Change => session.atomically(run_whole)?,
            _ => run_whole()?,
        }
        Ok(cursor)
    }

    /// After an error it gives that error again, so that the rows are not taken to have ended.
    pub fn next<'vm>(&self, call: &Call<'vm>, ty: Type<'vm>) -> Result<Option<Value<'vm>>, Failure> {
        let mut state = self.state.borrow_mut();
        let outcome = self.database.watch.metered(call, || self.advance(&mut state, ty));
        let outcome = outcome.unwrap_or_else(|trap| Err(trap.into()));
        match &outcome {
            Ok(Some(_)) => {}
            Ok(None) => *state = State::Done,
            Err(failure) => *state = State::Failed(lasting(failure)),
        }
        outcome
    }

    fn advance<'vm>(&self, state: &mut State, ty: Type<'vm>) -> Result<Option<Value<'vm>>, Failure> {
        let value = match state {
            State::Live(rows) => rows.with_dependent_mut(|_, rows| {
                let row = rows.next().map_err(|error| errors::of_running(ty.budget(), &error))?;
                let Some(row) = row else { return Ok(None) };
                if self.layout.get().is_none() {
                    self.names.replace(rows::names(row.as_ref()));
                }
                self.layout(ty)?.read(ty, |column| rows::cell(row, column, ty.budget())).map(Some)
            })?,
            State::Spooled(spool, failure) => match (spool.next()?, failure) {
                (Some(cells), _) => Some(self.layout(ty)?.read(ty, |column| Ok(cells[column]))?),
                (None, Some(thrown)) => return Err(thrown.clone().into()),
                (None, None) => None,
            },
            State::Failed(thrown) => return Err(thrown.clone().into()),
            State::Done => return Ok(None),
        };
        // A type that does not suit the columns is an error even if there are no rows.
        if value.is_none() && !self.names.borrow().is_empty() {
            self.layout(ty)?;
        }
        Ok(value)
    }

    fn layout(&self, ty: Type) -> Result<&Layout, Failure> {
        if let Some(layout) = self.layout.get() {
            return Ok(layout);
        }
        let layout = Layout::new(ty, self.names.take())?;
        Ok(self.layout.get_or_init(|| layout))
    }

    /// Reads all the remaining rows, from a call whose first argument is the database.
    pub fn spool(&self, call: &Call) -> Result<(), Failure> {
        let mut state = self.state.borrow_mut();
        let State::Live(rows) = &mut *state else { return Ok(()) };
        let spooled = rows.with_dependent_mut(|_, rows| {
            let mut writer = SpoolWriter::new(call);
            let failure = loop {
                match rows.next().map_err(|error| errors::of_running(call.budget(), &error)) {
                    Ok(Some(row)) => {
                        if writer.is_empty() && self.layout.get().is_none() {
                            self.names.replace(rows::names(row.as_ref()));
                        }
                        writer.add(row)?;
                    }
                    Ok(None) => break None,
                    Err(Failure::Thrown(thrown)) => break Some(thrown),
                    Err(trap) => return Err(trap),
                }
            };
            call.check_interrupt()?;
            Ok(State::Spooled(writer.finish()?, failure))
        });
        *state = spooled.inspect_err(|failure| *state = State::Failed(lasting(failure)))?;
        Ok(())
    }

    pub fn cut_short(&self, cause: &Thrown) {
        let mut state = self.state.borrow_mut();
        if let State::Live(_) = *state {
            *state = State::Failed(cause.clone());
        }
    }
}

/// What later calls give, as deferred code may make them after a fault.
fn lasting(failure: &Failure) -> Thrown {
    match failure {
        Failure::Thrown(thrown) => thrown.clone(),
        Failure::Trap(_) => Thrown::new("sqlite.other", "a fault has cut these rows short"),
    }
}
