//! The Debug Adapter Protocol, on the process's standard input and output.
//!
//! One thread reads requests, and another answers them and passes on the engine's events, so the two keep their order.

mod inspection;
mod output;
mod wire;

use std::fs::File;
use std::io::{self, BufReader};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, Sender};

use dargon_system::streams::{Reader, Writer, redirect};
use dargon_system::terminal::Stream;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use self::inspection::Handles;
use self::output::Capture;
use self::wire::{Client, Request};
use crate::control::{Event, Pace, Reason, ThreadId};
use crate::{Debugger, Outcome, Program};

/// The arguments of `launch`.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Launch {
    /// A file or a project; by default the project around the current folder.
    pub program: Option<PathBuf>,
    pub args: Vec<String>,
    pub no_debug: bool,
    cwd: Option<PathBuf>,
    /// A file for the program's standard input, which is otherwise empty.
    input: Option<PathBuf>,
    stop_on_entry: bool,
}

enum Message {
    Request(Request),
    Event(Event),
    /// The client has gone away.
    End,
}

pub struct Adapter {
    client: Client,
    captures: [Capture; 2],
    sender: Sender<Message>,
    messages: Receiver<Message>,
    debugger: Option<Debugger>,
    handles: Handles,
    /// The client's numbers for the first line and the first column.
    origin: (u32, u32),
    /// Why the program has stopped, if that is a failure.
    failure: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct OfThread {
    thread_id: ThreadId,
}

impl Adapter {
    /// Takes the process's standard streams for the protocol, and gives it others.
    pub fn open() -> io::Result<Self> {
        let mut requests = BufReader::new(Reader(redirect(Stream::Input, io::pipe()?.0)?));
        let (output, responses) = output::divert(Stream::Output)?;
        let (client, errors) = (Client::new(Writer::new(responses)), output::divert(Stream::Errors)?.0);
        let captures = [output.send_to(client.clone(), "stdout")?, errors.send_to(client.clone(), "stderr")?];
        let (sender, messages) = mpsc::channel();
        let (reporter, queue) = (client.clone(), sender.clone());
        let complain = move |error: &dyn std::fmt::Display| {
            reporter.output("important", &format!("cannot read a request: {error}\n"))
        };
        std::thread::Builder::new().spawn(move || {
            while let Some(request) =
                wire::read(&mut requests).inspect_err(|error| complain(error)).ok().flatten()
            {
                request.map_or_else(
                    |error| complain(&error),
                    |request| _ = queue.send(Message::Request(request)),
                );
            }
            queue.send(Message::End)
        })?;
        Ok(Self {
            client,
            captures,
            sender,
            messages,
            debugger: None,
            handles: Handles::default(),
            origin: (1, 1),
            failure: None,
        })
    }

    /// Serves the client until it has launched a program and set its breakpoints. `None` if it leaves before that.
    /// `load` compiles the program.
    pub fn await_launch<T>(
        &mut self,
        load: impl Fn(&Launch) -> Outcome<(Program, T)>,
    ) -> Option<(Debugger, Launch, T)> {
        let (mut launched, mut is_configured) = (None, false);
        while !is_configured || launched.is_none() {
            let Ok(Message::Request(request)) = self.messages.recv() else { return None };
            match request.command.as_str() {
                "launch" if launched.is_none() => {
                    let outcome = self.launch(&request, &load).map(|it| launched = Some(it));
                    self.client.respond(&request, outcome.map(|()| Value::Null));
                    // Only now can breakpoints be checked against the program.
                    launched.iter().for_each(|_| self.client.event("initialized", json!({})));
                }
                "disconnect" | "terminate" => {
                    self.client.event("terminated", json!({}));
                    self.client.respond(&request, Ok(Value::Null));
                    return None;
                }
                command => {
                    is_configured |= command == "configurationDone";
                    self.respond(&request);
                }
            }
        }
        launched
    }

    fn launch<T>(
        &mut self,
        request: &Request,
        load: impl Fn(&Launch) -> Outcome<(Program, T)>,
    ) -> Outcome<(Debugger, Launch, T)> {
        let launch: Launch = arguments(request)?;
        if let Some(folder) = &launch.cwd {
            std::env::set_current_dir(folder)
                .map_err(|error| format!("cannot go to `{}`: {error}", folder.display()))?;
        }
        if let Some(path) = &launch.input {
            let opened = File::open(path).and_then(|file| redirect(Stream::Input, file));
            opened.map_err(|error| format!("cannot read `{}`: {error}", path.display()))?;
        }
        let loaded = load(&launch);
        self.drain();
        let ((program, loaded), events) = (loaded?, self.sender.clone());
        let debugger = Debugger::new(program, move |event| _ = events.send(Message::Event(event)));
        if launch.stop_on_entry {
            debugger.stop_at_entry();
        }
        Ok((self.debugger.insert(debugger).clone(), launch, loaded))
    }

    /// Serves the client while the program runs. It returns when the client has left and the program has ended.
    pub fn serve(mut self) {
        while let Ok(message) = self.messages.recv() {
            match message {
                Message::Event(event) => self.pass_on(event),
                Message::Request(request)
                    if matches!(request.command.as_str(), "disconnect" | "terminate") =>
                {
                    self.debugger.iter().for_each(Debugger::quit);
                    self.drain();
                    self.client.respond(&request, Ok(Value::Null));
                    if request.command == "disconnect" {
                        return;
                    }
                }
                Message::Request(request) => self.respond(&request),
                Message::End => return self.debugger.iter().for_each(Debugger::quit),
            }
        }
    }

    fn respond(&mut self, request: &Request) {
        let outcome = self.answer(request);
        self.client.respond(request, outcome);
    }

    fn answer(&mut self, request: &Request) -> Outcome<Value> {
        match request.command.as_str() {
            "initialize" => {
                let first = |name| u32::from(request.arguments[name] != false);
                self.origin = (first("linesStartAt1"), first("columnsStartAt1"));
                Ok(json!({
                    "supportsConfigurationDoneRequest": true,
                    "supportsConditionalBreakpoints": true,
                    "supportsEvaluateForHovers": true,
                    "supportsDelayedStackTraceLoading": true,
                    "supportsExceptionInfoRequest": true,
                    "supportsTerminateRequest": true,
                }))
            }
            // A failure always stops the program.
            "configurationDone" | "setExceptionBreakpoints" => Ok(Value::Null),
            "continue" => self.resume(None).map(|_| json!({"allThreadsContinued": true})),
            "next" => self.resume(Some((arguments::<OfThread>(request)?.thread_id, Pace::Over))),
            "stepIn" => self.resume(Some((arguments::<OfThread>(request)?.thread_id, Pace::In))),
            "stepOut" => self.resume(Some((arguments::<OfThread>(request)?.thread_id, Pace::Out))),
            "pause" => self.debugger().map(Debugger::pause).map(|()| Value::Null),
            "exceptionInfo" => {
                let message = self.failure.as_ref().ok_or("the program has not failed")?;
                Ok(json!({"exceptionId": "failure", "description": message, "breakMode": "unhandled"}))
            }
            "setBreakpoints" => self.set_breakpoints(arguments(request)?),
            "threads" => Ok(self.threads()),
            "stackTrace" => self.stack_trace(arguments(request)?),
            "scopes" => self.scopes(arguments(request)?),
            "variables" => self.variables(arguments(request)?),
            "evaluate" => self.evaluate(arguments(request)?),
            "source" => inspection::source(arguments(request)?),
            "launch" => Err("a program has been launched already".into()),
            other => Err(format!("`{other}` is not supported")),
        }
    }

    fn debugger(&self) -> Outcome<&Debugger> {
        self.debugger.as_ref().ok_or_else(|| "no program has been launched".into())
    }

    fn resume(&mut self, step: Option<(ThreadId, Pace)>) -> Outcome<Value> {
        self.debugger()?.resume(step)?;
        self.handles.clear();
        self.failure = None;
        Ok(Value::Null)
    }

    fn drain(&mut self) {
        self.captures.iter_mut().for_each(Capture::drain);
    }

    fn pass_on(&mut self, event: Event) {
        match event {
            Event::ThreadStarted(id) => {
                self.client.event("thread", json!({"reason": "started", "threadId": id}))
            }
            Event::ThreadEnded(id) => {
                self.client.event("thread", json!({"reason": "exited", "threadId": id}))
            }
            Event::Stopped(thread, reason) => {
                self.drain();
                let mut body = self.stop_body(reason);
                (body["threadId"], body["allThreadsStopped"]) = (thread.into(), true.into());
                self.handles.stopped = thread;
                self.client.event("stopped", body);
            }
            Event::Exited(status) => {
                self.drain();
                self.client.event("exited", json!({"exitCode": status}));
                self.client.event("terminated", json!({}));
            }
        }
    }

    fn stop_body(&mut self, reason: Reason) -> Value {
        match reason {
            Reason::Entry => json!({"reason": "entry"}),
            Reason::Breakpoint(id) => json!({"reason": "breakpoint", "hitBreakpointIds": [id]}),
            Reason::BadCondition(id, message) => {
                let text = format!("The condition of a breakpoint has failed: {message}");
                self.client.output("important", &format!("{text}\n"));
                json!({"reason": "breakpoint", "hitBreakpointIds": [id], "text": text})
            }
            Reason::Step | Reason::Returned(_) => json!({"reason": "step"}),
            Reason::Pause => json!({"reason": "pause"}),
            Reason::Failure(message) => {
                json!({"reason": "exception", "description": "Paused on a failure", "text": self.failure.insert(message)})
            }
        }
    }
}

fn arguments<T: DeserializeOwned>(request: &Request) -> Outcome<T> {
    let given = if request.arguments.is_null() { &json!({}) } else { &request.arguments };
    T::deserialize(given)
        .map_err(|error| format!("the arguments of `{}` are wrong: {error}", request.command))
}
