//! Strings for natives that work on long ones: what the VM knows of one, and building one with no copy.

use super::{FromValue, Type, Value, ValueRef};
use crate::base::stop::Trap;
use crate::execution::machine::Machine;
use crate::values::heap::{self, TextBuffer};

/// A borrowed string. Unlike a `&str`, it knows its characters' positions, and can be shared.
#[derive(Clone, Copy)]
pub struct Text<'a> {
    value: ValueRef<'a>,
    text: heap::Text<'a>,
}

impl<'a> FromValue<'a> for Text<'a> {
    #[inline(always)]
    fn from_value(value: ValueRef<'a>) -> Option<Self> {
        Some(Self { value, text: value.value.text()? })
    }
}

impl<'a> Text<'a> {
    #[inline(always)]
    pub fn as_str(self) -> &'a str {
        self.text.as_str()
    }

    #[inline(always)]
    pub fn is_ascii(self) -> bool {
        self.text.len() == self.as_str().len()
    }

    #[inline(always)]
    pub fn char_count(self) -> usize {
        self.text.len()
    }

    /// How many characters a part of it has.
    #[inline]
    pub fn chars_in(self, part: &str) -> usize {
        if self.is_ascii() { part.len() } else { part.chars().count() }
    }

    /// All but the first `skipped` characters, in constant time overall.
    #[inline]
    pub fn after(self, skipped: usize) -> Option<&'a str> {
        self.text.after(&self.value.machine.heap, skipped)
    }

    /// A copy to own, which costs O(1).
    #[inline]
    pub fn to_value(self) -> Result<Value<'a>, Trap> {
        self.value.to_value()
    }

    /// A part of it as a string. The whole is shared.
    #[inline]
    pub fn part(self, part: &str) -> Result<Value<'a>, Trap> {
        if std::ptr::eq(part, self.as_str()) { self.to_value() } else { self.value.ty().text(part) }
    }
}

/// A string that is being written. It grows as it must.
pub struct TextBuilder<'vm> {
    machine: &'vm Machine,
    buffer: TextBuffer<'vm>,
}

impl<'vm> Type<'vm> {
    /// The bytes that it has room for count as work.
    #[inline]
    pub fn text_builder(self, capacity: usize) -> Result<TextBuilder<'vm>, Trap> {
        self.budget().work_on_text(capacity)?;
        self.budget().check_room(capacity)?;
        let buffer = TextBuffer::new(&self.machine.heap, self.layout, capacity)?;
        Ok(TextBuilder { machine: self.machine, buffer })
    }
}

impl<'vm> TextBuilder<'vm> {
    #[inline(always)]
    pub fn push(&mut self, text: &str) -> Result<(), Trap> {
        self.buffer.push(text)
    }

    #[inline(always)]
    pub fn push_text(&mut self, text: Text) -> Result<(), Trap> {
        self.buffer.push_text(text.text)
    }

    /// Adds `more` copies of all that it holds.
    pub fn repeat(&mut self, more: usize) -> Result<(), Trap> {
        self.buffer.repeat(more)
    }

    #[inline]
    pub fn finish(self) -> Value<'vm> {
        Value::new(self.machine, self.buffer.finish())
    }
}
