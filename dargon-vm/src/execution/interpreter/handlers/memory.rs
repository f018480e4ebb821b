//! Handlers that move bits.

use super::{Base, Scalar, Source, fault_detail};
use crate::base::raw::Addr;
use crate::base::stop::Trap;
use crate::code::site::FaultDetail;
use crate::execution::interpreter::cpu::Cpu;
use crate::execution::service::wrong_case;
use crate::values::heap::Borrowed;

handler! {
    /// result, source
    pub fn move_slot[S: Source](cpu) {
        cpu.finish(S::get::<u64>(&cpu, 1));
    }
}

handler! {
    /// result, place (2)
    pub fn load[T: Scalar, B: Base](cpu) {
        cpu.finish(B::addr(&cpu, 1).read::<T>());
    }
}

handler! {
    /// place (2), source
    pub fn store[T: Scalar, B: Base, S: Source](cpu) {
        B::addr(&cpu, 0).write(S::get::<T>(&cpu, 2));
        cpu.next();
    }
}

handler! {
    /// result, place (2)
    pub fn address[B: Base](cpu) {
        cpu.finish(B::addr(&cpu, 1).bits());
    }
}

/// Copies `N` slots; or, if `N` is 0, as many as `slots` says. The ranges may overlap.
#[inline(always)]
pub(super) unsafe fn copy_slots<const N: usize>(to: Addr, from: Addr, slots: u32) {
    if N == 0 {
        return to.copy_from(from, slots as usize * 8);
    }
    // One slot at a time, as they were written: a wider load would have to wait for the stores.
    let words: [u64; N] = std::array::from_fn(|index| from.slot(index as u32).read_alone());
    (0..).zip(words).for_each(|(index, word)| to.slot(index).write(word));
}

handler! {
    /// destination (2), source (2), slots
    pub fn copy[const N: usize, To: Base, From: Base](cpu) {
        copy_slots::<N>(To::addr(&cpu, 0), From::addr(&cpu, 2), cpu.ip.word(4));
        cpu.next_afresh();
    }
}

handler! {
    /// destination, first, slots
    pub fn pad[const N: usize, S: Source](cpu) {
        let to = cpu.slot(0);
        to.write(S::get::<u64>(&cpu, 1));
        to.slot(1).fill(0, (if N == 0 { cpu.ip.word(2) as usize } else { N } - 1) * 8);
        cpu.next_afresh();
    }
}

handler! {
    /// place (2), the bits (wide)
    pub fn check[const NEGATED: bool, B: Base](cpu) {
        let place = B::addr(&cpu, 0);
        if (place.read::<u64>() == cpu.ip.wide()) == NEGATED {
            return Cpu { int: place.bits(), ..cpu }.divert(failed_check);
        }
        cpu.next();
    }
}

handler! {
    #[cold]
    fn failed_check(cpu) {
        cpu.trap(match fault_detail(&cpu.machine, cpu.ip) {
            Some(FaultDetail::Case { held, wanted }) => wrong_case(&cpu.machine, Borrowed::new(Addr::from_bits(cpu.int), held), wanted),
            Some(FaultDetail::Text(message)) => Trap::fault(message),
            _ => Trap::fault("a check has failed"),
        });
    }
}
