//! A value of any type, between C's structs and serde.

use std::fmt;

use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub enum Data {
    /// The result of a host function that has given none.
    Nothing,
    None,
    Bool(bool),
    Char(char),
    Int(i64),
    Uint(u64),
    Real(f64),
    Text(String),
    Array(Vec<Self>),
    /// Each key, and then its value.
    Map(Vec<Self>),
}

impl Serialize for Data {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Nothing => to.serialize_unit(),
            Self::None => to.serialize_none(),
            Self::Bool(truth) => truth.serialize(to),
            Self::Char(character) => character.serialize(to),
            Self::Int(number) => number.serialize(to),
            Self::Uint(number) => number.serialize(to),
            Self::Real(number) => number.serialize(to),
            Self::Text(text) => text.serialize(to),
            Self::Array(items) => items.serialize(to),
            Self::Map(items) => to.collect_map(items.as_chunks().0.iter().map(|[key, value]| (key, value))),
        }
    }
}

impl<'de> Deserialize<'de> for Data {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(AnyData)
    }
}

struct AnyData;

macro_rules! simple {
    ($($method:ident($($name:ident: $ty:ty)?) => $data:expr,)*) => {$(
        fn $method<E: Error>(self $(, $name: $ty)?) -> Result<Data, E> {
            Ok($data)
        }
    )*};
}

impl<'de> Visitor<'de> for AnyData {
    type Value = Data;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("data")
    }

    simple! {
        visit_unit() => Data::None,
        visit_bool(truth: bool) => Data::Bool(truth),
        visit_char(character: char) => Data::Char(character),
        visit_i64(number: i64) => Data::Int(number),
        visit_u64(number: u64) => number.try_into().map_or(Data::Uint(number), Data::Int),
        visit_f64(number: f64) => Data::Real(number),
        visit_str(text: &str) => Data::Text(text.into()),
    }

    fn visit_bytes<E: Error>(self, _: &[u8]) -> Result<Data, E> {
        Err(E::custom("a function cannot be given to C"))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Data, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose()).collect::<Result<_, _>>().map(Data::Array)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Data, A::Error> {
        let mut items = Vec::new();
        while let Some((key, value)) = entries.next_entry()? {
            items.extend([key, value]);
        }
        Ok(Data::Map(items))
    }
}
