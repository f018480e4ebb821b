//! `dargon tree`

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

use dargon_project::{Members, Need, Options, Outline, Project, ProjectName, not_a_dependency};

use super::selection::Selection;
use super::{Outcome, print};

/// Show the project's dependencies, and theirs
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  dargon tree\n  dargon tree --why units")]
pub struct Tree {
    /// A project's folder or .dgprj file [default: the project around the current folder]
    project: Option<PathBuf>,
    /// Show what needs this dependency, and what needs those
    #[arg(long, short = 'i', visible_alias = "invert", value_name = "NAME")]
    why: Option<ProjectName>,
    #[command(flatten)]
    selection: Selection,
}

/// One project's requirement of another.
struct Edge<'o> {
    from: &'o ProjectName,
    need: &'o Need,
}

impl Tree {
    pub fn execute(self, options: &Options) -> Outcome {
        let inputs = self.selection.inputs(self.project.as_deref())?;
        let projects =
            inputs.iter().map(|input| Project::find(input.as_deref())).collect::<Result<Vec<_>, _>>()?;
        let outlines = Members::of(&projects[0])?.outlines(options)?;
        let roots = Vec::from_iter(projects.iter().map(|project| &project.manifest.name));
        let title = |name: &ProjectName| format!("{name} {}", outlines[name].version);
        let mark = |need: &Need| if need.is_for_tests { " [dev]" } else { "" };

        let Some(wanted) = &self.why else {
            let trees = roots.iter().map(|&root| {
                let edges = edges(&[root], &outlines);
                let below = |name: &ProjectName| {
                    Vec::from_iter(
                        edges.iter().filter(|it| it.from == name).map(|it| (&it.need.name, it.need)),
                    )
                };
                draw(title(root), root, below, |name, need, is_new| {
                    format!(
                        "{} ({}){}",
                        title(name),
                        if is_new { &outlines[name].origin } else { "as above" },
                        mark(need)
                    )
                })
            });
            return print(&[Vec::from_iter(trees).join("\n\n")]);
        };
        let edges = edges(&roots, &outlines);
        if !roots.contains(&wanted) && edges.iter().all(|edge| edge.need.name != *wanted) {
            return Err(not_a_dependency(wanted, edges.iter().map(|edge| &*edge.need.name)));
        }
        let above = |name: &ProjectName| {
            Vec::from_iter(edges.iter().filter(|it| it.need.name == *name).map(|it| (it.from, it.need)))
        };
        let head = format!("{} ({})", title(wanted), outlines[wanted].origin);
        print(&[draw(head, wanted, above, |name, need, is_new| {
            let is_cut = !is_new && !above(name).is_empty();
            format!("{} needs {need}{}{}", title(name), mark(need), if is_cut { " (as above)" } else { "" })
        })])
    }
}

/// All that lead on from the roots. What is for tests counts only for the roots themselves.
fn edges<'o>(roots: &[&'o ProjectName], outlines: &'o BTreeMap<ProjectName, Outline>) -> Vec<Edge<'o>> {
    let (mut pending, mut seen, mut found) = (roots.to_vec(), HashSet::new(), Vec::new());
    while let Some(from) = pending.pop() {
        if seen.insert(from) {
            for need in outlines[from].needs.iter().filter(|need| !need.is_for_tests || roots.contains(&from))
            {
                found.push(Edge { from, need });
                pending.push(&need.name);
            }
        }
    }
    found.sort_by_key(|edge| edge.from);
    found
}

/// `label` is told whether a project appears for the first time. Only then are its branches drawn.
fn draw<'o>(
    head: String,
    top: &ProjectName,
    branches: impl Fn(&ProjectName) -> Vec<(&'o ProjectName, &'o Need)>,
    label: impl Fn(&ProjectName, &Need, bool) -> String,
) -> String {
    // The last comes first, each with what stands before its own line and before the lines under it.
    let stacked = |name: &ProjectName, indent: &str| {
        let strokes = std::iter::once(("└── ", "    ")).chain(std::iter::repeat(("├── ", "│   ")));
        let drawn = branches(name).into_iter().rev().zip(strokes);
        Vec::from_iter(
            drawn
                .map(|(branch, (fork, stem))| (branch, format!("{indent}{fork}"), format!("{indent}{stem}"))),
        )
    };
    let (mut lines, mut pending, mut seen) = (vec![head], stacked(top, ""), HashSet::new());
    while let Some(((name, need), lead, indent)) = pending.pop() {
        let is_new = seen.insert(name);
        lines.push(lead + &label(name, need, is_new));
        if is_new {
            pending.extend(stacked(name, &indent));
        }
    }
    lines.join("\n")
}
