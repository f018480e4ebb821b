//! serde_json as a format for the decoder.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt;
use std::marker::PhantomData;

use dargon_vm::{Type, TypeKind, Value};
use dgm_format::RealType;
use serde::de::{
    self, Deserialize, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor,
};
use serde_json::value::RawValue;

use super::any::AnyReader;
use super::raw;
use super::source::{Source, Span, without_half_pairs};
use crate::natives::decode::{Elements, Entries, Piece, Shape, Shortened, Wanted, unions, with_room};
use crate::natives::{excerpt, inner, integers};

/// Reads the next value of a source.
#[derive(Clone, Copy)]
pub struct Seed<'d, 'vm> {
    pub wanted: Wanted<'d, 'vm>,
    pub source: &'d Source<'d>,
}

impl<'de, 'vm> DeserializeSeed<'de> for Seed<'_, 'vm> {
    type Value = Value<'vm>;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<Value<'vm>, D::Error> {
        let wanted = self.wanted;
        match wanted.ty.kind() {
            TypeKind::Maybe(inner) if let Some(reader) = AnyReader::new(self, inner) => reader.read(json),
            TypeKind::Maybe(_) => json.deserialize_option(self),
            TypeKind::Fallible(_) => self.visit_some(json),
            TypeKind::Int(_) => self.take(json)?.by_digits(wanted).map_err(de::Error::custom),
            TypeKind::Union if needs_text(wanted.ty) => {
                let span = self.take(json)?;
                wanted.wrap(with_room(|| unions::decode(wanted, span)).map_err(de::Error::custom)?)
            }
            TypeKind::Record if raw::is_raw(wanted.ty) => {
                self.take(json)?.read_raw(wanted).map_err(de::Error::custom)
            }
            // Rounding to 64 bits and then to 32 can miss the nearest value, so this reads the digits.
            TypeKind::Real(RealType::F32) => {
                let span = self.take(json)?;
                match span.text.parse::<f32>() {
                    Ok(real) if real.is_finite() => wanted.check(wanted.ty.make(f64::from(real))),
                    Ok(_) => Err(wanted.unfit(&Shortened(span.text))),
                    Err(_) => span.visit(wanted).map_err(de::Error::custom),
                }
            }
            _ => json.deserialize_any(self),
        }
    }
}

impl<'d> Seed<'d, '_> {
    /// The text of the next value, still unread.
    #[inline]
    fn take<'de, D: Deserializer<'de>>(self, json: D) -> Result<Span<'d>, D::Error> {
        Ok(self.source.pass(<&RawValue>::deserialize(json)?))
    }
}

/// Whether a union's text is taken before it is read. For what can nest, that is a pass for each level.
#[inline]
fn needs_text(union: Type) -> bool {
    let nests = |member| matches!(Shape::of(member), Some(Shape::Array | Shape::Object));
    unions::takes_only_integers(union) && !union.members().any(nests) || unions::needs_piece(union)
}

impl<'de, 'vm> Visitor<'de> for Seed<'_, 'vm> {
    type Value = Value<'vm>;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a value")
    }

    fn visit_none<E: de::Error>(self) -> Result<Value<'vm>, E> {
        self.wanted.check(self.wanted.ty.none())
    }

    fn visit_some<D: Deserializer<'de>>(self, json: D) -> Result<Value<'vm>, D::Error> {
        let wanted = self.wanted.with(inner(self.wanted.ty));
        self.wanted.wrap(Self { wanted, ..self }.deserialize(json)?)
    }

    fn visit_unit<E: de::Error>(self) -> Result<Value<'vm>, E> {
        Err(self.wanted.found("null"))
    }

    fn visit_bool<E: de::Error>(self, truth: bool) -> Result<Value<'vm>, E> {
        self.wanted.truth(truth)
    }

    fn visit_i64<E: de::Error>(self, int: i64) -> Result<Value<'vm>, E> {
        self.wanted.number(Some(int.into()), int as f64, &int)
    }

    fn visit_u64<E: de::Error>(self, int: u64) -> Result<Value<'vm>, E> {
        self.wanted.number(Some(int.into()), int as f64, &int)
    }

    fn visit_f64<E: de::Error>(self, real: f64) -> Result<Value<'vm>, E> {
        if let Some(digits) = self.source.long_integer(real) {
            return self.wanted.number(integers::exact(digits), real, &Shortened(digits));
        }
        if unions::takes_only_integers(self.wanted.ty) {
            return Err(self.wanted.found("a number that is not written as a 64-bit integer"));
        }
        self.wanted.number(None, real, &format_args!("{real:?}"))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Value<'vm>, E> {
        self.wanted.text(text)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, access: A) -> Result<Value<'vm>, A::Error> {
        self.wanted.sequence("an array", Open { access, source: self.source, text: PhantomData })
    }

    fn visit_map<A: MapAccess<'de>>(self, access: A) -> Result<Value<'vm>, A::Error> {
        self.wanted.object("an object", Open { access, source: self.source, text: PhantomData })
    }
}

/// An array or an object that serde_json is in.
struct Open<'d, 'de, A> {
    access: A,
    source: &'d Source<'d>,
    text: PhantomData<&'de str>,
}

impl<'de, A: SeqAccess<'de>> Elements for Open<'_, 'de, A> {
    type Error = A::Error;

    #[inline]
    fn next<'vm>(&mut self, wanted: Wanted<'_, 'vm>) -> Result<Option<Value<'vm>>, A::Error> {
        self.access.next_element_seed(Seed { wanted, source: self.source })
    }

    fn skip(&mut self) -> Result<bool, A::Error> {
        Ok(self.access.next_element::<IgnoredAny>()?.is_some())
    }
}

impl<'d, 'de, A: MapAccess<'de>> Entries<'de> for Open<'d, 'de, A> {
    type Error = A::Error;
    type Piece = Span<'d>;

    const MAY_REPEAT: bool = true;

    #[inline]
    fn next_name(&mut self) -> Result<Option<Cow<'de, str>>, A::Error> {
        Ok(self.access.next_key()?.map(|Key(name)| name))
    }

    fn key<'vm>(&self, name: &str, wanted: Wanted<'_, 'vm>) -> Result<Value<'vm>, A::Error> {
        read_key(name, wanted)
    }

    #[inline]
    fn offset(&self) -> Option<usize> {
        None
    }

    #[inline]
    fn value<'vm>(&mut self, wanted: Wanted<'_, 'vm>) -> Result<Value<'vm>, A::Error> {
        self.access.next_value_seed(Seed { wanted, source: self.source })
    }

    #[inline]
    fn pass(&mut self) -> Result<Span<'d>, A::Error> {
        Ok(self.source.pass(self.access.next_value()?))
    }
}

/// A map's key that is not text is written as JSON, in a string.
pub fn read_key<'vm, E: de::Error>(name: &str, wanted: Wanted<'_, 'vm>) -> Result<Value<'vm>, E> {
    let key = Span { text: &without_half_pairs(name), written: name, is_rounded: false }.read(wanted);
    key.map_err(|_| wanted.found(&format!("the key {}", excerpt(name))))
}

impl Piece for Span<'_> {
    type Error = serde_json::Error;

    fn read<'vm>(self, wanted: Wanted<'_, 'vm>) -> Result<Value<'vm>, Self::Error> {
        let mut json = reader(self.text);
        let value = Seed { wanted, source: &Source::new(self) }.deserialize(&mut json)?;
        json.end().map(|()| value)
    }

    fn read_by_shape<'vm>(self, wanted: Wanted<'_, 'vm>) -> Result<Value<'vm>, Self::Error> {
        if unions::takes_only_integers(wanted.ty) { self.by_digits(wanted) } else { self.visit(wanted) }
    }

    fn read_raw<'vm>(self, wanted: Wanted<'_, 'vm>) -> Result<Value<'vm>, Self::Error> {
        wanted.check(raw::value(wanted.ty, self.written))
    }

    fn container(self) -> Option<Shape> {
        match self.text.as_bytes() {
            [b'[', ..] => Some(Shape::Array),
            [b'{', ..] => Some(Shape::Object),
            _ => None,
        }
    }

    fn keys(&self) -> Result<Vec<Cow<'_, str>>, Self::Error> {
        let keys: HashMap<Key, IgnoredAny> = serde_json::from_str(self.text)?;
        Ok(keys.into_keys().map(|Key(name)| name).collect())
    }

    fn size(self) -> usize {
        self.text.len()
    }
}

impl Span<'_> {
    fn visit<'vm>(self, wanted: Wanted<'_, 'vm>) -> Result<Value<'vm>, serde_json::Error> {
        reader(self.text).deserialize_any(Seed { wanted, source: &Source::new(self) })
    }

    /// serde_json would round a number with a point or an exponent to a `real64` first.
    #[inline]
    fn by_digits<'vm>(self, wanted: Wanted<'_, 'vm>) -> Result<Value<'vm>, serde_json::Error> {
        let text = self.text;
        if !matches!(text.as_bytes(), [b'-' | b'0'..=b'9', ..]) {
            return self.visit(wanted);
        }
        let int = integers::exact(text);
        if self.is_rounded
            && text.contains(['.', 'e'])
            && int.is_some_and(|int| !integers::is_safe(int, RealType::F64))
        {
            return Err(wanted.found(&format!("the real {text}, whose last digits may have been rounded")));
        }
        wanted.number(int, f64::NAN, &Shortened(text))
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
