//! One `extern` function, and a call of it through libffi.

use std::cell::{Cell, OnceCell};
use std::ffi::c_void;
use std::ptr::with_exposed_provenance_mut;
use std::sync::Arc;

use dgm_format::{Body, CParam, CSignature, Catalog, Extern, FunctionId, IntType, Name, Passing, RealType};
use libffi::middle::{Cif, CodePtr, Type};
use smallvec::{SmallVec, smallvec};

use super::callback::{self, Callback, Loans};
use super::mapping::{Converter, Form, Mapping};
use super::{library, system};
use crate::base::raw::Addr;
use crate::base::stop::Trap;
use crate::code::op::Num;
use crate::execution::machine::Machine;
use crate::execution::native::NativeFrame;
use crate::values::heap::{Array, Borrowed, Object, OwnedValue};
use crate::values::layout::Kind;

pub struct CFunction {
    /// In Dargon.
    pub name: Name,
    package: Name,
    pub external: Arc<Extern>,
    pub signature: CSignature,
    /// 0 until C has been granted and the symbol found.
    pub address: Cell<u64>,
    prepared: OnceCell<Prepared>,
}

struct Prepared {
    cif: Cif,
    params: Box<[Param]>,
    result: Mapping,
    /// For the result and then all arguments, each of which starts at a word.
    words: usize,
}

enum Param {
    Value(Mapping),
    Reference(Mapping),
    Array(Passing, Mapping),
    Callback(Callback),
}

/// Variables of which C has a copy: the first one's place, the copy, and how many there are.
struct Copied<'p>(&'p Mapping, Addr, Addr, usize);

/// An array that C works on. No callback can resize or free it, and one that copies it gets a snapshot.
struct Pinned(Object);

impl Drop for Pinned {
    fn drop(&mut self) {
        // SAFETY: the pin has kept the array alive.
        unsafe { self.0.unpin() };
    }
}

impl CFunction {
    /// `None` unless it is an `extern` function that the verifier would pass.
    pub(super) fn new(catalog: &mut Catalog, id: FunctionId) -> Option<Self> {
        let signature = catalog.c_signature(id).ok()?;
        let function = &catalog.functions[id];
        let (Body::Extern(external), symbol) = (function.body.clone(), &function.header.symbol) else {
            return None;
        };
        let (name, package) = (symbol.to_string().into(), symbol.package.clone());
        Some(Self { name, package, external, signature, address: Cell::new(0), prepared: OnceCell::new() })
    }

    pub(super) fn has_callbacks(&self) -> bool {
        self.signature.params.iter().any(|param| matches!(param, CParam::Callback(_)))
    }

    pub(super) fn call<'vm>(&self, frame: &NativeFrame<'vm>) -> Result<OwnedValue<'vm>, Trap> {
        let machine = frame.machine();
        machine.obey_order()?;
        let code = CodePtr(with_exposed_provenance_mut(self.resolve(machine)? as usize));
        let prepared = match self.prepared.get() {
            Some(prepared) => prepared,
            None => self.prepare(frame).map(|prepared| self.prepared.get_or_init(|| prepared))?,
        };
        let mut words: SmallVec<[u64; 16]> = smallvec![0; prepared.words];
        let result = Addr::of_mut(&mut words);
        let mut next = result.slot(result_words(&prepared.result) as u32);
        let mut arguments = SmallVec::<[*mut c_void; 8]>::new();
        let mut converter = Converter::new(&machine.heap, &self.name);
        let (mut copies, mut pins, mut loans) = (Vec::new(), SmallVec::<[_; 2]>::new(), Loans::new(machine));

        // SAFETY: the frame holds each argument as `prepare` has found it declared, and `words` has room for all.
        // Each pointer that C gets leads to a copy, or to a place that the caller or a pin keeps, until the end of
        // this block. The grant vouches that the C function has this signature, and keeps within them.
        unsafe {
            for (param, (slot, layout)) in prepared.params.iter().zip(frame.arguments()) {
                let cell = next;
                arguments.push(with_exposed_provenance_mut(cell.bits() as usize));
                next = next.slot(param.words() as u32);
                let pointer = match param {
                    Param::Value(mapping) => {
                        converter.store(mapping, Borrowed::new(slot, layout), cell)?;
                        continue;
                    }
                    Param::Reference(mapping) if mapping.is_alike() => slot.read(),
                    Param::Reference(mapping) => {
                        let (place, copy) = (slot.read(), converter.buffer(mapping.size)?);
                        converter.store(mapping, Borrowed::new(place, layout), copy)?;
                        copies.push(Copied(mapping, place, copy, 1));
                        copy
                    }
                    Param::Array(Passing::Reference, element) => {
                        let array = Array(machine.heap.unique(slot.read())?);
                        array.0.pin();
                        pins.push(Pinned(array.0));
                        if element.is_alike() {
                            array.data()
                        } else {
                            let copy =
                                copy_array(&mut converter, element, Borrowed::new(slot.read(), layout))?;
                            copies.push(Copied(element, array.data(), copy, array.len()));
                            copy
                        }
                    }
                    // C could write it whatever the declaration says, and other values may share it.
                    Param::Array(Passing::Value, element) => {
                        copy_array(&mut converter, element, Borrowed::new(slot, layout))?
                    }
                    Param::Callback(callback) => loans.lend(callback, Borrowed::new(slot, layout))?,
                };
                cell.write(pointer);
            }

            machine.streams.borrow_mut().yield_to(system::flush_output)?;
            loans.during(|| {
                let (cif, result) =
                    (prepared.cif.as_raw_ptr(), with_exposed_provenance_mut(result.bits() as usize));
                system::replace_errno(0);
                libffi::raw::ffi_call(cif, Some(*code.as_fun()), result, arguments.as_mut_ptr());
                machine.c.errno.set(system::replace_errno(0));
            })?;
            check_return(machine)?;

            // It may point into a copy or an array.
            let result = converter.load(&prepared.result, result)?;
            for Copied(mapping, place, copy, count) in copies {
                for index in 0..count {
                    let (layout, place) = (mapping.layout, place.add(index * mapping.layout.size as usize));
                    let value = converter.load(mapping, copy.add(index * mapping.size))?;
                    value.hand_over(layout, |new| machine.heap.replace(place, new, &layout))?;
                }
            }
            Ok(result)
        }
    }

    fn resolve(&self, machine: &Machine) -> Result<u64, Trap> {
        if self.address.get() == 0 {
            machine.require_c(&self.name)?;
            let Extern { library, symbol, .. } = &*self.external;
            let folder = machine.grants.borrow().library_folder(&self.package);
            // SAFETY: the grant vouches for the library.
            let found = unsafe { library::find(library, symbol, folder) };
            self.address.set(found.map_err(|reason| {
                Trap::fault(format!("cannot find `{symbol}` in the C library \"{library}\": {reason}"))
            })?);
        }
        Ok(self.address.get())
    }

    fn prepare(&self, frame: &NativeFrame) -> Result<Prepared, Trap> {
        let mut params = Vec::new();
        for (index, (param, (_, layout))) in self.signature.params.iter().zip(frame.arguments()).enumerate() {
            let core = if matches!(layout.kind(), Kind::Maybe(..)) { layout.inner() } else { layout };
            params.push(match param {
                CParam::Value(ty) => Param::Value(Mapping::new(ty, layout)),
                CParam::Reference(ty) => Param::Reference(Mapping::new(ty, layout)),
                CParam::Array(passing, element) => {
                    Param::Array(*passing, Mapping::new(element, core.inner()))
                }
                CParam::Callback(ty) => {
                    Param::Callback(Callback::new(frame.machine(), &self.name, index, ty, core)?)
                }
            });
        }
        let result = Mapping::new(&self.signature.result, frame.result());
        let types = params.iter().map(|param| match param {
            Param::Value(mapping) => ffi_type(mapping),
            _ => Type::pointer(),
        });
        let cif = match self.external.fixed_params {
            Some(fixed) => Cif::try_new_variadic(types, fixed as usize, ffi_type(&result)),
            None => Cif::try_new(types, ffi_type(&result)),
        };
        let cif =
            cif.map_err(|_| Trap::fault(format!("this system cannot call a function like `{}`", self.name)))?;
        let words = result_words(&result) + params.iter().map(Param::words).sum::<usize>();
        Ok(Prepared { cif, params: params.into(), result, words })
    }
}

impl Param {
    fn words(&self) -> usize {
        if let Self::Value(mapping) = self { mapping.size.div_ceil(8) } else { 1 }
    }
}

/// libffi writes whole registers, of which a result may take two.
fn result_words(result: &Mapping) -> usize {
    result.size.div_ceil(8).max(2)
}

/// Null for `none`. A zeroed element follows the last, which ends a list such as `argv`.
fn copy_array(converter: &mut Converter, element: &Mapping, array: Borrowed) -> Result<Addr, Trap> {
    let Some(all) = array.unwrapped().elements() else { return Ok(Addr::NULL) };
    let copy = converter.buffer((all.len() + 1).saturating_mul(element.size))?;
    // SAFETY: the buffer has room for them.
    unsafe { converter.store_all(element, all, copy) }.map(|()| copy)
}

/// Whether the program may go on after a call of C. A signal may have cut that short.
pub fn check_return(machine: &Machine) -> Result<(), Trap> {
    callback::check_strays()?;
    if machine.floor.is_pending() && machine.take_interrupt() { Err(Trap::interrupted()) } else { Ok(()) }
}

pub(super) fn ffi_type(mapping: &Mapping) -> Type {
    match &mapping.form {
        Form::Void => Type::void(),
        Form::Bool | Form::Number(Num::Int(IntType::U8)) => Type::u8(),
        Form::Number(Num::Int(IntType::U16)) => Type::u16(),
        Form::Number(Num::Int(IntType::U32)) => Type::u32(),
        Form::Number(Num::Int(IntType::U64)) => Type::u64(),
        Form::Number(Num::Int(IntType::I8)) => Type::i8(),
        Form::Number(Num::Int(IntType::I16)) => Type::i16(),
        Form::Number(Num::Int(IntType::I32)) => Type::i32(),
        Form::Number(Num::Int(IntType::I64)) => Type::i64(),
        Form::Number(Num::Real(RealType::F32)) => Type::f32(),
        Form::Number(Num::Real(RealType::F64)) => Type::f64(),
        Form::Pointer | Form::Text | Form::Nullable(_) => Type::pointer(),
        Form::Struct(fields) => Type::structure(fields.iter().map(|(_, field)| ffi_type(field))),
        // libffi has no arrays, and asks for this instead.
        Form::Inline(element, len) => Type::structure((0..*len).map(|_| ffi_type(element))),
    }
}
