//! The values of numbers, characters and strings.

use super::*;

impl Builder<'_> {
    pub(super) fn number(&mut self, written: &str, span: Span) -> ExprKind {
        number(written).unwrap_or_else(|(message, help)| {
            self.report(Diagnostic::new(Kind::Syntax, span, message).help(help));
            ExprKind::Error
        })
    }

    pub(super) fn character(&mut self, pair: &Pair) -> ExprKind {
        let inside = between_quotes(pair.as_str());
        let reported = self.diagnostics.len();
        let text = self.unescape(inside, pair.as_span().start() + 1);
        let mut characters = text.chars();
        let first = characters.next().unwrap_or('\0');
        if self.diagnostics.len() > reported {
            return ExprKind::Error;
        }
        if characters.next().is_none() {
            return ExprKind::Char(first);
        }
        let span = self.span(pair);
        let error = Diagnostic::new(Kind::Syntax, span, "single quotes hold one character")
            .help("a string has double quotes");
        let is_plain = !inside.contains(['"', '{']);
        self.report(if is_plain { error.suggest(span, format!("\"{inside}\"")) } else { error });
        ExprKind::Error
    }

    pub(super) fn string(&mut self, pair: Pair) -> Vec<StrPart> {
        if pair.as_rule() == Rule::raw_string {
            let text = between_quotes(pair.as_str());
            return Vec::from_iter((!text.is_empty()).then(|| StrPart::Text(text.to_owned())));
        }
        let (node, pieces) = self.open(pair);
        let mut parts = Vec::with_capacity(pieces.len());
        for piece in pieces {
            match piece.as_rule() {
                Rule::text => {
                    parts.push(StrPart::Text(self.unescape(piece.as_str(), piece.as_span().start())))
                }
                Rule::interpolation => parts.push(self.interpolation(piece)),
                _ => self.mistake(&piece, node),
            }
        }
        parts
    }

    fn interpolation(&mut self, pair: Pair) -> StrPart {
        let (node, mut parts) = self.open(pair);
        let value = self.next_value(&mut parts, node);
        let mut format = None;
        for part in parts {
            match part.as_rule() {
                Rule::format => format = self.format(part).map(Box::new),
                _ => self.mistake(&part, node),
            }
        }
        StrPart::Value { value, format }
    }

    fn format(&mut self, pair: Pair) -> Option<Format> {
        let (start, end) = (pair.as_span().start(), pair.as_span().end());
        let (mut outline, mut from, mut computed) = (String::new(), start, Vec::new());
        for amount in pair.into_inner() {
            outline.extend([&self.scan.prepared[from..amount.as_span().start()], "{}"]);
            from = amount.as_span().end();
            let (node, parts) = self.open(amount);
            computed.push(self.only_value(parts, node));
        }
        outline += &self.scan.prepared[from..end];
        let span = self.fragment.span(start..end);
        let format = parse_format(&outline, span, computed);
        if format.is_none() {
            self.report(
                Diagnostic::new(Kind::Syntax, span, "this is not a format")
                    .note("a format is `[[fill]<^>][+][0][width][.precision][x|X|b|o|e]`, with numbers up to 65535")
                    .help("write one such as `{n:>8}`, `{x:.2}` or `{n:>{width}}`, or `\\{` for a brace that starts no value"),
            );
        }
        format
    }

    /// Resolves the escapes of `written`, which starts at `offset`.
    fn unescape(&mut self, written: &str, offset: usize) -> String {
        let mut text = String::with_capacity(written.len());
        let mut rest = written;
        while let Some(backslash) = rest.find('\\') {
            text.push_str(&rest[..backslash]);
            rest = &rest[backslash..];
            let (length, meaning) = escape(rest);
            match meaning {
                Ok(character) => text.push(character),
                Err((message, help)) => {
                    let start = offset + written.len() - rest.len();
                    self.report(
                        Diagnostic::new(Kind::Syntax, self.fragment.span(start..start + length), message)
                            .help(help),
                    );
                    text.push(char::REPLACEMENT_CHARACTER);
                }
            }
            rest = &rest[length..];
        }
        text + rest
    }
}

/// What is wrong, and how to mend it.
type Flaw = (&'static str, &'static str);

fn between_quotes(literal: &str) -> &str {
    &literal[1..literal.len() - 1]
}

fn number(written: &str) -> Result<ExprKind, Flaw> {
    let digits: SmolStr = written.chars().filter(|&character| character != '_').collect();
    let (radix, body, help) = match digits.split_at_checked(2) {
        Some(("0x" | "0X", body)) => (16, body, "`0x` is followed by the digits 0 to 9 and A to F"),
        Some(("0o" | "0O", body)) => (8, body, "`0o` is followed by the digits 0 to 7"),
        Some(("0b" | "0B", body)) => (2, body, "`0b` is followed by the digits 0 and 1"),
        _ => (
            10,
            digits.as_str(),
            "write one such as `12`, `1.5` or `2e9`; `as` picks a type, as in `12 as int64`",
        ),
    };
    if !body.is_empty() && body.chars().all(|digit| digit.is_digit(radix)) {
        let too_large =
            ("this number is too large for any integer type", "write it as a real, such as `1e40`");
        return u128::from_str_radix(body, radix).map(ExprKind::Integer).map_err(|_| too_large);
    }
    match digits.parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(ExprKind::Real(digits)),
        Ok(_) => Err(("this number is too large for any real type", "the largest `real` is about 1.8e308")),
        Err(_) => Err(("this is not a number", help)),
    }
}

/// The length and meaning of the escape that `text` starts with.
fn escape(text: &str) -> (usize, Result<char, Flaw>) {
    let letter = text[1..].chars().next();
    let character = match letter {
        Some('n') => '\n',
        Some('r') => '\r',
        Some('t') => '\t',
        Some('0') => '\0',
        Some('e') => '\x1B',
        Some(itself @ ('\\' | '"' | '\'' | '{' | '}')) => itself,
        Some('u') => return unicode_escape(text),
        _ => {
            let help = r#"write `\\` for a backslash; the others are \n \r \t \0 \e \" \' \{ \} and \u{…}"#;
            return (
                1 + letter.filter(|&letter| letter != '\n').map_or(0, char::len_utf8),
                Err(("unknown escape", help)),
            );
        }
    };
    (2, Ok(character))
}

fn unicode_escape(text: &str) -> (usize, Result<char, Flaw>) {
    const HELP: &str = "write up to six hexadecimal digits in braces, as in `\\u{E9}`";
    let digits = text.strip_prefix("\\u{").map(|inside| split_digits(inside, 16));
    match digits {
        Some((digits, rest)) if rest.starts_with('}') => {
            let character = u32::from_str_radix(digits, 16).ok().and_then(char::from_u32);
            (digits.len() + "\\u{}".len(), character.ok_or(("no Unicode character has this number", HELP)))
        }
        _ => (2, Err(("this Unicode escape is incomplete", HELP))),
    }
}

fn split_digits(text: &str, radix: u32) -> (&str, &str) {
    text.split_at(text.find(|digit: char| !digit.is_digit(radix)).unwrap_or(text.len()))
}

/// Each `{}` in the text stands for the next of the `computed` amounts.
pub fn parse_format(mut rest: &str, span: Span, computed: Vec<Expr>) -> Option<Format> {
    let mut format = Format { span, ..Format::default() };
    let align = |character| match character {
        '<' => Some(Align::Left),
        '^' => Some(Align::Center),
        '>' => Some(Align::Right),
        _ => None,
    };
    let mut characters = rest.chars();
    let first = characters.next();
    if let Some(align) = characters.next().and_then(align) {
        (format.fill, format.align, rest) = (first, Some(align), characters.as_str());
    } else if let Some(align) = first.and_then(align) {
        (format.align, rest) = (Some(align), &rest[1..]);
    }
    if let Some(after) = rest.strip_prefix('+') {
        (format.plus, rest) = (true, after);
    }
    if let Some(after) = rest.strip_prefix('0') {
        (format.zero, rest) = (true, after);
    }
    let mut computed = computed.into_iter();
    if rest.starts_with(|first: char| first == '{' || first.is_ascii_digit()) {
        format.width = Some(amount(&mut rest, &mut computed)?);
    }
    if let Some(after) = rest.strip_prefix('.') {
        rest = after;
        format.precision = Some(amount(&mut rest, &mut computed)?);
    }
    format.notation = match rest {
        "" => None,
        "x" => Some(Notation::LowerHex),
        "X" => Some(Notation::UpperHex),
        "b" => Some(Notation::Binary),
        "o" => Some(Notation::Octal),
        "e" => Some(Notation::Exponent),
        _ => return None,
    };
    Some(format)
}

/// Takes a width or a precision off the start of `rest`.
fn amount(rest: &mut &str, computed: &mut impl Iterator<Item = Expr>) -> Option<Amount> {
    if let Some(after) = rest.strip_prefix("{}") {
        *rest = after;
        return computed.next().map(Amount::Computed);
    }
    let (digits, after) = split_digits(rest, 10);
    *rest = after;
    digits.parse().ok().map(Amount::Fixed)
}
