//! Comparing what is more than a number.

use std::cmp::Ordering;

use foldhash::HashMap;

use super::Routine;
use crate::base::raw::Addr;
use crate::code::op::{Argument, Relation};
use crate::values;
use crate::values::heap::{Object, Str};
use crate::values::layout::{Kind, Layout};

pub(super) unsafe fn compare(relation: Relation, left: Argument, right: Argument) -> Routine {
    let texts = move |frame| (Str::at(left.addr(frame)), Str::at(right.addr(frame)));
    let holds = move |order: Ordering| order.is_lt() || order.is_eq() && relation == Relation::AtMost;
    match (relation, left.layout.kind()) {
        (Relation::Equal, Kind::Str) => Routine::giving(move |_, frame| {
            let (left, right) = texts(frame);
            Ok(left.equals(right).into())
        }),
        (Relation::Equal, _) => Routine::giving(move |machine, frame| {
            Ok(values::equal(&machine.heap.meter, left.value(frame), right.value(frame))?.into())
        }),
        (_, Kind::Str) => Routine::giving(move |_, frame| {
            let (left, right) = texts(frame);
            Ok(holds(left.order(right)).into())
        }),
        _ => Routine::giving(move |_, frame| {
            Ok(values::order(left.value(frame), right.value(frame))?.is_some_and(holds).into())
        }),
    }
}

pub(super) unsafe fn precedes(left: Argument, right: Argument) -> Routine {
    let whole = left.layout;
    let is_record = matches!(whole.kind(), Kind::Record(..));
    let keys = whole.sort_keys();
    Routine::giving(move |_, frame| {
        let [a, b] = [&left, &right]
            .map(|side| if is_record { whole.fields_of(side.addr(frame)) } else { side.addr(frame) });
        let mut orders = keys.iter().map(|(offset, layout)| order(a.slot(*offset), b.slot(*offset), layout));
        Ok(orders.find(|order| order.is_ne()).is_some_and(Ordering::is_lt).into())
    })
}

#[inline(always)]
unsafe fn order(a: Addr, b: Addr, layout: &Layout) -> Ordering {
    match *layout.kind() {
        Kind::Int(int) => values::int_from_bits(a.read(), int).cmp(&values::int_from_bits(b.read(), int)),
        Kind::Real(real) => {
            let [a, b] = [a, b].map(|side| values::real_from_bits(side.read(), real));
            a.partial_cmp(&b).unwrap_or_else(|| a.is_nan().cmp(&b.is_nan()))
        }
        Kind::Str => Str::at(a).order(Str::at(b)),
        _ => a.read::<u64>().cmp(&b.read()),
    }
}

pub(super) unsafe fn select(subject: Argument, texts: &[(u64, u64)]) -> Routine {
    let text = |address| Box::<str>::from(Str(Object(Addr::from_bits(address))).text());
    let numbers: HashMap<_, _> =
        texts.iter().rev().map(|&(address, number)| (text(address), number)).collect();
    let longest = numbers.keys().map(|text| text.len()).max().unwrap_or(0);
    Routine::giving(move |_, frame| {
        let text = Some(Str::at(subject.addr(frame)).text()).filter(|text| text.len() <= longest);
        Ok(text.and_then(|text| numbers.get(text)).map_or(0, |&number| number))
    })
}
