use dargon_vm::{Intrinsic, Natives, Trap, Type, TypeKind, ValueRef};

use super::calendar::Calendar;
use super::order;
use super::{Module, PACKAGE};

pub fn register(natives: &mut Natives) {
    let mut collections = Module(natives, "collections", &[]);
    collections.add("needsLibrary", |call| call.give(needs_library(call.arg::<ValueRef>(0)?.ty())));
    collections.add("libraryPrecedes", |call| {
        call.give(order::compare([keys(call.arg(0)?), keys(call.arg(1)?)])?.is_lt())
    });
    collections.add("precedes", |call| {
        let name = call.arg::<ValueRef>(0)?.ty().name();
        Err(Trap::fault(format!("`{name}` has no order: make its heap with `collections.heapBy`")))
    });
    collections.add("keysAmong", |call| {
        let (map, wanted) = (call.arg::<ValueRef>(0)?, call.arg::<ValueRef>(1)?);
        let mut found = Vec::new();
        found.try_reserve(wanted.elements().len())?;
        for (position, key) in wanted.elements().enumerate() {
            found.extend(map.order_of_key(key)?.map(|order| (order, position)));
        }
        found.sort_unstable();
        call.result_type().gather(wanted, found.into_iter().map(|(_, position)| position))
    });
    natives.add_intrinsic(PACKAGE, "collections.precedes", Intrinsic::Precedes);
}

/// Whether the order built into the VM would miss a key: a date, or one in a large tuple among the fields.
fn needs_library(ty: Type) -> bool {
    let is_missed = |ty: Type| match ty.kind() {
        TypeKind::Tuple => ty.is_object() || needs_library(ty),
        _ => Calendar::of(ty).is_some(),
    };
    Calendar::of(ty).is_some() || ty.fields().any(|field| is_missed(field.ty()))
}

/// What a heap orders a record or a tuple by.
fn keys(whole: ValueRef) -> Vec<ValueRef> {
    let (mut pending, mut keys) = (vec![(whole, true)], Vec::new());
    while let Some((value, is_whole)) = pending.pop() {
        if order::is_plain(value.ty()) || Calendar::of(value.ty()).is_some() {
            keys.push(value);
        } else if is_whole || matches!(value.ty().kind(), TypeKind::Tuple) {
            let start = pending.len();
            pending.extend(value.fields().map(|(_, field)| (field, false)));
            pending[start..].reverse();
        }
    }
    keys
}
