//! The types of the built-in functions.

use super::Check;
use super::typing::Typer;
use crate::{Builtin, Constraint, Length, Type, TypeId};

impl Typer<'_> {
    pub(super) fn builtin(&mut self, builtin: Builtin) -> Check<TypeId> {
        use Builtin::*;
        Ok(match builtin {
            Len => {
                let ty = self.pop_value()?;
                match self.catalog.types[ty] {
                    Type::Array(..) | Type::Map(..) | Type::Str => TypeId::INT,
                    _ => return self.mismatch("an array, a map or a `str`", ty),
                }
            }
            ArrayAdd | ArrayInsert => {
                let value = self.pop_value()?;
                if builtin == ArrayInsert {
                    self.pop_satisfying(Constraint::Integer, "an integer as the position")?;
                }
                self.pop_array_place().and_then(|element| self.expect(element, value))?;
                TypeId::VOID
            }
            ArrayRem => {
                self.pop_satisfying(Constraint::Integer, "an integer as the position")?;
                self.pop_array_place().map(|element| self.catalog.types.fallible(element))?
            }
            ArrayPop => self.pop_array_place().map(|element| self.catalog.types.maybe(element))?,
            ArrayClear => self.pop_array_place().map(|_| TypeId::VOID)?,

            MapHas => {
                let (found, (key, _)) = (self.pop_value()?, self.pop_map()?);
                self.expect(key, found).map(|()| TypeId::BOOL)?
            }
            MapKeys => self.pop_map().map(|(key, _)| self.catalog.types.array(key, Length::Resizable))?,
            MapValues => {
                self.pop_map().map(|(_, value)| self.catalog.types.array(value, Length::Resizable))?
            }
            MapAdd => {
                let (new_value, new_key) = (self.pop_value()?, self.pop_value()?);
                let (key, value) = self.pop_map_place()?;
                self.expect(key, new_key)?;
                self.expect(value, new_value)?;
                self.catalog.types.fallible(TypeId::VOID)
            }
            MapRem => {
                let (found, (key, value)) = (self.pop_value()?, self.pop_map_place()?);
                self.expect(key, found).map(|()| self.catalog.types.fallible(value))?
            }
            MapClear => self.pop_map_place().map(|_| TypeId::VOID)?,
            MapNext => self.pop_cursor_and_map().map(|_| TypeId::INT)?,
            MapKeyAt => self.pop_cursor_and_map()?.0,
            MapValueAt => self.pop_cursor_and_map()?.1,

            Print | Println | Eprint | Eprintln => self.pop_value().map(|_| TypeId::VOID)?,
            ErrHandle => self.pop_exactly(TypeId::ERROR).map(|()| TypeId::VOID)?,
        })
    }

    /// Gives the element type.
    fn pop_array_place(&mut self) -> Check<TypeId> {
        let ty = self.pop_writable()?;
        match self.catalog.types[ty] {
            Type::Array(element, Length::Resizable) => Ok(element),
            _ => self.mismatch("a `T[*]`", ty),
        }
    }

    fn pop_cursor_and_map(&mut self) -> Check<(TypeId, TypeId)> {
        self.pop_exactly(TypeId::INT)?;
        self.pop_map()
    }

    fn pop_map(&mut self) -> Check<(TypeId, TypeId)> {
        self.pop_value().and_then(|ty| self.key_and_value(ty))
    }

    fn pop_map_place(&mut self) -> Check<(TypeId, TypeId)> {
        self.pop_writable().and_then(|ty| self.key_and_value(ty))
    }

    fn key_and_value(&self, map: TypeId) -> Check<(TypeId, TypeId)> {
        match self.catalog.types[map] {
            Type::Map(key, value) => Ok((key, value)),
            _ => self.mismatch("a map", map),
        }
    }
}
