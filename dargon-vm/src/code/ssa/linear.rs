//! An index as a sum, so that the part which a loop does not change can be told from the rest.

use dgm_format::IntType;
use smallvec::SmallVec;

use super::{Graph, IntOp, Kind, Value};

const MAX_TERMS: usize = 8;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Linear {
    /// Each is added, or else subtracted.
    pub terms: SmallVec<[(Value, bool); 4]>,
    pub constant: i64,
}

impl Linear {
    /// `is_term` tells the values that are not to be taken apart.
    pub fn of(graph: &Graph, value: Value, is_term: impl Fn(Value) -> bool) -> Self {
        let (mut sum, mut pending) = (Self::default(), vec![(value, true)]);
        while let Some((value, is_added)) = pending.pop() {
            let (value, mut offset) = graph.split_offset(value);
            let may_open = !is_term(value) && sum.terms.len() + pending.len() + 2 <= MAX_TERMS;
            match (graph[value].kind, &graph[value].args[..]) {
                (Kind::Const(bits), _) => offset = offset.wrapping_add(bits as i64),
                (Kind::Checked(op @ (IntOp::Add | IntOp::Sub), int), &[a, b])
                    if may_open && int != IntType::U64 =>
                {
                    pending.extend([(a, is_added), (b, is_added == (op == IntOp::Add))]);
                }
                _ => sum.terms.push((value, is_added)),
            }
            sum.constant = sum.constant.wrapping_add(if is_added { offset } else { offset.wrapping_neg() });
        }
        sum.terms.sort_unstable();
        sum
    }
}
