//! From a parcel to values in a heap.
//!
//! An object is made before those that it owns, with null in their places. So a cycle of closures closes by itself,
//! and whatever has been made when the memory runs out can be freed.

use std::ops::Range;
use std::sync::Arc;

use dgm_format::{Callee, TypeId};
use foldhash::HashMap;
use smallvec::smallvec;

use super::{Contents, Form, Header, Plan, Translator, Values};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::code::copies::CellKind;
use crate::code::instance::Convention;
use crate::code::program::Program;
use crate::execution::machine::Machine;
use crate::values::heap::{Array, Error, Map, Object, OwnedValue, Str, Words};
use crate::values::layout::{Kind, Layout};

/// What becomes of the variables that closures have captured.
#[derive(Clone, Copy, PartialEq)]
pub enum Variables {
    /// The sender has them too, so they cannot be assigned.
    Copied,
    /// Those that were the sender's own are now the receiver's.
    Inherited,
}

/// The values that it gives share their objects, as those that were packed did.
pub struct Unpacker<'a> {
    machine: &'a Machine,
    values: &'a Values,
    plans: Vec<Plan>,
    types: Vec<TypeId>,
    /// The shared objects, by their positions. It has a count of each.
    made: HashMap<usize, Object>,
    pending: Vec<Step>,
}

enum Step {
    /// Makes the object at this position, for a slot.
    Make(usize, Addr),
    /// Comes once a map's keys are complete. Each VM has hashes of its own.
    Rehash(Map),
}

impl Plan {
    pub(super) fn of_cell(program: &mut Program, kind: CellKind) -> Result<Self, Trap> {
        let value = program.layout(kind.ty)?;
        let contents = if kind.is_reference { Contents::Reference(value) } else { Contents::Value(value) };
        Ok(Self { layout: program.cell_layout(kind)?, contents })
    }

    fn of(program: &mut Program, form: &Form, variables: Variables) -> Result<Self, Trap> {
        let mut import = |ty| program.catalog.import_type(ty).ok_or_else(too_new);
        Ok(match *form {
            Form::Value(ref ty) => {
                let ty = import(ty)?;
                Self { layout: program.layout(ty)?, contents: Contents::OfKind }
            }
            Form::Box(ref ty) => {
                let ty = import(ty)?;
                let tuple = program.layout(ty)?;
                Self { layout: tuple.boxed.ok_or_else(Trap::mismatch)?, contents: Contents::Value(tuple) }
            }
            Form::Cell { ref ty, is_reference, is_copy } => {
                let (ty, is_copy) = (import(ty)?, is_copy || is_reference || variables == Variables::Copied);
                Self::of_cell(program, CellKind { ty, is_reference, is_copy })?
            }
            Form::Closure(function, ref args) => {
                let type_args = args.iter().map(import).collect::<Result<_, _>>()?;
                program.catalog.functions.get(function).ok_or_else(too_new)?;
                let instance = program.instance(Callee { function, type_args }, Convention::Closure)?;
                let shape = program.closure_shape(instance)?;
                Self { layout: shape.layout, contents: Contents::Closure(instance, shape) }
            }
        })
    }
}

fn too_new() -> Trap {
    Trap::fault("a task cannot be given a function or a type that was declared after it started")
}

impl<'a> Unpacker<'a> {
    pub(super) fn new(machine: &'a Machine, values: &'a Values, variables: Variables) -> Result<Self, Trap> {
        if values.team.as_ptr() != Arc::as_ptr(machine.team()?) {
            return Err(Trap::fault("a value belongs to another program"));
        }
        let program = &mut *machine.program.borrow_mut();
        let plans =
            values.forms.iter().map(|form| Plan::of(program, form, variables)).collect::<Result<_, _>>()?;
        let types = values.types.iter().map(|ty| program.catalog.import_type(ty).ok_or_else(too_new));
        let (types, made, pending) = (types.collect::<Result<_, _>>()?, HashMap::default(), Vec::new());
        Ok(Self { machine, values, plans, types, made, pending })
    }

    pub(super) fn root<'m>(&mut self, machine: &'m Machine, index: usize) -> Result<OwnedValue<'m>, Trap> {
        assert!(std::ptr::eq(machine, self.machine));
        let (form, start) = self.values.roots[index];
        let layout = self.plans[form as usize].layout;
        let mut words: Words = smallvec![0; layout.width as usize];
        let value = Addr::of_mut(&mut words);
        // SAFETY: the words have room for the value. Translated, they own what has been made, and nothing else.
        unsafe {
            value.copy_from(self.word(start), layout.width as usize * 8);
            self.value(value, &layout);
            let outcome = self.complete();
            let value = OwnedValue::take_over(&machine.heap, value, layout);
            outcome.map(|()| value)
        }
    }

    /// The value is an array. This gives some of its elements, as one of the layout `part`.
    pub fn elements(&mut self, range: Range<usize>, part: Ptr<Layout>) -> Result<OwnedValue<'a>, Trap> {
        let (form, start) = self.values.roots[0];
        let Kind::Array(element, _) = *self.plans[form as usize].layout.kind() else {
            return Err(Trap::mismatch());
        };
        let array = self.values.words[start] as usize;
        if part.inner() != element
            || range.start > range.end
            || range.end > Header(self.values.words[array]).len()
        {
            return Err(Trap::mismatch());
        }
        let value = OwnedValue::array(&self.machine.heap, part, range.len())?;
        // SAFETY: the new array is unique and has room for the elements, which are in the parcel.
        unsafe {
            let first = self.word(array + 1).add(range.start * element.size as usize);
            self.fill(Array::at(value.borrow().addr()), first, range.len());
            self.complete().map(|()| value)
        }
    }

    fn word(&self, index: usize) -> Addr {
        Addr::of(&self.values.words).add(index * 8)
    }

    unsafe fn complete(&mut self) -> Result<(), Trap> {
        self.pending.reverse();
        let outcome = self.take_steps();
        if outcome.is_err() {
            self.pending.clear();
            self.forget();
        }
        outcome
    }

    unsafe fn take_steps(&mut self) -> Result<(), Trap> {
        let heap = &self.machine.heap;
        while let Some(step) = self.pending.pop() {
            heap.meter.work(1)?;
            match step {
                Step::Rehash(map) => map.rehash(heap)?,
                Step::Make(position, slot) if self.values.words[position] & Header::SHARED == 0 => {
                    slot.write(self.make(position)?.0);
                }
                Step::Make(position, slot) => {
                    if !self.made.contains_key(&position) {
                        self.made.try_reserve(1)?;
                        let object = self.make(position)?;
                        self.made.insert(position, object);
                    }
                    slot.write(self.made[&position].retain().0);
                }
            }
        }
        Ok(())
    }

    unsafe fn make(&mut self, position: usize) -> Result<Object, Trap> {
        let (heap, header) = (&self.machine.heap, Header(self.values.words[position]));
        let (layout, len, body) = (self.plans[header.form()].layout, header.len(), self.word(position + 1));
        let mut waiting = self.pending.len();
        let object = match *layout.kind() {
            Kind::Str => {
                let string = Str::with_capacity(heap, layout, len)?;
                string.push(body.slot(1).text(len), body.read::<u64>() as usize);
                string.0
            }
            Kind::Array(..) => self.fill(Array::with_capacity(heap, layout, len)?, body, len),
            Kind::Map(key, value) => {
                let map = Map::unhashed(heap, layout, body, len)?;
                self.pending.push(Step::Rehash(map));
                waiting += 1;
                for entry in map.entries() {
                    self.value(entry.key, &key);
                    self.value(entry.value, &value);
                }
                map.0
            }
            Kind::Handle => {
                let (resource, bytes) = &self.values.handles[len];
                heap.handle_of_shared(layout, resource, *bytes)?
            }
            _ => self.make_block(&self.plans[header.form()].clone(), body)?,
        };
        self.pending[waiting..].reverse();
        Ok(object)
    }

    unsafe fn fill(&mut self, array: Array, first: Addr, len: usize) -> Object {
        let element = array.element_layout();
        array.data().copy_from(first, len * element.size as usize);
        array.set_len(len);
        self.elements_in(array.data(), len, &element);
        array.0
    }

    unsafe fn make_block(&mut self, plan: &Plan, packed: Addr) -> Result<Object, Trap> {
        let Machine { heap, program, .. } = self.machine;
        if let Contents::Closure(instance, shape) = &plan.contents
            && shape.captures.is_empty()
        {
            let constant = program.borrow_mut().bare_closure(heap, *instance)?;
            return Ok(Object::known_at(constant.borrow().addr()).retain());
        }
        let object = heap.new_block(plan.layout, packed)?;
        let body = object.body();
        match plan.contents {
            Contents::Closure(instance, _) => body.write(instance.bits()),
            Contents::Reference(_) if body.read::<u64>() != 0 => body.write(body.slot(1)),
            _ if plan.layout.ty == TypeId::ERROR => {
                if let Some(index) = body.slot(Error::ORIGIN).read::<u64>().checked_sub(1) {
                    let origin =
                        program.borrow_mut().shared_origin(self.values.origins[index as usize].clone());
                    body.slot(Error::ORIGIN).write(origin.bits());
                }
            }
            _ => {}
        }
        self.block(body, plan);
        Ok(object)
    }

    fn forget(&mut self) {
        // SAFETY: it has a count of each.
        self.made.drain().for_each(|(_, object)| unsafe { self.machine.heap.release(object) });
    }
}

impl Drop for Unpacker<'_> {
    fn drop(&mut self) {
        self.forget();
    }
}

impl Translator for Unpacker<'_> {
    unsafe fn object(&mut self, slot: Addr) {
        self.pending.push(Step::Make(slot.read::<u64>() as usize, slot));
        slot.write(Addr::NULL);
    }

    unsafe fn tag(&mut self, slot: Addr) -> Ptr<Layout> {
        let member = self.plans[slot.read::<u64>() as usize - 1].layout;
        slot.write(member.tag());
        member
    }

    unsafe fn type_value(&mut self, slot: Addr) {
        slot.write(u64::from(self.types[slot.read::<u64>() as usize].0));
    }
}
