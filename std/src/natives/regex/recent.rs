//! The patterns that have been compiled lately, since a function often compiles its own at every call.

use std::collections::{HashMap, VecDeque};
use std::rc::Rc;
use std::sync::Arc;

use dargon_vm::Budget;

use super::compile::{Compiled, compile};
use crate::natives::Failure;

const MOST_PATTERNS: usize = 512;
/// By `Compiled::most_bytes`, which is many times what a pattern usually takes.
const MOST_BYTES: usize = 512 << 20;
/// What no program refers to is outside its limit on memory, so that is kept to a share of it.
const SHARE_OF_LIMIT: usize = 4;

#[derive(Default)]
pub struct RecentPatterns {
    by_pattern: HashMap<Rc<str>, Arc<Compiled>>,
    oldest_first: VecDeque<Rc<str>>,
    bytes: usize,
    /// The limit on memory that they were compiled for.
    limit: Option<usize>,
}

impl RecentPatterns {
    pub fn compile(&mut self, pattern: &str, budget: Budget) -> Result<Arc<Compiled>, Failure> {
        if self.limit != budget.memory_limit() {
            *self = Self { limit: budget.memory_limit(), ..Self::default() };
        }
        if let Some(known) = self.by_pattern.get(pattern) {
            return Ok(known.clone());
        }
        let (compiled, pattern) = (Arc::new(compile(pattern, budget)?), Rc::<str>::from(pattern));
        self.bytes += compiled.most_bytes() + pattern.len();
        self.by_pattern.insert(pattern.clone(), compiled.clone());
        self.oldest_first.push_back(pattern);
        let most_bytes = self.limit.map_or(MOST_BYTES, |limit| MOST_BYTES.min(limit / SHARE_OF_LIMIT));
        while (self.bytes > most_bytes || self.oldest_first.len() > MOST_PATTERNS)
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            self.bytes -= self.by_pattern.remove(&oldest).map_or(0, |it| it.most_bytes()) + oldest.len();
        }
        Ok(compiled)
    }
}
