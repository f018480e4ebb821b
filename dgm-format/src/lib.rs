//! Dargon's portable bytecode, its verifier and its module file.
//!
//! This crate is the contract between the compiler and the VM, and knows neither source text nor
//! how a value is laid out. Its Rust items serve Dargon's own crates; the stable interface is the
//! file format.
#![doc(hidden)]

mod builtin;
mod c_types;
mod catalog;
mod collection;
mod constant;
mod conversions;
mod declaration;
mod disassembly;
mod flow;
mod instruction;
mod members;
mod module;
mod moves;
mod packed;
mod portable;
mod properties;
mod settings;
mod table;
mod type_text;
mod types;
mod verify;

pub use builtin::{Builtin, BuiltinSignature, Expected, Receiver};
pub use c_types::{CParam, CSignature, CType, CallbackType, NotC, SignaturePart};
pub use catalog::{Catalog, Mark};
pub use collection::Collection;
pub use constant::{Constant, Literal};
pub use declaration::*;
pub use disassembly::Disassembly;
pub use flow::{Block, Flow, LocalSet};
pub use instruction::*;
pub use members::Members;
pub use module::*;
pub use moves::*;
pub use packed::Packed;
pub use portable::PortableType;
pub use settings::take_settings;
pub use table::*;
pub use type_text::TypeSpelling;
pub use types::*;
pub use verify::*;

/// An identifier, or other short text that is cloned often.
pub type Name = smol_str::SmolStr;
