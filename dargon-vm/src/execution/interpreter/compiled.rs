//! A function that is ready to run: its instructions, and the way back from each to its op.

use super::encode::Cached;
use crate::base::raw::{Addr, Ptr};
use crate::code::instance::Instance;
use crate::code::lower::Lowered;
use crate::code::op::BlockId;
use crate::code::site::{Site, SiteId};
use crate::execution::interpreter::cpu::{Cpu, Instr, InstrPtr};
use crate::execution::jit::Gate;
use crate::execution::machine::Machine;

/// Instructions point into `function` and `gates`, so neither may change.
pub struct Compiled {
    pub instance: Ptr<Instance>,
    pub function: Lowered,
    pub(super) code: Vec<Instr>,
    /// One for each instruction.
    pub(super) marks: Vec<(SiteId, Cached)>,
    /// These two are by block.
    pub(super) block_starts: Vec<usize>,
    pub(super) gates: Vec<Option<Gate>>,
}

impl Compiled {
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

    /// The state in which to go on at an instruction, when all that it needs is in the frame.
    pub fn resume(&self, ip: InstrPtr, frame: Addr, machine: Ptr<Machine>) -> Cpu {
        let cached = self.marks[ip.index_from(self.start())].1;
        let [int, real64, real32] = cached.map(|slot| slot.map_or(0, |slot| frame.slot(slot).read::<u64>()));
        Cpu { ip, frame, machine, int, real64: f64::from_bits(real64), real32: f32::from_bits(real32 as u32) }
    }
}
