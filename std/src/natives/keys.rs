//! The keys that a record's fields are written under.

use std::rc::Rc;

use dargon_vm::{Call, Field, Trap, Type, ValueRef, View};
use dgm_format::Name;
use heck::{ToKebabCase, ToSnakeCase};

use super::misdeclared;

/// A `json.Keys`.
#[derive(Clone, Copy, PartialEq)]
pub enum KeyStyle {
    AsDeclared,
    Snake,
    Kebab,
}

impl KeyStyle {
    pub fn of_argument(call: &Call, index: usize) -> Result<Self, Trap> {
        match call.arg::<ValueRef>(index)?.view() {
            View::Member("asDeclared") => Ok(Self::AsDeclared),
            View::Member("snakeCase") => Ok(Self::Snake),
            View::Member("kebabCase") => Ok(Self::Kebab),
            _ => Err(misdeclared()),
        }
    }

    /// For each field that is not private.
    pub fn keys(self, record: Type) -> Result<Vec<Name>, Trap> {
        let fields = Vec::from_iter(record.fields().filter(|field| !field.is_private()));
        let keys = Vec::from_iter(fields.iter().map(|&field| self.key(field)));
        // The compiler has seen to it that the declared keys differ.
        for (later, key) in keys.iter().enumerate().filter(|_| self != Self::AsDeclared) {
            if let Some(earlier) = keys[..later].iter().position(|other| other == key) {
                let (first, second) = (fields[earlier].name(), fields[later].name());
                return Err(Trap::fault(format!(
                    "the fields `{first}` and `{second}` of `{}` would both have the key {key:?}",
                    record.name()
                )));
            }
        }
        Ok(keys)
    }

    fn key(self, field: Field) -> Name {
        let words = field.name().trim_matches('_');
        match self {
            Self::Snake if !field.has_own_key() => {
                field.name().replacen(words, &words.to_snake_case(), 1).into()
            }
            Self::Kebab if !field.has_own_key() => {
                field.name().replacen(words, &words.to_kebab_case(), 1).into()
            }
            _ => field.key().into(),
        }
    }
}

/// The keys of each type of record that has been written so far.
pub struct Spellings<'a> {
    pub style: KeyStyle,
    known: Vec<(Type<'a>, Rc<[Name]>)>,
}

impl<'a> Spellings<'a> {
    pub fn new(style: KeyStyle) -> Self {
        Self { style, known: Vec::new() }
    }

    /// Those that are not private, each with its key.
    pub fn fields(
        &mut self,
        record: ValueRef<'a>,
    ) -> Result<impl Iterator<Item = (Name, ValueRef<'a>)> + use<'a>, Trap> {
        let keys = match self.known.iter().find(|(ty, _)| *ty == record.ty()) {
            Some((_, keys)) => keys.clone(),
            None => {
                let keys = Rc::<[Name]>::from(self.style.keys(record.ty())?);
                self.known.push((record.ty(), keys.clone()));
                keys
            }
        };
        let public = record.fields().filter(|(field, _)| !field.is_private());
        Ok(public.enumerate().map(move |(index, (_, value))| (keys[index].clone(), value)))
    }
}
