//! A script's functions in the host's hands.

use dargon_embed::{Function, Object, Variadic};

use super::*;

#[test]
fn none_can_stand_for_no_result() {
    let builder =
        Builder::new().function("fun rest()", || None::<i32>).function("fun count(: int)", || None::<i32>);
    let source = "export fun rest { host.rest(); } export fun count(: int) = host.count();";
    let mut script = builder.compile("a.dg", source).unwrap();
    script.call::<()>("rest", ()).unwrap();
    assert_fails(script.call::<i32>("count", ()), ErrorKind::Fault, "expected `int`, found `None`");
}

fn with_each(builder: Builder, source: &str) -> Script {
    let each = |n: i32, visit: Function<(i32,)>| (1..=n).try_for_each(|i| visit.call((i,)));
    builder
        .reentrant_function("fun each(int n, fun(int) visit)", each)
        .function("fun once(fun() act)", |act: Function<()>| act.call(()))
        .function("fun pass(fun(:int!) act : int!)", |act: Function<(), i32>| act.call(()))
        .function("fun survives(fun() act : bool)", |act: Function<()>| act.call(()).is_ok())
        .compile("test.dg", &format!("include host; {source}"))
        .unwrap()
}

#[test]
fn a_kept_function_holds_what_it_has_captured_until_it_is_dropped() {
    let source = "include host;
        export fun counter(host.Token token, int step : fun(:int)) {
            var count = 0;
            return fun() { count += step; assert(token eq token); return count; };
        }
        export fun twice(fun(:int) next : int) = next() + next();
        export fun seven(: int) = 7;";
    for builder in tiers() {
        let (mut script, token) =
            (builder.object::<()>("Token").compile("test.dg", source).unwrap(), Rc::new(()));
        let next: Function<(), i32> = script.call("counter", (Object::from(token.clone()), 5)).unwrap();
        assert_eq!((next.call(()).unwrap(), script.call::<i32>("twice", (&next,)).unwrap()), (5, 25));
        assert_eq!(Rc::strong_count(&token), 2);
        drop(next);
        assert_eq!(Rc::strong_count(&token), 1);

        let seven = script.function::<(), i32>("seven").unwrap();
        assert_eq!(script.call::<i32>("twice", (&seven,)).unwrap(), 14);
        let mut other = super::script(
            "export fun run(fun(:int) f) {} export fun text(fun(:str) f) {} export fun one(: int) = 1;",
        );
        assert_fails(other.call::<()>("run", (&seven,)), ErrorKind::Mismatch, "belongs to another script");
        let one = other.function::<(), i32>("one").unwrap();
        assert_fails(other.call::<()>("text", (one,)), ErrorKind::Mismatch, "expected `fun(:str)`");
        assert_fails(script.function::<(i32,), i32>("seven"), ErrorKind::Mismatch, "expected 0, found 1");
        drop(script);
        assert_fails(seven.call(()), ErrorKind::Stale, "dropped");
    }
}

#[test]
fn a_host_function_calls_back_and_passes_failures_on() {
    let source = "var total = 0;
        export fun grid(: int) { host.each(3, fun(i) { host.each(4, fun(j) { total += i * j; }); }); return total; }
        export fun nested { host.once(fun() { host.once(fun() {}); }); }
        export fun faults { defer print(\"tidy\"); host.each(1, fun(i) {
            print([1][i + 1]);
        }); }
        fun moody(: int!) { throw error {kind = \"mood\", message = \"no\"}; }
        export fun throws(: int!) = host.pass(moody);
        export fun escapes(: int!) { host.each(2, fun(i) { try moody(); }); return 1; }
        export fun survives(: bool) = host.survives(fun() { fail(\"oops\"); });";
    for builder in tiers() {
        let mut script = with_each(builder, source);
        assert_eq!(script.call::<i32>("grid", ()).unwrap(), 60);
        assert_fails(script.call::<()>("nested", ()), ErrorKind::Fault, "`reentrant_function`");
        let fault = script.call::<()>("faults", ()).unwrap_err();
        assert_eq!(Vec::from_iter(fault.trace().iter().map(|at| at.line)), [5, 4]);
        assert_eq!(script.take_output(), "tidy");
        for name in ["throws", "escapes"] {
            assert_eq!(script.call::<i32>(name, ()).unwrap_err().thrown_kind(), Some("mood"));
        }
        assert!(!script.call::<bool>("survives", ()).unwrap());
    }
}

#[test]
fn callbacks_share_the_limits_of_the_call_around_them() {
    let source = "export fun many(int n) { host.each(n, fun(i) {}); }
        export fun hidden { host.survives(fun() { loop {} }); print(\"went on\"); }
        export fun dive { host.each(1, fun(i) { dive(); }); }
        export fun shallow { host.each(0, fun(i) {}); }";
    for builder in tiers() {
        let mut script = with_each(builder.limits(Limits::new().steps(1000).depth(30)), source);
        script.call::<()>("many", (900,)).unwrap();
        assert_fails(script.call::<()>("many", (1100,)), ErrorKind::StepLimit, "1000");
        assert_fails(script.call::<()>("hidden", ()), ErrorKind::StepLimit, "1000");
        assert_fails(script.call::<()>("dive", ()), ErrorKind::DepthLimit, "30");
        assert_eq!(script.take_output(), "");
    }
    assert_fails(
        with_each(Builder::new(), source).call::<()>("dive", ()),
        ErrorKind::Fault,
        "nested more than 200",
    );
    with_each(Builder::new().limits(Limits::new().depth(1)), source).call::<()>("shallow", ()).unwrap();
}

#[test]
fn arguments_can_come_as_one_list() {
    let sum = |Variadic(all): Variadic<i32>| all.iter().sum::<i32>();
    let builder = Builder::new().function("fun sum(int a, int b, int c : int)", sum);
    let mut script = builder
        .compile("a.dg", "include host; export fun f(int a, int b : int) = host.sum(a, b, 4);")
        .unwrap();
    assert_eq!(script.call::<i32>("f", Variadic(vec![1, 2])).unwrap(), 7);
}
