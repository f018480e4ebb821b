//! Which names stand for the same thing.

use dgm_format::{Name, RecordId, Type};

use super::{Inspector, Noted};
use crate::check::def::Def;
use crate::check::effects::Meaning;
use crate::source::Span;

/// What all the names of one thing share.
#[derive(PartialEq)]
pub(super) enum Identity {
    Declared(Span),
    /// Of another package's record, whatever its type arguments.
    Field(RecordId, Name),
    Elsewhere(Noted),
}

impl Inspector<'_, '_> {
    /// `span` is where it is named.
    pub(super) fn identity(&self, span: Span, noted: &Noted) -> Identity {
        let scope = self.scope;
        let declared = match noted.meaning {
            Meaning::Def(Def::Variable(id)) => Some(scope.bodies()[noted.body].code.variables[id].span),
            Meaning::Def(Def::Global(id)) => Some(scope.global(id).span),
            Meaning::Def(Def::Function(id)) => scope.function(id).map(|info| info.span),
            Meaning::Def(Def::Record(id)) => scope.record(id).map(|info| info.span),
            Meaning::Parameter(id, at) => scope.function(id).and_then(|info| info.parameter_span(at)),
            Meaning::Field(owner, ref name) if let Type::Record(id, _) = self.catalog.types[owner] => {
                match scope.record(id).and_then(|info| Some(info.field_spans[*info.positions.get(name)?])) {
                    None => return Identity::Field(id, name.clone()),
                    declared => declared,
                }
            }
            _ => {
                let mut spans =
                    self.declarations.iter().filter(|(_, other)| other == noted).map(|&(span, _)| span);
                match noted.meaning {
                    // Many functions have a `T`, and they are all one type.
                    Meaning::Def(Def::Type(ty)) if matches!(self.catalog.types[ty], Type::Param(..)) => {
                        spans.filter(|&declared| declared <= span).max()
                    }
                    _ => spans.next(),
                }
            }
        };
        let is_at_hand = |&span: &Span| scope.unit_at(span).is_some();
        declared.filter(is_at_hand).map_or_else(|| Identity::Elsewhere(noted.clone()), Identity::Declared)
    }

    pub(super) fn occurrences(&self, word: Span) -> Vec<Span> {
        let Some(noted) = self.meanings.get(&word) else { return Vec::new() };
        // Only these can have another meaning and the same identity.
        let is_akin = |other: &Noted| match (&noted.meaning, &other.meaning) {
            (Meaning::Field(_, a), Meaning::Field(_, b)) => a == b,
            (
                Meaning::Def(Def::Variable(_)) | Meaning::Parameter(..),
                Meaning::Def(Def::Variable(_)) | Meaning::Parameter(..),
            ) => true,
            _ => noted == other,
        };
        let wanted = self.identity(word, noted);
        let all = self.meanings.iter().chain(self.fields.iter().map(|(span, field)| (span, field)));
        let same = all.filter(|&(&span, other)| is_akin(other) && self.identity(span, other) == wanted);
        let mut spans: Vec<_> = same.map(|(&span, _)| span).filter(|span| span.start < span.end).collect();
        spans.sort_unstable();
        spans.dedup();
        spans
    }
}
