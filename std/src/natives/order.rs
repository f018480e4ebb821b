//! The order of `ordered` values, made total, and of what is built from them.

use std::cmp::Ordering;

use dargon_vm::{Trap, Type, TypeKind, ValueRef, View};

use super::calendar::{Calendar, moment_from};
use super::misdeclared;
use super::packed::PackedArray;

/// Ranks of values of one type compare as the values do, with `NaN` last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank<'a> {
    Number(i128),
    Text(&'a str),
    NotANumber,
    Array(PackedArray<'a>),
}

impl<'a> Rank<'a> {
    /// `None` if the value is not ordered.
    #[inline]
    pub fn of(value: ValueRef<'a>) -> Option<Self> {
        Some(match value.view() {
            View::Int(int) => Self::Number(int),
            View::Real32(real) => Self::of_real(real.into()),
            View::Real64(real) => Self::of_real(real),
            View::Str(text) => Self::Text(text),
            View::Char(character) => Self::Number(u32::from(character).into()),
            View::Bool(truth) => Self::Number(truth.into()),
            _ => Self::Number(value.member_index()?.into()),
        })
    }

    /// How much a comparison may have to look at.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Text(text) => text.len(),
            Self::Array(array) => array.bytes.len(),
            _ => size_of::<Self>(),
        }
    }

    #[inline]
    pub fn of_real(real: f64) -> Self {
        let magnitude = i128::from(real.abs().to_bits());
        if real.is_nan() {
            Self::NotANumber
        } else {
            Self::Number(if real < 0.0 { -magnitude } else { magnitude })
        }
    }
}

/// Whether the type is `ordered`, and no tuple.
pub fn is_plain(ty: Type) -> bool {
    use TypeKind::*;
    matches!(ty.kind(), Bool | Char | Int(_) | Real(_) | Str | Enum(_))
}

/// A fault unless it is made of `ordered` types by records, tuples, arrays and maybes.
pub fn expect_order(whole: Type) -> Result<(), Trap> {
    let (mut waiting, mut records) = (vec![whole], Vec::new());
    while let Some(ty) = waiting.pop() {
        match ty.kind() {
            TypeKind::Array(inner, _) | TypeKind::Maybe(inner) => waiting.push(inner),
            TypeKind::Record | TypeKind::Tuple if records.contains(&ty) => {}
            TypeKind::Record | TypeKind::Tuple => {
                records.push(ty);
                waiting.extend(ty.fields().map(|field| field.ty()));
            }
            _ if is_plain(ty) => {}
            _ => {
                let within =
                    if ty == whole { String::new() } else { format!(", within `{}`,", whole.name()) };
                let name = ty.name();
                return Err(Trap::fault(format!("`{name}`{within} has no order: give a key that has one")));
            }
        }
    }
    Ok(())
}

/// Adds ranks that compare, first to last, as the value does. Its type has passed `expect_order`.
pub fn spell<'a>(value: ValueRef<'a>, ranks: &mut Vec<Rank<'a>>) -> Result<(), Trap> {
    const END: Rank = Rank::Number(0);
    const MORE: Rank = Rank::Number(1);
    let budget = value.ty().budget();
    // Values nest too deeply for recursion. Each of these is open at the part with this index.
    let (mut open, mut next) = (Vec::<(ValueRef, usize)>::new(), Some(value));
    loop {
        if let Some(value) = next {
            budget.work(1)?;
            budget.check_room(size_of_val(&ranks[..]))?;
            ranks.try_reserve(3)?;
            let view = value.view();
            if let TypeKind::Maybe(_) = value.ty().kind() {
                ranks.push(Rank::Number(matches!(view, View::None).into()));
            }
            match view {
                View::None => {}
                View::Record(record) if let Some(Calendar::DateTime) = Calendar::of(record.ty()) => {
                    ranks.push(Rank::Number(moment_from(record)?.since_epoch().as_nanos()));
                }
                View::Array(whole) if let Some(array) = PackedArray::of(whole) => {
                    ranks.push(Rank::Array(array))
                }
                View::Record(whole) | View::Tuple(whole) | View::Array(whole) => open.push((whole, 0)),
                _ => ranks.push(Rank::of(value).ok_or_else(misdeclared)?),
            }
        }
        let Some((whole, index)) = open.last_mut() else { return Ok(()) };
        if matches!(whole.ty().kind(), TypeKind::Record | TypeKind::Tuple) && whole.ty().collected().is_none()
        {
            next = whole.fields().nth(*index).map(|(_, field)| field);
        } else {
            next = whole.element(*index);
            ranks.push(if next.is_some() { MORE } else { END });
        }
        *index += 1;
        if next.is_none() {
            open.pop();
        }
    }
}

/// Compares two lists of values, first to last.
pub fn compare<'a>(sides: [impl IntoIterator<Item = ValueRef<'a>>; 2]) -> Result<Ordering, Trap> {
    let [first, second] = sides.map(|values| {
        let mut ranks = Vec::new();
        values.into_iter().try_for_each(|value| spell(value, &mut ranks)).map(|()| ranks)
    });
    Ok(first?.cmp(&second?))
}
