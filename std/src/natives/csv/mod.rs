mod cells;
mod dates;
mod decode;
mod encode;
mod header;
mod names;
mod numbers;
mod sample;
mod table;
mod titles;

use dargon_vm::{Call, Natives, Trap, Type, Value};

use self::encode::Reader;
use self::table::{Table, Unsplit};
use super::{Failure, Module, inner, strings};

pub fn register(natives: &mut Natives) {
    let mut csv = Module(natives, "csv", &[]);
    csv.add_fallible("parse", parse);
    csv.add_fallible("decode", |call, ty| {
        let unsplit = Unsplit::new(call.arg(0)?, separator(call)?, header_row(call)?);
        decode::decode(ty, unsplit, decimal_mark(call)?, call.arg(3)?)
    });
    for (name, reader) in [("encode", Reader::Program), ("encodeForSpreadsheet", Reader::Spreadsheet)] {
        csv.add(name, move |call| {
            let (separator, mark) = (separator(call)?.unwrap_or(b','), decimal_mark(call)?.unwrap_or('.'));
            call.give(encode::encode(call.arg(0)?, separator, mark, reader)?)
        });
    }
}

fn parse<'vm>(call: &Call<'vm>, ty: Type<'vm>) -> Result<Value<'vm>, Failure> {
    let unsplit = Unsplit::new(call.arg(0)?, separator(call)?, None);
    let table = Table::new(&unsplit, unsplit.evident_separator()?)?;
    let (mut rows, mut all) = (table.rows(), ty.array(0)?);
    while let Some(row) = rows.next() {
        all.push(strings(inner(ty), row.iter())?)?;
    }
    Ok(all)
}

/// The second argument; `None` if it was left out.
fn separator(call: &Call) -> Result<Option<u8>, Trap> {
    match call.arg::<char>(1)? {
        '\0' => Ok(None),
        separator if table::can_separate(separator) => Ok(Some(separator as u8)),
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
