//! Values as plain structs, which C can write on its stack.

use std::ffi::{CStr, c_char};
use std::ptr;

use crate::data::Data;
use crate::error::Failure;
use crate::pointer;

/// As `dargon-embed` allows. It also ends a value that holds itself.
const MAX_DEPTH: usize = 128;

/// Which fields of a `DargonValue` count.
#[repr(C)]
pub enum DargonKind {
    /// `none`, or the result of a function that has none.
    DargonNone,
    /// `integer` is 0 or 1.
    DargonBool,
    /// `integer` is the code point.
    DargonChar,
    /// `integer`.
    DargonInt,
    /// `integer`, cast to `uint64_t`. A script's number comes as this only if it is above `INT64_MAX`.
    DargonUint,
    /// `real`.
    DargonReal,
    /// `count` bytes at `text`: a string, or an enum's member. The library's own texts have a 0 after those.
    DargonText,
    /// `count` values at `items`: an array or a tuple.
    DargonArray,
    /// `count` pairs at `items`, each a key and then its value: a map, or a record by the names of its fields.
    DargonMap,
}

/// A value on its way to a script or from one. The library copies those that it is given.
#[repr(C)]
pub struct DargonValue {
    /// A `DargonKind`.
    pub kind: u32,
    pub integer: i64,
    pub real: f64,
    pub text: *const c_char,
    pub items: *const DargonValue,
    pub count: usize,
}

const NONE: u32 = DargonKind::DargonNone as u32;
const BOOL: u32 = DargonKind::DargonBool as u32;
const CHAR: u32 = DargonKind::DargonChar as u32;
const INT: u32 = DargonKind::DargonInt as u32;
const UINT: u32 = DargonKind::DargonUint as u32;
const REAL: u32 = DargonKind::DargonReal as u32;
const TEXT: u32 = DargonKind::DargonText as u32;
const ARRAY: u32 = DargonKind::DargonArray as u32;
const MAP: u32 = DargonKind::DargonMap as u32;

/// A `DARGON_INT`.
#[unsafe(no_mangle)]
pub extern "C" fn dargon_int(integer: i64) -> DargonValue {
    DargonValue { integer, ..DargonValue::of_kind(INT) }
}

/// A `DARGON_REAL`.
#[unsafe(no_mangle)]
pub extern "C" fn dargon_real(real: f64) -> DargonValue {
    DargonValue { real, ..DargonValue::of_kind(REAL) }
}

/// A `DARGON_TEXT` that points to this text.
///
/// # Safety
/// It is NULL, which is an error where the value is used, or ends with a 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dargon_text(text: *const c_char) -> DargonValue {
    // SAFETY: the caller vouches for it.
    let count = if text.is_null() { 1 } else { unsafe { CStr::from_ptr(text) }.count_bytes() };
    DargonValue { text, count, ..DargonValue::of_kind(TEXT) }
}

/// Frees what the result of `dargon_call` points to, and leaves it `DARGON_NONE`.
///
/// # Safety
/// It is NULL, or is such a result, unchanged.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dargon_value_free(value: *mut DargonValue) {
    // SAFETY: the caller vouches that `from_data` has made it.
    unsafe {
        value.as_mut().into_iter().for_each(|value| std::mem::replace(value, DargonValue::none()).free())
    }
}

impl DargonValue {
    pub(crate) fn none() -> Self {
        Self::of_kind(NONE)
    }

    fn of_kind(kind: u32) -> Self {
        Self { kind, integer: 0, real: 0.0, text: ptr::null(), items: ptr::null(), count: 0 }
    }

    /// It leaks unless it is freed.
    pub(crate) fn from_data(data: Data) -> Self {
        let simple = |kind, integer| Self { integer, ..Self::of_kind(kind) };
        let compound = |kind, count, items: Vec<Data>| {
            let items = Box::into_raw(items.into_iter().map(Self::from_data).collect::<Box<[_]>>());
            Self { items: items.cast_const().cast(), count, ..Self::of_kind(kind) }
        };
        match data {
            Data::Nothing | Data::None => Self::none(),
            Data::Bool(truth) => simple(BOOL, truth.into()),
            Data::Char(character) => simple(CHAR, u32::from(character).into()),
            Data::Int(number) => simple(INT, number),
            Data::Uint(number) => simple(UINT, number.cast_signed()),
            Data::Real(number) => dargon_real(number),
            Data::Text(text) => {
                let (count, bytes) = (text.len(), (text + "\0").into_bytes().into_boxed_slice());
                Self { text: Box::into_raw(bytes).cast_const().cast(), count, ..Self::of_kind(TEXT) }
            }
            Data::Array(items) => compound(ARRAY, items.len(), items),
            Data::Map(items) => compound(MAP, items.len() / 2, items),
        }
    }

    /// # Safety
    /// `from_data` has made it.
    pub(crate) unsafe fn free(self) {
        // SAFETY: these are the boxes that `from_data` has made, with their lengths.
        unsafe {
            match self.kind {
                TEXT => {
                    drop(Box::from_raw(ptr::slice_from_raw_parts_mut(self.text.cast_mut(), self.count + 1)))
                }
                ARRAY | MAP => {
                    Box::from_raw(ptr::slice_from_raw_parts_mut(self.items.cast_mut(), self.item_count()))
                        .into_iter()
                        .for_each(|item| item.free())
                }
                _ => {}
            }
        }
    }

    fn item_count(&self) -> usize {
        if self.kind == MAP { self.count.saturating_mul(2) } else { self.count }
    }

    /// # Safety
    /// Each pointer that its kind uses is null, or points to as much as `count` says; and so on for its items.
    pub(crate) unsafe fn to_data(&self, depth: usize) -> Result<Data, Failure> {
        let malformed = |why: String| Err(Failure::Misuse(why));
        // SAFETY: the caller vouches for the items.
        let items = || unsafe {
            let items = pointer::slice(self.items, self.item_count(), "items")?;
            items.iter().map(|item| item.to_data(depth + 1)).collect::<Result<_, _>>()
        };
        Ok(match self.kind {
            _ if depth > MAX_DEPTH => {
                return malformed(format!("a value is nested more than {MAX_DEPTH} deep"));
            }
            NONE => Data::None,
            BOOL => Data::Bool(self.integer != 0),
            CHAR => match self.integer.try_into().ok().and_then(char::from_u32) {
                Some(character) => Data::Char(character),
                None => return malformed(format!("{} is no character", self.integer)),
            },
            INT => Data::Int(self.integer),
            UINT => Data::Uint(self.integer.cast_unsigned()),
            REAL => Data::Real(self.real),
            TEXT => {
                // SAFETY: the caller vouches for the text.
                let bytes = unsafe { pointer::slice(self.text.cast(), self.count, "text") }?;
                Data::Text(pointer::utf8(bytes, "text")?.into())
            }
            ARRAY => Data::Array(items()?),
            MAP => Data::Map(items()?),
            other => return malformed(format!("{other} is no `DargonKind`")),
        })
    }
}
