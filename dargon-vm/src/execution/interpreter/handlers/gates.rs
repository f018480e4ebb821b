//! Between the interpreter and machine code: the gates that lead there, and the two ways back.

use super::control::caller;
use super::{Scalar, copy_slots, raise};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::execution::interpreter::cpu::{Cpu, InstrPtr};
use crate::execution::interpreter::{Encoded, Pause};
use crate::execution::jit::{Ending, Gate};
use crate::execution::machine::Machine;

handler! {
    /// link, the bytes of the function's result, gate (wide)
    pub fn gate(cpu) {
        if Ptr::<Gate>::from_bits(cpu.ip.wide()).pass() { cpu.next() } else { cpu.divert(enter_native) }
    }
}

handler! {
    /// Without the JIT compiler there are no gates.
    #[cfg(not(feature = "jit"))]
    fn enter_native(cpu) {
        cpu.next();
    }
}

handler! {
    #[cfg(feature = "jit")]
    fn enter_native(cpu) {
        // A wide result is written over the link.
        let (machine, caller) = (cpu.machine, caller(&cpu));
        machine.resume_at.set(match machine.jit.enter(machine, Ptr::from_bits(cpu.ip.wide()), cpu.ip, cpu.frame) {
            Ending::Declined => Some(Cpu { ip: cpu.ip.next(), ..cpu }),
            Ending::Returned => {
                let slots = cpu.ip.word(1) / 8;
                let result = machine.jit.result(slots, cpu.frame);
                let int = result.read();
                copy_slots::<0>(caller.slot(0), result, slots);
                Some(Cpu { ip: caller.ip.next(), int, real64: Scalar::from_bits(int), real32: Scalar::from_bits(int), ..caller })
            }
            Ending::Left(ip, frame) => machine.code_at(ip).map(|code| resume(&code, ip, frame, machine)),
            Ending::Trapped(trap, ip, frame) => return raise(ip, frame, machine, trap),
        });
    }
}

/// The state in which to go on at an instruction, when all that it needs is in the frame.
unsafe fn resume(code: &Encoded, ip: InstrPtr, frame: Addr, machine: Ptr<Machine>) -> Cpu {
    let [int, real64, real32] =
        code.cached_at(ip).map(|slot| slot.map_or(0, |slot| frame.slot(slot).read::<u64>()));
    Cpu { ip, frame, machine, int, real64: f64::from_bits(real64), real32: f32::from_bits(real32 as u32) }
}

/// Runs what `encode_alone` has made.
pub unsafe fn run_alone(machine: Ptr<Machine>, code: InstrPtr, frame: Addr) -> Result<(), Trap> {
    let mut next = Some(Cpu::new(code, frame, machine));
    while let Some(cpu) = next {
        cpu.run();
        next = machine.resume_at.take();
    }
    if let Some(Pause::Trap(trap, ..)) = machine.pause.take() { Err(trap) } else { Ok(()) }
}
