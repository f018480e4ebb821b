//! The Dargon virtual machine.
//!
//! It links and verifies modules, lowers each function when it is first called (`lower`), and runs
//! the result (`interpreter`) over values without tags (`layout`) and a heap without a collector
//! (`heap`). Hot code goes on as machine code (`native`). It knows nothing of source text. Its Rust items serve Dargon's own crates.
#![doc(hidden)]
#![cfg_attr(not(feature = "jit"), allow(dead_code, unused_imports))]

mod analysis;
mod constant;
mod heap;
mod host;
mod instance;
mod interpreter;
mod intrinsic;
mod layout;
mod limits;
mod lower;
mod machine;
mod native;
mod op;
mod optimise;
mod program;
mod raw;
mod service;
mod site;
mod stop;
mod streams;
mod value;
mod vm;

pub use host::{
    Budget, Call, Field, FromValue, IntoValue, Natives, Thrown, Type, TypeKind, Value, ValueRef, View,
};
pub use intrinsic::Intrinsic;
pub use limits::{Limit, Limits};
pub use native::Jit;
pub use stop::{Cause, Failure, Location, Stop, TraceLine, Trap};
pub use streams::Streams;
pub use vm::{Interrupter, LoadError, Statistics, Vm};
