//! SQL's mathematical functions. Other programs have them, so a database's views may use them, but the bundled
//! SQLite is built without, and only the environment of the build could change that.

use rusqlite::Connection;
use rusqlite::functions::{Context, FunctionFlags};
use rusqlite::types::{Value, ValueRef as Cell};

type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;

/// These leave an integer as it is.
const ROUNDING: [(&str, Unary); 4] =
    [("ceil", f64::ceil), ("ceiling", f64::ceil), ("floor", f64::floor), ("trunc", f64::trunc)];

const UNARY: [(&str, Unary); 20] = [
    ("acos", f64::acos),
    ("acosh", f64::acosh),
    ("asin", f64::asin),
    ("asinh", f64::asinh),
    ("atan", f64::atan),
    ("atanh", f64::atanh),
    ("cos", f64::cos),
    ("cosh", f64::cosh),
    ("degrees", f64::to_degrees),
    ("exp", f64::exp),
    ("ln", |x| positive(x).ln()),
    ("log", |x| positive(x).log10()),
    ("log10", |x| positive(x).log10()),
    ("log2", |x| positive(x).log2()),
    ("radians", f64::to_radians),
    ("sin", f64::sin),
    ("sinh", f64::sinh),
    ("sqrt", f64::sqrt),
    ("tan", f64::tan),
    ("tanh", f64::tanh),
];

const BINARY: [(&str, Binary); 5] = [
    ("atan2", f64::atan2),
    ("log", |base, x| if base == 1.0 { f64::NAN } else { positive(x).log(positive(base)) }),
    ("mod", |x, y| x % y),
    ("pow", f64::powf),
    ("power", f64::powf),
];

/// Each gives NULL for an argument that is no number or is outside its domain, as SQLite makes NULL of NaN.
pub fn add_functions(connection: &Connection) -> rusqlite::Result<()> {
    let pure =
        FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC | FunctionFlags::SQLITE_INNOCUOUS;
    for (name, round) in ROUNDING {
        connection.create_scalar_function(name, 1, pure, move |call| match number(call, 0) {
            Value::Real(x) => Ok(Value::Real(round(x))),
            other => Ok(other),
        })?;
    }
    for (name, f) in UNARY {
        connection.create_scalar_function(name, 1, pure, move |call| Ok(real(call, 0).map(f)))?;
    }
    for (name, f) in BINARY {
        connection.create_scalar_function(name, 2, pure, move |call| {
            Ok(real(call, 0).zip(real(call, 1)).map(|(x, y)| f(x, y)))
        })?;
    }
    connection.create_scalar_function("pi", 0, pure, |_| Ok(std::f64::consts::PI))
}

fn positive(x: f64) -> f64 {
    if x > 0.0 { x } else { f64::NAN }
}

/// An integer, a real or NULL. Text that spells a number in digits counts as one.
fn number(call: &Context, index: usize) -> Value {
    match call.get_raw(index) {
        Cell::Integer(int) => Value::Integer(int),
        Cell::Real(real) => Value::Real(real),
        Cell::Text(bytes) if bytes.iter().any(u8::is_ascii_digit) => {
            let text = str::from_utf8(bytes).unwrap_or_default().trim_ascii();
            text.parse().map(Value::Integer).or_else(|_| text.parse().map(Value::Real)).unwrap_or(Value::Null)
        }
        _ => Value::Null,
    }
}

fn real(call: &Context, index: usize) -> Option<f64> {
    match number(call, index) {
        Value::Integer(int) => Some(int as f64),
        Value::Real(real) => Some(real),
        _ => None,
    }
}
