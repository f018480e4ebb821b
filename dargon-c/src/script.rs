//! Making a script, and calling it.

use std::cell::{RefCell, RefMut};
use std::ffi::c_char;
use std::rc::Rc;

use dargon_embed::{Builder, Script, Variadic};

use crate::data::Data;
use crate::error::{Failure, attempt, discard};
use crate::{DargonBuilder, DargonError, DargonValue, pointer};

/// A program with a VM of its own, which keeps its top-level variables between calls. It stays usable after any error.
pub struct DargonScript(Rc<RefCell<Script>>);

/// Compiles source, which messages call `path`. It frees the builder either way, and on failure `*script` is NULL.
///
/// # Safety
/// Each pointer is NULL or valid, and the builder is not used again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dargon_compile(
    builder: *mut DargonBuilder,
    path: *const c_char,
    source: *const c_char,
    script: *mut *mut DargonScript,
) -> *mut DargonError {
    // SAFETY: the caller vouches for all four.
    unsafe {
        make(builder, script, |it| {
            Ok(it.compile(pointer::text(path, "path")?, pointer::text(source, "source")?)?)
        })
    }
}

/// Like `dargon_compile`, for the bytes of a `.dgm` file, which need not be trusted.
///
/// # Safety
/// Each pointer is NULL or valid, and the builder is not used again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dargon_load(
    builder: *mut DargonBuilder,
    bytes: *const u8,
    count: usize,
    script: *mut *mut DargonScript,
) -> *mut DargonError {
    // SAFETY: the caller vouches for all three.
    unsafe { make(builder, script, |it| Ok(it.load(pointer::slice(bytes, count, "bytes")?)?)) }
}

/// Runs the top-level code, if that has not happened yet.
///
/// # Safety
/// The pointer is NULL or valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dargon_run(script: *mut DargonScript) -> *mut DargonError {
    // SAFETY: the caller vouches for it.
    attempt(|| Ok(borrow(&*unsafe { hold(script) }?)?.run()?))
}

/// Calls a function that the script exports, after `dargon_run`. `*result` is for `dargon_value_free`, and on failure
/// is `DARGON_NONE`. `result` may be NULL.
///
/// # Safety
/// Each pointer is NULL or valid, and so are those in the arguments.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dargon_call(
    script: *mut DargonScript,
    name: *const c_char,
    arguments: *const DargonValue,
    count: usize,
    result: *mut DargonValue,
) -> *mut DargonError {
    let mut given = Data::None;
    let error = attempt(|| {
        // SAFETY: the caller vouches for all three.
        let (script, name, arguments) = unsafe {
            let arguments = pointer::slice(arguments, count, "arguments")?.iter().map(|it| it.to_data(0));
            (hold(script)?, pointer::text(name, "name")?, arguments.collect::<Result<_, _>>()?)
        };
        let function = borrow(&script)?.function(name)?;
        given = function.call(Variadic::<Data>(arguments))?;
        Ok(())
    });
    if !result.is_null() {
        // SAFETY: the caller vouches for it, and nothing borrows the arguments any more.
        unsafe { result.write(DargonValue::from_data(given)) };
    }
    error
}

/// Replaces the script by a new version, and keeps the variables whose names and types still fit. On failure the old
/// version goes on.
///
/// # Safety
/// Each pointer is NULL or valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dargon_reload(
    script: *mut DargonScript,
    path: *const c_char,
    source: *const c_char,
) -> *mut DargonError {
    attempt(|| {
        // SAFETY: the caller vouches for all three.
        let (script, path, source) =
            unsafe { (hold(script)?, pointer::text(path, "path")?, pointer::text(source, "source")?) };
        borrow(&script)?.reload(path, source)?;
        Ok(())
    })
}

/// Frees a script and all its values.
///
/// # Safety
/// It is NULL, or is a script that is not used again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dargon_script_free(script: *mut DargonScript) {
    // SAFETY: the caller vouches for it.
    discard(unsafe { pointer::owned(script) });
}

/// # Safety
/// As for `dargon_compile`.
unsafe fn make(
    builder: *mut DargonBuilder,
    script: *mut *mut DargonScript,
    make: impl FnOnce(Builder) -> Result<Script, Failure>,
) -> *mut DargonError {
    // SAFETY: the caller vouches for both.
    attempt(|| unsafe {
        let builder = pointer::owned(builder);
        if script.is_null() {
            return Err(pointer::null("script"));
        }
        script.write(std::ptr::null_mut());
        let made = make(builder.ok_or_else(|| pointer::null("builder"))?.0)?;
        script.write(Box::into_raw(Box::new(DargonScript(Rc::new(made.into())))));
        Ok(())
    })
}

/// A share in the script, since a host function may free it in the middle of a call.
///
/// # Safety
/// The pointer is null or valid.
unsafe fn hold(script: *const DargonScript) -> Result<Rc<RefCell<Script>>, Failure> {
    // SAFETY: the caller vouches for it.
    unsafe { pointer::shared(script, "script") }.map(|script| script.0.clone())
}

fn borrow(script: &RefCell<Script>) -> Result<RefMut<'_, Script>, Failure> {
    script
        .try_borrow_mut()
        .map_err(|_| Failure::Misuse("the script's top-level code is still running".into()))
}
