//! From Rust to Dargon.

use std::fmt::Display;

use dargon_vm::{Type, TypeKind, Value};
use dgm_format::RealType;
use serde::ser::{Impossible, Serialize, Serializer};

use super::compound::Parts;
use super::passenger::MARKER;
use super::{MAX_DEPTH, Passenger, Problem};
use crate::version::Context;

#[inline(always)]
pub fn to_dargon<'vm>(value: &(impl Serialize + ?Sized), ty: Type<'vm>) -> Result<Value<'vm>, Problem> {
    Writer { ty, depth: 0 }.write(value)
}

/// Makes a value of its type.
#[derive(Clone, Copy)]
pub(super) struct Writer<'vm> {
    pub ty: Type<'vm>,
    pub depth: usize,
}

/// A type that is wanted, after the maybes, fallibles and unions around it, outermost first.
pub(super) struct Target<'vm> {
    wrappers: Vec<Type<'vm>>,
    pub ty: Type<'vm>,
}

impl<'vm> Target<'vm> {
    fn find(ty: Type<'vm>, suits: &impl Fn(Type<'vm>) -> bool) -> Option<Self> {
        let mut target = match ty.kind() {
            _ if suits(ty) => return Some(Self { wrappers: Vec::new(), ty }),
            TypeKind::Maybe(inner) | TypeKind::Fallible(inner) => Self::find(inner, suits)?,
            _ => ty.members().find_map(|member| Self::find(member, suits))?,
        };
        target.wrappers.insert(0, ty);
        Some(target)
    }

    pub fn wrap(&self, value: Value<'vm>) -> Result<Value<'vm>, Problem> {
        Ok(self.wrappers.iter().rev().try_fold(value, |value, wrapper| wrapper.wrap(value))?)
    }
}

impl<'vm> Writer<'vm> {
    #[inline(always)]
    pub fn write(self, value: &(impl Serialize + ?Sized)) -> Result<Value<'vm>, Problem> {
        if self.depth > MAX_DEPTH { Err(Problem::too_deep()) } else { value.serialize(self) }
    }

    fn find(self, suits: impl Fn(TypeKind<'vm>) -> bool) -> Option<Target<'vm>> {
        Target::find(self.ty, &|ty| suits(ty.kind()))
    }

    #[cold]
    fn refuse(self, found: impl Display) -> Problem {
        Problem::Mismatch(format!("expected `{}`, found {found}", self.ty.name()))
    }

    #[inline(always)]
    fn simple(
        self,
        value: impl dargon_vm::IntoValue<'vm>,
        noun: impl Display,
        suits: impl Fn(TypeKind<'vm>) -> bool,
    ) -> Result<Value<'vm>, Problem> {
        if suits(self.ty.kind()) {
            return Ok(self.ty.make(value)?);
        }
        let target = self.find(suits).ok_or_else(|| self.refuse(noun))?;
        target.wrap(target.ty.make(value)?)
    }

    /// The slow way's result is taken apart, as it would otherwise keep the quick way's in memory too.
    #[inline(always)]
    fn integer(self, int: i128) -> Result<Value<'vm>, Problem> {
        Ok(match self.ty.int(int) {
            Some(value) => value,
            None => self.integer_within(int)?,
        })
    }

    #[cold]
    fn integer_within(self, int: i128) -> Result<Value<'vm>, Problem> {
        let target = self.find(|kind| matches!(kind, TypeKind::Int(ty) if ty.range().contains(&int)));
        match target.and_then(|target| Some((target.ty.int(int)?, target))) {
            Some((value, target)) => target.wrap(value),
            None => self.real(int as f64).map_err(|_| self.refuse(int)),
        }
    }

    #[inline(always)]
    fn real(self, real: f64) -> Result<Value<'vm>, Problem> {
        let fits_single = (real as f32).is_finite() == real.is_finite();
        self.simple(real, format_args!("{real:?}"), |kind| match kind {
            TypeKind::Real(ty) => ty == RealType::F64 || fits_single,
            _ => false,
        })
    }

    fn member(self, name: &str) -> Option<Result<Value<'vm>, Problem>> {
        let target = Target::find(self.ty, &|ty| ty.member(name).is_some())?;
        Some(target.wrap(target.ty.member(name)?))
    }

    fn text(self, text: &str) -> Result<Value<'vm>, Problem> {
        self.simple(text, "a string", |kind| matches!(kind, TypeKind::Str))
    }

    /// What a host function returns as its `Err`.
    fn error(self, message: &(impl Serialize + ?Sized)) -> Result<Value<'vm>, Problem> {
        let fallible = self.find(|kind| matches!(kind, TypeKind::Fallible(_)));
        let (kind, message) = match to_dargon(message, self.ty.string()?) {
            Ok(message) => ("host".to_owned(), message.as_ref().get::<String>()?),
            Err(Problem::Passed(error)) => match error.thrown_kind().filter(|_| fallible.is_some()) {
                Some(kind) => (kind.into(), error.message().into()),
                None => match error.into_stop(&*Context::of(self.ty)?) {
                    Ok(stop) => return Err(Problem::Trap(stop.into())),
                    Err(error) => ("host".into(), error.message().into()),
                },
            },
            Err(problem) => return Err(problem),
        };
        match fallible {
            Some(target) => target.wrap(target.ty.error(&kind, &message)?),
            None => Err(Problem::Mismatch(message)),
        }
    }

    fn passenger(self, passenger: Passenger) -> Result<Value<'vm>, Problem> {
        match passenger {
            Passenger::Object(object) => {
                let context = Context::of(self.ty)?;
                let target = Target::find(self.ty, &|ty| object.suits(ty, &context.objects));
                let target =
                    target.ok_or_else(|| self.refuse(format_args!("an object `{}`", object.rust_name())))?;
                target.wrap(object.into_record(target.ty)?)
            }
            Passenger::Function(link) => {
                let function = link.value(self.ty)?;
                let target = Target::find(self.ty, &|ty| ty == function.ty());
                target
                    .ok_or_else(|| self.refuse(format_args!("a `{}`", function.ty().name())))?
                    .wrap(function)
            }
            Passenger::Error(error) => Err(Problem::Passed(error)),
        }
    }

    fn record(self) -> Option<Target<'vm>> {
        Target::find(self.ty, &|ty| matches!(ty.kind(), TypeKind::Record) && ty.collected().is_none())
    }

    /// Among a union's members, a tuple of as many parts goes first for a Rust tuple.
    fn tuple(self, len: usize) -> Result<Parts<'vm>, Problem> {
        let is_as_long = |ty: Type| matches!(ty.kind(), TypeKind::Tuple) && ty.fields().len() == len;
        Target::find(self.ty, &is_as_long)
            .map_or_else(|| self.sequence(), |target| Parts::new(target, self.depth))
    }

    fn sequence(self) -> Result<Parts<'vm>, Problem> {
        let target = self
            .find(|kind| matches!(kind, TypeKind::Array(..)))
            .or_else(|| Target::find(self.ty, &|ty| ty.collected().is_some()))
            .or_else(|| self.find(|kind| matches!(kind, TypeKind::Tuple)))
            .or_else(|| self.record());
        Parts::new(target.ok_or_else(|| self.refuse("a sequence"))?, self.depth)
    }

    /// Among a union's records, one of the same name goes first.
    fn named_parts(self, name: &str, noun: &str) -> Result<Parts<'vm>, Problem> {
        let is_namesake =
            |ty: Type| matches!(ty.kind(), TypeKind::Record) && ty.name().rsplit('.').next() == Some(name);
        let target = Target::find(self.ty, &is_namesake)
            .or_else(|| self.find(|kind| matches!(kind, TypeKind::Map(..))))
            .or_else(|| self.record());
        Parts::new(target.ok_or_else(|| self.refuse(noun))?, self.depth)
    }
}

macro_rules! numbers {
    ($($method:ident($ty:ty) => $how:ident,)*) => {$(
        #[inline(always)]
        fn $method(self, number: $ty) -> Result<Value<'vm>, Problem> {
            self.$how(number.into())
        }
    )*};
}

impl<'vm> Serializer for Writer<'vm> {
    type Ok = Value<'vm>;
    type Error = Problem;
    type SerializeSeq = Parts<'vm>;
    type SerializeTuple = Parts<'vm>;
    type SerializeTupleStruct = Parts<'vm>;
    type SerializeTupleVariant = Impossible<Value<'vm>, Problem>;
    type SerializeMap = Parts<'vm>;
    type SerializeStruct = Parts<'vm>;
    type SerializeStructVariant = Parts<'vm>;

    numbers! {
        serialize_i8(i8) => integer, serialize_i16(i16) => integer, serialize_i32(i32) => integer,
        serialize_i64(i64) => integer, serialize_i128(i128) => integer, serialize_u8(u8) => integer,
        serialize_u16(u16) => integer, serialize_u32(u32) => integer, serialize_u64(u64) => integer,
        serialize_f32(f32) => real, serialize_f64(f64) => real,
    }

    #[inline]
    fn serialize_bool(self, truth: bool) -> Result<Value<'vm>, Problem> {
        self.simple(truth, "a `bool`", |kind| matches!(kind, TypeKind::Bool))
    }

    fn serialize_char(self, character: char) -> Result<Value<'vm>, Problem> {
        self.simple(character, "a `char`", |kind| matches!(kind, TypeKind::Char))
    }

    fn serialize_str(self, text: &str) -> Result<Value<'vm>, Problem> {
        self.text(text).or_else(|problem| self.member(text).unwrap_or(Err(problem)))
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result<Value<'vm>, Problem> {
        self.collect_seq(bytes)
    }

    fn serialize_none(self) -> Result<Value<'vm>, Problem> {
        // C has one value for `none` and for no result.
        self.simple(None::<bool>, "`None`", |kind| matches!(kind, TypeKind::Maybe(_)))
            .or_else(|problem| self.serialize_unit().map_err(|_| problem))
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<Value<'vm>, Problem> {
        match self.ty.kind() {
            TypeKind::Maybe(ty) => Ok(self.ty.wrap(Self { ty, ..self }.write(value)?)?),
            _ => self.write(value),
        }
    }

    #[inline]
    fn serialize_unit(self) -> Result<Value<'vm>, Problem> {
        self.simple((), "`()`", |kind| matches!(kind, TypeKind::Nothing))
    }

    fn serialize_unit_struct(self, name: &str) -> Result<Value<'vm>, Problem> {
        self.named_parts(name, "a struct")?.finish()
    }

    fn serialize_unit_variant(self, _: &str, _: u32, variant: &str) -> Result<Value<'vm>, Problem> {
        let as_text = || self.text(variant).map_err(|_| self.refuse(format_args!("`{variant}`")));
        self.member(variant).unwrap_or_else(as_text)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        name: &str,
        value: &T,
    ) -> Result<Value<'vm>, Problem> {
        match (name == MARKER).then(Passenger::leaving).flatten() {
            Some(passenger) => self.passenger(passenger),
            None => self.write(value),
        }
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        name: &str,
        _: u32,
        variant: &str,
        value: &T,
    ) -> Result<Value<'vm>, Problem> {
        if (name, variant) == ("Result", "Err") { self.error(value) } else { self.write(value) }
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Parts<'vm>, Problem> {
        self.sequence()
    }

    fn serialize_tuple(self, len: usize) -> Result<Parts<'vm>, Problem> {
        self.tuple(len)
    }

    fn serialize_tuple_struct(self, _: &str, len: usize) -> Result<Parts<'vm>, Problem> {
        self.tuple(len)
    }

    fn serialize_tuple_variant(
        self,
        _: &str,
        _: u32,
        variant: &str,
        _: usize,
    ) -> Result<Self::SerializeTupleVariant, Problem> {
        Err(self.refuse(format_args!("`{variant}`")))
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Parts<'vm>, Problem> {
        self.named_parts("", "a map")
    }

    fn serialize_struct(self, name: &str, _: usize) -> Result<Parts<'vm>, Problem> {
        self.named_parts(name, "a struct")
    }

    fn serialize_struct_variant(
        self,
        _: &str,
        _: u32,
        variant: &str,
        _: usize,
    ) -> Result<Parts<'vm>, Problem> {
        self.named_parts(variant, "a struct")
    }
}
