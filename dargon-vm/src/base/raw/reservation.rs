//! Addresses for a stack of frames, which cost no memory until they are used.

pub use os::Reservation;

/// These systems commit the pages of any large block only when they are touched.
#[cfg(not(windows))]
mod os {
    use crate::base::raw::{Addr, Region};

    pub struct Reservation(Region);

    impl Reservation {
        pub fn new(bytes: usize) -> Option<Self> {
            Region::new(bytes).map(Self)
        }

        #[inline]
        pub fn start(&self) -> Addr {
            self.0.start()
        }

        pub fn bytes(&self) -> usize {
            self.0.bytes()
        }

        /// Makes this much of its start usable, unless the system refuses.
        pub fn commit(&self, _bytes: usize) -> bool {
            true
        }
    }
}

/// Windows charges all of an allocated block to the paging file, so a few tasks would use that up.
#[cfg(windows)]
mod os {
    use windows_sys::Win32::System::Memory::{
        MEM_COMMIT, MEM_RELEASE, MEM_RESERVE, PAGE_READWRITE, VirtualAlloc, VirtualFree,
    };

    use crate::base::raw::Addr;

    pub struct Reservation(Addr, usize);

    impl Reservation {
        pub fn new(bytes: usize) -> Option<Self> {
            // SAFETY: with no address given, it takes only addresses that are free.
            let start = unsafe { VirtualAlloc(std::ptr::null(), bytes, MEM_RESERVE, PAGE_READWRITE) };
            (!start.is_null()).then(|| Self(Addr::from_ptr(start.cast()), bytes))
        }

        #[inline]
        pub fn start(&self) -> Addr {
            self.0
        }

        pub fn bytes(&self) -> usize {
            self.1
        }

        /// Makes this much of its start usable, unless the system refuses.
        pub fn commit(&self, bytes: usize) -> bool {
            // SAFETY: the pages are this value's own, and those that are committed already keep what they hold.
            !unsafe { VirtualAlloc(self.0.as_ptr().cast(), bytes.min(self.1), MEM_COMMIT, PAGE_READWRITE) }
                .is_null()
        }
    }

    impl Drop for Reservation {
        fn drop(&mut self) {
            // SAFETY: `new` reserved just this block.
            unsafe { VirtualFree(self.0.as_ptr().cast(), 0, MEM_RELEASE) };
        }
    }
}
