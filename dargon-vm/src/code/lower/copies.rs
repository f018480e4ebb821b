//! The fault for a write to a variable of which this VM has only a copy. See [`crate::code::copies`].

use dgm_format::{LocalKind, Variable};

use super::Lowering;
use crate::code::copies::CellKind;
use crate::code::op::{Loc, Op};
use crate::code::site::FaultDetail;

/// The slot of an object's header that has its layout.
const LAYOUT: u32 = 1;
/// What no global's flag is.
const NEVER: u64 = 2;

impl Lowering<'_> {
    /// Comes before a variable is written, or passed by reference.
    pub(super) fn refuse_copy(&mut self, root: Variable) {
        let (check, name) = match root {
            Variable::Global(global) if self.program.copies.is_task => {
                let Some((flag, _)) = self.program.globals.get(global) else { return };
                let name = self.program.catalog.globals[global].header.symbol.to_string();
                (Op::Check { at: Loc::Global(flag), bits: NEVER, negated: false }, name)
            }
            Variable::Local(local) if !self.program.copies.are_ruled_out => {
                let (info, params) = (&self.locals[local], self.instance.takes.len() as u32);
                let is_captured = (params..params + self.code.captures).contains(&local.0);
                if !is_captured || !matches!(info.kind, LocalKind::SharedVar | LocalKind::SharedReference) {
                    return;
                }
                let copy =
                    CellKind { ty: info.layout.ty, is_reference: info.kind.is_reference(), is_copy: true };
                let Ok(layout) = self.program.cell_layout(copy) else { return };
                let name = self.code.locals[local].name.to_string();
                (Op::Check { at: Loc::Via(info.slot, LAYOUT), bits: layout.bits(), negated: true }, name)
            }
            _ => return,
        };
        let message =
            format!("cannot change `{name}`: it belongs to another task, and this one has only a copy");
        self.emit_with_detail(check, FaultDetail::Text(message.into()));
    }
}
