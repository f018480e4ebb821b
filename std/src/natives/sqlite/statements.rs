//! Running statements and scripts.

use std::time::Instant;

use dargon_vm::{Type, Value, ValueRef};
use rusqlite::{CachedStatement, ErrorCode, Statement};

use super::database::Session;
use super::rows::{self, Layout};
use super::script::{self, Kind, Piece};
use super::{errors, params};
use crate::natives::Failure;

impl<'vm> Session<'_, 'vm> {
    /// Gives the number of changed rows.
    pub fn execute(&self, sql: &str, params: ValueRef) -> Result<u64, Failure> {
        let mut pieces = pieces(sql)?;
        let was_in_transaction = self.database.expects_transaction.get();
        match (pieces.next(), pieces.next()) {
            (Some(only), None) => self.run(only, |statement| params::bind(statement, params)),
            // A script may fail after a `begin` of its own.
            _ => self.run_script(sql, params).inspect_err(|_| {
                if !was_in_transaction {
                    self.database.roll_back();
                }
            }),
        }
    }

    pub fn execute_each(&self, sql: &str, rows: ValueRef) -> Result<u64, Failure> {
        let mut pieces = pieces(sql)?;
        let (first, is_script) = (pieces.next().ok_or_else(no_statement)?, pieces.next().is_some());
        self.atomically(|| {
            if is_script || first.kind != Kind::Change {
                return self.each(rows, |params| self.execute(sql, params));
            }
            let mut statement = self.prepare(&self.link, first)?;
            self.each(rows, |params| {
                params::bind(&mut statement, params)?;
                self.check(finish(&mut statement))?;
                Ok(self.changes(first, &statement))
            })
        })
    }

    /// Adds up the changes.
    fn each(
        &self,
        rows: ValueRef,
        mut run: impl FnMut(ValueRef) -> Result<u64, Failure>,
    ) -> Result<u64, Failure> {
        rows.elements().try_fold(0, |changes, params| {
            self.call.budget().work(1)?;
            Ok(changes + run(params)?)
        })
    }

    /// After any other kind of statement, SQLite still has the count of the last change.
    fn changes(&self, piece: Piece, statement: &Statement) -> u64 {
        if piece.kind == Kind::Change && !statement.readonly() { self.link.changes() } else { 0 }
    }

    /// The settings at its start and its end run by themselves, and all between them in one transaction.
    fn run_script(&self, sql: &str, params: ValueRef) -> Result<u64, Failure> {
        params::check_for_script(params)?;
        let run = |pieces: &mut dyn Iterator<Item = Piece>| -> Result<u64, Failure> {
            let mut changes = 0;
            for piece in pieces {
                self.call.budget().work_on_text(piece.sql.len())?;
                changes += self.run(piece, |statement| params::bind_in_script(statement, params))?;
            }
            Ok(changes)
        };
        let (mut pieces, mut body, mut has_own_transaction) = (script::pieces(sql), None, false);
        for (index, piece) in pieces.clone().enumerate().filter(|(_, piece)| !piece.kind.is_setting()) {
            body = Some((body.map_or(index, |(first, _)| first), index));
            has_own_transaction |= matches!(piece.kind, Kind::Begin | Kind::Commit | Kind::Rollback);
        }
        let Some((first, last)) = body.filter(|_| !has_own_transaction) else { return run(&mut pieces) };
        run(&mut pieces.by_ref().take(first))?;
        let changes = self.atomically(|| run(&mut pieces.by_ref().take(last + 1 - first)))?;
        run(&mut pieces).map(|_| changes)
    }

    fn run(
        &self,
        piece: Piece,
        bind: impl FnOnce(&mut Statement) -> Result<(), Failure>,
    ) -> Result<u64, Failure> {
        if self.ends_lost_transaction(piece.kind)? {
            return Ok(0);
        }
        let mut statement = self.prepare(&self.link, piece)?;
        bind(&mut statement)?;
        if piece.kind == Kind::Setting {
            self.patiently(|| finish(&mut statement))?;
        } else {
            self.check(finish(&mut statement))?;
        }
        if piece.kind.controls_transaction() {
            self.note_control();
        }
        Ok(self.changes(piece, &statement))
    }

    /// A change of the journal's mode reads and then writes, so SQLite does not wait for its lock.
    fn patiently<T>(&self, mut attempt: impl FnMut() -> rusqlite::Result<T>) -> Result<T, Failure> {
        let since = Instant::now();
        loop {
            let outcome = attempt();
            let is_busy = outcome.as_ref().err().and_then(errors::code) == Some(ErrorCode::DatabaseBusy);
            if !(is_busy && self.link.is_autocommit() && self.database.watch.nap(since)) {
                return self.check(outcome);
            }
        }
    }

    /// Compiles a statement that is about to run. `link` is this session's, for as long as the caller needs.
    pub fn prepare<'l>(
        &self,
        link: &'l rusqlite::Connection,
        piece: Piece,
    ) -> Result<CachedStatement<'l>, Failure> {
        self.check_transaction(piece.kind)?;
        let compiled = link.prepare_cached(piece.sql);
        let statement =
            compiled.map_err(|error| errors::of_compiling(self.call.budget(), &error, piece.sql))?;
        if !statement.readonly() || piece.kind.controls_transaction() {
            self.spool_cursors()?;
        }
        Ok(statement)
    }

    /// Hands each row to `take`, as a value of this type.
    pub fn query(
        &self,
        sql: &str,
        params: ValueRef,
        ty: Type<'vm>,
        mut take: impl FnMut(Value<'vm>) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let piece = only_piece(sql)?;
        let mut statement = self.prepare(&self.link, piece)?;
        params::bind(&mut statement, params)?;
        let changes_rows = piece.kind == Kind::Change && !statement.readonly();
        let mut read = || {
            let (mut rows, mut layout) = (statement.raw_query(), None);
            while let Some(row) = self.check(rows.next())? {
                // The first step compiles the statement again if the schema has changed.
                let layout = match &mut layout {
                    Some(layout) => layout,
                    empty => empty.insert(Layout::new(ty, rows::names(row.as_ref()))?),
                };
                take(layout.read(ty, |column| rows::cell(row, column, ty.budget()))?)?;
            }
            drop(rows);
            if layout.is_none() && statement.column_count() > 0 {
                Layout::new(ty, rows::names(&statement))?;
            }
            Ok(())
        };
        // With `returning`, a row that does not fit must not leave the change made.
        if changes_rows { self.atomically(read) } else { read() }
    }
}

fn finish(statement: &mut Statement) -> rusqlite::Result<()> {
    let mut rows = statement.raw_query();
    while rows.next()?.is_some() {}
    Ok(())
}

fn pieces(sql: &str) -> Result<impl Iterator<Item = Piece<'_>> + Clone, Failure> {
    match memchr::memchr(0, sql.as_bytes()) {
        Some(_) => Err(Failure::new(
            "sqlite.syntax",
            "SQL cannot hold the character NUL; pass such text as a parameter",
        )),
        None if script::has_hidden_line(sql) => Err(Failure::new(
            "sqlite.syntax",
            "CR alone does not end a `--` comment; end the lines with LF or CRLF",
        )),
        None => Ok(script::pieces(sql)),
    }
}

/// For a function that gives rows.
pub fn only_piece(sql: &str) -> Result<Piece<'_>, Failure> {
    let mut pieces = pieces(sql)?;
    match (pieces.next().ok_or_else(no_statement)?, pieces.next()) {
        (piece, None) if !piece.kind.controls_transaction() => Ok(piece),
        (_, None) => Err(errors::invalid("this statement gives no rows; run it with `sqlite.execute`")),
        _ => Err(Failure::new("sqlite.syntax", "a query is one statement; `sqlite.execute` runs several")),
    }
}

fn no_statement() -> Failure {
    Failure::new("sqlite.syntax", "the SQL has no statement")
}
