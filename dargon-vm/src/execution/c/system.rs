//! The few parts of the C runtime that the VM itself uses, under the names that each system has for them.

use std::ffi::{c_int, c_void};

use crate::base::raw::Addr;

// SAFETY: these are the standard declarations. Those marked `safe` take nothing that could be wrong.
unsafe extern "C" {
    pub safe fn calloc(count: usize, size: usize) -> *mut c_void;
    pub fn free(block: *mut c_void);
    fn fflush(stream: *mut c_void) -> c_int;

    #[cfg_attr(target_os = "linux", link_name = "__errno_location")]
    #[cfg_attr(any(target_vendor = "apple", target_os = "freebsd"), link_name = "__error")]
    #[cfg_attr(windows, link_name = "_errno")]
    safe fn __errno() -> *mut c_int;

    #[cfg(unix)]
    #[cfg_attr(any(target_vendor = "apple", target_os = "freebsd"), link_name = "__stdoutp")]
    static mut stdout: *mut c_void;
    #[cfg(windows)]
    fn __acrt_iob_func(index: u32) -> *mut c_void;
}

/// That of this thread's `errno`, which lasts as long as the thread.
pub fn errno_address() -> Addr {
    Addr::from_bits(__errno().expose_provenance() as u64)
}

/// Gives the old value.
pub fn replace_errno(value: i32) -> i32 {
    // SAFETY: it is this thread's own.
    unsafe { __errno().replace(value) }
}

/// Writes what `printf` and its like have buffered.
pub fn flush_output() {
    // SAFETY: the stream is the C runtime's own, which locks it.
    unsafe {
        #[cfg(unix)]
        fflush(stdout);
        #[cfg(windows)]
        fflush(__acrt_iob_func(1));
    }
}
