//! The verifier: all that stands between a file and the VM's unsafe code.
//!
//! A body is checked in three passes: its blocks and jumps (`flow`), its locals (`locals`), and the
//! types on its stack (`Typer`). Generic code is checked once, against its constraints.

mod borrows;
mod constants;
mod cycles;
mod declarations;
mod error;
mod inline;
mod locals;
mod operators;
mod places;
mod stack;
mod types;
mod typing;

pub use cycles::on_cycles;
pub use error::VerifyError;
pub use inline::{BlockTypes, verify_block};
pub use stack::MAX_STACK;

use crate::{
    Body, Catalog, Code, FileId, Flow, FunctionId, Instruction, Local, LocalId, Role, Table, TypeId,
    TypeParam, flow,
};
use borrows::Borrows;
use stack::{Slot, Snapshot};
use typing::Typer;

/// These keep every offset in a frame, and in a function's code, within 32 bits.
pub const MAX_INSTRUCTIONS: usize = 1 << 23;
pub const MAX_LOCALS: usize = 1 << 20;

/// A refusal is a message in plain words.
type Check<T = ()> = Result<T, String>;

/// What code may know of the function that it is in.
#[derive(Clone, Copy, Debug)]
pub struct Scope<'a> {
    pub file: FileId,
    pub role: Role,
    pub type_params: &'a [TypeParam],
    pub result: TypeId,
    pub locals: &'a Table<LocalId, Local>,
}

/// Checks a function's body. The declarations that it names must be sound, as linked ones are.
pub fn verify_function(catalog: &mut Catalog, id: FunctionId) -> Result<Flow, VerifyError> {
    verify_observing(catalog, id, |_, _, _| {})
}

/// The stack that an instruction finds.
#[derive(Clone, Copy)]
pub(crate) struct Operands {
    pub height: usize,
    /// The type of the deepest operand of an `index`, a `lookup`, an `update`, an `add`, a `concat` or an `invoke`.
    pub first: TypeId,
}

pub(crate) fn verify_with_operands(
    catalog: &mut Catalog,
    id: FunctionId,
) -> Result<(Flow, Vec<Operands>), VerifyError> {
    let mut all = Vec::new();
    let flow = verify_observing(catalog, id, |code, pc, stack| {
        let depth = match code.instructions[pc] {
            Instruction::Invoke(count) => count,
            Instruction::Concat(count) => count.saturating_sub(1),
            _ => 1,
        };
        let first = stack.iter().nth_back(depth as usize).map_or(TypeId::VOID, |slot| slot.ty());
        all.resize(code.instructions.len(), Operands { height: 0, first: TypeId::VOID });
        all[pc] = Operands { height: stack.len(), first };
    })?;
    Ok((flow, all))
}

fn verify_observing(
    catalog: &mut Catalog,
    id: FunctionId,
    mut observe: impl FnMut(&Code, usize, &[Slot]),
) -> Result<Flow, VerifyError> {
    let function = &catalog.functions[id];
    let Body::Code(code) = function.body.clone() else {
        return Err(VerifyError::new("the function has no code"));
    };
    let type_params = function.type_params.clone();
    let scope = Scope {
        file: function.header.file,
        role: function.role,
        type_params: &type_params,
        result: function.result,
        locals: &code.locals,
    };
    let inputs = function.params.len() + code.captures as usize;
    if code.positions.len() != code.instructions.len() {
        return Err(VerifyError::new("each instruction must have one position"));
    }
    if code.instructions.len() > MAX_INSTRUCTIONS || code.locals.len() > MAX_LOCALS {
        return Err(VerifyError::new("the function is too large: split it into smaller ones"));
    }
    for (_, local) in code.locals.iter() {
        catalog.check_type(local.ty, &type_params).map_err(VerifyError::new)?;
    }

    let mut flow = flow::split(&code)?;
    let keys = locals::check_declarations(&catalog.functions[id], &code).map_err(VerifyError::new)?;
    let mentions = locals::mentions(catalog, &code, &flow, inputs, keys)?;
    flow::find_live_locals(&mut flow, &code, inputs, &mentions)?;
    let mut borrows = Borrows::new(&code);
    let mut typer = Typer::new(catalog, scope);
    type_blocks(&mut typer, &code, &flow, &mut borrows, |pc, stack| observe(&code, pc, stack))?;
    (flow.roots, flow.failures) = (borrows.roots, typer.failures);
    Ok(flow)
}

/// One pass is enough, as the paths that meet at a block must bring the very same stack.
/// `observe` sees each instruction that can be reached, with the stack that it finds.
fn type_blocks(
    typer: &mut Typer,
    code: &Code,
    flow: &Flow,
    borrows: &mut Borrows,
    mut observe: impl FnMut(usize, &[Slot]),
) -> Result<(), VerifyError> {
    let mut entries: Vec<Option<Snapshot>> = vec![None; flow.blocks.len()];
    let regions = code.cleanups.iter().flat_map(|cleanup| [cleanup.covers.start, cleanup.handler.start]);
    for block in regions.map(|start| flow.block_at(start)).chain([0]) {
        entries[block] = Some(Snapshot::EMPTY);
    }
    for &index in &flow.order {
        let block = &flow.blocks[index];
        typer.stack.restore(entries[index].expect("a predecessor comes earlier in the order"));
        typer.just_called = None;
        borrows.enter(block);
        for pc in block.range.clone() {
            let instruction = &code.instructions[pc];
            observe(pc, typer.stack.slots());
            borrows
                .check(instruction, typer.stack.slots())
                .map_err(|message| VerifyError::at(pc, message))?;
            if let Some((target, stack)) = typer.step(pc, instruction)? {
                typer.join(pc, &mut entries[flow.block_at(target)], stack)?;
            }
            borrows.release(flow.last_uses(pc));
        }
        let last = block.range.end - 1;
        if code.instructions[last].falls_through() {
            let stack = typer.stack.snapshot();
            typer.join(last, &mut entries[index + 1], stack)?;
        }
    }
    Ok(())
}
