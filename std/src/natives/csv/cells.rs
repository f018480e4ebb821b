//! From a cell's text to a value.

use std::borrow::Cow;

use dargon_vm::{Trap, Type, TypeKind, Value};
use dgm_format::RealType;

use super::survey::Survey;
use super::{Options, dates, numbers};
use crate::natives::calendar::Calendar;
use crate::natives::{Failure, alternatives, excerpt, inner, integers, names};

pub enum Refusal {
    Mismatch(String),
    Ambiguous(String),
    /// Nothing to do with this cell.
    Failure(Failure),
}

impl From<Trap> for Refusal {
    fn from(trap: Trap) -> Self {
        Self::Failure(trap.into())
    }
}

/// How a table writes its values.
pub struct Notation<'a> {
    pub options: Options<'a>,
    pub separator: u8,
    /// It takes a pass over the table, which most tables never need.
    pub take_survey: &'a dyn Fn() -> Result<(), Failure>,
    pub survey: &'a Survey,
}

impl Notation<'_> {
    pub fn survey(&self) -> Result<&Survey, Refusal> {
        if !self.survey.is_taken.get() {
            (self.take_survey)().map_err(Refusal::Failure)?;
            self.survey.is_taken.set(true);
        }
        Ok(self.survey)
    }

    /// `is_text` is whether the cell's quotes say that it is.
    #[inline]
    pub fn convert<'vm>(
        &self,
        ty: Type<'vm>,
        cell: &str,
        is_text: bool,
        column: usize,
    ) -> Result<Value<'vm>, Refusal> {
        if let TypeKind::Str = ty.kind() {
            return Ok(ty.text(cell)?);
        }
        let trimmed = cell.trim();
        let value = match ty.kind() {
            TypeKind::Maybe(_) if trimmed.is_empty() && !is_text => Some(ty.none()?),
            TypeKind::Maybe(inner) => Some(match self.convert(inner, cell, is_text, column) {
                Err(Refusal::Mismatch(_)) if trimmed.is_empty() || is_missing(trimmed) => ty.none()?,
                value => ty.wrap(value?)?,
            }),
            TypeKind::Int(_) | TypeKind::Real(_) => self.number(ty, trimmed)?,
            TypeKind::Bool => truth(trimmed).map(|truth| ty.make(truth)).transpose()?,
            TypeKind::Char => {
                cell.parse::<char>().or(trimmed.parse()).ok().map(|one| ty.make(one)).transpose()?
            }
            TypeKind::Enum(_) => names::member(ty, trimmed),
            TypeKind::Union => self.member(ty, cell, is_text, column)?,
            _ => Calendar::of(ty)
                .filter(|_| !trimmed.is_empty() && !is_missing(trimmed))
                .map(|calendar| dates::read(calendar, ty, trimmed, self, column))
                .transpose()?,
        };
        value.ok_or_else(|| unexpected(ty, trimmed))
    }

    /// The first that fits of integers, reals, the other members, and `str`.
    fn member<'vm>(
        &self,
        union: Type<'vm>,
        cell: &str,
        is_text: bool,
        column: usize,
    ) -> Result<Option<Value<'vm>>, Refusal> {
        let (trimmed, has_text) = (cell.trim(), holds(union, is_str));
        let has_int = holds(union, |kind| matches!(kind, TypeKind::Int(_)));
        let has_real = holds(union, is_real);
        // Where text may stand, `007`, `12E3`, `Nan` and `Infinity` are more likely names than numbers.
        let is_name = numbers::has_leading_zero(trimmed)
            || !has_real && trimmed.contains(['e', 'E']) && !trimmed.contains('+')
            || !trimmed.contains(char::is_numeric) && !["NaN", "inf", "-inf"].contains(&trimmed);
        let may_be_number = (has_int || has_real) && !(has_text && (is_text || is_name));
        let digits = if may_be_number { self.digits(trimmed, has_real)? } else { None };
        let whole = digits
            .as_deref()
            .filter(|digits| !digits.contains(['.', 'e', 'E', 'n', 'N']))
            .and_then(integers::exact);

        let mut members: Vec<Type> = union.members().collect();
        members.sort_by_key(|member| match member.kind() {
            TypeKind::Str if is_text => 0,
            TypeKind::Int(int) => int.bits(),
            TypeKind::Real(real) => 100 + u32::from(real == RealType::F32),
            TypeKind::Str => 300,
            _ => 200,
        });
        for member in members {
            let converted = match (member.kind(), &digits) {
                (TypeKind::Int(_), _) if has_real && whole.is_none() => continue,
                // An integer keeps its digits.
                (TypeKind::Real(real), _)
                    if has_int && whole.is_some_and(|it| !integers::is_safe(it, real)) =>
                {
                    continue;
                }
                (TypeKind::Int(_) | TypeKind::Real(_), None) => continue,
                (TypeKind::Int(_) | TypeKind::Real(_), Some(digits)) => from_digits(member, digits, trimmed),
                _ => self.convert(member, cell, is_text, column),
            };
            if !matches!(converted, Err(Refusal::Mismatch(_))) {
                return Ok(Some(union.wrap(converted?)?));
            }
        }
        Ok(None)
    }

    #[inline]
    fn number<'vm>(&self, ty: Type<'vm>, cell: &str) -> Result<Option<Value<'vm>>, Refusal> {
        if let Some(value) = self.is_plain(cell).then(|| plain_number(ty, cell)).flatten() {
            return Ok(Some(value));
        }
        let digits = self.digits(cell, matches!(ty.kind(), TypeKind::Real(_)))?;
        digits.map(|digits| from_digits(ty, &digits, cell)).transpose()
    }

    /// Whether the cell means what it would in Rust, if it means anything there.
    #[inline]
    fn is_plain(&self, cell: &str) -> bool {
        match self.options.decimal_mark {
            Some(mark) => mark == '.' || !cell.contains('.'),
            None => !numbers::may_be_grouped(cell, '.') || self.separator == b',' && !cell.ends_with('0'),
        }
    }

    /// The number in Rust's notation, if the cell is one.
    fn digits<'c>(&self, cell: &'c str, takes_fractions: bool) -> Result<Option<Cow<'c, str>>, Refusal> {
        if takes_fractions && self.is_plain(cell) && cell.parse::<f64>().is_ok() {
            return Ok(Some(cell.into()));
        }
        if let Some(mark) = self.options.decimal_mark {
            return Ok(numbers::read(cell, mark).map(Cow::from));
        }
        match (numbers::read(cell, '.'), numbers::read(cell, ',')) {
            (Some(point), Some(comma)) if point != comma => match self.decimal_mark(cell, takes_fractions)? {
                Some(mark) => Ok(Some(if mark == '.' { point } else { comma }.into())),
                None => Err(Refusal::Ambiguous(format!(
                    "{} could be {point} or {comma}; say which with `decimal: '.'` or `decimal: ','`",
                    excerpt(cell)
                ))),
            },
            (None, Some(number)) if self.separator == b',' => Err(Refusal::Ambiguous(format!(
                "{} has a decimal comma although commas separate the cells; if it is {number}, say so with `decimal: ','`",
                excerpt(cell)
            ))),
            (point, comma) => Ok(point.or(comma).map(Cow::from)),
        }
    }

    /// For a cell such as `1,234`. The separator is weak evidence, which any other outweighs.
    fn decimal_mark(&self, cell: &str, takes_fractions: bool) -> Result<Option<char>, Refusal> {
        let usual = numbers::usual_mark(self.separator);
        // Between commas, no later row could make the mark another.
        let is_safe = !self.survey.is_partial || self.separator == b',';
        Ok(self.survey()?.decimal_mark((is_safe && takes_fractions && cell.contains(usual)).then_some(usual)))
    }
}

/// Whether it is of such a kind, or a maybe or a union of one.
pub fn holds(ty: Type, is_wanted: impl Fn(TypeKind) -> bool) -> bool {
    let ty = inner(ty);
    std::iter::once(ty).chain(ty.members()).any(|ty| is_wanted(ty.kind()))
}

pub fn is_real(kind: TypeKind) -> bool {
    matches!(kind, TypeKind::Real(_))
}

pub fn is_str(kind: TypeKind) -> bool {
    matches!(kind, TypeKind::Str)
}

/// Whether both `none` and `""` are values of the type.
pub fn is_maybe_text(ty: Type) -> bool {
    matches!(ty.kind(), TypeKind::Maybe(_)) && holds(ty, is_str)
}

#[inline]
fn plain_number<'vm>(ty: Type<'vm>, text: &str) -> Option<Value<'vm>> {
    let real = match ty.kind() {
        TypeKind::Real(RealType::F32) => text.parse::<f32>().ok()?.into(),
        TypeKind::Real(RealType::F64) => text.parse::<f64>().ok()?,
        _ => return ty.int(text.parse::<i64>().ok()?.into()),
    };
    // `inf` is infinite by name, and `1e999` only by overflow.
    (real.is_finite() || !text.contains(char::is_numeric)).then(|| ty.make(real).ok())?
}

/// A whole number may have an exponent, as R writes `1e+05`, or the decimal places of its column.
fn from_digits<'vm>(ty: Type<'vm>, digits: &str, cell: &str) -> Result<Value<'vm>, Refusal> {
    let refuse = |advice: &str| {
        Refusal::Mismatch(format!("expected `{}`, found {}{advice}", ty.name(), excerpt(cell)))
    };
    let value = match ty.kind() {
        TypeKind::Real(_) => plain_number(ty, digits),
        _ if numbers::is_cut_short(digits) => {
            return Err(refuse(", whose last digits a spreadsheet has cut off"));
        }
        _ => ty.int(integers::exact(digits).ok_or_else(|| {
            match (numbers::read(cell, '.'), numbers::read(cell, ',')) {
                (Some(_), Some(_)) if !digits.contains(['e', 'E']) => {
                    let other = if cell.contains('.') { ',' } else { '.' };
                    refuse(&format!("; if that mark groups thousands, say so with `decimal: {other:?}`"))
                }
                _ => refuse(""),
            }
        })?),
    };
    value.ok_or_else(|| Refusal::Mismatch(format!("{} does not fit in `{}`", excerpt(cell), ty.name())))
}

pub fn is_one_of(cell: &str, words: &[&str]) -> bool {
    words.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

pub fn truth(cell: &str) -> Option<bool> {
    if is_one_of(cell, &["true", "yes", "1"]) {
        Some(true)
    } else {
        is_one_of(cell, &["false", "no", "0"]).then_some(false)
    }
}

/// What R, spreadsheets and databases write where they have no value.
pub fn is_missing(cell: &str) -> bool {
    is_one_of(cell, &["NA", "N/A", "#N/A", "NULL", "\\N"])
}

#[cold]
fn unexpected(ty: Type, cell: &str) -> Refusal {
    let found = if cell.is_empty() { "an empty cell".into() } else { excerpt(cell) };
    Refusal::Mismatch(match (ty.kind(), Calendar::of(ty)) {
        (TypeKind::Enum(members), _) => format!("expected {}, found {found}", alternatives(members)),
        (TypeKind::Array(..) | TypeKind::Map(..) | TypeKind::Record | TypeKind::Tuple, None) => {
            format!("a cell cannot hold a `{}`", ty.name())
        }
        _ if cell.is_empty() || is_missing(cell) => {
            format!("expected `{0}`, found {found}; a field that is `{0}?` takes that as `none`", ty.name())
        }
        _ => format!("expected `{}`, found {found}", ty.name()),
    })
}
