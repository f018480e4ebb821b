//! The printed form of a value.

use std::fmt::Write;

use dgm_format::{Catalog, Collection, RealType, TypeId};

use super::{Case, Deque, bits, case, char_from_bits, int_from_bits};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::values::heap::{Array, Error, Heap, MAX_LEN, Map, Object, Str};
use crate::values::layout::{Kind, Layout};

/// A value as a message shows it: quoted, and cut short if it is long.
pub fn describe(catalog: &Catalog, value: Addr, layout: Ptr<Layout>) -> String {
    const ROOM: usize = 200;
    let mut text = String::new();
    if (Printer { catalog, heap: None, out: &mut text, room: ROOM }).quoted(value, layout).is_err() {
        text.truncate(text.floor_char_boundary(ROOM));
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

/// A container whose opening bracket has been written.
struct Open {
    value: Addr,
    layout: Ptr<Layout>,
    /// The next element or field; for a set, its cursor; for a map, twice the cursor, and 1 more between key and value.
    next: usize,
    is_first: bool,
}

impl<'a> Printer<'a> {
    pub fn new(Context { catalog, heap }: Context<'a>, out: &'a mut String) -> Self {
        Self { catalog, heap: Some(heap), out, room: MAX_LEN }
    }

    /// As `print` writes it.
    #[inline]
    pub fn plain(&mut self, mut value: Addr, mut layout: Ptr<Layout>) -> Result<(), Trap> {
        while let Some(Case::Value(inner, inner_layout)) = case(value, &layout) {
            (value, layout) = (inner, inner_layout);
        }
        match *layout.kind() {
            Kind::Str => self.text(Str::at(value).text()),
            Kind::Char => self.text(char_from_bits(bits(value, &layout)).encode_utf8(&mut [0; 4])),
            Kind::Int(_) => self.start(value, layout).map(drop),
            _ => self.quoted(value, layout),
        }
    }

    /// As it appears inside a container.
    pub fn quoted(&mut self, value: Addr, layout: Ptr<Layout>) -> Result<(), Trap> {
        let mut open: Vec<Open> = self.start(value, layout)?.into_iter().collect();
        while let Some(container) = open.last_mut() {
            match self.advance(container)? {
                Some((part, layout)) => {
                    open.try_reserve(1)?;
                    open.extend(self.start(part, layout)?);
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
    fn start(&mut self, mut value: Addr, mut layout: Ptr<Layout>) -> Result<Option<Open>, Trap> {
        loop {
            match case(value, &layout) {
                Some(Case::None) => return self.text("none").map(|()| None),
                Some(Case::Error(error)) => layout = error.0.layout(),
                Some(Case::Value(inner, inner_layout)) => (value, layout) = (inner, inner_layout),
                None => break,
            }
        }
        let opened = Some(Open { value, layout, next: 0, is_first: true });
        let bits = || bits(value, &layout);
        match layout.kind() {
            Kind::Bool => self.text(if bits() != 0 { "true" } else { "false" })?,
            Kind::Char => self.escaped(char_from_bits(bits()).encode_utf8(&mut [0; 4]), '\'')?,
            Kind::Str => self.escaped(Str::at(value).text(), '"')?,
            Kind::Int(int) if int.is_signed() => {
                self.text(itoa::Buffer::new().format(int_from_bits(bits(), *int) as i64))?;
            }
            Kind::Int(_) => self.text(itoa::Buffer::new().format(bits()))?,
            Kind::Real(RealType::F32) => drop(write!(self.out, "{:?}", f32::from_bits(bits() as u32))),
            Kind::Real(RealType::F64) => drop(write!(self.out, "{:?}", f64::from_bits(bits()))),
            Kind::Enum(members) => self.text(&members[bits() as usize])?,
            Kind::Type => self.text(&self.catalog.type_text(TypeId(bits() as u32)))?,
            Kind::Fun | Kind::Handle if Object::at(value).is_none() => self.text("none")?,
            Kind::Fun => self.text("<fun>")?,
            Kind::Handle => self.text("<handle>")?,
            Kind::Record(..) if layout.ty == TypeId::ERROR => {
                self.text("error(")?;
                self.escaped(Error::at(value).message(), '"')?;
                self.text(")")?;
            }
            Kind::Map(..) if Map::at(value).len() == 0 => self.text("[:]")?,
            Kind::Array(..) | Kind::Map(..) => return self.text("[").map(|()| opened),
            Kind::Record(..) if layout.collection.is_some() => return self.text("[").map(|()| opened),
            Kind::Record(..) => return self.text("{").map(|()| opened),
            _ => self.text("ok")?,
        }
        Ok(None)
    }

    /// Writes what comes before a container's next part and gives the part, or closes the container.
    fn advance(&mut self, open: &mut Open) -> Result<Option<(Addr, Ptr<Layout>)>, Trap> {
        let is_first = std::mem::replace(&mut open.is_first, false);
        let comma = if is_first { "" } else { "," };
        let (before, part) = match *open.layout.kind() {
            Kind::Array(element, _) => {
                let array = Array::at(open.value);
                open.next += 1;
                (comma, (open.next <= array.len()).then(|| (array.element(open.next - 1), element)))
            }
            Kind::Map(key, _) if open.next.is_multiple_of(2) => {
                let cursor = Map::at(open.value).next_cursor(open.next / 2);
                open.next = cursor * 2 + 1;
                (comma, Map::at(open.value).entry_at(cursor).map(|entry| (entry.key, key)))
            }
            Kind::Map(_, value) => {
                open.next -= 1;
                (":", Map::at(open.value).entry_at(open.next / 2).map(|entry| (entry.value, value)))
            }
            _ if open.layout.collection == Some(Collection::Set) => {
                let members = Map::at(open.layout.fields_of(open.value));
                let cursor = members.next_cursor(open.next);
                open.next = cursor;
                (comma, members.entry_at(cursor).map(|entry| (entry.key, members.layouts().0)))
            }
            _ if open.layout.collection == Some(Collection::Deque) => {
                let deque = Deque::at(open.value, &open.layout);
                open.next += 1;
                (comma, deque.get(open.next - 1).map(|member| (member, deque.member)))
            }
            _ => {
                let mut fields = open.layout.get().fields().iter().enumerate().skip(open.next);
                let Some((index, field)) = fields.find(|(_, field)| !field.private) else {
                    return self.text("}").map(|()| None);
                };
                open.next = index + 1;
                self.text(if is_first { "" } else { ", " })?;
                self.text(&field.name)?;
                (":", Some((open.layout.fields_of(open.value).slot(field.offset), field.layout)))
            }
        };
        self.text(if part.is_some() { before } else { "]" })?;
        Ok(part)
    }

    fn escaped(&mut self, text: &str, quote: char) -> Result<(), Trap> {
        self.out.push(quote);
        let mut rest = text;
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
