//! Handlers that make objects and keep their counts.

use super::{Base, Source, copy_slots};
use crate::base::raw::{Addr, Ptr};
use crate::execution::interpreter::cpu::Cpu;
use crate::execution::service::{FAILED, Routine};
use crate::values::heap::{HEADER, Object};

handler! {
    /// result, contents, slots, layout (wide). See `copy_slots` for `N`.
    pub fn new[const N: usize](cpu) {
        let slots = if N == 0 { cpu.ip.word(2) } else { N as u32 };
        let Some(memory) = cpu.machine.heap.allocator.reuse(HEADER + slots as usize * 8) else {
            return cpu.divert(new_slowly);
        };
        let object = Object::initialise(memory, Ptr::from_bits(cpu.ip.wide()));
        copy_slots::<N>(object.body(), cpu.slot(1), slots);
        cpu.finish(memory.bits());
    }
}

handler! {
    #[cold]
    fn new_slowly(cpu) {
        match cpu.marked(|| cpu.machine.heap.new_block(Ptr::from_bits(cpu.ip.wide()), cpu.slot(1))) {
            Ok(object) => cpu.finish(object.0.bits()),
            Err(trap) => cpu.trap(trap),
        }
    }
}

#[inline(always)]
unsafe fn share_pointer(cpu: Cpu, pointer: Addr) {
    if !pointer.is_null() {
        if Object(pointer).is_pinned() {
            return Cpu { int: pointer.bits(), ..cpu }.divert(share_pinned);
        }
        Object(pointer).retain();
    }
    cpu.finish(pointer.bits());
}

handler! {
    /// result, place (2)
    pub fn share[B: Base](cpu) {
        share_pointer(cpu, B::addr(&cpu, 1).read());
    }
}

handler! {
    /// payload, tag
    pub fn share_tagged(cpu) {
        if cpu.slot(1).read::<u64>() & 1 == 0 { cpu.next() } else { share_pointer(cpu, cpu.slot(0).read()) }
    }
}

handler! {
    #[cold]
    fn share_pinned(cpu) {
        match cpu.marked(|| cpu.machine.heap.share(Object(Addr::from_bits(cpu.int)))) {
            Ok(copy) => cpu.finish(copy.0.bits()),
            Err(trap) => cpu.trap(trap),
        }
    }
}

#[inline(always)]
unsafe fn release_object(cpu: Cpu, object: Option<Object>) {
    match object.map(|object| (object, object.count())) {
        Some((object, count @ 2..)) => object.set_count(count - 1),
        Some((object, _)) => return Cpu { int: object.0.bits(), ..cpu }.divert(free),
        None => {}
    }
    cpu.next();
}

handler! {
    /// pointer
    pub fn release(cpu) {
        release_object(cpu, Object::at(cpu.slot(0)));
    }
}

handler! {
    /// payload, tag
    pub fn release_tagged(cpu) {
        release_object(cpu, (cpu.slot(1).read::<u64>() & 1 != 0).then(|| Object::at(cpu.slot(0))).flatten());
    }
}

handler! {
    fn free(cpu) {
        cpu.marked(|| cpu.machine.heap.free(Object(Addr::from_bits(cpu.int))));
        cpu.next_afresh();
    }
}

handler! {
    /// source, place (2)
    pub fn replace[B: Base, S: Source](cpu) {
        let place = B::addr(&cpu, 1);
        let old = Object::at(place);
        if old.is_some_and(|old| old.is_pinned()) || !cpu.machine.heap.guards.is_empty() {
            return Cpu { int: place.bits(), ..cpu }.divert(replace_watched);
        }
        place.write(S::get::<u64>(&cpu, 0));
        release_object(cpu, old);
    }
}

handler! {
    #[cold]
    fn replace_watched(cpu) {
        match cpu.marked(|| cpu.machine.heap.replace_pointer(Addr::from_bits(cpu.int), cpu.slot(0))) {
            Ok(()) => cpu.next_afresh(),
            Err(trap) => cpu.trap(trap),
        }
    }
}

handler! {
    /// result, place (2)
    pub fn unique[const PINS: bool, B: Base](cpu) {
        let object = Object::known_at(B::addr(&cpu, 1));
        if object.is_shared() {
            return cpu.divert(make_unique::<B>);
        }
        if PINS {
            object.pin();
        }
        cpu.finish(object.0.bits());
    }
}

handler! {
    /// For any instruction that has the object's place in words 1 and 2.
    #[cold]
    pub(super) fn make_unique[B: Base](cpu) {
        cpu.retry(cpu.marked(|| cpu.machine.heap.unique(B::addr(&cpu, 1))));
    }
}

handler! {
    /// pointer
    pub fn unpin(cpu) {
        Object::known_at(cpu.slot(0)).unpin();
        cpu.next();
    }
}

handler! {
    /// result, frame, routine (wide)
    pub fn serve[const HAS_RESULT: bool, const IS_PROFILED: bool](cpu) {
        let cpu = Cpu::new(cpu.ip, cpu.frame, cpu.machine);
        let routine = Ptr::<Routine>::from_bits(cpu.ip.wide());
        let run = || (routine.entry)(cpu.machine, routine.closure, cpu.slot(1));
        match if IS_PROFILED { cpu.marked(run) } else { run() } {
            FAILED => cpu.divert(service_failed),
            bits if HAS_RESULT => cpu.finish(bits),
            _ => cpu.next(),
        }
    }
}

handler! {
    #[cold]
    fn service_failed(cpu) {
        cpu.machine.pending_failure.take().into_iter().for_each(|trap| cpu.trap(trap));
    }
}
