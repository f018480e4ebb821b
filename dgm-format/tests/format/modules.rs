use dgm_format::LocalKind::{Const, Var};
use dgm_format::*;

use crate::fixture::{self, Fixture, INT, STR, assert_mentions, code, field, id};
use Instruction as I;

/// The package `shapes`: `Point`, `Color`, a recursive `Tree`, `origin` and `first<T>`.
pub fn library() -> Fixture {
    let mut f = Fixture::in_package("shapes", Catalog::default());
    let header = f.header("Color");
    let color = f.catalog.enums.push(Enum {
        header,
        members: vec!["red".into(), "blue".into()].into(),
        member_docs: Vec::new(),
    });
    let color = f.ty(Type::Enum(color));
    let symbol = f.header("Tree").symbol;
    let tree = f.catalog.types.declare_recursive(symbol);
    let branches = f.list(tree);
    let body = f.ty(Type::Union([color, branches].into()));
    f.catalog.types.define_recursive(tree, body);
    let point = f.record("Point", vec![field("x", INT), field("trees", branches)]);
    f.global("origin", point, GlobalKind::Var);

    let element = f.type_param(Constraint::Any);
    let (list, one) = (f.list(element), f.push(INT, Literal::Int(1)));
    let items = f.param(Const, list);
    f.function.result = element;
    f.finish("first", code![I::Load(items), one, I::Index, I::Ret]);
    f
}

/// A program that uses all of `library()`.
pub fn program() -> Module {
    let mut catalog = Catalog::default();
    let shapes = catalog.link_declarations(&library().module()).unwrap().declared;
    let mut f = Fixture::in_package("app", catalog);
    let origin = Variable::Global(shapes.globals[0]);
    let branches = f.catalog.records[shapes.records[0]].fields[1].ty;
    let tree = f.catalog.types[branches].parts()[0];
    let first = Callee { function: shapes.functions[0], type_args: [tree].into() };
    let (i, one) = (f.local(Var, INT), f.push(INT, Literal::Int(1)));
    f.function.role = Role::TopLevel;
    f.cleanup(3..4, 4..15);
    let main = f.finish(
        "main",
        code![
            one,
            I::Init(i),
            I::Jump(Label(4)),
            I::Resume,
            I::Place(origin),
            I::Field("trees".into()),
            I::Read,
            I::Call(first),
            I::Is(branches),
            I::Drop,
            I::Load(origin),
            I::Field("x".into()),
            one,
            I::Next(id(i), Label(4)),
            I::Ret,
        ],
    );
    f.module_with(&Starts { entry: Some(main.function), ..Starts::default() })
}

fn link_against(library: &Fixture) -> Result<Linked, LinkError> {
    let mut catalog = Catalog::default();
    catalog.link(&library.module()).unwrap();
    catalog.link(&program())
}

#[test]
fn a_module_does_not_depend_on_the_catalog_that_it_came_from() {
    let module = library().module();
    let mut other = Fixture::new();
    other.record("Unrelated", vec![field("a", STR)]);
    other.push(STR, Literal::Str("unrelated".into()));
    let linked = other.catalog.link(&module).unwrap();
    assert_eq!(
        Module::extract(&other.catalog, module.package.clone(), &linked.declared, &linked.starts),
        module
    );
}

#[test]
fn linked_code_reads_as_it_was_written() {
    let mut catalog = Catalog::default();
    catalog.link(&library().module()).unwrap();
    let entry = catalog.link(&program()).unwrap().starts.entry.unwrap();
    let listing = catalog.disassemble(entry).to_string();
    let expected = "# top level vm { var int a defer L1 to L2 over L2 to L3 push 1 init a jump L2 \
        L1: resume L2: place origin field trees read call first<Tree> is Tree[*] drop load origin field x \
        push 1 next a, L2 ret L3: }";
    assert_eq!(listing.split_whitespace().collect::<Vec<_>>().join(" "), expected);
}

#[test]
fn a_compatible_upgrade_links() {
    let mut upgraded = library();
    let fields = &mut upgraded.catalog.records[RecordId(0)].fields;
    fields.insert(0, field("label", STR));
    fields.reverse();
    upgraded.catalog.functions[FunctionId(0)].type_params[0].name = "Item".into();
    assert!(link_against(&upgraded).is_ok());
}

/// Gives the library's `first` a second parameter.
fn with_second_parameter(default: Option<Literal>) -> Fixture {
    let mut f = library();
    let default = default.map(|literal| f.catalog.intern_constant(INT, literal));
    let first = &mut f.catalog.functions[FunctionId(0)];
    first.params.push(Param {
        name: "b".into(),
        ty: INT,
        passing: Passing::Value,
        plain_var: false,
        default,
    });
    let Body::Code(code) = &mut first.body else { panic!("it has code") };
    std::sync::Arc::make_mut(code).locals.push(Local { name: "b".into(), ty: INT, kind: Const, key: None });
    f
}

#[test]
fn a_call_gets_the_defaults_of_new_parameters() {
    let mut catalog = Catalog::default();
    catalog.link(&with_second_parameter(Some(Literal::Int(1))).module()).unwrap();
    let entry = catalog.link(&program()).unwrap().starts.entry.unwrap();
    let listing = catalog.disassemble(entry).to_string().split_whitespace().collect::<Vec<_>>().join(" ");
    assert_mentions(&listing, "read argument first<Tree>, b call first<Tree> is");
    assert_mentions(&listing, "next a, L2 ret L3: }");
}

#[test]
fn a_new_parameter_needs_a_default() {
    let error = link_against(&with_second_parameter(None)).unwrap_err();
    assert_mentions(error, "needs `first` to be `fun(T[*]:T)`, but in `shapes` it is `fun(T[*], int:T)`");
}

#[test]
fn a_failed_link_leaves_no_adapter_behind() {
    let mut library = with_second_parameter(Some(Literal::Int(1)));
    library.catalog.globals[GlobalId(0)].ty = STR;
    let mut catalog = Catalog::default();
    catalog.link(&library.module()).unwrap();
    for _ in 0..2 {
        assert_mentions(catalog.link(&program()).unwrap_err(), "needs `origin`");
        assert_eq!(catalog.functions.len(), 1);
    }
}

#[test]
fn a_mismatch_names_the_symbol() {
    let changed = |change: fn(&mut Catalog)| {
        let mut changed = library();
        change(&mut changed.catalog);
        link_against(&changed).unwrap_err().to_string()
    };
    assert_eq!(
        changed(|c| c.functions[FunctionId(0)].header.visibility = Visibility::Project),
        "`app` needs the function `first`, which `shapes` does not export"
    );
    assert_eq!(
        changed(|c| c.globals[GlobalId(0)].ty = STR),
        "`app` needs `origin` to be `Point`, but in `shapes` it is `str`"
    );
    assert_mentions(
        changed(|c| c.enums[EnumId(0)].members = vec!["blue".into(), "red".into()].into()),
        "needs `Color` to be `enum { red, blue }`",
    );
    assert_mentions(changed(|c| drop(c.records[RecordId(0)].fields.remove(0))), "`Point` has no field `x`");
    let without_output = changed(|c| c.functions[FunctionId(0)].result = TypeId::VOID);
    assert_mentions(without_output, "needs `first` to be `fun(T[*]:T)`");
    let other_members = changed(|c| {
        let branches = c.records[RecordId(0)].fields[1].ty;
        let color = c.types.intern(Type::Enum(EnumId(0)));
        let body = c.types.intern(Type::Union([INT, color, branches].into()));
        c.types.define_recursive(c.types[branches].parts()[0], body);
    });
    assert_mentions(other_members, "needs `Tree` to be");
}

#[test]
fn a_package_sees_its_own_private_declarations() {
    let mut first = Fixture::new();
    first.function.header.visibility = Visibility::Private;
    let secret = first.global("secret", INT, GlobalKind::Var);
    let mut catalog = Catalog::default();
    catalog.link(&first.module()).unwrap();
    for (package, links) in [("other", false), ("app", true)] {
        let mut later = Fixture::in_package(package, first.catalog.clone());
        later.finish("peek", code![I::Load(secret), I::Ret]);
        assert_eq!(later.module().imports().count(), 1);
        assert_eq!(catalog.link(&later.module()).is_ok(), links);
    }
}

#[test]
fn a_module_declares_only_in_its_own_package() {
    let mut f = Fixture::new();
    f.function.header.symbol.package = "std".into();
    f.global("g", INT, GlobalKind::Var);
    f.does_not_link("another package");
}

#[test]
fn a_failed_link_leaves_nothing_behind() {
    let mut broken = library();
    broken.finish("broken", code![fixture::Add, I::Ret]);
    let mut catalog = Catalog::default();
    assert!(catalog.link(&broken.module()).is_err());
    assert!(catalog.functions.is_empty());
    assert!(catalog.link(&program()).is_err());
    catalog.link(&library().module()).unwrap();
    catalog.link(&program()).unwrap();
}

#[test]
fn a_constant_can_set_a_private_field_only_of_a_package_that_is_pinned() {
    let mut f = Fixture::in_package("bank", Catalog::default());
    let account = f.record("Account", vec![Field { access: Access::Private, ..field("pin", INT) }]);
    let with_pin = |f: &mut Fixture, account, pin| {
        let pin = f.catalog.intern_constant(INT, Literal::Int(pin));
        f.catalog.intern_constant(account, Literal::Record([("pin".into(), pin)].into()))
    };
    let guest = with_pin(&mut f, account, 0);
    f.global("guest", account, GlobalKind::Inline(guest));
    let bank = f.module();

    let link_with_pin = |pin, requirement: &str| {
        let mut catalog = Catalog::default();
        let guest = catalog.link(&bank).unwrap().declared.globals[0];
        let account = catalog.globals[guest].ty;
        let mut f = Fixture::in_package("app", catalog.clone());
        let constant = with_pin(&mut f, account, pin);
        f.finish("main", code![I::Push(constant), I::Ret]);
        let mut app = f.module();
        let (name, requirement) = ("bank".into(), requirement.into());
        app.package.dependencies.push(dgm_format::Dependency { name, requirement, git: None });
        catalog.link(&app)
    };
    link_with_pin(0, "^1").unwrap();
    link_with_pin(1234, "=1.0.0").unwrap();
    for requirement in ["^1", "=1.0.1"] {
        assert_mentions(link_with_pin(1234, requirement).unwrap_err(), "sets the private field `pin`");
    }
}

#[test]
fn packed_bytes_must_be_values_of_their_type() {
    let links = |element, length, bytes: &[u8]| {
        let mut f = Fixture::new();
        let array = f.catalog.types.array(element, length);
        let constant = f.catalog.intern_constant(array, Literal::Packed(dgm_format::Packed(bytes.into())));
        f.global("g", array, GlobalKind::Inline(constant));
        Catalog::default().link(&f.module()).is_ok()
    };
    let (any, two) = (dgm_format::Length::Any, dgm_format::Length::Fixed(2));
    assert!(
        links(INT, two, &[255; 8])
            && links(TypeId::BOOL, any, &[0, 1])
            && links(TypeId::CHAR, any, b"a\0\0\0")
    );
    assert!(!links(INT, two, &[0; 4]) && !links(INT, any, &[0; 5]) && !links(TypeId::STR, any, &[0; 8]));
    assert!(!links(TypeId::BOOL, any, &[2]) && !links(TypeId::CHAR, any, &[0, 0xD8, 0, 0]));
}

#[test]
fn recursion_cannot_grow_its_type_arguments() {
    let recursing = |wrap: fn(&mut Fixture, TypeId) -> TypeId| {
        let mut f = Fixture::new();
        let param = f.type_param(Constraint::Any);
        let type_args = [wrap(&mut f, param)].into();
        let function = FunctionId::from_index(f.catalog.functions.len());
        f.finish("again", code![I::Call(Callee { function, type_args }), I::Ret]);
        f
    };
    recursing(|_, param| param).links();
    recursing(Fixture::list).does_not_link("grow without end");
}
