//! Prepares each innermost loop for Cranelift's register allocator.
//!
//! The allocator joins a value's whole life, across jumps, into one range. Once calls and other loops have
//! made it split that range twice, it reloads the value at every use, however hot. So a loop works on copies
//! of its own, which are made just before it. What translation has repeated in it is hoisted as well.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::dominator_tree::DominatorTree;
use cranelift_codegen::flowgraph::ControlFlowGraph;
use cranelift_codegen::ir::types::I8;
use cranelift_codegen::ir::{Block, Function, Inst, InstBuilder, InstructionData, Opcode, Value, ValueDef};
use cranelift_codegen::loop_analysis::{Loop, LoopAnalysis};
use foldhash::{HashMap, HashSet};

pub fn isolate_loops(
    function: &mut Function,
    cfg: &ControlFlowGraph,
    tree: &DominatorTree,
    loops: &LoopAnalysis,
) {
    function.dfg.resolve_all_aliases();
    copy_arguments_of_cold_calls(function);
    let outer: HashSet<_> = loops.loops().filter_map(|inner| loops.loop_parent(inner)).collect();
    let mut hot_blocks: HashMap<Loop, Vec<Block>> = HashMap::default();
    for &block in tree.cfg_rpo().filter(|&&block| !function.layout.is_cold(block)) {
        let innermost = loops.innermost_loop(block).filter(|it| !outer.contains(it));
        innermost.into_iter().for_each(|it| hot_blocks.entry(it).or_default().push(block));
    }
    let mut isolated = HashSet::default();
    for (this, blocks) in loops.loops().filter_map(|it| Some((it, hot_blocks.get(&it)?))) {
        let insts: Vec<_> = blocks.iter().flat_map(|&block| function.layout.block_insts(block)).collect();
        let entries: Vec<_> = cfg
            .pred_iter(loops.loop_header(this))
            .filter(|from| !loops.is_in_loop(from.block, this))
            .collect();
        if let [entry] = &entries[..]
            && function.dfg.insts[entry.inst].opcode() == Opcode::Jump
            && !insts.iter().any(|&inst| function.dfg.insts[inst].opcode().is_call())
        {
            let mut isolator = Isolator { function, loops, this, entry: entry.inst };
            isolator.hoist(&insts);
            isolator.copy_inputs(&insts);
            isolated.insert(this);
        }
    }
    copy_outputs(function, loops, &isolated);
}

struct Isolator<'a> {
    function: &'a mut Function,
    loops: &'a LoopAnalysis,
    this: Loop,
    /// The jump into the loop.
    entry: Inst,
}

impl Isolator<'_> {
    fn is_outside(&self, value: Value) -> bool {
        block_of(self.function, value).is_some_and(|block| !self.loops.is_in_loop(block, self.this))
    }

    fn hoist(&mut self, insts: &[Inst]) {
        let mut hoisted: HashMap<_, Value> = HashMap::default();
        for &inst in insts {
            let (data, results) = (self.function.dfg.insts[inst], self.function.dfg.inst_results(inst));
            let (&[result], args) = (results, self.function.dfg.inst_args(inst).to_vec()) else { continue };
            let is_fixed = |&arg: &Value| self.is_outside(arg) || immediate(self.function, arg).is_some();
            if !is_worth_hoisting(data.opcode()) || !args.iter().all(is_fixed) {
                continue;
            }
            self.function.layout.remove_inst(inst);
            for (position, arg) in args.into_iter().enumerate() {
                let (arg, ty) = (self.function.dfg.resolve_aliases(arg), self.function.dfg.value_type(arg));
                let arg = immediate(self.function, arg).map_or(arg, |bits| {
                    let key = (InstructionData::UnaryImm { opcode: Opcode::Iconst, imm: bits.into() }, ty);
                    *hoisted.entry(key).or_insert_with(|| {
                        FuncCursor::new(self.function).at_inst(self.entry).ins().iconst(ty, bits)
                    })
                });
                self.function.dfg.inst_args_mut(inst)[position] = arg;
            }
            match *hoisted
                .entry((self.function.dfg.insts[inst], self.function.dfg.value_type(result)))
                .or_insert(result)
            {
                first if first == result => self.function.layout.insert_inst(inst, self.entry),
                first => {
                    self.function.dfg.clear_results(inst);
                    self.function.dfg.change_to_alias(result, first);
                }
            }
        }
    }

    fn copy_inputs(&mut self, insts: &[Inst]) {
        let mut copies: HashMap<Value, Value> = HashMap::default();
        for &inst in insts {
            if self
                .function
                .layout
                .inst_block(inst)
                .is_none_or(|block| !self.loops.is_in_loop(block, self.this))
            {
                continue;
            }
            for (position, arg) in self.function.dfg.inst_args(inst).to_vec().into_iter().enumerate() {
                let arg = self.function.dfg.resolve_aliases(arg);
                if self.is_outside(arg) && immediate(self.function, arg).is_none() {
                    let copy = *copies.entry(arg).or_insert_with(|| copy(self.function, arg, self.entry));
                    self.function.dfg.inst_args_mut(inst)[position] = copy;
                }
            }
        }
        copy_passed(self.function, self.entry, |_, _| true);
    }
}

/// A call wants each argument in a certain register, for which the allocator would split the value's range.
fn copy_arguments_of_cold_calls(function: &mut Function) {
    let cold = function.layout.blocks().filter(|&block| function.layout.is_cold(block));
    let insts = cold.flat_map(|block| function.layout.block_insts(block));
    for call in insts.filter(|&inst| function.dfg.insts[inst].opcode().is_call()).collect::<Vec<_>>() {
        copy_passed(function, call, |_, _| true);
    }
}

/// What leaves such a loop is copied as well.
fn copy_outputs(function: &mut Function, loops: &LoopAnalysis, isolated: &HashSet<Loop>) {
    function.dfg.resolve_all_aliases();
    let ends: Vec<_> = function
        .layout
        .blocks()
        .filter_map(|block| Some((block, function.layout.last_inst(block)?)))
        .collect();
    for (block, end) in ends {
        let comes_out = |function: &Function, value| {
            let home = block_of(function, value).and_then(|block| loops.innermost_loop(block));
            home.is_some_and(|home| isolated.contains(&home) && !loops.is_in_loop(block, home))
        };
        if function.dfg.insts[end].opcode() == Opcode::Jump {
            copy_passed(function, end, comes_out);
        }
    }
}

fn copy_passed(function: &mut Function, jump: Inst, is_chosen: impl Fn(&Function, Value) -> bool) {
    let passed: Vec<_> = function.dfg.inst_values(jump).collect();
    let is_copied =
        |function: &Function, value| is_chosen(function, value) && immediate(function, value).is_none();
    let passed: Vec<_> = passed
        .into_iter()
        .map(|it| if is_copied(function, it) { copy(function, it, jump) } else { it })
        .collect();
    function.dfg.overwrite_inst_values(jump, passed.into_iter());
}

/// Cranelift has no instruction for a copy. These change nothing, and may give their result in any register.
fn copy(function: &mut Function, value: Value, before: Inst) -> Value {
    let is_int = function.dfg.value_type(value).is_int();
    let mut cursor = FuncCursor::new(function).at_inst(before);
    let zero = cursor.ins().iconst(I8, 0);
    if is_int { cursor.ins().rotr(value, zero) } else { cursor.ins().bor(value, value) }
}

fn block_of(function: &Function, value: Value) -> Option<Block> {
    match function.dfg.value_def(value) {
        ValueDef::Result(inst, _) => function.layout.inst_block(inst),
        ValueDef::Param(block, _) => Some(block),
        ValueDef::Union(..) => None,
    }
}

/// An integer constant is best left where it is used, to become part of that instruction.
pub fn immediate(function: &Function, value: Value) -> Option<i64> {
    match function.dfg.insts[function.dfg.value_def(value).inst()?] {
        InstructionData::UnaryImm { imm, .. } => Some(imm.bits()),
        _ => None,
    }
}

/// What translation makes of constants, addresses and lanes. The optimiser has hoisted all else that it could.
fn is_worth_hoisting(opcode: Opcode) -> bool {
    use Opcode::*;
    matches!(
        opcode,
        F32const | F64const | Vconst | Splat | FcvtFromSint | Iadd | Isub | Ineg | Imul | Ishl | Ireduce
    )
}
