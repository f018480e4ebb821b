//! Pointers to what a VM keeps until it is dropped: layouts, code and the machine itself.

use std::ops::Deref;
use std::ptr::NonNull;

/// Like `&'vm T` without the lifetime, so that it fits in a slot. It compares by address.
#[repr(transparent)]
pub struct Ptr<T>(NonNull<T>);

impl<T> Ptr<T> {
    /// `target` must stay where it is for as long as the pointer is used.
    #[inline(always)]
    pub fn to(target: &T) -> Self {
        Self(NonNull::from(target))
    }

    #[inline(always)]
    pub fn bits(self) -> u64 {
        self.0.as_ptr().expose_provenance() as u64
    }

    #[inline(always)]
    pub fn from_bits(bits: u64) -> Self {
        debug_assert!(bits != 0 && bits.is_multiple_of(align_of::<T>() as u64));
        // SAFETY: the bits came from `Ptr::bits`, so they are not zero.
        Self(unsafe { NonNull::new_unchecked(std::ptr::with_exposed_provenance_mut(bits as usize)) })
    }

    #[inline(always)]
    pub fn get<'vm>(self) -> &'vm T {
        // SAFETY: the target lives as long as the VM, and is never borrowed mutably.
        unsafe { self.0.as_ref() }
    }
}

impl<T> Deref for Ptr<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        self.get()
    }
}

impl<T> Clone for Ptr<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Ptr<T> {}

impl<T> PartialEq for Ptr<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> std::fmt::Debug for Ptr<T> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(out)
    }
}

/// Owns values that never move.
pub struct Arena<T>(Vec<std::rc::Rc<T>>);

impl<T> Default for Arena<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Arena<T> {
    pub fn add(&mut self, value: T) -> Ptr<T> {
        // Not a `Box`, which would claim to be the only way to its value whenever it is moved.
        let value = std::rc::Rc::new(value);
        let ptr = Ptr::to(&*value);
        self.0.push(value);
        ptr
    }
}
