//! What the package notes about names, to answer an editor's question.

use dgm_format::{Catalog, Name};
use foldhash::HashMap;

use super::PackageScope;
use crate::check::def::{Def, Item, Resolution, Sought, dotted};
use crate::check::effects::{CheckedBody, Effect, Meaning, Note};
use crate::check::inspect::{Question, Wanted};
use crate::check::relations::Structure;
use crate::source::Span;
use crate::syntax::tree as ast;

type Named = (Name, Meaning);

impl PackageScope<'_> {
    /// Checks as much as the question needs. Its answer is then among the bodies' notes.
    pub(super) fn take_notes(&mut self, catalog: &mut Catalog, question: Question) {
        if question.wanted != Wanted::Occurrences {
            self.skip_bodies_away_from(question.word);
        }
        self.check_bodies(catalog);

        let mut notes = self.declaration_notes(catalog);
        for unit in self.units() {
            for line in self.tree(unit).includes() {
                self.note_include(catalog, unit, line, question.word, &mut notes);
            }
        }
        let effects = notes.into_iter().map(|note| Effect::Note(note.into())).collect();
        self.keep(CheckedBody { effects, ..CheckedBody::default() });

        let mut effects = self.bodies().iter().flat_map(|body| &body.effects);
        let is_seen =
            question.wanted == Wanted::Types || effects.any(|effect| effect.concerns(question.word));
        if let Some(unit) = self.unit_at(question.word).filter(|_| !is_seen) {
            self.in_body(catalog, unit, |body| body.salvage(question.word));
        }
    }

    fn declaration_notes(&self, catalog: &mut Catalog) -> Vec<Note> {
        let items =
            self.items().filter_map(|(_, item)| Some(Note::Declaration(item.span?, Meaning::Def(item.def))));
        let mut notes: Vec<_> = items.collect();
        for (&id, info) in &self.records.infos {
            let owner = catalog.own_type(id);
            let fields = info.field_spans.iter().zip(&catalog.records[id].fields);
            notes
                .extend(fields.map(|(&span, field)| {
                    Note::Declaration(span, Meaning::Field(owner, field.name.clone()))
                }));
        }
        for unit in &self.units {
            let last = unit.tree.module().and_then(|line| line.path.names.last());
            notes.extend(
                last.map(|last| Note::Declaration(last.span, Meaning::Def(Def::Module(unit.module)))),
            );
        }
        notes
    }

    fn note_include(
        &mut self,
        catalog: &mut Catalog,
        unit: usize,
        line: &ast::Include,
        word: Span,
        notes: &mut Vec<Note>,
    ) {
        let names = &line.path.names;
        if let [around @ .., _] = &names[..]
            && let Some(last) = around.last()
            && let Some(module) = self.find_module(catalog, unit, &dotted(around))
        {
            notes.push(Note::Use(last.span, Meaning::Def(Def::Module(module))));
        }
        if let Some(def) = self.included(unit, &dotted(names)) {
            notes.extend(
                names
                    .last()
                    .into_iter()
                    .chain(&line.alias)
                    .map(|name| Note::Use(name.span, Meaning::Def(def))),
            );
        }
        if let Some(position) = names.iter().position(|name| name.span == word) {
            notes.push(Note::OnlyCandidates(self.includable_after(
                catalog,
                unit,
                &dotted(&names[..position]),
            )));
        }
    }

    /// What can follow the first words on an `include` line.
    fn includable_after(&mut self, catalog: &mut Catalog, unit: usize, prefix: &str) -> Vec<Named> {
        let modules = self.module_names(catalog).into_iter();
        let mut named: Vec<_> =
            modules.filter_map(|name| next_word(&name, prefix, Meaning::Path(name.clone()))).collect();
        if let Some(module) = self.find_module(catalog, unit, prefix).filter(|_| !prefix.is_empty()) {
            named.extend(meanings_in(&self.modules[module].members));
        }
        named
    }

    /// The top-level names that can follow these words of a dotted name, or start one if there are none.
    pub fn names_after(&self, unit: usize, before: &[&ast::Name], sought: Sought) -> Vec<Named> {
        let mut named = Vec::new();
        if before.is_empty() {
            let first = |name| {
                self.meanings(unit, name)
                    .find(|it| sought.admits(it.def) && !matches!(it.def, Def::Module(_)))
            };
            let plain = self.visible_names(unit, sought).filter(|name| !name.contains('.'));
            named.extend(plain.filter_map(|name| Some((name.into(), Meaning::Def(first(name)?.def)))));
        } else if let Some((Resolution { def: Def::Module(module), .. }, taken)) =
            self.find_in_modules(unit, before)
            && taken == before.len()
        {
            named.extend(meanings_in(&self.modules[module].members));
            named
                .extend(meanings_in(&self.units[unit].private).filter(|_| module == self.units[unit].module));
        }
        let included = self.units[unit].included.iter().map(|(name, item)| (name, item.def));
        let own = self.modules.own.iter().map(|(name, &module)| (name, Def::Module(module)));
        let prefix = dotted(before.iter().copied());
        named.extend(
            included.chain(own).filter_map(|(name, def)| next_word(name, &prefix, Meaning::Def(def))),
        );
        named.retain(|(_, meaning)| match meaning {
            Meaning::Def(def) if sought == Sought::Type => def.is_type() || matches!(def, Def::Module(_)),
            _ => true,
        });
        named
    }
}

fn meanings_in(table: &HashMap<Name, Item>) -> impl Iterator<Item = Named> {
    table.iter().map(|(name, item)| (name.clone(), Meaning::Def(item.def)))
}

/// The word of a dotted name that follows `prefix`. Only its last word has its `meaning`.
fn next_word(name: &str, prefix: &str, meaning: Meaning) -> Option<Named> {
    let rest = if prefix.is_empty() { name } else { name.strip_prefix(prefix)?.strip_prefix('.')? };
    match rest.split_once('.') {
        Some((word, after)) => {
            Some((word.into(), Meaning::Path(name[..name.len() - after.len() - 1].into())))
        }
        None => (!rest.is_empty()).then(|| (rest.into(), meaning)),
    }
}
