//! Numbers as spreadsheets write them, with either decimal mark and with grouped digits.

/// Besides the one of `.` and `,` that is not the decimal mark.
const GROUP_MARKS: [char; 6] = [' ', '\u{A0}', '\u{202F}', '\u{2009}', '\'', '’'];

/// In Rust's notation.
pub fn read(cell: &str, decimal_mark: char) -> Option<String> {
    let (sign, rest) = match cell.strip_prefix(['-', '−']) {
        Some(rest) => ("-", rest),
        None => ("", cell.strip_prefix('+').unwrap_or(cell)),
    };
    let (rest, exponent) = rest.split_at(rest.find(['e', 'E']).unwrap_or(rest.len()));
    let (whole, fraction) = rest.split_once(decimal_mark).unwrap_or((rest, ""));
    let whole = ungrouped(whole, if decimal_mark == '.' { ',' } else { '.' })?;
    // Nobody groups the digits before an exponent, so `1.234e3` has one reading.
    if !exponent.is_empty() && !rest.starts_with(&whole) {
        return None;
    }
    let point = if fraction.is_empty() { "" } else { "." };
    let number = [sign, &whole, point, fraction, exponent].concat();
    (are_digits(fraction) && number.parse::<f64>().is_ok()).then_some(number)
}

/// Its value with a decimal point and with a decimal comma; 0 where it is no number.
#[inline]
pub fn readings(cell: &str) -> [f64; 2] {
    let plain = || cell.parse().unwrap_or(0.0);
    match plain_marks(cell) {
        Some(0) => [plain(); 2],
        Some(1) if !may_be_grouped(cell, '.') => [plain(), 0.0],
        _ if cell.starts_with(char::is_alphabetic) => [0.0; 2],
        _ => ['.', ','].map(|mark| read(cell, mark).and_then(|number| number.parse().ok()).unwrap_or(0.0)),
    }
}

/// How many points it has, if it has nothing else but digits and a minus before them, as most numbers do.
#[inline]
pub fn plain_marks(cell: &str) -> Option<usize> {
    let count = |points, byte: u8| {
        (byte == b'.' || byte.is_ascii_digit()).then_some(points + usize::from(byte == b'.'))
    };
    cell.strip_prefix('-').unwrap_or(cell).bytes().try_fold(0, count)
}

pub fn is_number(cell: &str) -> bool {
    read(cell, '.').or_else(|| read(cell, ',')).is_some()
}

pub fn has_leading_zero(cell: &str) -> bool {
    matches!(cell.as_bytes(), [b'0', b'0'..=b'9', ..])
}

/// `1.25` as `125e-2`. `None` if it is not finite.
pub fn without_mark(number: &str) -> Option<String> {
    let scientific = format!("{:e}", number.parse::<f64>().ok()?);
    let (digits, exponent) = scientific.split_once('e')?;
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    Some(format!("{whole}{fraction}e{}", exponent.parse::<i32>().ok()? - fraction.len() as i32))
}

/// The decimal mark that goes with a separator.
pub fn usual_mark(separator: u8) -> char {
    if separator == b';' { ',' } else { '.' }
}

/// A spreadsheet shows an integer of twelve digits or more as `1.23457E+11`, and saves what it shows.
pub fn is_cut_short(number: &str) -> bool {
    let parts = number.split_once('.').and_then(|(_, rest)| rest.split_once("E+"));
    parts.is_some_and(|(fraction, exponent)| {
        (2..=5).contains(&fraction.len()) && exponent.parse::<u32>().is_ok_and(|exponent| exponent >= 11)
    })
}

/// Groups are of three digits; as in India, all but the last may be of two.
fn ungrouped(whole: &str, other_mark: char) -> Option<String> {
    let Some(mark) = whole.chars().find(|character| !character.is_ascii_digit()) else {
        return Some(whole.into());
    };
    let groups: Vec<&str> = whole.split(mark).collect();
    let [first, middle @ .., last] = &groups[..] else { return None };
    let is_grouped = (mark == other_mark || GROUP_MARKS.contains(&mark))
        && groups.iter().all(|group| are_digits(group))
        && (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && last.len() == 3
        && [3, 2].iter().any(|&size| first.len() <= size && middle.iter().all(|group| group.len() == size));
    is_grouped.then(|| groups.concat())
}

fn are_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether it could be a whole number with its digits grouped by this mark.
#[inline]
pub fn may_be_grouped(cell: &str, mark: char) -> bool {
    cell.len() >= 5 && cell.as_bytes()[cell.len() - 4] == mark as u8
}
