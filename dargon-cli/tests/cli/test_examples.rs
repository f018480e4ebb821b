//! `dargon test` on the examples in doc comments.

use crate::sandbox::Sandbox;

const SHAPES: &str = r#"(#
```dargon
println(shapes.area(2, 3)); # out: 6
```
#)
module garden.shapes;

(#
	An indented comment, with several blocks.

	```dargon
	include text;
	record Bed { int width; }
	const Bed bed = {width = 2};
	println(text.upper("é{area(bed.width, 2)}")); # out: É4
	eprintln("not compared");
	println("a # out: in a string");
	# out: a # out: in a string
	```

	```dargon
	area(lawn.width, lawn.length)
	```

	```dargon
	fail("a block that states no result is not run");
	```

	```dargon fragment
	println(area(w, h)); # out: 12
	```

	```dargon
	assert(area(w, h) > 0);
	```

	~~~dargon
	loop(n = 1 to 2) println(twice(n));
	~~~
	~~~output
	2
	4
	~~~
#)
export fun area(int width, int length : int) = width * length;

(#
```dargon
twice(2_000_000_000); # fault: overflow
```
```dargon
try "x" as int!; # uncaught: cannot convert
```
#)
private fun twice(int n : int) = n * 2;

export record Plot {
	(#
	```dargon test
	const Plot plot = {rows = 1};
	```
	#)
	int rows;
}
"#;

#[test]
fn examples_that_state_a_result_run_and_fragments_do_not() {
    let sandbox = Sandbox::new();
    sandbox.library("garden", "1.0.0", "", "");
    let expected = "src/shapes.dg
  example of module garden.shapes ... ok
  example of area ... ok
  example 2 of area ... skipped: it is taken for a fragment, as it does not compile: unknown name `w`
  example 3 of area ... ok
  example of twice ... ok
  example 2 of twice ... ok
  example of Plot.rows ... ok

6 passed, 0 failed, 1 skipped
";
    for text in [SHAPES.to_owned(), format!("\u{FEFF}{}", SHAPES.replace('\n', "  \r\n"))] {
        sandbox.write("garden/src/shapes.dg", text);
        let ran = sandbox.dargon_in("garden", "test").succeeds();
        assert_eq!((&*ran.out, &*ran.err), (expected, ""));
    }
    sandbox.app("garden = { path = \"../garden\" }", "include garden.shapes; test \"own\" {}");
    sandbox.dargon_in("app", "test").prints("src/main.dg\n  own ... ok\n\n1 passed, 0 failed");
}

#[test]
fn a_failure_points_into_the_comment_and_stops_no_other_test() {
    let sandbox = Sandbox::new();
    let blocks = [
        "println(half(4)); # out: 2\nprintln(half(5)); # out: 3",
        "println(1); # out: 1\n# out: 2",
        "println(1); # out: 1\nprintln(2);",
        "println(halve(4)); # out: 2",
        "println(half(4) # out: 2",
        "assert(half(4) eq 3);",
        "half(4); # fault: overflow",
        "include text;\nprintln(text.upper(\"a\")); # out: A",
        "println(text.upper(\"a\")); # out: A",
    ];
    let comment = String::from_iter(blocks.map(|code| format!("```dargon\n{code}\n```\n")));
    sandbox.write("a.dg", format!("(#\n{comment}#)\nfun half(int n : int) = n / 2;\ntest \"plain\" {{}}\n"));
    let ran = sandbox.dargon("test a.dg").exits(1, &[]);
    insta::assert_snapshot!(format!("{}=== standard error ==={}", ran.out, ran.err));
    sandbox.dargon("check a.dg").succeeds();

    sandbox.edit("a.dg", "n / 2", "m / 2");
    assert!(!sandbox.dargon("test a.dg").is_refused(&["`m`"]).err.contains("halve"));
}
