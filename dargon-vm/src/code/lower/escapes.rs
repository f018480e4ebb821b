//! Errors that leave a callback for the call that it was given to.
//!
//! That call stays a real one, which the unwinder makes return. So to the optimiser and to both tiers it is a call
//! like any other, followed by a service that tells how it has ended.

use dgm_format::{Instruction, LocalId};

use super::Lowering;
use crate::base::raw::Ptr;
use crate::base::stop::Trap;
use crate::code::op::{Op, Service, Slot};
use crate::values::layout::Layout;

impl Lowering<'_> {
    pub(super) fn ticket(&mut self) -> Result<(), Trap> {
        let layout = self.word_layout()?;
        self.serve_result(self.state.values.len(), layout, Service::Ticket);
        Ok(())
    }

    /// The ticket of the `rescue` that follows the current call, if one does.
    pub(super) fn awaited_ticket(&self) -> Option<LocalId> {
        if let Some(&Instruction::Rescue(ticket)) = self.following() { Some(ticket) } else { None }
    }

    /// Emits the call that `call` makes for a result's slot, and the `rescue` after it. Gives the layout of the
    /// fallible that is then at `frame`.
    pub(super) fn rescued_call(
        &mut self,
        ticket: LocalId,
        result: Ptr<Layout>,
        frame: Slot,
        call: impl FnOnce(Slot) -> Op,
    ) -> Result<Ptr<Layout>, Trap> {
        let fallible = self.program.catalog.types.fallible(result.ty);
        let layout = self.program.layout(fallible)?;
        self.serve(Service::Await { ticket: self.locals[ticket].slot });
        let site = self.site();
        self.out.sites.set_rescued(site);
        self.out.blocks[self.current].ops.push((call(frame + 1), site));
        self.serve(Service::Rescue { at: frame, layout });
        Ok(layout)
    }

    pub(super) fn escape(&mut self, ticket: LocalId) {
        let error = self.own(self.below(0));
        self.stamp(error);
        self.serve(Service::Escape { error, ticket: self.locals[ticket].slot });
    }
}
