//! Emptying a place whose value is about to be changed elsewhere, as [`dgm_format::Moves`] plans it.
//!
//! The value is read and counted as ever. Then the place gives up its own count and holds null until it is assigned.
//! Where it must outlast a failure of the call, the callee gets its address as a *pledge*, and empties it once it is
//! sure to succeed.

use dgm_format::{Callee, LocalKind, Operator, Path, PathKey, PathStep, Vacancy, Variable};

use super::emit::BODY;
use super::paths::StepKind;
use super::stack::{Hold, Place};
use super::{Lowering, unverified};
use crate::base::stop::Trap;
use crate::code::instance::Convention;
use crate::code::op::{Hop, Input, Loc, Op, Route, Service};
use crate::values::layout::{Kind, Owned};

impl Lowering<'_> {
    /// Comes before each instruction.
    pub(super) fn vacate(&mut self) -> Result<(), Trap> {
        if self.instance.convention == Convention::Pledged && self.plan.commits.contains(&self.pc) {
            let route =
                Route { root: Loc::Frame(self.out.link - 1), width: 1, hops: [Hop::Reference].into() };
            self.serve(Service::Vacate { route, owned: [Owned::POINTER].into() });
        }
        for vacancy in self.plan.vacated.get(&self.pc).cloned().unwrap_or_default() {
            let first = self.state.values.len();
            if let Some(place) = self.vacant_place(&vacancy)?.filter(|place| !place.layout.is_plain())
                && let Some(route) = self.route(&place)?
            {
                self.serve(Service::Vacate { route, owned: place.layout.owned.clone() });
            }
            self.discard(first);
        }
        Ok(())
    }

    /// Pushes a pledge for the current call, if it is to get one.
    pub(super) fn push_pledge(&mut self, callee: &Callee) -> Result<bool, Trap> {
        let (first, word) = (self.state.values.len(), self.word_layout()?);
        if let Some(vacancy) = self.plan.pledged.get(&self.pc).cloned()
            && let Some(place) = self.vacant_place(&vacancy)?.filter(|place| place.layout.is_pointer())
            && let Some(mut route) = self.route(&place)?
        {
            // Machine code keeps a slot in memory only if it sees the address taken.
            if matches!(route.root, Loc::Frame(_)) && !place.steps.iter().any(|step| step.is_indirect()) {
                let to = self.scratch(1);
                self.emit(Op::Address { to, of: route.root, slots: route.width });
                route.root = Loc::Via(to, 0);
            }
            self.serve_result(first, word, Service::Locate { route });
            return Ok(true);
        }
        self.discard(first);
        let is_passed_on = self.instance.convention == Convention::Pledged
            && self.plan.deciding.contains(&self.pc)
            && self.program.instance(callee.clone(), Convention::Direct)?.takes.contains(&true);
        if is_passed_on {
            self.push(word, Input::Slot(self.out.link - 1), Hold::Constant);
        }
        Ok(is_passed_on)
    }

    /// `"{s}…"` as `s + "…"`.
    pub(super) fn concat_by_appending(&mut self, count: usize) -> Result<(), Trap> {
        self.concat(count - 1)?;
        self.binary(Operator::Add)
    }

    /// It may push the place.
    fn vacant_place(&mut self, vacancy: &Vacancy) -> Result<Option<Place>, Trap> {
        match vacancy {
            Vacancy::Waiting(index) => Ok(self.state.places.get(*index).cloned()),
            Vacancy::Named(path) if path.keys().any(|key| self.may_lack_value(key)) => Ok(None),
            Vacancy::Named(path) => self.push_path(path).map(|()| self.state.places.last().cloned()),
        }
    }

    /// Reading such a key would bring a fault forward.
    fn may_lack_value(&self, key: &PathKey) -> bool {
        matches!(*key, PathKey::Held(Variable::Global(global), _)
            if !self.program.globals.has_value(global) && !self.around.ready.contains(&global))
    }

    fn push_path(&mut self, path: &Path) -> Result<(), Trap> {
        self.place(path.root)?;
        for step in &path.steps {
            match step {
                PathStep::Field(name) => self.field(name)?,
                PathStep::Index(key) => self.push_key(key).and_then(|()| self.index())?,
            }
        }
        Ok(())
    }

    fn push_key(&mut self, key: &PathKey) -> Result<(), Trap> {
        let instance = self.instance;
        match key {
            PathKey::Constant(constant) => self.constant(*constant, &instance.callee.type_args),
            PathKey::Held(root, fields) => {
                self.place(*root)?;
                fields.iter().try_for_each(|name| self.field(name))?;
                self.read()
            }
            PathKey::Computed(_) => Err(unverified()),
        }
    }

    /// Counts all that is borrowed from a place, and gives the way to it; unless its variable owns nothing.
    fn route(&mut self, place: &Place) -> Result<Option<Route>, Trap> {
        if let Variable::Local(local) = place.root
            && matches!(self.locals[local].kind, LocalKind::Const | LocalKind::Var)
            && (self.state.held.binary_search(&local).is_err()
                || self.locals[local].undos.is_empty()
                || self.lenders.lends(local, &self.state.held))
        {
            return Ok(None);
        }
        self.prepare_to_write(place.root);
        let mut hops = Vec::new();
        let (root, width) = match place.root {
            Variable::Global(global) => {
                (Loc::Global(self.program.globals.get(global).ok_or_else(unverified)?.0 + 1), 1)
            }
            Variable::Local(local) => {
                let info = &self.locals[local];
                hops.extend((info.kind == LocalKind::SharedReference).then_some(Hop::Reference));
                match info.kind {
                    LocalKind::Const | LocalKind::Var => (Loc::Frame(info.slot), info.layout.width),
                    LocalKind::Reference => (Loc::Via(info.slot, 0), 1),
                    LocalKind::SharedVar | LocalKind::SharedReference => (Loc::Via(info.slot, BODY), 1),
                }
            }
        };
        for step in &place.steps {
            match (step.kind, step.from.kind()) {
                (StepKind::Field(offset), _) if step.from.is_pointer() => hops.push(Hop::Field(offset)),
                (StepKind::Field(offset), _) => hops.push(Hop::Within(offset)),
                (StepKind::Case(expected, offset), _) => {
                    hops.extend([Hop::Case(expected), Hop::Within(offset)])
                }
                (StepKind::Index(at), Kind::Map(..)) => {
                    hops.push(Hop::Entry(self.state.values[at].argument()))
                }
                (StepKind::Index(at), _) => hops.push(Hop::Element(self.state.values[at].argument())),
                (StepKind::Members | StepKind::AnyLength, _) => {}
            }
        }
        Ok(Some(Route { root, width, hops: hops.into() }))
    }
}
