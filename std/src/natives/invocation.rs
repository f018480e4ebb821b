//! The functions of `os` that need no operating system: how the program was started, and ending it.

use dargon_vm::{Capability, Natives, Trap};

use super::Module;

pub fn register(natives: &mut Natives, arguments: Vec<String>) {
    let mut os = Module(natives, "os", &[]);
    os.needing(&[Capability::Invocation]).add("args", move |call| call.give(arguments.clone()));
    os.needing(&[Capability::Invocation])
        .add("programName", |call| call.give(dargon_system::program_name::get()));
    os.add("exit", |call| Err(Trap::exit(u8::try_from(call.arg::<i32>(0)?).unwrap_or(u8::MAX).into())));
}
