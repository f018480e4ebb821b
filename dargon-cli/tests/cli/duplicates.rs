//! The duplicate finder of `examples/`, against its twin in Python.

use crate::sandbox::Sandbox;

#[test]
fn the_duplicate_finder_agrees_with_its_twin_and_is_short() {
    let sandbox = Sandbox::new();
    sandbox.copy("bench/scripts", ".");
    sandbox.copy("examples", ".");
    for number in 0..60 {
        sandbox.write(&format!("tree/{}/día {number}.txt", number % 4), format!("{}", number % 25 * 7));
    }
    sandbox.write("tree/0/ignored.bak", "168");
    sandbox.write("settings.toml", "\u{FEFF}min-size = 3\r\nignore = ['.bak']\r\n");
    sandbox.write("clean.toml", "min-size = 3\nignore = ['.bak']\n");
    sandbox.shell("", "ln -s '1/día 1.txt' tree/link").succeeds();

    let expected =
        sandbox.shell("", "python3 -X utf8 duplicates.py --settings clean.toml tree").succeeds().out;
    assert!(expected.ends_with("\n30 bytes could be freed\n"), "{expected}");
    for jobs in ["", "-j 1", "--jobs=5"] {
        let ran =
            sandbox.dargon(&format!("run duplicates.dg --settings settings.toml {jobs} tree")).succeeds();
        assert_eq!((ran.out.as_str(), ran.err.as_str()), (expected.as_str(), ""));
    }

    sandbox.dargon("run duplicates.dg --jobs 0 tree").exits(2, &["--jobs"]);
    sandbox.write("settings.toml", "min-sise = 3");
    sandbox.dargon("run duplicates.dg --settings settings.toml tree").exits(1, &["min-sise"]);

    let [ours, theirs] = ["duplicates.dg", "duplicates.py"].map(|name| sandbox.read(name).lines().count());
    assert!(ours <= 2 * theirs, "{ours} lines against {theirs}");
}
