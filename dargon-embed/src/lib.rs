//! Runs Dargon code inside a Rust program.
//!
//! A [`Builder`] says what a script may use, and compiles or loads it. The [`Script`] can then be run
//! and called. By default it has no files, processes or environment, and no [`Limits`].
//!
//! ```
//! use dargon_embed::{Builder, ErrorKind, Limits};
//!
//! let source = "
//!     include host;
//!     export fun price(str item, int count : int) = host.unitPrice(item) * count;
//!     export fun spin { loop {} }
//! ";
//! let mut script = Builder::new()
//!     .function("fun unitPrice(str item : int)", |item: String| if item == "tea" { 3 } else { 5 })
//!     .limits(Limits::new().steps(100_000).memory(16 << 20))
//!     .compile("prices.dg", source)?;
//!
//! assert_eq!(script.call::<()>("spin", ()).unwrap_err().kind(), ErrorKind::StepLimit);
//! assert_eq!(script.call::<i32>("price", ("tea", 4))?, 12);
//! # Ok::<(), dargon_embed::Error>(())
//! ```
//!
//! # Values
//!
//! Values are copied between the two languages through [`serde`], and checked against the Dargon type.
//!
//! | Dargon | Rust |
//! |---|---|
//! | integers, reals, `bool`, `char`, `str` | the same; a number converts if it fits |
//! | arrays | `Vec`, slices, arrays, tuples |
//! | maps | any map |
//! | records | structs with the same field names, tuples of the fields in order, maps from names |
//! | enums | enums with the same member names, strings |
//! | `T?` | `Option` |
//! | unions | any of the members' types, untagged enums |
//! | `T!` | `Result` from a host function; an [`Error`] from [`Script::call`] |
//! | functions | [`Function`] |
//! | the types of [`Builder::object`] | [`Object`] |
//!
//! Open files do not convert. Nor do values nested more than 128 deep.
#![warn(missing_docs)]

/// Calls a macro with each number of arguments, and a name and an index for each argument.
macro_rules! for_each_arity {
    ($implement:ident) => {
        $implement! {
            0 ()
            1 (A 0)
            2 (A 0, B 1)
            3 (A 0, B 1, C 2)
            4 (A 0, B 1, C 2, D 3)
            5 (A 0, B 1, C 2, D 3, E 4)
            6 (A 0, B 1, C 2, D 3, E 4, G 5)
            7 (A 0, B 1, C 2, D 3, E 4, G 5, H 6)
            8 (A 0, B 1, C 2, D 3, E 4, G 5, H 6, I 7)
        }
    };
}

mod builder;
mod closure;
mod convert;
mod error;
mod function;
mod limits;
mod object;
mod output;
mod script;
mod suspended;
mod version;

pub use builder::{Builder, Found};
pub use closure::{HostClosure, HostFunction, ReentrantFunction};
pub use convert::{Arguments, Variadic};
pub use error::{Error, ErrorKind, Location};
pub use function::Function;
pub use limits::{Interrupter, Limits};
pub use object::Object;
pub use script::{Reloaded, Script};
/// For `#[serde(crate = "dargon_embed::serde")]`, in a host that does not depend on it itself.
pub use serde;
pub use suspended::{Progress, Suspended};

/// Runs the examples of the manual's pages.
#[cfg(doctest)]
#[doc = include_str!("../../docs/embedding.md")]
#[doc = include_str!("../../docs/embedding/objects-and-functions.md")]
#[doc = include_str!("../../docs/embedding/suspending.md")]
#[doc = include_str!("../../docs/embedding/reloading.md")]
#[doc = include_str!("../../docs/embedding/files.md")]
struct Manual;
