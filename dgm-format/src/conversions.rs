//! Which types the `as` and `wrap` instructions convert between. The checker asks before it emits one,
//! and the verifier when it meets one.

use crate::{Catalog, Constraint, Length, Type, TypeId, TypeParam, Types};

impl Catalog {
    /// Whether `x as T` can turn a value of one plain type into another: numbers, characters and their codes,
    /// enums and their positions, and text. `scope` holds the type parameters that the types may be.
    ///
    /// Anything also converts to `str`, but that is printing, which `concat` does.
    pub fn casts(&mut self, from: TypeId, to: TypeId, scope: &[TypeParam]) -> bool {
        let [from_number, to_number] = [from, to].map(|ty| self.satisfies(ty, Constraint::Number, scope));
        match (&self.types[from], &self.types[to]) {
            (Type::Str, Type::Bool | Type::Enum(_)) => true,
            (Type::Str, _) => to_number,
            (Type::Char | Type::Enum(_), _) => self.satisfies(to, Constraint::Integer, scope),
            (_, Type::Char | Type::Enum(_)) => self.satisfies(from, Constraint::Integer, scope),
            _ => from_number && to_number,
        }
    }

    /// Whether the `as` instruction converts one type to the other. It makes a cast, whose failure a `T?` or
    /// a `T!` can hold, or it loosens an array's type.
    pub fn converts(&mut self, from: TypeId, to: TypeId, scope: &[TypeParam]) -> bool {
        match self.types[to] {
            Type::Array(..) => self.types.loosens(from, to),
            Type::Maybe(inner) | Type::Fallible(inner) => self.casts(from, inner, scope),
            _ => self.casts(from, to, scope),
        }
    }
}

impl Types {
    /// Whether `to` is the array `from` with some of its dimensions made `[]` or `[*]`.
    pub fn loosens(&self, mut from: TypeId, mut to: TypeId) -> bool {
        // Two aliases can be arrays all the way down.
        for _ in 0..Self::MAX_SIZE {
            match (&self[from], &self[to]) {
                _ if from == to => return true,
                (&Type::Array(inner, old), &Type::Array(target, new))
                    if old == new || !matches!(new, Length::Fixed(_)) =>
                {
                    (from, to) = (inner, target);
                }
                _ => break,
            }
        }
        false
    }

    /// Whether the `wrap` instruction converts one type to the other.
    pub fn wraps(&self, from: TypeId, to: TypeId) -> bool {
        match self[to] {
            Type::Maybe(inner) => from == inner,
            Type::Fallible(inner) => from == inner || from == TypeId::ERROR,
            _ => from != to && self.is_part_of_union(from, to),
        }
    }
}
