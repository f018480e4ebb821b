//! `time.Date` and `time.DateTime`, to and from jiff's types and ISO 8601.

use std::borrow::Cow;

use dargon_vm::{Trap, Type, Value, ValueRef};
use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::strtime::{self, BrokenDownTime};
use jiff::fmt::temporal::Pieces;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::moment::Moment;
use super::{Failure, PACKAGE, excerpt, misdeclared};

/// The records that are encoded as text.
#[derive(Clone, Copy)]
pub enum Calendar {
    Date,
    DateTime,
}

impl Calendar {
    #[inline]
    pub fn of(ty: Type) -> Option<Self> {
        // Nearly every other record is told apart without a look in the catalog.
        ty.field(0).filter(|field| field.name() == "year")?;
        let records = [("Date", Self::Date), ("DateTime", Self::DateTime)];
        records.into_iter().find(|(name, _)| ty.is_record(PACKAGE, "time", name)).map(|(_, record)| record)
    }

    pub fn format(self, value: ValueRef) -> Result<String, Trap> {
        match self {
            Self::Date => Ok(date_from(value)?.to_string()),
            Self::DateTime => moment_from(value).map(Moment::to_iso),
        }
    }

    /// `zone` is for text that has no offset.
    pub fn parse<'vm>(self, ty: Type<'vm>, text: &str, zone: TimeZone) -> Result<Value<'vm>, Failure> {
        let refuse = |cause: &dyn std::fmt::Display| {
            let example = if let Self::Date = self { "2025-01-31" } else { "2025-01-31T18:30:00Z" };
            Failure::new("time.syntax", format!("{} is not a date such as {example}: {cause}", excerpt(text)))
        };
        let by_month = without_weeks(text).map_err(|error| refuse(&error))?;
        let pieces = Pieces::parse(&*by_month).map_err(|error| refuse(&error))?;
        if let Self::Date = self {
            if pieces.time().is_some_and(|time| time != Time::midnight()) {
                return Err(refuse(&"it has a time of day, which needs a `time.DateTime`"));
            }
            return Ok(date_value(ty, pieces.date())?);
        }
        let unknown = |_| {
            Failure::new("time.zone", format!("this system does not know the time zone of {}", excerpt(text)))
        };
        let zone = match pieces.to_numeric_offset() {
            Some(offset) => TimeZone::fixed(offset),
            None => pieces.to_time_zone().map_err(unknown)?.unwrap_or(zone),
        };
        Ok(moment_value(ty, moment_at(text, pieces.date(), pieces.time(), &zone)?)?)
    }

    /// By a pattern in the notation of `strftime`; as ISO 8601 if that is empty.
    pub fn parse_by<'vm>(
        self,
        pattern: &str,
        ty: Type<'vm>,
        text: &str,
        zone: TimeZone,
    ) -> Result<Value<'vm>, Failure> {
        if pattern.is_empty() {
            return self.parse(ty, text, zone);
        }
        let refuse = |cause: &dyn std::fmt::Display| {
            Failure::new(
                "time.syntax",
                format!("{} does not fit {}: {cause}", excerpt(text), excerpt(pattern)),
            )
        };
        let parts = strtime::parse(pattern, text).map_err(|error| refuse(&error))?;
        // jiff would take the `24` of `1/2/24` for a year of the first century.
        if parts.year().is_some_and(|year| (0..1000).contains(&year) && !text.contains(&format!("{year:04}")))
        {
            return Err(refuse(&"a year has four digits, or two for `%y`"));
        }
        Ok(match self {
            Self::Date => date_value(ty, parts.to_date().map_err(|error| refuse(&error))?)?,
            Self::DateTime => {
                moment_value(ty, assemble(text, &parts, zone).map_err(|error| refuse(&error))??)?
            }
        })
    }
}

/// The outer error is for parts that make no time, and the inner for one that its zone does not settle.
fn assemble(
    text: &str,
    parts: &BrokenDownTime,
    zone: TimeZone,
) -> Result<Result<Moment, Failure>, jiff::Error> {
    let zone = match (parts.offset(), parts.iana_time_zone()) {
        (Some(_), Some(_)) => return Ok(Ok(parts.to_zoned_datetime()?.into())),
        (Some(offset), None) => TimeZone::fixed(offset),
        (None, Some(name)) => TimeZone::get(name)?,
        (None, None) => zone,
    };
    if let Some(timestamp) = parts.timestamp() {
        return Moment::in_zone(timestamp.as_duration(), &zone).map(Ok);
    }
    let time = parts.to_time()?;
    Ok(moment_at(text, parts.to_date()?, parts.hour().map(|_| time), &zone))
}

/// With a week date such as `2025-W05-5` or `2025W055`, which jiff does not read, put as a month and a day.
fn without_weeks(text: &str) -> Result<Cow<'_, str>, jiff::Error> {
    let (pattern, length) = match text.as_bytes() {
        [_, _, _, _, b'-', b'W', ..] => ("%G-W%V-%u", 10),
        [b'0'..=b'9', _, _, _, b'W', ..] => ("%GW%V%u", 8),
        _ => return Ok(text.into()),
    };
    let (date, rest) = text.split_at_checked(length).unwrap_or((text, ""));
    Ok(format!("{}{rest}", Date::strptime(pattern, date)?).into())
}

/// With no time it is the day's first moment, even where the clocks skipped midnight.
fn moment_at(text: &str, date: Date, time: Option<Time>, zone: &TimeZone) -> Result<Moment, Failure> {
    let clock = date.to_datetime(time.unwrap_or_default());
    let (what, before, after) = match zone.to_ambiguous_timestamp(clock).offset() {
        AmbiguousOffset::Unambiguous { offset } => return Ok(Moment { clock, offset }),
        AmbiguousOffset::Fold { before, .. } if time.is_none() => {
            return Ok(Moment { clock, offset: before });
        }
        AmbiguousOffset::Gap { before, after } if time.is_none() => {
            return Ok(Moment { clock: clock.saturating_add(before.duration_until(after)), offset: after });
        }
        AmbiguousOffset::Gap { before, after } => ("skipped", before, after),
        AmbiguousOffset::Fold { before, after } => ("showed twice", before, after),
    };
    let message = format!(
        "{} is a time that the clocks of {} {what}; give its offset, {before} or {after}",
        excerpt(text),
        zone.iana_name().unwrap_or("its zone")
    );
    Err(Failure::new("time.ambiguous", message))
}

pub fn date_from(record: ValueRef) -> Result<Date, Trap> {
    let [year, month, day] = numbers(record)?;
    let date = || Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok();
    date().ok_or_else(|| Trap::fault(format!("there is no date {year:04}-{month:02}-{day:02}")))
}

pub fn moment_from(record: ValueRef) -> Result<Moment, Trap> {
    let (date, [_, _, _, hour, minute, second, nanosecond, offset]) = (date_from(record)?, numbers(record)?);
    let moment = || {
        let time =
            Time::new(hour.try_into().ok()?, minute.try_into().ok()?, second.try_into().ok()?, nanosecond);
        Some(Moment {
            clock: DateTime::from_parts(date, time.ok()?),
            offset: Offset::from_seconds(offset).ok()?,
        })
    };
    moment().ok_or_else(|| {
        Trap::fault(format!(
            "there is no time {date} {hour:02}:{minute:02}:{second:02}.{nanosecond:09} with offset {offset}"
        ))
    })
}

pub fn date_value(ty: Type, date: Date) -> Result<Value, Trap> {
    record(ty, [date.year().into(), date.month().into(), date.day().into()])
}

pub fn moment_value(ty: Type, Moment { clock, offset }: Moment) -> Result<Value, Trap> {
    let [month, day, hour, minute, second] =
        [clock.month(), clock.day(), clock.hour(), clock.minute(), clock.second()].map(i32::from);
    record(
        ty,
        [clock.year().into(), month, day, hour, minute, second, clock.subsec_nanosecond(), offset.seconds()],
    )
}

fn numbers<const N: usize>(record: ValueRef) -> Result<[i32; N], Trap> {
    let (mut numbers, mut fields) = ([0; N], record.fields());
    for number in &mut numbers {
        *number = fields.next().ok_or_else(misdeclared)?.1.get()?;
    }
    Ok(numbers)
}

fn record<const N: usize>(ty: Type, numbers: [i32; N]) -> Result<Value, Trap> {
    ty.record(ty.fields().zip(numbers).filter_map(|(field, number)| field.ty().int(number.into())))
}
