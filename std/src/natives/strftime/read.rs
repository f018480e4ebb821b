//! `strptime`, except that all that is read must agree.

use std::ops::RangeInclusive;

use jiff::SignedDuration;
use jiff::civil::{Date, Time};
use jiff::tz::{Offset, TimeZone};

use super::fields::{Field, Fields};
use super::{Directive, Piece, next_piece, take, take_while};
use crate::natives::excerpt;
use crate::natives::moment::Moment;
use crate::natives::wall_time::{WallTime, ZoneHints};

const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
const DAYS: [&str; 7] = ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];
/// Far beyond the calendar, and far from overflowing.
const MAX_UNIX: i64 = 1 << 48;

/// `zone` is for text that has none. The error says why the text does not fit.
pub fn read<'t>(pattern: &str, text: &'t str, zone: &TimeZone) -> Result<WallTime<'t>, String> {
    let mut reader = Reader { rest: text, ..Reader::default() };
    reader.pattern(pattern)?;
    if !reader.rest.is_empty() {
        return Err(format!("{} is left over", excerpt(reader.rest)));
    }
    reader.finish(zone)
}

#[derive(Default)]
struct Reader<'t> {
    rest: &'t str,
    fields: Fields,
    zone: ZoneHints<'t>,
    /// Whether it has a minus sign, which counts for the fraction too, and its whole seconds.
    unix: Option<(bool, i64)>,
    is_leap_second: bool,
    /// Whether another directive follows the current one with nothing between.
    is_run_on: bool,
}

impl<'t> Reader<'t> {
    fn pattern(&mut self, mut pattern: &str) -> Result<(), String> {
        while let Some(piece) = next_piece(&mut pattern)? {
            match piece {
                Piece::Text(text) => text.chars().try_for_each(|it| self.literal(it))?,
                Piece::Directive(directive) => {
                    self.is_run_on = pattern.starts_with('%');
                    self.directive(directive)?;
                }
            }
        }
        Ok(())
    }

    fn literal(&mut self, wanted: char) -> Result<(), String> {
        if wanted.is_whitespace() {
            self.rest = self.rest.trim_start();
        } else if !take(&mut self.rest, wanted) {
            return Err(self.expected(&format!("`{wanted}`")));
        }
        Ok(())
    }

    fn directive(&mut self, directive: Directive) -> Result<(), String> {
        use Field::*;
        let mut number = |field, range| Ok::<_, String>((field, self.number(directive, field, range)?));
        let field = match directive.letter {
            'C' => number(Century, 0..=99)?,
            'y' => number(ShortYear, 0..=99)?,
            'g' => number(ShortIsoYear, 0..=99)?,
            'q' => number(Quarter, 1..=4)?,
            'm' => number(Month, 1..=12)?,
            'V' => number(IsoWeek, 1..=53)?,
            'U' => number(SundayWeek, 0..=53)?,
            'W' => number(MondayWeek, 0..=53)?,
            'j' => number(DayOfYear, 1..=366)?,
            'd' | 'e' => number(Day, 1..=31)?,
            'w' => number(DayOfWeek, 0..=6)?,
            'u' => (DayOfWeek, number(DayOfWeek, 1..=7)?.1 % 7),
            'H' | 'k' => number(Hour, 0..=23)?,
            'I' | 'l' => number(Hour12, 1..=12)?,
            'M' => number(Minute, 0..=59)?,
            'S' => {
                let second = number(Second, 0..=60)?.1;
                self.is_leap_second = second == 60;
                (Second, second.min(59))
            }
            'Y' => (Year, self.year(directive)?),
            'G' => (IsoYear, self.year(directive)?),
            'B' | 'b' | 'h' => (Month, self.name(Month, &MONTHS)? + 1),
            'A' | 'a' => (DayOfWeek, self.name(DayOfWeek, &DAYS)?),
            'p' | 'P' => (IsAfternoon, self.name(IsAfternoon, &["AM", "PM"])?),
            'f' if directive.has_dot && !take(&mut self.rest, '.') => return Ok(()),
            'f' | 'N' => (Nanosecond, self.fraction()?),
            's' => return self.unix_time(),
            'z' => return self.offset(),
            'Z' | 'Q' => return self.zone(),
            'n' | 't' => return self.literal(' '),
            '%' => return self.literal('%'),
            _ => return self.pattern(directive.expansion().ok_or_else(|| directive.unknown())?),
        };
        self.fields.0.push(field);
        Ok(())
    }

    /// Before another directive it stops where one more digit could only be too much, so `%H%M` reads `930`.
    fn number(
        &mut self,
        directive: Directive,
        field: Field,
        range: RangeInclusive<i32>,
    ) -> Result<i32, String> {
        self.rest = self.rest.trim_start_matches(' ');
        let width = (range.end().ilog10() as usize + 1).max(directive.width.unwrap_or(0).into());
        let (mut value, mut length) = (0, 0);
        for digit in self.rest.bytes().take(width).take_while(u8::is_ascii_digit) {
            if value > *range.end() || self.is_run_on && value * 10 > *range.end() {
                break;
            }
            (value, length) = (value * 10 + i32::from(digit - b'0'), length + 1);
        }
        if length == 0 || !range.contains(&value) {
            return Err(self.expected(&format!(
                "the {}, from {} to {}",
                field.name(),
                range.start(),
                range.end()
            )));
        }
        self.rest = &self.rest[length..];
        Ok(value)
    }

    /// The `24` of `1/2/24` is not taken for a year of the first century.
    fn year(&mut self, directive: Directive) -> Result<i32, String> {
        self.rest = self.rest.trim_start_matches(' ');
        let sign = self.sign().unwrap_or(1);
        let before = self.rest.len();
        let year = self.number(directive, Field::Year, 0..=9999)?;
        if before - self.rest.len() < 4 {
            return Err("a year has four digits, or two for `%y`".into());
        }
        Ok(sign * year)
    }

    fn sign(&mut self) -> Option<i32> {
        [('+', 1), ('-', -1)].into_iter().find_map(|(mark, sign)| take(&mut self.rest, mark).then_some(sign))
    }

    /// In full or by its first three letters, in any case. Gives its index.
    fn name(&mut self, field: Field, names: &[&str]) -> Result<i32, String> {
        let rest = self.rest.trim_start_matches(' ');
        for (index, &name) in (0..).zip(names) {
            for form in [name, name.get(..3).unwrap_or(name)] {
                if rest.get(..form.len()).is_some_and(|start| start.eq_ignore_ascii_case(form)) {
                    self.rest = &rest[form.len()..];
                    return Ok(index);
                }
            }
        }
        Err(self.expected(&format!("the {} in English", field.name())))
    }

    fn fraction(&mut self) -> Result<i32, String> {
        let digits = take_while(&mut self.rest, |it| it.is_ascii_digit());
        let (kept, beyond) = digits.split_at(digits.len().min(9));
        if beyond.contains(|digit| digit != '0') {
            return Err("a fraction of a second has at most nine digits".into());
        }
        let value: i32 = kept.parse().map_err(|_| self.expected("a fraction of a second"))?;
        Ok(value * 10i32.pow(9 - kept.len() as u32))
    }

    fn unix_time(&mut self) -> Result<(), String> {
        self.rest = self.rest.trim_start_matches(' ');
        let is_negative = self.sign() == Some(-1);
        let seconds = take_while(&mut self.rest, |it| it.is_ascii_digit()).parse().ok();
        let seconds = seconds.filter(|&it| it < MAX_UNIX).ok_or("expected the seconds since 1970")?;
        set_once(&mut self.unix, (is_negative, seconds), "Unix times")
    }

    /// `Z`, or a sign and hours, then perhaps minutes and seconds, with colons or without.
    fn offset(&mut self) -> Result<(), String> {
        self.rest = self.rest.trim_start_matches(' ');
        let start = self.rest;
        let mut read = || {
            if take(&mut self.rest, 'Z') || take(&mut self.rest, 'z') {
                return Some(Offset::UTC);
            }
            let mut seconds = 0;
            let sign = self.sign()?;
            for (unit, mark) in [(3600, ""), (60, ":"), (1, ":")] {
                let rest = self.rest.strip_prefix(mark).unwrap_or(self.rest);
                let digits = rest.get(..2).filter(|it| it.bytes().all(|digit| digit.is_ascii_digit()));
                let Some(digits) = digits else { break };
                seconds += unit * digits.parse().ok().filter(|&count: &i32| count < 60)?;
                self.rest = &rest[2..];
            }
            Offset::from_seconds(sign * seconds).ok().filter(|_| start.len() - self.rest.len() > 1)
        };
        let offset =
            read().ok_or_else(|| format!("expected an offset such as +0200 at {}", excerpt(start)))?;
        set_once(&mut self.zone.offset, offset, "offsets")
    }

    fn zone(&mut self) -> Result<(), String> {
        self.rest = self.rest.trim_start_matches(' ');
        if self.rest.starts_with(['+', '-']) {
            return self.offset();
        }
        // A sign is part of `Etc/GMT+2`, but not of the `GMT` in `GMT+0200`.
        let has_area = self.rest.trim_start_matches(|it: char| it.is_ascii_alphabetic()).starts_with('/');
        let suits =
            |it: char| it.is_ascii_alphabetic() || has_area && (it.is_ascii_digit() || "/_+-".contains(it));
        match take_while(&mut self.rest, suits) {
            "" => Err(self.expected("a time zone")),
            name if has_area => set_once(&mut self.zone.name, name, "time zones"),
            name => set_once(&mut self.zone.abbreviation, name, "time zones"),
        }
    }

    fn expected(&self, what: &str) -> String {
        match self.rest {
            "" => format!("it ends before {what}"),
            rest => format!("expected {what} at {}", excerpt(rest)),
        }
    }

    fn finish(mut self, zone: &TimeZone) -> Result<WallTime<'t>, String> {
        if self.fields.get(Field::IsAfternoon).is_some() {
            // `%H` beside `%p` is a common slip for `%I`.
            let on_dial = |it: &&mut (Field, i32)| matches!(it, (Field::Hour, 1..=12));
            self.fields.0.iter_mut().filter(on_dial).for_each(|hour| hour.0 = Field::Hour12);
        }
        let (date, time) = match self.unix {
            Some(unix) => self.unix_clock(unix, zone)?,
            None => (self.fields.date()?, self.fields.time()?),
        };
        self.fields.check(date.to_datetime(time.unwrap_or_default()))?;
        Ok(WallTime { date, time, is_leap_second: self.is_leap_second, zone: self.zone })
    }

    /// Also settles the offset.
    fn unix_clock(
        &mut self,
        (is_negative, seconds): (bool, i64),
        zone: &TimeZone,
    ) -> Result<(Date, Option<Time>), String> {
        let since = SignedDuration::new(seconds, self.fields.get(Field::Nanosecond).unwrap_or(0));
        self.fields.0.retain(|(field, _)| *field != Field::Nanosecond);
        let zone = self.zone.stated()?.unwrap_or_else(|| zone.clone());
        let moment = Moment::in_zone(if is_negative { -since } else { since }, &zone)
            .map_err(|_| "it is not within the years -9999 to 9999")?;
        set_once(&mut self.zone.offset, moment.offset, "offsets")?;
        Ok((moment.clock.date(), Some(moment.clock.time())))
    }
}

fn set_once<T: PartialEq + Copy>(slot: &mut Option<T>, value: T, plural: &str) -> Result<(), String> {
    if *slot.get_or_insert(value) == value { Ok(()) } else { Err(format!("it has two different {plural}")) }
}
