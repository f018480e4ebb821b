//! Runs a property for many seeds, and reports the failure that is easiest to read.

use std::ops::Range;
use std::panic::{RefUnwindSafe, catch_unwind};
use std::thread;

use crate::mode::{MODES, Mode};

/// `DARGON_SEEDS=FROM..TO` takes the place of `usual`.
pub fn for_each_seed(usual: Range<u64>, check: impl Fn(u64) -> Result<(), String> + RefUnwindSafe + Sync) {
    let report = |seed| catch_unwind(|| check(seed).err()).unwrap_or_else(|_| Some("panicked".into()));
    let (seeds, threads) =
        (chosen_seeds().unwrap_or(usual), thread::available_parallelism().map_or(1, usize::from));
    let share = |first| {
        let seeds = seeds.clone().skip(first).step_by(threads);
        Vec::from_iter(seeds.filter_map(|seed| Some((seed, report(seed)?))))
    };
    let failures: Vec<(u64, String)> = thread::scope(|scope| {
        let workers = Vec::from_iter((0..threads).map(|first| scope.spawn(move || share(first))));
        workers.into_iter().flat_map(|worker| worker.join().expect("panics are caught")).collect()
    });
    if let Some((seed, report)) = failures.iter().min_by_key(|(_, report)| report.len()) {
        let summary =
            |(seed, report): &(u64, String)| format!("{seed}: {}", report.lines().next().unwrap_or(""));
        let summaries: Vec<String> = failures.iter().map(summary).collect();
        panic!("seed {seed} failed: {report}\n\nAll that failed:\n{}", summaries.join("\n"));
    }
}

fn chosen_seeds() -> Option<Range<u64>> {
    let range = std::env::var("DARGON_SEEDS").ok()?;
    let bounds = range.split_once("..").and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?));
    Some(bounds.expect("DARGON_SEEDS is written FROM..TO"))
}

/// Cranelift is slow unless it is optimised, so in such a build only some of the seeds meet it.
pub fn modes_for(seed: u64) -> &'static [Mode] {
    if cfg!(debug_assertions) && !seed.is_multiple_of(6) { &MODES[..2] } else { MODES }
}
