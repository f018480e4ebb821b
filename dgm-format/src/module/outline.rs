//! A module's declarations for reading, where its dependencies are not at hand.

use super::{Declarations, LinkError, Module};
use crate::{
    Body, Catalog, Enum, File, Function, Global, GlobalKind, Header, Position, Record, Role, Symbol, TypeId,
    Visibility,
};

impl Module {
    /// A catalog of the module alone, and which of its declarations are the module's.
    ///
    /// Each import is a bare name, and nothing is verified. So its names, types and constants can be
    /// shown and compared, but its code must not be run or compiled against.
    pub fn outline(&self) -> Result<(Catalog, Declarations), LinkError> {
        let mut catalog = Catalog::default();
        let file = catalog.files.push(File { package: "".into(), path: "".into(), doc: String::new() });
        let header = |symbol: &Symbol| Header {
            symbol: symbol.clone(),
            visibility: Visibility::Exported,
            file,
            position: Position::default(),
            doc: String::new(),
        };
        for header in self.records.imported().map(header) {
            catalog.records.push(Record { header, type_params: Vec::new(), fields: Vec::new() });
        }
        for (symbol, members) in &self.enums.imports {
            catalog.enums.push(Enum {
                header: header(symbol),
                members: members.clone().into(),
                member_docs: Vec::new(),
            });
        }
        for header in self.globals.imported().map(header) {
            catalog.globals.push(Global { header, ty: TypeId::UNKNOWN, kind: GlobalKind::Const });
        }
        for header in self.functions.imported().map(header) {
            let (type_params, params) = Default::default();
            let (role, result, body) = (Role::Named, TypeId::UNKNOWN, Body::Absent);
            catalog.functions.push(Function { header, role, type_params, params, result, body });
        }
        catalog.index_symbols();

        let before = catalog.mark();
        let refused = |problem| LinkError { package: self.package.name.clone(), problem };
        catalog.add_unchecked(self, Function::clone).map_err(refused)?;
        let own = catalog.declared_since(before, |_| true);
        Ok((catalog, own))
    }
}
