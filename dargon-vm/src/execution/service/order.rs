//! Comparing what is more than a number.

use std::cmp::Ordering;

use super::{Argument, Service};
use crate::base::raw::{Addr, Ptr};
use crate::code::op::Relation;
use crate::values;
use crate::values::heap::Str;
use crate::values::layout::{Kind, Layout};

/// Only strings are ordered here.
pub fn compare(relation: Relation, left: Argument, right: Argument) -> Service {
    let texts = move |frame| (Str::at(left.addr(frame)), Str::at(right.addr(frame)));
    let service = match (relation, left.layout.kind()) {
        (Relation::Equal, Kind::Str) => Service::giving(move |_, frame| {
            let (left, right) = texts(frame);
            Ok(left.equals(right).into())
        }),
        (Relation::Equal, _) => Service::giving(move |machine, frame| {
            Ok(values::equal(&machine.heap.meter, left.addr(frame), right.addr(frame), left.layout)?.into())
        }),
        _ => Service::giving(move |_, frame| {
            let (left, right) = texts(frame);
            let order = left.order(right);
            Ok((order.is_lt() || order.is_eq() && relation == Relation::AtMost).into())
        }),
    };
    service.reading([left, right])
}

/// See `Intrinsic::Precedes`. `None` if the type has no order.
pub fn precedes(left: Argument, right: Argument) -> Option<Service> {
    let whole = left.layout;
    let is_record = matches!(whole.kind(), Kind::Record(..));
    let parts = whole
        .fields()
        .iter()
        .map(|field| (field.offset, field.layout))
        .chain((!is_record).then_some((0, whole)));
    let keys: Box<[(u32, Ptr<Layout>)]> = parts.filter(|(_, layout)| is_ordered(layout)).collect();
    if keys.is_empty() {
        return None;
    }
    let service = Service::giving(move |_, frame| {
        let [a, b] = [&left, &right]
            .map(|side| if is_record { whole.fields_of(side.addr(frame)) } else { side.addr(frame) });
        let mut orders = keys.iter().map(|(offset, layout)| order(a.slot(*offset), b.slot(*offset), layout));
        Ok(orders.find(|order| order.is_ne()).is_some_and(Ordering::is_lt).into())
    });
    Some(service.reading([left, right]))
}

fn is_ordered(layout: &Layout) -> bool {
    matches!(
        layout.kind(),
        Kind::Bool | Kind::Char | Kind::Int(_) | Kind::Real(_) | Kind::Enum(_) | Kind::Str
    )
}

#[inline(always)]
fn order(a: Addr, b: Addr, layout: &Layout) -> Ordering {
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
