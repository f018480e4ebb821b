//! Follows the code from a handover, to find whether anything can look at the old value of the place that it came from.

use foldhash::HashSet;

use super::Moves;
use super::path::{Path, PathKey, diverge};
use super::reach::{Called, Holder};
use super::trace::{Handover, How, Touch, Trace};
use crate::{Catalog, Id, Instruction, Type, Variable};

/// The most instructions that are followed from one handover.
const MAX_FOLLOWED: usize = 1500;

/// Why a place must keep its value. Each position is an instruction's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Obstacle {
    /// The function itself uses it.
    Use(usize),
    /// A callee can get at it by another name.
    Call(usize),
    /// The callee uses the old value beside the changed one.
    Reread(usize),
    /// It outlasts an error that can come there.
    Error(usize),
    /// Deferred code can look at it after a fault.
    Deferred,
    /// Its index may not be the same when it is assigned.
    Key,
    /// A host may look, or there is too much code to tell.
    Unknown,
}

#[derive(Default)]
pub(super) struct Fate {
    pub obstacle: Option<Obstacle>,
    /// An instruction that assigns the place, or a record around it.
    pub assignment: Option<usize>,
    /// Whether a path that has not failed goes on without that.
    pub may_stay: bool,
}

pub(super) struct Question<'a> {
    pub trace: &'a Trace,
    pub handover: &'a Handover,
    pub path: &'a Path,
    /// For a place that waits on the stack, the instruction that started it. Otherwise the keys are as they are now.
    pub waiting: Option<usize>,
    /// Whether to take it that the call succeeds, where the next instruction opens its result.
    pub succeeds: bool,
}

struct Scan<'a> {
    question: &'a Question<'a>,
    trace: &'a Trace,
    catalog: &'a mut Catalog,
    /// For a place that code elsewhere could get at.
    holder: Option<Holder>,
    calls: Vec<usize>,
    fate: Fate,
}

impl Moves {
    pub(super) fn fate(&mut self, catalog: &mut Catalog, question: &Question) -> Fate {
        let (trace, path) = (question.trace, question.path);
        let holder = Holder::of(catalog, trace, path).filter(|_| !trace.is_private(path.root));
        if !trace.is_private(path.root) && (holder.is_none() || !self.is_closed) {
            return Fate { obstacle: Some(Obstacle::Unknown), ..Fate::default() };
        }
        let mut scan = Scan { question, trace, catalog, holder, calls: Vec::new(), fate: Fate::default() };
        scan.follow();
        let Scan { holder, calls, mut fate, .. } = scan;
        // Only a later use shows that a reference, a cell or a key is still there.
        if fate.assignment.is_none() && (!trace.is_in_frame(path.root) || path.has_keys()) {
            fate.obstacle.get_or_insert(Obstacle::Unknown);
        }
        if let (Some(holder), None) = (holder, fate.obstacle) {
            fate.obstacle = self.onlooker(catalog, trace, &holder, &calls);
        }
        fate
    }

    fn onlooker(
        &mut self,
        catalog: &mut Catalog,
        trace: &Trace,
        place: &Holder,
        calls: &[usize],
    ) -> Option<Obstacle> {
        for (pc, called) in calls.iter().filter_map(|&pc| Some((pc, Called::at(trace, pc)?))) {
            match self.reach_of_call(catalog, called) {
                reach if reach.is_unknown => return Some(Obstacle::Unknown),
                reach if reach.may_touch(place, catalog) => return Some(Obstacle::Call(pc)),
                reach if reach.escapes => return Some(Obstacle::Error(pc)),
                _ => {}
            }
        }
        match self.reach_of_deferred_code(catalog) {
            reach if reach.is_unknown => Some(Obstacle::Unknown),
            reach => reach.may_touch(place, catalog).then_some(Obstacle::Deferred),
        }
    }
}

impl Scan<'_> {
    fn follow(&mut self) {
        let (trace, start) = (self.trace, self.question.handover.pc);
        let (mut pending, mut seen, mut cleanups) = (vec![start], HashSet::default(), HashSet::default());
        let mut followed = 0;
        while let Some(pc) = pending.pop() {
            if !seen.insert(pc) {
                self.fate.may_stay |= pc == start;
                continue;
            }
            let around = std::iter::successors(trace.block(pc).cleanup, |&inner| trace.flow.parents[inner]);
            let deferred = around.take_while(|&cleanup| cleanups.insert(cleanup)).flat_map(|cleanup| {
                let handler = &trace.code.cleanups[cleanup].handler;
                handler.start.index()..handler.end.index()
            });
            for at in deferred.chain([pc]) {
                followed += 1 + trace.touches[at].len();
                if followed > MAX_FOLLOWED {
                    self.fate = Fate { obstacle: Some(Obstacle::Unknown), ..Fate::default() };
                    return;
                }
                if at != pc {
                    self.check_deferred(at);
                }
            }
            if pc != start && self.has_ended(pc) {
                self.fate.may_stay = true;
            } else if !self.is_replaced_at(pc) {
                self.go_on(pc, &mut pending);
            }
        }
    }

    fn check_deferred(&mut self, pc: usize) {
        let trace = self.trace;
        let escapes = self.holder.is_some() && matches!(trace.code.instructions[pc], Instruction::Escape(_));
        if escapes || trace.touches[pc].iter().any(|touch| self.overlaps(touch) || self.changes_key(touch)) {
            self.block(Obstacle::Deferred);
        }
        self.calls.extend(Called::at(trace, pc).map(|_| pc));
    }

    fn block(&mut self, obstacle: Obstacle) {
        self.fate.obstacle.get_or_insert(obstacle);
    }

    /// Whether the place's variable is not used from here on.
    fn has_ended(&self, pc: usize) -> bool {
        let (trace, root) = (self.trace, self.question.path.root);
        let block = trace.block(pc);
        let is_dead = matches!(root, Variable::Local(local) if !block.live_in.contains(local));
        let is_settled = pc == block.range.start && trace.operands[pc].height == 0;
        is_settled && is_dead && trace.is_in_frame(root) && !trace.bound.contains(&root)
    }

    fn is_replaced_at(&mut self, pc: usize) -> bool {
        let Question { trace, path, handover, waiting, .. } = *self.question;
        if waiting == Some(pc) {
            self.block(Obstacle::Use(pc));
        }
        for touch in &trace.touches[pc] {
            let written = &touch.place;
            let starts_anew =
                touch.how == How::Start && self.holder.is_none() && trace.is_in_frame(path.root);
            if (touch.how == How::Replace || starts_anew) && written.path.leads_to(path, &trace.code) {
                let was_waiting = handover.waiting.iter().any(|place| place.start == written.start);
                let has_same_keys = match waiting {
                    _ if !written.path.has_keys() => true,
                    Some(start) => start == written.start,
                    None => !was_waiting && !written.path.has_computed_keys(),
                };
                if !has_same_keys {
                    self.block(Obstacle::Key);
                }
                self.fate.may_stay |= starts_anew;
                if !starts_anew && written.path.keys().count() == path.keys().count() {
                    self.fate.assignment = Some(pc);
                }
                return true;
            }
            if self.overlaps(touch) {
                self.block(Obstacle::Use(pc));
            } else if self.changes_key(touch) {
                // What is assigned later is another element, on purpose.
                self.fate.may_stay = true;
                self.block(Obstacle::Key);
            }
        }
        false
    }

    fn overlaps(&mut self, touch: &Touch) -> bool {
        let (trace, own, other) = (self.trace, self.question.path, &touch.place.path);
        if own.root == other.root {
            return !diverge(own.fields(), other.fields());
        }
        let is_kin = trace.owner(own.root) == trace.owner(other.root);
        match (&self.holder, Holder::of(self.catalog, trace, other)) {
            (Some(own), Some(its)) if !trace.is_private(other.root) => {
                is_kin || own.may_overlap(&its, self.catalog)
            }
            _ => is_kin,
        }
    }

    fn changes_key(&self, touch: &Touch) -> bool {
        let changed = self.trace.owner(touch.place.path.root);
        let is_changed = |key: &PathKey| matches!(key, PathKey::Held(root, _) if *root == changed);
        touch.how != How::Read && self.question.waiting.is_none() && self.question.path.keys().any(is_changed)
    }

    fn go_on(&mut self, pc: usize, pending: &mut Vec<usize>) {
        let instruction = &self.trace.code.instructions[pc];
        let is_success = self.question.succeeds && pc == self.question.handover.pc + 1;
        // Elsewhere an error ends the program, as a fault does.
        let can_throw = matches!(self.catalog.types[self.trace.result], Type::Fallible(_));
        let exit = match instruction {
            Instruction::Throw | Instruction::Try if can_throw && !is_success => Some(Obstacle::Error(pc)),
            Instruction::Escape(_) => Some(Obstacle::Error(pc)),
            Instruction::Ret => {
                self.fate.may_stay = true;
                Some(Obstacle::Use(pc))
            }
            Instruction::Call(_) | Instruction::Invoke(_) => {
                self.calls.push(pc);
                None
            }
            _ => None,
        };
        if let (Some(obstacle), Some(_)) = (exit, &self.holder) {
            self.block(obstacle);
        }
        pending.extend(instruction.target().filter(|_| !is_success).map(Id::index));
        pending.extend(instruction.falls_through().then_some(pc + 1));
    }
}
