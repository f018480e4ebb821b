//! Dargon functions that C calls.
//!
//! C gets the address of a *thunk*, which is never freed, so a call through it is sound at any time and on any thread.
//! The thunk looks for itself among the loans of the C calls that are under way on its thread. If it is not there, it
//! runs nothing and gives zeros, and a fault follows. So it does after a failure, which waits until C has returned.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::ffi::c_void;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};
use std::sync::{LazyLock, Mutex, PoisonError};

use dgm_format::{CallbackType, Name};
use libffi::low::{self, ffi_cif};
use libffi::middle::Cif;
use smallvec::SmallVec;

use super::function::ffi_type;
use super::mapping::{Converter, Form, Mapping};
use super::system;
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::execution::Callee;
use crate::execution::machine::Machine;
use crate::values::heap::{Borrowed, Shape};
use crate::values::int_from_bits;
use crate::values::layout::Layout;

/// The idle thunks for one parameter of one function.
type Pool = Mutex<Vec<&'static Thunk>>;
type PoolKey = (Name, usize, CallbackType);

/// All VMs share them, so their number does not grow with that of the VMs.
static POOLS: LazyLock<Mutex<HashMap<PoolKey, &Pool>>> = LazyLock::new(Mutex::default);
/// A thunk that has been called while nobody had it on loan; or null.
static STRAY: AtomicPtr<Thunk> = AtomicPtr::new(ptr::null_mut());

thread_local! {
    static INNERMOST: Cell<*const Loans<'static>> = const { Cell::new(ptr::null()) };
}

struct Thunk {
    /// The C function that it is passed to.
    name: Name,
    code: u64,
    result_bytes: usize,
    is_lent: AtomicBool,
    was_called_elsewhere: AtomicBool,
}

/// A parameter that takes a function.
pub struct Callback {
    name: Name,
    params: Box<[Mapping]>,
    result: Mapping,
    pool: &'static Pool,
}

impl Callback {
    /// It is the parameter at `index` of the function `name`, and has this type and layout.
    pub fn new(
        machine: &Machine,
        name: &Name,
        index: usize,
        ty: &CallbackType,
        layout: Ptr<Layout>,
    ) -> Result<Self, Trap> {
        let layouts = machine.signature(layout)?;
        let params = ty.params.iter().zip(&layouts.params).map(|(ty, &layout)| Mapping::new(ty, layout));
        let mut pools = POOLS.lock().unwrap_or_else(PoisonError::into_inner);
        let pool =
            *pools.entry((name.clone(), index, ty.clone())).or_insert_with(|| Box::leak(Box::default()));
        let result = Mapping::new(&ty.result, layouts.result);
        Ok(Self { name: name.clone(), params: params.collect(), result, pool })
    }

    fn new_thunk(&self) -> Option<&'static Thunk> {
        let cif = Cif::try_new(self.params.iter().map(ffi_type), ffi_type(&self.result)).ok()?;
        let (closure, code) = low::try_closure_alloc()?;
        let is_widened = self.result.int().is_some();
        let thunk: &Thunk = Box::leak(Box::new(Thunk {
            name: self.name.clone(),
            code: code.as_mut_ptr().expose_provenance() as u64,
            result_bytes: self.result.size.max(if is_widened { size_of::<usize>() } else { 0 }),
            is_lent: AtomicBool::new(false),
            was_called_elsewhere: AtomicBool::new(false),
        }));
        let (cif, data) = (Box::leak(Box::new(cif)).as_raw_ptr(), ptr::from_ref(thunk).cast_mut().cast());
        // SAFETY: the closure is new, and it, its signature and its data last for ever.
        let status =
            unsafe { libffi::raw::ffi_prep_closure_loc(closure, cif, Some(enter), data, code.as_mut_ptr()) };
        (status == libffi::raw::ffi_status_FFI_OK).then_some(thunk)
    }
}

/// The functions that one call of C may call back.
pub struct Loans<'a> {
    machine: &'a Machine,
    loans: Vec<Loan<'a>>,
    /// The first one: a trap, or a panic in a host's function.
    failure: RefCell<Option<Result<Trap, Box<dyn Any + Send>>>>,
    outer: *const Loans<'static>,
}

struct Loan<'a> {
    thunk: &'static Thunk,
    callback: &'a Callback,
    callee: Callee<'a>,
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        self.thunk.is_lent.store(false, Relaxed);
        self.callback.pool.lock().unwrap_or_else(PoisonError::into_inner).push(self.thunk);
    }
}

impl<'a> Loans<'a> {
    pub fn new(machine: &'a Machine) -> Self {
        Self { machine, loans: Vec::new(), failure: RefCell::new(None), outer: ptr::null() }
    }

    /// Gives the address for C to call, which is null for `none`.
    pub fn lend(&mut self, callback: &'a Callback, function: Borrowed<'a>) -> Result<Addr, Trap> {
        if matches!(function.unwrapped().shape(), Shape::None) {
            return Ok(Addr::NULL);
        }
        let callee = Callee::closure(self.machine, function)?;
        let idle = callback.pool.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let thunk = idle.or_else(|| callback.new_thunk());
        let thunk = thunk.ok_or_else(|| Trap::fault("this system cannot make a callback for C"))?;
        thunk.is_lent.store(true, Relaxed);
        self.loans.push(Loan { thunk, callback, callee });
        Ok(Addr::from_bits(thunk.code))
    }

    /// Makes the call of C, which cannot unwind, and then passes on what has gone wrong in its callbacks.
    pub fn during(mut self, call: impl FnOnce()) -> Result<(), Trap> {
        if self.loans.is_empty() {
            call();
            return Ok(());
        }
        self.outer = INNERMOST.get();
        INNERMOST.set(ptr::from_ref(&self).cast());
        call();
        INNERMOST.set(self.outer);
        let misused = self.loans.iter().filter(|loan| loan.thunk.was_called_elsewhere.swap(false, Relaxed));
        match (misused.fold(None, |_, loan| Some(&loan.thunk.name)), self.failure.take()) {
            (_, Some(failure)) => Err(failure.unwrap_or_else(|panic| resume_unwind(panic))),
            (Some(name), None) => Err(Trap::fault(format!(
                "C called a callback of `{name}` on another thread, where it cannot run"
            ))),
            (None, None) => Ok(()),
        }
    }

    /// # Safety
    /// libffi has given these for the loan's thunk.
    unsafe fn run(&self, loan: &Loan, arguments: *mut *mut c_void, result: Addr) -> Result<(), Trap> {
        let (machine, Callback { name, params, result: output, .. }) = (self.machine, loan.callback);
        if machine.runs.require_settled_variables().is_err() {
            let caller = "a function that takes no callback itself";
            return Err(Trap::fault(format!("C called a callback of `{name}` from within {caller}")));
        }
        let (mut converter, mut values) = (Converter::new(&machine.heap, name), SmallVec::<[_; 4]>::new());
        for (index, param) in params.iter().enumerate() {
            // SAFETY: there is a pointer to each argument that the signature has.
            values.push(unsafe { converter.load(param, address(*arguments.add(index))) }?);
        }
        let value = machine.call(&loan.callee, values.iter().map(|value| value.borrow()))?;
        machine.streams.borrow_mut().yield_to(system::flush_output)?;
        // SAFETY: the result has room for `result_bytes`. It holds no text, so it points to no buffer.
        unsafe {
            match (output.int(), &output.form) {
                (Some(int), _) => {
                    let widened = int_from_bits(value.borrow().bits(), int).to_le_bytes();
                    result.write_bytes(&widened[..loan.thunk.result_bytes]);
                    Ok(())
                }
                (None, Form::Void) => Ok(()),
                (None, _) => converter.store(output, value.borrow(), result),
            }
        }
    }
}

fn address(pointer: *mut c_void) -> Addr {
    Addr::from_bits(pointer.expose_provenance() as u64)
}

/// Where every thunk leads.
unsafe extern "C" fn enter(
    _: *mut ffi_cif,
    result: *mut c_void,
    arguments: *mut *mut c_void,
    data: *mut c_void,
) {
    // SAFETY: `new_thunk` has given this data, and its signature has a result of that size. Each of the loans in
    // the chain is in a frame of `during` on this thread.
    unsafe {
        let (thunk, result) = (&*data.cast::<Thunk>(), address(result));
        if thunk.result_bytes > 0 {
            result.fill(0, thunk.result_bytes);
        }
        let mut chain = std::iter::successors(INNERMOST.get().as_ref(), |loans| loans.outer.as_ref());
        let found = chain
            .find_map(|loans| Some((loans, loans.loans.iter().find(|loan| ptr::eq(loan.thunk, thunk))?)));
        match found {
            None if thunk.is_lent.load(Relaxed) => thunk.was_called_elsewhere.store(true, Relaxed),
            None => STRAY.store(data.cast(), Ordering::Release),
            Some((loans, _)) if loans.failure.borrow().is_some() => {}
            Some((loans, loan)) => {
                let errno = system::replace_errno(0);
                let outcome = catch_unwind(AssertUnwindSafe(|| loans.run(loan, arguments, result)));
                if let Some(failure) = outcome.map(Result::err).transpose() {
                    loans.failure.borrow_mut().get_or_insert(failure);
                }
                system::replace_errno(errno);
            }
        }
    }
}

/// That of a word which is 0 unless `check_strays` would fail.
pub fn stray_flag() -> Addr {
    address(STRAY.as_ptr().cast())
}

pub fn check_strays() -> Result<(), Trap> {
    if STRAY.load(Relaxed).is_null() {
        return Ok(());
    }
    // SAFETY: thunks last for ever.
    match unsafe { STRAY.swap(ptr::null_mut(), Ordering::Acquire).as_ref() } {
        Some(Thunk { name, .. }) => Err(Trap::fault(format!(
            "C called a callback after `{name}` had returned; a callback lasts only for the call that it is passed to"
        ))),
        None => Ok(()),
    }
}
