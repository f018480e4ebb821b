//! From a line and a condition to the statements at which the program is to stop.

use std::sync::Arc;

use dargon_compiler::debug::Watch;

use crate::{Outcome, Program};

pub type BreakpointId = u32;

#[derive(Clone)]
pub struct Breakpoint {
    pub id: BreakpointId,
    pub file: usize,
    /// The first that has code, from the one that was asked for.
    pub line: u32,
    pub condition: Option<String>,
    /// Each statement with the condition as it is compiled there.
    pub statements: Vec<(usize, Option<Arc<Watch>>)>,
}

impl Program {
    /// A line can have several statements to stop at, such as the start of a loop and each of its passes. A condition
    /// picks those at which it makes sense.
    pub(crate) fn breakpoint(
        &self,
        id: BreakpointId,
        file: usize,
        line: u32,
        condition: Option<&str>,
    ) -> Outcome<Breakpoint> {
        let in_file = self.statements.iter().enumerate().filter(|(_, statement)| statement.file == file);
        let found = in_file.clone().map(|(_, statement)| statement.line).filter(|&it| it >= line).min();
        let line =
            found.ok_or_else(|| format!("`{}` has no code from line {line} on", self.files[file].shown))?;
        let condition = condition.map(str::trim).filter(|text| !text.is_empty());
        let (mut statements, mut error) = (Vec::new(), String::new());
        for (number, statement) in in_file.filter(|(_, statement)| statement.line == line) {
            match condition
                .map(|text| self.watch(self.files[file].package, statement.point, text, true))
                .transpose()
            {
                Ok(watch) => statements.push((number, watch)),
                Err(message) => error = message,
            }
        }
        if statements.is_empty() {
            return Err(error);
        }
        Ok(Breakpoint { id, file, line, condition: condition.map(Into::into), statements })
    }

    /// The file and the first line of each function that has this name, with or without its module's.
    pub(crate) fn function_starts(&self, name: &str) -> Vec<(usize, u32)> {
        let first = self.statements.iter().filter(|statement| statement.starts_function);
        let named = first.filter(|it| it.function.name == name || it.function.to_string() == name);
        named.map(|statement| (statement.file, statement.line)).collect()
    }
}
