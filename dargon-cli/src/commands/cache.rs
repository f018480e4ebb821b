//! `dargon cache`

use std::time::Duration;

use dargon_project::{Error, Pruned, home, prune};

use super::{Outcome, done, print};

/// Find or prune the cache of fetched and compiled packages
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  dargon cache prune\n  dargon cache prune --days 7\n  dargon cache clean"
)]
pub struct Cache {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Print its folder
    Dir,
    /// Remove what has not been used for a while
    Prune {
        /// For how long it must have gone unused
        #[arg(long, default_value_t = 30)]
        days: u32,
    },
    /// Remove all that no running command is using
    Clean,
}

impl Cache {
    pub fn execute(self) -> Outcome {
        let days = match self.action {
            Action::Dir => {
                let folder =
                    home().ok_or_else(|| Error::new("there is no cache").help("set `DARGON_HOME`"))?;
                return print(&[folder.display().to_string()]);
            }
            Action::Prune { days } => days,
            Action::Clean => 0,
        };
        let Pruned { checkouts, builds, bytes, in_use } = prune(Duration::from_hours(24) * days)?;
        let mut summary = format!(
            "Removed {} and {} ({:.1} MiB).",
            counted(checkouts, "fetched commit"),
            counted(builds, "compiled package"),
            bytes as f64 / f64::from(1 << 20)
        );
        if in_use > 0 {
            summary += &format!(" Kept {} that a running command uses.", counted(in_use, "commit"));
        }
        done(&summary)
    }
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
