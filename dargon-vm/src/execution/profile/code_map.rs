//! From the address of an instruction, in either tier, to its spot. A look-up allocates nothing.

use std::collections::BTreeMap;

use super::spots::{CodeSpots, SpotId, SpotTable};
use crate::base::raw::Ptr;
use crate::code::site::SiteId;
use crate::execution::interpreter::Encoded;
use crate::execution::interpreter::cpu::{Instr, InstrPtr};

/// All the code of one VM, by where it starts.
#[derive(Default)]
pub struct CodeMap {
    interpreted: BTreeMap<InstrPtr, (Ptr<Encoded>, CodeSpots)>,
    /// With its size.
    compiled: BTreeMap<u64, (usize, SpotTable)>,
}

impl CodeMap {
    pub fn add_interpreted(&mut self, code: Ptr<Encoded>, spots: CodeSpots) {
        self.interpreted.insert(code.start(), (code, spots));
    }

    pub fn add_compiled(&mut self, start: u64, bytes: usize, spots: SpotTable) {
        self.compiled.insert(start, (bytes, spots));
    }

    pub fn spot_of(&self, code: &Encoded, site: Option<SiteId>) -> Option<SpotId> {
        let (_, spots) = self.interpreted.get(&code.start())?;
        site.map_or(spots.by_instruction.first(), |site| spots.by_site.get(&site)).copied()
    }

    /// Any bits will do. It gives the slot of the function's link as well.
    pub fn instruction(&self, ip: InstrPtr) -> Option<(SpotId, u32)> {
        let (&start, (code, spots)) = self.interpreted.range(..=ip).next_back()?;
        let spot = spots.by_instruction.get(ip.index_from(start))?;
        ip.bits().is_multiple_of(size_of::<Instr>() as u64).then_some((*spot, code.function.link))
    }

    /// It gives the offset in the function as well.
    pub fn machine_instruction(&self, pc: u64) -> Option<(SpotId, u64)> {
        let (&start, (bytes, spots)) = self.compiled.range(..=pc).next_back()?;
        let offset = Some(pc - start).filter(|&offset| offset < *bytes as u64)?;
        let after = spots.partition_point(|&(from, _)| u64::from(from) <= offset);
        Some((spots.get(after.saturating_sub(1))?.1, offset))
    }
}
