//! A time on a clock with a known offset. jiff's own stops short of the calendar's first and last days.

use jiff::civil::{self, DateTime};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::fmt::temporal::{Pieces, PiecesOffset};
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
        let within =
            since_epoch.clamp(Timestamp::MIN.as_duration() + MARGIN, Timestamp::MAX.as_duration() - MARGIN);
        let offset = zone.to_offset(Timestamp::from_duration(within)?);
        Ok(Self { clock: EPOCH.checked_add(since_epoch + Offset::UTC.duration_until(offset))?, offset })
    }

    pub fn since_epoch(self) -> SignedDuration {
        self.clock.duration_since(EPOCH) - Offset::UTC.duration_until(self.offset)
    }

    pub fn to_iso(self) -> String {
        let offset = if self.offset == Offset::UTC { PiecesOffset::Zulu } else { self.offset.into() };
        Pieces::from(self.clock).with_offset(offset).to_string()
    }
}

impl From<ZonedDateTime> for Moment {
    fn from(zoned: ZonedDateTime) -> Self {
        Self { clock: zoned.datetime(), offset: zoned.offset() }
    }
}

impl From<Moment> for BrokenDownTime {
    fn from(moment: Moment) -> Self {
        if let Ok(zoned) = TimeZone::fixed(moment.offset).to_zoned_datetime(moment.clock) {
            return Self::from(&zoned);
        }
        let mut parts = Self::from(moment.clock);
        parts.set_offset(Some(moment.offset));
        parts
    }
}
