//! A script's own options, in each form that it can be run in.

use crate::sandbox::Sandbox;

const TOOL: &str = "include flags;
    record Options {
        (# Only say what would be done. $short: n #)
        bool dryRun;
    }
    println(flags.parse<Options>());";

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn the_help_names_the_program_and_survives_compiling() {
    let sandbox = Sandbox::new();
    sandbox.write("tool.dg", TOOL);
    sandbox.app("", TOOL);
    sandbox.dargon("compile tool.dg").succeeds();
    sandbox.dargon("compile tool.dg --exe").succeeds();
    for (line, name) in [
        ("dargon run tool.dg", "tool.dg"),
        // This time it comes from the cache.
        ("dargon ./tool.dg", "tool.dg"),
        ("dargon run --sandbox tool.dgm", "tool.dgm"),
        ("./tool", "tool"),
        ("cd app; dargon run --", "app"),
    ] {
        let help = sandbox.shell("", &format!("{line} --help")).succeeds().out;
        assert!(help.starts_with(&format!("Usage: {name} [OPTIONS]")), "{help}");
        assert!(help.contains("-n, --dry-run  Only say what would be done.\n"), "{help}");
        let refused = sandbox.shell("", &format!("{line} --wet-run")).exits(2, &["'--wet-run'"]);
        assert_eq!(refused.out, "");
    }
}
