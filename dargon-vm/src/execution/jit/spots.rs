//! What the profiler needs of machine code. Each instruction carries its spot as Cranelift's source location.

use cranelift_codegen::CompiledCode;
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Function, InstBuilder};
use cranelift_codegen::isa::CallConv;

use super::stubs::TRUSTED;
use crate::base::raw::Addr;
use crate::execution::profile::{Sampler, SpotId, SpotTable};

/// Rust and C keep no frame pointers, so before a call of either, machine code notes where it is.
pub fn note_exits(function: &mut Function, sampler: &Sampler) {
    let leaves_dargon = |&inst: &_| {
        let signature = function.dfg.call_signature(inst);
        signature.is_some_and(|it| function.dfg.signatures[it].call_conv != CallConv::Tail)
    };
    let insts = function.layout.blocks().flat_map(|block| function.layout.block_insts(block));
    for call in Vec::from_iter(insts.filter(leaves_dargon)) {
        let spot = function.srcloc(call);
        let mut cursor = FuncCursor::new(function).at_inst(call).with_srcloc(spot);
        let exit = cursor.ins().iconst(I64, Addr::of_cell(&sampler.exit).bits() as i64);
        let words = [cursor.ins().iconst(I64, i64::from(spot.bits())), cursor.ins().get_frame_pointer(I64)];
        for (offset, word) in [0, 8].into_iter().zip(words) {
            cursor.ins().store(TRUSTED, word, exit, offset);
        }
    }
}

/// A signal finds the program counter after the instruction that took the time. So a spot starts one byte
/// late, unless a jump may have led there.
pub fn table_of(code: &CompiledCode) -> SpotTable {
    let located = code.buffer.get_srclocs_sorted().iter().filter(|range| !range.loc.is_default());
    let mut table = Vec::from_iter(located.map(|range| (range.start, range.end, SpotId(range.loc.bits()))));
    let mut end_before = 0;
    for (start, end, _) in &mut table {
        // The moves that the register allocator adds have no location, and may start a block.
        let block = code.bb_starts[..code.bb_starts.partition_point(|block| block <= start)].last();
        *start = block.copied().filter(|&block| block >= end_before).unwrap_or(*start + 1);
        end_before = *end;
    }
    table.dedup_by_key(|&mut (.., spot)| spot);
    table.into_iter().map(|(start, _, spot)| (start, spot)).collect()
}
