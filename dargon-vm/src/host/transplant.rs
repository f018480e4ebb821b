//! Copying the variables of a program into the VM of its next version.
//!
//! The two share no layouts, so types are compared by structure, and records and enums by name. A record may have
//! gained or lost fields, and an enum or a union members, as long as the value at hand still fits.

use dgm_format::{Catalog, GlobalId, GlobalKind, Symbol};
use foldhash::HashMap;

use super::{Field, Type, TypeKind, Value, ValueRef, Vm};
use crate::base::stop::Trap;
use crate::values::heap::{OwnedValue, Shape};

impl Vm {
    /// Gives each variable the value of its namesake in `old`, if that fits. Tells of each variable that has a namesake
    /// whether it did. If this fails, nothing has changed.
    pub fn take_variables(&self, old: &Self) -> Result<Vec<(Symbol, bool)>, Trap> {
        if !self.suspended_calls().is_empty() {
            return Err(Trap::fault("the new version cannot take the variables, as it has a suspended call"));
        }
        let pairs = namesakes(&old.catalog(), &self.catalog());
        let mut transplant =
            Transplant { old, new: self, alike: HashMap::default(), copies: HashMap::default() };
        // Copies are remembered by address, so the originals must last.
        let (mut originals, mut copies) = (Vec::new(), Vec::new());
        for (from, to) in pairs {
            let Some(original) = old.machine.variable(from)? else { continue };
            let (original, ty) = (Value::new(&old.machine, original), self.catalog().globals[to].ty);
            match transplant.copy(original.as_ref(), Type::new(&self.machine, self.machine.layout(ty)?)) {
                Ok(copy) => copies.push((to, Some(copy))),
                Err(Refusal::Misfit) => copies.push((to, None)),
                Err(Refusal::Trap(trap)) => return Err(trap),
            }
            originals.push(original);
        }
        let assign = |(id, copy): (GlobalId, Option<Value>)| {
            let symbol = self.catalog().globals[id].header.symbol.clone();
            Ok((symbol, copy.map(|copy| self.machine.set_variable(id, copy.owned)).transpose()?.is_some()))
        };
        copies.into_iter().map(assign).collect()
    }
}

/// Only where several files have a variable of one name does the file matter.
fn namesakes(old: &Catalog, new: &Catalog) -> Vec<(GlobalId, GlobalId)> {
    let by_name = |catalog: &Catalog| {
        let mut found = HashMap::<_, Vec<_>>::default();
        for (id, global) in catalog.globals.iter() {
            if global.kind == GlobalKind::Var && global.header.symbol.package != "std" {
                let name = Symbol { serial: 0, ..global.header.symbol.clone() };
                found.entry(name).or_default().push((id, catalog.files[global.header.file].path.clone()));
            }
        }
        found
    };
    let (before, mut pairs) = (by_name(old), Vec::new());
    for (name, now) in by_name(new) {
        let Some(before) = before.get(&name) else { continue };
        for (to, path) in &now {
            let from = before.iter().find(|(_, other)| other == path || before.len() + now.len() == 2);
            pairs.extend(from.map(|&(from, _)| (from, *to)));
        }
    }
    pairs.sort_by_key(|&(_, to)| to.0);
    pairs
}

enum Refusal {
    Misfit,
    Trap(Trap),
}

impl From<Trap> for Refusal {
    fn from(trap: Trap) -> Self {
        Self::Trap(trap)
    }
}

struct Transplant<'vm> {
    old: &'vm Vm,
    new: &'vm Vm,
    /// By the two layouts.
    alike: HashMap<(u64, u64), bool>,
    /// By the old object and the new layout, since a value can hold one object exponentially many times.
    copies: HashMap<(u64, u64), Value<'vm>>,
}

impl<'vm> Transplant<'vm> {
    fn are_alike(&mut self, old: Type, new: Type) -> bool {
        let key = (old.layout.bits(), new.layout.bits());
        if let Some(&known) = self.alike.get(&key) {
            return known;
        }
        // An alias may contain itself.
        self.alike.insert(key, true);
        let answer = with_stack(|| match (old.kind(), new.kind()) {
            (TypeKind::Array(old, length), TypeKind::Array(new, other)) => {
                length == other && self.are_alike(old, new)
            }
            (TypeKind::Map(old_key, old), TypeKind::Map(new_key, new)) => {
                self.are_alike(old_key, new_key) && self.are_alike(old, new)
            }
            (TypeKind::Maybe(old), TypeKind::Maybe(new))
            | (TypeKind::Fallible(old), TypeKind::Fallible(new)) => self.are_alike(old, new),
            (TypeKind::Tuple, TypeKind::Tuple) => {
                old.fields().len() == new.fields().len()
                    && old.fields().zip(new.fields()).all(|(old, new)| self.are_alike(old.ty(), new.ty()))
            }
            (TypeKind::Union, TypeKind::Union) => true,
            (TypeKind::Record, TypeKind::Record) | (TypeKind::Enum(_), TypeKind::Enum(_)) => {
                old.name().split('<').next() == new.name().split('<').next()
            }
            (old_kind, new_kind) => {
                std::mem::discriminant(&old_kind) == std::mem::discriminant(&new_kind)
                    && old.name() == new.name()
            }
        });
        self.alike.insert(key, answer);
        answer
    }

    fn copy(&mut self, value: ValueRef, ty: Type<'vm>) -> Result<Value<'vm>, Refusal> {
        if !self.are_alike(value.ty(), ty) {
            return Err(Refusal::Misfit);
        }
        if !value.ty().is_object() {
            return self.build(value, ty);
        }
        let key = (value.value.bits(), ty.layout.bits());
        if !self.copies.contains_key(&key) {
            let copy = with_stack(|| self.build(value, ty))?;
            self.copies.insert(key, copy);
        }
        Ok(self.copies[&key].copy()?)
    }

    fn build(&mut self, value: ValueRef, ty: Type<'vm>) -> Result<Value<'vm>, Refusal> {
        let part = |part| ValueRef::new(value.machine, part);
        Ok(match (value.value.shape(), ty.kind()) {
            (Shape::Void | Shape::None, _) => ty.build(OwnedValue::nothing)?,
            (Shape::Member(name, _), _) => ty.member(name).ok_or(Refusal::Misfit)?,
            _ if ty.layout.is_scalar() => ty.scalar(value.value.bits())?,
            (Shape::Str(text), _) => ty.text(text.as_str())?,
            (Shape::Array(_), TypeKind::Array(element, _)) => {
                let mut array = ty.array(value.elements().len())?;
                for old in value.elements() {
                    array.push(self.copy(old, element)?)?;
                }
                array
            }
            (Shape::Map(_), TypeKind::Map(key, item)) => {
                let mut map = ty.map()?;
                for (old_key, old) in value.entries() {
                    map.insert(self.copy(old_key, key)?, self.copy(old, item)?)?;
                }
                // Keys that have lost a field may have become one.
                Some(map)
                    .filter(|map| map.as_ref().entries().count() == value.entries().count())
                    .ok_or(Refusal::Misfit)?
            }
            _ if let Some(error) = value.value.error() => ty.build(|_, _| {
                self.new.machine.error_from(error.kind, error.message, error.origin.as_deref().cloned())
            })?,
            (Shape::Record(_), _) => {
                let fields = ty.fields().map(|field| self.field(value, field));
                ty.record(fields.collect::<Result<Vec<_>, _>>()?)?
            }
            (Shape::Failure(error), _) => {
                let error = error.error().ok_or(Refusal::Misfit)?;
                ty.error_from(error.kind, error.message, error.origin.as_deref().cloned())?
            }
            (Shape::Wrapped(inner), TypeKind::Maybe(payload) | TypeKind::Fallible(payload)) => {
                ty.wrap(self.copy(part(inner), payload)?)?
            }
            (Shape::Wrapped(inner), _) => {
                let member = ty.members().find(|&member| self.are_alike(part(inner).ty(), member));
                ty.wrap(self.copy(part(inner), member.ok_or(Refusal::Misfit)?)?)?
            }
            (Shape::Function(_), _) => {
                let symbol = value.to_function().ok().and_then(|function| function.symbol(self.old));
                let function = symbol.and_then(|symbol| self.new.function_named(&symbol));
                let copy = ty.function_value(&function.ok_or(Refusal::Misfit)?)?;
                Some(copy).filter(|copy| copy.ty() == ty).ok_or(Refusal::Misfit)?
            }
            (Shape::Handle(handle), _) => {
                // What tasks share may belong to the old VM's team.
                let has_team = value.machine.seat.team().is_some();
                let likeness = value.machine.heap.likeness(handle, !has_team).ok_or(Refusal::Misfit)?;
                ty.build(|heap, layout| OwnedValue::handle_like(heap, layout, likeness))?
            }
            _ => return Err(Refusal::Misfit),
        })
    }

    fn field(&mut self, record: ValueRef, field: Field<'vm>) -> Result<Value<'vm>, Refusal> {
        match record.fields().find(|(old, _)| old.name() == field.name()) {
            Some((_, value)) => self.copy(value, field.ty()),
            None if let Some(default) = field.written_default()? => Ok(default),
            None => field.ty().default()?.ok_or(Refusal::Misfit),
        }
    }
}

/// Values and types can be nested to any depth.
fn with_stack<T>(run: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 2 << 20, run)
}
