//! What each entry of a catalog refers to, for finding all that some code needs.

use std::convert::Infallible;
use std::hash::Hash;

use foldhash::{HashMap, HashSet};
use petgraph::graph::DiGraph;

use super::renumber::{Numbering, Renumber};
use super::{Declarations, Starts};
use crate::{Catalog, ConstantId, EnumId, FileId, FunctionId, GlobalId, Header, RecordId, TypeId};

/// An entry of a catalog.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Item {
    Type(TypeId),
    Constant(ConstantId),
    Record(RecordId),
    Enum(EnumId),
    Global(GlobalId),
    Function(FunctionId),
}

impl Catalog {
    /// The entries that this one names directly, with repeats.
    pub fn mentions(&self, item: Item) -> Vec<Item> {
        match item {
            Item::Type(id) => mentions(&self.types[id]),
            Item::Constant(id) => mentions(self.constant(id)),
            Item::Record(id) => mentions(&self.records[id]),
            Item::Enum(_) => Vec::new(),
            Item::Global(id) => mentions(&self.globals[id]),
            Item::Function(id) => mentions(&self.functions[id]),
        }
    }

    /// Leaves only the declarations that these functions can come to need.
    pub fn prune(&self, declarations: &mut Declarations, starts: &Starts) {
        let mut pending = mentions(starts);
        let mut needed = HashSet::from_iter(pending.iter().copied());
        while let Some(item) = pending.pop() {
            pending.extend(self.mentions(item).into_iter().filter(|&next| needed.insert(next)));
        }
        let Declarations { records, enums, aliases, globals, functions } = declarations;
        records.retain(|&id| needed.contains(&Item::Record(id)));
        enums.retain(|&id| needed.contains(&Item::Enum(id)));
        globals.retain(|&id| needed.contains(&Item::Global(id)));
        functions.retain(|&id| needed.contains(&Item::Function(id)));
        aliases.clear();
    }

    /// `None` for a type or a constant, which nothing declares.
    pub fn header(&self, item: Item) -> Option<&Header> {
        match item {
            Item::Type(_) | Item::Constant(_) => None,
            Item::Record(id) => Some(&self.records[id].header),
            Item::Enum(id) => Some(&self.enums[id].header),
            Item::Global(id) => Some(&self.globals[id].header),
            Item::Function(id) => Some(&self.functions[id].header),
        }
    }
}

fn mentions(entry: &impl Renumber) -> Vec<Item> {
    let mut found = Mentions(Vec::new());
    let Ok(_) = entry.renumbered(&mut found);
    found.0
}

/// A numbering that changes nothing, and notes what it is shown.
struct Mentions(Vec<Item>);

macro_rules! note {
    ($($method:ident: $id:ty => $item:ident,)*) => {$(
        fn $method(&mut self, id: &mut $id) -> Result<(), Infallible> {
            self.0.push(Item::$item(*id));
            Ok(())
        }
    )*};
}

impl Numbering for Mentions {
    type Error = Infallible;

    fn file(&mut self, _: &mut FileId) -> Result<(), Infallible> {
        Ok(())
    }

    note! {
        ty: TypeId => Type,
        constant: ConstantId => Constant,
        record: RecordId => Record,
        enumeration: EnumId => Enum,
        global: GlobalId => Global,
        function: FunctionId => Function,
    }
}

/// The strongly connected components of all that `roots` lead to. Each comes after those that it leads to.
pub fn components<N: Copy + Eq + Hash>(roots: &[N], mut successors: impl FnMut(N) -> Vec<N>) -> Vec<Vec<N>> {
    let (mut graph, mut indexes) = (DiGraph::<N, ()>::new(), HashMap::default());
    let mut index =
        |graph: &mut DiGraph<N, ()>, node| *indexes.entry(node).or_insert_with(|| graph.add_node(node));
    roots.iter().for_each(|&root| _ = index(&mut graph, root));
    let mut explored = 0;
    while explored < graph.node_count() {
        let from = petgraph::graph::NodeIndex::new(explored);
        for next in successors(graph[from]) {
            let to = index(&mut graph, next);
            graph.add_edge(from, to, ());
        }
        explored += 1;
    }
    let found = petgraph::algo::kosaraju_scc(&graph).into_iter();
    found.map(|members| members.into_iter().map(|member| graph[member]).collect()).collect()
}
