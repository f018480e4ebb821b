//! Saying where, and why, JSON was refused.

use crate::natives::Failure;

/// `number` is that of the line, if the text is one line of a file.
pub fn not_json(text: &str, number: Option<u64>, error: &serde_json::Error) -> Failure {
    if text.trim().is_empty() {
        return Failure::new("json.syntax", "not JSON: the text is empty");
    }
    let line = text.split('\n').nth(error.line().saturating_sub(1)).unwrap_or("");
    let column = line.char_indices().take_while(|&(offset, _)| offset < error.column()).count().max(1);
    let full = error.to_string();
    let cause =
        full.rsplit_once(" at line ").map_or(&*full, |(cause, _)| cause).replace("EOF", "the text ends");
    let hint = match line.chars().nth(column - 1) {
        _ if number.is_some() && error.is_eof() => " (each value must be on one line)",
        Some('/' | '#') => " (JSON has no comments)",
        Some('\'' | '“' | '”' | '‘' | '’') => " (JSON has only straight double quotes)",
        Some('\u{A0}') => " (this is a no-break space)",
        Some('{' | '[') if cause == "trailing characters" && number.is_none() => {
            " (if each line is a value, read them with `json.eachLine`)"
        }
        Some('N' | 'I' | 'T' | 'F') if cause == "expected value" => {
            " (its only words are true, false and null)"
        }
        _ => "",
    };
    Failure::new(
        "json.syntax",
        format!(
            "not JSON at line {}, column {column}: {cause}{hint}",
            number.unwrap_or(error.line().max(1) as u64)
        ),
    )
}
