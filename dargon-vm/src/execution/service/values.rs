//! Services for values of any type, for references, and for native functions.

use dgm_format::Passing;

use super::{Argument, Service, cannot_convert, fail, wrong_case};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::{Location, Trap};
use crate::code::op::{Loc, Num, Slot};
use crate::host::{Call, NativeFunction};
use crate::values;
use crate::values::heap::{Error, Expectation};
use crate::values::layout::{Kind, Layout};

pub fn default(to: Slot, layout: Ptr<Layout>) -> Service {
    Service::doing(move |machine, frame| {
        machine.program.borrow_mut().write_default(&machine.heap, frame.slot(to), layout)
    })
    .writing(to, layout.width)
}

/// Takes over the slots at `from`.
pub fn new_block(layout: Ptr<Layout>, from: Slot) -> Service {
    Service::giving(move |machine, frame| Ok(machine.heap.new_block(layout, frame.slot(from))?.0.bits()))
        .reading_at(Loc::Frame(from), layout.body().map_or(0, |body| body.slots))
}

/// Takes over the value at `from`.
pub fn replace(at: Loc, from: Slot, layout: Ptr<Layout>) -> Service {
    Service::doing(move |machine, frame| {
        machine.heap.replace(at.addr(machine, frame), frame.slot(from), &layout)
    })
    .changing(at, layout.width)
    .reading_at(Loc::Frame(from), layout.width)
}

pub fn convert(
    to: Slot,
    from: Slot,
    source: Ptr<Layout>,
    result: Ptr<Layout>,
    origin: Ptr<Location>,
) -> Service {
    let target = result.inner();
    Service::doing(move |machine, frame| {
        let (to, from) = (frame.slot(to), frame.slot(from));
        match (values::convert(from, &source, &target), result.kind()) {
            (Some(bits), Kind::Maybe(..)) => to.write([1, bits]),
            (Some(bits), Kind::Fallible(_)) => to.write([0, bits]),
            (Some(bits), _) => to.write(bits),
            (None, Kind::Maybe(..)) => to.write([0, 0]),
            (None, kind) => {
                let message = cannot_convert(&machine.describe(from, source), &machine.type_text(target));
                let Kind::Fallible(_) = kind else { return Err(Trap::fault(message)) };
                fail(machine, to, &result, "convert", &message, origin)?;
            }
        }
        Ok(())
    })
    .reading_at(Loc::Frame(from), source.width)
    .writing(to, result.width)
}

pub fn check_members(at: Loc, union: Ptr<Layout>, fewer: Ptr<Layout>) -> Service {
    Service::doing(move |machine, frame| {
        let value = at.addr(machine, frame);
        match fewer.kind() {
            Kind::Union(members) if members.contains(&Layout::of_tag(value.read())) => Ok(()),
            _ => Err(wrong_case(machine, value, union, fewer)),
        }
    })
    .reading_at(at, 1)
}

/// Gives whether a counted loop, whose step is not known in advance, has a first pass.
pub fn enters_loop(counter: Argument, limit: Argument, step: Argument) -> Service {
    Service::giving(move |_, frame| {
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
    .reading([counter, limit, step])
}

/// Gives the guarded address.
pub fn guard(at: Loc, expectation: Expectation) -> Service {
    Service::giving(move |machine, frame| {
        let slot = at.addr(machine, frame);
        machine.heap.guards.add(slot, expectation);
        Ok(slot.bits())
    })
    .reading_at(at, 0)
}

pub fn unguard(address: Slot, expectation: Expectation) -> Service {
    Service::doing(move |machine, frame| {
        machine.heap.guards.remove(frame.slot(address).read(), expectation);
        Ok(())
    })
    .reading_at(Loc::Frame(address), 1)
}

/// The arguments are side by side at `first`, and the result takes their place.
pub fn call_native(
    function: NativeFunction,
    first: Slot,
    params: Box<[(Passing, Ptr<Layout>)]>,
    result: Ptr<Layout>,
    origin: Ptr<Location>,
) -> Service {
    let slots = params
        .iter()
        .map(|(passing, layout)| if *passing == Passing::Value { layout.width } else { 1 })
        .sum();
    let can_fail = matches!(result.kind(), Kind::Fallible(_));
    Service::doing(move |machine, frame| {
        let first = frame.slot(first);
        function(&Call::new(machine, first, &params, result))?;
        if can_fail && !first.read::<Addr>().is_null() {
            Error::stamp(&machine.heap, first, origin)
                .inspect_err(|_| machine.heap.release_value(first, &result.owned))?;
        }
        Ok(())
    })
    .reading_at(Loc::Frame(first), slots)
    .writing(first, result.width)
}
