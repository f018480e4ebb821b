//! Naming a type to another catalog that began as a clone of this one. Each numbers the types that it has made
//! since in its own way.

use crate::{Catalog, Id, Symbol, Type, TypeId};

#[derive(Clone, Debug)]
pub enum PortableType {
    Common(TypeId),
    Recursive(Symbol),
    /// The parts stand in for those that the type names.
    Made(Type, Vec<PortableType>),
}

impl Catalog {
    pub fn type_count(&self) -> usize {
        self.types.count()
    }

    /// The first `common` types are the same in both catalogs.
    pub fn export_type(&self, ty: TypeId, common: usize) -> PortableType {
        match self.types.recursive_alias(ty) {
            _ if ty.index() < common => PortableType::Common(ty),
            Some(alias) => PortableType::Recursive(alias.clone()),
            None => {
                let parts = self.types[ty].parts().into_iter().map(|part| self.export_type(part, common));
                PortableType::Made(self.types[ty].clone(), parts.collect())
            }
        }
    }

    /// `None` if it needs a declaration that only the other catalog has.
    pub fn import_type(&mut self, ty: &PortableType) -> Option<TypeId> {
        match ty {
            PortableType::Common(id) => Some(*id),
            PortableType::Recursive(alias) => self.types.find_recursive(alias),
            PortableType::Made(Type::Record(id, _), _) if self.records.get(*id).is_none() => None,
            PortableType::Made(Type::Enum(id), _) if self.enums.get(*id).is_none() => None,
            PortableType::Made(outline, parts) => {
                let mut parts =
                    parts.iter().map(|part| self.import_type(part)).collect::<Option<Vec<_>>>()?.into_iter();
                Some(self.types.intern(outline.map_parts(|old| parts.next().unwrap_or(old))))
            }
        }
    }
}
