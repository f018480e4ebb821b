use dargon_vm::{Intrinsic, Natives, Trap, ValueRef};

use super::{Module, PACKAGE};

pub fn register(natives: &mut Natives) {
    Module(natives, "collections").add("precedes", |call| {
        let name = call.arg::<ValueRef>(0)?.ty().name();
        Err(Trap::fault(format!("`{name}` has no order: make its heap with `collections.heapBy`")))
    });
    natives.add_intrinsic(PACKAGE, "collections.precedes", Intrinsic::Precedes);
}
