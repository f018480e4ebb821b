//! Saying what a script may use, and the host's functions.

use std::ffi::{c_char, c_void};
use std::time::Duration;

use dargon_embed::{Builder, Limits, Variadic};

use crate::data::Data;
use crate::error::{attempt, discard};
use crate::{DargonError, DargonValue, pointer};

/// Says what a script may use. By default that is no file, network, process or environment, and there are no limits.
pub struct DargonBuilder(pub(crate) Builder);

/// One call of a host function. It lasts until that returns.
pub struct DargonCall(Result<Data, String>);

/// What each call of a script may use. 0 is no limit.
#[repr(C)]
pub struct DargonLimits {
    /// A step is a call, a pass of a loop, or a stretch of a long built-in operation.
    pub steps: u64,
    /// In bytes.
    pub memory: usize,
    /// How many calls may be under way.
    pub depth: u64,
    pub milliseconds: u64,
}

/// A host function. It gives its result with `dargon_return`, or fails with `dargon_throw`. The arguments last until it
/// returns. It may use `dargon_call`, and must not leave by `longjmp` or an exception.
pub type DargonFunction = Option<
    unsafe extern "C" fn(
        call: *mut DargonCall,
        arguments: *const DargonValue,
        count: usize,
        data: *mut c_void,
    ),
>;

/// `dargon_compile`, `dargon_load` or `dargon_builder_free` frees it.
#[unsafe(no_mangle)]
pub extern "C" fn dargon_builder_new() -> *mut DargonBuilder {
    let builder = std::panic::catch_unwind(|| Box::new(DargonBuilder(Builder::new())));
    builder.map_or(std::ptr::null_mut(), Box::into_raw)
}

/// Frees a builder that is to make no script.
///
/// # Safety
/// It is NULL, or is a builder that is not used again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dargon_builder_free(builder: *mut DargonBuilder) {
    // SAFETY: the caller vouches for it.
    discard(unsafe { pointer::owned(builder) });
}

/// Adds Dargon source to the module `host`, such as the records that its functions take.
///
/// # Safety
/// Each pointer is NULL or valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dargon_declare(
    builder: *mut DargonBuilder,
    source: *const c_char,
) -> *mut DargonError {
    // SAFETY: the caller vouches for both.
    attempt(|| unsafe {
        let source = pointer::text(source, "source")?;
        pointer::exclusive(builder, "builder").map(|it| it.change(|it| it.declare(source)))
    })
}

/// Adds a function to the module `host`. `signature` is its declaration without a body, such as `fun half(int n : int!)`.
///
/// # Safety
/// Each pointer is NULL or valid. `function` can be called with `data` until the script is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dargon_function(
    builder: *mut DargonBuilder,
    signature: *const c_char,
    function: DargonFunction,
    data: *mut c_void,
) -> *mut DargonError {
    attempt(|| {
        let function = function.ok_or_else(|| pointer::null("function"))?;
        let body = move |Variadic(arguments): Variadic<Data>| {
            let (mut call, arguments) =
                (DargonCall(Ok(Data::Nothing)), DargonValue::from_data(Data::Array(arguments)));
            // SAFETY: the caller vouches for the function, which only reads the arguments.
            unsafe {
                function(&raw mut call, arguments.items, arguments.count, data);
                arguments.free();
            }
            call.0
        };
        // SAFETY: the caller vouches for both.
        let (builder, signature) =
            unsafe { (pointer::exclusive(builder, "builder")?, pointer::text(signature, "signature")?) };
        builder.change(|it| it.reentrant_function(signature, body));
        Ok(())
    })
}

/// Bounds what the script takes when it runs.
///
/// # Safety
/// The pointer is NULL or valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dargon_limits(
    builder: *mut DargonBuilder,
    limits: DargonLimits,
) -> *mut DargonError {
    let DargonLimits { steps, memory, depth, milliseconds } = limits;
    let mut all = Limits::new();
    all = if steps > 0 { all.steps(steps) } else { all };
    all = if memory > 0 { all.memory(memory) } else { all };
    all = if depth > 0 { all.depth(depth) } else { all };
    all = if milliseconds > 0 { all.time(Duration::from_millis(milliseconds)) } else { all };
    // SAFETY: the caller vouches for it.
    attempt(|| unsafe { pointer::exclusive(builder, "builder") }.map(|it| it.change(|it| it.limits(all))))
}

/// Lets the script reach files, the network, processes and the environment, with all the rights of this process.
///
/// # Safety
/// The pointer is NULL or valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dargon_allow_system(builder: *mut DargonBuilder) -> *mut DargonError {
    // SAFETY: the caller vouches for it.
    attempt(|| unsafe { pointer::exclusive(builder, "builder") }.map(|it| it.change(Builder::allow_system)))
}

/// Copies a value as the result of a host function. If it is malformed, the function fails.
///
/// # Safety
/// The call is NULL or under way, and the value's pointers are NULL or valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dargon_return(call: *mut DargonCall, value: DargonValue) {
    // SAFETY: the caller vouches for both.
    unsafe {
        if let Some(call) = call.as_mut() {
            call.0 = value.to_data(0).map_err(|failure| failure.message().into());
        }
    }
}

/// Makes a host function fail once it returns. That is an error of the kind `host` if its result is a `T!`, and is
/// otherwise a fault.
///
/// # Safety
/// The call is NULL or under way, and the message is NULL or valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dargon_throw(call: *mut DargonCall, message: *const c_char) {
    // SAFETY: the caller vouches for both.
    unsafe {
        if let Some(call) = call.as_mut() {
            call.0 =
                Err(pointer::text(message, "message").map_or_else(|it| it.message().into(), String::from));
        }
    }
}

impl DargonBuilder {
    fn change(&mut self, change: impl FnOnce(Builder) -> Builder) {
        self.0 = change(std::mem::take(&mut self.0));
    }
}
