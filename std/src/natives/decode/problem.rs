//! Saying where, and why, a value was refused.

use std::fmt;

use dargon_vm::{Trap, TypeKind};
use serde::de;

use super::Wanted;
use crate::natives::calendar::Calendar;
use crate::natives::{alternatives, excerpt};

/// With neither a cause nor a trap, the error is the format's own.
#[derive(Default)]
pub struct Problem {
    /// The steps are innermost first.
    pub path: Vec<String>,
    /// In the text, if the format tells.
    pub offset: Option<usize>,
    pub cause: Option<String>,
    pub trap: Option<Trap>,
}

impl Wanted<'_, '_> {
    /// Forgets a mismatch, so that another type can be tried; false for a trap.
    pub fn forgive(self) -> bool {
        let trapped = self.decoder.problem.take().filter(|problem| problem.trap.is_some());
        let is_forgiven = trapped.is_none();
        self.decoder.problem.set(trapped);
        is_forgiven
    }

    /// Adds a step to the path of a mismatch that is on its way out.
    #[inline]
    pub fn within<T, E>(self, result: Result<T, E>, step: impl FnOnce() -> String) -> Result<T, E> {
        if result.is_err() {
            let mut problem = self.decoder.take_problem();
            problem.path.push(step());
            self.decoder.problem.set(Some(problem));
        }
        result
    }

    /// Gives a place to a mismatch that is on its way out, unless it has one.
    #[inline]
    pub fn at<T, E>(self, result: Result<T, E>, offset: Option<usize>) -> Result<T, E> {
        if result.is_err() {
            let problem = self.decoder.take_problem();
            self.decoder.problem.set(Some(Problem { offset: problem.offset.or(offset), ..problem }));
        }
        result
    }

    #[inline]
    pub fn check<T, E: de::Error>(self, result: Result<T, Trap>) -> Result<T, E> {
        result.map_err(|trap| self.fail(Problem { trap: Some(trap), ..Problem::default() }))
    }

    #[cold]
    pub fn unfit<E: de::Error>(self, number: &dyn fmt::Display) -> E {
        self.mismatch(format!("{number} does not fit in `{}`", self.ty.name()))
    }

    #[cold]
    pub fn found<E: de::Error>(self, found: &str) -> E {
        let expected = match (self.ty.kind(), Calendar::of(self.ty)) {
            (TypeKind::Enum(members), _) => alternatives(members),
            (_, Some(_)) => format!("`{}` in ISO 8601", self.ty.name()),
            _ => format!("`{}`", self.ty.name()),
        };
        self.mismatch(format!("expected {expected}, found {found}"))
    }

    #[cold]
    pub fn mismatch<E: de::Error>(self, cause: String) -> E {
        self.fail(Problem { cause: Some(cause), ..Problem::default() })
    }

    fn fail<E: de::Error>(self, problem: Problem) -> E {
        self.decoder.problem.set(Some(problem));
        E::custom("")
    }
}

/// The steps are innermost first.
pub fn place(path: &[String]) -> String {
    const SHOWN: usize = 10;
    let mut steps: Vec<&str> = path.iter().rev().map(String::as_str).collect();
    if steps.len() > 2 * SHOWN {
        steps.splice(SHOWN..steps.len() - SHOWN, ["…"]);
    }
    if steps.is_empty() { String::new() } else { format!("at {}: ", steps.concat().trim_start_matches('.')) }
}

pub fn key_step(key: &str) -> String {
    let is_name =
        !key.is_empty() && key.chars().all(|character| character.is_alphanumeric() || character == '_');
    if is_name { format!(".{key}") } else { format!("[{}]", excerpt(key)) }
}

/// A number as it is written, or the start of a long one.
pub struct Shortened<'a>(pub &'a str);

impl fmt::Display for Shortened<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:.60}{}", self.0, if self.0.len() > 60 { "…" } else { "" })
    }
}
