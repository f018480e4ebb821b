//! Answers an editor's question from what the checker has noted about each name.
//!
//! Nothing is kept from one question to the next, so no answer can be stale. A question about one
//! place skips the bodies of the functions elsewhere.

mod describe;
mod identity;
mod types;

use dgm_format::{Catalog, Name};
use foldhash::{HashMap, HashSet};

pub(crate) use self::types::Typed;
use super::def::{AliasId, Def, Sought};
use super::effects::{Effect, Meaning, Note};
use super::package::PackageScope;
use crate::query::Definition;
use crate::source::Span;

#[derive(Clone, Copy)]
pub(crate) struct Question {
    /// The name that is asked about, or for [`Wanted::Types`] a part of the file.
    pub word: Span,
    /// The dotted expression that it ends, which is checked alone if the code around it did not parse.
    pub chain: Span,
    pub wanted: Wanted,
    /// Whether in `{name}` the field is meant, and not its value.
    pub prefers_field: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted {
    Definition,
    Candidates,
    Occurrences,
    Types,
}

#[derive(Default)]
pub(crate) struct Answer {
    pub definition: Option<Definition>,
    pub is_declaration: bool,
    /// What could stand in the word's place.
    pub candidates: Vec<Definition>,
    /// Every name that means the same as the word, in order.
    pub occurrences: Vec<Span>,
    /// Those of them that name both a field and its value, as in `{name}`.
    pub short_fields: Vec<Span>,
    /// Every name whose meaning is known, be it what it may.
    pub understood: HashSet<Span>,
    /// The variables and functions that are declared in the part that was asked about, in order.
    pub types: Vec<Typed>,
}

/// Reads the results of a package that has been checked with a question in mind.
struct Inspector<'i, 'a> {
    scope: &'i PackageScope<'a>,
    catalog: &'i mut Catalog,
    /// The file that the question is about.
    unit: usize,
    /// Where code is checked more than once, the last time counts.
    meanings: HashMap<Span, Noted>,
    declarations: Vec<(Span, Noted)>,
    /// Every use of a field. One name can be that of several in a union, or of a field and a variable.
    fields: Vec<(Span, Noted)>,
}

#[derive(Clone, PartialEq)]
struct Noted {
    meaning: Meaning,
    /// For a name that only one body knows, that body's position.
    body: usize,
}

impl Noted {
    fn new(meaning: &Meaning, body: usize) -> Self {
        let is_local = matches!(meaning, Meaning::Def(Def::Variable(_) | Def::Alias(AliasId::Local(_))));
        Self { meaning: meaning.clone(), body: if is_local { body } else { 0 } }
    }
}

pub(super) fn answer(
    scope: &PackageScope,
    catalog: &mut Catalog,
    Question { word, wanted, prefers_field, .. }: Question,
) -> Answer {
    let Some(unit) = scope.unit_at(word) else { return Answer::default() };
    let (mut meanings, mut declarations, mut candidates) =
        (HashMap::<Span, Noted>::default(), Vec::new(), None::<Vec<_>>);
    let mut fields = Vec::<(Span, Noted)>::new();
    for (at, body) in scope.bodies().iter().enumerate() {
        let noted = |(name, meaning): &(Name, Meaning)| (name.clone(), Noted::new(meaning, at));
        for effect in &body.effects {
            let Effect::Note(note) = effect else { continue };
            match &**note {
                Note::Use(span, meaning) => {
                    meanings.insert(*span, Noted::new(meaning, at));
                    fields.extend(
                        matches!(meaning, Meaning::Field(..)).then(|| (*span, Noted::new(meaning, at))),
                    );
                }
                Note::Declaration(span, meaning) => {
                    meanings.insert(*span, Noted::new(meaning, at));
                    declarations.push((*span, Noted::new(meaning, at)));
                }
                Note::Candidates(named) => candidates.get_or_insert_default().extend(named.iter().map(noted)),
                Note::OnlyCandidates(named) => candidates = Some(named.iter().map(noted).collect()),
            }
        }
    }

    let is_declaration = declarations.iter().any(|(span, _)| *span == word);
    let mut answer = Answer { is_declaration, ..Answer::default() };
    let is_short = |span: &Span| matches!(meanings[span].meaning, Meaning::Def(_));
    let short = HashSet::from_iter(fields.iter().map(|field| field.0).filter(is_short));
    meanings.extend(fields.iter().find(|field| prefers_field && field.0 == word).cloned());
    let mut inspector = Inspector { scope, catalog, unit, meanings, declarations, fields };
    match wanted {
        Wanted::Candidates => answer.candidates = inspector.candidates(word, candidates),
        Wanted::Types => answer.types = inspector.types_within(word),
        _ => answer.definition = inspector.describe_use(word),
    }
    if wanted == Wanted::Occurrences {
        answer.occurrences = inspector.occurrences(word);
        answer.short_fields =
            answer.occurrences.iter().copied().filter(|span| short.contains(span)).collect();
        answer.understood = inspector.meanings.into_keys().collect();
    }
    answer
}

impl Inspector<'_, '_> {
    /// `noted` is absent if nothing has looked the word up.
    fn candidates(&mut self, word: Span, noted: Option<Vec<(Name, Noted)>>) -> Vec<Definition> {
        let mut named = match (noted, self.meanings.get(&word)) {
            (Some(named), _) => named,
            (None, Some(Noted { meaning: Meaning::Member(..), .. })) => Vec::new(),
            // The first word of a declaration is taken for its name until another follows.
            (None, _) => {
                let types = self.scope.names_after(self.unit, &[], Sought::Type).into_iter();
                types.map(|(name, meaning)| (name, Noted::new(&meaning, 0))).collect()
            }
        };
        named.sort_by(|(a, _), (b, _)| a.cmp(b));
        named.dedup_by(|(a, _), (b, _)| a == b);
        named.iter().filter_map(|(name, noted)| self.describe(name, noted)).collect()
    }
}
