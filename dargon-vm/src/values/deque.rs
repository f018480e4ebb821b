//! The members of a `collections.Deque`, however they are divided between its two arrays.

use crate::base::raw::{Addr, Ptr};
use crate::values::heap::Array;
use crate::values::layout::Layout;

#[derive(Clone, Copy)]
pub struct Deque {
    /// In reverse.
    front: Array,
    back: Array,
    pub member: Ptr<Layout>,
}

impl Deque {
    /// `layout` is that of a deque.
    pub fn at(value: Addr, layout: &Layout) -> Self {
        let (body, fields) = (layout.fields_of(value), layout.fields());
        let [front, back] = [0, 1].map(|half| Array::at(body.slot(fields[half].offset)));
        Self { front, back, member: fields[0].layout.inner() }
    }

    pub fn len(self) -> usize {
        self.front.len() + self.back.len()
    }

    /// Counted from 0.
    pub fn get(self, index: usize) -> Option<Addr> {
        match index.checked_sub(self.front.len()) {
            None => Some(self.front.element(self.front.len() - 1 - index)),
            Some(index) => (index < self.back.len()).then(|| self.back.element(index)),
        }
    }

    pub fn members(self) -> impl Iterator<Item = Addr> {
        (0..).map_while(move |index| self.get(index))
    }
}
