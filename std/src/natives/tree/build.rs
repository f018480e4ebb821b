//! From a value to the tree that is written for it.

use std::collections::HashSet;

use dargon_vm::{Budget, Trap, Type, TypeKind, ValueRef, View};

use super::{Format, Kind, Node, raw};
use crate::natives::calendar::{self, Calendar};
use crate::natives::decode::{Shape, with_room};
use crate::natives::json::{self, Style};
use crate::natives::keys::{KeyStyle, Spellings};
use crate::natives::{Failure, absent_field, excerpt, inner};

/// In bytes, where no limit on memory stops it sooner.
const MAX_HELD: u64 = 4 << 30;

pub fn build<'a>(format: &'static Format, value: ValueRef<'a>, keys: KeyStyle) -> Result<Node<'a>, Failure> {
    Builder { format, budget: value.ty().budget(), keys: Spellings::new(keys), held: 0 }
        .node(value, format.max_depth)
}

/// For an encoder that is given the program's own values, which makes a misfit a bug.
pub fn into_fault(failure: Failure) -> Trap {
    match failure {
        Failure::Thrown(thrown) => {
            Trap::fault(format!("{}; `tryEncode` makes that an error", thrown.message()))
        }
        Failure::Trap(trap) => trap,
    }
}

/// Whether a map's keys of this type are scalars of the format's own. Others are JSON in a string.
pub fn is_scalar_key(format: &Format, ty: Type) -> bool {
    let is_scalar = |ty| matches!(Shape::of(ty), Some(Shape::Bool | Shape::Number | Shape::String));
    let held = if let TypeKind::Maybe(_) = ty.kind() { inner(ty) } else { ty };
    let is_union_of_scalars = matches!(held.kind(), TypeKind::Union) && held.members().all(is_scalar);
    Shape::of(ty) == Some(Shape::String) || format.has_typed_keys && (is_scalar(held) || is_union_of_scalars)
}

struct Builder<'a> {
    format: &'static Format,
    budget: Budget<'a>,
    keys: Spellings<'a>,
    /// The bytes of the tree so far.
    held: usize,
}

impl<'a> Builder<'a> {
    /// It may have `room` levels.
    fn node(&mut self, value: ValueRef<'a>, room: usize) -> Result<Node<'a>, Failure> {
        if value.is_failure() {
            return Err(
                Trap::fault(format!("cannot encode a `{}` that holds an error", value.ty().name())).into()
            );
        }
        self.budget.work(1)?;
        self.hold(2 * size_of::<Node>())?;
        let kind = match value.view() {
            View::None => Kind::Null,
            View::Bool(truth) => Kind::Bool(truth),
            View::Int(int) => Kind::Number(int.to_string().into()),
            View::Real32(real) => Kind::Number(format!("{real:?}").into()),
            View::Real64(real) => Kind::Number(format!("{real:?}").into()),
            View::Char(character) => Kind::Text(character.to_string().into()),
            View::Str(text) | View::Member(text) => Kind::Text(text.into()),
            View::Array(array) => self.array(array.elements(), room)?,
            View::Tuple(tuple) => self.array(tuple.fields().map(|(_, part)| part), room)?,
            View::Map(map) => self.map(map, room)?,
            View::Record(record) if json::is_raw(record.ty()) => {
                let text = json::raw::text(record)?;
                self.hold(text.len().saturating_mul(size_of::<Node>()))?;
                raw::parse(text, room, self.budget)?.ok_or_else(|| self.too_deep())?
            }
            View::Record(record) => match (Calendar::of(record.ty()), record.collection()) {
                (Some(calendar), _) => date(calendar, record)?,
                (_, Some(members)) => self.array(members, room)?,
                _ => self.record(record, room)?,
            },
            _ => return Err(Trap::fault(format!("cannot encode a `{}`", value.ty().name())).into()),
        };
        Ok(Node::new(0, kind))
    }

    fn array(
        &mut self,
        elements: impl Iterator<Item = ValueRef<'a>>,
        room: usize,
    ) -> Result<Kind<'a>, Failure> {
        let room = self.inside(room)?;
        with_room(|| elements.map(|element| self.node(element, room)).collect::<Result<_, _>>())
            .map(Kind::Array)
    }

    fn record(&mut self, record: ValueRef<'a>, room: usize) -> Result<Kind<'a>, Failure> {
        let (room, mut entries) = (self.inside(room)?, Vec::new());
        let is_none = |value: ValueRef| matches!(value.view(), View::None);
        let fields = record.ty().fields().filter(|field| !field.is_private());
        for (field, (key, value)) in fields.zip(self.keys.fields(record)?) {
            // With no null to write, the key is left out if that reads back the same.
            if self.format.has_null
                || !is_none(value)
                || !absent_field(field)?.is_some_and(|it| is_none(it.as_ref()))
            {
                self.hold(2 * size_of::<Node>() + key.len())?;
                entries.push((
                    Node::new(0, Kind::Text(key.to_string().into())),
                    with_room(|| self.node(value, room))?,
                ));
            }
        }
        Ok(Kind::Table(entries.into()))
    }

    fn map(&mut self, map: ValueRef<'a>, room: usize) -> Result<Kind<'a>, Failure> {
        let (room, mut entries) = (self.inside(room)?, Vec::new());
        for (key, value) in map.entries() {
            let key = match is_scalar_key(self.format, key.ty()) {
                true => self.node(key, 0)?,
                false => Node::new(0, Kind::Text(json::encode(key, Style::Compact, self.keys.style)?.into())),
            };
            self.hold(key.size)?;
            entries.push((key, with_room(|| self.node(value, room))?));
        }
        // As `1` and `"1"` are in a union.
        let mut seen = HashSet::new();
        if let Some((key, _)) = entries.iter().find(|(key, _)| !seen.insert(key.text())) {
            let message = format!("cannot encode a map in which two keys are both {}", excerpt(key.text()));
            return Err(Failure::new(&format!("{}.mismatch", self.format.module), message));
        }
        Ok(Kind::Table(entries.into()))
    }

    fn hold(&mut self, bytes: usize) -> Result<(), Trap> {
        self.held = self.held.saturating_add(bytes);
        // A value may hold one part so many times that no machine has room for its tree.
        if self.held as u64 > MAX_HELD {
            Err(Trap::out_of_memory())
        } else {
            self.budget.check_room(self.held)
        }
    }

    fn inside(&self, room: usize) -> Result<usize, Failure> {
        room.checked_sub(1).ok_or_else(|| self.too_deep())
    }

    fn too_deep(&self) -> Failure {
        let Format { module, name, max_depth, .. } = self.format;
        let message = format!("cannot encode a value of more than {max_depth} levels as {name}");
        Failure::new(&format!("{module}.tooLarge"), message)
    }
}

/// One that the formats' own dates cannot hold is text, which reads back as well.
fn date(calendar: Calendar, record: ValueRef) -> Result<Kind<'static>, Trap> {
    let offset = match calendar {
        Calendar::Date => 0,
        Calendar::DateTime => calendar::moment_from(record)?.offset.seconds(),
    };
    let is_usual = calendar::date_from(record)?.year() > 0 && offset % 60 == 0 && offset.abs() < 24 * 3600;
    let text = calendar.format(record)?.into();
    Ok(if is_usual { Kind::Date(text) } else { Kind::Text(text) })
}
