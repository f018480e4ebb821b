//! Numbers as the bytes that they are stored in.

use dargon_vm::{Call, Trap, Type, TypeKind, Value, ValueRef};
use dgm_format::RealType;

use super::buffer;
use crate::natives::{Failure, Module, inner, misdeclared};

pub fn register(bytes: &mut Module) {
    bytes.add("fromNumber", from_numbers);
    bytes.add("fromNumbers", from_numbers);
    bytes.add_fallible("toNumber", |call, ty| {
        let (data, at, size) = (call.arg::<&[u8]>(0)?, call.arg::<i32>(2)?, size_of_number(ty)?);
        let start = usize::try_from(at).ok().and_then(|at| at.checked_sub(1));
        let Some(part) = start.and_then(|start| data.get(start..start + size)) else {
            let (name, len) = (ty.name(), data.len());
            return Err(out_of_range(format!("a `{name}` at position {at} does not lie within {len} bytes")));
        };
        Ok(number(ty, part, is_big(call)?)?)
    });
    bytes.add_fallible("toNumbers", |call, ty| {
        let (data, element, is_big) = (call.arg::<&[u8]>(0)?, inner(ty), is_big(call)?);
        let (len, size) = (data.len(), size_of_number(element)?);
        if len % size != 0 {
            let name = element.name();
            return Err(out_of_range(format!("{len} bytes do not divide into `{name}`s of {size} each")));
        }
        let mut numbers = ty.array(len / size)?;
        for part in data.chunks(size) {
            call.budget().work(1)?;
            numbers.push(number(element, part, is_big)?)?;
        }
        Ok(numbers)
    });
    for name in ["realBits", "real32Bits", "realFromBits", "real32FromBits"] {
        bytes.add(name, |call| number(call.result_type(), stored(call)?, false));
    }
}

/// Of the first argument, a number or an array of them. The little end is first.
fn stored<'vm>(call: &Call<'vm>) -> Result<&'vm [u8], Trap> {
    call.arg::<ValueRef>(0)?.packed().ok_or_else(misdeclared)
}

/// Of the `Order` that is the second argument.
fn is_big(call: &Call) -> Result<bool, Trap> {
    Ok(call.arg::<ValueRef>(1)?.member_index() == Some(1))
}

fn from_numbers<'vm>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    let (stored, size) = (stored(call)?, size_of_number(inner(call.arg::<ValueRef>(0)?.ty()))?);
    if !is_big(call)? {
        return call.give(stored);
    }
    let mut swapped = buffer(call, stored.len())?;
    swapped.extend_from_slice(stored);
    swapped.chunks_mut(size).for_each(<[u8]>::reverse);
    call.give(&swapped[..])
}

fn size_of_number(ty: Type) -> Result<usize, Trap> {
    match ty.kind() {
        TypeKind::Int(int) => Ok(int.bits() as usize / 8),
        TypeKind::Real(RealType::F32) => Ok(4),
        TypeKind::Real(RealType::F64) => Ok(8),
        _ => Err(misdeclared()),
    }
}

/// `part` has as many bytes as the type does.
fn number<'vm>(ty: Type<'vm>, part: &[u8], is_big: bool) -> Result<Value<'vm>, Trap> {
    let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
    let bits = if is_big { part.iter().fold(0, append) } else { part.iter().rfold(0, append) };
    match ty.kind() {
        TypeKind::Real(RealType::F32) => ty.make(f64::from(f32::from_bits(bits as u32))),
        TypeKind::Real(RealType::F64) => ty.make(f64::from_bits(bits)),
        // What is too large for a signed type is a negative number, in two's complement.
        _ => (ty.int(bits.into()))
            .or_else(|| ty.int(i128::from(bits) - (1 << (8 * part.len()))))
            .ok_or_else(misdeclared),
    }
}

fn out_of_range(message: String) -> Failure {
    Failure::new("bytes.range", message)
}
