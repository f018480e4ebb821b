//! Types, interned in one flat table that the checker, the verifier and the VM all use.
//!
//! ```text
//! int!?          Fallible(Maybe(int))
//! fun!(int)      Fun { params: [int], result: Fallible(Void) }
//! int[3][4]      Array(Array(int, Fixed(4)), Fixed(3))
//! Pair<int, T>   Record(Pair, [int, Param(0)])
//! ```
//!
//! An alias leaves no trace, unless it contains itself. Then its entry is part of a cycle in the
//! table and keeps the alias's name. Such an entry holds no type parameter, so walks stop at it.
//!
//! `module/file/stored_type.rs` says which kinds of type a module can hold, and how a file stores them.

use std::ops::{Index, RangeInclusive};

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::{EnumId, Id, Name, RecordId, Symbol, Table, TypeId, TypeParam};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// The result of a function with no output. It is never on the operand stack.
    Void,
    Bool,
    Char,
    Int(IntType),
    Real(RealType),
    Str,
    /// The built-in record with the fields `message` and `kind`.
    Error,
    /// The type of `type(x)`.
    Type,
    /// Something that native functions own, such as an open file. It compares by identity.
    Handle,
    Array(TypeId, Length),
    Map(TypeId, TypeId),
    Maybe(TypeId),
    Fallible(TypeId),
    Fun(FunType),
    Record(RecordId, Box<[TypeId]>),
    /// Two or more parts, which are its fields `1`, `2` and so on.
    Tuple(Box<[TypeId]>),
    Enum(EnumId),
    /// Two or more members in the order of their ids. None is a union, a maybe, a fallible or a
    /// type parameter, and no type arguments can make two of them the same.
    Union(Box<[TypeId]>),
    /// The type parameter at this position in the enclosing declaration, and its name.
    Param(u32, Name),
    /// What the checker gives to an expression that has an error. No module may hold it.
    Unknown,
    /// Another type that only the checker has. No module may hold it either.
    Provisional(Provisional),
}

/// What stands in for a type while an expression is being checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Provisional {
    /// A type that is yet to be inferred.
    Infer,
    /// The type of `none` until its context gives it one.
    None,
    /// The type of an expression from which control does not come back.
    Never,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum IntType {
    I8,
    I16,
    I32,
    I64,
    U8,
    U16,
    U32,
    U64,
}

impl IntType {
    pub const ALL: [Self; 8] =
        [Self::I8, Self::I16, Self::I32, Self::I64, Self::U8, Self::U16, Self::U32, Self::U64];

    pub fn bits(self) -> u32 {
        8 << (self as u32 % 4)
    }

    pub fn is_signed(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32 | Self::I64)
    }

    #[inline]
    pub fn range(self) -> RangeInclusive<i128> {
        let count = 1 << self.bits();
        if self.is_signed() { -count / 2..=count / 2 - 1 } else { 0..=count - 1 }
    }

    pub fn id(self) -> TypeId {
        TypeId(TypeId::INT8.0 + self as u32)
    }

    pub fn name(self) -> &'static str {
        ["int8", "int16", "int", "int64", "uint8", "uint16", "uint", "uint64"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum RealType {
    F32,
    F64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Length {
    /// `T[5]`
    Fixed(u32),
    /// `T[]`
    Any,
    /// `T[*]`
    Resizable,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct FunType {
    pub params: Box<[(Passing, TypeId)]>,
    pub result: TypeId,
}

/// All that a caller needs to know of a parameter's mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Passing {
    /// Every `const` and `copy` mode, and plain `var` of a basic type.
    Value,
    /// `ref var`, and plain `var` of a compound type.
    Reference,
}

macro_rules! primitives {
    ($($id:literal $name:ident = $ty:expr,)*) => {
        impl TypeId {
            $(pub const $name: Self = Self($id);)*
        }

        /// The entries that every table starts with. Modules share the first ones: add new ones at the end.
        pub(crate) const PRIMITIVES: &[Type] = &[$($ty),*];
    };
}

primitives! {
    0 VOID = Type::Void,
    1 BOOL = Type::Bool,
    2 CHAR = Type::Char,
    3 INT8 = Type::Int(IntType::I8),
    4 INT16 = Type::Int(IntType::I16),
    5 INT = Type::Int(IntType::I32),
    6 INT64 = Type::Int(IntType::I64),
    7 UINT8 = Type::Int(IntType::U8),
    8 UINT16 = Type::Int(IntType::U16),
    9 UINT = Type::Int(IntType::U32),
    10 UINT64 = Type::Int(IntType::U64),
    11 REAL32 = Type::Real(RealType::F32),
    12 REAL64 = Type::Real(RealType::F64),
    13 STR = Type::Str,
    14 ERROR = Type::Error,
    15 TYPE = Type::Type,
    16 HANDLE = Type::Handle,
    17 UNKNOWN = Type::Unknown,
}

/// The fields of `error`, in order. Both are `str`.
pub const ERROR_FIELDS: [&str; 2] = ["message", "kind"];

/// The name of a tuple's part, as a field. `index` counts from 0.
pub fn part_name(index: usize) -> Name {
    (index + 1).to_string().into()
}

impl Type {
    /// The types that this one is written with.
    pub fn parts(&self) -> Vec<TypeId> {
        let mut parts = Vec::new();
        self.map_parts(|part| {
            parts.push(part);
            part
        });
        parts
    }

    pub fn map_parts(&self, mut map: impl FnMut(TypeId) -> TypeId) -> Self {
        match self {
            Self::Array(element, length) => Self::Array(map(*element), *length),
            Self::Map(key, value) => Self::Map(map(*key), map(*value)),
            Self::Maybe(inner) => Self::Maybe(map(*inner)),
            Self::Fallible(inner) => Self::Fallible(map(*inner)),
            Self::Fun(fun) => Self::Fun(FunType {
                params: fun.params.iter().map(|&(passing, ty)| (passing, map(ty))).collect(),
                result: map(fun.result),
            }),
            Self::Record(record, args) => Self::Record(*record, args.iter().copied().map(map).collect()),
            Self::Tuple(parts) => Self::Tuple(parts.iter().copied().map(map).collect()),
            Self::Union(members) => Self::Union(members.iter().copied().map(map).collect()),
            leaf => leaf.clone(),
        }
    }
}

#[derive(Clone, Debug)]
struct Entry {
    ty: Type,
    generic: bool,
    partial: bool,
    size: u32,
    alias: Option<Box<Symbol>>,
}

#[derive(Clone, Debug)]
pub struct Types {
    entries: Table<TypeId, Entry>,
    ids: HashMap<Type, TypeId>,
    aliases: HashMap<Symbol, TypeId>,
}

impl Default for Types {
    fn default() -> Self {
        let mut types =
            Self { entries: Table::default(), ids: HashMap::default(), aliases: HashMap::default() };
        for primitive in PRIMITIVES {
            types.intern(primitive.clone());
        }
        types
    }
}

impl Types {
    /// The most parts that a type may have when written out. Every phase refuses a larger one, so
    /// walks over a type may recurse and need no memo.
    pub const MAX_SIZE: u32 = 2000;

    /// A union is put in order here: nested unions are flattened, and a lone member stands for itself.
    pub fn intern(&mut self, mut ty: Type) -> TypeId {
        if let Type::Union(written) = &ty {
            let mut members: Vec<_> =
                written.iter().flat_map(|member| self.members(member)).copied().collect();
            members.sort_unstable();
            members.dedup();
            if let [only] = members[..] {
                return only;
            }
            ty = Type::Union(members.into());
        }
        if let Some(&id) = self.ids.get(&ty) {
            return id;
        }
        let parts = ty.parts();
        let generic = matches!(ty, Type::Param(..)) || parts.iter().any(|&part| self.is_generic(part));
        let partial =
            ty == Type::Provisional(Provisional::Infer) || parts.iter().any(|&part| self.is_partial(part));
        let size = parts.iter().fold(1, |size: u32, &part| size.saturating_add(self.size(part)));
        let id = self.entries.push(Entry { ty: ty.clone(), generic, partial, size, alias: None });
        self.ids.insert(ty, id);
        id
    }

    /// Reserves the id of an alias that contains itself. It is `Unknown` until `define_recursive`.
    pub fn declare_recursive(&mut self, alias: Symbol) -> TypeId {
        let entry = Entry {
            ty: Type::Unknown,
            generic: false,
            partial: false,
            size: 1,
            alias: Some(Box::new(alias.clone())),
        };
        let id = self.entries.push(entry);
        self.aliases.insert(alias, id);
        id
    }

    pub(crate) fn find_recursive(&self, alias: &Symbol) -> Option<TypeId> {
        self.aliases.get(alias).copied()
    }

    pub(crate) fn count(&self) -> usize {
        self.entries.len()
    }

    /// Forgets all but the first `count` types.
    pub(crate) fn truncate(&mut self, count: usize) {
        self.entries.truncate(count);
        self.ids.retain(|_, id| id.index() < count);
        self.aliases.retain(|_, id| id.index() < count);
    }

    /// From here on, writing out `body` gives `alias` too.
    pub fn define_recursive(&mut self, alias: TypeId, body: TypeId) {
        let ty = self[body].clone();
        // A body that is older than its alias cannot contain it, and keeps its own id.
        if body > alias && self.recursive_alias(body).is_none() {
            self.ids.insert(ty.clone(), alias);
        }
        self.entries[alias].ty = ty;
    }

    pub fn recursive_alias(&self, ty: TypeId) -> Option<&Symbol> {
        self.entries[ty].alias.as_deref()
    }

    /// Whether a type parameter occurs in the type.
    pub fn is_generic(&self, ty: TypeId) -> bool {
        self.entries[ty].generic
    }

    /// Whether a part of the type is yet to be inferred.
    pub fn is_partial(&self, ty: TypeId) -> bool {
        self.entries[ty].partial
    }

    pub fn size(&self, ty: TypeId) -> u32 {
        self.entries[ty].size
    }

    /// The parts of a type, itself included, that hold a type parameter.
    pub fn generic_parts(&self, ty: TypeId) -> Vec<TypeId> {
        let (mut pending, mut found) = (vec![ty], Vec::new());
        while let Some(next) = pending.pop() {
            if self.is_generic(next) {
                found.push(next);
                pending.extend(self[next].parts());
            }
        }
        found
    }

    /// A union's members. Any other type is its own only member.
    pub fn members<'a>(&'a self, ty: &'a TypeId) -> &'a [TypeId] {
        match &self[*ty] {
            Type::Union(members) => members,
            _ => std::slice::from_ref(ty),
        }
    }

    /// Replaces each type parameter by the argument at its position, where there is one.
    pub fn substitute(&mut self, ty: TypeId, args: &[TypeId]) -> TypeId {
        if !self.is_generic(ty) {
            return ty;
        }
        match self[ty].clone() {
            Type::Param(index, _) => args.get(index as usize).copied().unwrap_or(ty),
            generic => {
                let specific = generic.map_parts(|part| self.substitute(part, args));
                self.intern(specific)
            }
        }
    }

    /// A declaration's type parameters, as its own type arguments.
    pub fn params(&mut self, params: &[TypeParam]) -> Box<[TypeId]> {
        (0..).zip(params).map(|(index, param)| self.intern(Type::Param(index, param.name.clone()))).collect()
    }

    pub fn array(&mut self, element: TypeId, length: Length) -> TypeId {
        self.intern(Type::Array(element, length))
    }

    pub fn maybe(&mut self, inner: TypeId) -> TypeId {
        self.intern(Type::Maybe(inner))
    }

    pub fn fallible(&mut self, inner: TypeId) -> TypeId {
        self.intern(Type::Fallible(inner))
    }
}

impl Index<TypeId> for Types {
    type Output = Type;

    fn index(&self, id: TypeId) -> &Type {
        &self.entries[id].ty
    }
}
