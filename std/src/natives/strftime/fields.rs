//! The numbers that a pattern has read, and the date and time that agree with them all.

use jiff::Span;
use jiff::civil::{Date, DateTime, ISOWeekDate, Time, Weekday};

#[derive(Clone, Copy, PartialEq)]
pub enum Field {
    Year,
    Century,
    ShortYear,
    IsoYear,
    ShortIsoYear,
    Quarter,
    Month,
    IsoWeek,
    SundayWeek,
    MondayWeek,
    DayOfYear,
    Day,
    /// From Sunday, which is 0.
    DayOfWeek,
    Hour,
    Hour12,
    IsAfternoon,
    Minute,
    Second,
    Nanosecond,
}

use Field::*;

impl Field {
    pub fn name(self) -> &'static str {
        match self {
            Year | ShortYear | IsoYear | ShortIsoYear => "year",
            Century => "century",
            Quarter => "quarter",
            Month => "month",
            IsoWeek | SundayWeek | MondayWeek => "week",
            DayOfYear | Day => "day",
            DayOfWeek => "day of the week",
            Hour | Hour12 => "hour",
            IsAfternoon => "AM or PM",
            Minute => "minute",
            Second => "second",
            Nanosecond => "fraction of a second",
        }
    }

    fn of(self, clock: DateTime) -> i32 {
        let weeks_from =
            |first| (i32::from(clock.day_of_year()) + 6 - i32::from(clock.weekday().since(first))) / 7;
        match self {
            Year => clock.year().into(),
            Century => (clock.year() / 100).into(),
            ShortYear => (clock.year() % 100).into(),
            IsoYear => clock.iso_week_date().year().into(),
            ShortIsoYear => (clock.iso_week_date().year() % 100).into(),
            Quarter => ((clock.month() + 2) / 3).into(),
            Month => clock.month().into(),
            IsoWeek => clock.iso_week_date().week().into(),
            SundayWeek => weeks_from(Weekday::Sunday),
            MondayWeek => weeks_from(Weekday::Monday),
            DayOfYear => clock.day_of_year().into(),
            Day => clock.day().into(),
            DayOfWeek => clock.weekday().to_sunday_zero_offset().into(),
            Hour => clock.hour().into(),
            Hour12 => ((clock.hour() + 11) % 12 + 1).into(),
            IsAfternoon => (clock.hour() >= 12).into(),
            Minute => clock.minute().into(),
            Second => clock.second().into(),
            Nanosecond => clock.subsec_nanosecond(),
        }
    }
}

/// Each value is within its field's range. A field that the pattern repeats is here as often.
#[derive(Default)]
pub struct Fields(pub Vec<(Field, i32)>);

impl Fields {
    pub fn get(&self, wanted: Field) -> Option<i32> {
        self.0.iter().find(|(field, _)| *field == wanted).map(|&(_, value)| value)
    }

    fn small(&self, wanted: Field) -> Option<i8> {
        self.get(wanted).map(|value| value as i8)
    }

    /// A year, a quarter, a month or a week stands for its first day.
    pub fn date(&self) -> Result<Date, String> {
        let iso_year = self.year(IsoYear, ShortIsoYear).zip(self.small(IsoWeek));
        let year = self.year(Year, ShortYear).or(self.get(Century).map(|century| century as i16 * 100));
        let weekday = self.small(DayOfWeek).map(|days| Weekday::Sunday.wrapping_add(days));
        let week = (self.get(SundayWeek).zip(Some(Weekday::Sunday)))
            .or(self.get(MondayWeek).zip(Some(Weekday::Monday)));
        let date = if let (Some(year), Some(month), Some(day)) = (year, self.small(Month), self.small(Day)) {
            Date::new(year, month, day)
        } else if let Some((year, day)) = year.zip(self.get(DayOfYear)) {
            Date::new(year, 1, 1).and_then(|first| first.with().day_of_year(day as i16).build())
        } else if let Some((year, week)) = iso_year {
            ISOWeekDate::new(year, week, weekday.unwrap_or(Weekday::Monday)).map(ISOWeekDate::date)
        } else if let Some((year, (week, first_day))) = year.zip(week) {
            day_in_week(year, week, first_day, weekday)
        } else {
            let year = year.ok_or("the pattern has no year, or has `%G` without `%V`")?;
            if self.get(IsoWeek).is_some() {
                return Err("the week of `%V` needs the year of `%G`".into());
            } else if self.get(Day).or(self.get(DayOfWeek)).is_some() {
                return Err("the pattern does not say which month or week its day is in".into());
            }
            Date::new(year, self.small(Month).or(self.small(Quarter).map(|it| it * 3 - 2)).unwrap_or(1), 1)
        };
        date.map_err(|error| error.to_string())
    }

    fn year(&self, whole: Field, short: Field) -> Option<i16> {
        let from_short = |year| self.get(Century).unwrap_or(if year < 69 { 20 } else { 19 }) * 100 + year;
        self.get(whole).or(self.get(short).map(from_short)).map(|year| year as i16)
    }

    /// `None` if the pattern has no time of day.
    pub fn time(&self) -> Result<Option<Time>, String> {
        let on_dial = |hour| hour % 12 + 12 * self.small(IsAfternoon).unwrap_or(0);
        let hour = self.small(Hour).or(self.small(Hour12).map(on_dial));
        let (minute, second) = (self.small(Minute), self.small(Second));
        let nanosecond = self.get(Nanosecond);
        let given = [hour.is_some(), minute.is_some(), second.is_some(), nanosecond.is_some()];
        if !given.is_sorted_by(|larger, smaller| larger >= smaller) {
            return Err(
                "the pattern leaves out the hour, the minute or the second before a smaller part".into()
            );
        }
        let time = |hour| Time::new(hour, minute.unwrap_or(0), second.unwrap_or(0), nanosecond.unwrap_or(0));
        hour.map(time).transpose().map_err(|error| error.to_string())
    }

    pub fn check(&self, clock: DateTime) -> Result<(), String> {
        match self.0.iter().find(|&&(field, value)| field.of(clock) != value) {
            Some((field, _)) => Err(format!("its {} does not agree with the rest, {clock}", field.name())),
            None => Ok(()),
        }
    }
}

/// Week 1 starts at the year's first `first_day`, and the days before that are week 0.
fn day_in_week(year: i16, week: i32, first_day: Weekday, day: Option<Weekday>) -> Result<Date, jiff::Error> {
    let new_year = Date::new(year, 1, 1)?;
    let start = i32::from(first_day.since(new_year.weekday())) + (week - 1) * 7;
    let days = day.map_or(start.max(0), |day| start + i32::from(day.since(first_day)));
    new_year.checked_add(Span::new().days(days))
}
