//! `eq` and `<`.

use std::cmp::Ordering;

use dgm_format::RealType;

use super::deque::Deque;
use super::moment::moment;
use super::real_from_bits;
use crate::base::limits::Meter;
use crate::base::stop::Trap;
use crate::values::heap::{Borrowed, Elements, Entries, Entry, Shape};
use crate::values::layout::Kind;

/// The two have the same layout. It is metered, as a value may hold the same part more times than could
/// ever be visited.
#[inline]
pub fn equal(meter: &Meter, a: Borrowed, b: Borrowed) -> Result<bool, Trap> {
    match (a.text(), b.text()) {
        (Some(a), Some(b)) => Ok(a.equals(b)),
        _ => Comparison { meter, pending: Default::default() }.run(a, b),
    }
}

/// The two have the same `ordered` type. A tuple goes by the first parts that differ. `None` if those are
/// reals of which one is `NaN`.
pub fn order(a: Borrowed, b: Borrowed) -> Result<Option<Ordering>, Trap> {
    let (mut next, mut pending) = (Some((a, b)), smallvec::SmallVec::<[_; 8]>::new());
    while let Some((a, b)) = next {
        let order = match (a.shape(), b.shape()) {
            (Shape::Record(left), Shape::Record(right)) if a.layout().is_date_time => {
                Some(moment(left)?.cmp(&moment(right)?))
            }
            (Shape::Record(a), Shape::Record(b)) => {
                pending
                    .extend((0..a.len()).rev().filter_map(|index| Some((a.get(index)?.1, b.get(index)?.1))));
                Some(Ordering::Equal)
            }
            (Shape::Int(_, a), Shape::Int(_, b)) => Some(a.cmp(&b)),
            (Shape::Real32(a), Shape::Real32(b)) => a.partial_cmp(&b),
            (Shape::Real64(a), Shape::Real64(b)) => a.partial_cmp(&b),
            (Shape::Str(a), Shape::Str(b)) => Some(a.as_str().cmp(b.as_str())),
            _ => Some(a.bits().cmp(&b.bits())),
        };
        if order != Some(Ordering::Equal) {
            return Ok(order);
        }
        next = pending.pop();
    }
    Ok(Some(Ordering::Equal))
}

struct Comparison<'a> {
    meter: &'a Meter,
    /// The work list: pairs of compound parts that are still to be compared.
    pending: smallvec::SmallVec<[(Borrowed<'a>, Borrowed<'a>); 8]>,
}

impl<'a> Comparison<'a> {
    fn run(mut self, a: Borrowed<'a>, b: Borrowed<'a>) -> Result<bool, Trap> {
        let mut next = Some((a, b));
        while let Some((a, b)) = next {
            if !self.outside(a, b)? {
                return Ok(false);
            }
            next = self.pending.pop();
        }
        Ok(true)
    }

    /// Compares all but the compound parts, which are added to `pending`.
    fn outside(&mut self, a: Borrowed<'a>, b: Borrowed<'a>) -> Result<bool, Trap> {
        if let (Some(a), Some(b)) = (Deque::of(a), Deque::of(b)) {
            self.meter.work(1 + a.len().min(b.len()))?;
            return Ok(a.len() == b.len() && all(a.members().zip(b.members()), |(a, b)| self.part(a, b))?);
        }
        match (a.shape(), b.shape()) {
            (Shape::Array(a), Shape::Array(b)) => {
                self.meter.work(1 + a.len().min(b.len()))?;
                Ok(a.len() == b.len() && self.elements(a, b)?)
            }
            (Shape::Record(a), Shape::Record(b)) => {
                self.meter.work(a.len())?;
                all(a.iter().zip(b.iter()), |((_, a), (_, b))| self.part(a, b))
            }
            (Shape::Map(a), Shape::Map(b)) => {
                self.meter.work(1 + a.len().min(b.len()))?;
                Ok(a.len() == b.len() && all(a.iter(), |entry| self.entry(entry, b))?)
            }
            (Shape::None, Shape::None) => Ok(true),
            (Shape::Failure(a), Shape::Failure(b)) | (Shape::Wrapped(a), Shape::Wrapped(b)) => {
                Ok(a.layout() == b.layout() && self.part(a, b)?)
            }
            _ => Ok(equal_simple(a, b).unwrap_or(false)),
        }
    }

    /// The two are equally long.
    fn elements(&mut self, a: Elements<'a>, b: Elements<'a>) -> Result<bool, Trap> {
        let (layout, pairs) = (a.element_layout(), a.iter().zip(b.iter()));
        match (layout.kind(), a.bytes().zip(b.bytes()), a.packed().zip(b.packed())) {
            (_, Some((a, b)), _) => Ok(a == b),
            (Kind::Real(RealType::F32), _, Some((a, b))) => Ok(equal_reals(a, b, f32::from_le_bytes)),
            (Kind::Real(RealType::F64), _, Some((a, b))) => Ok(equal_reals(a, b, f64::from_le_bytes)),
            // Each record is done at once, so a list of them all is not needed.
            (Kind::Record(..), ..) => all(pairs, |(a, b)| self.fields(a, b)),
            _ => all(pairs, |(a, b)| self.part(a, b)),
        }
    }

    #[inline]
    fn fields(&mut self, a: Borrowed<'a>, b: Borrowed<'a>) -> Result<bool, Trap> {
        let (None, Shape::Record(a), Shape::Record(b)) = (a.layout().collection, a.shape(), b.shape()) else {
            return self.part(a, b);
        };
        self.meter.work(a.len())?;
        all(a.iter().zip(b.iter()), |((_, a), (_, b))| self.part(a, b))
    }

    fn entry(&mut self, entry: Entry<'a>, map: Entries<'a>) -> Result<bool, Trap> {
        let mut candidates = 0;
        map.find_by_hash(entry.hash, |_| {
            candidates += 1;
            Ok(false)
        })?;
        // A lone candidate is compared later, so maps within keys cost no native stack.
        let found = map.find_by_hash(entry.hash, |other| match candidates {
            1 => self.part(entry.key, other),
            _ => equal(self.meter, entry.key, other),
        })?;
        found.map_or(Ok(false), |other| self.part(entry.value, other))
    }

    #[inline(always)]
    fn part(&mut self, a: Borrowed<'a>, b: Borrowed<'a>) -> Result<bool, Trap> {
        if let (Some(a), Some(b)) = (a.text(), b.text()) {
            self.meter.work_on_text(a.len().min(b.len()))?;
            return Ok(a.equals(b));
        }
        if let Some(is_equal) = equal_simple(a, b) {
            return Ok(is_equal);
        }
        self.pending.try_reserve(1)?;
        self.pending.push((a, b));
        Ok(true)
    }
}

/// By value, so `NaN` equals nothing and `-0.0` equals `0.0`. With no branch inside a block, it is done with
/// vector instructions.
fn equal_reals<R: PartialEq, const SIZE: usize>(a: &[u8], b: &[u8], read: impl Fn([u8; SIZE]) -> R) -> bool {
    const BLOCK: usize = 128;
    let [a, b] = [a, b].map(|side| side.as_chunks::<SIZE>().0.chunks(BLOCK));
    a.zip(b).all(|(a, b)| a.iter().zip(b).fold(true, |is_equal, (&a, &b)| is_equal & (read(a) == read(b))))
}

#[inline]
fn all<T>(
    items: impl IntoIterator<Item = T>,
    mut holds: impl FnMut(T) -> Result<bool, Trap>,
) -> Result<bool, Trap> {
    items.into_iter().map(&mut holds).find(|result| !matches!(result, Ok(true))).unwrap_or(Ok(true))
}

/// `None` for a string, or a type that has parts.
#[inline]
fn equal_simple(a: Borrowed, b: Borrowed) -> Option<bool> {
    Some(match *a.layout().kind() {
        Kind::Void | Kind::Bool | Kind::Char | Kind::Int(_) | Kind::Enum(_) | Kind::Type | Kind::Handle => {
            a.bits() == b.bits()
        }
        Kind::Real(real) => real_from_bits(a.bits(), real) == real_from_bits(b.bits(), real),
        Kind::Fun => match (a.shape(), b.shape()) {
            (Shape::Function(a), Shape::Function(b)) => a.equals(b),
            _ => a.bits() == b.bits(),
        },
        _ => return None,
    })
}
