//! Saying where, and why, JSON was refused.

use std::fmt;

use crate::natives::{Failure, excerpt};

pub fn not_json(text: &str, error: &serde_json::Error) -> Failure {
    if text.trim().is_empty() {
        return Failure::new("json.syntax", "not JSON: the text is empty");
    }
    let line = text.split('\n').nth(error.line().saturating_sub(1)).unwrap_or("");
    let column = line.char_indices().take_while(|&(offset, _)| offset < error.column()).count().max(1);
    let full = error.to_string();
    let cause =
        full.rsplit_once(" at line ").map_or(&*full, |(cause, _)| cause).replace("EOF", "the text ends");
    let hint = match line.chars().nth(column - 1) {
        Some('/' | '#') => " (JSON has no comments)",
        Some('\'' | '“' | '”' | '‘' | '’') => " (JSON has only straight double quotes)",
        Some('\u{A0}') => " (this is a no-break space)",
        Some('{' | '[') if cause == "trailing characters" => {
            " (if each line is a value, decode the lines one by one)"
        }
        Some('N' | 'I' | 'T' | 'F') if cause == "expected value" => {
            " (its only words are true, false and null)"
        }
        _ => "",
    };
    Failure::new(
        "json.syntax",
        format!("not JSON at line {}, column {column}: {cause}{hint}", error.line().max(1)),
    )
}

/// The steps are innermost first.
pub fn place(path: &[String]) -> String {
    const SHOWN: usize = 10;
    let mut steps: Vec<&str> = path.iter().rev().map(String::as_str).collect();
    if steps.len() > 2 * SHOWN {
        steps.splice(SHOWN..steps.len() - SHOWN, ["…"]);
    }
    if steps.is_empty() { String::new() } else { format!("at {}: ", steps.concat().trim_start_matches('.')) }
}

pub fn key_step(key: &str) -> String {
    let is_name =
        !key.is_empty() && key.chars().all(|character| character.is_alphanumeric() || character == '_');
    if is_name { format!(".{key}") } else { format!("[{}]", excerpt(key)) }
}

/// A number as it is written, or the start of a long one.
pub struct Shortened<'a>(pub &'a str);

impl fmt::Display for Shortened<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:.60}{}", self.0, if self.0.len() > 60 { "…" } else { "" })
    }
}
