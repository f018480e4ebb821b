//! Pointers to what a VM keeps until it is dropped: layouts, code and the machine itself.

use std::any::Any;
use std::cell::RefCell;
use std::ops::Deref;
use std::ptr::NonNull;
use std::rc::Rc;

/// Like `&'vm T` without the lifetime, so that it fits in a slot. It compares by address.
///
/// Whoever makes one promises that its target is alive, and not borrowed mutably, whenever it is used.
#[repr(transparent)]
pub struct Ptr<T>(NonNull<T>);

/// An address as the number that goes into a slot, an instruction or machine code.
#[inline(always)]
pub fn address_of<T>(target: &T) -> u64 {
    std::ptr::from_ref(target).expose_provenance() as u64
}

impl<T> Ptr<T> {
    /// # Safety
    /// `target` stays where it is for as long as any copy of the pointer is used.
    #[inline(always)]
    pub unsafe fn to(target: &T) -> Self {
        Self(NonNull::from(target))
    }

    #[inline(always)]
    pub fn bits(self) -> u64 {
        self.0.as_ptr().expose_provenance() as u64
    }

    /// # Safety
    /// The bits come from [`Self::bits`] or [`address_of`], for a `T` that would do for [`Self::to`].
    #[inline(always)]
    pub unsafe fn from_bits(bits: u64) -> Self {
        debug_assert!(bits != 0 && bits.is_multiple_of(align_of::<T>() as u64));
        // SAFETY: the bits are the address of a `T`, so they are not zero.
        Self(unsafe { NonNull::new_unchecked(std::ptr::with_exposed_provenance_mut(bits as usize)) })
    }

    /// A reference that outlives this copy of the pointer.
    ///
    /// # Safety
    /// The target lives for `'a`.
    #[inline(always)]
    pub unsafe fn as_ref<'a>(self) -> &'a T {
        // SAFETY: the caller vouches for the lifetime, and the pointer's maker for the rest.
        unsafe { self.0.as_ref() }
    }
}

impl<T> Deref for Ptr<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: this is what the pointer's maker has promised.
        unsafe { self.0.as_ref() }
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

/// Owns values that never move. Its clones share them, and nothing is freed until the last clone goes,
/// so code that is handed a clone can make pointers but cannot leave one dangling.
#[derive(Clone)]
pub struct Arena(Rc<RefCell<Vec<Rc<dyn Any>>>>);

impl Arena {
    /// # Safety
    /// The caller keeps the arena for as long as any pointer into it is used.
    pub unsafe fn new() -> Self {
        Self(Rc::default())
    }

    pub fn add<T: 'static>(&self, value: T) -> Ptr<T> {
        // Not a `Box`, which would claim to be the only way to its value whenever it is moved.
        let value = Rc::new(value);
        // SAFETY: the value stays until the arena is dropped, which `new` has put after all uses.
        let ptr = unsafe { Ptr::to(&*value) };
        self.0.borrow_mut().push(value);
        ptr
    }
}
