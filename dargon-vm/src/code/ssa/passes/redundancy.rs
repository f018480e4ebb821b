//! Global value numbering: an instruction is dropped if one that dominates it gives the same value. So is
//! a load of what is known to be in memory, and making an object unique that is so already.

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::code::op::Num;
use crate::code::ssa::alias::{Place, Write};
use crate::code::ssa::{Cfg, Graph, Kind, Label, Ty, Value};
use crate::values::heap::LEN;

/// Keeps the pass linear.
const MAX_FACTS: usize = 48;

/// What is known of the heap at one point.
#[derive(Clone, Default)]
struct Memory {
    contents: Vec<(Place, Value)>,
    unique: Vec<Value>,
}

impl Memory {
    fn forget_after(&mut self, graph: &Graph, inst: Value) {
        if let Some(write) = graph.write_of(inst) {
            self.contents.retain(|&(place, _)| !graph.may_change(write, place));
        }
        if graph.may_share(inst) {
            self.unique.clear();
        }
    }
}

fn remember<T>(facts: &mut Vec<T>, fact: T) {
    if facts.len() == MAX_FACTS {
        facts.remove(0);
    }
    facts.push(fact);
}

struct Pass<'a> {
    graph: &'a mut Graph,
    cfg: &'a Cfg,
    /// The last instruction of each form. The walk never comes back under one that it has left.
    numbers: HashMap<(Kind, Ty, SmallVec<[Value; 3]>), Value>,
    /// At the end of each block.
    memories: Vec<Memory>,
}

pub fn remove_redundancy(graph: &mut Graph, cfg: &Cfg) {
    let memories = vec![Memory::default(); graph.blocks.len()];
    let mut pass = Pass { graph, cfg, numbers: HashMap::default(), memories };
    cfg.tree.iter().for_each(|&(block, _)| pass.block(block));
    graph.refresh_all();
}

impl Pass<'_> {
    fn block(&mut self, block: Label) {
        let mut memory = self.memory_at_start(block);
        for inst in std::mem::take(&mut self.graph.blocks[block].insts) {
            self.graph.refresh(inst);
            match self.graph.fold(inst).or_else(|| self.known(inst, block, &mut memory)) {
                Some(same) => self.graph.replace(inst, same),
                None => self.graph.blocks[block].insts.push(inst),
            }
        }
        self.graph.refresh_end(block);
        self.graph.fold_end(block);
        self.memories[block] = memory;
    }

    fn memory_at_start(&self, block: Label) -> Memory {
        let mut before =
            self.cfg.predecessors[block].iter().filter(|&&from| !self.cfg.goes_back(from, block));
        let mut memory = before.next().map(|&from| self.memories[from].clone()).unwrap_or_default();
        for other in before.map(|&from| &self.memories[from]) {
            memory.contents.retain(|fact| other.contents.contains(fact));
            memory.unique.retain(|object| other.unique.contains(object));
        }
        if self.cfg.is_header(block) && !(memory.contents.is_empty() && memory.unique.is_empty()) {
            let Some(body) = self.cfg.loop_at(block) else { return Memory::default() };
            let insts = body.blocks.iter().flat_map(|&inner| &self.graph.blocks[inner].insts);
            insts.for_each(|&inst| memory.forget_after(self.graph, inst));
        }
        memory
    }

    /// A value that can stand for the instruction. If there is none, it notes what the instruction shows.
    fn known(&mut self, inst: Value, block: Label, memory: &mut Memory) -> Option<Value> {
        let (kind, args) = (self.graph[inst].kind, self.graph[inst].args.clone());
        match (kind, self.graph.place_of(inst)) {
            (Kind::Load(access), Some(place)) => {
                if matches!((access.offset as usize, access.num), (LEN, Num::I32 | Num::U32)) {
                    // `len` reads it as it would a field. If anything later asks for a length, it was no field.
                    let key = (Kind::Length, Ty::Int, args);
                    match self
                        .numbers
                        .get(&key)
                        .filter(|&&it| self.cfg.dominates(self.graph[it].block, block))
                    {
                        Some(&length) if self.graph[length].kind == Kind::Length => return Some(length),
                        Some(_) => {}
                        None if memory.contents.iter().any(|(known, _)| known.covers(place)) => {}
                        None => drop(self.numbers.insert(key, inst)),
                    }
                }
                if let Some(&(_, value)) = memory.contents.iter().rfind(|(known, _)| known.covers(place)) {
                    return Some(self.graph.add_reading(block, value, access.num));
                }
                remember(&mut memory.contents, (place, inst));
            }
            (Kind::Store(_), Some(place)) => {
                memory.forget_after(self.graph, inst);
                remember(&mut memory.contents, (place, args[1]));
            }
            (Kind::Unique(_) | Kind::AssertUnique, _) if memory.unique.contains(&args[0]) => {
                return Some(args[0]);
            }
            (Kind::AssertUnique, _) => remember(&mut memory.unique, args[0]),
            (Kind::Unique(_), _) => {
                memory.forget_after(self.graph, inst);
                remember(&mut memory.unique, inst);
                if let Some(Write::At(owner)) = self.graph.write_of(inst) {
                    remember(&mut memory.contents, (owner, inst));
                }
                let length_of = |object| (Kind::Length, Ty::Int, [object].into_iter().collect());
                if let Some(&length) = self.numbers.get(&length_of(args[0])) {
                    self.numbers.insert(length_of(inst), length);
                }
            }
            _ if self.graph[inst].is_function() => {
                let first = self.numbers.entry((kind, self.graph[inst].ty, args)).or_insert(inst);
                if *first != inst && self.cfg.dominates(self.graph[*first].block, block) {
                    return Some(*first);
                }
                *first = inst;
            }
            _ => memory.forget_after(self.graph, inst),
        }
        None
    }
}
