//! JSON to values: serde_json reads, and the wanted type steers.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::fmt;

use dargon_vm::{Trap, Type, TypeKind, Value};
use dgm_format::{Length, RealType};
use jiff::tz::TimeZone;
use serde::de::{
    self, Deserialize, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor,
};
use serde_json::value::RawValue;

use super::collections::Collection;
use super::explain::{Shortened, key_step, not_json, place};
use super::unions::{self, Shape};
use super::{MAX_DEPTH, integers, with_room};
use crate::natives::calendar::Calendar;
use crate::natives::{Failure, absent_field, alternatives, excerpt, inner};

pub fn decode<'vm>(ty: Type<'vm>, text: &str) -> Result<Value<'vm>, Failure> {
    let text = text.strip_prefix('\u{FEFF}').unwrap_or(text);
    let decoder = Decoder::default();
    let error = match (Wanted { decoder: &decoder, ty, depth: 0, trials: 0 }).read(text) {
        Ok(value) => return Ok(value),
        Err(error) => error,
    };
    match decoder.problem.take() {
        Some(Problem::Trap(trap)) => Err(trap.into()),
        // What is not JSON at all is reported as that, whatever else is wrong with it.
        Some(Problem::Mismatch { path, cause }) => Err(match serde_json::from_str::<IgnoredAny>(text) {
            Ok(_) => Failure::new("json.mismatch", place(&path) + &cause),
            Err(error) => not_json(text, &error),
        }),
        None => Err(not_json(text, &error)),
    }
}

/// Whether a map's keys of this type are JSON's keys as they are, rather than JSON inside them.
pub fn is_text(ty: Type) -> bool {
    Shape::of(ty) == Some(Shape::String)
}

#[derive(Default)]
struct Decoder<'vm> {
    /// serde's errors hold only text, so what went wrong waits here.
    problem: Cell<Option<Problem>>,
    /// The fields read so far, of all the records that are open.
    fields: RefCell<Vec<Option<Value<'vm>>>>,
}

enum Problem {
    Mismatch { path: Vec<String>, cause: String },
    Trap(Trap),
}

#[derive(Clone, Copy)]
pub struct Wanted<'d, 'vm> {
    decoder: &'d Decoder<'vm>,
    pub ty: Type<'vm>,
    depth: usize,
    /// How many unions around this value are trying their members in turn.
    pub trials: usize,
}

impl<'de, 'vm> DeserializeSeed<'de> for Wanted<'_, 'vm> {
    type Value = Value<'vm>;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<Value<'vm>, D::Error> {
        match self.ty.kind() {
            TypeKind::Maybe(_) => json.deserialize_option(self),
            TypeKind::Fallible(inner) => self.wrap(self.with(inner).deserialize(json)?),
            TypeKind::Int(_) => self.by_digits(json),
            TypeKind::Union if unions::needs_digits(self.ty) => self.by_digits(json),
            TypeKind::Union if unions::is_contested(self.ty) => {
                let text = <&RawValue>::deserialize(json)?.get();
                let member = with_room(|| unions::decode_contested(self, text));
                self.wrap(member.map_err(de::Error::custom)?)
            }
            // Rounding to 64 bits and then to 32 can miss the nearest value, so this reads the digits.
            TypeKind::Real(RealType::F32) => {
                let text = <&RawValue>::deserialize(json)?.get();
                match text.parse::<f32>() {
                    Ok(real) if real.is_finite() => self.check(self.ty.make(f64::from(real))),
                    Ok(_) => Err(self.unfit(&Shortened(text))),
                    Err(_) => reader(text).deserialize_any(self).map_err(de::Error::custom),
                }
            }
            _ => json.deserialize_any(self),
        }
    }
}

impl<'de, 'vm> Visitor<'de> for Wanted<'_, 'vm> {
    type Value = Value<'vm>;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a value")
    }

    fn visit_none<E: de::Error>(self) -> Result<Value<'vm>, E> {
        self.check(self.ty.none())
    }

    fn visit_some<D: Deserializer<'de>>(self, json: D) -> Result<Value<'vm>, D::Error> {
        self.wrap(self.with(inner(self.ty)).deserialize(json)?)
    }

    fn visit_unit<E: de::Error>(self) -> Result<Value<'vm>, E> {
        Err(self.found("null"))
    }

    fn visit_bool<E: de::Error>(self, truth: bool) -> Result<Value<'vm>, E> {
        self.scalar(Shape::Bool, |ty| ty.make(truth).ok(), || truth.to_string())
    }

    fn visit_i64<E: de::Error>(self, int: i64) -> Result<Value<'vm>, E> {
        self.number(Some(int.into()), int as f64, &int)
    }

    fn visit_u64<E: de::Error>(self, int: u64) -> Result<Value<'vm>, E> {
        self.number(Some(int.into()), int as f64, &int)
    }

    fn visit_f64<E: de::Error>(self, real: f64) -> Result<Value<'vm>, E> {
        if unions::takes_only_integers(self.ty) {
            return Err(self.found("a number that is not written as a 64-bit integer"));
        }
        self.number(None, real, &format_args!("{real:?}"))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Value<'vm>, E> {
        if let TypeKind::Str = self.ty.kind() {
            return self.check(self.ty.text(text));
        }
        let convert = |ty: Type<'vm>| match ty.kind() {
            TypeKind::Str => ty.text(text).ok(),
            TypeKind::Char => ty.make(text.parse::<char>().ok()?).ok(),
            TypeKind::Enum(_) => ty.member(text),
            _ => Calendar::of(ty)?.parse(ty, text, TimeZone::UTC).ok(),
        };
        self.scalar(Shape::String, convert, || excerpt(text))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, elements: A) -> Result<Value<'vm>, A::Error> {
        self.container(Shape::Array, "an array", |array| match Collection::of(array.ty) {
            Some(collection) => array.collection(collection, elements),
            None => array.array(elements),
        })
    }

    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<Value<'vm>, A::Error> {
        self.container(Shape::Object, "an object", |object| match object.ty.kind() {
            TypeKind::Map(key, value) => object.map(key, value, entries),
            _ => object.record(entries),
        })
    }
}

impl<'vm> Wanted<'_, 'vm> {
    pub fn read(self, text: &str) -> Result<Value<'vm>, serde_json::Error> {
        let mut json = reader(text);
        let value = self.deserialize(&mut json)?;
        json.end().map(|()| value)
    }

    /// For a union's member, whose value is wrapped afterwards; or the union itself, to go by shape.
    pub fn read_by_shape(self, text: &str) -> Result<Value<'vm>, serde_json::Error> {
        reader(text).deserialize_any(self)
    }

    /// Forgets a mismatch, so that another type can be tried; false for any other problem.
    pub fn forgive(self) -> bool {
        let problem = self.decoder.problem.take();
        let is_mismatch = matches!(problem, Some(Problem::Mismatch { .. }));
        self.decoder.problem.set(problem.filter(|_| !is_mismatch));
        is_mismatch
    }

    #[inline]
    pub fn with(self, ty: Type<'vm>) -> Self {
        Self { ty, ..self }
    }

    /// serde_json would round a number with a point or an exponent to a `real64` first.
    #[inline]
    fn by_digits<'de, D: Deserializer<'de>>(self, json: D) -> Result<Value<'vm>, D::Error> {
        let text = <&RawValue>::deserialize(json)?.get();
        if !matches!(text.as_bytes(), [b'-' | b'0'..=b'9', ..]) {
            return self.read_by_shape(text).map_err(de::Error::custom);
        }
        self.number(integers::exact(text), f64::NAN, &Shortened(text))
    }

    #[inline]
    fn number<E: de::Error>(
        self,
        int: Option<i128>,
        real: f64,
        shown: &dyn fmt::Display,
    ) -> Result<Value<'vm>, E> {
        let convert = |ty: Type<'vm>| match ty.kind() {
            TypeKind::Real(RealType::F32) if (real as f32).is_infinite() => None,
            TypeKind::Real(_) => ty.make(real).ok(),
            _ => ty.int(int?),
        };
        match (self.ty.kind(), int) {
            (TypeKind::Int(_), Some(_)) => convert(self.ty).ok_or_else(|| self.unfit(shown)),
            _ => self.scalar(Shape::Number, convert, || shown.to_string()),
        }
    }

    #[inline]
    fn scalar<E: de::Error>(
        self,
        shape: Shape,
        convert: impl Fn(Type<'vm>) -> Option<Value<'vm>>,
        show: impl FnOnce() -> String,
    ) -> Result<Value<'vm>, E> {
        let convert = |ty| if Shape::of(ty) == Some(shape) { convert(ty) } else { None };
        let value = match self.ty.kind() {
            TypeKind::Union => {
                unions::best(self.ty.members().filter_map(convert)).map(|member| self.wrap(member))
            }
            _ => convert(self.ty).map(Ok),
        };
        value.unwrap_or_else(|| Err(self.found(&show())))
    }

    #[inline]
    fn container<E: de::Error>(
        self,
        shape: Shape,
        name: &str,
        fill: impl FnOnce(Self) -> Result<Value<'vm>, E>,
    ) -> Result<Value<'vm>, E> {
        if self.depth == MAX_DEPTH {
            return Err(self.mismatch(format!("this is nested more than {MAX_DEPTH} levels deep")));
        }
        let mut types = std::iter::once(self.ty).chain(self.ty.members());
        let ty = types.find(|&ty| Shape::of(ty) == Some(shape)).ok_or_else(|| self.found(name))?;
        let value = with_room(|| fill(Self { ty, depth: self.depth + 1, ..self }))?;
        if ty == self.ty { Ok(value) } else { self.wrap(value) }
    }

    fn array<'de, A: SeqAccess<'de>>(self, elements: A) -> Result<Value<'vm>, A::Error> {
        let mut array = self.check(self.ty.array(0))?;
        let count = self.with(inner(self.ty)).each(elements, |element| array.push(element))?;
        match self.ty.kind() {
            TypeKind::Array(_, Length::Fixed(length)) if length != count => {
                Err(self.mismatch(format!("expected {length} elements, found {count}")))
            }
            _ => Ok(array),
        }
    }

    fn collection<'de, A: SeqAccess<'de>>(
        self,
        kind: Collection,
        elements: A,
    ) -> Result<Value<'vm>, A::Error> {
        let mut values = self.check(kind.start(self.ty))?;
        self.with(self.check(kind.value_type(self.ty))?)
            .each(elements, |value| kind.add(&mut values, value))?;
        self.check(kind.finish(self.ty, values))
    }

    /// Reads each element as this type, and gives their number.
    #[inline]
    fn each<'de, A: SeqAccess<'de>>(
        self,
        mut elements: A,
        mut take: impl FnMut(Value<'vm>) -> Result<(), Trap>,
    ) -> Result<u32, A::Error> {
        let mut count = 0;
        while let Some(element) =
            self.within(elements.next_element_seed(self), || format!("[{}]", count + 1))?
        {
            self.check(take(element))?;
            count += 1;
        }
        Ok(count)
    }

    fn map<'de, A: MapAccess<'de>>(
        self,
        key_type: Type<'vm>,
        value_type: Type<'vm>,
        mut entries: A,
    ) -> Result<Value<'vm>, A::Error> {
        let (mut map, wanted) = (self.check(self.ty.map())?, self.with(key_type));
        while let Some(Key(name)) = entries.next_key()? {
            let key = match is_text(key_type) {
                true => wanted.visit_str(&name),
                false => wanted.read(&name).map_err(|_| wanted.found(&format!("the key {}", excerpt(&name)))),
            };
            let entry = key.and_then(|key| Ok((key, entries.next_value_seed(self.with(value_type))?)));
            let (key, value) = self.within(entry, || key_step(&name))?;
            self.check(map.insert(key, value))?;
        }
        Ok(map)
    }

    fn record<'de, A: MapAccess<'de>>(self, entries: A) -> Result<Value<'vm>, A::Error> {
        let start = self.decoder.fields.borrow().len();
        self.decoder.fields.borrow_mut().resize_with(start + self.ty.fields().len(), || None);
        let filled = self.fill_fields(start, entries);
        let mut fields = self.decoder.fields.borrow_mut();
        let fields = fields.drain(start..).flatten();
        filled.and_then(|()| self.check(self.ty.record(fields)))
    }

    fn fill_fields<'de, A: MapAccess<'de>>(self, start: usize, mut entries: A) -> Result<(), A::Error> {
        let (count, mut next) = (self.ty.fields().len(), 0);
        while let Some(Key(name)) = entries.next_key()? {
            // Keys tend to come in the order of the fields.
            let named = |index| Some((index, self.ty.field(index).filter(|field| field.name() == name)?));
            let found = (next..count).chain(0..next).find_map(named);
            let Some((index, field)) = found.filter(|(_, field)| !field.is_private()) else {
                entries.next_value::<IgnoredAny>()?;
                continue;
            };
            let value = self.within(entries.next_value_seed(self.with(field.ty())), || key_step(&name))?;
            if self.decoder.fields.borrow_mut()[start + index].replace(value).is_some() {
                return Err(self.mismatch(format!("the key \"{name}\" is given twice")));
            }
            next = index + 1;
        }
        for (field, value) in self.ty.fields().zip(&mut self.decoder.fields.borrow_mut()[start..]) {
            if value.is_none() {
                let missing = || self.mismatch(format!("this is missing, and `{}` needs it", self.ty.name()));
                let absent = self.check(absent_field(field))?.ok_or_else(missing);
                *value = Some(self.within(absent, || key_step(field.name()))?);
            }
        }
        Ok(())
    }

    #[inline]
    fn wrap<E: de::Error>(self, value: Value<'vm>) -> Result<Value<'vm>, E> {
        if value.ty() == self.ty { Ok(value) } else { self.check(self.ty.wrap(value)) }
    }

    /// Adds a step to the path of a mismatch that is on its way out.
    #[inline]
    fn within<T, E>(self, result: Result<T, E>, step: impl FnOnce() -> String) -> Result<T, E> {
        if result.is_err() {
            let mut problem = self.decoder.problem.take();
            if let Some(Problem::Mismatch { path, .. }) = &mut problem {
                path.push(step());
            }
            self.decoder.problem.set(problem);
        }
        result
    }

    #[inline]
    pub fn check<T, E: de::Error>(self, result: Result<T, Trap>) -> Result<T, E> {
        result.map_err(|trap| self.fail(Problem::Trap(trap)))
    }

    #[cold]
    fn unfit<E: de::Error>(self, number: &dyn fmt::Display) -> E {
        self.mismatch(format!("{number} does not fit in `{}`", self.ty.name()))
    }

    #[cold]
    pub fn found<E: de::Error>(self, found: &str) -> E {
        let expected = match (self.ty.kind(), Calendar::of(self.ty)) {
            (TypeKind::Enum(members), _) => alternatives(members),
            (_, Some(_)) => format!("`{}` in ISO 8601", self.ty.name()),
            _ => format!("`{}`", self.ty.name()),
        };
        self.mismatch(format!("expected {expected}, found {found}"))
    }

    #[cold]
    pub fn mismatch<E: de::Error>(self, cause: String) -> E {
        self.fail(Problem::Mismatch { path: Vec::new(), cause })
    }

    fn fail<E: de::Error>(self, problem: Problem) -> E {
        self.decoder.problem.set(Some(problem));
        E::custom("")
    }
}

pub fn reader(text: &str) -> serde_json::Deserializer<serde_json::de::StrRead<'_>> {
    let mut json = serde_json::Deserializer::from_str(text);
    json.disable_recursion_limit();
    json
}

/// Borrowed, unless it has escapes.
#[derive(serde::Deserialize, PartialEq, Eq, Hash)]
pub struct Key<'a>(#[serde(borrow)] pub Cow<'a, str>);
