//! From an object's keys to a record's fields.

use dargon_vm::Value;
use serde::de::{self, MapAccess};

use super::decode::{Key, Wanted};
use super::explain::key_step;
use super::source::Piece;
use crate::natives::absent_field;
use crate::natives::names::{Claims, Match};

/// A value that waits is gone over twice, so this bounds how often any text is.
const MAX_WAITS: u16 = 16;

/// What is under a key that is only like a field's name.
enum Held<'d, 'vm> {
    /// A closer key may follow, and then this one need not fit the field.
    Waiting(Piece<'d>),
    Read(Value<'vm>),
}

impl<'d, 'vm> Wanted<'d, 'vm> {
    pub fn record<'de, A: MapAccess<'de>>(self, entries: A) -> Result<Value<'vm>, A::Error> {
        let start = self.decoder.fields.borrow().len();
        self.decoder.fields.borrow_mut().resize_with(start + self.ty.fields().len(), || None);
        let filled = self.fill_exact(start, entries).and_then(|claims| self.fill_rest(start, claims));
        let mut fields = self.decoder.fields.borrow_mut();
        let fields = fields.drain(start..).flatten();
        filled.and_then(|()| self.check(self.ty.record(fields)))
    }

    /// Fills the fields that a key names exactly, and gives the claims of the other keys.
    fn fill_exact<'de, A: MapAccess<'de>>(
        self,
        start: usize,
        mut entries: A,
    ) -> Result<Claims<'de, 'vm, Held<'d, 'vm>>, A::Error> {
        let (count, mut next, mut claims) = (self.ty.fields().len(), 0, Claims::new(self.ty));
        while let Some(Key(name)) = entries.next_key()? {
            // Keys tend to come in the order of the fields.
            let named = |index| Some((index, self.ty.field(index).filter(|field| field.name() == name)?));
            let exact = (next..count).chain(0..next).find_map(named);
            if let Some((index, field)) = exact.filter(|(_, field)| !field.is_private()) {
                let value =
                    self.within(entries.next_value_seed(self.with(field.ty())), || key_step(&name))?;
                if self.decoder.fields.borrow_mut()[start + index].replace(value).is_some() {
                    return Err(self.mismatch(format!("the key \"{name}\" is given twice")));
                }
                next = index + 1;
                continue;
            }
            let found = Match::find(self.ty, &name);
            let is_open = |found: &&Match| self.decoder.fields.borrow()[start + found.index].is_none();
            let held = match found.as_ref().filter(|_| self.waits == MAX_WAITS).filter(is_open) {
                Some(found) => Held::Read(
                    self.within(entries.next_value_seed(self.with(found.field.ty())), || key_step(&name))?,
                ),
                None => Held::Waiting(self.source.pass(entries.next_value()?)),
            };
            if let Some(found) = found {
                claims.add(found, name, held);
            }
        }
        Ok(claims)
    }

    fn fill_rest<E: de::Error>(self, start: usize, mut claims: Claims<Held<'d, 'vm>>) -> Result<(), E> {
        for (index, field) in self.ty.fields().enumerate() {
            if self.decoder.fields.borrow()[start + index].is_some() {
                continue;
            }
            let value = match claims.take(index) {
                Some(claim) => match claim.source.map_err(|doubt| self.mismatch::<E>(doubt))? {
                    Held::Read(value) => value,
                    Held::Waiting(piece) => {
                        let wanted = Self { waits: self.waits + 1, ..self.with(field.ty()) };
                        self.within(wanted.read(piece).map_err(E::custom), || key_step(&claim.name))?
                    }
                },
                None => {
                    let missing =
                        || self.mismatch(format!("this is missing, and `{}` needs it", self.ty.name()));
                    let absent: Result<_, E> = self.check::<_, E>(absent_field(field))?.ok_or_else(missing);
                    self.within(absent, || key_step(field.name()))?
                }
            };
            self.decoder.fields.borrow_mut()[start + index] = Some(value);
        }
        Ok(())
    }
}
