//! Takes the printed form of a value apart, one level at a time.
//!
//! The text may be anything that a program has put in a fault's message, so no shape is relied on.

pub enum Printed<'t> {
    /// What stands between the quotes, with its escapes.
    Text(&'t str),
    /// An array, a deque or a set.
    List(Vec<&'t str>),
    Map(Vec<(&'t str, &'t str)>),
    Record(Vec<(&'t str, &'t str)>),
    Tuple(Vec<&'t str>),
    Other,
}

impl<'t> Printed<'t> {
    pub fn of(text: &'t str) -> Self {
        let between = |open, close| text.strip_prefix(open)?.strip_suffix(close);
        let entries = |inside| parts(inside).filter_map(|part| cut(part, b':')).collect();
        if let Some(inside) = between('"', '"') {
            Self::Text(inside)
        } else if let Some(inside) = between('{', '}') {
            Self::Record(entries(inside))
        } else if let Some(inside) = between('(', ')') {
            Self::Tuple(parts(inside).collect())
        } else {
            match between('[', ']') {
                Some(":") => Self::Map(Vec::new()),
                Some(inside) if parts(inside).next().is_some_and(|first| cut(first, b':').is_some()) => {
                    Self::Map(entries(inside))
                }
                Some(inside) => Self::List(parts(inside).collect()),
                None => Self::Other,
            }
        }
    }
}

fn parts(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let part;
        (part, rest) = cut(rest, b',').unwrap_or((rest, ""));
        (!part.is_empty()).then(|| part.trim_start())
    })
}

/// Around the first `sign` that is outside all quotes and brackets.
fn cut(text: &str, sign: u8) -> Option<(&str, &str)> {
    let (bytes, mut at, mut depth, mut quote) = (text.as_bytes(), 0, 0_usize, None);
    while at < bytes.len() {
        match (bytes[at], quote) {
            (b'\\', Some(_)) => at += 1,
            (byte, Some(open)) => quote = (byte != open).then_some(open),
            (byte @ (b'"' | b'\''), None) => quote = Some(byte),
            (b'[' | b'{' | b'(', None) => depth += 1,
            (b']' | b'}' | b')', None) => depth = depth.saturating_sub(1),
            (byte, None) if byte == sign && depth == 0 => return Some((&text[..at], &text[at + 1..])),
            _ => {}
        }
        at += 1;
    }
    None
}

/// Each character of a text as it is printed, so that an escape is one piece.
pub fn characters(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let length = match rest.as_bytes() {
            [] => return None,
            [b'\\', b'u', b'{', more @ ..] => {
                more.iter().take(7).position(|&it| it == b'}').map_or(2, |it| it + 4)
            }
            [b'\\', ..] => 2,
            _ => 1,
        };
        let character;
        (character, rest) = rest.split_at(rest.ceil_char_boundary(length));
        Some(character)
    })
}

/// The lines of a text as it is printed, each with the `\n` that ends it.
pub fn lines(text: &str) -> Vec<&str> {
    let (mut lines, mut start, mut next) = (Vec::new(), 0, 0);
    while let Some(escape) = text[next..].find('\\') {
        let is_break = text[next + escape..].starts_with("\\n");
        next = text.ceil_char_boundary(next + escape + 2);
        if is_break {
            lines.push(&text[start..next]);
            start = next;
        }
    }
    lines.extend(Some(&text[start..]).filter(|last| !last.is_empty()));
    lines
}
