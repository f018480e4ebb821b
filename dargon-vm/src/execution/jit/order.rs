//! Steers the order in which Cranelift lays out blocks, and allocates their registers.
//!
//! It puts a branch's second target right after the branch. So that should be the likelier way: the one that
//! stays in a loop, or that is not cold.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::dominator_tree::DominatorTree;
use cranelift_codegen::flowgraph::ControlFlowGraph;
use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::{Block, Function, Inst, InstBuilder, InstructionData, Opcode, Value};
use cranelift_codegen::loop_analysis::LoopAnalysis;

pub fn order_blocks(
    function: &mut Function,
    cfg: &ControlFlowGraph,
    tree: &DominatorTree,
    loops: &LoopAnalysis,
) {
    // What only cold blocks lead to is cold too.
    for &block in tree.cfg_rpo().skip(1) {
        if cfg.pred_iter(block).all(|from| function.layout.is_cold(from.block)) {
            function.layout.set_cold(block);
        }
    }
    for &block in tree.cfg_rpo() {
        let Some(end) = function.layout.last_inst(block) else { continue };
        let InstructionData::Brif { opcode, arg, blocks: [first, second] } = function.dfg.insts[end] else {
            continue;
        };
        let stays =
            |target: Block| loops.innermost_loop(block).is_none_or(|own| loops.is_in_loop(target, own));
        let [one, other] = [first, second]
            .map(|it| it.block(&function.dfg.value_lists))
            .map(|it| (!function.layout.is_cold(it), stays(it)));
        if one > other {
            let arg = opposite(function, arg, end);
            function.dfg.insts[end] = InstructionData::Brif { opcode, arg, blocks: [second, first] };
        }
    }
}

fn opposite(function: &mut Function, mut condition: Value, before: Inst) -> Value {
    loop {
        let made_by = function.dfg.value_def(condition).inst().map(|inst| function.dfg.insts[inst]);
        let mut cursor = FuncCursor::new(function).at_inst(before);
        return match made_by {
            Some(InstructionData::Unary { opcode: Opcode::Uextend, arg }) => {
                condition = arg;
                continue;
            }
            Some(InstructionData::IntCompare { cond, args: [left, right], .. }) => {
                cursor.ins().icmp(cond.complement(), left, right)
            }
            Some(InstructionData::FloatCompare { cond, args: [left, right], .. }) => {
                cursor.ins().fcmp(cond.complement(), left, right)
            }
            _ => cursor.ins().icmp_imm_u(IntCC::Equal, condition, 0),
        };
    }
}
