//! Finds the passwords and tokens in addresses, which no lock, module or message may repeat.

use std::ops::Range;

/// An address with its secrets cut out. The user of an ssh address stays, as it is needed to connect.
pub(crate) fn removed(address: &str) -> String {
    let [login, query] = secrets(address);
    [&address[..login.start], &address[login.end..query.start]].concat()
}

/// Any text, with stars for the secrets of the addresses in it. All else stays at its offset.
pub fn hide_credentials(text: &str) -> String {
    let mut hidden = String::with_capacity(text.len());
    for piece in text.split_inclusive(ends_address) {
        let word = piece.trim_end_matches(ends_address);
        let mut shown = 0;
        for secret in secrets(word).into_iter().filter(|secret| !secret.is_empty()) {
            // The `@` and the `?` show what was there.
            let start = secret.start + usize::from(word[secret.start..].starts_with([':', '?']));
            let end = start.max(secret.end - usize::from(word[..secret.end].ends_with('@')));
            hidden.extend([&word[shown..start], &"*".repeat(end - start)]);
            shown = end;
        }
        hidden += &piece[shown..];
    }
    hidden
}

/// Like `hide_credentials`, for text that may also quote one of an address's secrets alone.
pub(crate) fn hide_those_of(address: &str, text: &str) -> String {
    /// A shorter one is more likely a user's name, and would match ordinary words.
    const SHORTEST: usize = 6;
    let parts = secrets(address).into_iter().flat_map(|it| address[it].split([':', '@', '?', '&', '=']));
    let hide = |text: String, part: &str| text.replace(part, &"*".repeat(part.len()));
    hide_credentials(&parts.filter(|part| part.len() >= SHORTEST).fold(text.to_owned(), hide))
}

fn ends_address(character: char) -> bool {
    character.is_whitespace() || matches!(character, '"' | '`')
}

/// Where the secret part of the login is, and the query. Either may be empty.
fn secrets(address: &str) -> [Range<usize>; 2] {
    let (scheme, start) = address.find("://").map_or(("", 0), |end| (&address[..end], end + "://".len()));
    let (scheme, rest) = (scheme.to_ascii_lowercase(), &address[start..]);
    let authority = rest.split('/').next().unwrap_or_default();
    // What follows a colon is a port, or else the start of a password that has a `/`.
    let is_port = |text: &str| text.chars().all(|it| it.is_ascii_digit()) || text.ends_with(']');
    let is_cut = start > 0 && authority.rsplit_once(':').is_some_and(|(_, end)| !is_port(end));
    let at = authority.rfind('@').or_else(|| rest.rfind('@').filter(|_| is_cut));
    let login = match at {
        None => 0..0,
        Some(at) if scheme.is_empty() || scheme.contains("ssh") => rest[..at].find(':').unwrap_or(at)..at,
        // A token often stands in the place of the user.
        Some(at) => 0..at + 1,
    };
    let query = rest[login.end..].find('?').filter(|_| scheme.contains("http"));
    [
        start + login.start..start + login.end,
        query.map_or(address.len(), |it| start + login.end + it)..address.len(),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_are_found_in_every_form_of_address() {
        for (address, public, hidden) in [
            ("https://token@h/m", "https://h/m", "https://*****@h/m"),
            ("https://u:p@w@h:8/m@2", "https://h:8/m@2", "https://*****@h:8/m@2"),
            ("https://u:p/w@h/m", "https://h/m", "https://*****@h/m"),
            ("HTTP://h/m?key=é", "HTTP://h/m", "HTTP://h/m?******"),
            ("https://h/m?@", "https://h/m", "https://h/m?@"),
            ("git://u:pw@h/m", "git://h/m", "git://****@h/m"),
            ("ssh://git:pw@h:22/m", "ssh://git@h:22/m", "ssh://git:**@h:22/m"),
            ("git:pw@h:m", "git@h:m", "git:**@h:m"),
        ] {
            assert_eq!(removed(address), public);
            assert_eq!(hide_credentials(&format!("at `{address}` now")), format!("at `{hidden}` now"));
        }
        for plain in ["git@h:a/m@2", "ssh://git@h/m", "https://h:8/@a/m", "https://[::1]/@a", "../a@b?", "é"]
        {
            assert_eq!([removed(plain), hide_credentials(plain)], [plain; 2]);
        }
    }
}
