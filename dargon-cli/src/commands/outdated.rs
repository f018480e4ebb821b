//! `dargon outdated`

use dargon_project::{Members, Options, Upkeep};

use super::{Outcome, done, print};

/// List the dependencies that have newer versions
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dargon outdated")]
pub struct Outdated {}

impl Outdated {
    pub fn execute(self, options: &Options) -> Outcome {
        let found = Upkeep::new(&Members::here()?, options)?.outdated()?;
        if found.is_empty() {
            return done("Every dependency is at its latest version.");
        }
        let mut rows = vec![["Name", "Locked", "Allowed", "Latest"]];
        rows.extend(found.iter().map(|it| [&*it.name, &it.locked, &it.allowed, &it.latest]));
        let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        let [a, b, c] = [0, 1, 2].map(width);
        let line = |[name, locked, allowed, latest]: &[&str; 4]| {
            format!("{name:a$}  {locked:b$}  {allowed:c$}  {latest}")
        };
        print(&Vec::from_iter(rows.iter().map(line)))
    }
}
