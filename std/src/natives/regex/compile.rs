//! Compiling a pattern, and estimating what it costs, which the regex crate does not tell.

use dargon_vm::Budget;
use regex::{Error, Regex, RegexBuilder};

use crate::natives::Failure;

/// A pattern's size is taken to be the first of these that its automaton fits in.
const SIZES: [usize; 4] = [16 << 10, 256 << 10, 2 << 20, 10 << 20];
const MAX_BYTES: usize = 1 << 30;

pub struct Compiled {
    pub regex: Regex,
    size: usize,
}

impl Compiled {
    /// For the automata and their caches. A search notes where each group is in every state.
    pub fn most_bytes(&self) -> usize {
        self.size * (4 + 2 * self.regex.captures_len())
    }

    /// How many times slower than a small pattern's its worst search is.
    pub fn slowness(&self) -> usize {
        self.size / SIZES[0]
    }
}

pub fn compile(pattern: &str, budget: Budget) -> Result<Compiled, Failure> {
    let too_large = || Failure::new("regex.syntax", "the pattern is too large");
    // Reading a pattern spells out each class, and one of Unicode's has hundreds of ranges.
    let reading_bytes = pattern.len() * 256 + pattern.matches(['\\', '[']).count() * 8192;
    if reading_bytes > MAX_BYTES {
        return Err(too_large());
    }
    budget.check_room(reading_bytes)?;
    let pattern = super::dialect::translate(pattern).map_err(|why| Failure::new("regex.syntax", why))?;
    for size in SIZES {
        budget.work_on_text(reading_bytes + size)?;
        let mut builder = RegexBuilder::new(&pattern);
        builder.crlf(true).size_limit(size);
        if budget.memory_limit().is_some() {
            builder.dfa_size_limit(size);
        }
        match builder.build().map(|regex| Compiled { regex, size }) {
            Ok(compiled) if compiled.most_bytes() <= MAX_BYTES => return Ok(compiled),
            Ok(_) => break,
            Err(Error::CompiledTooBig(_)) => {}
            Err(error) => return Err(Failure::new("regex.syntax", error.to_string())),
        }
    }
    Err(too_large())
}
