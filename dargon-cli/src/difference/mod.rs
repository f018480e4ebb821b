//! Where the two sides of a failed `assert` differ, when they are too long to compare by eye.
//!
//! The fault's message has both sides as they print. Working from that serves stored modules and tasks too,
//! and costs a passing `assert` nothing.

mod printed;
mod search;

use std::iter::zip;

use printed::characters;
use search::{Difference, Finding, MOST, differences};
use unicode_width::UnicodeWidthStr;

/// Values of more characters than this are long.
const SHORT: usize = 40;
/// How many characters of each side the message keeps.
const KEPT: usize = 100;
/// How many are shown before a difference, and from there on.
const LEAD: usize = 30;
const TRAIL: usize = 40;

pub struct Comparison {
    /// With the two sides cut short.
    pub message: String,
    /// Lines to follow it; empty if there is nothing to add.
    pub differences: String,
}

/// `None` unless the message is that of an `assert` on long values.
pub fn of_assertion(message: &str) -> Option<Comparison> {
    let (before, sides) = message.rsplit_once("\n  left: ").filter(|it| it.0.contains("assertion failed"))?;
    let (left, rest) = sides.split_once("\n right: ")?;
    let (right, after) = rest.split_at(rest.find('\n').unwrap_or(rest.len()));
    if !is_long(left) && !is_long(right) {
        return None;
    }
    let found = differences(left, right);
    let mut differences = String::from_iter(found.iter().take(MOST).map(describe));
    if found.len() > MOST {
        differences += "\n  and in more places";
    }
    if !found.is_empty() {
        differences.insert_str(0, "\n\nThe two sides differ:");
    }
    let (left, right) = (shortened(left, KEPT), shortened(right, KEPT));
    Some(Comparison { message: format!("{before}\n  left: {left}\n right: {right}{after}"), differences })
}

fn is_long(printed: &str) -> bool {
    printed.chars().nth(SHORT).is_some() || printed.matches("\\n").nth(1).is_some()
}

fn shortened(printed: &str, most: usize) -> String {
    let (kept, rest) = printed.split_at(characters(printed).take(most).map(str::len).sum());
    if rest.is_empty() { kept.into() } else { format!("{kept}…") }
}

fn describe(Difference { place, finding }: &Difference) -> String {
    let (left, right, quote) = match *finding {
        Finding::Remark(ref remark) if place.is_empty() => return format!("\n  {remark}"),
        Finding::Remark(ref remark) => return format!("\n  at {place}, {remark}"),
        Finding::Values(left, right) => (left, right, ""),
        Finding::Texts(left, right) => (left, right, "\""),
    };
    let pair = left.zip(right);
    let common =
        pair.map_or(0, |(a, b)| zip(characters(a), characters(b)).take_while(|(a, b)| a == b).count());
    let hidden = common.saturating_sub(LEAD);
    let shared = left.or(right).unwrap_or_default();
    let start: usize = characters(shared).take(hidden).map(str::len).sum();
    let end = start + characters(&shared[start..]).take(common - hidden).map(str::len).sum::<usize>();
    let lead = format!("{quote}{}{}", if hidden > 0 { "…" } else { "" }, &shared[start..end]);
    let side = |text: &str| format!("{lead}{}{quote}", shortened(&text[end..], TRAIL));

    let mut places = Vec::from_iter((!place.is_empty()).then(|| place.clone()));
    places.extend((pair.is_some() && !quote.is_empty()).then(|| format!("character {}", common + 1)));
    let heading = if places.is_empty() { "as a whole".into() } else { format!("at {}", places.join(", ")) };
    match (left, right) {
        (Some(left), Some(right)) => {
            let mut text = format!("\n  {heading}\n     left: {}\n    right: {}", side(left), side(right));
            if !quote.is_empty() || hidden > 0 {
                let indent = " ".repeat("    right: ".len() + lead.width());
                text += &format!("\n{indent}^{}", code_points(&left[end..], &right[end..]));
            }
            text
        }
        (Some(_), None) => format!("\n  {heading}, only the left has {}", side(shared)),
        (None, _) => format!("\n  {heading}, only the right has {}", side(shared)),
    }
}

/// Two characters may look alike, or like nothing at all.
fn code_points(left: &str, right: &str) -> String {
    let firsts = [left, right].map(|text| text.chars().next());
    if firsts.iter().flatten().all(char::is_ascii) {
        return String::new();
    }
    let name = |text: &str| match characters(text).next() {
        Some(escape) if escape.starts_with('\\') => escape.to_owned(),
        _ => text.chars().next().map_or("the end".into(), |it| format!("U+{:04X}", u32::from(it))),
    };
    format!(" {} on the left, {} on the right", name(left), name(right))
}
