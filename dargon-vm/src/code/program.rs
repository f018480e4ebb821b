//! Everything that has been linked into a VM, and what has been derived from it so far.

use std::sync::Arc;

use dgm_format::{
    Callee, Catalog, Code, FileId, FunctionId, GlobalId, GlobalKind, Id, Instruction, Label, Moves, Position,
    TypeId, Variable, loop_depths,
};
use foldhash::{HashMap, HashSet};

use crate::base::raw::{Arena, Ptr};
use crate::base::stop::{Location, Trap};
use crate::code::analysis::Analyses;
use crate::code::constant::Constants;
use crate::code::copies::Copies;
use crate::code::coverage::LineCounts;
use crate::code::debug::Debugged;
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
    /// The constants that may be started more than once, whose values are therefore not built into code.
    restarted: HashSet<GlobalId>,
    pub analyses: Analyses,
    pub copies: Copies,
    pub moves: Moves,
    /// Whether lowering does more than it must. A program behaves the same either way.
    pub optimises: bool,
    /// Whether even the ops that cannot trap are to have sites, which give a profiler their lines.
    pub is_profiled: bool,
    pub line_counts: Option<Arc<LineCounts>>,
    pub debugged: Option<Debugged>,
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
            restarted: HashSet::default(),
            analyses: Analyses::default(),
            copies: Copies::default(),
            moves: Moves::default(),
            optimises: true,
            is_profiled: false,
            line_counts: None,
            debugged: None,
            declining_code: 0,
            origins: HashMap::default(),
            arena,
        }
    }

    pub fn layout(&mut self, ty: TypeId) -> Result<Ptr<Layout>, Trap> {
        self.layouts.of(&mut self.catalog, ty)
    }

    /// Whether a global that has a value keeps that for good.
    pub fn is_settled(&self, global: GlobalId) -> bool {
        match self.copies.is_task {
            true => self.copies.lasting.contains(&global),
            false => {
                self.catalog.globals[global].kind == GlobalKind::Const && !self.restarted.contains(&global)
            }
        }
    }

    /// Whether code need not check that a global has a value. In a task's VM, most lose theirs between tasks.
    pub(super) fn stays_set(&self, global: GlobalId) -> bool {
        self.globals.has_value(global) && (!self.copies.is_task || self.is_settled(global))
    }

    /// The value of a constant global that is a number or the like, once it has that for good.
    pub fn settled_bits(&mut self, global: GlobalId) -> Option<u64> {
        let is_settled = self.optimises && self.is_settled(global);
        self.globals.bits(global).filter(|_| is_settled).inspect(|_| _ = self.assumed_globals.insert(global))
    }

    /// Comes before top-level code runs, while nothing else does.
    pub fn expect_starts(&mut self, code: &Code) {
        let (depths, mut started) = (loop_depths(code), HashSet::default());
        for (pc, instruction) in code.instructions.iter().enumerate() {
            let Instruction::Init(Variable::Global(global)) = *instruction else { continue };
            let is_deferred =
                code.cleanups.iter().any(|cleanup| cleanup.handler.contains(&Label::from_index(pc)));
            if !started.insert(global) || depths[pc] > 0 || is_deferred || self.globals.has_value(global) {
                self.restarted.insert(global);
                self.reset_dependents(global);
            }
        }
    }

    /// Has the functions that took a global's value for granted lowered again. None of them may be running.
    pub fn reset_dependents(&mut self, global: GlobalId) {
        for instance in self.dependents.remove(&global).into_iter().flatten() {
            instance.entry.reset(self.declining_code);
        }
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
