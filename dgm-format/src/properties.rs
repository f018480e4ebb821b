//! What a type allows: constraints, and default values.

use foldhash::HashSet;

use crate::{Catalog, Constraint, Length, Type, TypeId, TypeParam, Types};

impl Constraint {
    pub const ALL: [Self; 7] =
        [Self::Any, Self::Ordered, Self::Key, Self::Data, Self::Number, Self::Integer, Self::Real];

    pub fn name(self) -> &'static str {
        ["any", "ordered", "key", "data", "number", "integer", "real"][self as usize]
    }

    pub fn implies(self, other: Self) -> bool {
        use Constraint::*;
        self == other
            || match other {
                Any => true,
                Data => self != Any,
                Ordered | Number => matches!(self, Number | Integer | Real),
                Key => self == Integer,
                Integer | Real => false,
            }
    }
}

impl Catalog {
    /// `scope` holds the type parameters that `ty` may mention. `Unknown` satisfies everything.
    pub fn satisfies(&mut self, ty: TypeId, constraint: Constraint, scope: &[TypeParam]) -> bool {
        use Constraint::*;
        let allows = |part: &Type| match *part {
            Type::Unknown => true,
            Type::Param(index, _) => {
                scope.get(index as usize).is_some_and(|p| p.constraint.implies(constraint))
            }
            Type::Int(_) => constraint != Real,
            Type::Real(_) => !matches!(constraint, Integer | Key),
            Type::Bool | Type::Char | Type::Str | Type::Enum(_) => matches!(constraint, Ordered | Key | Data),
            Type::Fun(_) | Type::Handle | Type::Provisional(_) => false,
            Type::Tuple(_) => matches!(constraint, Ordered | Key | Data),
            _ => matches!(constraint, Key | Data),
        };
        match constraint {
            Any => true,
            Key | Data => self.all_within(ty, allows, Self::stored_parts),
            Ordered if self.is_date(ty) || self.is_date_time(ty) => true,
            Ordered if matches!(self.types[ty], Type::Tuple(_)) => {
                self.all_within(ty, allows, |catalog, ty| {
                    let mut parts = catalog.stored_parts(ty);
                    parts.retain(|&part| !catalog.is_date(part) && !catalog.is_date_time(part));
                    parts
                })
            }
            _ => allows(&self.types[ty]),
        }
    }

    /// Whether a type is `time.Date`, which is ordered field by field.
    pub fn is_date(&self, ty: TypeId) -> bool {
        self.is_time_record(ty, "Date", 3)
    }

    /// Whether a type is `time.DateTime`, which is ordered by the moment that it shows.
    pub fn is_date_time(&self, ty: TypeId) -> bool {
        self.is_time_record(ty, "DateTime", 8)
    }

    fn is_time_record(&self, ty: TypeId, name: &str, fields: usize) -> bool {
        let Type::Record(id, _) = self.types[ty] else { return false };
        let (record, symbol) = (&self.records[id], &self.records[id].header.symbol);
        // Any module file can claim these names, and the VM relies on the fields.
        [&symbol.package, &symbol.module, &symbol.name] == ["std", "time", name]
            && record.fields.len() == fields
            && record.fields.iter().all(|field| field.ty == TypeId::INT)
    }

    pub fn has_default(&mut self, ty: TypeId) -> bool {
        let allows =
            |part: &Type| !matches!(part, Type::Union(_) | Type::Param(..) | Type::Type | Type::Void);
        self.all_within(ty, allows, Self::defaulted_parts)
    }

    /// The types of the values that a value of `ty` holds directly.
    pub fn stored_parts(&mut self, ty: TypeId) -> Vec<TypeId> {
        match self.types[ty].clone() {
            Type::Record(record, args) => self.records[record]
                .fields
                .iter()
                .map(|field| self.types.substitute(field.ty, &args))
                .collect(),
            Type::Fun(_) => Vec::new(),
            other => other.parts(),
        }
    }

    /// The types whose defaults make up the default of `ty`.
    pub fn defaulted_parts(&mut self, ty: TypeId) -> Vec<TypeId> {
        match self.types[ty].clone() {
            Type::Record(record, args) => {
                let unwritten = self.records[record].fields.iter().filter(|field| field.default.is_none());
                unwritten.map(|field| self.types.substitute(field.ty, &args)).collect()
            }
            Type::Tuple(parts) => parts.into(),
            Type::Array(element, Length::Fixed(1..)) => vec![element],
            Type::Fallible(inner) if inner != TypeId::VOID => vec![inner],
            _ => Vec::new(),
        }
    }

    /// Whether `test` holds for `ty` and all that `parts` reaches from it.
    pub fn all_within(
        &mut self,
        ty: TypeId,
        test: impl Fn(&Type) -> bool,
        parts: fn(&mut Self, TypeId) -> Vec<TypeId>,
    ) -> bool {
        // A record whose type arguments grow is refused elsewhere; here it must only not hang.
        const MAX_VISITS: usize = 200_000;
        let (mut pending, mut seen) = (vec![ty], HashSet::default());
        while let Some(next) = pending.pop() {
            if !test(&self.types[next]) || self.types.size(next) > Types::MAX_SIZE || seen.len() > MAX_VISITS
            {
                return false;
            }
            pending.extend(parts(self, next).into_iter().filter(|&part| seen.insert(part)));
        }
        true
    }
}
