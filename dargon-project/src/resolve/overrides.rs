//! The application has the last word on where a dependency comes from.

use super::candidates::{Candidates, Id, ROOT};
use crate::manifest::Dependency;
use crate::{Origin, Result};

/// How much a line of the application's own counts against the others for the same name.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Weight {
    is_in_root_project: bool,
    is_path: bool,
}

impl Candidates<'_> {
    /// What the application puts in the place of the source that a requirement names, if anything.
    pub fn replacements(&mut self, requirer: Id, dependency: &Dependency) -> Result<Option<Vec<Id>>> {
        if let Some(member) = self.members.clone().find(|&id| self[id].name == dependency.name) {
            // One member's path to another is followed, so that a wrong one is noticed.
            let is_own_path =
                self.members.contains(&requirer) && matches!(dependency.wanted.origin, Origin::Path(_));
            return Ok((!is_own_path).then(|| vec![member]));
        }
        let lines = self.own().filter_map(|own| {
            let line = self.known(own).dependencies.iter().find(|line| line.name == dependency.name)?.clone();
            Some((self.weight(own, &line)?, own, line))
        });
        let to_beat = self.own().contains(&requirer).then(|| self.weight(requirer, dependency)).flatten();
        match lines.max_by_key(|(weight, ..)| *weight) {
            Some((weight, own, line)) if Some(weight) > to_beat => self.meeting(own, &line).map(Some),
            _ => Ok(None),
        }
    }

    /// A bare range names no source, and so has none.
    fn weight(&self, own: Id, line: &Dependency) -> Option<Weight> {
        (line.wanted.origin != Origin::Folders).then(|| Weight {
            is_in_root_project: self.known(own).folder == self.known(ROOT).folder,
            is_path: self.working_copy(own, &line.wanted).is_some(),
        })
    }
}
