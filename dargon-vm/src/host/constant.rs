//! Making a constant of a value, which is how the result of `$` gets into a module.

use dgm_format::{Catalog, Constant, ConstantId, Literal, Packed, Transfer, Type, TypeId};
use foldhash::HashMap;

use super::ValueRef;
use crate::base::stop::Trap;
use crate::values::heap::{Borrowed, Elements, Shape};

/// About what a constant takes in a catalog, without its text and its list of parts.
const BYTES_A_CONSTANT: usize = 64;

/// Copies values of one VM into one catalog, which must declare their types.
pub struct ConstantWriter {
    transfer: Transfer,
    limit: usize,
    written: usize,
}

/// A value whose parts are being written.
struct Open<'a> {
    value: Borrowed<'a>,
    rest: Box<dyn Iterator<Item = Borrowed<'a>> + 'a>,
    parts: Vec<ConstantId>,
}

impl ConstantWriter {
    /// `limit` is in bytes, for all constants together.
    pub fn new(limit: usize) -> Self {
        Self { transfer: Transfer::default(), limit, written: 0 }
    }

    /// It does not recurse, and an object that the value holds many times is looked at once.
    pub fn write(&mut self, root: ValueRef, into: &mut Catalog) -> Result<ConstantId, Trap> {
        let from = root.machine.catalog();
        let identity =
            |value: Borrowed| value.layout().is_pointer().then(|| (value.layout().ty, value.bits()));
        let (mut objects, mut outer) = (HashMap::default(), Vec::new());
        let mut open = Open::new(root.value, &from);
        loop {
            root.machine.heap.meter.work(1)?;
            if let Some(part) = open.rest.next() {
                self.count(size_of::<ConstantId>())?;
                match identity(part).and_then(|object| objects.get(&object)) {
                    Some(&known) => open.parts.push(known),
                    None => outer.push(std::mem::replace(&mut open, Open::new(part, &from))),
                }
                continue;
            }
            let object = identity(open.value);
            let id = self.finish(open, &from, into)?;
            objects.extend(object.map(|object| (object, id)));
            let Some(whole) = outer.pop() else { return Ok(id) };
            open = whole;
            open.parts.push(id);
        }
    }

    fn finish(&mut self, open: Open, from: &Catalog, into: &mut Catalog) -> Result<ConstantId, Trap> {
        let constant = Constant { ty: open.value.layout().ty, literal: open.literal(from)? };
        let bytes = match &constant.literal {
            Literal::Str(text) => text.len(),
            Literal::Packed(elements) => elements.0.len(),
            Literal::Record(fields) => size_of_val(&**fields),
            _ => 0,
        };
        let (id, is_new) = self.transfer.add(constant, from, into).ok_or_else(not_data)?;
        self.count(if is_new { BYTES_A_CONSTANT + bytes } else { 0 }).map(|()| id)
    }

    fn count(&mut self, bytes: usize) -> Result<(), Trap> {
        self.written += bytes;
        if self.written > self.limit {
            return Err(Trap::fault(format!(
                "the result is too large: the limit is {} MiB",
                self.limit >> 20
            )));
        }
        Ok(())
    }
}

impl<'a> Open<'a> {
    fn new(value: Borrowed<'a>, catalog: &Catalog) -> Self {
        let rest: Box<dyn Iterator<Item = _>> = match value.shape() {
            Shape::Array(elements) if !is_packed(elements, catalog) => Box::new(elements.iter()),
            Shape::Map(entries) => Box::new(entries.iter().flat_map(|entry| [entry.key, entry.value])),
            Shape::Record(record) => Box::new(record.iter().map(|(_, field)| field)),
            Shape::Wrapped(inner) | Shape::Failure(inner) if inner.layout().ty != TypeId::VOID => {
                Box::new([inner].into_iter())
            }
            _ => Box::new(std::iter::empty()),
        };
        Self { value, rest, parts: Vec::new() }
    }

    fn literal(self, catalog: &Catalog) -> Result<Literal, Trap> {
        let (layout, parts) = (self.value.layout(), self.parts);
        Ok(match self.value.shape() {
            Shape::Bool(truth) => Literal::Bool(truth),
            Shape::Char(character) => Literal::Char(character),
            Shape::Int(_, number) => Literal::Int(number),
            Shape::Real32(number) => Literal::Real(f64::from(number).to_bits()),
            Shape::Real64(number) => Literal::Real(number.to_bits()),
            Shape::Type(ty) => Literal::Type(ty),
            Shape::Member(name, _) => Literal::Member(name.clone()),
            Shape::Str(text) => Literal::Str(text.as_str().into()),
            Shape::Array(elements) if is_packed(elements, catalog) => Literal::Packed(packed(elements)),
            Shape::Array(_) => Literal::Array(parts.into()),
            Shape::Map(_) => Literal::Map(parts.chunks(2).map(|entry| (entry[0], entry[1])).collect()),
            Shape::Record(_) if layout.is_tuple => Literal::Tuple(parts.into()),
            Shape::Record(record) => {
                Literal::Record(record.iter().map(|(field, _)| field.name.clone()).zip(parts).collect())
            }
            // A constant of that type always stands for a success.
            Shape::Failure(_) if catalog.types[layout.ty] == Type::Fallible(TypeId::ERROR) => {
                return Err(Trap::fault("an `error!` that has failed cannot be stored"));
            }
            Shape::None | Shape::Wrapped(_) | Shape::Failure(_) => {
                parts.first().map_or(Literal::Default, |&inner| Literal::Wrapped(inner))
            }
            Shape::Void | Shape::Function(_) | Shape::Handle(_) => return Err(not_data()),
        })
    }
}

fn is_packed(elements: Elements, catalog: &Catalog) -> bool {
    elements.len() > 0 && Packed::element_size(&catalog.types[elements.element_layout().ty]).is_some()
}

fn packed(elements: Elements) -> Packed {
    let size = elements.element_layout().size as usize;
    let bytes = |element: Borrowed| element.bits().to_le_bytes().into_iter().take(size);
    Packed(elements.bytes().map_or_else(|| elements.iter().flat_map(bytes).collect(), Into::into))
}

fn not_data() -> Trap {
    Trap::fault("the result holds something that cannot be stored")
}
