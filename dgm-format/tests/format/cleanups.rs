use dgm_format::Label;
use dgm_format::LocalKind::{Const, Var};

use crate::fixture::*;

fn jump(target: u32) -> dgm_format::Instruction {
    Jump(Label(target))
}

#[test]
fn control_keeps_to_regions_and_handlers() {
    let mut f = Fixture::new();
    f.cleanup(1..3, 3..5);
    let good = [jump(3), jump(2), Resume, jump(4), Leave(Label(5)), Ret];
    f.accepts(&good);
    let bad = [
        (0, jump(4), "only at its start"),
        (0, jump(1), "into or out of deferred code"),
        (1, Leave(Label(5)), "into or out of deferred code"),
        (2, Concat(0), "into or out of deferred code"),
        (2, Ret, "cannot return"),
        (4, jump(5), "only `leave`"),
        (4, Concat(0), "only `leave`"),
        (4, Resume, "can only end deferred code"),
        (1, Concat(0), "an empty stack"),
    ];
    for (pc, instruction, reason) in bad {
        let mut code = good.clone();
        code[pc] = instruction;
        f.refuses(&code, reason);
    }
}

#[test]
fn a_region_is_entered_with_an_empty_stack() {
    let mut f = Fixture::new();
    f.cleanup(2..3, 1..2);
    f.refuses(code![Concat(0), Ret, Resume], "and another []");
}

#[test]
fn ranges_nest() {
    let code = [jump(2), Resume, jump(4), Resume, Ret, Ret];
    let verify = |ranges: [_; 2]| {
        let mut f = Fixture::new();
        ranges.into_iter().for_each(|(handler, covers)| f.cleanup(handler, covers));
        f.verify(&code)
    };
    let flow = verify([(1..2, 2..5), (3..4, 4..5)]).unwrap();
    assert_eq!(flow.parents, [None, Some(0)]);
    let nesting: Vec<_> = flow.blocks.iter().map(|block| (block.cleanup, block.handler)).collect();
    assert_eq!(nesting[1..5], [(None, Some(0)), (Some(0), None), (None, Some(1)), (Some(1), None)]);

    let bad = [
        ([(3..4, 4..5), (1..2, 2..5)], "order of their starts"),
        ([(1..2, 2..5), (3..4, 4..6)], "overlap"),
        ([(1..2, 2..5), (5..6, 4..5)], "beside its region"),
        ([(1..2, 2..5), (3..3, 4..5)], "empty"),
        ([(1..2, 2..7), (3..4, 4..5)], "past the end"),
        ([(0..1, 2..5), (3..4, 4..5)], "cannot start in deferred code"),
        ([(3..4, 4..5), (3..5, 5..6)], "start together"),
    ];
    for (ranges, reason) in bad {
        assert_mentions(verify(ranges).unwrap_err(), reason);
    }
}

#[test]
fn what_a_handler_names_is_live_throughout() {
    let mut f = Fixture::new();
    f.cleanup(1..4, 4..7);
    let (a, int) = (f.param(Var, INT), f.default(INT));
    let flow = f.accepts(code![jump(4), int, Store(a), Resume, Load(a), Store(a), Leave(Label(7)), Ret]);
    let live: Vec<_> = flow.blocks.iter().map(|block| block.live_in.iter().count()).collect();
    assert_eq!(live, [1, 1, 1, 0]);
    assert!((0..8).all(|pc| flow.last_uses(pc).is_empty()));
}

#[test]
fn a_handler_starts_only_its_own_locals() {
    let mut f = Fixture::new();
    f.cleanup(1..4, 4..7);
    let (own, outer, int) = (f.local(Const, INT), f.local(Var, INT), f.default(INT));
    let around = |handler: &[_]| [code![jump(4)], handler, code![Resume, int, Init(outer), Ret]].concat();
    f.accepts(&around(code![int, Init(own)]));
    f.refuses(&around(code![int, Init(outer)]), "cannot start `b`");
    f.refuses(&around(code![Load(own), Drop]), "`a` may be used before");
    f.refuses(&around(code![Load(outer), Drop]), "`b` may be used before");
}
