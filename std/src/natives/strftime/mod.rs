//! Patterns as C's `strftime` and `strptime` take them, in the POSIX locale.
//!
//! jiff writes most directives. It does not read them, since it refuses much that `strptime` takes,
//! and lets one directive overrule another.

mod fields;
mod read;
mod write;

pub use read::read;
pub use write::{write_date, write_moment};

enum Piece<'p> {
    Text(&'p str),
    Directive(Directive),
}

/// `%`, and then a flag, a dot, a width and colons, all of which may be left out.
#[derive(Clone, Copy)]
struct Directive {
    flag: Option<char>,
    has_dot: bool,
    width: Option<u8>,
    colons: usize,
    letter: char,
}

impl Directive {
    /// The pattern that it is short for.
    fn expansion(self) -> Option<&'static str> {
        Some(match self.letter {
            'c' => "%a %b %e %H:%M:%S %Y",
            'D' | 'x' => "%m/%d/%y",
            'F' => "%Y-%m-%d",
            'R' => "%H:%M",
            'r' => "%I:%M:%S %p",
            'T' | 'X' => "%H:%M:%S",
            _ => return None,
        })
    }

    fn is_fraction(self) -> bool {
        matches!(self.letter, 'f' | 'N')
    }

    fn unknown(self) -> String {
        format!("there is no directive `%{}`", self.letter)
    }
}

/// Takes the first piece off a pattern.
fn next_piece<'p>(pattern: &mut &'p str) -> Result<Option<Piece<'p>>, String> {
    if !take(pattern, '%') {
        let text = take_while(pattern, |it| it != '%');
        return Ok((!text.is_empty()).then_some(Piece::Text(text)));
    }
    let flag = take_while(pattern, |it| "-_0^#".contains(it)).chars().next_back();
    let has_dot = take(pattern, '.');
    let width = Some(take_while(pattern, |it| it.is_ascii_digit())).filter(|digits| !digits.is_empty());
    let width = width.map(str::parse).transpose().map_err(|_| "a width is at most 255")?;
    let colons = take_while(pattern, |it| it == ':').len();
    // These ask for a locale's eras and digits, and the POSIX locale has none of its own.
    *pattern = pattern.strip_prefix(['E', 'O']).unwrap_or(pattern);
    let letter = pattern.chars().next().ok_or("it ends in the middle of a directive")?;
    take(pattern, letter);
    if has_dot && letter != 'f' || colons > if matches!(letter, 'z' | 'Q') { 3 } else { 0 } {
        return Err(format!("`%{letter}` does not take that `.` or `:`"));
    }
    Ok(Some(Piece::Directive(Directive { flag, has_dot, width, colons, letter })))
}

/// Whether the pattern goes on with a fraction, which makes one number with the `%s` before it.
fn starts_with_fraction(pattern: &str) -> bool {
    let mut rest = pattern.strip_prefix(['.', ',']).unwrap_or(pattern);
    matches!(next_piece(&mut rest), Ok(Some(Piece::Directive(next))) if next.is_fraction())
}

fn take(text: &mut &str, first: char) -> bool {
    text.strip_prefix(first).map(|rest| *text = rest).is_some()
}

fn take_while<'t>(text: &mut &'t str, suits: impl Fn(char) -> bool) -> &'t str {
    let taken;
    (taken, *text) = text.split_at(text.find(|it| !suits(it)).unwrap_or(text.len()));
    taken
}
