//! From a cell's text to a value.

use std::cell::OnceCell;

use dargon_vm::{Trap, Type, TypeKind, Value};
use dgm_format::RealType;
use jiff::tz::TimeZone;

use super::header::simplified;
use super::numbers::{self, Readings};
use crate::natives::calendar::Calendar;
use crate::natives::{alternatives, excerpt};

/// The forms besides ISO 8601 in which no country swaps the day and the month.
const EVIDENT_DATES: [&str; 6] = ["%d.%m.%Y", "%Y/%m/%d", "%d %b %Y", "%d-%b-%Y", "%d %B %Y", "%B %d, %Y"];
const TIMES: [&str; 3] = ["", " %H:%M", " %H:%M:%S"];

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
    /// Finds the decimal marks that the table's numbers show beyond doubt. That takes a pass over it.
    pub survey: &'a dyn Fn() -> Vec<char>,
    pub surveyed: OnceCell<Vec<char>>,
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
            TypeKind::Int(_) | TypeKind::Real(_) => self.number(ty, trimmed)?,
            TypeKind::Bool => truth(trimmed).map(|truth| ty.make(truth)).transpose()?,
            TypeKind::Char => {
                cell.parse::<char>().or(trimmed.parse()).ok().map(|one| ty.make(one)).transpose()?
            }
            TypeKind::Enum(members) => ty.member(trimmed).or_else(|| {
                let wanted = simplified(trimmed);
                let mut alike = members.iter().filter(|member| simplified(member) == wanted);
                ty.member(alike.next().filter(|_| alike.next().is_none())?)
            }),
            TypeKind::Union => self.member(ty, cell)?,
            _ => Calendar::of(ty).map(|calendar| self.date(calendar, ty, trimmed)).transpose()?,
        };
        value.ok_or_else(|| unexpected(ty, trimmed))
    }

    fn date<'vm>(&self, calendar: Calendar, ty: Type<'vm>, cell: &str) -> Result<Value<'vm>, Refusal> {
        let read = |pattern: &str| calendar.parse_by(pattern, ty, cell, TimeZone::UTC).ok();
        let read_evident = || {
            let times = if let Calendar::Date = calendar { &TIMES[..1] } else { &TIMES };
            EVIDENT_DATES.iter().find_map(|date| times.iter().find_map(|time| read(&[date, *time].concat())))
        };
        let given = self.date_pattern;
        let value = read(given).or_else(|| if given.is_empty() { read_evident() } else { read("") });
        value.ok_or_else(|| match (cell, given) {
            ("", _) => unexpected(ty, cell),
            (_, "") => Refusal::Mismatch(format!(
                "expected `{}` in ISO 8601, found {}; for another form give its pattern, as in `datePattern: \"%d/%m/%Y\"`",
                ty.name(),
                excerpt(cell)
            )),
            _ => Refusal::Mismatch(format!("expected `{}` as {}, found {}", ty.name(), excerpt(given), excerpt(cell))),
        })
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
        for member in members {
            match self.convert(member, cell) {
                Err(Refusal::Mismatch(_)) => {}
                converted => return Ok(Some(union.wrap(converted?)?)),
            }
        }
        Ok(None)
    }

    #[inline]
    fn number<'vm>(&self, ty: Type<'vm>, cell: &str) -> Result<Option<Value<'vm>>, Refusal> {
        let is_plain = match self.decimal_mark {
            Some(mark) => mark == '.' || !cell.contains('.'),
            None => self.separator == b',' || !numbers::may_be_grouped(cell),
        };
        if let Some(value) = is_plain.then(|| plain_number(ty, cell)).flatten() {
            return Ok(Some(value));
        }
        let Some(number) = self.reading(cell)? else { return Ok(None) };
        // A spreadsheet shows a whole number with the column's decimal places.
        let whole =
            number.split_once('.').filter(|(_, fraction)| fraction.bytes().all(|digit| digit == b'0'));
        let number = whole.map_or(&*number, |(whole, _)| whole);
        match plain_number(ty, number) {
            None if matches!(ty.kind(), TypeKind::Real(_)) || !number.contains(['.', 'e', 'E']) => {
                Err(Refusal::Mismatch(format!("{} does not fit in `{}`", excerpt(cell), ty.name())))
            }
            value => Ok(value),
        }
    }

    fn reading(&self, cell: &str) -> Result<Option<String>, Refusal> {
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
            Readings::Both { point, comma } => match self.settle(cell) {
                Some(mark) => Ok(Some(if mark == '.' { point } else { comma })),
                None => Err(Refusal::Ambiguous(format!(
                    "{} could be {point} or {comma}; say which with `decimal: '.'` or `decimal: ','`",
                    excerpt(cell)
                ))),
            },
        }
    }

    /// The decimal mark, for a cell such as `1,234`.
    fn settle(&self, cell: &str) -> Option<char> {
        let usual = if self.separator == b';' { ',' } else { '.' };
        match self.surveyed.get_or_init(self.survey)[..] {
            [only] => Some(only),
            [] => cell.contains(usual).then_some(usual),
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
