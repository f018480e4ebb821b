//! Looking up, inserting and walking the entries of maps.

use super::{Routine, fail, write_default};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::{Location, Trap};
use crate::code::op::{Argument, Filler, Loc, Part, Slot};
use crate::execution::machine::Machine;
use crate::values::heap::{AnyKey, Array, BitsKey, Borrowed, Map, TextKey, Words};
use crate::values::layout::{Kind, Layout};

/// Makes the copy of a service whose `K` suits its key.
macro_rules! for_kind_of {
    ($key:ident, $kind:ident => $service:expr) => {
        for_kind_of!(@ $key, $kind, $service;
            $key.layout.is_bitwise && $key.layout.width == 1 => BitsKey<1>,
            $key.layout.is_bitwise && $key.layout.width == 2 => BitsKey<2>,
            matches!($key.layout.kind(), Kind::Str) => TextKey)
    };
    (@ $key:ident, $kind:ident, $service:expr; $($suits:expr => $ty:ty),*) => {
        $(if $suits { type $kind = $ty; $service } else)* { type $kind = AnyKey; $service }
    };
}

pub(super) unsafe fn new_map(layout: Ptr<Layout>, arguments: &[Argument]) -> Routine {
    let pairs: Box<[[Argument; 2]]> = arguments.as_chunks().0.into();
    Routine::giving(move |machine, frame| {
        let (heap, inner) = (&machine.heap, layout.inner());
        let mut map = [Map::with_capacity(heap, layout, pairs.len().next_multiple_of(4))?.0.0.bits()];
        let mut copy: Words = std::iter::repeat_n(0, inner.width as usize).collect();
        let (slot, copy) = (Addr::of_mut(&mut map), Addr::of_mut(&mut copy));
        let filled = pairs.iter().try_for_each(|[key, value]| {
            copy.copy_value(value.addr(frame), inner.width * 8);
            heap.share_value(copy, &inner)?;
            Map::set::<AnyKey>(heap, slot, key.addr(frame), copy)
                .inspect_err(|_| heap.release_value(copy, &inner.owned))
        });
        filled.inspect_err(|_| heap.release(Map::at(slot).0)).map(|()| slot.read())
    })
}

pub(super) unsafe fn map_find(map: Loc, key: Argument) -> Routine {
    for_kind_of!(key, K => Routine::giving(move |machine, frame| {
        Ok(Map::at(map.addr(machine, frame)).find::<K>(&machine.heap, key.addr(frame))?.map_or(0, Addr::bits))
    }))
}

pub(super) unsafe fn map_get(map: Loc, key: Argument) -> Routine {
    for_kind_of!(key, K => Routine::giving(move |machine, frame| {
        let (map, key) = (Map::at(map.addr(machine, frame)), key.addr(frame));
        map.find::<K>(&machine.heap, key)?.map(Addr::bits).ok_or_else(|| Trap::fault(missing(machine, map, key)))
    }))
}

pub(super) unsafe fn map_entry(map: Loc, key: Argument, filler: Filler) -> Routine {
    for_kind_of!(key, K => Routine::giving(move |machine, frame| {
        let (slot, key, heap) = (map.addr(machine, frame), key.addr(frame), &machine.heap);
        let fill = |to: Addr| match (&filler, Map::at(slot).layouts().1) {
            (Filler::Shared(words), layout) => {
                to.copy_value(Addr::of(words), layout.width * 8);
                heap.share_value(to, &layout)
            }
            (Filler::Fresh, layout) => write_default(machine, to, layout),
            (Filler::Nothing, layout) => {
                let (missing, ty) = (missing(machine, Map::at(slot), key), machine.type_text(layout));
                Err(Trap::fault(format!("{missing}, and `{ty}` has no default to start it with")))
            }
        };
        Ok(Map::find_or_insert::<K>(heap, slot, key, fill)?.0.bits())
    }))
}

pub(super) unsafe fn map_set(map: Loc, key: Argument, value: Argument) -> Routine {
    for_kind_of!(key, K => Routine::doing(move |machine, frame| {
        Map::set::<K>(&machine.heap, map.addr(machine, frame), key.addr(frame), value.addr(frame))
    }))
}

pub(super) unsafe fn map_add(
    to: Slot,
    result: Ptr<Layout>,
    map: Loc,
    key: Argument,
    value: Argument,
    origin: Ptr<Location>,
) -> Routine {
    for_kind_of!(key, K => Routine::doing(move |machine, frame| {
        let (to, slot, key) = (frame.slot(to), map.addr(machine, frame), key.addr(frame));
        let (key_layout, value_layout) = Map::at(slot).layouts();
        let fill = |entry: Addr| {
            entry.copy_value(value.addr(frame), value_layout.width * 8);
            machine.heap.share_value(entry, &value_layout)
        };
        if Map::find_or_insert::<K>(&machine.heap, slot, key, fill)?.1 {
            let message = format!("the map already has the key {}", machine.describe(Borrowed::new(key, key_layout)));
            return fail(machine, to, &result, "key", &message, origin);
        }
        to.write(0u64);
        Ok(())
    }))
}

pub(super) unsafe fn map_remove(
    to: Slot,
    result: Ptr<Layout>,
    map: Loc,
    key: Argument,
    origin: Ptr<Location>,
) -> Routine {
    for_kind_of!(key, K => Routine::doing(move |machine, frame| {
        let (to, slot, key) = (frame.slot(to), map.addr(machine, frame), key.addr(frame));
        if !Map::remove::<K>(&machine.heap, slot, key, to.slot(1))? {
            return fail(machine, to, &result, "key", &missing(machine, Map::at(slot), key), origin);
        }
        to.write(0u64);
        Ok(())
    }))
}

pub(super) unsafe fn map_next(map: Argument, cursor: Argument) -> Routine {
    Routine::giving(move |_, frame| {
        Ok(Map::at(map.addr(frame)).next_cursor(cursor.addr(frame).read::<u32>() as usize) as u64)
    })
}

pub(super) unsafe fn map_part_at(map: Argument, cursor: Argument, part: Part) -> Routine {
    Routine::giving(move |_, frame| {
        match (Map::at(map.addr(frame)).entry_at(cursor.addr(frame).read::<u32>() as usize), part) {
            (Some(entry), Part::Key) => Ok(entry.key.bits()),
            (Some(entry), Part::Value) => Ok(entry.value.bits()),
            (None, _) => Err(Trap::fault("the map has no entry at this cursor")),
        }
    })
}

pub(super) unsafe fn map_parts(map: Argument, part: Part, layout: Ptr<Layout>) -> Routine {
    Routine::giving(move |machine, frame| {
        let (map, heap, element) = (Map::at(map.addr(frame)), &machine.heap, layout.inner());
        let array = Array::with_capacity(heap, layout, map.len())?;
        for (index, entry) in map.entries().enumerate() {
            let to = array.element(index);
            to.copy_value(if let Part::Key = part { entry.key } else { entry.value }, element.size);
            heap.share_value(to, &element).inspect_err(|_| heap.release(array.0))?;
            array.set_len(index + 1);
        }
        Ok(array.0.0.bits())
    })
}

#[cold]
unsafe fn missing(machine: &Machine, map: Map, key: Addr) -> String {
    format!("the map has no key {}", machine.describe(Borrowed::new(key, map.layouts().0)))
}
