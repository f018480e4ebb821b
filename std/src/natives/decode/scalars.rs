//! Numbers, text and truth values.

use std::fmt;

use dargon_vm::{Type, TypeKind, Value};
use dgm_format::RealType;
use jiff::tz::TimeZone;
use serde::de;

use super::{Shape, Wanted, unions};
use crate::natives::calendar::Calendar;
use crate::natives::{excerpt, integers};

pub const USE_RAW: &str = "a `json.Raw` keeps its digits";

impl<'vm> Wanted<'_, 'vm> {
    #[inline]
    pub fn truth<E: de::Error>(self, truth: bool) -> Result<Value<'vm>, E> {
        self.scalar(Shape::Bool, |ty| ty.make(truth).ok(), || truth.to_string())
    }

    #[inline]
    pub fn text<E: de::Error>(self, text: &str) -> Result<Value<'vm>, E> {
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

    /// `int` is its exact value, if it may be read as an integer.
    #[inline]
    pub fn number<E: de::Error>(
        self,
        int: Option<i128>,
        real: f64,
        shown: &dyn fmt::Display,
    ) -> Result<Value<'vm>, E> {
        let convert = |ty: Type<'vm>| match ty.kind() {
            TypeKind::Real(RealType::F32) if (real as f32).is_infinite() && real.is_finite() => None,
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
}
