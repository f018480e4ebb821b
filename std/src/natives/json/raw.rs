//! `json.Raw`, which holds the text of any value.

use dargon_vm::{Trap, Type, Value, ValueRef};
use serde::de::IgnoredAny;

use crate::PACKAGE;
use crate::natives::{excerpt, field_type, misdeclared};

#[inline]
pub fn is_raw(ty: Type) -> bool {
    // Nearly every other record is told apart without a look in the catalog.
    ty.fields().len() == 1
        && ty.field(0).is_some_and(|field| field.name() == "text")
        && ty.is_record(PACKAGE, "json", "Raw")
}

pub fn value<'vm>(ty: Type<'vm>, text: &str) -> Result<Value<'vm>, Trap> {
    ty.record([field_type(ty, 0)?.text(text)?])
}

/// A program can put any text in a `Raw`, and what is not one value would change the JSON around it.
pub fn text<'a>(raw: ValueRef<'a>) -> Result<&'a str, Trap> {
    let text = raw.fields().next().ok_or_else(misdeclared)?.1.get()?;
    match serde_json::from_str::<IgnoredAny>(text) {
        Ok(_) => Ok(text),
        Err(_) => {
            Err(Trap::fault(format!("cannot encode a `Raw` whose text is not JSON: {}", excerpt(text))))
        }
    }
}
