//! The printed form of a value.

use std::fmt::Write;

use dgm_format::{Catalog, Collection};

use super::deque::Deque;
use crate::base::stop::Trap;
use crate::values::heap::{Borrowed, Elements, Entries, Heap, MAX_LEN, Record, Shape};

/// A value as a message shows it: quoted, and cut short if it is long.
pub fn describe(catalog: &Catalog, value: Borrowed) -> String {
    describe_within(catalog, value, 200)
}

pub fn describe_within(catalog: &Catalog, value: Borrowed, room: usize) -> String {
    let mut text = String::new();
    if (Printer { catalog, heap: None, out: &mut text, room }).quoted(value).is_err() {
        text.truncate(text.floor_char_boundary(room));
        text.push('…');
    }
    text
}

/// What printing needs besides the value.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub catalog: &'a Catalog,
    pub heap: &'a Heap,
}

pub struct Printer<'a> {
    catalog: &'a Catalog,
    /// Whose limits apply, if any do.
    heap: Option<&'a Heap>,
    out: &'a mut String,
    /// The length of `out` at which printing gives up.
    room: usize,
}

/// A container whose opening bracket has been written, and how far it has got.
enum Open<'v> {
    Deque {
        deque: Deque<'v>,
        next: usize,
    },
    Set {
        members: Entries<'v>,
        cursor: usize,
    },
    Array {
        elements: Elements<'v>,
        next: usize,
    },
    /// `value` is what follows the key that was written last.
    Map {
        entries: Entries<'v>,
        cursor: usize,
        value: Option<Borrowed<'v>>,
    },
    Tuple {
        parts: Record<'v>,
        next: usize,
    },
    Record {
        record: Record<'v>,
        next: usize,
    },
}

impl<'a> Printer<'a> {
    pub fn new(Context { catalog, heap }: Context<'a>, out: &'a mut String) -> Self {
        Self { catalog, heap: Some(heap), out, room: MAX_LEN }
    }

    /// As `print` writes it.
    #[inline]
    pub fn plain(&mut self, value: Borrowed) -> Result<(), Trap> {
        let value = value.unwrapped();
        match value.shape() {
            Shape::Str(text) => self.text(text.as_str()),
            Shape::Char(character) => self.text(character.encode_utf8(&mut [0; 4])),
            Shape::Int(..) => self.start(value).map(drop),
            _ => self.quoted(value),
        }
    }

    /// As it appears inside a container.
    pub fn quoted(&mut self, value: Borrowed) -> Result<(), Trap> {
        let mut open: Vec<Open> = self.start(value)?.into_iter().collect();
        while let Some(container) = open.last_mut() {
            match self.advance(container)? {
                Some(part) => {
                    open.try_reserve(1)?;
                    open.extend(self.start(part)?);
                }
                None => drop(open.pop()),
            }
        }
        Ok(())
    }

    #[inline]
    fn text(&mut self, text: &str) -> Result<(), Trap> {
        if let Some(heap) = self.heap {
            heap.meter.work_on_text(text.len())?;
            if !heap.allocator.admits(self.out.len() + text.len()) {
                return Err(Trap::out_of_memory());
            }
        }
        self.out.try_reserve(text.len() + 64)?;
        self.out.push_str(text);
        if self.out.len() > self.room {
            Err(Trap::fault("out of memory: the text is too long"))
        } else {
            Ok(())
        }
    }

    /// Writes a simple value, or the start of a container.
    fn start<'v>(&mut self, value: Borrowed<'v>) -> Result<Option<Open<'v>>, Trap> {
        let value = value.unwrapped();
        match value.shape() {
            Shape::Void => self.text("ok")?,
            Shape::None => self.text("none")?,
            Shape::Bool(truth) => self.text(if truth { "true" } else { "false" })?,
            Shape::Char(character) => self.escaped(character.encode_utf8(&mut [0; 4]), '\'')?,
            Shape::Str(text) => self.escaped(text.as_str(), '"')?,
            Shape::Int(int, number) if int.is_signed() => {
                self.text(itoa::Buffer::new().format(number as i64))?
            }
            Shape::Int(_, number) => self.text(itoa::Buffer::new().format(number as u64))?,
            Shape::Real32(number) => drop(write!(self.out, "{number:?}")),
            Shape::Real64(number) => drop(write!(self.out, "{number:?}")),
            Shape::Member(name, _) => self.text(name)?,
            Shape::Type(ty) => self.text(&self.catalog.type_text(ty))?,
            Shape::Function(_) => self.text("<fun>")?,
            Shape::Handle(_) => self.text("<handle>")?,
            Shape::Failure(inner) | Shape::Wrapped(inner) => return self.start(inner),
            Shape::Array(elements) => {
                return self.text("[").map(|()| Some(Open::Array { elements, next: 0 }));
            }
            Shape::Map(entries) if entries.len() == 0 => self.text("[:]")?,
            Shape::Map(entries) => {
                return self.text("[").map(|()| Some(Open::Map { entries, cursor: 0, value: None }));
            }
            Shape::Record(parts) if value.layout().is_tuple => {
                return self.text("(").map(|()| Some(Open::Tuple { parts, next: 0 }));
            }
            Shape::Record(_) if let Some(deque) = Deque::of(value) => {
                return self.text("[").map(|()| Some(Open::Deque { deque, next: 0 }));
            }
            Shape::Record(record)
                if value.layout().collection == Some(Collection::Set)
                    && let Some(Shape::Map(members)) = record.get(0).map(|(_, field)| field.shape()) =>
            {
                return self.text("[").map(|()| Some(Open::Set { members, cursor: 0 }));
            }
            Shape::Record(record) => match value.error() {
                Some(error) => {
                    self.text("error(")?;
                    self.escaped(error.message, '"')?;
                    self.text(")")?;
                }
                None => return self.text("{").map(|()| Some(Open::Record { record, next: 0 })),
            },
        }
        Ok(None)
    }

    /// Writes what comes before a container's next part and gives the part, or closes the container.
    fn advance<'v>(&mut self, open: &mut Open<'v>) -> Result<Option<Borrowed<'v>>, Trap> {
        let (before, part) = match open {
            Open::Array { elements, next } => {
                *next += 1;
                (if *next == 1 { "" } else { "," }, elements.get(*next - 1))
            }
            Open::Deque { deque, next } => {
                *next += 1;
                (if *next == 1 { "" } else { "," }, deque.get(*next - 1))
            }
            Open::Set { members, cursor } => {
                let before = if *cursor == 0 { "" } else { "," };
                let member = members.after(*cursor).map(|(next, entry)| {
                    *cursor = next;
                    entry.key
                });
                (before, member)
            }
            Open::Map { value: value @ Some(_), .. } => (":", value.take()),
            Open::Map { entries, cursor, value } => {
                let before = if *cursor == 0 { "" } else { "," };
                let key = entries.after(*cursor).map(|(next, entry)| {
                    (*cursor, *value) = (next, Some(entry.value));
                    entry.key
                });
                (before, key)
            }
            Open::Tuple { parts, next } => {
                let Some((_, part)) = parts.get(*next) else { return self.text(")").map(|()| None) };
                *next += 1;
                (if *next == 1 { "" } else { ", " }, Some(part))
            }
            Open::Record { record, next } => {
                let mut fields = (*next..).map_while(|index| Some((index, record.get(index)?)));
                let Some((index, (field, value))) = fields.find(|(_, (field, _))| !field.private) else {
                    return self.text("}").map(|()| None);
                };
                self.text(if *next == 0 { "" } else { ", " })?;
                self.text(&field.name)?;
                *next = index + 1;
                (":", Some(value))
            }
        };
        self.text(if part.is_some() { before } else { "]" })?;
        Ok(part)
    }

    fn escaped(&mut self, text: &str, quote: char) -> Result<(), Trap> {
        self.out.push(quote);
        // Printing gives up before it would come to the rest.
        let mut rest = &text[..text.floor_char_boundary(self.room.saturating_add(char::MAX.len_utf8()))];
        while let Some((at, special)) =
            rest.char_indices().find(|&(_, c)| c == quote || c == '\\' || c.is_control())
        {
            self.text(&rest[..at])?;
            match special {
                '\n' => self.text("\\n")?,
                '\r' => self.text("\\r")?,
                '\t' => self.text("\\t")?,
                '\0' => self.text("\\0")?,
                '\x1b' => self.text("\\e")?,
                _ if special.is_control() => self.text(&format!("\\u{{{:X}}}", u32::from(special)))?,
                _ => self.out.extend(['\\', special]),
            }
            rest = &rest[at + special.len_utf8()..];
        }
        self.text(rest)?;
        self.out.push(quote);
        Ok(())
    }
}
