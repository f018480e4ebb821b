use std::time::{Duration, Instant};

use dargon_vm::{Call, Capability, Natives, Trap, Value};
use jiff::fmt::strtime::{self, BrokenDownTime};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Span, Timestamp};

use super::calendar::{Calendar, date_from, date_value, moment_from, moment_value};
use super::moment::Moment;
use super::{Failure, Module, excerpt};

/// How long an interrupt may go unnoticed.
const NAP: Duration = Duration::from_millis(50);
const BEYOND_CALENDAR: &str = "the result is not within the years -9999 to 9999";

pub fn register(natives: &mut Natives) {
    let mut time = Module(natives, "time", &[]);
    let start = Instant::now();
    time.needing(&[Capability::Clock]).add("clock", move |call| call.give(start.elapsed().as_secs_f64()));
    time.needing(&[Capability::Clock]).add("sleep", sleep);
    time.needing(&[Capability::Clock]).add("now", |call| {
        moment_value(call.result_type(), Timestamp::now().to_zoned_datetime(TimeZone::system()).into())
    });

    time.add_fallible("parseDate", |call, ty| {
        Calendar::Date.parse_by(call.arg(1)?, ty, call.arg(0)?, TimeZone::UTC)
    });
    time.add_fallible("parse", |call, ty| {
        Calendar::DateTime.parse_by(call.arg(1)?, ty, call.arg(0)?, zone(call.arg(2)?)?)
    });
    time.add("formatDate", |call| match call.arg(1)? {
        "" => call.give(Calendar::Date.format(call.arg(0)?)?),
        pattern => call.give(fill(pattern, date_from(call.arg(0)?)?)?),
    });
    time.add("format", |call| match call.arg(1)? {
        "" => call.give(Calendar::DateTime.format(call.arg(0)?)?),
        pattern => call.give(fill(pattern, moment_from(call.arg(0)?)?)?),
    });

    time.add_fallible("inZone", |call, ty| {
        let moved = Moment::in_zone(moment_from(call.arg(0)?)?.since_epoch(), &zone(call.arg(1)?)?);
        Ok(moment_value(ty, moved.map_err(|_| Failure::new("time.range", BEYOND_CALENDAR))?)?)
    });
    time.add("addSeconds", |call| {
        let moment = moment_from(call.arg(0)?)?;
        let later =
            SignedDuration::try_from_secs_f64(call.arg(1)?).and_then(|wait| moment.clock.checked_add(wait));
        moment_value(call.result_type(), Moment { clock: later.map_err(beyond_calendar)?, ..moment })
    });
    time.add("secondsBetween", |call| {
        let (start, end) = (moment_from(call.arg(0)?)?, moment_from(call.arg(1)?)?);
        call.give((end.since_epoch() - start.since_epoch()).as_secs_f64())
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
        std::thread::sleep(left.min(NAP));
        call.check_interrupt()?;
    }
    call.give(())
}

fn fill(pattern: &str, parts: impl Into<BrokenDownTime>) -> Result<String, Trap> {
    strtime::format(pattern, parts)
        .map_err(|error| Trap::fault(format!("cannot fill in the pattern {}: {error}", excerpt(pattern))))
}

fn zone(name: &str) -> Result<TimeZone, Failure> {
    match name {
        "UTC" => Ok(TimeZone::UTC),
        "local" => Ok(TimeZone::system()),
        _ => TimeZone::get(name).map_err(|_| {
            Failure::new("time.zone", format!("this system knows no time zone called {}", excerpt(name)))
        }),
    }
}

fn add_to_date<'vm>(call: &Call<'vm>, span: Result<Span, jiff::Error>) -> Result<Value<'vm>, Trap> {
    let date = date_from(call.arg(0)?)?;
    date_value(call.result_type(), span.and_then(|span| date.checked_add(span)).map_err(beyond_calendar)?)
}

fn beyond_calendar(_: jiff::Error) -> Trap {
    Trap::fault(BEYOND_CALENDAR)
}
