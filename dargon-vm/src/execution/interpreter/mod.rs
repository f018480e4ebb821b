//! The interpreter: it encodes lowered code as handlers with operands, runs them, and unwinds.

mod call_stack;
mod compiled;
pub mod cpu;
mod encode;
mod handlers;
mod select;
mod unwind;

use std::sync::atomic::Ordering;

pub use self::call_stack::CallStack;
pub use self::compiled::Compiled;
pub use self::encode::encode_alone;
pub use self::handlers::write_link;
use self::unwind::Unwinder;
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::{Stop, Trap};
use crate::code::instance::Instance;
use crate::execution::interpreter::cpu::{Cpu, Instr, InstrPtr, native_stack_pointer};
use crate::execution::machine::Machine;

/// How much native stack handlers and native code may use before they must return to the dispatch loop.
const NATIVE_STACK_SLACK: usize = 64 * 1024;

/// Why the handlers have returned to the dispatch loop.
pub enum Pause {
    /// A function that the loop started, or deferred code that the unwinder did, has ended.
    Halt,
    Trap(Trap, InstrPtr, Addr),
}

/// Stands for a call whose result goes to the start of the stack, and what follows that call.
static OUTERMOST: [Instr; 2] = [Instr { handler: handlers::halt, words: [0; 6] }; 2];

fn outermost() -> InstrPtr {
    InstrPtr::start_of(&OUTERMOST)
}

/// Runs a function with these slots as the start of its frame, and gives the address of its result.
pub fn run(machine: &Machine, function: Ptr<Instance>, inputs: &[u64]) -> Result<Addr, Stop> {
    let floor = native_stack_pointer().saturating_sub(NATIVE_STACK_SLACK);
    if machine.floor.swap(floor, Ordering::Relaxed) == usize::MAX && machine.heap.meter.keeps_interrupts.get()
    {
        return Err(*Trap::interrupted().0);
    }
    machine.heap.meter.begin_run().map_err(|trap| *trap.0)?;
    let frame = machine.stack.start().map_err(|trap| *trap.0)?;
    prepare_call(machine, function, frame, None).map_err(|trap| *trap.0)?;
    frame.copy_from(Addr::of(inputs), size_of_val(inputs));
    frame.slot(inputs.len() as u32).write([outermost().bits(), frame.bits()]);
    let mut cpu = Cpu::new(function.entry.get(), frame, Ptr::to(machine));
    let mut unwinder = Unwinder::default();
    loop {
        cpu.run();
        let next = machine.paused.take().or_else(|| match machine.pause.take()? {
            Pause::Halt => unwinder.resume(machine),
            Pause::Trap(trap, ip, frame) => unwinder.trap(machine, trap, ip, frame),
        });
        match next {
            Some(next) => cpu = next,
            None => return unwinder.outcome().map(|()| frame),
        }
    }
}

/// Runs what `encode_alone` has made.
pub fn run_alone(machine: Ptr<Machine>, code: InstrPtr, frame: Addr) -> Result<(), Trap> {
    let mut next = Some(Cpu::new(code, frame, machine));
    while let Some(cpu) = next {
        cpu.run();
        next = machine.paused.take();
    }
    if let Some(Pause::Trap(trap, ..)) = machine.pause.take() { Err(trap) } else { Ok(()) }
}

/// Lowers the callee if this is its first call, and makes room for its frame.
fn prepare_call(
    machine: &Machine,
    callee: Ptr<Instance>,
    frame: Addr,
    caller: Option<(InstrPtr, Addr)>,
) -> Result<(), Trap> {
    if callee.entry.get() == InstrPtr::NULL {
        let mut program = machine.program.borrow_mut();
        let lowered = crate::code::lower::lower(machine, &mut program, callee)?;
        let frame_bytes = u64::from(lowered.frame_slots) * 8;
        let compiled = program.add_code(encode::encode(lowered, callee, machine.jit.patience()));
        callee.entry.set(compiled.start());
        callee.frame_bytes.set(frame_bytes);
    }
    let depth =
        || caller.map_or(0, |(ip, frame)| unwind::calls(&machine.program.borrow(), ip, frame).count());
    machine.stack.make_room(frame.bits() + callee.frame_bytes.get(), &machine.heap.allocator, depth)
}

/// Whether an interrupt has been asked for, which this call consumes.
pub fn take_interrupt(machine: &Machine) -> bool {
    let floor = native_stack_pointer().saturating_sub(NATIVE_STACK_SLACK);
    machine.floor.compare_exchange(usize::MAX, floor, Ordering::Relaxed, Ordering::Relaxed).is_ok()
}
