//! Answers an editor's question by checking the program and noting what each name turns out to mean.
//!
//! Nothing is kept from one question to the next, so no answer can be stale. A question about one
//! place skips the bodies of the functions elsewhere.

mod candidates;
mod describe;
mod notes;

use foldhash::HashSet;

pub(super) use self::notes::Notes;
use super::names::Def;
use super::value::Hint;
use super::{Checker, Memory, Mode, Progress};
use crate::query::Definition;
use crate::source::Span;
use crate::syntax::{self, tree as ast};
use crate::{Compiler, Package};

pub(crate) struct Question {
    /// The name that is asked about.
    pub word: Span,
    /// The dotted expression that it ends, which is checked alone if the code around it did not parse.
    pub chain: Span,
    pub wanted: Wanted,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted {
    Definition,
    Candidates,
    Occurrences,
}

#[derive(Default)]
pub(crate) struct Answer {
    pub definition: Option<Definition>,
    pub is_declaration: bool,
    /// What could stand in the word's place.
    pub candidates: Vec<Definition>,
    /// Every name that means the same as the word, in order.
    pub occurrences: Vec<Span>,
    /// Every name whose meaning is known, be it what it may.
    pub understood: HashSet<Span>,
}

impl Memory {
    pub fn ask(
        &mut self,
        mode: Mode,
        package: &Package,
        trees: &[ast::File],
        compiler: &mut Compiler,
        question: &Question,
    ) -> Answer {
        let mut checker = self.lend(mode, package, trees, compiler);
        checker.notes = Some(Notes::new(question.word));
        self.declare(&mut checker);
        let answer = checker.answer(question);
        self.suspend(checker);
        answer
    }
}

impl Checker<'_> {
    fn answer(&mut self, question: &Question) -> Answer {
        let Question { word, chain, wanted } = *question;
        if wanted != Wanted::Occurrences {
            self.skip_bodies_away_from(word);
        }
        self.notes.iter_mut().for_each(|notes| notes.chain = Some(chain));
        self.check_top_level();
        self.check_functions();
        self.note_top_level();
        let Some(unit) = self.units.iter().position(|unit| unit.source.id() == word.file) else {
            return Answer::default();
        };
        self.in_unit(unit, |checker| {
            checker.salvage(word);
            let mut answer = Answer::default();
            let Some(found) = checker.notes.take().map(Notes::into_found) else { return answer };
            answer.is_declaration = found.declarations.iter().any(|declared| declared.0 == word);
            match wanted {
                Wanted::Candidates => answer.candidates = checker.candidates(word, &found),
                _ => answer.definition = checker.describe_use(word, &found),
            }
            if wanted == Wanted::Occurrences {
                answer.occurrences = checker.occurrences(word, &found);
                answer.understood = found.meanings.into_keys().collect();
            }
            answer
        })
    }

    fn skip_bodies_away_from(&mut self, word: Span) {
        for (_, item) in self.items.clone() {
            if let Def::Function(id) = item.def
                && let info = self.function_mut(id)
                && let Some((_, ast::Function { body: Some(ast::Body::Block(body)), signature, .. })) =
                    info.syntax
                && !covers(signature.span.to(body.span), word)
            {
                info.body = Progress::Done;
            }
        }
    }

    /// Checks the chain that is asked about, if it lies in code that did not parse.
    pub(super) fn salvage(&mut self, broken: Span) {
        let is_unseen = |notes: &&mut Notes| covers(broken, notes.word) && !notes.has_seen_word();
        if let Some(chain) = self.notes.as_mut().filter(is_unseen).and_then(|notes| notes.chain.take()) {
            self.check(&syntax::parse_expression(self.unit().source, chain).0, Hint::NONE);
        }
    }
}

fn covers(outer: Span, inner: Span) -> bool {
    outer.file == inner.file && outer.start <= inner.start && inner.end <= outer.end
}
