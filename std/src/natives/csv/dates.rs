//! Dates as spreadsheets write them.

use dargon_vm::{Type, Value};
use jiff::tz::TimeZone;

use crate::natives::calendar::Calendar;
use crate::natives::excerpt;

/// The forms besides ISO 8601 in which no country swaps the day and the month.
const EVIDENT: [&str; 6] = ["%d.%m.%Y", "%Y/%m/%d", "%d %b %Y", "%d-%b-%Y", "%d %B %Y", "%B %d, %Y"];
/// Those that are only ever suggested, with any of `MARKS` for the `/`.
const DOUBTFUL: [&str; 5] = ["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d"];
const MARKS: [&str; 3] = ["/", "-", "."];
const TIMES: [&str; 5] = ["", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p"];

/// `given` is the caller's pattern, or empty. The error is the cause of a mismatch.
pub fn read<'vm>(calendar: Calendar, ty: Type<'vm>, cell: &str, given: &str) -> Result<Value<'vm>, String> {
    let read = |pattern: &str| calendar.parse_by(pattern, ty, cell, TimeZone::UTC).ok();
    let times = if let Calendar::Date = calendar { &TIMES[..1] } else { &TIMES };
    let timed = |date: String| times.iter().map(move |time| date.clone() + time);
    if !given.is_empty() {
        let refuse = || format!("expected `{}` as {}, found {}", ty.name(), excerpt(given), excerpt(cell));
        return read(given).or_else(|| read("")).ok_or_else(refuse);
    }
    let mut evident = EVIDENT.into_iter().map(String::from).flat_map(timed);
    read("").or_else(|| evident.find_map(|pattern| read(&pattern))).ok_or_else(|| {
        let doubtful = DOUBTFUL.iter().flat_map(|date| MARKS.map(|mark| date.replace('/', mark)));
        let fitting = doubtful.flat_map(timed).filter(|pattern| read(pattern).is_some());
        let options: Vec<String> = fitting.map(|pattern| format!("`datePattern: {pattern:?}`")).collect();
        let advice = match options.is_empty() {
            true => "for another form give a `datePattern`".into(),
            false => format!("give its pattern, as in {}", options.join(" or ")),
        };
        format!("expected `{}` in ISO 8601, found {}; {advice}", ty.name(), excerpt(cell))
    })
}
