//! From an object's keys to a record's fields.

use std::borrow::Cow;

use dargon_vm::Value;
use serde::de;

use super::{Entries, Piece, Wanted, key_step};
use crate::natives::absent_field;
use crate::natives::names::{self, Claims, Match};

/// A value that waits is gone over twice, so this bounds how often any text is.
const MAX_WAITS: u16 = 16;

/// What is under a key that is only like a field's name.
enum Held<'vm, P> {
    /// A closer key may follow, and then this one need not fit the field.
    Waiting(P),
    Read(Value<'vm>),
}

impl<'vm> Wanted<'_, 'vm> {
    pub(super) fn record<'t, A: Entries<'t>>(self, entries: A) -> Result<Value<'vm>, A::Error> {
        let start = self.decoder.fields.borrow().len();
        self.decoder.fields.borrow_mut().resize_with(start + self.ty.fields().len(), || None);
        let filled = self.fill_exact(start, entries).and_then(|claims| self.fill_rest(start, claims));
        let mut fields = self.decoder.fields.borrow_mut();
        let fields = fields.drain(start..).flatten();
        filled.and_then(|()| self.check(self.ty.record(fields)))
    }

    /// Fills the fields that a key names exactly, and gives the claims of the other keys.
    fn fill_exact<'t, A: Entries<'t>>(
        self,
        start: usize,
        mut entries: A,
    ) -> Result<Claims<'t, 'vm, Held<'vm, A::Piece>>, A::Error> {
        let (count, mut next, mut claims) = (self.ty.fields().len(), 0, Claims::new(self.ty));
        let mut inexact = Vec::new();
        while let Some(name) = entries.next_name()? {
            // Keys tend to come in the order of the fields.
            let named = |index| Some((index, self.ty.field(index).filter(|field| field.key() == name)?));
            let exact = (next..count).chain(0..next).find_map(named);
            if let Some((index, field)) = exact.filter(|(_, field)| !field.is_private()) {
                let value = self.within(entries.value(self.with(field.ty())), || key_step(&name))?;
                if self.decoder.fields.borrow_mut()[start + index].replace(value).is_some() {
                    return Err(self.mismatch(format!("the key \"{name}\" is given twice")));
                }
                next = index + 1;
                continue;
            }
            let found = Match::find(self.ty, &name);
            if self.decoder.is_strict {
                let Some(found) = &found else {
                    return self.refuse_key(&name, entries.offset(), self.unknown(&name));
                };
                inexact.push((found.index, name.clone(), entries.offset()));
            }
            let is_open = |found: &&Match| self.decoder.fields.borrow()[start + found.index].is_none();
            let held = match found.as_ref().filter(|_| self.waits == MAX_WAITS).filter(is_open) {
                Some(found) => {
                    Held::Read(self.within(entries.value(self.with(found.field.ty())), || key_step(&name))?)
                }
                None => Held::Waiting(entries.pass()?),
            };
            if let Some(found) = found {
                claims.add(found, name, held);
            }
        }
        self.expect_used(start, &inexact).map(|()| claims)
    }

    /// Refuses a key that is like a field which another key fills. Each comes with that field and its own offset.
    #[inline]
    fn expect_used<E: de::Error>(
        self,
        start: usize,
        inexact: &[(usize, Cow<str>, Option<usize>)],
    ) -> Result<(), E> {
        for (position, (index, name, offset)) in inexact.iter().enumerate() {
            let is_filled = self.decoder.fields.borrow()[start + index].is_some();
            if is_filled || inexact[..position].iter().any(|earlier| earlier.0 == *index) {
                let field = self.ty.field(*index).map_or("", |field| field.name());
                return self.refuse_key(name, *offset, format!("another key fills the field `{field}` too"));
            }
        }
        Ok(())
    }

    #[cold]
    fn unknown(self, name: &str) -> String {
        let advice = names::nearest(self.ty, name).map(|key| format!("; did you mean `{key}`?"));
        format!("`{}` has no such field{}", self.ty.name(), advice.unwrap_or_default())
    }

    #[cold]
    fn refuse_key<T, E: de::Error>(self, name: &str, offset: Option<usize>, cause: String) -> Result<T, E> {
        self.within(self.at(Err(self.mismatch(cause)), offset), || key_step(name))
    }

    fn fill_rest<E: de::Error, P: Piece>(
        self,
        start: usize,
        mut claims: Claims<Held<'vm, P>>,
    ) -> Result<(), E> {
        for (index, field) in self.ty.fields().enumerate() {
            if self.decoder.fields.borrow()[start + index].is_some() {
                continue;
            }
            let value = match claims.take(index) {
                Some(claim) => match claim.source.map_err(|doubt| self.mismatch::<E>(doubt))? {
                    Held::Read(value) => value,
                    Held::Waiting(piece) => {
                        let wanted = Self { waits: self.waits + 1, ..self.with(field.ty()) };
                        self.within(piece.read(wanted).map_err(E::custom), || key_step(&claim.name))?
                    }
                },
                None => {
                    let missing =
                        || self.mismatch(format!("this is missing, and `{}` needs it", self.ty.name()));
                    let absent: Result<_, E> = self.check::<_, E>(absent_field(field))?.ok_or_else(missing);
                    self.within(absent, || key_step(field.key()))?
                }
            };
            self.decoder.fields.borrow_mut()[start + index] = Some(value);
        }
        Ok(())
    }
}
