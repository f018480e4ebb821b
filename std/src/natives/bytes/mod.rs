mod numbers;
mod spelling;

use dargon_vm::{Call, FromValue, Natives, Trap, ValueRef, View};

use super::{MAX_LEN, Module};

pub fn register(natives: &mut Natives) {
    let mut bytes = Module(natives, "bytes", &[]);
    numbers::register(&mut bytes);
    spelling::register(&mut bytes);
    bytes.add("find", |call| {
        let (whole, Data(part), start) = (call.arg::<&[u8]>(0)?, call.arg(1)?, call.arg::<i32>(2)?);
        if start < 1 {
            return Err(Trap::fault(format!("cannot search from position {start}")));
        }
        let found = whole.get(start as usize - 1..).and_then(|rest| memchr::memmem::find(rest, part));
        call.give(found.map(|offset| offset + start as usize))
    });
}

/// A `bytes.Data`.
pub struct Data<'a>(pub &'a [u8]);

impl<'a> FromValue<'a> for Data<'a> {
    fn from_value(value: ValueRef<'a>) -> Option<Self> {
        match value.view() {
            View::Str(text) => Some(Self(text.as_bytes())),
            View::Array(array) => array.bytes().map(Self),
            _ => None,
        }
    }
}

/// An empty buffer for a result of this length.
pub fn buffer(call: &Call, len: usize) -> Result<Vec<u8>, Trap> {
    if len > MAX_LEN {
        return Err(Trap::fault("out of memory: a string or an array cannot be longer than 2 GiB"));
    }
    call.budget().work_on_text(len)?;
    call.budget().check_room(len)?;
    let mut buffer = Vec::new();
    buffer.try_reserve_exact(len)?;
    Ok(buffer)
}
