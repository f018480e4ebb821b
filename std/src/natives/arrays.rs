use std::cmp::Reverse;
use std::collections::BinaryHeap;

use dargon_vm::{Budget, Call, Intrinsic, Natives, Trap, TypeKind, Value, ValueRef};

use super::order::{self, Rank};
use super::packed::{self, End, PackedArray};
use super::{Module, PACKAGE, inner, misdeclared};

/// About how many bytes of keys are sorted at a go, with no look at the limits.
const RUN_BYTES: usize = 1 << 26;

pub fn register(natives: &mut Natives) {
    let mut arrays = Module(natives, "arrays", &[]);
    arrays.add("arranged", arranged);
    arrays.add("isPlain", |call| call.give(order::is_plain(call.arg::<ValueRef>(0)?.ty())));
    arrays.add("precedes", |call| {
        if let Some((first, second)) = PackedArray::of(call.arg(0)?).zip(PackedArray::of(call.arg(1)?)) {
            return call.give(first < second);
        }
        order::expect_order(call.arg::<ValueRef>(0)?.ty())?;
        call.give(order::compare([[call.arg(0)?], [call.arg(1)?]])?.is_lt())
    });
    arrays.add("filled", |call| {
        let (count, value) = (call.arg::<i32>(0)?, call.arg::<ValueRef>(1)?);
        let count = usize::try_from(count)
            .map_err(|_| Trap::fault(format!("cannot make an array of {count} elements")))?;
        call.result_type().filled(count, value.to_value()?)
    });
    arrays.add("withRoom", |call| call.result_type().array(call.arg(0)?));
    arrays.add("isPacked", |call| call.give(call.arg::<ValueRef>(0)?.packed().is_some()));
    arrays.add("fillPacked", |call| call.fill(0, call.arg(1)?).and_then(|()| call.give(())));
    arrays.add("searchPacked", |call| {
        let (array, end) = (call.arg::<ValueRef>(0)?, if call.arg(2)? { End::Last } else { End::First });
        call.give(packed::search(array, call.arg(1)?, end).map(|index| index + 1))
    });
    natives.add_intrinsic(PACKAGE, "arrays.precedes", Intrinsic::Less);
}

/// Each key is sorted along with its position, which makes the fast unstable sort stable.
fn arranged<'vm>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    let keys = call.arg::<ValueRef>(1)?;
    let (ty, each) = (inner(keys.ty()), keys.elements());
    match ty.kind() {
        TypeKind::Str => {
            arrange(call, each.map(|key| key.get().ok().map(|text| (prefix(text), text))), |key| key.1.len())
        }
        TypeKind::Int(int) => arrange(
            call,
            each.map(|key| number(key).map(|number| (number - int.range().start()) as u64)),
            |_| 0,
        ),
        _ if order::is_plain(ty) => {
            arrange(call, each.map(|key| Some(number(key).map_or(i64::MAX, |number| number as i64))), |_| 0)
        }
        _ if keys.element(0).and_then(PackedArray::of).is_some() => {
            arrange(call, each.map(PackedArray::of), |key| key.bytes.len())
        }
        _ => {
            order::expect_order(ty)?;
            let mut ranks = Vec::new();
            let spans = each.map(|key| {
                let start = ranks.len();
                order::spell(key, &mut ranks).map(|()| start..ranks.len())
            });
            let spans = spans.collect::<Result<Vec<_>, Trap>>()?;
            arrange(call, spans.into_iter().map(|span| ranks.get(span)), |key| {
                key.iter().map(Rank::bytes).sum()
            })
        }
    }
}

fn arrange<'vm, K: Ord + Copy>(
    call: &Call<'vm>,
    keys: impl ExactSizeIterator<Item = Option<K>>,
    text_len: impl Fn(&K) -> usize,
) -> Result<Value<'vm>, Trap> {
    let (count, budget, is_descending) = (keys.len(), call.budget(), call.arg::<bool>(2)?);
    // A descending order is read from the end, so there the later of two equal keys must sort first.
    let flip = if is_descending { u32::MAX } else { 0 };
    budget.check_room(count * size_of::<(K, u32)>())?;
    let (mut order, mut text_bytes) = (Vec::new(), 0);
    order.try_reserve_exact(count)?;
    for (key, position) in keys.zip(0u32..) {
        order.push((key.ok_or_else(misdeclared)?, position ^ flip));
        text_bytes += text_len(&order[position as usize].0);
    }
    sort_in_runs(&mut order, size_of::<u64>() + text_bytes / count.max(1), budget)?;
    if is_descending {
        order.reverse();
    }
    call.result_type().gather(call.arg(0)?, order.iter().map(|&(_, position)| (position ^ flip) as usize))
}

/// Nearly every array is one run. Those of a larger one are merged, so that it can be stopped midway.
fn sort_in_runs<T: Ord + Copy>(items: &mut Vec<T>, item_bytes: usize, budget: Budget) -> Result<(), Trap> {
    let run_len = (RUN_BYTES / item_bytes).max(1);
    for run in items.chunks_mut(run_len) {
        budget.work_on_text(run.len() * item_bytes * run.len().ilog2() as usize)?;
        run.sort_unstable();
    }
    if items.len() <= run_len {
        return Ok(());
    }
    let mut runs: BinaryHeap<_> = items.chunks(run_len).map(|run| Reverse((run[0], &run[1..]))).collect();
    let mut merged = Vec::new();
    merged.try_reserve_exact(items.len())?;
    while let Some(Reverse((least, rest))) = runs.pop() {
        budget.work_on_text(item_bytes)?;
        merged.push(least);
        runs.extend(rest.split_first().map(|(&next, rest)| Reverse((next, rest))));
    }
    *items = merged;
    Ok(())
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
