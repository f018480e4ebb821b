//! The profiler: where a program works, waits and copies.
//!
//! A timer on each thread's processor time raises a signal, so a sample can land on any machine instruction, and
//! nothing polls. The handler finds the calls that are under way as a list of *spots*, each of which stands for a
//! line and the inlined calls around it. Copies and waits are not sampled: they are counted where they happen.
//!
//! | File | Holds |
//! |---|---|
//! | `sampler`, `marks` | What one VM tells of itself as it runs |
//! | `walk` | From that and the registers to the calls that are under way |
//! | `spots`, `code_map` | The numbers of the spots, and the spots of each piece of code |
//! | `waits` | The time for which a native function has let go of the processor |
//! | `recording` | The totals of all the VMs of a program |
//! | `system` | The timer, the signal and the clocks |

mod code_map;
mod marks;
mod recording;
pub mod results;
mod sampler;
mod spots;
mod system;
mod waits;
mod walk;

pub use self::marks::{Mark, Profiling};
pub use self::recording::{Profiler, Recording};
use self::results::{Activity, Copies, Frame, Function, FunctionName, Profile, Stack};
pub use self::sampler::Sampler;
pub use self::spots::{SpotId, SpotTable};
pub use self::waits::NativeCaller;
