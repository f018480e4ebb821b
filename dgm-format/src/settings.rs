//! The tags in a doc comment that the standard library reads while a program runs, such as `$key:`.

const NAMES: [&str; 6] = ["key", "short", "positional", "range", "value", "count"];

/// Takes the settings off the end of a line, and gives each one's name and value, the last first.
///
/// They may follow text or one another. One between backticks is only text.
pub fn take_settings<'t>(line: &mut &'t str) -> impl Iterator<Item = (&'static str, &'t str)> {
    std::iter::from_fn(move || {
        let (before, name, value) = last_setting(line)?;
        *line = before;
        let unquoted =
            ['"', '`'].into_iter().find_map(|quote| value.strip_prefix(quote)?.strip_suffix(quote));
        Some((name, unquoted.unwrap_or(value)))
    })
}

fn last_setting(line: &str) -> Option<(&str, &'static str, &str)> {
    line.rmatch_indices('$').find_map(|(at, _)| {
        let (before, rest) = (&line[..at], &line[at + 1..]);
        let named = |&name| Some((name, rest.strip_prefix(name)?.trim_start().strip_prefix(':')?));
        let (name, value) = NAMES.iter().find_map(named)?;
        let stands_apart = before.is_empty() || before.ends_with(char::is_whitespace);
        (stands_apart && rest.matches('`').count() % 2 == 0).then(|| (before.trim_end(), name, value.trim()))
    })
}
