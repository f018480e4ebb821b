use dgm_format::LocalKind::Const;
use dgm_format::{
    Body, Catalog, Constraint, GlobalKind, Length, Literal, RecordId, Role, Starts, Type, TypeId, TypeParam,
    Types,
};

use crate::fixture::*;

fn with_global(ty: impl FnOnce(&mut Fixture) -> TypeId) -> Fixture {
    let mut f = Fixture::new();
    let ty = ty(&mut f);
    f.global("g", ty, GlobalKind::Var);
    f
}

#[test]
fn types_are_well_formed() {
    with_global(|f| f.ty(Type::Fallible(TypeId::VOID))).links();
    with_global(|_| TypeId::UNKNOWN).does_not_link("in `g`, a type is unknown");
    with_global(|f| f.ty(Type::Maybe(TypeId::VOID))).does_not_link("must have a type");
    with_global(|f| f.ty(Type::Param(0, "T".into()))).does_not_link("not in scope");
    with_global(|f| f.ty(Type::Map(TypeId::REAL32, INT))).does_not_link("`real32` cannot be the key");
    with_global(|f| f.ty(Type::Array(INT, Length::Fixed(u32::MAX)))).does_not_link("too long");
    with_global(|f| f.ty(Type::Tuple([INT].into()))).does_not_link("two parts or more");
    with_global(|f| f.ty(Type::Tuple([INT, TypeId::VOID].into()))).does_not_link("must have a type");
    with_global(|f| f.ty(Type::Union([].into()))).does_not_link("not a valid union");
    with_global(|f| {
        let maybe = f.ty(Type::Maybe(INT));
        f.ty(Type::Union([maybe, STR].into()))
    })
    .does_not_link("not a valid union");
}

#[test]
fn a_type_has_a_largest_size() {
    let sized = |size| with_global(|f| (1..size).fold(INT, |inner, _| f.list(inner)));
    sized(Types::MAX_SIZE).links();
    sized(Types::MAX_SIZE + 1).does_not_link("too large");
}

#[test]
fn an_alias_contains_itself_only_through_a_collection() {
    let recursive = |body: fn(&mut Fixture, TypeId) -> Type| {
        with_global(|f| {
            let symbol = f.header("Tree").symbol;
            let alias = f.catalog.types.declare_recursive(symbol);
            let body = body(f, alias);
            let body = f.ty(body);
            f.catalog.types.define_recursive(alias, body);
            alias
        })
    };
    recursive(|f, alias| Type::Union([INT, f.list(alias)].into())).links();
    recursive(|_, alias| Type::Maybe(alias)).does_not_link("`Tree` contains itself");
    recursive(|_, _| Type::Str).does_not_link("has no parts");
    recursive(|f, alias| Type::Map(f.ty(Type::Param(0, "T".into())), alias))
        .does_not_link("cannot be generic");
}

/// Declares `Node<T>` with one field.
fn node(field_type: impl FnOnce(&mut Fixture, TypeId) -> TypeId) -> Fixture {
    let mut f = Fixture::new();
    f.record("Node", Vec::new());
    f.catalog.records[RecordId(0)]
        .type_params
        .push(TypeParam { name: "T".into(), constraint: Constraint::Any });
    let param = f.ty(Type::Param(0, "T".into()));
    let ty = field_type(&mut f, param);
    f.catalog.records[RecordId(0)].fields.push(field("next", ty));
    f
}

fn node_of(f: &mut Fixture, arg: TypeId) -> TypeId {
    f.ty(Type::Record(RecordId(0), [arg].into()))
}

#[test]
fn a_record_is_finite() {
    let through = |wrapper: fn(TypeId) -> Type| {
        node(|f, param| {
            let itself = node_of(f, param);
            f.ty(wrapper(itself))
        })
    };
    through(Type::Maybe).links();
    through(Type::Fallible).does_not_link("contains itself directly");
    through(|itself| Type::Array(itself, Length::Fixed(1))).does_not_link("contains itself directly");
    node(node_of).does_not_link("contains itself directly");
    node(|f, param| {
        let list = f.list(param);
        let larger = node_of(f, list);
        f.list(larger)
    })
    .does_not_link("grow without end");
}

#[test]
fn a_default_is_finite_and_of_its_type() {
    let mut f = Fixture::new();
    let record = f.record("Link", Vec::new());
    let maybe = f.ty(Type::Maybe(record));
    f.catalog.records[RecordId(0)].fields.push(field("next", maybe));
    let mut with_default = |ty, literal| {
        let default = f.catalog.intern_constant(ty, literal);
        f.catalog.records[RecordId(0)].fields[0].default = Some(default);
        (f.clone(), default)
    };
    let (finite, none) = with_default(maybe, Literal::Default);
    finite.links();
    let (mistyped, open) = with_default(record, Literal::Record([].into()));
    mistyped.does_not_link("stands for one of `Link?`");
    with_default(maybe, Literal::Wrapped(open)).0.does_not_link("contains itself");
    let closed = with_default(record, Literal::Record([("next".into(), none)].into())).1;
    with_default(maybe, Literal::Wrapped(closed)).0.links();
}

#[test]
fn constants_are_values_of_their_types() {
    let mut f = Fixture::new();
    let one = f.catalog.intern_constant(INT, Literal::Int(1));
    let (pair, words) = (f.ty(Type::Array(INT, Length::Fixed(2))), f.list(STR));
    let union = f.ty(Type::Union([INT, STR].into()));
    let good = [
        (TypeId::UINT8, Literal::Int(255)),
        (pair, Literal::Array([one; 2].into())),
        (union, Literal::Wrapped(one)),
    ];
    for (ty, literal) in good {
        let push = f.push(ty, literal);
        f.accepts(code![push, Ret]);
    }
    let bad = [
        (TypeId::UINT8, Literal::Int(256)),
        (STR, Literal::Int(1)),
        (TypeId::HANDLE, Literal::Int(1)),
        (INT, Literal::Real(0)),
        (INT, Literal::Member("red".into())),
        (pair, Literal::Array([one].into())),
        (words, Literal::Array([one].into())),
        (words, Literal::Wrapped(one)),
        (union, Literal::Default),
    ];
    for (ty, literal) in bad {
        let push = f.push(ty, literal);
        f.refuses(code![push, Ret], "a constant is not a value of");
    }
}

#[test]
fn names_are_distinct() {
    let mut f = Fixture::new();
    f.record("R", vec![field("x", INT), field("x", STR)]);
    f.does_not_link("`x` is declared twice");
    f.record("R", Vec::new());
    f.does_not_link("`R`, which is already declared");
}

#[test]
fn what_a_host_starts_takes_nothing() {
    let mut f = Fixture::new();
    let named = f.finish("named", code![Ret]).function;
    let starts = Starts { entry: Some(named), ..Starts::default() };
    assert_mentions(
        Catalog::default().link(&f.module_with(&starts)).unwrap_err(),
        "not its own top-level code",
    );

    f.function.role = Role::TopLevel;
    f.keyed(Const, INT, 1);
    f.code.captures = 1;
    f.finish("top", code![Ret]);
    f.does_not_link("can take and give nothing");
}

#[test]
fn an_extern_function_has_a_signature_that_c_can_have() {
    let mut f = Fixture::new();
    f.param(dgm_format::LocalKind::Const, TypeId::INT);
    let id = f.finish("abs", code![Ret]).function;
    let external = |library: &str, fixed_params| {
        Body::Extern(
            dgm_format::Extern { library: library.into(), symbol: "abs".into(), fixed_params }.into(),
        )
    };
    f.catalog.functions[id].body = external("c", Some(1));
    f.links();
    assert_eq!(dgm_format::decode_file(&dgm_format::encode_file(&[f.module()])).unwrap(), [f.module()]);
    f.catalog.functions[id].body = external("c", Some(2));
    f.does_not_link("`...` must come after a parameter");
    f.catalog.functions[id].body = external("", None);
    f.does_not_link("cannot be empty");
    f.catalog.functions[id].body = external("c", None);
    f.catalog.functions[id].result = TypeId::CHAR;
    f.does_not_link("C has no type like `char`");
}

#[test]
fn every_function_has_a_sound_body() {
    let mut f = Fixture::new();
    let id = f.finish("broken", code![Add, Ret]).function;
    f.does_not_link("`app` has invalid code in `broken`: at instruction 0");
    assert!(Catalog::default().link_declarations(&f.module()).is_ok());
    f.catalog.functions[id].body = Body::Absent;
    f.does_not_link("has no code");
    f.catalog.functions[id].body = Body::Native;
    f.links();
}
