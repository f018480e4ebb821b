//! Values as trees, whose parts are looked at only when they are asked for.

use std::ops::Range;

use dargon_vm::{Value, ValueRef, View};

use crate::Outcome;
use crate::inspector::Inspector;

/// About how many bytes of a value are shown in a list, and for an expression.
pub const SUMMARY: usize = 200;
pub const IN_FULL: usize = 10_000;
/// The most parts in one answer. The last row then leads to the rest.
const PAGE: usize = 1000;

/// What has variables or parts, until its thread goes on.
#[derive(Clone, Copy)]
pub enum Container {
    /// These two have the position of a frame.
    Locals(usize),
    Globals(usize),
    /// One of the inspector's values, but for its first parts.
    Value {
        index: usize,
        skipped: usize,
    },
}

pub struct Variable {
    pub name: String,
    pub value: String,
    pub ty: String,
    pub parts: Option<Container>,
    /// For a collection, whose parts can be asked for a page at a time.
    pub len: Option<usize>,
}

impl Variable {
    pub fn note(name: String, text: &str) -> Self {
        Self { name, value: text.into(), ty: String::new(), parts: None, len: None }
    }
}

impl<'vm> Inspector<'_, 'vm> {
    pub fn variable(&mut self, name: String, value: Value<'vm>, room: usize) -> Variable {
        let (len, has_fields) = match value.as_ref().view() {
            View::Array(array) => (Some(array.elements().len()), false),
            View::Map(map) => (Some(map.entries().count()), false),
            View::Record(record) | View::Tuple(record) => {
                (record.collection().map(Iterator::count), record.fields().next().is_some())
            }
            _ => (None, false),
        };
        let variable =
            Variable { name, value: value.as_ref().summary(room), ty: value.ty().name(), parts: None, len };
        if len.map_or(!has_fields, |len| len == 0) {
            return variable;
        }
        self.values.push(value);
        Variable { parts: Some(Container::Value { index: self.values.len() - 1, skipped: 0 }), ..variable }
    }

    pub fn is_collection(&self, container: Container) -> bool {
        let Container::Value { index, skipped: 0 } = container else { return false };
        self.values.get(index).is_some_and(|value| match value.as_ref().view() {
            View::Record(record) => record.collection().is_some(),
            view => matches!(view, View::Array(_) | View::Map(_)),
        })
    }

    pub fn parts(&mut self, index: usize, skipped: usize, range: Range<usize>) -> Outcome<Vec<Variable>> {
        let no_memory = |_| "there is no memory for copies of the parts";
        let whole =
            self.values.get(index).ok_or("this value is no longer shown")?.copy().map_err(no_memory)?;
        let first = skipped.saturating_add(range.start);
        let mut parts = parts_from(whole.as_ref(), first).take(range.len());
        let mut variables = Vec::new();
        for (name, part) in parts.by_ref().take(PAGE) {
            variables.push(self.variable(name, self.paused.copy(part).map_err(no_memory)?, SUMMARY));
        }
        if parts.next().is_some() {
            let rest = Container::Value { index, skipped: first + PAGE };
            variables.push(Variable { parts: Some(rest), ..Variable::note("…".into(), "more") });
        }
        Ok(variables)
    }
}

/// Each with its name. `first` counts from 0, and the names from 1, as Dargon does.
fn parts_from<'a>(
    whole: ValueRef<'a>,
    first: usize,
) -> Box<dyn Iterator<Item = (String, ValueRef<'a>)> + 'a> {
    let numbered = |(index, part): (usize, _)| (format!("[{}]", index + 1), part);
    match whole.view() {
        View::Array(array) => Box::new(
            (first..usize::MAX).map_while(move |index| Some((index, array.element(index)?))).map(numbered),
        ),
        View::Map(map) => Box::new(
            map.entries().skip(first).map(|(key, value)| (format!("[{}]", key.summary(SUMMARY)), value)),
        ),
        View::Record(record) if let Some(members) = record.collection() => {
            Box::new(members.enumerate().skip(first).map(numbered))
        }
        View::Record(record) | View::Tuple(record) => {
            Box::new(record.fields().skip(first).map(|(field, value)| (field.name().into(), value)))
        }
        _ => Box::new(std::iter::empty()),
    }
}
