//! Where a function that gives a `T!` or a `T?` is past giving an error or `none`.

use foldhash::HashSet;

use super::trace::Trace;
use crate::{Id, Instruction, Type, Types};

/// Arms that lie in each other end in a chain of jumps.
const MAX_JUMPS: usize = 8;

/// A result that is a type parameter may be a failure too, but nothing in the code tells when.
pub(super) fn can_fail(trace: &Trace, types: &Types) -> bool {
    matches!(types[trace.result], Type::Fallible(_) | Type::Maybe(_))
}

/// For each instruction, whether the function can fail there or later.
pub(super) fn may_fail(trace: &Trace, types: &Types) -> Vec<bool> {
    let code = &trace.code;
    let mut may_fail = vec![false; code.instructions.len()];
    let can_throw = matches!(types[trace.result], Type::Fallible(_));
    if !can_fail(trace, types) {
        return may_fail;
    }
    let (mut before, mut pending) = (vec![Vec::new(); code.instructions.len()], Vec::new());
    for pc in trace.instructions().filter(|&pc| trace.block(pc).handler.is_none() && !succeeds(trace, pc)) {
        let instruction = &code.instructions[pc];
        let fails = match instruction {
            Instruction::Throw | Instruction::Try => can_throw,
            other => *other == Instruction::Ret,
        };
        pending.extend(fails.then_some(pc));
        let next = instruction.falls_through().then_some(pc + 1);
        next.into_iter().chain(instruction.target().map(Id::index)).for_each(|next| before[next].push(pc));
    }
    while let Some(pc) = pending.pop() {
        if !std::mem::replace(&mut may_fail[pc], true) {
            pending.extend(&before[pc]);
        }
    }
    may_fail
}

/// Whether the instruction makes a success, which is then returned.
fn succeeds(trace: &Trace, pc: usize) -> bool {
    let instructions = &trace.code.instructions;
    let jump = |&at: &usize| {
        if let Instruction::Jump(target) = instructions[at] { Some(target.index()) } else { None }
    };
    instructions[pc] == Instruction::Wrap(trace.result)
        && !trace.flow.failures.contains(&pc)
        && std::iter::successors(Some(pc + 1), jump)
            .take(MAX_JUMPS)
            .any(|at| instructions[at] == Instruction::Ret)
}

/// The first instructions from which the function is sure to succeed, unless it faults.
pub(super) fn commits(trace: &Trace, may_fail: &[bool]) -> HashSet<usize> {
    let successors = trace.instructions().filter(|&pc| may_fail[pc]).flat_map(|pc| {
        let instruction = &trace.code.instructions[pc];
        instruction.falls_through().then_some(pc + 1).into_iter().chain(instruction.target().map(Id::index))
    });
    successors.chain([0]).filter(|&pc| !may_fail[pc]).collect()
}

/// Whether the function succeeds if the call here does.
pub(super) fn decides(trace: &Trace, may_fail: &[bool], pc: usize) -> bool {
    matches!(trace.code.instructions[pc], Instruction::Call(_))
        && may_fail[pc]
        && match trace.following(pc) {
            Some(Instruction::Try) => !may_fail[pc + 2],
            following => following == Some(&Instruction::Ret),
        }
}
