//! From a cell's text to a value.

use std::cell::OnceCell;

use dargon_vm::{Trap, Type, TypeKind, Value};
use dgm_format::RealType;

use super::dates;
use super::names::spelling;
use super::numbers::{self, Readings, Survey};
use crate::natives::calendar::Calendar;
use crate::natives::{alternatives, excerpt};

pub enum Refusal {
    Mismatch(String),
    Ambiguous(String),
    Trap(Trap),
}

impl From<Trap> for Refusal {
    fn from(trap: Trap) -> Self {
        Self::Trap(trap)
    }
}

pub struct Cells<'a> {
    pub separator: u8,
    /// The caller's.
    pub decimal_mark: Option<char>,
    /// The caller's, or empty.
    pub date_pattern: &'a str,
    /// It takes a pass over the table.
    pub survey: &'a dyn Fn() -> Survey,
    pub surveyed: OnceCell<Survey>,
}

impl Cells<'_> {
    #[inline]
    pub fn convert<'vm>(&self, ty: Type<'vm>, cell: &str) -> Result<Value<'vm>, Refusal> {
        if let TypeKind::Str = ty.kind() {
            return Ok(ty.text(cell)?);
        }
        let trimmed = cell.trim();
        let value = match ty.kind() {
            TypeKind::Maybe(_) if trimmed.is_empty() => Some(ty.none()?),
            TypeKind::Maybe(inner) => Some(ty.wrap(self.convert(inner, cell)?)?),
            TypeKind::Int(_) => self.number(ty, trimmed, false)?,
            TypeKind::Real(_) => self.number(ty, trimmed, true)?,
            TypeKind::Bool => truth(trimmed).map(|truth| ty.make(truth)).transpose()?,
            TypeKind::Char => {
                cell.parse::<char>().or(trimmed.parse()).ok().map(|one| ty.make(one)).transpose()?
            }
            TypeKind::Enum(members) => ty.member(trimmed).or_else(|| {
                let wanted = spelling(trimmed);
                let mut alike = members.iter().filter(|member| spelling(member) == wanted);
                ty.member(alike.next().filter(|_| alike.next().is_none())?)
            }),
            TypeKind::Union => self.member(ty, cell)?,
            _ => Calendar::of(ty)
                .filter(|_| !trimmed.is_empty())
                .map(|calendar| {
                    dates::read(calendar, ty, trimmed, self.date_pattern).map_err(Refusal::Mismatch)
                })
                .transpose()?,
        };
        value.ok_or_else(|| unexpected(ty, trimmed))
    }

    /// The first that fits of integers, reals, the other members, and `str`.
    fn member<'vm>(&self, union: Type<'vm>, cell: &str) -> Result<Option<Value<'vm>>, Refusal> {
        let mut members: Vec<Type> = union.members().collect();
        members.sort_by_key(|member| match member.kind() {
            TypeKind::Int(int) => int.bits(),
            TypeKind::Real(real) => 100 + u32::from(real == RealType::F32),
            TypeKind::Str => 300,
            _ => 200,
        });
        // Where text may stand, `Nan` and `Infinity` are more likely names than numbers.
        if !cell.contains(|character: char| character.is_ascii_digit())
            && members.iter().any(|member| matches!(member.kind(), TypeKind::Str))
        {
            members.retain(|member| !matches!(member.kind(), TypeKind::Real(_)));
        }
        let takes_fractions = members.iter().any(|member| matches!(member.kind(), TypeKind::Real(_)));
        for member in members {
            let converted = match member.kind() {
                TypeKind::Int(_) => self.number(member, cell.trim(), takes_fractions).transpose(),
                _ => Some(self.convert(member, cell)),
            };
            match converted {
                None | Some(Err(Refusal::Mismatch(_))) => {}
                Some(converted) => return Ok(Some(union.wrap(converted?)?)),
            }
        }
        Ok(None)
    }

    #[inline]
    fn number<'vm>(
        &self,
        ty: Type<'vm>,
        cell: &str,
        takes_fractions: bool,
    ) -> Result<Option<Value<'vm>>, Refusal> {
        let is_plain = match self.decimal_mark {
            Some(mark) => mark == '.' || !cell.contains('.'),
            None => !numbers::may_be_grouped(cell) || self.separator == b',' && !cell.ends_with('0'),
        };
        if let Some(value) = is_plain.then(|| plain_number(ty, cell)).flatten() {
            return Ok(Some(value));
        }
        let Some(number) = self.reading(cell, takes_fractions)? else { return Ok(None) };
        // A spreadsheet shows a whole number with the column's decimal places.
        let whole =
            number.split_once('.').filter(|(_, fraction)| fraction.bytes().all(|digit| digit == b'0'));
        let number = whole.map_or(&*number, |(whole, _)| whole);
        match plain_number(ty, number) {
            None if matches!(ty.kind(), TypeKind::Real(_)) || !number.contains(['.', 'e', 'E']) => {
                Err(Refusal::Mismatch(format!("{} does not fit in `{}`", excerpt(cell), ty.name())))
            }
            None if matches!(Readings::of(cell), Readings::Both { .. }) => {
                let other = if cell.contains('.') { ',' } else { '.' };
                Err(Refusal::Mismatch(format!(
                    "expected `{}`, found {}; if that mark groups thousands, say so with `decimal: {other:?}`",
                    ty.name(),
                    excerpt(cell)
                )))
            }
            value => Ok(value),
        }
    }

    fn reading(&self, cell: &str, takes_fractions: bool) -> Result<Option<String>, Refusal> {
        if let Some(mark) = self.decimal_mark {
            return Ok(numbers::read(cell, mark));
        }
        match Readings::of(cell) {
            Readings::Neither => Ok(None),
            Readings::Only(',', number) if self.separator == b',' => Err(Refusal::Ambiguous(format!(
                "{} has a decimal comma although commas separate the cells; if it is {number}, say so with `decimal: ','`",
                excerpt(cell)
            ))),
            Readings::Same(number) | Readings::Only(_, number) => Ok(Some(number)),
            Readings::Both { point, comma } => match self.settle(cell, takes_fractions) {
                Some(mark) => Ok(Some(if mark == '.' { point } else { comma })),
                None => Err(Refusal::Ambiguous(format!(
                    "{} could be {point} or {comma}; say which with `decimal: '.'` or `decimal: ','`",
                    excerpt(cell)
                ))),
            },
        }
    }

    /// The decimal mark, for a cell such as `1,234`. The separator is weak evidence, which any other outweighs.
    fn settle(&self, cell: &str, takes_fractions: bool) -> Option<char> {
        let usual = if self.separator == b';' { ',' } else { '.' };
        let survey = self.surveyed.get_or_init(self.survey);
        match survey.marks[..] {
            [only] => Some(only),
            [] if takes_fractions && !survey.suggests_thousands() => cell.contains(usual).then_some(usual),
            _ => None,
        }
    }
}

#[inline]
fn plain_number<'vm>(ty: Type<'vm>, text: &str) -> Option<Value<'vm>> {
    let real = match ty.kind() {
        TypeKind::Real(RealType::F32) => text.parse::<f32>().ok()?.into(),
        TypeKind::Real(RealType::F64) => text.parse::<f64>().ok()?,
        _ => return ty.int(text.parse::<i64>().map(i128::from).or_else(|_| text.parse()).ok()?),
    };
    // `inf` is infinite by name, and `1e999` only by overflow.
    (real.is_finite() || !text.contains(|character: char| character.is_ascii_digit()))
        .then(|| ty.make(real).ok())?
}

fn truth(cell: &str) -> Option<bool> {
    let is_one_of = |words: [&str; 3]| words.iter().any(|word| cell.eq_ignore_ascii_case(word));
    if is_one_of(["true", "yes", "1"]) {
        Some(true)
    } else {
        is_one_of(["false", "no", "0"]).then_some(false)
    }
}

#[cold]
fn unexpected(ty: Type, cell: &str) -> Refusal {
    let found = if cell.is_empty() { "an empty cell".into() } else { excerpt(cell) };
    Refusal::Mismatch(match (ty.kind(), Calendar::of(ty)) {
        (TypeKind::Enum(members), _) => format!("expected {}, found {found}", alternatives(members)),
        (TypeKind::Array(..) | TypeKind::Map(..) | TypeKind::Record, None) => {
            format!("a cell cannot hold a `{}`", ty.name())
        }
        _ if cell.is_empty() => {
            format!("expected `{0}`, found {found}; a field that is `{0}?` may be empty", ty.name())
        }
        _ => format!("expected `{}`, found {found}", ty.name()),
    })
}
