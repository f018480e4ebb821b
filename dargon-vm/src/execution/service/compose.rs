//! Making a string of values: `"{a}{b}"` and `"{a:spec}"`.
//!
//! The length of a string, a character or an integer can be told in advance, so those are written straight to
//! the result. Anything else is printed to a buffer first.

use dgm_format::{Align, FormatSpec, IntType, Style};

use super::{Integer, Routine};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::code::op::Argument;
use crate::execution::machine::Machine;
use crate::values::heap::Str;
use crate::values::layout::{Kind, Layout};
use crate::values::{self, Printer};

#[derive(Clone, Copy)]
enum Part {
    Text(Argument),
    Char(Argument),
    Int(Integer),
}

impl Part {
    fn new(argument: Argument) -> Option<Self> {
        match argument.layout.kind() {
            Kind::Str => Some(Self::Text(argument)),
            Kind::Char => Some(Self::Char(argument)),
            Kind::Int(int) if *int != IntType::U64 => Some(Self::Int(Integer::new(argument))),
            _ => None,
        }
    }

    /// In bytes, and in characters.
    #[inline(always)]
    unsafe fn measure(&self, frame: Addr) -> (usize, usize) {
        match self {
            Self::Text(text) => (Str::at(text.addr(frame)).text().len(), Str::at(text.addr(frame)).len()),
            Self::Char(code) => (values::char_from_bits(code.addr(frame).read()).len_utf8(), 1),
            Self::Int(int) => {
                let len = usize::from(int.get(frame) < 0) + count_digits(int.get(frame).unsigned_abs());
                (len, len)
            }
        }
    }

    #[inline(always)]
    unsafe fn write(&self, frame: Addr, out: &mut Cursor) {
        match self {
            Self::Text(text) => out.text(Str::at(text.addr(frame)).text()),
            Self::Char(code) => {
                out.text(values::char_from_bits(code.addr(frame).read()).encode_utf8(&mut [0; 4]))
            }
            Self::Int(int) => out.int(int.get(frame), 0),
        }
    }
}

/// Where the next byte goes, for which there is room.
struct Cursor(Addr);

impl Cursor {
    #[inline(always)]
    unsafe fn text(&mut self, text: &str) {
        self.0.write_bytes(text.as_bytes());
        self.0 = self.0.add(text.len());
    }

    #[inline(always)]
    unsafe fn copies(&mut self, byte: u8, count: usize) {
        match [byte; 16].get(..count) {
            Some(few) => self.0.write_bytes(few),
            None => self.0.fill(byte, count),
        }
        self.0 = self.0.add(count);
    }

    /// The zeros come after the sign.
    #[inline(always)]
    unsafe fn int(&mut self, number: i64, zeros: usize) {
        self.copies(b'-', usize::from(number < 0));
        self.copies(b'0', zeros);
        let (start, mut rest) = (self.0, number.unsigned_abs());
        let mut left = count_digits(rest);
        self.0 = start.add(left);
        while left >= 2 {
            left -= 2;
            start.add(left).write_bytes(&DIGIT_PAIRS[(rest % 100) as usize]);
            rest /= 100;
        }
        if left == 1 {
            start.write(b'0' + rest as u8);
        }
    }
}

const DIGIT_PAIRS: [[u8; 2]; 100] = {
    let (mut pairs, mut number) = ([[0; 2]; 100], 0);
    while number < 100 {
        pairs[number as usize] = [b'0' + number / 10, b'0' + number % 10];
        number += 1;
    }
    pairs
};

#[inline(always)]
fn count_digits(number: u64) -> usize {
    (number | 1).ilog10() as usize + 1
}

pub(super) unsafe fn concat(arguments: &[Argument], text: Ptr<Layout>) -> Routine {
    let Some(parts) = arguments.iter().map(|&argument| Part::new(argument)).collect::<Option<Box<[_]>>>()
    else {
        return concat_printed(arguments.into(), text);
    };
    Routine::giving(move |machine, frame| {
        let sizes = parts.iter().map(|part| part.measure(frame));
        let (bytes, chars) = sizes.fold((0, 0), |sum, size| (sum.0 + size.0, sum.1 + size.1));
        let whole = Str::with_capacity(&machine.heap, text, bytes)?;
        let mut out = Cursor(whole.claim(bytes, chars));
        for part in &parts {
            part.write(frame, &mut out);
        }
        Ok(whole.0.0.bits())
    })
}

unsafe fn concat_printed(parts: Box<[Argument]>, text: Ptr<Layout>) -> Routine {
    Routine::giving(move |machine, frame| {
        machine.with_text(|context, out| {
            let mut printer = Printer::new(context, out);
            parts.iter().try_for_each(|part| printer.plain(part.value(frame)))?;
            new_text(machine, text, out)
        })
    })
}

pub(super) unsafe fn format(
    input: Argument,
    amounts: &[Argument],
    spec: FormatSpec,
    text: Ptr<Layout>,
) -> Routine {
    let only_pads = matches!(spec, FormatSpec { style: Style::Plain, precision: None, plus: false, .. });
    if let Some(part) = Part::new(input).filter(|_| only_pads && spec.fill.is_ascii() && amounts.is_empty()) {
        return pad(part, spec, text);
    }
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

unsafe fn pad(part: Part, spec: FormatSpec, text: Ptr<Layout>) -> Routine {
    let align = spec.align.unwrap_or(if let Part::Int(_) = part { Align::Right } else { Align::Left });
    Routine::giving(move |machine, frame| {
        let (bytes, chars) = part.measure(frame);
        let missing = usize::from(spec.width).saturating_sub(chars);
        let whole = Str::with_capacity(&machine.heap, text, bytes + missing)?;
        let mut out = Cursor(whole.claim(bytes + missing, chars + missing));
        if let (Part::Int(int), true) = (&part, spec.zero) {
            out.int(int.get(frame), missing);
        } else {
            let before = values::padding_before(align, missing);
            out.copies(spec.fill as u8, before);
            part.write(frame, &mut out);
            out.copies(spec.fill as u8, missing - before);
        }
        Ok(whole.0.0.bits())
    })
}

unsafe fn new_text(machine: &Machine, layout: Ptr<Layout>, text: &str) -> Result<u64, Trap> {
    Ok(Str::new(&machine.heap, layout, text)?.0.0.bits())
}
