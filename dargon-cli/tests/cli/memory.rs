//! What the process takes from the system, and gives back.
#![cfg(target_os = "linux")]

use crate::sandbox::Sandbox;

/// The kernel's own figures: megabytes by their name in `status`, and the count of page faults.
const FIGURES: &str = r#"include arrays; include io; include text;
    fun megabytes(str name : int) {
        const line = arrays.find(io.readLines("/proc/self/status")!, fun(it) = text.startsWith(it, name))!;
        return text.words(line)[2] as int / 1024;
    }
    fun faults(: int) = text.words(io.readFile("/proc/self/stat")!)[10] as int;
"#;

#[track_caller]
fn passes(limit: &str, program: &str) {
    let sandbox = Sandbox::new();
    sandbox.write("main.dg", format!("{FIGURES}{program}"));
    sandbox.shell("", &format!("{limit}exec dargon run main.dg")).succeeds();
}

#[test]
fn what_is_freed_serves_other_sizes_and_goes_back_to_the_system() {
    passes(
        "",
        r#"const start = megabytes("VmRSS");
        var str[*] survivors;
        fun phase(int width) {
            const pad = text.repeat("x", width);
            var str[*] items;
            loop(i = 1 to 100_000_000 / width) { arrayAdd(items, "{pad}{i}"); }
            assert(megabytes("VmRSS") > start + 90);
            arrayAdd(survivors, items[len(items)]);
        }
        loop(width : [400, 3000, 450, 50_000, 5_000_000, 360]) {
            phase(width);
            assert(megabytes("VmRSS") < start + 70);
        }
        assert(megabytes("VmHWM") < start + 180);"#,
    );
}

#[test]
fn a_copy_that_keeps_growing_does_not_get_new_memory_each_time() {
    passes(
        "",
        r#"var s = text.repeat("x", 300_000);
        const before = faults();
        loop(i = 1 to 3000) { s = "item {i}," + s; }
        assert(faults() - before < 10_000);"#,
    );
}

#[test]
fn most_of_a_limit_on_addresses_is_left_for_values() {
    for megabytes in [600, 800, 1100, 1300, 1500] {
        let bytes = (megabytes - 200) * 750_000;
        let program = format!("var n = {bytes}; var uint8[n] bytes; assert(len(bytes) eq n);");
        passes(&format!("ulimit -v {}; ", megabytes * 1024), &program);
    }
}
