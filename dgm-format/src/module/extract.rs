//! Makes a module of some of a catalog's declarations. It looks at nothing that they do not name.

use std::convert::Infallible;
use std::hash::Hash;

use foldhash::HashMap;

use super::renumber::{Numbering, Renumber};
use super::{Declarations, FIXED_TYPES, Module, Package, Starts, TypeEntry};
use crate::{
    Catalog, Constant, ConstantId, EnumId, FileId, FunctionId, GlobalId, Id, RecordId, Type, TypeId,
};

impl Module {
    /// Whatever `own` names and does not hold becomes an import.
    pub fn extract(catalog: &Catalog, package: Package, own: &Declarations, starts: &Starts) -> Self {
        let mut extractor = Extractor {
            catalog,
            module: Self { package, ..Self::default() },
            files: Numbers::starting_with(&[]),
            types: Numbers::starting_with(&Vec::from_iter((0..FIXED_TYPES).map(TypeId::from_index))),
            constants: Numbers::starting_with(&[]),
            distinct_constants: HashMap::default(),
            records: Numbers::starting_with(&own.records),
            enums: Numbers::starting_with(&own.enums),
            globals: Numbers::starting_with(&own.globals),
            functions: Numbers::starting_with(&own.functions),
            unwritten_aliases: Vec::new(),
        };
        extractor.module.records.own =
            own.records.iter().map(|&id| extractor.take(&catalog.records[id])).collect();
        extractor.module.enums.own = own.enums.iter().map(|&id| extractor.take(&catalog.enums[id])).collect();
        extractor.module.aliases =
            own.aliases.iter().map(|&id| extractor.take(&catalog.aliases[id])).collect();
        extractor.module.globals.own =
            own.globals.iter().map(|&id| extractor.take(&catalog.globals[id])).collect();
        extractor.module.functions.own =
            own.functions.iter().map(|&id| extractor.take(&catalog.functions[id])).collect();
        extractor.module.starts = extractor.take(starts);
        while let Some((alias, entry)) = extractor.unwritten_aliases.pop() {
            extractor.module.types[entry].ty = extractor.take_type(alias);
        }
        extractor.module
    }
}

/// The module's number for each of the catalog's ids, given out in order.
struct Numbers<I>(HashMap<I, I>);

impl<I: Id + Eq + Hash> Numbers<I> {
    fn starting_with(ids: &[I]) -> Self {
        Self(ids.iter().enumerate().map(|(index, &id)| (id, I::from_index(index))).collect())
    }

    fn has(&self, id: I) -> bool {
        self.0.contains_key(&id)
    }

    fn assign(&mut self, id: &mut I) -> Result<(), Infallible> {
        let next = I::from_index(self.0.len());
        *id = *self.0.entry(*id).or_insert(next);
        Ok(())
    }
}

struct Extractor<'a> {
    catalog: &'a Catalog,
    module: Module,
    files: Numbers<FileId>,
    types: Numbers<TypeId>,
    constants: Numbers<ConstantId>,
    /// A catalog has a value twice where a `$` gave one that it already had.
    distinct_constants: HashMap<Constant, ConstantId>,
    records: Numbers<RecordId>,
    enums: Numbers<EnumId>,
    globals: Numbers<GlobalId>,
    functions: Numbers<FunctionId>,
    /// Recursive aliases, and their places in the module's types.
    unwritten_aliases: Vec<(TypeId, usize)>,
}

impl Extractor<'_> {
    fn take<T: Renumber>(&mut self, item: &T) -> T {
        let Ok(copy) = item.renumbered(self);
        copy
    }

    /// A union's order in a catalog depends on what was loaded before, which must not show.
    fn take_type(&mut self, id: TypeId) -> Type {
        let mut ty = self.catalog.types[id].clone();
        if let Type::Union(members) = &mut ty {
            members.sort_by_cached_key(|&member| self.catalog.quoted(member));
        }
        self.take(&ty)
    }
}

impl Numbering for Extractor<'_> {
    type Error = Infallible;

    fn file(&mut self, id: &mut FileId) -> Result<(), Infallible> {
        if !self.files.has(*id) {
            self.module.files.push(self.catalog.files[*id].clone());
        }
        self.files.assign(id)
    }

    fn ty(&mut self, id: &mut TypeId) -> Result<(), Infallible> {
        if !self.types.has(*id) {
            let alias = self.catalog.types.recursive_alias(*id).cloned();
            let ty = if alias.is_some() {
                self.unwritten_aliases.push((*id, self.module.types.len()));
                Type::Unknown
            } else {
                self.take_type(*id)
            };
            self.module.types.push(TypeEntry { ty, alias });
        }
        self.types.assign(id)
    }

    /// Parts go first, and by a loop: constants can be nested deeper than any source text.
    fn constant(&mut self, id: &mut ConstantId) -> Result<(), Infallible> {
        let mut pending = vec![*id];
        while let Some(next) = pending.pop() {
            if self.constants.has(next) {
                continue;
            }
            let constant = self.catalog.constant(next);
            let mut parts = constant.literal.parts();
            parts.retain(|&part| !self.constants.has(part));
            if parts.is_empty() {
                let copy = self.take(constant);
                let number = self.distinct_constants.entry(copy).or_insert_with_key(|copy| {
                    self.module.constants.push(copy.clone());
                    ConstantId::from_index(self.module.constants.len() - 1)
                });
                self.constants.0.insert(next, *number);
            } else {
                pending.push(next);
                pending.extend(parts.into_iter().rev());
            }
        }
        self.constants.assign(id)
    }

    fn record(&mut self, id: &mut RecordId) -> Result<(), Infallible> {
        if !self.records.has(*id) {
            self.module.records.imports.push((self.catalog.records[*id].header.symbol.clone(), ()));
        }
        self.records.assign(id)
    }

    fn enumeration(&mut self, id: &mut EnumId) -> Result<(), Infallible> {
        if !self.enums.has(*id) {
            let declared = &self.catalog.enums[*id];
            self.module.enums.imports.push((declared.header.symbol.clone(), declared.members.to_vec()));
        }
        self.enums.assign(id)
    }

    fn global(&mut self, id: &mut GlobalId) -> Result<(), Infallible> {
        if !self.globals.has(*id) {
            let declared = &self.catalog.globals[*id];
            let mut ty = declared.ty;
            self.ty(&mut ty)?;
            self.module.globals.imports.push((declared.header.symbol.clone(), ty));
        }
        self.globals.assign(id)
    }

    fn function(&mut self, id: &mut FunctionId) -> Result<(), Infallible> {
        if !self.functions.has(*id) {
            let declared = &self.catalog.functions[*id];
            let signature = self.take(&declared.signature());
            self.module.functions.imports.push((declared.header.symbol.clone(), signature));
        }
        self.functions.assign(id)
    }
}
