//! What the user calls the program that this process runs, which for a script is not the process's own name.

use std::sync::OnceLock;

static NAME: OnceLock<String> = OnceLock::new();

pub fn set(name: String) {
    let _ = NAME.set(name);
}

pub fn get() -> &'static str {
    NAME.get().map_or("program", String::as_str)
}
