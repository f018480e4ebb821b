//! Where a value or a reference can do without its count or its guard, because nothing disturbs what it leads into.

use foldhash::HashSet;

use super::path::Path;
use super::reach::{Called, Holder};
use super::trace::{Handover, How, Recipient, Trace};
use super::{MovePlan, Moves};
use crate::{Catalog, FunctionId, Id, Instruction, LocalId, LocalKind, Passing, Variable};

/// The most instructions that a loan lasts for, and the most parameters that a reference is followed through.
const MAX_LOAN: usize = 600;
const MAX_PASSED_ON: usize = 64;

impl Moves {
    /// Whether a function never assigns or extends a reference parameter as a whole, nor has another do so.
    pub fn keeps_length(&mut self, catalog: &mut Catalog, function: FunctionId, param: usize) -> bool {
        if let Some(&known) = self.lengths_kept.get(&(function, param)) {
            return known;
        }
        let (mut pending, mut seen) = (vec![(function, param)], HashSet::default());
        let is_kept = loop {
            let Some(next) = pending.pop() else { break true };
            if seen.insert(next) {
                let trace = self.trace(catalog, next.0).filter(|_| seen.len() <= MAX_PASSED_ON);
                let Some(others) = trace.and_then(|trace| passed_on(catalog, &trace, next.1)) else {
                    break false;
                };
                pending.extend(others);
            }
        };
        *self.lengths_kept.entry((function, param)).or_insert(is_kept)
    }

    /// Whether the places that a call is given are its only ways to their variables.
    pub fn has_sole_access(&mut self, catalog: &mut Catalog, function: FunctionId, pc: usize) -> bool {
        let Some(trace) = self.trace(catalog, function) else { return false };
        let roots = Vec::from_iter(trace.touches[pc].iter().map(|touch| touch.place.path.root));
        roots.len() <= MAX_PASSED_ON
            && roots.iter().enumerate().all(|(index, &root)| {
                !roots[..index].iter().any(|&other| may_meet(catalog, &trace, root, other))
                    && !self.call_reaches(catalog, &trace, pc, root)
            })
    }

    /// The variable that a constant can borrow from, as nothing changes that while the constant is in use.
    pub(super) fn lender(
        &mut self,
        catalog: &mut Catalog,
        trace: &Trace,
        handover: &Handover,
        plan: &MovePlan,
    ) -> Option<(LocalId, Variable)> {
        let (Recipient::Variable(borrower), root) = (handover.recipient, handover.origin.root) else {
            return None;
        };
        let declared = &trace.code.locals[borrower];
        let is_steady = match root {
            Variable::Global(_) => true,
            _ if trace.is_in_frame(root) => !trace.bound.contains(&root),
            Variable::Local(local) => {
                trace.code.locals[local].kind == LocalKind::Reference && trace.owner(root) == root
            }
        };
        if !is_steady || declared.kind != LocalKind::Const || catalog.types.containers(declared.ty).is_empty()
        {
            return None;
        }
        let (mut pending, mut seen) = (vec![(handover.pc, true)], HashSet::default());
        while let Some((pc, was_live)) = pending.pop() {
            let (block, instruction) = (trace.block(pc), &trace.code.instructions[pc]);
            let is_entry = pc == block.range.start && pc != handover.pc;
            let is_live = if is_entry { block.live_in.contains(borrower) } else { was_live };
            // What has been read from it may still be on the stack.
            if !is_live && trace.operands[pc].height == 0 || !seen.insert((pc, is_live)) {
                continue;
            }
            let mut writes = trace.touches[pc].iter().filter(|touch| touch.how != How::Read);
            let ends = |local| trace.flow.last_uses(pc).contains(&local);
            if seen.len() > MAX_LOAN
                || plan.vacated.contains_key(&pc)
                || plan.pledged.contains_key(&pc)
                || trace.is_in_frame(root) && matches!(root, Variable::Local(local) if ends(local))
                || writes.any(|touch| may_meet(catalog, trace, root, touch.place.path.root))
                || self.call_reaches(catalog, trace, pc, root)
            {
                return None;
            }
            let next = instruction
                .falls_through()
                .then_some(pc + 1)
                .into_iter()
                .chain(instruction.target().map(Id::index));
            pending.extend(next.map(|next| (next, is_live && !ends(borrower))));
        }
        Some((borrower, root))
    }

    /// Whether the instruction is a call that can get at a variable by another name.
    fn call_reaches(&mut self, catalog: &mut Catalog, trace: &Trace, pc: usize, root: Variable) -> bool {
        let holder = Holder::of(catalog, trace, &Path::of(root)).filter(|_| !trace.is_private(root));
        let Some((holder, called)) = holder.zip(Called::at(trace, pc)) else { return false };
        let reach = self.is_closed.then(|| self.reach_of_call(catalog, called));
        reach.is_none_or(|reach| reach.is_unknown || reach.may_touch(&holder, catalog))
    }
}

/// Whether two variables can have a part in common.
fn may_meet(catalog: &mut Catalog, trace: &Trace, one: Variable, other: Variable) -> bool {
    let holder = |root| Holder::of(catalog, trace, &Path::of(root)).filter(|_| !trace.is_private(root));
    let holders = holder(one).zip(holder(other));
    trace.owner(one) == trace.owner(other)
        || holders.is_some_and(|(one, other)| one.may_overlap(&other, catalog))
}

/// The parameters that a reference parameter is passed to as a whole; `None` if anything else writes it so.
fn passed_on(catalog: &Catalog, trace: &Trace, param: usize) -> Option<Vec<(FunctionId, usize)>> {
    let (whole, mut others) = (Path::of(Variable::Local(LocalId::from_index(param))), Vec::new());
    for (instruction, touches) in trace.code.instructions.iter().zip(&trace.touches) {
        for (from_last, _) in
            touches.iter().enumerate().filter(|(_, it)| it.how != How::Read && *it.place.path == whole)
        {
            let Instruction::Call(callee) = instruction else { return None };
            let params = catalog.functions[callee.function].params.iter().enumerate();
            let (index, _) =
                params.rev().filter(|(_, it)| it.passing == Passing::Reference).nth(from_last)?;
            others.push((callee.function, index));
        }
    }
    Some(others)
}
