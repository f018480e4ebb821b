//! Which variables each nested function takes from the functions around it.

use dgm_format::FunctionId;
use foldhash::{HashMap, HashSet};

use crate::typed::{Body, Storage, VariableId};

/// What one function names.
#[derive(Default)]
pub(super) struct Mentions {
    pub outer_variables: Vec<VariableId>,
    pub called: HashSet<FunctionId>,
    pub used_as_values: HashSet<FunctionId>,
}

#[derive(Default)]
pub(super) struct Captures {
    /// Sorted. A function that only owns captured variables has an empty list.
    lists: HashMap<FunctionId, Vec<VariableId>>,
    captured: HashSet<VariableId>,
    /// Those that a function value captures, and that so may outlive their owner's call.
    shared: HashSet<VariableId>,
}

impl Captures {
    /// `mentions` are in the order of the body's functions.
    pub fn find(body: &Body, mentions: &[Mentions]) -> Self {
        let mut users: HashMap<FunctionId, Vec<FunctionId>> = HashMap::default();
        let mut pending = Vec::new();
        for (function, named) in body.functions.iter().zip(mentions) {
            for &callee in named.called.union(&named.used_as_values) {
                users.entry(callee).or_default().push(function.id);
            }
            pending.extend(named.outer_variables.iter().map(|&variable| (function.id, variable)));
        }

        // To pass a variable to a function, its users must have it too, up to the variable's owner.
        let mut captures = Self::default();
        let mut seen = HashSet::default();
        while let Some((function, variable)) = pending.pop() {
            let list = captures.lists.entry(function).or_default();
            let is_own = body.variables[variable].storage == Storage::Local(function);
            if !is_own && seen.insert((function, variable)) {
                list.push(variable);
                captures.captured.insert(variable);
                pending.extend(users.get(&function).into_iter().flatten().map(|&user| (user, variable)));
            }
        }
        captures.lists.values_mut().for_each(|list| list.sort_unstable());

        let values: HashSet<_> = mentions.iter().flat_map(|named| &named.used_as_values).collect();
        captures.shared = values.into_iter().flat_map(|&function| captures.of(function)).copied().collect();
        captures
    }

    pub fn of(&self, function: FunctionId) -> &[VariableId] {
        self.lists.get(&function).map_or(&[], Vec::as_slice)
    }

    /// Whether the function captures a variable, or passes one of its own to a function that does.
    pub fn concern(&self, function: FunctionId) -> bool {
        self.lists.contains_key(&function)
    }

    pub fn is_captured(&self, variable: VariableId) -> bool {
        self.captured.contains(&variable)
    }

    pub fn is_shared(&self, variable: VariableId) -> bool {
        self.shared.contains(&variable)
    }
}
