//! The compiler counts bytes of UTF-8, and JavaScript counts units of UTF-16.

use std::ops::Range;

/// For each byte, and for the end, how many units come before its character.
pub struct Offsets(Vec<usize>);

impl Offsets {
    pub fn of(text: &str) -> Self {
        let (mut before, mut units) = (Vec::with_capacity(text.len() + 1), 0);
        for character in text.chars() {
            before.extend(std::iter::repeat_n(units, character.len_utf8()));
            units += character.len_utf16();
        }
        before.push(units);
        Self(before)
    }

    pub fn units(&self, bytes: Range<usize>) -> [usize; 2] {
        [bytes.start, bytes.end].map(|byte| self.0[byte.min(self.0.len() - 1)])
    }

    pub fn byte(&self, unit: usize) -> usize {
        self.0.partition_point(|&before| before < unit).min(self.0.len() - 1)
    }
}
