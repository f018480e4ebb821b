//! The text that is being decoded, for what serde_json does not tell of it.

use std::borrow::Cow;
use std::cell::Cell;

use serde_json::value::RawValue;

/// The text of one value.
#[derive(Clone, Copy)]
pub struct Span<'t> {
    /// What serde_json reads: see [`without_half_pairs`].
    pub text: &'t str,
    /// As it came, which is just as long.
    pub written: &'t str,
    /// It was written from a `json.Value`, whose reals have been rounded.
    pub is_rounded: bool,
}

/// A span that one deserializer is reading.
pub struct Source<'t> {
    span: Span<'t>,
    /// An offset between tokens, which the deserializer is known to have passed.
    passed: Cell<usize>,
}

impl<'t> Source<'t> {
    pub fn new(span: Span<'t>) -> Self {
        Self { span, passed: Cell::new(0) }
    }

    /// Must be told of each value that the deserializer passes over without visiting it.
    #[inline]
    pub fn pass(&self, raw: &RawValue) -> Span<'t> {
        let start = raw.get().as_ptr().addr() - self.span.text.as_ptr().addr();
        let end = start + raw.get().len();
        self.passed.set(end);
        Span { text: &self.span.text[start..end], written: &self.span.written[start..end], ..self.span }
    }

    /// How the real that has just been visited is written, if it is an integer of more than 64 bits, which
    /// serde_json rounds without saying so. Must be told of each real.
    #[inline]
    pub fn long_integer(&self, real: f64) -> Option<&'t str> {
        if real.abs() < i64::MAX as f64 {
            return None;
        }
        let is_visited = |number: &&str| {
            number.parse() == Ok(real) && number.parse::<i64>().is_err() && number.parse::<u64>().is_err()
        };
        let number = std::iter::from_fn(|| self.next_number()).find(is_visited)?;
        (!number.contains(['.', 'e', 'E'])).then_some(number)
    }

    fn next_number(&self) -> Option<&'t str> {
        let (text, mut start, mut is_in_string) = (self.span.text, self.passed.get(), false);
        loop {
            match text.as_bytes().get(start)? {
                b'"' => is_in_string = !is_in_string,
                b'\\' => start += 1,
                b'-' | b'0'..=b'9' if !is_in_string => break,
                _ => {}
            }
            start += 1;
        }
        let rest =
            text[start..].trim_start_matches(|next| matches!(next, '0'..='9' | '-' | '+' | '.' | 'e' | 'E'));
        self.passed.set(text.len() - rest.len());
        Some(&text[start..self.passed.get()])
    }
}

/// With `\ufffd` for each escape that is half a surrogate pair. JSON allows those, and JavaScript writes one
/// when a string has been cut inside an emoji, but serde_json refuses them.
pub fn without_half_pairs(text: &str) -> Cow<'_, str> {
    let unit =
        |offset: usize| u16::from_str_radix(text.get(offset..offset + 6)?.strip_prefix("\\u")?, 16).ok();
    let (mut mended, mut next) = (Cow::from(text), 0);
    for offset in memchr::memchr_iter(b'\\', text.as_bytes()) {
        if offset < next {
            continue;
        }
        next = offset + 2;
        match unit(offset) {
            Some(0xD800..0xDC00) if matches!(unit(offset + 6), Some(0xDC00..0xE000)) => next = offset + 12,
            Some(0xD800..0xE000) => mended.to_mut().replace_range(offset..offset + 6, "\\ufffd"),
            _ => {}
        }
    }
    mended
}
