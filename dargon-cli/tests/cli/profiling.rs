//! `dargon run --profile`. Samples follow the processor's time, so the shares hold on a busy machine too.

use crate::sandbox::{Checked, Sandbox, repository};

const TIERS: [&str; 2] = ["off", "always"];

/// The rows of the table that has this heading, with single spaces.
fn rows(report: &str, heading: &str) -> Vec<String> {
    let table = report.lines().skip_while(|line| !line.trim_start().starts_with(heading)).skip(1);
    table.take_while(|line| !line.is_empty()).map(|line| words(line).join(" ")).collect()
}

fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

fn run(sandbox: &Sandbox, tier: &str, rest: &str) -> Checked {
    sandbox.shell("", &format!("DARGON_JIT={tier} dargon run --profile out.svg {rest}")).succeeds()
}

#[test]
fn copies_are_counted_at_the_programs_own_lines() {
    let sandbox = Sandbox::new();
    let program = "include arrays; include text;
        record Pen { str colour; int64 ink; }
        const (numbers, line, prices) = (arrays.range(1, 1000), text.repeat(\"ab\", 300), [\"tea\": 2]);
        const Pen[*] pens = [{colour = \"red\", ink = 9}];
        fun grow(var int[*] xs) { arrayAdd(xs, 1); }
        loop(i = 1 to 50) {
            var a = numbers; a[i] = 0;
            var b = numbers; arrays.reverse(b);
            var c = numbers; grow(c); c = numbers; grow(c);
            var d = line; d += 'c';
            var e = prices; e[\"jam\"] = i;
            var f = pens[1]; f.ink = i;
            var int[*] fresh; arrayAdd(fresh, i); fresh[1] = 0;
            assert(a[i] + b[1] + len(c) + len(d) + len(e) + f.ink + fresh[1] > 0);
        }
        println(len(numbers) + len(line) + len(prices) + len(pens));";
    sandbox.write("main.dg", program);
    for tier in TIERS {
        let report = run(&sandbox, tier, "main.dg").err;
        let rows = rows(&report, "Copied");
        let expected = [
            "200.0 kB 50 array main.dg:7 var a = numbers; a[i] = 0;",
            "200.0 kB 50 array main.dg:8",
            "400.0 kB 100 array main.dg:5",
            "30.0 kB 50 string main.dg:10",
            " 50 map main.dg:11",
            "800 bytes 50 record main.dg:12",
        ];
        assert!(expected.iter().all(|part| rows.iter().any(|row| row.contains(part))), "{report}");
        assert_eq!(rows.len(), expected.len(), "{report}");
    }
}

#[test]
fn a_throw_is_no_copy() {
    let sandbox = Sandbox::new();
    let program = "fun half(int n : int!) { if(n mod 2 eq 1) throw \"odd\"; return n / 2; }
        loop(i = 1 to 9) println(half(i) ?? 0);";
    sandbox.write("main.dg", program);
    for tier in TIERS {
        let report = run(&sandbox, tier, "main.dg").err;
        assert!(report.contains("No copies were made."), "{report}");
    }
}

#[test]
fn copies_in_tasks_and_to_them_are_counted() {
    let sandbox = Sandbox::new();
    let program = "include arrays; include tasks;
        const numbers = arrays.range(1, 250_000);
        fun changed(int n : int) { var mine = numbers; mine[1] = n; return mine[1] + numbers[1]; }
        println(tasks.map([1, 2, 3], changed, workers: 2));";
    sandbox.write("main.dg", program);
    for tier in TIERS {
        let report = run(&sandbox, tier, "main.dg").err;
        let rows = rows(&report, "Copied");
        assert!(rows[0].starts_with("3.0 MB 3 array main.dg:3"), "{report}");
        assert!(rows[1].starts_with("1.0 MB") && rows[1].contains("between tasks main.dg:4"), "{report}");
    }
}

#[test]
fn every_ending_has_a_profile_and_keeps_its_status() {
    let sandbox = Sandbox::new();
    let copy = "include os; const xs = [1, 2]; var ys = xs; ys[1] = 0;";
    for (ending, status) in [("", 0), ("println(xs[ys[1]]);", 1), ("os.exit(7);", 7)] {
        sandbox.write("main.dg", format!("{copy} println((xs, ys)); {ending}"));
        sandbox.dargon("run --profile out.svg main.dg").exits(status, &["8 bytes"]);
        assert!(sandbox.read("out.svg").contains("</svg>"));
        sandbox.delete("out.svg");
    }
    sandbox.write("main.dg", "loop {}");
    sandbox.dargon("run --profile out.svg --timeout 50ms main.dg").exits(1, &["out of time", "Profile:"]);
    assert!(sandbox.read("out.svg").contains("</svg>"));
}

#[test]
fn a_file_that_cannot_be_written_is_refused_before_the_run() {
    let sandbox = Sandbox::new();
    sandbox.write("main.dg", "println(1);");
    sandbox.write("folder.svg/inside", "");
    sandbox.dargon("run --profile missing/out.svg main.dg").is_refused(&["cannot write", "out.svg"]);
    sandbox.dargon("run --profile folder.svg main.dg").is_refused(&["cannot write", "folder.svg"]);
    sandbox.dargon("run --profile main.dg").exits(2, &["profile.svg"]);
    assert_eq!(sandbox.read("main.dg"), "println(1);");
}

#[test]
fn the_manuals_page_does_what_it_says() {
    let (sandbox, mut runs) = (Sandbox::new(), 0);
    let page = std::fs::read_to_string(repository().join("docs/tools/profiling.md")).unwrap();
    for block in page.split("```").skip(1).step_by(2) {
        let (language, text) = block.split_once('\n').unwrap();
        let (first, rest) = text.split_once('\n').unwrap();
        if language != "console" {
            sandbox.write(&first[2..], text);
            continue;
        }
        let printed = sandbox.shell("", &format!("exec 2>&1; {}", &first[2..])).succeeds().out;
        let is_about_time = |line: &&str| [" ms", "Time"].iter().any(|word| line.contains(word));
        for line in rest.lines().filter(|line| !is_about_time(line)) {
            assert!(printed.lines().any(|it| words(it) == words(line)), "no `{line}` in:\n{printed}");
        }
        runs += 1;
    }
    assert_eq!(runs, 2);
}

#[cfg(target_os = "linux")]
mod samples {
    use std::ops::Range;

    use super::*;
    use crate::ending::Job;

    /// A quarter, give or take five standard deviations of 200 samples.
    const QUARTER: Range<f64> = 0.10..0.40;

    /// Gives the program a larger size until the report has enough samples.
    fn sampled(sandbox: &Sandbox, tier: &str, wanted: u64, mut size: u64) -> String {
        loop {
            let report = run(sandbox, tier, &format!("main.dg {size}")).err;
            let count =
                report.split_once(" of work in ").map_or(0, |(_, rest)| words(rest)[0].parse().unwrap());
            if count >= wanted {
                return report;
            }
            size = (size * wanted * 5 / 4 / count.max(1)).min(size * 16);
        }
    }

    /// The last percentage in the row that has this word, or 0 if there is none.
    fn share(report: &str, heading: &str, word: &str) -> f64 {
        let rows = rows(report, heading);
        let row = rows.iter().find(|row| words(row).contains(&word));
        let percentage = row.and_then(|row| words(row).into_iter().rev().find_map(|it| it.strip_suffix('%')));
        percentage.map_or(0.0, |it| it.parse().unwrap())
    }

    #[test]
    fn inlined_functions_and_the_lines_of_one_loop_get_their_true_shares() {
        let sandbox = Sandbox::new();
        let program = "include os;
            fun step(int64 x : int64) = x * 48271 mod 2147483647;
            fun light(int64 x : int64) = step(x);
            fun heavy(int64 x : int64) = step(step(step(x)));
            fun divide(int n : real) { var x = 1.5; loop(i = 1 to n) {
                x = 7.0 / x;
                x = 7.0 / (5.0 / (3.0 / x));
            } return x; }
            const n = os.args()[1] as int;
            var int64 x = 1;
            loop(i = 1 to n) { x = light(x); x = heavy(x); }
            println(\"{x} {divide(n)}\");";
        sandbox.write("main.dg", program);
        for (tier, size) in [("off", 20_000), ("on", 2_000_000)] {
            let report = sampled(&sandbox, tier, 400, size);
            for (heading, names) in [("Self", ["light", "heavy"]), ("Share", ["main.dg:6", "main.dg:7"])] {
                let [one, three] = names.map(|name| share(&report, heading, name));
                assert!(QUARTER.contains(&(one / (one + three))), "{report}");
            }
        }
    }

    #[test]
    fn a_call_of_c_is_charged_to_the_line_that_makes_it() {
        let sandbox = Sandbox::new();
        let program = "include os;
            extern \"c\" fun usleep(uint32 microseconds : int);
            extern \"c\" fun memset(var uint8[] bytes, int value, uint64 count);
            var uint8[200_000] bytes;
            loop(i = 1 to os.args()[1] as int) memset(bytes, i, 200_000);
            loop(i = 1 to 3) usleep(20_000);";
        sandbox.write("main.dg", program);
        for tier in TIERS {
            let report = run(&sandbox, tier, "--allow-c main.dg 40000").err;
            assert!(share(&report, "Self", "memset") > 0.0, "{report}");
            assert!(rows(&report, "Share")[0].contains("main.dg:5"), "{report}");
            let has_waited = rows(&report, "Waited").iter().any(|row| row.contains("main.dg:6"));
            // Machine code calls `usleep` directly, and does not look at the clock.
            assert!(has_waited || tier != "off", "{report}");
        }
    }

    #[test]
    fn natives_callbacks_tasks_and_deep_calls_are_drawn() {
        let sandbox = Sandbox::new();
        let program = "include os; include sqlite; include tasks; include time; include hash;
            fun spin() { const end = time.clock() + os.args()[1] as real / 1000; var x = 1.5;
                loop if(time.clock() < end) loop(i = 1 to 1000) x = 7.0 / x; }
            fun inCallback(: int!) { spin(); return 0; }
            fun outer(: int!) = sqlite.transaction(try sqlite.open(\":memory:\"), inCallback);
            fun deep(int n : int) { if(n eq 0) { spin(); return 0; } return deep(n - 1) + 1; }
            println(try outer());
            tasks.forEach([1], fun(n) { spin(); });
            println(deep(50_000));
            const uint8[10_000] data; const end = time.clock() + os.args()[1] as real / 1000;
            loop if(time.clock() < end) { const _ = hash.sha256(data); }";
        // Nothing in a name may be taken for markup, or for inferno's separator.
        sandbox.write("<b>&;.dg", program);
        let names = [
            "outer (&lt;b&gt;&amp;",
            "sqlite.transaction",
            "inCallback",
            "(tasks from",
            "deep (",
            "hash.digest",
        ];
        for tier in TIERS {
            let is_drawn = |milliseconds| {
                run(&sandbox, tier, &format!("'<b>&;.dg' {milliseconds}"));
                names.iter().all(|name| sandbox.read("out.svg").contains(&format!("<title>{name}")))
            };
            assert!([50, 200, 1000, 5000].into_iter().any(is_drawn), "{}", sandbox.read("out.svg"));
            assert!(!sandbox.read("out.svg").contains("<b>"));
        }
    }

    #[test]
    fn a_deep_recursion_keeps_its_callers() {
        let sandbox = Sandbox::new();
        let program = "include os;
            fun work(: int) { var x = 1.5; loop(i = 1 to os.args()[1] as int) x = 7.0 / x; return x as int; }
            fun down(int n : int) = if(n eq 0) work() else across(n - 1) + 1;
            fun across(int n : int) { defer {} return down(n) + 1; }
            fun caller(: int) = down(20_000) + 1;
            println(caller());";
        sandbox.write("main.dg", program);
        for (tier, size) in [("off", 100_000), ("always", 10_000_000)] {
            let report = sampled(&sandbox, tier, 30, size);
            assert!(share(&report, "Self", "caller") >= share(&report, "Self", "work"), "{report}");
            assert!(share(&report, "Self", "work") > 10.0, "{report}");
        }
    }

    #[test]
    fn waiting_is_not_taken_for_work() {
        let sandbox = Sandbox::new();
        let program = "include os; include time;
            time.sleep(0.2);
            var x = 1.5; loop(i = 1 to os.args()[1] as int) x = 7.0 / x; println(x);";
        sandbox.write("main.dg", program);
        let report = sampled(&sandbox, "on", 30, 20_000_000);
        let waits = rows(&report, "Waited");
        let [amount, unit, line, ..] = words(&waits[0])[..] else { panic!("{report}") };
        assert!(line == "main.dg:2" && (unit == "s" || amount.parse::<u32>().unwrap() >= 190), "{report}");
        assert!(share(&report, "Share", "main.dg:2") < 20.0, "{report}");
        assert!(share(&report, "Share", "main.dg:3") > 60.0, "{report}");
    }

    #[test]
    fn a_server_is_profiled_until_ctrl_c() {
        let sandbox = Sandbox::new();
        let program = "include http; const xs = [1, 2]; var ys = xs; ys[1] = 0; println((xs, ys));
            try const server = http.listen(\"127.0.0.1:0\"); eprintln(\"ready\");
            try http.serve(server, fun(http.Request request : http.Response!) = http.reply(\"\"));";
        sandbox.write("main.dg", program);
        let ended = Job::start(&sandbox, "dargon run --profile out.svg main.dg").ready().kill("INT").end();
        assert!(ended.signal == Some(2) && ended.err.contains("8 bytes"), "{}", ended.err);
        assert!(sandbox.read("out.svg").contains("</svg>"));
    }
}
