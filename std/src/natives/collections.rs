use std::cmp::Ordering;

use dargon_vm::{Natives, Trap, TypeKind, ValueRef};

use super::Module;
use super::order::Rank;

pub fn register(natives: &mut Natives) {
    Module(natives, "collections").add("precedes", |call| {
        let (a, b) = (call.arg::<ValueRef>(0)?, call.arg::<ValueRef>(1)?);
        let order = compare(a, b).or_else(|| compare_fields(a, b)).ok_or_else(|| {
            Trap::fault(format!("`{}` has no order: make its heap with `collections.heapBy`", a.ty().name()))
        })?;
        call.give(order.is_lt())
    });
}

#[inline]
fn compare(a: ValueRef, b: ValueRef) -> Option<Ordering> {
    match a.ty().kind() {
        TypeKind::Record | TypeKind::Maybe(_) | TypeKind::Fallible(_) | TypeKind::Union => None,
        _ => Some(Rank::of(a)?.cmp(&Rank::of(b)?)),
    }
}

fn compare_fields(a: ValueRef, b: ValueRef) -> Option<Ordering> {
    let mut orders = a.fields().zip(b.fields()).filter_map(|((_, a), (_, b))| compare(a, b)).peekable();
    orders.peek()?;
    Some(orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal))
}
