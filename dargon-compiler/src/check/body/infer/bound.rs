//! Lower bounds: all that one type must be able to hold.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use dgm_format::{Catalog, RecordId, Type, TypeId};

use super::variables::Var;
use crate::check::exact::Exact;
use crate::check::relations::{INFER, NEVER, NONE};

#[derive(Clone, Default)]
pub(in crate::check::body) struct Bound {
    pub types: BTreeSet<Typed>,
    /// The least and the greatest of the integer literals.
    pub integers: Option<(i128, i128)>,
    pub has_real: bool,
    pub stance: Stance,
    pub has_none: bool,
    /// Something like `.red` is among the values.
    pub has_member: bool,
    pub array: Option<Rc<ArrayBound>>,
    /// The keys and the values of the map literals.
    pub map: Option<Rc<[Bound; 2]>>,
    /// The parts of the tuple literals, by their number.
    pub tuples: BTreeMap<usize, Rc<Vec<Bound>>>,
    /// The generic records whose type arguments only literals have told.
    pub records: BTreeMap<RecordId, Rc<RecordBound>>,
    /// Whatever these turn out to be.
    pub vars: BTreeSet<Var>,
    /// Also if they are inside an array, a map or a tuple.
    pub has_vars: bool,
}

/// How the number literals in a bound take after the typed values in it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::check::body) enum Stance {
    /// They take their type if they fit it: `[byte, 1]` holds bytes.
    #[default]
    Adapts,
    /// They keep the type that they have alone if that holds the rest: a sum of bytes that starts at `0` is an `int`.
    Starts,
    /// They count as the type that they have alone wherever that meets the rest, as `1 << n` or the row `[1, 2]` does.
    Alone,
}

/// A value that has a type of its own.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::check::body) struct Typed {
    pub ty: TypeId,
    /// What narrowing allows it to be taken for, where `ty` will not do.
    pub narrowest: TypeId,
}

#[derive(Clone)]
pub(in crate::check::body) struct ArrayBound {
    pub element: Bound,
    /// If all the literals have the same one.
    pub length: Option<u32>,
}

#[derive(Clone)]
pub(in crate::check::body) struct RecordBound {
    pub arguments: Vec<Bound>,
    /// The type that each has alone. These are among the typed values too.
    pub alone: BTreeSet<TypeId>,
}

impl Bound {
    pub fn of_type(ty: TypeId) -> Self {
        let mut bound = Self::default();
        bound.add_type(ty, ty);
        bound
    }

    pub fn of_var(var: Var) -> Self {
        Self { vars: [var].into(), has_vars: true, ..Self::default() }
    }

    pub fn of_array(element: Self, length: Option<u32>) -> Self {
        Self {
            has_vars: element.has_vars,
            array: Some(Rc::new(ArrayBound { element, length })),
            ..Self::default()
        }
    }

    pub fn of_map(parts: [Self; 2]) -> Self {
        Self {
            has_vars: parts.iter().any(|part| part.has_vars),
            map: Some(Rc::new(parts)),
            ..Self::default()
        }
    }

    pub fn of_tuple(parts: Vec<Self>) -> Self {
        Self {
            has_vars: parts.iter().any(|part| part.has_vars),
            tuples: [(parts.len(), Rc::new(parts))].into(),
            ..Self::default()
        }
    }

    pub fn add_type(&mut self, ty: TypeId, narrowest: TypeId) {
        match ty {
            NEVER | INFER => {}
            NONE => self.has_none = true,
            _ => _ = self.types.insert(Typed { ty, narrowest }),
        }
    }

    pub fn add_number(&mut self, number: &Exact) {
        match *number {
            Exact::Int(value) => self.add_integers((value, value)),
            _ => self.has_real = true,
        }
    }

    fn add_integers(&mut self, (least, greatest): (i128, i128)) {
        let (low, high) = self.integers.unwrap_or((least, greatest));
        self.integers = Some((low.min(least), high.max(greatest)));
    }

    pub fn merge(&mut self, other: &Self) {
        self.types.extend(&other.types);
        other.integers.into_iter().for_each(|range| self.add_integers(range));
        self.has_real |= other.has_real;
        self.stance = self.stance.max(other.stance);
        self.has_none |= other.has_none;
        self.has_member |= other.has_member;
        self.vars.extend(&other.vars);
        self.has_vars |= other.has_vars;
        merge_shared(&mut self.array, &other.array, |own, other| {
            own.element.merge(&other.element);
            own.length = own.length.filter(|_| own.length == other.length);
        });
        let merge_each = |own: &mut [Self], other: &[Self]| {
            own.iter_mut().zip(other).for_each(|(own, other)| own.merge(other))
        };
        merge_shared(&mut self.map, &other.map, |own, other| merge_each(own, other));
        for (&id, record) in &other.records {
            let own = self.records.entry(id).or_insert_with(|| record.clone());
            if !Rc::ptr_eq(own, record) {
                let own = Rc::make_mut(own);
                merge_each(&mut own.arguments, &record.arguments);
                own.alone.extend(&record.alone);
            }
        }
        for (&count, parts) in &other.tuples {
            let own = self.tuples.entry(count).or_insert_with(|| parts.clone());
            if !Rc::ptr_eq(own, parts) {
                merge_each(&mut Rc::make_mut(own)[..], parts);
            }
        }
    }

    /// Numbers such that a type holds all the literals if it holds these.
    pub fn extremes(&self) -> impl Iterator<Item = Exact> + use<> {
        let integers =
            self.integers.into_iter().flat_map(|(least, greatest)| [greatest, least]).map(Exact::Int);
        self.has_real.then_some(Exact::Rounded(0.5)).into_iter().chain(integers)
    }

    pub fn has_numbers(&self) -> bool {
        self.has_real || self.integers.is_some()
    }

    pub fn has_containers(&self) -> bool {
        self.array.is_some() || self.map.is_some() || !self.tuples.is_empty()
    }

    pub fn is_empty(&self) -> bool {
        self.types.is_empty()
            && !(self.has_numbers()
                || self.has_none
                || self.has_member
                || self.has_containers()
                || self.has_vars)
    }

    /// The bounds of the elements, keys, values and parts.
    pub fn parts(&self) -> impl Iterator<Item = &Self> {
        let elements = self
            .array
            .iter()
            .map(|array| &array.element)
            .chain(self.map.iter().flat_map(|parts| parts.iter()));
        elements.chain(self.tuples.values().flat_map(|parts| parts.iter()))
    }

    pub fn for_parts(&mut self, mut change: impl FnMut(&mut Self)) {
        self.for_elements(&mut change);
        self.tuples.values_mut().flat_map(Rc::make_mut).for_each(change);
    }

    fn for_elements(&mut self, mut change: impl FnMut(&mut Self)) {
        self.array.iter_mut().for_each(|array| change(&mut Rc::make_mut(array).element));
        self.map.iter_mut().flat_map(Rc::make_mut).for_each(change);
    }

    /// At any depth.
    pub fn all_vars(&self) -> Vec<Var> {
        let (mut pending, mut vars) = (vec![self], Vec::new());
        while let Some(bound) = pending.pop() {
            vars.extend(&bound.vars);
            pending.extend(bound.parts().filter(|part| part.has_vars));
        }
        vars
    }

    /// Marks the literals that have no typed value beside them, here and in the elements. Those in a tuple still adapt.
    pub fn stand_alone(&mut self) {
        let mark = |bound: &mut Self| {
            if bound.types.is_empty() && bound.has_numbers() {
                bound.stance = Stance::Alone;
            }
        };
        mark(self);
        self.for_elements(mark);
    }

    /// Takes every value for its narrowest type.
    pub fn narrow(&mut self) {
        self.types =
            self.types.iter().map(|&Typed { narrowest, .. }| Typed { ty: narrowest, narrowest }).collect();
        self.for_parts(Self::narrow);
    }

    /// What the inside of `wrapper`, a maybe or a fallible, must hold for the whole to hold this.
    pub fn inside(mut self, wrapper: &Type, catalog: &Catalog) -> Self {
        let strip = |ty: TypeId| match (wrapper, &catalog.types[ty]) {
            (Type::Maybe(_), &Type::Maybe(inner)) | (Type::Fallible(_), &Type::Fallible(inner)) => inner,
            (Type::Fallible(_), Type::Error) => NEVER,
            _ => ty,
        };
        for Typed { ty, narrowest } in std::mem::take(&mut self.types) {
            self.add_type(strip(ty), strip(narrowest));
        }
        self.has_none &= !matches!(wrapper, Type::Maybe(_));
        self
    }
}

/// Sharing makes it cost nothing to hand a bound up through nested literals.
fn merge_shared<T: Clone>(own: &mut Option<Rc<T>>, other: &Option<Rc<T>>, merge: impl FnOnce(&mut T, &T)) {
    match (own.as_mut(), other) {
        (Some(own), Some(other)) if !Rc::ptr_eq(own, other) => merge(Rc::make_mut(own), other),
        (None, _) => own.clone_from(other),
        _ => {}
    }
}
