//! The members of an enum. Code names them, so a `when` over thousands must not search the list for each.

use std::ops::Deref;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::Name;

/// A shorter list is searched.
const MIN_INDEXED: usize = 16;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "Vec<Name>", into = "Vec<Name>")]
pub struct Members {
    names: Vec<Name>,
    positions: HashMap<Name, usize>,
}

impl Members {
    /// Counted from 0.
    pub fn position(&self, name: &str) -> Option<usize> {
        match self.names.len() {
            ..MIN_INDEXED => self.names.iter().position(|member| member == name),
            _ => self.positions.get(name).copied(),
        }
    }

    pub fn contains(&self, name: &str) -> bool {
        self.position(name).is_some()
    }
}

impl From<Vec<Name>> for Members {
    fn from(names: Vec<Name>) -> Self {
        let indexed = if names.len() < MIN_INDEXED { &[] } else { &names[..] };
        Self {
            positions: indexed.iter().cloned().enumerate().rev().map(|(at, name)| (name, at)).collect(),
            names,
        }
    }
}

impl From<Members> for Vec<Name> {
    fn from(members: Members) -> Self {
        members.names
    }
}

impl FromIterator<Name> for Members {
    fn from_iter<Names: IntoIterator<Item = Name>>(names: Names) -> Self {
        Vec::from_iter(names).into()
    }
}

impl Deref for Members {
    type Target = [Name];

    fn deref(&self) -> &[Name] {
        &self.names
    }
}

impl<'m> IntoIterator for &'m Members {
    type Item = &'m Name;
    type IntoIter = std::slice::Iter<'m, Name>;

    fn into_iter(self) -> Self::IntoIter {
        self.names.iter()
    }
}
