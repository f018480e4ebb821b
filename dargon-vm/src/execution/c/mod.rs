//! Calling C: `extern` functions, their callbacks, and the memory that they point to.
//!
//! To lowering, an `extern` function is a native one. Its body converts the arguments and calls through libffi.
//! Machine code calls a function whose signature is plain without either; see `jit/translate/c_calls.rs`.
//!
//! # Safety
//!
//! No check can show that a declaration matches its library, or that a pointer is good. Whoever grants
//! [`Capability::C`] vouches for both. So each safe way in asks for that grant first, and the rest relies on it.
#![allow(unsafe_code)]
#![cfg_attr(not(feature = "extern-c"), allow(dead_code))]

#[cfg(feature = "extern-c")]
mod callback;
#[cfg(feature = "extern-c")]
mod function;
#[cfg(feature = "extern-c")]
mod library;
mod mapping;
mod memory;
#[cfg(feature = "extern-c")]
pub mod system;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use dgm_format::{FunctionId, TypeId};
use foldhash::HashMap;

#[cfg(feature = "extern-c")]
pub use self::callback::stray_flag;
#[cfg(feature = "extern-c")]
pub use self::function::{CFunction, check_return};
use self::mapping::Mapping;
pub use self::memory::Memory;
use super::machine::Machine;
use super::native::{Native, NativeFunction};
use crate::base::grants::Capability;
use crate::base::stop::Trap;

/// What a machine knows of C.
#[derive(Default)]
pub struct CState {
    /// As the last call of C has left it.
    pub errno: Cell<i32>,
    #[cfg(feature = "extern-c")]
    functions: RefCell<HashMap<FunctionId, Rc<CFunction>>>,
    mappings: RefCell<HashMap<TypeId, Rc<Mapping>>>,
}

impl CState {
    #[cfg(feature = "extern-c")]
    pub fn function(&self, id: FunctionId) -> Option<Rc<CFunction>> {
        self.functions.borrow().get(&id).cloned()
    }

    /// Has each function ask for the grant again at its next call.
    pub(super) fn forget_grant(&self) {
        #[cfg(feature = "extern-c")]
        self.functions.borrow().values().for_each(|function| function.address.set(0));
    }
}

impl Machine {
    /// Gives an `extern` function its body. Its library is not opened until it is called.
    pub fn add_extern(&self, id: FunctionId) -> bool {
        let function = self.extern_body(id);
        function.is_some() && self.add_native(id, &Native { intrinsic: None, function })
    }

    #[cfg(feature = "extern-c")]
    fn extern_body(&self, id: FunctionId) -> Option<NativeFunction> {
        let function = Rc::new(CFunction::new(&mut self.program.borrow_mut().catalog, id)?);
        self.c.functions.borrow_mut().insert(id, function.clone());
        let name = function.name.clone();
        Some(match function.has_callbacks() {
            true => NativeFunction::new::<true>(name, &[], move |frame| function.call(frame)),
            false => NativeFunction::new::<false>(name, &[], move |frame| function.call(frame)),
        })
    }

    #[cfg(not(feature = "extern-c"))]
    fn extern_body(&self, id: FunctionId) -> Option<NativeFunction> {
        let name = self.catalog().functions[id].header.symbol.to_string();
        Some(NativeFunction::new::<false>(name.as_str().into(), &[], move |_| Err(left_out(&name))))
    }

    fn require_c(&self, name: &str) -> Result<(), Trap> {
        if cfg!(not(feature = "extern-c")) {
            return Err(left_out(name));
        }
        self.grants.borrow().check(name, &[Capability::C])
    }
}

fn left_out(name: &str) -> Trap {
    Trap::fault(format!("`{name}` needs C, and this Dargon was built without the cargo feature `extern-c`"))
}
