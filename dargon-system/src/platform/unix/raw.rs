//! The system calls that have no safe wrapper in the crates that we use.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::fs::File;
use std::mem::MaybeUninit;
use std::os::fd::{FromRawFd, RawFd};
use std::sync::{Arc, Mutex, Once};
use std::{io, ptr};

use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, sigaction};

use crate::lock;

/// By default it does nothing, and nothing else here uses it.
const WAKE: Signal = Signal::SIGURG;

/// Whether the process was started with this signal ignored, as under `nohup`.
pub fn is_ignored(signal: c_int) -> bool {
    let mut action = MaybeUninit::<libc::sigaction>::zeroed();
    // SAFETY: with no new action this only fills in the old one, for which zeroes are valid too.
    unsafe {
        libc::sigaction(signal, ptr::null(), action.as_mut_ptr());
        action.assume_init().sa_sigaction == libc::SIG_IGN
    }
}

/// Gives a signal its default effect, and sends it to this thread.
pub fn raise_unhandled(signal: c_int) {
    // SAFETY: neither call touches our memory, and the default action runs none of our code.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

/// It leaves the child to be reaped by its owner.
pub fn has_child_ended(id: u32) -> bool {
    let mut info = MaybeUninit::<libc::siginfo_t>::zeroed();
    let options = libc::WEXITED | libc::WNOHANG | libc::WNOWAIT;
    // SAFETY: the call only fills in `info`, for which zeroes are valid too.
    unsafe {
        libc::waitid(libc::P_PID, id as libc::id_t, info.as_mut_ptr(), options) != 0
            || info.assume_init().si_signo != 0
    }
}

/// Another handle on one of the process's descriptors, with the same position and flags.
pub fn duplicate(descriptor: RawFd) -> io::Result<File> {
    // SAFETY: the call touches no memory, and fails for a number that is not open.
    match unsafe { libc::fcntl(descriptor, libc::F_DUPFD_CLOEXEC, 3) } {
        -1 => Err(io::Error::last_os_error()),
        // SAFETY: the new descriptor belongs to nobody else.
        copy => Ok(unsafe { File::from_raw_fd(copy) }),
    }
}

/// Makes a system call that one thread is waiting in fail with `ErrorKind::Interrupted`.
#[derive(Clone)]
pub struct Waker(Arc<Mutex<Option<usize>>>);

/// Disarms a thread's waker as the thread ends.
struct Registration(Waker);

impl Drop for Registration {
    fn drop(&mut self) {
        *lock(&self.0.0) = None;
    }
}

impl Waker {
    pub fn for_this_thread() -> Self {
        thread_local! {
            static OWN: Registration = {
                // SAFETY: it has no precondition.
                let thread = unsafe { libc::pthread_self() };
                Registration(Waker(Arc::new(Mutex::new(Some(thread as usize)))))
            };
        }
        OWN.with(|own| own.0.clone())
    }

    pub fn wake(&self) {
        extern "C" fn do_nothing(_: c_int) {}
        static HANDLER: Once = Once::new();
        HANDLER.call_once(|| {
            // Without `SA_RESTART`, which is the whole point of this handler.
            let action = SigAction::new(SigHandler::Handler(do_nothing), SaFlags::empty(), SigSet::empty());
            // SAFETY: a handler that does nothing is safe at any moment, and the old one is not looked at.
            let _ = unsafe { sigaction(WAKE, &action) };
        });
        if let Some(thread) = *lock(&self.0) {
            // SAFETY: the thread is alive, since it cannot end without the lock that is held here.
            unsafe { libc::pthread_kill(thread as libc::pthread_t, WAKE as c_int) };
        }
    }
}

/// The user whose rights the process has.
pub fn user() -> u32 {
    // SAFETY: it takes nothing, and cannot fail.
    unsafe { libc::geteuid() }
}

pub fn processor_time() -> Option<std::time::Duration> {
    let mut time = MaybeUninit::<libc::timespec>::zeroed();
    // SAFETY: the call only writes the struct, for which zeros are a valid value too.
    let (status, time) = unsafe {
        (libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, time.as_mut_ptr()), time.assume_init())
    };
    (status == 0).then(|| std::time::Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
}

/// glibc sets aside 64 MiB of addresses for each thread that allocates. Where those are limited, as by `ulimit -v`,
/// this makes the threads share. It must come before the first of them.
pub fn spare_addresses() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: the first call only fills in `limit`, and the second changes a setting for later allocations.
        unsafe {
            libc::getrlimit(libc::RLIMIT_AS, &mut limit);
            if limit.rlim_cur != libc::RLIM_INFINITY {
                libc::mallopt(libc::M_ARENA_MAX, 1);
            }
        }
    }
}

#[cfg(target_os = "macos")]
pub fn process_ids() -> Vec<u32> {
    // More than the system allows at once.
    let mut ids = vec![0u32; 1 << 16];
    // SAFETY: the call writes no more bytes than it is told that the buffer has.
    let count = unsafe { libc::proc_listallpids(ids.as_mut_ptr().cast(), size_of_val(&ids[..]) as c_int) };
    ids.truncate(count.max(0) as usize);
    ids
}

#[cfg(target_os = "macos")]
pub fn process_info(id: u32) -> Option<libc::proc_bsdinfo> {
    let (mut info, size) =
        (MaybeUninit::<libc::proc_bsdinfo>::zeroed(), size_of::<libc::proc_bsdinfo>() as c_int);
    // SAFETY: the call only fills in `info`, whose size it is told, and for which zeroes are valid too.
    unsafe {
        let filled =
            libc::proc_pidinfo(id as c_int, libc::PROC_PIDTBSDINFO, 0, info.as_mut_ptr().cast(), size);
        (filled == size).then(|| info.assume_init())
    }
}
