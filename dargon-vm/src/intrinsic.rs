//! Native functions that the VM has instructions for.

use dgm_format::{Catalog, Constraint, FunctionId, Passing, TypeId};

/// Each takes one or two numbers of one type, and gives that type; but `PopCount` gives an `int`.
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
    PopCount,
}

use Intrinsic::*;

impl Intrinsic {
    pub(crate) const ALL: [Self; 12] =
        [Sqrt, Floor, Ceil, Round, Abs, Min, Max, Rem, WrapAdd, WrapSub, WrapMul, PopCount];

    pub(crate) fn arity(self) -> usize {
        if matches!(self, Sqrt | Floor | Ceil | Round | Abs | PopCount) { 1 } else { 2 }
    }

    /// Whether a function is declared as the instruction needs.
    pub(crate) fn fits(self, catalog: &mut Catalog, function: FunctionId) -> bool {
        let constraint = match self {
            Sqrt | Floor | Ceil | Round => Constraint::Real,
            Abs | Min | Max | Rem => Constraint::Number,
            WrapAdd | WrapSub | WrapMul | PopCount => Constraint::Integer,
        };
        let function = catalog.functions[function].clone();
        let Some(ty) = function.params.first().map(|param| param.ty) else { return false };
        function.params.len() == self.arity()
            && function.params.iter().all(|param| param.passing == Passing::Value && param.ty == ty)
            && function.result == if self == PopCount { TypeId::INT } else { ty }
            && catalog.satisfies(ty, constraint, &function.type_params)
    }
}
