//! Running a compiled expression beside the stopped program, with copies of the variables that it names.

use dargon_compiler::debug::{Input, Watch};
use dargon_vm::{LoadError, Moment, Stop, Trap, Value, View};
use dgm_format::{FunctionId, LinkProblem, Module, Symbol};
use foldhash::HashMap;

use crate::Outcome;
use crate::control::Evaluation;
use crate::inspector::{Inspector, Mapped};
use crate::values::{IN_FULL, Variable};

/// The expressions that one VM has.
#[derive(Default)]
pub struct Loaded {
    functions: HashMap<Symbol, FunctionId>,
    library: dargon_std::Loader,
}

pub enum Problem {
    /// By something other than the debugger, such as a task's being cancelled.
    ProgramInterrupted,
    Other(String),
}

impl From<String> for Problem {
    fn from(message: String) -> Self {
        Self::Other(message)
    }
}

impl<'a, 'vm> Inspector<'a, 'vm> {
    /// Its name is the expression.
    pub fn evaluate(&mut self, frame: usize, text: &str) -> Outcome<Variable> {
        let within = self.mapped(self.frame(frame)?).ok_or("this call is in code without sources")?;
        let scope =
            within.scope().or(within.map.scopes.last()).ok_or("no expression can be evaluated here")?;
        let text = text.trim().trim_end_matches(';');
        if text.is_empty() {
            return Err("there is no expression".into());
        }
        let watch = self.control.program.watch(within.package, scope.point, text, false)?;
        let result = self.run(&watch, within);
        self.paused.flush();
        match result {
            Ok(value) => Ok(self.variable(text.into(), value, IN_FULL)),
            Err(Problem::ProgramInterrupted) => Err("interrupted".into()),
            Err(Problem::Other(message)) => Err(message),
        }
    }

    /// Tests a condition in the innermost frame.
    pub fn holds(&mut self, condition: &Watch) -> Result<bool, Problem> {
        let Some(within) = self.mapped(self.frame(0)?) else { return Ok(true) };
        Ok(matches!(self.run(condition, within)?.as_ref().view(), View::Bool(true)))
    }

    fn run(&mut self, watch: &Watch, within: Mapped<'a, 'vm>) -> Result<Value<'vm>, Problem> {
        // The library is in the middle of a call, and may not be ready for another.
        if watch.has_calls && matches!(self.moment, Moment::Wait) {
            return Err("no function can be called while the program waits; step to its next line first"
                .to_owned()
                .into());
        }
        let function = self.load(watch).map_err(|error| error.to_string())?;
        let arguments: Vec<_> =
            watch.inputs.iter().map(|input| self.input(input, within)).collect::<Outcome<_>>()?;

        let (paused, control, id) = (self.paused, self.control, self.thread);
        let enter =
            |next| control.state().threads.get_mut(&id).map(|it| std::mem::replace(&mut it.evaluation, next));
        let was_interrupted = paused.take_interrupt();
        enter(Evaluation::UnderWay);
        let outcome = paused.call(function, within.frame, &arguments);
        let is_abandoned = enter(Evaluation::None) == Some(Evaluation::Abandoned);
        let is_interrupted = outcome.as_ref().is_err_and(Stop::is_interrupt);
        if is_abandoned {
            paused.take_interrupt();
        }
        if was_interrupted || is_interrupted && !is_abandoned {
            paused.interrupter().interrupt();
        }
        outcome.map_err(|stop| match stop {
            _ if is_interrupted && !is_abandoned => Problem::ProgramInterrupted,
            _ if is_interrupted => "the expression was stopped before its end".to_owned().into(),
            Stop::Failed(failure) => dargon_std::failure_headline(&failure).into(),
            Stop::Exit(_) => "an expression cannot end the program".to_owned().into(),
            _ => "the output is closed".to_owned().into(),
        })
    }

    fn load(&mut self, watch: &Watch) -> Result<FunctionId, LoadError> {
        if let Some(&function) = self.loaded.functions.get(&watch.function) {
            return Ok(function);
        }
        let paused = self.paused;
        // The program has loaded some pieces of the library, and a task's VM starts with all that the main one has.
        let mut load = |module: &Module| match paused.load(module) {
            Err(LoadError::Link(error)) if matches!(*error.problem, LinkProblem::Duplicate(_)) => Ok(()),
            outcome => outcome.map(drop),
        };
        self.loaded.library.load_needs(&watch.module, &mut load)?;
        load(&watch.module)?;
        let catalog = paused.catalog();
        let found = catalog.functions.iter().find(|(_, function)| function.header.symbol == watch.function);
        let (function, _) = found.ok_or_else(|| LoadError::MissingNative(watch.function.clone()))?;
        Ok(*self.loaded.functions.entry(watch.function.clone()).or_insert(function))
    }

    /// The value that a variable has for a frame.
    fn input(&self, input: &Input, within: Mapped<'a, 'vm>) -> Outcome<Value<'vm>> {
        let name = &input.name;
        let no_memory = |_: Trap| format!("there is no memory for a copy of `{name}`");
        let local_of = |frame: Mapped<'a, 'vm>| {
            let (local, named) =
                frame.map.locals.iter().find(|(_, named)| named.declared == input.declared)?;
            (frame.package == within.package).then_some((frame, *local, named))
        };
        let stored = |symbol: &Symbol| {
            self.paused.catalog().globals.iter().find(|(_, it)| it.header.symbol == *symbol).map(|it| it.0)
        };
        if let Some(global) = input.global.as_ref().and_then(stored) {
            let value = self.paused.global(global).map_err(no_memory)?;
            return value.ok_or_else(|| {
                format!("`{name}` has no value here: its line has not run, or this task does not use it")
            });
        }
        let at_top_level = || local_of(self.top_level()?).filter(|(.., named)| named.is_top_level);
        let Some((frame, local, named)) = local_of(within).or_else(at_top_level) else {
            return Err(format!("`{name}` has no value here: this function does not capture it"));
        };
        frame.frame.local(local).map_err(no_memory)?.ok_or_else(|| match frame.has_passed(named) {
            true => format!("`{name}` has ended at its last use"),
            false => format!("`{name}` has no value yet"),
        })
    }
}
