//! The build script of `examples/`, against its twin in Python.

use crate::sandbox::Sandbox;

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn the_build_script_agrees_with_its_twin_and_is_short() {
    let sandbox = Sandbox::new();
    sandbox.copy("bench/scripts", ".");
    sandbox.copy("examples", ".");
    sandbox.write("notes/-a day.txt", "oak elm oak\n");
    sandbox.write("notes/old/b.txt", "ash, elm, oak, yew\n");

    for script in ["dargon release.dg", "python3 release.py"] {
        let line = format!(
            "{script} notes -o out.tar.gz -- cat INDEX && tar tzf out.tar.gz | grep -v /$ | LC_ALL=C sort"
        );
        let packed = "notes/-a day.txt\nnotes/INDEX\nnotes/old/b.txt";
        sandbox
            .shell("", &line)
            .prints(&format!("oak 3\nelm 2\nash 1\nPacked 2 notes into out.tar.gz\n{packed}"));
        sandbox.delete("out.tar.gz");
    }

    sandbox.dargon("release.dg notes -- false").exits(1, &["false failed with status 1"]);
    sandbox.dargon("release.dg notes --timeout 0.2 -- sleep 1000").exits(1, &["took more than 200ms"]);
    assert!(!sandbox.path("notes.tar.gz").exists());

    let [ours, theirs] = ["release.dg", "release.py"].map(|name| sandbox.read(name).lines().count());
    assert!(ours <= 2 * theirs, "{ours} lines against {theirs}");
}
