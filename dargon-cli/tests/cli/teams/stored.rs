//! Locks and vendored folders that users hold.

use crate::sandbox::Sandbox;

const TEXT: &str = "flat, near, units with inner";

const RELEASE: &str = r#"export GIT_AUTHOR_DATE="1700000000 +0000" GIT_COMMITTER_DATE="1700000000 +0000"
    git config --global "url.file://$PWD/.insteadOf" file:///repositories/
    release() { (cd $1 && git init -q -b main && git add -A && git commit -qm release && git tag $2); }
    release units v1.2.0 && release flat v2.0.0"#;

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn a_lock_from_before_workspaces_is_obeyed_and_left_as_it_is() {
    let sandbox = Sandbox::new();
    sandbox.copy("dargon-cli/tests/lock-1", ".");
    sandbox.shell("", RELEASE).succeeds();
    sandbox.release("units", "1.3.0", "");
    let lock = sandbox.read("app/dargon.lock");
    for line in ["run --locked app", "run app"] {
        sandbox.dargon(line).prints(TEXT);
    }
    assert_eq!(sandbox.read("app/dargon.lock"), lock);
}

#[test]
fn the_first_vendored_folder_keeps_working() {
    let sandbox = Sandbox::new();
    sandbox.copy("dargon-cli/tests/lock-1", ".");
    sandbox.copy("dargon-cli/tests/lock-1/vendored", "app/vendor");
    sandbox.dargon("run --locked --offline app").prints(TEXT);
}
