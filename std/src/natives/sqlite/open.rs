//! Opening a connection, with its settings and the sandbox's guard.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{fs, io};

use dargon_vm::{Call, Trap};
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::config::DbConfig;
use rusqlite::hooks::{AuthAction, AuthContext, Authorization};
use rusqlite::limits::Limit;
use rusqlite::{Connection, ErrorCode, OpenFlags, ffi};

use super::database::{Database, Link};
use super::watch::Watch;
use super::{errors, math};
use crate::natives::Failure;
use crate::natives::access::{self, Need};

pub const IN_MEMORY: &str = ":memory:";
const CACHED_STATEMENTS: usize = 128;

/// Those that reach other files, other threads, or all the connections of the process.
const FAR_REACHING_PRAGMAS: [&str; 8] = [
    "data_store_directory",
    "hard_heap_limit",
    "lock_proxy_file",
    "mmap_size",
    "soft_heap_limit",
    "temp_store",
    "temp_store_directory",
    "threads",
];

/// In bytes; 0 is none.
static HEAP_LIMIT: AtomicUsize = AtomicUsize::new(0);

/// Bounds the memory of all connections together. SQLite has one such limit for the process, so it is not for a
/// host that runs several programs.
pub fn limit_sqlite_memory(bytes: usize) {
    HEAP_LIMIT.store(bytes, Ordering::Relaxed);
}

/// `wait` is in seconds.
pub fn open(call: &Call, path: &str, is_read_only: bool, wait: f64) -> Result<Database, Failure> {
    if wait.is_nan() || wait < 0.0 {
        return Err(Trap::fault(format!("cannot wait for {wait} seconds")).into());
    }
    let refusal = |kind: &str, cause: &str| Failure::new(kind, format!("cannot open {path}: {cause}"));
    if path.is_empty() {
        return Err(Failure::new("sqlite.cannotOpen", "cannot open an empty path"));
    }
    let need = if is_read_only { Need::Read } else { Need::ReadWrite };
    let pinned = (path != IN_MEMORY).then(|| access::pin(call, path, need)).transpose();
    let pinned = pinned.map_err(|failure| match failure {
        Failure::Thrown(thrown) => Failure::new("sqlite.cannotOpen", thrown.message()),
        trap => trap,
    })?;
    // SQLite takes a name that starts with `file:` for a URI, whatever the flags say.
    let file = pinned.as_ref().map_or(PathBuf::from(IN_MEMORY), |it| Path::new(".").join(it.path()));
    if pinned.is_some() {
        check_file(&file, is_read_only).map_err(|cause| refusal("sqlite.cannotOpen", cause))?;
        // Even a reader of such a database makes and changes files beside it.
        if is_read_only && access::is_confined(call) && is_in_wal_mode(&file) {
            access::pin(call, path, Need::ReadWrite)?;
        }
    }

    let mode = match is_read_only {
        true => OpenFlags::SQLITE_OPEN_READ_ONLY,
        false => OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE,
    };
    let connect = || {
        let mut connection = Connection::open_with_flags(&file, mode | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
        let watch = Watch::over(&mut connection, call, (wait * 1000.0).ceil() as u64)?;
        configure(&connection, call)?;
        let is_readable = has_unicode_names(&connection)?;
        let (is_confined, for_pragma) = (access::is_confined(call), watch.clone());
        connection.authorizer(Some(move |context: AuthContext| {
            authorize(context.action, is_confined, &for_pragma)
        }))?;
        Ok((connection, watch, is_readable))
    };
    match connect().map_err(|error| errors::of_running(call.budget(), &error)) {
        Ok((connection, watch, true)) => Ok(Database::new(Link::new(connection, pinned), watch)),
        Ok(_) => Err(refusal("sqlite.corrupt", "the name of a table or a column is not UTF-8")),
        Err(Failure::Thrown(thrown)) => Err(refusal(thrown.kind(), thrown.message())),
        Err(trap) => Err(trap),
    }
}

/// SQLite says only that it is unable to open a file, and would wait for ever for a named pipe.
fn check_file(file: &Path, is_read_only: bool) -> Result<(), &'static str> {
    match fs::metadata(file) {
        Ok(found) if found.is_dir() => Err("it is a folder"),
        Ok(found) if !found.is_file() => Err("it is not an ordinary file"),
        Err(error) if error.kind() == io::ErrorKind::NotFound && is_read_only => Err("there is no such file"),
        Err(_) if file.parent().is_some_and(|folder| !folder.is_dir()) => Err("there is no such folder"),
        _ => Ok(()),
    }
}

/// Without locks, SQLite refuses just these. Reading the header ourselves would end the locks that the process has on
/// the file.
fn is_in_wal_mode(file: &Path) -> bool {
    let escaped = percent_encode(file.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC);
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    Connection::open_with_flags(format!("file:{escaped}?nolock=1"), flags).is_ok_and(|connection| {
        let read = connection.pragma_query(None, "schema_version", |_| Ok(()));
        read.is_err_and(|error| error.sqlite_error_code() == Some(ErrorCode::CannotOpen))
    })
}

fn configure(connection: &Connection, call: &Call) -> rusqlite::Result<()> {
    connection.set_prepared_statement_cache_capacity(CACHED_STATEMENTS);
    math::add_functions(connection)?;
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_FKEY, true)?;
    // Otherwise a misspelt name in double quotes is taken for a string.
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DQS_DML, false)?;
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DQS_DDL, false)?;
    if let Some(limit) = call.budget().memory_limit() {
        connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, limit.try_into().unwrap_or(i32::MAX))?;
    }
    if let limit @ 1.. = HEAP_LIMIT.load(Ordering::Relaxed) {
        connection.pragma_update(None, "hard_heap_limit", i64::try_from(limit).unwrap_or(i64::MAX))?;
    }
    if access::is_confined(call) {
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DEFENSIVE, true)?;
        connection.pragma_update(None, "temp_store", "memory")?;
    }
    Ok(())
}

/// rusqlite panics at a name that is not UTF-8. Reading the schema also shows whether the file is a database.
fn has_unicode_names(connection: &Connection) -> rusqlite::Result<bool> {
    let is_unicode = |text: rusqlite::types::ValueRef| text.as_str().is_ok();
    let mut schema = connection.prepare("select name, sql from sqlite_schema where sql not null")?;
    let mut entries = schema.query([])?;
    while let Some(entry) = entries.next()? {
        let name = entry.get_ref(0)?;
        if !is_unicode(name) {
            return Ok(false);
        }
        // The other text may be only in a comment or a default.
        if !is_unicode(entry.get_ref(1)?) {
            let mut columns = connection.prepare("select name from pragma_table_xinfo(?)")?;
            for is_unicode in columns.query_map([name], |column| Ok(is_unicode(column.get_ref(0)?)))? {
                if !is_unicode? {
                    return Ok(false);
                }
            }
        }
    }
    Ok(true)
}

/// `vacuum` attaches a database with no name, and `vacuum into` its target.
fn authorize(action: AuthAction, is_confined: bool, watch: &Watch) -> Authorization {
    let reaches_out = match action {
        // SQLite's own way of waiting would replace ours, and notice no interrupt.
        AuthAction::Pragma { pragma_name, pragma_value: Some(value) }
            if pragma_name.eq_ignore_ascii_case("busy_timeout") =>
        {
            watch.set_patience(value.parse().unwrap_or(0));
            return Authorization::Ignore;
        }
        AuthAction::Pragma { pragma_name, pragma_value } => {
            let is_as_it_is = pragma_name.eq_ignore_ascii_case("temp_store")
                && pragma_value.is_none_or(|value| value == "2" || value.eq_ignore_ascii_case("memory"));
            !is_as_it_is && FAR_REACHING_PRAGMAS.iter().any(|name| name.eq_ignore_ascii_case(pragma_name))
        }
        AuthAction::Attach { filename } => !filename.is_empty() && filename != IN_MEMORY,
        // Its file's name is worked out later.
        AuthAction::Unknown { code, .. } => code == ffi::SQLITE_ATTACH,
        _ => false,
    };
    if reaches_out && is_confined { Authorization::Deny } else { Authorization::Allow }
}
