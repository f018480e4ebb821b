//! What a diagnostic offers as a mend compiles, and the warnings of `check` are given where they should be.

use std::path::Path;

use dargon_compiler::diagnostic::Diagnostic;
use dargon_compiler::source::{FileId, Source};
use dargon_compiler::{Compiler, Package};

const PRELUDE: &str = "include arrays; include io; include math; include os; include regex; include text;
export enum Color { red, green, blue }
export record Point { int x; }
export var { int n = 1, int64 wide = 1, real ratio = 1, uint8 byte = 1, int? maybe, Point? spot, Color? color, int[*] xs };
export fun risky(: int!) = 1;
export fun take(real _x) {}
";

/// All but the warnings about untidy code.
fn check(code: &str) -> Vec<Diagnostic> {
    let source = Source::new(FileId(0), "main.dg", code);
    let package =
        Package { entry: Some(source.id()), sources: vec![source], lints: true, ..Package::default() };
    let mut found = Compiler::new(dargon_std::library()).check(&package);
    found.retain(|it| {
        it.is_error()
            || !["never used", "never read", "never changed"].iter().any(|end| it.message.ends_with(end))
    });
    found
}

/// Applies every suggestion for each mistake, compares the text, and compiles it.
#[track_caller]
fn assert_mends(cases: &[(&str, &str)]) {
    let failures = cases.iter().filter_map(|&(broken, expected)| {
        let mut text = format!("{PRELUDE}{broken}");
        let found = check(&text);
        for mend in found.iter().rev().filter_map(|it| it.suggestion.as_ref()) {
            text.replace_range(mend.span.range(), &mend.replacement);
        }
        let (mended, left) = (&text[PRELUDE.len()..], check(&text));
        let left: Vec<_> = left.iter().map(|it| &it.message).collect();
        (found.is_empty() || mended != expected || !left.is_empty())
            .then(|| format!("{broken}\n  became {mended}\n  with {left:?}"))
    });
    let failures: Vec<_> = failures.collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// The text that each diagnostic points at.
fn marked(code: &str) -> Vec<String> {
    let text = format!("{PRELUDE}{code}");
    check(&text).iter().map(|found| text[found.span().range()].to_owned()).collect()
}

#[track_caller]
fn assert_help(code: &str, words: &str) {
    let found = check(&format!("{PRELUDE}{code}"));
    let helps: Vec<_> = found.iter().filter_map(|it| it.help.as_deref()).collect();
    assert!(helps.iter().any(|help| help.contains(words)), "{code}: {helps:?}");
}

#[test]
fn an_error_is_passed_on() {
    assert_mends(&[
        ("risky();", "try risky();"),
        ("println(risky() + 1);", "println(try risky() + 1);"),
        ("const int a = risky();", "const int a = try risky();"),
        ("\"a\" -> io.remove;", "try (\"a\" -> io.remove);"),
        (
            "println(try io.listDir(\".\") -> text.join(\",\"));",
            "println((try io.listDir(\".\")) -> text.join(\",\"));",
        ),
        (
            "println(try io.listDir(\".\") -> arrays.sorted);",
            "println((try io.listDir(\".\")) -> arrays.sorted);",
        ),
        ("println(try io.readFile(\"a\") -> io.size);", "println(try (try io.readFile(\"a\")) -> io.size);"),
        ("println(try io.listDir(\".\")[1]);", "println((try io.listDir(\".\"))[1]);"),
        ("try const n2 = io.listDir(\".\")[1];", "const n2 = (try io.listDir(\".\"))[1];"),
        ("println(try os.run(\"ls\").status);", "println((try os.run(\"ls\")).status);"),
        ("println(io.readFile(\"a\") -> text.trim);", "println((try io.readFile(\"a\")) -> text.trim);"),
        ("loop(name : io.listDir(\".\")) {}", "loop(name : try io.listDir(\".\")) {}"),
        ("println(risky() as real);", "println((try risky()) as real);"),
        ("const int a = \"1\" as int!;", "const int a = try (\"1\" as int!);"),
        ("defer io.removeAll(\"a\");", "defer io.removeAll(\"a\")!;"),
        ("fun! f { defer io.remove(\"a\"); }", "fun! f { defer io.remove(\"a\")!; }"),
        ("fun! f { defer { n = risky(); } }", "fun! f { defer { n = risky()!; } }"),
    ]);
}

#[test]
fn a_conversion_takes_the_whole_value() {
    assert_mends(&[
        ("const int a = wide;", "const int a = wide as int;"),
        ("const int a = ratio * ratio;", "const int a = (ratio * ratio) as int;"),
        ("const str s = n + 1;", "const str s = (n + 1) as str;"),
        ("const int? a = len(\")\") * 0.5;", "const int? a = (len(\")\") * 0.5) as int;"),
        ("println(xs[n * 0.5]);", "println(xs[(n * 0.5) as int]);"),
        ("const int64|real a = n * 2;", "const int64|real a = (n * 2) as int64;"),
        ("println(n -> text.trim);", "println((n as str) -> text.trim);"),
        ("if(maybe) {}", "if(maybe exists) {}"),
    ]);
    assert_help("println((if(true) spot else none).x);", "`(if(true) spot else none)!.x`");
    assert_help("const int a = maybe ?? maybe;", "`(maybe ?? maybe)!`");
    assert_help("const int a = arrays.max(xs);", "give it a name");
    assert_help("const int a = xs -> arrays.max;", "`…!`");
    assert_help("const int|str a = none;", "`(int|str)?`");
    assert_help("fun f(: int) = try maybe;", "give a fallback");
    assert_help("xs.pop();", "`arrayPop(xs)`");
    assert_help("take;", "`take(…)`");
}

#[test]
fn a_narrow_total_is_widened() {
    assert_mends(&[
        ("var total = 0; total += wide;", "var int64 total = 0; total += wide;"),
        ("var total = 0; total = total + ratio;", "var real total = 0; total = total + ratio;"),
        ("var int total; total += 0.5;", "var real total; total += 0.5;"),
        ("var real32 total; total -= ratio;", "var real total; total -= ratio;"),
        ("var uint total; total += n;", "var int64 total; total += n;"),
    ]);
    assert_help("xs[1] += wide;", "make `xs[1]` wider");
}

#[test]
fn a_shift_is_widened_first() {
    assert_mends(&[
        ("const uint16 a = byte << 4;", "const uint16 a = (byte as uint16) << 4;"),
        ("wide |= n << 4 | n << 8;", "wide |= (n as int64) << 4 | (n as int64) << 8;"),
        ("take(byte + byte << 4);", "take(((byte + byte) as int) << 4);"),
    ]);
    assert_help("const uint16 a = byte << 4 | byte;", "`(byte << 4 | byte) as uint16`");
}

#[test]
fn habits_from_other_languages() {
    assert_mends(&[
        (
            "include math.{min, max}; println(min(1, max(2, 3)));",
            "include math.min;\ninclude math.max; println(min(1, max(2, 3)));",
        ),
        ("include json, csv;", "include json;\ninclude csv;"),
        ("import time::{\n\tclock,\n\tsleep,\n};", "include time.clock;\ninclude time.sleep;"),
        ("if(n == 1 && !(n != 2) || n % 2 == 0) {}", "if(n eq 1 and not (n neq 2) or n mod 2 eq 0) {}"),
        ("println(true == !false);", "println(true eq not false);"),
        ("if(n > 0) n++; else --n;", "if(n > 0) n += 1; else n -= 1;"),
        ("loop { if(n > 0) break; continue; }", "loop { if(n > 0) stop; skip; }"),
        ("int count = 0;", "var int count = 0;"),
        ("const float a = 1; maybe = null;", "const real a = 1; maybe = none;"),
        ("fun f(int a) -> int { return a; }", "fun f(int a : int) { return a; }"),
        ("const p = Point {x: 1};", "const p = Point {x = 1};"),
        ("println('two');", "println(\"two\");"),
        ("if n > 0 {}", "if(n > 0) {}"),
        ("println(Color.gren); println(text.trm(\"\"));", "println(Color.green); println(text.trim(\"\"));"),
    ]);
}

#[test]
fn nothing_is_offered_where_no_edit_would_do() {
    for code in [
        "println(n++);",
        "n = \"one\";",
        "when(n) { is 1 { break; } }",
        "n = n++;",
        "println(float(n));",
        "when(n) { is \"1\" {} }",
        "loop(str s : xs) {}",
    ] {
        let found = check(&format!("{PRELUDE}{code}"));
        assert!(!found.is_empty() && found.iter().all(|it| it.suggestion.is_none()), "{code}: {found:?}");
    }
}

#[test]
fn slips_are_mended() {
    assert_mends(&[
        (r#"try regex.compile("^[0-9]{3}$");"#, r#"try regex.compile("^[0-9]\{3}$");"#),
        (r#"const zip = "{n}-x{5}";"#, r#"const zip = "{n}-x\{5}";"#),
        ("println(os.args()[0] ?? \".\");", "println(os.args()[1] ?? \".\");"),
        ("xs[0] += xs[0]; println(\"abc\"[0 to 1]);", "xs[1] += xs[1]; println(\"abc\"[1 to 1]);"),
        ("ratio = n / 4 * 100;", "ratio = n as real / 4 * 100;"),
        ("ratio = n / 4;", "ratio = n as real / 4;"),
        ("take(n / wide * 100);", "take(n as real / wide * 100);"),
        ("ratio = n * 9 / 5 + 32;", "ratio = (n * 9) as real / 5 + 32;"),
        ("ratio = 5 / 9 * (ratio - 32);", "ratio = 5 as real / 9 * (ratio - 32);"),
        (
            "const volume = 4 / 3 * math.pi; take(volume);",
            "const volume = 4 as real / 3 * math.pi; take(volume);",
        ),
        ("const {a = 1, b = 2}; take(a / b);", "const {a = 1, b = 2}; take(a as real / b);"),
        ("println(ratio ^ (1 / 2));", "println(ratio ^ (1 as real / 2));"),
        ("println(math.ceil(n / 2));", "println(math.ceil(n as real / 2));"),
        ("ratio = (n + n) / 2; ratio = (n / 2);", "ratio = (n + n) as real / 2; ratio = (n as real / 2);"),
        (
            "when(color) { is red, green {} is none {} }",
            "when(color) { is red, green {} is none {} else {} }",
        ),
    ]);
}

#[test]
fn a_dropped_exit_status() {
    for code in [
        "try os.run(\"a\");",
        "os.run(\"a\")!;",
        "try(os.run(\"a\")) {} else {}",
        "fun! f { try os.run(\"a\"); }",
    ] {
        assert_eq!(marked(code), ["os.run(\"a\")"], "{code}");
    }
    assert_eq!(marked("os.runAttached(\"a\") ?? 1;"), ["os.runAttached(\"a\")"]);
}

#[test]
fn a_member_that_is_left_out() {
    for (arms, missing) in [
        ("is red {}", "`green`, `blue`"),
        ("is Color.red to Color.green {} is none {}", "`blue`"),
        ("is red, blue {} is green if(color eq Color.green) {} else if(n > 0) {}", "`green`"),
    ] {
        let found = check(&format!("{PRELUDE}when(color) {{ {arms} }};"));
        let messages: Vec<_> = found.iter().map(|it| it.message.clone()).collect();
        assert_eq!(messages, [format!("this `when` does not cover {missing}")]);
    }
}

const CHANGERS: &str = "export var [str:int[*]] logs;
fun with(int[*] all, int x : int[*]) = all + [x];
fun nosy(int[*] all : int[*]) = all + [len(xs)];
fun numbered(int[*] all : int[*]) { var longer = all; arrayAdd(longer, len(all)); return longer; }
fun late(int[*] all : int[*]!) { const longer = with(all, 1); try risky(); return longer; }
fun early(int[*] all : int[*]!) = with(all, try risky());
";

#[test]
fn a_loop_that_must_copy() {
    for (code, place, help) in [
        ("loop(i = 1 to 9) { xs = nosy(xs); }", "xs", "`ref var int[*] all`"),
        ("fun f { xs = nosy(xs); } loop(i = 1 to 9) { f(); }", "xs", "`nosy`"),
        ("loop(i = 1 to 9) { xs = numbered(xs); }", "xs", "`numbered`"),
        ("loop(i = 1 to 9) { xs = late(xs) ?? xs; }", "xs", "`late`"),
        ("fun! f(var int[*] ys) { loop(i = 1 to 9) { ys = try late(ys); } }", "ys", "`late`"),
        (
            "fun f { var int[*] ys; defer println(ys); loop(i = 1 to 9) { ys = with(ys, i); } }",
            "ys",
            "`with`",
        ),
        (
            "loop(i = 1 to 9) { var log = logs[\"a\"]; arrayAdd(log, len(logs)); logs[\"a\"] = log; }",
            "logs[\"a\"]",
            "`ref var log = logs[\"a\"];`",
        ),
        (
            "loop(i = 1 to 9) { var log = logs[\"{i}\"] ?? []; arrayAdd(log, i); logs[\"{i}\"] = log; }",
            "logs[\"{i}\"]",
            "`ref var log = logs[\"{i}\"];`",
        ),
    ] {
        let code = format!("{CHANGERS}{code}");
        assert_eq!(marked(&code), [place], "{code}");
        assert_help(&code, help);
    }
}

#[test]
fn a_copy_that_is_spared_or_meant() {
    for code in [
        "xs = nosy(xs);",
        "loop(i = 1 to 9) { xs = with(xs, len(xs)); xs = early(xs) ?? xs; }",
        "loop(key : [\"a\"]) { var log = logs[key]; arrayAdd(log, 1); logs[key] = log; }",
        "loop(i = 1 to 9) { var log = logs[\"a\"]; arrayAdd(log, i); if(len(log) < 5) logs[\"a\"] = log; }",
        "loop(i = 1 to 9) { var log = logs[\"{i - 1}\"]; arrayAdd(log, i); logs[\"{i + 1}\"] = log; }",
        "loop(i = 1 to 9) { var next = xs; loop(at = 2 to len(xs)) { next[at] = xs[at - 1]; } xs = next; }",
    ] {
        assert_eq!(marked(&format!("{CHANGERS}{code}")), [""; 0], "{code}");
    }
}

#[test]
fn what_is_no_slip() {
    for code in [
        "try const _done = os.run(\"a\"); if(try os.runAttached(\"a\") neq 0) {}",
        "try(const done = os.run(\"a\")) { println(done.status); } else {}",
        "try regex.compile(`[0-9]{3}`); println(\"{3:>4} {1 + 2} {0xFF} \\{3}\"); # \"{3}\"",
        "var [int:str] names; names[0] = names[0] ?? \"\"; println(xs[1 to 0]);",
        "ratio = (n / 2) as real; ratio = (7 / 2) as real; take(n / 2.0); take(8 / 2); take(1.0 / 3 / 4); wide = n / 2;",
        "ratio = n * (n + 1) / 2 + n; ratio = xs[n / 2]; const third = 1.0 / 3; take(third / 2); take(math.pi / 2);",
        "when(color) { is red, green, blue {} } when(color) { is red {} else {} } when(color) { is red {} is Color {} }",
        "when(n) { is 1 if(color eq Color.red) {} } if(color eq Color.red) {}",
    ] {
        assert_eq!(marked(code), [""; 0], "{code}");
    }
}

#[test]
fn the_manual_the_examples_and_the_benchmarks_have_no_slips() {
    let cases = dargon_tests::discover(Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/..")));
    let shown =
        cases.iter().filter(|case| !case.path.starts_with("tests") && !case.source.contains("# warning:"));
    let slips = shown.flat_map(|case| {
        let warnings = check(&case.source).into_iter().filter(|found| !found.is_error());
        warnings.map(|warning| format!("{}: {}", case.name, warning.message))
    });
    assert_eq!(slips.collect::<Vec<_>>(), [""; 0]);
}
