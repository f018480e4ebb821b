//! The library does no work in proportion to what a call has no need to look at. Steps and bytes are counted,
//! since those do not depend on the machine.

use dargon_tests::{Ending, Mode, run_in};
use dargon_vm::Limits;

const DECLARATIONS: &str = "
    include arrays; include collections; include json; include random; include regex; include text;
    const numbers = arrays.range(1, 5000);
    const {large = collections.setOf(numbers), small = collections.setOf([7, -1])};
    const prose = text.join(numbers, \" \");
";
const STEPS_TO_DECLARE: u64 = 11_000;
const CALLS: u64 = 200;

/// The bytes that a program allocates, within so many steps.
#[track_caller]
fn bytes_within(steps: u64, program: &str) -> u64 {
    let limits = Limits { steps: Some(STEPS_TO_DECLARE + steps), ..Limits::default() };
    let outcome =
        run_in(&Mode::all_with(limits)[..1], "work.dg", &format!("{DECLARATIONS}{program}"), &[], "")
            .remove(0);
    assert_eq!(outcome.ending, Ending::Finished, "{program}: {:?}", outcome.errors);
    outcome.heap.allocated_bytes
}

#[test]
fn these_calls_cost_little_however_large_an_argument_is() {
    let cheap = [
        "not collections.setIsSubset(large, small)",
        "len(collections.setIntersection(large, small)) eq 1",
        "len(collections.setIntersection(small, large)) eq 1",
        "len(collections.setDifference(small, large)) eq 1",
        "len(random.sample(numbers, 3)) eq 3",
        "len(text.trim(prose)) eq len(prose)",
        "len(text.replace(prose, \"?\", \"\")) eq len(prose)",
        "len(text.normalize(prose)) eq len(prose)",
        r"regex.matches(try regex.compile(`^\w+@\w+\.\w+$`), `a@b.c`)",
    ];
    let before = bytes_within(0, "");
    for call in cheap {
        let bytes = bytes_within(40 * CALLS, &format!("loop(i = 1 to {CALLS}) {{ assert({call}); }}"));
        assert!(bytes - before < 1000 * CALLS, "{call} allocates {} bytes", (bytes - before) / CALLS);
    }
}

#[test]
fn these_calls_take_no_step_for_each_element() {
    let packed = [
        "assert(not arrays.contains(numbers, 0));",
        "assert(arrays.lastIndexOf(numbers, 1) eq 1);",
        "var xs = numbers; arrays.fill(xs, i); assert(xs[5000] eq i);",
        "assert(len(collections.setDifference(large, small)) eq 4999);",
    ];
    for call in packed {
        bytes_within(40 * CALLS, &format!("loop(i = 1 to {CALLS}) {{ {call} }}"));
    }
}

#[test]
fn the_objects_of_one_json_text_share_their_keys() {
    let parse = |key_length| {
        let text = format!(r#"json.encode(arrays.filled(1000, [text.repeat("k", {key_length}): 1]))"#);
        let bytes = |use_of_it| bytes_within(10_000, &format!("const s = {text}; assert({use_of_it});"));
        bytes("not (json.parse(s) is error)") - bytes("len(s) > 0")
    };
    assert!(parse(400) < parse(1) + 1000);
}
