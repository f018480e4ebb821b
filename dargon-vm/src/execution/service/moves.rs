//! Emptying a place early, so that its value has one owner less.

use super::Routine;
use crate::base::raw::Addr;
use crate::base::stop::Trap;
use crate::code::op::{Hop, Route};
use crate::execution::machine::Machine;
use crate::values::heap::{AnyKey, Array, Expectation, Map, Object};
use crate::values::layout::Owned;

/// Nothing is freed here: an object that has no other owner, or that is pinned, stays where it is.
pub(super) unsafe fn vacate(route: Route, owned: Box<[Owned]>) -> Routine {
    Routine::doing(move |machine, frame| {
        let Some(place) = follow(&route, machine, frame)? else { return Ok(()) };
        for owned in &owned {
            if let Some(object) = owned.object(place).filter(|object| object.is_shared()) {
                machine.heap.release(object);
                place.slot(owned.offset).write(Addr::NULL);
            }
        }
        Ok(())
    })
}

pub(super) unsafe fn locate(route: Route) -> Routine {
    Routine::giving(move |machine, frame| Ok(follow(&route, machine, frame)?.map_or(0, Addr::bits)))
}

#[inline]
unsafe fn follow(route: &Route, machine: &Machine, frame: Addr) -> Result<Option<Addr>, Trap> {
    let mut at = route.root.addr(machine, frame);
    for hop in &route.hops {
        let unshared = || Object::at(at).filter(|object| !object.is_shared());
        let next = match hop {
            Hop::Within(offset) => Some(at.slot(*offset)),
            Hop::Reference => Some(at.read::<Addr>()).filter(|target| !target.is_null()),
            Hop::Case(Expectation::Equal(bits)) => (at.read::<u64>() == *bits).then_some(at),
            Hop::Case(_) => (at.read::<u64>() != 0).then_some(at),
            Hop::Field(offset) => unshared().map(|record| record.body().slot(*offset)),
            Hop::Element(index) => unshared().map(Array).and_then(|array| {
                let index = usize::try_from(index.int(frame) - 1).ok()?;
                (index < array.len()).then(|| array.element(index))
            }),
            Hop::Entry(key) => match unshared() {
                Some(map) => Map(map).find::<AnyKey>(&machine.heap, key.addr(frame))?,
                None => None,
            },
        };
        let Some(next) = next else { return Ok(None) };
        at = next;
    }
    Ok(Some(at))
}
