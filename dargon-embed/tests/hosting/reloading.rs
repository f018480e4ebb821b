//! A new version in the place of the old.

use dargon_embed::{Function, Object};

use super::suspending::{suspended, waiting};
use super::*;

fn reload(script: &mut Script, source: &str) -> Result<dargon_embed::Reloaded, Error> {
    script.reload("test.dg", &format!("include host; {source}"))
}

#[test]
fn variables_keep_their_values_where_those_fit() {
    let old = r#"include collections;
        record Hero { str name; int luck; Mood mood; } enum Mood { calm, cross } enum Side { left, right }
        fun cheer { print("old"); }
        const bonus = 1;
        var Hero[*] heroes; var [str:(int|Hero)?] mixed; var collections.Set<int> seen; var host.Token? token;
        var score = 0; var Side side; var fun() named; var fun() literal; var int! last = 0; var gone = 0;
        export fun play(host.Token given) {
            heroes = [{name = "ann", luck = 3, mood = Mood.cross}];
            mixed["a"] = heroes[1]; mixed["b"] = 2; mixed["c"] = none;
            seen = collections.setOf([4]); token = given; last = "x" as int!;
            score = 7; side = Side.right; named = cheer; literal = fun() {}; gone += bonus;
        }"#;
    let new = r#"include collections;
        enum Mood { glad, cross } record Hero { Mood mood; str name; int level = 1; real[*] marks; } enum Side { left }
        fun cheer { print("new"); }
        const bonus = 2;
        var Hero[*] heroes; var [str:(Hero|str|int)?] mixed; var collections.Set<int> seen; var host.Token? token;
        var score = "none"; var Side side; var fun() named; var fun() literal = cheer; var int! last = 0;
        export fun show(host.Token given) {
            named(); literal();
            print(" {heroes} {mixed["b"]} {len(mixed)} {seen} {token eq given} {score} {side} {last ?? -1} {bonus}");
        }"#;
    let (mut script, token) = (waiting(Builder::new().capture_output(), old), Object::new(()));
    script.call::<()>("play", (&token,)).unwrap();
    let report = reload(&mut script, new).unwrap();
    assert_eq!(report.kept, ["heroes", "mixed", "seen", "token", "named", "last"]);
    assert_eq!(report.reset, ["score", "side", "literal"]);
    script.call::<()>("show", (&token,)).unwrap();
    let shown = r#"newnew [{mood:cross, name:"ann", level:1, marks:[]}] 2 3 [4] true none left -1 2"#;
    assert_eq!(script.take_output(), shown);
}

#[test]
fn deep_and_shared_values_stay_as_small_as_they_were() {
    let source = "record Link { Link? next; } alias Tree = int|Tree[*]; var Link? head; var Tree tree = 0;
        export fun grow {
            loop(i = 1 to 10000) head = Link {next = head};
            loop(i = 1 to 60) { const Tree[*] two = [tree, tree]; tree = two; }
        }
        export fun length(: int) { var n = 0; var at = head; loop { if(at eq none) stop; at = at.next; n += 1; } return n; }";
    let mut script = waiting(Builder::new().limits(Limits::new().memory(1 << 20).steps(30_000)), source);
    script.call::<()>("grow", ()).unwrap();
    assert_eq!(reload(&mut script, source).unwrap().kept, ["head", "tree"]);
    assert_eq!(script.call::<i32>("length", ()).unwrap(), 10_000);
}

#[test]
fn named_functions_follow_and_waiting_calls_are_cancelled() {
    let source = |factor: i32| {
        format!(
            "var busy = [0];
            fun scale(int n : int) = n * {factor};
            export fun both(: (fun(int:int), fun(int:int))) = (scale, fun(n) = n);
            export fun work {{ ref var count = busy[1]; count += 1; defer busy[1] += 10; host.wait(); count += 1; }}
            export fun count(: int) = busy[1];"
        )
    };
    let mut script = waiting(Builder::new(), &source(2));
    let (named, literal): (Function<(i32,), i32>, Function<(i32,), i32>) = script.call("both", ()).unwrap();
    let (count, call) =
        (script.function::<(), i32>("count").unwrap(), suspended(script.start::<()>("work", ())));
    assert_eq!(reload(&mut script, &source(3)).unwrap().cancelled, 1);
    assert_eq!((named.call((5,)).unwrap(), count.call(()).unwrap()), (15, 11));
    assert!(literal.is_stale() && !named.is_stale());
    assert_fails(literal.call((5,)), ErrorKind::Stale, "replaced");
    assert_fails(call.resume(()), ErrorKind::Stale, "reloaded");
}

#[test]
fn deferred_code_that_runs_out_of_time_is_the_last_to_run() {
    let source = r#"export fun nap { defer { print("z"); loop {} } host.wait(); }"#;
    let limits = Limits::new().time(Duration::from_secs(1));
    let mut script = waiting(Builder::new().capture_output().limits(limits), source);
    let _calls = [(); 3].map(|()| suspended(script.start::<()>("nap", ())));
    let report = reload(&mut script, source).unwrap();
    assert_eq!((report.cancelled, report.failures.len(), script.take_output().as_str()), (3, 1, "z"));
}

#[test]
fn a_call_that_deferred_code_starts_in_the_new_version_is_a_failure_of_the_reload() {
    let (jobs, calls) = (Rc::new(RefCell::new(Vec::<Function<()>>::new())), RefCell::new(Vec::new()));
    let added = jobs.clone();
    let builder = Builder::new()
        .function("fun offer(fun() job)", move |job: Function<()>| added.borrow_mut().push(job))
        .function("fun again()", move || {
            calls.borrow_mut().extend(jobs.take().pop().map(|job| suspended(job.start(()))));
        });
    let source = "var count = 0; host.offer(fun() { host.wait(); });
        export fun work { count += 1; defer host.again(); host.wait(); }
        export fun total(: int) = count;";
    let mut script = waiting(builder, source);
    let _call = suspended(script.start::<()>("work", ()));
    let report = reload(&mut script, source).unwrap();
    assert!(report.failures[0].message().contains("it has a suspended call"), "{report:?}");
    assert_eq!(script.call::<i32>("total", ()).unwrap(), 1);
}

#[test]
fn a_failed_reload_leaves_the_old_version_running() {
    let source = "var uint8[*] bytes; export fun fill { var uint8[600000] more; bytes = more; host.wait(); print(len(bytes)); }";
    let mut script = waiting(Builder::new().capture_output().limits(Limits::new().memory(1 << 20)), source);
    let call = suspended(script.start::<()>("fill", ()));
    assert_fails(reload(&mut script, "var = ;"), ErrorKind::Compile, "test.dg:1");
    assert_fails(reload(&mut script, "fail(\"oops\");"), ErrorKind::Fault, "oops");
    assert_fails(script.reload_compiled(b"junk"), ErrorKind::Load, "");
    let crowded =
        "var uint8[*] bytes; var uint8[600000] other; export fun both(: int) = len(bytes) + len(other);";
    assert_fails(reload(&mut script, crowded), ErrorKind::MemoryLimit, "1 MiB");
    drop(call.resume(()).unwrap());
    assert_eq!(script.take_output(), "600000");
}

#[test]
fn input_files_and_the_interrupter_last_through_a_reload() {
    let folder = tempfile::tempdir().unwrap();
    let (path, stopper) =
        (folder.path().join("log"), Rc::new(RefCell::new(None::<dargon_embed::Interrupter>)));
    let source = "include io; var io.file? log;
        export fun! begin(str path) { log = try io.create(path); }
        export fun! echo { const line = try io.readLine(); try io.write(log!, line!); }
        export fun spin { host.halt(); loop {} }";
    let own = stopper.clone();
    let builder = Builder::new().allow_system().input(&b"a\nb\n"[..]);
    let mut script = waiting(
        builder.function("fun halt()", move || own.borrow().iter().for_each(|it| it.interrupt())),
        source,
    );
    stopper.replace(Some(script.interrupter()));
    script.call::<()>("begin", (&path,)).unwrap();
    script.call::<()>("echo", ()).unwrap();
    reload(&mut script, source).unwrap();
    script.call::<()>("echo", ()).unwrap();
    assert_eq!(std::fs::read_to_string(path).unwrap(), "ab");
    assert_fails(script.call::<()>("spin", ()), ErrorKind::Interrupted, "");
}
