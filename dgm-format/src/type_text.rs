//! Types in source syntax.

use crate::{Catalog, FunType, Length, Passing, Provisional, RealType, Symbol, Type, TypeId};

impl Catalog {
    pub fn type_text(&self, ty: TypeId) -> String {
        let (alias_of, name) =
            (|ty| self.types.recursive_alias(ty), |symbol: &Symbol| symbol.name.to_string());
        TypeSpelling { catalog: self, alias_of: &alias_of, name: &name }.text(ty)
    }
}

/// A choice of names for the parts of a type.
pub struct TypeSpelling<'a> {
    pub catalog: &'a Catalog,
    /// The alias that stands for a type. It must know every recursive one.
    pub alias_of: &'a dyn Fn(TypeId) -> Option<&'a Symbol>,
    pub name: &'a dyn Fn(&Symbol) -> String,
}

impl TypeSpelling<'_> {
    pub fn text(&self, ty: TypeId) -> String {
        (self.alias_of)(ty).map_or_else(|| self.expanded_text(ty), self.name)
    }

    /// Without the alias of the type itself, as that alias's definition needs it.
    pub fn expanded_text(&self, ty: TypeId) -> String {
        match &self.catalog.types[ty] {
            Type::Void => "nothing".into(),
            Type::Bool => "bool".into(),
            Type::Char => "char".into(),
            Type::Int(int) => int.name().into(),
            Type::Real(RealType::F32) => "real32".into(),
            Type::Real(RealType::F64) => "real".into(),
            Type::Str => "str".into(),
            Type::Error => "error".into(),
            Type::Type => "type".into(),
            Type::Handle => "handle".into(),
            Type::Unknown | Type::Provisional(Provisional::Infer) => "_".into(),
            Type::Provisional(Provisional::None) => "none".into(),
            Type::Provisional(Provisional::Never) => "nothing".into(),
            Type::Param(_, name) => name.to_string(),
            Type::Enum(id) => (self.name)(&self.catalog.enums[*id].header.symbol),
            Type::Record(id, args) => {
                let name = (self.name)(&self.catalog.records[*id].header.symbol);
                if args.is_empty() { name } else { format!("{name}<{}>", self.texts(args).join(", ")) }
            }
            Type::Union(members) => {
                // Ids depend on the order of loading, so they must not show.
                let mut members = self.texts(members);
                members.sort();
                members.join("|")
            }
            Type::Tuple(parts) => format!("({})", self.texts(parts).join(", ")),
            Type::Map(key, value) => format!("[{}:{}]", self.text(*key), self.text(*value)),
            Type::Array(..) => self.array_text(ty),
            Type::Maybe(inner) => format!("{}?", self.decorated_text(*inner)),
            Type::Fallible(TypeId::VOID) => "!".into(),
            Type::Fallible(inner) => match self.catalog.types[*inner] {
                Type::Maybe(value) => format!("{}!?", self.decorated_text(value)),
                _ => format!("{}!", self.decorated_text(*inner)),
            },
            Type::Fun(fun) => self.fun_text(fun),
        }
    }

    fn texts(&self, types: &[TypeId]) -> Vec<String> {
        types.iter().map(|&ty| self.text(ty)).collect()
    }

    /// Dimensions read as indexes do, so the outermost comes first.
    fn array_text(&self, mut ty: TypeId) -> String {
        let mut dimensions = String::new();
        while let Type::Array(element, length) = self.catalog.types[ty]
            && (dimensions.is_empty() || (self.alias_of)(ty).is_none())
        {
            match length {
                Length::Fixed(len) => dimensions += &format!("[{len}]"),
                Length::Any => dimensions += "[]",
                Length::Resizable => dimensions += "[*]",
            }
            ty = element;
        }
        self.suffixed_text(ty) + &dimensions
    }

    fn decorated_text(&self, ty: TypeId) -> String {
        match self.catalog.types[ty] {
            Type::Maybe(_) | Type::Fallible(_) => format!("({})", self.text(ty)),
            _ => self.suffixed_text(ty),
        }
    }

    fn suffixed_text(&self, ty: TypeId) -> String {
        match self.catalog.types[ty] {
            Type::Union(_) if (self.alias_of)(ty).is_none() => format!("({})", self.text(ty)),
            _ => self.text(ty),
        }
    }

    fn fun_text(&self, fun: &FunType) -> String {
        let param = |&(passing, ty): &(Passing, TypeId)| match passing {
            Passing::Value => self.text(ty),
            Passing::Reference => format!("ref var {}", self.text(ty)),
        };
        let params = fun.params.iter().map(param).collect::<Vec<_>>().join(", ");
        match self.catalog.types[fun.result] {
            Type::Void => format!("fun({params})"),
            Type::Fallible(TypeId::VOID) => format!("fun!({params})"),
            _ => format!("fun({params}:{})", self.text(fun.result)),
        }
    }
}
