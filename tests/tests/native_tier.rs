//! When machine code is made. What it does is tested by running every program in every mode.
#![cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]

use dargon_tests::{Ending, MODES, Outcome, run_in};

fn run_in_mode(name: &str, source: &str) -> Outcome {
    let mode = MODES.iter().find(|mode| mode.name == name).expect("there is such a mode");
    let outcome = run_in(&[*mode], "hot.dg", source, &[], "").remove(0);
    assert_eq!(outcome.ending, Ending::Finished, "{:?}", outcome.errors);
    outcome
}

const SHORT_SCRIPT: &str = "var sum = 0; loop(i = 1 to 1000) { sum += i; } println(sum);";

#[test]
fn a_short_script_is_compiled_only_on_demand() {
    assert_eq!(run_in_mode("default", SHORT_SCRIPT).statistics.compiled_regions, 0);
    assert_eq!(run_in_mode("unoptimised", SHORT_SCRIPT).statistics.compiled_regions, 0);
    assert_eq!(run_in_mode("native", SHORT_SCRIPT).statistics.compiled_regions, 1);
}

/// The other thread may be slow, so the program is run for ever longer.
#[cfg(target_os = "linux")]
#[test]
fn a_hot_loop_is_compiled_as_it_runs_to_pages_that_cannot_be_written() {
    let source = r#"
        include io;
        include text;
        var int64 sum;
        loop(i = 1 to PASSES) { sum += i; }
        println(text.contains(io.readFile("/proc/self/maps")!, " rwx"));
    "#;
    let outcome = (20..30)
        .map(|power| run_in_mode("default", &source.replace("PASSES", &format!("1 << {power}"))))
        .find(|outcome| outcome.statistics.compiled_regions > 0);
    assert_eq!(outcome.expect("the loop is compiled").stdout, "false\n");
}
