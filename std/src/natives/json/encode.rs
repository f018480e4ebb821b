//! Values to JSON. Open containers wait in a list, so depth costs no native stack.

use std::fmt::Write;

use dargon_vm::{Budget, Trap, ValueRef, View};
use dgm_format::Name;

use super::raw;
use crate::natives::calendar::Calendar;
use crate::natives::decode::{Shape, with_room};
use crate::natives::keys::{KeyStyle, Spellings};
use crate::natives::{append, make_room};

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Compact,
    Indented,
}

/// Quotes and backslashes double at each level, so no more could be written.
const MAX_KEY_DEPTH: usize = 32;

pub fn encode(value: ValueRef, style: Style, keys: KeyStyle) -> Result<String, Trap> {
    let (budget, keys) = (value.ty().budget(), Spellings::new(keys));
    Encoder { budget, text: String::new(), open: Vec::new(), style, keys, key_depth: 0 }.run(value)
}

struct Encoder<'a> {
    budget: Budget<'a>,
    text: String,
    open: Vec<Container<'a>>,
    style: Style,
    keys: Spellings<'a>,
    key_depth: usize,
}

struct Container<'a> {
    rest: Box<dyn Iterator<Item = (Label<'a>, ValueRef<'a>)> + 'a>,
    closer: &'static str,
    is_started: bool,
}

enum Label<'a> {
    None,
    Field(&'a str),
    Respelled(Name),
    Key(ValueRef<'a>),
}

impl<'a> Encoder<'a> {
    fn run(mut self, value: ValueRef<'a>) -> Result<String, Trap> {
        self.begin(value)?;
        while let Some(container) = self.open.last_mut() {
            let (is_started, closer) = (std::mem::replace(&mut container.is_started, true), container.closer);
            let Some((label, value)) = container.rest.next() else {
                self.open.pop();
                if is_started {
                    self.new_line()?;
                }
                append(self.budget, &mut self.text, closer)?;
                continue;
            };
            append(self.budget, &mut self.text, if is_started { "," } else { "" })?;
            self.new_line()?;
            self.label(label)?;
            self.begin(value)?;
        }
        Ok(self.text)
    }

    fn begin(&mut self, value: ValueRef<'a>) -> Result<(), Trap> {
        if value.is_failure() {
            return Err(Trap::fault(format!("cannot encode a `{}` that holds an error", value.ty().name())));
        }
        match value.view() {
            View::None => append(self.budget, &mut self.text, "null"),
            View::Bool(truth) => self.plain(format_args!("{truth}")),
            View::Int(int) => append(self.budget, &mut self.text, itoa::Buffer::new().format(int)),
            View::Real32(real) if real.is_finite() => self.plain(format_args!("{real:?}")),
            View::Real64(real) if real.is_finite() => self.plain(format_args!("{real:?}")),
            View::Real32(_) | View::Real64(_) => {
                Err(Trap::fault(format!("cannot encode {}: JSON has no such number", value.get::<f64>()?)))
            }
            View::Char(character) => self.string(character.encode_utf8(&mut [0; 4])),
            View::Str(text) | View::Member(text) => self.string(text),
            View::Array(array) => {
                self.enter(["[", "]"], array.elements().map(|element| (Label::None, element)))
            }
            View::Tuple(tuple) => self.enter(["[", "]"], tuple.fields().map(|(_, part)| (Label::None, part))),
            View::Map(map) => {
                self.enter(["{", "}"], map.entries().map(|(key, value)| (Label::Key(key), value)))
            }
            View::Record(record) if raw::is_raw(record.ty()) => {
                append(self.budget, &mut self.text, raw::text(record)?)
            }
            View::Record(record) => match (Calendar::of(record.ty()), record.collection()) {
                (Some(calendar), _) => self.string(&calendar.format(record)?),
                (_, Some(members)) => self.enter(["[", "]"], members.map(|value| (Label::None, value))),
                _ if self.keys.style != KeyStyle::AsDeclared => {
                    let fields = self.keys.fields(record)?;
                    self.enter(["{", "}"], fields.map(|(key, value)| (Label::Respelled(key), value)))
                }
                _ => {
                    let fields = record.fields().filter(|(field, _)| !field.is_private());
                    self.enter(["{", "}"], fields.map(|(field, value)| (Label::Field(field.key()), value)))
                }
            },
            _ => Err(Trap::fault(format!("cannot encode a `{}`", value.ty().name()))),
        }
    }

    fn enter(
        &mut self,
        [opener, closer]: [&'static str; 2],
        parts: impl Iterator<Item = (Label<'a>, ValueRef<'a>)> + 'a,
    ) -> Result<(), Trap> {
        self.open.try_reserve(1)?;
        self.open.push(Container { rest: Box::new(parts), closer, is_started: false });
        append(self.budget, &mut self.text, opener)
    }

    fn label(&mut self, label: Label<'a>) -> Result<(), Trap> {
        match label {
            Label::None => return Ok(()),
            Label::Field(name) => self.string(name)?,
            Label::Respelled(name) => self.string(&name)?,
            Label::Key(key) => self.key(key)?,
        }
        append(self.budget, &mut self.text, if self.style == Style::Indented { ": " } else { ":" })
    }

    fn key(&mut self, key: ValueRef<'a>) -> Result<(), Trap> {
        if Shape::of(key.ty()) == Some(Shape::String) {
            return self.begin(key);
        }
        if self.key_depth == MAX_KEY_DEPTH {
            return Err(Trap::fault("cannot encode maps that are nested this deeply in each other's keys"));
        }
        let (budget, style, key_depth) = (self.budget, Style::Compact, self.key_depth + 1);
        let keys = Spellings::new(self.keys.style);
        self.string(&with_room(|| {
            Encoder { budget, text: String::new(), open: Vec::new(), style, keys, key_depth }.run(key)
        })?)
    }

    fn new_line(&mut self) -> Result<(), Trap> {
        if self.style == Style::Indented {
            make_room(self.budget, &mut self.text, 1 + 2 * self.open.len())?;
            self.text.push('\n');
            self.text.extend(std::iter::repeat_n("  ", self.open.len()));
        }
        Ok(())
    }

    fn string(&mut self, text: &str) -> Result<(), Trap> {
        if text.bytes().any(|byte| matches!(byte, ..b' ' | b'"' | b'\\')) {
            return append(self.budget, &mut self.text, &serde_json::Value::from(text).to_string());
        }
        ["\"", text, "\""].into_iter().try_for_each(|part| append(self.budget, &mut self.text, part))
    }

    fn plain(&mut self, short: std::fmt::Arguments) -> Result<(), Trap> {
        make_room(self.budget, &mut self.text, 32)?;
        self.text.write_fmt(short).map_err(|_| Trap::out_of_memory())
    }
}
