//! `time.Date` and `time.DateTime`, to and from jiff's types and ISO 8601.

use dargon_vm::{Trap, Type, Value, ValueRef};
use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::strtime::{self, BrokenDownTime};
use jiff::fmt::temporal::Pieces;
use jiff::tz::{Offset, TimeZone};
use jiff::{Timestamp, ZonedDateTime};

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
            Self::DateTime => moment_from(value).map(|moment| match moment.offset() {
                Offset::UTC => moment.timestamp().to_string(),
                offset => moment.timestamp().display_with_offset(offset).to_string(),
            }),
        }
    }

    /// `zone` is for text that has no offset.
    pub fn parse<'vm>(self, ty: Type<'vm>, text: &str, zone: TimeZone) -> Result<Value<'vm>, Failure> {
        let refuse = |example, cause: &dyn std::fmt::Display| {
            let message = format!("{} is not an ISO 8601 date such as {example}: {cause}", excerpt(text));
            Failure::new("time.syntax", message)
        };
        match self {
            Self::Date => {
                let refuse = |cause: &dyn std::fmt::Display| refuse("2025-01-31", cause);
                let pieces = Pieces::parse(text).map_err(|error| refuse(&error))?;
                if pieces.time().is_some_and(|time| time != Time::midnight()) {
                    return Err(refuse(&"it has a time of day, which needs a `time.DateTime`"));
                }
                Ok(date_value(ty, pieces.date())?)
            }
            Self::DateTime => {
                let moment =
                    parse_moment(text, zone).map_err(|error| refuse("2025-01-31T18:30:00Z", &error))?;
                Ok(moment_value(ty, &moment)?)
            }
        }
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
            Self::DateTime => moment_value(ty, &assemble(&parts, zone).map_err(|error| refuse(&error))?)?,
        })
    }
}

fn assemble(parts: &BrokenDownTime, zone: TimeZone) -> Result<ZonedDateTime, jiff::Error> {
    if parts.offset().is_some() || parts.iana_time_zone().is_some() {
        return parts.to_zoned_datetime();
    }
    match parts.timestamp() {
        Some(timestamp) => Ok(timestamp.to_zoned_datetime(zone)),
        None => {
            let time = parts.to_time()?;
            moment_at(parts.to_date()?, parts.hour().map(|_| time), zone)
        }
    }
}

fn parse_moment(text: &str, zone: TimeZone) -> Result<ZonedDateTime, jiff::Error> {
    let pieces = Pieces::parse(text)?;
    let zone = match pieces.to_numeric_offset() {
        Some(offset) => TimeZone::fixed(offset),
        None => pieces.to_time_zone()?.unwrap_or(zone),
    };
    moment_at(pieces.date(), pieces.time(), zone)
}

/// With no time it is the day's first moment, even where the clocks skipped midnight.
fn moment_at(date: Date, time: Option<Time>, zone: TimeZone) -> Result<ZonedDateTime, jiff::Error> {
    let candidates = zone.into_ambiguous_zoned_datetime(date.to_datetime(time.unwrap_or_default()));
    if time.is_some() { candidates.unambiguous() } else { candidates.compatible() }
}

pub fn date_from(record: ValueRef) -> Result<Date, Trap> {
    let [year, month, day] = numbers(record)?;
    let date = || Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok();
    date().ok_or_else(|| Trap::fault(format!("there is no date {year:04}-{month:02}-{day:02}")))
}

pub fn moment_from(record: ValueRef) -> Result<ZonedDateTime, Trap> {
    let (date, [_, _, _, hour, minute, second, nanosecond, offset]) = (date_from(record)?, numbers(record)?);
    let moment = || {
        let time =
            Time::new(hour.try_into().ok()?, minute.try_into().ok()?, second.try_into().ok()?, nanosecond);
        let zone = TimeZone::fixed(Offset::from_seconds(offset).ok()?);
        zone.to_zoned_datetime(DateTime::from_parts(date, time.ok()?)).ok()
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

pub fn moment_value<'vm>(ty: Type<'vm>, moment: &ZonedDateTime) -> Result<Value<'vm>, Trap> {
    let [month, day, hour, minute, second] =
        [moment.month(), moment.day(), moment.hour(), moment.minute(), moment.second()].map(i32::from);
    let (nanosecond, offset) = (moment.subsec_nanosecond(), moment.offset().seconds());
    record(ty, [moment.year().into(), month, day, hour, minute, second, nanosecond, offset])
}

pub fn present() -> ZonedDateTime {
    Timestamp::now().to_zoned_datetime(TimeZone::system())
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
