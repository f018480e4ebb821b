//! The ops that the optimiser does not look into: calls, services, and what allocates or counts. It knows only their effects.

use dgm_format::Passing;

use super::Builder;
use crate::code::op::{Loc, Num, Op, Service, Slot, Use};
use crate::code::ssa::liveness::LiveSlots;
use crate::code::ssa::{Effects, Kind, Ty, Writes};

/// What an op may do besides writing its slots.
pub enum Reach {
    Nothing,
    Shares,
    /// It may put another object at a place, or change the length of the one there.
    Replaces {
        at: Loc,
        shares: bool,
    },
    Anything,
}

pub fn reach_of(op: &Op) -> Reach {
    match *op {
        Op::Call { .. } | Op::Invoke { .. } => Reach::Anything,
        Op::Share { .. } | Op::ShareTagged { .. } => Reach::Shares,
        Op::Append { array: at, .. }
        | Op::Pop { array: at, .. }
        | Op::AppendChar { string: at, .. }
        | Op::Replace { at, .. } => Reach::Replaces { at, shares: false },
        Op::Service { frame, ref service, .. } => reach_of_service(service, frame),
        _ => Reach::Nothing,
    }
}

fn reach_of_service(service: &Service, frame: Slot) -> Reach {
    use Service::*;
    let replaces = |at, shares| match at {
        Loc::Frame(slot) => Reach::Replaces { at: Loc::Frame(frame + slot), shares },
        Loc::Via(slot, offset) => Reach::Replaces { at: Loc::Via(frame + slot, offset), shares },
        Loc::Global(_) => Reach::Replaces { at, shares },
    };
    match *service {
        EnterCall | CheckDepth | LeaveCall | CheckMembers { .. } | EntersLoop { .. } => Reach::Nothing,
        Compare { .. }
        | Select { .. }
        | Precedes { .. }
        | Concat { .. }
        | Format { .. }
        | SliceText { .. }
        | Print { .. } => Reach::Nothing,
        FindChar { .. } | MapFind { .. } | MapGet { .. } | MapNext { .. } | MapPartAt { .. } => {
            Reach::Nothing
        }
        Fault { .. } | NewArray { .. } | CountLine(_) => Reach::Nothing,
        Default { .. }
        | Convert { .. }
        | Fill { .. }
        | SliceArray { .. }
        | NewMap { .. }
        | MapParts { .. } => Reach::Shares,
        // One that calls back is alone in its function.
        Native(ref call) if call.params.iter().all(|(passing, _)| *passing == Passing::Value) => {
            Reach::Shares
        }
        AppendText { string, .. } => replaces(string, false),
        AppendArray { array: at, .. } | MapEntry { map: at, .. } => replaces(at, true),
        _ => Reach::Anything,
    }
}

impl Builder<'_> {
    pub(super) fn opaque(&mut self, op: &Op, after: Option<&LiveSlots>) {
        let mut outputs = op.uses();
        outputs.retain(|(_, how)| !matches!(how, Use::Read(_)));
        let in_memory =
            |at: Loc| outputs.iter().any(|&(slot, _)| !self.is_register(slot) && Loc::Frame(slot) != at);
        let (mut base, none) = (None, Loc::Global(0));
        let (writes, shares) = match reach_of(op) {
            Reach::Nothing if !in_memory(none) => (Writes::Nothing, false),
            Reach::Shares if !in_memory(none) => (Writes::Nothing, true),
            Reach::Replaces { at, shares } if !in_memory(at) && self.register_at(at).is_some() => {
                (Writes::Nothing, shares)
            }
            Reach::Replaces { at, shares } if !in_memory(at) => {
                let (address, offset) = self.address(at);
                base = Some(address);
                (Writes::Pointer(offset), shares)
            }
            _ => (Writes::Anything, true),
        };
        // A callee may leave without a fault, and the interpreter then needs all that the caller has kept.
        let kept: Vec<_> = match (op, after) {
            (&(Op::Call { to, slots, frame, .. } | Op::Invoke { to, slots, frame, .. }), Some(after)) => {
                after.slots().filter(|slot| *slot < frame && !(to..to + slots).contains(slot)).collect()
            }
            _ => Vec::new(),
        };
        let failure = self.failure(kept);
        let inst = self.graph.add(
            self.current,
            Kind::Op(Effects { writes, shares }),
            base.as_slice(),
            Ty::Int,
            failure,
        );
        for (slot, _) in outputs {
            if self.is_register(slot) {
                let output = self.pure(Kind::Output(slot), &[inst]);
                self.write(slot, output, Num::U64);
            }
        }
    }
}
