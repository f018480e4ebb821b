//! Running a program as the debugger does, under an observer that reads every variable and stops nowhere.

use std::sync::Arc;

use dargon_compiler::{Compiler, Package};
use dargon_vm::{Moment, Observer, Paused, Statements, ValueRef, Vm};
use dgm_format::{Body, LocalId, Module, Symbol};

/// For each VM, so that long loops stay quick.
const LOOKS: u32 = 300;
const FRAMES: usize = 5;

pub struct Debugged {
    pub module: Module,
    stops: Vec<(Symbol, Vec<(usize, u32)>)>,
}

impl Debugged {
    /// `None` if it has an error.
    pub fn compile(package: &Package) -> Option<Self> {
        let mut evaluator = dargon_std::Sandbox::new([], None, Default::default());
        let compiler = Compiler::new(dargon_std::undocumented_library());
        let (module, compiled, _) = compiler.compile_to_debug(package, &mut evaluator).ok()?;
        Some(Self {
            module,
            stops: compiled.functions.into_iter().map(|map| (map.symbol, map.stops)).collect(),
        })
    }

    pub fn attach(&self, vm: &mut Vm) {
        let mut statements = Statements::default();
        self.stops.iter().cloned().for_each(|(function, stops)| statements.add(function, stops));
        vm.debug(statements, Arc::new(|| Box::new(Reader { looks_left: LOOKS })));
    }
}

struct Reader {
    looks_left: u32,
}

impl Observer for Reader {
    fn observe<'vm>(&mut self, paused: Paused<'vm>, moment: Moment<'vm, ValueRef<'vm>>) -> bool {
        if self.looks_left == 0 && !matches!(moment, Moment::Failure(_)) {
            return true;
        }
        self.looks_left = self.looks_left.saturating_sub(1);
        for frame in paused.frames().take(FRAMES) {
            let Body::Code(code) = paused.catalog().functions[frame.function()].body.clone() else {
                continue;
            };
            for value in (0..code.locals.len() as u32).filter_map(|local| frame.local(LocalId(local)).ok()?) {
                value.as_ref().summary(100);
            }
        }
        true
    }
}
