//! Appending ops, and merging one with the op before it where a handler does both.

use dgm_format::{LocalId, Operator};

use super::Lowering;
use super::stack::Hold;
use crate::base::raw::Ptr;
use crate::base::stop::Location;
use crate::code::op::{Access, Block, BlockId, Exit, Input, Loc, Op, Operand, Repr, Service, Slot, Test};
use crate::code::site::{FaultDetail, Holding, NO_SITE, SiteId, Undo};
use crate::values::heap::{Detached, HEADER};
use crate::values::layout::Layout;

/// The slot of an object at which its body starts.
pub const BODY: u32 = HEADER as u32 / 8;

impl Lowering<'_> {
    pub(super) fn emit(&mut self, op: Op) {
        self.op_count += 1;
        let site = if op.may_trap() { self.site() } else { self.bare_site() };
        self.out.blocks[self.current].ops.push((op, site));
    }

    pub(super) fn emit_with_detail(&mut self, op: Op, detail: FaultDetail) {
        let site = self.site();
        self.out.sites.set_detail(site, detail);
        self.out.blocks[self.current].ops.push((op, site));
    }

    pub(super) fn check_not_zero(&mut self, at: Loc, message: impl Into<Box<str>>) {
        self.emit_with_detail(Op::Check { at, bits: 0, negated: true }, FaultDetail::Text(message.into()));
    }

    pub(super) fn serve(&mut self, service: Service) {
        self.emit(Op::service(None, service));
    }

    /// Replaces the values from `first` on by the service's result, which is one slot wide.
    pub(super) fn serve_result(&mut self, first: usize, layout: Ptr<Layout>, service: Service) {
        let to = self.result_slot(first, 1);
        self.emit(Op::service(Some(to), service));
        self.replace_operands(first, layout, to);
    }

    /// Like `serve_result`, for a service that is told where to write a result of any width.
    pub(super) fn serve_wide(
        &mut self,
        first: usize,
        layout: Ptr<Layout>,
        service: impl FnOnce(Slot) -> Service,
    ) {
        let to = self.scratch(layout.width);
        self.serve(service(to));
        self.replace_operands(first, layout, to);
    }

    pub(super) fn origin(&mut self) -> Ptr<Location> {
        self.program.origin(self.file, self.position)
    }

    pub(super) fn is_forwarder(&self) -> bool {
        self.program.natives.contains_key(&self.instance.callee.function)
    }

    /// `None` in the standard library and in a forwarder, whose errors are better found by the program's own `try`.
    pub(super) fn own_origin(&mut self) -> Option<Ptr<Location>> {
        (self.program.catalog.files[self.file].package != "std" && !self.is_forwarder())
            .then(|| self.origin())
    }

    pub(super) fn site(&mut self) -> SiteId {
        self.map_site();
        let (state, locals) = (&self.state, &self.locals);
        let of_local = |&local: &LocalId| {
            locals[local].undos.iter().map(move |&undo| Holding { local: Some(local), undo })
        };
        let operands =
            state.values.iter().flat_map(|value| value.undos()).chain(state.transient.iter().copied());
        let holdings =
            state.held.iter().flat_map(of_local).chain(operands.map(|undo| Holding { local: None, undo }));
        self.out.sites.add(self.position, state.scope, holdings)
    }

    /// For what cannot trap. Only a profiler wants to know its line.
    fn bare_site(&mut self) -> SiteId {
        match self.program.is_profiled {
            true if self.is_debugged() => self.site(),
            true => self.out.sites.add(self.position, Default::default(), std::iter::empty()),
            false => NO_SITE,
        }
    }

    pub(super) fn new_block(&mut self, rank: usize) -> BlockId {
        self.out.blocks.push(Block { ops: Vec::new(), exit: (Exit::Never, NO_SITE), rank });
        self.out.blocks.len() - 1
    }

    /// A block that comes right after the current one.
    pub(super) fn next_block(&mut self) -> BlockId {
        self.new_block(self.out.blocks[self.current].rank)
    }

    pub(super) fn end_block(&mut self, exit: Exit) {
        // A jump has a site because it is where an interrupt is noticed.
        let site = match exit {
            Exit::Return { .. } => self.bare_site(),
            Exit::Resume { .. } => NO_SITE,
            _ => self.site(),
        };
        self.out.blocks[self.current].exit = (exit, site);
    }

    pub(super) fn last_op(&mut self) -> Option<&mut Op> {
        self.out.blocks[self.current].ops.last_mut().map(|(op, _)| op)
    }

    pub(super) fn remove_last_op(&mut self) {
        self.out.blocks[self.current].ops.pop();
    }

    /// Copies bits within the frame.
    pub(super) fn transfer(&mut self, to: Slot, from: Input, width: u32) {
        match from {
            _ if from == Input::Slot(to) || width == 0 => {}
            Input::Slot(from) if width > 1 => {
                self.emit(Op::Copy { to: Loc::Frame(to), from: Loc::Frame(from), slots: width })
            }
            _ => self.emit(Op::Move { to, from }),
        }
    }

    /// Like `transfer`, where nothing else will read the source: the op that has just computed it
    /// is told to write to `to` instead.
    pub(super) fn transfer_last(&mut self, to: Slot, from: Input, width: u32) {
        let stack_start = self.stack_start;
        match self.last_op().and_then(Op::result) {
            Some((slot, slots)) if Input::Slot(*slot) == from && slots == width && *slot >= stack_start => {
                *slot = to
            }
            _ => self.transfer(to, from, width),
        }
    }

    /// Where the pointer in a slot of the stack can be read, if its load is taken back.
    pub(super) fn unload(&mut self, slot: Slot) -> Loc {
        match self.last_op() {
            Some(&mut Op::Load { to, from, repr: Repr::Object }) if to == slot => {
                self.remove_last_op();
                from
            }
            _ => Loc::Frame(slot),
        }
    }

    /// Copies a value's bits from the end of a path, whose pointer is not used again.
    pub(super) fn load(&mut self, to: Slot, from: Loc, layout: &Layout) {
        match (from, layout.width) {
            (Loc::Frame(from), width) => self.transfer_last(to, Input::Slot(from), width),
            (_, 0) => {}
            (_, 1) => self.load_slot(to, from, Repr::of(layout)),
            (_, slots) => self.emit(Op::Copy { to: Loc::Frame(to), from, slots }),
        }
    }

    pub(super) fn load_slot(&mut self, to: Slot, from: Loc, repr: Repr) {
        let stack_start = self.stack_start;
        match (from, self.last_op()) {
            (Loc::Via(pointer, offset), Some(op)) if pointer >= stack_start => match *op {
                Op::ElementAddress { to: address, element, access: Access::Read } if address == pointer => {
                    *op = Op::LoadElement { to, element, offset, repr };
                }
                _ => self.emit(Op::Load { to, from, repr }),
            },
            _ => self.emit(Op::Load { to, from, repr }),
        }
    }

    /// Lets the last op read fields itself, in place of the loads that have just pushed them.
    pub(super) fn absorb_loads(&mut self) {
        let (ops, stack_start) = (&mut self.out.blocks[self.current].ops, self.stack_start);
        let Some((mut op, site)) = ops.pop_if(|_| self.program.optimises) else { return };
        let operands = match &mut op {
            Op::Binary {
                operator: Operator::Add | Operator::Sub | Operator::Mul | Operator::Div,
                num,
                left,
                right,
                ..
            }
            | Op::Compare { test: Test { num, left, right, .. }, .. }
                if !num.is_small() && left != right =>
            {
                vec![(right, num.repr()), (left, num.repr())]
            }
            _ => Vec::new(),
        };
        for (operand, wanted) in operands {
            let (to, from) = match ops.last() {
                Some(&(Op::Load { to, from, repr }, _)) if repr.size() == wanted.size() => (to, from),
                // Of a wrapper, only the first slot is tested.
                Some(&(Op::Copy { to: Loc::Frame(to), from, .. }, _)) if wanted == Repr::U64 => (to, from),
                _ => break,
            };
            if let Loc::Via(pointer, offset @ ..Operand::MAX_OFFSET) = from
                && *operand == Input::Slot(to).into()
                && (pointer < stack_start && to >= stack_start)
            {
                *operand = Operand::Field(pointer, offset);
                ops.pop();
            }
        }
        ops.push((op, site));
    }

    /// Pushes a constant's slots.
    pub(super) fn push_constant(&mut self, value: &Detached) {
        let (layout, words) = (value.borrow().layout(), value.words());
        if let [bits] = *words {
            return self.push(layout, Input::Const(bits), Hold::Constant);
        }
        let home = self.scratch(layout.width);
        let written = words.iter().rposition(|&word| word != 0).unwrap_or(0);
        for (to, &word) in (home..).zip(&words[..written]) {
            self.emit(Op::Move { to, from: Input::Const(word) });
        }
        self.pad(home + written as u32, Input::Const(words[written]), layout.width - written as u32);
        self.push_result(
            layout,
            home,
            if value.borrow().has_object() { Hold::Constant } else { Hold::Owned },
        );
    }

    /// Writes one slot, and zeros after it.
    pub(super) fn pad(&mut self, to: Slot, first: Input, slots: u32) {
        if slots > 1 { self.emit(Op::Pad { to, first, slots }) } else { self.transfer(to, first, slots) }
    }

    pub(super) fn undo(&mut self, undo: Undo) {
        self.op_count += 1;
        let op = match undo {
            Undo::Release(owned) if owned.tagged => Op::ReleaseTagged { tag: owned.offset - 1 },
            Undo::Release(owned) => Op::Release { slot: owned.offset },
            Undo::Unpin(slot) => Op::Unpin { slot },
            Undo::Unguard(slot, expectation) => {
                Op::service(None, Service::Unguard { address: slot, expectation })
            }
            Undo::EmptyCell(cell) => {
                Op::Store { to: Loc::Via(cell, BODY), from: Input::Const(0), repr: Repr::U64 }
            }
        };
        let site = self.bare_site();
        self.out.blocks[self.current].ops.push((op, site));
    }

    /// Lets go of what the current instruction has held.
    pub(super) fn undo_transient(&mut self) {
        while let Some(undo) = self.state.transient.pop() {
            self.undo(undo);
        }
    }
}
