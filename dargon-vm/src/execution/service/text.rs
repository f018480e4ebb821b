//! Making, cutting and printing text.

use dgm_format::{FormatSpec, IntType};

use super::{Routine, arrays, part_range};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::base::streams::Stream;
use crate::code::op::{Argument, Loc, Slot};
use crate::execution::machine::Machine;
use crate::values::heap::{Array, Error, Object, Str};
use crate::values::layout::{Kind, Layout};
use crate::values::{self, Printer};

pub(super) unsafe fn concat(arguments: &[Argument], text: Ptr<Layout>) -> Routine {
    let parts: Box<[Argument]> = arguments.into();
    if parts.iter().all(|part| matches!(part.layout.kind(), Kind::Str | Kind::Char | Kind::Int(_))) {
        return concat_simple(parts, text);
    }
    Routine::giving(move |machine, frame| {
        machine.with_text(|context, out| {
            let mut printer = Printer::new(context, out);
            parts.iter().try_for_each(|part| printer.plain(part.value(frame)))?;
            new_text(machine, text, out)
        })
    })
}

/// The parts' lengths can be told in advance, so they are written straight to the result.
unsafe fn concat_simple(parts: Box<[Argument]>, text: Ptr<Layout>) -> Routine {
    Routine::giving(move |machine, frame| {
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

pub(super) unsafe fn format(
    input: Argument,
    amounts: &[Argument],
    spec: FormatSpec,
    text: Ptr<Layout>,
) -> Routine {
    let [width, precision] = [0, 1].map(|at| amounts.get(at).copied());
    Routine::giving(move |machine, frame| {
        let amount = |given: Argument, what| FormatSpec::amount(given.int(frame), what).map_err(Trap::fault);
        let mut spec = spec;
        if let Some(width) = width {
            spec.width = amount(width, "a width")?;
        }
        if let Some(precision) = precision {
            spec.precision = Some(amount(precision, "a precision")?);
        }
        machine.with_text(|context, out| {
            values::format(context, out, input.value(frame), &spec)?;
            new_text(machine, text, out)
        })
    })
}

pub(super) unsafe fn slice_text(string: Argument, first: Argument, last: Argument) -> Routine {
    Routine::giving(move |machine, frame| {
        let string = Str::at(string.addr(frame));
        let range = part_range(first.addr(frame).read(), last.addr(frame).read(), string.len(), "string")?;
        Ok(string.copy_part(&machine.heap, range)?.0.0.bits())
    })
}

#[inline]
unsafe fn new_text(machine: &Machine, layout: Ptr<Layout>, text: &str) -> Result<u64, Trap> {
    Ok(Str::new(&machine.heap, layout, text)?.0.0.bits())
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
