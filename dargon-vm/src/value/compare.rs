//! `eq`.

use super::{Case, bits, case, real_from_bits};
use crate::heap::{Array, Map, Object, Str};
use crate::instance::Instance;
use crate::layout::{Kind, Layout};
use crate::raw::{Addr, Ptr};

type Pending = smallvec::SmallVec<[(Addr, Addr, Ptr<Layout>); 8]>;

#[inline]
pub fn equal(a: Addr, b: Addr, layout: Ptr<Layout>) -> bool {
    match layout.kind() {
        Kind::Str => Str::at(a).equals(Str::at(b)),
        _ => equal_deeply(a, b, layout),
    }
}

fn equal_deeply(a: Addr, b: Addr, layout: Ptr<Layout>) -> bool {
    let mut pending = Pending::new();
    let mut next = Some((a, b, layout));
    while let Some((a, b, layout)) = next {
        if !equal_outside(a, b, layout, &mut pending) {
            return false;
        }
        next = pending.pop();
    }
    true
}

/// Compares all but the compound parts, which are added to `pending`.
fn equal_outside(a: Addr, b: Addr, layout: Ptr<Layout>, pending: &mut Pending) -> bool {
    let mut part = |a, b, layout: Ptr<Layout>| {
        equal_simple(a, b, &layout).unwrap_or_else(|| {
            pending.push((a, b, layout));
            true
        })
    };
    match layout.kind() {
        Kind::Array(element, _) => {
            let (a, b) = (Array::at(a), Array::at(b));
            a.len() == b.len() && a.elements().zip(b.elements()).all(|(a, b)| part(a, b, *element))
        }
        Kind::Record(_, fields) => {
            let (a, b) = (layout.fields_of(a), layout.fields_of(b));
            fields.iter().all(|field| part(a.slot(field.offset), b.slot(field.offset), field.layout))
        }
        Kind::Map(key, value) => {
            let (a, b) = (Map::at(a), Map::at(b));
            a.len() == b.len()
                && a.entries().all(|entry| {
                    // A lone candidate is compared later, so maps within keys cost no native stack.
                    let mut candidates = 0;
                    b.find_by_hash(entry.hash, |_| {
                        candidates += 1;
                        false
                    });
                    let found = b.find_by_hash(entry.hash, |other| match candidates {
                        1 => part(entry.key, other, *key),
                        _ => equal(entry.key, other, *key),
                    });
                    found.is_some_and(|other| part(entry.value, other, *value))
                })
        }
        _ => match (case(a, &layout), case(b, &layout)) {
            (Some(Case::None), Some(Case::None)) => true,
            (Some(Case::Error(error)), Some(Case::Error(_))) => part(a, b, error.0.layout()),
            (Some(Case::Value(a, inner)), Some(Case::Value(b, other))) => inner == other && part(a, b, inner),
            _ => equal_simple(a, b, &layout).unwrap_or(false),
        },
    }
}

/// `None` for a type that has parts.
#[inline]
fn equal_simple(a: Addr, b: Addr, layout: &Layout) -> Option<bool> {
    Some(match *layout.kind() {
        Kind::Void => true,
        Kind::Bool | Kind::Char | Kind::Int(_) | Kind::Enum(_) | Kind::Type | Kind::Handle => {
            bits(a, layout) == bits(b, layout)
        }
        Kind::Real(real) => real_from_bits(bits(a, layout), real) == real_from_bits(bits(b, layout), real),
        Kind::Str => Str::at(a).equals(Str::at(b)),
        Kind::Fun => match (Object::at(a), Object::at(b)) {
            (Some(a), Some(b)) => a == b || same_named_function(a, b),
            (a, b) => a == b,
        },
        _ => return None,
    })
}

/// A nested function becomes a new closure each time that it is named.
fn same_named_function(a: Object, b: Object) -> bool {
    let slots = |closure: Object| {
        closure.body().bytes(closure.layout().body().map_or(0, |body| body.slots as usize * 8))
    };
    Instance::of_closure(a).is_named && slots(a) == slots(b)
}
