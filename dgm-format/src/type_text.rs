//! Types in source syntax.

use crate::{Catalog, FunType, Length, Passing, RealType, Type, TypeId};

impl Catalog {
    pub fn type_text(&self, ty: TypeId) -> String {
        if let Some(alias) = self.types.recursive_alias(ty) {
            return alias.name.to_string();
        }
        match &self.types[ty] {
            Type::Void => "nothing".into(),
            Type::Bool => "bool".into(),
            Type::Char => "char".into(),
            Type::Int(int) => int.name().into(),
            Type::Real(RealType::F32) => "real".into(),
            Type::Real(RealType::F64) => "real64".into(),
            Type::Str => "str".into(),
            Type::Error => "error".into(),
            Type::Type => "type".into(),
            Type::Handle => "handle".into(),
            Type::Unknown => "_".into(),
            Type::Param(_, name) => name.to_string(),
            Type::Enum(id) => self.enums[*id].header.symbol.name.to_string(),
            Type::Record(id, args) => {
                let name = &self.records[*id].header.symbol.name;
                if args.is_empty() {
                    name.to_string()
                } else {
                    format!("{name}<{}>", self.texts(args).join(", "))
                }
            }
            Type::Union(members) => {
                // Ids depend on the order of loading, so they must not show.
                let mut members = self.texts(members);
                members.sort();
                members.join("|")
            }
            Type::Map(key, value) => format!("[{}:{}]", self.type_text(*key), self.type_text(*value)),
            Type::Array(..) => self.array_text(ty),
            Type::Maybe(inner) => format!("{}?", self.decorated_text(*inner)),
            Type::Fallible(TypeId::VOID) => "!".into(),
            Type::Fallible(inner) => match self.types[*inner] {
                Type::Maybe(value) => format!("{}!?", self.decorated_text(value)),
                _ => format!("{}!", self.decorated_text(*inner)),
            },
            Type::Fun(fun) => self.fun_text(fun),
        }
    }

    fn texts(&self, types: &[TypeId]) -> Vec<String> {
        types.iter().map(|&ty| self.type_text(ty)).collect()
    }

    /// Dimensions read as indexes do, so the outermost comes first.
    fn array_text(&self, mut ty: TypeId) -> String {
        let mut dimensions = String::new();
        while let (&Type::Array(element, length), None) = (&self.types[ty], self.types.recursive_alias(ty)) {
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
        match self.types[ty] {
            Type::Maybe(_) | Type::Fallible(_) => format!("({})", self.type_text(ty)),
            _ => self.suffixed_text(ty),
        }
    }

    fn suffixed_text(&self, ty: TypeId) -> String {
        match self.types[ty] {
            Type::Union(_) if self.types.recursive_alias(ty).is_none() => format!("({})", self.type_text(ty)),
            _ => self.type_text(ty),
        }
    }

    fn fun_text(&self, fun: &FunType) -> String {
        let param = |&(passing, ty): &(Passing, TypeId)| match passing {
            Passing::Value => self.type_text(ty),
            Passing::Reference => format!("ref var {}", self.type_text(ty)),
        };
        let params = fun.params.iter().map(param).collect::<Vec<_>>().join(", ");
        match self.types[fun.result] {
            Type::Void => format!("fun({params})"),
            Type::Fallible(TypeId::VOID) => format!("fun!({params})"),
            _ => format!("fun({params}:{})", self.type_text(fun.result)),
        }
    }
}
