//! Reading and writing C's memory, for the module `c`.

use std::rc::Rc;

use super::mapping::{Converter, Form, Mapping, until_nul, without_nul};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::execution::machine::Machine;
use crate::values::heap::{Borrowed, OwnedValue};
use crate::values::layout::Layout;

/// There is one only where C is granted, so its addresses are vouched for.
#[derive(Clone, Copy)]
pub struct Memory<'m> {
    machine: &'m Machine,
    /// The function that messages name.
    name: &'static str,
}

impl<'m> Memory<'m> {
    pub fn new(machine: &'m Machine, name: &'static str) -> Result<Self, Trap> {
        machine.require_c(name).map(|()| Self { machine, name })
    }

    pub fn errno(self) -> i32 {
        self.machine.c.errno.get()
    }

    pub fn size_of(self, layout: Ptr<Layout>) -> Result<usize, Trap> {
        Ok(self.mapping(layout)?.size)
    }

    pub fn read(self, layout: Ptr<Layout>, address: u64) -> Result<OwnedValue<'m>, Trap> {
        let (mapping, from) = (self.mapping(layout)?, self.at(address)?);
        // SAFETY: the grant vouches for the address.
        unsafe { self.converter().load(&mapping, from) }
    }

    /// `layout` is the array's.
    pub fn read_all(self, layout: Ptr<Layout>, address: u64, len: usize) -> Result<OwnedValue<'m>, Trap> {
        let element = self.mapping(layout.inner())?;
        let from = if len == 0 { Addr::NULL } else { self.at(address)? };
        // SAFETY: the grant vouches for the address and the length.
        unsafe { self.converter().load_all(layout, &element, from, len) }
    }

    /// Shows `read` this many bytes, or else those before a NUL.
    pub fn with_bytes<T>(
        self,
        address: u64,
        len: Option<usize>,
        read: impl FnOnce(&[u8]) -> T,
    ) -> Result<T, Trap> {
        // SAFETY: the grant vouches for the address, and for the length or the NUL.
        Ok(read(unsafe {
            match len {
                Some(0) => &[],
                Some(len) => self.at(address)?.bytes(len),
                None => until_nul(self.at(address)?.bits()),
            }
        }))
    }

    pub fn write(self, value: Borrowed, address: u64) -> Result<(), Trap> {
        let (mapping, to) = (self.lasting_mapping(value.layout())?, self.at(address)?);
        // SAFETY: the grant vouches for the address.
        unsafe { self.converter().store(&mapping, value, to) }
    }

    pub fn write_all(self, array: Borrowed, address: u64) -> Result<(), Trap> {
        let all = array.elements().ok_or_else(Trap::mismatch)?;
        let element = self.lasting_mapping(all.element_layout())?;
        if all.len() == 0 {
            return Ok(());
        }
        // SAFETY: the grant vouches for the address and its room.
        unsafe { self.converter().store_all(&element, all, self.at(address)?) }
    }

    /// Zeros from C's allocator.
    pub fn allocate(self, bytes: usize) -> Result<u64, Trap> {
        let address = if self.machine.heap.allocator.admits(bytes) { allocate(bytes.max(1)) } else { 0 };
        if address == 0 { Err(Trap::out_of_memory()) } else { Ok(address) }
    }

    pub fn copy_text(self, text: &str) -> Result<u64, Trap> {
        let bytes = without_nul(text, self.name)?;
        let address = self.allocate(bytes.len() + 1)?;
        // SAFETY: the block is new, and has a zero after the room for these bytes.
        unsafe { Addr::from_bits(address).write_bytes(bytes) };
        Ok(address)
    }

    #[cfg_attr(not(feature = "extern-c"), expect(unused_variables))]
    pub fn free(self, address: u64) {
        #[cfg(feature = "extern-c")]
        // SAFETY: the grant vouches that the block is C's, and is freed once.
        unsafe {
            super::system::free(std::ptr::with_exposed_provenance_mut(address as usize));
        }
    }

    fn converter(self) -> Converter<'m, 'static> {
        Converter::new(&self.machine.heap, self.name)
    }

    fn at(self, address: u64) -> Result<Addr, Trap> {
        match address {
            0 => Err(Trap::fault(format!("`{}` was given a null pointer", self.name))),
            _ => Ok(Addr::from_bits(address)),
        }
    }

    fn mapping(self, layout: Ptr<Layout>) -> Result<Rc<Mapping>, Trap> {
        let mut known = self.machine.c.mappings.borrow_mut();
        if let Some(mapping) = known.get(&layout.ty) {
            return Ok(mapping.clone());
        }
        let ty = self.machine.program.borrow_mut().catalog.c_type(layout.ty);
        let ty = ty.map_err(|refusal| Trap::fault(format!("in `{}`, {}", self.name, refusal.reason)))?;
        Ok(known.entry(layout.ty).or_insert(Mapping::new(&ty, layout).into()).clone())
    }

    /// For a value that stays in C's memory after the call.
    fn lasting_mapping(self, layout: Ptr<Layout>) -> Result<Rc<Mapping>, Trap> {
        let mapping = self.mapping(layout)?;
        if holds_text(&mapping) {
            let remedy = "store a `c.Pointer` from `c.copyText`";
            return Err(Trap::fault(format!("`{}` cannot keep a `str` alive for C; {remedy}", self.name)));
        }
        Ok(mapping)
    }
}

fn holds_text(mapping: &Mapping) -> bool {
    match &mapping.form {
        Form::Text => true,
        Form::Nullable(inner) | Form::Inline(inner, _) => holds_text(inner),
        Form::Struct(fields) => fields.iter().any(|(_, field)| holds_text(field)),
        _ => false,
    }
}

#[cfg(feature = "extern-c")]
fn allocate(bytes: usize) -> u64 {
    super::system::calloc(1, bytes).expose_provenance() as u64
}

#[cfg(not(feature = "extern-c"))]
fn allocate(_: usize) -> u64 {
    0
}
