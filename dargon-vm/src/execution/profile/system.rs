//! All of the profiler that is particular to a system or a processor.
//!
//! | System | The timer |
//! |---|---|
//! | Linux | is each thread's own |
//! | macOS | is the whole process's, and its signal goes to a thread that is running |
//! | others | does not exist, so no samples are taken |
#![allow(unsafe_code)]

use super::walk::read;

/// A thread's registers, where a signal has interrupted it.
pub struct Registers {
    pub pc: u64,
    pub stack: u64,
    pub frame: u64,
    /// The return address of a call that has just been made, on processors that keep that in a register.
    pub link: Option<u64>,
    /// Those that a function's first two arguments come in.
    pub arguments: [u64; 2],
    /// Some that a function keeps for its caller.
    pub saved: [u64; 6],
}

impl Registers {
    /// In a function's first and last instructions, the frame pointer is still or again its caller's.
    ///
    /// # Safety
    /// The thread is `offset` bytes into a function that Cranelift has compiled.
    pub unsafe fn return_address_without_frame(&self, offset: u64) -> Option<u64> {
        const X86_RET: u8 = 0xC3;
        const ARM_RET: u32 = 0xD65F_03C0;
        let code = std::ptr::with_exposed_provenance::<u8>(self.pc as usize);
        // SAFETY: the instruction can be read, and so can the words that the call and the push have written.
        unsafe {
            match self.link {
                Some(link) => (offset < 8 || code.cast::<u32>().read() == ARM_RET).then_some(link),
                None if offset == 0 || code.read() == X86_RET => Some(read(self.stack)),
                None => (offset == 1).then(|| read(self.stack + 8)),
            }
        }
    }
}

pub use os::{CAN_SAMPLE, Timer, thread_sleeps, thread_time};

#[cfg(all(
    any(target_os = "linux", target_os = "macos"),
    any(target_arch = "x86_64", target_arch = "aarch64")
))]
mod os {
    use std::ffi::{c_int, c_void};
    use std::sync::OnceLock;
    use std::time::Duration;
    use std::{mem, ptr};

    use super::Registers;

    pub const CAN_SAMPLE: bool = true;
    /// The system rounds it up to its own tick, which is often 4 ms.
    const INTERVAL: Duration = Duration::from_millis(2);

    static ON_SIGNAL: OnceLock<fn(&Registers)> = OnceLock::new();

    /// The handler stays for good, since a signal may still be on its way when a timer has gone.
    fn catch_signals(on_signal: fn(&Registers)) {
        extern "C" fn handle(_: c_int, _: *mut libc::siginfo_t, context: *mut c_void) {
            // SAFETY: with `SA_SIGINFO`, that is what the system passes.
            let registers = unsafe { registers(&*context.cast()) };
            ON_SIGNAL.get().inspect(|on_signal| on_signal(&registers));
        }
        let is_first = ON_SIGNAL.set(on_signal).is_ok();
        // SAFETY: zeros are a valid action, and the handler neither waits nor allocates.
        unsafe {
            let mut action: libc::sigaction = mem::zeroed();
            action.sa_sigaction = handle as *const () as usize;
            action.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART;
            libc::sigaddset(&mut action.sa_mask, libc::SIGPROF);
            if is_first {
                libc::sigaction(libc::SIGPROF, &action, ptr::null_mut());
            }
            libc::pthread_sigmask(libc::SIG_UNBLOCK, &action.sa_mask, ptr::null_mut());
        }
    }

    /// The processor time that this thread has had. A signal handler may ask.
    pub fn thread_time() -> Option<Duration> {
        let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
        // SAFETY: the call only fills in `time`.
        let status = unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
        (status == 0).then(|| Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
    }

    /// How often this thread has given up its processor by itself.
    pub fn thread_sleeps() -> Option<u64> {
        #[cfg(target_os = "linux")]
        // SAFETY: the call only fills in `usage`, for which zeros are valid too.
        return unsafe {
            let mut usage: libc::rusage = mem::zeroed();
            (libc::getrusage(libc::RUSAGE_THREAD, &mut usage) == 0).then_some(usage.ru_nvcsw as u64)
        };
        #[cfg(target_os = "macos")]
        return None;
    }

    /// While it lives, the thread that has started it calls a function in a signal handler as it works.
    #[cfg(target_os = "linux")]
    pub struct Timer(libc::timer_t);

    #[cfg(target_os = "linux")]
    impl Timer {
        pub fn start(on_signal: fn(&Registers)) -> Option<Self> {
            catch_signals(on_signal);
            let interval = libc::timespec { tv_sec: 0, tv_nsec: INTERVAL.as_nanos() as _ };
            let times = libc::itimerspec { it_interval: interval, it_value: interval };
            // SAFETY: zeros are a valid event, and the timer is used only if it has been made.
            unsafe {
                let (mut event, mut timer) = (mem::zeroed::<libc::sigevent>(), ptr::null_mut());
                (event.sigev_notify, event.sigev_signo) = (libc::SIGEV_THREAD_ID, libc::SIGPROF);
                event.sigev_notify_thread_id = libc::gettid();
                (libc::timer_create(libc::CLOCK_THREAD_CPUTIME_ID, &mut event, &mut timer) == 0).then(|| {
                    libc::timer_settime(timer, 0, &times, ptr::null_mut());
                    Self(timer)
                })
            }
        }
    }

    #[cfg(target_os = "linux")]
    impl Drop for Timer {
        fn drop(&mut self) {
            // SAFETY: the timer is this value's alone.
            unsafe { libc::timer_delete(self.0) };
        }
    }

    /// All threads share one timer, which runs while any of these lives.
    #[cfg(target_os = "macos")]
    pub struct Timer(());

    #[cfg(target_os = "macos")]
    impl Timer {
        pub fn start(on_signal: fn(&Registers)) -> Option<Self> {
            catch_signals(on_signal);
            Self::add_users(1);
            Some(Self(()))
        }

        fn add_users(change: isize) {
            static USERS: std::sync::Mutex<isize> = std::sync::Mutex::new(0);
            let mut users = crate::base::team::lock(&USERS);
            let before = *users;
            *users = before + change;
            if before == 0 || *users == 0 {
                let micros = if before == 0 { INTERVAL.as_micros() } else { 0 };
                let interval = libc::timeval { tv_sec: 0, tv_usec: micros as _ };
                let times = libc::itimerval { it_interval: interval, it_value: interval };
                // SAFETY: the call only reads `times`.
                unsafe { libc::setitimer(libc::ITIMER_PROF, &times, ptr::null_mut()) };
            }
        }
    }

    #[cfg(target_os = "macos")]
    impl Drop for Timer {
        fn drop(&mut self) {
            Self::add_users(-1);
        }
    }

    #[cfg(all(target_os = "linux", target_arch = "x86_64"))]
    unsafe fn registers(context: &libc::ucontext_t) -> Registers {
        use libc::*;
        let get = |name: c_int| context.uc_mcontext.gregs[name as usize] as u64;
        let saved = [REG_RBX, REG_R14, REG_R15, REG_R12, REG_R13, REG_RBP].map(get);
        let arguments = [REG_RDI, REG_RSI].map(get);
        Registers { pc: get(REG_RIP), stack: get(REG_RSP), frame: get(REG_RBP), link: None, arguments, saved }
    }

    #[cfg(all(target_os = "linux", target_arch = "aarch64"))]
    unsafe fn registers(context: &libc::ucontext_t) -> Registers {
        let libc::mcontext_t { regs: x, sp, pc, .. } = context.uc_mcontext;
        let saved = std::array::from_fn(|index| x[19 + index]);
        Registers { pc, stack: sp, frame: x[29], link: Some(x[30]), arguments: [x[0], x[1]], saved }
    }

    #[cfg(all(target_os = "macos", target_arch = "x86_64"))]
    unsafe fn registers(context: &libc::ucontext_t) -> Registers {
        // SAFETY: the system has filled the context in.
        let it = unsafe { &(*context.uc_mcontext).__ss };
        let saved = [it.__rbx, it.__r14, it.__r15, it.__r12, it.__r13, it.__rbp];
        let arguments = [it.__rdi, it.__rsi];
        Registers { pc: it.__rip, stack: it.__rsp, frame: it.__rbp, link: None, arguments, saved }
    }

    #[cfg(all(target_os = "macos", target_arch = "aarch64"))]
    unsafe fn registers(context: &libc::ucontext_t) -> Registers {
        // SAFETY: the system has filled the context in.
        let it = unsafe { &(*context.uc_mcontext).__ss };
        let (arguments, saved) = ([it.__x[0], it.__x[1]], std::array::from_fn(|index| it.__x[19 + index]));
        Registers { pc: it.__pc, stack: it.__sp, frame: it.__fp, link: Some(it.__lr), arguments, saved }
    }
}

#[cfg(not(all(
    any(target_os = "linux", target_os = "macos"),
    any(target_arch = "x86_64", target_arch = "aarch64")
)))]
mod os {
    pub const CAN_SAMPLE: bool = false;

    pub enum Timer {}

    impl Timer {
        pub fn start(_: fn(&super::Registers)) -> Option<Self> {
            None
        }
    }

    pub fn thread_time() -> Option<std::time::Duration> {
        None
    }

    pub fn thread_sleeps() -> Option<u64> {
        None
    }
}
