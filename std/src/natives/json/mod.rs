mod any;
mod decode;
mod encode;
mod explain;
mod raw;
mod recent;
mod records;
mod source;
mod unions;

use dargon_vm::Natives;

use self::decode::Origin;
use self::encode::Style;
use super::Module;

pub fn register(natives: &mut Natives) {
    let mut json = Module(natives, "json", &[]);
    json.add_fallible("decode", |call, ty| decode::decode(ty, call.arg(0)?, Origin::Text));
    json.add_fallible("convert", |call, ty| {
        decode::decode(ty, &encode::encode(call.arg(0)?, Style::Compact)?, Origin::Value)
    });
    json.add("encode", |call| call.give(encode::encode(call.arg(0)?, Style::Compact)?));
    json.add("pretty", |call| call.give(encode::encode(call.arg(0)?, Style::Indented)?));
}

/// For decoding, and for map keys within keys.
const MAX_DEPTH: u32 = 10_000;

/// Runs one level of a recursion, on a new stack if this one is nearly used up.
#[inline]
fn with_room<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 * 1024, 2 * 1024 * 1024, level)
}
