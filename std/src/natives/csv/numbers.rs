//! Numbers as spreadsheets write them, with either decimal mark and with grouped digits.

/// Besides the one of `.` and `,` that is not the decimal mark.
const GROUP_MARKS: [char; 6] = [' ', '\u{A0}', '\u{202F}', '\u{2009}', '\'', '’'];

/// What a cell means if the decimal mark is a point, and if it is a comma, in Rust's notation.
pub enum Readings {
    Neither,
    /// It has neither mark.
    Same(String),
    Only(char, String),
    Both {
        point: String,
        comma: String,
    },
}

impl Readings {
    pub fn of(cell: &str) -> Self {
        match (read(cell, '.'), read(cell, ',')) {
            (Some(point), Some(comma)) if point == comma => Self::Same(point),
            (Some(point), Some(comma)) => Self::Both { point, comma },
            (Some(number), None) => Self::Only('.', number),
            (None, Some(number)) => Self::Only(',', number),
            (None, None) => Self::Neither,
        }
    }
}

/// What a table's numbers show of its decimal mark.
#[derive(Default)]
pub struct Survey {
    /// Those that are beyond doubt.
    pub marks: Vec<char>,
    /// For each column: whether it has a number such as `7`, and one such as `1,500`.
    columns: Vec<[bool; 2]>,
}

impl Survey {
    pub fn note(&mut self, column: usize, cell: &str) {
        self.columns.resize(self.columns.len().max(column + 1), [false; 2]);
        let [is_bare, is_padded] = &mut self.columns[column];
        if !cell.contains(['.', ',']) {
            *is_bare |= cell.ends_with(|last: char| last.is_ascii_digit());
            return;
        }
        match Readings::of(cell) {
            Readings::Only(mark, _) if !self.marks.contains(&mark) => self.marks.push(mark),
            Readings::Both { .. } => *is_padded |= cell.ends_with('0'),
            _ => {}
        }
    }

    /// Whatever pads a fraction with zeros would have padded the `7` too.
    pub fn suggests_thousands(&self) -> bool {
        self.columns.contains(&[true; 2])
    }
}

pub fn read(cell: &str, decimal_mark: char) -> Option<String> {
    let (sign, rest) = match cell.strip_prefix(['-', '−']) {
        Some(rest) => ("-", rest),
        None => ("", cell.strip_prefix('+').unwrap_or(cell)),
    };
    let (rest, exponent) = rest.split_at(rest.find(['e', 'E']).unwrap_or(rest.len()));
    let (whole, fraction) = rest.split_once(decimal_mark).unwrap_or((rest, ""));
    let whole = ungrouped(whole, if decimal_mark == '.' { ',' } else { '.' })?;
    let point = if fraction.is_empty() { "" } else { "." };
    let number = [sign, &whole, point, fraction, exponent].concat();
    (are_digits(fraction) && number.parse::<f64>().is_ok()).then_some(number)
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

/// Whether it could be a whole number with its digits grouped by a point.
#[inline]
pub fn may_be_grouped(cell: &str) -> bool {
    cell.len() >= 5 && cell.as_bytes()[cell.len() - 4] == b'.'
}
