//! A time on a clock with a known offset. jiff's own stops short of the calendar's first and last days.

use jiff::civil::{self, DateTime};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp, ZonedDateTime};

const EPOCH: DateTime = civil::datetime(1970, 1, 1, 0, 0, 0, 0);
/// No zone changes its offset this near to the ends of the calendar.
const MARGIN: SignedDuration = SignedDuration::from_hours(7 * 24);

#[derive(Clone, Copy)]
pub struct Moment {
    pub clock: DateTime,
    pub offset: Offset,
}

impl Moment {
    /// It fails if the zone's clocks then show a year beyond the calendar.
    pub fn in_zone(since_epoch: SignedDuration, zone: &TimeZone) -> Result<Self, jiff::Error> {
        let offset = zone.to_offset(nearest_timestamp(since_epoch));
        Ok(Self { clock: EPOCH.checked_add(since_epoch + Offset::UTC.duration_until(offset))?, offset })
    }

    pub fn since_epoch(self) -> SignedDuration {
        self.clock.duration_since(EPOCH) - Offset::UTC.duration_until(self.offset)
    }

    pub fn abbreviation_in(self, zone: &TimeZone) -> String {
        zone.to_offset_info(nearest_timestamp(self.since_epoch())).abbreviation().into()
    }

    /// jiff's own would round the offset to minutes.
    pub fn to_iso(self) -> String {
        let (clock, sign) = (self.clock, if self.offset.is_negative() { '-' } else { '+' });
        let total = self.offset.seconds().abs();
        match (total / 3600, total / 60 % 60, total % 60) {
            (0, 0, 0) => format!("{clock}Z"),
            (hours, minutes, 0) => format!("{clock}{sign}{hours:02}:{minutes:02}"),
            (hours, minutes, seconds) => format!("{clock}{sign}{hours:02}:{minutes:02}:{seconds:02}"),
        }
    }
}

fn nearest_timestamp(since_epoch: SignedDuration) -> Timestamp {
    let within =
        since_epoch.clamp(Timestamp::MIN.as_duration() + MARGIN, Timestamp::MAX.as_duration() - MARGIN);
    Timestamp::from_duration(within).expect("it has been clamped")
}

impl From<ZonedDateTime> for Moment {
    fn from(zoned: ZonedDateTime) -> Self {
        Self { clock: zoned.datetime(), offset: zoned.offset() }
    }
}

impl From<Moment> for BrokenDownTime {
    fn from(moment: Moment) -> Self {
        let mut parts = Self::from(moment.clock);
        parts.set_offset(Some(moment.offset));
        parts
    }
}
