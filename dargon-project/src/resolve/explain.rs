//! Tells why there is no choice of versions, as the chain of requirements from the project down.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::convert::Infallible;

use pubgrub::{DerivationTree, External, Ranges};

use super::candidates::{Candidates, Id, Place};
use super::repositories::Remote;
use crate::{Error, GitUrl, ProjectName, Result};

type Derivation = DerivationTree<ProjectName, Ranges<Id>, Infallible>;

/// For each name, the candidates that require it and what they would accept.
type Requirers<'d> = BTreeMap<&'d ProjectName, BTreeMap<Id, &'d Ranges<Id>>>;

pub(super) fn conflict(candidates: &mut Candidates, derivation: &Derivation) -> Result<Error> {
    let requirers = requirers(candidates, derivation);
    let disputed = requirers.iter().find(|(name, wishes)| {
        // Whichever version of each requirer is taken, no candidate pleases them all.
        let pleases = |id: Id, requirer: Id| {
            let is_alternative = |other: Id| candidates[other].name == candidates[requirer].name;
            wishes.iter().any(|(&other, allowed)| is_alternative(other) && allowed.contains(&id))
        };
        !candidates.named(name).any(|id| wishes.keys().all(|&requirer| pleases(id, requirer)))
    });
    let disputed = disputed.map(|(&name, wishes)| (name, wishes.len(), offers(candidates, name)));
    let error = match &disputed {
        None => Error::new("no choice of versions meets all of these requirements"),
        Some((name, 2.., _)) if repositories(candidates, name) > 1 => Error::new(format!(
            "`{name}` is asked for from different repositories, and a build has one source for each name"
        ))
        .help(match candidates.is_workspace() {
            true => format!("let the members name the same one, or give `{name}` a `path` in one of them"),
            false => format!("choose one for them all with `dargon add {name} --git URL`"),
        }),
        Some((name, _, offers)) if offers.is_empty() && !candidates.is_passed_over(name) => {
            Error::new(format!("cannot find the dependency `{name}`"))
        }
        Some((name, 1, _)) => Error::new(format!("no version of `{name}` meets the requirement")),
        Some((name, ..)) => Error::new(format!("no version of `{name}` meets all of its requirements")),
    };

    let mut lines = Vec::new();
    let mut followed = BTreeSet::new();
    for own in candidates.own() {
        follow(candidates, &requirers, &candidates[own].name.clone(), &mut followed, &mut lines)?;
    }
    let error = match &disputed {
        Some((name, _, offers)) if offers.is_empty() && !candidates.is_passed_over(name) => {
            let is_loose = candidates.root().name.is_empty() && !candidates.is_workspace();
            let near = if is_loose { "the script's folder" } else { "`modules/`" };
            let help = format!(
                "put its module file in {near} or a folder of `DARGON_PATH`, or give a `path` or a `git`"
            );
            error.notes(lines).note(candidates.searched_text(name)).help(help)
        }
        Some((name, _, offers)) if !offers.is_empty() => {
            error.notes(lines).note(format!("found {name} {}", offers.join(", ")))
        }
        _ => error.notes(lines),
    };
    let own = Vec::from_iter(candidates.own().map(|id| (id, candidates.known(id))));
    let written =
        own.iter().flat_map(|(id, release)| release.dependencies.iter().map(move |line| (id, release, line)));
    let involved =
        written.filter(|(id, _, line)| requirers.get(&line.name).is_some_and(|by| by.contains_key(id)));
    let nearest =
        involved.min_by_key(|(.., line)| disputed.as_ref().is_none_or(|(name, ..)| **name != line.name));
    Ok(match nearest {
        Some((_, release, line)) => release.blame(line, error),
        None => error,
    })
}

/// `chain` leads from a project to a requirement of its own link at `start`.
pub(super) fn cycle(candidates: &mut Candidates, chain: &[(Id, usize)], start: usize) -> Error {
    let circle = chain[start..].iter().chain([&chain[start]]).map(|&(id, _)| &*candidates[id].name);
    let mut error =
        Error::new(format!("the dependencies form a cycle: {}", circle.collect::<Vec<_>>().join(" -> ")))
            .help("move what they share into a project that needs none of them");
    for &(id, followed) in chain {
        if let Ok(release) = candidates.release(id) {
            let dependency = &release.dependencies[followed - 1];
            error = release
                .blame(dependency, error.note(format!("{} needs {dependency}", title(candidates, &[id]))));
        }
    }
    error
}

/// The requirements that the solver's proof rests on.
fn requirers<'d>(candidates: &Candidates, derivation: &'d Derivation) -> Requirers<'d> {
    let (mut found, mut pending, mut seen) = (Requirers::new(), vec![derivation], HashSet::new());
    while let Some(next) = pending.pop() {
        match next {
            DerivationTree::Derived(step) if step.shared_id.is_none_or(|id| seen.insert(id)) => {
                pending.extend([&*step.cause1, &*step.cause2]);
            }
            DerivationTree::External(External::FromDependencyOf(requirer, versions, name, allowed)) => {
                let ids = (0..candidates.count())
                    .filter(|id| candidates[*id].name == *requirer && versions.contains(id));
                found.entry(name).or_default().extend(ids.map(|id| (id, allowed)));
            }
            _ => {}
        }
    }
    found
}

/// Adds a line for each requirement of `requirer`, followed by those of what it requires.
fn follow(
    candidates: &mut Candidates,
    requirers: &Requirers,
    requirer: &ProjectName,
    followed: &mut BTreeSet<ProjectName>,
    lines: &mut Vec<String>,
) -> Result<()> {
    if !followed.insert(requirer.clone()) {
        return Ok(());
    }
    for (&name, wishes) in requirers {
        let mut by_wording = BTreeMap::<String, Vec<Id>>::new();
        for &id in wishes.keys() {
            if candidates[id].name == *requirer {
                for dependency in candidates.release(id)?.dependencies.iter().filter(|it| it.name == *name) {
                    by_wording.entry(dependency.to_string()).or_default().push(id);
                }
            }
        }
        for (wording, ids) in &by_wording {
            lines.push(format!(
                "{} {} {wording}",
                title(candidates, ids),
                if ids.len() == 1 { "needs" } else { "need" }
            ));
        }
        if !by_wording.is_empty() {
            follow(candidates, requirers, name, followed, lines)?;
        }
    }
    Ok(())
}

/// `left 1.0.0, 1.1.0`
fn title(candidates: &Candidates, ids: &[Id]) -> String {
    let versions: BTreeSet<_> = ids.iter().map(|&id| &candidates[id].version).collect();
    match &*candidates[ids[0]].name {
        "" => "the program".into(),
        name => format!("{name} {}", versions.iter().map(|it| it.to_string()).collect::<Vec<_>>().join(", ")),
    }
}

fn offers(candidates: &Candidates, name: &str) -> Vec<String> {
    let mut found: Vec<_> = candidates.named(name).map(|id| &candidates[id]).collect();
    found.retain(|candidate| candidate.place != Place::Lost);
    found.sort_by_key(|candidate| &candidate.version);
    let has_several_repositories = repositories(candidates, name) > 1;
    let texts = found.iter().map(|candidate| match &candidate.place {
        Place::Git { remote, .. } if has_several_repositories => {
            format!("{} (`{}`)", candidate.version, remote.url.public())
        }
        Place::Path { .. } => format!("{} (`{}`)", candidate.version, candidate.place),
        _ => candidate.version.to_string(),
    });
    texts.collect()
}

/// How many offer this name.
fn repositories(candidates: &Candidates, name: &str) -> usize {
    let mut found = Vec::<&GitUrl>::new();
    for id in candidates.named(name) {
        if let Place::Git { remote: Remote { address, .. }, .. } = &candidates[id].place
            && !found.iter().any(|known| known.is_same_repository(address))
        {
            found.push(address);
        }
    }
    found.len()
}
