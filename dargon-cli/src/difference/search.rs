//! Finds the first few places at which two printed values differ.

use std::collections::BTreeSet;
use std::iter::zip;
use std::time::{Duration, Instant};

use foldhash::{HashMap, HashSet};
use similar::algorithms::{Capture, Replace, diff_slices_deadline};
use similar::{Algorithm, DiffTag};

use super::printed::{Printed, lines};

/// How many are shown.
pub const MOST: usize = 5;
/// Each level reads its text again, so below this one a value is compared as plain text.
const MAX_DEPTH: usize = 12;
/// After this, the lines that have not been matched yet all count as changed.
const MATCHING_TIME: Duration = Duration::from_millis(500);

pub struct Difference<'t> {
    /// Such as `[3].name`. It is empty for the whole value.
    pub place: String,
    pub finding: Finding<'t>,
}

pub enum Finding<'t> {
    /// What each side has there, if anything.
    Values(Option<&'t str>, Option<&'t str>),
    /// The same for strings or their lines, which come without quotes.
    Texts(Option<&'t str>, Option<&'t str>),
    Remark(String),
}

/// One more than [`MOST`], if there are that many.
pub fn differences<'t>(left: &'t str, right: &'t str) -> Vec<Difference<'t>> {
    let mut search = Search { found: Vec::new(), depth: 0 };
    search.compare(String::new(), Some(left), Some(right));
    search.found
}

struct Search<'t> {
    found: Vec<Difference<'t>>,
    depth: usize,
}

impl<'t> Search<'t> {
    fn is_done(&self) -> bool {
        self.found.len() > MOST
    }

    fn note(&mut self, place: String, finding: Finding<'t>) {
        if !self.is_done() {
            self.found.push(Difference { place, finding });
        }
    }

    fn compare(&mut self, place: String, left: Option<&'t str>, right: Option<&'t str>) {
        if self.is_done() || left == right {
            return;
        }
        let both = left.zip(right).filter(|_| self.depth < MAX_DEPTH);
        self.depth += 1;
        match both.map(|(left, right)| (Printed::of(left), Printed::of(right))) {
            Some((Printed::Text(left), Printed::Text(right))) => self.texts(place, left, right),
            Some((Printed::List(left), Printed::List(right))) => self.lists(&place, &left, &right),
            Some((Printed::Map(left), Printed::Map(right))) => {
                self.entries(&left, &right, |key| format!("{place}[{}]", super::shortened(key, 60)));
            }
            Some((Printed::Record(left), Printed::Record(right))) => {
                self.entries(&left, &right, |name| format!("{place}.{}", super::shortened(name, 60)));
            }
            Some((Printed::Tuple(left), Printed::Tuple(right))) if left.len() == right.len() => {
                for (position, (left, right)) in zip(1.., zip(left, right)) {
                    self.compare(format!("{place}.{position}"), Some(left), Some(right));
                }
            }
            _ => self.note(place, Finding::Values(left, right)),
        }
        self.depth -= 1;
    }

    /// The order of a map's entries is no part of its value.
    fn entries(
        &mut self,
        left: &[(&'t str, &'t str)],
        right: &[(&'t str, &'t str)],
        place: impl Fn(&str) -> String,
    ) {
        let (left, right) = without_common_ends(left, right).1;
        let mut unmatched = HashMap::from_iter(right.iter().copied());
        for &(key, value) in left {
            let other = unmatched.remove(key);
            if other != Some(value) && !self.is_done() {
                self.compare(place(key), Some(value), other);
            }
        }
        for &(key, value) in right.iter().filter(|(key, _)| unmatched.contains_key(key)).take(MOST + 1) {
            self.compare(place(key), None, Some(value));
        }
    }

    fn lists(&mut self, place: &str, left: &[&'t str], right: &[&'t str]) {
        if left.len() != right.len() {
            let remark =
                format!("the length is {} on the left, and {} on the right", left.len(), right.len());
            self.note(place.into(), Finding::Remark(remark));
        }
        let (skipped, (left, right)) = without_common_ends(left, right);
        let at = |index: usize| format!("{place}[{}]", skipped + index + 1);
        let unequal = (0..left.len().max(right.len())).filter(|&index| left.get(index) != right.get(index));
        let is_in_step = left.len() == right.len() && unequal.clone().nth(MOST).is_none();
        // One element more or less puts all the later ones out of step, and a set's order means nothing.
        if !is_in_step
            && let [Some(only_left), Some(only_right)] = [surplus(left, right), surplus(right, left)]
        {
            if only_left.len() + only_right.len() > 0 {
                for index in BTreeSet::from_iter(only_left.iter().chain(&only_right).copied()) {
                    let side = |all: &[&'t str], only: &[usize]| only.contains(&index).then(|| all[index]);
                    self.compare(at(index), side(left, &only_left), side(right, &only_right));
                }
                return;
            }
            let remark = "the same values are in another order, or repeated";
            self.note(place.into(), Finding::Remark(remark.into()));
        }
        for index in unequal {
            self.compare(at(index), left.get(index).copied(), right.get(index).copied());
            if self.is_done() {
                break;
            }
        }
    }

    fn texts(&mut self, place: String, left: &'t str, right: &'t str) {
        let (left_lines, right_lines) = (lines(left), lines(right));
        if left_lines.len().max(right_lines.len()) < 2 {
            return self.note(place, Finding::Texts(Some(left), Some(right)));
        }
        let (mut changes, deadline) = (Replace::new(Capture::new()), Some(Instant::now() + MATCHING_TIME));
        let Ok(()) =
            diff_slices_deadline(Algorithm::Myers, &mut changes, &left_lines, &right_lines, deadline);
        let changes = changes.into_inner().into_ops().into_iter().filter(|it| it.tag() != DiffTag::Equal);
        let pairs = changes.flat_map(|change| {
            let (mut old, mut new) = (change.old_range(), change.new_range());
            std::iter::from_fn(move || Some((old.next(), new.next())).filter(|pair| *pair != (None, None)))
        });
        let before = if place.is_empty() { place } else { place + ", " };
        for (old, new) in pairs.take(MOST + 1) {
            let line = match (old, new) {
                (Some(old), Some(new)) if old != new => format!("{} ({} on the right)", old + 1, new + 1),
                _ => (old.or(new).unwrap_or_default() + 1).to_string(),
            };
            let finding = Finding::Texts(old.map(|it| left_lines[it]), new.map(|it| right_lines[it]));
            self.note(format!("{before}line {line}"), finding);
        }
    }
}

/// How many items both start with, and what is left between those and the ones that both end with.
fn without_common_ends<'a, T: PartialEq>(left: &'a [T], right: &'a [T]) -> (usize, (&'a [T], &'a [T])) {
    let start = zip(left, right).take_while(|(a, b)| a == b).count();
    let (left, right) = (&left[start..], &right[start..]);
    let end = zip(left.iter().rev(), right.iter().rev()).take_while(|(a, b)| a == b).count();
    (start, (&left[..left.len() - end], &right[..right.len() - end]))
}

/// The positions of the elements that are nowhere among `others`. `None` if they are too many to explain anything.
fn surplus(own: &[&str], others: &[&str]) -> Option<Vec<usize>> {
    let others = HashSet::from_iter(others);
    let positions = (0..own.len()).filter(|&index| !others.contains(&own[index]));
    Some(Vec::from_iter(positions.take(MOST + 1))).filter(|positions| positions.len() <= MOST)
}
