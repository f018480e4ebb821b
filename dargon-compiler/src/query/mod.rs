//! What an editor or the prompt asks about code: meanings, completions, signatures and outlines.
//!
//! The answers come from the checker itself, and so agree with it, also about broken code. Offsets
//! count bytes. Ask inside [`with_deep_stack`](crate::syntax::with_deep_stack).

mod analysis;
mod arguments;
pub(crate) mod built_ins;
mod cursor;
mod dependents;
mod fixes;
mod hints;
mod outline;
mod rename;

use std::ops::Range;

use dgm_format::{Name, Position, Symbol};

pub use self::analysis::{Analysis, CallHelp};
pub use self::built_ins::built_in_functions;
use self::cursor::Code;
pub use self::hints::TypeHint;
pub use self::outline::Heading;
use crate::check::{Answer, Question, Wanted};
use crate::source::{Source, Span};
use crate::syntax::{Role, keywords};
pub use dependents::Shared;

/// What a name stands for.
#[derive(Clone, Debug)]
pub struct Definition {
    /// As it is written where it was asked about.
    pub name: String,
    pub kind: Kind,
    /// Its declaration in source syntax, without a body.
    pub signature: String,
    /// For what can be called: each parameter's name, if it has one, and its place in `signature`.
    pub parameters: Option<Vec<(String, Range<usize>)>>,
    /// The text of its doc comment.
    pub doc: String,
    pub site: Site,
    pub symbol: Option<Symbol>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Variable,
    Constant,
    Function,
    Record,
    Field,
    Enum,
    Member,
    Alias,
    BuiltInType,
    TypeParameter,
    Module,
    Label,
    /// The name of a parameter, where an argument can be given by it.
    Argument,
    Test,
    Keyword,
}

/// Where something is declared.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Site {
    /// Its name in the sources at hand.
    Own(Span),
    /// Its name in a compiled file; for a field, a member or a parameter, its owner's name.
    Elsewhere {
        package: Name,
        path: Name,
        position: Position,
    },
    Nowhere,
}

#[derive(Default)]
pub struct Completions {
    /// The part of a word that has been typed.
    pub typed: Range<usize>,
    /// All that could stand there, however it starts: the names for an argument, then the rest in order of name.
    pub candidates: Vec<Definition>,
}

impl Definition {
    pub(crate) fn new(kind: Kind, signature: String) -> Self {
        let (name, doc) = (String::new(), String::new());
        Self { name, kind, signature, parameters: None, doc, site: Site::Nowhere, symbol: None }
    }

    /// Takes each parameter's name and its text, which follow the signature's first `(` in order.
    pub(crate) fn with_parameters<'n>(self, parameters: impl Iterator<Item = (&'n str, String)>) -> Self {
        let mut end = self.signature.find('(').unwrap_or_default();
        let places = parameters.map(|(name, text)| {
            let start = end + self.signature[end..].find(&text)?;
            end = start + text.len();
            Some((name.into(), start..end))
        });
        Self { parameters: places.collect(), ..self }
    }
}

impl Question {
    /// About the word that holds or ends at `offset`.
    pub(crate) fn definition(source: &Source, offset: usize) -> Self {
        let code = Code::new(source.text());
        let word = code.word_at(offset);
        let chain = source.span(code.chain_start(word.start)..word.end);
        Self { word: source.span(word), chain, wanted: Wanted::Definition, prefers_field: false }
    }
}

/// Stands for the rest of the word, so that there is a name even where nothing has been typed.
const PLACEHOLDER: &str = "_rest_of_word_";

/// `ask` is given the source as it is to be checked.
pub(crate) fn complete(
    source: &Source,
    offset: usize,
    ask: impl FnOnce(&Source, &Question) -> Answer,
) -> Completions {
    let text = source.text();
    let offset = text.floor_char_boundary(offset);
    let (before, after) = text.split_at(offset);
    let marked = [before, PLACEHOLDER, after].concat();
    let code = Code::new(&marked);
    let word = code.word_at(offset);
    if word.end < offset + PLACEHOLDER.len() {
        // It is in a comment, a string or a number.
        return Completions { typed: offset..offset, candidates: Vec::new() };
    }
    // `Point {na` becomes a record only when a value follows.
    let value = if code.could_be_field_name(word.clone()) { " = 0" } else { "" };
    let checked =
        Source::new(source.id(), source.path(), [&marked[..word.end], value, &marked[word.end..]].concat());
    let question = Question { wanted: Wanted::Candidates, ..Question::definition(&checked, offset) };
    let Answer { mut candidates, is_declaration, .. } = ask(&checked, &question);

    candidates.retain(|candidate| !candidate.name.contains(PLACEHOLDER));
    let is_name = is_declaration && !code.could_be_type(word.start);
    let is_free = candidates.iter().any(|candidate| candidate.kind == Kind::BuiltInType);
    if is_name {
        candidates.clear();
    } else if is_free {
        let keyword =
            |&word: &&str| Definition { name: word.into(), ..Definition::new(Kind::Keyword, String::new()) };
        candidates.extend(keywords(|role| role != Role::Synonym).iter().map(keyword));
        candidates.sort_by(|a, b| a.name.cmp(&b.name));
        candidates.dedup_by(|a, b| a.name == b.name);
    }
    Completions { typed: word.start..offset, candidates }
}
