//! All that is particular to a system. Each has the same modules and functions, but for WebAssembly, which has few.

#[cfg(unix)]
mod unix;
#[cfg(target_family = "wasm")]
mod wasm;
#[cfg(windows)]
mod windows;

#[cfg(unix)]
pub use unix::*;
#[cfg(target_family = "wasm")]
pub use wasm::*;
#[cfg(windows)]
pub use windows::*;
