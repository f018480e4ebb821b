//! The hottest functions and lines, and the lines that wait and that copy.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::Duration;

use dargon_vm::Copied;
use dargon_vm::profile::{Activity, Profile, Stack};

use super::names::{Line, Names, Worker, bytes_text, time_text};

const MAX_ROWS: usize = 10;
/// With fewer samples than this, a share can easily be off by a tenth of the whole.
const FEW_SAMPLES: u64 = 50;

pub fn text(profile: &Profile, names: &Names) -> String {
    let (waits, work): (Vec<_>, Vec<_>) =
        profile.times.iter().partition(|it| it.0.activity == Activity::Waiting);
    let total = work.iter().map(|(_, time)| time).sum();
    let tables = [functions(&work, total, names), lines(&work, total, names), waiting(&waits, names)];
    let parts = [headline(profile, total)].into_iter().chain(tables).chain([copies(profile, names)]);
    Vec::from_iter(parts.filter(|part| !part.is_empty())).join("\n")
}

fn headline(profile: &Profile, work: Duration) -> String {
    let elapsed = format!("Profile: {} elapsed", time_text(profile.elapsed));
    match profile.samples {
        None => format!("{elapsed}. Time cannot be sampled on this system, so only copies are listed.\n"),
        Some(0) => format!("{elapsed}. The program did too little work for a sample to be taken.\n"),
        Some(samples) => {
            let doubt = if samples < FEW_SAMPLES { ", too few for exact shares" } else { "" };
            let noun = if samples == 1 { "sample" } else { "samples" };
            format!("{elapsed}, {} of work in {samples} {noun}{doubt}\n", time_text(work))
        }
    }
}

fn share(time: Duration, total: Duration) -> String {
    format!("{:.1}%", 100.0 * time.div_duration_f64(total))
}

fn functions(work: &[&(Stack, Duration)], total: Duration, names: &Names) -> String {
    // Literals that share a line have one name, and so one row.
    let mut times: HashMap<String, [Duration; 2]> = HashMap::new();
    for (stack, time) in work {
        let innermost = Worker::all_in(stack).last().map(|worker| names.worker(worker));
        let workers = HashSet::<_>::from_iter(Worker::all_in(stack));
        for name in HashSet::<_>::from_iter(workers.into_iter().map(|worker| names.worker(worker))) {
            let is_innermost = innermost.as_ref() == Some(&name);
            let [own, with_calls] = times.entry(name).or_default();
            *own += if is_innermost { *time } else { Duration::ZERO };
            *with_calls += *time;
        }
    }
    let mut rows = Vec::from_iter(times.into_iter().map(|(name, times)| (Reverse(times), name)));
    rows.sort();
    let rows = rows.into_iter().map(|(Reverse([own, with_calls]), name)| {
        [share(own, total), time_text(own), share(with_calls, total), name]
    });
    table(["Self", "Time", "Total", "Function"], 3, rows)
}

/// The longest is first.
fn by_line<'a>(times: &[&(Stack, Duration)], names: &'a Names) -> Vec<(Line<'a>, Duration)> {
    let mut lines: BTreeMap<_, Duration> = BTreeMap::new();
    for (line, time) in times.iter().filter_map(|(stack, time)| Some((names.line_in_program(stack)?, time))) {
        *lines.entry(line).or_default() += *time;
    }
    let mut lines = Vec::from_iter(lines);
    lines.sort_by_key(|&(_, time)| Reverse(time));
    lines
}

fn lines(work: &[&(Stack, Duration)], total: Duration, names: &Names) -> String {
    let row = |(line, time): (Line, _)| {
        [share(time, total), time_text(time), line.to_string(), names.source_of(&line)]
    };
    table(["Share", "Time", "Line", ""], 2, by_line(work, names).into_iter().map(row))
}

fn waiting(waits: &[&(Stack, Duration)], names: &Names) -> String {
    let lines = by_line(waits, names).into_iter().filter(|(_, time)| time.as_millis() > 0);
    let row = |(line, time): (Line, _)| [time_text(time), line.to_string(), names.source_of(&line)];
    table(["Waited", "Line", ""], 1, lines.map(row))
}

fn copies(profile: &Profile, names: &Names) -> String {
    if profile.copies.is_empty() {
        return "No copies were made.\n".into();
    }
    let mut lines: BTreeMap<_, (u64, u64)> = BTreeMap::new();
    for copies in &profile.copies {
        let (bytes, count) = lines.entry((names.line_of(copies.at), copies.of)).or_default();
        (*bytes, *count) = (*bytes + copies.bytes, *count + copies.count);
    }
    let mut lines = Vec::from_iter(lines);
    lines.sort_by_key(|&(_, totals)| Reverse(totals));
    let rows = lines.into_iter().map(|((line, of), (bytes, count))| {
        let what = match of {
            Copied::Array => "array",
            Copied::Map => "map",
            Copied::String => "string",
            Copied::Record => "record",
            Copied::Parcel => "between tasks",
        };
        [bytes_text(bytes), count.to_string(), what.into(), line.to_string(), names.source_of(&line)]
    });
    table(["Copied", "Copies", "What", "Line", ""], 2, rows)
}

/// The first columns hold numbers. It is empty if it has no rows.
fn table<const N: usize>(
    headings: [&str; N],
    numbers: usize,
    mut rows: impl Iterator<Item = [String; N]>,
) -> String {
    let shown = Vec::from_iter([headings.map(String::from)].into_iter().chain(rows.by_ref().take(MAX_ROWS)));
    let width = |column: usize| shown.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let cell = |(column, text): (usize, &String)| match width(column) {
        width if column < numbers => format!("  {text:>width$}"),
        width => format!("  {text:width$}"),
    };
    let line =
        |row: &[String; N]| String::from_iter(row.iter().enumerate().map(cell)).trim_end().to_owned() + "\n";
    match (shown.len(), rows.count()) {
        (1, _) => String::new(),
        (_, 0) => shown.iter().map(line).collect(),
        (_, more) => shown.iter().map(line).chain([format!("  and {more} more\n")]).collect(),
    }
}
