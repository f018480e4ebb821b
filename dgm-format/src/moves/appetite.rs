//! Which of a function's variables are changed where they are, so that it pays to hand a value over to them.

use std::rc::Rc;

use super::fate::{Obstacle, Question};
use super::trace::{Handover, How, Recipient, Trace};
use super::{Moves, failures, loop_depths};
use crate::{Catalog, FunctionId, Id, Instruction, LocalId, Table, Type, Variable};

/// Wrappers are followed this deep.
const MAX_DEPTH: u32 = 32;

#[derive(Clone, Copy, Default)]
pub(super) struct Appetite {
    pub changes: bool,
    /// A copy would be of a whole string, array or map, for a change to a little of it.
    pub is_costly: bool,
    /// The function can still fail after such a change.
    pub is_early: bool,
    /// It looks at the old value after such a change, and so makes the copy itself.
    pub is_reread: bool,
}

pub(super) type Appetites = Table<LocalId, Appetite>;

impl Appetite {
    fn add(&mut self, other: Self, may_fail: bool) {
        self.changes |= other.changes;
        self.is_costly |= other.is_costly;
        self.is_reread |= other.is_reread;
        self.is_early |= other.is_early || other.is_costly && may_fail;
    }
}

impl Moves {
    /// Whether a function changes a parameter's value to make its result, itself or by passing it on.
    pub fn consumes(&mut self, catalog: &mut Catalog, function: FunctionId, param: usize) -> bool {
        self.of_param(catalog, function, param).changes
    }

    fn of_param(&mut self, catalog: &mut Catalog, id: FunctionId, param: usize) -> Appetite {
        let (ty, result) = (catalog.functions[id].params[param].ty, catalog.functions[id].result);
        let is_in_result =
            catalog.types.containers(ty).into_iter().any(|part| catalog.may_hold(result, part));
        let all = is_in_result.then(|| self.appetites(catalog, id)).flatten();
        all.map_or_else(Appetite::default, |all| all[LocalId::from_index(param)])
    }

    /// `None` also while they are being found, so a recursive call counts for nothing.
    pub(super) fn appetites(&mut self, catalog: &mut Catalog, id: FunctionId) -> Option<Rc<Appetites>> {
        if self.depth >= MAX_DEPTH || self.appetites.contains_key(&id) {
            return self.appetites.get(&id)?.clone();
        }
        self.appetites.insert(id, None);
        let trace = self.trace(catalog, id)?;
        let may_fail = failures::may_fail(&trace, &catalog.types);
        let mut all = written(&trace, &may_fail);
        let is_brief = loop_depths(&trace.code).iter().all(|&depth| depth == 0);
        self.depth += 1;
        for handover in trace.handovers.iter().rev() {
            if let Variable::Local(origin) = handover.origin.root {
                let mut appetite = self.of_recipient(catalog, &trace, &all, handover);
                appetite.is_reread |=
                    appetite.is_costly && is_brief && self.is_reread(catalog, &trace, handover);
                let is_later = !matches!(handover.recipient, Recipient::Variable(_))
                    && !failures::decides(&trace, &may_fail, handover.pc);
                all[origin].add(appetite, is_later && may_fail[handover.pc]);
            }
        }
        self.depth -= 1;
        let all = Rc::new(all);
        self.appetites.insert(id, Some(all.clone()));
        Some(all)
    }

    fn is_reread(&mut self, catalog: &mut Catalog, trace: &Trace, handover: &Handover) -> bool {
        let (path, succeeds) = (&handover.origin, trace.is_opened(handover));
        let question = Question { trace, handover, path, waiting: None, succeeds };
        trace.is_private(path.root)
            && !path.has_keys()
            && matches!(self.fate(catalog, &question).obstacle, Some(Obstacle::Use(_)))
    }

    pub(super) fn of_recipient(
        &mut self,
        catalog: &mut Catalog,
        trace: &Trace,
        locals: &Appetites,
        handover: &Handover,
    ) -> Appetite {
        let first = &catalog.types[trace.operands[handover.pc].first];
        match (handover.recipient, &trace.code.instructions[handover.pc], first) {
            (Recipient::Join, ..) => Appetite { changes: true, is_costly: true, ..Appetite::default() },
            (Recipient::Variable(local), ..)
                if !catalog.types.containers(trace.code.locals[local].ty).is_empty() =>
            {
                locals[local]
            }
            (Recipient::Argument(index), Instruction::Call(callee), _) => {
                self.of_param(catalog, callee.function, index)
            }
            (Recipient::Argument(index), _, Type::Fun(fun)) => Appetite {
                changes: catalog.types.hands_over(fun.params[index].1, fun.result),
                ..Appetite::default()
            },
            _ => Appetite::default(),
        }
    }
}

/// What the function's own instructions do to each local.
fn written(trace: &Trace, may_fail: &[bool]) -> Appetites {
    let depths = loop_depths(&trace.code);
    let mut started_at: Table<LocalId, u32> = trace.code.locals.iter().map(|_| 0).collect();
    let mut all: Appetites = trace.code.locals.iter().map(|_| Appetite::default()).collect();
    for (pc, touch) in
        trace.touches.iter().enumerate().flat_map(|(pc, all)| all.iter().map(move |it| (pc, it)))
    {
        let path = &touch.place.path;
        let Variable::Local(local) = path.root else { continue };
        // A loop over the elements takes as long as a copy of them.
        let is_once = depths[pc] <= started_at[local];
        let is_costly = match touch.how {
            How::Start => {
                started_at[local] = depths[pc];
                continue;
            }
            How::Read => continue,
            How::Replace if path.steps.is_empty() => continue,
            How::Resize => true,
            How::Refer => is_once && matches!(trace.code.instructions[pc], Instruction::Call(_)),
            How::Replace | How::Update => touch.place.enters_map || is_once && path.has_keys(),
        };
        let changes = trace.is_in_frame(path.root);
        all[local]
            .add(Appetite { changes, is_costly: changes && is_costly, ..Appetite::default() }, may_fail[pc]);
    }
    all
}
