//! Compiling and running, as `dargon run --allow-vm` does.

use std::io::{Cursor, Write};

use dargon_compiler::diagnostic::Diagnostic;
use dargon_compiler::render::{Style, render};
use dargon_compiler::source::Source;
use dargon_compiler::{Compilation, Compiler, Package};
use dargon_vm::{Grants, Limits, Stop, Streams, Vm};
use dgm_format::Module;
use serde_json::{Value, json};

use crate::offsets::Offsets;
use crate::page::Channel;

/// A browser ends a page that takes much more, with no message.
const MEMORY: usize = 512 << 20;
const FAILED: i32 = 1;
const REFUSED: i32 = 3;

pub fn package(source: &Source) -> Package {
    Package {
        name: "main".into(),
        version: "0.0.0".into(),
        entry: Some(source.id()),
        sources: vec![source.clone()],
        allow_vm: true,
        ..Package::default()
    }
}

fn compile(package: &Package) -> Compilation {
    let mut evaluator = dargon_std::Sandbox::new([], None, Default::default());
    Compiler::new(dargon_std::undocumented_library()).compile_with(package, &mut evaluator)
}

/// The diagnostics of `dargon check`, and the listing of `dargon disasm` if there is no error.
pub fn inspect(source: &Source) -> Value {
    let (compiled, offsets) =
        (compile(&Package { lints: true, ..package(source) }), Offsets::of(source.text()));
    let diagnostics = compiled.diagnostics.iter().map(|diagnostic| {
        let Diagnostic { message, primary, notes, help, .. } = diagnostic;
        let lines = [message, &primary.message].into_iter().chain(notes).chain(help);
        json!({
            "range": offsets.units(primary.span.range()),
            "severity": if diagnostic.is_error() { "error" } else { "warning" },
            "message": Vec::from_iter(lines.filter(|line| !line.is_empty()).cloned()).join("\n"),
        })
    });
    let bytecode = compiled.module.as_ref().and_then(|module| {
        let (catalog, declared) = module.clone().outline().ok()?;
        let line = |_, number| Some(source.slice(source.line_span(number)).to_owned());
        Some(catalog.disassemble_all(declared.functions).with_lines(&line).to_string())
    });
    json!({ "diagnostics": Value::from_iter(diagnostics), "bytecode": bytecode })
}

/// Gives the exit status.
pub fn run(source: &Source, input: String, arguments: Vec<String>) -> i32 {
    let compiled = compile(&package(source));
    for diagnostic in &compiled.diagnostics {
        say(&(render(diagnostic, |_| Some(source), Style::Plain) + "\n"));
    }
    compiled.module.map_or(REFUSED, |module| execute(&module, source, input, arguments))
}

fn execute(module: &Module, source: &Source, input: String, arguments: Vec<String>) -> i32 {
    dargon_system::program_name::set("main".into());
    let streams = Streams::new(Channel::Output, Channel::Errors).flushing_each_line(true);
    let mut vm = Vm::new(dargon_std::natives_reading(arguments, Cursor::new(input)), streams);
    vm.set_grants(Grants::system());
    vm.set_limits(Limits { memory: Some(MEMORY), ..Limits::default() });
    let linked = match dargon_std::load([module], |module| vm.load(module)) {
        Ok(linked) => linked,
        Err(error) => {
            say(&format!("error: {error}"));
            return REFUSED;
        }
    };
    vm.seal();
    let outcome = linked.iter().try_for_each(|module| vm.run(module));
    match vm.close(outcome) {
        Ok(()) => 0,
        Err(Stop::Exit(status)) => status,
        Err(Stop::Failed(failure)) => {
            say(&dargon_std::failure_text(&failure, std::slice::from_ref(source), Style::Plain));
            FAILED
        }
        Err(_) => FAILED,
    }
}

fn say(text: &str) {
    let _ = Channel::Errors.write_all(format!("{text}\n").as_bytes());
}
