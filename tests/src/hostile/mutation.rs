//! Changes a module's code at random, and keeps the changes that the verifier accepts.

use std::ops::Range;
use std::sync::Arc;

use dgm_format::{
    Body, Catalog, Code, FunctionId, Instruction, Label, LinkError, Linked, LocalId, LocalKind, Module,
    Package, Variable, verify_function,
};
use fastrand::Rng;

pub struct Mutant {
    catalog: Catalog,
    package: Package,
    linked: Linked,
}

impl Mutant {
    /// Of the last module. Those before it are its dependencies.
    pub fn of(modules: &[Module]) -> Result<Mutant, LinkError> {
        let mut catalog = Catalog::default();
        let linked =
            dargon_std::load(modules, |module| catalog.link(module))?.pop().expect("there is a module");
        Ok(Mutant { linked, catalog, package: modules[modules.len() - 1].package.clone() })
    }

    pub fn module(&self) -> Module {
        Module::extract(&self.catalog, self.package.clone(), &self.linked.declared, &self.linked.starts)
    }

    pub fn listing(&self) -> String {
        self.linked
            .declared
            .functions
            .iter()
            .map(|&id| format!("{}\n", self.catalog.disassemble(id)))
            .collect()
    }

    /// Tells whether the code has changed.
    pub fn try_to_mutate(&mut self, rng: &mut Rng) -> bool {
        let (Some((id, original)), Some((_, donor))) = (self.some_code(rng), self.some_code(rng)) else {
            return false;
        };
        let mut code = Code::clone(&original);
        for _ in 0..rng.usize(1..3) {
            change(&mut code, if rng.usize(..4) == 0 { &donor } else { &original }, rng);
        }
        let is_new = code != *original;
        self.catalog.functions[id].body = Body::Code(code.into());
        // A function's captures concern its callers too.
        let callers = self.linked.declared.functions.iter().copied().filter(|_| original.captures > 0);
        let is_kept = is_new
            && [id].into_iter().chain(callers).all(|id| verify_function(&mut self.catalog, id).is_ok());
        if !is_kept {
            self.catalog.functions[id].body = Body::Code(original);
        }
        is_kept
    }

    /// Prefers long functions.
    fn some_code(&self, rng: &mut Rng) -> Option<(FunctionId, Arc<Code>)> {
        let mut pick = || {
            let &id = rng.choice(&self.linked.declared.functions)?;
            if let Body::Code(code) = &self.catalog.functions[id].body {
                Some((id, code.clone()))
            } else {
                None
            }
        };
        [pick(), pick()].into_iter().flatten().max_by_key(|(_, code)| code.instructions.len())
    }
}

fn change(code: &mut Code, donor: &Code, rng: &mut Rng) {
    use Instruction::*;
    let len = code.instructions.len();
    let (at, here) = (rng.usize(..=len), some_range(len, rng));
    let foreign = donor.instructions[some_range(donor.instructions.len(), rng)].to_vec();
    let local = LocalId(rng.u32(..code.locals.len().max(1) as u32));
    let (variable, label) = (Variable::Local(local), Label(rng.u32(..len.max(1) as u32)));
    match rng.usize(..12) {
        0..=2 => splice(code, at..at, foreign),
        3 => splice(code, here, Vec::new()),
        4 => splice(code, here, foreign),
        5 => code.instructions[here.clone()].rotate_left(rng.usize(..=here.len())),
        6 => code.instructions[here].iter_mut().for_each(|instruction| instruction.retarget(|_| label)),
        7 => {
            use LocalKind::*;
            let kind = [Const, Var, Reference, SharedVar, SharedReference][rng.usize(..5)];
            code.locals.values_mut().skip(local.0 as usize).take(1).for_each(|local| local.kind = kind);
        }
        8 => {
            for instruction in &mut code.instructions[here] {
                if let Load(named) | Store(named) | Init(named) | Place(named) = instruction {
                    *named = variable;
                }
            }
        }
        // What comes between runs with one more thing on the stack.
        9 => {
            let pairs = [
                (Load(variable), vec![Store(variable)]),
                (Load(variable), vec![Init(variable)]),
                (Load(variable), vec![Concat(1), Builtin(dgm_format::Builtin::Println)]),
                (Place(variable), vec![Read, Concat(1), Builtin(dgm_format::Builtin::Println)]),
                (Place(variable), vec![Load(variable), Write]),
                (Dup, vec![Swap, Drop]),
            ];
            let (before, after) = rng.choice(pairs).unwrap();
            let end = rng.usize(at..=len.min(at + 30));
            splice(code, end..end, after);
            splice(code, at..at, vec![before]);
        }
        _ => {
            let idioms = [
                vec![Dup, Drop],
                vec![Dup, Swap, Drop],
                vec![Swap],
                vec![Swap, Swap],
                vec![Dup, Store(variable)],
                vec![Dup, Init(variable)],
                vec![Drop, Load(variable)],
                vec![Drop, Place(variable)],
                vec![Load(variable), Init(variable)],
                vec![Load(variable), Dup, Eq, JumpIfNot(label)],
                vec![Load(variable), Dup, Eq, JumpIf(label)],
                vec![Jump(Label(at as u32 + 1))],
                vec![Unbind(local)],
                vec![Leave(label)],
                vec![Ret],
            ];
            splice(code, at..at, rng.choice(idioms).unwrap());
        }
    }
}

fn some_range(len: usize, rng: &mut Rng) -> Range<usize> {
    let start = rng.usize(..=len);
    start..len.min(start + rng.usize(1..10).min(rng.usize(1..10)))
}

/// Keeps the labels of the other instructions right.
fn splice(code: &mut Code, old: Range<usize>, new: Vec<Instruction>) {
    let count = new.len();
    let moved = |label: Label| match label.0 as usize {
        at if at <= old.start => label,
        at => Label((at.max(old.end) - old.len() + count) as u32),
    };
    code.instructions.iter_mut().for_each(|instruction| instruction.retarget(moved));
    for range in code.cleanups.iter_mut().flat_map(|cleanup| [&mut cleanup.covers, &mut cleanup.handler]) {
        *range = moved(range.start)..moved(range.end);
    }
    let position = code.positions.get(old.start).copied().unwrap_or_default();
    code.positions.splice(old.clone(), std::iter::repeat_n(position, count));
    code.instructions.splice(old, new);
}
