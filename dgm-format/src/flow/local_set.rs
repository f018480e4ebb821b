//! A set of locals that is small whether they are few or dense.

use crate::LocalId;

/// Each of thousands of `defer`s keeps its locals live in all the blocks after it.
#[derive(Clone, Debug, Default)]
pub struct LocalSet {
    /// In order, and none of them empty.
    chunks: Vec<Chunk>,
}

#[derive(Clone, Copy, Debug)]
struct Chunk {
    index: u32,
    bits: u32,
}

impl Chunk {
    fn of(local: LocalId) -> Self {
        Self { index: local.0 / u32::BITS, bits: 1 << (local.0 % u32::BITS) }
    }
}

impl LocalSet {
    /// Whether it is new. It is quickest in ascending order.
    pub fn insert(&mut self, local: LocalId) -> bool {
        let new = Chunk::of(local);
        match self.find(new) {
            Ok(at) if self.chunks[at].bits & new.bits != 0 => return false,
            Ok(at) => self.chunks[at].bits |= new.bits,
            Err(at) => self.chunks.insert(at, new),
        }
        true
    }

    pub fn contains(&self, local: LocalId) -> bool {
        let wanted = Chunk::of(local);
        self.find(wanted).is_ok_and(|at| self.chunks[at].bits & wanted.bits != 0)
    }

    /// In ascending order.
    pub fn iter(&self) -> impl Iterator<Item = LocalId> {
        self.chunks.iter().flat_map(|chunk| {
            let rests =
                std::iter::successors(Some(chunk.bits), |bits| Some(bits & (bits - 1)).filter(|&it| it != 0));
            rests.map(|bits| LocalId(chunk.index * u32::BITS + bits.trailing_zeros()))
        })
    }

    fn find(&self, wanted: Chunk) -> Result<usize, usize> {
        match self.chunks.last() {
            Some(last) if last.index == wanted.index => Ok(self.chunks.len() - 1),
            _ => self.chunks.binary_search_by_key(&wanted.index, |chunk| chunk.index),
        }
    }
}
