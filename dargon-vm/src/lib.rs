//! The Dargon virtual machine.
//!
//! It links and verifies modules, lowers each function when it is first called, and interprets the
//! result; hot code goes on as machine code. It knows nothing of source text. Its Rust items serve
//! Dargon's own crates.
//!
//! Each layer uses only those below it.
//!
//! | Layer | Holds |
//! |---|---|
//! | `host` | The `Vm`, and the safe API through which Rust code supplies natives and handles values |
//! | `execution` | Runs, the interpreter, the JIT compiler and the services that both call |
//! | `code` | The linked program, lowering to ops, and the optimiser |
//! | `values` | Layouts, the heap, and comparing, hashing and printing |
//! | `base` | Raw memory, traps, limits, grants and output |
#![doc(hidden)]
#![cfg_attr(not(feature = "jit"), allow(dead_code, unused_imports))]

mod base;
mod code;
mod execution;
mod host;
mod values;

pub use base::grants::{Capability, FileKind, FileView, Grants, LibraryFolders, Scope, Viewed};
pub use base::limits::{Allowance, Interrupter, Limit, Limits};
pub use base::stop::{Cause, Failure, Location, Stop, TraceLine, Trap};
pub use base::streams::Streams;
pub use base::team::Waker;
pub use code::coverage::{LineCount, LineCounts};
pub use code::debug::Statements;
pub use code::intrinsic::Intrinsic;
pub use execution::machine::Statistics;
pub use execution::parcel::{Parcel, Variables};
pub use execution::profile::Profiler;
pub use execution::profile::results as profile;
pub use execution::tasks::{Outcome, Task};
pub use execution::{Depth, Jit, Moment, Progress, Suspension};
pub use host::{
    Budget, CMemory, Call, Collector, ConstantWriter, Field, FromValue, Function, IntoValue, LoadError,
    Natives, Parts, Text, TextBuilder, Thrown, Type, TypeKind, Value, ValueRef, View, Vm, Waiter, Worker,
    cores,
};
pub use host::{Debugger, Frame, Observer, Paused};
pub use values::heap::{Copied, Unsendable};
pub use values::kept::Kept;
