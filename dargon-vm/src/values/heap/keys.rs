//! The kinds of map key that are worth a look-up of their own. All agree with `values::hash`.

use super::{Heap, Str};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::values;
use crate::values::layout::Layout;

pub trait Key: 'static {
    fn hash(heap: &Heap, key: Addr, layout: Ptr<Layout>) -> Result<u32, Trap>;
    fn equal(heap: &Heap, a: Addr, b: Addr, layout: Ptr<Layout>) -> Result<bool, Trap>;
}

/// `N` slots that are compared by their bits; if `N` is 0, as many as the layout has.
pub struct BitsKey<const N: u32>;
pub struct TextKey;
pub struct AnyKey;

impl<const N: u32> Key for BitsKey<N> {
    #[inline(always)]
    fn hash(heap: &Heap, key: Addr, layout: Ptr<Layout>) -> Result<u32, Trap> {
        Ok(values::hash_slots(heap, key, if N == 0 { layout.width } else { N }))
    }

    #[inline(always)]
    fn equal(_: &Heap, a: Addr, b: Addr, layout: Ptr<Layout>) -> Result<bool, Trap> {
        let slots = if N == 0 { layout.width } else { N };
        Ok((0..slots).all(|index| a.slot(index).read_alone() == b.slot(index).read()))
    }
}

impl Key for TextKey {
    #[inline(always)]
    fn hash(heap: &Heap, key: Addr, _: Ptr<Layout>) -> Result<u32, Trap> {
        Ok(Str::at(key).hash(heap))
    }

    #[inline(always)]
    fn equal(_: &Heap, a: Addr, b: Addr, _: Ptr<Layout>) -> Result<bool, Trap> {
        Ok(Str::at(a).equals(Str::at(b)))
    }
}

impl Key for AnyKey {
    #[inline(always)]
    fn hash(heap: &Heap, key: Addr, layout: Ptr<Layout>) -> Result<u32, Trap> {
        values::hash(heap, key, &layout)
    }

    #[inline(always)]
    fn equal(heap: &Heap, a: Addr, b: Addr, layout: Ptr<Layout>) -> Result<bool, Trap> {
        if layout.is_bitwise {
            BitsKey::<0>::equal(heap, a, b, layout)
        } else {
            values::equal(&heap.meter, a, b, layout)
        }
    }
}
