use std::cmp::Ordering;

use dargon_vm::{Call, Intrinsic, Natives, Trap, Value, ValueRef};

use super::order::{self, Rank};
use super::{Module, PACKAGE};

const INTRINSICS: [(&str, Intrinsic); 35] = [
    ("math.sqrt", Intrinsic::Sqrt),
    ("math.floor", Intrinsic::Floor),
    ("math.ceil", Intrinsic::Ceil),
    ("math.round", Intrinsic::Round),
    ("math.abs", Intrinsic::Abs),
    ("math.min", Intrinsic::Min),
    ("math.max", Intrinsic::Max),
    ("math.rem", Intrinsic::Rem),
    ("math.wrapAdd", Intrinsic::WrapAdd),
    ("math.wrapSub", Intrinsic::WrapSub),
    ("math.wrapMul", Intrinsic::WrapMul),
    ("math.popCount", Intrinsic::PopCount),
    ("math.leadingZeros", Intrinsic::LeadingZeros),
    ("math.trailingZeros", Intrinsic::TrailingZeros),
    ("math.rotateLeft", Intrinsic::RotateLeft),
    ("math.rotateRight", Intrinsic::RotateRight),
    ("math.trunc", Intrinsic::Trunc),
    ("math.cbrt", Intrinsic::Cbrt),
    ("math.hypot", Intrinsic::Hypot),
    ("math.exp", Intrinsic::Exp),
    ("math.log", Intrinsic::Log),
    ("math.log2", Intrinsic::Log2),
    ("math.log10", Intrinsic::Log10),
    ("math.sin", Intrinsic::Sin),
    ("math.cos", Intrinsic::Cos),
    ("math.tan", Intrinsic::Tan),
    ("math.asin", Intrinsic::Asin),
    ("math.acos", Intrinsic::Acos),
    ("math.atan", Intrinsic::Atan),
    ("math.atan2", Intrinsic::Atan2),
    ("math.sinh", Intrinsic::Sinh),
    ("math.cosh", Intrinsic::Cosh),
    ("math.tanh", Intrinsic::Tanh),
    ("math.toRadians", Intrinsic::ToRadians),
    ("math.toDegrees", Intrinsic::ToDegrees),
];

pub fn register(natives: &mut Natives) {
    let mut math = Module(natives, "math", &[]);
    math.add("roundTo", |call| call.give(round_to(call.arg(0)?, call.arg(1)?)));
    math.add("min", |call| extreme(call, Ordering::Less));
    math.add("max", |call| extreme(call, Ordering::Greater));
    for (name, intrinsic) in INTRINSICS {
        natives.add_intrinsic(PACKAGE, name, intrinsic);
    }
}

/// It goes through decimal digits, since scaling by a power of ten would round twice.
fn round_to(real: f64, places: i32) -> f64 {
    /// No `real64` has a significant digit further from the point.
    const MAX_PLACES: u32 = 340;
    let count = places.unsigned_abs().min(MAX_PLACES);
    let digits = match places {
        0.. => format!("{real:.*}", count as usize),
        _ => format!("{:.0}e{count}", real / 10f64.powi(count as i32)),
    };
    digits.parse().unwrap_or(real)
}

/// For what is ordered but is no number: the first argument, unless the second lies on the wanted side of it.
fn extreme<'vm>(call: &Call<'vm>, wanted: Ordering) -> Result<Value<'vm>, Trap> {
    let (a, b) = (call.arg::<ValueRef>(0)?, call.arg::<ValueRef>(1)?);
    let order = match Rank::of(b).zip(Rank::of(a)) {
        Some((second, first)) => second.cmp(&first),
        None => order::compare([[b], [a]])?,
    };
    if order == wanted { b } else { a }.to_value()
}
