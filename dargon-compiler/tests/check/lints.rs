//! The warnings about untidy code.

use crate::{compiler, package};
use dargon_compiler::Package;

/// Each line that draws a warning ends in `# ` and words from it.
#[track_caller]
fn assert_lints(files: &[(&str, &str)]) {
    let package = Package { lints: true, allow_vm: true, ..package("app", files) };
    let found = compiler().check(&package).into_iter().map(|found| {
        let source = &package.sources[found.span().file.0 as usize];
        (source.slice(source.line_span(source.line_of(found.span().start))), found.message)
    });
    let (lines, messages): (Vec<_>, Vec<_>) = found.unzip();
    let marked = files.iter().flat_map(|file| file.1.lines()).filter(|line| line.contains("# "));
    assert_eq!(lines, Vec::from_iter(marked), "{messages:?}");
    for (line, message) in lines.iter().zip(messages) {
        assert!(message.contains(line.split_once("# ").unwrap().1), "{line}: {message}");
    }
}

#[test]
fn variables() {
    assert_lints(&[(
        "main.dg",
        "record P { int x; }
        fun bump(var int n) { n += 1; println(n); }
        fun f(int ignored, var int[*] xs) {
            const idle = 1; # never used
            const _meant = 2;
            var written = 0; # assigned, but never read
            written += 1;
            var fixed = [1]; # never changed
            var {part = P {}, grown = [1], passed = 1, walked = [1], referred = 1, inlined = 1, captured = 1};
            part.x = 1;
            arrayAdd(grown, 2);
            bump(passed);
            loop(i, var x : walked) { x = 1; }
            ref var alias_ = referred;
            alias_ = 2;
            vm { push 2; store inlined }
            const set = fun { captured = 2; };
            set();
            var int? narrowed = 1;
            loop(i = 1 to 2) {
                const again = narrowed; # never used
                narrowed = none;
            }
            fun helper { helper(); } # never used
            println([fixed[1], part.x, grown[1], walked[1], referred, inlined, captured]);
        }
        var top = 1; # never changed
        export var shown = top;",
    )]);
}

#[test]
fn includes() {
    let shapes = "module shapes; record Circle {} enum Kind { round } const sides = 4;
        const spare = 1; # never used";
    assert_lints(&[
        (
            "main.dg",
            "include math; # never used\ninclude os; include plain; const math = 1; os.exit(math + shared);",
        ),
        ("plain.dg", "include math.root; const shared = root(4);"),
        ("a.dg", "include shapes alias s; fun a(s.Circle c) {}"),
        ("b.dg", "include shapes.Kind; include shapes.sides; fun b { loop(k : Kind) { println(sides); } }"),
        ("c.dg", "include shapes.Circle; # never used"),
        ("shapes.dg", shapes),
    ]);
}

#[test]
fn broken_code_may_hide_uses() {
    assert_lints(&[("main.dg", "include math; var n = 1;\nprintln(1 2, n, math.root(n)); # expected")]);
}

#[test]
fn a_doc_comment_names_only_what_is_there() {
    assert_lints(&[(
        "main.dg",
        "(#
        $param(width): Across.
        $param(hieght): Down. # `area` has no parameter called `hieght`
        $param(T): A kind of number.
        ```
        $param(example): Code is only shown.
        ```
        #)
        export fun area<T: number>(T {width, height} : T) {
            (#$param( gone ): Once. # called `gone`
            #)
            fun inner {}
            inner();
            return width * height;
        }
        (#$param(y): Down. # no field called `y`
        $param(x): Across.
        #)
        export record Point { int x; }",
    )]);
}
