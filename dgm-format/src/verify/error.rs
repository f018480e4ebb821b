//! Why code was refused.

use std::fmt;

use crate::{Code, Local, LocalId};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct VerifyError {
    pub message: String,
    /// The index of the instruction at fault, if one is.
    pub instruction: Option<usize>,
    /// If they matter, the types on the stack before that instruction, with the top last. `&` marks a place.
    pub stack: Option<Vec<String>>,
}

impl VerifyError {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), instruction: None, stack: None }
    }

    pub(crate) fn at(pc: usize, message: impl Into<String>) -> Self {
        Self { instruction: Some(pc), ..Self::new(message) }
    }
}

impl fmt::Display for VerifyError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(pc) = self.instruction {
            write!(out, "at instruction {pc}, ")?;
        }
        out.write_str(&self.message)?;
        if let Some(stack) = self.stack.as_ref().filter(|stack| !stack.is_empty()) {
            write!(out, " (the stack holds {})", stack.join(", "))?;
        }
        Ok(())
    }
}

impl std::error::Error for VerifyError {}

impl Local {
    /// As messages name it.
    pub(crate) fn text(&self, id: LocalId) -> String {
        if self.name.is_empty() { format!("local {}", id.0) } else { format!("`{}`", self.name) }
    }
}

impl Code {
    pub(crate) fn local_text(&self, id: LocalId) -> String {
        self.locals[id].text(id)
    }
}
