//! Going from match to match. Unlike the crate's iterators it allocates nothing for each, and finds groups only
//! if they are wanted.

use regex::{CaptureLocations, Match, Regex};

pub struct Search<'r, 't> {
    regex: &'r Regex,
    text: &'t str,
    groups: Option<CaptureLocations>,
    last_end: Option<usize>,
}

impl<'r, 't> Search<'r, 't> {
    pub fn new(regex: &'r Regex, text: &'t str) -> Self {
        Self { regex, text, groups: None, last_end: None }
    }

    pub fn with_groups(regex: &'r Regex, text: &'t str) -> Self {
        Self {
            groups: (regex.captures_len() > 1).then(|| regex.capture_locations()),
            ..Self::new(regex, text)
        }
    }

    /// No empty match is found right after another match.
    pub fn next(&mut self) -> Option<Match<'t>> {
        let mut found = self.find_from(self.last_end.unwrap_or(0))?;
        if Some(found.end()) == self.last_end {
            found = self.find_from(found.end() + self.text[found.end()..].chars().next()?.len_utf8())?;
        }
        self.last_end = Some(found.end());
        Some(found)
    }

    fn find_from(&mut self, start: usize) -> Option<Match<'t>> {
        match &mut self.groups {
            Some(groups) => self.regex.captures_read_at(groups, self.text, start),
            None => self.regex.find_at(self.text, start),
        }
    }

    /// Of the last match, counted from 1. One that took no part is empty.
    pub fn group(&self, number: usize) -> &'t str {
        self.groups
            .as_ref()
            .and_then(|groups| groups.get(number))
            .map_or("", |(start, end)| &self.text[start..end])
    }

    pub fn groups(&self) -> impl Iterator<Item = &'t str> {
        (1..self.regex.captures_len()).map(|number| self.group(number))
    }
}
