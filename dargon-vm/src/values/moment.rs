//! The moment that a `time.DateTime` shows, by which two are ordered.

use super::heap::{Record, Shape};
use crate::base::stop::Trap;

/// The furthest that a clock can be from UTC, in seconds.
const MAX_OFFSET: i64 = 26 * 3600 - 1;

/// Seconds from some fixed moment, and nanoseconds. It is a fault if no clock shows this.
pub fn moment(record: Record) -> Result<(i64, i64), Trap> {
    let [year, month, day, hour, minute, second, nanosecond, offset] =
        std::array::from_fn(|index| match record.get(index).map(|(_, field)| field.shape()) {
            Some(Shape::Int(_, number)) => number as i64,
            _ => 0,
        });
    let date = || format!("{year:04}-{month:02}-{day:02}");
    let length = || days_before(year, month + 1) - days_before(year, month);
    if year.abs() > 9999 || !(1..=12).contains(&month) || !(1..=length()).contains(&day) {
        return Err(Trap::fault(format!("there is no date {}", date())));
    }
    let limits = [(hour, 24), (minute, 60), (second, 60), (nanosecond, 1_000_000_000)];
    if offset.abs() > MAX_OFFSET || limits.iter().any(|&(number, end)| !(0..end).contains(&number)) {
        let time = format!("{hour:02}:{minute:02}:{second:02}.{nanosecond:09}");
        return Err(Trap::fault(format!("there is no time {} {time} with offset {offset}", date())));
    }
    Ok(((((days_before(year, month) + day) * 24 + hour) * 60 + minute) * 60 + second - offset, nanosecond))
}

/// The days from some fixed one to a month, where 13 is the next January.
fn days_before(year: i64, month: i64) -> i64 {
    const BEFORE_MONTH: [i64; 13] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
    // A year's own leap day counts only from March on.
    let last = if month > 2 { year } else { year - 1 };
    let leap_days = last.div_euclid(4) - last.div_euclid(100) + last.div_euclid(400);
    year * 365 + leap_days + BEFORE_MONTH[month as usize - 1]
}
