use dargon_vm::{Intrinsic, Natives, Trap, ValueRef};

use super::calendar::Calendar;
use super::order;
use super::{Module, PACKAGE};

pub fn register(natives: &mut Natives) {
    let mut collections = Module(natives, "collections", &[]);
    collections.add("isDated", |call| {
        let ty = call.arg::<ValueRef>(0)?.ty();
        call.give(ty.fields().map(|field| field.ty()).chain([ty]).any(|ty| Calendar::of(ty).is_some()))
    });
    collections
        .add("datedPrecedes", |call| call.give(order::precedes([keys(call.arg(0)?), keys(call.arg(1)?)])?));
    collections.add("precedes", |call| {
        let name = call.arg::<ValueRef>(0)?.ty().name();
        Err(Trap::fault(format!("`{name}` has no order: make its heap with `collections.heapBy`")))
    });
    natives.add_intrinsic(PACKAGE, "collections.precedes", Intrinsic::Precedes);
}

/// What a heap orders a record by.
fn keys(record: ValueRef) -> Vec<ValueRef> {
    if Calendar::of(record.ty()).is_some() {
        return vec![record];
    }
    let fields = record.fields().map(|(_, field)| field);
    fields.filter(|field| order::is_plain(field.ty()) || Calendar::of(field.ty()).is_some()).collect()
}
