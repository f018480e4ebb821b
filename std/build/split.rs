//! Takes a module apart, since decoding and verifying all of one would take longer than many scripts do.

use std::collections::BTreeSet;

use dgm_format::{
    Body, Catalog, Declarations, FunctionId, Linked, Module, Name, Package, Role, Starts, Visibility,
};

/// Gives the module's interface, and its pieces with the names that each declares. None has docs.
pub fn split(mut catalog: Catalog, package: &Package, linked: &Linked) -> (Module, Vec<(Vec<Name>, Module)>) {
    remove_docs(&mut catalog);
    let extract = |catalog: &Catalog, own: &Declarations| {
        let has_start = linked.starts.initialisers.iter().any(|start| own.functions.contains(start));
        let initialisers = if has_start { linked.starts.initialisers.clone() } else { Vec::new() };
        Module::extract(catalog, package.clone(), own, &Starts { initialisers, ..Starts::default() })
    };

    // The first unit has the types, the variables and their initialisers; each other has one function.
    let (starts, functions): (Vec<_>, Vec<_>) =
        linked.declared.functions.iter().partition(|id| linked.starts.initialisers.contains(id));
    let mut units = vec![Declarations { functions: starts, ..linked.declared.clone() }];
    units.extend(functions.iter().map(|&id| Declarations { functions: vec![id], ..Declarations::default() }));
    let names = Vec::from_iter(units.iter().map(|unit| names_in(&catalog, unit)));
    let module_name = &catalog.functions[functions[0]].header.symbol.module;

    let mut needs = vec![BTreeSet::new(); units.len()];
    for (user, unit) in units.iter().enumerate() {
        for symbol in extract(&catalog, unit).imports().filter(|symbol| symbol.module == *module_name) {
            for used in (0..units.len()).filter(|&used| names[used].contains(&symbol.name)) {
                needs[user].insert(used);
                if used > 0 && is_nested(&catalog, units[used].functions[0]) {
                    needs[used].insert(user);
                }
            }
        }
    }
    let piece = |group: Vec<usize>| {
        let functions = group.iter().flat_map(|&unit| units[unit].functions.clone()).collect();
        let own = Declarations { functions, ..units[group[0]].clone() };
        (names_in(&catalog, &own), extract(&catalog, &own))
    };
    let pieces = cycles(&needs).into_iter().map(piece).collect();

    let mut exported = Declarations { functions, ..linked.declared.clone() };
    exported.functions.retain(|&id| catalog.functions[id].header.visibility == Visibility::Exported);
    exported.functions.iter().for_each(|&id| catalog.functions[id].body = Body::Absent);
    (extract(&catalog, &exported), pieces)
}

fn is_nested(catalog: &Catalog, id: FunctionId) -> bool {
    let function = &catalog.functions[id];
    function.role != Role::Named || matches!(&function.body, Body::Code(code) if code.captures > 0)
}

/// The groups of units that all need each other, however indirectly, each in ascending order.
fn cycles(needs: &[BTreeSet<usize>]) -> BTreeSet<Vec<usize>> {
    let reach = |from: usize| {
        let (mut reached, mut pending) = (BTreeSet::from([from]), vec![from]);
        while let Some(unit) = pending.pop() {
            pending.extend(needs[unit].iter().filter(|&&next| reached.insert(next)));
        }
        reached
    };
    let reached = Vec::from_iter((0..needs.len()).map(reach));
    let group =
        |unit: usize| reached[unit].iter().copied().filter(|&other| reached[other].contains(&unit)).collect();
    (0..needs.len()).map(group).collect()
}

fn names_in(catalog: &Catalog, own: &Declarations) -> Vec<Name> {
    let types = own.records.iter().map(|&id| &catalog.records[id].header);
    let types = types.chain(own.enums.iter().map(|&id| &catalog.enums[id].header));
    let values = own.globals.iter().map(|&id| &catalog.globals[id].header);
    let values = values.chain(own.functions.iter().map(|&id| &catalog.functions[id].header));
    types.chain(values).map(|header| header.symbol.name.clone()).collect()
}

fn remove_docs(catalog: &mut Catalog) {
    catalog.files.values_mut().for_each(|file| file.doc.clear());
    catalog.functions.values_mut().for_each(|function| function.header.doc.clear());
    catalog.globals.values_mut().for_each(|global| global.header.doc.clear());
    catalog.records.values_mut().for_each(|record| record.header.doc.clear());
    catalog.aliases.iter_mut().for_each(|alias| alias.header.doc.clear());
}
