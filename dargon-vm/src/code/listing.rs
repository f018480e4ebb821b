//! Lowered code as text, for those who work on the VM.

use std::fmt;

use crate::code::lower::Lowered;

impl fmt::Display for Lowered {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for id in crate::code::optimise::lay_out(self).0 {
            let block = &self.blocks[id];
            writeln!(out, "block {id}:")?;
            block.ops.iter().try_for_each(|(op, _)| writeln!(out, "  {op:?}"))?;
            writeln!(out, "  {:?}", block.exit.0)?;
        }
        Ok(())
    }
}
