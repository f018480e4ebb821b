//! How a program's use of the heap grows with the number of passes `n` that it makes.

use dargon_tests::{Ending, HeapUse};

const FEW: u64 = 1000;
const MANY: u64 = 8 * FEW;

const DECLARATIONS: &str = "
    include os;
    const n = os.args()[1] as int;
    record Log { str text; int[*] marks; [int:int] counts; }
";

#[test]
fn dropped_strings_arrays_and_maps_are_freed_at_once() {
    assert_peak_is_flat(
        r#"loop(i = 1 to n) {
            var log = Log {text = "entry {i}", marks = [i, i], counts = [i: 1]};
            const saved = [log, log];
            log.text += saved[2].text[1 to 3];
            arrayAdd(log.marks, len(log.text));
            if(i mod 2 eq 0) skip;
            assert(log neq saved[1]);
        }"#,
    );
}

#[test]
fn dropped_closures_are_freed_at_once() {
    assert_peak_is_flat(
        r#"fun make(int i : fun(int:int)) {
            var words = ["w{i}"];
            fun down(int k : int) = if(k eq 0) len(words) else up(k - 1);
            fun up(int k : int) { arrayAdd(words, "{k}"); return down(k); }
            return fun(k) = down(k) + i;
        }
        loop(i = 1 to n) { assert(make(i)(2) eq i + 3); }"#,
    );
}

#[test]
fn dropped_errors_and_unions_are_freed_at_once() {
    assert_peak_is_flat(
        r#"fun inner(int i : int!) { defer assert(i > 0); throw error {kind = "k{i}", message = "m{i}"}; }
        fun outer(int i : Log!) = Log {text = "held {i}", marks = [try inner(i)]};
        var str|Log latest = "";
        loop(i = 1 to n) {
            latest = outer(i) ?? Log {text = "{i}"};
            try(outer(i)) {} else(e) { latest = e.message; }
        }"#,
    );
}

#[test]
fn errors_from_callbacks_are_freed_at_once() {
    assert_peak_is_flat(
        r#"fun apply(str held, fun(str:int) f : int) = f(held + "!");
        fun parse(int i : int!) = apply("x{i}", fun(s) = try s as int!);
        loop(i = 1 to n) { assert(not (parse(i) exists)); }"#,
    );
}

#[test]
fn a_loop_over_a_function_keeps_no_element() {
    assert_peak_is_flat(
        r#"fun lines(copy var int left : fun(:str!?)) = fun(: str!?) {
            left -= 1;
            return if(left < 0) none else "line {left}";
        };
        try loop(i, line : lines(n)) assert(line eq "line {n - i}");"#,
    );
}

#[test]
fn a_map_reuses_the_room_of_removed_entries() {
    assert_peak_is_flat(
        r#"var [str:int] recent;
        loop(i = 1 to n) {
            recent["key {i}"] = i;
            if(i > 10) try mapRem(recent, "key {i - 10}");
        }"#,
    );
}

#[test]
fn appending_does_not_copy() {
    assert_allocation_is_linear(
        r#"var {text = "", accented = "", marks = [0], joined = [0]};
        loop(i = 1 to n) {
            text = text + "ab";
            accented += 'é';
            arrayAdd(marks, i);
            joined += [i];
            joined = joined + [i];
        }
        assert(len(text) + len(accented) + len(marks) + len(joined) eq 6 * n + 2);"#,
    );
}

#[test]
fn appending_to_a_part_does_not_copy() {
    assert_allocation_is_linear(
        r#"var [str:Log[2]] logs;
        fun note(int i) {
            logs["a"][2].text += "é";
            logs["a"][1].text = logs["a"][1].text + "x";
            arrayAdd(logs["a"][2].marks, i);
            logs["a"][2].counts[i] += 1;
        }
        loop(i = 1 to n) { note(i); }"#,
    );
}

#[test]
fn reading_between_writes_does_not_copy() {
    assert_allocation_is_linear(
        r#"fun last(Log log : int) = log.marks[len(log.marks)];
        fun mark(var Log log, int i) { arrayAdd(log.marks, i); log.text += 'é'; }
        var Log log;
        loop(i = 1 to n) {
            mark(log, i);
            log.marks[i] += last(log);
            assert(log.text[i] eq 'é' and log.marks neq [0] and log.marks[i] exists);
            loop(first : log.marks) { stop; }
        }"#,
    );
}

#[test]
fn writing_through_references_does_not_copy() {
    assert_allocation_is_linear(
        r#"fun swap<T>(ref var T a, ref var T b) { const held = a; a = b; b = held; }
        var int[2][n] rows;
        var Log? maybe = Log {};
        var (int|Log)[*] mixed = [Log {}];
        const grow = fun(int i) { arrayAdd(maybe!.marks, i); };
        loop(i = 1 to n) {
            swap(rows[1][i], rows[2][1]);
            swap(rows[1], rows[2]);
            ref var row = rows[1];
            row[i] = i;
            grow(i);
            if(mixed[1] is Log) arrayAdd(mixed[1].marks, i);
        }"#,
    );
}

#[test]
fn a_local_stops_sharing_after_its_last_use() {
    assert_allocation_is_linear(
        r#"fun with(copy var int[*] xs, int x : int[*]) { arrayAdd(xs, x); return xs; }
        fun run(: int) {
            var int[*] xs;
            loop(i = 1 to n) {
                var next = xs;
                arrayAdd(next, i);
                xs = with(next, i);
            }
            return len(xs);
        }
        assert(run() eq 2 * n);"#,
    );
}

const CHANGERS: &str = r#"
    include arrays;
    fun with(int[*] xs, int x : int[*]) { var longer = xs; arrayAdd(longer, x); return longer; }
    fun plus<T>(T[*] xs, T x : T[*]) = xs + [x];
    fun wrapped(int[*] xs, int x : int[*]) { const same = xs; return with(same, x); }
    fun counted([int:int] counts, int x : [int:int]) { var more = counts; more[x] += 1; return more; }
    fun line(str text, int x : str) = "{text}line {x}\n";
    fun checked(int[*] xs, int x : int[*]!) { if(x mod 3 eq 0) throw error {message = "no"}; return xs + [x]; }
    fun rechecked(int[*] xs, int x : int[*]!) = try checked(xs, x);
    fun perhaps(int[*] xs, int x : int[*]?) = if(x mod 3 eq 0) none else xs + [x];
    fun step(int[*] xs : (int[*], int)) = (xs + [len(xs)], 1);
    fun logged(Log log, int x : Log) = Log {marks = with(log.marks, x), text = log.text + "x", counts = log.counts};
    const unknown = [with, wrapped, fun(int[*] xs, int x : int[*]) = xs + [x]];
"#;

/// Each is a program that makes `n` passes of `BODY`, with `LOG` for a place that holds a `Log`.
const HOMES: &[(&str, &str)] = &[
    ("fun run { var Log log; loop(i = 1 to n) { BODY } } run();", "log"),
    ("var Log log; fun run(int i) { BODY } loop(i = 1 to n) { run(i); }", "log"),
    ("var Log log; fun run(var Log given, int i) { BODY } loop(i = 1 to n) { run(log, i); }", "given"),
    (
        "fun make(: fun(int)) { var Log log; return fun(i) { BODY }; } const run = [make()]; loop(i = 1 to n) { run[1](i); }",
        "log",
    ),
    ("var Log[2] logs; loop(i = 1 to n) { const at = i mod 2 + 1; BODY }", "logs[at]"),
    (
        r#"var [str:Log] logs = ["a": {}]; fun run(str key, int i) { BODY } loop(i = 1 to n) { run("a", i); }"#,
        "logs[key]",
    ),
    ("var Log[1] logs; loop(i = 1 to n) { loop(var each : logs) { BODY } }", "each"),
];

#[test]
fn a_value_that_is_changed_and_assigned_back_is_not_copied() {
    let body = r#"
        LOG.marks = with(LOG.marks, len(LOG.marks));
        LOG.marks = LOG.marks -> plus(i) -> wrapped(i);
        LOG.counts = counted(LOG.counts, i);
        LOG.text = line(LOG.text, i);
        LOG.text = "{LOG.text}{i}, ";
        LOG.marks = unknown[i mod 3 + 1](LOG.marks, i);
        LOG.marks = arrays.fold([1, 2], LOG.marks, fun(all, x) = all + [x]);
        LOG.marks = rechecked(LOG.marks, i) ?? LOG.marks;
        LOG.marks = perhaps(LOG.marks, i) ?? LOG.marks;
        try(const longer = checked(LOG.marks, i)) { LOG.marks = longer; } else {}
        var int size;
        (LOG.marks, size) = step(LOG.marks);
        LOG = logged(LOG, size);
        var taken = LOG;
        arrayAdd(taken.marks, i);
        LOG = taken;"#;
    for (home, place) in HOMES {
        assert_allocation_is_linear(&format!(
            "{CHANGERS}{}",
            home.replace("BODY", &body.replace("LOG", place))
        ));
    }
}

#[test]
fn a_whole_variable_that_is_assigned_back_is_not_copied() {
    assert_allocation_is_linear(&format!(
        r#"{CHANGERS}
        var {{ int[*] global, str text, [int:int[*]] groups, int[*] local, int[2][*] rows, int[*]? maybe = [] }};
        fun! add(var int[*] xs, int i) {{ xs = try rechecked(xs, i); }}
        fun run(int i) {{
            global = wrapped(global, i);
            text = "{{text}}{{i}}";
            try(add(global, i)) {{}} else {{}}
            groups[i mod 2] = with(groups[i mod 2] ?? [], i);
            const key = i mod 2;
            var group = groups[key] ?? [];
            arrayAdd(group, i);
            groups[key] = group;
            rows[i mod 2 + 1] = with(rows[i mod 2 + 1], i);
            maybe = with(maybe!, i);
        }}
        loop(i = 1 to n) {{
            run(i);
            local = checked(local, i) ?? local;
            local = unknown[i mod 3 + 1](local, i);
        }}"#
    ));
}

#[test]
fn a_fold_does_not_copy_what_it_grows() {
    assert_allocation_is_linear(&format!(
        r#"{CHANGERS}
        const {{ numbers = arrays.range(1, n), int[*] empty = [] }};
        arrays.fold(numbers, empty, with);
        arrays.fold(numbers, empty, unknown[n mod 3 + 1]);
        arrays.fold(numbers, "", fun(text, x) = "{{text}}{{x}}");
        arrays.fold(numbers, Log {{}}, logged);
        arrays.fold(numbers, ("", empty), fun((text, all), x) = (text + "x", all + [x]));"#
    ));
}

#[test]
fn a_tested_read_whose_key_writes_the_map_does_not_copy() {
    assert_allocation_is_linear(
        r#"var [int:int] ids;
        var Log log;
        fun intern(int i : int) { ids[i] = i; log.counts[i] = i; return i; }
        loop(i = 1 to n) {
            assert((ids[intern(i)] ?? 0) eq i and log.counts[intern(i + n)] exists);
            assert(mapHas(ids, i) and ids[intern(i + 2 * n)] > 0);
        }"#,
    );
}

#[test]
fn a_copy_costs_nothing_until_it_is_written() {
    assert_allocation_is_linear(
        r#"var int[n] large;
        var int[*][] copies;
        loop(i = 1 to n) { arrayAdd(copies, large); }
        assert(len(copies[n]) eq n);"#,
    );
}

#[test]
fn small_tuples_allocate_nothing() {
    let program = r#"fun pick(str[] words, int i : (str, int[*], int)?) = (words[i mod 2 + 1], marks, i);
        var {words = ["a", "b"], marks = [n], last = ("", 0)};
        loop(i = 1 to n) {
            const (word, all, at) = pick(words, i)!;
            last = (word, at + len(all));
        }"#;
    assert_eq!(heap_use(program, FEW).allocated_bytes, heap_use(program, MANY).allocated_bytes);
}

#[test]
fn taking_a_tuple_apart_leaves_its_arrays_unshared() {
    assert_allocation_is_linear(
        r#"fun step(copy var int[*] xs, str name : (int[*], str)) { arrayAdd(xs, 0); return (xs, name); }
        fun run(: int) {
            var (xs, ys, name) = ([0], [0], "a");
            loop(i = 1 to n) {
                (xs, name) = step(xs, name);
                (xs, ys) = (ys, xs);
                const (longer, same) = step(xs, name);
                xs = longer;
                arrayAdd(xs, i);
                name = same;
            }
            return len(xs) + len(ys);
        }
        assert(run() eq 3 * n + 2);"#,
    );
}

fn assert_peak_is_flat(program: &str) {
    let (few, many) = (heap_use(program, FEW), heap_use(program, MANY));
    assert!(many.allocated_bytes > 4 * few.allocated_bytes, "the loop allocates nothing: {few:?}, {many:?}");
    assert!(many.peak_bytes <= few.peak_bytes, "{few:?} grew to {many:?}");
}

/// Copying on every pass would allocate 64 times as much. Capacities that double make up to 16 linear.
fn assert_allocation_is_linear(program: &str) {
    let (few, many) = (heap_use(program, FEW), heap_use(program, MANY));
    assert!(many.allocated_bytes <= 20 * few.allocated_bytes, "{few:?} grew to {many:?} in\n{program}");
}

fn heap_use(program: &str, passes: u64) -> HeapUse {
    let outcome = dargon_tests::run("memory.dg", &format!("{DECLARATIONS}{program}"), &[&passes.to_string()]);
    assert_eq!(outcome.ending, Ending::Finished, "{:?}", outcome.errors);
    assert_eq!(outcome.heap.leaked_bytes, 0);
    outcome.heap
}
