//! Modules, of this package and of others.

use std::ops::Index;

use dgm_format::{Catalog, Header, Name, Type, Visibility};
use foldhash::{HashMap, HashSet};

use super::PackageScope;
use crate::check::def::{AliasInfo, Def, Item, ModuleId};
use crate::libraries::STD;

#[derive(Clone, Default)]
pub(in crate::check) struct Module {
    pub name: Name,
    pub members: HashMap<Name, Item>,
    /// What another package's module has and does not export, as far as its file tells.
    pub unexported: HashSet<Name>,
    /// What two dependencies both export in a module of this name, and their names.
    pub contested: HashMap<Name, [Name; 2]>,
    /// The first name that both a dependency and the standard library export in it, and that dependency.
    pub hidden: Option<(Name, Name)>,
}

#[derive(Clone)]
pub(super) struct Modules {
    all: Vec<Module>,
    pub own: HashMap<Name, ModuleId>,
    pub linked: HashMap<Name, Option<ModuleId>>,
    /// Those of the linked that need no `include`.
    pub ambient: HashMap<Name, ModuleId>,
    /// The first word of every dotted name that can stand for a module, and the most words in one.
    pub first_words: HashSet<Name>,
    pub most_words: usize,
}

impl Default for Modules {
    fn default() -> Self {
        Self {
            all: vec![Module::default()],
            own: HashMap::from_iter([(Name::default(), ModuleId::UNNAMED)]),
            linked: HashMap::default(),
            ambient: HashMap::default(),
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

    pub fn note_name(&mut self, dotted: &str) {
        self.first_words.extend(dotted.split('.').next().map(Name::from));
        self.most_words = self.most_words.max(dotted.split('.').count());
    }
}

impl PackageScope<'_> {
    pub fn module(&self, id: ModuleId) -> &Module {
        &self.modules[id]
    }

    /// The files of this package that make up a module.
    pub fn module_files(&self, id: ModuleId) -> impl Iterator<Item = dgm_format::FileId> {
        self.units.iter().filter(move |unit| unit.module == id).map(|unit| unit.file)
    }

    pub(super) fn link_ambient_modules(&mut self, catalog: &mut Catalog) {
        for name in self.libraries.ambient.clone() {
            if let Some(id) = self.linked_module(catalog, &name) {
                self.modules.note_name(&name);
                self.modules.ambient.insert(name, id);
            }
        }
    }

    /// The module that an `include` in this unit would name.
    pub(super) fn find_module(&mut self, catalog: &mut Catalog, unit: usize, name: &str) -> Option<ModuleId> {
        let own = self.modules.own.get(name).copied();
        own.or_else(|| self.linked_module(catalog, name)).or_else(|| {
            Some(self.units[self.unit_named(unit, name)?].module)
                .filter(|&module| module == ModuleId::UNNAMED)
        })
    }

    /// The other file `a/b.dg` for the name `a.b`.
    pub(super) fn unit_named(&self, from: usize, name: &str) -> Option<usize> {
        let ending = format!("{}.dg", name.replace('.', "/"));
        (0..self.units.len()).filter(|&unit| unit != from).find(|&unit| {
            let path = self.units[unit].source.path().replace('\\', "/");
            path.strip_suffix(&ending).is_some_and(|folder| folder.is_empty() || folder.ends_with('/'))
        })
    }

    /// A module of a dependency or of the standard library. The exports of a dependency's files with
    /// no `module` line go by the dependency's name.
    fn linked_module(&mut self, catalog: &mut Catalog, name: &str) -> Option<ModuleId> {
        if let Some(&known) = self.modules.linked.get(name) {
            return known;
        }
        self.libraries.load_standard(name, catalog).ok()?;
        let mut module = Module::default();
        let mut found = self.linked_declarations(catalog, |header| {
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
                other => {
                    if let Some(dependency) = other.filter(|other| *other != symbol.package) {
                        module.hidden.get_or_insert((symbol.name.clone(), dependency));
                    }
                    module.members.insert(symbol.name, Item { def, span: None });
                }
            }
            module.name = symbol.module.max(module.name);
        }
        let id = (!exporters.is_empty()).then(|| self.modules.add(module));
        self.modules.linked.insert(name.into(), id);
        id
    }

    fn linked_declarations(
        &mut self,
        catalog: &mut Catalog,
        wanted: impl Fn(&Header) -> bool,
    ) -> Vec<(Header, Def)> {
        let wanted = |header: &Header| self.is_reachable(header) && wanted(header);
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
            let ty = catalog.types.intern(Type::Enum(id));
            found.push((catalog.enums[id].header.clone(), Def::Type(ty)));
        }
        for id in globals {
            found.push((catalog.globals[id].header.clone(), Def::Global(self.globals.link(catalog, id))));
        }
        for alias in aliases {
            found.push((
                alias.header.clone(),
                self.add_alias(AliasInfo {
                    header: Some(alias.header),
                    type_params: alias.type_params,
                    ty: alias.ty,
                    parameters: None,
                }),
            ));
        }
        found
    }

    /// Whether one of the files being checked declares this.
    pub fn is_own(&self, header: &Header) -> bool {
        let first = self.units[0].file.0;
        (first..first + self.units.len() as u32).contains(&header.file.0)
    }

    fn is_reachable(&self, header: &Header) -> bool {
        let package = &header.symbol.package;
        !self.is_own(header)
            && (package == STD || self.options.dependencies.iter().any(|it| it.name == *package))
    }

    /// The dependency of a dependency that exports the module, or the member, of this dotted name.
    pub(super) fn unlisted_package<'c>(&self, catalog: &'c Catalog, name: &str) -> Option<&'c Name> {
        let has_it = |Header { symbol, visibility, .. }: &Header| {
            let module = if symbol.module.is_empty() { &symbol.package } else { &symbol.module };
            *visibility == Visibility::Exported
                && (module == name || format!("{module}.{}", symbol.name) == name)
        };
        let mut unlisted =
            Self::headers(catalog).filter(|header| !self.is_own(header) && !self.is_reachable(header));
        unlisted.find(|header| has_it(header)).map(|header| &header.symbol.package)
    }

    fn headers(catalog: &Catalog) -> impl Iterator<Item = &Header> {
        (catalog.functions.iter().map(|it| &it.1.header))
            .chain(catalog.records.iter().map(|it| &it.1.header))
            .chain(catalog.enums.iter().map(|it| &it.1.header))
            .chain(catalog.globals.iter().map(|it| &it.1.header))
            .chain(catalog.aliases.iter().map(|it| &it.header))
    }

    /// Every module that could be included, this package's first.
    pub(super) fn module_names(&self, catalog: &Catalog) -> Vec<Name> {
        let linked =
            Self::headers(catalog).filter(|it| self.is_reachable(it)).map(|header| &header.symbol.module);
        let own = self.units.iter().map(|unit| &self.modules[unit.module].name);
        let mut seen = HashSet::default();
        let all = own.chain(linked).chain(self.libraries.standard_modules());
        all.filter(|name| !name.is_empty() && seen.insert(*name)).cloned().collect()
    }
}
