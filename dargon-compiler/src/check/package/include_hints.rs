//! How a file can name what lies in another module.

use dgm_format::{Catalog, Name, Symbol, Type, TypeId, TypeSpelling};

use super::{Mode, PackageScope};
use crate::check::def::{Def, dotted};
use crate::diagnostic::{Diagnostic, Suggestion, placement};
use crate::syntax::tree as ast;

pub(in crate::check) struct Hint {
    help: String,
    mends: Vec<Suggestion>,
    /// Several modules have the name, and only the user can choose.
    is_ambiguous: bool,
}

impl Hint {
    pub fn explain(self, error: Diagnostic) -> Diagnostic {
        let error = error.help(self.help);
        if self.is_ambiguous {
            Diagnostic { alternatives: self.mends, ..error }
        } else {
            error.offer(self.mends)
        }
    }
}

impl PackageScope<'_> {
    /// How to reach an unknown name that some module has, or that is some module's.
    pub fn include_hint(&mut self, catalog: &mut Catalog, unit: usize, names: &[&ast::Name]) -> Option<Hint> {
        match names {
            [member] => self.member_hint(catalog, unit, member),
            _ => self.module_hint(catalog, unit, names),
        }
    }

    /// For `text.upper`, where `text` is not included.
    fn module_hint(&mut self, catalog: &mut Catalog, unit: usize, names: &[&ast::Name]) -> Option<Hint> {
        let written = dotted(names.iter().copied()) + ".";
        let mut meant = Vec::new();
        for name in self.module_names(catalog) {
            let words = match written.starts_with(&format!("{name}.")) {
                true => name.split('.').count(),
                false if name.rsplit('.').next() == Some(&names[0].text) => 1,
                false => continue,
            };
            let module = self.find_module(catalog, unit, &name).zip(names.get(words));
            let has_member =
                module.is_some_and(|(id, member)| self.modules[id].members.contains_key(&member.text));
            meant.push((name, has_member));
        }
        meant.sort_by_key(|&(_, has_member)| !has_member);
        let owners = meant.iter().filter(|&&(_, has_member)| has_member).count();
        let help = format!("add `include {};`", meant.first()?.0);
        let mends = meant.iter().filter_map(|(name, has_member)| {
            // Without the member, the first word may as well be a misspelt variable.
            Some(Suggestion { is_safe: owners == 1 && *has_member, ..self.new_include(unit, name)? })
        });
        Some(Hint { help, mends: mends.collect(), is_ambiguous: owners > 1 })
    }

    /// For `upper`, which the module `text` has.
    fn member_hint(&mut self, catalog: &mut Catalog, unit: usize, member: &ast::Name) -> Option<Hint> {
        let (mut help, mut mends, mut owners) = (None, Vec::new(), 0);
        for name in self.module_names(catalog) {
            let is_own = self.modules.own.contains_key(&name);
            if !is_own
                && self.options.dependencies.is_empty()
                && self.libraries.rules_out(&name, &member.text)
            {
                continue;
            }
            let module = self.find_module(catalog, unit, &name);
            if !module.is_some_and(|id| self.modules[id].members.contains_key(&member.text)) {
                continue;
            }
            owners += 1;
            let full = format!("{name}.{}", member.text);
            if is_own || self.units[unit].included.contains_key(&name) {
                help.get_or_insert(format!("write `{full}`, or add `include {full};`"));
                mends.push(Suggestion::new(member.span, &full).titled(format!("write `{full}`")));
            } else {
                help.get_or_insert(format!(
                    "add `include {name};` and write `{full}`, or add `include {full};`"
                ));
            }
            mends.extend(self.new_include(unit, &full));
        }
        Some(Hint { help: help?, mends, is_ambiguous: owners > 1 })
    }

    /// An entry at the prompt has no place for one.
    fn new_include(&self, unit: usize, path: &str) -> Option<Suggestion> {
        (self.mode != Mode::Typed).then(|| placement::new_include(self.source(unit), self.tree(unit), path))
    }

    /// Whether the program is made of the same files and dependencies without an `include` of this path.
    pub fn can_do_without(&self, path: &ast::Path) -> bool {
        let first = &path.names[0].text;
        let is_standard = self.libraries.standard_modules().contains(first)
            && !self.modules.own.keys().any(|own| own.split('.').next() == Some(first))
            && self.options.dependencies.is_empty();
        // Outside a project it is the `include` that brings a file in, whose variables then get their values.
        is_standard || !self.options.name.is_empty()
    }

    /// A type as code in this unit has to write it.
    pub fn spelling(&self, catalog: &Catalog, unit: usize, ty: TypeId) -> String {
        let is_symbol = |def: Def, symbol: &Symbol| match def {
            Def::Record(id) => catalog.records[id].header.symbol == *symbol,
            Def::Type(ty) => {
                matches!(catalog.types[ty], Type::Enum(id) if catalog.enums[id].header.symbol == *symbol)
            }
            other => matches!(other, Def::Alias(_)),
        };
        let name = |symbol: &Symbol| {
            let has_it = |def: Def| match def {
                Def::Module(id) => {
                    self.modules[id].members.get(&symbol.name).is_some_and(|it| is_symbol(it.def, symbol))
                }
                _ => false,
            };
            let included = self.units[unit].included.iter().map(|(name, item)| (name, item.def));
            let own = self.modules.own.iter().map(|(name, &id)| (name, Def::Module(id)));
            let modules = included.chain(own).filter(|&(name, def)| !name.is_empty() && has_it(def));
            let module: Option<&Name> = modules.map(|it| it.0).min_by_key(|name| (name.len(), *name));
            let is_in_scope =
                self.meanings(unit, &symbol.name).next().is_some_and(|it| is_symbol(it.def, symbol));
            match module.filter(|_| !is_in_scope) {
                Some(module) => format!("{module}.{}", symbol.name),
                None => symbol.name.to_string(),
            }
        };
        TypeSpelling { catalog, alias_of: &|ty| catalog.types.recursive_alias(ty), name: &name }.text(ty)
    }
}
