//! Making, cutting and printing text.

use dgm_format::{FormatSpec, IntType};

use super::{Argument, Service, arrays, part_range};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::base::streams::Stream;
use crate::code::op::{Loc, Slot};
use crate::execution::machine::Machine;
use crate::values::heap::{Array, Error, Object, Str};
use crate::values::layout::{Kind, Layout};
use crate::values::{self, Printer};

pub fn concat(arguments: &[Argument], text: Ptr<Layout>) -> Service {
    let parts: Box<[Argument]> = arguments.into();
    if parts.iter().all(|part| matches!(part.layout.kind(), Kind::Str | Kind::Char | Kind::Int(_))) {
        return concat_simple(parts, text).reading(arguments.iter().copied());
    }
    Service::giving(move |machine, frame| {
        machine.with_text(|context, out| {
            let mut printer = Printer::new(context, out);
            parts.iter().try_for_each(|part| printer.plain(part.addr(frame), part.layout))?;
            new_text(machine, text, out)
        })
    })
    .reading(arguments.iter().copied())
}

/// The parts' lengths can be told in advance, so they are written straight to the result.
fn concat_simple(parts: Box<[Argument]>, text: Ptr<Layout>) -> Service {
    Service::giving(move |machine, frame| {
        let character = |part: &Argument| values::char_from_bits(part.addr(frame).read());
        let bytes = parts.iter().map(|part| match part.layout.kind() {
            Kind::Str => Str::at(part.addr(frame)).text().len(),
            Kind::Char => character(part).len_utf8(),
            _ => {
                let number = part.int(frame);
                (number.unsigned_abs() as u64).checked_ilog10().unwrap_or(0) as usize
                    + 1
                    + usize::from(number < 0)
            }
        });
        let whole = Str::with_capacity(&machine.heap, text, bytes.sum())?;
        let push_ascii = |text: &str| whole.push(text, text.len());
        for part in &parts {
            match part.layout.kind() {
                Kind::Str => whole.push(Str::at(part.addr(frame)).text(), Str::at(part.addr(frame)).len()),
                Kind::Char => whole.push(character(part).encode_utf8(&mut [0; 4]), 1),
                Kind::Int(IntType::U64) => push_ascii(itoa::Buffer::new().format(part.int(frame) as u64)),
                _ => push_ascii(itoa::Buffer::new().format(part.int(frame) as i64)),
            }
        }
        Ok(whole.0.0.bits())
    })
}

pub fn format(input: Argument, spec: FormatSpec, text: Ptr<Layout>) -> Service {
    Service::giving(move |machine, frame| {
        machine.with_text(|context, out| {
            values::format(context, out, input.addr(frame), input.layout, &spec)?;
            new_text(machine, text, out)
        })
    })
    .reading([input])
}

pub fn slice_text(string: Argument, first: Argument, last: Argument) -> Service {
    Service::giving(move |machine, frame| {
        let string = Str::at(string.addr(frame));
        let range = part_range(first.addr(frame).read(), last.addr(frame).read(), string.len(), "string")?;
        Ok(string.copy_part(&machine.heap, range)?.0.0.bits())
    })
    .reading([string, first, last])
}

#[inline]
fn new_text(machine: &Machine, layout: Ptr<Layout>, text: &str) -> Result<u64, Trap> {
    Ok(Str::new(&machine.heap, layout, text)?.0.0.bits())
}

/// Gives an address that holds the character until the next call; or null.
pub fn find_char(string: Loc, index: Argument) -> Service {
    Service::giving(move |machine, frame| {
        let (string, index) = (Str::at(string.addr(machine, frame)), index.int(frame));
        if !(1..=string.len() as i128).contains(&index) {
            return Ok(0);
        }
        machine.found_char.set(string.char_at(&machine.heap, index as usize - 1).into());
        Ok(Addr::of_cell(&machine.found_char).bits())
    })
    .reading_at(string, 1)
    .reading([index])
}

pub fn append_text(string: Loc, tail: Argument) -> Service {
    Service::doing(move |machine, frame| {
        Str::append(&machine.heap, string.addr(machine, frame), Str::at(tail.addr(frame)))
    })
    .changing(string, 1)
    .reading([tail])
}

/// Appends to the string or array in `head`, which is about to be stored at `destination`. If that
/// is its only other owner, both go on with the longer one, and nothing is copied.
pub fn append_back(destination: Loc, head: Slot, tail: Argument) -> Service {
    let tail_layout = tail.layout;
    Service::doing(move |machine, frame| {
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
    .changing(destination, 1)
    .changing(Loc::Frame(head), 1)
    .reading([tail])
}

pub fn print(stream: Stream, input: Argument, ending: &'static str) -> Service {
    Service::doing(move |machine, frame| {
        machine.with_text(|context, out| {
            Printer::new(context, out).plain(input.addr(frame), input.layout)?;
            out.push_str(ending);
            machine.streams.borrow_mut().write(stream, out.as_bytes())
        })
    })
    .reading([input])
}

pub fn report_error(error: Argument) -> Service {
    Service::doing(move |machine, frame| {
        let error = Error::at(error.addr(frame));
        let kind = if error.kind().is_empty() { String::new() } else { format!("[{}]", error.kind()) };
        let origin = error.origin().map_or(String::new(), |origin| format!(" --> {}\n", *origin));
        machine
            .streams
            .borrow_mut()
            .write(Stream::Error, format!("error{kind}: {}\n{origin}", error.message()).as_bytes())
    })
    .reading([error])
}
