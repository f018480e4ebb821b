use std::cmp::Ordering;

use dargon_vm::{Call, Intrinsic, Natives, Trap, TypeKind, Value, ValueRef, View};
use dgm_format::IntType;

use super::order::{self, Rank};
use super::{Module, PACKAGE, misdeclared};

/// A `real32` is widened, and the result rounded back.
macro_rules! real_functions {
    ($math:ident: $($name:literal $method:ident),*) => {
        $($math.add($name, |call| call.give(call.arg::<f64>(0)?.$method()));)*
    };
}

const INTRINSICS: [(&str, Intrinsic); 12] = [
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
];

pub fn register(natives: &mut Natives) {
    let mut math = Module(natives, "math", &[]);
    real_functions!(math:
        "trunc" trunc, "cbrt" cbrt, "exp" exp, "log" ln,
        "log2" log2, "log10" log10, "sin" sin, "cos" cos, "tan" tan, "asin" asin, "acos" acos, "atan" atan,
        "sinh" sinh, "cosh" cosh, "tanh" tanh, "toRadians" to_radians, "toDegrees" to_degrees
    );
    math.add("roundTo", |call| call.give(round_to(call.arg(0)?, call.arg(1)?)));
    math.add("hypot", |call| call.give(call.arg::<f64>(0)?.hypot(call.arg(1)?)));
    math.add("atan2", |call| call.give(call.arg::<f64>(0)?.atan2(call.arg(1)?)));
    math.add("min", |call| extreme(call, Ordering::Less));
    math.add("max", |call| extreme(call, Ordering::Greater));

    math.add("leadingZeros", |call| {
        let Bits { bits, int } = Bits::of(call, 0)?;
        call.give(bits.leading_zeros() - (64 - int.bits()))
    });
    math.add("trailingZeros", |call| {
        let Bits { bits, int } = Bits::of(call, 0)?;
        call.give(bits.trailing_zeros().min(int.bits()))
    });
    math.add("rotateLeft", |call| {
        let Bits { bits, int } = Bits::of(call, 0)?;
        let count = call.arg::<i32>(1)?.rem_euclid(int.bits() as i32) as u32;
        Bits { bits: bits << count | bits.unbounded_shr(int.bits() - count), int }.give(call)
    });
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

/// An integer in two's complement.
struct Bits {
    bits: u64,
    int: IntType,
}

impl Bits {
    /// With zeros above the type's width.
    fn of(call: &Call, index: usize) -> Result<Self, Trap> {
        let value = call.arg::<ValueRef>(index)?;
        let (View::Int(number), TypeKind::Int(int)) = (value.view(), value.ty().kind()) else {
            return Err(misdeclared());
        };
        Ok(Self { bits: number as u64 & u64::MAX >> (64 - int.bits()), int })
    }

    /// Whatever is above the type's width is dropped.
    fn give<'vm>(self, call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
        let spare = 64 - self.int.bits();
        let high = self.bits << spare;
        if *self.int.range().start() < 0 { call.give(high as i64 >> spare) } else { call.give(high >> spare) }
    }
}
