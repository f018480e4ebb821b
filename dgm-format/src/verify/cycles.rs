//! Refuses types and defaults that would go on for ever.

use std::hash::Hash;

use foldhash::{HashMap, HashSet};
use petgraph::graph::DiGraph;

use super::Check;
use crate::{
    Body, Catalog, ConstantId, FunctionId, Instruction, Length, Literal, RecordId, Type, TypeId, Types,
};

impl Catalog {
    pub(super) fn check_finite(&mut self, records: &[RecordId], aliases: &[TypeId]) -> Check {
        if let Some(alias) = find_cycle(aliases.iter().copied(), |ty| Some(self.unguarded_parts(ty))) {
            return Err(format!("{} contains itself, and not through `[*]` or a map", self.quoted(alias)));
        }
        if let Some(&alias) = aliases.iter().find(|&&alias| self.types[alias].parts().is_empty()) {
            return Err(format!("{} is said to contain itself, but has no parts", self.quoted(alias)));
        }
        let mut types = aliases.to_vec();
        for &record in records {
            let params = self.types.params(&self.records[record].type_params);
            let ty = self.types.intern(Type::Record(record, params));
            if !self.all_within(ty, |_| true, Self::generic_parts) {
                return Err(format!("the type arguments of {} grow without end", self.quoted(ty)));
            }
            types.push(ty);
        }
        match find_cycle(types, |ty| self.inline_parts(ty)) {
            Some(ty) => Err(format!("{} contains itself directly, or is too large", self.quoted(ty))),
            None => Ok(()),
        }
    }

    /// Recursion that wraps a type argument each time round would need ever new copies of its code.
    pub(crate) fn check_function_growth(&self, functions: &[FunctionId]) -> Check {
        let mut edges = Vec::new();
        for &caller in functions.iter().filter(|&&id| !self.functions[id].type_params.is_empty()) {
            let Body::Code(code) = &self.functions[caller].body else { continue };
            for instruction in &code.instructions {
                let (Instruction::Call(callee) | Instruction::Closure(callee)) = instruction else {
                    continue;
                };
                for (position, &arg) in (0..).zip(&callee.type_args) {
                    edges.extend(self.types.generic_parts(arg).into_iter().filter_map(
                        |part| match self.types[part] {
                            Type::Param(index, _) => Some((
                                (caller, index),
                                (callee.function, position),
                                (part != arg).then_some(caller),
                            )),
                            _ => None,
                        },
                    ));
                }
            }
        }
        match on_cycles(edges).into_iter().flatten().next() {
            Some(id) => {
                Err(format!("the type arguments of `{}` grow without end", self.functions[id].header.symbol))
            }
            None => Ok(()),
        }
    }

    fn unguarded_parts(&self, ty: TypeId) -> Vec<TypeId> {
        match &self.types[ty] {
            Type::Array(_, Length::Any | Length::Resizable)
            | Type::Map(..)
            | Type::Fun(_)
            | Type::Record(..) => Vec::new(),
            other => other.parts(),
        }
    }

    fn generic_parts(&mut self, ty: TypeId) -> Vec<TypeId> {
        let mut parts = self.types[ty].parts();
        parts.extend(self.stored_parts(ty));
        parts.retain(|&part| self.types.is_generic(part));
        parts
    }

    /// The parts that a value of the type cannot be without.
    fn inline_parts(&mut self, ty: TypeId) -> Option<Vec<TypeId>> {
        match self.types[ty] {
            _ if self.types.size(ty) > Types::MAX_SIZE => None,
            Type::Record(..) | Type::Tuple(_) | Type::Array(_, Length::Fixed(_)) | Type::Fallible(_) => {
                Some(self.stored_parts(ty))
            }
            _ => Some(Vec::new()),
        }
    }

    /// A field's default may be a record that leaves that same field to its default.
    pub(super) fn check_defaults_finite(&mut self, records: &[RecordId]) -> Check {
        let fields = records.iter().flat_map(|&record| &self.records[record].fields);
        let defaults: Vec<_> = fields.filter_map(|field| field.default.map(Value::Written)).collect();
        let ty = match find_cycle(defaults, |value| Some(self.made_of(value))) {
            None => return Ok(()),
            Some(Value::Written(constant)) => self.constant(constant).ty,
            Some(Value::Default(ty)) => ty,
        };
        Err(format!("a default of type {} contains itself", self.quoted(ty)))
    }

    fn made_of(&mut self, value: Value) -> Vec<Value> {
        let (ty, literal) = match value {
            Value::Written(id) => (self.constant(id).ty, self.constant(id).literal.clone()),
            Value::Default(ty) => (ty, Literal::Default),
        };
        let mut parts: Vec<_> = literal.parts().into_iter().map(Value::Written).collect();
        let set: HashSet<_> = match &literal {
            Literal::Record(fields) => fields.iter().map(|(name, _)| name).collect(),
            Literal::Default => HashSet::default(),
            _ => return parts,
        };
        let Type::Record(record, args) = self.types[ty].clone() else {
            return self.defaulted_parts(ty).into_iter().map(Value::Default).collect();
        };
        let unset = self.records[record].fields.iter().filter(|field| !set.contains(&field.name));
        parts.extend(unset.map(|field| match field.default {
            Some(written) => Value::Written(written),
            None => Value::Default(self.types.substitute(field.ty, &args)),
        }));
        parts
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Value {
    Written(ConstantId),
    Default(TypeId),
}

/// The labels of the edges that lie on a cycle.
pub fn on_cycles<N: Copy + Eq + Hash, L>(edges: Vec<(N, N, L)>) -> Vec<L> {
    let (mut graph, mut nodes) = (DiGraph::<(), ()>::new(), HashMap::default());
    for (from, to, _) in &edges {
        let [from, to] = [from, to].map(|&end| *nodes.entry(end).or_insert_with(|| graph.add_node(())));
        graph.add_edge(from, to, ());
    }
    let mut component = vec![0; graph.node_count()];
    for (index, members) in petgraph::algo::kosaraju_scc(&graph).into_iter().enumerate() {
        members.into_iter().for_each(|member| component[member.index()] = index);
    }
    let component = |node: N| component[nodes[&node].index()];
    edges.into_iter().filter(|edge| component(edge.0) == component(edge.1)).map(|edge| edge.2).collect()
}

/// A node that leads to itself, or that `successors` refuses, or past which the graph is too large.
fn find_cycle<Node: Copy + Eq + Hash>(
    starts: impl IntoIterator<Item = Node>,
    mut successors: impl FnMut(Node) -> Option<Vec<Node>>,
) -> Option<Node> {
    const MAX_NODES: usize = 1 << 21;
    let mut on_path = HashMap::default();
    let mut pending: Vec<_> = starts.into_iter().map(|node| (node, true)).collect();
    while let Some((node, entering)) = pending.pop() {
        match on_path.get(&node) {
            Some(true) if entering => return Some(node),
            Some(_) => drop(on_path.insert(node, false)),
            None => {
                let Some(next) = successors(node).filter(|_| on_path.len() < MAX_NODES) else {
                    return Some(node);
                };
                on_path.insert(node, true);
                pending.push((node, false));
                pending.extend(next.into_iter().map(|node| (node, true)));
            }
        }
    }
    None
}
