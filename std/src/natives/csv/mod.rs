//! Tables as text.
//!
//! Reading goes in steps: `separator` and `header` settle where the table is from its first rows, `table` splits
//! it, `columns` matches its names to fields, `shape` checks each row, and `cells` converts each cell. Where the
//! text can be read in two ways, the step that meets it gives an error that names the argument to settle it.

mod cells;
mod columns;
mod dates;
mod decode;
mod encode;
mod header;
mod numbers;
mod quoting;
mod separator;
mod shape;
mod survey;
mod table;

use dargon_vm::{Call, Natives, Trap, Type, Value};

use self::encode::Reader;
use self::table::Row;
use super::{Failure, Module, inner};

/// What the caller has said of a table.
#[derive(Clone, Copy, Default)]
struct Options<'a> {
    separator: Option<u8>,
    decimal_mark: Option<char>,
    /// Or empty.
    date_pattern: &'a str,
    header_row: Option<usize>,
}

pub fn register(natives: &mut Natives) {
    let mut csv = Module(natives, "csv", &[]);
    csv.add_fallible("parse", parse);
    csv.add_fallible("decode", |call, ty| {
        let options = Options {
            separator: separator(call)?,
            decimal_mark: decimal_mark(call)?,
            date_pattern: call.arg(3)?,
            header_row: header_row(call)?,
        };
        decode::decode(ty, call.arg(0)?, options)
    });
    for (name, reader) in [("encode", Reader::Program), ("encodeForSpreadsheet", Reader::Spreadsheet)] {
        csv.add(name, move |call| {
            let (separator, mark) = (separator(call)?.unwrap_or(b','), decimal_mark(call)?.unwrap_or('.'));
            call.give(encode::encode(call.arg(0)?, separator, mark, reader)?)
        });
    }
}

fn parse<'vm>(call: &Call<'vm>, ty: Type<'vm>) -> Result<Value<'vm>, Failure> {
    let (row_type, mut all, mut row) = (inner(ty), ty.array(0)?, Row::default());
    let options = Options { separator: separator(call)?, ..Options::default() };
    let table = match separator::obvious(call.arg(0)?, options.separator, call.budget()) {
        None => header::find(call.arg(0)?, row_type, options)?,
        obvious => obvious,
    };
    let Some(mut table) = table else { return Ok(all) };
    while table.read(&mut row)? {
        if !row.is_blank() {
            let mut cells = row_type.array(row.len)?;
            for cell in (0..row.len).filter_map(|column| row.get(column)) {
                cells.push(inner(row_type).text(&cell.text())?)?;
            }
            all.push(cells)?;
        }
    }
    Ok(all)
}

/// The second argument; `None` if it was left out.
fn separator(call: &Call) -> Result<Option<u8>, Trap> {
    match call.arg::<char>(1)? {
        '\0' => Ok(None),
        separator if separator::can_separate(separator) => Ok(Some(separator as u8)),
        other => Err(Trap::fault(format!(
            "{other:?} cannot be a separator, which is an ASCII character but no quote or line end"
        ))),
    }
}

/// The third argument; `None` if it was left out.
fn decimal_mark(call: &Call) -> Result<Option<char>, Trap> {
    match call.arg::<char>(2)? {
        '\0' => Ok(None),
        mark @ ('.' | ',') => Ok(Some(mark)),
        other => Err(Trap::fault(format!("a decimal mark is '.' or ',', not {other:?}"))),
    }
}

/// The fifth argument; `None` if it was left out.
fn header_row(call: &Call) -> Result<Option<usize>, Trap> {
    let number = call.arg::<i32>(4)?;
    let number = usize::try_from(number).map_err(|_| Trap::fault(format!("there is no row {number}")))?;
    Ok((number > 0).then_some(number))
}
