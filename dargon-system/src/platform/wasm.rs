//! WebAssembly in a browser, which has no files, processes, signals or threads.

use std::io;
use std::time::Duration;

pub fn processor_time() -> Option<Duration> {
    None
}

pub fn spare_addresses() {}

pub fn set_echo(_is_on: bool) -> io::Result<bool> {
    Err(io::ErrorKind::Unsupported.into())
}

pub mod locks {
    use std::fs::{File, TryLockError};
    use std::io::{self, ErrorKind};

    pub fn try_lock(_file: &File, _is_shared: bool) -> Result<(), TryLockError> {
        Err(TryLockError::Error(ErrorKind::Unsupported.into()))
    }

    pub fn unlock(_file: &File) -> io::Result<()> {
        Ok(())
    }
}

/// Every stream is in memory, so none waits.
pub mod streams {
    use std::fs::File;
    use std::io::{self, Write};

    use crate::streams::Direction;

    pub const PIPE_ROOM: usize = 64 << 10;

    pub trait Pollable {}

    impl<T> Pollable for T {}

    pub fn await_ready(_stream: &impl Pollable, _direction: Direction) -> bool {
        true
    }

    pub fn notice_signals() {}

    pub fn read_at(_file: &File, _buffer: &mut [u8], _position: u64) -> io::Result<usize> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub struct Unbuffered<S>(pub S);

    impl<S: Write> Write for Unbuffered<S> {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0.write(bytes)
        }

        fn flush(&mut self) -> io::Result<()> {
            self.0.flush()
        }
    }
}

/// Rust's library has no clock here, so the page lends its own.
pub mod clock {
    use std::sync::OnceLock;
    use std::time::{Duration, SystemTime};

    pub struct Browser {
        /// Since 1970, by a clock that never goes back.
        pub now: fn() -> Duration,
        pub random: fn() -> u64,
        /// The name of the local time zone.
        pub zone: String,
    }

    static BROWSER: OnceLock<Browser> = OnceLock::new();

    /// Only the first counts.
    pub fn supply(browser: Browser) {
        let _ = BROWSER.set(browser);
    }

    fn browser() -> &'static Browser {
        BROWSER.get().expect("a page supplies its clock before it runs code")
    }

    #[derive(Clone, Copy)]
    pub struct Instant(Duration);

    impl Instant {
        pub fn now() -> Self {
            Self((browser().now)())
        }

        pub fn elapsed(&self) -> Duration {
            Self::now().0.saturating_sub(self.0)
        }
    }

    pub fn now() -> SystemTime {
        SystemTime::UNIX_EPOCH + (browser().now)()
    }

    /// A worker can sleep only on shared memory, which a page that is served as plain files cannot have.
    pub fn sleep(time: Duration) {
        let start = Instant::now();
        while start.elapsed() < time {}
    }

    pub fn seed() -> u64 {
        (browser().random)()
    }

    pub fn zone_name() -> Option<&'static str> {
        Some(&browser().zone)
    }
}
