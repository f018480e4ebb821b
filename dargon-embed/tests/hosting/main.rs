//! What a host can do with a script, and what a script cannot do to its host.

mod callbacks;
mod files;
mod objects;
mod reloading;
mod suspending;
#[expect(dead_code, reason = "its `main` is for `cargo run`")]
#[path = "../../examples/village/main.rs"]
mod village;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::mpsc;
use std::time::Duration;

use dargon_embed::{Builder, Error, ErrorKind, Limits, Script};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

fn script(source: &str) -> Script {
    Builder::new().capture_output().compile("test.dg", source).unwrap()
}

/// One for the interpreter, and one for machine code.
fn tiers() -> [Builder; 2] {
    [Builder::new().without_jit(), Builder::new().with_eager_jit()].map(Builder::capture_output)
}

fn limited(limits: Limits, source: &str) -> Script {
    Builder::new().capture_output().limits(limits).compile("test.dg", source).unwrap()
}

#[track_caller]
fn assert_fails<T: std::fmt::Debug>(result: Result<T, Error>, kind: ErrorKind, words: &str) {
    let error = result.unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}");
}

/// Gives the value back, and how Dargon prints it.
fn echo<T: DeserializeOwned>(ty: &str, value: impl Serialize) -> Result<(T, String), Error> {
    let mut script = script(&format!(
        "export enum Size {{ small, large }}
         export record Cup {{ str drink; Size size = Size.large; int? sugars; }}
         export record Plate {{ str food; }}
         export fun echo({ty} value : {ty}) {{ print(value); return value; }}"
    ));
    Ok((script.call("echo", (value,))?, script.take_output()))
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Size {
    Small,
    Large,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Cup {
    drink: String,
    size: Size,
    sugars: Option<u8>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Plate {
    food: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
enum Order {
    Table(i32),
    Cup(Cup),
    Plate(Plate),
}

#[test]
fn values_go_there_and_back() {
    #[track_caller]
    fn check<T: Serialize + DeserializeOwned + PartialEq + std::fmt::Debug>(
        ty: &str,
        value: T,
        printed: &str,
    ) {
        let back = echo(ty, &value).unwrap();
        assert_eq!(back, (value, printed.to_string()));
    }
    check("int64", i64::MIN, "-9223372036854775808");
    check("uint64", u64::MAX, "18446744073709551615");
    check("real32", 0.1f32, "0.1");
    check("real64", f64::INFINITY, "inf");
    check("char", '龍', "龍");
    check("bool[2]", [true, false], "[true,false]");
    check("str?[*]", vec![Some("é".to_string()), None], "[\"é\",none]");
    check("[int:uint8[]]", BTreeMap::from([(1, vec![7u8]), (2, vec![])]), "[1:[7],2:[]]");
    let cup = Cup { drink: "tea".into(), size: Size::Small, sugars: None };
    check("Cup", cup.clone(), "{drink:\"tea\", size:small, sugars:none}");
    check("Cup", ("tea".to_string(), "large".to_string(), 2), "{drink:\"tea\", size:large, sugars:2}");
    check("(str, (int, real?))[*]", vec![("a".to_string(), (1, Some(0.5)))], "[(\"a\", (1, 0.5))]");
    check("int[*]|(int, int, int)|(int, int)", (1, 2), "(1, 2)");
    check("[(str, int):bool]", BTreeMap::from([(("a".to_string(), 1), true)]), "[(\"a\", 1):true]");
    let orders = vec![Order::Table(4), Order::Plate(Plate { food: "pie".into() }), Order::Cup(cup)];
    check("(int|Cup|Plate)[*]", orders, "[4,{food:\"pie\"},{drink:\"tea\", size:small, sugars:none}]");
    let (cup, _) = echo::<Cup>("Cup", BTreeMap::from([("drink", "milk")])).unwrap();
    assert_eq!(cup, Cup { drink: "milk".into(), size: Size::Large, sugars: None });
}

#[test]
fn sets_and_deques_are_sequences() {
    let mut script = script(
        "include collections;
         export fun odd(collections.Set<int> all : collections.Set<int>) =
             collections.setDifference(all, collections.setOf([2]));
         export fun ahead(collections.Deque<str> line : collections.Deque<str>) {
             var longer = line;
             loop(name : [\"b\", \"a\"]) { collections.dequePushFront(longer, name); }
             return longer;
         }",
    );
    assert_eq!(script.call::<BTreeSet<i32>>("odd", (vec![3, 2, 1, 3],)).unwrap(), BTreeSet::from([1, 3]));
    assert_eq!(script.call::<Vec<String>>("ahead", (["c", "d"],)).unwrap(), ["a", "b", "c", "d"]);
}

#[test]
fn values_that_do_not_fit_are_refused() {
    let mismatch = ErrorKind::Mismatch;
    assert_fails(echo::<i32>("uint8", 256), mismatch, "the arguments of `echo`: expected `uint8`, found 256");
    assert_fails(echo::<i32>("int", 1.5), mismatch, "expected `int`, found 1.5");
    assert_fails(echo::<f32>("real32", 1e300), mismatch, "expected `real32`");
    assert_fails(echo::<u8>("int", 300), mismatch, "the result of `echo`");
    assert_fails(echo::<Vec<i32>>("int[3]", [1, 2]), mismatch, "found 2 elements");
    assert_fails(echo::<(i32, i32)>("(int, int, int?)", (1, 2)), mismatch, "found 2 elements");
    assert_fails(echo::<(i32, i32)>("(int, int, int)", (1, 2, 3)), mismatch, "the result of `echo`");
    assert_fails(echo::<String>("Size", "huge"), mismatch, "expected `Size`");
    assert_fails(echo::<Cup>("Cup", Plate { food: "pie".into() }), mismatch, "`Cup` has no field `food`");
    assert_fails(
        echo::<Cup>("Cup", BTreeMap::from([("size", "small")])),
        mismatch,
        "needs the field `drink`",
    );
}

#[test]
fn only_plain_exported_functions_can_be_called() {
    let mut script = script(
        "module shop; fun hidden {} export fun same<T>(T x : T) = x; export fun clear(var int[*] xs) {}
         export fun add(int a, int b : int) = a + b;",
    );
    assert!(script.has_function("shop.add") && !script.has_function("shop.hidden"));
    assert_fails(script.call::<()>("shop.hidden", ()), ErrorKind::Mismatch, "no such function");
    assert_fails(script.call::<i32>("shop.same", (1,)), ErrorKind::Mismatch, "generic");
    assert_fails(script.call::<()>("shop.clear", ([1],)), ErrorKind::Mismatch, "by reference");
    assert_fails(script.call::<i32>("shop.add", (1,)), ErrorKind::Mismatch, "expected 2, found 1");
    assert_eq!(script.call::<i32>("shop.add", (1, 2)).unwrap(), 3);
}

#[test]
fn top_level_code_runs_once_and_its_variables_outlive_failures() {
    let mut script = script(
        "include os;
         var str[*] log;
         println(\"started\");
         export fun note(copy var str entry : str[*]!) {
             defer eprint(len(log));
             entry += \"!\";
             arrayAdd(log, entry);
             if(entry eq \"throw!\") throw error {kind = \"mood\", message = \"not today\"};
             if(entry eq \"exit!\") os.exit(4);
             if(entry eq \"fault!\") println(log[99]);
             return log;
         }",
    );
    let thrown = script.call::<Vec<String>>("note", ("throw",)).unwrap_err();
    assert_eq!(
        (thrown.kind(), thrown.thrown_kind(), thrown.message()),
        (ErrorKind::Thrown, Some("mood"), "not today")
    );
    assert_eq!(thrown.trace()[0].line, 8);
    assert_fails(script.call::<()>("note", ("exit",)), ErrorKind::Exit(4), "4");
    assert_fails(script.call::<()>("note", ("fault",)), ErrorKind::Fault, "3 elements\n  at test.dg:10:");
    script.run().unwrap();
    assert_eq!(script.call::<Vec<String>>("note", ("ok",)).unwrap(), ["throw!", "exit!", "fault!", "ok!"]);
    assert_eq!(script.take_output(), "started\n1234");
}

#[test]
fn compile_errors_show_the_source() {
    let refused = Builder::new().compile("bad.dg", "var int x = \"one\";");
    assert_fails(refused, ErrorKind::Compile, "bad.dg:1:13");
    assert_fails(Builder::new().compile("native.dg", "fun f(: int);"), ErrorKind::Compile, "native.dg");
    assert_fails(
        Builder::new().function("fun f(int)(", |_: i32| ()).compile("a.dg", ""),
        ErrorKind::Compile,
        "host.dg",
    );
    assert_fails(
        Builder::new().function("fun f(int n)", || ()).compile("a.dg", ""),
        ErrorKind::Mismatch,
        "closure has 0",
    );
}

#[test]
fn host_functions_keep_state_throw_and_fail() {
    let seen = Rc::new(RefCell::new(Vec::new()));
    let (log, mut count) = (seen.clone(), 0);
    let mut script = Builder::new()
        .declare("export record Plate { str food; }")
        .function("fun serve(Plate plate, int table)", move |plate: Plate, table: u8| {
            log.borrow_mut().push((plate.food, table));
        })
        .function("fun next(: int)", move || {
            count += 1;
            count
        })
        .function("fun half(int n : int!)", |n: i32| if n % 2 == 0 { Ok(n / 2) } else { Err("it is odd") })
        .function("fun sure(: int)", || Err::<i32, _>("no luck"))
        .function("fun wild(str s)", |s: String| assert!(s.is_empty(), "it has {s}"))
        .capture_output()
        .compile(
            "test.dg",
            "include host;
             host.serve({food = \"pie\"}, host.next() + host.next());
             print([host.half(8), host.half(7)]);
             export fun far { host.serve({food = \"soup\"}, 999); }
             export fun sure { host.sure(); }
             export fun wild { defer print(\"tidy\"); host.wild(\"a\" + 'b'); }",
        )
        .unwrap();
    script.run().unwrap();
    assert_fails(script.call::<()>("far", ()), ErrorKind::Fault, "`host.serve` failed: invalid value");
    assert_fails(script.call::<()>("sure", ()), ErrorKind::Fault, "`host.sure` failed: no luck");
    assert_fails(script.call::<()>("wild", ()), ErrorKind::Fault, "it panicked: it has ab");
    assert_eq!(script.take_output(), "[4,error(\"it is odd\")]tidy");
    assert_eq!(*seen.borrow(), [("pie".to_string(), 3)]);
    drop(script);
    assert_eq!(Rc::strong_count(&seen), 1);
}

#[test]
fn the_system_is_out_of_reach_unless_it_is_allowed() {
    let source = "include io; include os;
        export fun read(str path : str!) = io.readFile(path);
        export fun home(: str?) = os.env(\"HOME\");
        export fun ask(: str!?) = io.readLine();";
    let manifest = concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml");
    let mut confined = Builder::new().input(&b"typed\n"[..]).compile("test.dg", source).unwrap();
    assert_fails(
        confined.call::<String>("read", (manifest,)),
        ErrorKind::Fault,
        "not allowed in the sandbox",
    );
    assert_fails(confined.call::<String>("home", ()), ErrorKind::Fault, "not allowed in the sandbox");
    assert_eq!(confined.call::<String>("ask", ()).unwrap(), "typed");
    let mut trusted = Builder::new().allow_system().compile("test.dg", source).unwrap();
    assert!(trusted.call::<String>("read", (manifest,)).unwrap().contains("dargon-embed"));
}

fn module_file(package: &str, source: &str) -> Vec<u8> {
    use dargon_compiler::source::{FileId, Source};
    let package = dargon_compiler::Package {
        name: package.into(),
        sources: vec![Source::new(FileId(0), "shapes.dg", source)],
        purpose: dargon_compiler::Purpose::Library,
        allow_natives: true,
        ..Default::default()
    };
    let module = dargon_compiler::Compiler::new(dargon_std::library()).compile(&package).module;
    dgm_format::encode_file(&[module.unwrap()])
}

#[test]
fn module_files_load_with_the_modules_that_the_host_chose() {
    let source = "module shapes; include math; export fun side(real64 area : real64) = math.sqrt(area);";
    let (file, only) = (module_file("shapes", source), |name| Builder::new().standard_modules(&[name]));
    assert_eq!(only("math").load(&file).unwrap().call::<f64>("shapes.side", (81,)).unwrap(), 9.0);
    assert_fails(only("path").load(&file), ErrorKind::Load, "standard module `math`");
    assert_fails(only("path").compile("shapes.dg", source), ErrorKind::Compile, "math");
    assert_fails(only("maths").load(&file), ErrorKind::Mismatch, "no standard module `maths`");
    assert_fails(only("math").load(&file[..file.len() - 1]), ErrorKind::Load, "truncated");
    let impostor = "module os; export fun env(str name : str?);";
    assert_fails(only("math").allow_system().load(&module_file("std", impostor)), ErrorKind::Load, "`std`");
    assert_fails(
        only("math").allow_system().load(&module_file("other", impostor)),
        ErrorKind::Load,
        "os.env",
    );
}

const GREEDY: &str = "
    export record Link { Link? next; }
    export alias Tree = int|Tree[*];
    export fun spin { loop {} }
    export fun hoard { var Link? head; loop { head = Link {next = head}; } }
    export fun dive(int n : int) = if(n eq 0) 0 else dive(n - 1) + 1;
    export fun large(int n : int) { var uint8[n] bytes; return len(bytes); }
    export fun shout { loop { println(\"again\"); } }
    export fun chain(int n : Link?) { var Link? head; loop(i = 1 to n) { head = Link {next = head}; } return head; }
    export fun bush(: Tree) { var Tree tree = 0; loop(i = 1 to 60) { const Tree[*] two = [tree, tree]; tree = two; } return tree; }";

#[derive(Debug, Deserialize)]
struct Link {
    next: Option<Box<Link>>,
}

#[test]
fn each_call_has_the_whole_of_every_limit() {
    let mut script = limited(Limits::new().steps(200_000).memory(1 << 20).depth(50), GREEDY);
    for _ in 0..2 {
        assert_fails(script.call::<()>("spin", ()), ErrorKind::StepLimit, "200000");
        assert_fails(script.call::<()>("hoard", ()), ErrorKind::MemoryLimit, "1 MiB");
        assert_fails(script.call::<i32>("dive", (50,)), ErrorKind::DepthLimit, "50 calls");
        assert_eq!(script.call::<i32>("dive", (49,)).unwrap(), 49);
        assert_eq!(script.call::<i32>("large", (900_000,)).unwrap(), 900_000);
    }
    for builder in [Builder::new(), Builder::new().without_jit()] {
        let builder = builder.limits(Limits::new().time(Duration::from_millis(20)));
        assert_fails(
            builder.compile("test.dg", GREEDY).unwrap().call::<()>("spin", ()),
            ErrorKind::TimeLimit,
            "20ms",
        );
    }
}

#[test]
fn output_and_results_cannot_exhaust_the_host() {
    let mut script = limited(Limits::new().memory(1 << 18), GREEDY);
    assert_fails(script.call::<()>("shout", ()), ErrorKind::Fault, "more has been captured");
    assert!(script.take_output().len() <= 1 << 18);
    assert!(script.call::<Link>("chain", (128,)).unwrap().next.is_some());
    assert_fails(script.call::<Link>("chain", (129,)), ErrorKind::Mismatch, "more than 128 deep");

    #[derive(Debug, Deserialize)]
    #[serde(untagged)]
    enum Tree {
        Leaf(#[expect(dead_code)] i32),
        Fork(#[expect(dead_code)] Vec<Tree>),
    }
    assert_fails(script.call::<Tree>("bush", ()), ErrorKind::MemoryLimit, "256 KiB");
}

#[test]
fn another_thread_interrupts_a_script_and_its_endless_deferred_code() {
    let (started, has_started) = mpsc::channel();
    let source = "include host;
        export fun spin { defer loop {} defer print(\"tidied\"); host.started(); loop {} }
        export fun one(: int) = 1;";
    let builder =
        Builder::new().capture_output().function("fun started()", move || started.send(()).unwrap());
    let mut script = builder.compile("test.dg", source).unwrap();
    let interrupter = script.interrupter();
    let watcher = std::thread::spawn(move || has_started.recv().map(|()| interrupter.interrupt()));
    assert_fails(script.call::<()>("spin", ()), ErrorKind::Interrupted, "interrupted");
    watcher.join().unwrap().unwrap();
    assert_eq!(script.take_output(), "tidied");
    script.interrupter().interrupt();
    assert_eq!(script.call::<i32>("one", ()).unwrap(), 1);
}

#[test]
fn scripts_on_several_threads_share_nothing() {
    let source = "var total = 0; export fun add(int n : int) { total += n; return total; }";
    let count = move |n: i32| {
        let mut script = script(source);
        (0..100).map(|_| script.call::<i32>("add", (n,)).unwrap()).last()
    };
    let threads: Vec<_> = (1..=4).map(|n| std::thread::spawn(move || count(n))).collect();
    let totals: Vec<_> = threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect();
    assert_eq!(totals, [100, 200, 300, 400]);
}

#[test]
fn compile_time_code_keeps_to_the_limits_and_reaches_nothing_of_the_host() {
    let sum = "fun sum(int n : int) { var all = 0; loop(i = 1 to n) all += i; return all; }
        export fun total(: int) = $sum(1000);";
    assert_eq!(script(sum).call::<i32>("total", ()).unwrap(), 500_500);
    let few_steps = Builder::new().limits(Limits::new().steps(100));
    assert_fails(few_steps.compile("test.dg", sum), ErrorKind::Compile, "out of steps");

    let with_host = |source: &str| {
        let ticket = "export record Ticket { private int id; } export fun blank(: Ticket) = {};";
        let builder = Builder::new().allow_system().declare(ticket).function("fun secret(: int)", || 7);
        builder.compile("test.dg", &format!("include host; include io; const x = {source};"))
    };
    with_host("$(1 + 2)").unwrap();
    assert_fails(with_host("$io.readFile(\"Cargo.toml\")"), ErrorKind::Compile, "can read no file");
    assert_fails(with_host("$host.secret()"), ErrorKind::Compile, "a function of the host");
    assert_fails(with_host("$host.blank()"), ErrorKind::Compile, "private fields of `host.Ticket`");
}

#[test]
fn tasks_need_their_grant_and_cannot_call_the_host() {
    let source = "include host; include tasks;
        export fun squares(int[] xs : int[*]) = tasks.map(xs, fun(x) { println(x); return x * x; }, workers: 1);
        export fun asks(: int[*]) = tasks.map([1], fun(x) = host.answer());";
    let builder = || Builder::new().capture_output().function("fun answer(: int)", || 42);
    let mut refused = builder().compile("test.dg", source).unwrap();
    assert_fails(refused.call::<Vec<i32>>("squares", (vec![2],)), ErrorKind::Fault, "no threads");

    let mut script = builder().allow_threads().compile("test.dg", source).unwrap();
    assert_fails(
        script.call::<Vec<i32>>("asks", ()),
        ErrorKind::Fault,
        "`host.answer` is a function of the host",
    );
    assert_eq!(script.call::<Vec<i32>>("squares", (vec![2, 3],)).unwrap(), [4, 9]);
    assert_eq!(script.take_output(), "2\n3\n");
}

#[cfg(feature = "sqlite")]
#[test]
fn an_endless_query_ends_at_the_limits() {
    let source = r#"include sqlite;
        try const db = sqlite.open(":memory:");
        export fun count(str sql : int!) = len(try sqlite.query<int>(db, sql));"#;
    let endless = "with recursive c(n) as (select 1 union all select n from c) select count(*) from c";
    for (limits, kind) in [
        (Limits::new().steps(1000), ErrorKind::StepLimit),
        (Limits::new().time(Duration::from_millis(200)), ErrorKind::TimeLimit),
    ] {
        assert_fails(limited(limits, source).call::<i32>("count", (endless,)), kind, "");
    }
}

#[test]
fn the_village_lives_through_a_reload() {
    let census = village::simulate().unwrap();
    // Each villager gathers every 2, 3, 4 or 5 frames: one berry at a time for 60 frames, and then two for 60 more.
    let trips = 250 * (30 + 20 + 15 + 12);
    assert_eq!((census.gathered, census.granary), (3 * trips, 3 * trips));
    assert_eq!((census.bells_heard, census.interrupted, census.villagers_left), (4000, 1000, 0));
}
