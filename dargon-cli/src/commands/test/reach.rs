//! What each test can reach that other tests can too, going by all the natives that its code mentions.

use dargon_project::Error;
use dargon_vm::Capability;
use dgm_format::{Body, Catalog, Function, Item, components};
use foldhash::HashMap;

use super::plan::{self, Plan};
use super::runner;
use crate::execute;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    /// It can run beside any other test.
    Nothing,
    /// It can see what another test changes, and changes nothing itself.
    Reads,
    Changes,
}

/// One for each case. It fails if the modules cannot be loaded.
pub fn of_cases(plan: &Plan) -> Result<Vec<Reach>, Error> {
    let (vm, linked) = runner::load(&plan.modules).map_err(execute::refused)?;
    let initialisers = linked.iter().flat_map(|module| &module.starts.initialisers);
    let initialisers = Vec::from_iter(initialisers.map(|&id| Item::Function(id)));
    let tests = linked.last().into_iter().flat_map(|own| &own.starts.tests);
    let tests = Vec::from_iter(tests.map(|&id| Item::Function(id)));
    let reaches = of_all(&vm.catalog(), &[&initialisers[..], &tests].concat());

    let at_start = initialisers.iter().map(|item| reaches[item]).max().unwrap_or(Reach::Nothing);
    let of_case = |case: &plan::Case| match case.body {
        plan::Body::Test(position) | plan::Body::Example(position, _) => {
            reaches[&tests[position]].max(at_start)
        }
        plan::Body::Broken(_) => Reach::Nothing,
    };
    Ok(plan.cases.iter().map(of_case).collect())
}

fn of_all(catalog: &Catalog, roots: &[Item]) -> HashMap<Item, Reach> {
    let natives = runner::natives();
    let declared = HashMap::from_iter(natives.declared());
    let own = |item| match item {
        Item::Function(id) => of_function(&catalog.functions[id], &declared),
        _ => Reach::Nothing,
    };
    let mut reaches = HashMap::default();
    for members in components(roots, |item| catalog.mentions(item)) {
        let mentioned = members.iter().flat_map(|&item| catalog.mentions(item));
        let further = mentioned.filter_map(|item| reaches.get(&item).copied());
        let reach = further.chain(members.iter().map(|&item| own(item))).max().unwrap_or(Reach::Nothing);
        reaches.extend(members.into_iter().map(|item| (item, reach)));
    }
    reaches
}

fn of_function(function: &Function, declared: &HashMap<&str, &[Capability]>) -> Reach {
    let symbol = &function.header.symbol;
    match function.body {
        Body::Code(_) => Reach::Nothing,
        Body::Native if symbol.package == dargon_std::PACKAGE => {
            // An intrinsic has no entry, and only computes.
            let needs = declared.get(&*symbol.to_string()).copied().unwrap_or_default();
            needs.iter().map(|&need| of_capability(need)).max().unwrap_or(Reach::Nothing)
        }
        _ => Reach::Changes,
    }
}

fn of_capability(capability: Capability) -> Reach {
    use Capability::*;
    match capability {
        Files | Processes | Network | C => Reach::Changes,
        Reading | Environment => Reach::Reads,
        Threads | Clock | Randomness | Invocation | Locality => Reach::Nothing,
    }
}
