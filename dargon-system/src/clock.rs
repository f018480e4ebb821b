//! Time and chance, which Rust's library has everywhere but in a browser.

use std::hash::{BuildHasher, RandomState};
pub use std::thread::sleep;
pub use std::time::Instant;
use std::time::SystemTime;

pub fn now() -> SystemTime {
    SystemTime::now()
}

/// The keys of Rust's hasher come from the operating system, and differ each time.
pub fn seed() -> u64 {
    RandomState::new().hash_one(0)
}

/// That of the local time zone, where the system's own settings do not give it.
pub fn zone_name() -> Option<&'static str> {
    None
}
