//! Characters that have no place in code, most of them pasted from a word processor.

use super::Scanner;
use crate::diagnostic::Diagnostic;
use crate::syntax::TokenKind;

impl Scanner<'_> {
    pub(super) fn unusual_character(&mut self) {
        let Some(character) = self.rest().chars().next() else { return };
        let end = self.at + character.len_utf8();
        match character {
            '“' | '”' | '„' | '«' | '»' => self.curly_quotes(end, &['“', '”', '«', '»', '"'], '"'),
            '‘' | '’' | '‚' => self.curly_quotes(end, &['‘', '’', '\''], '\''),
            _ if character.is_whitespace() || is_invisible(character) => self.unusual_space(character),
            _ => {
                let end = self.text.len() - self.rest().trim_start_matches(character).len();
                let error = self.error(self.at..end, format!("{} has no meaning here", describe(character)));
                self.damage_until(TokenKind::Unreadable, end, with_mend(error, character));
            }
        }
    }

    fn curly_quotes(&mut self, inside: usize, closers: &[char], straight: char) {
        let closing =
            self.text[inside..].char_indices().find(|(_, found)| *found == '\n' || closers.contains(found));
        let help = format!("write the straight quote `{straight}`");
        match closing {
            Some((length, closer)) if closer != '\n' => {
                let end = inside + length + closer.len_utf8();
                let mended = format!("{straight}{}{straight}", &self.text[inside..inside + length]);
                let error = self.error(self.at..end, "curly quotes cannot enclose text").help(help);
                self.damage_until(
                    TokenKind::Unreadable,
                    end,
                    error.suggest(self.fragment.span(self.at..end), mended),
                );
            }
            _ => {
                let error = self.error(self.at..inside, "a curly quote cannot start text").help(help);
                self.damage_line(error);
            }
        }
    }

    fn unusual_space(&mut self, space: char) {
        let end = self.text.len() - self.rest().trim_start_matches(space).len();
        let (kind, help, mended) = match space {
            '\u{A0}' | '\u{2007}' | '\u{202F}' => ("a no-break space", "write an ordinary space", " "),
            _ if space.is_whitespace() => ("an unusual space", "write an ordinary space", " "),
            _ => ("an invisible character", "delete it", ""),
        };
        let error = self.error(self.at..end, format!("this is {kind} (U+{:04X})", u32::from(space)));
        self.diagnostics.push(error.help(help).suggest(self.fragment.span(self.at..end), mended).safe());
        self.blank_until(end);
    }

    pub(super) fn foreign_comment(&mut self) {
        let opener = self.at..self.at + 2;
        let (error, end) = if self.rest().starts_with("//") {
            let error = self.error(opener.clone(), "`//` does not start a comment in Dargon");
            let error = error.help("write `#` for a comment, or `/` to divide integers");
            let before = self.text[..self.at].trim_end_matches([' ', '\t']);
            let follows_a_statement = before.is_empty() || before.ends_with([';', '{', '}', '\n']);
            let error =
                if follows_a_statement { error.suggest(self.fragment.span(opener), "#") } else { error };
            // In the middle of a statement it may be a division, and `#!` would leave a to-do.
            let is_between =
                matches!(self.prepared[..self.at].trim_ascii_end(), [] | [.., b';' | b'{' | b'}' | b',']);
            (error.safe_if(is_between && !self.rest().starts_with("//!")), self.line_end(self.at))
        } else {
            let error = self.error(opener.clone(), "`/*` does not start a comment in Dargon");
            let length = self.text[opener.end..].find("*/");
            let end = length.map_or(self.text.len(), |length| opener.end + length + 2);
            (error.help("a block comment is written `(# … #)`"), end)
        };
        self.diagnostics.push(error);
        self.token(TokenKind::Unreadable, end);
        self.blank_until(end);
    }
}

fn is_invisible(character: char) -> bool {
    matches!(character, '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2060}'..='\u{2069}' | '\u{FEFF}')
}

fn describe(character: char) -> String {
    let code = u32::from(character);
    match character {
        _ if character.is_control() => format!("the control character U+{code:04X}"),
        _ if character.is_ascii() => format!("`{character}`"),
        _ => format!("`{character}` (U+{code:04X})"),
    }
}

fn with_mend(error: Diagnostic, character: char) -> Diagnostic {
    let meant = match character {
        '−' | '–' | '—' | '‐' | '‑' => '-'.into(),
        '×' | '·' | '⋅' => '*'.into(),
        '÷' => '/'.into(),
        '≤' => "<=".into(),
        '≥' => ">=".into(),
        '≠' => "neq".into(),
        '→' => "->".into(),
        '\u{37E}' => ';'.into(),
        // The full-width forms of East Asian keyboards.
        '！'..='～' => String::from(char::from((u32::from(character) - 0xFEE0) as u8)),
        '\0' => {
            return error
                .help("UTF-32, and UTF-16 with no byte order mark, are full of these; save it as UTF-8");
        }
        '\\' => return error.help("a statement goes on until its `;`, over as many lines as it needs"),
        _ => return error,
    };
    let span = error.span();
    error.help(format!("write `{meant}`")).suggest(span, meant)
}
