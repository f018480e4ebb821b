//! Lists what has changed between two versions of an API.

use std::collections::BTreeSet;

use dgm_format::{
    Access, Catalog, Constraint, Field, Function, Global, GlobalKind, Record, Symbol, Type, TypeId, TypeParam,
};

use super::{Api, Export, identity};

/// The least step in the version that a change calls for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Step {
    Fix,
    /// Code that uses it does not compile with the older version.
    Addition,
    /// Code that compiles, or was compiled, with the older version may fail.
    Break,
}

pub(super) struct Change {
    pub step: Step,
    pub text: String,
}

/// `linked` holds the new version with its dependencies, which tell what types have a default.
pub(super) fn changes(old: &Api, new: &Api, linked: &mut Catalog) -> Vec<Change> {
    let mut comparison = Comparison { old, new, linked, changes: Vec::new() };
    let (before, mut after) = (old.exports(), new.exports());
    for (key, was) in before {
        match after.remove(&key) {
            Some(is) => comparison.export(was, is),
            None => comparison.breaks(format!("the {} `{}` was removed", was.kind(), was.header().symbol)),
        }
    }
    for added in after.into_values() {
        comparison.adds(format!("the {} `{}` is new", added.kind(), added.header().symbol));
    }
    if new.uses_c && !old.uses_c {
        comparison.breaks("it calls C now, which its users must allow".into());
    }
    comparison.changes
}

struct Comparison<'a> {
    old: &'a Api,
    new: &'a Api,
    linked: &'a mut Catalog,
    changes: Vec<Change>,
}

impl Comparison<'_> {
    fn export(&mut self, old: Export, new: Export) {
        let name = &new.header().symbol;
        let is_same = match (old, new) {
            (Export::Record(old), Export::Record(new)) => return self.record(old, new),
            (Export::Function(old), Export::Function(new)) => self.function(old, new),
            (Export::Global(old), Export::Global(new)) => self.is_same_global(old, new),
            (Export::Enum(old), Export::Enum(new)) => old.members == new.members,
            (Export::Alias(old), Export::Alias(new)) => {
                self.type_params(name, &old.type_params, &new.type_params);
                self.is_same_type(old.ty, new.ty)
            }
            _ => {
                return self.breaks(format!(
                    "the {} `{name}` is now of another kind: {}",
                    old.kind(),
                    new.kind()
                ));
            }
        };
        if !is_same {
            let change = from_to(&self.old.text(old), &self.new.text(new));
            self.breaks(format!("the {} `{name}` {change}", old.kind()));
        }
    }

    /// Tells whether its parameters and its result are as they were, but for new ones that have defaults.
    fn function(&mut self, old: &Function, new: &Function) -> bool {
        let name = &new.header.symbol;
        self.type_params(name, &old.type_params, &new.type_params);
        let gained = new.params.get(old.params.len()..);
        let mut is_same = gained.is_some_and(|gained| gained.iter().all(|param| param.default.is_some()))
            && self.is_same_type(old.result, new.result);
        for (was, is) in std::iter::zip(&old.params, &new.params) {
            // No caller can name a parameter that is taken apart.
            is_same &= (was.name == is.name || was.name.starts_with('('))
                && (was.passing, was.plain_var) == (is.passing, is.plain_var)
                && self.is_same_type(was.ty, is.ty);
            match (was.default, is.default) {
                _ if !is_same => {}
                (Some(_), None) => {
                    self.breaks(format!("the parameter `{}` of `{name}` lost its default", is.name))
                }
                (None, Some(_)) => {
                    self.adds(format!("the parameter `{}` of `{name}` has a default now", is.name))
                }
                _ => {}
            }
        }
        for param in gained.filter(|_| is_same).unwrap_or_default() {
            self.adds(format!("the parameter `{}` of `{name}` is new", param.name));
        }
        is_same
    }

    fn is_same_global(&self, old: &Global, new: &Global) -> bool {
        let is_same_kind = match (old.kind, new.kind) {
            (GlobalKind::Inline(was), GlobalKind::Inline(is))
            | (GlobalKind::Exact(was), GlobalKind::Exact(is)) => {
                identity::of_constant(&self.old.catalog, was) == identity::of_constant(&self.new.catalog, is)
            }
            (was, is) => was == is,
        };
        is_same_kind && self.is_same_type(old.ty, new.ty)
    }

    fn record(&mut self, old: &Record, new: &Record) {
        let record = &new.header.symbol;
        self.type_params(record, &old.type_params, &new.type_params);
        for lost in abilities(self.old, record).difference(&abilities(self.new, record)) {
            self.breaks(format!("the record `{record}` {lost}"));
        }
        for was in old.fields.iter().filter(|field| field.access != Access::Private) {
            let title = format!("the field `{record}.{}`", was.name);
            match new.fields.iter().find(|is| is.name == was.name && is.access != Access::Private) {
                Some(is) => self.field(&title, was, is),
                None => self.breaks(format!("{title} was removed or made private")),
            }
        }
        for is in &new.fields {
            let title = format!("the field `{record}.{}`", is.name);
            let was = old.fields.iter().find(|was| was.name == is.name);
            let was_optional = |was: &Field| was.default.is_some() || !self.is_same_type(was.ty, is.ty);
            let could_be_left_out = was.is_none_or(was_optional);
            if could_be_left_out && is.default.is_none() && !self.type_has_default(record, &is.name) {
                self.breaks(format!(
                    "{title} {} no default",
                    if was.is_some() { "now has" } else { "is new and has" }
                ));
            } else if is.access != Access::Private && was.is_none_or(|was| was.access == Access::Private) {
                self.adds(format!("{title} is new"));
            }
        }
    }

    fn field(&mut self, title: &str, old: &Field, new: &Field) {
        if !self.is_same_type(old.ty, new.ty) {
            let change = from_to(&self.old.catalog.type_text(old.ty), &self.new.catalog.type_text(new.ty));
            self.breaks(format!("{title} {change}"));
        }
        let is_assignable = |field: &Field| field.access == Access::Public && !field.constant;
        match (is_assignable(old), is_assignable(new)) {
            (true, false) => self.breaks(format!("{title} can no longer be assigned")),
            (false, true) => self.adds(format!("{title} can be assigned now")),
            _ => {}
        }
    }

    fn type_params(&mut self, name: &Symbol, old: &[TypeParam], new: &[TypeParam]) {
        if old.len() != new.len() {
            return self.breaks(format!("`{name}` had {} type parameters and has {}", old.len(), new.len()));
        }
        for (was, is) in std::iter::zip(old, new).filter(|(was, is)| was.constraint != is.constraint) {
            let change = from_to(was.constraint.name(), is.constraint.name());
            // Under `real`, and no other, an integer argument becomes a real.
            let is_looser = was.constraint.implies(is.constraint) && was.constraint != Constraint::Real;
            let step = if is_looser { Step::Addition } else { Step::Break };
            self.changes
                .push(Change { step, text: format!("the constraint on `{}` of `{name}` {change}", is.name) });
        }
    }

    fn type_has_default(&mut self, record: &Symbol, field: &str) -> bool {
        let record = self.linked.records.as_slice().iter().find(|it| it.header.symbol == *record);
        let ty = record.and_then(|record| record.fields.iter().find(|it| it.name == field)).map(|it| it.ty);
        ty.is_some_and(|ty| self.linked.has_default(ty))
    }

    fn is_same_type(&self, old: TypeId, new: TypeId) -> bool {
        identity::of_type(&self.old.catalog, old) == identity::of_type(&self.new.catalog, new)
    }

    fn breaks(&mut self, text: String) {
        self.changes.push(Change { step: Step::Break, text });
    }

    fn adds(&mut self, text: String) {
        self.changes.push(Change { step: Step::Addition, text });
    }
}

/// What a record allows on account of all its fields, private ones too, in the words for losing it.
fn abilities(api: &Api, record: &Symbol) -> BTreeSet<&'static str> {
    let mut catalog = api.catalog.clone();
    let Some((id, declared)) = catalog.records.iter().find(|(_, it)| it.header.symbol == *record) else {
        return BTreeSet::new();
    };
    let arguments = declared.type_params.iter().map(|_| TypeId::INT).collect();
    let ty = catalog.types.intern(Type::Record(id, arguments));
    let all = [
        (catalog.satisfies(ty, Constraint::Key, &[]), "can no longer be a map's key"),
        (catalog.satisfies(ty, Constraint::Data, &[]), "can no longer be encoded"),
        (catalog.has_default(ty), "no longer has a default value"),
    ];
    all.into_iter().filter_map(|(holds, loss)| holds.then_some(loss)).collect()
}

fn from_to(old: &str, new: &str) -> String {
    let (old, new) = (old.trim_end_matches(';'), new.trim_end_matches(';'));
    if old == new { format!("changed within `{new}`") } else { format!("changed from `{old}` to `{new}`") }
}
