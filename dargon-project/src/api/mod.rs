//! What a module exports: as text, and in comparison with an earlier version.

mod compare;
mod foreign;
mod identity;
mod text;
pub(crate) mod versions;

use std::collections::BTreeMap;

use dgm_format::{
    Alias, Catalog, Declarations, Enum, Function, Global, Header, LinkError, Module, Record, Visibility,
};

/// It is read from the module alone, so it needs none of the dependencies.
pub struct Api {
    catalog: Catalog,
    declared: Declarations,
    uses_c: bool,
}

#[derive(Clone, Copy)]
pub enum Export<'a> {
    Record(&'a Record),
    Enum(&'a Enum),
    Alias(&'a Alias),
    Global(&'a Global),
    Function(&'a Function),
}

impl Api {
    pub fn of(module: &Module) -> Result<Self, LinkError> {
        module.outline().map(|(catalog, declared)| Self {
            catalog,
            declared,
            uses_c: module.c_use().is_some(),
        })
    }

    /// By module and name.
    pub fn exports(&self) -> BTreeMap<(&str, &str), Export<'_>> {
        let (catalog, own) = (&self.catalog, &self.declared);
        (own.records.iter().map(|&id| Export::Record(&catalog.records[id])))
            .chain(own.enums.iter().map(|&id| Export::Enum(&catalog.enums[id])))
            .chain(own.aliases.iter().map(|&id| Export::Alias(&catalog.aliases[id])))
            .chain(own.globals.iter().map(|&id| Export::Global(&catalog.globals[id])))
            .chain(own.functions.iter().map(|&id| Export::Function(&catalog.functions[id])))
            .filter(|export| export.header().visibility == Visibility::Exported)
            .map(|export| ((&*export.header().symbol.module, &*export.header().symbol.name), export))
            .collect()
    }
}

impl<'a> Export<'a> {
    pub fn header(self) -> &'a Header {
        match self {
            Self::Record(it) => &it.header,
            Self::Enum(it) => &it.header,
            Self::Alias(it) => &it.header,
            Self::Global(it) => &it.header,
            Self::Function(it) => &it.header,
        }
    }

    fn kind(self) -> &'static str {
        match self {
            Self::Record(_) => "record",
            Self::Enum(_) => "enum",
            Self::Alias(_) => "alias",
            Self::Global(global) if global.kind == dgm_format::GlobalKind::Var => "variable",
            Self::Global(_) => "constant",
            Self::Function(_) => "function",
        }
    }
}
