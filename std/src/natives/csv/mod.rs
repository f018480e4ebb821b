//! Tables as text.
//!
//! Reading goes in steps: `separator` and `header` settle where the table is from its first rows, `table` splits
//! it, `columns` matches its names to fields, `shape` checks each row, and `cells` converts each cell. Where the
//! text can be read in two ways, the step that meets it gives an error that names the argument to settle it.
//! `decode` takes those steps over a whole text, and `stream` over a file, a part at a time.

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
mod sheet;
mod stream;
mod survey;
mod table;
mod watch;
mod window;
mod writer;

use dargon_vm::{Call, Natives, Trap, Type, Value, ValueRef};

use self::table::{Quotes, Row};
use self::writer::{Dialect, Reader};
use super::keys::KeyStyle;
use super::{Failure, Module, inner};

/// What the caller has said of a table.
#[derive(Clone, Copy, Default)]
struct Options<'a> {
    separator: Option<u8>,
    decimal_mark: Option<char>,
    /// Or empty.
    date_pattern: &'a str,
    header_row: Option<usize>,
    quotes: Option<Quotes>,
}

pub fn register(natives: &mut Natives) {
    let mut csv = Module(natives, "csv", &[]);
    csv.add_fallible("parse", parse);
    csv.add_fallible("decode", |call, ty| {
        sheet::expect_row_type(inner(ty))?;
        decode::decode(ty, call.arg(0)?, options(call)?)
    });
    csv.add("openRows", |call| {
        let (row_type, look_ahead) = (inner(call.arg::<ValueRef>(7)?.ty()), call.arg::<i32>(6)?);
        let refuse = |_| Trap::fault(format!("`lookAhead` cannot be {look_ahead}"));
        sheet::expect_row_type(row_type)?;
        stream::open(call, row_type, options(call)?, usize::try_from(look_ahead).map_err(refuse)?)
    });
    csv.add_fallible("nextRows", |call, ty| stream::next_rows(call, ty, call.arg(6)?, options(call)?));

    for (name, reader) in [("encode", Reader::Program), ("encodeForSpreadsheet", Reader::Spreadsheet)] {
        csv.add(name, move |call| {
            call.give(encode::encode(call.arg(0)?, dialect(call, reader)?, KeyStyle::of_argument(call, 3)?)?)
        });
    }
    let reader =
        |call: &Call| Ok::<_, Trap>(if call.arg(4)? { Reader::Spreadsheet } else { Reader::Program });
    csv.add("heading", move |call| {
        let (row_type, keys) = (inner(call.arg::<ValueRef>(0)?.ty()), KeyStyle::of_argument(call, 5)?);
        call.give(encode::heading(row_type, call.arg(3)?, dialect(call, reader(call)?)?, keys)?)
    });
    csv.add_fallible("line", move |call, ty| {
        Ok(ty.text(&encode::line(
            call.arg(0)?,
            call.arg(3)?,
            dialect(call, reader(call)?)?,
            call.arg(5)?,
        )?)?)
    });
}

/// From the second argument to the sixth.
fn options<'vm>(call: &Call<'vm>) -> Result<Options<'vm>, Trap> {
    let quotes = |is_quoted| if is_quoted { Quotes::Strict } else { Quotes::Literal };
    Ok(Options {
        separator: separator(call)?,
        decimal_mark: decimal_mark(call)?,
        date_pattern: call.arg(3)?,
        header_row: header_row(call)?,
        quotes: call.arg::<Option<bool>>(5)?.map(quotes),
    })
}

fn dialect(call: &Call, reader: Reader) -> Result<Dialect, Trap> {
    Ok(Dialect {
        separator: separator(call)?.unwrap_or(b','),
        decimal_mark: decimal_mark(call)?.unwrap_or('.'),
        reader,
    })
}

fn parse<'vm>(call: &Call<'vm>, ty: Type<'vm>) -> Result<Value<'vm>, Failure> {
    let (row_type, mut all, mut row) = (inner(ty), ty.array(0)?, Row::default());
    let options = Options { separator: separator(call)?, ..Options::default() };
    let table = match separator::obvious(call.arg(0)?, options.separator, call.budget()) {
        None => header::find(call.arg(0)?, None, row_type, options)?,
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
