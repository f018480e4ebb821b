//! Several files, and packages that depend on each other.

use std::cell::RefCell;
use std::io::{self, Write};
use std::rc::Rc;

use dargon_compiler::{Compiler, Package, Purpose};
use dargon_vm::{Natives, Streams, Vm};
use dgm_format::{Dependency, Module};

use crate::{compiler, module, package, rendered};

#[derive(Clone, Default)]
struct Output(Rc<RefCell<Vec<u8>>>);

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// What the modules print when they, and then their tests, are run in order.
fn output(modules: &[Module]) -> String {
    let output = Output::default();
    let mut vm = Vm::new(Natives::default(), Streams::new(output.clone(), io::sink()));
    for module in modules {
        let linked = vm.load(module).unwrap();
        vm.run(&linked).unwrap();
        linked.starts.tests.iter().for_each(|&test| vm.start(test).unwrap());
    }
    String::from_utf8(output.0.take()).unwrap()
}

fn run(files: &[(&str, &str)]) -> String {
    output(&[module(compiler(), &package("app", files))])
}

fn library(name: &str, files: &[(&str, &str)]) -> Package {
    Package { purpose: Purpose::Library, ..package(name, files) }
}

fn depending_on(name: &str, package: Package) -> Package {
    Package {
        dependencies: vec![Dependency { name: name.into(), requirement: "1".into(), git: None }],
        ..package
    }
}

fn knowing(modules: &[Module]) -> Compiler {
    let mut compiler = compiler();
    modules.iter().for_each(|module| compiler.link(module).unwrap());
    compiler
}

#[test]
fn every_way_to_name_a_module() {
    let main = r#"
        include shop.stock;
        include shop.till alias cash;
        include shop.till.float;
        include notes;
        const stock = "a variable of the same name";
        print("{shop.stock.count()} {stock.count()} {cash.float} {float} {till.float} {greet()} {shop.name}");
    "#;
    let files = [
        ("main.dg", main),
        ("notes.dg", r#"private fun word = "hi"; fun greet = word();"#),
        ("shop.dg", r#"module shop; const name = "corner";"#),
        ("stock.dg", "module shop.stock; private const word = 2; fun count = shop.stock.word + spare;"),
        ("spares.dg", "module shop.stock; const spare = 1;"),
        ("till.dg", "module shop.till; var float = 50;"),
    ];
    assert_eq!(run(&files), "3 3 50 50 50 hi corner");
}

#[test]
fn variables_start_after_those_they_name_and_else_by_path() {
    let files = [
        ("main.dg", r#"fun say(str s : int) { print(s); return 1; } const last = say("m");"#),
        ("b.dg", r#"const b1 = say("1"); const b2 = say("2"); const b3 = say("3");"#),
        ("a.dg", r#"const a1 = say("x"); const a2 = b3 + b2 + say("y");"#),
    ];
    assert_eq!(run(&files), "x23y1m");
}

#[test]
fn a_name_in_a_function_literal_orders_variables_but_makes_no_cycle() {
    let files = [
        ("main.dg", r#"print("{scaled} {again(2)}");"#),
        (
            "a.dg",
            "const scaled = (fun = scale * 2)(); const fun(int:int) again = fun(n) = if(n > 0) other(n) else 7;",
        ),
        (
            "b.dg",
            "var scale = 21; const fun(int:int) same = again; const fun(int:int) other = fun(n) = same(n - 1);",
        ),
    ];
    assert_eq!(run(&files), "42 7");
}

#[test]
fn the_purpose_decides_what_runs() {
    let main = r#"
        fun say(str s : int) { print(s); return 1; }
        var declared = say("declaration ");
        print("statement ");
        test "one" { print("test {declared}"); }
    "#;
    let output_for =
        |purpose| output(&[module(compiler(), &Package { purpose, ..package("app", &[("main.dg", main)]) })]);
    assert_eq!(output_for(Purpose::Run), "declaration statement ");
    assert_eq!(output_for(Purpose::Test), "declaration test 1");
    assert_eq!(output_for(Purpose::Library), "");
}

#[test]
fn a_library_starts_its_entry_file_if_it_uses_it() {
    let files = [
        ("main.dg", "var seed = len([1]); fun next = seed;"),
        ("api.dg", "module api; export fun get = next();"),
    ];
    let api = [module(compiler(), &library("api", &files))];
    let app = depending_on("api", package("app", &[("main.dg", "include api; print(api.get());")]));
    assert_eq!(output(&[api[0].clone(), module(knowing(&api), &app)]), "1");
}

const SHAPES: &str = r#"
    module shapes;
    export const third = 1.0 / 3;
    export const int[*] sides = [3, 4];
    export var made = 0;
    export enum Kind { flat, round }
    export record Box<T> { T item; int size = 2; readonly Kind kind; private int serial; }
    export alias Tree = int|Tree[*];
    export fun boxed<T>(T item, Kind kind = Kind.round : Box<T>) { made += 1; return {item = item, kind = kind}; }
    export fun fill(var int[*] items) { arrayAdd(items, 1); print(items); }
    fun helper {}
"#;

#[test]
fn a_dependency_is_used_without_its_source() {
    let shapes = [module(compiler(), &library("geometry", &[("shapes.dg", SHAPES)]))];
    let main = r#"
        include shapes;
        const real32 narrow = shapes.third;
        const shapes.Tree tree = [1, [2]];
        const box = shapes.boxed("x");
        shapes.made += 10;
        shapes.fill([0]);
        const kind = when(box.kind) { is flat = "flat"; is round = "round"; };
        print(" {shapes.third} {narrow} {shapes.sides} {shapes.made} {kind} {shapes.Box {item = tree}}");
    "#;
    let app = module(knowing(&shapes), &depending_on("geometry", package("app", &[("main.dg", main)])));
    let printed = "[0,1] 0.3333333333333333 0.33333334 [3,4] 11 round {item:[1,[2]], size:2, kind:flat}";
    assert_eq!(output(&[shapes[0].clone(), app]), printed);
}

#[test]
fn only_a_direct_dependency_can_be_included() {
    let shapes = [module(compiler(), &library("geometry", &[("shapes.dg", SHAPES)]))];
    let diagnostics = knowing(&shapes).check(&package("app", &[("main.dg", "include shapes;")]));
    assert_eq!(diagnostics[0].message, "cannot find the module `shapes`");
}

#[test]
fn a_module_hides_a_standard_one_only_by_its_full_name() {
    let own = |name| format!("module {name}; fun root(int n : int) = 0;");
    let imports = |name| {
        let files = [("main.dg", "include math; print(math.root(8));"), ("own.dg", &own(name))];
        module(compiler(), &package("app", &files)).imports().map(ToString::to_string).collect::<Vec<_>>()
    };
    assert_eq!(imports("math"), [""; 0]);
    assert_eq!(imports("my.math"), ["math.root"]);
}

#[test]
fn diagnostics_across_files() {
    let main = "include shapes;
include north.map;
include south.map;
include depot;
var box = shapes.boxed(1);
shapes.helper();
shapes.sides[1] = 5;
fun meddle(open var shapes.Box<int> box) { box.kind = shapes.Kind.flat; println(box.serial); }
const forged = shapes.Box {item = 1, serial = 1};
println(map.scale + secret + north.map.hidden + scale);
fun shared {}
";
    let files = [
        ("main.dg", main),
        ("north.dg", "module north.map;\nconst scale = 1;\nprivate const hidden = 1;\n"),
        ("south.dg", "module south.map;\nconst scale = 2;\nprintln(scale);\nfun main {}\n"),
        ("depot.dg", "module store;\nvar int hen = egg;\nvar int egg = hen;\nref var alike = hen;\n"),
        ("loose.dg", "private const secret = 1;\nfun shared {}\n"),
    ];
    let shapes = [module(compiler(), &library("geometry", &[("shapes.dg", SHAPES)]))];
    let app = depending_on("geometry", package("app", &files));
    insta::assert_snapshot!(rendered(&app, &knowing(&shapes).check(&app)));
}

#[test]
fn many_files_are_parsed_side_by_side() {
    let padding = format!("# {}\n", "-".repeat(20_000));
    let texts: Vec<_> = (0..8).map(|n| (format!("f{n}.dg"), format!("{padding}fun f{n} = {n};"))).collect();
    let mut files: Vec<_> = texts.iter().map(|(path, text)| (path.as_str(), text.as_str())).collect();
    files.push(("main.dg", "print(f0() + f3() + f7());"));
    assert_eq!(run(&files), "10");
}

#[test]
fn an_error_at_the_real32_of_a_dependency_names_the_upgrade_step() {
    let text = "module units; export fun half(real32[] xs : real32) = xs[1] / 2; export record Rod { real32 metres; }";
    let units = [module(compiler(), &library("measures", &[("units.dg", text)]))];
    let report = |code: &str| {
        let app = depending_on("measures", package("app", &[("main.dg", code)]));
        rendered(&app, &knowing(&units).check(&app))
    };
    for code in ["var xs = [1.5];\nunits.half(xs);", "var x = 1.5;\nprintln(units.Rod {metres = x});"] {
        let report = report(&format!("include units; {code}"));
        assert!(
            report.contains("if `measures` was exported when `real` had 32 bits, export it again"),
            "{report}"
        );
    }
    let own = report("var x = 1.5; const real32 y = x;");
    assert!(own.contains("expected `real32`") && !own.contains("export"), "{own}");
}

#[test]
fn a_stored_constant_may_become_a_compile_time_one() {
    let version = |value: &str| {
        let text = format!("module units; fun two(: real32) = 2; export const {value};");
        module(compiler(), &library("measures", &[("units.dg", &text)]))
    };
    let main = "include units; print(\"{units.far} {type(units.far)}\");";
    let app = depending_on("measures", package("app", &[("main.dg", main)]));
    let app = module(knowing(&[version("real32 far = two()")]), &app);
    assert_eq!(output(&[version("far = 1.0 / 0.0"), app.clone()]), "inf real32");
    assert_eq!(output(&[version("real32 far = 3"), app.clone()]), "3.0 real32");
    assert!(knowing(&[version("far = 0.1")]).link(&app).is_err());
}
