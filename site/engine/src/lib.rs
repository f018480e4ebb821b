//! The playground's engine. It answers one request at a time, in JSON; `../playground/protocol.ts` has the other side.
#![cfg(target_family = "wasm")]

mod editing;
mod offsets;
mod page;
mod program;

use dargon_compiler::source::{FileId, Source};
use serde::Deserialize;
use serde_json::Value;

#[derive(Deserialize)]
struct Request {
    source: String,
    #[serde(flatten)]
    action: Action,
}

#[derive(Deserialize)]
#[serde(tag = "action", rename_all = "lowercase")]
enum Action {
    Highlight,
    Format,
    Complete { at: usize },
    Describe { at: usize },
    Compile,
    Run { input: String, args: Vec<String>, zone: String },
}

fn answer(Request { source, action }: Request) -> Value {
    let source = Source::new(FileId(0), "main.dg", source);
    match action {
        Action::Highlight => editing::highlight(&source),
        Action::Format => editing::format(&source),
        Action::Complete { at } => editing::complete(&source, at),
        Action::Describe { at } => editing::describe(&source, at),
        Action::Compile => program::inspect(&source),
        Action::Run { input, args, zone } => {
            page::lend_clock(zone);
            program::run(&source, input, args).into()
        }
    }
}
