//! Dates as spreadsheets write them.

use dargon_vm::{Type, Value};
use jiff::tz::TimeZone;

use super::cells::{Notation, Refusal};
use super::survey::{Form, Order};
use crate::natives::calendar::Calendar;
use crate::natives::excerpt;

/// The forms besides ISO 8601 in which no country swaps the day and the month.
const EVIDENT: [&str; 5] = ["%Y/%m/%d", "%d %b %Y", "%d-%b-%Y", "%d %B %Y", "%B %d, %Y"];
/// These have any of `MARKS` for the `/`. A year of two digits is only ever suggested, as it has no century.
const DOUBTFUL: [&str; 5] = ["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d"];
const MARKS: [&str; 3] = ["/", "-", "."];
const TIMES: [&str; 5] = ["", " %H:%M", " %H:%M:%S%.f", " %I:%M %p", " %I:%M:%S %p"];

/// The first two numbers of a date such as `02/11/2025`, in either order, and the mark between them.
pub fn day_and_month(cell: &str) -> Option<(u8, u8, &'static str)> {
    MARKS.into_iter().find_map(|mark| {
        let mut parts = cell.splitn(3, mark);
        let (first, second) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
        let has_year = parts.next()?.bytes().take_while(u8::is_ascii_digit).count() == 4;
        has_year.then_some((first, second, mark))
    })
}

pub fn read<'vm>(
    calendar: Calendar,
    ty: Type<'vm>,
    cell: &str,
    notation: &Notation,
    column: usize,
) -> Result<Value<'vm>, Refusal> {
    let read = |pattern: &str| calendar.parse_by(pattern, ty, cell, TimeZone::UTC).ok();
    let refuse = |form: &str, advice: &str| {
        Refusal::Mismatch(format!("expected `{}` {form}, found {}{advice}", ty.name(), excerpt(cell)))
    };
    let given = notation.options.date_pattern;
    if !given.is_empty() {
        return read(given).or_else(|| read("")).ok_or_else(|| refuse(&format!("as {}", excerpt(given)), ""));
    }
    let timed = |date: String| TIMES.iter().map(move |time| date.clone() + time);
    let mut is_open = false;
    let value = if let Some((first, second, mark)) = day_and_month(cell) {
        let form = match mark {
            _ if first == second => Form::Symmetric,
            "." => Form::Pointed,
            _ => Form::Other,
        };
        let order = match notation.survey()?.order(column, form) {
            Order::Mixed => {
                let cause = "the column has dates with the day first and dates with the month first";
                return Err(Refusal::Mismatch(cause.into()));
            }
            Order::DayFirst => Some(DOUBTFUL[0]),
            Order::MonthFirst => Some(DOUBTFUL[1]),
            Order::Unknown => None,
        };
        is_open = order.is_none() && notation.survey.is_partial;
        order.and_then(|order| timed(order.replace('/', mark)).find_map(|pattern| read(&pattern)))
    } else {
        read("").or_else(|| EVIDENT.into_iter().map(String::from).flat_map(timed).find_map(|it| read(&it)))
    };
    value.ok_or_else(|| {
        let doubtful = DOUBTFUL.iter().flat_map(|date| MARKS.map(|mark| date.replace('/', mark)));
        let fitting = doubtful.flat_map(timed).filter(|pattern| read(pattern).is_some());
        let options: Vec<String> = fitting.map(|pattern| format!("`datePattern: {pattern:?}`")).collect();
        match options.is_empty() {
            true => refuse("in ISO 8601", "; for another form give a `datePattern`"),
            // A later row might settle it, so a union must not take it for text.
            false if is_open => Refusal::Ambiguous(format!(
                "{} could have the day or the month first; say which with {}",
                excerpt(cell),
                options.join(" or ")
            )),
            false => refuse("in ISO 8601", &format!("; give its pattern, as in {}", options.join(" or "))),
        }
    })
}
