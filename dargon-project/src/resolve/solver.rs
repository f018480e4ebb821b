//! Chooses among the candidates with PubGrub.
//!
//! Its "versions" are candidates, not version numbers, and a requirement is the set of candidates that
//! meet it. So the rules of ranges stay in `semver`, and two sources for one name are just a conflict.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::convert::Infallible;

use pubgrub::{Dependencies, DependencyProvider, PackageResolutionStatistics, PubGrubError, Ranges};

use super::candidates::{Candidates, Id, Place, ROOT};
use super::explain;
use crate::{Error, ProjectName, Result};

/// It meets every requirement and is never chosen. So one that nothing meets fails only after the
/// other dependencies have been read, any of which may tell where that name is to be found.
const UNSEEN: Id = Id::MAX;

pub(super) fn solve(candidates: &mut Candidates) -> Result<BTreeMap<ProjectName, Id>> {
    let root = candidates[ROOT].name.clone();
    loop {
        let known = candidates.knowledge();
        let outcome = pubgrub::resolve(&Solver(RefCell::new(candidates)), root.clone(), ROOT);
        let outcome = outcome.map(|chosen| chosen.into_iter().collect()).map_err(|failure| match failure {
            PubGrubError::NoSolution(derivation) => Ok(derivation),
            PubGrubError::ErrorRetrievingDependencies { source, .. }
            | PubGrubError::ErrorChoosingVersion { source, .. }
            | PubGrubError::ErrorInShouldCancel(source) => Err(source),
        });
        // Solving finds new candidates and unusable ones, of which the requirements before did not know.
        if candidates.knowledge() != known {
            continue;
        }
        match outcome {
            Ok(chosen) => return Ok(chosen),
            Err(Ok(_)) if candidates.look_past_lock() => {}
            Err(conflict) => {
                return Err(explain::conflict(candidates, &conflict?)?.notes(candidates.passed_over()));
            }
        }
    }
}

struct Solver<'c, 'a>(RefCell<&'c mut Candidates<'a>>);

impl Solver<'_, '_> {
    fn best(&self, name: &ProjectName, allowed: &Ranges<Id>) -> Option<Id> {
        let candidates = self.0.borrow();
        if *name == candidates[ROOT].name {
            return Some(ROOT).filter(|root| allowed.contains(root));
        }
        let rank = |&id: &Id| {
            let candidate = &candidates[id];
            let is_fresh = candidates.fresh.contains(&id);
            (
                is_fresh || candidates.is_locked(id),
                &candidate.version,
                is_fresh,
                candidate.place != Place::Lost,
                Reverse(id),
            )
        };
        candidates.named(name).filter(|id| allowed.contains(id)).max_by_key(rank)
    }
}

impl DependencyProvider for Solver<'_, '_> {
    type P = ProjectName;
    type V = Id;
    type VS = Ranges<Id>;
    type M = Infallible;
    type Err = Error;
    type Priority = (bool, bool, bool, u32, Reverse<ProjectName>);

    /// Paths first, as they are fixed; then what is locked, so that the rest adapts to it.
    fn prioritize(
        &self,
        name: &ProjectName,
        allowed: &Ranges<Id>,
        seen: &PackageResolutionStatistics,
    ) -> Self::Priority {
        let (best, candidates) = (self.best(name, allowed), self.0.borrow());
        let is_at_hand = best.is_some_and(|id| candidates[id].place != Place::Lost);
        let is_path = best.is_some_and(|id| matches!(candidates[id].place, Place::Path { .. }));
        let is_locked = best.is_some_and(|id| candidates.is_locked(id));
        (is_at_hand, is_path, is_locked, seen.conflict_count(), Reverse(name.clone()))
    }

    fn choose_version(&self, name: &ProjectName, allowed: &Ranges<Id>) -> Result<Option<Id>> {
        Ok(self.best(name, allowed))
    }

    fn get_dependencies(
        &self,
        name: &ProjectName,
        &id: &Id,
    ) -> Result<Dependencies<ProjectName, Ranges<Id>, Infallible>> {
        let candidates = &mut **self.0.borrow_mut();
        candidates.vet(id)?;
        let mut requirements = Vec::new();
        for dependency in &candidates.release(id)?.dependencies {
            // A cycle is reported once the versions are chosen.
            if dependency.name != *name && dependency.name != candidates[ROOT].name {
                let meeting = candidates.meeting(id, dependency)?.into_iter().map(Ranges::singleton);
                let allowed = meeting.fold(Ranges::singleton(UNSEEN), |all, one| all.union(&one));
                requirements.push((dependency.name.clone(), allowed));
            }
        }
        Ok(Dependencies::Available(requirements.into_iter().collect()))
    }
}
