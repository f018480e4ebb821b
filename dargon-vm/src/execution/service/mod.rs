//! The Rust functions that carry out [`Service`]s.
//!
//! Each use of a service gets a closure with its operands and types built in. A map look-up, for
//! instance, is specialised for its kind of key.
//!
//! # Safety
//!
//! The functions that make those closures are `unsafe`, with one contract: the routine is entered only
//! with a frame that holds the operands as the service describes them. The whole closure rests on that,
//! so it has no `unsafe` blocks inside.
#![allow(unsafe_code, unsafe_op_in_unsafe_fn)]

mod arrays;
mod compose;
mod faults;
mod maps;
mod moves;
mod order;
#[forbid(unsafe_code)]
mod pending;
mod text;
mod values;

use std::any::Any;
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;

use faults::part_range;
pub use faults::{cannot_convert, out_of_range, wrong_case};
pub use pending::{FAILED, PendingFailure};

use crate::base::raw::{Addr, Ptr, address_of, saturated};
use crate::base::stop::{Location, Trap};
use crate::code::op::{Argument, Input, Loc, Num, Service};
use crate::execution::machine::Machine;
use crate::execution::profile::NativeCaller;
use crate::values::heap::{Borrowed, Error};
use crate::values::int_from_bits;
use crate::values::layout::Layout;

/// It takes the address of the routine's closure, and the frame, and gives the result or `FAILED`.
type Entry = unsafe extern "C" fn(Ptr<Machine>, u64, Addr) -> u64;

/// A service as the interpreter and machine code call it.
pub struct Routine {
    pub entry: Entry,
    pub closure: u64,
    _owner: Rc<dyn Any>,
}

unsafe extern "C" fn enter<F: Fn(&Machine, Addr) -> Result<u64, Trap>>(
    machine: Ptr<Machine>,
    closure: u64,
    frame: Addr,
) -> u64 {
    machine.pending_failure.attempt(|| Ptr::<F>::from_bits(closure)(&machine, frame))
}

impl Routine {
    /// It lasts as long as the machine.
    pub fn of(machine: &Machine, service: &Service) -> Ptr<Self> {
        // SAFETY: the only way into the closure is `entry`, which is unsafe and has the same contract.
        let routine = machine.arena.add(unsafe { Self::new(machine, service) });
        let may_wait = matches!(service, Service::Native(_) | Service::Print { .. });
        let Some(sampler) = machine.profiling.sampler().filter(|_| may_wait) else { return routine };
        let caller = NativeCaller::new(sampler.clone());
        machine.arena.add(Self::giving(move |machine, frame| {
            // SAFETY: this routine has the contract of the one that it stands for.
            Ok(caller.call(|| unsafe { (routine.entry)(Ptr::to(machine), routine.closure, frame) }))
        }))
    }

    unsafe fn new(machine: &Machine, service: &Service) -> Self {
        use Service::*;
        match *service {
            EnterCall => Self::doing(|machine, _| {
                machine.heap.meter.enter_call();
                Ok(())
            }),
            CheckDepth => Self::doing(|machine, _| machine.heap.meter.check_depth()),
            LeaveCall => Self::doing(|machine, _| {
                machine.heap.meter.leave_calls(1);
                Ok(())
            }),
            CountLine(ref counter) => {
                let counter = counter.clone();
                Self::doing(move |_, _| {
                    counter.fetch_add(1, Relaxed);
                    Ok(())
                })
            }
            Probe(probe) => Self::doing(move |machine, frame| machine.probe(&probe, frame)),
            Native(ref call) => {
                values::call_native(machine.natives.borrow().get(&call.function).cloned(), call.clone())
            }
            Default { to, layout } => values::default(to, layout),
            NewBlock { layout, from } => values::new_block(layout, from),
            Replace { at, from, layout } => values::replace(at, from, layout),
            Vacate { ref route, ref owned } => moves::vacate(route.clone(), owned.clone()),
            Locate { ref route } => moves::locate(route.clone()),
            Convert { to, from, source, result, origin } => values::convert(to, from, source, result, origin),
            CheckMembers { at, union, fewer } => values::check_members(at, union, fewer),
            EntersLoop { counter, limit, step } => values::enters_loop(counter, limit, step),
            Guard { at, expectation } => values::guard(at, expectation),
            Unguard { address, expectation } => values::unguard(address, expectation),
            Compare { relation, left, right } => order::compare(relation, left, right),
            Select { subject, ref texts } => order::select(subject, texts),
            Precedes { left, right } => order::precedes(left, right),
            Fault { message } => faults::fault(message),
            Stamp { error, origin } => faults::stamp(error, origin),
            Abort { error } => faults::abort(error),
            Ticket => Self::giving(|machine, _| Ok(machine.runs.escapes.new_ticket())),
            Await { ticket } => faults::await_escape(ticket),
            Rescue { at, layout } => faults::rescue(at, layout),
            Escape { error, ticket } => faults::escape(error, ticket),
            ReportError { error } => text::report_error(error),
            Concat { ref parts, text } => compose::concat(parts, text),
            Format { value, ref amounts, spec, text } => compose::format(value, amounts, spec, text),
            SliceText { string, first, last } => text::slice_text(string, first, last),
            FindChar { string, index } => text::find_char(string, index),
            AppendText { string, tail } => text::append_text(string, tail),
            AppendBack { destination, head, tail } => text::append_back(destination, head, tail),
            Print { stream, value, ending } => text::print(stream, value, ending),
            NewArray { layout, from, count } => arrays::new_array(layout, from, count),
            Fill { layout, len, value } => arrays::fill(layout, len, value),
            SliceArray { array, first, last } => arrays::slice_array(array, first, last),
            AppendArray { array, tail } => arrays::append_array(array, tail),
            ArrayInsert { array, index, value } => arrays::array_insert(array, index, value),
            ArrayRemove { to, result, array, index, origin } => {
                arrays::array_remove(to, result, array, index, origin)
            }
            Clear { container, empty } => arrays::clear(container, empty),
            NewMap { layout, ref entries } => maps::new_map(layout, entries),
            MapFind { map, key } => maps::map_find(map, key),
            MapGet { map, key } => maps::map_get(map, key),
            MapEntry { map, key, ref filler } => maps::map_entry(map, key, filler.clone()),
            MapSet { map, key, value } => maps::map_set(map, key, value),
            MapAdd { to, result, map, key, value, origin } => {
                maps::map_add(to, result, map, key, value, origin)
            }
            MapRemove { to, result, map, key, origin } => maps::map_remove(to, result, map, key, origin),
            MapNext { map, cursor } => maps::map_next(map, cursor),
            MapPartAt { map, cursor, part } => maps::map_part_at(map, cursor, part),
            MapParts { map, part, layout } => maps::map_parts(map, part, layout),
        }
    }

    /// `run` gets the frame, and gives the bits of its result.
    fn giving<F: Fn(&Machine, Addr) -> Result<u64, Trap> + 'static>(run: F) -> Self {
        let run = Rc::new(run);
        Self { entry: enter::<F>, closure: address_of(&*run), _owner: run }
    }

    fn doing(run: impl Fn(&Machine, Addr) -> Result<(), Trap> + 'static) -> Self {
        Self::giving(move |machine, frame| run(machine, frame).map(|()| 0))
    }
}

impl Argument {
    /// A constant's address is inside `self`.
    #[inline(always)]
    fn addr(&self, frame: Addr) -> Addr {
        match &self.at {
            Input::Slot(slot) => frame.slot(*slot),
            Input::Const(bits) => Addr::of(std::slice::from_ref(bits)),
        }
    }

    #[inline(always)]
    unsafe fn value(&self, frame: Addr) -> Borrowed<'_> {
        Borrowed::new(self.addr(frame), self.layout)
    }

    #[inline(always)]
    unsafe fn int(&self, frame: Addr) -> i128 {
        let bits = self.addr(frame).read();
        match Num::of(&self.layout) {
            Some(Num::Int(int)) => int_from_bits(bits, int),
            _ => bits.into(),
        }
    }
}

/// An integer operand, with its type looked at once and for all.
#[derive(Clone, Copy)]
struct Integer {
    argument: Argument,
    /// The bits above its sign; 0 if it has none.
    unused: u32,
}

impl Integer {
    fn new(argument: Argument) -> Self {
        let unused = match Num::of(&argument.layout) {
            Some(Num::Int(int)) if int.is_signed() => 64 - int.bits(),
            _ => 0,
        };
        Self { argument, unused }
    }

    /// A `uint64` that is too large for this comes out negative.
    #[inline(always)]
    unsafe fn get(&self, frame: Addr) -> i64 {
        self.argument.addr(frame).read::<i64>() << self.unused >> self.unused
    }

    /// As a position from 0, which is beyond any length unless the number is at least 1.
    #[inline(always)]
    unsafe fn position(&self, frame: Addr) -> usize {
        saturated((self.get(frame) as u64).wrapping_sub(1))
    }
}

impl Loc {
    #[inline(always)]
    unsafe fn addr(self, machine: &Machine, frame: Addr) -> Addr {
        match self {
            Self::Frame(slot) => frame.slot(slot),
            Self::Via(pointer, offset) => frame.slot(pointer).read::<Addr>().slot(offset),
            Self::Global(offset) => machine.globals.get().slot(offset),
        }
    }
}

unsafe fn write_default(machine: &Machine, to: Addr, layout: Ptr<Layout>) -> Result<(), Trap> {
    let value = machine.program.borrow_mut().default_value(&machine.heap, layout)?;
    value.move_to(to, layout)
}

/// Writes a fallible that holds a new error.
#[cold]
unsafe fn fail(
    machine: &Machine,
    to: Addr,
    layout: &Layout,
    kind: &str,
    message: &str,
    origin: Ptr<Location>,
) -> Result<(), Trap> {
    let error_layout = machine.layout(dgm_format::TypeId::ERROR)?;
    let error = Error::new(&machine.heap, error_layout, kind, message)?;
    to.fill(0, layout.width as usize * 8);
    to.write(error.0.0);
    Error::stamp(&machine.heap, to, origin)
}
