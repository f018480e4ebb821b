//! Brings constants from one catalog into another that declares the same types, as from a VM to the compiler.

use foldhash::HashMap;

use super::renumber::{Numbering, Renumber};
use crate::{Catalog, Constant, ConstantId, EnumId, FileId, FunctionId, GlobalId, RecordId, TypeId};

/// It serves one pair of catalogs, and remembers which of their types are the same.
#[derive(Default)]
pub struct Transfer {
    types: HashMap<TypeId, TypeId>,
}

impl Transfer {
    /// The constant's types are those of `from`, and its parts are in `to` already. Also tells whether it is new
    /// there. `None` if it names a function, or a type that `to` does not have.
    pub fn add(
        &mut self,
        mut constant: Constant,
        from: &Catalog,
        to: &mut Catalog,
    ) -> Option<(ConstantId, bool)> {
        constant.renumber(&mut BySymbol { from, to, types: &mut self.types }).ok()?;
        let before = to.mark().constants;
        let id = to.intern_constant(constant.ty, constant.literal);
        Some((id, to.mark().constants > before))
    }
}

struct BySymbol<'a> {
    from: &'a Catalog,
    to: &'a mut Catalog,
    types: &'a mut HashMap<TypeId, TypeId>,
}

impl Numbering for BySymbol<'_> {
    type Error = ();

    fn ty(&mut self, id: &mut TypeId) -> Result<(), ()> {
        let from = self.from;
        let same = match (self.types.get(id), from.types.recursive_alias(*id)) {
            (Some(&known), _) => known,
            (None, Some(alias)) => self.to.types.find_recursive(alias).ok_or(())?,
            (None, None) => {
                let ty = from.types[*id].renumbered(self)?;
                let same = self.to.types.intern(ty);
                *self.types.entry(*id).or_insert(same)
            }
        };
        *id = same;
        Ok(())
    }

    fn record(&mut self, id: &mut RecordId) -> Result<(), ()> {
        self.to.index_symbols();
        *id = *self.to.symbols.records.get(&self.from.records[*id].header.symbol).ok_or(())?;
        Ok(())
    }

    fn enumeration(&mut self, id: &mut EnumId) -> Result<(), ()> {
        self.to.index_symbols();
        *id = *self.to.symbols.enums.get(&self.from.enums[*id].header.symbol).ok_or(())?;
        Ok(())
    }

    fn constant(&mut self, _: &mut ConstantId) -> Result<(), ()> {
        Ok(())
    }

    fn file(&mut self, _: &mut FileId) -> Result<(), ()> {
        Err(())
    }

    fn global(&mut self, _: &mut GlobalId) -> Result<(), ()> {
        Err(())
    }

    fn function(&mut self, _: &mut FunctionId) -> Result<(), ()> {
        Err(())
    }
}
