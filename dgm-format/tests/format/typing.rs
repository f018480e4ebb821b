use dgm_format::LocalKind::{Const, Var};
use dgm_format::{
    Callee, Constraint, FormatSpec, Label, Length, Literal, MAX_STACK, Role, Scope, Style, Type, TypeId,
    verify_block,
};

use crate::fixture::*;

#[test]
fn an_error_gives_the_instruction_and_the_stack() {
    let mut f = Fixture::new();
    let (int, text) = (f.default(INT), f.default(STR));
    assert_eq!(
        f.verify(code![int, text, Add, Ret]).unwrap_err().to_string(),
        "at instruction 2, `add` needs two numbers of one type, but finds `int` and `str` (the stack holds int, str)"
    );
}

#[test]
fn operators_take_their_own_types() {
    let mut f = Fixture::new();
    let [int, long, real, text, flag, letter] =
        [INT, TypeId::INT64, TypeId::REAL32, STR, BOOL, TypeId::CHAR].map(|ty| f.default(ty));
    let list = f.list(INT);
    let list = f.default(list);
    let good = [
        (&int, &long, Shl),
        (&text, &letter, Add),
        (&list, &list, Add),
        (&flag, &flag, Xor),
        (&text, &text, Lt),
    ];
    for (left, right, operator) in good {
        f.accepts(code![left, right, operator, Ret]);
    }
    let bad = [
        (&int, &long, Add),
        (&text, &text, Sub),
        (&real, &real, And),
        (&int, &real, Shr),
        (&int, &long, Eq),
        (&list, &list, Lt),
        (&int, &text, Neg),
        (&int, &real, Not),
        (&int, &int, Exists),
        (&int, &int, Try),
        (&int, &int, Unwrap),
        (&int, &int, Failure),
        (&list, &text, Lookup),
        (&int, &text, Throw),
        (&int, &int, Fault),
        (&int, &int, Invoke(1)),
        (&int, &int, JumpIf(Label(0))),
    ];
    for (left, right, operator) in bad {
        f.refuses(code![left, right, operator, Ret], "needs");
    }
}

#[test]
fn the_stack_has_a_floor_and_a_ceiling() {
    let mut f = Fixture::new();
    let int = f.default(INT);
    f.refuses(code![int, Add, Ret], "more operands than the stack holds");
    f.refuses(code![int, Concat(u32::MAX), Ret], "more operands than the stack holds");
    f.accepts(&[vec![int.clone(); MAX_STACK], vec![Ret]].concat());
    f.refuses(&[vec![int; MAX_STACK + 1], vec![Ret]].concat(), "more than 8192");
}

#[test]
fn paths_meet_with_one_stack() {
    let mut f = Fixture::new();
    let [int, text, flag] = [INT, STR, BOOL].map(|ty| f.default(ty));
    f.accepts(code![flag, JumpIf(Label(4)), int, Jump(Label(5)), int, Ret]);
    f.refuses(code![flag, JumpIf(Label(4)), int, Jump(Label(5)), text, Ret], "must bring the same stack");
    f.refuses(code![int, Jump(Label(0))], "this one has [int], and another []");
    f.refuses(code![Jump(Label(1))], "past the end");
    f.refuses(code![int], "past the end");
    f.refuses(&[], "no instructions");
}

#[test]
fn a_result_has_the_exact_type() {
    let mut f = Fixture::new();
    let maybe = f.catalog.types.maybe(INT);
    f.function.result = maybe;
    let int = f.default(INT);
    f.accepts(code![int, Wrap(maybe), Ret]);
    f.refuses(code![int, Ret], "`ret` needs `int?`, but finds `int`");
    f.refuses(code![Ret], "more operands");
}

#[test]
fn catch_and_orelse_open_a_wrapper() {
    let mut f = Fixture::new();
    f.function.result = INT;
    let fallible = f.catalog.types.fallible(INT);
    let (result, int) = (f.default(fallible), f.default(INT));
    f.accepts(code![result, Catch(Label(3)), Ret, Throw]);
    f.accepts(code![result, OrElse(Label(3)), Ret, int, Ret]);
    f.refuses(code![result, Catch(Label(3)), Ret, Ret], "finds `error`");
}

#[test]
fn conversions_are_those_of_the_language() {
    let mut f = Fixture::new();
    let [fixed, any] = [Length::Fixed(2), Length::Any].map(|length| f.catalog.types.array(INT, length));
    let maybe = f.catalog.types.maybe(INT);
    let union = f.ty(Type::Union([INT, STR].into()));
    for (from, conversion) in
        [(STR, As(maybe)), (INT, As(TypeId::CHAR)), (fixed, As(any)), (STR, Wrap(union))]
    {
        let value = f.default(from);
        f.accepts(code![value, conversion, Ret]);
    }
    let bad = [
        (any, As(fixed)),
        (BOOL, As(INT)),
        (INT, As(TypeId::HANDLE)),
        (BOOL, Wrap(union)),
        (STR, Wrap(maybe)),
    ];
    for (from, conversion) in bad {
        let value = f.default(from);
        f.refuses(code![value, conversion, Ret], "that it can make");
    }
}

#[test]
fn literals_fit_their_types() {
    let mut f = Fixture::new();
    let pair = f.catalog.types.array(INT, Length::Fixed(2));
    let union = f.ty(Type::Union([INT, STR].into()));
    let record = f.record("R", vec![field("n", INT), field("u", union)]);
    let int = f.default(INT);
    let literal = |names: &[&str]| Record(record, names.iter().map(|&name| name.into()).collect());
    f.accepts(code![int, int, Array(pair, 2), int, Wrap(union), literal(&["u"]), Ret]);
    f.refuses(code![int, Array(pair, 1), Ret], "does not have 1 elements");
    f.accepts(code![int, Fill(pair), Ret]);
    f.refuses(code![int, int, Fill(INT), Ret], "an array type");
    f.refuses(code![int, literal(&["n"]), Ret], "`u` of `R` has no default");
    f.refuses(code![int, int, literal(&["n", "n"]), Ret], "set twice");
    f.refuses(code![int, literal(&["u"]), Ret], "finds `int`");
}

#[test]
fn a_format_fits_its_value() {
    let mut f = Fixture::new();
    let (int, real) = (f.default(INT), f.default(TypeId::REAL32));
    let hex = Format(FormatSpec { style: Style::LowerHex, ..FormatSpec::default() });
    let precise = Format(FormatSpec { precision: Some(2), ..FormatSpec::default() });
    f.accepts(code![int, hex, real, precise, Ret]);
    f.refuses(code![real, hex, Ret], "an integer");
    f.refuses(code![int, precise, Ret], "a precision");

    let wide = FormatBy(FormatSpec::default());
    let both = FormatBy(FormatSpec { precision: Some(0), ..FormatSpec::default() });
    f.accepts(code![int, int, wide, real, int, int, both, Ret]);
    f.refuses(code![int, real, wide, Ret], "an integer for a width");
    f.refuses(code![real, int, real, both, Ret], "an integer for a precision");
    f.refuses(code![int, int, int, both, Ret], "a real or a `str`");
}

#[test]
fn generic_code_is_checked_against_its_constraints() {
    let mut f = Fixture::new();
    let ordered = f.type_param(Constraint::Ordered);
    let a = f.param(Const, ordered);
    f.refuses(code![Load(a), Load(a), Add, Ret], "two numbers");
    let zero = f.push(ordered, Literal::Int(0));
    f.refuses(code![zero, Ret], "not a value of `T`");
    let generic = f.finish("generic", code![Load(a), Load(a), Lt, Ret]);

    let list = f.list(INT);
    let (int, empty) = (f.default(INT), f.default(list));
    let call = |args: &[TypeId]| Call(Callee { type_args: args.into(), ..generic });
    f.accepts(code![int, call(&[INT]), Ret]);
    f.refuses(code![empty, call(&[list]), Ret], "must be `ordered`");
    f.refuses(code![int, call(&[]), Ret], "takes 1 type arguments");
    f.refuses(code![int, call(&[STR]), Ret], "needs `str`");
    f.refuses(code![int, call(&[ordered]), Ret], "not in scope");
    f.refuses(code![call(&[TypeId::VOID]), Ret], "must have a type");
}

#[test]
fn top_level_code_cannot_be_called() {
    let mut f = Fixture::new();
    f.function.role = Role::TopLevel;
    let top = f.finish("top", code![Ret]);
    f.refuses(code![Call(top), Ret], "cannot be called");
}

#[test]
fn a_vm_block_gives_what_it_leaves() {
    let mut f = Fixture::new();
    let (fixed, counter) = (f.local(Const, INT), f.local(Var, INT));
    let flag = f.default(BOOL);
    let locals = &f.code.locals;
    let scope =
        Scope { file: f.function.header.file, role: Role::Named, type_params: &[], result: INT, locals };
    let mut block = |code: &[_]| verify_block(&mut f.catalog, scope, 1, code, &[]).map(|types| types.left);
    assert_eq!(block(code![Load(fixed), Dup, Init(counter), flag, JumpIf(Label(5))]), Ok(Some(vec![INT])));
    assert_eq!(block(code![Load(fixed), Ret]), Ok(None));
    assert_eq!(block(&[]), Ok(Some(vec![])));
    assert_mentions(block(code![Load(fixed), Store(fixed)]).unwrap_err(), "1, `a` is `const`");
    assert_mentions(block(code![Load(counter), Ret]).unwrap_err(), "before it has a value");
    assert_mentions(block(code![Place(fixed)]).unwrap_err(), "cannot leave a place");
    assert_mentions(block(code![Jump(Label(2))]).unwrap_err(), "past the end");
}

#[test]
fn type_arguments_cannot_merge_the_members_of_a_union() {
    let mut f = Fixture::new();
    let param = f.type_param(Constraint::Any);
    let (generic, ints) = (f.list(param), f.list(INT));
    let (apart, merging) =
        (f.ty(Type::Union([generic, STR].into())), f.ty(Type::Union([generic, ints].into())));
    f.accepts(code![TypeOf(apart), Ret]);
    f.refuses(code![TypeOf(merging), Ret], "`T[*]` and `int[*]` could be the same type");
}

#[test]
fn a_failure_is_told_from_a_generic_success() {
    let mut f = Fixture::new();
    let param = f.type_param(Constraint::Any);
    let (value, error, fallible) =
        (f.param(Const, param), f.default(TypeId::ERROR), f.catalog.types.fallible(param));
    let flow = f.accepts(code![Load(value), Wrap(fallible), error, Wrap(fallible), Ret]);
    assert_eq!(Vec::from_iter(flow.failures), [3]);
}

#[test]
fn a_tuple_is_made_and_read_by_its_own_parts() {
    let mut f = Fixture::new();
    let (int, text, pair) = (f.default(INT), f.default(STR), f.ty(Type::Tuple([INT, STR].into())));
    f.accepts(code![int, text, Tuple(pair), Field("2".into()), text, Add, Ret]);
    f.refuses(code![text, int, Tuple(pair), Ret], "`tuple` needs `str`, but finds `int`");
    f.refuses(code![int, int, Tuple(INT), Ret], "a tuple type");
    for name in ["0", "3", "01", "+1"] {
        f.refuses(code![int, text, Tuple(pair), Field(name.into()), Ret], "has no field");
    }
    let zero = f.catalog.intern_constant(INT, Literal::Default);
    for parts in [vec![zero], vec![zero, zero]] {
        let constant = f.catalog.intern_constant(pair, Literal::Tuple(parts.into()));
        f.refuses(code![Push(constant), Ret], "is not a value of `(int, str)`");
    }
}
