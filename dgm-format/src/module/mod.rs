//! A module: a self-contained extract of a catalog, as files hold it.
//!
//! Its ids are its own. Those of declarations count its own first, then its imports; those of types
//! start after the primitives. An import is a symbol and what the module expects of it, and fields,
//! members and defaults go by name, so a module never depends on another's positions.

mod adapt;
mod extract;
mod file;
mod inline_constants;
mod link;
mod mentions;
mod outline;
mod pins;
mod renumber;
mod stand_ins;
mod symbols;
mod transfer;

use serde::{Deserialize, Serialize};

pub(crate) use adapt::Adapters;
pub use file::{
    FORMAT_VERSION, FileError, HEADER_BYTES, decode_file, encode_file, format1, format2, is_module_file,
    split_header, with_header,
};
pub use link::{LinkError, LinkProblem, Linked};
pub use mentions::{Item, components};
pub(crate) use symbols::Symbols;
pub use transfer::Transfer;

use crate::{
    Alias, Body, Constant, Enum, EnumId, File, FunType, Function, FunctionId, Global, GlobalId, Header, Name,
    Record, RecordId, Symbol, Type, TypeId,
};

/// How many of a catalog's first type ids mean the same in every module. Stored files number their own types
/// from here, so it never changes; a later primitive has an entry in the modules that use it.
const FIXED_TYPES: usize = 18;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Module {
    pub package: Package,
    files: Vec<File>,
    types: Vec<TypeEntry>,
    constants: Vec<Constant>,
    records: IndexSpace<Record, ()>,
    /// An import has the members that are expected.
    enums: IndexSpace<Enum, Vec<Name>>,
    aliases: Vec<Alias>,
    globals: IndexSpace<Global, TypeId>,
    functions: IndexSpace<Function, FunType>,
    starts: Starts,
}

/// Several modules may belong to one package.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Package {
    pub name: Name,
    pub version: String,
    pub dependencies: Vec<Dependency>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Dependency {
    pub name: Name,
    /// In the syntax of the project file, such as `^1.2`.
    pub requirement: String,
    /// The repository that it is fetched from. Without one it is looked for in folders.
    pub git: Option<(String, GitPin)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum GitPin {
    /// The tags `vX.Y.Z`.
    Versions,
    Tag(String),
    Rev(String),
}

/// The functions that a host starts.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Starts {
    /// To be run in this order, before all else.
    pub initialisers: Vec<FunctionId>,
    pub entry: Option<FunctionId>,
    pub tests: Vec<FunctionId>,
}

/// Some of a catalog's declarations.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Declarations {
    pub records: Vec<RecordId>,
    pub enums: Vec<EnumId>,
    /// Positions in `Catalog::aliases`.
    pub aliases: Vec<usize>,
    pub globals: Vec<GlobalId>,
    pub functions: Vec<FunctionId>,
}

/// All that the ids of one kind can stand for: the declarations first, and then the imports, each with
/// what the module expects of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct IndexSpace<Declaration, Expected> {
    own: Vec<Declaration>,
    imports: Vec<(Symbol, Expected)>,
}

impl<Declaration, Expected> Default for IndexSpace<Declaration, Expected> {
    fn default() -> Self {
        Self { own: Vec::new(), imports: Vec::new() }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct TypeEntry {
    /// Its parts come before it, unless it is an alias.
    #[serde(with = "file::stored_type")]
    ty: Type,
    /// The name of an alias that contains itself. All modules that name it must spell it alike.
    alias: Option<Symbol>,
}

impl Module {
    /// All that it needs from other modules.
    pub fn imports(&self) -> impl Iterator<Item = &Symbol> {
        let types = self.records.imported().chain(self.enums.imported());
        types.chain(self.globals.imported()).chain(self.functions.imported())
    }

    /// The functions that it leaves to a host.
    pub fn natives(&self) -> impl Iterator<Item = &Symbol> {
        self.functions.own.iter().filter(|it| matches!(it.body, Body::Native)).map(|it| &it.header.symbol)
    }

    /// A function for which it needs to be allowed C: an `extern` one of its own, or one of the module `c`.
    pub fn c_use(&self) -> Option<&Symbol> {
        let own = self.functions.own.iter().find(|function| matches!(function.body, Body::Extern(_)));
        let mut imported = self.functions.imported();
        own.map(|it| &it.header.symbol)
            .or_else(|| imported.find(|it| it.package == "std" && it.module == "c"))
    }

    pub fn has_entry(&self) -> bool {
        self.starts.entry.is_some()
    }

    /// The name and place of each of [`Starts::tests`], in a module that links.
    pub fn tests(&self) -> impl Iterator<Item = (&Header, &File)> {
        let headers =
            self.starts.tests.iter().filter_map(|id| Some(&self.functions.own.get(id.0 as usize)?.header));
        headers.filter_map(|header| Some((header, self.files.get(header.file.0 as usize)?)))
    }
}

impl<Declaration, Expected> IndexSpace<Declaration, Expected> {
    fn imported(&self) -> impl Iterator<Item = &Symbol> {
        self.imports.iter().map(|(symbol, _)| symbol)
    }
}
