//! Making, cutting and printing text.

use dgm_format::FormatSpec;

use super::{Service, arrays, part_range};
use crate::heap::{Array, Error, Object, Str};
use crate::layout::{Kind, Layout};
use crate::machine::Machine;
use crate::op::{Input, Loc, Slot};
use crate::raw::Ptr;
use crate::stop::Trap;
use crate::streams::Stream;
use crate::value::{self, Printer};

pub fn concat(parts: Box<[(Input, Ptr<Layout>)]>, text: Ptr<Layout>) -> Service {
    Service::giving(move |machine, frame| {
        machine.with_text(|catalog, out| {
            let mut printer = Printer::new(catalog, out);
            parts.iter().try_for_each(|(part, layout)| printer.plain(part.addr(frame), *layout))?;
            new_text(machine, text, out)
        })
    })
}

pub fn format(input: Input, layout: Ptr<Layout>, spec: FormatSpec, text: Ptr<Layout>) -> Service {
    Service::giving(move |machine, frame| {
        machine.with_text(|catalog, out| {
            value::format(catalog, out, input.addr(frame), layout, &spec)?;
            new_text(machine, text, out)
        })
    })
}

pub fn slice_text(string: Input, first: Input, last: Input) -> Service {
    Service::giving(move |machine, frame| {
        let string = Str::at(string.addr(frame));
        let range = part_range(first.addr(frame).read(), last.addr(frame).read(), string.len(), "string")?;
        new_text(machine, string.0.layout(), string.part(&machine.heap, range))
    })
}

#[inline]
fn new_text(machine: &Machine, layout: Ptr<Layout>, text: &str) -> Result<u64, Trap> {
    Ok(Str::new(&machine.heap, layout, text)?.0.0.bits())
}

/// Gives the address of the slot `to`, with the character in it; or null.
pub fn find_char(string: Loc, index: Input, index_layout: Ptr<Layout>, to: Slot) -> Service {
    Service::giving(move |machine, frame| {
        let (string, index) = (Str::at(string.addr(machine, frame)), index.int(frame, &index_layout));
        if !(1..=string.len() as i128).contains(&index) {
            return Ok(0);
        }
        frame.slot(to).write(u64::from(string.char_at(&machine.heap, index as usize - 1)));
        Ok(frame.slot(to).bits())
    })
}

pub fn append_text(string: Loc, tail: Input) -> Service {
    Service::doing(move |machine, frame| {
        Str::append(&machine.heap, string.addr(machine, frame), Str::at(tail.addr(frame)).text())
    })
}

/// Appends to the string or array in `head`, which is about to be stored at `destination`. If that
/// is its only other owner, both go on with the longer one, and nothing is copied.
pub fn append_back(destination: Loc, head: Slot, tail: Input, tail_layout: Ptr<Layout>) -> Service {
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
            Kind::Str => Str::append(heap, head, Str::at(tail).text()),
            _ => arrays::extend(heap, head, Array::at(tail)),
        };
        if is_round_trip {
            destination.write(Object::known_at(head).retain().0);
        }
        appended
    })
}

pub fn print(stream: Stream, input: Input, layout: Ptr<Layout>, ending: &'static str) -> Service {
    Service::doing(move |machine, frame| {
        machine.with_text(|catalog, out| {
            Printer::new(catalog, out).plain(input.addr(frame), layout)?;
            out.push_str(ending);
            machine.streams.borrow_mut().write(stream, out.as_bytes())
        })
    })
}

pub fn report_error(error: Input) -> Service {
    Service::doing(move |machine, frame| {
        let error = Error::at(error.addr(frame));
        let kind = if error.kind().is_empty() { String::new() } else { format!("[{}]", error.kind()) };
        let origin = error.origin().map_or(String::new(), |origin| format!(" --> {}\n", *origin));
        machine
            .streams
            .borrow_mut()
            .write(Stream::Error, format!("error{kind}: {}\n{origin}", error.message()).as_bytes())
    })
}
