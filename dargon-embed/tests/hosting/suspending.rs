//! Calls that wait for the host.

use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use dargon_embed::{Function, Object, Progress, Suspended};

use super::*;

pub fn waiting(builder: Builder, source: &str) -> Script {
    builder
        .object::<()>("Token")
        .suspending_function("fun wait()", || ())
        .suspending_function("fun ask(str question : str!)", |question: String| question)
        .function("fun once(fun() act)", |act: Function<()>| act.call(()))
        .compile("test.dg", &format!("include host; {source}"))
        .unwrap()
}

#[track_caller]
pub fn suspended<R>(progress: Result<Progress<R>, Error>) -> Suspended<R> {
    match progress.unwrap() {
        Progress::Suspended(call) => call,
        Progress::Done(_) => panic!("the call has ended"),
    }
}

/// Resumes it until it ends.
fn finished<R: DeserializeOwned>(mut progress: Result<Progress<R>, Error>) -> Result<R, Error> {
    loop {
        match progress? {
            Progress::Suspended(call) => progress = call.resume(()),
            Progress::Done(result) => return Ok(result),
        }
    }
}

#[test]
fn calls_take_their_answers_in_any_order() {
    let source = r#"fun fill(var str[*] into, str name) { arrayAdd(into, host.ask("{name}?") ?? "nothing"); }
        export fun talk(str name : str) { var str[*] heard; loop(i = 1 to 2) fill(heard, name); return "{name}{heard}"; }"#;
    for builder in tiers() {
        let mut script = waiting(builder, source);
        let [ann, bo] = ["ann", "bo"].map(|name| suspended(script.start::<String>("talk", (name,))));
        assert_eq!((ann.function(), ann.request::<String>().unwrap().as_str()), ("host.ask", "ann?"));
        let (bo, ann) = (suspended(bo.resume("b")), suspended(ann.resume(Err::<(), _>("busy"))));
        assert_eq!(finished(ann.resume("a")).unwrap(), r#"ann["nothing","a"]"#);
        assert_fails(
            bo.resume(1),
            ErrorKind::Fault,
            "`host.ask` failed: expected `str!`, found 1\n  at test.dg:1:",
        );
    }
}

#[test]
fn thousands_of_calls_wait_at_little_cost_and_at_any_depth() {
    let source =
        "export fun dive(int n : int) { if(n eq 0) { host.wait(); return 0; } return dive(n - 1) + 1; }";
    for builder in tiers() {
        let mut script = waiting(builder.limits(Limits::new().memory(8 << 20)), source);
        let deep = suspended(script.start::<i32>("dive", (50_000,)));
        let calls = Vec::from_iter((0..5000).map(|n| suspended(script.start::<i32>("dive", (n % 4,)))));
        assert_eq!(calls.into_iter().map(|call| finished(call.resume(())).unwrap()).sum::<i32>(), 7500);
        assert_eq!(finished(deep.resume(())).unwrap(), 50_000);
    }
}

#[test]
fn a_loop_goes_on_as_it_becomes_hot() {
    let source = "export fun sum(: real) { var all = 0.5; loop(i = 1 to 25000) { host.wait(); all += i; } return all; }";
    assert_eq!(finished(waiting(Builder::new(), source).start::<f64>("sum", ())).unwrap(), 312_512_500.5);
}

#[test]
fn references_stay_safe_while_their_call_waits() {
    let source = "var seats = [1, 2]; var fun() later;
        fun bump(ref var int n) { later = fun() { n += 10; }; host.wait(); later(); n += 1; }
        export fun seat(: int[*]) { bump(seats[1]); return seats; }
        export fun own(: int) { var n = 5; bump(n); return n; }
        export fun grow { arrayAdd(seats, 3); }
        export fun poke { seats[1] += 100; }
        export fun meddle { later(); }
        export fun narrowed(bool waits : int) {
            var int? n = 1;
            guard(n, waits);
            return n ?? 0;
        }
        fun guard(ref var int? n, bool waits) {
            if(not waits) { n = none; return; }
            if(n neq none) { ref var inner = n; host.wait(); inner += 1; }
        }";
    for builder in tiers() {
        let mut script = waiting(builder, source);
        let seat = suspended(script.start::<Vec<i32>>("seat", ()));
        assert_fails(script.call::<()>("grow", ()), ErrorKind::Fault, "is referred to");
        script.call::<()>("poke", ()).unwrap();
        assert_eq!(finished(seat.resume(())).unwrap(), [112, 2]);
        script.call::<()>("grow", ()).unwrap();

        let own = suspended(script.start::<i32>("own", ()));
        assert_fails(script.call::<()>("meddle", ()), ErrorKind::Fault, "reference");
        assert_eq!(finished(own.resume(())).unwrap(), 16);

        // The second call's variable has the address that the first one's had.
        let narrowed = suspended(script.start::<i32>("narrowed", (true,)));
        assert_eq!(script.call::<i32>("narrowed", (false,)).unwrap(), 0);
        assert_eq!(finished(narrowed.resume(())).unwrap(), 2);
    }
}

#[test]
fn only_some_places_can_be_suspended() {
    let source = r#"include arrays;
        export fun plain { host.wait(); }
        export fun native { host.once(plain); }
        export fun deferred { defer { host.wait(); print("tidy"); } print("body "); }
        export fun failing { defer print("second"); defer { host.wait(); print("first "); } fail("oops"); }
        export fun mapped(: str[*]!) = arrays.map(["a", "b"], fun(it) = try host.ask(it));"#;
    for builder in tiers() {
        let mut script = waiting(builder, source);
        assert_fails(script.call::<()>("plain", ()), ErrorKind::Fault, "a call that the host cannot resume");
        assert_fails(
            script.start::<()>("native", ()),
            ErrorKind::Fault,
            "a function that native code has called",
        );
        finished(script.start::<()>("deferred", ())).unwrap();
        assert_eq!(script.take_output(), "body tidy");
        assert_fails(script.start::<()>("failing", ()), ErrorKind::Fault, "oops");
        assert_eq!(script.take_output(), "second");

        let [one, other] = [(); 2].map(|()| suspended(script.start::<Vec<String>>("mapped", ())));
        assert_fails(one.resume(Err::<(), _>("gone")), ErrorKind::Thrown, "gone");
        assert_eq!(finished(suspended(other.resume("x")).resume("y")).unwrap(), ["x", "y"]);
    }
    assert_fails(waiting(Builder::new(), "host.wait();").run(), ErrorKind::Fault, "top-level code");
}

#[test]
fn a_suspended_call_keeps_what_is_left_of_its_limits() {
    let source = "export fun pace(int n) { loop(i = 1 to n) host.wait(); }
        export fun dive(int n) { host.wait(); if(n > 1) dive(n - 1); }
        export fun spin { host.wait(); loop {} }";
    for builder in tiers() {
        let mut script = waiting(builder.limits(Limits::new().steps(100).depth(10).memory(1 << 18)), source);
        assert_fails(finished(script.start::<()>("pace", (200,))), ErrorKind::StepLimit, "100");
        let mut call = suspended(script.start::<()>("pace", (200,)));
        for _ in 1..200 {
            call.renew_limits();
            call = suspended(call.resume(()));
        }
        finished(script.start::<()>("dive", (10,))).unwrap();
        assert_fails(finished(script.start::<()>("dive", (11,))), ErrorKind::DepthLimit, "10");
        let crowd = (0..10_000).map(|_| script.start::<()>("pace", (1,))).collect::<Result<Vec<_>, _>>();
        assert_fails(crowd, ErrorKind::MemoryLimit, "256 KiB");
        finished(script.start::<()>("pace", (1,))).unwrap();
    }
    let mut script = waiting(Builder::new().limits(Limits::new().time(Duration::from_millis(20))), source);
    assert_fails(finished(script.start::<()>("spin", ())), ErrorKind::TimeLimit, "20ms");
    assert_fails(finished(script.start::<()>("pace", (i32::MAX,))), ErrorKind::TimeLimit, "20ms");
}

#[test]
fn cancelling_runs_deferred_code_and_frees_everything() {
    let source = r#"export fun hold(host.Token token, str name) { const all = [token]; defer print(name); host.wait(); print(all); }
        export fun bare(host.Token token) { const all = [token, token]; host.wait(); print(all); }
        export fun fragile { defer fail("oops"); host.wait(); }"#;
    for builder in tiers() {
        let (mut script, token) = (waiting(builder, source), Rc::new(()));
        let hold = script.function::<(Object<()>, &str), ()>("hold").unwrap();
        let [a, b, c] = ["a", "b", "c"].map(|name| suspended(hold.start((token.clone().into(), name))));
        b.cancel().unwrap();
        drop(a);
        assert_eq!(script.take_output(), "ba");
        assert_fails(suspended(script.start::<()>("fragile", ())).cancel(), ErrorKind::Fault, "oops");

        let mut bare = |token: &Rc<()>| suspended(script.start::<()>("bare", (Object::from(token.clone()),)));
        let (_left, other) = (bare(&token), Rc::new(()));
        let (call, before) = (bare(&other), Rc::strong_count(&other));
        drop(call);
        assert_eq!((before, Rc::strong_count(&other)), (2, 1));
        drop(script);
        assert_eq!(Rc::strong_count(&token), 1);
        assert_fails(c.resume(()), ErrorKind::Stale, "dropped");
    }
}

#[test]
fn a_host_function_cannot_resume_a_call_but_can_cancel_one() {
    let parked = Rc::new(RefCell::new(Vec::<Suspended>::new()));
    let calls = parked.clone();
    let builder = Builder::new().capture_output().function("fun wake(: str)", move || {
        calls.borrow_mut().pop().unwrap().resume(()).unwrap_err().message().to_owned()
    });
    let source =
        r#"export fun nap { defer print("!"); host.wait(); } export fun wake { print(host.wake()); }"#;
    let mut script = waiting(builder, source);
    parked.borrow_mut().push(suspended(script.start("nap", ())));
    script.call::<()>("wake", ()).unwrap();
    assert!(script.take_output().ends_with("once the script has returned!"));
}

#[test]
fn futures_wait_side_by_side() {
    let double = |n: i32| {
        let mut polls = 0..n;
        std::future::poll_fn(move |_| match polls.next() {
            Some(_) => Poll::Pending,
            None => Poll::Ready(if n > 0 { Ok(2 * n) } else { Err("it is zero") }),
        })
    };
    let source =
        r#"export fun work(int n : int!) { defer print(n); return try host.double(try host.double(n)); }"#;
    let mut script =
        waiting(Builder::new().capture_output().async_function("fun double(int n : int!)", double), source);
    let work = script.function::<(i32,), i32>("work").unwrap();
    let mut calls = Vec::from_iter([3, 0, 1, 99].map(|n| Box::pin(work.call_async((n,)))));
    let (mut context, mut results) = (Context::from_waker(Waker::noop()), Vec::new());
    while calls.len() > 1 {
        calls.retain_mut(|call| {
            Pin::as_mut(call).poll(&mut context).map(|it| results.push(it.ok())).is_pending()
        });
    }
    drop(calls);
    assert_eq!((results, script.take_output().as_str()), (vec![None, Some(4), Some(12)], "01399"));
}

#[test]
fn a_call_is_handed_back_when_its_tasks_have_ended() {
    let source = r#"include tasks;
        export fun work(: int!) { const task = tasks.start(fun() { print("busy"); return 7; }); host.wait(); return tasks.wait(task); }"#;
    let mut script = waiting(Builder::new().capture_output().allow_threads(), source);
    let call = suspended(script.start::<i32>("work", ()));
    assert_eq!(script.take_output(), "busy");
    assert_eq!(finished(call.resume(())).unwrap(), 7);
}
