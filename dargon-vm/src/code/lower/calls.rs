//! Calls.
//!
//! An argument is lent: the caller keeps it alive, and sees to it that it does not change. Only a
//! parameter that the callee will write is handed over.

use dgm_format::{Body, Callee, FunctionId, LocalId, LocalKind, Type, Variable};

use super::paths::{Purpose, Step, StepKind};
use super::stack::{Hold, Place};
use super::{Lowering, unverified};
use crate::base::raw::Ptr;
use crate::base::stop::Trap;
use crate::code::instance::{Convention, Instance};
use crate::code::op::{Input, Loc, NativeCall, Op, Service, Slot};
use crate::code::program::{NativeInfo, Program};
use crate::code::site::Undo;
use crate::values::layout::Layout;

#[derive(Default)]
pub struct SlotPool {
    free: Vec<(u32, Slot)>,
    used: Vec<(u32, Slot)>,
}

impl SlotPool {
    pub fn reset(&mut self) {
        self.free.append(&mut self.used);
    }
}

/// What a callee could write.
#[derive(Clone, Copy, PartialEq)]
enum Reach {
    Arguments,
    Anything,
}

impl Lowering<'_> {
    /// Spare slots that are needed only until the current instruction ends.
    pub(super) fn call_slot(&mut self, width: u32) -> Slot {
        let slot = match self.call_slots.free.iter().position(|&(free, _)| free == width) {
            Some(index) => self.call_slots.free.swap_remove(index).1,
            None => self.spare_slots(width),
        };
        self.call_slots.used.push((width, slot));
        slot
    }

    pub(super) fn specialise(&mut self, callee: &Callee) -> Callee {
        let (types, args) = (&mut self.program.catalog.types, &self.instance.callee.type_args);
        Callee {
            function: callee.function,
            type_args: callee.type_args.iter().map(|&ty| types.substitute(ty, args)).collect(),
        }
    }

    /// The caller's locals that a nested function captures, and how it takes each.
    pub(super) fn captures(&self, callee: &Callee) -> Result<Vec<(LocalId, LocalKind)>, Trap> {
        let function = &self.program.catalog.functions[callee.function];
        let Body::Code(code) = &function.body else { return Ok(Vec::new()) };
        let captures = code.locals.iter().skip(function.params.len()).take(code.captures as usize);
        captures
            .map(|(_, capture)| Some((*self.captured.get(&capture.key?)?, capture.kind)))
            .collect::<Option<_>>()
            .ok_or_else(unverified)
    }

    /// Gives how many it pushed.
    pub(super) fn push_captures(&mut self, callee: &Callee) -> Result<usize, Trap> {
        let captures = self.captures(callee)?;
        for &(local, kind) in &captures {
            match kind {
                LocalKind::Reference => self.place(Variable::Local(local))?,
                // A constant or a cell stays as it is during the call.
                _ => {
                    self.push(
                        self.locals[local].storage,
                        Input::Slot(self.locals[local].slot),
                        Hold::Constant,
                    );
                    self.know_loaded(Variable::Local(local));
                }
            }
        }
        Ok(captures.len())
    }

    pub(super) fn call(&mut self, callee: &Callee) -> Result<(), Trap> {
        let callee = self.specialise(callee);
        let signature = self.program.catalog.signature(&callee);
        let result = self.program.layout(signature.result)?;
        // A native that calls back, or whose call is rescued, is reached through a function that does nothing
        // else. Its callers then take the same care as with any call, and no machine code keeps a stale register.
        let is_forwarder = self.instance.callee.function == callee.function;
        let native = self.program.natives.get(&callee.function).copied();
        let is_rescued = self.awaited_ticket().is_some();
        match native.filter(|native| !(native.calls_back || is_rescued) || is_forwarder) {
            Some(NativeInfo { intrinsic: Some(intrinsic), .. }) if self.intrinsic(intrinsic, result) => {}
            Some(NativeInfo { has_function: false, .. }) => return Err(unverified()),
            Some(NativeInfo { calls_back, .. }) => {
                let mut params = Vec::new();
                for &(passing, ty) in &signature.params {
                    params.push((passing, self.program.layout(ty)?));
                }
                let reach = if calls_back || self.is_debugged() { Reach::Anything } else { Reach::Arguments };
                let first = self.pass(params.len(), &[], reach, None)?;
                let ((first, _), origin) = (self.pop_arguments(first), self.own_origin());
                let (function, params) = (callee.function, params.into());
                self.serve_native(Service::Native(NativeCall { function, first, params, result, origin }));
                self.finish_call(result, first);
            }
            None => {
                let count = signature.params.len() + self.push_captures(&callee)?;
                let is_pledged = self.push_pledge(&callee)?;
                let convention = if is_pledged { Convention::Pledged } else { Convention::Direct };
                let general = self.program.instance(callee, convention)?;
                self.call_instance(general, count + usize::from(is_pledged), result)?;
            }
        }
        Ok(())
    }

    pub(super) fn invoke(&mut self, count: usize) -> Result<(), Trap> {
        let start = self.item_starts(count + 1)[0];
        let closure = self.state.values[start];
        let Type::Fun(signature) = self.program.catalog.types[closure.layout.ty].clone() else {
            return Err(unverified());
        };
        let result = self.program.layout(signature.result)?;
        if let Some(generator) = self.generators.remove(&self.pc) {
            self.resume_generator(generator, result);
            return Ok(());
        }
        if let Some(function) = closure.function {
            return self.call_instance(function, count + 1, result);
        }
        let mut takes = vec![false];
        for &param in &signature.params {
            takes.push(self.program.closure_takes(param, signature.result)?);
        }
        let first = self.pass(count + 1, &takes, Reach::Anything, None)?;
        // The call itself would find this out only once the arguments are no longer the caller's to release.
        if takes.contains(&true) {
            for (lent, _) in self.state.values[first..].iter_mut().zip(takes).filter(|(_, takes)| !takes) {
                lent.hold = Hold::Constant;
            }
            let closure = Loc::Frame(self.in_slot(first));
            self.check_not_zero(closure, "cannot call a function that is none");
        }
        self.emit_call(None, first, result)
    }

    /// The top `count` values and places are all that the callee's convention passes.
    fn call_instance(
        &mut self,
        callee: Ptr<Instance>,
        count: usize,
        result: Ptr<Layout>,
    ) -> Result<(), Trap> {
        let (callee, takes) = match callee.convention {
            Convention::Closure => (callee, [&[false], &callee.takes[..]].concat()),
            Convention::Direct | Convention::Pledged => {
                let starts = self.item_starts(count).into_iter();
                let inputs = Vec::from_iter(starts.map(|start| self.state.values[start].function));
                (self.program.copy_for(callee, &inputs), callee.takes.to_vec())
            }
        };
        let only_reads = self.program.only_reads(callee.callee.function);
        let reach = if only_reads { Reach::Arguments } else { Reach::Anything };
        let named = (callee.convention != Convention::Closure).then_some(callee.callee.function);
        let first = self.pass(count, &takes, reach, named)?;
        let frame = self.base(first);
        if self.awaited_ticket().is_some() {
            return self.emit_call(Some(callee), first, result);
        }
        if self.inline(callee, first) {
            self.finish_call(result, frame);
        } else {
            self.emit_call(Some(callee), first, result)?;
        }
        self.know_returned(callee, result.kind())
    }

    /// Without a callee, it calls the closure that is the first argument.
    fn emit_call(
        &mut self,
        callee: Option<Ptr<Instance>>,
        first: usize,
        result: Ptr<Layout>,
    ) -> Result<(), Trap> {
        let ((frame, link), slots) = (self.pop_arguments(first), result.width);
        let call = |to| match callee {
            Some(callee) => Op::Call { to, slots, callee, frame, link },
            None => Op::Invoke { to, slots, frame, link },
        };
        let Some(ticket) = self.awaited_ticket() else {
            self.emit(call(frame));
            self.finish_call(result, frame);
            return Ok(());
        };
        let fallible = self.rescued_call(ticket, result, frame, call)?;
        self.finish_call(fallible, frame);
        self.retire_last_uses();
        self.pc += 1;
        Ok(())
    }

    fn finish_call(&mut self, result: Ptr<Layout>, frame: Slot) {
        self.undo_transient();
        self.call_slots.reset();
        self.push_result(result, frame, Hold::Owned);
        self.probe_return(&result);
    }

    /// Where each of the top values and places starts, the deepest first.
    fn item_starts(&self, count: usize) -> Vec<usize> {
        let ends = std::iter::successors(Some(self.state.values.len()), |&end| {
            (end > 0).then(|| self.item_before(end))
        });
        let mut starts: Vec<_> = ends.skip(1).take(count).collect();
        starts.reverse();
        starts
    }

    /// Makes the arguments ready, one value for each, and gives the index of the first. What must
    /// be undone after the call is left in `transient`.
    fn pass(
        &mut self,
        count: usize,
        takes: &[bool],
        reach: Reach,
        callee: Option<FunctionId>,
    ) -> Result<usize, Trap> {
        let starts = self.item_starts(count);
        let first = starts.first().copied().unwrap_or(self.state.values.len());
        let places: Vec<_> =
            self.state.places.iter().filter(|place| place.marker >= first).cloned().collect();
        places.iter().for_each(|place| self.refuse_copy(place.root));
        let is_passed = |root| places.iter().any(|place| place.root == root);
        for (&start, _) in starts.iter().zip(takes).filter(|(_, takes)| **takes) {
            self.give(start);
        }
        let may_write = reach == Reach::Anything || !places.is_empty();
        self.secure(|this, root| may_write && this.is_aliased(root) || is_passed(root));
        self.sweep();

        for place in
            places.iter().filter(|place| places.len() > 1 && place.steps.iter().any(Step::is_map_entry))
        {
            self.walk(place, &place.steps, Purpose::Write)?;
        }
        let is_sole = callee.is_some() && self.has_sole_access(&places);
        for place in &places {
            // Nothing can disturb a reference that is the only way to its variable.
            let is_only_way = is_sole
                || !self.is_aliased(place.root)
                    && places.iter().filter(|other| other.root == place.root).count() == 1;
            let mut place = place.clone();
            if let (Some(callee), Ok(param)) = (callee, starts.binary_search(&place.marker)) {
                self.forgo_length_guard(&mut place, callee, param);
            }
            // A debugger is another way.
            let is_only_way = is_only_way && !self.is_debugged();
            let slot = self.refer(&place, if is_only_way { Purpose::Write } else { Purpose::Pass })?;
            self.state.values[place.marker].at = Input::Slot(slot);
        }

        let mut argument = 0;
        for (index, value) in (first..).zip(self.forget(first)) {
            if starts.get(argument) != Some(&index) {
                value.undos().for_each(|undo| self.undo(undo));
                continue;
            }
            if value.owns_object() && takes.get(argument) != Some(&true) {
                let lent = self.call_slot(value.layout.width);
                self.transfer(lent, value.at, value.layout.width);
                self.state
                    .transient
                    .extend(value.layout.owned.iter().map(|owned| Undo::Release(owned.shifted(lent))));
            }
            self.state.values.push(value);
            argument += 1;
        }
        Ok(first)
    }

    /// It is asked only where that would spare pins or guards, in code that may run often.
    fn has_sole_access(&mut self, places: &[Place]) -> bool {
        let is_worth_it = self.program.optimises
            && (self.joins.is_in_loop() || !self.is_top_level())
            && places.iter().any(|place| self.is_aliased(place.root) && !place.steps.is_empty());
        let Program { moves, catalog, .. } = &mut *self.program;
        is_worth_it && moves.has_sole_access(catalog, self.instance.callee.function, self.pc)
    }

    /// A `T[5]` that is passed as a `T[]` needs no guard against a callee that never changes its length.
    fn forgo_length_guard(&mut self, place: &mut Place, callee: FunctionId, param: usize) {
        let Program { moves, catalog, optimises, .. } = &mut *self.program;
        let is_param = *optimises && param < catalog.functions[callee].params.len();
        place.steps.pop_if(|last| {
            last.kind == StepKind::AnyLength && is_param && moves.keeps_length(catalog, callee, param)
        });
    }

    /// Puts the arguments side by side, and gives the first slot and how many they take.
    pub(super) fn pop_arguments(&mut self, first: usize) -> (Slot, u32) {
        let frame = self.pack(first);
        let slots = self.scratch(0) - frame;
        self.forget(first);
        (frame, slots)
    }

    pub(super) fn default_argument(&mut self, callee: &Callee, name: &str) -> Result<(), Trap> {
        let callee = self.specialise(callee);
        let mut params = self.program.catalog.functions[callee.function].params.iter();
        let default = params.find(|param| param.name == name).and_then(|param| param.default);
        self.constant(default.ok_or_else(unverified)?, &callee.type_args)
    }
}
