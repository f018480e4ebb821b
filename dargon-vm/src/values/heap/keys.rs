//! The kinds of map key that are worth a look-up of their own. `AnyKey` agrees with the others on their keys.

use super::{Borrowed, Heap, Str};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::values;
use crate::values::layout::{Kind, Layout};

pub trait Key: 'static {
    unsafe fn hash(heap: &Heap, key: Addr, layout: Ptr<Layout>) -> Result<u32, Trap>;
    unsafe fn equal(heap: &Heap, a: Addr, b: Addr, layout: Ptr<Layout>) -> Result<bool, Trap>;
}

/// `N` slots that are compared by their bits; if `N` is 0, as many as the layout has.
pub struct BitsKey<const N: u32>;
pub struct TextKey;
pub struct AnyKey;

impl<const N: u32> Key for BitsKey<N> {
    #[inline(always)]
    unsafe fn hash(heap: &Heap, key: Addr, layout: Ptr<Layout>) -> Result<u32, Trap> {
        let slots = if N == 0 { layout.width } else { N };
        Ok(values::hash_words(heap, (0..slots).map(|index| key.slot(index).read_alone())))
    }

    #[inline(always)]
    unsafe fn equal(_: &Heap, a: Addr, b: Addr, layout: Ptr<Layout>) -> Result<bool, Trap> {
        let slots = if N == 0 { layout.width } else { N };
        Ok((0..slots).all(|index| a.slot(index).read_alone() == b.slot(index).read()))
    }
}

impl Key for TextKey {
    #[inline(always)]
    unsafe fn hash(heap: &Heap, key: Addr, _: Ptr<Layout>) -> Result<u32, Trap> {
        Ok(Str::at(key).hash(heap))
    }

    #[inline(always)]
    unsafe fn equal(_: &Heap, a: Addr, b: Addr, _: Ptr<Layout>) -> Result<bool, Trap> {
        Ok(Str::at(a).equals(Str::at(b)))
    }
}

impl Key for AnyKey {
    #[inline(always)]
    unsafe fn hash(heap: &Heap, key: Addr, layout: Ptr<Layout>) -> Result<u32, Trap> {
        match layout.kind() {
            _ if layout.is_bitwise => BitsKey::<0>::hash(heap, key, layout),
            Kind::Str => TextKey::hash(heap, key, layout),
            _ => values::hash(heap, Borrowed::new(key, layout)),
        }
    }

    #[inline(always)]
    unsafe fn equal(heap: &Heap, a: Addr, b: Addr, layout: Ptr<Layout>) -> Result<bool, Trap> {
        if layout.is_bitwise {
            BitsKey::<0>::equal(heap, a, b, layout)
        } else {
            values::equal(&heap.meter, Borrowed::new(a, layout), Borrowed::new(b, layout))
        }
    }
}
