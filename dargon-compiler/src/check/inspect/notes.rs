//! What the checker notes about names while it works, if there is a question to answer.

use std::cell::{RefCell, RefMut};

use dgm_format::{EnumId, FunctionId, Name, RecordId, Type, TypeId};
use foldhash::HashMap;

use crate::check::Checker;
use crate::check::calls::Call;
use crate::check::modules::dotted;
use crate::check::names::{Def, Sought};
use crate::source::Span;
use crate::syntax::tree as ast;

pub(in crate::check) struct Notes {
    pub(super) word: Span,
    /// Set while the chain that ends in the word can be salvaged.
    pub(super) chain: Option<Span>,
    /// Looking a name up changes nothing else.
    found: RefCell<Found>,
}

#[derive(Default)]
pub(super) struct Found {
    /// Where code is checked more than once, the last time counts.
    pub meanings: HashMap<Span, Meaning>,
    pub declarations: Vec<(Span, Meaning)>,
    /// Set once the word has been looked up.
    pub candidates: Option<Vec<(Name, Meaning)>>,
}

#[derive(Clone, PartialEq)]
pub(super) enum Meaning {
    Def(Def),
    Field(TypeId, Name),
    Member(EnumId, Name),
    Parameter(FunctionId, usize),
    /// A module that is not loaded, or the first words of a module's name.
    Path(Name),
}

/// What all the names of one thing share.
#[derive(PartialEq)]
pub(super) enum Identity {
    Declared(Span),
    /// Of another package's record, whatever its type arguments.
    Field(RecordId, Name),
    Elsewhere(Meaning),
}

impl Notes {
    pub(super) fn new(word: Span) -> Self {
        Self { word, chain: None, found: RefCell::default() }
    }

    pub(super) fn has_seen_word(&self) -> bool {
        let found = self.found.borrow();
        found.candidates.is_some() || found.meanings.contains_key(&self.word)
    }

    pub(super) fn into_found(self) -> Found {
        self.found.into_inner()
    }

    fn mean(&self, span: Span, meaning: Meaning) {
        self.found.borrow_mut().meanings.insert(span, meaning);
    }

    fn declare(&self, span: Span, meaning: Meaning) {
        self.mean(span, meaning.clone());
        self.found.borrow_mut().declarations.push((span, meaning));
    }

    /// The list to add to, if this is the word that is asked about.
    fn candidates(&self, span: Span) -> Option<RefMut<'_, Vec<(Name, Meaning)>>> {
        let found = (span == self.word).then(|| self.found.borrow_mut())?;
        Some(RefMut::map(found, |found| found.candidates.get_or_insert_default()))
    }
}

impl Checker<'_> {
    pub(in crate::check) fn note_declaration(&self, span: Span, def: Def) {
        if let Some(notes) = self.notes.as_ref().filter(|_| def != Def::OuterTypeParam) {
            notes.declare(span, Meaning::Def(def));
        }
    }

    pub(in crate::check) fn note_members(&self, id: EnumId, written: &ast::Enum) {
        let Some(notes) = &self.notes else { return };
        for ast::EnumMember { name, .. } in &written.members {
            notes.declare(name.span, Meaning::Member(id, name.text.clone()));
        }
    }

    /// `found` is what the first so many of the names mean.
    pub(in crate::check) fn note_path(
        &self,
        names: &[&ast::Name],
        sought: Sought,
        found: Option<(Def, usize)>,
    ) {
        let Some(notes) = &self.notes else { return };
        if let Some((def, taken)) = found {
            notes.mean(names[taken - 1].span, Meaning::Def(def));
            if let Some((module, _)) =
                (taken > 1).then(|| self.find_in_modules(&names[..taken - 1])).flatten()
            {
                notes.mean(names[taken - 2].span, Meaning::Def(module));
            }
        }
        for (position, name) in names.iter().enumerate() {
            if let Some(mut candidates) = notes.candidates(name.span) {
                candidates.extend(self.names_after(&names[..position], sought));
            }
        }
    }

    pub(in crate::check) fn note_field(&self, owner: TypeId, name: &Name, span: Span) {
        let Some(notes) = &self.notes else { return };
        let owner = self.core(owner);
        if matches!(self.ty(owner), Type::Record(..) | Type::Error) {
            notes.mean(span, Meaning::Field(owner, name.clone()));
        }
        if let Some(mut candidates) = notes.candidates(span) {
            candidates
                .extend(self.visible_fields(owner).map(|name| (name.clone(), Meaning::Field(owner, name))));
        }
    }

    pub(in crate::check) fn note_member(&self, id: EnumId, name: &ast::Name) {
        let Some(notes) = &self.notes else { return };
        notes.mean(name.span, Meaning::Member(id, name.text.clone()));
        if let Some(mut candidates) = notes.candidates(name.span) {
            let members = self.catalog.enums[id].members.iter();
            *candidates = members.map(|name| (name.clone(), Meaning::Member(id, name.clone()))).collect();
        }
    }

    pub(in crate::check) fn note_labels(&self, id: FunctionId, call: &Call) {
        let Some(notes) = &self.notes else { return };
        for label in call.arguments.iter().filter_map(|argument| argument.0) {
            if let Some(at) = self.catalog.functions[id].params.iter().position(|it| it.name == label.text) {
                notes.mean(label.span, Meaning::Parameter(id, at));
            }
        }
    }

    /// Notes the declarations and `include` lines, which the checker's tables still hold at the end.
    pub(super) fn note_top_level(&mut self) {
        for (_, item) in &self.items {
            item.span.inspect(|&span| self.note_declaration(span, item.def));
        }
        for (id, spans) in
            Vec::from_iter(self.records.iter().map(|(&id, info)| (id, info.field_spans.clone())))
        {
            let owner = self.own_type(id);
            for (span, field) in spans.into_iter().zip(&self.catalog.records[id].fields) {
                self.notes
                    .iter()
                    .for_each(|notes| notes.declare(span, Meaning::Field(owner, field.name.clone())));
            }
        }
        for unit in 0..self.units.len() {
            let tree = self.units[unit].tree;
            self.in_unit(unit, |checker| tree.includes().for_each(|line| checker.note_include(line)));
            if let (Some(notes), Some(line)) = (&self.notes, tree.module()) {
                let module = Meaning::Def(Def::Module(self.units[unit].module));
                line.path.names.last().inspect(|last| notes.declare(last.span, module));
            }
        }
    }

    fn note_include(&mut self, line: &ast::Include) {
        let (names, word) = (&line.path.names, self.notes.as_ref().map(|notes| notes.word));
        let asked = names.iter().position(|name| Some(name.span) == word);
        let includable = asked.map(|position| self.includable_after(&dotted(&names[..position])));
        let around =
            (names.len() > 1).then(|| self.find_module(&dotted(&names[..names.len() - 1]))).flatten();
        let Some(notes) = &self.notes else { return };
        if let Some(module) = around {
            notes.mean(names[names.len() - 2].span, Meaning::Def(Def::Module(module)));
        }
        if let Some(item) = self.unit().included.get(dotted(names).as_str()) {
            names
                .last()
                .into_iter()
                .chain(&line.alias)
                .for_each(|name| notes.mean(name.span, Meaning::Def(item.def)));
        }
        if let (Some(includable), Some(mut candidates)) =
            (includable, asked.and_then(|_| notes.candidates(notes.word)))
        {
            *candidates = includable;
        }
    }

    /// `span` is where it is named.
    pub(super) fn identity(&self, span: Span, meaning: &Meaning, found: &Found) -> Identity {
        let declared = match meaning {
            Meaning::Def(Def::Variable(id)) => Some(self.program.variables[*id].span),
            Meaning::Def(Def::Function(id)) => self.functions.get(id).map(|info| info.span),
            Meaning::Def(Def::Record(id)) => self.records.get(id).map(|info| info.span),
            Meaning::Parameter(id, at) => self.functions.get(id).map(|info| info.parameters[*at].name.span),
            Meaning::Field(owner, name) if let Type::Record(id, _) = *self.ty(*owner) => {
                let position = self.catalog.records[id].fields.iter().position(|field| field.name == *name);
                let spans = self.records.get(&id).map(|info| &info.field_spans);
                match position.zip(spans) {
                    Some((position, spans)) => Some(spans[position]),
                    None => return Identity::Field(id, name.clone()),
                }
            }
            _ => {
                let mut spans = found.declarations.iter().filter(|it| it.1 == *meaning).map(|it| it.0);
                // Many functions have a `T`, and they are all one type.
                match meaning {
                    Meaning::Def(Def::Type(ty)) if matches!(self.ty(*ty), Type::Param(..)) => {
                        spans.filter(|&declared| declared <= span).max()
                    }
                    _ => spans.next(),
                }
            }
        };
        let is_at_hand = |span: &Span| self.units.iter().any(|unit| unit.source.id() == span.file);
        declared.filter(is_at_hand).map_or_else(|| Identity::Elsewhere(meaning.clone()), Identity::Declared)
    }

    pub(super) fn occurrences(&self, word: Span, found: &Found) -> Vec<Span> {
        let Some(meaning) = found.meanings.get(&word) else { return Vec::new() };
        // Only these can have another meaning and the same identity.
        let is_akin = |other: &Meaning| match (meaning, other) {
            (Meaning::Field(_, a), Meaning::Field(_, b)) => a == b,
            (
                Meaning::Def(Def::Variable(_)) | Meaning::Parameter(..),
                Meaning::Def(Def::Variable(_)) | Meaning::Parameter(..),
            ) => true,
            _ => meaning == other,
        };
        let wanted = self.identity(word, meaning, found);
        let same = found
            .meanings
            .iter()
            .filter(|(span, other)| is_akin(other) && self.identity(**span, other, found) == wanted);
        let mut spans: Vec<_> = same.map(|(&span, _)| span).filter(|span| span.start < span.end).collect();
        spans.sort_unstable();
        spans
    }
}
