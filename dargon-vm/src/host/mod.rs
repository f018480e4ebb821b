//! The host API: how Rust code runs Dargon, supplies the bodies of native functions, and handles values.
//!
//! A native function gets a [`Call`], reads its arguments as [`ValueRef`]s, and builds its result
//! from the result's [`Type`]; so one function serves every instance of a generic. Each step checks
//! the types, and a mismatch with the declaration is a fault.
//!
//! ```
//! let mut natives = dargon_vm::Natives::default();
//! // In package `greet`:  module hello;  export fun shout(str text : str);
//! natives.add("greet", "hello.shout", &[], |call| call.give(call.arg::<&str>(0)?.to_uppercase()));
//! ```
//!
//! | A value that is | Is a | And lasts |
//! |---|---|---|
//! | lent | [`ValueRef`] | while its owner does |
//! | owned | [`Value`] | until the call ends |
//! | kept | [`Kept`](crate::Kept) | until it is dropped, or the VM is |
#![forbid(unsafe_code)]

mod budget;
mod c_memory;
mod call;
mod collection;
mod constant;
mod convert;
mod debug;
mod declared;
mod function;
mod grants;
mod natives;
mod tasks;
mod text;
mod transplant;
mod types;
mod value;
mod view;
mod vm;

pub use budget::Budget;
pub use c_memory::CMemory;
pub use call::Call;
pub use collection::Collector;
pub use constant::ConstantWriter;
pub use convert::{FromValue, IntoValue, Thrown};
pub use debug::{Debugger, Frame, Observer, Paused};
pub use function::Function;
pub use natives::Natives;
pub use tasks::{Parts, Waiter, Worker, cores};
pub use text::{Text, TextBuilder};
pub use types::{Field, Type, TypeKind};
pub use value::Value;
pub use view::{ValueRef, View};
pub use vm::{LoadError, Vm};
