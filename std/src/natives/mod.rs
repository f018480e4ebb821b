//! The bodies of the library's native functions, a Rust module for each Dargon one.

#[cfg(any(unix, windows))]
mod access;
#[cfg(feature = "archive")]
mod archive;
mod arrays;
mod bytes;
mod c;
mod calendar;
mod collections;
#[cfg(feature = "compress")]
mod compress;
mod csv;
mod decode;
#[cfg(feature = "flags")]
mod flags;
#[cfg(feature = "hash")]
mod hash;
mod html;
#[cfg(feature = "http")]
mod http;
mod integers;
mod invocation;
mod io;
mod json;
mod keys;
mod math;
mod moment;
mod names;
#[cfg(any(unix, windows))]
mod net;
mod order;
#[cfg(any(unix, windows))]
mod os;
mod packed;
mod path;
mod random;
mod regex;
#[cfg(feature = "sqlite")]
mod sqlite;
mod strftime;
#[cfg(any(unix, windows))]
mod tasks;
#[cfg(feature = "term")]
mod term;
mod testing;
mod text;
mod time;
#[cfg(feature = "toml")]
mod toml;
#[cfg(any(feature = "toml", feature = "yaml"))]
mod tree;
#[cfg(feature = "url")]
mod url;
mod wall_time;
#[cfg(feature = "yaml")]
mod yaml;
mod zone;

use std::io::Read;

#[cfg(any(unix, windows))]
pub use access::{Allowed, GrantOptions, GrantedFolder, GrantedHost, observe_writes};
use dargon_system::clock::Instant;
use dargon_vm::{Budget, Call, Capability, Field, Natives, Thrown, Trap, Type, TypeKind, Value};

#[cfg(feature = "sqlite")]
pub use self::sqlite::limit_sqlite_memory;
pub use self::testing::TestNotes;
use crate::PACKAGE;

/// `start` is that of the whole program, so that all its tasks have one clock.
pub fn register(natives: &mut Natives, arguments: Vec<String>, input: Box<dyn Read>, start: Instant) {
    // These have a state, or are given something.
    io::register(natives, input);
    invocation::register(natives, arguments);
    random::register(natives);
    #[cfg(feature = "sqlite")]
    sqlite::register(natives);
    time::register(natives, start);
    STATELESS.iter().for_each(|&(name, register)| natives.add_lazily(PACKAGE, name, register));
    if cfg!(target_family = "wasm") {
        natives.excuse_missing("needs an operating system, and this program is running in a browser");
    }
}

type Register = fn(&mut Natives);

const STATELESS: &[(&str, Register)] = &[
    #[cfg(feature = "archive")]
    ("archive", archive::register),
    ("arrays", arrays::register),
    ("bytes", bytes::register),
    ("c", c::register),
    ("collections", collections::register),
    #[cfg(feature = "compress")]
    ("compress", compress::register),
    ("csv", csv::register),
    #[cfg(feature = "flags")]
    ("flags", flags::register),
    #[cfg(feature = "hash")]
    ("hash", hash::register),
    ("html", html::register),
    #[cfg(feature = "http")]
    ("http", http::register),
    ("json", json::register),
    ("math", math::register),
    #[cfg(any(unix, windows))]
    ("net", net::register),
    #[cfg(any(unix, windows))]
    ("os", os::register),
    ("path", path::register),
    ("regex", regex::register),
    #[cfg(any(unix, windows))]
    ("tasks", tasks::register),
    #[cfg(feature = "term")]
    ("term", term::register),
    ("testing", testing::register),
    ("text", text::register),
    #[cfg(feature = "toml")]
    ("toml", toml::register),
    #[cfg(feature = "url")]
    ("url", url::register),
    #[cfg(feature = "yaml")]
    ("yaml", yaml::register),
];

/// The most that a string or an array can hold.
const MAX_LEN: usize = i32::MAX as usize;

/// Adds functions to one module, each of which reaches these things outside the VM and no others.
struct Module<'n>(&'n mut Natives, &'static str, &'static [Capability]);

impl Module<'_> {
    /// For a function that reaches other things than the rest of its module.
    fn needing(&mut self, needs: &'static [Capability]) -> Module<'_> {
        Module(self.0, self.1, needs)
    }

    fn add(
        &mut self,
        name: &str,
        function: impl for<'vm> Fn(&Call<'vm>) -> Result<Value<'vm>, Trap> + 'static,
    ) {
        self.0.add(PACKAGE, &format!("{}.{name}", self.1), self.2, function);
    }

    /// For a function whose result is a `T!`. It is given `T`.
    fn add_fallible(
        &mut self,
        name: &str,
        function: impl for<'vm> Fn(&Call<'vm>, Type<'vm>) -> Result<Value<'vm>, Failure> + 'static,
    ) {
        self.add(name, move |call| {
            let result = call.result_type();
            match function(call, inner(result)) {
                Ok(value) => result.wrap(value),
                // An order to stop may be the error's cause. Left pending, it would cut deferred code short.
                Err(Failure::Thrown(thrown)) => {
                    call.check_interrupt().and_then(|()| call.give(Err::<(), _>(thrown)))
                }
                Err(Failure::Trap(trap)) => Err(trap),
            }
        });
    }
}

/// An error for the program to handle, or a reason to stop it.
enum Failure {
    Thrown(Thrown),
    Trap(Trap),
}

impl Failure {
    fn new(kind: &str, message: impl Into<String>) -> Self {
        Self::Thrown(Thrown::new(kind, message))
    }
}

impl From<Thrown> for Failure {
    fn from(thrown: Thrown) -> Self {
        Self::Thrown(thrown)
    }
}

impl From<Trap> for Failure {
    fn from(trap: Trap) -> Self {
        Self::Trap(trap)
    }
}

/// What an array, a maybe or a fallible holds; any other type itself.
#[inline]
fn inner(ty: Type) -> Type {
    match ty.kind() {
        TypeKind::Array(inner, _) | TypeKind::Maybe(inner) | TypeKind::Fallible(inner) => inner,
        _ => ty,
    }
}

fn field_type(record: Type, index: usize) -> Result<Type, Trap> {
    record.field(index).map(Field::ty).ok_or_else(misdeclared)
}

/// What a decoded record has in a field that its source does not mention; `None` if it must.
fn absent_field(field: Field) -> Result<Option<Value>, Trap> {
    match field.written_default()? {
        None if field.is_private() || matches!(field.ty().kind(), TypeKind::Maybe(_)) => field.ty().default(),
        written => Ok(written),
    }
}

fn strings<'vm, 's>(ty: Type<'vm>, parts: impl Iterator<Item = &'s str>) -> Result<Value<'vm>, Trap> {
    let (mut array, element) = (ty.array(parts.size_hint().0)?, inner(ty));
    for part in parts {
        array.push(element.text(part)?)?;
    }
    Ok(array)
}

/// Makes sure that a string can grow, where its arguments' sizes do not bound it.
#[inline]
fn make_room(budget: Budget, text: &mut String, more: usize) -> Result<(), Trap> {
    budget.work_on_text(more)?;
    budget.check_room(text.len().saturating_add(more))?;
    if more > MAX_LEN.saturating_sub(text.len()) {
        return Err(Trap::fault("out of memory: a string cannot be longer than 2 GiB"));
    }
    Ok(text.try_reserve(more)?)
}

#[inline(always)]
fn append(budget: Budget, text: &mut String, more: &str) -> Result<(), Trap> {
    make_room(budget, text, more.len())?;
    text.push_str(more);
    Ok(())
}

/// Some of the user's text, quoted for a message.
fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// `` `a`, `b` or `c` ``
fn alternatives(names: &[dgm_format::Name]) -> String {
    let names: Vec<String> = names.iter().map(|name| format!("`{name}`")).collect();
    match names.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} or {last}", others.join(", ")),
        _ => names.concat(),
    }
}

#[cold]
fn misdeclared() -> Trap {
    Trap::fault("a function of the standard library does not match its declaration")
}
