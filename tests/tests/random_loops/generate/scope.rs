//! What a statement can name.

use super::number::{Number, Span};

/// An array that has `n` elements unless a round has been sabotaged.
#[derive(Clone)]
pub struct Array {
    pub path: String,
    /// What follows an index, if the elements are records.
    pub field: &'static str,
    pub ty: Number,
    pub is_writable: bool,
}

impl Array {
    pub fn at(&self, index: &str) -> String {
        format!("{}[{index}]{}", self.path, self.field)
    }
}

#[derive(Clone)]
pub struct Scalar {
    pub path: String,
    pub ty: Number,
    pub span: Span,
    pub is_writable: bool,
}

/// A variable that is an index, also after a little is taken from it or added.
#[derive(Clone)]
pub struct Counter {
    pub name: String,
    pub below: i32,
    pub above: i32,
}

#[derive(Clone, Default)]
pub struct Scope {
    pub arrays: Vec<Array>,
    pub scalars: Vec<Scalar>,
    /// From 1 to `n`, and from 1 to the number of rows. The innermost is the last.
    pub columns: Vec<Counter>,
    pub rows: Vec<Counter>,
    /// The label of each loop around.
    pub labels: Vec<String>,
    /// Those of them whose counter moves at the end of the body, so that `skip` would make them endless.
    pub unskippable: Vec<String>,
    pub is_in_function: bool,
    /// The maybes and unions that a test has narrowed.
    pub narrowed: Vec<&'static str>,
    /// Whether a reference points into an array, which then must not be replaced.
    pub is_pinned: bool,
    /// Whether to keep to what has a vector form.
    pub is_plain: bool,
}

impl Scope {
    pub fn add_array(&mut self, path: &str, ty: Number, is_writable: bool) {
        self.arrays.push(Array { path: path.into(), field: "", ty, is_writable });
    }

    pub fn add_scalar(&mut self, path: &str, ty: Number, span: Span, is_writable: bool) {
        self.scalars.push(Scalar { path: path.into(), ty, span, is_writable });
    }
}
