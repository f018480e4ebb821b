//! `dargon test` with `--list` and `--junit`.

use crate::sandbox::Sandbox;

#[test]
fn a_list_names_the_chosen_tests_and_runs_none() {
    let sandbox = Sandbox::new();
    sandbox.app("", "(#\n```dargon\nprintln(one()); # out: 1\n```\n#)\nfun one(: int) = 1;");
    sandbox.write("app/tests/a.dg", "test \"fails\" { fail(\"ran\"); }\ntest \"two\\nlines\" { loop {} }");
    let all = "src/main.dg:2: example of one\ntests/a.dg:1: fails\ntests/a.dg:2: two lines";
    sandbox.dargon_in("app", "test --list").prints(all);
    sandbox.dargon("test app --list --filter fail").prints("app/tests/a.dg:1: fails");
}

#[test]
fn a_junit_file_has_each_verdict_and_is_xml_whatever_the_tests_say() {
    let sandbox = Sandbox::new();
    sandbox.app(
        "",
        r#"include io; include testing;
test "passes" { println("unseen"); }
test "<skips> & \"quotes\"" { testing.skip("]]> 'later'"); }
test "odd \0\u{FFFF}" { println("\e[31mred\e[0m \0\u{FFFE}</x>"); io.printBytes([255]); fail("<\u{1}\u{FFFF}>"); }
"#,
    );
    sandbox.dargon("test app --junit reports/out.xml").exits(1, &[]);
    let xml = sandbox.read("reports/out.xml");
    let is_allowed = |it: char| it == '\n' || !(it.is_control() || matches!(it, '\u{FFFE}' | '\u{FFFF}'));
    assert!(xml.chars().all(is_allowed), "{xml}");
    let without_times = xml.split(" time=\"").enumerate().map(|(index, part)| match index {
        0 => part,
        _ => part.split_once('"').unwrap().1,
    });
    insta::assert_snapshot!(String::from_iter(without_times));

    sandbox.dargon("test app --filter passes --junit app/app.dgprj/out.xml").exits(1, &["cannot write"]);
}

#[test]
fn a_report_replaces_an_earlier_one_but_no_source() {
    let (sandbox, source) = (Sandbox::new(), "fun one(: int) = 1;\ntest \"one\" { assert(one() eq 1); }");
    sandbox.app("", source);
    for (option, report) in [("--junit", "results"), ("--lcov", "counts")] {
        sandbox.dargon_in("app", &format!("test {option} src/main.dg")).is_refused(&["not such a report"]);
        sandbox.dargon_in("app", &format!("test {option} app.dgprj")).is_refused(&["not such a report"]);
        for _ in 0..2 {
            sandbox.dargon_in("app", &format!("test {option} {report}")).succeeds();
        }
    }
    assert_eq!(sandbox.read("app/src/main.dg"), source);
}

#[test]
fn the_members_of_a_workspace_share_each_report() {
    let sandbox = Sandbox::new();
    sandbox.write("all.dgprj", "[workspace]\nmembers = [\"one\", \"two\"]\n");
    for name in ["one", "two"] {
        let test = format!("test \"reads\" {{ assert(io.isFile(\"{name}.dgprj\") and yes()); }}");
        sandbox.library(name, "1.0.0", "", &format!("include io;\nfun yes(: bool) = true;\n{test}"));
    }
    assert!(
        sandbox
            .dargon("test --junit out.xml --lcov out.info")
            .succeeds()
            .out
            .ends_with("\n2 passed, 0 failed\n")
    );
    assert_eq!(sandbox.read("out.xml").matches("<testcase ").count(), 2);
    let record = |name| format!("TN:\nSF:{name}/src/{name}.dg\nDA:3,1\nLF:1\nLH:1\nend_of_record\n");
    assert_eq!(sandbox.read("out.info"), record("one") + &record("two"));
    sandbox.dargon("test -p two --list").prints("two/src/two.dg:4: reads");
}
