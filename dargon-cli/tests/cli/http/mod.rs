//! `http`, against servers and clients on the loopback address. A `Sandbox` passes on no proxy's variable.

mod bounds;
mod client;
mod peer;
mod secure;
mod server;
mod service;
mod waits;

use crate::sandbox::{Ran, Sandbox};

/// `at` is the first argument, and `show` prints a body or an error's kind.
const PRELUDE: &str = r#"
include http; include io; include os; include text;
const at = os.args()[1];
fun show(http.Response! got) {
    if(got is error) println(got.kind); else println("{got.status} {http.text(got)!}");
}
fun explain<T>(T! got) { if(got is error) println("{got.kind}: {got.message}"); else println("fine"); }
"#;

fn with_program(code: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("main.dg", format!("{PRELUDE}{code}"));
    sandbox
}

fn run(code: &str, arguments: &str) -> Ran {
    with_program(code).dargon(&format!("run main.dg {arguments}"))
}

/// The bound is only so that a test fails rather than hangs.
#[cfg(target_os = "linux")]
#[track_caller]
fn until(mut has_happened: impl FnMut() -> bool) {
    use std::thread::sleep;
    use std::time::Duration;

    assert!((0..6000).inspect(|_| sleep(Duration::from_millis(10))).any(|_| has_happened()));
}
