//! What every other layer stands on: raw memory, the ways in which a program stops, what it may use,
//! and its output. Nothing here knows what a Dargon value is.

pub mod grants;
pub mod limits;
pub mod raw;
pub mod stop;
pub mod streams;
pub mod team;
