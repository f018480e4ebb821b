//! Constants and default values, which are built once and then shared.

use dgm_format::{ConstantId, Length, Literal, Name, Type, TypeId};
use foldhash::HashMap;
use smallvec::{SmallVec, smallvec};

use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::code::instance::{Convention, Instance};
use crate::code::program::Program;
use crate::values::heap::{AnyKey, Array, Heap, Map, Str};
use crate::values::layout::{Body, Field, Kind, Layout};
use crate::values::{int_to_bits, real_to_bits};

/// A value's slots.
pub type Words = SmallVec<[u64; 2]>;

const MAX_DEPTH: u32 = 1200;
/// A default with a longer array in it is built afresh each time, or it would be kept twice.
const MAX_SHARED_LEN: u32 = 64;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Constant(ConstantId, TypeId),
    Default(TypeId),
    Closure(u64),
}

#[derive(Default)]
pub struct Constants {
    /// These are the owners; all that this module returns is borrowed from here.
    pool: HashMap<Key, (Words, Ptr<Layout>)>,
    depth: u32,
}

impl Constants {
    pub fn release(&mut self, heap: &Heap) {
        for (_, (words, layout)) in self.pool.drain() {
            heap.release_value(Addr::of(&words), &layout.owned);
        }
    }
}

/// A value that is being built. It is zeros at first, and lets go of what it has if it is dropped.
struct Partial<'h> {
    heap: &'h Heap,
    layout: Ptr<Layout>,
    words: Words,
}

impl<'h> Partial<'h> {
    fn new(heap: &'h Heap, layout: Ptr<Layout>) -> Self {
        Self { heap, layout, words: smallvec![0; layout.width as usize] }
    }

    fn addr(&mut self) -> Addr {
        Addr::of_mut(&mut self.words)
    }

    fn finish(mut self) -> Words {
        std::mem::take(&mut self.words)
    }
}

impl Drop for Partial<'_> {
    fn drop(&mut self) {
        if !self.words.is_empty() {
            self.heap.release_value(Addr::of(&self.words), &self.layout.owned);
        }
    }
}

impl Program {
    /// `args` are for the type parameters that the constant mentions.
    pub fn constant(&mut self, heap: &Heap, id: ConstantId, args: &[TypeId]) -> Result<Words, Trap> {
        let ty = self.catalog.types.substitute(self.catalog.constant(id).ty, args);
        let layout = self.layout(ty)?;
        self.pooled(Key::Constant(id, ty), layout, |program| program.build(heap, id, layout, args))
    }

    /// Whether the type's default should come from `shared_default` rather than `new_default`.
    pub fn shares_default(&mut self, layout: &Layout) -> bool {
        let is_small = |ty: &Type| !matches!(ty, Type::Array(_, Length::Fixed(len)) if *len > MAX_SHARED_LEN);
        self.catalog.all_within(layout.ty, is_small, dgm_format::Catalog::defaulted_parts)
    }

    pub fn shared_default(&mut self, heap: &Heap, layout: Ptr<Layout>) -> Result<Words, Trap> {
        self.pooled(Key::Default(layout.ty), layout, |program| program.new_default(heap, layout))
    }

    /// The function as a value, where it captures nothing.
    pub fn bare_closure(&mut self, heap: &Heap, instance: Ptr<Instance>) -> Result<Words, Trap> {
        let signature = self.catalog.signature(&instance.callee);
        let ty = self.catalog.types.intern(Type::Fun(signature));
        let layout = self.layout(ty)?;
        self.pooled(Key::Closure(instance.bits()), layout, |program| {
            let block = program.layouts.block(Body { slots: 1, owned: [].into(), may_cycle: false });
            Ok(smallvec![heap.new_block(block, Addr::of(&[instance.bits()]))?.0.bits()])
        })
    }

    fn pooled(
        &mut self,
        key: Key,
        layout: Ptr<Layout>,
        build: impl FnOnce(&mut Self) -> Result<Words, Trap>,
    ) -> Result<Words, Trap> {
        if let Some((words, _)) = self.constants.pool.get(&key) {
            return Ok(words.clone());
        }
        let words = self.nested(build)?;
        self.constants.pool.insert(key, (words.clone(), layout));
        Ok(words)
    }

    fn nested(&mut self, build: impl FnOnce(&mut Self) -> Result<Words, Trap>) -> Result<Words, Trap> {
        if self.constants.depth >= MAX_DEPTH {
            return Err(Trap::fault("a constant or a default value is nested too deeply"));
        }
        self.constants.depth += 1;
        // The host's thread may have a small stack.
        let words = stacker::maybe_grow(64 << 10, 1 << 20, || build(self));
        self.constants.depth -= 1;
        words
    }

    /// The caller owns the result. The type has a default.
    pub fn new_default(&mut self, heap: &Heap, layout: Ptr<Layout>) -> Result<Words, Trap> {
        let mut value = Partial::new(heap, layout);
        match *layout.kind() {
            Kind::Str => value.addr().write(Str::new(heap, layout, "")?.0.0),
            Kind::Map(..) => value.addr().write(Map::new(heap, layout)?.0.0),
            Kind::Array(element, Length::Fixed(len @ 1..)) => {
                let mut first = Partial::new(heap, element);
                self.write_default(heap, first.addr(), element)?;
                value.addr().write(Array::filled(heap, layout, len as usize, first.addr())?.0.0);
            }
            Kind::Array(..) => value.addr().write(Array::with_capacity(heap, layout, 0)?.0.0),
            Kind::Fallible(inner) => self.write_default(heap, value.addr().slot(1), inner)?,
            Kind::Record(..) => self.build_record(heap, &mut value, &[], &[])?,
            _ => {}
        }
        Ok(value.finish())
    }

    /// Fills the slots at `to`, which then own what they hold.
    pub fn write_default(&mut self, heap: &Heap, to: Addr, layout: Ptr<Layout>) -> Result<(), Trap> {
        if self.constants.pool.contains_key(&Key::Default(layout.ty)) || self.shares_default(&layout) {
            return write_shared(heap, to, &self.shared_default(heap, layout)?, &layout);
        }
        let words = self.nested(|program| program.new_default(heap, layout))?;
        to.copy_from(Addr::of(&words), words.len() * 8);
        Ok(())
    }

    /// The written default of a field of `record`.
    pub fn field_default(
        &mut self,
        heap: &Heap,
        record: &Layout,
        field: &Field,
    ) -> Result<Option<Words>, Trap> {
        let (Some(default), Type::Record(_, args)) = (field.default, self.catalog.types[record.ty].clone())
        else {
            return Ok(None);
        };
        self.constant(heap, default, &args).map(Some)
    }

    fn build(
        &mut self,
        heap: &Heap,
        id: ConstantId,
        layout: Ptr<Layout>,
        args: &[TypeId],
    ) -> Result<Words, Trap> {
        let mut value = Partial::new(heap, layout);
        let to = value.addr();
        match (self.catalog.constant(id).literal.clone(), layout.kind()) {
            (Literal::Default, _) => self.write_default(heap, to, layout)?,
            (Literal::Bool(truth), _) => to.write(u64::from(truth)),
            (Literal::Char(character), _) => to.write(u64::from(character)),
            (Literal::Int(number), Kind::Int(int)) => to.write(int_to_bits(number, *int)),
            (Literal::Int(number), Kind::Real(real)) => to.write(real_to_bits(number as f64, *real)),
            (Literal::Real(bits), Kind::Real(real)) => to.write(real_to_bits(f64::from_bits(bits), *real)),
            (Literal::Str(text), _) => to.write(Str::new(heap, layout, &text)?.0.0),
            (Literal::Member(name), Kind::Enum(members)) => {
                to.write(members.iter().position(|member| *member == name).unwrap_or(0) as u64);
            }
            (Literal::Array(elements), Kind::Array(element, _)) => {
                to.write(Array::with_capacity(heap, layout, elements.len())?.0.0);
                for (index, &id) in elements.iter().enumerate() {
                    let mut words = self.constant(heap, id, args)?;
                    heap.share_value(Addr::of_mut(&mut words), element)?;
                    Array::insert(heap, to, index, Addr::of(&words))?;
                }
            }
            (Literal::Map(pairs), _) => {
                to.write(Map::new(heap, layout)?.0.0);
                for (key, item) in pairs {
                    let (key, mut owned) =
                        (self.constant(heap, key, args)?, Partial::new(heap, layout.inner()));
                    write_shared(heap, owned.addr(), &self.constant(heap, item, args)?, &layout.inner())?;
                    Map::set::<AnyKey>(heap, to, Addr::of(&key), owned.addr())?;
                    owned.finish();
                }
            }
            (Literal::Record(given), _) => self.build_record(heap, &mut value, &given, args)?,
            (Literal::Wrapped(inner), _) => {
                let ty = self.catalog.types.substitute(self.catalog.constant(inner).ty, args);
                // Where `T` is `error`, only the generic types tell a failure from a success.
                let written = |id| self.catalog.constant(id).ty;
                let is_failure = matches!(self.catalog.types[written(id)], Type::Fallible(payload) if payload != written(inner));
                let (first, offset) = if is_failure { (0, 0) } else { layout.wrapping(&*self.layout(ty)?) };
                to.write(first);
                write_shared(heap, to.slot(offset), &self.constant(heap, inner, args)?, &*self.layout(ty)?)?;
            }
            (Literal::Function(function), _) => {
                let instance = self
                    .instance(dgm_format::Callee { function, type_args: [].into() }, Convention::Closure)?;
                write_shared(heap, to, &self.bare_closure(heap, instance)?, &layout)?;
            }
            _ => return Err(Trap::fault("a constant does not fit its type")),
        }
        Ok(value.finish())
    }

    fn build_record(
        &mut self,
        heap: &Heap,
        value: &mut Partial,
        given: &[(Name, ConstantId)],
        args: &[TypeId],
    ) -> Result<(), Trap> {
        let layout = value.layout;
        if let (false, Some(body)) = (layout.is_plain(), layout.body()) {
            value.addr().write(heap.new_block(layout, Addr::of(&vec![0; body.slots as usize]))?.0);
        }
        for field in layout.fields() {
            let to = layout.fields_of(value.addr()).slot(field.offset);
            let words = match given.iter().find(|(name, _)| *name == field.name) {
                Some(&(_, id)) => Some(self.constant(heap, id, args)?),
                None => self.field_default(heap, &layout, field)?,
            };
            match words {
                Some(words) => write_shared(heap, to, &words, &field.layout)?,
                None => self.write_default(heap, to, field.layout)?,
            }
        }
        Ok(())
    }
}

fn write_shared(heap: &Heap, to: Addr, words: &[u64], layout: &Layout) -> Result<(), Trap> {
    to.copy_from(Addr::of(words), words.len() * 8);
    heap.share_value(to, layout)
}
