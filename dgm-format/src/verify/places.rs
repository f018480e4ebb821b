//! Variables, the steps into them, and who may write where.

use super::Check;
use super::stack::{Lock, Place, Slot};
use super::typing::Typer;
use crate::{
    Access, Constraint, GlobalKind, Length, LocalKind, Operator, Passing, Role, Type, TypeId, Variable,
};

impl Typer<'_> {
    pub(super) fn place_of(&self, root: Variable) -> Check<Place> {
        let (ty, is_const) = match root {
            Variable::Local(id) => (self.scope.locals[id].ty, self.scope.locals[id].kind == LocalKind::Const),
            Variable::Global(id) => match &self.catalog.globals[id] {
                global if matches!(global.kind, GlobalKind::Inline(_) | GlobalKind::Exact(_)) => {
                    let symbol = &global.header.symbol;
                    return Err(format!("`{symbol}` is a compile-time constant, and not a variable"));
                }
                global => (global.ty, global.kind == GlobalKind::Const),
            },
        };
        Ok(Place { ty, root, origin: self.pc, lock: is_const.then_some(Lock::ConstVariable) })
    }

    pub(super) fn init(&mut self, variable: Variable) -> Check {
        if let Variable::Global(id) = variable
            && let header = &self.catalog.globals[id].header
            && (self.scope.role != Role::TopLevel || header.file != self.scope.file)
        {
            return Err(format!("only the top-level code of its file can start `{}`", header.symbol));
        }
        self.pop_exactly(self.place_of(variable)?.ty)
    }

    pub(super) fn store(&mut self, variable: Variable) -> Check {
        self.pop_exactly(self.writable(self.place_of(variable)?)?)
    }

    pub(super) fn write(&mut self) -> Check {
        let (value, place) = (self.pop_value()?, self.pop_writable()?);
        self.expect(place, value)
    }

    pub(super) fn update(&mut self, operator: Operator) -> Check {
        let (value, place) = (self.pop_value()?, self.pop_writable()?);
        let result = self.binary(operator, place, value)?;
        match self.catalog.types[place] {
            Type::Array(_, Length::Any | Length::Resizable) => Ok(()),
            _ if result == place => Ok(()),
            _ => {
                Err(format!("the result is {}, but the place holds {}", self.text(result), self.text(place)))
            }
        }
    }

    pub(super) fn pop_argument(&mut self, passing: Passing, expected: TypeId) -> Check {
        match passing {
            Passing::Value => self.pop_exactly(expected),
            Passing::Reference => self.pop_writable().and_then(|found| self.expect(expected, found)),
        }
    }

    pub(super) fn pop_place(&mut self) -> Check<Place> {
        self.pop()?.place().ok_or_else(|| self.needs("a place, but finds a value"))
    }

    pub(super) fn pop_writable(&mut self) -> Check<TypeId> {
        self.pop_place().and_then(|place| self.writable(place))
    }

    fn writable(&self, place: Place) -> Check<TypeId> {
        let Some(lock) = place.lock else { return Ok(place.ty) };
        let name = match place.root {
            Variable::Local(id) => self.scope.locals[id].text(id),
            Variable::Global(id) => format!("`{}`", self.catalog.globals[id].header.symbol),
        };
        Err(match lock {
            Lock::ConstVariable => format!("{name} is `const`, so it cannot be changed"),
            Lock::ConstField => format!("a `const` field of {name} cannot be changed"),
            Lock::ReadonlyField => {
                format!("only functions of its own file can change a `readonly` field of {name}")
            }
            Lock::Character => "a character of a string cannot be changed".into(),
            Lock::PartialUnion => "a place that is narrowed to a smaller union can only be read".into(),
        })
    }

    /// Pushes a part of `whole`: a place for a place, and a value for a value.
    fn push_part(&mut self, whole: Slot, ty: TypeId, lock: Option<Lock>) -> Check {
        self.check_size(ty)?;
        match whole {
            Slot::Value(_) => self.push(ty),
            Slot::Place(_) if ty == TypeId::VOID => {
                return Err("the result of a `fun!` holds no place".into());
            }
            Slot::Place(whole) => {
                let lock = whole.lock.filter(|&lock| lock != Lock::PartialUnion).or(lock);
                self.stack.push(Slot::Place(Place { ty, root: whole.root, origin: self.pc, lock }));
            }
        }
        Ok(())
    }

    pub(super) fn field(&mut self, name: &str) -> Check {
        let whole = self.pop()?;
        let Some((index, ty)) = self.catalog.field(whole.ty(), name) else {
            return Err(format!("{} has no field `{name}`", self.text(whole.ty())));
        };
        let Type::Record(id, _) = self.catalog.types[whole.ty()] else {
            return self.push_part(whole, ty, None);
        };
        let record = &self.catalog.records[id];
        let at_home = record.header.file == self.scope.file && self.scope.role != Role::TopLevel;
        let field = &record.fields[index];
        let lock = match field.access {
            Access::Private if !at_home => {
                return Err(format!("the field `{name}` of {} is private", self.text(whole.ty())));
            }
            _ if field.constant => Some(Lock::ConstField),
            Access::Readonly if !at_home => Some(Lock::ReadonlyField),
            _ => None,
        };
        self.push_part(whole, ty, lock)
    }

    pub(super) fn index(&mut self) -> Check {
        let (index, whole) = (self.pop_value()?, self.pop()?);
        let element = self.element(whole.ty(), index)?;
        self.push_part(whole, element, (whole.ty() == TypeId::STR).then_some(Lock::Character))
    }

    pub(super) fn lookup(&mut self) -> Check<TypeId> {
        let (index, container) = (self.pop_value()?, self.pop_value()?);
        self.element(container, index).map(|element| self.catalog.types.maybe(element))
    }

    fn element(&mut self, container: TypeId, index: TypeId) -> Check<TypeId> {
        let element = match self.catalog.types[container] {
            Type::Map(key, value) => return self.expect(key, index).map(|()| value),
            Type::Array(element, _) => element,
            Type::Str => TypeId::CHAR,
            _ => return self.mismatch("an array, a map or a `str`", container),
        };
        if self.satisfies(index, Constraint::Integer) {
            Ok(element)
        } else {
            self.mismatch("an integer", index)
        }
    }

    pub(super) fn unwrap(&mut self) -> Check {
        let whole = self.pop()?;
        self.push_part(whole, self.wrapped(whole.ty())?, None)
    }

    pub(super) fn wrapped(&self, wrapper: TypeId) -> Check<TypeId> {
        match self.catalog.types[wrapper] {
            Type::Maybe(inner) | Type::Fallible(inner) => Ok(inner),
            _ => self.mismatch("a `T?` or a `T!`", wrapper),
        }
    }

    pub(super) fn failure(&mut self) -> Check {
        let whole = self.pop()?;
        match self.catalog.types[whole.ty()] {
            Type::Fallible(_) => self.push_part(whole, TypeId::ERROR, None),
            _ => self.mismatch("a `T!`", whole.ty()),
        }
    }

    pub(super) fn narrow(&mut self, ty: TypeId) -> Check {
        let whole = self.pop()?;
        let is_union = matches!(self.written(ty)?, Type::Union(_));
        match (&self.catalog.types[whole.ty()], &self.catalog.types[ty]) {
            (Type::Array(element, _), Type::Array(same, Length::Any)) if element == same => {}
            _ => self.check_member(ty, whole.ty())?,
        }
        self.push_part(whole, ty, is_union.then_some(Lock::PartialUnion))
    }

    pub(super) fn is(&mut self, ty: TypeId) -> Check<TypeId> {
        let union = self.pop_value()?;
        self.written(ty)?;
        self.check_member(ty, union).map(|()| TypeId::BOOL)
    }

    fn check_member(&self, ty: TypeId, union: TypeId) -> Check {
        if self.catalog.types.is_part_of_union(ty, union) {
            return Ok(());
        }
        self.mismatch(&format!("a union that can hold {}", self.text(ty)), union)
    }
}
