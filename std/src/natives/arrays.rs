use dargon_vm::{Call, Natives, Trap, TypeKind, Value, ValueRef};

use super::order::Rank;
use super::{Module, inner, misdeclared};

pub fn register(natives: &mut Natives) {
    let mut arrays = Module(natives, "arrays");
    arrays.add("arranged", arranged);
    arrays.add("filled", |call| {
        let (count, value) = (call.arg::<i32>(0)?, call.arg::<ValueRef>(1)?);
        let count = usize::try_from(count)
            .map_err(|_| Trap::fault(format!("cannot make an array of {count} elements")))?;
        call.result_type().filled(count, value.to_value()?)
    });
}

/// Each key is sorted along with its position, which makes the fast unstable sort stable.
fn arranged<'vm>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    let keys = call.arg::<ValueRef>(1)?;
    match inner(keys.ty()).kind() {
        TypeKind::Str => arrange(call, keys, |key| key.get().ok().map(|text| (prefix(text), text))),
        TypeKind::Int(int) => {
            arrange(call, keys, |key| number(key).map(|number| (number - int.range().start()) as u64))
        }
        _ => arrange(call, keys, |key| Some(number(key).map_or(i64::MAX, |number| number as i64))),
    }
}

fn arrange<'vm, K: Ord>(
    call: &Call<'vm>,
    keys: ValueRef<'vm>,
    compact: impl Fn(ValueRef<'vm>) -> Option<K>,
) -> Result<Value<'vm>, Trap> {
    let mut order = Vec::new();
    order.try_reserve_exact(keys.elements().len())?;
    for (key, position) in keys.elements().zip(0u32..) {
        order.push((compact(key).ok_or_else(misdeclared)?, position));
    }
    order.sort_unstable();
    call.result_type().gather(call.arg(0)?, order.iter().map(|&(_, position)| position as usize))
}

#[inline]
fn number(key: ValueRef) -> Option<i128> {
    if let Rank::Number(number) = Rank::of(key)? { Some(number) } else { None }
}

/// Settles most comparisons of strings without a look at the strings.
fn prefix(text: &str) -> u64 {
    let mut bytes = [0; 8];
    std::iter::zip(&mut bytes, text.bytes()).for_each(|(slot, byte)| *slot = byte);
    u64::from_be_bytes(bytes)
}
