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

use super::any::AnyReader;
use super::explain::{Shortened, key_step, not_json, place};
use super::recent::RecentStrings;
use super::source::{Piece, Source, without_half_pairs};
use super::unions::{self, Shape};
use super::{MAX_DEPTH, raw, with_room};
use crate::natives::calendar::Calendar;
use crate::natives::{Failure, alternatives, excerpt, inner, integers};

const USE_RAW: &str = "a `json.Raw` keeps its digits";

/// Where the text is from.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    Text,
    /// A `json.Value`, whose reals have been rounded.
    Value,
}

pub fn decode<'vm>(ty: Type<'vm>, written: &str, origin: Origin) -> Result<Value<'vm>, Failure> {
    let written = written.strip_prefix('\u{FEFF}').unwrap_or(written);
    let text = &*without_half_pairs(written);
    let (problem, fields, parts) = Default::default();
    let [keys, words] = [text; 2].map(RecentStrings::for_text);
    let decoder = Decoder { origin, problem, fields, parts, keys, words };
    let piece = Piece { text, written };
    let wanted = Wanted { decoder: &decoder, source: &Source::new(piece), ty, depth: 0, trials: 0, waits: 0 };
    let error = match wanted.read(piece) {
        Ok(value) => return Ok(value),
        Err(error) => error,
    };
    let (path, cause) = match decoder.problem.take().unwrap_or_default() {
        Problem { trap: Some(trap), .. } => return Err(trap.into()),
        Problem { path, cause, .. } => (path, cause),
    };
    // What is not JSON at all is reported as that, whatever else is wrong with it.
    if let Err(first) = serde_json::from_str::<IgnoredAny>(text) {
        return Err(not_json(text, if cause.is_some() { &first } else { &error }));
    }
    // This is the only JSON that serde_json itself refuses.
    let cause = cause.unwrap_or_else(|| format!("this number is too large for any real; {USE_RAW}"));
    Err(Failure::new("json.mismatch", place(&path) + &cause))
}

/// Whether a map's keys of this type are JSON's keys as they are, rather than JSON inside them.
pub fn is_text(ty: Type) -> bool {
    Shape::of(ty) == Some(Shape::String)
}

pub struct Decoder<'vm> {
    origin: Origin,
    /// serde's errors hold only text, so what went wrong waits here.
    problem: Cell<Option<Problem>>,
    /// The fields read so far, of all the records that are open.
    pub fields: RefCell<Vec<Option<Value<'vm>>>>,
    /// The latest elements, keys and values of the containers that are open in a `json.Value`.
    pub parts: RefCell<Vec<Value<'vm>>>,
    pub keys: RecentStrings<'vm>,
    /// Apart from the keys, which they would crowd out.
    pub words: RecentStrings<'vm>,
}

/// With neither a cause nor a trap, the error is serde_json's own.
#[derive(Default)]
struct Problem {
    path: Vec<String>,
    cause: Option<String>,
    trap: Option<Trap>,
}

#[derive(Clone, Copy)]
pub struct Wanted<'d, 'vm> {
    pub decoder: &'d Decoder<'vm>,
    pub source: &'d Source<'d>,
    pub ty: Type<'vm>,
    pub depth: u32,
    /// How many unions around this value are trying their members in turn.
    pub trials: u16,
    /// How many values around this one, itself included, waited for the end of their object.
    pub waits: u16,
}

impl<'de, 'vm> DeserializeSeed<'de> for Wanted<'_, 'vm> {
    type Value = Value<'vm>;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<Value<'vm>, D::Error> {
        match self.ty.kind() {
            TypeKind::Maybe(inner) if let Some(reader) = AnyReader::new(self, inner) => reader.read(json),
            TypeKind::Maybe(_) => json.deserialize_option(self),
            TypeKind::Fallible(inner) => self.wrap(self.with(inner).deserialize(json)?),
            TypeKind::Int(_) => self.by_digits(self.take(json)?).map_err(de::Error::custom),
            TypeKind::Union if unions::needs_text(self.ty) => {
                let piece = self.take(json)?;
                self.wrap(with_room(|| unions::decode(self, piece)).map_err(de::Error::custom)?)
            }
            TypeKind::Record if raw::is_raw(self.ty) => {
                self.check(raw::value(self.ty, self.take(json)?.written))
            }
            // Rounding to 64 bits and then to 32 can miss the nearest value, so this reads the digits.
            TypeKind::Real(RealType::F32) => {
                let piece = self.take(json)?;
                match piece.text.parse::<f32>() {
                    Ok(real) if real.is_finite() => self.check(self.ty.make(f64::from(real))),
                    Ok(_) => Err(self.unfit(&Shortened(piece.text))),
                    Err(_) => self.read_by_shape(piece).map_err(de::Error::custom),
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
        if let Some(digits) = self.source.long_integer(real) {
            return self.number(integers::exact(digits), real, &Shortened(digits));
        }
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
        self.container(Shape::Array, "an array", |array| match array.ty.collected() {
            Some(member) => array.collection(member, elements),
            None if matches!(array.ty.kind(), TypeKind::Tuple) => array.tuple(elements),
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

impl<'d, 'vm> Wanted<'d, 'vm> {
    pub fn read(self, piece: Piece) -> Result<Value<'vm>, serde_json::Error> {
        let mut json = reader(piece.text);
        let value = Wanted { source: &Source::new(piece), ..self }.deserialize(&mut json)?;
        json.end().map(|()| value)
    }

    /// For a union's member, whose value is wrapped afterwards; or the union itself, to go by shape.
    pub fn read_by_shape(self, piece: Piece) -> Result<Value<'vm>, serde_json::Error> {
        reader(piece.text).deserialize_any(Wanted { source: &Source::new(piece), ..self })
    }

    /// The text of the next value, still unread.
    #[inline]
    fn take<'de, D: Deserializer<'de>>(self, json: D) -> Result<Piece<'d>, D::Error> {
        Ok(self.source.pass(<&RawValue>::deserialize(json)?))
    }

    /// Forgets a mismatch, so that another type can be tried; false for a trap.
    pub fn forgive(self) -> bool {
        let trapped = self.decoder.problem.take().filter(|problem| problem.trap.is_some());
        let is_forgiven = trapped.is_none();
        self.decoder.problem.set(trapped);
        is_forgiven
    }

    #[inline]
    pub fn with(self, ty: Type<'vm>) -> Self {
        Self { ty, ..self }
    }

    /// serde_json would round a number with a point or an exponent to a `real64` first.
    #[inline]
    pub fn by_digits(self, piece: Piece) -> Result<Value<'vm>, serde_json::Error> {
        let text = piece.text;
        if !matches!(text.as_bytes(), [b'-' | b'0'..=b'9', ..]) {
            return self.read_by_shape(piece);
        }
        let int = integers::exact(text);
        if self.decoder.origin == Origin::Value
            && text.contains(['.', 'e'])
            && int.is_some_and(|int| !integers::is_safe(int, RealType::F64))
        {
            return Err(self.found(&format!("the real {text}, whose last digits may have been rounded")));
        }
        self.number(int, f64::NAN, &Shortened(text))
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
            TypeKind::Real(kind)
                if int.is_some_and(|int| !integers::is_safe(int, kind))
                    && unions::keeps_integers(self.ty) =>
            {
                None
            }
            TypeKind::Real(_) => ty.make(real).ok(),
            _ => ty.int(int?),
        };
        match (self.ty.kind(), int) {
            (TypeKind::Int(_), Some(_)) => convert(self.ty).ok_or_else(|| self.unfit(shown)),
            (TypeKind::Union, Some(_)) if unions::keeps_integers(self.ty) => {
                let unfit = || self.mismatch(format!("the integer {shown} does not fit; {USE_RAW}"));
                self.wrap(unions::best(self.ty.members().filter_map(convert)).ok_or_else(unfit)?)
            }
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
        let depth = self.deeper::<E>(self.depth)?;
        let mut types = std::iter::once(self.ty).chain(self.ty.members());
        let ty = types.find(|&ty| Shape::of(ty) == Some(shape)).ok_or_else(|| self.found(name))?;
        let value = with_room(|| fill(Self { ty, depth, ..self }))?;
        if ty == self.ty { Ok(value) } else { self.wrap(value) }
    }

    #[inline]
    pub fn deeper<E: de::Error>(self, depth: u32) -> Result<u32, E> {
        match depth {
            MAX_DEPTH => Err(self.mismatch(format!("this is nested more than {MAX_DEPTH} levels deep"))),
            _ => Ok(depth + 1),
        }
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

    fn tuple<'de, A: SeqAccess<'de>>(self, mut elements: A) -> Result<Value<'vm>, A::Error> {
        let (count, mut parts) = (self.ty.fields().len(), Vec::new());
        for field in self.ty.fields() {
            let element = elements.next_element_seed(self.with(field.ty()));
            let Some(part) = self.within(element, || format!("[{}]", field.name()))? else { break };
            parts.push(part);
        }
        let mut found = parts.len();
        while found >= count && elements.next_element::<IgnoredAny>()?.is_some() {
            found += 1;
        }
        if found != count {
            return Err(
                self.mismatch(format!("expected {count} elements for `{}`, found {found}", self.ty.name()))
            );
        }
        self.check(self.ty.record(parts))
    }

    fn collection<'de, A: SeqAccess<'de>>(
        self,
        member: Type<'vm>,
        elements: A,
    ) -> Result<Value<'vm>, A::Error> {
        let mut collector = self.check(self.ty.collector())?;
        self.with(member).each(elements, |value| collector.add(value))?;
        self.check(collector.finish())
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
                _ if matches!(key_type.kind(), TypeKind::Str) => {
                    self.check(self.decoder.keys.get(key_type, &name))
                }
                true => wanted.visit_str(&name),
                false => {
                    let key = wanted.read(Piece { text: &without_half_pairs(&name), written: &name });
                    key.map_err(|_| wanted.found(&format!("the key {}", excerpt(&name))))
                }
            };
            let entry = key.and_then(|key| Ok((key, entries.next_value_seed(self.with(value_type))?)));
            let (key, value) = self.within(entry, || key_step(&name))?;
            self.check(map.insert(key, value))?;
        }
        Ok(map)
    }

    #[inline]
    fn wrap<E: de::Error>(self, value: Value<'vm>) -> Result<Value<'vm>, E> {
        if value.ty() == self.ty { Ok(value) } else { self.check(self.ty.wrap(value)) }
    }

    /// Adds a step to the path of a mismatch that is on its way out.
    #[inline]
    pub fn within<T, E>(self, result: Result<T, E>, step: impl FnOnce() -> String) -> Result<T, E> {
        if result.is_err() {
            let mut problem = self.decoder.problem.take().unwrap_or_default();
            problem.path.push(step());
            self.decoder.problem.set(Some(problem));
        }
        result
    }

    #[inline]
    pub fn check<T, E: de::Error>(self, result: Result<T, Trap>) -> Result<T, E> {
        result.map_err(|trap| self.fail(Problem { trap: Some(trap), ..Problem::default() }))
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
        self.fail(Problem { cause: Some(cause), ..Problem::default() })
    }

    fn fail<E: de::Error>(self, problem: Problem) -> E {
        self.decoder.problem.set(Some(problem));
        E::custom("")
    }
}

fn reader(text: &str) -> serde_json::Deserializer<serde_json::de::StrRead<'_>> {
    let mut json = serde_json::Deserializer::from_str(text);
    json.disable_recursion_limit();
    json
}

/// Borrowed, unless it has escapes.
#[derive(serde::Deserialize, PartialEq, Eq, Hash)]
pub struct Key<'a>(#[serde(borrow)] pub Cow<'a, str>);
