//! What the editor asks while someone types. None of it runs code.

use dargon_compiler::Compiler;
use dargon_compiler::query::{Analysis, Definition};
use dargon_compiler::source::Source;
use serde_json::{Value, json};

use crate::offsets::Offsets;
use crate::program::package;

pub fn highlight(source: &Source) -> Value {
    let offsets = Offsets::of(source.text());
    let tokens = dargon_compiler::highlight::highlight(source.text()).into_iter();
    tokens.map(|(range, class)| json!({ "range": offsets.units(range), "kind": name_of(class) })).collect()
}

/// Null if the syntax is wrong.
pub fn format(source: &Source) -> Value {
    dargon_compiler::format::format(source).ok().into()
}

pub fn complete(source: &Source, at: usize) -> Value {
    let offsets = Offsets::of(source.text());
    let found = analysis(source).completions(source.id(), offsets.byte(at));
    json!({ "range": offsets.units(found.typed), "names": Value::from_iter(found.candidates.iter().map(definition)) })
}

pub fn describe(source: &Source, at: usize) -> Value {
    let offsets = Offsets::of(source.text());
    let found = analysis(source).definition(source.id(), offsets.byte(at));
    found
        .map(|(span, name)| json!({ "range": offsets.units(span.range()), "name": definition(&name) }))
        .into()
}

fn analysis(source: &Source) -> Analysis {
    Analysis::new(Compiler::new(dargon_std::library()), package(source))
}

fn definition(it: &Definition) -> Value {
    json!({ "name": it.name, "kind": name_of(it.kind), "signature": it.signature, "doc": it.doc })
}

fn name_of(variant: impl std::fmt::Debug) -> String {
    format!("{variant:?}").to_lowercase()
}
