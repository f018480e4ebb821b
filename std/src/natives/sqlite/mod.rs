//! The `sqlite` module. A [`Database`] is what a handle holds, and a [`Session`] is one native call's use of it.

mod cells;
mod cursor;
mod database;
mod errors;
mod open;
mod params;
mod rows;
mod script;
mod spool;
mod statements;
mod transaction;
mod watch;

use std::rc::Rc;

use dargon_vm::{Call, Natives, Trap, ValueRef};

use self::cursor::Cursor;
use self::database::{Database, Session};
pub use self::open::limit_sqlite_memory;
use super::{Failure, Module, field_type, inner, misdeclared};

pub fn register(natives: &mut Natives) {
    // Only `open` reaches files, and it checks the grant for its path.
    let mut sqlite = Module(natives, "sqlite", &[]);
    sqlite.add_fallible("open", |call, ty| {
        let database = Rc::new(open::open(call, call.arg(0)?, call.arg(1)?, call.arg(2)?)?);
        Ok(ty.record([call.arg::<ValueRef>(0)?.to_value()?, field_type(ty, 1)?.handle(database)?])?)
    });
    sqlite.add("close", |call| {
        database(call)?.inspect(|database| database.close());
        call.give(())
    });
    sqlite.add("lastRowId", |call| call.give(database(call)?.map_or(0, |database| database.last_row_id())));

    sqlite.add_fallible("execute", |call, ty| {
        Ok(ty.make(session(call, |session| session.execute(call.arg(1)?, call.arg(2)?))?)?)
    });
    sqlite.add_fallible("executeEach", |call, ty| {
        Ok(ty.make(session(call, |session| session.execute_each(call.arg(1)?, call.arg(2)?))?)?)
    });
    sqlite.add_fallible("query", |call, ty| {
        let mut rows = ty.array(0)?;
        session(call, |it| it.query(call.arg(1)?, call.arg(2)?, inner(ty), |row| Ok(rows.push(row)?)))?;
        Ok(rows)
    });
    sqlite.add_fallible("queryOne", |call, ty| {
        let mut only = None;
        let keep =
            |row| only.replace(row).map_or(Ok(()), |_| Err(errors::mismatch("there is more than one row")));
        session(call, |session| session.query(call.arg(1)?, call.arg(2)?, inner(ty), keep))?;
        Ok(ty.make(only)?)
    });
    sqlite.add_fallible("openCursor", |call, ty| {
        Ok(ty.handle(session(call, |session| Cursor::open(session, call.arg(1)?, call.arg(2)?))?)?)
    });
    sqlite.add_fallible("nextRow", |call, ty| {
        let cursor = call.arg::<ValueRef>(0)?.resource::<Cursor>().ok_or_else(misdeclared)?;
        Ok(ty.make(cursor.next(call, inner(ty))?)?)
    });
    sqlite.0.add_calling_back(crate::PACKAGE, "sqlite.transaction", &[], transaction::around_callback);
}

/// That of the first argument, unless it was never opened.
fn database(call: &Call) -> Result<Option<Rc<Database>>, Trap> {
    Ok(call.arg::<ValueRef>(0)?.fields().nth(1).and_then(|(_, handle)| handle.resource()))
}

fn session<'vm, T>(
    call: &Call<'vm>,
    act: impl FnOnce(&Session<'_, 'vm>) -> Result<T, Failure>,
) -> Result<T, Failure> {
    database(call)?.ok_or_else(errors::closed)?.session(call, act)
}
