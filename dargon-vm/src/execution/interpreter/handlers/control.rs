//! Handlers that jump, call and return.

use dgm_format::Operator;

use super::arithmetic::holds;
use super::numbers::Wide;
use super::{Number, Scalar, Source, copy_slots};
use crate::base::limits::Limit;
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::code::instance::Instance;
use crate::execution::interpreter::Pause;
use crate::execution::interpreter::cpu::{Cpu, InstrPtr};
use crate::values::heap::Object;

handler! {
    /// distance
    pub fn jump(cpu) {
        cpu.jump();
    }
}

handler! {
    /// distance, left, right
    pub fn branch[const RELATION: u8, const WHEN: bool, T: Scalar, L: Source, R: Source](cpu) {
        if holds::<RELATION, T, L, R>(&cpu) == WHEN { cpu.jump() } else { cpu.next() }
    }
}

handler! {
    /// distance, counter, limit. The step is `BY`, which is 1 or -1.
    pub fn step_once[const BY: i8, T: Number, L: Source](cpu) {
        let (counter, limit) = (cpu.slot(1).read::<T>(), L::get::<T>(&cpu, 2));
        let operator = if BY > 0 { Operator::Add } else { Operator::Sub };
        if if BY > 0 { counter < limit } else { counter > limit } {
            cpu.slot(1).write(counter.apply(operator, T::from_bits(1)).unwrap_or(limit).bits());
            return cpu.jump();
        }
        cpu.next();
    }
}

/// The counter after a step, unless that passes the limit.
#[inline(always)]
fn stepped<T: Number>(counter: T, step: Wide, limit: T) -> Option<T> {
    let (next, is_upward) = match (counter.widen(), step) {
        (Wide::Int(counter), Wide::Int(step)) => (T::narrow(Wide::Int(counter + step))?, step > 0),
        (_, Wide::Real(step)) => (counter.apply(Operator::Add, T::narrow(Wide::Real(step))?)?, step > 0.0),
        _ => return None,
    };
    // A real too large to be changed by its step has reached its type's limit.
    (next != counter && if is_upward { next <= limit } else { next >= limit }).then_some(next)
}

handler! {
    /// distance, counter, limit, step
    pub fn step[T: Number, L: Source, By: Number, S: Source](cpu) {
        match stepped(cpu.slot(1).read::<T>(), S::get::<By>(&cpu, 3).widen(), L::get::<T>(&cpu, 2)) {
            Some(next) => {
                cpu.slot(1).write(next.bits());
                cpu.jump();
            }
            None => cpu.next(),
        }
    }
}

handler! {
    #[cold]
    pub(super) fn pause_jump(cpu) {
        let has_site = cpu.machine.code_at(cpu.ip).is_some_and(|code| code.site(cpu.ip).is_some());
        let target = Cpu { ip: cpu.ip.offset_bytes(cpu.ip.word(0) as i32), ..cpu };
        match if has_site { answer_pause(&cpu) } else { Ok(()) } {
            Ok(()) => cpu.machine.resume_at.set(Some(target)),
            Err(trap) => cpu.trap(trap),
        }
    }
}

fn answer_pause(cpu: &Cpu) -> Result<(), Trap> {
    if cpu.machine.take_interrupt() {
        return Err(Trap::interrupted());
    }
    cpu.machine.stack_resets.update(|count| count + u64::from(cpu.must_pause()));
    Ok(())
}

#[inline(always)]
unsafe fn enter(cpu: Cpu, callee: Ptr<Instance>) {
    let frame = cpu.slot(1);
    if frame.bits() + callee.entry.frame_bytes.get() > cpu.machine.stack_limit.get() || cpu.must_pause() {
        return Cpu { int: callee.bits(), ..cpu }.divert(enter_slowly);
    }
    write_link(cpu.ip, cpu.frame);
    Cpu { frame, ..cpu }.go(callee.first_instruction());
}

/// Tells the callee of the instruction `call` where to return to.
#[inline(always)]
pub unsafe fn write_link(call: InstrPtr, caller_frame: Addr) {
    let link = caller_frame.add(call.word(1) as usize).add(call.word(2) as usize);
    link.write(call.bits());
    link.slot(1).write(caller_frame);
}

handler! {
    #[cold]
    fn enter_slowly(cpu) {
        let (callee, frame) = (Ptr::<Instance>::from_bits(cpu.int), cpu.slot(1));
        if let Err(trap) = answer_pause(&cpu) {
            cpu.machine.heap.release_value(frame, &callee.taken);
            return cpu.trap(trap);
        }
        cpu.machine.pause.set(Some(Pause::Call { at: cpu, callee, frame }));
    }
}

handler! {
    /// result, frame, link, callee (wide)
    pub fn call(cpu) {
        enter(cpu, Ptr::from_bits(cpu.ip.wide()));
    }
}

handler! {
    /// result, frame, link
    pub fn invoke(cpu) {
        match Object::at(cpu.slot(1)) {
            Some(closure) => enter(cpu, Instance::of_closure(closure)),
            None => cpu.divert(invoke_none),
        }
    }
}

handler! {
    #[cold]
    fn invoke_none(cpu) {
        cpu.trap(Trap::fault("cannot call a function that is none"));
    }
}

/// The state in the caller, at its call. The link is in word 0.
#[inline(always)]
pub(super) unsafe fn caller(cpu: &Cpu) -> Cpu {
    let link = cpu.slot(0);
    Cpu { ip: InstrPtr::from_bits(link.read()), frame: link.slot(1).read::<Addr>(), ..*cpu }
}

handler! {
    /// link
    pub fn return_nothing(cpu) {
        caller(&cpu).next();
    }
}

handler! {
    /// link, result
    pub fn return_slot[T: Scalar, S: Source](cpu) {
        // The caller may take the result for any type that fits, so it goes to every register.
        let bits = S::get::<T>(&cpu, 1).bits();
        Cpu { real64: Scalar::from_bits(bits), real32: Scalar::from_bits(bits), ..caller(&cpu) }.finish(bits);
    }
}

handler! {
    /// link, result, slots. See `copy_slots` for `N`.
    pub fn return_wide[const N: usize](cpu) {
        let caller = caller(&cpu);
        copy_slots::<N>(caller.slot(0), cpu.slot(1), cpu.ip.word(2));
        caller.next_afresh();
    }
}

handler! {
    /// distance, link
    pub fn run_cleanup(cpu) {
        cpu.slot(1).write(cpu.ip.bits());
        cpu.go(cpu.ip.offset_bytes(cpu.ip.word(0) as i32));
    }
}

handler! {
    /// link
    pub fn resume(cpu) {
        cpu.go(InstrPtr::from_bits(cpu.slot(0).read()).next());
    }
}

handler! {
    pub fn take_step(cpu) {
        if cpu.machine.heap.meter.take_steps(1) { cpu.next() } else { cpu.divert(out_of_steps) }
    }
}

handler! {
    #[cold]
    fn out_of_steps(cpu) {
        let meter = &cpu.machine.heap.meter;
        if meter.draw_steps(1) { cpu.next() } else { cpu.trap(meter.reached(Limit::Steps)) }
    }
}

handler! {
    /// Returns to the dispatch loop with no way to go on and no pause.
    pub fn halt(_cpu) {}
}
