//! The system calls that have no safe wrapper in the crates that we use.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::os::windows::ffi::OsStrExt;
use std::os::windows::io::{AsRawHandle, BorrowedHandle, HandleOrNull, IntoRawHandle, OwnedHandle};
use std::path::Path;
use std::ptr::{null, null_mut};
use std::time::Duration;

use windows_sys::Win32::Foundation::{FILETIME, HANDLE};
use windows_sys::Win32::Security::{
    DACL_SECURITY_INFORMATION, GROUP_SECURITY_INFORMATION, GetFileSecurityW, OWNER_SECURITY_INFORMATION,
    SetFileSecurityW,
};
use windows_sys::Win32::Storage::FileSystem::{
    LOCKFILE_EXCLUSIVE_LOCK, LOCKFILE_FAIL_IMMEDIATELY, LockFileEx, UnlockFile,
};
use windows_sys::Win32::System::Console::{STD_HANDLE, SetStdHandle};
use windows_sys::Win32::System::IO::OVERLAPPED;
use windows_sys::Win32::System::JobObjects::{
    AssignProcessToJobObject, CreateJobObjectW, JOBOBJECT_BASIC_ACCOUNTING_INFORMATION,
    JobObjectBasicAccountingInformation, QueryInformationJobObject, TerminateJobObject,
};
use windows_sys::Win32::System::Pipes::PeekNamedPipe;
use windows_sys::Win32::System::Threading::{
    GetCurrentProcess, GetProcessTimes, OpenProcess, PROCESS_SET_QUOTA, PROCESS_TERMINATE,
};

/// # Safety
/// The handle is null, or is open and belongs to nobody else.
unsafe fn owned(handle: HANDLE) -> Option<OwnedHandle> {
    // SAFETY: that is what this needs.
    unsafe { HandleOrNull::from_raw_handle(handle) }.try_into().ok()
}

/// Some processes and all that they start. They outlive it.
pub struct JobObject(OwnedHandle);

impl JobObject {
    pub fn new() -> Option<Self> {
        // SAFETY: both pointers may be null, and the handle is new.
        unsafe { owned(CreateJobObjectW(null(), null())) }.map(Self)
    }

    pub fn add(&self, id: u32) {
        // SAFETY: the calls touch no memory of ours, and the process's handle is new.
        unsafe {
            if let Some(process) = owned(OpenProcess(PROCESS_SET_QUOTA | PROCESS_TERMINATE, 0, id)) {
                AssignProcessToJobObject(self.0.as_raw_handle(), process.as_raw_handle());
            }
        }
    }

    pub fn is_running(&self) -> bool {
        let mut counts = JOBOBJECT_BASIC_ACCOUNTING_INFORMATION::default();
        let (class, size) = (JobObjectBasicAccountingInformation, size_of_val(&counts) as u32);
        // SAFETY: the call only fills in `counts`, whose size it is told.
        unsafe {
            QueryInformationJobObject(
                self.0.as_raw_handle(),
                class,
                (&raw mut counts).cast(),
                size,
                null_mut(),
            )
        };
        counts.ActiveProcesses > 0
    }

    pub fn terminate(&self) {
        // SAFETY: it touches no memory of ours, and this process is not in the job.
        unsafe { TerminateJobObject(self.0.as_raw_handle(), 1) };
    }
}

/// False for anything but a pipe, and for one whose writers have all gone.
pub fn is_empty_pipe(stream: BorrowedHandle) -> bool {
    let mut ready = 0;
    // SAFETY: with no buffer the call only fills in `ready`.
    let is_open =
        unsafe { PeekNamedPipe(stream.as_raw_handle(), null_mut(), 0, null_mut(), &mut ready, null_mut()) };
    is_open != 0 && ready == 0
}

/// The owner, the group and the access control list.
pub fn copy_security(from: &Path, to: &Path) -> io::Result<()> {
    /// The most that a security descriptor can take: two lists of 64 KiB, and a little more.
    const BYTES: usize = 129 << 10;
    // A canonical path may be of any length, and holds no NUL.
    let wide =
        |path: &Path| path.canonicalize().map(|it| Vec::from_iter(it.as_os_str().encode_wide().chain([0])));
    let (from, to, mut buffer, mut needed) = (wide(from)?, wide(to)?, vec![0u64; BYTES / 8], 0);
    let parts = OWNER_SECURITY_INFORMATION | GROUP_SECURITY_INFORMATION | DACL_SECURITY_INFORMATION;
    let descriptor = buffer.as_mut_ptr().cast();
    // SAFETY: the paths end in NULs. The first call writes no more than it is told that the buffer has, and the second
    // reads what that has written.
    let is_copied = unsafe {
        GetFileSecurityW(from.as_ptr(), parts, descriptor, BYTES as u32, &mut needed) != 0
            && SetFileSecurityW(to.as_ptr(), parts, descriptor) != 0
    };
    if is_copied { Ok(()) } else { Err(io::Error::last_os_error()) }
}

pub fn try_lock_byte(file: &File, offset: u64, is_shared: bool) -> io::Result<()> {
    let flags = LOCKFILE_FAIL_IMMEDIATELY | if is_shared { 0 } else { LOCKFILE_EXCLUSIVE_LOCK };
    let mut place = OVERLAPPED::default();
    place.Anonymous.Anonymous.Offset = offset as u32;
    place.Anonymous.Anonymous.OffsetHigh = (offset >> 32) as u32;
    // SAFETY: the call is told not to wait, so it has done with `place` when it returns.
    succeeded(unsafe { LockFileEx(file.as_raw_handle(), flags, 0, 1, 0, &mut place) })
}

pub fn unlock_byte(file: &File, offset: u64) -> io::Result<()> {
    // SAFETY: it touches no memory of ours.
    succeeded(unsafe { UnlockFile(file.as_raw_handle(), offset as u32, (offset >> 32) as u32, 1, 0) })
}

fn succeeded(result: i32) -> io::Result<()> {
    if result == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

pub fn processor_time() -> Option<Duration> {
    let [mut start, mut end, mut kernel, mut user] = [FILETIME::default(); 4];
    // SAFETY: the call only fills in the four times.
    let is_known =
        unsafe { GetProcessTimes(GetCurrentProcess(), &mut start, &mut end, &mut kernel, &mut user) };
    let ticks = |time: FILETIME| u64::from(time.dwHighDateTime) << 32 | u64::from(time.dwLowDateTime);
    (is_known != 0).then(|| Duration::from_nanos((ticks(kernel) + ticks(user)) * 100))
}

pub fn set_standard_handle(which: STD_HANDLE, handle: OwnedHandle) -> io::Result<()> {
    // SAFETY: the call touches no memory. Neither the new handle nor the old one is ever closed.
    succeeded(unsafe { SetStdHandle(which, handle.into_raw_handle()) })
}
