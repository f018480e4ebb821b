//! From Dargon to Rust.

use std::cell::Cell;

use dargon_vm::{Type, ValueRef, View};
use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{DeserializeOwned, Deserializer, IntoDeserializer, Visitor};

use super::passenger::Arrivals;
use super::{MAX_DEPTH, Passenger, Problem};
use crate::function::Link;
use crate::object::AnyObject;

/// No more than such a part takes in Dargon, so that a value without repeats is within the limit.
const BYTES_PER_OBJECT: usize = 24;
const LARGEST: i128 = i64::MAX as i128;

#[inline(always)]
pub fn from_dargon<T: DeserializeOwned>(value: ValueRef) -> Result<T, Problem> {
    T::deserialize(Reader { value, depth: 0, whole: &Whole::default() })
}

#[derive(Default)]
struct Whole {
    /// A part that a value holds many times over is copied each time, so the copy has a limit too.
    bytes_made: Cell<usize>,
    arrivals: Arrivals,
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    value: ValueRef<'a>,
    depth: usize,
    whole: &'a Whole,
}

impl<'a> Reader<'a> {
    /// Out of line and from the parts, so that the quick way builds no reader in memory.
    #[inline(never)]
    fn slowly<'de, V: Visitor<'de>>(
        value: ValueRef<'a>,
        depth: usize,
        whole: &'a Whole,
        visitor: V,
    ) -> Result<V::Value, Problem> {
        Self { value, depth, whole }.deserialize_any(visitor)
    }

    fn part(self, value: ValueRef<'a>) -> Self {
        Self { value, depth: self.depth + 1, ..self }
    }

    #[inline(always)]
    fn view(self) -> Result<View<'a>, Problem> {
        let (view, budget) = (self.value.view(), self.value.ty().budget());
        let bytes = match view {
            View::Str(text) => BYTES_PER_OBJECT + text.len(),
            View::Array(_) | View::Map(_) => BYTES_PER_OBJECT,
            _ => 1,
        };
        self.whole.bytes_made.update(|total| total + bytes);
        budget.work_on_text(bytes)?;
        if budget.memory_limit().is_some_and(|limit| self.whole.bytes_made.get() > limit) {
            budget.check_room(self.whole.bytes_made.get())?;
        }
        if self.depth > MAX_DEPTH { Err(Problem::too_deep()) } else { Ok(view) }
    }

    fn fields(self, record: ValueRef<'a>) -> impl Iterator<Item = (&'a str, Self)> {
        let public = record.fields().filter(|(field, _)| !field.is_private());
        public.map(move |(field, value)| (field.name(), self.part(value)))
    }

    #[inline(always)]
    fn present<'de, V: Visitor<'de>>(
        self,
        passenger: Passenger,
        ty: Type,
        visitor: V,
    ) -> Result<V::Value, Problem> {
        self.whole.arrivals.present(passenger, visitor).map_err(|problem| match problem {
            Problem::Mismatch(cause) if cause.contains("byte array") => Problem::Mismatch(format!(
                "a `{}` can be given to Rust only as an `Object` or a `Function`",
                ty.name()
            )),
            other => other,
        })
    }

    fn in_order<'de, V: Visitor<'de>>(self, record: ValueRef<'a>, visitor: V) -> Result<V::Value, Problem> {
        SeqDeserializer::new(self.fields(record).map(|(_, value)| value)).deserialize_any(visitor)
    }
}

/// A simple value that stands alone needs no counting, and is what most calls pass.
macro_rules! simple {
    ($($method:ident: $view:pat => $visit:ident($($value:expr)?);)*) => {$(
        #[inline(always)]
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
            match self.value.view() {
                $view if self.depth == 0 => visitor.$visit($($value)?),
                _ => Reader::slowly(self.value, self.depth, self.whole, visitor),
            }
        }
    )*};
}

impl<'de> Deserializer<'de> for Reader<'_> {
    type Error = Problem;

    simple! {
        deserialize_unit: View::None => visit_unit();
        deserialize_bool: View::Bool(truth) => visit_bool(truth);
        deserialize_i32: View::Int(int @ ..=LARGEST) => visit_i64(int as i64);
        deserialize_i64: View::Int(int @ ..=LARGEST) => visit_i64(int as i64);
        deserialize_u32: View::Int(int @ 0..) => visit_u64(int as u64);
        deserialize_u64: View::Int(int @ 0..) => visit_u64(int as u64);
        deserialize_f32: View::Real32(real) => visit_f32(real);
        deserialize_f64: View::Real64(real) => visit_f64(real);
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        match self.view()? {
            View::None => visitor.visit_unit(),
            View::Bool(truth) => visitor.visit_bool(truth),
            View::Char(character) => visitor.visit_char(character),
            View::Int(int @ ..0) => visitor.visit_i64(int as i64),
            View::Int(int) => visitor.visit_u64(int as u64),
            View::Real32(real) => visitor.visit_f32(real),
            View::Real64(real) => visitor.visit_f64(real),
            View::Str(text) | View::Member(text) => visitor.visit_str(text),
            View::Array(array) => SeqDeserializer::new(array.elements().map(|element| self.part(element)))
                .deserialize_any(visitor),
            View::Tuple(tuple) => self.in_order(tuple, visitor),
            View::Map(map) => {
                let entries = map.entries().map(|(key, value)| (self.part(key), self.part(value)));
                MapDeserializer::new(entries).deserialize_any(visitor)
            }
            View::Record(record) if let Some(object) = AnyObject::inside(record) => {
                self.present(Passenger::Object(object), record.ty(), visitor)
            }
            View::Opaque(function) if function.ty().is_function() => {
                self.present(Passenger::Function(Link::to(function)?), function.ty(), visitor)
            }
            View::Record(record) => match record.collection() {
                Some(members) => {
                    SeqDeserializer::new(members.map(|it| self.part(it))).deserialize_any(visitor)
                }
                None => MapDeserializer::new(self.fields(record)).deserialize_any(visitor),
            },
            _ => Err(Problem::Mismatch(format!("a `{}` cannot be given to Rust", self.value.ty().name()))),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        if let View::None = self.view()? { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Problem> {
        match self.view()? {
            View::Record(record) if record.ty().collected().is_none() => self.in_order(record, visitor),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Problem> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, Problem> {
        match self.view()? {
            View::Str(name) | View::Member(name) => visitor.visit_enum(name.into_deserializer()),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i128 u8 u16 u128 char str string bytes byte_buf unit_struct
        seq tuple_struct map struct identifier
    }
}

impl IntoDeserializer<'_, Problem> for Reader<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}
