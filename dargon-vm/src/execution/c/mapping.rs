//! Converting values between their Dargon layouts and C's.
//!
//! C's memory need not be aligned here. Whatever is read from it is checked, so that it makes a sound value.

use std::ffi::CStr;

use dgm_format::{CType, IntType, RealType};
use smallvec::SmallVec;

use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::code::op::Num;
use crate::values::heap::{Borrowed, Elements, Heap, OwnedValue, Shape};
use crate::values::layout::Layout;

const POINTER_SIZE: usize = size_of::<usize>();

/// One type, as both sides lay it out.
pub struct Mapping {
    pub layout: Ptr<Layout>,
    /// In C, with its padding.
    pub size: usize,
    align: usize,
    pub form: Form,
}

pub enum Form {
    Void,
    Bool,
    Number(Num),
    Pointer,
    Text,
    Nullable(Box<Mapping>),
    /// Each field, after its offset in C.
    Struct(Box<[(usize, Mapping)]>),
    Inline(Box<Mapping>, usize),
}

impl Mapping {
    /// `layout` is that of the type which `ty` was made from.
    pub fn new(ty: &CType, layout: Ptr<Layout>) -> Self {
        let scalar = |size: usize, form| {
            let align = if size == 8 { align_of::<u64>() } else { size.max(1) };
            Self { layout, size, align, form }
        };
        match *ty {
            CType::Void => scalar(0, Form::Void),
            CType::Bool => scalar(1, Form::Bool),
            CType::Int(int) => scalar(int.bits() as usize / 8, Form::Number(Num::Int(int))),
            CType::Real(RealType::F32) => scalar(4, Form::Number(Num::Real(RealType::F32))),
            CType::Real(RealType::F64) => scalar(8, Form::Number(Num::Real(RealType::F64))),
            CType::Pointer => scalar(POINTER_SIZE, Form::Pointer),
            CType::Text => scalar(POINTER_SIZE, Form::Text),
            CType::Nullable(ref inner) => {
                scalar(POINTER_SIZE, Form::Nullable(Self::new(inner, layout.inner()).into()))
            }
            CType::Inline(ref element, len) => {
                let (element, len) = (Self::new(element, layout.inner()), len as usize);
                let (size, align) = (element.size * len, element.align);
                Self { layout, size, align, form: Form::Inline(element.into(), len) }
            }
            CType::Struct(ref types) => {
                let (mut fields, mut end, mut align) = (Vec::new(), 0usize, 1);
                for (ty, field) in types.iter().zip(layout.fields()) {
                    let field = Self::new(ty, field.layout);
                    let offset = end.next_multiple_of(field.align);
                    (end, align) = (offset + field.size, align.max(field.align));
                    fields.push((offset, field));
                }
                Self { layout, size: end.next_multiple_of(align), align, form: Form::Struct(fields.into()) }
            }
        }
    }

    /// Whether C can work on a variable or an element where it lies: the bytes are the same, and any are a value.
    pub fn is_alike(&self) -> bool {
        matches!(self.form, Form::Number(_) | Form::Pointer) && self.size == self.layout.size as usize
    }

    pub fn int(&self) -> Option<IntType> {
        match self.form {
            Form::Bool => Some(IntType::U8),
            Form::Number(Num::Int(int)) => Some(int),
            _ => None,
        }
    }
}

/// Converts the values of one call, and owns the copies that C is shown meanwhile.
pub struct Converter<'h, 'n> {
    heap: &'h Heap,
    /// The function that messages name.
    name: &'n str,
    buffers: SmallVec<[Vec<u64>; 4]>,
    bytes: usize,
}

impl<'h, 'n> Converter<'h, 'n> {
    pub fn new(heap: &'h Heap, name: &'n str) -> Self {
        Self { heap, name, buffers: SmallVec::new(), bytes: 0 }
    }

    /// Zeros that last as long as the converter, and are aligned for any type that can be mapped.
    pub fn buffer(&mut self, bytes: usize) -> Result<Addr, Trap> {
        self.bytes = self.bytes.saturating_add(bytes);
        if !self.heap.allocator.admits(self.bytes) {
            return Err(Trap::out_of_memory());
        }
        let (mut buffer, words) = (Vec::new(), bytes.div_ceil(8).max(1));
        buffer.try_reserve_exact(words)?;
        buffer.resize(words, 0);
        let start = Addr::of_mut(&mut buffer);
        self.buffers.push(buffer);
        Ok(start)
    }

    /// Writes a value of the mapping's layout in C's form. Padding is left as it is.
    ///
    /// # Safety
    /// `to` has room for that.
    pub unsafe fn store(&mut self, mapping: &Mapping, value: Borrowed, to: Addr) -> Result<(), Trap> {
        // SAFETY: each arm writes within the mapping's size, and a text's buffer has room for it and its NUL.
        unsafe {
            let bits = match (&mapping.form, value.shape()) {
                (Form::Void, _) => return Ok(()),
                (Form::Bool | Form::Number(_) | Form::Pointer, _) => value.bits(),
                (Form::Text, Shape::Str(text)) => {
                    let bytes = without_nul(text.as_str(), self.name)?;
                    let buffer = self.buffer(bytes.len() + 1)?;
                    buffer.write_bytes(bytes);
                    buffer.bits()
                }
                (Form::Nullable(_), Shape::None) => 0,
                (Form::Nullable(inner), Shape::Wrapped(value)) => return self.store(inner, value, to),
                (Form::Inline(element, _), Shape::Array(all)) => return self.store_all(element, all, to),
                (Form::Struct(fields), Shape::Record(record)) => {
                    return fields.iter().zip(record.iter()).try_for_each(|((offset, field), (_, value))| {
                        self.store(field, value, to.add(*offset))
                    });
                }
                _ => return Err(Trap::mismatch()),
            };
            to.write_bytes(&bits.to_le_bytes()[..mapping.size]);
        }
        Ok(())
    }

    /// # Safety
    /// `to` has room for all the elements in C's form.
    pub unsafe fn store_all(&mut self, element: &Mapping, all: Elements, to: Addr) -> Result<(), Trap> {
        // SAFETY: the caller has made room.
        unsafe {
            match all.packed() {
                Some(bytes) => to.write_bytes(bytes),
                None => {
                    for (index, value) in all.iter().enumerate() {
                        self.store(element, value, to.add(index * element.size))?;
                    }
                }
            }
        }
        Ok(())
    }

    /// # Safety
    /// `from` holds a value in C's form, whose texts end in a NUL or are null.
    pub unsafe fn load(&self, mapping: &Mapping, from: Addr) -> Result<OwnedValue<'h>, Trap> {
        let (heap, layout) = (self.heap, mapping.layout);
        // SAFETY: each arm reads within the mapping's size. A `c.Pointer` is one slot with any bits.
        unsafe {
            let bits = || {
                let mut word = [0; 8];
                word[..mapping.size].copy_from_slice(from.bytes(mapping.size));
                u64::from_le_bytes(word)
            };
            match &mapping.form {
                Form::Void => OwnedValue::nothing(heap, layout),
                Form::Bool => OwnedValue::scalar(heap, layout, (bits() != 0).into()),
                Form::Number(_) => OwnedValue::scalar(heap, layout, bits()),
                Form::Pointer => Ok(OwnedValue::take_over(heap, Addr::of(&[bits()]), layout)),
                Form::Text if bits() == 0 => Err(self.fault("a null pointer for a `str`; declare it `str?`")),
                Form::Text => match str::from_utf8(until_nul(bits())) {
                    Ok(text) => OwnedValue::text(heap, layout, text),
                    Err(_) => {
                        Err(self.fault("text that is not UTF-8; take a `c.Pointer`, and use `c.readBytes`"))
                    }
                },
                Form::Nullable(_) if bits() == 0 => OwnedValue::nothing(heap, layout),
                Form::Nullable(inner) => self.load(inner, from)?.wrap(layout),
                Form::Inline(element, len) => self.load_all(layout, element, from, *len),
                Form::Struct(fields) => {
                    let values = fields.iter().map(|(offset, field)| self.load(field, from.add(*offset)));
                    OwnedValue::record(heap, layout, values)
                }
            }
        }
    }

    /// Makes an array of this layout.
    ///
    /// # Safety
    /// `from` holds `len` values, as `load` needs each.
    pub unsafe fn load_all(
        &self,
        layout: Ptr<Layout>,
        element: &Mapping,
        from: Addr,
        len: usize,
    ) -> Result<OwnedValue<'h>, Trap> {
        // SAFETY: the caller vouches for the elements.
        unsafe {
            if len > 0 && matches!(element.form, Form::Number(_)) {
                return OwnedValue::packed(self.heap, layout, from.bytes(len * element.size));
            }
            let mut array = OwnedValue::array(self.heap, layout, len)?;
            for index in 0..len {
                array.push(self.load(element, from.add(index * element.size))?)?;
            }
            Ok(array)
        }
    }

    #[cold]
    fn fault(&self, what: &str) -> Trap {
        Trap::fault(format!("`{}` gave {what}", self.name))
    }
}

/// C would take a NUL for the end, and so see another text.
pub fn without_nul<'t>(text: &'t str, function: &str) -> Result<&'t [u8], Trap> {
    match text.contains('\0') {
        true => {
            Err(Trap::fault(format!("`{function}` was given a string with a NUL in it, which C cannot take")))
        }
        false => Ok(text.as_bytes()),
    }
}

/// # Safety
/// A C string is at this address, and stays for `'a`.
pub unsafe fn until_nul<'a>(address: u64) -> &'a [u8] {
    // SAFETY: the caller vouches for it.
    unsafe { CStr::from_ptr(std::ptr::with_exposed_provenance(address as usize)) }.to_bytes()
}
