//! Moves: where a place can let go of its value early, so that whoever has just read it may change it without a copy.
//!
//! In `state.seen = with(state.seen, k)` the map has two owners during the call, the field and the parameter. If
//! nothing can look at the field before it is assigned, it may as well be empty meanwhile. The VM relies on this
//! analysis for that, and the compiler asks it which copies remain.

mod appetite;
mod failures;
mod fate;
mod kinship;
mod loans;
mod path;
mod reach;
mod trace;

use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use self::appetite::{Appetite, Appetites};
pub use self::fate::Obstacle;
use self::fate::{Fate, Question};
pub use self::path::{Path, PathKey, PathStep};
use self::reach::Reaches;
pub use self::trace::Recipient;
use self::trace::{Handover, Trace};
use crate::{Catalog, Code, FunctionId, Id, Instruction, LocalId, Type, Variable};

/// Remembers what it has found of the functions of one catalog.
#[derive(Default)]
pub struct Moves {
    is_closed: bool,
    calling_back: HashSet<FunctionId>,
    traces: HashMap<FunctionId, Option<Rc<Trace>>>,
    appetites: HashMap<FunctionId, Option<Rc<Appetites>>>,
    /// How many functions' appetites are being found, one for the other.
    depth: u32,
    reaches: Reaches,
    lengths_kept: HashMap<(FunctionId, usize), bool>,
    plans: HashMap<FunctionId, Rc<MovePlan>>,
}

/// Each position is an instruction's.
#[derive(Default)]
pub struct MovePlan {
    /// The places that may be emptied just before an instruction.
    pub vacated: HashMap<usize, Vec<Vacancy>>,
    /// The variables that those are in.
    pub roots: HashSet<Variable>,
    /// For a call that can fail, the place that may be emptied once the callee is sure to succeed.
    pub pledged: HashMap<usize, Vacancy>,
    /// Where this function has just become sure to succeed.
    pub commits: HashSet<usize>,
    /// The calls whose success is this function's.
    pub deciding: HashSet<usize>,
    /// The `concat`s that are best done by appending to their first part.
    pub appending: HashSet<usize>,
    /// The constants in loops that need no count, each with the variable that it borrows from.
    pub loans: HashMap<LocalId, Variable>,
    /// The variables that are changed where they are.
    pub changed: HashSet<LocalId>,
    pub copies: Vec<RoundTrip>,
}

#[derive(Clone)]
pub enum Vacancy {
    /// One of the places on the stack, counted from the deepest.
    Waiting(usize),
    /// It has no computed key, and no step into a wrapper.
    Named(Rc<Path>),
}

/// A collection that is read, changed and assigned back, and that is copied on the way.
#[derive(Clone, Copy)]
pub struct RoundTrip {
    pub handover: usize,
    pub recipient: Recipient,
    pub assignment: usize,
    pub obstacle: Obstacle,
}

impl Moves {
    /// Promises that the catalog gains no more code, and that nothing but deferred code runs after a fault. Until
    /// then, only a function's own variables are moved from. `calling_back` are the natives that run other code.
    pub fn close_world(&mut self, calling_back: impl IntoIterator<Item = FunctionId>) {
        (self.is_closed, self.calling_back) = (true, calling_back.into_iter().collect());
    }

    pub fn plan(&mut self, catalog: &mut Catalog, id: FunctionId) -> Rc<MovePlan> {
        if let Some(known) = self.plans.get(&id) {
            return known.clone();
        }
        let mut plan = MovePlan::default();
        if let Some((trace, locals)) = self.trace(catalog, id).zip(self.appetites(catalog, id)) {
            if failures::can_fail(&trace, &catalog.types) {
                let may_fail = failures::may_fail(&trace, &catalog.types);
                plan.commits = failures::commits(&trace, &may_fail);
                plan.deciding =
                    trace.instructions().filter(|&pc| failures::decides(&trace, &may_fail, pc)).collect();
            }
            for handover in &trace.handovers {
                let appetite = self.of_recipient(catalog, &trace, &locals, handover);
                if appetite.changes {
                    self.decide(catalog, &trace, handover, appetite, &mut plan);
                }
            }
            let depths = loop_depths(&trace.code);
            for handover in trace.handovers.iter().filter(|handover| depths[handover.pc] > 0) {
                let loan = self.lender(catalog, &trace, handover, &plan);
                plan.loans.extend(loan);
            }
            plan.changed =
                locals.iter().filter(|(_, appetite)| appetite.changes).map(|(local, _)| local).collect();
        }
        self.plans.entry(id).or_insert(Rc::new(plan)).clone()
    }

    fn trace(&mut self, catalog: &mut Catalog, id: FunctionId) -> Option<Rc<Trace>> {
        self.traces.entry(id).or_insert_with(|| Trace::of(catalog, id).map(Rc::new)).clone()
    }

    fn decide(
        &mut self,
        catalog: &mut Catalog,
        trace: &Trace,
        handover: &Handover,
        appetite: Appetite,
        plan: &mut MovePlan,
    ) {
        let (pc, origin, following) = (handover.pc, &handover.origin, trace.following(handover.pc));
        let waiting = handover.waiting.iter().rposition(|place| {
            let is_whole = !handover.is_exact || place.path.steps.len() == origin.steps.len();
            is_whole && origin.leads_to(&place.path, &trace.code)
        });
        let (vacancy, path) = match waiting {
            Some(index) => (Vacancy::Waiting(index), &handover.waiting[index].path),
            None => (Vacancy::Named(origin.clone()), origin),
        };
        let is_join = handover.recipient == Recipient::Join;
        let is_stored_back = match following {
            Some(&Instruction::Store(variable)) => **path == Path::of(variable),
            Some(Instruction::Write) => waiting.is_some_and(|index| index + 1 == handover.waiting.len()),
            _ => false,
        };
        // An append that is stored at once needs no hole: it is over before anything can look.
        if is_join && is_stored_back {
            plan.appending.insert(pc);
            return;
        }

        let waiting = waiting.map(|index| handover.waiting[index].start);
        let mut question = Question { trace, handover, path, waiting, succeeds: false };
        let mut fate = self.fate(catalog, &question);
        if fate.obstacle.is_none() {
            if is_join && fate.assignment.is_none() && !is_accumulator(catalog, trace, path.root) {
                return;
            }
            plan.appending.extend(is_join.then_some(pc));
            // A whole local lets go at its last use in any case.
            if !(path.steps.is_empty() && trace.is_in_frame(path.root)) {
                plan.roots.insert(path.root);
                plan.vacated.entry(pc).or_default().push(vacancy);
            }
        } else if trace.is_opened(handover) {
            question.succeeds = true;
            fate = self.fate(catalog, &question);
            if fate.obstacle.is_none() {
                let is_late = plan.pledged.contains_key(&pc) || appetite.is_early;
                plan.pledged.entry(pc).or_insert(vacancy);
                fate.obstacle = is_late.then_some(Obstacle::Error(pc + 1));
            }
        }
        if appetite.is_reread && matches!(handover.recipient, Recipient::Argument(_)) {
            fate.obstacle.get_or_insert(Obstacle::Reread(pc));
        }
        plan.copies.extend(round_trip(handover, path, &fate).filter(|_| appetite.is_costly && !is_join));
    }
}

/// Whether a variable is likely to be all that holds its value. Most first parts of a join are shared.
fn is_accumulator(catalog: &mut Catalog, trace: &Trace, root: Variable) -> bool {
    let Variable::Local(local) = root else { return false };
    let ty = trace.code.locals[local].ty;
    matches!(catalog.types[ty], Type::Tuple(_)) || catalog.may_hold(trace.result, ty)
}

/// A copy is on purpose where the old value may stay, or where a variable is used beside its changed copy.
fn round_trip(handover: &Handover, path: &Path, fate: &Fate) -> Option<RoundTrip> {
    let obstacle = fate.obstacle.filter(|obstacle| match obstacle {
        Obstacle::Unknown => false,
        Obstacle::Use(_) => path.has_keys(),
        _ => true,
    })?;
    let assignment = fate.assignment.filter(|_| !fate.may_stay)?;
    Some(RoundTrip { handover: handover.pc, recipient: handover.recipient, assignment, obstacle })
}

/// For each instruction, how many loops' jumps go back over it.
pub fn loop_depths(code: &Code) -> Vec<u32> {
    let mut ends = HashMap::default();
    for (pc, instruction) in code.instructions.iter().enumerate() {
        ends.extend(instruction.target().filter(|head| head.index() <= pc).map(|head| (head.index(), pc)));
    }
    let mut changes = vec![0; code.instructions.len() + 1];
    for (head, end) in ends {
        changes[head] += 1;
        changes[end + 1] -= 1;
    }
    let running_sum = |depth: &mut u32, change: i32| {
        *depth = depth.saturating_add_signed(change);
        Some(*depth)
    };
    changes.into_iter().scan(0, running_sum).collect()
}
