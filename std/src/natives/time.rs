use std::time::Duration;

use dargon_system::clock::{self, Instant};
use dargon_vm::{Call, Capability, Natives, Trap, Value};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Span, Timestamp};

use super::calendar::{Calendar, date_from, date_value, moment_from, moment_value};
use super::moment::Moment;
use super::{Failure, Module, excerpt, strftime, zone};

/// How long an interrupt may go unnoticed.
const NAP: Duration = Duration::from_millis(50);
/// `%255d` is filled in with this many times its length.
const MAX_GROWTH: usize = 51;
const BEYOND_CALENDAR: &str = "the result is not within the years -9999 to 9999";

pub fn register(natives: &mut Natives, start: Instant) {
    let mut time = Module(natives, "time", &[]);
    time.needing(&[Capability::Clock]).add("clock", move |call| call.give(start.elapsed().as_secs_f64()));
    time.needing(&[Capability::Clock]).add("sleep", sleep);
    time.needing(&[Capability::Clock]).add("now", |call| {
        let zone = zone::local().map_err(Trap::fault)?;
        let now = Timestamp::try_from(clock::now()).map_err(beyond_calendar)?;
        moment_value(call.result_type(), now.to_zoned_datetime(zone).into())
    });

    time.add_fallible("parseDate", |call, ty| {
        Calendar::Date.parse_by(call.arg(1)?, ty, call.arg(0)?, TimeZone::UTC)
    });
    time.add_fallible("parse", |call, ty| {
        Calendar::DateTime.parse_by(call.arg(1)?, ty, call.arg(0)?, zone::find(call.arg(2)?, ty)?)
    });
    time.add("formatDate", |call| match call.arg(1)? {
        "" => call.give(Calendar::Date.format(call.arg(0)?)?),
        pattern => call.give(fill(call, pattern, strftime::write_date, date_from(call.arg(0)?)?)?),
    });
    time.add("format", |call| match call.arg(1)? {
        "" => call.give(Calendar::DateTime.format(call.arg(0)?)?),
        pattern => call.give(fill(call, pattern, strftime::write_moment, moment_from(call.arg(0)?)?)?),
    });

    time.add_fallible("inZone", |call, ty| {
        let moved = Moment::in_zone(moment_from(call.arg(0)?)?.since_epoch(), &zone::find(call.arg(1)?, ty)?);
        Ok(moment_value(ty, moved.map_err(|_| Failure::new("time.range", BEYOND_CALENDAR))?)?)
    });
    time.add("addSeconds", |call| {
        let moment = moment_from(call.arg(0)?)?;
        let later = duration(call.arg(1)?).and_then(|wait| moment.clock.checked_add(wait));
        moment_value(call.result_type(), Moment { clock: later.map_err(beyond_calendar)?, ..moment })
    });
    time.add("secondsBetween", |call| {
        let (start, end) = (moment_from(call.arg(0)?)?, moment_from(call.arg(1)?)?);
        call.give(seconds(end.since_epoch() - start.since_epoch()))
    });
    time.add("addDays", |call| add_to_date(call, Span::new().try_days(call.arg::<i32>(1)?)));
    time.add("addMonths", |call| add_to_date(call, Span::new().try_months(call.arg::<i32>(1)?)));
    time.add("daysBetween", |call| {
        call.give(date_from(call.arg(0)?)?.duration_until(date_from(call.arg(1)?)?).as_hours() / 24)
    });
}

fn sleep<'vm>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    let (seconds, start) = (call.arg::<f64>(0)?, Instant::now());
    if seconds.is_nan() {
        return Err(Trap::fault("cannot sleep for NaN seconds"));
    }
    call.flush_output()?;
    let wanted = Duration::try_from_secs_f64(seconds.max(0.0)).unwrap_or(Duration::MAX);
    while let Some(left) = wanted.checked_sub(start.elapsed()) {
        clock::sleep(left.min(NAP));
        call.check_interrupt()?;
    }
    call.give(())
}

/// The fraction is the one that the real prints with, and not its binary neighbour: 1700000000.123 is
/// really 1700000000.1229999….
fn duration(seconds: f64) -> Result<SignedDuration, jiff::Error> {
    let nearest = SignedDuration::try_from_secs_f64(seconds)?;
    if nearest.subsec_nanos() == 0 {
        return Ok(nearest);
    }
    let printed = seconds.to_string();
    let digits = printed.split_once('.').map(|(_, digits)| digits).filter(|digits| digits.len() <= 9);
    let nanoseconds = digits.and_then(|digits| format!("{digits:0<9}").parse::<i32>().ok());
    Ok(nanoseconds.map_or(nearest, |it| SignedDuration::new(seconds as i64, it * seconds.signum() as i32)))
}

/// The nearest real. Adding the fraction to the whole seconds would round twice.
fn seconds(duration: SignedDuration) -> f64 {
    match duration.as_nanos() {
        _ if duration.subsec_nanos() == 0 => duration.as_secs() as f64,
        exact if exact.abs() < 1 << f64::MANTISSA_DIGITS => exact as f64 / 1e9,
        nanoseconds => format!("{nanoseconds}e-9").parse().expect("it is a number"),
    }
}

fn fill<T>(
    call: &Call,
    pattern: &str,
    write: fn(&str, T) -> Result<String, String>,
    value: T,
) -> Result<String, Trap> {
    call.budget().check_room(pattern.len().saturating_mul(MAX_GROWTH))?;
    write(pattern, value)
        .map_err(|cause| Trap::fault(format!("cannot fill in the pattern {}: {cause}", excerpt(pattern))))
}

fn add_to_date<'vm>(call: &Call<'vm>, span: Result<Span, jiff::Error>) -> Result<Value<'vm>, Trap> {
    let date = date_from(call.arg(0)?)?;
    date_value(call.result_type(), span.and_then(|span| date.checked_add(span)).map_err(beyond_calendar)?)
}

fn beyond_calendar(_: jiff::Error) -> Trap {
    Trap::fault(BEYOND_CALENDAR)
}
