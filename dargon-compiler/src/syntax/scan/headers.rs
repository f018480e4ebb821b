//! Some keywords start one of two constructs, depending on what lies in or after their parentheses. If the
//! grammar looked ahead for that, it would pass over nested text once for each level around it.

use pest::Parser;

use super::Scanner;
use crate::syntax::{Grammar, Rule};

/// Stands for the `(` of `try(…) {`, `iterate(…) {`, `if(…);`, `loop(… : …)`, `loop(… = …)` and `type(Type)`.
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
}

/// The `(` of a header, and the end of the token that decides about it.
pub struct Candidate {
    header: Header,
    paren: usize,
    decided_at: usize,
}

impl Header {
    pub fn after(word: &str) -> Option<Header> {
        match word {
            "try" | "iterate" => Some(Header::BeforeBlock),
            "if" => Some(Header::Condition),
            "loop" => Some(Header::Loop),
            "type" => Some(Header::TypeQuery),
            _ => None,
        }
    }
}

/// The candidates are in the order in which they were decided, so inner ones come first.
pub fn mark(masked: &mut [u8], candidates: &[Candidate]) {
    // The `type(…)` so far that lie in no other.
    let mut queries = Vec::<&Candidate>::new();
    for candidate in candidates {
        let next = masked[candidate.decided_at..].trim_ascii_start().first();
        let is_marked = match candidate.header {
            Header::BeforeBlock => next == Some(&b'{'),
            Header::Condition => matches!(next, Some(b';') | None),
            Header::Loop => true,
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
        let is_comparison =
            || self.text[..self.at].ends_with(['<', '>', '!', '=']) || self.text[self.at..].starts_with("==");
        let header = open.header.take_if(|header| match header {
            Header::Loop => symbol == b':' || (symbol == b'=' && !is_comparison()),
            _ => symbol == b')',
        });
        self.headers.extend(header.map(|header| Candidate {
            header,
            paren: open.at,
            decided_at: self.at + 1,
        }));
    }
}
