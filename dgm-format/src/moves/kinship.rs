//! What types tell of whether one value can be, or be part of, another. A type parameter may be anything.

use foldhash::HashSet;

use crate::{Catalog, Type, TypeId, Types};

/// Past this many parts, the answer is yes.
const MAX_COMPARED: u32 = 200;
const MAX_SEARCHED: usize = 2000;

impl Types {
    /// Whether a function value takes an argument over, rather than borrow it. The caller knows only the type, so
    /// it does wherever the result could be that argument, changed.
    pub fn hands_over(&self, param: TypeId, result: TypeId) -> bool {
        let results = self.containers(result);
        self.containers(param)
            .into_iter()
            .any(|given| results.iter().any(|&made| self.are_alike(given, made)))
    }

    /// The strings, arrays, maps and records that a value can be, or that it holds as a tuple does.
    pub(super) fn containers(&self, ty: TypeId) -> Vec<TypeId> {
        let (mut pending, mut found) = (vec![ty], Vec::new());
        for _ in 0..MAX_COMPARED {
            let Some(next) = pending.pop() else { break };
            match &self[next] {
                Type::Str | Type::Array(..) | Type::Map(..) | Type::Record(..) | Type::Param(..) => {
                    found.push(next)
                }
                wrapper @ (Type::Maybe(_) | Type::Fallible(_) | Type::Tuple(_) | Type::Union(_)) => {
                    pending.extend(wrapper.parts())
                }
                _ => {}
            }
        }
        found
    }

    /// Whether one value could be seen as both. A reference may forget an array's length, or a union's other members.
    pub(super) fn are_alike(&self, one: TypeId, other: TypeId) -> bool {
        let mut pending = vec![(one, other)];
        for _ in 0..MAX_COMPARED {
            let Some((a, b)) = pending.pop() else { break };
            let outline = |ty: &Type| ty.map_parts(|_| TypeId::VOID);
            match (&self[a], &self[b]) {
                _ if a == b => {}
                (Type::Param(..), _) | (_, Type::Param(..)) | (Type::Union(_), Type::Union(_)) => {}
                (Type::Array(a, _), Type::Array(b, _)) => pending.push((*a, *b)),
                (a, b) if outline(a) == outline(b) => pending.extend(a.parts().into_iter().zip(b.parts())),
                _ => return false,
            }
        }
        true
    }
}

impl Catalog {
    /// Whether a value of `outer` can be one of `inner`, or hold one at any depth.
    pub(super) fn may_hold(&mut self, outer: TypeId, inner: TypeId) -> bool {
        let (mut pending, mut seen) = (vec![outer], HashSet::default());
        while let Some(next) = pending.pop() {
            let is_too_large = seen.len() > MAX_SEARCHED || self.types.size(next) > Types::MAX_SIZE;
            if is_too_large || self.types.are_alike(next, inner) {
                return true;
            }
            let implied = match self.types[next] {
                Type::Fallible(_) => Some(TypeId::ERROR),
                Type::Error => Some(TypeId::STR),
                _ => None,
            };
            pending
                .extend(self.stored_parts(next).into_iter().chain(implied).filter(|&part| seen.insert(part)));
        }
        false
    }
}
