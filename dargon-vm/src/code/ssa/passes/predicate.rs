//! Loop predication: a check in a fast loop is replaced by a test, in the preheader, of the least and the
//! greatest number that it could meet.

use dgm_format::IntType;
use foldhash::HashMap;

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

/// Of a preheader's tests that differ only in a constant, such as `i + 1 <= n` and `i + 2 <= n`, one is enough.
pub fn keep_strongest_tests(graph: &mut Graph) {
    for preheader in graph.fast_loops.iter().map(|fast| fast.preheader).collect::<Vec<_>>() {
        let mut strongest: HashMap<[Option<Value>; 2], (i128, Value)> = HashMap::default();
        for test in graph.blocks[preheader].insts.clone() {
            let Some(&condition) = graph[test].args.first().filter(|_| graph[test].kind == Kind::Guard(true))
            else {
                continue;
            };
            let (Kind::Compare(Relation::AtMost), &[left, right]) =
                (graph[condition].kind, &graph[condition].args[..])
            else {
                continue;
            };
            let [(left, more), (right, less)] = [left, right].map(|side| match graph.split_offset(side) {
                (base, offset) if let Some(number) = graph.as_int(base) => {
                    (None, i128::from(number) + i128::from(offset))
                }
                (base, offset) => (Some(base), offset.into()),
            });
            let best = strongest.entry([left, right]).or_insert((more - less, test));
            let weaker =
                if more - less > best.0 { std::mem::replace(best, (more - less, test)).1 } else { test };
            if weaker != best.1 {
                graph.blocks[preheader].insts.retain(|&inst| inst != weaker);
            }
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
        let mut insts: Vec<_> =
            self.body.blocks.iter().flat_map(|&block| self.graph.blocks[block].insts.clone()).collect();
        for &inst in &insts {
            if let (Kind::Checked(IntOp::Div | IntOp::Mod | IntOp::Rem, _), &[_, divisor]) =
                (self.graph[inst].kind, &self.graph[inst].args[..])
                && self.is_invariant(divisor)
                && self.range(divisor).high > 0
            {
                self.require_within(divisor, 1, i64::MAX);
                self.graph[inst].failure = Failure::Never;
            }
        }
        let safe_bets = self.indexes_of_every_pass(&insts);
        // A number that is known to be an index is far from overflowing.
        insts.sort_by_key(|&inst| self.graph[inst].kind != Kind::Bounds);
        for inst in insts {
            let (kind, args, block) =
                (self.graph[inst].kind, self.graph[inst].args.clone(), self.graph[inst].block);
            if !self.graph[inst].can_fail() || self.graph.range_with(inst, |arg| self.range(arg)).1 {
                continue;
            }
            let is_covered = match (kind, &args[..]) {
                (Kind::Bounds, &[index, len])
                    if self.is_invariant(len) && safe_bets.contains(&self.graph.split_offset(index)) =>
                {
                    let one = self.graph.int(1);
                    self.require_between([one, len], |this, side| this.tight_bound(index, side, block))
                }
                (Kind::Within(low, high), &[value]) if self.tests_of_data(block).is_empty() => {
                    let limits = [low, high].map(|limit| self.graph.int(limit));
                    self.require_between(limits, |this, side| this.tight_bound(value, side, block))
                }
                (Kind::Checked(IntOp::Add | IntOp::Sub | IntOp::Mul, int), _) if int != IntType::U64 => {
                    let limits =
                        [*int.range().start(), *int.range().end()].map(|limit| self.graph.int(limit as i64));
                    self.require_between(limits, |this, side| this.result_bound(inst, side))
                }

                _ => false,
            };
            if is_covered {
                self.graph[inst].failure = Failure::Never;
                if self.conditions(block).is_empty() {
                    self.graph.covered.insert(inst);
                }
            }
        }
    }

    /// Under a test of data, an index may be out of range on just the passes that the test keeps away. So these
    /// are the indexes that no such test guards, or that both of its arms use.
    fn indexes_of_every_pass(&self, insts: &[Value]) -> Vec<(Value, i64)> {
        let checks = insts.iter().map(|&inst| &self.graph[inst]).filter(|inst| inst.kind == Kind::Bounds);
        let uses: Vec<_> = checks
            .map(|check| (self.graph.split_offset(check.args[0]), self.tests_of_data(check.block)))
            .collect();
        let is_sure = |(index, tests): &&(_, Vec<(Value, bool)>)| match tests[..] {
            [(condition, holds)] => uses.contains(&(*index, vec![(condition, !holds)])),
            _ => tests.is_empty(),
        };
        uses.iter().filter(is_sure).map(|(index, _)| *index).collect()
    }

    fn require_within(&mut self, value: Value, low: i64, high: i64) {
        self.emit(Kind::Within(low, high), &[value]);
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
