//! Modules, of this package and of others, and the `include` lines that name them.

use std::ops::Index;

use dgm_format::{Header, Name, Type, Visibility};
use foldhash::{HashMap, HashSet};

use super::names::{Def, Item};
use super::{Checker, habits};
use crate::diagnostic::Diagnostic;
use crate::libraries::STD;
use crate::syntax::tree as ast;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct ModuleId(usize);

impl ModuleId {
    /// Holds what the files with no `module` line declare.
    pub const UNNAMED: Self = Self(0);
}

#[derive(Clone, Default)]
pub(super) struct Module {
    pub name: Name,
    pub members: HashMap<Name, Item>,
    /// What another package's module has and does not export, as far as its file tells.
    unexported: HashSet<Name>,
    /// What two dependencies both export in a module of this name, and their names.
    contested: HashMap<Name, [Name; 2]>,
}

#[derive(Clone)]
pub(super) struct Modules {
    all: Vec<Module>,
    pub own: HashMap<Name, ModuleId>,
    pub linked: HashMap<Name, Option<ModuleId>>,
    /// The first word of every dotted name that can stand for a module, and the most words in one.
    first_words: HashSet<Name>,
    most_words: usize,
}

impl Default for Modules {
    fn default() -> Self {
        Self {
            all: vec![Module::default()],
            own: HashMap::from_iter([(Name::default(), ModuleId::UNNAMED)]),
            linked: HashMap::default(),
            first_words: HashSet::default(),
            most_words: 0,
        }
    }
}

impl Index<ModuleId> for Modules {
    type Output = Module;

    fn index(&self, id: ModuleId) -> &Module {
        &self.all[id.0]
    }
}

impl Modules {
    pub fn declare(&mut self, name: &str) -> ModuleId {
        if let Some(&id) = self.own.get(name) {
            return id;
        }
        let id = self.add(Module { name: name.into(), ..Module::default() });
        self.own.insert(name.into(), id);
        self.note_name(name);
        id
    }

    pub fn members_mut(&mut self, id: ModuleId) -> &mut HashMap<Name, Item> {
        &mut self.all[id.0].members
    }

    pub fn add(&mut self, module: Module) -> ModuleId {
        self.all.push(module);
        ModuleId(self.all.len() - 1)
    }

    fn note_name(&mut self, dotted: &str) {
        self.first_words.extend(dotted.split('.').next().map(Name::from));
        self.most_words = self.most_words.max(dotted.split('.').count());
    }
}

pub(super) fn dotted<'n>(names: impl IntoIterator<Item = &'n ast::Name>) -> String {
    names.into_iter().map(|name| name.text.as_str()).collect::<Vec<_>>().join(".")
}

impl Checker<'_> {
    pub(super) fn resolve_includes(&mut self) {
        for unit in 0..self.units.len() {
            self.in_unit(unit, Self::resolve_own_includes);
        }
    }

    fn resolve_own_includes(&mut self) {
        let found: Vec<_> =
            self.unit().tree.includes().map(|line| (line, self.find_included(line))).collect();
        // A full name is never taken by another module's short one.
        let full_names: HashSet<_> = found.iter().map(|(line, _)| line.path.to_string()).collect();
        for (line, (def, short_names)) in found {
            self.include_as(&line.path.to_string(), def, line);
            let names = match &line.alias {
                Some(alias) => vec![alias.text.to_string()],
                None => short_names.into_iter().filter(|name| !full_names.contains(name)).collect(),
            };
            names.iter().for_each(|name| self.include_as(name, def, line));
        }
    }

    fn include_as(&mut self, name: &str, def: Def, include: &ast::Include) {
        self.modules.note_name(name);
        let span = include.path.span;
        let included = &mut self.units[self.here.unit].included;
        let item = included.entry(name.into()).or_insert(Item { def, span: Some(span) });
        if item.def != def {
            item.def = Def::Ambiguous(item.span.unwrap_or(span), span);
        }
    }

    /// What an `include` names, and the shorter names that it gives to that.
    fn find_included(&mut self, include: &ast::Include) -> (Def, Vec<String>) {
        let names = &include.path.names[..];
        let last = |count: usize| dotted(&names[names.len().saturating_sub(count)..]);
        if let Some(module) = self.find_module(&dotted(names)) {
            if self.modules[module].name.is_empty() && module != ModuleId::UNNAMED {
                for (name, item) in self.modules[module].members.clone() {
                    self.include_as(&name, item.def, include);
                }
            }
            return (Def::Module(module), vec![last(1)]);
        }
        let (member, around) = (&names[names.len() - 1], &names[..names.len() - 1]);
        let module = if around.is_empty() { None } else { self.find_module(&dotted(around)) };
        let item = module.and_then(|module| self.modules[module].members.get(&member.text).copied());
        match (module, item) {
            (None, _) => self.report_unknown_module(&include.path),
            (Some(module), None) => self.report_missing_member(module, member),
            _ => {}
        }
        (item.map_or(Def::Broken, |item| item.def), vec![last(1), last(2)])
    }

    pub(super) fn find_module(&mut self, name: &str) -> Option<ModuleId> {
        let own = self.modules.own.get(name).copied();
        own.or_else(|| self.linked_module(name)).or_else(|| {
            Some(self.units[self.unit_named(name)?].module).filter(|&module| module == ModuleId::UNNAMED)
        })
    }

    /// The other file `a/b.dg` for the name `a.b`.
    fn unit_named(&self, name: &str) -> Option<usize> {
        let ending = format!("{}.dg", name.replace('.', "/"));
        (0..self.units.len()).filter(|&unit| unit != self.here.unit).find(|&unit| {
            let path = self.units[unit].source.path().replace('\\', "/");
            path.strip_suffix(&ending).is_some_and(|folder| folder.is_empty() || folder.ends_with('/'))
        })
    }

    /// A module of a dependency or of the standard library. The exports of a dependency's files with
    /// no `module` line go by the dependency's name.
    fn linked_module(&mut self, name: &str) -> Option<ModuleId> {
        if let Some(&known) = self.modules.linked.get(name) {
            return known;
        }
        self.libraries.load_standard(name, self.catalog).ok()?;
        let mut module = Module::default();
        let mut found = self.linked_declarations(|header| {
            let symbol = &header.symbol;
            symbol.module == name || (symbol.module.is_empty() && symbol.package == name)
        });
        // A dependency hides standard names only if the user asked for it by the module's name.
        found.sort_by_key(|(header, _)| (header.symbol.package == STD, header.symbol.package != name));
        let mut exporters = HashMap::<Name, Name>::default();
        for (Header { symbol, visibility, .. }, def) in found {
            if visibility != Visibility::Exported {
                module.unexported.insert(symbol.name);
                continue;
            }
            match exporters.insert(symbol.name.clone(), symbol.package.clone()) {
                Some(other) if symbol.package == STD && other == name => continue,
                Some(other) if symbol.package != STD && symbol.package != other => {
                    module.members.remove(&symbol.name);
                    module.contested.insert(symbol.name, [other, symbol.package]);
                }
                _ => drop(module.members.insert(symbol.name, Item { def, span: None })),
            }
            module.name = symbol.module.max(module.name);
        }
        let id = (!exporters.is_empty()).then(|| self.modules.add(module));
        self.modules.linked.insert(name.into(), id);
        id
    }

    fn linked_declarations(&mut self, wanted: impl Fn(&Header) -> bool) -> Vec<(Header, Def)> {
        let wanted = |header: &Header| self.is_reachable(header) && wanted(header);
        let catalog = &*self.catalog;
        let functions = catalog.functions.iter().map(|(id, it)| (&it.header, Def::Function(id)));
        let records = catalog.records.iter().map(|(id, it)| (&it.header, Def::Record(id)));
        let mut found: Vec<_> = functions
            .chain(records)
            .filter(|it| wanted(it.0))
            .map(|(header, def)| (header.clone(), def))
            .collect();
        let enums: Vec<_> = catalog.enums.iter().filter(|it| wanted(&it.1.header)).map(|it| it.0).collect();
        let globals: Vec<_> =
            catalog.globals.iter().filter(|it| wanted(&it.1.header)).map(|it| it.0).collect();
        let aliases: Vec<_> = catalog.aliases.iter().filter(|it| wanted(&it.header)).cloned().collect();
        for id in enums {
            let ty = self.catalog.types.intern(Type::Enum(id));
            found.push((self.catalog.enums[id].header.clone(), Def::Type(ty)));
        }
        for id in globals {
            found.push((self.catalog.globals[id].header.clone(), Def::Variable(self.linked_variable(id))));
        }
        for alias in aliases {
            found.push((alias.header, self.resolved_alias(alias.type_params, alias.ty)));
        }
        found
    }

    /// Whether one of the files being checked declares this.
    pub(super) fn is_own(&self, header: &Header) -> bool {
        let first = self.units[0].file.0;
        (first..first + self.units.len() as u32).contains(&header.file.0)
    }

    fn is_reachable(&self, header: &Header) -> bool {
        let package = &header.symbol.package;
        !self.is_own(header)
            && (package == STD || self.package.dependencies.iter().any(|it| it.name == *package))
    }

    /// A dotted name that starts with a module's, and how many words it has. It is the module itself
    /// if no member's name follows.
    pub(super) fn find_in_modules(&self, names: &[&ast::Name]) -> Option<(Def, usize)> {
        if !self.modules.first_words.contains(&names[0].text) {
            return None;
        }
        let mut longest_module = None;
        for taken in (1..=names.len().min(self.modules.most_words)).rev() {
            let name = dotted(names[..taken].iter().copied());
            let included = self.unit().included.get(name.as_str()).map(|item| item.def);
            let own = self.modules.own.get(name.as_str()).map(|&module| Def::Module(module));
            for def in included.into_iter().chain(own) {
                match def {
                    Def::Module(module) => {
                        let members = &self.modules[module].members;
                        let private = Some(&self.unit().private).filter(|_| module == self.unit().module);
                        let member = |next: &&ast::Name| {
                            private.and_then(|it| it.get(&next.text)).or(members.get(&next.text))
                        };
                        if let Some(member) = names.get(taken).and_then(member) {
                            self.note_included(&name, def);
                            return Some((member.def, taken + 1));
                        }
                        longest_module.get_or_insert((def, taken));
                    }
                    _ if taken > 1 => {
                        self.note_included(&name, def);
                        return Some((def, taken));
                    }
                    _ => {}
                }
            }
        }
        longest_module
    }

    pub(super) fn report_missing_member(&mut self, id: ModuleId, name: &ast::Name) {
        let (module, ast::Name { text, span }) = (&self.modules[id], name);
        if self.is_broken_word(name) {
            return;
        }
        let mut own_files = self.units.iter().filter(|unit| unit.module == id);
        let error = if let Some(item) = own_files.find_map(|unit| unit.private.get(text)) {
            Diagnostic::error(*span, format!("`{text}` is private to its file"))
                .also(item.span.unwrap_or(*span), "declared `private` here")
                .help("remove `private` to use it from other files")
        } else if let Some([first, second]) = module.contested.get(text) {
            Diagnostic::error(*span, format!("both `{first}` and `{second}` export `{}.{text}`", module.name))
                .help("rename one of the modules, or reach it through a library that depends on only one of them")
        } else if module.unexported.contains(text) {
            Diagnostic::error(*span, format!("module `{}` does not export `{text}`", module.name))
                .note("other projects see only what is marked `export`")
        } else {
            let error = Diagnostic::error(*span, format!("module `{}` has no `{text}`", module.name));
            match habits::library_name(&module.name, text)
                .filter(|_| !self.modules.own.contains_key(&module.name))
            {
                Some(ours) => error.help(format!("use `{ours}`")),
                None => error.did_you_mean(text, module.members.keys().map(Name::as_str)),
            }
        };
        self.report(error);
    }

    fn report_unknown_module(&mut self, path: &ast::Path) {
        let name = path.to_string();
        let error = Diagnostic::error(path.span, format!("cannot find the module `{name}`"));
        let error = match self.unit_named(&name).and_then(|unit| self.units[unit].tree.module()) {
            Some(line) => error
                .also(line.path.span, "the file of that name is part of this module")
                .help(format!("change that line to `module {name};`")),
            None => match self.unlisted_package(&name) {
                Some(package) if self.package.name.is_empty() => error
                    .note(format!("it is in `{package}`, which only another module depends on"))
                    .help(format!("put the module file of `{package}` beside this file")),
                Some(package) => {
                    error.note(format!("it is in `{package}`, which the project file does not list")).help(
                        format!("make that a dependency of `{}`: `dargon add {package}`", self.package.name),
                    )
                }
                None => error
                    .note("it is not in this project, its dependencies or the standard library")
                    .did_you_mean(&name, self.module_names().iter().map(Name::as_str)),
            },
        };
        self.report(error);
    }

    /// The dependency of a dependency that exports the module, or the member, of this dotted name.
    fn unlisted_package(&self, name: &str) -> Option<&Name> {
        let has_it = |Header { symbol, visibility, .. }: &Header| {
            let module = if symbol.module.is_empty() { &symbol.package } else { &symbol.module };
            *visibility == Visibility::Exported
                && (module == name || format!("{module}.{}", symbol.name) == name)
        };
        let mut unlisted = self.headers().filter(|header| !self.is_own(header) && !self.is_reachable(header));
        unlisted.find(|header| has_it(header)).map(|header| &header.symbol.package)
    }

    fn headers(&self) -> impl Iterator<Item = &Header> {
        let catalog = &*self.catalog;
        (catalog.functions.iter().map(|it| &it.1.header))
            .chain(catalog.records.iter().map(|it| &it.1.header))
            .chain(catalog.enums.iter().map(|it| &it.1.header))
            .chain(catalog.globals.iter().map(|it| &it.1.header))
            .chain(catalog.aliases.iter().map(|it| &it.header))
    }

    /// Every module that could be included, this package's first.
    pub(super) fn module_names(&self) -> Vec<Name> {
        let linked = self.headers().filter(|it| self.is_reachable(it)).map(|header| &header.symbol.module);
        let own = self.units.iter().map(|unit| &self.modules[unit.module].name);
        let mut seen = HashSet::default();
        let all = own.chain(linked).chain(self.libraries.standard_modules());
        all.filter(|name| !name.is_empty() && seen.insert(*name)).cloned().collect()
    }

    /// How to reach an unknown name that some module has, or that is some module's.
    pub(super) fn include_hint(&mut self, names: &[&ast::Name]) -> Option<String> {
        let (first, modules) = (&names[0].text, self.module_names());
        if names.len() > 1 {
            let written = dotted(names.iter().copied()) + ".";
            let is_meant = |module: &&Name| {
                written.starts_with(&format!("{module}.")) || module.rsplit('.').next() == Some(first)
            };
            return modules.iter().find(is_meant).map(|module| format!("add `include {module};`"));
        }
        modules.iter().find_map(|name| {
            let module = self.find_module(name)?;
            self.modules[module].members.get(first)?;
            let is_in_reach = self.modules.own.contains_key(name) || self.unit().included.contains_key(name);
            Some(match is_in_reach {
                true => format!("write `{name}.{first}`, or add `include {name}.{first};`"),
                false => format!("add `include {name};` and write `{name}.{first}`"),
            })
        })
    }
}
