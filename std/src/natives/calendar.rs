//! `time.Date` and `time.DateTime`, to and from jiff's types and ISO 8601.

use std::borrow::Cow;
use std::fmt::Display;

use dargon_vm::{Trap, Type, Value, ValueRef};
use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::temporal::{Pieces, TimeZoneAnnotationKind};
use jiff::tz::{Offset, TimeZone};

use super::moment::Moment;
use super::wall_time::{WallTime, ZoneHints};
use super::{Failure, PACKAGE, excerpt, misdeclared, strftime, zone};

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
        let refuse = |cause: &dyn Display| {
            let example = if let Self::Date = self { "2025-01-31" } else { "2025-01-31T18:30:00Z" };
            Failure::new("time.syntax", format!("{} is not a date such as {example}: {cause}", excerpt(text)))
        };
        let by_month = without_weeks(text).map_err(|error| refuse(&error))?;
        let pieces = Pieces::parse(&*by_month).map_err(|error| refuse(&error))?;
        let (mut offset, mut name) = (pieces.to_numeric_offset(), None);
        // The offset tells the moment, even if the rules of the zone in brackets have changed since.
        match pieces.time_zone_annotation().filter(|_| offset.is_none()).map(|it| it.kind()) {
            Some(TimeZoneAnnotationKind::Named(named)) => name = Some(named.as_str()),
            Some(TimeZoneAnnotationKind::Offset(fixed)) => offset = Some(*fixed),
            _ => {}
        }
        let time = pieces.time();
        let read = WallTime {
            date: pieces.date(),
            time,
            is_leap_second: time.is_some_and(|time| time.second() == 59) && has_second_60(text),
            zone: ZoneHints { offset, name, abbreviation: None },
        };
        self.value(ty, &read, text, zone, &refuse)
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
        let refuse = |cause: &dyn Display| {
            Failure::new(
                "time.syntax",
                format!("{} does not fit {}: {cause}", excerpt(text), excerpt(pattern)),
            )
        };
        let read = strftime::read(pattern, text, &zone).map_err(|cause| refuse(&cause))?;
        self.value(ty, &read, text, zone, &refuse)
    }

    fn value<'vm>(
        self,
        ty: Type<'vm>,
        read: &WallTime,
        text: &str,
        zone: TimeZone,
        refuse: &dyn Fn(&dyn Display) -> Failure,
    ) -> Result<Value<'vm>, Failure> {
        if let (Self::DateTime, Some(name)) = (self, read.zone.name) {
            zone::check_grant(name, ty)?;
        }
        match self {
            Self::Date if read.time.is_some_and(|time| time != Time::midnight()) => {
                Err(refuse(&"it has a time of day, which needs a `time.DateTime`"))
            }
            Self::Date => Ok(date_value(ty, read.date)?),
            Self::DateTime => Ok(moment_value(ty, read.moment(text, zone)?)?),
        }
    }
}

/// Of ISO 8601 text with seconds, where jiff reads 60 as 59.
fn has_second_60(text: &str) -> bool {
    let time = text.split_once(['T', 't', ' ']).map_or("", |(_, time)| time);
    time.split(|it: char| !it.is_ascii_digit() && it != ':').next().is_some_and(|it| it.ends_with("60"))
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
