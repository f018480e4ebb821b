//! `"[0-9]{3}"`, which is the text `[0-9]3`. Such a string is a constant in the typed tree, so this reads tokens.

use crate::diagnostic::{Diagnostic, Kind};
use crate::highlight::{Class, highlight};
use crate::source::Source;

pub(super) fn bare_numbers(source: &Source) -> Vec<Diagnostic> {
    let text = source.text();
    if !text.split('{').skip(1).any(|rest| rest.starts_with(|first: char| first.is_ascii_digit())) {
        return Vec::new();
    }
    let tokens = highlight(text);
    let warnings = tokens.windows(3).filter_map(|window| {
        let [(open, Class::Escape), (_, Class::Number), (close, Class::Escape)] = window else { return None };
        let digits = text[open.start..close.end].strip_prefix('{')?.strip_suffix('}')?;
        let span = source.span(open.start..close.end);
        digits.bytes().all(|byte| byte.is_ascii_digit()).then(|| {
            Diagnostic::new(
                Kind::BareNumber,
                span,
                format!("`{{{digits}}}` puts `{digits}` in the string, without the braces"),
            )
            .help("write `\\{` for a brace itself, or put a pattern between backticks")
            .suggest(span.before(), "\\")
        })
    });
    warnings.collect()
}
