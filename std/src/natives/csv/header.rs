//! Finding the row that names the columns.

use std::cmp::Reverse;

use csv::StringRecord;
use dargon_vm::{Field, Trap, Type};
use unicode_normalization::UnicodeNormalization;

use super::table::{SEPARATORS, Unsplit};
use crate::natives::{Failure, absent_field, excerpt};

pub struct Header {
    pub separator: u8,
    /// How many rows that are not blank come before it.
    pub rows_above: usize,
    pub names: StringRecord,
}

impl Header {
    /// The row, and the separator, that name most of a record's fields. `None` if there are no rows.
    pub fn of_record(unsplit: &Unsplit, record: Type) -> Option<Self> {
        let fields: Vec<String> = record
            .fields()
            .filter(|field| !field.is_private())
            .map(|field| simplified(field.name()))
            .collect();
        let separators =
            unsplit.separator.map_or_else(|| [&SEPARATORS[..], b"|"].concat(), |given| vec![given]);
        let candidates = separators.into_iter().flat_map(|separator| Self::candidates(unsplit, separator));
        candidates.min_by_key(|header| {
            let names: Vec<String> = header.names.iter().map(simplified).collect();
            let named = fields.iter().filter(|field| names.contains(field)).count();
            let is_title = names.iter().filter(|name| !name.is_empty()).count() < 2;
            (Reverse(named), is_title, header.rows_above, Reverse(names.len()), header.separator != b',')
        })
    }

    /// The first row that is not a title, which is a lone cell above fuller rows.
    pub fn of_map(unsplit: &Unsplit) -> Result<Option<Self>, Failure> {
        let candidates = Self::candidates(unsplit, unsplit.evident_separator()?);
        Ok(candidates
            .min_by_key(|header| header.names.iter().filter(|name| !name.trim().is_empty()).count() < 2))
    }

    fn candidates(unsplit: &Unsplit, separator: u8) -> impl Iterator<Item = Self> + use<> {
        let rows = unsplit.sample(separator).into_iter().enumerate();
        rows.map(move |(rows_above, names)| Self { separator, rows_above, names })
    }

    /// Up to the last column that has a name.
    pub fn width(&self) -> usize {
        self.names.len() - self.names.iter().rev().take_while(|name| name.trim().is_empty()).count()
    }

    /// `None` if the field can do without one.
    pub fn column_for(&self, field: Field) -> Result<Option<usize>, Failure> {
        let wanted = simplified(field.name());
        let mut columns: Vec<usize> = (0..self.names.len())
            .filter(|&column| !field.is_private() && simplified(&self.names[column]) == wanted)
            .collect();
        let is_exact = |column: &usize| self.names[*column].trim() == field.name();
        if columns.iter().any(is_exact) {
            columns.retain(is_exact);
        }
        match columns[..] {
            [] if is_optional(field)? => Ok(None),
            [] => Err(self.lacks(&format!("the field `{}`", field.name()))),
            [only] => Ok(Some(only)),
            [first, second, ..] => Err(twice(first, second, field.name())),
        }
    }

    pub fn lacks(&self, what: &str) -> Failure {
        let names: Vec<String> = self.names.iter().take(40).map(excerpt).collect();
        Failure::new("csv.mismatch", format!("no column names {what}; the header has {}", names.join(", ")))
    }
}

pub fn twice(first: usize, second: usize, name: &str) -> Failure {
    let clash = match name {
        "" => "have no name; `csv.parse` needs none".into(),
        _ => format!("both name `{name}`; rename one"),
    };
    Failure::new("csv.mismatch", format!("columns {} and {} {clash}", first + 1, second + 1))
}

pub fn is_optional(field: Field) -> Result<bool, Trap> {
    Ok(absent_field(field)?.is_some())
}

/// Without spaces, punctuation and letter case.
pub fn simplified(name: &str) -> String {
    name.nfc().filter(|character| character.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
