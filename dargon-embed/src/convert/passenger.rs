//! What is not data, and so travels beside serde: objects, functions, and errors that are passed on.
//!
//! On the way out, it waits in a slot while a marker is serialized. On the way in, it is put in a list, and its
//! position is visited as bytes. No script's value is ever read as bytes, so no script can forge one.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::rc::Rc;

use serde::de::{self, Deserializer, Visitor};
use serde::ser::{self, Serialize, Serializer};

use super::Problem;
use crate::Error;
use crate::function::Link;
use crate::object::AnyObject;

pub(super) const MARKER: &str = "dargon_embed::Passenger";
/// It keeps a position from being taken for a string.
const NOT_TEXT: u8 = 0xFF;

#[derive(Clone)]
pub enum Passenger {
    Object(AnyObject),
    Function(Rc<Link>),
    Error(Error),
}

thread_local! {
    static LEAVING: Cell<Option<Passenger>> = const { Cell::new(None) };
    static ARRIVED: RefCell<Vec<Passenger>> = const { RefCell::new(Vec::new()) };
}

impl Passenger {
    pub fn serialize<S: Serializer>(self, serializer: S) -> Result<S::Ok, S::Error> {
        let text = TextOnly(if let Self::Error(error) = &self { Some(error.message().into()) } else { None });
        LEAVING.set(Some(self));
        let result = serializer.serialize_newtype_struct(MARKER, &text);
        LEAVING.take();
        result
    }

    /// For the serializer that meets the marker.
    pub(super) fn leaving() -> Option<Self> {
        LEAVING.take()
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D, expected: &'static str) -> Result<Self, D::Error> {
        from.deserialize_any(Collector(expected))
    }
}

/// What any other serializer sees.
struct TextOnly(Option<String>);

impl Serialize for TextOnly {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let refusal = || ser::Error::custom("an object or a function can only be given to a script");
        serializer.serialize_str(self.0.as_ref().ok_or_else(refusal)?)
    }
}

/// The passengers of one value. They stay listed until it is whole, as an untagged enum reads its parts late.
#[derive(Default)]
pub(super) struct Arrivals {
    first: Cell<Option<usize>>,
}

impl Arrivals {
    #[inline(always)]
    pub fn present<'de, V: Visitor<'de>>(
        &self,
        passenger: Passenger,
        visitor: V,
    ) -> Result<V::Value, Problem> {
        let position = ARRIVED.with_borrow_mut(|all| {
            all.push(passenger);
            all.len() - 1
        });
        self.first.update(|first| first.or(Some(position)));
        let mut bytes = [NOT_TEXT; 1 + size_of::<usize>()];
        bytes[1..].copy_from_slice(&position.to_le_bytes());
        visitor.visit_bytes(&bytes)
    }
}

impl Drop for Arrivals {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(first) = self.first.get() {
            forget_from(first);
        }
    }
}

/// Each is dropped outside the borrow, as that may run the host's code.
fn forget_from(position: usize) {
    while let Some(last) = ARRIVED.with_borrow_mut(|all| (all.len() > position).then(|| all.pop())?) {
        drop(last);
    }
}

struct Collector(&'static str);

impl<'de> Visitor<'de> for Collector {
    type Value = Passenger;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.0)
    }

    fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<Passenger, E> {
        let position = bytes.strip_prefix(&[NOT_TEXT]).and_then(|rest| rest.try_into().ok());
        let found =
            position.and_then(|at| ARRIVED.with_borrow(|all| all.get(usize::from_le_bytes(at)).cloned()));
        found.ok_or_else(|| E::invalid_type(de::Unexpected::Bytes(bytes), &self))
    }

    /// An object's type has a default value, which holds nothing.
    fn visit_map<M: de::MapAccess<'de>>(self, _: M) -> Result<Passenger, M::Error> {
        Err(de::Error::custom(format_args!("expected {}", self.0)))
    }
}
