//! How a native function reaches C's memory.

use super::{Call, Type, Value, ValueRef};
use crate::base::stop::Trap;
use crate::execution::c::Memory;

/// Addresses are taken on trust, as the host's grant of C allows. A null one is a fault.
#[derive(Clone, Copy)]
pub struct CMemory<'vm>(Memory<'vm>);

impl<'vm> Call<'vm> {
    /// It fails unless C is granted. `name` is the function that messages blame.
    pub fn c_memory(&self, name: &'static str) -> Result<CMemory<'vm>, Trap> {
        Memory::new(self.0.machine(), name).map(CMemory)
    }
}

impl<'vm> CMemory<'vm> {
    /// As the last call of an `extern` function has left it.
    pub fn errno(self) -> i32 {
        self.0.errno()
    }

    pub fn size_of(self, ty: Type) -> Result<usize, Trap> {
        self.0.size_of(ty.layout)
    }

    pub fn read(self, ty: Type<'vm>, address: u64) -> Result<Value<'vm>, Trap> {
        ty.build(|_, layout| self.0.read(layout, address))
    }

    pub fn read_array(self, array: Type<'vm>, address: u64, len: usize) -> Result<Value<'vm>, Trap> {
        array.build(|_, layout| self.0.read_all(layout, address, len))
    }

    /// Shows `read` this many bytes, or else those before a NUL.
    pub fn with_bytes<T>(
        self,
        address: u64,
        len: Option<usize>,
        read: impl FnOnce(&[u8]) -> T,
    ) -> Result<T, Trap> {
        self.0.with_bytes(address, len, read)
    }

    pub fn write(self, value: ValueRef, address: u64) -> Result<(), Trap> {
        self.0.write(value.value, address)
    }

    pub fn write_array(self, array: ValueRef, address: u64) -> Result<(), Trap> {
        self.0.write_all(array.value, address)
    }

    /// Zeros, from `calloc`.
    pub fn allocate(self, bytes: usize) -> Result<u64, Trap> {
        self.0.allocate(bytes)
    }

    /// Allocates a C string.
    pub fn copy_text(self, text: &str) -> Result<u64, Trap> {
        self.0.copy_text(text)
    }

    pub fn free(self, address: u64) {
        self.0.free(address);
    }
}
