//! Long and deep programs end in a result or a message, and never in a hang or an overflow.

use crate::{compiler, package};

fn messages(text: &str) -> Vec<String> {
    let compiled = compiler().compile(&package("app", &[("main.dg", text)]));
    let mut messages: Vec<_> = compiled.diagnostics.into_iter().map(|found| found.message).collect();
    messages.dedup();
    messages
}

const TOO_DEEP: [&str; 1] = ["this is too deeply nested for the compiler"];
const NONE: [&str; 0] = [];

#[test]
fn a_chain_of_calls() {
    let pipeline = |stages| format!("fun f(int x : int) = x; print(1{});", " -> f".repeat(stages));
    assert_eq!(messages(&pipeline(11_900)), NONE);
    assert_eq!(messages(&pipeline(12_001)), TOO_DEEP);
}

#[test]
fn a_chain_of_declarations_that_need_later_ones() {
    let chain = |length: usize| {
        (0..length).map(|n| format!("fun f{n} = f{}();", n + 1)).collect::<String>()
            + &format!("fun f{length} = 1;")
    };
    assert_eq!(messages(&chain(1000)), NONE);
    assert_eq!(messages(&chain(1500)), TOO_DEEP);
}

#[test]
fn a_type_that_doubles() {
    let doubled = |times| {
        format!(
            "record P<A, B> {{ A a; B b; }} fun d<T>(T x : P<T, T>) = {{a = x, b = x}}; print(1{});",
            " -> d".repeat(times)
        )
    };
    assert_eq!(messages(&doubled(9)), NONE);
    assert_eq!(messages(&doubled(10)), ["this type is too large"]);
}

#[test]
fn nested_loops_that_each_end_a_narrowing() {
    let heads: String =
        (0..40).map(|n| format!("var int? v{n} = 1; loop(i = 1 to 2) {{ v{n} = none; ")).collect();
    assert_eq!(messages(&(heads + &"}".repeat(40))), NONE);
}

#[test]
fn nested_bodies_that_are_assigned_to_a_function_variable() {
    let nested = "f = (fun(: int) { ".repeat(40) + &"return 1; })() + n;".repeat(40);
    assert_eq!(messages(&format!("var fun(int n : int) f; {nested}")), NONE);
}
