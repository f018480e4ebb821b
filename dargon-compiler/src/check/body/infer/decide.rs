//! From a bound to a type. The bounds here have no variables in them.

use dgm_format::{Constraint, Length, Type, TypeId, Types};

use super::bound::Stance;
use super::bound::{ArrayBound, Bound};
use crate::check::body::BodyChecker;
use crate::check::body::value::Hint;
use crate::check::exact::Exact;
use crate::check::relations::{Coercions, INFER, NEVER, NONE, Structure};

impl BodyChecker<'_, '_> {
    /// The narrowest type that holds all of a bound. Literals take after the typed values, or else the hint.
    /// It is `None` if no type holds all, or if nothing tells which one is meant.
    pub(in crate::check::body) fn decide(&mut self, bound: &Bound, hint: Hint) -> Option<TypeId> {
        self.meter().count(1);
        let mut ty = self.common_record(bound).or_else(|| self.common_of_typed(bound))?;
        ty = self.with_numbers(ty, bound, hint)?;
        if let Some(array) = bound.array.as_deref().filter(|array| !self.holds_array(ty, array)) {
            ty = self.with_array(ty, array, hint)?;
        }
        if let Some(map) = bound.map.as_deref().filter(|map| !self.holds_map(ty, map)) {
            ty = self.with_map(ty, map, hint)?;
        }
        for parts in bound.tuples.values() {
            if self.tuple_for(ty, parts).is_none() {
                ty = self.with_tuple(ty, parts, hint)?;
            }
        }
        if bound.has_none {
            ty = self.catalog.common_type(ty, NONE)?;
        }
        match ty {
            NEVER | NONE => self.complete(hint).filter(|&hinted| self.catalog.coerces(ty, hinted)),
            _ => Some(ty).filter(|&ty| self.holds_member(ty, bound)),
        }
    }

    /// Whether every value of a bound converts to `ty`.
    pub(in crate::check::body) fn holds(&self, ty: TypeId, bound: &Bound) -> bool {
        self.meter().count(1);
        let coerces = |from| self.catalog.coerces(from, ty);
        bound.types.iter().all(|typed| coerces(typed.ty) || coerces(typed.narrowest))
            && (!bound.has_none || coerces(NONE))
            && self.holds_member(ty, bound)
            && bound.extremes().all(|number| self.holds_number(ty, &number))
            && bound.array.as_deref().is_none_or(|array| self.holds_array(ty, array))
            && bound.map.as_deref().is_none_or(|map| self.holds_map(ty, map))
            && bound.tuples.values().all(|parts| self.tuple_for(ty, parts).is_some())
    }

    fn holds_member(&self, ty: TypeId, bound: &Bound) -> bool {
        !bound.has_member || ty == TypeId::UNKNOWN || !self.enums_in(ty).is_empty()
    }

    fn holds_array(&self, ty: TypeId, array: &ArrayBound) -> bool {
        self.array_in(ty).is_some_and(|(element, length)| {
            !matches!(length, Length::Fixed(count) if array.length != Some(count))
                && self.holds(element, &array.element)
        })
    }

    fn holds_map(&self, ty: TypeId, [keys, values]: &[Bound; 2]) -> bool {
        self.map_in(ty).is_some_and(|[key, value]| self.holds(key, keys) && self.holds(value, values))
    }

    /// Records do not convert, so literals such as `Box {v = 1}` and `Box {v = 0.5}` have to agree before they are built.
    fn common_record(&mut self, bound: &Bound) -> Option<TypeId> {
        let (&id, record) = bound.records.first_key_value()?;
        if record.alone.len() < 2 || !bound.types.iter().all(|typed| record.alone.contains(&typed.ty)) {
            return None;
        }
        let arguments =
            record.arguments.iter().map(|it| self.decide(it, Hint::NONE)).collect::<Option<_>>()?;
        Some(self.catalog.types.intern(Type::Record(id, arguments)))
            .filter(|&ty| self.catalog.types.size(ty) <= Types::MAX_SIZE)
    }

    fn common_of_typed(&mut self, bound: &Bound) -> Option<TypeId> {
        let types = || bound.types.iter().map(|typed| typed.ty);
        // Two types may meet only at a third that is among them, such as their union.
        let widest = types().reduce(|widest, ty| if self.catalog.coerces(ty, widest) { widest } else { ty });
        types().try_fold(widest.unwrap_or(NEVER), |common, ty| self.catalog.common_type(common, ty))
    }

    fn with_numbers(&mut self, typed: TypeId, bound: &Bound, hint: Hint) -> Option<TypeId> {
        let mut widen = |from| {
            bound.extremes().try_fold(from, |ty, number| match self.holds_number(ty, &number) {
                true => Some(ty),
                false => self.catalog.common_type(ty, self.number_type(&number, hint)),
            })
        };
        let alone = (bound.stance != Stance::Adapts && bound.has_numbers()).then(|| widen(NEVER)).flatten();
        let beside = widen(typed);
        let met = alone.and_then(|alone| match bound.stance {
            Stance::Alone => self.catalog.common_type(typed, alone),
            _ => self.catalog.coerces(typed, alone).then_some(alone),
        });
        met.or(beside)
    }

    /// The type of a number literal that has only a hint to go by. An integer stays one, and converts later.
    fn number_type(&self, number: &Exact, hint: Hint) -> TypeId {
        let core = self.catalog.core(hint.ty);
        let stays_integer = matches!(number, Exact::Int(_)) && self.is_real(core);
        let is_taken = !hint.is_soft && !stays_integer && self.holds_number(hint.ty, number);
        self.exact_target(number, hint.ty)
            .filter(|_| is_taken)
            .unwrap_or_else(|| self.type_at_width(number, core))
    }

    fn with_array(&mut self, typed: TypeId, array: &ArrayBound, hint: Hint) -> Option<TypeId> {
        if let Some(firm) = self.firm(hint).filter(|&firm| typed == NEVER && self.holds_array(firm, array)) {
            return self.catalog.only_member(firm, |ty| matches!(ty, Type::Array(..)));
        }
        let [peer, hinted] =
            [typed, hint.ty].map(|ty| self.array_in(ty).map_or(INFER, |(element, _)| element));
        let element = self.decide_beside(&array.element, peer, Hint { ty: hinted, ..hint })?;
        let array = self.catalog.types.array(element, Length::Resizable);
        self.catalog.common_type(typed, array).filter(|&ty| self.catalog.types.size(ty) <= Types::MAX_SIZE)
    }

    fn with_map(&mut self, typed: TypeId, map: &[Bound; 2], hint: Hint) -> Option<TypeId> {
        if let Some(firm) = self.firm(hint).filter(|&firm| typed == NEVER && self.holds_map(firm, map)) {
            return self.catalog.only_member(firm, |ty| matches!(ty, Type::Map(..)));
        }
        let [peer, hinted] = [typed, hint.ty].map(|ty| self.map_in(ty).unwrap_or([INFER; 2]));
        let [key, value] =
            [0, 1].map(|at| self.decide_beside(&map[at], peer[at], Hint { ty: hinted[at], ..hint }));
        // A literal that makes up its own key type is left to say what is wrong with it.
        let key = key.filter(|&key| key == peer[0] || self.satisfies(key, Constraint::Key))?;
        let map = self.catalog.types.intern(Type::Map(key, value?));
        self.catalog.common_type(typed, map).filter(|&ty| self.catalog.types.size(ty) <= Types::MAX_SIZE)
    }

    fn with_tuple(&mut self, typed: TypeId, parts: &[Bound], hint: Hint) -> Option<TypeId> {
        if let Some(firm) =
            self.firm(hint).filter(|_| typed == NEVER).and_then(|firm| self.tuple_for(firm, parts))
        {
            return Some(firm);
        }
        let count = parts.len();
        let [peer, hinted] =
            [typed, hint.ty].map(|ty| self.tuple_in(ty, count).map_or(vec![INFER; count], Vec::from));
        let parts =
            (0..count).map(|at| self.decide_beside(&parts[at], peer[at], Hint { ty: hinted[at], ..hint }));
        let parts = parts.collect::<Option<_>>()?;
        let tuple = self.catalog.types.intern(Type::Tuple(parts));
        self.catalog.common_type(typed, tuple).filter(|&ty| self.catalog.types.size(ty) <= Types::MAX_SIZE)
    }

    fn decide_beside(&mut self, bound: &Bound, peer: TypeId, hint: Hint) -> Option<TypeId> {
        let mut bound = bound.clone();
        bound.add_type(peer, peer);
        self.decide(&bound, hint)
    }
}
