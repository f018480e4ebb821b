//! Constants and default values, which are built once and then shared.

use std::rc::Rc;

use dgm_format::{Callee, ConstantId, Length, Literal, Name, Type, TypeId};
use foldhash::HashMap;

use crate::base::raw::Ptr;
use crate::base::stop::Trap;
use crate::code::instance::{Convention, Instance};
use crate::code::program::Program;
use crate::values::heap::{Detached, Heap, OwnedValue};
use crate::values::layout::{Field, Kind, Layout};
use crate::values::{int_to_bits, real_to_bits};

const MAX_DEPTH: u32 = 1200;
/// A default with a longer array in it is built afresh each time, or it would be kept twice.
const MAX_SHARED_LEN: u32 = 64;

/// A value in the pool. It lives as long as the VM, so ops can have its slots built in.
pub type Pooled = Rc<Detached>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Constant(ConstantId, TypeId),
    Default(TypeId),
    Closure(u64),
}

#[derive(Default)]
pub struct Constants {
    pool: HashMap<Key, Pooled>,
    depth: u32,
}

impl Constants {
    /// For the end of the VM.
    pub fn release(&mut self, heap: &Heap) {
        self.pool
            .drain()
            .filter_map(|(_, value)| Rc::into_inner(value))
            .for_each(|value| drop(value.attach(heap)));
    }
}

impl Program {
    /// `args` are for the type parameters that the constant mentions.
    pub fn constant(&mut self, heap: &Heap, id: ConstantId, args: &[TypeId]) -> Result<Pooled, Trap> {
        // Parts go first, and by a loop: the result of a `$` can be nested to any depth.
        let mut pending = vec![(id, false)];
        while let Some((next, has_its_parts)) = pending.pop() {
            let ty = self.catalog.types.substitute(self.catalog.constant(next).ty, args);
            if has_its_parts {
                self.built(heap, next, args)?;
            } else if !self.constants.pool.contains_key(&Key::Constant(next, ty)) {
                pending.push((next, true));
                pending.extend(
                    self.catalog.constant(next).literal.parts().into_iter().map(|part| (part, false)),
                );
            }
        }
        self.built(heap, id, args)
    }

    fn built(&mut self, heap: &Heap, id: ConstantId, args: &[TypeId]) -> Result<Pooled, Trap> {
        let ty = self.catalog.types.substitute(self.catalog.constant(id).ty, args);
        let layout = self.layout(ty)?;
        self.pooled(Key::Constant(id, ty), |program| program.build(heap, id, layout, args))
    }

    /// Whether the type's default should come from `shared_default` rather than be built each time.
    pub fn shares_default(&mut self, layout: &Layout) -> bool {
        let is_small = |ty: &Type| !matches!(ty, Type::Array(_, Length::Fixed(len)) if *len > MAX_SHARED_LEN);
        self.catalog.all_within(layout.ty, is_small, dgm_format::Catalog::defaulted_parts)
    }

    pub fn shared_default(&mut self, heap: &Heap, layout: Ptr<Layout>) -> Result<Pooled, Trap> {
        self.pooled(Key::Default(layout.ty), |program| program.build_default(heap, layout))
    }

    /// The type has a default.
    pub fn default_value<'h>(&mut self, heap: &'h Heap, layout: Ptr<Layout>) -> Result<OwnedValue<'h>, Trap> {
        if let Some(known) = self.constants.pool.get(&Key::Default(layout.ty)) {
            return known.borrow().to_owned(heap);
        }
        match self.shares_default(&layout) {
            true => self.shared_default(heap, layout)?.borrow().to_owned(heap),
            false => self.nested(|program| program.build_default(heap, layout)),
        }
    }

    /// The written default of a field of `record`.
    pub fn field_default(
        &mut self,
        heap: &Heap,
        record: &Layout,
        field: &Field,
    ) -> Result<Option<Pooled>, Trap> {
        let (Some(default), Type::Record(_, args)) = (field.default, self.catalog.types[record.ty].clone())
        else {
            return Ok(None);
        };
        self.constant(heap, default, &args).map(Some)
    }

    /// The function as a value, where it captures nothing.
    pub fn bare_closure(&mut self, heap: &Heap, instance: Ptr<Instance>) -> Result<Pooled, Trap> {
        let signature = self.catalog.signature(&instance.callee);
        let ty = self.catalog.types.intern(Type::Fun(signature));
        let layout = self.layout(ty)?;
        self.pooled(Key::Closure(instance.bits()), |program| {
            OwnedValue::closure(
                heap,
                layout,
                program.closure_layout(instance, 1, Vec::new()),
                instance.bits(),
            )
        })
    }

    fn pooled<'h>(
        &mut self,
        key: Key,
        build: impl FnOnce(&mut Self) -> Result<OwnedValue<'h>, Trap>,
    ) -> Result<Pooled, Trap> {
        if let Some(known) = self.constants.pool.get(&key) {
            return Ok(known.clone());
        }
        let value = Rc::new(self.nested(build)?.detach());
        self.constants.pool.insert(key, value.clone());
        Ok(value)
    }

    fn nested<T>(&mut self, build: impl FnOnce(&mut Self) -> Result<T, Trap>) -> Result<T, Trap> {
        if self.constants.depth >= MAX_DEPTH {
            return Err(Trap::fault("a constant or a default value is nested too deeply"));
        }
        self.constants.depth += 1;
        // The host's thread may have a small stack.
        let value = stacker::maybe_grow(64 << 10, 1 << 20, || build(self));
        self.constants.depth -= 1;
        value
    }

    fn build_default<'h>(&mut self, heap: &'h Heap, layout: Ptr<Layout>) -> Result<OwnedValue<'h>, Trap> {
        match *layout.kind() {
            Kind::Str => OwnedValue::text(heap, layout, ""),
            Kind::Map(..) => OwnedValue::map(heap, layout),
            Kind::Array(element, Length::Fixed(len @ 1..)) => {
                OwnedValue::filled(layout, len as usize, self.default_value(heap, element)?)
            }
            Kind::Array(..) => OwnedValue::array(heap, layout, 0),
            Kind::Fallible(inner) => self.default_value(heap, inner)?.wrap(layout),
            Kind::Record(..) => self.build_record(heap, layout, &[], &[]),
            Kind::Void | Kind::Maybe(..) | Kind::Fun | Kind::Handle => OwnedValue::nothing(heap, layout),
            _ => OwnedValue::scalar(heap, layout, 0),
        }
    }

    fn part<'h>(&mut self, heap: &'h Heap, id: ConstantId, args: &[TypeId]) -> Result<OwnedValue<'h>, Trap> {
        self.built(heap, id, args)?.borrow().to_owned(heap)
    }

    fn build<'h>(
        &mut self,
        heap: &'h Heap,
        id: ConstantId,
        layout: Ptr<Layout>,
        args: &[TypeId],
    ) -> Result<OwnedValue<'h>, Trap> {
        let scalar = |bits| OwnedValue::scalar(heap, layout, bits);
        match (self.catalog.constant(id).literal.clone(), layout.kind()) {
            (Literal::Default, _) => self.default_value(heap, layout),
            (Literal::Bool(truth), _) => scalar(truth.into()),
            (Literal::Char(character), _) => scalar(character.into()),
            (Literal::Int(number), Kind::Int(int)) => scalar(int_to_bits(number, *int)),
            (Literal::Int(number), Kind::Real(real)) => scalar(real_to_bits(number as f64, *real)),
            (Literal::Real(bits), Kind::Real(real)) => scalar(real_to_bits(f64::from_bits(bits), *real)),
            (Literal::Str(text), _) => OwnedValue::text(heap, layout, &text),
            (Literal::Member(name), _) if let Type::Enum(id) = self.catalog.types[layout.ty] => {
                scalar(self.catalog.enums[id].members.position(&name).unwrap_or(0) as u64)
            }
            (Literal::Array(elements), _) => {
                let mut array = OwnedValue::array(heap, layout, elements.len())?;
                elements.iter().try_for_each(|&element| array.push(self.part(heap, element, args)?))?;
                Ok(array)
            }
            (Literal::Packed(elements), _) => OwnedValue::packed(heap, layout, &elements.0),
            (Literal::Type(ty), _) => OwnedValue::type_value(heap, layout, ty),
            (Literal::Pending(..), _) => Err(Trap::fault("the value of a `$` has not been worked out")),
            (Literal::Map(pairs), _) => {
                let mut map = OwnedValue::map(heap, layout)?;
                for (key, value) in pairs {
                    map.insert(self.part(heap, key, args)?, self.part(heap, value, args)?)?;
                }
                Ok(map)
            }
            (Literal::Tuple(parts), _) => {
                OwnedValue::record(heap, layout, parts.iter().map(|&part| self.part(heap, part, args)))
            }
            (Literal::Record(given), _) => self.build_record(heap, layout, &given, args),
            (Literal::Wrapped(inner), _) => {
                // Where `T` is `error`, only the generic types tell a failure from a success.
                let written = |id| self.catalog.constant(id).ty;
                let is_failure = matches!(self.catalog.types[written(id)], Type::Fallible(payload) if payload != written(inner));
                let inner = self.part(heap, inner, args)?;
                if is_failure { inner.into_failure(layout) } else { inner.wrap(layout) }
            }
            (Literal::Function(function), _) => {
                let instance =
                    self.instance(Callee { function, type_args: [].into() }, Convention::Closure)?;
                self.bare_closure(heap, instance)?.borrow().to_owned(heap)
            }
            _ => Err(Trap::fault("a constant does not fit its type")),
        }
    }

    fn build_record<'h>(
        &mut self,
        heap: &'h Heap,
        layout: Ptr<Layout>,
        given: &[(Name, ConstantId)],
        args: &[TypeId],
    ) -> Result<OwnedValue<'h>, Trap> {
        let fields = layout.fields().iter().map(|field| {
            if let Some(&(_, id)) = given.iter().find(|(name, _)| *name == field.name) {
                return self.part(heap, id, args);
            }
            match self.field_default(heap, &layout, field)? {
                Some(value) => value.borrow().to_owned(heap),
                None => self.default_value(heap, field.layout),
            }
        });
        OwnedValue::record(heap, layout, fields)
    }
}
