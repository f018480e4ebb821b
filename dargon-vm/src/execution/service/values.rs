//! Routines for values of any type, for references, and for native functions.

use super::{Routine, cannot_convert, fail, write_default, wrong_case};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::{Location, Trap};
use crate::code::op::{Argument, Loc, NativeCall, Num, Slot};
use crate::execution::native::NativeFunction;
use crate::values;
use crate::values::heap::{Borrowed, Error, Expectation, Str};
use crate::values::layout::{Kind, Layout};

pub(super) unsafe fn default(to: Slot, layout: Ptr<Layout>) -> Routine {
    Routine::doing(move |machine, frame| write_default(machine, frame.slot(to), layout))
}

pub(super) unsafe fn new_block(layout: Ptr<Layout>, from: Slot) -> Routine {
    Routine::giving(move |machine, frame| Ok(machine.heap.new_block(layout, frame.slot(from))?.0.bits()))
}

pub(super) unsafe fn replace(at: Loc, from: Slot, layout: Ptr<Layout>) -> Routine {
    Routine::doing(move |machine, frame| {
        machine.heap.replace(at.addr(machine, frame), frame.slot(from), &layout)
    })
}

pub(super) unsafe fn convert(
    to: Slot,
    from: Slot,
    source: Ptr<Layout>,
    result: Ptr<Layout>,
    origin: Ptr<Location>,
) -> Routine {
    let target = result.inner();
    if let (Kind::Str, &Kind::Int(int)) = (source.kind(), target.kind()) {
        let parse = move |from: Borrowed| values::parse_int(Str::at(from.addr()).text(), int);
        return converting(to, from, source, result, origin, parse);
    }
    converting(to, from, source, result, origin, move |from| values::convert(from, &target))
}

unsafe fn converting(
    to: Slot,
    from: Slot,
    source: Ptr<Layout>,
    result: Ptr<Layout>,
    origin: Ptr<Location>,
    convert: impl Fn(Borrowed) -> Option<u64> + 'static,
) -> Routine {
    let target = result.inner();
    Routine::doing(move |machine, frame| {
        let (to, from) = (frame.slot(to), Borrowed::new(frame.slot(from), source));
        match (convert(from), result.kind()) {
            (Some(bits), Kind::Maybe(..)) => to.write([1, bits]),
            (Some(bits), Kind::Fallible(_)) => to.write([0, bits]),
            (Some(bits), _) => to.write(bits),
            (None, Kind::Maybe(..)) => to.write([0, 0]),
            (None, kind) => {
                let message = cannot_convert(&machine.describe(from), &machine.type_text(target));
                let Kind::Fallible(_) = kind else { return Err(Trap::fault(message)) };
                fail(machine, to, &result, "convert", &message, origin)?;
            }
        }
        Ok(())
    })
}

pub(super) unsafe fn check_members(at: Loc, union: Ptr<Layout>, fewer: Ptr<Layout>) -> Routine {
    Routine::doing(move |machine, frame| {
        let value = at.addr(machine, frame);
        match fewer.kind() {
            Kind::Union(members) if members.contains(&Layout::of_tag(value.read())) => Ok(()),
            _ => Err(wrong_case(machine, Borrowed::new(value, union), fewer)),
        }
    })
}

pub(super) unsafe fn enters_loop(counter: Argument, limit: Argument, step: Argument) -> Routine {
    Routine::giving(move |_, frame| {
        let (direction, gap) = match Num::of(&counter.layout) {
            Some(Num::Real(real)) => {
                let read = |input: &Argument| values::real_from_bits(input.addr(frame).read(), real);
                (read(&step).partial_cmp(&0.0), read(&limit).partial_cmp(&read(&counter)))
            }
            _ => (Some(step.int(frame).cmp(&0)), Some(limit.int(frame).cmp(&counter.int(frame)))),
        };
        match direction {
            Some(std::cmp::Ordering::Equal) => Err(Trap::fault("a loop's step cannot be 0")),
            None => Err(Trap::fault("a loop's step cannot be NaN")),
            _ => Ok((gap == direction || gap.is_some_and(|gap| gap.is_eq())).into()),
        }
    })
}

pub(super) unsafe fn guard(at: Loc, expectation: Expectation) -> Routine {
    Routine::giving(move |machine, frame| {
        let slot = at.addr(machine, frame);
        machine.heap.guards.add(slot, expectation);
        Ok(slot.bits())
    })
}

pub(super) unsafe fn unguard(address: Slot, expectation: Expectation) -> Routine {
    Routine::doing(move |machine, frame| {
        machine.heap.guards.remove(frame.slot(address).read(), expectation);
        Ok(())
    })
}

pub(super) unsafe fn call_native(function: Option<NativeFunction>, call: NativeCall) -> Routine {
    let Some(function) = function else { return Routine::doing(|_, _| Err(Trap::mismatch())) };
    let origin = call.origin.filter(|_| matches!(call.result.kind(), Kind::Fallible(_)));
    Routine::doing(move |machine, frame| {
        let first = frame.slot(call.first);
        function.call(machine, first, &call)?;
        if let Some(origin) = origin
            && !first.read::<Addr>().is_null()
        {
            Error::stamp(&machine.heap, first, origin)
                .inspect_err(|_| machine.heap.release_value(first, &call.result.owned))?;
        }
        Ok(())
    })
}
