//! What C passes, as Rust's references. `name` is the parameter's, for the message.

use std::ffi::{CStr, c_char};

use crate::error::Failure;

pub fn null(name: &str) -> Failure {
    Failure::Misuse(format!("`{name}` is NULL"))
}

/// # Safety
/// The pointer is null, or points to a `T` that is not changed during `'a`.
pub unsafe fn shared<'a, T>(pointer: *const T, name: &str) -> Result<&'a T, Failure> {
    // SAFETY: the caller vouches for it.
    unsafe { pointer.as_ref() }.ok_or_else(|| null(name))
}

/// # Safety
/// The pointer is null, or is the only way to a `T` during `'a`.
pub unsafe fn exclusive<'a, T>(pointer: *mut T, name: &str) -> Result<&'a mut T, Failure> {
    // SAFETY: the caller vouches for it.
    unsafe { pointer.as_mut() }.ok_or_else(|| null(name))
}

/// # Safety
/// The pointer is null, or came from `Box::into_raw` and is not used again.
pub unsafe fn owned<T>(pointer: *mut T) -> Option<Box<T>> {
    // SAFETY: the caller vouches for it.
    (!pointer.is_null()).then(|| unsafe { Box::from_raw(pointer) })
}

/// # Safety
/// The pointer is null, or points to `count` items that are not changed during `'a`.
pub unsafe fn slice<'a, T>(pointer: *const T, count: usize, name: &str) -> Result<&'a [T], Failure> {
    match count {
        0 => Ok(&[]),
        _ if pointer.is_null() => Err(null(name)),
        // SAFETY: the caller vouches for it.
        _ => Ok(unsafe { std::slice::from_raw_parts(pointer, count) }),
    }
}

/// # Safety
/// The pointer is null, or points to a terminated string that is not changed during `'a`.
pub unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Result<&'a str, Failure> {
    if pointer.is_null() {
        return Err(null(name));
    }
    // SAFETY: the caller vouches for it.
    utf8(unsafe { CStr::from_ptr(pointer) }.to_bytes(), name)
}

pub fn utf8<'a>(bytes: &'a [u8], name: &str) -> Result<&'a str, Failure> {
    str::from_utf8(bytes).map_err(|cause| Failure::Misuse(format!("`{name}` is not UTF-8: {cause}")))
}
