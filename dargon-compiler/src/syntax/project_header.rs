//! Finds the comment in which a script names its dependencies.

use std::ops::Range;

/// Where the TOML is, if the first block comment comes before all code and starts with the line `(# project`.
pub fn project_header(text: &str) -> Option<Range<usize>> {
    let mut rest = text.trim_ascii_start();
    while rest.starts_with('#') {
        rest = rest.split_once('\n')?.1.trim_ascii_start();
    }
    let is_blank = [' ', '\t'];
    let rest = rest.strip_prefix("(#")?.trim_start_matches(is_blank).strip_prefix("project")?;
    if !rest.trim_start_matches(is_blank).starts_with(['\n', '[']) {
        return None;
    }
    let body = &rest[..comment_end(rest.as_bytes())?];
    // Prose under the heading "project" stays an ordinary comment.
    let is_toml = |line: &str| {
        let line = line.trim();
        line.starts_with('[') || line.split_once('=').is_some_and(|(key, _)| !key.trim().contains(' '))
    };
    let start = text.len() - rest.len();
    body.lines().any(is_toml).then_some(start..start + body.len())
}

/// Where the `#)` is that closes a comment which is open at the start.
fn comment_end(text: &[u8]) -> Option<usize> {
    let (mut depth, mut at) = (0_usize, 0);
    loop {
        match text.get(at..at + 2)? {
            b"#)" if depth == 0 => return Some(at),
            b"#)" => (depth, at) = (depth - 1, at + 2),
            b"(#" => (depth, at) = (depth + 1, at + 2),
            _ => at += 1,
        }
    }
}
