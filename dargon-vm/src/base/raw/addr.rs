//! The address of something in a frame, a global or a heap object.

use std::cell::Cell;
use std::ptr;

/// A type for which every pattern of bits is a value.
///
/// # Safety
/// The type has no padding and no invalid pattern.
pub unsafe trait Plain: Copy {}

macro_rules! plain {
    ($($ty:ty),*) => {$(
        // SAFETY: these are numbers, and an `Addr` may be any number.
        unsafe impl Plain for $ty {}
    )*};
}

plain!(u8, u16, u32, u64, i8, i16, i32, i64, f32, f64, Addr);
// SAFETY: an array has no padding.
unsafe impl<const N: usize> Plain for [u64; N] {}

/// Like a raw pointer, it promises nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(target_pointer_width = "64", repr(transparent))]
#[cfg_attr(target_pointer_width = "32", repr(C, align(8)))]
pub struct Addr(*mut u8, Filler);

/// An address fills a whole slot, also where pointers are narrower.
#[cfg(target_pointer_width = "32")]
type Filler = [u32; 1];
#[cfg(target_pointer_width = "64")]
type Filler = [u8; 0];

const _: () = assert!(size_of::<Addr>() == 8);

impl Addr {
    pub const NULL: Self = Self::from_ptr(ptr::null_mut());

    #[inline(always)]
    pub(super) const fn from_ptr(ptr: *mut u8) -> Self {
        Self(ptr, [0; _])
    }

    #[inline(always)]
    pub(super) fn as_ptr(self) -> *mut u8 {
        self.0
    }

    /// Only for reading, while `words` stays where it is.
    #[inline(always)]
    pub fn of(words: &[u64]) -> Self {
        Self::from_ptr(words.as_ptr().cast_mut().cast())
    }

    #[inline(always)]
    pub fn of_mut(words: &mut [u64]) -> Self {
        Self::from_ptr(words.as_mut_ptr().cast())
    }

    /// For reading and writing, while `cell` stays where it is.
    #[inline(always)]
    pub fn of_cell<T: Copy>(cell: &Cell<T>) -> Self {
        Self::from_ptr(cell.as_ptr().cast())
    }

    #[inline(always)]
    pub fn from_bits(bits: u64) -> Self {
        Self::from_ptr(ptr::with_exposed_provenance_mut(bits as usize))
    }

    #[inline(always)]
    pub fn bits(self) -> u64 {
        self.0.expose_provenance() as u64
    }

    #[inline(always)]
    pub fn is_null(self) -> bool {
        self.0.is_null()
    }

    #[inline(always)]
    pub fn add(self, bytes: usize) -> Self {
        Self::from_ptr(self.0.wrapping_add(bytes))
    }

    #[inline(always)]
    pub fn slot(self, index: u32) -> Self {
        self.add(index as usize * 8)
    }
}

/// # Safety
/// The bytes that each of these touches lie within one live allocation, and a `T` or a slot is aligned.
/// What is read has been written before, and no Rust reference points to what is written.
impl Addr {
    #[inline(always)]
    pub unsafe fn read<T: Plain>(self) -> T {
        self.check::<T>();
        // SAFETY: the caller vouches for the address, and any bits are a `T`.
        unsafe { self.0.cast::<T>().read() }
    }

    /// Reads one slot with a load that the compiler will not merge with its neighbours'.
    #[inline(always)]
    pub unsafe fn read_alone(self) -> u64 {
        self.check::<u64>();
        // SAFETY: as for `read`.
        unsafe { self.0.cast::<u64>().read_volatile() }
    }

    #[inline(always)]
    pub unsafe fn write<T: Plain>(self, value: T) {
        self.check::<T>();
        // SAFETY: the caller vouches for the address.
        unsafe { self.0.cast::<T>().write(value) }
    }

    #[inline(always)]
    pub unsafe fn read_unaligned(self) -> u64 {
        // SAFETY: the caller vouches for the 8 bytes.
        unsafe { self.0.cast::<u64>().read_unaligned() }
    }

    #[inline(always)]
    pub unsafe fn write_unaligned(self, word: u64) {
        // SAFETY: the caller vouches for the 8 bytes.
        unsafe { self.0.cast::<u64>().write_unaligned(word) }
    }

    /// The two ranges may overlap.
    #[inline(always)]
    pub unsafe fn copy_from(self, source: Self, bytes: usize) {
        // SAFETY: the caller vouches for both ranges.
        unsafe { ptr::copy(source.0, self.0, bytes) }
    }

    /// Like `copy_from`, and quick for the sizes that most values have.
    #[inline(always)]
    pub unsafe fn copy_value(self, source: Self, bytes: u32) {
        // SAFETY: each arm touches just `bytes` on both sides, and a value is aligned for its size.
        unsafe {
            match bytes {
                8 => self.write(source.read::<u64>()),
                4 => self.write(source.read::<u32>()),
                16 => self.write([source.read_alone(), source.slot(1).read_alone()]),
                1 => self.write(source.read::<u8>()),
                24 => self.write([0, 1, 2].map(|slot| source.slot(slot).read_alone())),
                _ => self.copy_from(source, bytes as usize),
            }
        }
    }

    /// Most text is too short to be worth a call. Its two ends cover it.
    #[inline(always)]
    pub unsafe fn write_bytes(self, bytes: &[u8]) {
        let (from, to, len) = (bytes.as_ptr(), self.0, bytes.len());
        // SAFETY: the caller has made room for `bytes`, and each arm keeps within their length.
        unsafe {
            match len {
                17.. => ptr::copy_nonoverlapping(from, to, len),
                8.. => [0, len - 8].into_iter().for_each(|at| to.add(at).copy_from(from.add(at), 8)),
                4.. => [0, len - 4].into_iter().for_each(|at| to.add(at).copy_from(from.add(at), 4)),
                1.. => [0, len / 2, len - 1].into_iter().for_each(|at| to.add(at).write(from.add(at).read())),
                0 => {}
            }
        }
    }

    /// Repeats the first `size` bytes until there are `count` copies of them, which is at least one.
    pub unsafe fn repeat(self, size: usize, count: usize) {
        /// A source of this size stays in the processor's nearest cache.
        const STRETCH: usize = 8 << 10;
        let (mut done, mut stretch, total) = (size, size, size * count);
        // SAFETY: the caller vouches for all the copies, and each step reads only those that are done.
        unsafe {
            if let [first, rest @ ..] = self.bytes(size)
                && rest.iter().all(|byte| byte == first)
            {
                return self.add(size).fill(*first, total - size);
            }
            while done < total {
                self.add(done).copy_from(self, stretch.min(total - done));
                done += stretch;
                stretch = if done <= STRETCH { done } else { stretch };
            }
        }
    }

    #[inline(always)]
    pub unsafe fn fill(self, byte: u8, bytes: usize) {
        // SAFETY: the caller vouches for the range.
        unsafe { self.0.write_bytes(byte, bytes) }
    }

    /// Nothing may write or free them during `'a`.
    #[inline(always)]
    pub unsafe fn bytes<'a>(self, len: usize) -> &'a [u8] {
        // SAFETY: the caller vouches for the range and the lifetime.
        unsafe { std::slice::from_raw_parts(self.0, len) }
    }

    /// Like `bytes`, for bytes that are UTF-8.
    #[inline(always)]
    pub unsafe fn text<'a>(self, len: usize) -> &'a str {
        // SAFETY: the caller vouches for the range, the lifetime and the encoding.
        unsafe {
            debug_assert!(len > 256 || std::str::from_utf8(self.bytes(len)).is_ok());
            std::str::from_utf8_unchecked(self.bytes(len))
        }
    }

    #[inline(always)]
    fn check<T>(self) {
        debug_assert!(self.0.addr() > 4096 && self.0.cast::<T>().is_aligned(), "bad address {self:?}");
    }
}
