//! Which types are well formed.

use std::iter::zip;

use foldhash::HashSet;

use super::Check;
use crate::{Catalog, Constraint, Length, Symbol, Type, TypeId, TypeParam, Types};

impl Catalog {
    /// Checks the type of a value. `scope` holds the type parameters that it may mention.
    pub(super) fn check_type(&mut self, ty: TypeId, scope: &[TypeParam]) -> Check {
        if self.sound_types.contains(&ty) {
            return Ok(());
        }
        let (mut pending, mut seen) = (vec![ty], HashSet::default());
        while let Some(next) = pending.pop() {
            if !self.sound_types.contains(&next) && seen.insert(next) {
                pending.extend(self.check_outermost(next, scope)?);
            }
        }
        self.sound_types.extend(seen.into_iter().filter(|&ty| !self.types.is_generic(ty)));
        Ok(())
    }

    /// Gives the parts that are left to check.
    fn check_outermost(&mut self, id: TypeId, scope: &[TypeParam]) -> Check<Vec<TypeId>> {
        let ty = self.types[id].clone();
        let mut parts = ty.parts();
        // An alias counts as one part wherever it is used, so its own size does not tell.
        if parts.iter().map(|&part| u64::from(self.types.size(part))).sum::<u64>() >= Types::MAX_SIZE.into() {
            return Err("a type is too large".into());
        }
        if !self.types.is_generic(id) && parts.iter().any(|&part| self.types.is_generic(part)) {
            return Err(format!("the alias {} contains itself, so it cannot be generic", self.quoted(id)));
        }
        let can_be_member = |&member: &TypeId| {
            !matches!(
                self.types[member],
                Type::Union(_) | Type::Maybe(_) | Type::Fallible(_) | Type::Param(..)
            )
        };
        match ty {
            _ if ty.is_checker_only() => return Err("a type is unknown".into()),
            Type::Void => return Err("a value must have a type".into()),
            Type::Param(index, name) if index as usize >= scope.len() => {
                return Err(format!("the type parameter `{name}` is not in scope"));
            }
            Type::Array(_, Length::Fixed(len)) if i32::try_from(len).is_err() => {
                return Err(format!("{} is too long", self.quoted(id)));
            }
            Type::Tuple(parts) if parts.len() < 2 => return Err("a tuple must have two parts or more".into()),
            Type::Union(members) if members.len() < 2 || !members.iter().all(can_be_member) => {
                return Err(format!("{} is not a valid union", self.quoted(id)));
            }
            Type::Union(_) if let Some(pair) = self.types.coinciding_members(id) => {
                let [one, other] = pair.map(|member| self.quoted(member));
                return Err(format!("{one} and {other} could be the same type, so no union can have both"));
            }
            Type::Map(key, _) if !self.satisfies(key, Constraint::Key, scope) => {
                return Err(format!("{} cannot be the key of a map", self.quoted(key)));
            }
            Type::Record(record, args) => {
                let record = &self.records[record];
                let (symbol, params) = (record.header.symbol.clone(), record.type_params.clone());
                self.check_type_args(&symbol, &params, &args, scope)?;
            }
            Type::Fun(_) | Type::Fallible(_) => drop(parts.pop_if(|result| *result == TypeId::VOID)),
            _ => {}
        }
        Ok(parts)
    }

    pub(super) fn check_type_args(
        &mut self,
        owner: &Symbol,
        params: &[TypeParam],
        args: &[TypeId],
        scope: &[TypeParam],
    ) -> Check {
        if params.len() != args.len() {
            return Err(format!("`{owner}` takes {} type arguments, not {}", params.len(), args.len()));
        }
        for (TypeParam { name, constraint }, &arg) in params.iter().zip(args) {
            if !self.satisfies(arg, *constraint, scope) {
                let (constraint, arg) = (constraint.name(), self.quoted(arg));
                return Err(format!("`{name}` of `{owner}` must be `{constraint}`, which {arg} is not"));
            }
        }
        Ok(())
    }

    /// A type as messages name it. One that is too large could take for ever to write.
    pub(crate) fn quoted(&self, ty: TypeId) -> String {
        if self.types.size(ty) > Types::MAX_SIZE {
            return "a type that is too large".into();
        }
        format!("`{}`", self.type_text(ty))
    }
}

impl Types {
    /// Whether `ret` takes a value in a function with this result type.
    pub fn has_output(&self, result: TypeId) -> bool {
        !matches!(self[result], Type::Void | Type::Fallible(TypeId::VOID))
    }

    /// Whether `ty` is a member of `union`, or a union of some of its members.
    pub fn is_part_of_union(&self, ty: TypeId, union: TypeId) -> bool {
        let Type::Union(members) = &self[union] else { return false };
        self.members(&ty).iter().all(|member| members.binary_search(member).is_ok())
    }

    /// Two members of a union that type arguments might make the same, as in `T[*]|int[*]`.
    pub fn coinciding_members(&self, union: TypeId) -> Option<[TypeId; 2]> {
        let members = self.members(&union);
        let generic = members.iter().filter(|&&member| self.is_generic(member));
        let mut pairs = generic.flat_map(|&one| members.iter().map(move |&other| [one, other]));
        pairs.find(|&[one, other]| one != other && self.may_coincide(one, other))
    }

    fn may_coincide(&self, one: TypeId, other: TypeId) -> bool {
        let outline = |ty: &Type| ty.map_parts(|_| TypeId::VOID);
        match (&self[one], &self[other]) {
            _ if !self.is_generic(one) && !self.is_generic(other) => one == other,
            (Type::Param(..), _) | (_, Type::Param(..)) | (Type::Union(_), Type::Union(_)) => true,
            (a, b) => {
                outline(a) == outline(b) && zip(a.parts(), b.parts()).all(|(a, b)| self.may_coincide(a, b))
            }
        }
    }
}
