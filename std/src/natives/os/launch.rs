//! Starting a program or a pipeline, as the arguments of a call describe it.

use std::fs::File;
use std::io::{self, ErrorKind, IsTerminal, PipeWriter};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::Duration;

use dargon_system::children::Job;
use dargon_system::terminal::footer;
use dargon_vm::{Call, Thrown, Trap, ValueRef};

use super::pipes::{Outlet, Pipes};
use super::running::Running;
use crate::natives::io::{Attempt, Reader};
use crate::natives::{Failure, access};

#[derive(Default)]
pub struct Launch<'vm> {
    /// Each is a program and its arguments.
    stages: Vec<Vec<&'vm str>>,
    /// With `None` the input stays open.
    pub input: Option<&'vm str>,
    dir: &'vm str,
    env: Option<ValueRef<'vm>>,
    pub encoding: &'vm str,
    timeout: Option<Duration>,
    pub input_file: &'vm str,
    output_file: &'vm str,
    error_file: &'vm str,
    appends: bool,
    merges_errors: bool,
    clears_env: bool,
    /// The program shares this process's three streams.
    is_attached: bool,
}

/// Where a program's output goes.
enum Target {
    File(File),
    Pipe(PipeWriter),
    Shared,
}

impl<'vm> Launch<'vm> {
    /// From a call with the parameters of `os.run`.
    pub fn of_program(call: &Call<'vm>) -> Result<Self, Trap> {
        Self::with_options(call, vec![words(call)?], 2)
    }

    /// From a call with the parameters of `os.pipeline`.
    pub fn of_pipeline(call: &Call<'vm>) -> Result<Self, Trap> {
        let stages: Vec<Vec<&str>> = call.arg(0)?;
        if stages.is_empty() || stages.iter().any(Vec::is_empty) {
            return Err(Trap::fault("a pipeline needs at least one command, and each command a program"));
        }
        Self::with_options(call, stages, 1)
    }

    /// From a call of `os.runAttached`.
    pub fn attached(call: &Call<'vm>) -> Result<Self, Trap> {
        Ok(Self {
            stages: vec![words(call)?],
            dir: call.arg(2)?,
            env: Some(call.arg(3)?),
            timeout: seconds(call.arg(4)?)?,
            clears_env: call.arg(5)?,
            is_attached: true,
            ..Self::default()
        })
    }

    fn with_options(call: &Call<'vm>, stages: Vec<Vec<&'vm str>>, first: usize) -> Result<Self, Trap> {
        let launch = Self {
            stages,
            input: call.arg(first)?,
            dir: call.arg(first + 1)?,
            env: Some(call.arg(first + 2)?),
            encoding: call.arg(first + 3)?,
            timeout: seconds(call.arg(first + 4)?)?,
            input_file: call.arg(first + 5)?,
            output_file: call.arg(first + 6)?,
            error_file: call.arg(first + 7)?,
            appends: call.arg(first + 8)?,
            merges_errors: call.arg(first + 9)?,
            clears_env: call.arg(first + 10)?,
            is_attached: false,
        };
        match launch {
            Self { input: Some(input), input_file, .. } if !input.is_empty() && !input_file.is_empty() => {
                Err(Trap::fault("a program cannot have both `input` and `inputFile`"))
            }
            Self { merges_errors: true, error_file, .. } if !error_file.is_empty() => {
                Err(Trap::fault("a program cannot have both `mergeErrors` and `errorFile`"))
            }
            _ => Ok(launch),
        }
    }

    pub fn start(&self, call: &Call) -> Result<Running, Failure> {
        let programs = Vec::from_iter(self.stages.iter().map(|words| words[0].to_owned()));
        let name = programs.join(" | ");
        let attempt = Attempt("run", &name);
        let encoding = Reader::new(format!("the output of {name}"), self.encoding, Box::new(io::empty()))?
            .named_encoding();
        let commands: Vec<_> =
            self.stages.iter().map(|words| self.command(call, words)).collect::<Result<_, _>>()?;
        call.budget().check_room(self.input.map_or(0, str::len))?;
        call.flush_output()?;
        call.check_interrupt()?;

        let (mut job, pipes) = (Job::default(), Pipes::new(call.budget().memory_limit()));
        let mut source = match self.input_file {
            "" => attempt.check(self.piped_input(&mut job, &pipes))?,
            path => access::open_file(call, path)?.into(),
        };
        let output = self.target(call, self.output_file, Outlet::Output, &mut job, &pipes)?;
        let errors = match self.merges_errors || is_same_file(self.output_file, self.error_file) {
            true => None,
            false => Some(self.target(call, self.error_file, Outlet::Errors, &mut job, &pipes)?),
        };
        let errors = errors.as_ref().unwrap_or(&output);
        let pause = (output.may_show() || errors.may_show()).then(footer::pause);
        for (index, (mut command, program)) in commands.into_iter().zip(&programs).enumerate() {
            let (next, sink) = match index + 1 == programs.len() {
                true => (Stdio::null(), attempt.check(output.stdio())?),
                false => attempt.check(job.pipe()).map(|(reader, writer)| (reader.into(), writer.into()))?,
            };
            command
                .stdin(std::mem::replace(&mut source, next))
                .stdout(sink)
                .stderr(attempt.check(errors.stdio())?);
            job.start(command, !self.clears_env).map_err(|error| not_started(program, self.dir, &error))?;
        }
        Ok(Running::new(job, pipes, programs, encoding, self.timeout, pause))
    }

    fn command(&self, call: &Call, words: &[&str]) -> Result<Command, Failure> {
        let size = words.iter().map(|word| word.len() + 64).sum();
        call.budget().check_room(size)?;
        let mut command = Command::new(words[0]);
        command.args(&words[1..]);
        if !self.dir.is_empty() {
            // Otherwise a missing folder would be reported as a missing program.
            Attempt("run a program in", self.dir).check(std::fs::metadata(Path::new(self.dir).join(".")))?;
            command.current_dir(self.dir);
        }
        if self.clears_env {
            command.env_clear();
        }
        for (name, value) in self.env.into_iter().flat_map(ValueRef::entries) {
            let name = name.get::<&str>()?;
            if name.is_empty() || name.contains('=') {
                return Err(Attempt("run", words[0])
                    .refuse("io.invalid", &format!("{name:?} cannot name a variable"))
                    .into());
            }
            command.env(name, value.get::<&str>()?);
        }
        Ok(command)
    }

    fn piped_input(&self, job: &mut Job, pipes: &Arc<Pipes>) -> io::Result<Stdio> {
        if self.is_attached {
            return Ok(Stdio::inherit());
        }
        let (reader, writer) = job.pipe()?;
        if self.input != Some("") {
            pipes.feed(writer, self.input.unwrap_or_default().as_bytes())?;
        }
        if self.input.is_some() {
            pipes.close_input();
        }
        Ok(reader.into())
    }

    fn target(
        &self,
        call: &Call,
        path: &str,
        outlet: Outlet,
        job: &mut Job,
        pipes: &Arc<Pipes>,
    ) -> Result<Target, Failure> {
        if self.is_attached {
            return Ok(Target::Shared);
        }
        if path.is_empty() {
            let piped = job.pipe().and_then(|(reader, writer)| pipes.drain(outlet, reader).map(|()| writer));
            return Ok(Target::Pipe(Attempt("run", self.stages[0][0]).check(piped)?));
        }
        if is_same_file(self.input_file, path) {
            return Err(Thrown::new(
                "io.invalid",
                format!("cannot write {path}: it is also the program's input"),
            )
            .into());
        }
        Ok(Target::File(access::create_file(call, path, self.appends)?))
    }
}

impl Target {
    fn stdio(&self) -> io::Result<Stdio> {
        match self {
            Self::File(file) => file.try_clone().map(Stdio::from),
            Self::Pipe(pipe) => pipe.try_clone().map(Stdio::from),
            Self::Shared => Ok(Stdio::inherit()),
        }
    }

    fn may_show(&self) -> bool {
        matches!(self, Self::Shared) || matches!(self, Self::File(file) if file.is_terminal())
    }
}

fn not_started(program: &str, dir: &str, error: &io::Error) -> Thrown {
    let attempt = Attempt("run", program);
    match error.kind() {
        ErrorKind::NotFound if Path::new(dir).join(program).is_file() && program.contains('/') => attempt
            .refuse(
                "io.notFound",
                "the interpreter that it names is missing, as when its `#!` line ends in CRLF",
            ),
        ErrorKind::NotFound if program.contains(' ') && !program.contains(['/', '\\']) => attempt.refuse(
            "io.notFound",
            "no program has that name; there is no shell, so give the arguments as an array",
        ),
        ErrorKind::ExecutableFileBusy => attempt.refuse("io.other", "it is open for writing; close it first"),
        _ => attempt.failed(error),
    }
}

/// From a call whose first two arguments are the program and its arguments.
fn words<'vm>(call: &Call<'vm>) -> Result<Vec<&'vm str>, Trap> {
    Ok([vec![call.arg(0)?], call.arg(1)?].concat())
}

/// Only an ordinary file is compared, since opening a named pipe would wait.
fn is_same_file(one: &str, other: &str) -> bool {
    [one, other].iter().all(|path| Path::new(path).is_file())
        && same_file::is_same_file(one, other).unwrap_or(false)
}

/// A time that is too long to count is no limit.
pub fn seconds(seconds: Option<f64>) -> Result<Option<Duration>, Trap> {
    match seconds {
        Some(seconds) if seconds.is_nan() => Err(Trap::fault("a time to wait cannot be `nan`")),
        _ => Ok(seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds.max(0.0)).ok())),
    }
}
