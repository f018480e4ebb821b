//! Values that outlive the call that made them, and variables that are released early.

use std::cell::RefCell;
use std::rc::Rc;

use dargon_tests::MODES;
use dargon_vm::{Kept, Natives, Stop, ValueRef};

use crate::{Host, PACKAGE, compile, failure, in_every_mode};

const DECLARATIONS: &str = "fun keep<T>(T value); fun recall(: str[*]); fun notify(int event : str); \
    fun hold<T>(T value : handle);\n";

type Shelf = Rc<RefCell<Vec<Kept>>>;

fn natives(shelf: &Shelf) -> Natives {
    let mut natives = Natives::default();
    let (for_keep, for_recall, for_notify) = (shelf.clone(), shelf.clone(), shelf.clone());
    natives.add(PACKAGE, "keep", &[], move |call| {
        for_keep.borrow_mut().push(call.arg::<ValueRef>(0)?.to_value()?.keep());
        call.give(())
    });
    natives.add(PACKAGE, "recall", &[], move |call| call.give(&for_recall.borrow()[0]));
    natives.add_calling_back(PACKAGE, "notify", &[], move |call| {
        let listener = call.kept(&for_notify.borrow()[0])?;
        Ok(call.invoke(listener.as_ref(), &[call.arg(0)?])?)
    });
    natives.add(PACKAGE, "hold", &[], |call| {
        call.result_type().handle(Rc::new(call.arg::<ValueRef>(0)?.to_value()?.keep()))
    });
    natives
}

/// The shelf is still full when each VM ends.
fn check(text: &str, check: impl Fn(&mut Host, &Shelf)) {
    let shelf = Shelf::default();
    in_every_mode(
        &format!("{DECLARATIONS}{text}"),
        || natives(&shelf),
        |host| {
            shelf.borrow_mut().clear();
            check(host, &shelf);
        },
    );
}

fn invoke(host: &mut Host, function: &Kept, number: i32) -> Result<String, Stop> {
    host.vm.invoke(function, |types| Ok(vec![types[0].make(number)?]), |result| result.get())
}

#[test]
fn a_kept_value_is_a_copy() {
    let text = r#"var words = ["a{1}"]; keep(words); words[1] = "b";
        fun later() { var again = recall(); again[1] += "!"; print("{again} {recall()}"); }"#;
    check(text, |host, shelf| {
        assert_eq!((host.run(), host.start("later")), (Ok(()), Ok(())));
        assert_eq!(host.take_output(), r#"["a1!"] ["a1"]"#);
        assert_eq!(host.vm.read(&shelf.borrow()[0], |words| words.get()), Ok(vec!["a1".to_owned()]));
    });
}

#[test]
fn a_kept_value_has_one_type() {
    check("keep([1]); print(recall());", |host, _| {
        assert_eq!(failure(host.run()).message, "a native function does not match its declaration");
    });
}

#[test]
fn a_kept_closure_is_called_by_the_host_and_by_a_native() {
    let text = r#"fun listen() { var total = 0; keep(fun(int n : str) { total += 10 / n; return "{total}"; }); }
        fun raise() { print(notify(1)); }"#;
    check(text, |host, shelf| {
        host.start("listen").unwrap();
        let listener = shelf.borrow()[0].clone();
        assert_eq!(invoke(host, &listener, 2).as_deref(), Ok("5"));
        assert_eq!(failure(invoke(host, &listener, 0)).message, "division by zero in 10 / 0");
        assert_eq!((host.start("raise"), host.take_output().as_str()), (Ok(()), "15"));
        assert_eq!(invoke(host, &listener, 10).as_deref(), Ok("16"));
    });
}

#[test]
fn a_value_is_freed_with_its_last_clone_even_through_resources() {
    let text =
        r#"fun make() { var text = "x"; loop(pass = 1 to 12) { text += text; } keep(hold(hold([text]))); }"#;
    check(text, |host, shelf| {
        host.start("make").unwrap();
        let (clone, full) = (shelf.take()[0].clone(), host.vm.statistics().live_bytes);
        drop(clone);
        assert!(full - host.vm.statistics().live_bytes > 4096);
    });
}

#[test]
fn a_kept_value_is_refused_by_another_vm() {
    let (module, shelf) =
        (compile(&format!("{DECLARATIONS}keep(fun(int n : str) = \"{{n}}\");")), Shelf::default());
    let [mut first, mut second] = [(); 2].map(|()| Host::new(&module, natives(&shelf), &MODES[0]));
    assert_eq!((first.run(), second.run()), (Ok(()), Ok(())));
    let kept = shelf.take();
    assert_eq!(failure(invoke(&mut second, &kept[0], 1)).message, "a kept value belongs to another VM");
    drop(first);
    assert_eq!(failure(invoke(&mut second, &kept[0], 1)).message, "a kept value belongs to another VM");
    assert_eq!(invoke(&mut second, &kept[1], 1).as_deref(), Ok("1"));
}

#[test]
fn code_that_has_run_notices_that_a_variable_was_released() {
    let text = r#"var words = ["a"]; fun first(: str) = words[1]; fun show() { print(first()); }
        loop(pass = 1 to 3) { show(); }"#;
    check(text, |host, _| {
        assert_eq!((host.run(), host.start("show")), (Ok(()), Ok(())));
        assert_eq!(host.take_output(), "aaaa");
        host.vm.release_global(host.module.declared.globals[0]);
        assert_eq!(failure(host.start("show")).message, "`words` is used before its line has run");
    });
}
