//! `dargon test` with `--coverage` and `--lcov`.

use crate::sandbox::{DARGON, Ran, Sandbox};

/// A comment gives each line's count. The other lines have no code, or are those of tests.
const COUNTED: &str = r#"include arrays;
include lib;
include tasks;

const limit = 10;

fun sign(int n : int) {
	if(n < 0) { # 3
		return -1; # 0
	}
	return lib.one(); # 3
}

fun neverCalled<T>(T value : T[]) {
	const twin = value; # 0
	return [twin]; # 0
}

fun same<T>(T value : T) = value; # 2

fun total(int last : int64) {
	var int64 sum = 0; # 1
	var n = 0; # 1
	loop {
		n += 1; # 30000
		sum += n; # 30000
		if(n eq last) return sum; # 30000
	}
}

fun doubled(int[] xs : int[*]) {
	return tasks.map(xs, fun(x) { # 1
		if(x > limit) { # 4
			return 0; # 0
		}
		return x * 2; # 4
	});
}

fun stops(int[] xs) {
	if(len(xs) eq 1) { # 1
		println(xs[2]); # 1
		println("not reached"); # 0
	}
}

fun describe(int n : str) {
	defer println("done"); # 2
	return when(n) { # 2
		is 0 = # 2
			"none"; # 0
		else = "some"; # 2
	};
}

fun once(bool isLoud) {
	loop {
		if(isLoud) { # 1
			println("loud"); # 0
		}
		stop; # 1
	}
}

println(sign(1)); # 0

test "signs" {
	assert(arrays.map([1, 2], fun(n) {
		return sign(n);
	}) eq [1, 1]);
}
test "generics" { same(1); same("a"); describe(1); describe(2); }
test "a hot loop" { total(30_000); once(false); }
test "tasks" { doubled([1, 2, 3, 4]); }
test "a fault" { stops([1]); }
"#;

#[test]
fn each_line_of_the_project_s_own_code_has_its_true_count() {
    let sandbox = Sandbox::new();
    sandbox.library("lib", "1.0.0", "", "export fun one(: int) = 1;");
    sandbox.app("lib = { path = \"../lib\" }", COUNTED);
    sandbox.write("app/src/unused.dg", "fun idle() {\n\tprintln(1);\n}\n");
    sandbox.write("app/tests/more.dg", "fun helper(: int) = sign(5);\ntest \"helped\" { helper(); }");
    let counts =
        (1..).zip(COUNTED.lines()).filter_map(|(line, text)| Some((line, text.split_once(" # ")?.1)));
    let counts = Vec::from_iter(counts.map(|(line, count)| format!("DA:{line},{count}\n")));
    let run = counts.iter().filter(|it| !it.ends_with(",0\n")).count();
    let main =
        format!("TN:\nSF:app/src/main.dg\n{}LF:{}\nLH:{run}\nend_of_record\n", counts.concat(), counts.len());
    let expected = main + "TN:\nSF:app/src/unused.dg\nDA:2,0\nLF:1\nLH:0\nend_of_record\n";
    let summary = "
Coverage: 67.8% of the lines (19 of 28)
  app/src/main.dg     70.3%  not run: 9, 15-16, 34, 43, 51, 59, 65
  app/src/unused.dg    0.0%  not run: 2

5 passed, 1 failed
";
    for jit in ["off", "", "always"] {
        let mut command = sandbox.command(DARGON, "");
        command.args(["test", "app", "--lcov", "out.info", "--jobs", "3"]).env("DARGON_JIT", jit);
        let out = Ran::from(command.output().unwrap()).exits(1, &[]).out;
        assert_eq!(sandbox.read("out.info"), expected, "{jit}");
        assert!(out.ends_with(summary), "{out}");
    }
}

#[test]
fn examples_cover_lines_and_have_none_of_their_own() {
    let sandbox = Sandbox::new();
    let example = "```dargon\nconst show = fun(int n) = println(n);\nshow(one()); # out: 1\n```";
    sandbox.write("a.dg", format!("(#\n{example}\n#)\nfun one(: int) = 1;"));
    let out = sandbox.dargon("test a.dg --coverage").succeeds().out;
    assert!(out.contains("Coverage: 100.0% of the lines (1 of 1)\n  a.dg  100.0%\n"), "{out}");
    sandbox.write("a.dg", "fun main() {\n\tprintln(1);\n}\ntest \"all\" { main(); }");
    assert!(sandbox.dargon("test a.dg --coverage").succeeds().out.contains("(1 of 1)"));
    sandbox.write("a.dg", "test \"alone\" {}");
    assert!(sandbox.dargon("test a.dg --coverage").succeeds().out.contains("there is no code"));
}

#[test]
fn the_counts_of_a_project_s_programs_are_added_up() {
    let sandbox = Sandbox::new();
    sandbox.app("\n[programs]\ntool = \"src/tool.dg\"\nidle = \"src/idle.dg\"", "test \"main\" { one(); }");
    sandbox.write("app/src/shared.dg", "fun one(: int) = 1;");
    sandbox.write("app/src/tool.dg", "test \"tool\" { one(); one(); }");
    sandbox.write("app/src/idle.dg", "println(one());");
    assert!(
        sandbox.dargon_in("app", "test --lcov out.info").succeeds().out.ends_with("\n2 passed, 0 failed\n")
    );
    let records = "TN:\nSF:src/idle.dg\nDA:1,0\nLF:1\nLH:0\nend_of_record\nTN:\nSF:src/shared.dg\nDA:1,3\nLF:1\nLH:1\nend_of_record\n";
    assert_eq!(sandbox.read("app/out.info"), records);
}
