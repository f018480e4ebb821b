//! From an op's operator, types and kinds of operand to the copy of a handler that has them built in.

use dgm_format::{IntType, Operator, RealType};

use super::handlers::{self as h, Field, Immediate, InFrame, InGlobals, InSlot, Top, Via};
use crate::code::intrinsic::Intrinsic;
use crate::code::op::{Access, Num, Relation, Repr};
use crate::execution::interpreter::cpu::Handler;

#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    Slot,
    Immediate,
    Top,
    Field,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Base {
    Frame,
    Globals,
    ViaSlot,
    ViaTop,
}

/// `pick!(handler; kind(value) A, kind(value) B)` matches on each value, to give the name after it
/// the type or constant that stands for it.
macro_rules! pick {
    ($body:expr;) => { $body as Handler };
    ($body:expr; $kind:ident($value:expr) $name:ident $(, $($rest:tt)*)?) => {
        $kind!($value, $name, pick!($body; $($($rest)*)?))
    };
}

macro_rules! types {
    ($value:expr, $name:ident, $body:expr, $($pattern:pat => $ty:ty),*) => {
        match $value { $($pattern => { type $name = $ty; $body })* }
    };
}

macro_rules! constants {
    ($value:expr, $name:ident: $ty:ty, $body:expr, $($pattern:pat => $constant:expr),*) => {
        match $value { $($pattern => { const $name: $ty = $constant as $ty; $body })* }
    };
}

macro_rules! kinds {
    ($($kind:ident: $table:ident $(<$ty:ty>)? { $($rows:tt)* })*) => {
        $(macro_rules! $kind {
            ($value:expr, $name:ident, $body:expr) => { $table!($value, $name $(: $ty)?, $body, $($rows)*) };
        })*
    };
}

kinds! {
    source: types { Source::Immediate => Immediate, Source::Top => Top, _ => InSlot }
    operand: types { Source::Slot => InSlot, Source::Immediate => Immediate, Source::Top => Top, Source::Field => Field }
    variable: types { Source::Top => Top, _ => InSlot }
    stored: types { Source::Immediate => Immediate, _ => InSlot }
    base: types { Base::Frame => InFrame, Base::Globals => InGlobals, Base::ViaSlot => Via<InSlot>, Base::ViaTop => Via<Top> }
    repr: types { Repr::U8 => u8, Repr::U16 => u16, Repr::U32 => u32, Repr::U64 | Repr::Object => u64, Repr::F32 => f32, Repr::F64 => f64 }
    bank: types { Repr::F32 => f32, Repr::F64 => f64, _ => u64 }
    integer: types {
        IntType::I8 => i8, IntType::I16 => i16, IntType::I32 => i32, IntType::I64 => i64,
        IntType::U8 => u8, IntType::U16 => u16, IntType::U32 => u32, IntType::U64 => u64
    }
    large_integer: types { IntType::I32 => i32, IntType::I64 => i64, IntType::U32 => u32, _ => u64 }
    intrinsic: constants<usize> { 0 => 0, 1 => 1, 2 => 2, 3 => 3, 4 => 4, 5 => 5, 6 => 6, 7 => 7, 8 => 8, 9 => 9, 10 => 10, 11 => 11, 12 => 12, 13 => 13, 14 => 14, 15 => 15, _ => 16 }
    number: types {
        Num::Int(IntType::I8) => i8, Num::Int(IntType::I16) => i16, Num::I32 => i32, Num::I64 => i64,
        Num::Int(IntType::U8) => u8, Num::Int(IntType::U16) => u16, Num::U32 => u32, Num::U64 => u64,
        Num::Real(RealType::F32) => f32, Num::Real(RealType::F64) => f64
    }
    large_number: types {
        Num::I32 => i32, Num::I64 => i64, Num::U32 => u32, Num::Real(RealType::F32) => f32, Num::Real(RealType::F64) => f64, _ => u64
    }
    compared: types { Num::I32 => i32, Num::I64 => i64, Num::Real(RealType::F32) => f32, Num::Real(RealType::F64) => f64, _ => u64 }
    flag: constants<bool> { true => true, false => false }
    width: constants<usize> { 1 => 1, 2 => 2, 3 => 3, 4 => 4, 5 => 5, 6 => 6, 7 => 7, 8 => 8, _ => 0 }
    relation: constants<u8> { Relation::Equal => Relation::Equal, Relation::Less => Relation::Less, Relation::AtMost => Relation::AtMost }
    access: constants<u8> { Access::Read => Access::Read, Access::Write => Access::Write, Access::Probe => Access::Probe }
    direction: constants<i8> { true => 1, false => -1 }
    in_place: constants<usize> { Operator::Add => Operator::Add, Operator::Sub => Operator::Sub, _ => Operator::Mul }
    arithmetic: constants<usize> {
        Operator::Add => Operator::Add, Operator::Sub => Operator::Sub, Operator::Mul => Operator::Mul,
        Operator::Div => Operator::Div, _ => Operator::Mod
    }
    bitwise: constants<usize> { Operator::And => Operator::And, Operator::Or => Operator::Or, _ => Operator::Xor }
    shifting: constants<usize> { Operator::Shl => Operator::Shl, _ => Operator::Shr }
}

/// The handlers for small numbers and for powers read slots, whatever the sources say.
pub fn binary(operator: Operator, num: Num, left: Source, right: Source) -> Handler {
    use Operator::*;
    match (operator, num) {
        (Pow, _) => pick!(h::binary::<{ Pow as usize }, T, InSlot, InSlot>; number(num) T),
        (Shl | Shr, Num::Int(int)) if num.is_small() => {
            pick!(h::shift::<OP, T, InSlot, InSlot>; shifting(operator) OP, integer(int) T)
        }
        (Shl | Shr, Num::Int(int)) => {
            pick!(h::shift::<OP, T, L, R>; shifting(operator) OP, large_integer(int) T, source(left) L, source(right) R)
        }
        // Slots are zero above their value, so one width serves all.
        (And | Or | Xor, _) => {
            pick!(h::binary::<OP, u64, L, R>; bitwise(operator) OP, source(left) L, source(right) R)
        }
        (_, Num::Int(int)) if num.is_small() => {
            pick!(h::binary::<OP, T, InSlot, InSlot>; arithmetic(operator) OP, integer(int) T)
        }
        _ => {
            pick!(h::binary::<OP, T, L, R>; arithmetic(operator) OP, large_number(num) T, operand(left) L, operand(right) R)
        }
    }
}

pub fn update(operator: Operator, num: Num, at: Base, right: Source) -> Handler {
    pick!(h::update::<OP, T, B, R>; in_place(operator) OP, large_number(num) T, base(at) B, source(right) R)
}

pub fn negate(num: Num, from: Source) -> Handler {
    pick!(h::negate::<T, S>; number(num) T, variable(from) S)
}

pub fn math(function: Intrinsic, num: Num, left: Source) -> Handler {
    match (num, function.in_library()) {
        (Num::Real(RealType::F32), Some(_)) => h::library::<f32>,
        (Num::Real(RealType::F64), Some(_)) => h::library::<f64>,
        _ => {
            pick!(h::math::<FUNCTION, T, L>; intrinsic(function as usize) FUNCTION, number(num) T, variable(left) L)
        }
    }
}

pub fn convert(from: Num, to: Num, operand: Source) -> Handler {
    pick!(h::convert::<F, T, S>; number(from) F, number(to) T, variable(operand) S)
}

pub fn to_char(from: IntType, operand: Source) -> Handler {
    pick!(h::to_char::<F, S>; integer(from) F, variable(operand) S)
}

pub fn compare(kind: Relation, when: bool, num: Num, left: Source, right: Source) -> Handler {
    pick!(h::compare::<REL, WHEN, T, L, R>; relation(kind) REL, flag(when) WHEN, compared(num) T, operand(left) L, operand(right) R)
}

pub fn branch(kind: Relation, when: bool, num: Num, left: Source, right: Source) -> Handler {
    pick!(h::branch::<REL, WHEN, T, L, R>; relation(kind) REL, flag(when) WHEN, compared(num) T, operand(left) L, operand(right) R)
}

pub fn step_once(is_upward: bool, num: IntType, limit: Source) -> Handler {
    pick!(h::step_once::<BY, T, L>; direction(is_upward) BY, integer(num) T, stored(limit) L)
}

/// A constant step is an `int`.
pub fn step(num: Num, limit: Source, step_num: Num, step: Source) -> Handler {
    match step {
        Source::Immediate => pick!(h::step::<T, L, i32, Immediate>; number(num) T, stored(limit) L),
        _ if step_num == num => pick!(h::step::<T, L, T, InSlot>; number(num) T, stored(limit) L),
        _ => pick!(h::step::<T, L, i64, InSlot>; number(num) T, stored(limit) L),
    }
}

pub fn move_slot(from: Source) -> Handler {
    pick!(h::move_slot::<S>; source(from) S)
}

pub fn load(kind: Repr, from: Base) -> Handler {
    pick!(h::load::<T, B>; repr(kind) T, base(from) B)
}

pub fn store(kind: Repr, to: Base, from: Source) -> Handler {
    pick!(h::store::<T, B, S>; repr(kind) T, base(to) B, source(from) S)
}

pub fn address(of: Base) -> Handler {
    pick!(h::address::<B>; base(of) B)
}

pub fn copy(slots: u32, to: Base, from: Base) -> Handler {
    pick!(h::copy::<N, To, From>; width(slots) N, base(to) To, base(from) From)
}

pub fn pad(slots: u32, first: Source) -> Handler {
    pick!(h::pad::<N, S>; width(slots) N, source(first) S)
}

pub fn check(negated: bool, at: Base) -> Handler {
    pick!(h::check::<NEGATED, B>; flag(negated) NEGATED, base(at) B)
}

pub fn element_address(kind: Access, array: Base, index: Source) -> Handler {
    pick!(h::element_address::<ACCESS, B, I>; access(kind) ACCESS, base(array) B, source(index) I)
}

pub fn load_element(is_packed: bool, kind: Repr, array: Base, index: Source) -> Handler {
    pick!(h::load_element::<PACKED, T, B, I>; flag(is_packed) PACKED, repr(kind) T, base(array) B, source(index) I)
}

pub fn store_element(kind: Repr, array: Base, index: Source, from: Source) -> Handler {
    pick!(h::store_element::<T, B, I, S>; repr(kind) T, base(array) B, source(index) I, source(from) S)
}

pub fn append(size: u32, array: Base) -> Handler {
    match size {
        1 => pick!(h::append::<1, u8, B>; base(array) B),
        2 => pick!(h::append::<1, u16, B>; base(array) B),
        4 => pick!(h::append::<1, u32, B>; base(array) B),
        _ => pick!(h::append::<N, u64, B>; width(size / 8) N, base(array) B),
    }
}

pub fn pop(array: Base) -> Handler {
    pick!(h::pop::<B>; base(array) B)
}

pub fn char_at(string: Base, index: Source) -> Handler {
    pick!(h::char_at::<B, I>; base(string) B, source(index) I)
}

pub fn append_char(string: Base, from: Source) -> Handler {
    pick!(h::append_char::<B, S>; base(string) B, source(from) S)
}

pub fn new(slots: u32) -> Handler {
    pick!(h::new::<N>; width(slots) N)
}

pub fn share(from: Base) -> Handler {
    pick!(h::share::<B>; base(from) B)
}

pub fn replace(at: Base, from: Source) -> Handler {
    pick!(h::replace::<B, S>; base(at) B, variable(from) S)
}

pub fn unique(at: Base) -> Handler {
    pick!(h::unique::<false, B>; base(at) B)
}

pub fn pin(at: Base) -> Handler {
    pick!(h::unique::<true, B>; base(at) B)
}

pub fn leave(slots: u32, kind: Repr, from: Source) -> Handler {
    match slots {
        0 => h::return_nothing,
        1 => pick!(h::return_slot::<T, S>; bank(kind) T, source(from) S),
        _ => pick!(h::return_wide::<N>; width(slots) N),
    }
}
