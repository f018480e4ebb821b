//! Counting how often each line runs.
//!
//! Each run of instructions that has no jump into it or out of it gets a counter for every line that it touches.
//! So the positions in the bytecode are all that is needed, and a module need not be compiled for it.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use dgm_format::{Body, Catalog, Code, File, Function, Id, Instruction, Name, Position, Symbol};
use foldhash::{HashMap, HashSet};

use crate::base::team::lock;

pub type Counter = Arc<AtomicU64>;

/// The counters of one line, by function and instruction.
type Parts = HashMap<(Symbol, usize), Counter>;

type Filter = dyn Fn(&File, &Function) -> bool + Send + Sync;

/// The counts of any number of VMs that run the same modules.
pub struct LineCounts {
    wanted: Box<Filter>,
    lines: Mutex<BTreeMap<(Name, Name, u32), Parts>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LineCount {
    pub package: Name,
    pub path: Name,
    pub line: u32,
    /// That of the part of the line which has run most often.
    pub count: u64,
}

impl LineCounts {
    /// `wanted` picks the functions whose lines are counted.
    pub fn new(wanted: impl Fn(&File, &Function) -> bool + Send + Sync + 'static) -> Arc<Self> {
        Arc::new(Self { wanted: Box::new(wanted), lines: Mutex::default() })
    }

    /// Notes every line that has code, whether or not it will run.
    pub fn add(&self, catalog: &Catalog) {
        for (_, function) in catalog.functions.iter() {
            self.counters(catalog, function);
        }
    }

    /// By package, path and line.
    pub fn lines(&self) -> Vec<LineCount> {
        let line = |((package, path, line), parts): (&(Name, Name, u32), &Parts)| LineCount {
            package: package.clone(),
            path: path.clone(),
            line: *line,
            count: parts.values().map(|counter| counter.load(Ordering::Relaxed)).max().unwrap_or(0),
        };
        lock(&self.lines).iter().map(line).collect()
    }

    /// By the instruction that each comes before. All instances of a generic function have the same.
    pub(super) fn counters(&self, catalog: &Catalog, function: &Function) -> HashMap<usize, Counter> {
        let file = &catalog.files[function.header.file];
        let (Body::Code(code), true) = (&function.body, (self.wanted)(file, function)) else {
            return HashMap::default();
        };
        let mut lines = lock(&self.lines);
        let counter = |pc: usize| {
            let line = lines.entry((file.package.clone(), file.path.clone(), code.positions[pc].line));
            (pc, line.or_default().entry((function.header.symbol.clone(), pc)).or_default().clone())
        };
        line_starts(code, function.header.position).into_iter().map(counter).collect()
    }
}

/// The first instruction of each line in each basic block.
fn line_starts(code: &Code, header: Position) -> Vec<usize> {
    let targets = HashSet::from_iter(code.instructions.iter().filter_map(|it| Some(it.target()?.index())));
    let (mut starts, mut seen) = (Vec::new(), HashSet::default());
    for (pc, instruction) in code.instructions.iter().enumerate() {
        if targets.contains(&pc) {
            seen.clear();
        }
        if is_written(code, pc, header) && seen.insert(code.positions[pc].line) {
            starts.push(pc);
        }
        if instruction.target().is_some() || !instruction.falls_through() {
            seen.clear();
        }
    }
    starts
}

/// False for what the compiler adds with a borrowed position, and what is lowered with the instruction before it.
fn is_written(code: &Code, pc: usize, header: Position) -> bool {
    use Instruction::*;
    let position = code.positions[pc];
    let is_after = |other: Position| (position.line, position.column) > (other.line, other.column);
    match code.instructions[pc..] {
        _ if position.line == 0 => false,
        // The jump back to a loop's head has the position of the loop.
        [Jump(_) | Leave(_), ..] => pc == 0 || is_after(code.positions[pc - 1]),
        [Resume | Unbind(_) | Rescue(_) | OrElse(_), ..] => false,
        // The end of the body.
        [Ret | Fault] | [Push(_), Fault] => is_after(header),
        _ => true,
    }
}
