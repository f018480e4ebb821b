//! The decoder that JSON, TOML and YAML share: a format reads, and the wanted type steers.
//!
//! A format hands each scalar to a [`Wanted`], and each array or object as its [`Elements`] or [`Entries`]. Where
//! the decoder must look at a value more than once, it keeps it unread, as a [`Piece`].

mod containers;
mod input;
mod problem;
mod recent;
mod records;
mod scalars;
pub mod unions;

use std::cell::{Cell, RefCell};

use dargon_vm::{Type, Value};
use serde::de;

pub use self::input::{Elements, Entries, Piece};
pub use self::problem::{Problem, Shortened, key_step, place};
use self::recent::RecentStrings;
pub use self::scalars::USE_RAW;
pub use self::unions::Shape;

const MAX_DEPTH: u32 = 10_000;

/// Runs one level of a recursion, on a new stack if this one is nearly used up.
#[inline]
pub fn with_room<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 * 1024, 2 * 1024 * 1024, level)
}

/// What lasts while one text is decoded.
pub struct Decoder<'vm> {
    /// Whether a key that fills no field is an error.
    is_strict: bool,
    /// serde's errors hold only text, so what went wrong waits here.
    problem: Cell<Option<Problem>>,
    /// The fields read so far, of all the records that are open.
    fields: RefCell<Vec<Option<Value<'vm>>>>,
    /// The latest elements, keys and values of the containers that are open in a `json.Value`.
    pub parts: RefCell<Vec<Value<'vm>>>,
    pub keys: RecentStrings<'vm>,
    /// Apart from the keys, which they would crowd out.
    pub words: RecentStrings<'vm>,
}

impl<'vm> Decoder<'vm> {
    pub fn new(text: &str, is_strict: bool) -> Self {
        let (problem, fields, parts) = Default::default();
        let [keys, words] = [text; 2].map(RecentStrings::for_text);
        Self { is_strict, problem, fields, parts, keys, words }
    }

    pub fn want(&self, ty: Type<'vm>) -> Wanted<'_, 'vm> {
        Wanted { decoder: self, ty, depth: 0, trials: 0, waits: 0 }
    }

    /// Why the last value was refused.
    pub fn take_problem(&self) -> Problem {
        self.problem.take().unwrap_or_default()
    }
}

/// A place for one value.
#[derive(Clone, Copy)]
pub struct Wanted<'d, 'vm> {
    pub decoder: &'d Decoder<'vm>,
    pub ty: Type<'vm>,
    pub depth: u32,
    /// How many unions around this value are trying their members in turn.
    trials: u16,
    /// How many values around this one, itself included, waited for the end of their object.
    waits: u16,
}

impl<'vm> Wanted<'_, 'vm> {
    #[inline]
    pub fn with(self, ty: Type<'vm>) -> Self {
        Self { ty, ..self }
    }

    /// Puts a value in the wanted maybe, fallible or union, unless it is one already.
    #[inline]
    pub fn wrap<E: de::Error>(self, value: Value<'vm>) -> Result<Value<'vm>, E> {
        if value.ty() == self.ty { Ok(value) } else { self.check(self.ty.wrap(value)) }
    }

    #[inline]
    pub fn deeper<E: de::Error>(self, depth: u32) -> Result<u32, E> {
        match depth {
            MAX_DEPTH => Err(self.mismatch(format!("this is nested more than {MAX_DEPTH} levels deep"))),
            _ => Ok(depth + 1),
        }
    }
}
