//! What a type's declaration says beyond its structure. Doc comments come as they were written.

use dgm_format::{Header, Name};

use super::{Field, Type};

impl Type<'_> {
    /// A record's or an enum's own name, without its module or type arguments.
    pub fn declared_name(self) -> Option<Name> {
        self.header(|header| header.symbol.name.clone())
    }

    /// The module that declares a record or an enum.
    pub fn declaring_module(self) -> Option<Name> {
        self.header(|header| header.symbol.module.clone())
    }

    /// The line on which a record or an enum is declared.
    pub fn declared_line(self) -> Option<u32> {
        self.header(|header| header.position.line)
    }

    /// The doc comment of a record or an enum; empty without one.
    pub fn doc(self) -> String {
        self.header(|header| header.doc.clone()).unwrap_or_default()
    }

    /// The doc comment of an enum's member, counted from 0; empty without one.
    pub fn member_doc(self, index: usize) -> String {
        let catalog = self.machine.catalog();
        let dgm_format::Type::Enum(id) = catalog.types[self.layout.ty] else { return String::new() };
        catalog.enums[id].member_docs.get(index).cloned().unwrap_or_default()
    }

    fn header<T>(self, read: impl FnOnce(&Header) -> T) -> Option<T> {
        let catalog = self.machine.catalog();
        match catalog.types[self.layout.ty] {
            dgm_format::Type::Record(id, _) => Some(read(&catalog.records[id].header)),
            dgm_format::Type::Enum(id) => Some(read(&catalog.enums[id].header)),
            _ => None,
        }
    }
}

impl Field<'_> {
    /// Its doc comment; empty without one. This searches and copies, so ask once for a type, not for each value.
    pub fn doc(self) -> String {
        let catalog = self.record.machine.catalog();
        let dgm_format::Type::Record(id, _) = catalog.types[self.record.layout.ty] else {
            return String::new();
        };
        let declared = catalog.records[id].fields.iter().find(|field| field.name == self.field.name);
        declared.map(|field| field.doc.clone()).unwrap_or_default()
    }
}
