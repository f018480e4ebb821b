//! From a hot gate to its machine code: translating, waiting for the worker, and installing.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::VecDeque;

use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::OwnedTargetIsa;
use foldhash::HashMap;

use super::memory::CodeMemory;

use super::worker::{self, Worker};
use super::{Gate, GateState, Jit, stubs, translate};
use crate::base::raw::Ptr;
use crate::code::ssa::{self, Liveness, Region};
use crate::execution::interpreter::Encoded;
use crate::execution::interpreter::cpu::InstrPtr;
use crate::execution::machine::Machine;

/// Passes between two looks at whether a gate's code is ready.
const WAIT: u32 = 200;

#[derive(Default)]
pub struct Backend {
    /// The addresses of two of the stubs.
    pub trampoline: Cell<u64>,
    pub preserver: Cell<u64>,
    /// It starts when the first gate is hot; `None` if Cranelift does not know this processor.
    pipeline: OnceCell<RefCell<Option<Pipeline>>>,
}

struct Pipeline {
    isa: OwnedTargetIsa,
    worker: Worker,
    /// What each function that the worker has is for.
    waiting: VecDeque<Purpose>,
    memory: CodeMemory,
    /// False once the system has refused executable memory.
    is_working: bool,
    /// By the address of each function's `Encoded`.
    liveness_by_code: HashMap<u64, Option<Liveness>>,
}

#[derive(Clone, Copy)]
enum Purpose {
    Trampoline,
    Preserver,
    Decliner,
    Gate(Ptr<Gate>, Ptr<Encoded>),
}

impl Backend {
    /// Takes a gate, whose countdown has run out, as far towards open as it can go now.
    #[inline(never)]
    pub fn advance_gate(&self, machine: &Machine, gate: Ptr<Gate>, ip: InstrPtr) {
        let _compiling = machine.profiling.sampler().map(|sampler| sampler.compiling());
        let mut pipeline = self.pipeline.get_or_init(|| Pipeline::start(machine).into()).borrow_mut();
        match pipeline.as_mut().filter(|pipeline| pipeline.is_working) {
            Some(pipeline) => {
                if let GateState::Cold = gate.state.get() {
                    gate.state.set(
                        pipeline
                            .request(machine, gate, ip)
                            .map_or(GateState::Closed, |()| GateState::Compiling),
                    );
                }
                pipeline.is_working = pipeline.install_finished(machine).is_some();
            }
            None => gate.state.set(GateState::Closed),
        }
        match gate.state.get() {
            GateState::Open(_) => {}
            GateState::Closed => gate.countdown.set(u32::MAX),
            GateState::Cold | GateState::Compiling => gate.countdown.set(WAIT),
        }
    }
}

impl Pipeline {
    fn start(machine: &Machine) -> Option<Self> {
        let isa = worker::this_processor(machine.profiling.sampler().is_some())?;
        let apart = (machine.jit.mode.get() == Jit::WhenHot).then(|| Worker::apart(isa.clone()));
        let mut pipeline = Self {
            worker: apart.flatten().unwrap_or_else(|| Worker::here(isa.clone())),
            waiting: VecDeque::new(),
            memory: CodeMemory::new(isa.clone()),
            is_working: true,
            liveness_by_code: HashMap::default(),
            isa: isa.clone(),
        };
        pipeline.submit(Purpose::Trampoline, stubs::trampoline(&*isa, machine));
        pipeline.submit(Purpose::Preserver, stubs::preserver(&*isa, machine));
        pipeline.submit(Purpose::Decliner, stubs::decliner(&*isa));
        Some(pipeline)
    }

    fn submit(&mut self, purpose: Purpose, function: Function) {
        self.waiting.push_back(purpose);
        self.worker.submit(function);
    }

    /// `None` if the code is too large to be worth it.
    fn request(&mut self, machine: &Machine, gate: Ptr<Gate>, ip: InstrPtr) -> Option<()> {
        let program = machine.program.borrow();
        let code = machine.code_at(ip)?;
        let region = Region::starting_at(&code.function, gate.block)?;
        let liveness =
            self.liveness_by_code.entry(code.bits()).or_insert_with(|| Liveness::of(&code.function));
        let graph = ssa::graph_of(&code.function, &region, liveness.as_ref()?, program.optimises)?;
        let function = translate::translate(translate::Plan {
            isa: &*self.isa,
            machine,
            code: &code,
            region: &region,
            graph: &graph,
        });
        machine.jit.versioned_loops.update(|count| count + graph.fast_loops.len() as u64);
        machine.jit.vectorised_loops.update(|count| count + graph.kernels.len() as u64);
        self.submit(Purpose::Gate(gate, code), function);
        Some(())
    }

    /// The stubs come first, so no gate opens before they are there.
    fn install_finished(&mut self, machine: &Machine) -> Option<()> {
        let tier = &machine.jit;
        while let Some(output) = self.worker.finished() {
            match self.waiting.pop_front()? {
                Purpose::Trampoline => {
                    tier.backend.trampoline.set(self.memory.install("trampoline", &output?.0)?)
                }
                Purpose::Preserver => {
                    tier.backend.preserver.set(self.memory.install("preserver", &output?.0)?)
                }
                Purpose::Decliner => {
                    let (code, mut program) =
                        (self.memory.install("decliner", &output?.0)?, machine.program.borrow_mut());
                    program.declining_code = code;
                    program.instance_by_key.values().for_each(|instance| instance.entry.compiled.set(code));
                }
                Purpose::Gate(gate, source) => match output {
                    Some((bytes, spots)) => {
                        let start = self.open(machine, gate, source, &bytes)?;
                        machine
                            .profiling
                            .sampler()
                            .inspect(|it| it.add_machine_code(start, bytes.len(), spots));
                    }
                    None => {
                        gate.state.set(GateState::Closed);
                        tier.refused.update(|count| count + 1);
                    }
                },
            }
        }
        Some(())
    }

    fn open(&mut self, machine: &Machine, gate: Ptr<Gate>, source: Ptr<Encoded>, code: &[u8]) -> Option<u64> {
        let (program, instance) = (machine.program.borrow(), source.instance);
        let code = self
            .memory
            .install(&program.catalog.functions[instance.callee.function].header.symbol.name, code)?;
        gate.state.set(GateState::Open(code));
        gate.countdown.set(0);
        // The function may have been reset while it was compiled.
        if gate.block == 0 && instance.first_instruction() == source.start() {
            instance.entry.compiled.set(code);
        }
        machine.jit.compiled.update(|count| count + 1);
        Some(code)
    }
}
