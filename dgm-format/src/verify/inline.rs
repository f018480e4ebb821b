//! Types the instructions of a `vm` block, which are a piece of a function.

use super::Scope;
use super::stack::Snapshot;
use super::typing::Typer;
use crate::{Catalog, Id, Instruction, LocalKind, Operand, TypeId, Variable, VerifyError};

/// Gives the types that the block leaves on the stack, or `None` if control cannot reach its end.
///
/// The block starts on an empty stack. Its labels count from its first instruction, and the one
/// past its last is its end. Captures and initialisation are left to `verify_function`.
pub fn verify_block(
    catalog: &mut Catalog,
    scope: Scope,
    instructions: &[Instruction],
) -> Result<Option<Vec<TypeId>>, VerifyError> {
    let end = instructions.len();
    for (pc, instruction) in instructions.iter().enumerate() {
        check_allowed(instruction, scope, end).map_err(|message| VerifyError::at(pc, message))?;
    }

    let mut typer = Typer::new(catalog, scope);
    let mut entries = vec![None; end + 1];
    entries[0] = Some(Snapshot::EMPTY);
    let mut pending = vec![(0, Snapshot::EMPTY)];
    while let Some((pc, stack)) = pending.pop() {
        let Some(instruction) = instructions.get(pc) else { continue };
        typer.stack.restore(stack);
        let jump = typer.step(pc, instruction)?.map(|(target, stack)| (target.index(), stack));
        let fall = instruction.falls_through().then(|| (pc + 1, typer.stack.snapshot()));
        for (next, stack) in jump.into_iter().chain(fall) {
            if entries[next].is_none() {
                pending.push((next, stack));
            }
            typer.join(pc, &mut entries[next], stack)?;
        }
    }

    let Some(stack) = entries[end] else { return Ok(None) };
    typer.stack.restore(stack);
    let values: Option<_> = typer.stack.slots().iter().map(|slot| slot.value()).collect();
    values.map(Some).ok_or_else(|| VerifyError::at(end - 1, "a `vm` block cannot leave a place on the stack"))
}

fn check_allowed(instruction: &Instruction, scope: Scope, end: usize) -> Result<(), String> {
    use Instruction::*;
    for operand in instruction.operands() {
        match operand {
            Operand::Label(label) if label.index() > end => return Err("this jump leaves the block".into()),
            Operand::Local(local) | Operand::Variable(Variable::Local(local))
                if scope.locals.get(local).is_none() =>
            {
                return Err("there is no such local".into());
            }
            _ => {}
        }
    }
    match *instruction {
        Init(_) | Bind(_) | Unbind(_) | Leave(_) | Resume => Err(format!(
            "`{}` works on the scopes of the code around it, so a `vm` block cannot use it",
            instruction.mnemonic()
        )),
        Count(counter, _) | Next(counter, _) if scope.locals[counter].kind != LocalKind::Var => {
            Err("the counter must be a `var` of this function".into())
        }
        _ => Ok(()),
    }
}
