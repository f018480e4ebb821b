//! What a test tells the program that runs it.

use std::cell::Cell;
use std::rc::Rc;

use dargon_vm::{Call, Natives, Trap};

use super::Module;

/// Whoever runs a test gives one of these to [`Natives::share`], and reads it afterwards.
#[derive(Default)]
pub struct TestNotes {
    pub skipped_because: Cell<Option<String>>,
    pub expected_fault: Cell<Option<String>>,
}

pub fn register(natives: &mut Natives) {
    let mut testing = Module(natives, "testing", &[]);
    testing.add("skip", |call| {
        notes(call, "skip")?.skipped_because.set(Some(call.arg::<&str>(0)?.into()));
        // Nothing can hold back an exit, and it runs the deferred code.
        Err(Trap::exit(0))
    });
    testing.add("expectFault", |call| {
        notes(call, "expectFault")?.expected_fault.set(Some(call.arg::<&str>(0)?.into()));
        call.give(())
    });
}

fn notes(call: &Call, function: &str) -> Result<Rc<TestNotes>, Trap> {
    call.shared().map_err(|_| {
        Trap::fault(format!(
            "`testing.{function}` works only in a test that `dargon test` runs, and not in its tasks"
        ))
    })
}
