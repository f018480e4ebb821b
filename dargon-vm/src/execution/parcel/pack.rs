//! From values in a heap to a parcel.

use std::sync::Arc;

use dgm_format::{FunctionId, PortableType, TypeId};
use foldhash::HashMap;

use super::{Contents, Form, Header, Plan, Translator, Values};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::code::copies::CellKind;
use crate::code::instance::Instance;
use crate::execution::machine::Machine;
use crate::values::heap::{Array, Borrowed, Copied, Error, HEADER, Map, Object, Passage, Str};
use crate::values::layout::{Kind, Layout};

pub(super) struct Packer<'m> {
    machine: &'m Machine,
    common_types: usize,
    out: Values,
    plans: Vec<Plan>,
    forms: HashMap<u64, u32>,
    types: HashMap<TypeId, u64>,
    origins: HashMap<u64, u64>,
    /// Where each object is that may be met again.
    packed: HashMap<Object, usize>,
    /// The words that still point into the heap, each with the record that it lies in.
    pending: Vec<(usize, Option<Ptr<Layout>>)>,
    record: Option<Ptr<Layout>>,
    /// Those that closures have been met of, in that order.
    pub functions: Vec<FunctionId>,
}

impl<'m> Packer<'m> {
    pub fn new(machine: &'m Machine) -> Result<Self, Trap> {
        if machine.debugging.is_evaluating() {
            return Err(Trap::fault("an expression in the debugger cannot pass values between tasks"));
        }
        let team = machine.team()?;
        let out = Values { team: Arc::downgrade(team), words: Vec::with_capacity(8), ..Values::default() };
        let (plans, forms, types, origins, packed, pending, record, functions) = Default::default();
        let common_types = team.common_types;
        Ok(Self {
            machine,
            common_types,
            out,
            plans,
            forms,
            types,
            origins,
            packed,
            pending,
            record,
            functions,
        })
    }

    /// Gives the root's index. `holder` names the value in a refusal. All roots last as long as the packer.
    pub fn add(&mut self, root: Borrowed<'m>, holder: &dyn Fn() -> String) -> Result<usize, Trap> {
        let layout = root.layout();
        let (form, start) = (self.value_form(layout), self.reserve(1 + layout.width as usize)? + 1);
        self.out.roots.push((form, start));
        // SAFETY: there is room for the value, which is alive and unchanged with all that it owns.
        unsafe {
            self.word(start).copy_from(root.addr(), layout.size as usize);
            self.record = None;
            let copy = self.word(start);
            self.value(copy, &layout);
            while let Some((index, record)) = self.pending.pop() {
                self.machine.heap.meter.work(1)?;
                let (object, waiting) = (Object(Addr::from_bits(self.out.words[index])), self.pending.len());
                self.out.words[index] = self.place_of(object, record, holder)? as u64;
                self.pending[waiting..].reverse();
            }
        }
        Ok(self.out.roots.len() - 1)
    }

    pub fn finish(mut self) -> Result<Values, Trap> {
        self.out.words.shrink_to_fit();
        self.machine.heap.copies.note(Copied::Parcel, self.out.words.len() * 8);
        let bytes = size_of::<Values>() + self.out.words.len() * 8 + size_of_val(&self.out.forms[..]);
        Ok(Values { _memory: self.machine.heap.allocator.claim_for_all(bytes)?, ..self.out })
    }

    fn word(&mut self, index: usize) -> Addr {
        Addr::of_mut(&mut self.out.words).add(index * 8)
    }

    /// Adds zeros, and gives the position of the first.
    fn reserve(&mut self, more: usize) -> Result<usize, Trap> {
        let (start, words) = (self.out.words.len(), &mut self.out.words);
        if start + more > words.capacity() {
            if !self.machine.heap.allocator.admits((start + more) * 8) {
                return Err(Trap::out_of_memory());
            }
            words.try_reserve(more)?;
        }
        words.resize(start + more, 0);
        Ok(start)
    }

    /// Starts an object, and gives where its body goes.
    fn begin(&mut self, form: u32, len: usize, bytes: usize) -> Result<Addr, Trap> {
        self.machine.heap.meter.work(bytes / 64)?;
        let start = self.reserve(1 + bytes.div_ceil(8))?;
        self.out.words[start] = Header::new(form, len).0;
        Ok(self.word(start + 1))
    }

    unsafe fn place_of(
        &mut self,
        object: Object,
        record: Option<Ptr<Layout>>,
        holder: &dyn Fn() -> String,
    ) -> Result<usize, Trap> {
        let (start, layout) = (self.out.words.len(), object.layout());
        // A reference is a way to a cell's value that no count tells of.
        if object.is_shared() || matches!(layout.kind(), Kind::Block(_)) {
            self.packed.try_reserve(1)?;
            let first = *self.packed.entry(object).or_insert(start);
            if first != start {
                self.out.words[first] |= Header::SHARED;
                return Ok(first);
            }
        }
        let form = self.object_form(object)?;
        self.record = matches!(layout.kind(), Kind::Record(..) if !layout.is_tuple).then_some(layout);
        match *layout.kind() {
            Kind::Str => {
                let text = Str(object).text();
                let body = self.begin(form, text.len(), 8 + text.len())?;
                body.write(Str(object).len() as u64);
                body.slot(1).write_bytes(text.as_bytes());
            }
            Kind::Array(element, _) => {
                let (len, size) = (Array(object).len(), element.size as usize);
                let body = self.begin(form, len, len * size)?;
                body.copy_from(Array(object).data(), len * size);
                self.elements_in(body, len, &element);
            }
            Kind::Map(key, value) => {
                let (len, size) = (Map(object).len(), (key.width + value.width) as usize * 8);
                let body = self.begin(form, len, len * size)?;
                for (index, entry) in Map(object).entries().enumerate() {
                    let copy = body.add(index * size);
                    copy.copy_from(entry.key, size);
                    self.value(copy, &key);
                    self.value(copy.slot(key.width), &value);
                }
            }
            Kind::Handle => self.handle(object, form, record, holder)?,
            _ => self.block_of(object, form)?,
        }
        Ok(start)
    }

    unsafe fn block_of(&mut self, object: Object, form: u32) -> Result<(), Trap> {
        let plan = self.plans[form as usize].clone();
        let bytes = plan.layout.body().map_or(0, |body| body.bytes() - HEADER);
        let body = self.begin(form, 0, bytes)?;
        match plan.contents {
            Contents::Reference(value) if let Some(Object(variable)) = Object::at(object.body()) => {
                body.write(1u64);
                body.slot(1).copy_from(variable, value.size as usize);
            }
            Contents::Reference(_) => {}
            _ => body.copy_from(object.body(), bytes),
        }
        if plan.layout.ty == TypeId::ERROR
            && let Some(origin) = Error(object).origin()
        {
            let index = *self.origins.entry(origin.bits()).or_insert_with(|| {
                self.out.origins.push((*origin).clone());
                self.out.origins.len() as u64
            });
            body.slot(Error::ORIGIN).write(index);
        }
        self.block(body, &plan);
        Ok(())
    }

    fn handle(
        &mut self,
        handle: Object,
        form: u32,
        record: Option<Ptr<Layout>>,
        holder: &dyn Fn() -> String,
    ) -> Result<(), Trap> {
        let usual = "open it in the task that uses it, or keep it in a `tasks.local`";
        let (noun, advice) = match (self.machine.heap.passage(handle), record) {
            (Passage::Shared(resource, bytes), _) => {
                self.out.handles.push((resource, bytes));
                return self.begin(form, self.out.handles.len() - 1, 0).map(drop);
            }
            (Passage::Stays(Some(refusal)), _) => (refusal.noun.into(), refusal.advice),
            (Passage::Stays(None), Some(record)) => {
                (format!("a `{}`", self.machine.type_text(record)), usual)
            }
            (Passage::Stays(None), None) => ("a handle".into(), usual),
        };
        Err(Trap::fault(format!("{} holds {noun}, which cannot pass between tasks: {advice}", holder())))
    }

    fn portable(&self, ty: TypeId) -> PortableType {
        self.machine.catalog().export_type(ty, self.common_types)
    }

    fn add_form(&mut self, of: Ptr<Layout>, form: Form, plan: Plan) -> u32 {
        self.out.forms.push(form);
        self.plans.push(plan);
        *self.forms.entry(of.bits()).or_insert(self.plans.len() as u32 - 1)
    }

    fn value_form(&mut self, layout: Ptr<Layout>) -> u32 {
        match self.forms.get(&layout.bits()) {
            Some(&known) => known,
            None => {
                let form = Form::Value(self.portable(layout.ty));
                self.add_form(layout, form, Plan { layout, contents: Contents::OfKind })
            }
        }
    }

    unsafe fn object_form(&mut self, object: Object) -> Result<u32, Trap> {
        let (layout, machine) = (object.layout(), self.machine);
        if !matches!(layout.kind(), Kind::Block(_)) || self.forms.contains_key(&layout.bits()) {
            return Ok(self.value_form(layout));
        }
        let cell = machine.program.borrow().cell_kind(layout);
        let (form, plan) = match cell {
            Some(kind @ CellKind { ty, is_reference, is_copy }) => {
                let form = Form::Cell { ty: self.portable(ty), is_reference, is_copy };
                (form, Plan::of_cell(&mut machine.program.borrow_mut(), CellKind { is_copy: true, ..kind })?)
            }
            None if layout.ty != TypeId::VOID => {
                let contents = Contents::Value(machine.layout(layout.ty)?);
                (Form::Box(self.portable(layout.ty)), Plan { layout, contents })
            }
            None => {
                let instance = Instance::of_closure(object);
                let (function, args) = (instance.callee.function, &instance.callee.type_args);
                if !machine.program.borrow_mut().is_common(function, args) {
                    return Err(Trap::fault("a function from the debugger cannot pass between tasks"));
                }
                let shape = machine.program.borrow_mut().closure_shape(instance)?;
                self.functions.push(function);
                let form = Form::Closure(function, args.iter().map(|&ty| self.portable(ty)).collect());
                (form, Plan { layout, contents: Contents::Closure(instance, shape) })
            }
        };
        Ok(self.add_form(layout, form, plan))
    }
}

impl Translator for Packer<'_> {
    unsafe fn object(&mut self, slot: Addr) {
        let index = (slot.bits() - self.out.words.as_ptr().addr() as u64) / 8;
        self.pending.push((index as usize, self.record));
    }

    unsafe fn tag(&mut self, slot: Addr) -> Ptr<Layout> {
        let member = Layout::of_tag(slot.read());
        slot.write(u64::from(self.value_form(member)) + 1);
        member
    }

    unsafe fn type_value(&mut self, slot: Addr) {
        let ty = TypeId(slot.read());
        if !self.types.contains_key(&ty) {
            self.types.insert(ty, self.out.types.len() as u64);
            self.out.types.push(self.portable(ty));
        }
        slot.write(self.types[&ty]);
    }
}
