//! Loop predication: a check in a fast loop is replaced by a test, in the preheader, of the least and the
//! greatest number that it could meet.

use dgm_format::IntType;

use super::ranges::ranges_of;
use super::symbolic::{Bounder, Side};
use crate::code::op::Relation;
use crate::code::ssa::{Cfg, End, Failure, Graph, IntOp, Kind, Label, Range, Value};

pub fn predicate_checks(graph: &mut Graph, cfg: &Cfg) {
    let ranges = ranges_of(graph, cfg);
    for fast in graph.fast_loops.clone() {
        if let Some(body) = cfg.loop_at(fast.header) {
            let mut bounder = Bounder::new(graph, cfg, &body, &fast, &ranges);
            body.blocks.iter().for_each(|&block| bounder.assume_upward_step(block));
            bounder.find_inductions();
            bounder.narrow_entries();
            bounder.predicate();
        }
    }
}

impl Bounder<'_> {
    /// A step that is known only at run time is seldom downward, and then the loop needs no comparison of signs.
    fn assume_upward_step(&mut self, block: Label) {
        let End::Branch { condition, then, otherwise } = self.graph.blocks[block].end else { return };
        let (Kind::Steps(int, _), &[counter, limit, step]) =
            (self.graph[condition].kind, &self.graph[condition].args[..])
        else {
            return;
        };
        let is_next = |inst: &Value| {
            self.graph[*inst].kind == Kind::Checked(IntOp::Add, IntType::I64)
                && self.graph[*inst].args[..] == [counter, step]
        };
        let next = self.graph.blocks[block].insts.iter().copied().find(is_next);
        if let Some(next) =
            next.filter(|_| int.bits() < 64 && self.is_invariant(step) && self.range(step).high > 0)
        {
            self.require_within(step, 1, i32::MAX.into());
            self.overrides.insert(step, Range::new(1, i32::MAX.into()));

            let condition = self.graph.add_pure(block, Kind::Compare(Relation::AtMost), &[next, limit]);
            self.graph.blocks[block].end = End::Branch { condition, then, otherwise };
        }
    }

    /// A variable that each pass leaves natural, such as a seed after its `mod`, is likely to start so too.
    fn narrow_entries(&mut self) {
        for param in self.graph.blocks[self.body.blocks[0]].params.clone() {
            let incoming: Vec<_> = self.graph.incoming(self.cfg, param).collect();
            let back = incoming[1..]
                .iter()
                .map(|&value| self.range(value))
                .reduce(Range::join)
                .unwrap_or(Range::ALL);
            let wanted = Range::new(0, back.high);
            if back.is_natural()
                && !self.is_induction(param)
                && !self.range(incoming[0]).is_natural()
                && wanted.high > 0
            {
                self.require_within(incoming[0], 0, wanted.high as i64);
            }
        }
    }

    fn predicate(&mut self) {
        let insts: Vec<_> =
            self.body.blocks.iter().flat_map(|&block| self.graph.blocks[block].insts.clone()).collect();
        // Under a test of data, an index may be out of range on just the passes that the test keeps away.
        let is_plain = |inst: &&Value| {
            self.graph[**inst].kind == Kind::Bounds && self.is_understood(self.graph[**inst].block)
        };
        let plain_indexes: Vec<_> =
            insts.iter().filter(is_plain).map(|&inst| self.graph[inst].args[0]).collect();
        for inst in insts {
            let (kind, args, block) =
                (self.graph[inst].kind, self.graph[inst].args.clone(), self.graph[inst].block);
            if !self.graph[inst].can_fail() || self.graph.range_with(inst, |arg| self.range(arg)).1 {
                continue;
            }
            let is_covered = match (kind, &args[..]) {
                (Kind::Bounds, &[index, len]) if self.is_invariant(len) && plain_indexes.contains(&index) => {
                    let one = self.graph.int(1);
                    self.require_between([one, len], |this, side| this.tight_bound(index, side, block))
                }
                (Kind::Within(low, high), &[value]) if self.is_understood(block) => {
                    let limits = [low, high].map(|limit| self.graph.int(limit));
                    self.require_between(limits, |this, side| this.tight_bound(value, side, block))
                }
                (Kind::Checked(IntOp::Add | IntOp::Sub | IntOp::Mul, int), _) if int != IntType::U64 => {
                    let limits =
                        [*int.range().start(), *int.range().end()].map(|limit| self.graph.int(limit as i64));
                    self.require_between(limits, |this, side| this.result_bound(inst, side))
                }
                (Kind::Checked(IntOp::Div | IntOp::Mod | IntOp::Rem, _), &[_, divisor])
                    if self.is_invariant(divisor) =>
                {
                    self.range(divisor).high > 0 && self.require_within(divisor, 1, i64::MAX)
                }
                _ => false,
            };
            if is_covered {
                self.graph[inst].failure = Failure::Never;
            }
        }
    }

    fn require_within(&mut self, value: Value, low: i64, high: i64) -> bool {
        self.emit(Kind::Within(low, high), &[value]);
        true
    }

    /// False, with nothing added, unless both bounds are found.
    fn require_between(
        &mut self,
        [low, high]: [Value; 2],
        bound: impl Fn(&mut Self, Side) -> Option<Value>,
    ) -> bool {
        let Some((least, most)) =
            self.attempt(|this| Some((bound(this, Side::Low)?, bound(this, Side::High)?)))
        else {
            return false;
        };
        for pair in [[low, least], [most, high]] {
            let holds = self.graph.add_pure(self.preheader, Kind::Compare(Relation::AtMost), &pair);
            self.emit(Kind::Guard(true), &[holds]);
        }
        true
    }
}
