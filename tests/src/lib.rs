//! Runs Dargon programs in process and compares what happens with what their comments expect.
//!
//! `README.md` in this folder describes those comments.

mod case;
mod discovery;
mod outcome;

pub use case::{Case, first_difference};
pub use discovery::discover;
pub use outcome::{Ending, HeapUse, Outcome, Remark, run};
