//! Everything that has been linked into a VM, and what has been derived from it so far.

use dgm_format::{Callee, Catalog, FileId, FunctionId, GlobalId, Moves, Position, TypeId};
use foldhash::{HashMap, HashSet};

use crate::base::raw::{Arena, Ptr};
use crate::base::stop::{Location, Trap};
use crate::code::analysis::Analyses;
use crate::code::constant::Constants;
use crate::code::instance::{Convention, Instance};
use crate::code::intrinsic::Intrinsic;
use crate::code::known::KnownFunctions;
use crate::values::heap::Globals;
use crate::values::layout::{Layout, Layouts};

pub struct Program {
    pub catalog: Catalog,
    pub layouts: Layouts,
    pub constants: Constants,
    pub natives: HashMap<FunctionId, NativeInfo>,
    pub instance_by_key: HashMap<(Callee, Convention, KnownFunctions), Ptr<Instance>>,
    /// For each function, what its copies for known functions have cost so far.
    pub(super) copy_costs: HashMap<FunctionId, u32>,
    pub globals: Globals,
    /// For each global, the functions that were lowered when it had a value, and do not check that it has.
    pub dependents: HashMap<GlobalId, Vec<Ptr<Instance>>>,
    /// Those globals, for the function that is being lowered and all that is inlined in it.
    pub(super) assumed_globals: HashSet<GlobalId>,
    pub analyses: Analyses,
    pub moves: Moves,
    /// Whether lowering does more than it must. A program behaves the same either way.
    pub optimises: bool,
    /// What `Entry::compiled` starts as.
    pub declining_code: u64,
    origins: HashMap<Location, Ptr<Location>>,
    pub(super) arena: Arena,
}

/// What lowering must know of a native function.
#[derive(Clone, Copy)]
pub struct NativeInfo {
    pub intrinsic: Option<Intrinsic>,
    /// Whether there is Rust code for the types that the intrinsic does not suit.
    pub has_function: bool,
    /// Whether it may run Dargon code, and so change any variable that such code can reach.
    pub calls_back: bool,
}

impl Program {
    pub fn new(arena: Arena) -> Self {
        Self {
            catalog: Catalog::default(),
            layouts: Layouts::new(arena.clone()),
            constants: Constants::default(),
            natives: HashMap::default(),
            instance_by_key: HashMap::default(),
            copy_costs: HashMap::default(),
            globals: Globals::default(),
            dependents: HashMap::default(),
            assumed_globals: HashSet::default(),
            analyses: Analyses::default(),
            moves: Moves::default(),
            optimises: true,
            declining_code: 0,
            origins: HashMap::default(),
            arena,
        }
    }

    pub fn layout(&mut self, ty: TypeId) -> Result<Ptr<Layout>, Trap> {
        self.layouts.of(&mut self.catalog, ty)
    }

    pub fn location(&self, file: FileId, position: Position) -> Location {
        let file = &self.catalog.files[file];
        Location { package: file.package.clone(), path: file.path.clone(), position }
    }

    /// A location that errors can point to.
    pub fn origin(&self, file: FileId, position: Position) -> Ptr<Location> {
        self.arena.add(self.location(file, position))
    }

    /// The same for errors that are made anew while the program runs, which must not add one each.
    pub fn shared_origin(&mut self, location: Location) -> Ptr<Location> {
        *self.origins.entry(location).or_insert_with_key(|location| self.arena.add(location.clone()))
    }
}
