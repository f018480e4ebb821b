//! From records, maps, tuples or arrays to a table that reads back as it was.

use dargon_vm::{Trap, Type, TypeKind, ValueRef};

use super::writer::{Columns, Dialect, Reader, Writer, inert, text_of};
use crate::natives::keys::KeyStyle;
use crate::natives::{Failure, excerpt, inner};

pub fn encode(rows: ValueRef, dialect: Dialect, keys: KeyStyle) -> Result<String, Trap> {
    let (row_type, reader) = (inner(rows.ty()), dialect.reader);
    let columns =
        columns(row_type, rows.elements().flat_map(ValueRef::entries).map(|(key, _)| key), keys, reader)?;
    let write = |is_marked| Writer::new(row_type, dialect, &columns, is_marked).table(rows);
    let mut writer = write(false)?;
    if writer.is_doubtful || !writer.is_evident(row_type)? {
        drop(writer);
        writer = write(true)?;
    }
    if reader == Reader::Spreadsheet && !writer.text.is_ascii() {
        writer.text.insert(0, '\u{FEFF}');
    }
    Ok(writer.text)
}

/// What comes before rows that are written one at a time. Nothing tells what they will hold, so a header is always
/// marked, and a spreadsheet always gets a byte order mark.
pub fn heading(row_type: Type, names: ValueRef, dialect: Dialect, keys: KeyStyle) -> Result<String, Trap> {
    let columns = columns(row_type, names.elements(), keys, dialect.reader)?;
    match (row_type.kind(), names.elements().len()) {
        (TypeKind::Map(..), 0) => return Err(Trap::fault("maps that are written row by row need `columns`")),
        (TypeKind::Map(..), count) if count > columns.len() => {
            return Err(Trap::fault("`columns` has a name twice"));
        }
        (TypeKind::Map(..), _) | (_, 0) => {}
        _ => return Err(Trap::fault(format!("`columns` is for maps, not for `{}`", row_type.name()))),
    }
    let mut writer = Writer::new(row_type, dialect, &columns, true);
    writer.text.extend((dialect.reader == Reader::Spreadsheet).then_some('\u{FEFF}'));
    writer.header().map(|_| writer.text)
}

/// One row. `is_below_heading` is whether `heading` wrote its table's header.
pub fn line(
    row: ValueRef,
    names: ValueRef,
    dialect: Dialect,
    is_below_heading: bool,
) -> Result<String, Failure> {
    let mut columns = Columns::new();
    if let TypeKind::Map(..) = row.ty().kind() {
        columns = self::columns(row.ty(), names.elements(), KeyStyle::AsDeclared, dialect.reader)?;
    }
    for (key, _) in row.entries() {
        let key = text_of(key, dialect.reader)?;
        if !columns.contains_key(&key) {
            return Err(Failure::new(
                "csv.mismatch",
                format!("the key {} is not among the `columns`", excerpt(&key)),
            ));
        }
    }
    let mut writer = Writer::new(row.ty(), dialect, &columns, false);
    writer.is_marked = is_below_heading && writer.width > 0;
    let cells = writer.row(row)?;
    writer.write(&cells)?;
    Ok(writer.text)
}

/// `keys` are those of maps, which have a column for each.
fn columns<'a>(
    ty: Type,
    keys: impl Iterator<Item = ValueRef<'a>>,
    style: KeyStyle,
    reader: Reader,
) -> Result<Columns, Trap> {
    let mut columns = Columns::new();
    match ty.kind() {
        TypeKind::Record => {
            columns.extend(style.keys(ty)?.iter().map(|key| inert(key.to_string(), reader)).zip(0..))
        }
        TypeKind::Map(..) => {
            for key in keys {
                let next = columns.len();
                columns.entry(text_of(key, reader)?).or_insert(next);
            }
        }
        TypeKind::Array(..) | TypeKind::Tuple => {}
        _ => {
            return Err(Trap::fault(format!(
                "a row is a record, a map, a tuple or an array, not `{}`",
                ty.name()
            )));
        }
    }
    Ok(columns)
}
