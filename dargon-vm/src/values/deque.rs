//! The members of a `collections.Deque`, however they are divided between its two arrays.

use dgm_format::Collection;

use crate::values::heap::{Borrowed, Elements, Shape};

#[derive(Clone, Copy)]
pub struct Deque<'a> {
    /// In reverse.
    front: Elements<'a>,
    back: Elements<'a>,
}

impl<'a> Deque<'a> {
    /// `None` unless it is a deque.
    #[inline]
    pub fn of(value: Borrowed<'a>) -> Option<Self> {
        value.layout().collection.filter(|&collection| collection == Collection::Deque)?;
        let Shape::Record(record) = value.shape() else { return None };
        let half = |index| record.get(index)?.1.elements();
        Some(Self { front: half(0)?, back: half(1)? })
    }

    pub fn len(self) -> usize {
        self.front.len() + self.back.len()
    }

    /// Counted from 0.
    pub fn get(self, index: usize) -> Option<Borrowed<'a>> {
        match index.checked_sub(self.front.len()) {
            None => self.front.get(self.front.len() - 1 - index),
            Some(index) => self.back.get(index),
        }
    }

    pub fn members(self) -> impl Iterator<Item = Borrowed<'a>> {
        self.front.iter().rev().chain(self.back.iter())
    }
}
