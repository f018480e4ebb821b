//! The types of dependencies that an API has. A program holds one version of each dependency, so those
//! who use such a type have to move to the dependency's next major version when the library does.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use dgm_format::{Access, Module, Record, Symbol, Type, TypeId};
use semver::{Version, VersionReq};

use super::compare::{Change, Step};
use super::{Api, Export};

/// `api` is that of `old`, and `modules` are the dependencies of `new`, the indirect ones too.
pub(super) fn changes(api: &Api, old: &Module, new: &Module, modules: &[Module]) -> Vec<Change> {
    let types = foreign_types(api, &old.package.name);
    let is_direct = |package: &str| new.package.dependencies.iter().any(|it| it.name == package);
    let changes = new.package.dependencies.iter().filter_map(|is| {
        let was = old.package.dependencies.iter().find(|was| was.name == is.name)?;
        let (from, to) = (&was.requirement, &is.requirement);
        let mut brought = needed_by(&is.name, modules);
        brought.retain(|&package| is.name == package || !is_direct(package));
        let symbol = brought.iter().find_map(|package| types.get(package))?;
        let text = format!("the API has the type `{symbol}`, and `{}` went from `{from}` to `{to}`", is.name);
        drops_a_series(&from.parse().ok()?, &to.parse().ok()?).then_some(Change { step: Step::Break, text })
    });
    changes.collect()
}

/// For each other package, one of its types that users of the API can meet.
fn foreign_types<'a>(api: &'a Api, own: &str) -> BTreeMap<&'a str, &'a Symbol> {
    let visible = |record: &Record| -> Vec<TypeId> {
        record.fields.iter().filter(|field| field.access != Access::Private).map(|field| field.ty).collect()
    };
    let mut pending = Vec::from_iter(api.exports().into_values().flat_map(|export| match export {
        Export::Record(record) => visible(record),
        Export::Enum(_) => Vec::new(),
        Export::Alias(alias) => vec![alias.ty],
        Export::Global(global) => vec![global.ty],
        Export::Function(function) => {
            function.params.iter().map(|it| it.ty).chain([function.result]).collect()
        }
    }));
    let (catalog, mut seen, mut found) = (&api.catalog, HashSet::new(), BTreeMap::new());
    while let Some(ty) = pending.pop() {
        if !seen.insert(ty) {
            continue;
        }
        pending.extend(catalog.types[ty].parts());
        let symbol = match catalog.types[ty] {
            Type::Record(id, _) if catalog.records[id].header.symbol.package == own => {
                pending.extend(visible(&catalog.records[id]));
                None
            }
            Type::Record(id, _) => Some(&catalog.records[id].header.symbol),
            Type::Enum(id) => Some(&catalog.enums[id].header.symbol),
            _ => catalog.types.recursive_alias(ty),
        };
        found.extend(symbol.filter(|symbol| symbol.package != own).map(|symbol| (&*symbol.package, symbol)));
    }
    found
}

/// A package and all that it depends on.
fn needed_by<'m>(package: &'m str, modules: &'m [Module]) -> BTreeSet<&'m str> {
    let mut found = BTreeSet::from([package]);
    // Each module comes after those that it needs.
    for module in modules.iter().rev() {
        if found.contains(&*module.package.name) {
            found.extend(module.package.dependencies.iter().map(|dependency| &*dependency.name));
        }
    }
    found
}

/// Whether the old range allows a series of compatible versions, such as 1.x or 0.3.x, and the new one none of it.
fn drops_a_series(old: &VersionReq, new: &VersionReq) -> bool {
    // What two ranges allow can differ only at, or just after, a version that one of them names.
    let mut probes = vec![Version::new(0, 0, 0)];
    for bound in old.comparators.iter().chain(&new.comparators) {
        let (major, minor, patch) = (bound.major, bound.minor.unwrap_or(0), bound.patch.unwrap_or(0));
        probes.extend([
            Version { pre: bound.pre.clone(), ..Version::new(major, minor, patch) },
            Version::new(major, minor, patch.saturating_add(1)),
            Version::new(major, minor.saturating_add(1), 0),
            Version::new(major.saturating_add(1), 0, 0),
        ]);
    }
    let series = |range: &VersionReq| -> BTreeSet<_> {
        let allowed = probes.iter().filter(|version| range.matches(version));
        let series = allowed.map(|version| match (version.major, version.minor) {
            (0, 0) => (0, 0, version.patch),
            (0, minor) => (0, minor, 0),
            (major, _) => (major, 0, 0),
        });
        series.collect()
    };
    !series(old).is_subset(&series(new))
}
