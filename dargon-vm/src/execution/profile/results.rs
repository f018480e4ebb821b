//! What a profiler has found.

use std::collections::HashMap;
use std::time::Duration;

use dgm_format::FunctionId;

use crate::base::stop::Location;
use crate::values::heap::Copied;

pub struct Profile {
    pub elapsed: Duration,
    /// `None` on a system where no samples can be taken. Then no time is known, but copies are.
    pub samples: Option<u64>,
    /// Processor time, and time spent waiting. The same calls may be listed more than once.
    pub times: Vec<(Stack, Duration)>,
    pub copies: Vec<Copies>,
    /// All that the frames name.
    pub functions: HashMap<FunctionId, Function>,
}

pub struct Stack {
    pub activity: Activity,
    /// For a task, the line of the program that has started it.
    pub origin: Option<Frame>,
    /// The outermost is first. There are none before and after a call from Rust.
    pub calls: Vec<Frame>,
    /// Whether the calls were too many, so that the outer ones are missing.
    pub is_cut: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Activity {
    Running,
    /// Lowering a function, or preparing it for Cranelift.
    Compiling,
    Waiting,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Frame {
    pub function: FunctionId,
    pub line: u32,
}

#[derive(Clone)]
pub struct Function {
    pub name: FunctionName,
    pub at: Location,
    pub is_extern: bool,
}

#[derive(Clone)]
pub enum FunctionName {
    TopLevel,
    Literal,
    Named(String),
}

impl Function {
    pub fn is_in_std(&self) -> bool {
        self.at.package == "std"
    }

    /// Whether its lines are the program's own. What other functions cost is charged to the line that calls them.
    pub fn has_own_lines(&self) -> bool {
        !self.is_in_std() && !self.is_extern
    }
}

pub struct Copies {
    /// The innermost line outside the standard library.
    pub at: Frame,
    pub of: Copied,
    pub count: u64,
    pub bytes: u64,
}
