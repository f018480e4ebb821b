//! Whether a constant is a value of its type.

use foldhash::{HashMap, HashSet};

use super::Check;
use crate::{
    Access, Callee, Catalog, Constant, ConstantId, Constraint, ERROR_FIELDS, FunctionId, GlobalKind, Length,
    Literal, Name, Record, Role, Type, TypeId, TypeParam,
};

impl Catalog {
    /// Gives the constant's type. `scope` holds the type parameters that it may mention.
    pub(super) fn check_constant(&mut self, id: ConstantId, scope: &[TypeParam]) -> Check<TypeId> {
        if !self.sound_constants.contains(&id) {
            let (mut pending, mut seen) = (vec![id], HashSet::default());
            while let Some(next) = pending.pop() {
                if !self.sound_constants.contains(&next) && seen.insert(next) {
                    let constant = self.constant(next).clone();
                    self.check_type(constant.ty, scope)?;
                    if !self.fits(&constant, scope)? {
                        return Err(format!("a constant is not a value of {}", self.quoted(constant.ty)));
                    }
                    pending.extend(constant.literal.parts());
                }
            }
            seen.retain(|&part| !self.types.is_generic(self.constant(part).ty));
            self.sound_constants.extend(seen);
        }
        Ok(self.constant(id).ty)
    }

    /// A package may set a private field of another's record only by repeating one of that one's constants,
    /// unless that one is `open` to it.
    pub(crate) fn check_private_fields(&self, constants: &[ConstantId], open: &[Name]) -> Check {
        let mut published: HashMap<&Name, HashSet<ConstantId>> = HashMap::default();
        for &id in constants {
            let Constant { ty, literal: Literal::Record(set) } = self.constant(id) else { continue };
            let Type::Record(record, _) = self.types[*ty] else { continue };
            let Record { header, fields, .. } = &self.records[record];
            let (owner, mut private) =
                (&header.symbol.package, fields.iter().filter(|it| it.access == Access::Private));
            if !open.contains(owner)
                && let Some(field) = private.find(|field| set.iter().any(|(name, _)| *name == field.name))
                && !published.entry(owner).or_insert_with(|| self.constants_of(owner)).contains(&id)
            {
                return Err(format!(
                    "a constant sets the private field `{}` of `{}`",
                    field.name, header.symbol
                ));
            }
        }
        Ok(())
    }

    /// The values of a package's compile-time constants, and all their parts.
    fn constants_of(&self, package: &str) -> HashSet<ConstantId> {
        let own = self.globals.iter().filter(|(_, global)| global.header.symbol.package == package);
        let values = own.filter_map(|(_, global)| match global.kind {
            GlobalKind::Inline(value) => Some(value),
            _ => None,
        });
        let (mut pending, mut found) = (Vec::from_iter(values), HashSet::default());
        while let Some(next) = pending.pop() {
            if found.insert(next) {
                pending.extend(self.constant(next).literal.parts());
            }
        }
        found
    }

    /// Of its parts, it looks only at the types.
    fn fits(&mut self, constant: &Constant, scope: &[TypeParam]) -> Check<bool> {
        let ty = constant.ty;
        Ok(match (&constant.literal, self.types[ty].clone()) {
            (Literal::Default, _) => self.has_default(ty),
            (Literal::Bool(_), Type::Bool)
            | (Literal::Char(_), Type::Char)
            | (Literal::Str(_), Type::Str) => true,
            (Literal::Int(value), Type::Int(int)) => int.range().contains(value),
            (Literal::Int(0..=127), Type::Param(..)) => self.satisfies(ty, Constraint::Number, scope),
            (Literal::Real(_), _) => self.satisfies(ty, Constraint::Real, scope),
            (Literal::Member(name), Type::Enum(id)) => self.enums[id].members.contains(name),
            (Literal::Array(items), Type::Array(element, length)) => {
                !matches!(length, Length::Fixed(len) if len as usize != items.len())
                    && items.iter().all(|&item| self.constant(item).ty == element)
            }
            (Literal::Tuple(items), Type::Tuple(parts)) => {
                items.iter().map(|&item| self.constant(item).ty).eq(parts)
            }
            (Literal::Packed(elements), Type::Array(element, length)) => elements
                .count(&self.types[element])
                .is_some_and(|count| !matches!(length, Length::Fixed(len) if len as usize != count)),
            (&Literal::Type(value), Type::Type) => self.check_type(value, &[]).map(|()| true)?,
            (Literal::Pending(..), _) => true,
            (Literal::Map(entries), Type::Map(key, value)) => {
                entries.iter().all(|&(k, v)| (self.constant(k).ty, self.constant(v).ty) == (key, value))
            }
            (Literal::Record(fields), _) => {
                let expected = self.literal_fields(ty, fields.iter().map(|(name, _)| name))?;
                fields.iter().map(|&(_, value)| self.constant(value).ty).eq(expected)
            }
            (&Literal::Wrapped(inner), _) => self.types.wraps(self.constant(inner).ty, ty),
            (&Literal::Function(function), Type::Fun(fun)) => {
                self.stands_alone(function)
                    && self.signature(&Callee { function, type_args: [].into() }) == fun
            }
            _ => false,
        })
    }

    fn stands_alone(&self, id: FunctionId) -> bool {
        let function = &self.functions[id];
        matches!(function.role, Role::Named | Role::Literal)
            && function.type_params.is_empty()
            && function.captures().next().is_none()
    }

    /// The types of the fields that a literal names. It must name each once, and all that have no default.
    pub(super) fn literal_fields<'a>(
        &mut self,
        ty: TypeId,
        names: impl Iterator<Item = &'a Name>,
    ) -> Check<Vec<TypeId>> {
        let declared: Vec<(Name, bool)> = match self.types[ty] {
            Type::Error => ERROR_FIELDS.map(|name| (name.into(), true)).into(),
            Type::Record(id, _) => self.records[id]
                .fields
                .iter()
                .map(|field| (field.name.clone(), field.default.is_some()))
                .collect(),
            _ => return Err(format!("{} is not a record", self.quoted(ty))),
        };
        let types =
            if ty == TypeId::ERROR { vec![TypeId::STR; declared.len()] } else { self.stored_parts(ty) };
        let mut unset: HashMap<&Name, TypeId> = declared.iter().map(|(name, _)| name).zip(types).collect();
        let missing = |name| format!("{} has no field `{name}`, or it is set twice", self.quoted(ty));
        let given =
            names.map(|name| unset.remove(name).ok_or_else(|| missing(name))).collect::<Check<_>>()?;
        for (name, _) in declared.iter().filter(|(_, has_written_default)| !has_written_default) {
            if unset.get(name).is_some_and(|&field| !self.has_default(field)) {
                return Err(format!(
                    "the field `{name}` of {} has no default, so it must be set",
                    self.quoted(ty)
                ));
            }
        }
        Ok(given)
    }
}
