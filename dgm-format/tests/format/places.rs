use dgm_format::LocalKind::{Const, Reference, Var};
use dgm_format::{Access, GlobalKind, Label, Length, Literal, Operator, Role, Type, TypeId};

use crate::fixture::*;

#[test]
fn a_place_is_no_value() {
    let mut f = Fixture::new();
    let (a, b) = (f.param(Var, INT), f.param(Var, INT));
    let flag = f.default(BOOL);
    f.accepts(code![Place(a), flag, JumpIf(Label(3)), Read, Ret]);
    f.refuses(code![Place(a), Dup, Ret], "finds a place");
    f.refuses(code![Place(a), Load(b), Swap, Ret], "finds a place");
    f.refuses(code![Load(a), Read, Ret], "finds a value");
    f.refuses(
        code![flag, JumpIf(Label(4)), Place(a), Jump(Label(5)), Place(a), Read, Ret],
        "the very same places",
    );
}

#[test]
fn const_is_deep() {
    let mut f = Fixture::new();
    let list = f.list(INT);
    let reference = f.param(Reference, INT);
    let callee = f.finish("set", code![Load(reference), Ret]);
    let int = f.default(INT);
    let add = Builtin(dgm_format::Builtin::ArrayAdd);
    let uses = |xs| {
        [
            vec![Load(xs), Store(xs), Ret],
            vec![Place(xs), int.clone(), Index, int.clone(), Write, Ret],
            vec![Place(xs), int.clone(), Index, int.clone(), Update(Operator::Add), Ret],
            vec![Place(xs), int.clone(), Index, Call(callee.clone()), Ret],
            vec![Place(xs), int.clone(), add.clone(), Ret],
        ]
    };
    for xs in [f.param(Const, list), f.global("fixed", list, GlobalKind::Const)] {
        uses(xs).iter().for_each(|code| f.refuses(code, "is `const`"));
    }
    for xs in [f.param(Var, list), f.global("free", list, GlobalKind::Var)] {
        uses(xs).iter().for_each(|code| drop(f.accepts(code)));
    }
}

#[test]
fn fields_obey_their_home() {
    let mut f = Fixture::new();
    let mut fields = ["fixed", "shown", "hidden"].map(|name| field(name, INT));
    (fields[0].constant, fields[1].access, fields[2].access) = (true, Access::Readonly, Access::Private);
    let record = f.record("R", fields.into());
    let (r, int) = (f.global("r", record, GlobalKind::Var), f.default(INT));
    let write = |name: &str| [Place(r), Field(name.into()), int.clone(), Write, Ret];
    let read = |name: &str| [Load(r), Field(name.into()), Ret];
    let literal = |name: &str| [int.clone(), Record(record, [name.into()].into()), Ret];

    f.accepts(&write("shown"));
    f.accepts(&write("hidden"));
    f.refuses(&write("fixed"), "`const` field");
    f.refuses(&read("absent"), "no field `absent`");

    f.function.role = Role::TopLevel;
    f.accepts(&literal("hidden"));
    f.refuses(&read("hidden"), "private");
    f.refuses(&write("shown"), "`readonly`");

    f.function.role = Role::Named;
    f.move_to_another_file();
    f.accepts(&read("shown"));
    f.accepts(&literal("shown"));
    f.refuses(&write("shown"), "`readonly`");
    f.refuses(&read("hidden"), "private");
    f.refuses(&literal("hidden"), "private");
}

#[test]
fn strings_and_fixed_arrays_keep_their_shape() {
    let mut f = Fixture::new();
    let [pair, any] = [Length::Fixed(2), Length::Any].map(|length| f.catalog.types.array(INT, length));
    let (text, xs, letter) = (f.param(Var, STR), f.param(Var, pair), f.param(Var, TypeId::CHAR));
    let int = f.default(INT);
    f.accepts(code![Place(text), Load(letter), Update(Operator::Add), Ret]);
    f.refuses(code![Place(letter), Load(letter), Update(Operator::Add), Ret], "the place holds `char`");
    f.refuses(code![Place(text), int, Index, Load(letter), Write, Ret], "a character");
    f.refuses(code![Place(xs), Load(xs), Update(Operator::Add), Ret], "the place holds `int[2]`");
    f.refuses(
        code![Place(xs), Narrow(any), Builtin(dgm_format::Builtin::ArrayClear), Ret],
        "a resizable array",
    );
}

#[test]
fn a_smaller_union_is_only_read() {
    let mut f = Fixture::new();
    let (large, small) = (f.ty(Type::Union([INT, STR, BOOL].into())), f.ty(Type::Union([INT, STR].into())));
    let (u, int) = (f.param(Var, large), f.default(INT));
    f.accepts(code![Place(u), Narrow(small), Read, Ret]);
    f.accepts(code![Place(u), Narrow(small), Narrow(INT), int, Write, Ret]);
    f.refuses(code![Place(u), Narrow(small), int, Wrap(small), Write, Ret], "can only be read");
    f.refuses(code![Place(u), Narrow(small), Narrow(BOOL), Ret], "a union that can hold `bool`");
    f.refuses(code![int, Is(INT), Ret], "a union");
}

#[test]
fn only_its_own_top_level_starts_a_global() {
    let mut f = Fixture::new();
    let one = f.catalog.intern_constant(INT, Literal::Int(1));
    let (stored, inline) =
        (f.global("g", INT, GlobalKind::Const), f.global("c", INT, GlobalKind::Inline(one)));
    f.refuses(code![Push(one), Init(stored), Ret], "only the top-level code");
    f.function.role = Role::TopLevel;
    f.accepts(code![Push(one), Init(stored), Ret]);
    f.refuses(code![Load(inline), Ret], "not a variable");
    f.move_to_another_file();
    f.refuses(code![Push(one), Init(stored), Ret], "only the top-level code");
}
