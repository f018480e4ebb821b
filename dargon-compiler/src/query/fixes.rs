//! Applies the safe suggestions, round after round, since one mend can bring the next problem to light.

use super::Analysis;
use crate::diagnostic::{Diagnostic, Kind, Suggestion};
use crate::format::{format, is_formatted};
use crate::source::Source;

/// Every round makes progress, so this only stops two mends that would undo each other.
const MAX_ROUNDS: usize = 1000;

/// How far a package is from compiling, best first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Health {
    Compiles,
    Parses,
    Broken,
}

impl Health {
    fn of(diagnostics: &[Diagnostic]) -> Self {
        if diagnostics.iter().any(|it| it.kind == Kind::Syntax) {
            Self::Broken
        } else if diagnostics.iter().any(Diagnostic::is_error) {
            Self::Parses
        } else {
            Self::Compiles
        }
    }
}

impl Analysis {
    /// Mends the wanted diagnostics until none has a safe suggestion, and tells how many edits each file has had.
    /// A file that was in the standard layout stays in it.
    pub fn fix(&mut self, is_wanted: impl Fn(&Diagnostic) -> bool) -> Vec<usize> {
        let originals = self.sources().to_vec();
        let (mut counts, mut diagnostics) = (vec![0; originals.len()], self.diagnostics());
        for _ in 0..MAX_ROUNDS {
            let health = Health::of(&diagnostics);
            let edits = safe_edits(diagnostics.iter().filter(|it| is_wanted(it)), health);
            let Some((made, next)) = self.apply_harmless(&edits, health) else { break };
            made.iter().for_each(|edit| counts[edit.span.file.0 as usize] += 1);
            diagnostics = next;
        }
        for (original, _) in
            originals.iter().zip(&counts).filter(|&(it, &count)| count > 0 && is_formatted(it))
        {
            if let Ok(text) = format(self.source(original.id())) {
                self.put(Source::new(original.id(), original.path(), text));
            }
        }
        counts
    }

    /// Applies all of the edits, or else the first run of them that makes the package no worse. Gives those, and
    /// the diagnostics that are left.
    fn apply_harmless<'e>(
        &mut self,
        edits: &'e [Suggestion],
        health: Health,
    ) -> Option<(&'e [Suggestion], Vec<Diagnostic>)> {
        edits.first()?;
        let mut replaced = Vec::new();
        for in_file in edits.chunk_by(|a, b| a.span.file == b.span.file) {
            let old = self.source(in_file[0].span.file);
            replaced.push(self.put(Source::new(old.id(), old.path(), Suggestion::apply(in_file, old))));
        }
        let left = self.diagnostics();
        if Health::of(&left) <= health {
            return Some((edits, left));
        }
        replaced.into_iter().for_each(|version| _ = self.restore(version));
        let (first, second) = edits.split_at_checked(edits.len() / 2).filter(|_| edits.len() > 1)?;
        self.apply_harmless(first, health).or_else(|| self.apply_harmless(second, health))
    }
}

/// In order, and without those that touch an earlier one, which wait for the next round.
fn safe_edits<'d>(diagnostics: impl Iterator<Item = &'d Diagnostic>, health: Health) -> Vec<Suggestion> {
    // What the checker makes of code that did not parse is not to be relied on.
    let reliable = diagnostics.filter(|it| health != Health::Broken || it.kind == Kind::Syntax);
    let mut edits = Vec::from_iter(reliable.filter_map(|it| it.suggestion.clone()).filter(|it| it.is_safe));
    edits.sort_by(|a, b| (a.span, &a.replacement).cmp(&(b.span, &b.replacement)));
    edits.dedup_by(|later, earlier| {
        let (earlier, later) = (earlier.span, later.span);
        earlier.file == later.file && (later.start < earlier.end || later.start == earlier.start)
    });
    edits
}
