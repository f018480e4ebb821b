//! What a name means at the top level of a file.

use dgm_format::{Name, TypeId};
use foldhash::HashMap;

use super::PackageScope;
use crate::check::def::{Def, Item, ModuleId, Resolution, Sought, dotted};
use crate::check::intrinsic::Intrinsic;
use crate::source::Span;
use crate::syntax::tree as ast;

pub(in crate::check) const TYPES: [(&str, TypeId); 17] = [
    ("bool", TypeId::BOOL),
    ("char", TypeId::CHAR),
    ("int", TypeId::INT),
    ("int8", TypeId::INT8),
    ("int16", TypeId::INT16),
    ("int32", TypeId::INT),
    ("int64", TypeId::INT64),
    ("uint", TypeId::UINT),
    ("uint8", TypeId::UINT8),
    ("uint16", TypeId::UINT16),
    ("uint32", TypeId::UINT),
    ("uint64", TypeId::UINT64),
    ("real", TypeId::REAL64),
    ("real32", TypeId::REAL32),
    ("real64", TypeId::REAL64),
    ("str", TypeId::STR),
    ("error", TypeId::ERROR),
];

impl PackageScope<'_> {
    /// All meanings of a word, of which each hides the later ones.
    pub fn meanings(&self, unit: usize, name: &str) -> impl Iterator<Item = Resolution> {
        let declared = self.tables(unit).into_iter().filter_map(move |table| Some(table.get(name)?.def));
        let built_in = std::iter::once_with(move || self.built_in(unit, name)).flatten();
        declared.chain(built_in).map(move |def| self.resolution(unit, name, def, def))
    }

    /// `name` means `named` here, and that leads to `def`.
    fn resolution(&self, unit: usize, name: &str, named: Def, def: Def) -> Resolution {
        let included = self.options.lints.then(|| self.units[unit].included.get(name)).flatten();
        Resolution { def, include: included.filter(|item| item.def == named).and_then(|item| item.span) }
    }

    fn tables(&self, unit: usize) -> [&HashMap<Name, Item>; 4] {
        let unit = &self.units[unit];
        let members = |module| &self.modules[module].members;
        [&unit.private, members(unit.module), &unit.included, members(ModuleId::UNNAMED)]
    }

    /// Any package may have a `host.dg`, which declares what a program that embeds it supplies.
    pub(super) fn allows_natives(&self, unit: usize) -> bool {
        let unit = &self.units[unit];
        self.options.allow_natives
            || (self.modules[unit.module].name == "host"
                && unit.source.path().rsplit(['/', '\\']).next() == Some("host.dg"))
    }

    fn built_in(&self, unit: usize, name: &str) -> Option<Def> {
        if name == "handle" && self.allows_natives(unit) {
            return Some(Def::Type(TypeId::HANDLE));
        }
        let ty = TYPES.iter().find(|entry| entry.0 == name).map(|entry| Def::Type(entry.1));
        ty.or_else(|| Intrinsic::named(name).map(Def::Intrinsic))
    }

    /// A dotted name that starts with a module's, and how many words it has. It is the module itself
    /// if no member's name follows.
    pub fn find_in_modules(&self, unit: usize, names: &[&ast::Name]) -> Option<(Resolution, usize)> {
        if !self.modules.first_words.contains(&names[0].text) {
            return None;
        }
        let mut longest_module = None;
        for taken in (1..=names.len().min(self.modules.most_words)).rev() {
            let name = dotted(names[..taken].iter().copied());
            let at_hand = self.modules.own.get(name.as_str()).or(self.modules.ambient.get(name.as_str()));
            for def in self.included(unit, &name).into_iter().chain(at_hand.map(|&id| Def::Module(id))) {
                match def {
                    Def::Module(module) => {
                        let members = &self.modules[module].members;
                        let private =
                            Some(&self.units[unit].private).filter(|_| module == self.units[unit].module);
                        let member = |next: &&ast::Name| {
                            private.and_then(|it| it.get(&next.text)).or(members.get(&next.text))
                        };
                        if let Some(member) = names.get(taken).and_then(member) {
                            return Some((self.resolution(unit, &name, def, member.def), taken + 1));
                        }
                        longest_module.get_or_insert((Resolution { def, include: None }, taken));
                    }
                    _ if taken > 1 => return Some((self.resolution(unit, &name, def, def), taken)),
                    _ => {}
                }
            }
        }
        longest_module
    }

    /// Where some file declares this name as `private`.
    pub fn private_declaration(&self, name: &str) -> Option<Span> {
        self.units.iter().find_map(|unit| unit.private.get(name))?.span
    }

    pub fn visible_names(&self, unit: usize, sought: Sought) -> impl Iterator<Item = &str> {
        let declared =
            self.tables(unit).into_iter().flatten().filter(move |(_, item)| sought.admits(item.def));
        let intrinsics = Intrinsic::names().filter(move |_| sought == Sought::Anything);
        let built_in = TYPES.iter().map(|entry| entry.0).chain(intrinsics);
        declared.map(|(name, _)| name.as_str()).chain(built_in.map(|name| -> &str { name }))
    }
}
