//! Which column gives which field of a record, which part of a tuple, or which entry of a map.

use std::collections::HashMap;

use dargon_vm::{Field, Trap, Type, TypeKind, Value};

use super::cells::holds;
use super::quoting::Style;
use super::table::Row;
use crate::natives::names::Claims;
use crate::natives::{Failure, absent_field, excerpt};

/// A field, a part or an entry of each row's value.
pub struct Part<'vm> {
    pub column: Option<usize>,
    pub ty: Type<'vm>,
    pub role: Role<'vm>,
    pub takes_text: bool,
    /// Whether a row may end before it.
    pub is_optional: bool,
    /// The later columns of the same name that no field takes.
    pub repeats: Vec<usize>,
}

pub enum Role<'vm> {
    Field(Field<'vm>),
    Entry(Value<'vm>),
    /// A part of a tuple.
    Position,
}

impl<'vm> Part<'vm> {
    fn new(column: Option<usize>, ty: Type<'vm>, role: Role<'vm>) -> Result<Self, Trap> {
        let takes_text = holds(ty, |kind| matches!(kind, TypeKind::Str | TypeKind::Char));
        let is_optional = match role {
            Role::Field(field) => absent_field(field)?.is_some(),
            Role::Entry(_) => matches!(ty.kind(), TypeKind::Maybe(_)),
            Role::Position => false,
        };
        Ok(Self { column, ty, role, takes_text, is_optional, repeats: Vec::new() })
    }
}

/// What a column is called, which is unlike what any other is.
pub struct Name {
    pub text: String,
    /// The earlier column that the header calls the same.
    repeats: Option<usize>,
}

/// For the first `count` columns. A second `note` is `note_2`, and a third column with no name is `column3`,
/// except that a map's first such column keeps the empty key.
pub fn names(header: &Row, count: usize, style: Style, row_type: Type) -> Result<Vec<Name>, Trap> {
    let text_size: usize = header.cells.iter().map(|cell| cell.raw.len()).sum();
    row_type.budget().check_room(3 * text_size + count * (3 * size_of::<Name>() + size_of::<Part>()))?;
    let (mut names, mut taken) = (Vec::new(), HashMap::new());
    names.try_reserve_exact(count)?;
    taken.try_reserve(count)?;
    for column in 0..count {
        let cell = header.get(column).unwrap_or_default();
        let text = cell.text();
        let text = if cell.is_quoted && style != Style::Habit { &text } else { text.trim() };
        let (first, _) = *taken.entry(text.to_owned()).or_insert((column, 1));
        names.push(Name { text: text.to_owned(), repeats: (first < column).then_some(first) });
    }
    let is_record = matches!(row_type.kind(), TypeKind::Record);
    for (column, name) in names.iter_mut().enumerate() {
        if name.text.is_empty() && (is_record || name.repeats.is_some()) {
            *name = Name { text: format!("column{}", column + 1), repeats: None };
        } else if name.repeats.is_none() {
            continue;
        }
        let stem = name.text.clone();
        while taken.contains_key(&name.text) {
            let (_, count) = taken.entry(stem.clone()).or_default();
            *count += 1;
            name.text = format!("{stem}_{count}");
        }
        taken.insert(name.text.clone(), (column, 1));
    }
    Ok(names)
}

pub fn fields<'vm>(record: Type<'vm>, names: &[Name]) -> Result<Vec<Part<'vm>>, Failure> {
    let lacks = |what: String| {
        let names: Vec<String> = names.iter().take(40).map(|name| excerpt(&name.text)).collect();
        Failure::new("csv.mismatch", format!("no column names {what}; the header has {}", names.join(", ")))
    };
    let mut claims = Claims::of(record, names.iter().map(|name| &*name.text));
    let (mut parts, is_named) = (Vec::new(), claims.count() > 0);
    for (index, field) in record.fields().enumerate() {
        let column = claims.take(index).map(|claim| claim.source).transpose();
        let column =
            column.map_err(|doubt| Failure::new("csv.mismatch", format!("in the header, {doubt}")))?;
        let part = Part::new(column, field.ty(), Role::Field(field))?;
        if column.is_none() && !part.is_optional {
            return Err(lacks(match field.has_own_key() {
                true => format!("the field `{}`, whose key is {}", field.name(), excerpt(field.key())),
                false => format!("the field `{}`", field.name()),
            }));
        }
        parts.push(part);
    }
    for (column, name) in names.iter().enumerate().filter(|(_, name)| name.repeats.is_some()) {
        if parts.iter().all(|part| part.column != Some(column))
            && let Some(part) = parts.iter_mut().find(|part| part.column == name.repeats)
        {
            part.repeats.push(column);
        }
    }
    if is_named { Ok(parts) } else { Err(lacks(format!("a field of `{}`", record.name()))) }
}

pub fn positions(tuple: Type) -> Result<Vec<Part>, Trap> {
    tuple
        .fields()
        .enumerate()
        .map(|(column, part)| Part::new(Some(column), part.ty(), Role::Position))
        .collect()
}

pub fn entries<'vm>(key: Type<'vm>, value: Type<'vm>, names: &[Name]) -> Result<Vec<Part<'vm>>, Trap> {
    if !matches!(key.kind(), TypeKind::Str) {
        return Err(Trap::fault(format!("the keys of a row are `str`, not `{}`", key.name())));
    }
    let entry =
        |(column, name): (usize, &Name)| Part::new(Some(column), value, Role::Entry(key.text(&name.text)?));
    names.iter().enumerate().map(entry).collect()
}
