//! A function that is ready to run: its instructions, and the way back from each to its op.

use super::encode::Cached;
use crate::base::raw::Ptr;
use crate::code::instance::Instance;
use crate::code::lower::Lowered;
use crate::code::op::BlockId;
use crate::code::site::{Site, SiteId};
use crate::execution::interpreter::cpu::{Instr, InstrPtr};
use crate::execution::jit::Gate;

/// Instructions point into `gates`, which therefore never changes.
pub struct Encoded {
    pub instance: Ptr<Instance>,
    pub function: Lowered,
    pub(super) code: Vec<Instr>,
    /// One for each instruction.
    pub(super) marks: Vec<(SiteId, Cached)>,
    /// These two are by block.
    pub(super) block_starts: Vec<usize>,
    pub(super) gates: Vec<Option<Gate>>,
}

impl Encoded {
    pub fn start(&self) -> InstrPtr {
        InstrPtr::start_of(&self.code)
    }

    pub fn block(&self, block: BlockId) -> InstrPtr {
        self.instruction(self.block_starts[block])
    }

    /// The instruction for one of a block's ops; after the last comes the exit's.
    pub fn op(&self, block: BlockId, index: usize) -> InstrPtr {
        self.instruction(self.block_starts[block] + usize::from(self.has_gate(block)) + index)
    }

    fn instruction(&self, index: usize) -> InstrPtr {
        self.start().offset_bytes((index * size_of::<Instr>()) as i32)
    }

    pub fn has_gate(&self, block: BlockId) -> bool {
        self.gates[block].is_some()
    }

    pub fn contains(&self, ip: InstrPtr) -> bool {
        ip >= self.start() && ip.index_from(self.start()) < self.code.len()
    }

    pub fn site(&self, ip: InstrPtr) -> Option<&Site> {
        self.contains(ip).then(|| self.function.sites.get(self.marks[ip.index_from(self.start())].0))?
    }

    /// One for each instruction.
    pub fn site_ids(&self) -> impl DoubleEndedIterator<Item = SiteId> {
        self.marks.iter().map(|&(site, _)| site)
    }

    pub fn site_id(&self, ip: InstrPtr) -> Option<SiteId> {
        self.site(ip).map(|_| self.marks[ip.index_from(self.start())].0)
    }

    /// The slots whose values an instruction expects in the cached registers.
    pub(super) fn cached_at(&self, ip: InstrPtr) -> Cached {
        self.marks[ip.index_from(self.start())].1
    }
}
