//! Everything that has been linked into a VM, and what has been derived from it so far.

use std::collections::BTreeMap;

use dgm_format::{Callee, Catalog, FileId, FunctionId, GlobalId, Position, TypeId};
use foldhash::HashMap;

use crate::base::raw::{Addr, Arena, Ptr};
use crate::base::stop::{Location, Trap};
use crate::code::analysis::Analyses;
use crate::code::constant::Constants;
use crate::code::instance::{Convention, Instance};
use crate::execution::interpreter::Compiled;
use crate::execution::interpreter::cpu::InstrPtr;
use crate::host::Native;
use crate::values::heap::Heap;
use crate::values::layout::{Layout, Layouts};

#[derive(Default)]
pub struct Program {
    pub catalog: Catalog,
    pub layouts: Layouts,
    pub constants: Constants,
    pub natives: HashMap<FunctionId, Native>,
    pub instances: Arena<Instance>,
    pub instance_by_key: HashMap<(Callee, Convention), Ptr<Instance>>,
    pub globals: Globals,
    pub analyses: Analyses,
    /// Whether lowering does more than it must. A program behaves the same either way.
    pub optimises: bool,
    /// What `Instance::native` starts as.
    pub declining_code: u64,
    code: Arena<Compiled>,
    code_by_start: BTreeMap<InstrPtr, Ptr<Compiled>>,
    locations: Arena<Location>,
}

/// Each global is a slot that says whether it has been initialised, and then its value.
#[derive(Default)]
pub struct Globals {
    slots: Vec<u64>,
    placed: HashMap<GlobalId, (u32, Ptr<Layout>)>,
}

impl Globals {
    /// It changes only when a module is loaded.
    pub fn start(&mut self) -> Addr {
        Addr::from_bits(self.slots.as_mut_ptr().expose_provenance() as u64)
    }

    /// The offset of its flag, and its layout.
    pub fn get(&self, global: GlobalId) -> Option<(u32, Ptr<Layout>)> {
        self.placed.get(&global).copied()
    }

    pub fn has_value(&self, global: GlobalId) -> bool {
        self.get(global).is_some_and(|(flag, _)| self.slots[flag as usize] != 0)
    }

    /// Leaves it as it was before its line ran.
    pub fn release_one(&mut self, global: GlobalId, heap: &Heap) {
        if let Some((flag, layout)) = self.get(global) {
            heap.release_value(self.start().slot(flag + 1), &layout.owned);
            self.slots[flag as usize..][..1 + layout.width as usize].fill(0);
        }
    }

    /// Nothing may run afterwards.
    pub fn release(&mut self, heap: &Heap) {
        let start = self.start();
        for (_, (flag, layout)) in self.placed.drain() {
            heap.release_value(start.slot(flag + 1), &layout.owned);
        }
    }
}

impl Program {
    pub fn layout(&mut self, ty: TypeId) -> Result<Ptr<Layout>, Trap> {
        self.layouts.of(&mut self.catalog, ty)
    }

    pub fn place_global(&mut self, global: GlobalId) -> Result<(), Trap> {
        let layout = self.layout(self.catalog.globals[global].ty)?;
        let flag = self.globals.slots.len();
        self.globals.slots.resize(flag + 1 + layout.width as usize, 0);
        self.globals.placed.insert(global, (flag as u32, layout));
        Ok(())
    }

    pub fn location(&self, file: FileId, position: Position) -> Location {
        let file = &self.catalog.files[file];
        Location { package: file.package.clone(), path: file.path.clone(), position }
    }

    /// A location that errors can point to.
    pub fn origin(&mut self, file: FileId, position: Position) -> Ptr<Location> {
        let location = self.location(file, position);
        self.locations.add(location)
    }

    pub fn add_code(&mut self, compiled: Compiled) -> Ptr<Compiled> {
        let compiled = self.code.add(compiled);
        self.code_by_start.insert(compiled.start(), compiled);
        compiled
    }

    pub fn code_at(&self, ip: InstrPtr) -> Option<Ptr<Compiled>> {
        self.code_by_start.range(..=ip).next_back().map(|(_, &code)| code).filter(|code| code.contains(ip))
    }
}
