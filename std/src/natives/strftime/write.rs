//! `strftime`.

use jiff::civil::Date;
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::Offset;

use super::{Directive, Piece, next_piece, starts_with_fraction};
use crate::natives::moment::Moment;

/// The error says what is wrong with the pattern.
pub fn write_date(pattern: &str, date: Date) -> Result<String, String> {
    Writer { parts: date.into(), date, moment: None }.pattern(pattern)
}

pub fn write_moment(pattern: &str, moment: Moment) -> Result<String, String> {
    Writer { parts: moment.into(), date: moment.clock.date(), moment: Some(moment) }.pattern(pattern)
}

struct Writer {
    parts: BrokenDownTime,
    date: Date,
    moment: Option<Moment>,
}

impl Writer {
    fn pattern(&self, mut pattern: &str) -> Result<String, String> {
        let mut text = String::new();
        // In `-1.25` the fraction counts backwards too.
        let mut unix_fraction = None;
        while let Some(piece) = next_piece(&mut pattern)? {
            let directive = match piece {
                Piece::Text(literal) => {
                    text += literal;
                    continue;
                }
                Piece::Directive(directive) => directive,
            };
            let moment =
                || self.moment.ok_or_else(|| format!("`%{}` needs a `time.DateTime`", directive.letter));
            let written = match directive.letter {
                's' => {
                    let since = moment()?.since_epoch();
                    if starts_with_fraction(pattern) {
                        unix_fraction = Some(since.subsec_nanos().abs());
                        format!("{}{}", if since.is_negative() { "-" } else { "" }, since.as_secs().abs())
                    } else {
                        (since.as_secs() - i64::from(since.subsec_nanos() < 0)).to_string()
                    }
                }
                _ if directive.is_fraction() => {
                    let nanoseconds = unix_fraction.take().unwrap_or(moment()?.clock.subsec_nanosecond());
                    text += &fraction(directive, nanoseconds);
                    continue;
                }
                'Z' | 'Q' if moment()?.offset == Offset::UTC => "UTC".into(),
                'Z' => self.pattern("%:::z")?,
                _ if let Some(expansion) = directive.expansion() => self.pattern(expansion)?,
                _ => self.by_jiff(directive)?,
            };
            text += &adjusted(directive, written);
        }
        Ok(text)
    }

    fn by_jiff(&self, directive: Directive) -> Result<String, String> {
        let Directive { flag, width, colons, letter, .. } = directive;
        // jiff leaves the century unpadded.
        if letter == 'C' && flag.is_none() {
            return Ok(format!("{:01$}", self.date.year() / 100, usize::from(width.unwrap_or(2))));
        }
        // With a sign among only four characters, `%Y%m%d` could not be read back.
        let width = width.or((matches!(letter, 'Y' | 'G') && self.date.year() < 0).then_some(5));
        let (flag, width) = (String::from_iter(flag), width.map_or(String::new(), |it| it.to_string()));
        let spelled = format!("%{flag}{width}{}{letter}", ":".repeat(colons));
        self.parts.to_string(spelled).map_err(|error| error.to_string())
    }
}

/// With no width, `%f` has Python's six digits unless it needs nine, and `%.f` has as few as it can.
fn fraction(directive: Directive, nanoseconds: i32) -> String {
    let all = format!("{nanoseconds:09}");
    let needed = all.trim_end_matches('0').len();
    let width = match directive.width {
        Some(width) => width.into(),
        None if directive.has_dot => needed,
        None if directive.letter == 'f' && needed <= 6 => 6,
        None => 9,
    };
    format!("{}{all:0<width$.width$}", if directive.has_dot && width > 0 { "." } else { "" })
}

/// In the directive's case and width.
fn adjusted(Directive { flag, width, letter, .. }: Directive, mut text: String) -> String {
    match (flag, letter) {
        (Some('#'), 'p' | 'Z') => text.make_ascii_lowercase(),
        (Some('^'), _) | (Some('#'), 'a' | 'A' | 'b' | 'B' | 'h') => text.make_ascii_uppercase(),
        _ => {}
    }
    let missing = usize::from(width.unwrap_or(0)).saturating_sub(text.len());
    let padding = if flag == Some('0') { "0" } else { " " };
    padding.repeat(missing) + &text
}
