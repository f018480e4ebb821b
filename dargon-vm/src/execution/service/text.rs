//! Cutting, extending and printing text.

use super::{Routine, arrays, part_range};
use crate::base::raw::Addr;
use crate::base::streams::Stream;
use crate::code::op::{Argument, Loc, Slot};
use crate::values::Printer;
use crate::values::heap::{Array, Error, Object, Str};
use crate::values::layout::Kind;

pub(super) unsafe fn slice_text(string: Argument, first: Argument, last: Argument) -> Routine {
    Routine::giving(move |machine, frame| {
        let string = Str::at(string.addr(frame));
        let range = part_range(first.addr(frame).read(), last.addr(frame).read(), string.len(), "string")?;
        Ok(string.copy_part(&machine.heap, range)?.0.0.bits())
    })
}

pub(super) unsafe fn find_char(string: Loc, index: Argument) -> Routine {
    Routine::giving(move |machine, frame| {
        let (string, index) = (Str::at(string.addr(machine, frame)), index.int(frame));
        if !(1..=string.len() as i128).contains(&index) {
            return Ok(0);
        }
        machine.found_char.set(string.char_at(&machine.heap, index as usize - 1).into());
        Ok(Addr::of_cell(&machine.found_char).bits())
    })
}

pub(super) unsafe fn append_text(string: Loc, tail: Argument) -> Routine {
    Routine::doing(move |machine, frame| {
        Str::append(&machine.heap, string.addr(machine, frame), Str::at(tail.addr(frame)))
    })
}

pub(super) unsafe fn append_back(destination: Loc, head: Slot, tail: Argument) -> Routine {
    let tail_layout = tail.layout;
    Routine::doing(move |machine, frame| {
        let (heap, destination, head, tail) =
            (&machine.heap, destination.addr(machine, frame), frame.slot(head), tail.addr(frame));
        let object = Object::known_at(head);
        let is_round_trip = object.count() == 2 && Object::at(destination) == Some(object);
        if is_round_trip {
            object.set_count(1);
        }
        let appended = match tail_layout.kind() {
            Kind::Char => Str::append_char(heap, head, tail.read()),
            Kind::Str => Str::append(heap, head, Str::at(tail)),
            _ => arrays::extend(heap, head, Array::at(tail)),
        };
        if is_round_trip {
            destination.write(Object::known_at(head).retain().0);
        }
        appended
    })
}

pub(super) unsafe fn print(stream: Stream, input: Argument, ending: &'static str) -> Routine {
    Routine::doing(move |machine, frame| {
        machine.obey_order()?;
        machine.with_text(|context, out| {
            Printer::new(context, out).plain(input.value(frame))?;
            out.push_str(ending);
            machine.streams.borrow_mut().write(stream, out.as_bytes())
        })
    })
}

pub(super) unsafe fn report_error(error: Argument) -> Routine {
    Routine::doing(move |machine, frame| {
        let error = Error::at(error.addr(frame));
        let kind = if error.kind().is_empty() { String::new() } else { format!("[{}]", error.kind()) };
        let origin = error.origin().map_or(String::new(), |origin| format!(" --> {}\n", *origin));
        machine
            .streams
            .borrow_mut()
            .write(Stream::Error, format!("error{kind}: {}\n{origin}", error.message()).as_bytes())
    })
}
