//! `{value:spec}`.

use std::fmt::{Debug, Display, LowerExp, Write};

use dgm_format::{Align, FormatSpec, Style};

use super::{Context, Printer};
use crate::base::stop::Trap;
use crate::values::heap::{Borrowed, Shape};

/// Fills `out`, which is empty.
pub fn format(context: Context, out: &mut String, value: Borrowed, spec: &FormatSpec) -> Result<(), Trap> {
    let value = value.unwrapped();
    // Writing to a `String` cannot fail.
    let _ = match (value.shape(), spec.style) {
        (Shape::Int(..), Style::LowerHex) => write!(out, "{:x}", value.bits()),
        (Shape::Int(..), Style::UpperHex) => write!(out, "{:X}", value.bits()),
        (Shape::Int(..), Style::Binary) => write!(out, "{:b}", value.bits()),
        (Shape::Int(..), Style::Octal) => write!(out, "{:o}", value.bits()),
        (Shape::Int(..), _) => Ok(Printer::new(context, out).plain(value)?),
        (Shape::Real32(number), _) => real(out, number, spec),
        (Shape::Real64(number), _) => real(out, number, spec),
        _ => {
            let mut printer = Printer::new(context, out);
            if spec.style == Style::Quoted { printer.quoted(value) } else { printer.plain(value) }?;
            if let Some((end, _)) = spec.precision.and_then(|chars| out.char_indices().nth(chars.into())) {
                out.truncate(end);
            }
            pad(out, spec, Align::Left);
            return Ok(());
        }
    };
    if spec.plus && !out.starts_with(['-', 'N']) {
        out.insert(0, '+');
    }
    if spec.zero {
        let (start, zeros) =
            (usize::from(out.starts_with(['-', '+'])), usize::from(spec.width).saturating_sub(out.len()));
        insert_copies(out, start, '0', zeros);
    }
    pad(out, spec, Align::Right);
    Ok(())
}

fn real(out: &mut String, value: impl Debug + Display + LowerExp, spec: &FormatSpec) -> std::fmt::Result {
    // Rust's own limit counts the digit before the point too.
    match (spec.style, spec.precision.map(|digits| usize::from(digits.min(u16::MAX - 1)))) {
        (Style::Exponent, Some(digits)) => write!(out, "{value:.digits$e}"),
        (Style::Exponent, None) => write!(out, "{value:e}"),
        (_, Some(digits)) => write!(out, "{value:.digits$}"),
        (_, None) => write!(out, "{value:?}"),
    }?;
    // No real has that many digits, so the one that was left out is a zero.
    if spec.precision == Some(u16::MAX) && out.contains('.') {
        out.insert(out.find('e').unwrap_or(out.len()), '0');
    }
    Ok(())
}

fn pad(out: &mut String, spec: &FormatSpec, usual: Align) {
    let missing = usize::from(spec.width).saturating_sub(out.chars().take(spec.width.into()).count());
    let before = padding_before(spec.align.unwrap_or(usual), missing);
    insert_copies(out, 0, spec.fill, before);
    out.extend(std::iter::repeat_n(spec.fill, missing - before));
}

#[inline]
pub fn padding_before(align: Align, all: usize) -> usize {
    match align {
        Align::Left => 0,
        Align::Centre => all / 2,
        Align::Right => all,
    }
}

fn insert_copies(out: &mut String, at: usize, fill: char, count: usize) {
    const SPACES: &str = "                                ";
    const ZEROS: &str = "00000000000000000000000000000000";
    match fill {
        ' ' if count <= SPACES.len() => out.insert_str(at, &SPACES[..count]),
        '0' if count <= ZEROS.len() => out.insert_str(at, &ZEROS[..count]),
        _ => out.insert_str(at, &String::from_iter(std::iter::repeat_n(fill, count))),
    }
}
