//! Finds a catalog's declarations by symbol.

use foldhash::HashMap;

use crate::{
    Catalog, Enum, EnumId, File, FileId, Function, FunctionId, Global, GlobalId, Header, Id, Mark, Record,
    RecordId, Symbol, Table,
};

/// The compiler pushes declarations without telling, so linking first catches up.
#[derive(Clone, Debug, Default)]
pub(crate) struct Symbols {
    pub(super) records: HashMap<Symbol, RecordId>,
    pub(super) enums: HashMap<Symbol, EnumId>,
    pub(super) globals: HashMap<Symbol, GlobalId>,
    pub(super) functions: HashMap<Symbol, FunctionId>,
    pub(super) files: HashMap<File, FileId>,
    indexed: Mark,
}

pub(super) trait Declaration {
    const KIND: &str;

    fn header(&self) -> &Header;
}

macro_rules! declarations {
    ($($ty:ty = $kind:literal),*) => {$(
        impl Declaration for $ty {
            const KIND: &str = $kind;

            fn header(&self) -> &Header {
                &self.header
            }
        }
    )*};
}

declarations!(Record = "record", Enum = "enum", Global = "variable", Function = "function");

impl Catalog {
    /// Gives a symbol that two declarations of one kind share, if there is one. The first keeps it.
    pub(super) fn index_symbols(&mut self) -> Option<Symbol> {
        let now = self.mark();
        let symbols = &mut self.symbols;
        let from = std::mem::replace(&mut symbols.indexed, now);
        for (id, file) in self.files.since(from.files) {
            symbols.files.entry(file.clone()).or_insert(id);
        }
        let shared = [
            index(&mut symbols.records, &self.records, from.records),
            index(&mut symbols.enums, &self.enums, from.enums),
            index(&mut symbols.globals, &self.globals, from.globals),
            index(&mut symbols.functions, &self.functions, from.functions),
        ];
        shared.into_iter().flatten().next()
    }
}

fn index<I: Id>(
    ids: &mut HashMap<Symbol, I>,
    table: &Table<I, impl Declaration>,
    from: usize,
) -> Option<Symbol> {
    let mut shared = None;
    for (id, declaration) in table.since(from) {
        let symbol = &declaration.header().symbol;
        if ids.entry(symbol.clone()).or_insert(id).index() != id.index() {
            shared.get_or_insert_with(|| symbol.clone());
        }
    }
    shared
}
