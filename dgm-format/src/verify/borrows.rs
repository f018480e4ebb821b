//! Keeps a variable from being started anew while a reference or a place still leads into it.

use super::Check;
use super::stack::Slot;
use crate::{Block, Code, Instruction, LocalId, Table, Variable};

pub(super) struct Borrows<'a> {
    code: &'a Code,
    pub roots: Table<LocalId, Option<Variable>>,
    /// The bound references that are live at the current instruction.
    live: Vec<LocalId>,
}

impl<'a> Borrows<'a> {
    pub fn new(code: &'a Code) -> Self {
        Self { code, roots: code.locals.iter().map(|_| None).collect(), live: Vec::new() }
    }

    /// A reference's only `bind` comes before all its uses, so the roots of those live here are known.
    pub fn enter(&mut self, block: &Block) {
        self.live.clear();
        self.live.extend(block.live_in.iter().filter(|&local| self.roots[local].is_some()));
    }

    pub fn release(&mut self, dead: &[LocalId]) {
        if dead.iter().any(|&local| self.roots[local].is_some()) {
            self.live.retain(|local| !dead.contains(local));
        }
    }

    /// `stack` is as it is before the instruction.
    pub fn check(&mut self, instruction: &Instruction, stack: &[Slot]) -> Check {
        let started = match *instruction {
            Instruction::Init(variable) => variable,
            Instruction::Bind(local) | Instruction::Next(local, _) => Variable::Local(local),
            _ => return Ok(()),
        };
        let places = stack.iter().filter_map(|slot| Some(slot.place()?.root));
        let mut referred_to = places.chain(self.live.iter().filter_map(|&local| self.roots[local]));
        if referred_to.any(|root| self.leads_into(root, started)) {
            return Err("this starts a variable anew while a place in it is still referred to".into());
        }
        if let (&Instruction::Bind(reference), Some(Slot::Place(place))) = (instruction, stack.last()) {
            if matches!(place.root, Variable::Local(root) if root >= reference) {
                let name = self.code.local_text(reference);
                return Err(format!("the place of {name} must start at a global or an earlier local"));
            }
            self.roots[reference] = Some(place.root);
            self.live.push(reference);
        }
        Ok(())
    }

    fn leads_into(&self, root: Variable, target: Variable) -> bool {
        let next = |variable: &Variable| match *variable {
            Variable::Local(local) => self.roots[local],
            Variable::Global(_) => None,
        };
        std::iter::successors(Some(root), next).any(|variable| variable == target)
    }
}
