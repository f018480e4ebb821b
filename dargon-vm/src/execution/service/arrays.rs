//! Making, cutting and resizing arrays.

use super::{Integer, Routine, fail, out_of_range, part_range};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::{Location, Trap};
use crate::code::op::{Argument, Loc, Slot};
use crate::values::heap::{Array, Heap, Object};
use crate::values::layout::Layout;

pub(super) unsafe fn new_array(layout: Ptr<Layout>, from: Slot, count: usize) -> Routine {
    let Layout { size, width, .. } = *layout.inner();
    Routine::giving(move |machine, frame| {
        let array = Array::with_capacity(&machine.heap, layout, count)?;
        array.set_len(count);
        for index in 0..count as u32 {
            array
                .data()
                .add(index as usize * size as usize)
                .copy_value(frame.slot(from + index * width), size);
        }
        Ok(array.0.0.bits())
    })
}

pub(super) unsafe fn fill(layout: Ptr<Layout>, len: Argument, value: Argument) -> Routine {
    Routine::giving(move |machine, frame| {
        let len = len.int(frame);
        let len =
            usize::try_from(len).map_err(|_| Trap::fault(format!("an array cannot have {len} elements")))?;
        Ok(Array::filled(&machine.heap, layout, len, value.addr(frame))?.0.0.bits())
    })
}

pub(super) unsafe fn slice_array(array: Argument, first: Argument, last: Argument) -> Routine {
    Routine::giving(move |machine, frame| {
        let (array, heap) = (Array::at(array.addr(frame)), &machine.heap);
        let range = part_range(first.addr(frame).read(), last.addr(frame).read(), array.len(), "array")?;
        let part = Array::with_capacity(heap, array.0.layout(), range.len())?;
        part.extend(heap, array, range).inspect_err(|_| heap.release(part.0))?;
        Ok(part.0.0.bits())
    })
}

pub(super) unsafe fn append_array(array: Loc, tail: Argument) -> Routine {
    Routine::doing(move |machine, frame| {
        extend(&machine.heap, array.addr(machine, frame), Array::at(tail.addr(frame)))
    })
}

pub(super) unsafe fn extend(heap: &Heap, slot: Addr, tail: Array) -> Result<(), Trap> {
    if tail.len() > 0 {
        heap.guards.check_growth(slot)?;
        Array::reserve(heap, slot, tail.len())?.extend(heap, tail, 0..tail.len())?;
    }
    Ok(())
}

pub(super) unsafe fn array_insert(array: Loc, index: Argument, value: Argument) -> Routine {
    let index = Integer::new(index);
    Routine::doing(move |machine, frame| {
        let (slot, position) = (array.addr(machine, frame), index.position(frame));
        let len = Array::at(slot).len();
        if position > len {
            return Err(Trap::fault(out_of_range(index.argument.int(frame), len, "array")));
        }
        Array::insert(&machine.heap, slot, position, value.addr(frame))
    })
}

pub(super) unsafe fn array_remove(
    to: Slot,
    result: Ptr<Layout>,
    array: Loc,
    index: Argument,
    origin: Ptr<Location>,
) -> Routine {
    let index = Integer::new(index);
    Routine::doing(move |machine, frame| {
        let (to, slot, position) = (frame.slot(to), array.addr(machine, frame), index.position(frame));
        let len = Array::at(slot).len();
        if position >= len {
            let message = out_of_range(index.argument.int(frame), len, "array");
            return fail(machine, to, &result, "index", &message, origin);
        }
        Array(machine.heap.resizable(slot)?).remove(position, to.slot(1));
        to.write(0u64);
        Ok(())
    })
}

pub(super) unsafe fn clear(container: Loc, empty: u64) -> Routine {
    Routine::doing(move |machine, frame| {
        let slot = container.addr(machine, frame);
        let old = Object::known_at(slot);
        if old.is_pinned() {
            machine.heap.resizable(slot)?;
        }
        slot.write(Object(Addr::from_bits(empty)).retain().0);
        machine.heap.release(old);
        Ok(())
    })
}
