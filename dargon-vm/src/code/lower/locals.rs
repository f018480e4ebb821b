//! A function's variables: their slots, how they start, and when they are let go.

use dgm_format::{GlobalId, Length, LocalId, LocalKind, Variable};

use super::emit::BODY;
use super::generators::is_unboxed;
use super::paths::Purpose;
use super::stack::Hold;
use super::{Lowering, unverified};
use crate::base::raw::Ptr;
use crate::base::stop::Trap;
use crate::code::instance::{Convention, Instance};
use crate::code::op::{Input, Loc, Op, Repr, Service, Slot};
use crate::code::site::Undo;
use crate::values::layout::{Kind, Layout, Owned};

const MAX_UNSHARED_EARLY: u32 = 256;

pub struct LocalInfo {
    pub kind: LocalKind,
    /// Of the value, wherever it is kept.
    pub layout: Ptr<Layout>,
    /// Of what is in the frame: the value, an address or a cell.
    pub storage: Ptr<Layout>,
    pub slot: Slot,
    /// Where a parameter arrives.
    arrival: Slot,
    /// What it holds while it is in `State::held`, in the order in which that was taken.
    pub undos: Vec<Undo>,
    /// Whether a reference local starts at it.
    pub is_root: bool,
    /// The function that it holds, if that is known.
    pub function: Option<Ptr<Instance>>,
}

impl Lowering<'_> {
    /// Gives the first free slot.
    pub(super) fn place_locals(&mut self) -> Result<Slot, Trap> {
        for (id, local) in self.code.locals.iter() {
            let layout = self.layout(local.ty)?;
            let is_state = self.around.is_generator && id.0 < self.code.captures;
            let kind = if is_state && is_unboxed(local.kind, &layout) { LocalKind::Var } else { local.kind };
            let storage = self.program.stored_layout(kind, layout.ty)?;
            let info = LocalInfo {
                kind,
                layout,
                storage,
                slot: 0,
                arrival: 0,
                undos: Vec::new(),
                is_root: false,
                function: self.instance.known.get(id),
            };
            self.locals.push(info);
            self.captured.extend(local.key.map(|key| (key, id)));
        }
        for (_, root) in self.flow.roots.iter() {
            if let Some(Variable::Local(root)) = *root {
                self.locals[root].is_root = true;
            }
        }
        let (params, captures) = (self.instance.takes.len() as u32, self.code.captures);
        let mut end = u32::from(self.instance.convention == Convention::Closure);
        for param in (0..params).map(LocalId) {
            let info = &mut self.locals[param];
            (info.arrival, info.slot) = (end, end);
            end += if info.kind.is_reference() { 1 } else { info.layout.width };
        }
        let passed = params + if self.instance.convention == Convention::Closure { 0 } else { captures };
        self.place_range(params..passed, &mut end);
        let pledge = (self.instance.convention == Convention::Pledged).then_some(true);
        end += u32::from(pledge.is_some());
        self.out.link = end;
        let is_fixed = |input: u32| match self.instance.takes.get(input as usize) {
            Some(&takes) => {
                !takes && matches!(self.locals[LocalId(input)].kind, LocalKind::Const | LocalKind::Reference)
            }
            None => true,
        };
        let closure = (self.instance.convention == Convention::Closure).then_some(true);
        self.out.fixed_inputs = closure.into_iter().chain((0..passed).map(is_fixed)).chain(pledge).collect();
        end += 2;
        self.place_range(passed..self.locals.len() as u32, &mut end);
        Ok(end)
    }

    fn place_range(&mut self, locals: std::ops::Range<u32>, end: &mut Slot) {
        for local in locals.map(LocalId) {
            self.locals[local].slot = *end;
            *end += self.locals[local].storage.width;
        }
    }

    /// For an address, or any other slot that owns nothing.
    pub(super) fn word_layout(&mut self) -> Result<Ptr<Layout>, Trap> {
        self.program.layout(dgm_format::TypeId::UINT64)
    }

    /// Makes the parameters and captures what the body takes them for.
    pub(super) fn prologue(&mut self) {
        let params = (0..self.instance.takes.len() as u32).map(LocalId);
        for param in params.clone().filter(|param| self.instance.takes[param.0 as usize]).collect::<Vec<_>>()
        {
            self.hold_value(param, self.locals[param].layout);
        }
        for param in params.clone() {
            let LocalInfo { kind, layout, storage, arrival, .. } = self.locals[param];
            if matches!(kind, LocalKind::Var | LocalKind::SharedVar) && !self.instance.takes[param.0 as usize]
            {
                self.share(arrival, Input::Slot(arrival), &layout);
                self.hold_value(param, layout);
            }
            if matches!(kind, LocalKind::SharedVar | LocalKind::SharedReference) {
                self.new_cell(arrival, storage, arrival);
                self.hold_value(param, storage);
            }
            if kind == LocalKind::SharedReference {
                self.locals[param].undos.push(Undo::EmptyCell(arrival));
            }
        }
        if self.instance.convention == Convention::Closure && self.code.captures > 0 {
            let captures = params.len() as u32..params.len() as u32 + self.code.captures;
            let slots = captures.clone().map(|capture| self.locals[LocalId(capture)].storage.width).sum();
            let to = self.locals[LocalId(captures.start)].slot;
            self.emit(Op::Copy { to: Loc::Frame(to), from: Loc::Via(0, BODY + 1), slots });
        }
    }

    fn new_cell(&mut self, to: Slot, cell: Ptr<Layout>, from: Slot) {
        match cell.body() {
            Some(body) if !body.may_cycle => self.emit(Op::New { to, layout: cell, from, slots: body.slots }),
            _ => self.emit(Op::service(Some(to), Service::NewBlock { layout: cell, from })),
        }
    }

    /// Notes that the local's slots own a value of this layout.
    fn hold_value(&mut self, local: LocalId, layout: Ptr<Layout>) {
        let info = &mut self.locals[local];
        info.undos = layout.owned.iter().map(|owned| Undo::Release(owned.shifted(info.slot))).collect();
        if !layout.is_plain() {
            self.start_holding(local);
        }
    }

    pub(super) fn start_holding(&mut self, local: LocalId) {
        if let Err(index) = self.state.held.binary_search(&local) {
            self.state.held.insert(index, local);
        }
        self.state.dying.retain(|&other| other != local);
    }

    pub(super) fn stop_holding(&mut self, local: LocalId) -> bool {
        self.state.dying.retain(|&other| other != local);
        self.state.held.binary_search(&local).map(|index| self.state.held.remove(index)).is_ok()
    }

    pub(super) fn let_go(&mut self, local: LocalId) {
        if self.stop_holding(local) {
            for index in (0..self.locals[local].undos.len()).rev() {
                self.undo(self.locals[local].undos[index]);
            }
        }
    }

    /// Whether code that does not name the variable could read or write it.
    pub(super) fn is_aliased(&self, variable: Variable) -> bool {
        match variable {
            Variable::Global(global) => {
                self.program.catalog.globals[global].kind == dgm_format::GlobalKind::Var
            }
            Variable::Local(local) => match self.locals[local].kind {
                LocalKind::Const => false,
                LocalKind::Var => self.locals[local].is_root,
                _ => true,
            },
        }
    }

    pub(super) fn is_relied_on(&self, local: LocalId) -> bool {
        let (state, variable) = (&self.state, Variable::Local(local));
        state.values.iter().any(|value| value.hold == Hold::Borrowed(variable))
            || state.places.iter().any(|place| place.root == variable)
            || self.lenders.lends(local, &state.held)
            || self.locals[local].is_root
                && state.held.iter().any(|&held| self.flow.roots[held] == Some(variable))
    }

    pub(super) fn retire_last_uses(&mut self) {
        for &local in self.flow.last_uses(self.pc) {
            if self.state.held.binary_search(&local).is_ok()
                && !self.lasts_to_exit(local)
                && !self.is_kept(local)
                && !self.state.dying.contains(&local)
            {
                self.state.dying.push(local);
            }
        }
        self.sweep();
    }

    /// Marks as dying all that is held but not `needed`.
    pub(super) fn keep_only(&mut self, needed: impl Fn(LocalId) -> bool) {
        let unneeded = self.state.held.iter().filter(|&&local| !needed(local) && !self.lasts_to_exit(local));
        self.state.dying = unneeded.copied().collect();
    }

    /// A closure may use a captured reference parameter for as long as the call lasts.
    fn lasts_to_exit(&self, local: LocalId) -> bool {
        self.locals[local].kind == LocalKind::SharedReference
            && (local.0 as usize) < self.instance.takes.len()
    }

    /// Lets go of the dying locals that nothing relies on, each reference before its root.
    pub(super) fn sweep(&mut self) {
        let mut dying = std::mem::take(&mut self.state.dying);
        dying.sort_unstable_by_key(|&local| std::cmp::Reverse(local));
        dying.retain(|&local| {
            let stays = self.is_relied_on(local);
            if !stays {
                self.let_go(local);
            }
            stays
        });
        self.state.dying = dying;
    }

    pub(super) fn init(&mut self, variable: Variable) -> Result<(), Trap> {
        self.know_started(variable);
        if self.lend_to(variable) {
            return Ok(());
        }
        let is_constant = self.peek(0).hold == Hold::Constant;
        self.give(self.below(0));
        match variable {
            Variable::Global(global) => self.init_global(global),
            Variable::Local(local) => {
                self.init_local(local);
                if is_constant {
                    self.unshare_early(local);
                }
                Ok(())
            }
        }
    }

    /// A short array that starts as a constant and is written later is copied now, and not inside some loop.
    fn unshare_early(&mut self, local: LocalId) {
        let LocalInfo { kind, layout, slot, .. } = self.locals[local];
        let is_short = matches!(layout.kind(), Kind::Array(_, Length::Fixed(1..=MAX_UNSHARED_EARLY)));
        if is_short && kind == LocalKind::Var && self.plan.changed.contains(&local) {
            let to = self.scratch(1);
            self.emit(Op::Unique { to, at: Loc::Frame(slot) });
        }
    }

    fn init_local(&mut self, local: LocalId) {
        let LocalInfo { kind, storage, slot, .. } = self.locals[local];
        self.secure(|_, root| root == Variable::Local(local));
        let top = self.below(0);
        if kind == LocalKind::SharedVar {
            let from = self.bring_home(top);
            self.new_cell(from, storage, from);
        }
        let value = self.forget(top)[0];
        self.lenders.note_restart(local, &self.state.held);
        self.let_go(local);
        self.transfer_last(slot, value.at, storage.width);
        self.hold_value(local, storage);
    }

    fn init_global(&mut self, global: GlobalId) -> Result<(), Trap> {
        let (flag, layout) = self.program.globals.get(global).ok_or_else(unverified)?;
        self.prepare_to_write(Variable::Global(global));
        // A global is zeros at first, so this releases nothing unless the line runs again.
        self.assign(Loc::Global(flag + 1), layout, Variable::Global(global));
        self.emit(Op::Store { to: Loc::Global(flag), from: Input::Const(1), repr: Repr::U64 });
        if self.joins.is_on_every_path() {
            std::rc::Rc::make_mut(&mut self.around.ready).insert(global);
        }
        Ok(())
    }

    pub(super) fn store(&mut self, variable: Variable) -> Result<(), Trap> {
        self.give(self.below(0));
        self.prepare_to_write(variable);
        if let Variable::Local(local) = variable {
            if !self.is_set(variable) {
                self.init_local(local);
                return Ok(());
            }
            if self.locals[local].kind == LocalKind::Var {
                self.state.dying.retain(|&other| other != local);
            }
        }
        let pointer = self.scratch(1);
        let (loc, layout) = self.root(variable, pointer)?;
        self.assign(loc, layout, variable);
        Ok(())
    }

    /// False for a variable that has been let go, so that its slots are stale.
    pub(super) fn is_set(&self, variable: Variable) -> bool {
        let Variable::Local(local) = variable else { return true };
        // Deferred code uses the variables around it, but it is not their owner.
        let is_outer = |handler: usize| self.out.cleanups[handler].needs.contains(local);
        self.locals[local].kind != LocalKind::Var
            || self.locals[local].layout.is_plain()
            || self.state.held.binary_search(&local).is_ok()
            || self.state.scope.handler.is_some_and(is_outer)
    }

    pub(super) fn bind(&mut self, reference: LocalId) -> Result<(), Trap> {
        let place = self.state.places.last().cloned().ok_or_else(unverified)?;
        self.secure(|_, root| root == Variable::Local(reference));
        self.let_go(reference);
        self.prepare_to_write(place.root);
        let address = self.refer(&place, Purpose::Bind)?;
        let LocalInfo { kind, storage, slot, .. } = self.locals[reference];
        if kind == LocalKind::SharedReference {
            self.new_cell(slot, storage, address);
            self.state.transient.extend([Undo::Release(Owned::POINTER.shifted(slot)), Undo::EmptyCell(slot)]);
        } else {
            self.transfer_last(slot, Input::Slot(address), 1);
        }
        self.locals[reference].undos = std::mem::take(&mut self.state.transient);
        self.start_holding(reference);
        self.discard(place.marker);
        Ok(())
    }
}
