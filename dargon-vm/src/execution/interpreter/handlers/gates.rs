//! Handlers that count how hot code is, and go into its native version.

use super::control::caller;
use super::{Scalar, copy_slots, raise};
use crate::base::raw::Ptr;
use crate::execution::interpreter::cpu::Cpu;
use crate::execution::jit::{Ending, Gate};

handler! {
    /// link, the bytes of the function's result, gate (wide)
    pub fn gate(cpu) {
        if Ptr::<Gate>::from_bits(cpu.ip.wide()).pass() { cpu.next() } else { cpu.divert(enter_native) }
    }
}

handler! {
    fn enter_native(cpu) {
        // A wide result is written over the link.
        let (machine, caller) = (cpu.machine, caller(&cpu));
        machine.paused.set(match machine.jit.enter(machine, Ptr::from_bits(cpu.ip.wide()), cpu.ip, cpu.frame) {
            Ending::Declined => Some(Cpu { ip: cpu.ip.next(), ..cpu }),
            Ending::Returned => {
                let slots = cpu.ip.word(1) / 8;
                let result = machine.jit.result(slots, cpu.frame);
                let int = result.read();
                copy_slots::<0>(caller.slot(0), result, slots);
                Some(Cpu { ip: caller.ip.next(), int, real64: Scalar::from_bits(int), real32: Scalar::from_bits(int), ..caller })
            }
            Ending::Left(ip, frame) => machine.program.borrow().code_at(ip).map(|code| code.resume(ip, frame, machine)),
            Ending::Trapped(trap, ip, frame) => return raise(ip, frame, machine, trap),
        });
    }
}
