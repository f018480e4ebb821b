//! The address of something in a frame, a global or a heap object.

use std::cell::Cell;
use std::ptr;

/// A type for which every pattern of bits is a value.
pub trait Plain: Copy {}

macro_rules! plain {
    ($($ty:ty),*) => { $(impl Plain for $ty {})* };
}

plain!(u8, u16, u32, u64, i8, i16, i32, i64, f32, f64, Addr);
impl<const N: usize> Plain for [u64; N] {}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Addr(*mut u8);

impl Addr {
    pub const NULL: Self = Self(ptr::null_mut());

    #[inline(always)]
    pub(super) fn from_ptr(ptr: *mut u8) -> Self {
        Self(ptr)
    }

    #[inline(always)]
    pub(super) fn as_ptr(self) -> *mut u8 {
        self.0
    }

    /// Only for reading, while `words` stays where it is.
    #[inline(always)]
    pub fn of(words: &[u64]) -> Self {
        Self(words.as_ptr().cast_mut().cast())
    }

    #[inline(always)]
    pub fn of_mut(words: &mut [u64]) -> Self {
        Self(words.as_mut_ptr().cast())
    }

    /// For reading and writing, while `cell` stays where it is.
    #[inline(always)]
    pub fn of_cell<T: Copy>(cell: &Cell<T>) -> Self {
        Self(cell.as_ptr().cast())
    }

    #[inline(always)]
    pub fn from_bits(bits: u64) -> Self {
        Self(ptr::with_exposed_provenance_mut(bits as usize))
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
        Self(self.0.wrapping_add(bytes))
    }

    #[inline(always)]
    pub fn slot(self, index: u32) -> Self {
        self.add(index as usize * 8)
    }

    #[inline(always)]
    pub fn read<T: Plain>(self) -> T {
        self.check::<T>();
        // SAFETY: the address is live and aligned (see the module above), and any bits are a `T`.
        unsafe { self.0.cast::<T>().read() }
    }

    /// Reads one slot with a load that the compiler will not merge with its neighbours'.
    #[inline(always)]
    pub fn read_alone(self) -> u64 {
        self.check::<u64>();
        // SAFETY: as for `read`.
        unsafe { self.0.cast::<u64>().read_volatile() }
    }

    #[inline(always)]
    pub fn write<T: Plain>(self, value: T) {
        self.check::<T>();
        // SAFETY: as for `read`; no Rust reference points into the VM's memory while it is written.
        unsafe { self.0.cast::<T>().write(value) }
    }

    /// The two ranges may overlap.
    #[inline(always)]
    pub fn copy_from(self, source: Self, bytes: usize) {
        // SAFETY: callers pass the size of a value or of a part of an object that both sides hold.
        unsafe { ptr::copy(source.0, self.0, bytes) }
    }

    /// Like `copy_from`, and quick for the sizes that most values have.
    #[inline(always)]
    pub fn copy_value(self, source: Self, bytes: u32) {
        match bytes {
            8 => self.write(source.read::<u64>()),
            4 => self.write(source.read::<u32>()),
            16 => self.write([source.read_alone(), source.slot(1).read_alone()]),
            1 => self.write(source.read::<u8>()),
            _ => self.copy_from(source, bytes as usize),
        }
    }

    #[inline(always)]
    pub fn write_bytes(self, bytes: &[u8]) {
        // SAFETY: callers have made room for `bytes`.
        unsafe { ptr::copy(bytes.as_ptr(), self.0, bytes.len()) }
    }

    #[inline(always)]
    pub fn fill(self, byte: u8, bytes: usize) {
        // SAFETY: as for `copy_from`.
        unsafe { self.0.write_bytes(byte, bytes) }
    }

    /// Valid until the object is next written or freed.
    #[inline(always)]
    pub fn bytes<'a>(self, len: usize) -> &'a [u8] {
        // SAFETY: callers pass the length of the initialised part of an object.
        unsafe { std::slice::from_raw_parts(self.0, len) }
    }

    /// Like `bytes`, for the text of a string.
    #[inline(always)]
    pub fn text<'a>(self, len: usize) -> &'a str {
        debug_assert!(len > 256 || std::str::from_utf8(self.bytes(len)).is_ok());
        // SAFETY: strings are only ever written from a `&str`.
        unsafe { std::str::from_utf8_unchecked(self.bytes(len)) }
    }

    #[inline(always)]
    fn check<T>(self) {
        debug_assert!(self.0.addr() > 4096 && self.0.cast::<T>().is_aligned(), "bad address {self:?}");
    }
}
