//! A date and a time as some text gives them, and finding the moment that they mean.

use jiff::SignedDuration;
use jiff::civil::{Date, Time};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::moment::Moment;
use super::{Failure, excerpt, zone};

const NAMES_OF_UTC: [&str; 4] = ["UTC", "GMT", "UT", "Z"];

pub struct WallTime<'t> {
    pub date: Date,
    pub time: Option<Time>,
    /// The text has the second 60, and `time` has 59.
    pub is_leap_second: bool,
    pub zone: ZoneHints<'t>,
}

/// What the text says of its time zone.
#[derive(Default)]
pub struct ZoneHints<'t> {
    pub offset: Option<Offset>,
    /// Such as `Europe/Riga`.
    pub name: Option<&'t str>,
    /// Such as `IST`, which three countries use. So it only chooses among the offsets of a known zone.
    pub abbreviation: Option<&'t str>,
}

impl ZoneHints<'_> {
    /// The zone, if the text alone tells it.
    pub fn stated(&self) -> Result<Option<TimeZone>, String> {
        if let Some(name) = self.name {
            return zone::named(name).map(Some);
        }
        Ok(self.fixed_offset().map(TimeZone::fixed))
    }

    fn fixed_offset(&self) -> Option<Offset> {
        let is_utc = |name: &str| NAMES_OF_UTC.iter().any(|it| it.eq_ignore_ascii_case(name));
        self.offset.or(self.abbreviation.is_some_and(is_utc).then_some(Offset::UTC))
    }
}

impl WallTime<'_> {
    /// `zone` is for text that has none.
    pub fn moment(&self, text: &str, zone: TimeZone) -> Result<Moment, Failure> {
        let zone = self.zone.stated().map_err(zone::error)?.unwrap_or(zone);
        let moment = self.in_zone(text, &zone)?;
        if !self.is_leap_second {
            return Ok(moment);
        }
        // As in Unix time, it is the first second of the next minute.
        Moment::in_zone(moment.since_epoch() + SignedDuration::from_secs(1), &zone)
            .map_err(|_| Failure::new("time.range", format!("{} is beyond the year 9999", excerpt(text))))
    }

    /// With no time it is the day's first moment, even where the clocks skipped midnight.
    fn in_zone(&self, text: &str, zone: &TimeZone) -> Result<Moment, Failure> {
        let clock = self.date.to_datetime(self.time.unwrap_or_default());
        let at = |offset| Moment { clock, offset };
        let name = zone.iana_name().unwrap_or("its zone");
        let (what, before, after) = match zone.to_ambiguous_timestamp(clock).offset() {
            AmbiguousOffset::Unambiguous { offset } => return self.agreeing(&[at(offset)], text, zone),
            AmbiguousOffset::Fold { before, after } if self.time.is_none() || self.chooses_offset() => {
                return self.agreeing(&[at(before), at(after)], text, zone);
            }
            AmbiguousOffset::Gap { before, after } if self.time.is_none() => {
                let first =
                    Moment { clock: clock.saturating_add(before.duration_until(after)), offset: after };
                return self.agreeing(&[first], text, zone);
            }
            AmbiguousOffset::Gap { before, after } => ("skipped", before, after),
            AmbiguousOffset::Fold { before, after } => ("showed twice", before, after),
        };
        let message = format!(
            "{} is a time that the clocks of {name} {what}; give its offset, {before} or {after}",
            excerpt(text)
        );
        Err(Failure::new("time.ambiguous", message))
    }

    fn chooses_offset(&self) -> bool {
        self.zone.offset.is_some() || self.zone.abbreviation.is_some()
    }

    /// The first of the zone's moments that has the text's offset, or else its abbreviation.
    fn agreeing(&self, moments: &[Moment], text: &str, zone: &TimeZone) -> Result<Moment, Failure> {
        let agrees = |moment: &Moment| match (self.zone.fixed_offset(), self.zone.abbreviation) {
            (Some(offset), _) => offset == moment.offset,
            (None, Some(short)) => moment.abbreviation_in(zone).eq_ignore_ascii_case(short),
            (None, None) => true,
        };
        moments.iter().copied().find(agrees).ok_or_else(|| {
            let (name, used) =
                (zone.iana_name().unwrap_or("the local zone"), moments[0].abbreviation_in(zone));
            let advice = if self.zone.name.is_none() { "; say where it is from with `zone:`" } else { "" };
            zone::error(format!("{} is not a time of {name}, which used {used} then{advice}", excerpt(text)))
        })
    }
}
