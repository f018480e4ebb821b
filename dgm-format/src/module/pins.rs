//! Dependencies on one exact version.
//!
//! A value that `$` has worked out is stored with its private fields, and any release of their package may change
//! those. So a module may hold another package's private fields only if it pins that package. One that has no
//! version, such as a host's, cannot be pinned, and so its records cannot be forged.

use super::{Dependency, Package};
use crate::{Catalog, Name};

impl Catalog {
    /// Makes `package` depend on just the version of `other` that is linked. False if that has no version.
    pub fn pin(&self, package: &mut Package, other: &Name) -> bool {
        let Some(requirement) = self.exact_requirement(other) else { return false };
        if let Some(direct) = package.dependencies.iter_mut().find(|it| it.name == *other) {
            direct.requirement = requirement;
        } else {
            let mut indirect = self.packages.values().flat_map(|it| &it.dependencies);
            let git = indirect.find(|it| it.name == *other).and_then(|it| it.git.clone());
            package.dependencies.push(Dependency { name: other.clone(), requirement, git });
        }
        true
    }

    /// The packages that `package` pins to the versions that are linked, and itself.
    pub(super) fn open_to(&self, package: &Package) -> Vec<Name> {
        let is_pin = |it: &&Dependency| self.exact_requirement(&it.name).as_ref() == Some(&it.requirement);
        let pinned = package.dependencies.iter().filter(is_pin).map(|it| it.name.clone());
        pinned.chain([package.name.clone()]).collect()
    }

    fn exact_requirement(&self, name: &Name) -> Option<String> {
        let version = &self.packages.get(name)?.version;
        (!version.is_empty()).then(|| format!("={version}"))
    }
}
