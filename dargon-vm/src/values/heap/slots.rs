//! The slots of a value that Rust owns.
//!
//! Natives pass values through many small functions. If a value's address is taken it must live in memory, and
//! each move then stalls the processor, which cannot read two fresh words as one. So the usual two slots are
//! handled as plain numbers, and whatever needs an address is given that of a copy.

use crate::base::raw::Addr;
use crate::values::layout::Layout;

/// Two slots; or, for a wider layout, the address of a block of them, which lasts until it is disposed of.
#[derive(Clone, Copy)]
pub struct Slots(pub [u64; 2]);

#[inline(always)]
pub fn is_wide(layout: &Layout) -> bool {
    layout.width > 2
}

impl Slots {
    #[inline(always)]
    pub fn zeros(layout: &Layout) -> Self {
        Self([if is_wide(layout) { new_block(layout.width) } else { 0 }, 0])
    }

    /// The slots of a value of this layout, which may be a packed element.
    #[inline(always)]
    pub unsafe fn read(source: Addr, layout: &Layout) -> Self {
        match layout.size {
            8 => Self([source.read(), 0]),
            16 => Self([source.read_alone(), source.slot(1).read_alone()]),
            size => Self::zeros(layout).changed(layout, |slots| slots.copy_value(source, size)).0,
        }
    }

    #[inline(always)]
    pub unsafe fn write(self, to: Addr, layout: &Layout) {
        match layout.width {
            0 => {}
            1 => to.write(self.0[0]),
            2 => to.write([self.0[0], self.0[1]]),
            width => to.copy_from(Addr::from_bits(self.0[0]), width as usize * 8),
        }
    }

    /// Only for reading, while `self` stays where it is.
    #[inline(always)]
    pub fn addr(&self, layout: &Layout) -> Addr {
        if is_wide(layout) { Addr::from_bits(self.0[0]) } else { Addr::of(&self.0) }
    }

    #[inline(always)]
    pub fn addr_mut(&mut self, layout: &Layout) -> Addr {
        if is_wide(layout) { Addr::from_bits(self.0[0]) } else { Addr::of_mut(&mut self.0) }
    }

    /// The slots as `change` leaves them, and what it gives.
    #[inline(always)]
    pub fn changed<T>(self, layout: &Layout, change: impl FnOnce(Addr) -> T) -> (Self, T) {
        let mut copy = Self([self.0[0], self.0[1]]);
        let outcome = change(copy.addr_mut(layout));
        // SAFETY: these are the copy's two words.
        (Self([0, 1].map(|slot| unsafe { Addr::of(&copy.0).slot(slot).read_alone() })), outcome)
    }

    /// They are not used again.
    #[inline(always)]
    pub unsafe fn dispose(self, layout: &Layout) {
        if is_wide(layout) {
            free_block(self.0[0], layout.width);
        }
    }
}

#[inline(never)]
fn new_block(width: u32) -> u64 {
    Box::into_raw(vec![0u64; width as usize].into_boxed_slice()).expose_provenance() as u64
}

#[inline(never)]
unsafe fn free_block(address: u64, width: u32) {
    let start = std::ptr::with_exposed_provenance_mut::<u64>(address as usize);
    drop(Box::from_raw(std::ptr::slice_from_raw_parts_mut(start, width as usize)));
}
