//! Reading a `json.Value`. Each kind of JSON has its own member there, so nothing needs to be weighed.

use std::fmt;
use std::vec::Drain;

use dargon_vm::{Trap, Type, TypeKind, Value};
use dgm_format::{IntType, Length, RealType};
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::read::{Key, Seed};
use super::source::Source;
use crate::natives::decode::{Wanted, key_step, with_room};
use crate::natives::misdeclared;

/// A container with fewer parts than this is made at its final size. Two parts make an entry.
const BATCH: usize = 64;
/// A string of up to this many bytes is likely to come again.
const WORD: usize = 12;

pub struct AnyReader<'d, 'vm> {
    /// For the union, which is `value` without `none`.
    wanted: Wanted<'d, 'vm>,
    source: &'d Source<'d>,
    value: Type<'vm>,
    truth: Type<'vm>,
    signed: Type<'vm>,
    real: Type<'vm>,
    text: Type<'vm>,
    array: Type<'vm>,
    object: Type<'vm>,
}

impl<'d, 'vm> AnyReader<'d, 'vm> {
    /// `None` unless a `json.Value` is wanted.
    #[inline]
    pub fn new(Seed { wanted, source }: Seed<'d, 'vm>, union: Type<'vm>) -> Option<Self> {
        let value = wanted.ty;
        let member = |suits: &dyn Fn(TypeKind) -> bool| union.members().find(|member| suits(member.kind()));
        (union.members().count() == 7).then_some(())?;
        member(&|kind| matches!(kind, TypeKind::Int(IntType::U64)))?;
        let text = member(&|kind| matches!(kind, TypeKind::Str))?;
        Some(Self {
            wanted: wanted.with(union),
            source,
            value,
            truth: member(&|kind| matches!(kind, TypeKind::Bool))?,
            signed: member(&|kind| matches!(kind, TypeKind::Int(IntType::I64)))?,
            real: member(&|kind| matches!(kind, TypeKind::Real(RealType::F64)))?,
            text,
            array: member(&|kind| matches!(kind, TypeKind::Array(it, Length::Resizable) if it == value))?,
            object: member(&|kind| matches!(kind, TypeKind::Map(key, it) if key == text && it == value))?,
        })
    }

    pub fn read<'de, D: Deserializer<'de>>(&self, json: D) -> Result<Value<'vm>, D::Error> {
        let read = Any { reader: self, depth: self.wanted.depth }.deserialize(json);
        let mut parts = self.wanted.decoder.parts.borrow_mut();
        let value = read.and_then(|()| self.wanted.check(parts.pop().ok_or_else(misdeclared)));
        parts.clear();
        value
    }

    #[inline(always)]
    fn push<E: de::Error>(&self, part: Result<Value<'vm>, Trap>) -> Result<(), E> {
        match part {
            Ok(part) => self.wanted.decoder.parts.borrow_mut().push(part),
            Err(trap) => return self.wanted.check(Err(trap)),
        }
        Ok(())
    }

    #[inline(always)]
    fn push_member<E: de::Error>(&self, member: Result<Value<'vm>, Trap>) -> Result<(), E> {
        let union = match member {
            Ok(member) => self.wanted.ty.wrap(member),
            failed => failed,
        };
        match union {
            Ok(union) => self.push(self.value.wrap(union)),
            Err(trap) => self.wanted.check(Err(trap)),
        }
    }

    fn seed(&self) -> Seed<'d, 'vm> {
        Seed { wanted: self.wanted, source: self.source }
    }

    /// For the numbers at the edge of 64 bits, which the rules for any union settle.
    #[cold]
    fn push_union<E: de::Error>(&self, union: Result<Value<'vm>, E>) -> Result<(), E> {
        self.push(self.value.wrap(union?))
    }
}

/// Reads one value onto the decoder's stack of parts, which costs less than passing it back through serde.
#[derive(Clone, Copy)]
struct Any<'r, 'd, 'vm> {
    reader: &'r AnyReader<'d, 'vm>,
    depth: u32,
}

impl<'de> DeserializeSeed<'de> for Any<'_, '_, '_> {
    type Value = ();

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_any(self)
    }
}

impl<'de, 'vm> Visitor<'de> for Any<'_, '_, 'vm> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a value")
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        self.reader.push(self.reader.value.none())
    }

    fn visit_bool<E: de::Error>(self, truth: bool) -> Result<(), E> {
        self.reader.push_member(self.reader.truth.make(truth))
    }

    fn visit_i64<E: de::Error>(self, int: i64) -> Result<(), E> {
        self.reader.push_member(self.reader.signed.make(int))
    }

    fn visit_u64<E: de::Error>(self, int: u64) -> Result<(), E> {
        match i64::try_from(int) {
            Ok(int) => self.visit_i64(int),
            Err(_) => self.reader.push_union(self.reader.seed().visit_u64(int)),
        }
    }

    fn visit_f64<E: de::Error>(self, real: f64) -> Result<(), E> {
        match real.abs() < i64::MAX as f64 {
            true => self.reader.push_member(self.reader.real.make(real)),
            false => self.reader.push_union(self.reader.seed().visit_f64(real)),
        }
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        let AnyReader { wanted, text: ty, .. } = self.reader;
        self.reader.push_member(if text.len() <= WORD {
            wanted.decoder.words.get(*ty, text)
        } else {
            ty.text(text)
        })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut elements: A) -> Result<(), A::Error> {
        let (AnyReader { wanted, array, .. }, mut count) = (self.reader, 0);
        let read = |inner: Self| {
            count += 1;
            Ok(wanted.within(elements.next_element_seed(inner), || format!("[{count}]"))?.is_some())
        };
        self.container(
            read,
            |parts| array.array(parts),
            |array, mut parts| parts.try_for_each(|it| array.push(it)),
        )
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        let AnyReader { wanted, text, object, .. } = self.reader;
        let read = |inner: Self| {
            let Some(Key(name)) = entries.next_key()? else { return Ok(false) };
            self.reader.push::<A::Error>(wanted.decoder.keys.get(*text, &name))?;
            wanted.within(entries.next_value_seed(inner), || key_step(&name)).map(|()| true)
        };
        let add = |map: &mut Value<'vm>, mut parts: Drain<'_, Value<'vm>>| {
            while let Some(key) = parts.next()
                && let Some(value) = parts.next()
            {
                map.insert(key, value)?;
            }
            Ok(())
        };
        self.container(read, |parts| object.map_with_room(parts / 2), add)
    }
}

impl<'vm> Any<'_, '_, 'vm> {
    /// `read` puts the parts of one item on the stack, or says that there is none.
    #[inline(always)]
    fn container<E: de::Error>(
        self,
        mut read: impl FnMut(Self) -> Result<bool, E>,
        new: impl Fn(usize) -> Result<Value<'vm>, Trap>,
        add: impl Fn(&mut Value<'vm>, Drain<'_, Value<'vm>>) -> Result<(), Trap>,
    ) -> Result<(), E> {
        let wanted = &self.reader.wanted;
        let (inner, stack) = (Self { depth: wanted.deeper::<E>(self.depth)?, ..self }, &wanted.decoder.parts);
        let start = stack.borrow().len();
        let mut read_batch = || -> Result<bool, E> {
            while read(inner)? {
                if stack.borrow().len() - start >= BATCH {
                    return Ok(true);
                }
            }
            Ok(false)
        };
        with_room(|| {
            let mut goes_on = read_batch()?;
            let mut whole = wanted.check::<_, E>(new(stack.borrow().len() - start))?;
            loop {
                wanted.check::<_, E>(add(&mut whole, stack.borrow_mut().drain(start..)))?;
                if !goes_on {
                    return self.reader.push_member(Ok(whole));
                }
                goes_on = read_batch()?;
            }
        })
    }
}
