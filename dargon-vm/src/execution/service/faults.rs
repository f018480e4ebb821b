//! Throwing and faulting, and the words for what went wrong.

use std::ops::Range;

use super::Routine;
use crate::base::raw::Ptr;
use crate::base::stop::{Cause, Failure, Location, Trap};
use crate::code::op::{Argument, Slot};
use crate::execution::machine::Machine;
use crate::values::heap::{Borrowed, Error, Shape, Str};
use crate::values::layout::Layout;

pub(super) unsafe fn fault(message: Argument) -> Routine {
    Routine::doing(move |_, frame| Err(Trap::fault(Str::at(message.addr(frame)).text())))
}

pub(super) unsafe fn stamp(error: Slot, origin: Ptr<Location>) -> Routine {
    Routine::doing(move |machine, frame| Error::stamp(&machine.heap, frame.slot(error), origin))
}

pub(super) unsafe fn abort(error: Slot) -> Routine {
    Routine::doing(move |_, frame| Err(uncaught(Error::at(frame.slot(error)))))
}

unsafe fn uncaught(error: Error) -> Trap {
    Trap::uncaught(error.kind(), error.message(), error.origin().as_deref())
}

pub(super) unsafe fn escape(error: Slot, ticket: Slot) -> Routine {
    Routine::doing(move |_, frame| {
        Err(uncaught(Error::at(frame.slot(error))).escaping_to(frame.slot(ticket).read()))
    })
}

pub(super) unsafe fn await_escape(ticket: Slot) -> Routine {
    Routine::doing(move |machine, frame| {
        machine.runs.escapes.begin_call(frame.slot(ticket).read());
        Ok(())
    })
}

pub(super) unsafe fn rescue(at: Slot, layout: Ptr<Layout>) -> Routine {
    Routine::doing(move |machine, frame| match machine.runs.escapes.end_call().map(|failure| *failure) {
        Some(Failure { cause: Cause::Error { kind, thrown_at: Some(origin) }, message, .. }) => {
            let origin = machine.program.borrow_mut().shared_origin(origin);
            super::fail(machine, frame.slot(at), &layout, &kind, &message, origin)
        }
        Some(failure) => Err(Trap::failure(failure.cause, failure.message)),
        None => {
            frame.slot(at).write(0u64);
            Ok(())
        }
    })
}

/// `what` is "array" or "string".
#[cold]
pub fn out_of_range(index: i128, len: usize, what: &str) -> String {
    match index {
        0 => format!("index 0 is out of range: {what}s start at 1"),
        _ => format!("index {index} is out of range: {}", extent(len, what)),
    }
}

fn extent(len: usize, what: &str) -> String {
    let item = if what == "string" { "character" } else { "element" };
    match len {
        0 => format!("the {what} is empty"),
        1 => format!("the {what} has 1 {item}"),
        _ => format!("the {what} has {len} {item}s"),
    }
}

/// The positions, from 0, of `[first to last]`.
#[inline(always)]
pub(super) fn part_range(first: i64, last: i64, len: usize, what: &str) -> Result<Range<usize>, Trap> {
    let is_within = first >= 1 && last >= first - 1 && last <= len as i64;
    if is_within { Ok(first as usize - 1..last as usize) } else { Err(bad_part(first, last, len, what)) }
}

#[cold]
fn bad_part(first: i64, last: i64, len: usize, what: &str) -> Trap {
    let why = match () {
        _ if first < 1 => format!("{what}s start at 1"),
        _ if last < first - 1 => "it ends before it starts".into(),
        _ => extent(len, what),
    };
    Trap::fault(format!("the part {first} to {last} is out of range: {why}"))
}

pub fn cannot_convert(value: &str, ty: &str) -> String {
    format!("cannot convert {value} to `{ty}`")
}

/// The wrapper holds something other than `wanted`.
#[cold]
pub fn wrong_case(machine: &Machine, wrapper: Borrowed, wanted: Ptr<Layout>) -> Trap {
    let found = match wrapper.shape() {
        Shape::Wrapped(held) => format!("a value of type `{}`", machine.type_text(held.layout())),
        _ => machine.describe(wrapper),
    };
    Trap::fault(match wanted.width {
        0 => format!("expected success, found {found}"),
        _ => format!("expected a value of type `{}`, found {found}", machine.type_text(wanted)),
    })
}
