//! Handlers that compute. `OP` is an `Operator`, and `RELATION` a `Relation`.

use dgm_format::Operator;

use super::numbers::Wide;
use super::{Base, Integer, Number, Scalar, Source, operand_value, raise};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::code::intrinsic::Intrinsic;
use crate::code::op::Relation;
use crate::execution::interpreter::cpu::{Cpu, InstrPtr};
use crate::execution::machine::Machine;
use crate::execution::service::cannot_convert;

handler! {
    /// result, left, right
    pub fn binary[const OP: usize, T: Number, L: Source, R: Source](cpu) {
        let (left, right) = (L::get::<T>(&cpu, 1), R::get::<T>(&cpu, 2));
        match left.apply(Operator::ALL[OP], right) {
            Some(result) => cpu.finish(result),
            None => arithmetic_fault(cpu.ip, cpu.frame, cpu.machine, left, right, OP),
        }
    }
}

handler! {
    /// place (2), right
    pub fn update[const OP: usize, T: Number, B: Base, R: Source](cpu) {
        let place = B::addr(&cpu, 0);
        let (left, right) = (place.read::<T>(), R::get::<T>(&cpu, 2));
        let Some(result) = left.apply(Operator::ALL[OP], right) else {
            return arithmetic_fault(cpu.ip, cpu.frame, cpu.machine, left, right, OP);
        };
        place.write(result);
        cpu.next();
    }
}

#[cold]
#[inline(never)]
unsafe fn arithmetic_fault<T: Number>(
    ip: InstrPtr,
    frame: Addr,
    machine: Ptr<Machine>,
    left: T,
    right: T,
    operator: usize,
) {
    let sum = format!("{left:?} {} {right:?}", ["+", "-", "*", "/", "mod", "^"][operator.min(5)]);
    let message = match (Operator::ALL[operator], right.widen()) {
        (Operator::Div | Operator::Mod, Wide::Int(0)) => format!("division by zero in {sum}"),
        (Operator::Pow, Wide::Int(..0)) => format!("an integer cannot have a negative exponent: {sum}"),
        _ => format!("integer overflow: {sum} does not fit in `{}`", T::NAME),
    };
    raise(ip, frame, machine, Trap::fault(message));
}

handler! {
    /// result, left, count
    pub fn shift[const OP: usize, T: Integer, L: Source, R: Source](cpu) {
        let count = R::get::<u64>(&cpu, 2);
        match L::get::<T>(&cpu, 1).shift(Operator::ALL[OP], count) {
            Some(result) => cpu.finish(result),
            None => Cpu { int: count, ..cpu }.divert(shift_fault::<T>),
        }
    }
}

handler! {
    #[cold]
    fn shift_fault[T: Integer](cpu) {
        let (count, most) = (operand_value(&cpu.machine, cpu.ip, cpu.int), size_of::<T>() * 8 - 1);
        cpu.trap(Trap::fault(format!("cannot shift by {count}: the count for `{}` must be 0 to {most}", T::NAME)));
    }
}

handler! {
    /// result, operand
    pub fn negate[T: Number, S: Source](cpu) {
        let operand = S::get::<T>(&cpu, 1);
        match operand.negate() {
            Some(result) => cpu.finish(result),
            None => arithmetic_fault(cpu.ip, cpu.frame, cpu.machine, T::from_bits(0), operand, Operator::Sub as usize),
        }
    }
}

handler! {
    /// result, left, right. `FUNCTION` is an `Intrinsic`.
    pub fn math[const FUNCTION: usize, T: Number, L: Source](cpu) {
        let left = L::get::<T>(&cpu, 1);
        match left.math(Intrinsic::SIMPLE[FUNCTION], cpu.slot(2).read()) {
            Some(result) => cpu.finish(result),
            None => math_fault(cpu.ip, cpu.frame, cpu.machine, left, Intrinsic::SIMPLE[FUNCTION]),
        }
    }
}

handler! {
    /// result, left, right, position in `Intrinsic::LIBRARY`. A `real32` is widened, and the result rounded back.
    pub fn library[T: Scalar + Into<f64>](cpu) {
        let (_, function) = Intrinsic::LIBRARY[cpu.ip.word(3) as usize];
        let result = cpu.marked(|| function(cpu.slot(1).read::<T>().into(), cpu.slot(2).read::<T>().into()));
        if size_of::<T>() == 4 { cpu.finish(result as f32) } else { cpu.finish(result) }
    }
}

#[cold]
#[inline(never)]
unsafe fn math_fault<T: Number>(
    ip: InstrPtr,
    frame: Addr,
    machine: Ptr<Machine>,
    left: T,
    function: Intrinsic,
) {
    let message = match function {
        Intrinsic::Rem => format!("division by zero in rem({left:?}, 0)"),
        _ => format!("integer overflow: abs({left:?}) does not fit in `{}`", T::NAME),
    };
    raise(ip, frame, machine, Trap::fault(message));
}

handler! {
    /// result, operand
    pub fn convert[From: Number, To: Number, S: Source](cpu) {
        let operand = S::get::<From>(&cpu, 1);
        match To::narrow(operand.widen()) {
            Some(result) => cpu.finish(result),
            None => conversion_fault(cpu.ip, cpu.frame, cpu.machine, operand, To::NAME),
        }
    }
}

handler! {
    /// result, operand
    pub fn to_char[From: Integer, S: Source](cpu) {
        let operand = S::get::<From>(&cpu, 1);
        match u32::narrow(operand.widen()).and_then(char::from_u32) {
            Some(result) => cpu.finish(u32::from(result)),
            None => conversion_fault(cpu.ip, cpu.frame, cpu.machine, operand, "char"),
        }
    }
}

#[cold]
#[inline(never)]
unsafe fn conversion_fault<T: Number>(
    ip: InstrPtr,
    frame: Addr,
    machine: Ptr<Machine>,
    operand: T,
    target: &str,
) {
    raise(ip, frame, machine, Trap::fault(cannot_convert(&format!("{operand:?}"), target)));
}

/// The operands are in words 1 and 2.
#[inline(always)]
pub(super) unsafe fn holds<const RELATION: u8, T: Scalar, L: Source, R: Source>(cpu: &Cpu) -> bool {
    let (left, right) = (L::get::<T>(cpu, 1), R::get::<T>(cpu, 2));
    match RELATION {
        _ if RELATION == Relation::Equal as u8 => left == right,
        _ if RELATION == Relation::Less as u8 => left < right,
        _ => left <= right,
    }
}

handler! {
    /// result, left, right
    pub fn compare[const RELATION: u8, const WHEN: bool, T: Scalar, L: Source, R: Source](cpu) {
        cpu.finish(u8::from(holds::<RELATION, T, L, R>(&cpu) == WHEN));
    }
}
