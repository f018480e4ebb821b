//! Runs Cranelift, on a thread of its own if that is wanted and possible.

use std::collections::VecDeque;
use std::sync::mpsc::{Receiver, Sender, channel};

use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};

use crate::execution::profile::SpotTable;

/// `None` if Cranelift has refused the function.
pub type Output = Option<(Vec<u8>, SpotTable)>;

/// Outputs come in the order of their functions.
pub enum Worker {
    Here(Box<Compiler>, VecDeque<Output>),
    /// The thread ends when it finds these closed.
    Apart(Sender<Function>, Receiver<Output>),
}

pub struct Compiler {
    isa: OwnedTargetIsa,
    context: Context,
}

pub fn this_processor(is_profiled: bool) -> Option<OwnedTargetIsa> {
    let (mut flags, verifies) = (settings::builder(), if cfg!(debug_assertions) { "true" } else { "false" });
    // Its own optimiser would only repeat `ssa`'s work, and undo `isolate`'s.
    for (name, value) in [("opt_level", "none"), ("enable_verifier", verifies), ("unwind_info", "false")] {
        flags.set(name, value).ok()?;
    }
    // A stack there grows only if its pages are touched in their order.
    if cfg!(windows) {
        flags.set("enable_probestack", "true").and(flags.set("probestack_strategy", "inline")).ok()?;
    }
    for name in ["preserve_frame_pointers", "machine_code_cfg_info"].into_iter().filter(|_| is_profiled) {
        flags.enable(name).ok()?;
    }
    cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()
}

impl Worker {
    pub fn here(isa: OwnedTargetIsa) -> Self {
        Self::Here(Box::new(Compiler { isa, context: Context::new() }), VecDeque::new())
    }

    pub fn apart(isa: OwnedTargetIsa) -> Option<Self> {
        let ((functions, queue), (done, outputs)) = (channel(), channel());
        let work = move || {
            let mut compiler = Compiler { isa, context: Context::new() };
            queue.into_iter().try_for_each(|function| done.send(compiler.compile(function)))
        };
        std::thread::Builder::new().name("dargon-jit".into()).spawn(work).ok()?;
        Some(Self::Apart(functions, outputs))
    }

    pub fn submit(&mut self, function: Function) {
        match self {
            Self::Here(compiler, outputs) => outputs.push_back(compiler.compile(function)),
            // If the thread has gone, the interpreter carries on.
            Self::Apart(functions, _) => drop(functions.send(function)),
        }
    }

    pub fn finished(&mut self) -> Option<Output> {
        match self {
            Self::Here(_, outputs) => outputs.pop_front(),
            Self::Apart(_, outputs) => outputs.try_recv().ok(),
        }
    }
}

impl Compiler {
    fn compile(&mut self, function: Function) -> Output {
        self.context.clear();
        self.context.func = function;
        self.context.flowgraph();
        self.context.compute_loop_analysis();
        let Context { func, cfg, domtree, loop_analysis, .. } = &mut self.context;
        super::order::order_blocks(func, cfg, domtree, loop_analysis);
        super::isolate::isolate_loops(func, cfg, domtree, loop_analysis);
        // Both have changed the blocks, and the verifier checks the dominators that it is given.
        self.context.flowgraph();
        let code = self.context.compile(&*self.isa, &mut ControlPlane::default()).ok()?;
        // Only a processor that lacks an instruction needs a library's function linked in.
        code.buffer.relocs().is_empty().then(|| (code.code_buffer().to_vec(), super::spots::table_of(code)))
    }
}
