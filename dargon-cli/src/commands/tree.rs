//! `dargon tree`

use std::collections::HashSet;
use std::path::PathBuf;

use dargon_project::{Graph, Library, Options, Project};

use super::{Outcome, print};

/// Show the project's dependencies, and theirs
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dargon tree")]
pub struct Tree {
    /// A project's folder or .dgprj file [default: the project around the current folder]
    project: Option<PathBuf>,
}

impl Tree {
    pub fn execute(self, options: &Options) -> Outcome {
        let project = Project::find(self.project.as_deref())?;
        let graph = Graph::of(&project, options)?;
        let mut lines = vec![format!("{} {}", project.manifest.name, project.manifest.version)];
        let (mut pending, mut seen) = (branches(&graph.direct, ""), HashSet::new());
        while let Some(Branch { position, lead, indent }) = pending.pop() {
            let Library { name, version, origin, needs, .. } = &graph.libraries[position];
            if seen.insert(position) {
                lines.push(format!("{lead}{name} {version} ({origin})"));
                pending.extend(branches(needs, &indent));
            } else {
                lines.push(format!("{lead}{name} {version} (as above)"));
            }
        }
        print(&lines)
    }
}

struct Branch {
    position: usize,
    /// What stands before its own line, and before the lines under it.
    lead: String,
    indent: String,
}

/// The last comes first.
fn branches(positions: &[usize], indent: &str) -> Vec<Branch> {
    let strokes = std::iter::once(("└── ", "    ")).chain(std::iter::repeat(("├── ", "│   ")));
    let branch = |(&position, (fork, stem))| Branch {
        position,
        lead: format!("{indent}{fork}"),
        indent: format!("{indent}{stem}"),
    };
    positions.iter().rev().zip(strokes).map(branch).collect()
}
