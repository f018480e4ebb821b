//! Telling the header from the titles above it and from the data below it.

use std::cmp::Reverse;

use dargon_vm::{Trap, Type, TypeKind};

use super::quoting::{self, Style};
use super::separator::{self, Sample, is_all_words};
use super::table::{NO_SEPARATOR, Row, Table};
use super::window::Sequel;
use super::{Options, numbers};
use crate::natives::Failure;
use crate::natives::names::Claims;

/// The table from its header on, or from its first row if it has no header. `None` if it has no rows.
pub fn find<'a>(
    text: &'a str,
    sequel: Option<&'a Sequel<'a>>,
    row_type: Type<'a>,
    options: Options,
) -> Result<Option<Table<'a>>, Failure> {
    let first = options.header_row.unwrap_or(1);
    let mut samples = separator::samples(text, sequel, options, row_type.budget())?;
    if options.header_row.is_some() {
        let is_given = |sample: &Sample| sample.rows.first().is_some_and(|row| row.number == first);
        if !samples.iter().any(is_given) {
            return Err(Failure::new(
                "csv.mismatch",
                format!("`headerRow` is {first}, but that row is blank"),
            ));
        }
        samples.iter_mut().for_each(|sample| sample.rows.truncate(usize::from(is_given(sample))));
        if samples.len() > 1 && samples.iter().flat_map(|sample| &sample.rows).all(|row| row.len == 1) {
            samples.retain(is_given);
            samples.truncate(1);
            samples[0].table.separator = NO_SEPARATOR;
        }
    }
    let found = match row_type.kind() {
        TypeKind::Record => of_records(&samples, row_type)?.map(|header| (header.sample, header.index)),
        // A row of tuples that are all `none` is blank, and counts.
        TypeKind::Tuple if options.header_row.is_none() => {
            let Sample { table, rows } = &samples[separator::evident(&samples)?];
            let settled =
                rows.first().map(|row| quoting::starting_at(row, *table, options.quotes)).transpose()?;
            return Ok(Some(Table { quotes: settled.unwrap_or(*table).quotes, ..*table }));
        }
        kind => {
            let sample = &samples[separator::evident(&samples)?];
            Some((sample, if let TypeKind::Map(..) = kind { of_maps(sample)? } else { 0 }))
        }
    };
    let found = found.and_then(|(sample, index)| Some((sample.rows.get(index)?, sample.table)));
    found.map(|(row, table)| quoting::starting_at(row, table, options.quotes)).transpose()
}

/// A row that might be the header of records.
#[derive(Clone, Copy)]
struct Candidate<'s, 'a> {
    sample: &'s Sample<'a>,
    index: usize,
    /// How many fields it names.
    named: usize,
    /// It names a field, and all that are needed.
    fits: bool,
}

impl<'s, 'a> Candidate<'s, 'a> {
    fn new(sample: &'s Sample<'a>, index: usize, record: Type) -> Result<Self, Trap> {
        let claims = Claims::of(record, sample.rows[index].filled());
        let fits = claims.count() > 0 && claims.suffice()?;
        Ok(Self { sample, index, named: claims.count(), fits })
    }

    fn row(self) -> &'s Row<'a> {
        &self.sample.rows[self.index]
    }

    /// The least is the likeliest.
    fn rank(self) -> impl Ord {
        let row = self.row();
        (!self.fits, Reverse(self.named), row.filled().count() < 2, row.number, Reverse(row.len))
    }

    fn names_only_fields(self) -> bool {
        self.named == self.row().filled().count()
    }

    /// Whether the table takes another shape at `later`, which this row could not head.
    fn is_title_of(self, later: Self) -> bool {
        let width = later.row().width();
        let (above, below) = later.sample.rows.split_at(later.index);
        let mut between = above.iter().filter(|row| row.number > self.row().number).peekable();
        let is_split_otherwise = later.sample.table.separator != self.sample.table.separator;
        (width > self.row().width() || width > 1 && is_split_otherwise)
            && (below.len() > 1 || between.peek().is_none())
            && between.all(|row| row.width() < width)
            && below.iter().filter(|row| row.len >= width).count() * 2 > below.len()
    }

    /// The first of the rows directly above this one that may be data, and would be lost as a title.
    fn data_above(self) -> Option<&'s Row<'a>> {
        let rows = &self.sample.rows;
        let block = (0..self.index).rev().take_while(|&index| !self.sample.follows_gap(index + 1));
        let full: Vec<&Row> =
            block.map(|index| &rows[index]).filter(|row| row.width() >= self.row().width()).collect();
        let numbers = |row: &Row| Vec::from_iter(row.texts().map(numbers::is_number));
        let below = rows.get(self.index + 1).map(numbers).filter(|below| below.contains(&true));
        let is_like_data = full.iter().any(|row| Some(numbers(row)) == below);
        // One cell of data may well be a field's name.
        let is_weak = self.named == 1 && (full.len() > 1 || !self.names_only_fields());
        full.last().copied().filter(|_| is_like_data || is_weak)
    }
}

/// The first row that names the fields and is no title. If none does, the one that comes nearest.
fn of_records<'s, 'a>(samples: &'s [Sample<'a>], record: Type) -> Result<Option<Candidate<'s, 'a>>, Failure> {
    let rows = |sample: &'s Sample<'a>| {
        (0..sample.rows.len()).map(move |index| Candidate::new(sample, index, record))
    };
    let mut candidates = samples.iter().flat_map(rows).collect::<Result<Vec<_>, _>>()?;
    // Of the ways to split one row, the likeliest stays.
    candidates.sort_by_cached_key(|candidate| (Reverse(candidate.row().onwards.len()), candidate.rank()));
    candidates.dedup_by_key(|candidate| candidate.row().onwards.len());
    let mut fitting = candidates.iter().copied().filter(|candidate| candidate.fits);
    let Some(mut header) = fitting.next() else {
        return Ok(candidates.into_iter().min_by_key(|candidate| candidate.rank()));
    };
    let all = record.fields().filter(|field| !field.is_private()).count();
    let is_sure = header.named == all && all > 1 && header.names_only_fields();
    for later in fitting.filter(|_| !is_sure) {
        let is_other = !header.names_only_fields() && !later.row().texts().eq(header.row().texts());
        if later.named >= header.named && header.is_title_of(later) {
            header = later;
        } else if later.named > header.named || later.named == header.named && is_other {
            return Err(either(header.row(), later.row()));
        }
    }
    header.data_above().map_or(Ok(Some(header)), |data| Err(either(data, header.row())))
}

/// With no names to look for, only the table's shape can show that its first row is not the header.
fn of_maps(sample: &Sample) -> Result<usize, Failure> {
    let rows = &sample.rows;
    if let [first, second, ..] = &rows[..]
        && first.is_quoted()
        && first.len == second.len
        && Style::of(first, Table { text: second.onwards, ..sample.table })? == Style::Marked
    {
        return Ok(0);
    }
    let Some(index) = rows.iter().position(|row| row.width() > 1) else {
        // In one column, the blank row may as well be an empty cell below the header.
        return if sample.first_is_set_apart() { Err(either(&rows[0], &rows[1])) } else { Ok(0) };
    };
    let header = &rows[index];
    if index > 0 && !sample.follows_title(index) {
        return Err(either(&rows[0], header));
    }
    let is_label = header.filled().count() == 1 || header.texts().any(|text| text.ends_with(':'));
    let is_rival = |&later: &usize| {
        let (row, is_next) = (&rows[later], later == index + 1);
        let is_set_off = is_label || sample.starts_block(later);
        let is_wider = rows[index..later].iter().all(|above| above.width() < row.width());
        let stands_apart = is_wider || is_next && (is_set_off || header.is_spaced() && !row.is_spaced());
        stands_apart && is_all_words(row) && later + 1 < rows.len()
            || is_wider && sample.starts_block(later)
            || (is_next || is_set_off) && sample.heads_numbers(later)
    };
    (index + 1..rows.len()).find(is_rival).map_or(Ok(index), |later| Err(either(header, &rows[later])))
}

fn either(first: &Row, second: &Row) -> Failure {
    let (first, second) = (first.number, second.number);
    let message = format!(
        "the header could be row {first} or row {second}; say which with `headerRow: {first}` or `headerRow: {second}`"
    );
    Failure::new("csv.ambiguous", message)
}
