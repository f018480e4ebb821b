//! `eq`.

use dgm_format::Collection;

use super::{Case, Deque, bits, case, real_from_bits};
use crate::base::limits::Meter;
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::code::instance::Instance;
use crate::values::heap::{Array, Entry, Map, Object, Str};
use crate::values::layout::{Kind, Layout};

type Pending = smallvec::SmallVec<[(Addr, Addr, Ptr<Layout>); 8]>;

/// It is metered, as a value may hold the same part more times than could ever be visited.
#[inline]
pub fn equal(meter: &Meter, a: Addr, b: Addr, layout: Ptr<Layout>) -> Result<bool, Trap> {
    match layout.kind() {
        Kind::Str => Ok(Str::at(a).equals(Str::at(b))),
        _ => Comparison { meter, pending: Pending::new() }.run(a, b, layout),
    }
}

struct Comparison<'m> {
    meter: &'m Meter,
    pending: Pending,
}

impl Comparison<'_> {
    fn run(mut self, a: Addr, b: Addr, layout: Ptr<Layout>) -> Result<bool, Trap> {
        let mut next = Some((a, b, layout));
        while let Some((a, b, layout)) = next {
            if !self.outside(a, b, layout)? {
                return Ok(false);
            }
            next = self.pending.pop();
        }
        Ok(true)
    }

    /// Compares all but the compound parts, which are added to `pending`.
    fn outside(&mut self, a: Addr, b: Addr, layout: Ptr<Layout>) -> Result<bool, Trap> {
        match layout.kind() {
            Kind::Array(element, _) => {
                let (a, b) = (Array::at(a), Array::at(b));
                self.meter.work(1 + a.len().min(b.len()))?;
                let pairs = a.elements().zip(b.elements());
                Ok(a.len() == b.len() && all(pairs, |(a, b)| self.part(a, b, *element))?)
            }
            Kind::Record(..) if layout.collection == Some(Collection::Deque) => {
                let (a, b) = (Deque::at(a, &layout), Deque::at(b, &layout));
                self.meter.work(1 + a.len().min(b.len()))?;
                let pairs = a.members().zip(b.members());
                Ok(a.len() == b.len() && all(pairs, |(left, right)| self.part(left, right, a.member))?)
            }
            Kind::Record(_, fields) => {
                let (a, b) = (layout.fields_of(a), layout.fields_of(b));
                self.meter.work(fields.len())?;
                all(fields, |field| self.part(a.slot(field.offset), b.slot(field.offset), field.layout))
            }
            Kind::Map(..) => {
                let (a, b) = (Map::at(a), Map::at(b));
                self.meter.work(1 + a.len().min(b.len()))?;
                Ok(a.len() == b.len() && all(a.entries(), |entry| self.entry(entry, b))?)
            }
            _ => match (case(a, &layout), case(b, &layout)) {
                (Some(Case::None), Some(Case::None)) => Ok(true),
                (Some(Case::Error(error)), Some(Case::Error(_))) => self.part(a, b, error.0.layout()),
                (Some(Case::Value(a, inner)), Some(Case::Value(b, other))) => {
                    Ok(inner == other && self.part(a, b, inner)?)
                }
                _ => Ok(equal_simple(a, b, &layout).unwrap_or(false)),
            },
        }
    }

    fn entry(&mut self, entry: Entry, map: Map) -> Result<bool, Trap> {
        let ((key, value), mut candidates) = (map.layouts(), 0);
        map.find_by_hash(entry.hash, |_| {
            candidates += 1;
            Ok(false)
        })?;
        // A lone candidate is compared later, so maps within keys cost no native stack.
        let found = map.find_by_hash(entry.hash, |other| match candidates {
            1 => self.part(entry.key, other, key),
            _ => equal(self.meter, entry.key, other, key),
        })?;
        found.map_or(Ok(false), |other| self.part(entry.value, other, value))
    }

    #[inline]
    fn part(&mut self, a: Addr, b: Addr, layout: Ptr<Layout>) -> Result<bool, Trap> {
        if let Kind::Str = layout.kind() {
            self.meter.work_on_text(Str::at(a).len().min(Str::at(b).len()))?;
        }
        if let Some(is_equal) = equal_simple(a, b, &layout) {
            return Ok(is_equal);
        }
        self.pending.try_reserve(1)?;
        self.pending.push((a, b, layout));
        Ok(true)
    }
}

#[inline]
fn all<T>(
    items: impl IntoIterator<Item = T>,
    mut holds: impl FnMut(T) -> Result<bool, Trap>,
) -> Result<bool, Trap> {
    items.into_iter().map(&mut holds).find(|result| !matches!(result, Ok(true))).unwrap_or(Ok(true))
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
