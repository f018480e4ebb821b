//! The names that could stand in some place.

use dgm_format::{Access, ERROR_FIELDS, Name, Type, TypeId};

use super::notes::{Found, Meaning};
use crate::check::Checker;
use crate::check::modules::{ModuleId, dotted};
use crate::check::names::{Def, Sought};
use crate::query::Definition;
use crate::source::Span;
use crate::syntax::tree as ast;

type Named = (Name, Meaning);

impl Checker<'_> {
    pub(super) fn candidates(&mut self, word: Span, found: &Found) -> Vec<Definition> {
        let mut named = match (&found.candidates, found.meanings.get(&word)) {
            (Some(candidates), _) => candidates.clone(),
            (None, Some(Meaning::Member(..))) => Vec::new(),
            // The first word of a declaration is taken for its name until another follows.
            (None, _) => self.names_after(&[], Sought::Type),
        };
        named.sort_by(|a, b| a.0.cmp(&b.0));
        named.dedup_by(|a, b| a.0 == b.0);
        named.iter().filter_map(|(name, meaning)| self.describe(name, meaning)).collect()
    }

    /// What can follow the words of a dotted name that come before, if there are any.
    pub(super) fn names_after(&self, before: &[&ast::Name], sought: Sought) -> Vec<Named> {
        let mut named = Vec::new();
        if before.is_empty() {
            let defs = self.visible_names(sought).filter_map(|name| Some((name, self.lookup(name, sought)?)));
            let ready = defs.filter(|it| !it.0.contains('.') && !self.is_yet_to_start(it.1));
            named.extend(ready.map(|(name, def)| (name.into(), Meaning::Def(def))));
        } else if let Some((Def::Module(module), taken)) = self.find_in_modules(before)
            && taken == before.len()
        {
            named.extend(self.members_of(module));
            let private = self.unit().private.iter().filter(|_| module == self.unit().module);
            named.extend(private.map(|(name, item)| (name.clone(), Meaning::Def(item.def))));
        }
        let included = self.unit().included.iter().map(|(name, item)| (name, item.def));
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

    /// What can follow the first words on an `include` line.
    pub(super) fn includable_after(&mut self, prefix: &str) -> Vec<Named> {
        let modules = self.module_names().into_iter();
        let mut named: Vec<_> =
            modules.filter_map(|name| next_word(&name, prefix, Meaning::Path(name.clone()))).collect();
        if let Some(module) = self.find_module(prefix).filter(|_| !prefix.is_empty()) {
            named.extend(self.members_of(module));
        }
        named
    }

    fn members_of(&self, module: ModuleId) -> impl Iterator<Item = Named> {
        self.modules[module].members.iter().map(|(name, item)| (name.clone(), Meaning::Def(item.def)))
    }

    pub(super) fn visible_fields(&self, owner: TypeId) -> impl Iterator<Item = Name> {
        let names: Vec<_> = match *self.ty(owner) {
            Type::Record(id, _) => (self.catalog.records[id].fields.iter())
                .filter(|field| field.access != Access::Private || self.is_home(id))
                .map(|field| field.name.clone())
                .collect(),
            Type::Error => ERROR_FIELDS.map(Name::from).into(),
            _ => Vec::new(),
        };
        names.into_iter()
    }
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
