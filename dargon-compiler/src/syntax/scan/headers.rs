//! Some keywords start one of two constructs, depending on what lies in or after their parentheses. If the
//! grammar looked ahead for that, it would pass over nested text once for each level around it.

use pest::Parser;

use super::Scanner;
use crate::syntax::{Grammar, Rule};

/// Stands for the `(` of `try(…) {`, `iterate(…) {`, `if(…);`, `loop(… : …)`, `loop(… = …)` and `type(Type)`, and
/// for that of a tuple which can be a whole pattern or the target of an assignment.
const MARKED_PAREN: u8 = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Header {
    /// It is marked if a `{` follows.
    BeforeBlock,
    /// It is marked if its statement ends with it.
    Condition,
    /// It is marked if it binds a name.
    Loop,
    /// It is marked if it holds what can only be a type.
    TypeQuery,
    /// It becomes a tuple at its first comma.
    Group,
    /// It is marked if what follows can end a pattern.
    Tuple,
}

/// The `(` of a header, and the end of the token that decides about it.
pub struct Candidate {
    header: Header,
    paren: usize,
    decided_at: usize,
}

impl Header {
    /// What a `(` may open, by the word before it.
    pub fn after(word: Option<&str>) -> Option<Header> {
        match word {
            Some("try" | "iterate") => Some(Header::BeforeBlock),
            Some("if") => Some(Header::Condition),
            Some("loop") => Some(Header::Loop),
            Some("type") => Some(Header::TypeQuery),
            Some("is" | "else") | None => Some(Header::Group),
            _ => None,
        }
    }
}

/// The candidates are in the order in which they were decided, so inner ones come first.
pub fn mark(masked: &mut [u8], candidates: &[Candidate]) {
    // The `type(…)` so far that lie in no other.
    let mut queries = Vec::<&Candidate>::new();
    for candidate in candidates {
        let rest = masked[candidate.decided_at..].trim_ascii_start();
        let next = rest.first();
        let is_marked = match candidate.header {
            Header::BeforeBlock => next == Some(&b'{'),
            Header::Condition => matches!(next, Some(b';') | None),
            Header::Loop => true,
            Header::Group => false,
            Header::Tuple => matches!(rest, [b'{' | b'=' | b',' | b')', ..] | [b'i', b'f', ..]),
            Header::TypeQuery => {
                let inner = queries.split_off(queries.partition_point(|it| it.paren < candidate.paren));
                queries.push(candidate);
                holds_a_type(masked, candidate, &inner)
            }
        };
        if is_marked {
            masked[candidate.paren] = MARKED_PAREN;
        }
    }
}

/// What the inner queries hold makes no difference, and is left out so that no text is read twice.
fn holds_a_type(masked: &[u8], query: &Candidate, inner: &[&Candidate]) -> bool {
    let (mut outline, mut from) = (Vec::new(), query.paren);
    for next in inner {
        outline.extend(&masked[from..=next.paren]);
        from = next.decided_at - 1;
    }
    outline.extend(&masked[from..query.decided_at]);
    Grammar::parse(Rule::only_a_type, &String::from_utf8_lossy(&outline)).is_ok()
}

impl Scanner<'_> {
    /// Looks at a symbol that is about to be scanned.
    pub(super) fn note_header(&mut self, symbol: u8) {
        let Some(open) = self.open.last_mut() else { return };
        // The comma of `(Pair<int, str>)` makes no tuple.
        if symbol == b',' && open.header == Some(Header::Group) && self.angles.len() == open.outer_angles {
            open.header = Some(Header::Tuple);
        }
        let is_comparison =
            || self.text[..self.at].ends_with(['<', '>', '!', '=']) || self.text[self.at..].starts_with("==");
        let header = open.header.take_if(|header| match header {
            Header::Loop => symbol == b':' || (symbol == b'=' && !is_comparison()),
            Header::Group => false,
            _ => symbol == b')',
        });
        self.headers.extend(header.map(|header| Candidate {
            header,
            paren: open.at,
            decided_at: self.at + 1,
        }));
    }
}
