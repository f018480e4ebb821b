//! Under a debugger a variable is not let go at its last use. It counts as live wherever every path has started it.
//!
//! Two kinds still end at their last use, since the program could tell the difference: a reference, which keeps its
//! array from being resized, and a value that may hold a handle, which closes with its last copy.

use dgm_format::{Code, Flow, Instruction, LocalId, LocalSet, Variable};

use crate::base::raw::Ptr;
use crate::code::instance::Instance;
use crate::code::program::Program;

pub struct Keeping {
    /// The function's own, in which the kept locals are live too.
    pub flow: Flow,
    pub kept: LocalSet,
    /// For each block, the named locals that have surely been started when it is entered, in order.
    pub started: Vec<Vec<LocalId>>,
}

impl Keeping {
    /// `None` unless a debugger has the function's sources.
    pub fn of(program: &mut Program, instance: Ptr<Instance>, code: &Code, flow: &Flow) -> Option<Self> {
        let symbol = &program.catalog.functions[instance.callee.function].header.symbol;
        program.debugged.as_ref()?.statements.0.get(symbol)?;
        let inputs = instance.takes.len() + code.captures as usize;
        let mut kept = LocalSet::default();
        for (id, local) in code.locals.iter().filter(|(_, local)| !local.name.is_empty()) {
            let ty = program.catalog.types.substitute(local.ty, &instance.callee.type_args);
            if !local.kind.is_reference() && !program.may_hold_handle(ty) {
                kept.insert(id);
            }
        }
        let (started, mut flow) = (surely_started(code, flow, inputs), flow.clone());
        for (block, started) in flow.blocks.iter_mut().zip(&started) {
            for &local in started.iter().filter(|&&local| kept.contains(local)) {
                block.live_in.insert(local);
            }
        }
        Some(Self { flow, kept, started })
    }
}

/// Adds the local that an instruction starts, if it has a name.
pub fn note_start(code: &Code, pc: usize, started: &mut Vec<LocalId>) {
    if let Instruction::Init(Variable::Local(local)) | Instruction::Bind(local) = code.instructions[pc]
        && !code.locals[local].name.is_empty()
        && let Err(index) = started.binary_search(&local)
    {
        started.insert(index, local);
    }
}

/// Deferred code can run at any moment in its region, so it has what the start of that has.
fn surely_started(code: &Code, flow: &Flow, inputs: usize) -> Vec<Vec<LocalId>> {
    let mut entries: Vec<Option<Vec<LocalId>>> = vec![None; flow.blocks.len()];
    entries[0] = Some((0..inputs as u32).map(LocalId).collect());
    let mut has_shrunk = true;
    while std::mem::take(&mut has_shrunk) {
        for &block in &flow.order {
            let mut started = entries[block].clone().unwrap_or_default();
            let mut reach = |next: usize, started: &Vec<LocalId>| {
                let entry = entries[next].get_or_insert_with(|| started.clone());
                let before = entry.len();
                entry.retain(|local| started.binary_search(local).is_ok());
                has_shrunk |= entry.len() < before;
            };
            for cleanup in flow.regions_opened(code, block) {
                reach(flow.block_at(code.cleanups[cleanup].handler.start), &started);
            }
            flow.blocks[block].range.clone().for_each(|pc| note_start(code, pc, &mut started));
            flow.successors(code, block).for_each(|next| reach(next, &started));
        }
    }
    entries.into_iter().map(Option::unwrap_or_default).collect()
}
