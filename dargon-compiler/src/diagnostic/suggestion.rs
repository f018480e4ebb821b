//! The edit that mends a problem.

use crate::format::format;
use crate::source::{Source, Span};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Suggestion {
    /// Empty for an insertion.
    pub span: Span,
    pub replacement: String,
    /// What it does, where the diagnostic's help says more or something else.
    pub title: Option<String>,
    /// It is no guess at what was meant, and leaves a program that works doing the same. `check --fix` applies these.
    pub is_safe: bool,
}

impl Suggestion {
    pub fn new(span: Span, replacement: impl Into<String>) -> Self {
        Self { span, replacement: replacement.into(), title: None, is_safe: false }
    }

    pub fn titled(self, title: impl Into<String>) -> Self {
        Self { title: Some(title.into()), ..self }
    }

    /// The text of a file after some edits, which are in order and do not overlap.
    pub fn apply<'s>(edits: impl IntoIterator<Item = &'s Self>, source: &Source) -> String {
        let (mut text, mut done) = (String::new(), 0);
        for Self { span, replacement, .. } in edits {
            text.extend([&source.text()[done..span.range().start], replacement]);
            done = span.range().end;
        }
        text + &source.text()[done..]
    }

    /// The same edit for a file in the standard layout, with whatever else must move to keep it so.
    pub fn formatted(self, source: &Source) -> Self {
        let plain = Source::new(source.id(), source.path(), Self::apply([&self], source));
        let Some(new) = format(&plain).ok().filter(|new| new != plain.text()) else { return self };
        let old = source.text();
        let start = shared_length(old.chars(), new.chars());
        let end = shared_length(old[start..].chars().rev(), new[start..].chars().rev());
        Self {
            span: source.span(start..old.len() - end),
            replacement: new[start..new.len() - end].into(),
            ..self
        }
    }
}

fn shared_length(old: impl Iterator<Item = char>, new: impl Iterator<Item = char>) -> usize {
    old.zip(new).take_while(|(old, new)| old == new).map(|(character, _)| character.len_utf8()).sum()
}
