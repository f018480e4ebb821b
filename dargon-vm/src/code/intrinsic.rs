//! Native functions that the VM has instructions for.

use dgm_format::{Catalog, Constraint, FunctionId, Passing, TypeId};

/// Each takes one or two numbers of one type, and gives that type, unless it says otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Intrinsic {
    Sqrt,
    Floor,
    Ceil,
    /// Halves go away from zero.
    Round,
    Abs,
    Min,
    Max,
    /// The remainder that has the dividend's sign.
    Rem,
    WrapAdd,
    WrapSub,
    WrapMul,
    /// These three give an `int`.
    PopCount,
    LeadingZeros,
    TrailingZeros,
    /// The count of these two is an `int`.
    RotateLeft,
    RotateRight,
    Trunc,
    /// From here to `ToDegrees`, they are calls of a function on reals.
    Cbrt,
    Hypot,
    Exp,
    Log,
    Log2,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Atan2,
    Sinh,
    Cosh,
    Tanh,
    ToRadians,
    ToDegrees,
    /// It gives a `bool`: whether its first argument is the lesser, with `NaN` last. Records are
    /// compared by those of their fields that have an order.
    Precedes,
    /// Like `Precedes`, but it leaves records, and tuples with any part that has no order, to the native function.
    Less,
}

use Intrinsic::*;

/// It works in 64 bits, and ignores an argument that it does not need.
pub(crate) type RealFunction = extern "C" fn(f64, f64) -> f64;

macro_rules! library {
    ($($name:ident($x:ident, $y:pat) = $result:expr;)*) => {
        [$(($name, {
            extern "C" fn apply($x: f64, $y: f64) -> f64 {
                $result
            }
            apply
        })),*]
    };
}

impl Intrinsic {
    /// Those that the interpreter has a handler each for, in the order of their declaration.
    pub(crate) const SIMPLE: [Self; 17] = [
        Sqrt,
        Floor,
        Ceil,
        Round,
        Abs,
        Min,
        Max,
        Rem,
        WrapAdd,
        WrapSub,
        WrapMul,
        PopCount,
        LeadingZeros,
        TrailingZeros,
        RotateLeft,
        RotateRight,
        Trunc,
    ];

    /// Both tiers call the same functions, so their results agree to the last bit.
    pub(crate) const LIBRARY: [(Self, RealFunction); 19] = library! {
        Rem(x, y) = x % y;
        Cbrt(x, _) = x.cbrt();
        Hypot(x, y) = x.hypot(y);
        Exp(x, _) = x.exp();
        Log(x, _) = x.ln();
        Log2(x, _) = x.log2();
        Log10(x, _) = x.log10();
        Sin(x, _) = x.sin();
        Cos(x, _) = x.cos();
        Tan(x, _) = x.tan();
        Asin(x, _) = x.asin();
        Acos(x, _) = x.acos();
        Atan(x, _) = x.atan();
        Atan2(y, x) = y.atan2(x);
        Sinh(x, _) = x.sinh();
        Cosh(x, _) = x.cosh();
        Tanh(x, _) = x.tanh();
        ToRadians(x, _) = x.to_radians();
        ToDegrees(x, _) = x.to_degrees();
    };

    /// Its position in `LIBRARY`.
    pub(crate) fn in_library(self) -> Option<usize> {
        Self::LIBRARY.iter().position(|&(function, _)| function == self)
    }

    pub(crate) fn takes_count(self) -> bool {
        matches!(self, RotateLeft | RotateRight)
    }

    pub(crate) fn arity(self) -> usize {
        let is_binary =
            matches!(self, Min | Max | Rem | WrapAdd | WrapSub | WrapMul | Hypot | Atan2 | Precedes | Less);
        if is_binary || self.takes_count() { 2 } else { 1 }
    }

    /// Whether a function is declared as the instruction needs.
    pub(crate) fn fits(self, catalog: &mut Catalog, function: FunctionId) -> bool {
        let constraint = match self {
            Abs | Rem => Some(Constraint::Number),
            Min | Max => Some(Constraint::Ordered),
            WrapAdd | WrapSub | WrapMul | RotateLeft | RotateRight => Some(Constraint::Integer),
            PopCount | LeadingZeros | TrailingZeros => Some(Constraint::Integer),
            Precedes | Less => None,
            _ => Some(Constraint::Real),
        };
        let function = catalog.functions[function].clone();
        let Some(ty) = function.params.first().map(|param| param.ty) else { return false };
        let types = [ty, if self.takes_count() { TypeId::INT } else { ty }];
        function.params.len() == self.arity()
            && function
                .params
                .iter()
                .zip(types)
                .all(|(param, ty)| param.passing == Passing::Value && param.ty == ty)
            && function.result
                == match self {
                    PopCount | LeadingZeros | TrailingZeros => TypeId::INT,
                    Precedes | Less => TypeId::BOOL,
                    _ => ty,
                }
            && constraint.is_none_or(|constraint| catalog.satisfies(ty, constraint, &function.type_params))
    }
}
