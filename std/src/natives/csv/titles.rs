//! Telling the header from the titles above it and from the data below it.

use std::cmp::Reverse;
use std::collections::HashSet;

use super::names::simplified;
use super::sample::{Line, Sample};
use crate::natives::Failure;

/// What stands for a missing number, and so names no column.
const PLACEHOLDERS: [&str; 6] = ["na", "nan", "null", "none", "nil", "unknown"];

/// A field that a column may name.
pub struct Wanted {
    pub simplified: String,
    pub is_needed: bool,
}

/// A row that might be the header.
#[derive(Clone, Copy)]
pub struct Candidate<'a> {
    pub sample: &'a Sample,
    index: usize,
    /// How many fields it names.
    named: usize,
    /// It names a field, and all that are needed.
    fits: bool,
}

impl<'a> Candidate<'a> {
    pub fn new(sample: &'a Sample, index: usize, fields: &[Wanted]) -> Self {
        let names: HashSet<String> = sample.lines[index].filled().map(simplified).collect();
        let is_named = |field: &&Wanted| names.contains(&field.simplified);
        let named = fields.iter().filter(is_named).count();
        let fits = named > 0 && fields.iter().all(|field| !field.is_needed || is_named(&field));
        Self { sample, index, named, fits }
    }

    pub fn line(self) -> &'a Line {
        &self.sample.lines[self.index]
    }

    /// The least is the likeliest.
    pub fn rank(self) -> impl Ord {
        let line = self.line();
        let (is_lone, is_unusual) = (line.filled().count() < 2, self.sample.separator != b',');
        (!self.fits, Reverse(self.named), is_lone, line.number, Reverse(line.cells.len()), is_unusual)
    }

    fn names_only_fields(self) -> bool {
        self.named == self.line().filled().count()
    }

    /// Whether the table takes another shape at `later`, which this row could not head.
    fn is_title_of(self, later: Self) -> bool {
        let (width, lines) = (later.line().width(), &later.sample.lines);
        let (above, below) = lines.split_at(later.index);
        let mut between = above.iter().filter(|line| line.number > self.line().number).peekable();
        (width > self.line().width() || width > 1 && later.sample.separator != self.sample.separator)
            && (below.len() > 1 || between.peek().is_none())
            && between.all(|line| line.width() < width)
            && below.iter().filter(|line| line.cells.len() >= width).count() * 2 > below.len()
    }

    /// The start of a table that runs on into this row, if this row is no sure header.
    fn table_above(self, fields: &[Wanted]) -> Option<&'a Line> {
        let lines = &self.sample.lines;
        let block = (0..self.index).rev().take_while(|&index| !self.sample.follows_gap(index + 1));
        let full: Vec<usize> = block.filter(|&index| lines[index].width() >= self.line().width()).collect();
        let is_doubtful = match full.len() {
            1 => self.named == 1 && !self.names_only_fields(),
            _ => self.named == 1 || full.iter().any(|&index| Self::new(self.sample, index, fields).named > 0),
        };
        full.last().filter(|_| is_doubtful).map(|&index| &lines[index])
    }
}

/// The first row that names the fields and is no title. If none does, the one that comes nearest.
pub fn header_of_records<'a>(
    samples: &'a [Sample],
    fields: &[Wanted],
) -> Result<Option<Candidate<'a>>, Failure> {
    let rows =
        |sample: &'a Sample| (0..sample.lines.len()).map(move |index| Candidate::new(sample, index, fields));
    let mut candidates: Vec<Candidate> = samples.iter().flat_map(rows).collect();
    candidates.sort_by_cached_key(|candidate| (candidate.line().offset, candidate.rank()));
    candidates.dedup_by_key(|candidate| candidate.line().offset);
    let mut fitting = candidates.iter().copied().filter(|candidate| candidate.fits);
    let Some(mut header) = fitting.next() else {
        return Ok(candidates.into_iter().min_by_key(|candidate| candidate.rank()));
    };
    for later in fitting {
        let is_other = !header.names_only_fields() && later.line().cells != header.line().cells;
        if later.named >= header.named && header.is_title_of(later) {
            header = later;
        } else if later.named > header.named || later.named == header.named && is_other {
            return Err(either(header.line(), later.line()));
        }
    }
    header.table_above(fields).map_or(Ok(Some(header)), |start| Err(either(start, header.line())))
}

/// With no names to look for, only the table's shape can show that its first row is not the header.
pub fn header_of_maps(sample: &Sample) -> Result<Option<&Line>, Failure> {
    let lines = &sample.lines;
    let Some(index) = lines.iter().position(|line| line.width() > 1) else { return Ok(lines.first()) };
    let header = &lines[index];
    let is_set_off = |index| sample.follows_gap(index) && !sample.follows_gap(index + 1);
    if index > 0 && !(heads_numbers(&lines[index..]) || is_set_off(index) && header.filled().any(is_word)) {
        return Err(either(&lines[0], header));
    }
    let is_spaced = |line: &Line| line.cells.iter().skip(1).any(|cell| cell.starts_with(' '));
    let is_rival = |&later: &usize| {
        let line = &lines[later];
        if later > index + 1 {
            return is_set_off(later) && heads_numbers(&lines[later..]);
        }
        let stands_apart = is_set_off(later) || is_spaced(header) && !is_spaced(line);
        heads_numbers(&lines[later..]) || stands_apart && later + 1 < lines.len() && is_all_words(line)
    };
    match (index + 1..lines.len()).find(is_rival) {
        Some(later) => Err(either(header, &lines[later])),
        None => Ok(Some(header)),
    }
}

/// Whether the first row is all words, and one of them has only numbers or dates below it.
fn heads_numbers(lines: &[Line]) -> bool {
    let [first, below @ ..] = lines else { return false };
    is_all_words(first)
        && (0..first.width()).any(|column| {
            let cells = below.iter().filter_map(|line| line.cells.get(column));
            let mut cells = cells.filter(|cell| !cell.trim().is_empty()).peekable();
            cells.peek().is_some() && cells.all(|cell| is_figure(cell))
        })
}

fn is_all_words(line: &Line) -> bool {
    line.width() > 1 && line.cells[..line.width()].iter().all(|cell| is_word(cell))
}

fn is_word(cell: &str) -> bool {
    let name = simplified(cell);
    name.starts_with(char::is_alphabetic) && !PLACEHOLDERS.contains(&&*name)
}

fn is_figure(cell: &str) -> bool {
    cell.contains(char::is_numeric) && !cell.contains(char::is_alphabetic)
}

fn either(first: &Line, second: &Line) -> Failure {
    let (first, second) = (first.number, second.number);
    let message = format!(
        "the header could be row {first} or row {second}; say which with `headerRow: {first}` or `headerRow: {second}`"
    );
    Failure::new("csv.ambiguous", message)
}
