//! The `sqlite` module. A [`Database`] is what a handle holds, and a [`Session`] is one native call's use of it.

mod cells;
mod cursor;
mod database;
mod errors;
mod math;
mod open;
mod params;
mod rows;
mod script;
mod spool;
mod statements;
mod transaction;
mod watch;

use std::rc::Rc;

use dargon_vm::{Call, Capability, Natives, Trap, Unsendable, ValueRef};

use self::cursor::Cursor;
use self::database::{Database, Opened, Session};
pub use self::open::limit_sqlite_memory;
use super::{Failure, Module, field_type, inner, misdeclared};

const IN_A_FILE: Unsendable = Unsendable {
    noun: "a database",
    advice: "give each task its own connection with `const database = tasks.local(fun() = sqlite.open(path));`, \
        and write `try const db = tasks.get(database);` in the handler or the task",
};
const IN_MEMORY: Unsendable = Unsendable {
    noun: "a database",
    advice: "no other connection can see one that is in memory, so keep it in a file, with \
        `const database = tasks.local(fun() = sqlite.open(\"data.db\"));`, and write \
        `try const db = tasks.get(database);` in the handler or the task",
};

pub fn register(natives: &mut Natives) {
    let opened = Rc::new(Opened::default());
    natives.share(opened.clone());
    natives.add_clean_up(move || opened.end_transactions());

    // Only `open` reaches files, and it checks the grant for its path.
    natives.declare_by_argument("sqlite.open", &[Capability::Files]);
    let mut sqlite = Module(natives, "sqlite", &[]);
    sqlite.add_fallible("open", |call, ty| {
        let path = call.arg(0)?;
        let database = Rc::new(open::open(call, path, call.arg(1)?, call.arg(2)?)?);
        call.shared::<Opened>()?.add(&database);
        let refusal = if path == open::IN_MEMORY { &IN_MEMORY } else { &IN_A_FILE };
        Ok(ty.record([
            field_type(ty, 0)?.text(path)?,
            field_type(ty, 1)?.named_handle(refusal, database, 0)?,
        ])?)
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
