//! Generators: closures that take nothing, and whose state nothing else can reach, as in `loop(n : countdown(3))`.
//!
//! Where one is called in a single place, its variables are copied out of their cells into the frame as soon as it
//! has been made, and its code is inlined to work on the copies. The cells are never looked at again.

use dgm_format::{Id, Instruction, Label, LocalId, LocalKind, Variable};

use super::emit::BODY;
use super::{Lowered, Lowering};
use crate::base::raw::Ptr;
use crate::base::stop::Trap;
use crate::code::instance::{Convention, Instance};
use crate::code::op::{Input, Loc, Op, Repr, Slot};
use crate::values::layout::Layout;

pub struct Generator {
    instance: Ptr<Instance>,
    /// It takes its captures as a nested function does, but for the cells.
    body: Lowered,
    /// The first of the spare slots that hold those captures.
    state: Slot,
}

/// Whether a generator's capture is taken out of its cell. A copy of plain data needs no counting.
pub fn is_unboxed(kind: LocalKind, layout: &Layout) -> bool {
    kind == LocalKind::SharedVar && layout.is_plain()
}

impl Lowering<'_> {
    /// Comes before the top value, a private closure of `function`, starts `local`.
    pub(super) fn unbox(&mut self, local: LocalId, function: Ptr<Instance>) -> Result<(), Trap> {
        let Some(call) = self.only_call(local) else { return Ok(()) };
        let (code, _) = &*self.program.analysis(function.callee.function)?;
        if code.instructions.iter().any(|instruction| self.program.shares_cells(instruction)) {
            return Ok(());
        }
        let (callee, known) = (function.callee.clone(), function.known.clone());
        let instance = self.program.instance_knowing(callee, Convention::Direct, known)?;
        let Some(body) = self.generator_body(instance) else { return Ok(()) };

        let (state, closure) = (self.spare_slots(body.link), self.in_slot(self.below(0)));
        let (mut to, mut from, cell) = (state, Loc::Via(closure, BODY + 1), self.scratch(1));
        for (_, capture) in code.locals.iter().take(code.captures as usize) {
            let ty = self.program.catalog.types.substitute(capture.ty, &instance.callee.type_args);
            let layout = self.program.layout(ty)?;
            let stored = if capture.kind == LocalKind::Const { layout } else { self.word_layout()? };
            if is_unboxed(capture.kind, &layout) {
                self.emit(Op::Load { to: cell, from, repr: Repr::U64 });
                self.load(to, Loc::Via(cell, BODY), &layout);
                to += layout.width;
            } else {
                self.load(to, from, &stored);
                to += stored.width;
            }
            from = from.offset(stored.width);
        }
        self.generators.insert(call, Generator { instance, body, state });
        Ok(())
    }

    /// The `invoke` with no arguments that is all that a constant is used for.
    fn only_call(&mut self, local: LocalId) -> Option<usize> {
        let (mentions, declared) = (self.mentions(local), &self.code.locals[local]);
        let (load, call) = (mentions.last_use, mentions.last_use + 1);
        let block = &self.flow.blocks[self.flow.block_at(Label::from_index(load))];
        let is_only_called = (mentions.starts, mentions.uses) == (1, 1)
            && (declared.kind, declared.key) == (LocalKind::Const, None)
            && match self.code.instructions[load..block.range.end] {
                [_, _, Instruction::Rescue(_), ..] => false,
                [Instruction::Load(Variable::Local(_)), Instruction::Invoke(0), ..] => true,
                _ => false,
            };
        is_only_called.then_some(call)
    }

    /// Replaces the closure on top by its result. It stays there meanwhile, as it owns the other captures.
    pub(super) fn resume_generator(
        &mut self,
        Generator { instance, body, state }: Generator,
        result: Ptr<Layout>,
    ) {
        self.secure(Self::is_aliased);
        let (frame, width) = (self.scratch(body.frame_slots), body.link);
        if body.has_services() {
            self.transfer(frame, Input::Slot(state), width);
            self.graft(body, instance, frame, &[], |this| this.transfer(state, Input::Slot(frame), width));
        } else {
            self.graft(body, instance, frame, &Vec::from_iter(state..state + width), |_| {});
        }
        self.replace_operands(self.below(0), result, frame);
    }
}
