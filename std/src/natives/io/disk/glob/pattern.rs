//! Taking a glob apart into what each level of folders must match, so that no folder is listed without need.

use std::path::is_separator;

use globset::GlobBuilder;
use regex::Regex;

/// The most patterns that braces may stand for.
const MAX_CHOICES: usize = 1000;
const MAX_LENGTH: usize = 32 * 1024;

pub enum Part {
    Name(String),
    Wild {
        matcher: Regex,
        starts_with_dot: bool,
    },
    /// `**`
    AnyFolders,
}

#[derive(Clone, Copy, PartialEq)]
enum Token<'a> {
    Plain(char),
    Open,
    Comma,
    Close,
    /// `*`, `?` or a class in brackets.
    Wild(&'a str),
}

use Token::*;

pub fn escape(text: &str) -> String {
    let is_special = |it| "*?[]{},".contains(it) || it == '\\' && !is_separator(it);
    text.chars().map(|it| if is_special(it) { format!("[{it}]") } else { it.into() }).collect()
}

/// The parts of each pattern that the braces stand for. A root, and a separator at the end, are empty names.
pub fn parse(glob: &str) -> Result<Vec<Vec<Part>>, String> {
    if glob.len() > MAX_LENGTH {
        return Err("it is longer than 32 KiB".into());
    }
    let parts = |tokens: Vec<Token>| {
        tokens.split(|it| matches!(it, Plain(it) if is_separator(*it))).map(part).collect()
    };
    expand(tokens(glob)?)?.into_iter().map(parts).collect()
}

fn tokens(mut rest: &str) -> Result<Vec<Token<'_>>, String> {
    let mut tokens = Vec::new();
    while let Some(first) = rest.chars().next() {
        let (token, length) = match first {
            '{' => (Open, 1),
            ',' => (Comma, 1),
            '}' => (Close, 1),
            '*' | '?' => (Wild(&rest[..1]), 1),
            '[' => class(rest)?,
            '\\' if !is_separator(first) => {
                let escaped = rest[1..].chars().next().ok_or("it ends in `\\`")?;
                (Plain(escaped), 1 + escaped.len_utf8())
            }
            _ => (Plain(first), first.len_utf8()),
        };
        tokens.push(token);
        rest = &rest[length..];
    }
    Ok(tokens)
}

/// A `]` that comes first is a member.
fn class(text: &str) -> Result<(Token<'_>, usize), String> {
    let start = 1 + usize::from(text[1..].starts_with(['!', '^']));
    let end = text[start..].char_indices().skip(1).find(|&(_, it)| it == ']');
    let class =
        &text[..=start + end.ok_or("a `[` is not closed; `io.escapeGlob` makes text match itself")?.0];
    if class[1..].contains("[:") && class.ends_with(":]") {
        return Err("there are no named classes; list the characters, as in `[0-9]`".into());
    }
    let mut members = class[1..class.len() - 1].chars();
    Ok((members.next().filter(|_| members.next().is_none()).map_or(Wild(class), Plain), class.len()))
}

/// As in a shell, braces without a comma between them are plain characters.
fn expand(tokens: Vec<Token>) -> Result<Vec<Vec<Token>>, String> {
    let (mut pending, mut expanded) = (vec![tokens], Vec::new());
    while let Some(mut tokens) = pending.pop() {
        let Some(open) = tokens.iter().position(|&it| it == Open) else {
            expanded.push(tokens);
            continue;
        };
        let bounds =
            bounds(&tokens, open).ok_or("a `{` is not closed; `io.escapeGlob` makes text match itself")?;
        let close = bounds[bounds.len() - 1];
        if bounds.len() == 2 {
            (tokens[open], tokens[close]) = (Plain('{'), Plain('}'));
            pending.push(tokens);
        } else if pending.len() + expanded.len() + bounds.len() - 1 > MAX_CHOICES {
            return Err("its braces stand for more than 1,000 patterns".into());
        } else {
            let choose =
                |at: &[usize]| [&tokens[..open], &tokens[at[0] + 1..at[1]], &tokens[close + 1..]].concat();
            pending.extend(bounds.windows(2).map(choose));
        }
    }
    Ok(expanded)
}

/// Where a pair of braces and its own commas are.
fn bounds(tokens: &[Token], open: usize) -> Option<Vec<usize>> {
    let (mut bounds, mut depth) = (vec![open], 0);
    for (at, token) in tokens.iter().enumerate().skip(open + 1) {
        match (token, depth) {
            (Comma, 0) => bounds.push(at),
            (Close, 0) => return Some([bounds, vec![at]].concat()),
            (Open, _) => depth += 1,
            (Close, _) => depth -= 1,
            _ => {}
        }
    }
    None
}

fn part(tokens: &[Token]) -> Result<Part, String> {
    let character = |token: &Token| match *token {
        Plain(character) => Some(character),
        Open => Some('{'),
        Comma => Some(','),
        Close => Some('}'),
        Wild(_) => None,
    };
    if let Some(name) = tokens.iter().map(character).collect() {
        return Ok(Part::Name(name));
    }
    if tokens == [Wild("*"), Wild("*")] {
        return Ok(Part::AnyFolders);
    }
    let spell = |token: &Token| match token {
        Wild(text) => text.to_string(),
        plain => globset::escape(&String::from_iter(character(plain))),
    };
    let text: String = tokens.iter().map(spell).collect();
    let glob = GlobBuilder::new(&text).literal_separator(true).backslash_escape(false).build();
    let matcher = Regex::new(&of_characters(glob.map_err(|error| error.kind().to_string())?.regex()));
    Ok(Part::Wild {
        matcher: matcher.map_err(|_| "it is too complex")?,
        starts_with_dot: tokens[0] == Plain('.'),
    })
}

/// globset matches bytes, so its `?` would not match `é`. This makes its regular expression one of characters.
fn of_characters(regex: &str) -> String {
    let (mut bytes, mut rest) = (b"(?s)".to_vec(), regex.trim_start_matches("(?-u)"));
    while let Some((before, escape)) = rest.split_once('\\') {
        bytes.extend(before.bytes());
        let byte = escape.strip_prefix('x').and_then(|digits| u8::from_str_radix(digits.get(..2)?, 16).ok());
        match byte.filter(|byte| !byte.is_ascii()) {
            Some(byte) => bytes.push(byte),
            None => bytes.extend([b'\\'].into_iter().chain(escape.bytes().take(1))),
        }
        rest = escape.get(if byte.is_some_and(|byte| !byte.is_ascii()) { 3 } else { 1 }..).unwrap_or("");
    }
    bytes.extend(rest.bytes());
    String::from_utf8_lossy(&bytes).into()
}
