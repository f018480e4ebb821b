//! Making arrays, maps, records and tuples part by part.

use dargon_vm::{Collector, Field, Type, TypeKind, Value};
use dgm_format::Length;
use serde::ser::{self, Serialize};

use super::Problem;
use super::write::{Target, Writer};

pub(super) struct Parts<'vm> {
    target: Target<'vm>,
    depth: usize,
    made: Made<'vm>,
    /// The key whose value comes next.
    key: Option<Value<'vm>>,
    count: usize,
}

enum Made<'vm> {
    Array(Value<'vm>, Type<'vm>),
    Map(Value<'vm>, Type<'vm>, Type<'vm>),
    Collection(Collector<'vm>, Type<'vm>),
    Record(Vec<Option<Value<'vm>>>),
}

impl<'vm> Parts<'vm> {
    pub fn new(target: Target<'vm>, depth: usize) -> Result<Self, Problem> {
        let made = match target.ty.kind() {
            TypeKind::Array(element, _) => Made::Array(target.ty.array(0)?, element),
            TypeKind::Map(key, value) => Made::Map(target.ty.map()?, key, value),
            _ if let Some(member) = target.ty.collected() => Made::Collection(target.ty.collector()?, member),
            _ => Made::Record(target.ty.fields().map(|_| None).collect()),
        };
        Ok(Self { target, depth: depth + 1, made, key: None, count: 0 })
    }

    fn add_key(&mut self, key: &(impl Serialize + ?Sized)) -> Result<(), Problem> {
        let ty = if let Made::Map(_, key, _) = self.made { key } else { self.target.ty.string()? };
        self.key = Some(Writer { ty, depth: self.depth }.write(key)?);
        Ok(())
    }

    /// Without a key, it is the next element or field.
    fn add(&mut self, part: &(impl Serialize + ?Sized)) -> Result<(), Problem> {
        let (whole, depth, position) = (self.target.ty, self.depth, self.count);
        let write = |ty| Writer { ty, depth }.write(part);
        self.count += 1;
        match (&mut self.made, self.key.take()) {
            (Made::Array(array, element), _) => array.push(write(*element)?)?,
            (Made::Collection(collector, member), _) => collector.add(write(*member)?)?,
            (Made::Map(map, _, value), Some(key)) => map.insert(key, write(*value)?)?,
            (Made::Map(..), None) => return Err(Problem::Mismatch("a map's value has no key".into())),
            (Made::Record(fields), key) => {
                let name = key.map(|key| key.as_ref().get::<String>()).transpose()?;
                let mut public = whole.fields().enumerate().filter(|(_, field)| !field.is_private());
                let found = match &name {
                    Some(name) => public.find(|(_, field)| field.name() == name),
                    None => public.nth(position),
                };
                let (index, field) = found.ok_or_else(|| {
                    let name = name.unwrap_or_else(|| (position + 1).to_string());
                    Problem::Mismatch(format!("`{}` has no field `{name}`", whole.name()))
                })?;
                fields[index] = Some(write(field.ty())?);
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Value<'vm>, Problem> {
        let whole = self.target.ty;
        let len = match whole.kind() {
            TypeKind::Array(_, Length::Fixed(len)) => len as usize,
            TypeKind::Tuple => whole.fields().len(),
            _ => self.count,
        };
        if len != self.count {
            return Err(Problem::Mismatch(format!(
                "expected `{}`, found {} elements",
                whole.name(),
                self.count
            )));
        }
        let fill = |(given, field): (Option<Value<'vm>>, Field<'vm>)| match given {
            Some(value) => Ok(value),
            None => absent(field)?.ok_or_else(|| {
                Problem::Mismatch(format!("`{}` needs the field `{}`", whole.name(), field.name()))
            }),
        };
        self.target.wrap(match self.made {
            Made::Array(value, _) | Made::Map(value, ..) => value,
            Made::Collection(collector, _) => collector.finish()?,
            Made::Record(fields) => whole
                .record(fields.into_iter().zip(whole.fields()).map(fill).collect::<Result<Vec<_>, _>>()?)?,
        })
    }
}

/// A field may be left out if it has a written default, is a maybe, or cannot be given.
fn absent(field: Field) -> Result<Option<Value>, Problem> {
    Ok(match field.written_default()? {
        None if field.is_private() || matches!(field.ty().kind(), TypeKind::Maybe(_)) => {
            field.ty().default()?
        }
        written => written,
    })
}

macro_rules! add_parts {
    ($($kind:ident { $($method:item)* })*) => {$(
        impl<'vm> ser::$kind for Parts<'vm> {
            type Ok = Value<'vm>;
            type Error = Problem;

            $($method)*

            fn end(self) -> Result<Value<'vm>, Problem> {
                self.finish()
            }
        }
    )*};
}

macro_rules! forward {
    ($method:ident => $to:ident) => {
        fn $method<T: Serialize + ?Sized>(&mut self, part: &T) -> Result<(), Problem> {
            self.$to(part)
        }
    };
    (named field) => {
        fn serialize_field<T: Serialize + ?Sized>(&mut self, name: &str, part: &T) -> Result<(), Problem> {
            self.add_key(name).and_then(|()| self.add(part))
        }
    };
}

add_parts! {
    SerializeSeq { forward!(serialize_element => add); }
    SerializeTuple { forward!(serialize_element => add); }
    SerializeTupleStruct { forward!(serialize_field => add); }
    SerializeMap { forward!(serialize_key => add_key); forward!(serialize_value => add); }
    SerializeStruct { forward!(named field); }
    SerializeStructVariant { forward!(named field); }
}
