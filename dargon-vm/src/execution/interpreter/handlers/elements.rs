//! Handlers for the elements of arrays and the characters of strings.

use super::objects::make_unique;
use super::{Base, Scalar, Source, copy_slots, operand_value, raise};
use crate::base::raw::{Addr, Ptr, saturated};
use crate::base::stop::Trap;
use crate::code::op::Access;
use crate::execution::interpreter::cpu::{Cpu, InstrPtr};
use crate::execution::machine::Machine;
use crate::execution::service::out_of_range;
use crate::values::heap::{Array, Str};

/// The element that the index in word 3 stands for. Index 0 wraps round, so one test does.
#[inline(always)]
unsafe fn element<I: Source>(cpu: &Cpu, array: Array, stride: usize) -> Option<Addr> {
    let position = saturated(I::position(cpu, 3).wrapping_sub(1));
    (position < array.len()).then(|| array.data().add(position.wrapping_mul(stride)))
}

#[inline(always)]
unsafe fn missing<I: Source>(cpu: Cpu, array: Array) {
    index_fault(cpu.ip, cpu.frame, cpu.machine, I::position(&cpu, 3), array.len(), false);
}

#[cold]
#[inline(never)]
unsafe fn index_fault(
    ip: InstrPtr,
    frame: Addr,
    machine: Ptr<Machine>,
    index: u64,
    len: usize,
    is_string: bool,
) {
    let message =
        out_of_range(operand_value(&machine, ip, index), len, if is_string { "string" } else { "array" });
    raise(ip, frame, machine, Trap::fault(message));
}

handler! {
    /// result, array (2), index, stride. `ACCESS` is an `Access`.
    pub fn element_address[const ACCESS: u8, B: Base, I: Source](cpu) {
        let array = Array::at(B::addr(&cpu, 1));
        if ACCESS == Access::Write as u8 && array.0.is_shared() {
            return cpu.divert(make_unique::<B>);
        }
        match element::<I>(&cpu, array, cpu.ip.word(4) as usize) {
            Some(element) => cpu.finish(element.bits()),
            None if ACCESS == Access::Probe as u8 => cpu.finish(0u64),
            None => missing::<I>(cpu, array),
        }
    }
}

handler! {
    /// result, array (2), index; and unless the element is a `T`, the stride and an offset
    pub fn load_element[const PACKED: bool, T: Scalar, B: Base, I: Source](cpu) {
        let array = Array::at(B::addr(&cpu, 1));
        let (stride, offset) = if PACKED { (size_of::<T>(), 0) } else { (cpu.ip.word(4) as usize, cpu.ip.word(5)) };
        match element::<I>(&cpu, array, stride) {
            Some(element) => cpu.finish(element.add(offset as usize).read::<T>()),
            None => missing::<I>(cpu, array),
        }
    }
}

handler! {
    /// source, array (2), index
    pub fn store_element[T: Scalar, B: Base, I: Source, S: Source](cpu) {
        let array = Array::at(B::addr(&cpu, 1));
        if array.0.is_shared() {
            return cpu.divert(make_unique::<B>);
        }
        let Some(element) = element::<I>(&cpu, array, size_of::<T>()) else { return missing::<I>(cpu, array) };
        element.write(S::get::<T>(&cpu, 0));
        cpu.next();
    }
}

handler! {
    /// source, array (2), slots. An element is `N` of `T`; see `copy_slots` for an `N` of 0.
    pub fn append[const N: usize, T: Scalar, B: Base](cpu) {
        let array = Array::at(B::addr(&cpu, 1));
        let (len, slots) = (array.len(), if N == 0 { cpu.ip.word(3) } else { N as u32 });
        if array.0.count() != 1 || len == array.capacity() {
            return cpu.divert(make_room::<B>);
        }
        let end = array.data().add(len * size_of::<T>() * slots as usize);
        if N == 1 { end.write(cpu.slot(0).read::<T>()) } else { copy_slots::<N>(end, cpu.slot(0), slots) }
        array.set_len(len + 1);
        cpu.next_afresh();
    }
}

handler! {
    #[cold]
    fn make_room[B: Base](cpu) {
        cpu.retry(cpu.marked(|| Array::reserve(&cpu.machine.heap, B::addr(&cpu, 1), 1)));
    }
}

handler! {
    /// result, array (2), stride
    pub fn pop[B: Base](cpu) {
        let array = Array::at(B::addr(&cpu, 1));
        let Some(len) = array.len().checked_sub(1) else { return cpu.finish(0u64) };
        if array.0.count() != 1 {
            return cpu.divert(make_resizable::<B>);
        }
        array.set_len(len);
        cpu.finish(array.data().add(len * cpu.ip.word(3) as usize).bits());
    }
}

handler! {
    #[cold]
    fn make_resizable[B: Base](cpu) {
        cpu.retry(cpu.marked(|| cpu.machine.heap.resizable(B::addr(&cpu, 1))));
    }
}

handler! {
    /// result, string (2), index
    pub fn char_at[B: Base, I: Source](cpu) {
        let (string, index) = (Str::at(B::addr(&cpu, 1)), I::position(&cpu, 3));
        let position = saturated(index.wrapping_sub(1));
        if position >= string.len() {
            return index_fault(cpu.ip, cpu.frame, cpu.machine, index, string.len(), true);
        }
        if !string.is_ascii() {
            return cpu.divert(any_char_at::<B, I>);
        }
        cpu.finish(string.byte(position));
    }
}

handler! {
    fn any_char_at[B: Base, I: Source](cpu) {
        let (string, position) = (Str::at(B::addr(&cpu, 1)), I::position(&cpu, 3) as usize - 1);
        cpu.finish(u32::from(cpu.marked(|| string.char_at(&cpu.machine.heap, position))));
    }
}

handler! {
    /// character, string (2)
    pub fn append_char[B: Base, S: Source](cpu) {
        let (slot, code) = (B::addr(&cpu, 1), S::get::<u32>(&cpu, 0));
        if Str::at(slot).push_ascii(code) { cpu.next() } else { cpu.divert(append_any_char::<B, S>) }
    }
}

handler! {
    fn append_any_char[B: Base, S: Source](cpu) {
        match cpu.marked(|| Str::append_char(&cpu.machine.heap, B::addr(&cpu, 1), S::get::<u32>(&cpu, 0))) {
            Ok(()) => cpu.next_afresh(),
            Err(trap) => cpu.trap(trap),
        }
    }
}
