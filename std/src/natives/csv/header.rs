//! The row that names the columns.

use csv::StringRecord;
use dargon_vm::{Field, Trap, Type, TypeKind};

use super::names::{simplified, spelling};
use super::sample::Sample;
use super::table::{SEPARATORS, Table, Unsplit};
use super::titles::{Candidate, Wanted, header_of_maps, header_of_records};
use crate::natives::{Failure, absent_field, excerpt};

pub struct Header {
    pub names: StringRecord,
    /// Up to the last column that counts.
    pub width: usize,
}

impl Header {
    /// With the table that starts at it. `None` if there are no rows.
    pub fn find<'a>(unsplit: &Unsplit<'a>, row_type: Type) -> Result<Option<(Self, Table<'a>)>, Failure> {
        let is_record = matches!(row_type.kind(), TypeKind::Record);
        let separators = match unsplit.separator {
            Some(given) => vec![given],
            None if unsplit.is_one_column() => vec![b'\t'],
            None if is_record => SEPARATORS.to_vec(),
            None => vec![unsplit.evident_separator()?],
        };
        let samples: Vec<Sample> =
            separators.into_iter().map(|separator| unsplit.sample(separator)).collect();
        let fields = wanted(row_type)?;
        let place = |candidate| (Candidate::line(candidate), candidate.sample);
        let found = match unsplit.header_row {
            Some(number) => Some(place(given(&samples, number, &fields)?)),
            None if is_record => header_of_records(&samples, &fields)?.map(place),
            None => header_of_maps(&samples[0])?.map(|line| (line, &samples[0])),
        };
        let Some((line, sample)) = found else { return Ok(None) };
        let table = Table::from_line(unsplit, sample.separator, line)?;
        let names = table.rows().next().cloned().unwrap_or_default();
        let mut width = names.len() - names.iter().rev().take_while(|name| name.trim().is_empty()).count();
        // Where the header is beyond doubt, a map keeps a last column that has no name.
        if !is_record && unsplit.header_row.is_some() {
            width = sample.lines.iter().map(|line| line.width().min(names.len())).fold(width, usize::max);
        }
        Ok(Some((Self { names, width }, table)))
    }

    /// Of those that name the field, the one that does so most closely. `None` if the field can do without.
    pub fn column_for(&self, field: Field) -> Result<Option<usize>, Failure> {
        let forms: [fn(&str) -> String; 3] = [|name| name.trim().into(), spelling, simplified];
        for form in forms.iter().filter(|_| !field.is_private()) {
            let wanted = form(field.name());
            let mut columns = (0..self.names.len()).filter(|&column| form(&self.names[column]) == wanted);
            match (columns.next(), columns.next()) {
                (Some(first), Some(second)) => return Err(twice(first, second, field.name())),
                (Some(only), None) => return Ok(Some(only)),
                (None, _) => {}
            }
        }
        if is_optional(field)? { Ok(None) } else { Err(self.lacks(&format!("the field `{}`", field.name()))) }
    }

    pub fn lacks(&self, what: &str) -> Failure {
        let names: Vec<String> = self.names.iter().take(40).map(excerpt).collect();
        Failure::new("csv.mismatch", format!("no column names {what}; the header has {}", names.join(", ")))
    }
}

fn wanted(row_type: Type) -> Result<Vec<Wanted>, Trap> {
    let public = row_type.fields().filter(|field| !field.is_private());
    public
        .map(|field| Ok(Wanted { simplified: simplified(field.name()), is_needed: !is_optional(field)? }))
        .collect()
}

fn given<'a>(samples: &'a [Sample], number: usize, fields: &[Wanted]) -> Result<Candidate<'a>, Failure> {
    let starting =
        samples.iter().filter(|sample| sample.lines.first().is_some_and(|line| line.number == number));
    let likeliest =
        starting.map(|sample| Candidate::new(sample, 0, fields)).min_by_key(|candidate| candidate.rank());
    likeliest.ok_or_else(|| {
        Failure::new("csv.mismatch", format!("`headerRow` is {number}, but that row is blank"))
    })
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
