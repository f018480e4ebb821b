//! How types relate: what one holds, which convert to which, and where two meet. None of it depends on the
//! code that is being checked.

use std::mem::discriminant;

use dgm_format::{Catalog, FunType, IntType, Length, Passing, Provisional, RealType, RecordId, Type, TypeId};

use crate::typed::StepKind;

/// A type, or a part of one, that is yet to be inferred. A type with such a part is *partial*.
pub(super) const INFER: TypeId = TypeId(TypeId::UNKNOWN.0 + 1);
/// The type of `none` until its context gives it one.
pub(super) const NONE: TypeId = TypeId(INFER.0 + 1);
/// The type of an expression from which control does not come back.
pub(super) const NEVER: TypeId = TypeId(INFER.0 + 2);

/// A catalog with the types that only the checker knows. None of them is in a typed tree.
pub(crate) fn new_catalog() -> Catalog {
    let mut catalog = Catalog::default();
    for (id, ty) in [(INFER, Provisional::Infer), (NONE, Provisional::None), (NEVER, Provisional::Never)] {
        let interned = catalog.types.intern(Type::Provisional(ty));
        debug_assert_eq!(interned, id);
    }
    catalog
}

/// A value of a decorated type or a union is in one of several *cases*. A case is named by a type: a member
/// stands for itself, a maybe for its `none`, and a fallible for its error. So the cases of `(int|str)!?` are
/// `int`, `str`, `(int|str)?` and `(int|str)!?`. They are in ascending order.
pub(super) type Cases = Vec<TypeId>;

pub(super) fn sorted(mut cases: Cases) -> Cases {
    cases.sort_unstable();
    cases.dedup();
    cases
}

/// The parts of types.
pub(super) trait Structure {
    /// What a maybe or a fallible holds.
    fn inner(&self, ty: TypeId) -> Option<TypeId>;
    /// A type without its `?` and `!`.
    fn core(&self, ty: TypeId) -> TypeId;
    /// What a test opens a type to, step by step: `T!?` takes two steps, and `(T?)?` only one.
    fn opened_types(&self, ty: TypeId) -> Vec<TypeId>;
    fn cases(&self, ty: TypeId) -> Cases;
    fn has_cases(&self, ty: TypeId) -> bool;
    /// The case that `none` stands for in a type.
    fn none_case(&self, ty: TypeId) -> Option<TypeId>;
    /// The steps from a declared type to the narrowest type that holds these cases.
    fn narrowing(&mut self, ty: TypeId, cases: &[TypeId]) -> Vec<(StepKind, TypeId)>;
    /// The one type of some shape that `ty` allows, inside its `?`, `!` or union.
    fn only_member(&self, ty: TypeId, has_shape: impl Fn(&Type) -> bool) -> Option<TypeId>;
    /// The types of the first parts of a tuple or an array.
    fn part_types(&self, ty: TypeId, count: usize) -> Vec<TypeId>;
    /// The member of a union that is the same record as `pattern`, or a tuple of as many parts.
    fn member_like(&self, pattern: TypeId, union: TypeId) -> Option<TypeId>;
    fn is_compound(&self, ty: TypeId) -> bool;
    fn is_partial(&self, ty: TypeId) -> bool;
    /// The type of a record inside its own declaration.
    fn own_type(&mut self, id: RecordId) -> TypeId;
}

impl Structure for Catalog {
    fn inner(&self, ty: TypeId) -> Option<TypeId> {
        match self.types[ty] {
            Type::Maybe(inner) | Type::Fallible(inner) => Some(inner),
            _ => None,
        }
    }
    fn core(&self, mut ty: TypeId) -> TypeId {
        while let Type::Maybe(inner) | Type::Fallible(inner) = self.types[ty] {
            ty = inner;
        }
        ty
    }
    fn opened_types(&self, ty: TypeId) -> Vec<TypeId> {
        match (&self.types[ty], self.inner(ty).map(|inner| (inner, &self.types[inner]))) {
            (Type::Fallible(_), Some((maybe, &Type::Maybe(value)))) => vec![maybe, value],
            (_, inner) => inner.map(|inner| inner.0).into_iter().collect(),
        }
    }

    fn cases(&self, mut ty: TypeId) -> Cases {
        let mut cases = Vec::new();
        while let Some(inner) = self.inner(ty) {
            cases.push(ty);
            ty = inner;
        }
        cases.extend(self.types.members(&ty));
        sorted(cases)
    }

    fn has_cases(&self, ty: TypeId) -> bool {
        matches!(&self.types[ty], Type::Maybe(_) | Type::Fallible(_) | Type::Union(_))
    }
    fn none_case(&self, ty: TypeId) -> Option<TypeId> {
        std::iter::successors(Some(ty), |&ty| self.inner(ty))
            .find(|&ty| matches!(&self.types[ty], Type::Maybe(_)))
    }
    fn narrowing(&mut self, mut ty: TypeId, cases: &[TypeId]) -> Vec<(StepKind, TypeId)> {
        let mut steps = Vec::new();
        while let Some(inner) = self.inner(ty) {
            if cases == [ty] && matches!(&self.types[ty], Type::Fallible(_)) {
                steps.push((StepKind::Failure, TypeId::ERROR));
            }
            if cases.contains(&ty) || cases.is_empty() || inner == TypeId::VOID {
                return steps;
            }
            steps.push((StepKind::Unwrap, inner));
            ty = inner;
        }
        let members = self.types.members(&ty);
        let left: Box<[_]> =
            members.iter().copied().filter(|member| cases.binary_search(member).is_ok()).collect();
        if !left.is_empty() && left.len() < members.len() {
            steps.push((StepKind::Narrow, self.types.intern(Type::Union(left))));
        }
        steps
    }

    fn is_compound(&self, ty: TypeId) -> bool {
        let is_compound = |&member: &TypeId| {
            matches!(
                &self.types[member],
                Type::Array(..)
                    | Type::Map(..)
                    | Type::Record(..)
                    | Type::Tuple(_)
                    | Type::Error
                    | Type::Unknown
            )
        };
        self.types.members(&self.core(ty)).iter().any(is_compound)
    }

    fn only_member(&self, ty: TypeId, has_shape: impl Fn(&Type) -> bool) -> Option<TypeId> {
        let core = self.core(ty);
        let mut found = self.types.members(&core).iter().filter(|&&member| has_shape(&self.types[member]));
        found.next().copied().filter(|_| found.next().is_none())
    }

    fn part_types(&self, ty: TypeId, count: usize) -> Vec<TypeId> {
        self.types[ty].parts().into_iter().cycle().take(count).collect()
    }

    fn member_like(&self, pattern: TypeId, union: TypeId) -> Option<TypeId> {
        self.only_member(union, |ty| match (&self.types[pattern], ty) {
            (Type::Record(record, _), Type::Record(other, _)) => record == other,
            (Type::Tuple(parts), Type::Tuple(others)) => parts.len() == others.len(),
            _ => false,
        })
    }

    fn is_partial(&self, ty: TypeId) -> bool {
        self.types.is_partial(ty)
    }

    fn own_type(&mut self, id: RecordId) -> TypeId {
        let args = self.types.params(&self.records[id].type_params);
        self.types.intern(Type::Record(id, args))
    }
}

/// Coercions: the conversions that need not be written.
pub(super) trait Coercions {
    fn coerces(&self, from: TypeId, to: TypeId) -> bool;
    /// Whether `to` is a number type that stands in for `from`.
    fn widens(&self, from: TypeId, to: TypeId) -> bool;
    /// The members of a union that a value of another type could become. It converts if there is just one.
    fn members_for(&self, from: TypeId, union: TypeId) -> Vec<TypeId>;
    /// The narrowest type to which both convert.
    fn common_type(&mut self, a: TypeId, b: TypeId) -> Option<TypeId>;
}

impl Coercions for Catalog {
    fn coerces(&self, from: TypeId, to: TypeId) -> bool {
        if from == to || from == NEVER || from == TypeId::UNKNOWN || to == TypeId::UNKNOWN {
            return true;
        }
        match (&self.types[from], &self.types[to]) {
            (_, Type::Maybe(_) | Type::Fun(_)) if from == NONE => true,
            (Type::Error, Type::Fallible(_)) => true,
            (Type::Void, _) | (_, Type::Fallible(TypeId::VOID)) => false,
            (&Type::Maybe(inner), &Type::Maybe(wanted))
            | (&Type::Fallible(inner), &Type::Fallible(wanted)) => {
                from == wanted || self.coerces(inner, wanted)
            }
            (_, &(Type::Maybe(wanted) | Type::Fallible(wanted))) => self.coerces(from, wanted),
            (Type::Union(some), Type::Union(all)) => {
                some.iter().all(|member| all.binary_search(member).is_ok())
            }
            (_, Type::Union(members)) => members.contains(&from) || self.members_for(from, to).len() == 1,
            (Type::Array(..), Type::Array(..)) if self.types.loosens(from, to) => true,
            // Converting such an alias part by part would never end.
            _ if self.types.recursive_alias(from).is_some() => false,
            (&Type::Array(element, length), &Type::Array(wanted, wanted_length)) => {
                (length == wanted_length || !matches!(wanted_length, Length::Fixed(_)))
                    && self.coerces(element, wanted)
            }
            (&Type::Map(key, value), &Type::Map(wanted_key, wanted_value)) => {
                self.coerces(key, wanted_key) && self.coerces(value, wanted_value)
            }
            (&Type::Array(element, Length::Fixed(count)), Type::Tuple(wanted)) => {
                count as usize == wanted.len() && wanted.iter().all(|&to| self.coerces(element, to))
            }
            (Type::Tuple(parts), Type::Tuple(wanted)) => {
                parts.len() == wanted.len()
                    && parts.iter().zip(wanted).all(|(&part, &to)| self.coerces(part, to))
            }
            (Type::Fun(found), Type::Fun(wanted)) => function_coerces(self, found, wanted),
            _ => self.widens(from, to),
        }
    }

    fn widens(&self, from: TypeId, to: TypeId) -> bool {
        match (&self.types[from], &self.types[to]) {
            (Type::Int(a), Type::Int(b)) => {
                b.range().contains(a.range().start()) && b.range().contains(a.range().end())
            }
            (Type::Int(int), Type::Real(RealType::F32)) => int.bits() <= 32,
            (Type::Int(_) | Type::Real(_), Type::Real(RealType::F64)) => true,
            _ => from == to,
        }
    }

    fn members_for(&self, from: TypeId, union: TypeId) -> Vec<TypeId> {
        let members = self.types.members(&union).iter().copied();
        if let Type::Tuple(_) = self.types[from] {
            return members
                .filter(|&it| matches!(self.types[it], Type::Tuple(_)) && self.coerces(from, it))
                .collect();
        }
        // A member that takes the value as it is comes before one that needs its parts converted.
        let plain: Vec<_> =
            members.clone().filter(|&it| self.widens(from, it) || self.types.loosens(from, it)).collect();
        let mut alike =
            members.filter(|&it| discriminant(&self.types[it]) == discriminant(&self.types[from]));
        match (alike.next(), alike.next()) {
            (Some(only), None) if plain.is_empty() && self.coerces(from, only) => vec![only],
            _ => plain,
        }
    }

    fn common_type(&mut self, a: TypeId, b: TypeId) -> Option<TypeId> {
        if a == TypeId::UNKNOWN || b == TypeId::UNKNOWN {
            return Some(TypeId::UNKNOWN);
        }
        // `T[]` and `T[*]` convert both ways, and the resizable one allows more.
        if self.coerces(b, a) && !matches!(self.types[b], Type::Array(_, Length::Resizable)) {
            return Some(a);
        }
        if self.coerces(a, b) {
            return Some(b);
        }
        let is_recursive = |ty| self.types.recursive_alias(ty).is_some();
        let common = match (self.types[a].clone(), self.types[b].clone()) {
            (Type::Void, _) | (_, Type::Void) => return None,
            _ if self.coerces(b, a) => a,
            (Type::Fallible(inner), _) => common_inside(self, Type::Fallible, inner, b)?,
            (_, Type::Fallible(inner)) => common_inside(self, Type::Fallible, inner, a)?,
            (Type::Maybe(inner), _) => common_inside(self, Type::Maybe, inner, b)?,
            (_, Type::Maybe(inner)) => common_inside(self, Type::Maybe, inner, a)?,
            _ if a == NONE || b == NONE => self.types.maybe(if a == NONE { b } else { a }),
            _ if is_recursive(a) || is_recursive(b) => return None,
            (Type::Array(one, length), Type::Array(other, other_length)) => {
                let element = self.common_type(one, other)?;
                self.types.array(element, if length == other_length { length } else { Length::Resizable })
            }
            (Type::Map(one_key, one), Type::Map(other_key, other)) if one_key == other_key => {
                let value = self.common_type(one, other)?;
                self.types.intern(Type::Map(one_key, value))
            }
            (Type::Tuple(one), Type::Tuple(other)) if one.len() == other.len() => {
                let parts = one.into_iter().zip(other).map(|(one, other)| self.common_type(one, other));
                let parts = parts.collect::<Option<_>>()?;
                self.types.intern(Type::Tuple(parts))
            }
            (Type::Fun(one), Type::Fun(other)) if one.params == other.params => {
                let result = self.common_type(one.result, other.result)?;
                self.types.intern(Type::Fun(FunType { result, ..one }))
            }
            (Type::Int(_), Type::Int(_)) => IntType::ALL
                .map(IntType::id)
                .into_iter()
                .find(|&ty| self.widens(a, ty) && self.widens(b, ty))?,
            _ => TypeId::REAL64,
        };
        (self.coerces(a, common) && self.coerces(b, common)).then_some(common)
    }
}

/// A function stands in for another if it takes all that the other may be given, and gives what that one must.
fn function_coerces(catalog: &Catalog, found: &FunType, wanted: &FunType) -> bool {
    let takes = |(&(passing, own), &(wanted_passing, given)): (&(Passing, TypeId), &(Passing, TypeId))| {
        passing == wanted_passing
            && (own == given || (passing == Passing::Value && catalog.coerces(given, own)))
    };
    let never_throws =
        found.result == TypeId::VOID && catalog.types[wanted.result] == Type::Fallible(TypeId::VOID);
    found.params.len() == wanted.params.len()
        && found.params.iter().zip(&wanted.params).all(takes)
        && (never_throws || catalog.coerces(found.result, wanted.result))
}

fn common_inside(
    catalog: &mut Catalog,
    wrapper: fn(TypeId) -> Type,
    inner: TypeId,
    other: TypeId,
) -> Option<TypeId> {
    let other = catalog.inner(other).filter(|&held| catalog.types[other] == wrapper(held)).unwrap_or(other);
    let common = catalog.common_type(inner, other)?;
    Some(catalog.types.intern(wrapper(common)))
}
