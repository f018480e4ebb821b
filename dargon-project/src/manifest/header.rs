//! The `(# project` comment of a script: a project file with no more than its dependencies.

use std::ops::Range;

use dargon_compiler::diagnostic::Diagnostic;
use dargon_compiler::source::Source;
use toml::de::DeTable;

use super::read::{Reader, syntax_error};
use super::{Dependency, Section, least};
use crate::{Error, Result};

#[derive(Debug)]
pub(crate) struct Header {
    pub dependencies: Vec<Dependency>,
    /// The whole script.
    pub source: Source,
    toml: Range<usize>,
}

impl Header {
    pub fn parse(source: Source, toml: Range<usize>) -> Result<Self> {
        // With blanks before it, a place in the TOML is the same place in the script.
        let text = " ".repeat(toml.start) + &source.text()[toml.clone()];
        least::require(&source, &text)?;
        let document = DeTable::parse(&text).map_err(|error| syntax_error(&source, &error))?;
        let (document, mut reader) = (document.get_ref(), Reader { source: &source, errors: Vec::new() });
        reader.check_keys(document, &["dependencies", "project"]);
        if let Some(project) = document.get("project").and_then(|section| reader.table(section, "project")) {
            reader.check_keys(project, &["dargon"]);
        }
        let dependencies = reader.dependencies(document, Section::Dependencies);
        let mut errors = reader.errors;
        errors.sort_by_key(Diagnostic::span);
        if errors.is_empty() {
            Ok(Self { dependencies, source, toml })
        } else {
            Err(Error::all_at(&source, errors))
        }
    }

    pub fn text(&self) -> &str {
        &self.source.text()[self.toml.clone()]
    }
}
