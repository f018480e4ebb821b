//! A host's limits on steps, memory, depth and time hold at their edges, alike in every mode.

use std::time::Duration;

use dargon_tests::{Ending, Mode, run_in};
use dargon_vm::Limits;

const MIB: usize = 1 << 20;

fn steps(most: u64) -> Limits {
    Limits { steps: Some(most), ..Limits::default() }
}

fn depth(most: u64) -> Limits {
    Limits { depth: Some(most), ..Limits::default() }
}

fn memory(most: usize) -> Limits {
    Limits { memory: Some(most), ..Limits::default() }
}

/// The output, and then the fault with its line.
#[track_caller]
fn transcript(limits: Limits, source: &str) -> String {
    let outcomes = run_in(&Mode::all_with(limits), "limited.dg", source, &[], "");
    let transcripts = outcomes.iter().map(|outcome| {
        assert_eq!(outcome.heap.leaked_bytes, 0, "in the {} mode", outcome.mode);
        assert!(outcome.heap.peak_bytes <= limits.memory.map_or(u64::MAX, |most| most as u64));
        match &outcome.ending {
            Ending::Finished => outcome.stdout.clone(),
            Ending::Fault(fault) => format!("{}{fault}", outcome.stdout),
            other => panic!("{other:?} {:?}", outcome.errors),
        }
    });
    let mut transcripts: Vec<String> = transcripts.collect();
    transcripts.dedup();
    assert_eq!(transcripts.len(), 1, "the modes differ: {transcripts:?}");
    transcripts.remove(0)
}

#[test]
fn a_step_is_a_call_or_a_pass() {
    let source = "fun twice(int n : int) = n * 2;\nloop(i = 1 to 3) {\nprint(twice(i));\n}";
    assert_eq!(transcript(steps(7), source), "246");
    assert_eq!(transcript(steps(6), source), "241: out of steps: the limit is 6");
    assert_eq!(transcript(steps(5), source), "243: out of steps: the limit is 5");
}

#[test]
fn every_kind_of_endless_code_runs_out_of_steps() {
    let endless = [
        "loop {}",
        "var go = true; loop if(go) { skip; }",
        "var xs = [1]; loop { xs[1] = 2; } if(len(xs) > 0);",
        "fun ping(str s) { pong(s + \"a\"); } fun pong(str s) { ping(s); } ping(\"\");",
        "var fun() again; again = { again(); }; again();",
    ];
    for source in endless {
        assert_eq!(transcript(steps(500), source), "1: out of steps: the limit is 500", "{source}");
    }
}

#[test]
fn deferred_code_gets_a_little_grace() {
    let source = "defer loop(i = 1 to 3) { print(i); }\nloop {}";
    assert_eq!(transcript(steps(10), source), "1232: out of steps: the limit is 10");
}

#[test]
fn deferred_code_that_never_ends_is_abandoned() {
    let spinning = "fun f(str[*] held) { defer print(held); defer loop {} loop {} } f([\"a\" + 'b']);";
    let branching = "fun f(copy var str[*] held) { defer f(held); arrayAdd(held, \"a\"); held = [\"b\"]; f(held); } f([]);";
    for source in [spinning, branching] {
        assert_eq!(transcript(steps(1000), source), "1: out of steps: the limit is 1000");
    }
    assert_eq!(transcript(steps(1000), "defer loop {}\nfail(\"first\");"), "2: first");
}

#[test]
fn time_ends_endless_code_and_its_endless_deferred_code() {
    let brief = Some(Duration::from_millis(100));
    let modes = Mode::all_with(Limits { time: brief, grace: brief, ..Limits::default() });
    let source = "fun f(str[*] held) { defer print(held); defer loop {} loop {} } f([\"a\" + 'b']);";
    for outcome in run_in(&modes, "limited.dg", source, &[], "") {
        assert!(
            matches!(outcome.ending, Ending::Fault(fault) if fault.text == "out of time: the limit is 100ms")
        );
        assert_eq!((&*outcome.stdout, outcome.heap.leaked_bytes), ("", 0));
    }
}

#[test]
fn depth_counts_calls_whether_or_not_they_are_inlined() {
    let source = "fun one(: int) = 1;\nfun down(int n : int) = if(n eq 0) one() else down(n - 1) + 1;\n\
                  loop(i = 1 to 3) { print(down(7)); }";
    assert_eq!(transcript(depth(10), source), "888");
    assert_eq!(transcript(depth(9), source), "1: stack overflow: the limit is 9 calls");
}

#[test]
fn depth_is_right_while_frames_are_left() {
    let source = "fun down(int n : int) = if(n eq 0) 1 / n else down(n - 1);
        fun nest(int n : int) = if(n eq 0) 0 else nest(n - 1) + 1;
        fun outer { defer print(nest(8)); defer print(nest(7)); print(down(5)); }
        defer print(nest(8));
        outer();";
    assert_eq!(transcript(depth(10), source), "781: division by zero in 1 / 0");
}

#[test]
fn every_way_to_take_memory_meets_the_limit() {
    let greedy = [
        "var int64[*] xs; loop { arrayAdd(xs, 1); }",
        "var s = \"ab\"; loop { s += s; }",
        "var [int:int] m; loop(i = 1 to 100_000_000) { m[i] = i; }",
        "record Link { Link? next; } var Link? head; loop { head = Link {next = head}; }",
        "var n = 1_000_000_000; var int64[n] xs; println(len(xs));",
        "fun down(int n : int) = down(n + 1) + 1; println(down(1));",
    ];
    for source in greedy {
        assert_eq!(transcript(memory(MIB), source), "1: out of memory: the limit is 1 MiB", "{source}");
    }
}

/// Values that are small in memory, as each holds one part many times over.
const REPETITIVE: &str = "include arrays; include csv; include json; include regex; include text;
    alias Tree = int|Tree[*];
    fun tree(: Tree) { var Tree t = 0; loop(i = 1 to 60) { const Tree[*] two = [t, t]; t = two; } return t; }
    fun long(: str) = text.repeat(\"a\", 100_000);
    fun many(: str[*]) = arrays.filled(20_000, long());
    const every = try regex.compile(\"\");
";

#[test]
fn text_that_would_be_too_large_meets_the_limit_on_memory() {
    let greedy = [
        "text.repeat(long(), 10_000)",
        "text.replace(long(), \"a\", long())",
        "text.join(many(), \"\")",
        "regex.replace(every, long(), long())",
        "json.encode(many())",
        "csv.encode([many()])",
        "\"{many()}\"",
        "many() as str",
    ];
    for text in greedy {
        let source = format!("{REPETITIVE}print(len({text}));");
        assert_eq!(transcript(memory(2 * MIB), &source), "7: out of memory: the limit is 2 MiB", "{text}");
    }
    let patterns = "var regex.Regex[*] all; loop { arrayAdd(all, try regex.compile(\"a+\")); }";
    assert_eq!(
        transcript(memory(2 * MIB), &format!("{REPETITIVE}{patterns}")),
        "7: out of memory: the limit is 2 MiB"
    );
}

#[test]
fn a_wide_row_meets_the_limit_on_memory_unless_it_is_empty() {
    let source = |cell: &str| {
        format!(
            "include csv; include text; record Row {{ int a; }} \
             print(csv.decode<Row>(\"a\" + text.repeat(\",{cell}\", 200_000) + \"\\n1\" + text.repeat(\",\", 200_000))!);"
        )
    };
    assert_eq!(transcript(memory(2 * MIB), &source("")), "[{a:1}]");
    assert_eq!(transcript(memory(2 * MIB), &source("x")), "1: out of memory: the limit is 2 MiB");
}

#[test]
fn work_that_would_take_too_long_meets_the_limit_on_steps() {
    let slow = [
        "tree() eq tree()",
        "many() eq many()",
        "[tree(): 1]",
        "tree()",
        "json.encode(tree())",
        "arrays.sorted(many())[1]",
        "text.repeat(long(), 10_000)",
        "regex.findAll(every, long())",
    ];
    for value in slow {
        let source = format!("{REPETITIVE}print({value});");
        assert_eq!(transcript(steps(300), &source), "7: out of steps: the limit is 300", "{value}");
    }
}

#[test]
fn generic_code_that_multiplies_meets_the_limit_on_memory() {
    let level = |n| format!("fun f{n}<T>(T x) {{ f{m}([x]); f{m}([1: x]); }}", m = n + 1);
    let source = format!("{} fun f40<T>(T x) {{}} f0(1);", String::from_iter((0..40).map(level)));
    assert_eq!(transcript(memory(MIB), &source), "1: out of memory: the limit is 1 MiB");
}

/// Keys that collide are compared, and that takes steps.
#[test]
fn keys_that_differ_only_deep_inside_do_not_collide() {
    let keys = [
        "i << 16",
        "[0, i, -i]",
        "[1: [i]]",
        "[1: i, 2: -i]",
        "[i: 0, -i: 0]",
        "[[1: [0: i]], [1: [0: -i]]]",
        "[[i: [1]]: 0]",
        "[\"\", \"the same long beginning, and then {i}\"]",
    ];
    for key in keys {
        let source = format!(
            "fun first<K: key>(K k : [K:int]) = [k: 0]; fun key(int i) = {key};
             var m = first(key(0)); loop(i = 1 to 3000) {{ m[key(i)] = i; }} print(len(m));"
        );
        assert_eq!(transcript(steps(6300), &source), "3001", "{key}");
    }
}

#[test]
fn memory_is_refused_only_past_the_limit() {
    let array = |len| format!("var n = {len}; var uint8[n] bytes; print(len(bytes) > 0);");
    assert_eq!(transcript(memory(MIB), &array(MIB - 40_000)), "true");
    assert_eq!(transcript(memory(MIB), &array(MIB)), "1: out of memory: the limit is 1 MiB");
}

#[test]
fn what_small_objects_have_freed_serves_large_ones() {
    let source = "record Link { Link? next; }
        var Link? head;
        loop(i = 1 to 35_000) { head = Link {next = head}; }
        head = none;
        var n = 900_000;
        var uint8[n] bytes;
        loop(i = 1 to 100) { head = Link {next = head}; }
        print(\"{len(bytes)} {head exists}\");";
    assert_eq!(transcript(memory(MIB), source), "900000 true");
}

#[test]
fn many_defers_with_exits_between_them_take_little_memory() {
    let step = |n| {
        format!(
            "const s{n} = \"{{i}}\"; defer total += len(s{n}); if(i eq -{n}) skip; total += try check({n}, i);\n"
        )
    };
    let source = format!(
        "var total = 0;
         fun check(int n, int last : int!) {{ if(n eq last) throw \"no\"; return 0; }}
         fun! run {{ loop(i : [-5, 0, 300]) {{ {} }} }}
         try(run()) {{}} else {{ print(total); }}",
        (1..=500).map(step).collect::<String>()
    );
    assert_eq!(transcript(memory(8 * MIB), &source), (5 * 2 + 500 + 300 * 3).to_string());
}
