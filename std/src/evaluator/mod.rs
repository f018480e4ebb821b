//! Runs the code of `$` for the compiler, in a VM that can reach nothing but its package's files.

mod needs;
mod watchdog;

use std::collections::HashMap;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use dargon_compiler::evaluate::{Evaluator, Failure, TraceLine};
use dargon_vm::{
    Cause, ConstantWriter, FileView, Grants, Jit, Limit, Limits, LoadError, Location, Stop, Streams, Trap, Vm,
};
use dgm_format::{Catalog, ConstantId, FunctionId, Module, Symbol};

use self::needs::Needs;
use self::watchdog::Watchdog;
use crate::Loader;

/// These are for all the `$`s of a package together.
const STEPS: u64 = 200_000_000;
const MEMORY: usize = 512 << 20;
const RESULTS: usize = 256 << 20;
/// A step can take long, so the steps alone would not end every endless loop soon.
const TIME: Duration = Duration::from_secs(5);

const SANDBOX: &str =
    "`$` has no clock, randomness, input, output or environment, and can only read the files of its package";
const NO_FILES: &str =
    "source from standard input, from a host or under `--sandbox` can read no file with `$`";

/// What a host or a user has asked of the code that it runs, which holds for `$` too.
#[derive(Clone, Copy, Debug)]
pub struct Restraints {
    /// They apply where they are lower than those that `$` always has.
    pub limits: Limits,
    pub jit: Jit,
}

impl Default for Restraints {
    fn default() -> Self {
        Self { limits: Limits::default(), jit: Jit::WhenHot }
    }
}

/// An evaluator for one package. It costs nothing until it is used.
pub struct Sandbox<'m> {
    dependencies: Vec<&'m Module>,
    files: Option<Arc<dyn FileView>>,
    restraints: Restraints,
    running: Option<Running>,
}

struct Running {
    vm: Vm,
    standard: Loader,
    needs: Needs,
    functions: HashMap<Symbol, FunctionId>,
    results: ConstantWriter,
    _watchdog: Option<Watchdog>,
}

impl<'m> Sandbox<'m> {
    /// Each dependency comes after those that it needs. `files` are all that the code can read.
    pub fn new(
        dependencies: impl IntoIterator<Item = &'m Module>,
        files: Option<Arc<dyn FileView>>,
        restraints: Restraints,
    ) -> Self {
        Self { dependencies: dependencies.into_iter().collect(), files, restraints, running: None }
    }

    fn start(&self) -> Result<Running, LoadError> {
        let mut natives = crate::natives_reading(Vec::new(), io::empty());
        for symbol in self.dependencies.iter().flat_map(|module| module.natives()) {
            let refusal = format!("`{symbol}` is a function of the host, and cannot be called yet");
            natives.add(&symbol.package, &symbol.to_string(), &[], move |_| Err(Trap::fault(&refusal)));
        }
        let mut vm = Vm::new(natives, Streams::new(NoOutput, NoOutput).flushing_each_line(true));
        vm.set_grants(
            self.files.clone().map_or_else(Grants::default, |files| Grants::default().reading(files)),
        );
        vm.set_jit(self.restraints.jit);
        let chosen = self.restraints.limits;
        let (steps, memory) = (lower(chosen.steps, STEPS), lower(chosen.memory, MEMORY));
        vm.set_limits(Limits {
            steps: Some(steps),
            memory: Some(memory),
            grace: Some(Duration::ZERO),
            ..chosen
        });
        vm.keep_interrupts();

        let (standard, needs, functions) = Default::default();
        let (results, _watchdog) =
            (ConstantWriter::new(memory.min(RESULTS)), Watchdog::start(TIME, vm.interrupter()));
        let mut running = Running { vm, standard, needs, functions, results, _watchdog };
        self.dependencies.iter().try_for_each(|module| running.load(module))?;
        Ok(running)
    }

    fn explain(&self, stop: Stop) -> Failure {
        let Stop::Failed(stopped) = stop else { return Failure::new("it calls `os.exit`") };
        let mut trace = Vec::from_iter(stopped.trace.iter().map(|line| match line {
            dargon_vm::TraceLine::Call { function, at } => call(function.clone(), at),
            dargon_vm::TraceLine::Omitted(count) => TraceLine::Omitted(*count),
        }));
        let mut failure = Failure::new(&stopped.message);
        match &stopped.cause {
            Cause::Error { kind, thrown_at } => {
                let kind = if kind.is_empty() { String::new() } else { format!(" ({kind})") };
                failure = Failure::new(format!("uncaught error{kind}: {}", stopped.message));
                let is_new = |at: &&Location| !matches!(stopped.trace.first(), Some(dargon_vm::TraceLine::Call { at: first, .. }) if first == *at);
                trace.splice(..0, thrown_at.as_ref().filter(is_new).map(|at| call(None, at)));
            }
            Cause::Limit(_) | Cause::Interrupted => {
                if stopped.cause == Cause::Interrupted {
                    failure = Failure::new(format!("out of time: the limit is {TIME:?} of the processor"));
                }
                failure.is_final = !matches!(stopped.cause, Cause::Limit(Limit::Memory | Limit::Depth));
                failure.note = Some(
                    "the limit is for all the `$`s of a package; without `$`, the code runs with the program",
                );
            }
            _ if stopped.message.contains(" in the sandbox") => {
                let lacks_files = self.files.is_none() && stopped.message.ends_with("files");
                failure.note = Some(if lacks_files { NO_FILES } else { SANDBOX });
            }
            _ => {}
        }
        Failure { trace, ..failure }
    }
}

impl Evaluator for Sandbox<'_> {
    fn evaluate(
        &mut self,
        piece: &Module,
        function: &Symbol,
        catalog: &mut Catalog,
    ) -> Result<ConstantId, Failure> {
        let refused = |error| Failure { is_final: true, ..Failure::new(error) };
        let running = self.running.take().map_or_else(|| self.start(), Ok).map_err(refused)?;
        let running = self.running.insert(running);
        running.load(piece).map_err(refused)?;
        let function = running.functions[function];
        let initialisers = running.needs.of(function, &running.vm.catalog())?;
        running.run(initialisers, function, catalog).map_err(|stop| self.explain(stop))
    }
}

impl Running {
    fn load(&mut self, module: &Module) -> Result<(), LoadError> {
        let mut all = self.standard.load_needs(module, &mut |piece| self.vm.load(piece))?;
        all.push(self.vm.load(module)?);
        let catalog = self.vm.catalog();
        for linked in all {
            self.needs.add(&linked.starts.initialisers, &catalog);
            let named = |&id: &FunctionId| (catalog.functions[id].header.symbol.clone(), id);
            self.functions.extend(linked.declared.functions.iter().map(named));
        }
        Ok(())
    }

    fn run(
        &mut self,
        initialisers: Vec<FunctionId>,
        function: FunctionId,
        catalog: &mut Catalog,
    ) -> Result<ConstantId, Stop> {
        for initialiser in initialisers {
            self.vm.start(initialiser)?;
            self.needs.note_run(initialiser);
        }
        self.needs.note_met();
        self.vm.call(function, |_| Ok(Vec::new()), |value| self.results.write(value, catalog))
    }
}

fn call(function: Option<String>, at: &Location) -> TraceLine {
    TraceLine::Call { function, package: at.package.clone(), path: at.path.clone(), position: at.position }
}

fn lower<T: Ord + Copy>(chosen: Option<T>, most: T) -> T {
    chosen.map_or(most, |chosen| chosen.min(most))
}

struct NoOutput;

impl io::Write for NoOutput {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        Err(io::Error::other("there is none in the sandbox of `$`"))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
