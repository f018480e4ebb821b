//! Executable memory, and the call into it. A page is writable until it is filled, and executable after.
#![allow(unsafe_code)]

use cranelift_codegen::ir::Signature;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Linkage, Module, default_libcall_names};

use crate::base::raw::Addr;

pub struct CodeMemory {
    /// `None` only while it is dropped.
    module: Option<JITModule>,
    count: usize,
}

impl CodeMemory {
    pub fn new(isa: OwnedTargetIsa) -> Self {
        Self { module: Some(JITModule::new(JITBuilder::with_isa(isa, default_libcall_names()))), count: 0 }
    }

    /// Gives the address of a copy of `code`, which may lie anywhere; or `None` if the system refuses.
    /// Profilers show the name.
    pub fn install(&mut self, name: &str, code: &[u8]) -> Option<u64> {
        const ALIGNMENT: u64 = 64;
        self.count += 1;
        let module = self.module.as_mut()?;
        let signature = Signature::new(module.isa().default_call_conv());
        let id =
            module.declare_function(&format!("{name}#{}", self.count), Linkage::Local, &signature).ok()?;
        module.define_function_bytes(id, ALIGNMENT, code, &[]).ok()?;
        module.finalize_definitions().ok()?;
        Some(module.get_finalized_function(id).expose_provenance() as u64)
    }
}

impl Drop for CodeMemory {
    fn drop(&mut self) {
        if let Some(module) = self.module.take() {
            // SAFETY: it is dropped with its VM, which is not running, and which alone has the addresses.
            unsafe { module.free_memory() }
        }
    }
}

/// `trampoline` and `code` come from `CodeMemory::install`; see `stubs` for the former.
#[inline(always)]
pub fn call_through(trampoline: u64, code: u64, frame: Addr) -> u64 {
    type Trampoline = extern "C" fn(u64, Addr) -> u64;
    let start = std::ptr::with_exposed_provenance::<u8>(trampoline as usize);
    // SAFETY: the trampoline was compiled with this signature. The code does what the lowered ops
    // that it was translated from do, and nothing that it calls unwinds.
    let trampoline = unsafe { std::mem::transmute::<*const u8, Trampoline>(start) };
    trampoline(code, frame)
}
