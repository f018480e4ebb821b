//! `os.Process`: a program that runs beside this one, with its streams as files.

use std::io::{self, ErrorKind, Read, Write};
use std::rc::Rc;

use dargon_system::children::NAP;
use dargon_system::signals;
use dargon_vm::{Call, Trap, Type, Value, ValueRef, View};

use super::launch::{Launch, seconds};
use super::pipes::Outlet;
use super::running::{Ending, Running};
use crate::natives::io::{Attempt, Sink, Stream, carrying};
use crate::natives::{Failure, Module, field_type, misdeclared};

pub fn register(os: &mut Module) {
    os.add_fallible("spawn", |call, ty| spawn(call, ty, &Launch::of_program(call)?));
    os.add_fallible("spawnPipeline", |call, ty| spawn(call, ty, &Launch::of_pipeline(call)?));
    os.add_fallible("wait", |call, ty| Ok(ty.make(wait(call)?.status())?));
    os.add_fallible("finish", |call, ty| Ok(ty.make(running(call)?.require_success(&wait(call)?)?)?));
    os.add_fallible("poll", |call, ty| {
        let ending = running(call)?.wait(call, seconds(call.arg(1)?)?, false)?;
        Ok(ty.make(ending.map(|ending| ending.status()))?)
    });
    os.add("kill", |call| {
        running(call)?.job().end();
        call.give(())
    });
    os.add_fallible("signal", |call, ty| {
        let name = match call.arg::<ValueRef>(1)?.view() {
            View::Member("hangUp") => "SIGHUP",
            View::Member("interrupt") => "SIGINT",
            View::Member("quit") => "SIGQUIT",
            View::Member("kill") => "SIGKILL",
            View::Member("terminate") => "SIGTERM",
            View::Member("user1") => "SIGUSR1",
            View::Member("user2") => "SIGUSR2",
            _ => return Err(misdeclared().into()),
        };
        let running = running(call)?;
        let sent = running.job().signal(name);
        Ok(ty.make(Attempt("signal", &running.name).check(sent)?)?)
    });
}

fn spawn<'vm>(call: &Call<'vm>, ty: Type<'vm>, launch: &Launch) -> Result<Value<'vm>, Failure> {
    let mut running = launch.start(call)?;
    let name = running.name.clone();
    Attempt("run", &name).check(running.supervise())?;
    // Progress bars cannot stay away for as long as a server runs.
    running.pause = None;
    let id = running.job().id();
    let (running, file) = (Rc::new(running), field_type(ty, 1)?);
    let input = Stream::named(format!("the input of {name}")).writing(Input(running.clone())).unbuffered();
    if launch.input.is_some() || !launch.input_file.is_empty() {
        input.close(call)?;
    }
    let reading = |noun, outlet| {
        Stream::named(format!("the {noun} of {name}"))
            .reading(Output(running.clone(), outlet), launch.encoding)
    };
    Ok(ty.record([
        field_type(ty, 0)?.make(id)?,
        input.into_value(call, file)?,
        reading("output", Outlet::Output)?.into_value(call, file)?,
        reading("errors", Outlet::Errors)?.into_value(call, file)?,
        field_type(ty, 4)?.heavy_handle(running.clone(), 4 * running.pipes.room)?,
    ])?)
}

/// Of the `Process` that is the first argument.
fn running(call: &Call) -> Result<Rc<Running>, Trap> {
    let running = call.arg::<ValueRef>(0)?.fields().find_map(|(_, field)| field.resource());
    running.ok_or_else(|| Trap::fault("this `os.Process` has not been started"))
}

/// From a call whose arguments are a `Process` and a time limit.
fn wait(call: &Call) -> Result<Ending, Failure> {
    let (running, input) =
        (running(call)?, call.arg::<ValueRef>(0)?.fields().nth(1).ok_or_else(misdeclared)?.1);
    Stream::of(input).close(call)?;
    running.pipes.close_input();
    running.wait_or_end(call, seconds(call.arg(1)?)?, false)
}

/// Like `Output`, it keeps the program running while it is open.
struct Input(Rc<Running>);

impl Write for Input {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.check_time().map_err(carrying)?;
        self.0.pipes.write(bytes, NAP).inspect_err(|_| signals::deliver())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Sink for Input {}

impl Drop for Input {
    fn drop(&mut self) {
        self.0.pipes.close_input();
    }
}

struct Output(Rc<Running>, Outlet);

impl Read for Output {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let read = self.0.pipes.read(self.1, into, NAP);
        if !matches!(read, Ok(1..)) {
            // What Ctrl-C or the time limit has cut short must not pass for the whole.
            signals::deliver();
            self.0.check_time().map_err(carrying)?;
        }
        read.map_err(|error| {
            if error.kind() == ErrorKind::WouldBlock { ErrorKind::Interrupted.into() } else { error }
        })
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        self.0.pipes.close(self.1);
    }
}
