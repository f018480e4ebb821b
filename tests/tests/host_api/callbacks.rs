//! Native functions that call back into Dargon.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use dargon_tests::MODES;
use dargon_vm::{Call, Cause, Limit, Limits, Natives, Stop, TraceLine, Trap, Value, ValueRef};

use crate::{Host, PACKAGE, compile, failure, in_every_mode};

const DECLARATIONS: &str = "fun each<T, U>(T[] items, fun(T : U) f : U[]); fun run(fun() f); \
    fun attempt(fun() f : str); fun forever(fun() f); fun undeclared(fun() f); fun wrong(fun(int) f); \
    fun around(ref var str text, fun() f); fun quit(); fun crash();\n";

fn each<'vm>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    let mut results = call.result_type().array(0)?;
    for item in call.arg::<ValueRef>(0)?.elements() {
        results.push(call.invoke(call.arg(1)?, &[item])?)?;
    }
    Ok(results)
}

fn run<'vm>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    Ok(call.invoke(call.arg(0)?, &[])?)
}

fn natives() -> Natives {
    let mut natives = Natives::default();
    natives.add_calling_back(PACKAGE, "each", &[], each);
    natives.add_calling_back(PACKAGE, "run", &[], run);
    natives.add(PACKAGE, "undeclared", &[], run);
    natives.add_calling_back(PACKAGE, "attempt", &[], |call| match call.invoke(call.arg(0)?, &[]) {
        Err(Stop::Failed(failure)) => call.give(failure.message),
        _ => call.give("fine"),
    });
    natives.add_calling_back(PACKAGE, "forever", &[], |call| {
        loop {
            call.invoke(call.arg(0)?, &[])?;
        }
    });
    natives.add_calling_back(PACKAGE, "wrong", &[], |call| {
        let (function, text) = (call.arg::<ValueRef>(0)?, call.result_type().string()?.make("1")?);
        let number = function.ty().parameters()?[0].make(1)?;
        for arguments in [&[][..], &[text.as_ref()], &[number.as_ref(), number.as_ref()]] {
            let refusal = failure(call.invoke(function, arguments).map(drop));
            assert_eq!(refusal.message, "the arguments do not match the function's parameters");
        }
        assert!(call.invoke(number.as_ref(), &[]).is_err());
        Ok(call.invoke(function, &[number.as_ref()])?)
    });
    natives.add_calling_back(PACKAGE, "around", &[], |call| {
        let before = call.read(0)?;
        call.invoke(call.arg(1)?, &[])?;
        let after = call.read(0)?;
        call.write(0, format!("{}/{}", before.as_ref().get::<&str>()?, after.as_ref().get::<&str>()?))?;
        call.give(())
    });
    natives.add(PACKAGE, "quit", &[], |_| Err(Trap::exit(3)));
    natives.add(PACKAGE, "crash", &[], |_| panic!("a bug in the host"));
    natives
}

fn check(text: &str, check: impl Fn(&mut Host)) {
    in_every_mode(&format!("{DECLARATIONS}{text}"), natives, check);
}

#[track_caller]
fn prints(text: &str, expected: &str) {
    check(text, |host| assert_eq!((host.run(), host.take_output().as_str()), (Ok(()), expected)));
}

fn lines(trace: &[TraceLine]) -> Vec<String> {
    let line = |line: &TraceLine| match line {
        TraceLine::Call { function, at } => {
            format!("{} {}", function.as_deref().unwrap_or("top"), at.position.line)
        }
        TraceLine::Omitted(calls) => format!("{calls} more"),
    };
    trace.iter().map(line).collect()
}

const FAILING_CHANGE: &str = "var int[*] all;
    fun with(int[*] xs, int x : int[*]) { var longer = xs; arrayAdd(longer, x); return longer + [6 / x]; }
    fun fill { loop(x = 2 to 0 by -1) { all = with(all, x); } }
    fun show { print(all); }
    fun goOn { attempt(fill); show(); }";

#[test]
fn a_variable_is_whole_after_a_fault_in_the_function_that_was_to_replace_it() {
    check(FAILING_CHANGE, |host| {
        host.run().unwrap();
        failure(host.start("fill"));
        assert_eq!((host.start("goOn"), host.take_output().as_str()), (Ok(()), "[2,3,1,6,2,3,1,6]"));
    });
}

#[test]
fn a_constant_follows_top_level_code_that_runs_again() {
    let text = "fun next(: int) = len(attempt(fun { print(\"-\"); })) + seed();
        fun seed(: int);
        const size = next();
        fun show { print(size); }
        show();";
    let natives = || {
        let (mut natives, calls) = (natives(), std::cell::Cell::new(0));
        natives.add(PACKAGE, "seed", &[], move |call| call.give(calls.replace(calls.get() + 1)));
        natives
    };
    in_every_mode(&format!("{DECLARATIONS}{text}"), natives, |host| {
        for expected in ["-44", "-55"] {
            assert_eq!(
                (host.run(), host.start("show"), host.take_output().as_str()),
                (Ok(()), Ok(()), expected)
            );
        }
    });
}

#[test]
fn nothing_runs_in_a_sealed_vm_after_a_failure() {
    for first in ["fill", "goOn"] {
        check(FAILING_CHANGE, |host| {
            host.vm.seal();
            host.run().unwrap();
            assert!(failure(host.start(first)).message.contains("zero"));
            assert_eq!(failure(host.start("show")).message, "a sealed VM runs nothing after a failure");
            assert_eq!(host.take_output(), "");
        });
    }
}

#[test]
fn a_callback_that_changes_its_argument_leaves_the_host_its_own() {
    prints(
        r#"const words = ["a{1 + 1}"]; print(each(words, fun(word) = word + "!")); print(words);"#,
        r#"["a2!"]["a2"]"#,
    );
}

#[test]
fn values_of_every_width_go_in_and_come_out() {
    prints(
        r#"record Box { int64 a; int64 b; int64 c; int64 d; int64 e; real64 f; }
        const int8[] small = [-1, 2];
        println(each(small, fun(int8 n : str) = "<{n}>"));
        const boxes = each([1, 2], fun(int n : Box) = Box{a = n, e = n * 2, f = 0.5});
        println(each(boxes, fun(Box box : real64) = box.f + (box.a + box.e) as real64));
        var seen = "";
        println(each(["x", "y"], fun(str s : str?) { seen += s; if(s eq "x") return none; return seen; }));
        println(each([1, 2], fun(int n : int!) { if(n eq 2) throw "two"; return n; }));"#,
        "[\"<-1>\",\"<2>\"]\n[3.5,6.5]\n[none,\"xy\"]\n[1,error(\"two\")]\n",
    );
}

#[test]
fn an_argument_outlives_the_variable_that_a_callback_replaces() {
    prints(
        r#"var words = ["a"];
        fun refill() { words = ["b{len(words)}", "c{len(words)}"]; }
        fun walk(str[] items : str[]) = each(items, fun(str word : str) { refill(); return word + "!"; });
        fun viaGlobal() { refill(); println(walk(words)); }
        fun viaCapture() {
            var local = ["d{len(words)}", "e"];
            println(each(local, fun(str word : str) { local[2] = "changed"; local = ["y", "z"]; return word; }));
        }
        loop(pass = 1 to 2) { viaGlobal(); viaCapture(); }"#,
        "[\"b1!\",\"c1!\"]\n[\"d2\",\"e\"]\n[\"b2!\",\"c2!\"]\n[\"d2\",\"e\"]\n",
    );
}

#[test]
fn a_caller_sees_what_a_callback_has_changed() {
    prints(
        r#"var text = "old";
        fun count(: int) {
            var total = 0;
            loop(i = 1 to 30000) { run(fun() { total += i; }); total -= 1; }
            return total;
        }
        around(text, fun() { text = "new"; });
        println("{text} {count()}");"#,
        "old/new 449985000\n",
    );
}

#[test]
fn a_callback_cannot_resize_what_its_caller_refers_into() {
    check(r#"var texts = ["a"]; around(texts[1], fun() { texts = []; });"#, |host| {
        assert_eq!(failure(host.run()).message, "cannot replace a value while a part of it is referred to");
    });
}

#[test]
fn a_fault_runs_the_deferred_code_on_both_sides_and_has_one_trace() {
    let text = r#"fun inner(int[] held) { defer print("inner "); print(held[5]); }
        fun outer() { const held = [len("abc")]; defer print("outer {held}");
            run(fun() { inner(held); }); }
        outer();"#;
    check(text, |host| {
        let failure = failure(host.run());
        assert_eq!(failure.message, "index 5 is out of range: the array has 1 element");
        assert_eq!(lines(&failure.trace), ["inner 2", "<fun> 4", "run 1", "outer 4", "top 5"]);
        assert_eq!(host.take_output(), "inner outer [3]");
    });
}

#[test]
fn an_error_from_a_literal_ends_the_native_call_that_it_was_given_to() {
    prints(
        r#"fun refuse(str why : int!) { throw why; }
        fun nested(: int[][]!) = each([["1"], ["x"]], fun(row) {
            defer print("row ");
            return each(row, fun(cell) = cell as int? ?? try refuse(cell));
        });
        fun swallowed(: str!) = attempt(fun() { print(try refuse("kept")); });
        fun! endless { forever(fun() { print(try refuse("enough")); }); }
        println("{nested()} {swallowed()} {endless()}");"#,
        "row row error(\"x\") error(\"kept\") error(\"enough\")\n",
    );
}

#[test]
fn after_its_call_such_an_error_is_a_failure_like_any_other() {
    prints(
        r#"var fun() kept;
        fun keep(fun() f) { kept = f; }
        fun refuse(: int!) { throw "late"; }
        fun! register { keep(fun() { print(try refuse()); }); }
        try register();
        println(attempt(kept));"#,
        "late\n",
    );
}

#[test]
fn a_native_may_go_on_after_a_fault() {
    prints(
        r#"fun deep(int n : int) = deep(n + 1) + 1;
        var fun() nothing;
        const held = ["x{1}"];
        println(attempt(fun() { defer print("deferred "); print(held[2]); }));
        println(attempt(fun() { print(deep(0)); }));
        println(attempt(nothing));
        println(attempt(fun() { print(held); }));"#,
        "deferred index 2 is out of range: the array has 1 element\nstack overflow: the recursion is too deep\n\
         cannot call a function that is none\n[\"x1\"]fine\n",
    );
}

#[test]
fn a_native_cannot_overrule_an_exit() {
    check(
        r#"defer print("outer"); attempt(fun() { defer print("inner "); quit(); }); print("on");"#,
        |host| {
            assert_eq!((host.run(), host.take_output().as_str()), (Err(Stop::Exit(3)), "inner outer"));
        },
    );
}

#[test]
fn the_steps_hold_whatever_a_native_ignores() {
    let text = r#"fun spin() { var n = 0; loop { n = 1 - n; } }
        fun plain() { defer print("outer"); loop { attempt(fun() { defer print("inner "); spin(); }); } }
        fun hidden() { loop { attempt(fun() { defer spin(); print([1][len("ab")]); }); } }"#;
    check(text, |host| {
        host.vm.set_limits(Limits { steps: Some(1000), ..Limits::default() });
        assert_eq!(failure(host.start("plain")).cause, Cause::Limit(Limit::Steps));
        assert_eq!(host.take_output(), "inner outer");
        host.vm.set_limits(Limits { steps: Some(1000), ..Limits::default() });
        assert_eq!(failure(host.start("hidden")).later[0].cause, Cause::Limit(Limit::Steps));
    });
}

#[test]
fn the_time_holds_for_a_native_that_only_calls_back() {
    check("forever(fun() {});", |host| {
        host.vm.set_limits(Limits { time: Some(Duration::from_millis(20)), ..Limits::default() });
        assert_eq!(failure(host.run()).cause, Cause::Limit(Limit::Time));
    });
}

#[test]
fn the_depth_counts_calls_on_both_sides() {
    let text = "fun down(int n) { if(n > 0) run(fun() { down(n - 1); }); }\n\
        fun fits() { down(3); }\nfun exceeds() { down(4); }";
    check(text, |host| {
        host.vm.set_limits(Limits { depth: Some(11), ..Limits::default() });
        assert_eq!(failure(host.start("exceeds")).cause, Cause::Limit(Limit::Depth));
        assert_eq!(host.start("fits"), Ok(()));
    });
}

#[test]
fn endless_nesting_is_a_fault_even_on_a_small_thread() {
    let test = || {
        check("fun again() { run(again); }\nagain();", |host| {
            let failure = failure(host.run());
            assert_eq!(failure.message, "stack overflow: callbacks are nested more than 200 deep");
            let trace = lines(&failure.trace);
            assert_eq!(
                (trace.len(), &*trace[0], &*trace[10], &*trace[20]),
                (21, "run 1", "381 more", "top 3")
            );
        });
    };
    std::thread::Builder::new().stack_size(1 << 20).spawn(test).unwrap().join().unwrap();
}

#[test]
fn a_native_that_has_not_said_so_cannot_call_back() {
    check(r#"run(fun() { undeclared(fun() { print("called"); }); });"#, |host| {
        assert_eq!(failure(host.run()).message, "this native function was not added as one that calls back");
        assert_eq!(host.take_output(), "");
    });
}

#[test]
fn arguments_that_do_not_fit_are_refused() {
    prints("wrong(fun(int n) { print(n); });", "1");
}

#[test]
fn a_vm_runs_nothing_after_a_panic() {
    let module =
        compile(&format!(r#"{DECLARATIONS}var texts = ["a"]; around(texts[1], fun() {{ crash(); }});"#));
    for mode in MODES {
        let mut host = Host::new(&module, natives(), mode);
        let panic = catch_unwind(AssertUnwindSafe(|| host.run())).unwrap_err();
        assert_eq!(panic.downcast_ref(), Some(&"a bug in the host"));
        assert_eq!(failure(host.run()).message, "the VM cannot be used after a panic");
    }
}
