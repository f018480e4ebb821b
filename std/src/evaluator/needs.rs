//! Which top-level constants a function can reach, in any module, and so which initialisers must run before it.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};

use dargon_compiler::evaluate::{Failure, TraceLine};
use dgm_format::{
    Body, Catalog, FunctionId, GlobalId, GlobalKind, Instruction, Item, Operand, Role, Variable,
};

/// A longer chain of calls is cut short.
const MAX_TRACE: usize = 20;

#[derive(Default)]
pub struct Needs {
    /// The initialiser of each global, with its turn among all of them.
    starts: HashMap<GlobalId, (usize, FunctionId)>,
    have_run: HashSet<FunctionId>,
    /// What needs nothing more.
    met: HashSet<Item>,
    /// What the last function reaches, each with what leads to it.
    reached: HashMap<Item, Option<Item>>,
}

impl Needs {
    pub fn add(&mut self, initialisers: &[FunctionId], catalog: &Catalog) {
        for &id in initialisers {
            let (turn, Body::Code(code)) = (self.starts.len(), &catalog.functions[id].body) else { continue };
            for instruction in &code.instructions {
                if let Instruction::Init(Variable::Global(global)) = *instruction {
                    self.starts.insert(global, (turn, id));
                }
            }
        }
    }

    /// The initialisers that have yet to run, in their order. It fails if the function can reach a variable.
    pub fn of(&mut self, function: FunctionId, catalog: &Catalog) -> Result<Vec<FunctionId>, Failure> {
        let (root, mut initialisers) = (Item::Function(function), BTreeMap::new());
        self.reached = HashMap::from([(root, None)]);
        let mut pending = VecDeque::from([root]);
        while let Some(item) = pending.pop_front() {
            let mut next = catalog.mentions(item);
            if let Item::Global(id) = item {
                if catalog.globals[id].kind == GlobalKind::Var {
                    return Err(Failure::variable(
                        &catalog.globals[id].header.symbol,
                        self.trace(item, catalog),
                    ));
                }
                initialisers.extend(self.starts.get(&id).copied());
                next.extend(self.starts.get(&id).map(|&(_, initialiser)| Item::Function(initialiser)));
            }
            // One function starts all that an entry file declares, its variables too.
            let is_started_here = |other: &Item| matches!(other, Item::Global(id) if self.starts.get(id).is_some_and(|start| item == Item::Function(start.1)));
            for other in next.into_iter().filter(|other| !self.met.contains(other) && !is_started_here(other))
            {
                if let Entry::Vacant(entry) = self.reached.entry(other) {
                    entry.insert(Some(item));
                    pending.push_back(other);
                }
            }
        }
        Ok(initialisers.into_values().filter(|id| !self.have_run.contains(id)).collect())
    }

    pub fn note_run(&mut self, initialiser: FunctionId) {
        self.have_run.insert(initialiser);
    }

    /// All that the last function needs has run, so no later search goes through that again.
    pub fn note_met(&mut self) {
        self.met.extend(self.reached.drain().map(|(item, _)| item));
    }

    /// The functions on the way to an item, the nearest first.
    fn trace(&self, item: Item, catalog: &Catalog) -> Vec<TraceLine> {
        let way = Vec::from_iter(std::iter::successors(Some(item), |item| self.reached[item]));
        let line = |pair: &[Item]| match *pair {
            [used, Item::Function(user)] => Some(use_in(user, used, catalog)),
            _ => None,
        };
        let mut lines = Vec::from_iter(way.windows(2).filter_map(line));
        if let omitted @ 2.. = lines.len().saturating_sub(MAX_TRACE) {
            lines.splice(MAX_TRACE / 2..MAX_TRACE / 2 + omitted, [TraceLine::Omitted(omitted)]);
        }
        lines
    }
}

fn use_in(user: FunctionId, used: Item, catalog: &Catalog) -> TraceLine {
    let names_it = |operand| match operand {
        Operand::Callee(callee) => used == Item::Function(callee.function),
        Operand::Variable(Variable::Global(id)) => used == Item::Global(id),
        Operand::Constant(id) => used == Item::Constant(id),
        _ => false,
    };
    let function = &catalog.functions[user];
    let position = match &function.body {
        Body::Code(code) => std::iter::zip(&code.instructions, &code.positions)
            .find_map(|(instruction, &at)| instruction.operands().into_iter().any(names_it).then_some(at)),
        Body::Native | Body::Absent | Body::Extern(_) => None,
    };
    let file = &catalog.files[function.header.file];
    TraceLine::Call {
        function: (function.role != Role::TopLevel).then(|| function.header.symbol.to_string()),
        package: file.package.clone(),
        path: file.path.clone(),
        position: position.unwrap_or(function.header.position),
    }
}
