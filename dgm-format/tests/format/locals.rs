use dgm_format::LocalKind::{Const, Reference, SharedReference, SharedVar, Var};
use dgm_format::{Label, Literal, LocalId, Passing, Type, Variable};

use crate::fixture::*;

#[test]
fn a_local_has_a_value_on_every_path() {
    let mut f = Fixture::new();
    let (a, cell) = (f.local(Var, INT), f.local(SharedVar, INT));
    let (int, flag) = (f.default(INT), f.default(BOOL));
    f.accepts(code![int, Store(a), Load(a), Ret]);
    f.refuses(code![flag, JumpIf(Label(4)), int, Init(a), Load(a), Ret], "4, `a` may be used before");
    f.refuses(code![Place(a), int, Write, Ret], "`a` may be used before");
    f.refuses(code![int, Store(cell), Ret], "`b` may be used before");
    f.refuses(code![Load(Variable::Local(LocalId(2))), Ret], "no such local");
}

#[test]
fn a_last_use_is_last_on_every_path() {
    let mut f = Fixture::new();
    let (a, b) = (f.param(Const, BOOL), f.local(Var, BOOL));
    let flow = f.accepts(code![Load(a), Init(b), Load(b), JumpIf(Label(0)), Load(a), Store(b), Ret]);
    let dying: Vec<_> = (0..7).map(|pc| flow.last_uses(pc).to_vec()).collect();
    assert_eq!(dying, [vec![], vec![], vec![id(b)], vec![], vec![id(a)], vec![id(b)], vec![]]);
    assert_eq!(flow.order, [0, 1]);
    assert_eq!(Vec::from_iter(flow.blocks[flow.block_at(Label(4))].live_in.iter()), [id(a)]);
}

#[test]
fn liveness_is_sparse() {
    let mut f = Fixture::new();
    let flag = f.default(BOOL);
    let mut instructions = Vec::new();
    for _ in 0..70_000 {
        let (local, next) = (f.local(Var, BOOL), Label(instructions.len() as u32 + 4));
        instructions.extend([flag.clone(), Init(local), Load(local), JumpIf(next)]);
    }
    instructions.push(Ret);
    assert!(f.accepts(&instructions).blocks.iter().all(|block| block.live_in.iter().next().is_none()));
}

#[test]
fn parameters_match_the_signature_and_are_not_started() {
    let mut f = Fixture::new();
    let (a, r) = (f.param(Var, INT), f.param(Reference, INT));
    f.refuses(code![Load(r), Init(a), Ret], "it is a parameter");
    f.refuses(code![Place(a), Bind(id(r)), Ret], "it is a parameter");
    f.refuses(code![Load(a), Dup, Next(id(a), Label(0)), Ret], "it is a parameter");
    f.function.params[1].passing = Passing::Value;
    f.refuses(code![Ret], "`b` does not match");
    f.function.params[0].ty = STR;
    f.refuses(code![Ret], "`a` does not match");
    f.code.captures = 1;
    f.refuses(code![Ret], "fewer locals");
}

#[test]
fn a_counter_is_a_plain_number() {
    let mut f = Fixture::new();
    let (int, text) = (f.default(INT), f.default(STR));
    let [plain, cell, word] =
        [(Const, INT), (SharedVar, INT), (Var, STR)].map(|(kind, ty)| f.local(kind, ty));
    f.accepts(code![
        int,
        Init(plain),
        int,
        int,
        Count(id(plain), Label(8)),
        int,
        int,
        Next(id(plain), Label(5)),
        Ret
    ]);
    f.refuses(code![int, Init(plain), int, text, Count(id(plain), Label(5)), Ret], "a step");
    f.refuses(code![int, Init(cell), int, int, Count(id(cell), Label(5)), Ret], "a closure shares it");
    f.refuses(code![text, Init(word), text, text, Count(id(word), Label(5)), Ret], "a number");
}

#[test]
fn a_reference_is_bound_once_to_an_earlier_variable() {
    let mut f = Fixture::new();
    let [a, r, later] = [Var, Reference, Var].map(|kind| f.local(kind, INT));
    let int = f.default(INT);
    assert_eq!(f.accepts(code![int, Init(a), Place(a), Bind(id(r)), Ret]).roots[id(r)], Some(a));
    f.refuses(code![int, Init(a), Place(a), Bind(id(r)), Place(a), Bind(id(r)), Ret], "bound elsewhere");
    f.refuses(code![int, Init(later), Place(later), Bind(id(r)), Ret], "an earlier local");
    f.refuses(code![int, Init(a), Place(a), Bind(id(later)), Ret], "not a reference");
    f.refuses(code![int, Init(r), Ret], "it is a reference");
}

#[test]
fn a_variable_is_not_started_under_a_reference() {
    let mut f = Fixture::new();
    let [a, r, inner] = [Var, Reference, Reference].map(|kind| f.local(kind, INT));
    let int = f.default(INT);
    let start = [int.clone(), Init(a), Place(a), Bind(id(r)), Place(r), Bind(id(inner))];
    let then = |rest: &[_]| [&start, rest].concat();
    f.accepts(&then(code![Load(inner), Init(a), Ret]));
    f.accepts(&then(code![Jump(Label(0))]));
    f.refuses(&then(code![int, Init(a), Load(inner), Ret]), "still referred to");
    f.refuses(&then(code![Place(inner), int, Init(a), Read, Ret]), "still referred to");
    f.refuses(&then(code![int, int, Next(id(a), Label(9)), Load(inner), Ret]), "still referred to");
}

#[test]
fn captures_are_passed_by_kind() {
    let cases = [
        (Const, Const, true, true),
        (Var, Reference, true, false),
        (SharedVar, SharedVar, true, true),
        (Var, Const, false, false),
        (Const, Reference, false, false),
        (Var, SharedVar, false, false),
        (SharedVar, Reference, false, false),
        (SharedVar, SharedReference, false, false),
    ];
    for (held, captured, by_call, by_closure) in cases {
        let mut f = Fixture::new();
        f.keyed(captured, INT, 7);
        f.code.captures = 1;
        let inner = f.finish("inner", code![Ret]);
        let (a, int) = (f.keyed(held, INT, 7), f.default(INT));
        let passes = |instruction| f.verify(&[int.clone(), Init(a), instruction, Ret]).is_ok();
        let found = (passes(Call(inner.clone())), passes(Closure(inner)));
        assert_eq!(found, (by_call, by_closure), "{held:?} captured as {captured:?}");
    }
}

#[test]
fn a_capture_exists_with_its_type_and_a_value() {
    let mut f = Fixture::new();
    f.keyed(Const, INT, 7);
    f.code.captures = 1;
    let inner = f.finish("inner", code![Ret]);
    let call = code![Call(inner.clone()), Ret];
    f.refuses(call, "not a local here");
    let fun = Type::Fun(f.catalog.signature(&inner));
    let fun = f.ty(fun);
    let constant = f.push(fun, Literal::Function(inner.function));
    f.refuses(code![constant, Ret], "not a value of `fun()`");

    let a = f.keyed(Const, STR, 7);
    f.refuses(call, "another kind or type");
    f.code.locals[id(a)].ty = INT;
    f.refuses(call, "may be used before");
    f.keyed(Const, INT, 7);
    f.refuses(call, "the same key");
}
