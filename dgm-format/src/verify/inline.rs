//! Verifies the instructions of a `vm` block, which are a piece of a function.

use foldhash::HashMap;

use super::borrows::Borrows;
use super::typing::Typer;
use super::{Scope, locals, type_blocks};
use crate::{Catalog, Cleanup, Code, Id, Instruction, Label, TypeId, VerifyError, flow};

#[derive(Debug, PartialEq, Eq)]
pub struct BlockTypes {
    /// What the block leaves on the stack, unless control cannot reach its end.
    pub left: Option<Vec<TypeId>>,
    /// How deep each instruction finds the stack, unless control cannot reach it.
    pub depths: Vec<Option<usize>>,
}

/// The block starts on an empty stack, and the first `outer` locals have their values. Its labels count
/// from its first instruction, and the one past its last is its end. Captures are left to `verify_function`.
pub fn verify_block(
    catalog: &mut Catalog,
    scope: Scope,
    outer: usize,
    instructions: &[Instruction],
    cleanups: &[Cleanup],
) -> Result<BlockTypes, VerifyError> {
    let end = instructions.len();
    // A jump to itself stands for the code that follows: it takes any stack, and leads nowhere.
    let instructions =
        instructions.iter().cloned().chain([Instruction::Jump(Label::from_index(end))]).collect();
    let code =
        Code { locals: scope.locals.clone(), instructions, cleanups: cleanups.into(), ..Code::default() };

    let mut flow = flow::split(&code)?;
    let mentions = locals::mentions(catalog, &code, &flow, 0, HashMap::default())?;
    flow::find_live_locals(&mut flow, &code, outer, &mentions)?;
    let (mut depths, mut left) = (vec![None; end], None);
    let mut typer = Typer::new(catalog, scope);
    type_blocks(&mut typer, &code, &flow, &mut Borrows::new(&code), |pc, stack| match depths.get_mut(pc) {
        Some(depth) => *depth = Some(stack.len()),
        None => left = Some(stack.to_vec()),
    })?;

    let values = left.map(|slots| {
        slots.iter().map(|slot| slot.value()).collect::<Option<_>>().ok_or_else(|| VerifyError {
            stack: Some(typer.slot_texts(&slots)),
            ..VerifyError::at(end, "a `vm` block cannot leave a place on the stack")
        })
    });
    Ok(BlockTypes { left: values.transpose()?, depths })
}
