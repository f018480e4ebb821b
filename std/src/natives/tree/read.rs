//! A tree as a format for the decoder.

use std::borrow::Cow;
use std::slice;

use dargon_vm::{Type, TypeKind, Value};
use dgm_format::RealType;
use serde::de::value::Error;

use super::plain::{self, Takes};
use super::{Entry, Format, Kind, Node, build, raw};
use crate::natives::calendar::Calendar;
use crate::natives::decode::{Elements, Entries, Piece, Shape, Shortened, Wanted, unions, with_room};
use crate::natives::{Failure, integers, json};

#[derive(Clone, Copy)]
pub struct Subtree<'n> {
    pub format: &'static Format,
    pub node: &'n Node<'n>,
}

impl Piece for Subtree<'_> {
    type Error = Error;

    fn read<'vm>(self, wanted: Wanted<'_, 'vm>) -> Result<Value<'vm>, Error> {
        let is_null = match &self.node.kind {
            Kind::Plain(text) => plain::is_null(text),
            other => matches!(other, Kind::Null),
        };
        let value = match wanted.ty.kind() {
            TypeKind::Maybe(_) if is_null => wanted.check(wanted.ty.none()),
            TypeKind::Maybe(inner) | TypeKind::Fallible(inner) => wanted.wrap(self.read(wanted.with(inner))?),
            TypeKind::Union if unions::needs_piece(wanted.ty) => {
                with_room(|| unions::decode(wanted, self)).and_then(|member| wanted.wrap(member))
            }
            TypeKind::Record if json::is_raw(wanted.ty) => self.read_raw(wanted),
            _ => self.read_by_shape(wanted),
        };
        wanted.at(value, Some(self.node.offset))
    }

    fn read_by_shape<'vm>(self, wanted: Wanted<'_, 'vm>) -> Result<Value<'vm>, Error> {
        wanted.check::<_, Error>(wanted.ty.budget().work(1))?;
        self.read_kind(&self.node.kind, wanted)
    }

    fn read_raw<'vm>(self, wanted: Wanted<'_, 'vm>) -> Result<Value<'vm>, Error> {
        let mut text = String::new();
        match raw::write(self.node, &mut text, wanted.ty.budget()) {
            Ok(()) => wanted.check(json::raw::value(wanted.ty, &text)),
            Err(Failure::Thrown(thrown)) => Err(wanted.mismatch(thrown.message().into())),
            Err(Failure::Trap(trap)) => wanted.check(Err(trap)),
        }
    }

    fn container(self) -> Option<Shape> {
        match self.node.kind {
            Kind::Array(_) => Some(Shape::Array),
            Kind::Table(_) => Some(Shape::Object),
            _ => None,
        }
    }

    fn keys(&self) -> Result<Vec<Cow<'_, str>>, Error> {
        let Kind::Table(entries) = &self.node.kind else { return Ok(Vec::new()) };
        Ok(entries.iter().map(|(key, _)| key.text().into()).collect())
    }

    fn size(self) -> usize {
        self.node.size
    }
}

impl Subtree<'_> {
    fn read_kind<'vm>(self, kind: &Kind, wanted: Wanted<'_, 'vm>) -> Result<Value<'vm>, Error> {
        let format = self.format;
        let array =
            |elements: &[Node]| wanted.sequence(format.array_noun, Array { format, rest: elements.iter() });
        let table = |entries: &[Entry]| wanted.object(format.table_noun, Table { format, entries, read: 0 });
        match kind {
            Kind::Null => Err(wanted.found("null")),
            Kind::Bool(truth) => wanted.truth(*truth),
            Kind::Number(digits) => number(digits, wanted),
            // These formats have dates of their own, so quotes around one say that it is text.
            Kind::Text(text) if let Some(ty) = text_beside_dates(wanted.ty, text) => {
                wanted.wrap(wanted.check::<_, Error>(ty.text(text))?)
            }
            Kind::Text(text) | Kind::Date(text) => wanted.text(text),
            Kind::Array(elements) => array(elements),
            Kind::Table(entries) => table(entries),
            // A key with nothing under it is what is left when its last line is taken out.
            Kind::Plain(text) if text.is_empty() => match Shape::of(wanted.ty) {
                Some(Shape::Array) => array(&[]),
                Some(Shape::Object) => table(&[]),
                Some(Shape::Bool | Shape::Number) => Err(wanted.found("nothing")),
                _ => wanted.text(""),
            },
            Kind::Plain(text) => match plain::resolve(text, Takes::of(wanted.ty)) {
                Ok(Kind::Text(text)) => wanted.text(&text),
                Ok(resolved) => self.read_kind(&resolved, wanted),
                Err(doubt) => Err(wanted.mismatch(doubt)),
            },
        }
    }
}

/// A union's `str`, if it has a date too, and no enum with this member.
fn text_beside_dates<'vm>(union: Type<'vm>, text: &str) -> Option<Type<'vm>> {
    union.members().find(|&member| Calendar::of(member).is_some())?;
    let is_member = union.members().any(|member| member.member(text).is_some());
    union.members().find(|member| !is_member && matches!(member.kind(), TypeKind::Str))
}

fn number<'vm>(digits: &str, wanted: Wanted<'_, 'vm>) -> Result<Value<'vm>, Error> {
    let real = match wanted.ty.kind() {
        // Rounding to 64 bits and then to 32 can miss the nearest value.
        TypeKind::Real(RealType::F32) => digits.parse::<f32>().map(f64::from),
        _ => digits.parse(),
    };
    let (real, is_named) = (real.unwrap_or(f64::NAN), digits.contains(['n', 'N']));
    let wants_integer =
        matches!(wanted.ty.kind(), TypeKind::Int(_)) || unions::takes_only_integers(wanted.ty);
    let int =
        if plain::is_integer(digits) || wants_integer && !is_named { integers::exact(digits) } else { None };
    // `inf` is infinite by name, and `1e999` only by overflow.
    if real.is_infinite() && !is_named {
        return Err(wanted.unfit(&Shortened(digits)));
    }
    wanted.number(int, real, &Shortened(digits))
}

struct Array<'n> {
    format: &'static Format,
    rest: slice::Iter<'n, Node<'n>>,
}

impl Elements for Array<'_> {
    type Error = Error;

    fn next<'vm>(&mut self, wanted: Wanted<'_, 'vm>) -> Result<Option<Value<'vm>>, Error> {
        self.rest.next().map(|node| Subtree { format: self.format, node }.read(wanted)).transpose()
    }

    fn skip(&mut self) -> Result<bool, Error> {
        Ok(self.rest.next().is_some())
    }
}

struct Table<'n> {
    format: &'static Format,
    entries: &'n [Entry<'n>],
    /// How many names have been read.
    read: usize,
}

impl<'n> Table<'n> {
    fn latest(&self) -> (Subtree<'n>, Subtree<'n>) {
        let (format, (key, value)) = (self.format, &self.entries[self.read - 1]);
        (Subtree { format, node: key }, Subtree { format, node: value })
    }
}

impl<'n> Entries<'n> for Table<'n> {
    type Error = Error;
    type Piece = Subtree<'n>;

    const MAY_REPEAT: bool = false;

    fn next_name(&mut self) -> Result<Option<Cow<'n, str>>, Error> {
        self.read += 1;
        Ok(self.entries.get(self.read - 1).map(|(key, _)| key.text().into()))
    }

    fn key<'vm>(&self, name: &str, wanted: Wanted<'_, 'vm>) -> Result<Value<'vm>, Error> {
        let key = self.latest().0;
        // YAML that was once JSON has its numbers in quotes here.
        let is_quoted_figure = matches!(key.node.kind, Kind::Text(_)) && Shape::of(wanted.ty).is_some();
        match build::is_scalar_key(self.format, wanted.ty) && !is_quoted_figure {
            true => key.read(wanted),
            false => json::read_key(name, wanted),
        }
    }

    fn offset(&self) -> Option<usize> {
        Some(self.latest().0.node.offset)
    }

    fn value<'vm>(&mut self, wanted: Wanted<'_, 'vm>) -> Result<Value<'vm>, Error> {
        self.latest().1.read(wanted)
    }

    fn pass(&mut self) -> Result<Subtree<'n>, Error> {
        Ok(self.latest().1)
    }
}
