//! Packing a value together with the globals that its functions use, and giving those to a task's VM.

use std::cell::RefCell;
use std::sync::{Arc, Weak};

use dgm_format::GlobalId;
use foldhash::{HashMap, HashSet};

use super::pack::Packer;
use super::{GlobalCopy, Parcel, Unpacker, Values, Variables};
use crate::base::stop::Trap;
use crate::execution::machine::Machine;
use crate::values::heap::{Borrowed, OwnedValue};

#[derive(Default)]
pub struct CopiedGlobals {
    /// The main program's constants, for as long as some task has them.
    sent: RefCell<HashMap<GlobalId, Weak<Values>>>,
    /// Those that a task's VM has, with what each came from if it is plain data.
    received: RefCell<HashMap<GlobalId, Option<Arc<Values>>>>,
}

impl CopiedGlobals {
    /// For a constant that loses its value.
    pub fn forget(&self, global: GlobalId) {
        self.sent.borrow_mut().remove(&global);
    }
}

impl Machine {
    /// `holder` names the value in a refusal.
    pub fn pack(&self, value: Borrowed, holder: &str) -> Result<Parcel, Trap> {
        self.runs.require_settled_variables()?;
        let mut packer = Packer::new(self)?;
        packer.add(value, &|| holder.into())?;
        let function = self.first_own_function(&packer.functions);
        let (mut globals, mut seen, mut done) = (Vec::new(), HashSet::default(), 0);
        while let Some(&function) = packer.functions.get(done) {
            done += 1;
            let used = self.program.borrow_mut().globals_used_by(function);
            for &id in used.iter().filter(|&&id| seen.insert(id)) {
                globals.push((id, self.copy_global(id, &mut packer)?));
            }
        }
        Ok(Parcel { values: packer.finish()?, globals, function })
    }

    fn first_own_function(&self, functions: &[dgm_format::FunctionId]) -> Option<crate::Location> {
        let program = self.program.borrow();
        let mut headers = functions.iter().map(|&id| &program.catalog.functions[id].header);
        headers.find(|header| header.symbol.package != "std").map(|it| program.location(it.file, it.position))
    }

    fn copy_global<'m>(&'m self, id: GlobalId, packer: &mut Packer<'m>) -> Result<GlobalCopy, Trap> {
        let name = || format!("`{}`", self.catalog().globals[id].header.symbol);
        let (value, is_data, is_fixed, is_task) = {
            let program = &mut *self.program.borrow_mut();
            // SAFETY: no code runs while a value is packed, and no variable has been left empty by a move.
            let Some(value) = (unsafe { program.globals.value(id) }) else { return Ok(GlobalCopy::Unset) };
            (value, program.is_data(value.layout().ty), program.is_settled(id), program.copies.is_task)
        };
        if !is_data {
            return packer.add(value, &name).map(GlobalCopy::Root);
        }
        let CopiedGlobals { sent, received } = &self.seat.globals;
        let known = match is_task {
            true => received.borrow().get(&id).cloned().flatten(),
            false => sent.borrow().get(&id).filter(|_| is_fixed).and_then(Weak::upgrade),
        };
        let is_lasting = is_fixed && value.layout().is_plain();
        if let Some(value) = known {
            return Ok(GlobalCopy::Data { value, is_lasting });
        }
        let mut apart = Packer::new(self)?;
        apart.add(value, &name)?;
        let value = Arc::new(apart.finish()?);
        sent.borrow_mut().insert(id, Arc::downgrade(&value));
        Ok(GlobalCopy::Data { value, is_lasting })
    }

    /// A task's VM also takes the globals that it lacks.
    pub fn unpack(&self, parcel: &Parcel, variables: Variables) -> Result<OwnedValue<'_>, Trap> {
        self.unpacker(parcel, variables)?.root(self, 0)
    }

    pub fn unpacker<'a>(&'a self, parcel: &'a Parcel, variables: Variables) -> Result<Unpacker<'a>, Trap> {
        self.runs.require_settled_variables()?;
        let mut unpacker = Unpacker::new(self, &parcel.values, variables)?;
        let (received, is_task) = (&self.seat.globals.received, self.program.borrow().copies.is_task);
        for (id, copy) in
            parcel.globals.iter().filter(|(id, _)| is_task && !received.borrow().contains_key(id))
        {
            let (value, source, is_lasting) = match copy {
                GlobalCopy::Unset => continue,
                GlobalCopy::Root(index) => (unpacker.root(self, *index)?, None, false),
                GlobalCopy::Data { value, is_lasting } => {
                    (Unpacker::new(self, value, variables)?.root(self, 0)?, Some(value.clone()), *is_lasting)
                }
            };
            let program = &mut *self.program.borrow_mut();
            // SAFETY: it has no value, so no code relies on one; and what is running allows for any change.
            unsafe { program.globals.set(*id, value) }?;
            program.copies.lasting.extend(is_lasting.then_some(*id));
            received.borrow_mut().insert(*id, source);
        }
        Ok(unpacker)
    }

    /// Between tasks: lets go of the globals that the next task, which starts from this parcel, cannot use as they are.
    pub fn drop_globals_other_than(&self, next: Option<&Parcel>) {
        let wanted: HashMap<_, _> =
            next.iter().flat_map(|it| &it.globals).map(|(id, copy)| (*id, copy)).collect();
        self.drop_globals(|id, source| match (wanted.get(&id), source) {
            (Some(GlobalCopy::Data { value, .. }), Some(source)) => !Arc::ptr_eq(value, source),
            (Some(_), _) => true,
            (None, _) => !self.program.borrow().copies.lasting.contains(&id),
        });
    }

    /// After a task: lets go of the globals that may hold functions or handles.
    pub fn drop_live_globals(&self) {
        self.drop_globals(|_, source| source.is_none());
    }

    fn drop_globals(&self, is_unwanted: impl Fn(GlobalId, Option<&Arc<Values>>) -> bool) {
        let mut received = self.seat.globals.received.borrow_mut();
        let unwanted = Vec::from_iter(received.extract_if(|&id, source| is_unwanted(id, source.as_ref())));
        drop(received);
        for (id, _) in unwanted {
            self.program.borrow_mut().copies.lasting.remove(&id);
            self.release_global(id);
        }
    }
}
