//! The program's own surroundings, and running other programs to their end.

mod launch;
mod pipes;
mod process;
mod running;

use std::env;
use std::io;
use std::path::PathBuf;

use dargon_system::signals::Foreground;
use dargon_system::spelling::with_slashes;
use dargon_vm::{Call, Capability, Natives, Trap, Type, Value};

use self::launch::Launch;
use self::pipes::Outlet;
use self::running::{Ending, Running};
use super::io::{Attempt, Reader};
use super::{Failure, Module, field_type};

pub fn register(natives: &mut Natives) {
    let mut os = Module(natives, "os", &[Capability::Processes]);
    os.needing(&[Capability::Environment]).add("env", |call| {
        let name = call.arg::<&str>(0)?;
        match env::var(name) {
            Err(env::VarError::NotUnicode(_)) => {
                Err(Trap::fault(format!("the environment variable {name} is not Unicode text")))
            }
            value => call.give(value.ok()),
        }
    });
    os.needing(&[Capability::Environment]).add("envNames", |call| {
        let mut names: Vec<_> = env::vars_os().filter_map(|(name, _)| name.into_string().ok()).collect();
        names.sort();
        call.give(names)
    });
    os.needing(&[Capability::Locality]).add("platform", |call| call.give(env::consts::OS));
    os.needing(&[Capability::Environment])
        .add_fallible("currentDir", |_, ty| folder(ty, "the current folder", env::current_dir()));
    os.needing(&[Capability::Environment]).add_fallible("homeDir", |_, ty| {
        folder(ty, "the home folder", env::home_dir().ok_or(io::ErrorKind::NotFound.into()))
    });
    os.add("pid", |call| call.give(std::process::id()));
    os.add("which", |call| {
        let found = which::which_all(call.arg::<&str>(0)?).into_iter().flatten();
        call.give(found.into_iter().find_map(|path| with_slashes(path).into_os_string().into_string().ok()))
    });
    os.add_fallible("run", run);
    os.add_fallible("check", |call, ty| check(call, ty, &Launch::of_program(call)?));
    os.add_fallible("pipeline", |call, ty| check(call, ty, &Launch::of_pipeline(call)?));
    os.add_fallible("runAttached", |call, ty| {
        let foreground = Foreground::give_to_child();
        let ending = Launch::attached(call)?.start(call)?.complete(call)?;
        foreground.take_back(ending.0[0]);
        call.check_interrupt()?;
        Ok(ty.make(ending.status())?)
    });
    process::register(&mut os);
}

fn folder<'vm>(ty: Type<'vm>, name: &str, found: io::Result<PathBuf>) -> Result<Value<'vm>, Failure> {
    let attempt = Attempt("find", name);
    Ok(ty.make(attempt.text(with_slashes(attempt.check(found)?).into())?)?)
}

fn run<'vm>(call: &Call<'vm>, ty: Type<'vm>) -> Result<Value<'vm>, Failure> {
    let launch = Launch::of_program(call)?;
    let (running, ending) = complete(call, &launch)?;
    Ok(ty.record([
        field_type(ty, 0)?.make(ending.status())?,
        field_type(ty, 1)?.make(output(call, &launch, &running)?)?,
        field_type(ty, 2)?.make(running.errors())?,
    ])?)
}

fn check<'vm>(call: &Call<'vm>, ty: Type<'vm>, launch: &Launch) -> Result<Value<'vm>, Failure> {
    let (running, ending) = complete(call, launch)?;
    running.require_success(&ending)?;
    Ok(ty.make(output(call, launch, &running)?)?)
}

fn complete(call: &Call, launch: &Launch) -> Result<(Running, Ending), Failure> {
    let running = launch.start(call)?;
    let ending = running.complete(call)?;
    Ok((running, ending))
}

fn output(call: &Call, launch: &Launch, running: &Running) -> Result<String, Failure> {
    let bytes = io::Cursor::new(running.pipes.take(Outlet::Output));
    Reader::new(format!("the output of {}", running.name), launch.encoding, Box::new(bytes))?.rest(call)
}
