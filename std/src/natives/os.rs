use std::env;
use std::io;
use std::path::PathBuf;
use std::process::{Command, ExitStatus, Stdio};

use dargon_system::children::{Child, fatal_signal};
use dargon_system::encoding::decode_lossy;
use dargon_system::signals::Foreground;
use dargon_vm::{Call, Capability, Natives, Trap, Type, Value, ValueRef};

use super::io::{Attempt, Reader};
use super::process::{self, Cut};
use super::{Failure, Module, field_type};

pub fn register(natives: &mut Natives, arguments: Vec<String>) {
    let mut os = Module(natives, "os", &[Capability::Processes]);
    os.needing(&[Capability::Invocation]).add("args", move |call| call.give(arguments.clone()));
    os.needing(&[Capability::Invocation])
        .add("programName", |call| call.give(dargon_system::program_name::get()));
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
    os.needing(&[])
        .add("exit", |call| Err(Trap::exit(u8::try_from(call.arg::<i32>(0)?).unwrap_or(u8::MAX).into())));
    os.needing(&[Capability::Locality]).add("platform", |call| call.give(env::consts::OS));
    os.needing(&[Capability::Environment])
        .add_fallible("currentDir", |_, ty| folder(ty, "the current folder", env::current_dir()));
    os.needing(&[Capability::Environment]).add_fallible("homeDir", |_, ty| {
        folder(ty, "the home folder", env::home_dir().ok_or(io::ErrorKind::NotFound.into()))
    });
    os.add_fallible("run", run);
    os.add_fallible("runAttached", |call, ty| {
        let mut command = command(call, call.arg(2)?, call.arg(3)?)?;
        let foreground = Foreground::give_to_child();
        call.check_interrupt()?;
        let status = attend(call, &mut command, |child| process::wait(child, &|| call.check_interrupt()))?;
        foreground.take_back(status);
        call.check_interrupt()?;
        Ok(ty.make(status_code(status))?)
    });
}

fn folder<'vm>(ty: Type<'vm>, name: &str, found: io::Result<PathBuf>) -> Result<Value<'vm>, Failure> {
    let attempt = Attempt("find", name);
    Ok(ty.make(attempt.text(attempt.check(found)?.into())?)?)
}

fn run<'vm>(call: &Call<'vm>, ty: Type<'vm>) -> Result<Value<'vm>, Failure> {
    let (program, input) = (call.arg::<&str>(0)?, call.arg(2)?);
    let encoding = call.arg(5)?;
    let read =
        |bytes| Reader::new(format!("the output of {program}"), encoding, Box::new(io::Cursor::new(bytes)));
    read(Vec::new())?;
    let mut command = command(call, call.arg(3)?, call.arg(4)?)?;
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let limit = call.budget().memory_limit();
    let output = attend(call, &mut command, |child| {
        process::converse(child, input, limit, &|| call.check_interrupt())
    })?;
    let mut reader = read(output.stdout)?;
    Ok(ty.record([
        field_type(ty, 0)?.make(status_code(output.status))?,
        field_type(ty, 1)?.make(reader.rest(call)?)?,
        field_type(ty, 2)?.text(&decode_lossy(&output.stderr, reader.named_encoding()))?,
    ])?)
}

/// From a call whose first two arguments are the program and its arguments.
fn command(call: &Call, folder: &str, variables: ValueRef) -> Result<Command, Failure> {
    let mut command = Command::new(call.arg::<&str>(0)?);
    command.args(call.arg::<Vec<&str>>(1)?);
    if !folder.is_empty() {
        // Otherwise a missing folder would be reported as a missing program.
        Attempt("run a program in", folder).check(std::fs::metadata(PathBuf::from(folder).join(".")))?;
        command.current_dir(folder);
    }
    for (name, value) in variables.entries() {
        command.env(name.get::<&str>()?, value.get::<&str>()?);
    }
    call.flush_output()?;
    Ok(command)
}

fn attend<T>(
    call: &Call,
    command: &mut Command,
    wait: impl FnOnce(Child) -> Result<T, Cut>,
) -> Result<T, Failure> {
    let attempt = Attempt("run", call.arg(0)?);
    match wait(attempt.check(Child::spawn(command))?) {
        Ok(outcome) => Ok(outcome),
        Err(Cut::Failed(error)) => Ok(attempt.check(Err(error))?),
        Err(Cut::Interrupted(trap)) => Err(trap.into()),
    }
}

fn status_code(status: ExitStatus) -> i32 {
    status.code().or(fatal_signal(status).map(|signal| 128 + signal)).unwrap_or(1)
}
