//! Executable memory. A page is writable until it is filled, and executable after.
#![allow(unsafe_code)]

use cranelift_codegen::ir::Signature;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Linkage, Module, default_libcall_names};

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
