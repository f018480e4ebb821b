//! Splitting SQL into statements, and telling by their first words what they do.
//!
//! rusqlite compiles all that follows a statement before it runs any, when a table that the first makes is not
//! there yet. If a piece from here should hold two statements after all, it refuses that.

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// `insert`, `update` and their kin, and `with`, which may lead to one.
    Change,
    Begin,
    Commit,
    Rollback,
    /// `savepoint`, `release` and `rollback to`.
    Savepoint,
    /// What cannot run in a transaction, or need not: most pragmas, `vacuum`, `attach` and `detach`.
    Setting,
    /// Setting `pragma foreign_keys`, which SQLite passes over in a transaction.
    ForeignKeys,
    Other,
}

impl Kind {
    pub fn controls_transaction(self) -> bool {
        matches!(self, Self::Begin | Self::Commit | Self::Rollback | Self::Savepoint)
    }

    pub fn is_setting(self) -> bool {
        matches!(self, Self::Setting | Self::ForeignKeys)
    }
}

#[derive(Clone, Copy)]
pub struct Piece<'s> {
    pub sql: &'s str,
    pub kind: Kind,
}

/// The statements, without the empty ones.
pub fn pieces(sql: &str) -> impl Iterator<Item = Piece<'_>> + Clone {
    let mut rest = sql;
    std::iter::from_fn(move || {
        let mut tokens = Tokens(rest);
        let first = tokens.find(|&token| token != ";")?;
        let start = &rest[rest.len() - tokens.0.len() - first.len()..];
        let kind = kind(first, tokens.clone());
        if memchr::memchr(b';', tokens.0.as_bytes()).is_none() {
            tokens.0 = "";
        } else if is_trigger(Tokens(start)) {
            // Its body is statements, each with its `;`, and then `end`.
            let mut last = ["", ""];
            tokens.find(|&token| {
                let [before, word] = last;
                last = [word, token];
                before == ";" && is(word, "end") && token == ";"
            });
        } else {
            tokens.find(|&token| token == ";");
        }
        rest = tokens.0;
        Some(Piece { sql: &start[..start.len() - rest.len()], kind })
    })
}

/// Only LF ends a `--` comment, so where CR alone ends lines, SQLite would pass over all that follows one.
pub fn has_hidden_line(sql: &str) -> bool {
    sql.contains('\r') && Tokens(sql).any(|token| token.starts_with("--"))
}

fn is(token: &str, word: &str) -> bool {
    token.eq_ignore_ascii_case(word)
}

fn is_any(token: &str, words: &[&str]) -> bool {
    words.iter().any(|word| is(token, word))
}

fn kind(first: &str, rest: Tokens) -> Kind {
    let mut rest = rest.take_while(|&token| token != ";");
    match first {
        _ if is_any(first, &["insert", "update", "delete", "replace", "with"]) => Kind::Change,
        _ if is(first, "begin") => Kind::Begin,
        _ if is_any(first, &["commit", "end"]) => Kind::Commit,
        _ if is(first, "rollback") && !rest.any(|token| is(token, "to")) => Kind::Rollback,
        _ if is_any(first, &["savepoint", "release", "rollback"]) => Kind::Savepoint,
        _ if is_any(first, &["vacuum", "attach", "detach"]) => Kind::Setting,
        _ if is(first, "pragma") => {
            let (name, has_value) = match [(); 4].map(|()| rest.next().unwrap_or_default()) {
                [_, ".", name, next] | [name, next, ..] => (name, !next.is_empty()),
            };
            match name.trim_matches(['"', '\'', '`', '[', ']']) {
                name if is(name, "foreign_keys") && has_value => Kind::ForeignKeys,
                // These belong with the changes around them.
                name if is_any(name, &["user_version", "application_id", "defer_foreign_keys"]) => {
                    Kind::Other
                }
                _ => Kind::Setting,
            }
        }
        _ => Kind::Other,
    }
}

fn is_trigger(tokens: Tokens) -> bool {
    let mut words = tokens.filter(|token| !is_any(token, &["explain", "query", "plan", "temp", "temporary"]));
    words.next().is_some_and(|word| is(word, "create"))
        && words.next().is_some_and(|word| is(word, "trigger"))
}

/// Words, what is in quotes, and single signs; no blanks, and no comments but those that hide a line.
/// It holds the text that is left.
#[derive(Clone)]
struct Tokens<'s>(&'s str);

impl<'s> Iterator for Tokens<'s> {
    type Item = &'s str;

    fn next(&mut self) -> Option<&'s str> {
        loop {
            let text = self.0.trim_start_matches(|it: char| it.is_ascii_whitespace() || it == '\u{FEFF}');
            let until = |skip: usize, end: &str| {
                text[skip..].find(end).map_or(text.len(), |at| skip + at + end.len())
            };
            let is_letter = |byte: u8| byte.is_ascii_alphanumeric() || byte >= 0x80 || b"_$".contains(&byte);
            let (length, is_comment) = match *text.as_bytes() {
                [] => (0, false),
                [b'-', b'-', ..] => {
                    let length = until(2, "\n");
                    (length, !text[..length].trim_ascii_end().contains('\r'))
                }
                [b'/', b'*', ..] => (until(2, "*/"), true),
                [b'\'' | b'"' | b'`', ..] => (until(1, &text[..1]), false),
                [b'[', ..] => (until(1, "]"), false),
                _ => (text.bytes().take_while(|&byte| is_letter(byte)).count().max(1), false),
            };
            self.0 = &text[length..];
            if !is_comment {
                return Some(&text[..length]).filter(|token| !token.is_empty());
            }
        }
    }
}
