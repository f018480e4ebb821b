//! Testing a value against a variable's patterns, and taking it apart.

use crate::program::{Pattern, Variable};
use crate::value::{Shared, Value};

pub fn fits(variable: &Variable, value: &Value) -> bool {
    if variable.parts.is_empty() {
        return value.is(&variable.ty);
    }
    variable.parts.iter().zip(value.parts()).all(|(pattern, part)| match pattern {
        Pattern::Ignored => true,
        Pattern::Named(inner) => inner.parts.is_empty() || fits(inner, part),
        Pattern::Case(inner) => fits(inner, part),
        Pattern::Equal(Value::Int(number, _)) => part.integer() == *number,
        Pattern::Equal(constant) => part == constant,
    })
}

pub fn bind(variables: &mut Vec<(usize, Shared)>, variable: &Variable, cell: Shared) {
    if variable.parts.is_empty() {
        return variables.push((variable.id, cell));
    }
    for (pattern, part) in variable.parts.iter().zip(cell.borrow().parts()) {
        if let Pattern::Named(inner) | Pattern::Case(inner) = pattern {
            bind(variables, inner, Shared::new(part.clone().into()));
        }
    }
}
