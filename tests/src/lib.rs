//! Runs Dargon programs in process and compares what happens with what their comments expect.
//!
//! `README.md` in this folder describes those comments.

mod case;
mod debugged;
mod discovery;
pub mod hostile;
mod mode;
mod outcome;
mod seeds;
mod systems;

pub use case::{Case, first_difference};
pub use discovery::discover;
pub use mode::{MODES, Mode};
pub use outcome::{Ending, HeapUse, Outcome, Remark, compile, run, run_in};
pub use seeds::{for_each_seed, modes_for};
