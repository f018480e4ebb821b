//! Which values the patterns of a `when` cover.

use std::collections::BTreeMap;

use dgm_format::{Catalog, ConstantId, Literal, Type, TypeId};
use foldhash::{HashMap, HashSet};

use super::matrix::{Matrix, Space, TooComplex};
use crate::check::messages::show;
use crate::check::relations::Cases;
use crate::syntax::tree as ast;
use crate::typed::{Expr, ExprKind};

/// What the arms without guards have matched so far.
#[derive(Default)]
pub(super) struct Coverage {
    pub cases: HashSet<TypeId>,
    constants: HashSet<ConstantId>,
    /// The values of types that have finitely many, those of the constants too.
    ranges: HashMap<TypeId, Ranges>,
    /// For each type that patterns look into.
    matrices: HashMap<TypeId, Matrix>,
}

/// The last of each range by its first. No two touch.
#[derive(Default)]
struct Ranges(BTreeMap<i128, i128>);

impl Ranges {
    fn includes(&self, low: i128, high: i128) -> bool {
        low > high || self.0.range(..=low).next_back().is_some_and(|(_, &last)| high <= last)
    }

    fn add(&mut self, mut low: i128, mut high: i128) {
        if low > high {
            return;
        }
        while let Some((&first, &last)) = self.0.range(..=high + 1).next_back().filter(|it| it.1 + 1 >= low) {
            self.0.remove(&first);
            (low, high) = (low.min(first), high.max(last));
        }
        self.0.insert(low, high);
    }
}

/// Something that no arm matches.
pub(super) enum Gap {
    /// The value of this case that has this name.
    Value(TypeId, String),
    /// All values of a type.
    Type(TypeId),
    /// What it takes an `else` to match, in words.
    Rest(String),
}

impl Gap {
    pub fn describe(&self, catalog: &Catalog) -> String {
        match self {
            Self::Value(_, name) => format!("`{name}`"),
            Self::Type(ty) => show(catalog, *ty),
            Self::Rest(words) => words.clone(),
        }
    }
}

pub(super) enum Pattern<'t> {
    Cases(Cases, Option<(&'t ast::Name, TypeId)>),
    Constant(Expr),
    Range(Expr, Expr),
    /// A tuple or a fixed array of this type.
    Parts(TypeId, Vec<Self>),
    /// `_`, as one of those parts.
    Any,
}

impl Pattern<'_> {
    fn space(&self, catalog: &Catalog) -> Space {
        match self {
            Self::Any => Space::Any,
            Self::Cases(cases, _) => Space::Cases(cases.clone()),
            Self::Parts(ty, parts) => {
                Space::Parts(*ty, parts.iter().map(|part| part.space(catalog)).collect())
            }
            Self::Constant(Expr { kind: ExprKind::Constant(id), .. }) => constant_space(catalog, *id),
            Self::Constant(value) => Space::Some(value.ty, None),
            Self::Range(from, to) => match ordinals(catalog, from, to) {
                Some((low, high)) => Space::Interval(from.ty, low, high),
                None => Space::Some(from.ty, None),
            },
        }
    }
}

fn constant_space(catalog: &Catalog, id: ConstantId) -> Space {
    let constant = catalog.constant(id);
    match (&constant.literal, ordinal(catalog, id)) {
        (Literal::Tuple(parts), _) => {
            Space::Parts(constant.ty, parts.iter().map(|&part| constant_space(catalog, part)).collect())
        }
        (_, Some(at)) => Space::Interval(constant.ty, at, at),
        _ => Space::Some(constant.ty, Some(id)),
    }
}

impl Coverage {
    pub fn includes(&mut self, catalog: &Catalog, pattern: &Pattern) -> bool {
        if let space @ Space::Parts(ty, _) = pattern.space(catalog) {
            return self.cases.contains(&ty)
                || self.matrices.get_mut(&ty).is_some_and(|rows| rows.includes(catalog, &space, ty));
        }
        let (from, to) = match pattern {
            Pattern::Any | Pattern::Parts(..) => return false,
            Pattern::Cases(cases, _) => return cases.iter().all(|case| self.cases.contains(case)),
            Pattern::Constant(Expr { kind: ExprKind::Constant(id), .. }) if self.constants.contains(id) => {
                return true;
            }
            Pattern::Constant(value) => (value, value),
            Pattern::Range(from, to) => (from, to),
        };
        let within = |(low, high)| self.ranges.entry(from.ty).or_default().includes(low, high);
        self.cases.contains(&from.ty) || ordinals(catalog, from, to).is_some_and(within)
    }

    pub fn add(&mut self, catalog: &Catalog, pattern: &Pattern) {
        match pattern {
            _ if let space @ Space::Parts(ty, _) = pattern.space(catalog) => {
                self.matrices.entry(ty).or_default().add(space)
            }
            Pattern::Cases(cases, _) => self.cases.extend(cases),
            Pattern::Constant(value @ Expr { kind: ExprKind::Constant(id), .. }) => {
                self.constants.insert(*id);
                self.add_range(catalog, value, value);
            }
            Pattern::Constant(_) | Pattern::Any | Pattern::Parts(..) => {}
            Pattern::Range(from, to) => self.add_range(catalog, from, to),
        }
    }

    fn add_range(&mut self, catalog: &Catalog, from: &Expr, to: &Expr) {
        if let Some((low, high)) = ordinals(catalog, from, to) {
            self.ranges.entry(from.ty).or_default().add(low, high);
        }
    }

    /// What no arm matches of these cases.
    pub fn missing(&self, catalog: &Catalog, possible: &[TypeId]) -> Result<Vec<Gap>, TooComplex> {
        let mut missing = Vec::new();
        for &case in possible.iter().filter(|case| !self.cases.contains(case)) {
            match self.matrices.get(&case) {
                Some(rows) => missing
                    .extend(rows.missing(catalog, case)?.iter().map(|text| Gap::Rest(format!("`{text}`")))),
                None => missing.extend(self.missing_values(catalog, case)),
            }
        }
        Ok(missing)
    }

    fn missing_values(&self, catalog: &Catalog, case: TypeId) -> Vec<Gap> {
        let ranges = self.ranges.get(&case);
        let covers = |low, high| ranges.is_some_and(|ranges| ranges.includes(low, high));
        let has_some = ranges.is_some_and(|ranges| !ranges.0.is_empty())
            || self.constants.iter().any(|&id| catalog.constant(id).ty == case);
        let named = |names: &mut dyn Iterator<Item = &str>| {
            names
                .zip(0..)
                .filter(|&(_, at)| !covers(at, at))
                .map(|(name, _)| Gap::Value(case, name.into()))
                .collect()
        };
        match &catalog.types[case] {
            Type::Maybe(_) => vec![Gap::Value(case, "none".into())],
            Type::Fallible(_) => vec![Gap::Value(case, "error".into())],
            Type::Void => vec![Gap::Rest("success".into())],
            Type::Bool => named(&mut ["false", "true"].into_iter()),
            Type::Enum(id) => named(&mut catalog.enums[*id].members.iter().map(|name| name.as_str())),
            Type::Int(int) if covers(*int.range().start(), *int.range().end()) => Vec::new(),
            _ if !has_some => vec![Gap::Type(case)],
            _ => vec![Gap::Rest(format!("every other {}", show(catalog, case)))],
        }
    }
}

fn ordinals(catalog: &Catalog, from: &Expr, to: &Expr) -> Option<(i128, i128)> {
    let (&ExprKind::Constant(from), &ExprKind::Constant(to)) = (&from.kind, &to.kind) else { return None };
    ordinal(catalog, from).zip(ordinal(catalog, to))
}

/// A constant's place in the order of a type that has finitely many values.
fn ordinal(catalog: &Catalog, id: ConstantId) -> Option<i128> {
    let constant = catalog.constant(id);
    match (&constant.literal, &catalog.types[constant.ty]) {
        (Literal::Int(value), _) => Some(*value),
        (Literal::Char(value), _) => Some(u32::from(*value).into()),
        (Literal::Bool(value), _) => Some((*value).into()),
        (Literal::Member(name), &Type::Enum(id)) => {
            catalog.enums[id].members.position(name).map(|at| at as i128)
        }
        _ => None,
    }
}
