//! Native functions that the VM has instructions for.

use dgm_format::{Catalog, Constraint, FunctionId, Passing, TypeId};

/// Each takes one or two numbers of one type, and gives that type, unless it says otherwise.
#[derive(Clone, Copy, Debug, PartialEq)]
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
    /// It gives an `int`.
    PopCount,
    /// It gives a `bool`: whether its first argument is the lesser, with `NaN` last. Records are
    /// compared by those of their fields that have an order.
    Precedes,
    /// Like `Precedes`, but it leaves records, and tuples with any part that has no order, to the native function.
    Less,
}

use Intrinsic::*;

impl Intrinsic {
    /// Those that `Op::Math` does.
    pub(crate) const ALL: [Self; 12] =
        [Sqrt, Floor, Ceil, Round, Abs, Min, Max, Rem, WrapAdd, WrapSub, WrapMul, PopCount];

    pub(crate) fn arity(self) -> usize {
        if matches!(self, Sqrt | Floor | Ceil | Round | Abs | PopCount) { 1 } else { 2 }
    }

    /// Whether a function is declared as the instruction needs.
    pub(crate) fn fits(self, catalog: &mut Catalog, function: FunctionId) -> bool {
        let constraint = match self {
            Sqrt | Floor | Ceil | Round => Some(Constraint::Real),
            Abs | Rem => Some(Constraint::Number),
            Min | Max => Some(Constraint::Ordered),
            WrapAdd | WrapSub | WrapMul | PopCount => Some(Constraint::Integer),
            Precedes | Less => None,
        };
        let function = catalog.functions[function].clone();
        let Some(ty) = function.params.first().map(|param| param.ty) else { return false };
        function.params.len() == self.arity()
            && function.params.iter().all(|param| param.passing == Passing::Value && param.ty == ty)
            && function.result
                == match self {
                    PopCount => TypeId::INT,
                    Precedes | Less => TypeId::BOOL,
                    _ => ty,
                }
            && constraint.is_none_or(|constraint| catalog.satisfies(ty, constraint, &function.type_params))
    }
}
