//! The names by which the next argument of a call can be given.

use super::cursor::Code;
use super::{Analysis, Definition, Kind};
use crate::doc_comment::Comment;
use crate::source::FileId;
use crate::syntax::{TokenKind, leading_word, tokens};

impl Analysis {
    /// The parameters that have no argument yet, if one starts at this offset.
    pub(super) fn argument_names(&self, file: FileId, offset: usize) -> Vec<Definition> {
        self.free_parameters(file, offset).unwrap_or_default()
    }

    fn free_parameters(&self, file: FileId, offset: usize) -> Option<Vec<Definition>> {
        let text = self.source(file).text();
        let code = Code::new(text);
        let word = code.word_at(offset);
        let call =
            code.open_calls(offset).next().filter(|call| code.opening(word.start) == Some(call.opening))?;
        let is_in_comment = || {
            tokens(text)
                .iter()
                .any(|it| it.kind == TokenKind::Comment && it.range.start < offset && offset <= it.range.end)
        };
        if !code.text()[..word.start].trim_end().ends_with(['(', ',']) || is_in_comment() {
            return None;
        }
        let (mut positional, mut named) = (usize::from(call.is_piped), Vec::new());
        let commas = code.content(call.opening).filter(|it| it.1 == ',').map(|it| it.0);
        for separator in std::iter::once(call.opening).chain(commas) {
            let argument = code.text()[separator + 1..].trim_start();
            let (start, label) = (text.len() - argument.len(), leading_word(argument));
            if separator < word.start && word.start <= start {
                continue;
            } else if label != "fun" && argument[label.len()..].trim_start().starts_with(':') {
                named.push(label);
            } else if start < word.start {
                positional += 1;
            }
        }

        let (_, function) = self.definition(file, call.name_end)?;
        let documented = Comment::parse(&function.doc).parameters;
        let free = function.parameters?.into_iter().skip(positional);
        let free = free.filter(|(name, _)| !name.is_empty() && !named.contains(&name.as_str()));
        let describe = |(name, place): (String, std::ops::Range<usize>)| Definition {
            doc: documented
                .iter()
                .find(|it| it.0 == name)
                .map(|it| it.1.trim().to_owned())
                .unwrap_or_default(),
            name,
            ..Definition::new(Kind::Argument, function.signature[place].to_owned())
        };
        Some(free.map(describe).collect())
    }
}
