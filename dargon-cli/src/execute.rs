//! Running compiled modules in a VM that has the standard library and the process's streams.

use std::process::ExitCode;
use std::sync::Arc;

use dargon_project::{Error, Input};
use dargon_system::signals::Waker;
use dargon_vm::{Cause, Failure, Jit, LoadError, Location, Natives, Stop, Streams, TraceLine, Vm};
use dgm_format::Module;

use crate::restrictions::Restrictions;
use crate::stopping::{self, Watch};
use crate::{report, streams};

/// Each of `modules`, which `input` gave, comes after those that it depends on.
pub fn program(
    modules: &[Module],
    arguments: Vec<String>,
    input: &Input,
    restrictions: &Restrictions,
) -> Result<ExitCode, Error> {
    prepared_program(modules, arguments, input, restrictions, |_| {})
}

/// Like `program`. `prepare` gets the VM before anything runs.
pub fn prepared_program(
    modules: &[Module],
    arguments: Vec<String>,
    input: &Input,
    restrictions: &Restrictions,
    prepare: impl FnOnce(&mut Vm),
) -> Result<ExitCode, Error> {
    let natives = dargon_std::natives_with_input_for_tasks(arguments, streams::MainInput, || {
        Box::new(streams::TaskInput)
    });
    let mut vm = vm_with(natives, streams::of_process());
    let linked = dargon_std::load(modules, |module| vm.load(module)).map_err(refused)?;
    vm.seal();
    prepare(&mut vm);
    let _watch = Watch::over(&vm, restrictions.timeout);
    restrictions.impose(&mut vm);
    let terminal = dargon_system::terminal::attach();
    let outcome = linked.iter().try_for_each(|module| vm.run(module));
    let mut outcome = vm.end_tasks(outcome);
    drop(terminal);
    // The time may have run out in its last write, after which the VM has not looked at the clock.
    if let (Ok(()) | Err(Stop::Exit(_)), Some(timeout)) = (&outcome, restrictions.timeout)
        && streams::has_stalled()
        && stopping::cause().is_none()
    {
        report::say(&format!("error: {}", stopping::out_of_time(timeout)));
        return Ok(report::FAILED.into());
    }
    outcome = vm.close(outcome);
    let mut sources = Vec::new();
    if let Err(Stop::Failed(failure)) = &mut outcome {
        show_paths(failure, input);
        sources = input.shown_sources();
    }
    Ok(report::outcome(outcome, &sources))
}

/// A module knows its files from its project's folder. This names them as `Input::shown_sources` does.
pub fn show_paths(failure: &mut Failure, input: &Input) {
    change_paths(failure, &|package, path| input.shown_path(package, path));
}

/// `shown` is given each file's package and path.
pub fn change_paths(failure: &mut Failure, shown: &impl Fn(&str, &str) -> String) {
    let show = |at: &mut Location| at.path = shown(&at.package, &at.path).into();
    if let Cause::Error { thrown_at: Some(at), .. } = &mut failure.cause {
        show(at);
    }
    for line in &mut failure.trace {
        if let TraceLine::Call { at, .. } = line {
            show(at);
        }
    }
    failure.later.iter_mut().for_each(|later| change_paths(later, shown));
}

pub fn vm_with(natives: Natives, streams: Streams) -> Vm {
    let mut vm = Vm::new(natives, streams);
    tune(&mut vm);
    vm
}

/// As this process and its environment ask.
pub fn tune(vm: &mut Vm) {
    vm.set_waking(|| {
        let thread = Waker::for_this_thread();
        Arc::new(move || thread.wake())
    });
    vm.set_optimising(std::env::var_os("DARGON_OPTIMISE").is_none_or(|value| value != "off"));
    vm.set_jit(match std::env::var("DARGON_JIT").as_deref() {
        Ok("off") => Jit::Off,
        Ok("always") => Jit::Always,
        _ => Jit::WhenHot,
    });
}

pub fn refused(error: LoadError) -> Error {
    match error {
        LoadError::Link(error) => error.into(),
        LoadError::MissingNative(symbol) if symbol.module == "host" => {
            Error::new(format!("`{symbol}` is a function of the host"))
                .help("run this script in the program that `host.dg` describes, or try it with `dargon test`")
        }
        other => Error::new(other.to_string()),
    }
}
