//! What lowering and the copying of values between VMs must agree on.
//!
//! A task has only copies of the variables around it, and a write to one would be lost. So in a task's VM every
//! write to a global is lowered as a fault. The copy of a cell has a layout of its own, which a write looks for.

use std::rc::Rc;

use dgm_format::{Catalog, FunctionId, GlobalId, GlobalKind, Item, LocalKind, Type, TypeId};
use foldhash::{HashMap, HashSet};

use crate::base::raw::Ptr;
use crate::base::stop::Trap;
use crate::code::instance::Instance;
use crate::code::program::Program;
use crate::values::layout::{Body, Layout};

#[derive(Default)]
pub struct Copies {
    /// Whether this VM runs tasks.
    pub is_task: bool,
    /// The globals that such a VM keeps from task to task, so that code may take their values for granted.
    pub lasting: HashSet<GlobalId>,
    /// Set if no copy of a cell can come into this VM.
    pub are_ruled_out: bool,
    cell_layouts: HashMap<CellKind, Ptr<Layout>>,
    cell_kinds: HashMap<u64, CellKind>,
    closures: HashMap<u64, Rc<ClosureShape>>,
    used_globals: HashMap<FunctionId, Rc<[GlobalId]>>,
    is_data: HashMap<TypeId, bool>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CellKind {
    /// Of the variable.
    pub ty: TypeId,
    /// It holds the variable's address. In a copy the value comes after that.
    pub is_reference: bool,
    pub is_copy: bool,
}

pub struct ClosureShape {
    pub layout: Ptr<Layout>,
    /// Each with its slot in the closure.
    pub captures: Box<[(u32, Ptr<Layout>)]>,
}

impl Program {
    pub fn cell_layout(&mut self, kind: CellKind) -> Result<Ptr<Layout>, Trap> {
        if let Some(&known) = self.copies.cell_layouts.get(&kind) {
            return Ok(known);
        }
        let (value, offset) = (self.layout(kind.ty)?, u32::from(kind.is_reference));
        let body = if kind.is_reference && !kind.is_copy {
            Body::new(1, [])
        } else {
            let owned = Vec::from_iter(value.owned.iter().map(|owned| owned.shifted(offset)));
            Body { may_cycle: self.may_hold_function(kind.ty), ..Body::new(offset + value.width, owned) }
        };
        let layout = self.layouts.block(body);
        self.copies.cell_layouts.insert(kind, layout);
        self.copies.cell_kinds.insert(layout.bits(), kind);
        Ok(layout)
    }

    /// `None` unless the layout is a cell's.
    pub fn cell_kind(&self, layout: Ptr<Layout>) -> Option<CellKind> {
        self.copies.cell_kinds.get(&layout.bits()).copied()
    }

    /// The layout of what a frame or a closure has for a variable that is kept in a cell, or else of its value.
    pub fn stored_layout(&mut self, kind: LocalKind, ty: TypeId) -> Result<Ptr<Layout>, Trap> {
        match kind {
            LocalKind::Const | LocalKind::Var => self.layout(ty),
            LocalKind::Reference => self.layout(TypeId::UINT64),
            _ => self.cell_layout(CellKind { ty, is_reference: kind.is_reference(), is_copy: false }),
        }
    }

    pub fn closure_shape(&mut self, instance: Ptr<Instance>) -> Result<Rc<ClosureShape>, Trap> {
        if let Some(known) = self.copies.closures.get(&instance.bits()) {
            return Ok(known.clone());
        }
        let function = &self.catalog.functions[instance.callee.function];
        let (mut slots, mut captures, mut owned) = (1, Vec::new(), Vec::new());
        for (kind, ty) in Vec::from_iter(function.captures().map(|local| (local.kind, local.ty))) {
            let ty = self.catalog.types.substitute(ty, &instance.callee.type_args);
            let layout = self.stored_layout(kind, ty)?;
            captures.push((slots, layout));
            owned.extend(layout.owned.iter().map(|owned| owned.shifted(slots)));
            slots += layout.width;
        }
        let shape =
            ClosureShape { layout: self.closure_layout(instance, slots, owned), captures: captures.into() };
        Ok(self.copies.closures.entry(instance.bits()).or_insert(Rc::new(shape)).clone())
    }

    /// Those that a function names, or any function that it names in turn.
    pub fn globals_used_by(&mut self, function: FunctionId) -> Rc<[GlobalId]> {
        let catalog = &self.catalog;
        let find = || {
            let mut pending = vec![Item::Function(function)];
            let (mut seen, mut found) = (HashSet::from_iter(pending.clone()), Vec::new());
            while let Some(item) = pending.pop() {
                if let Item::Global(id) = item
                    && matches!(catalog.globals[id].kind, GlobalKind::Var | GlobalKind::Const)
                {
                    found.push(id);
                }
                pending.extend(catalog.mentions(item).into_iter().filter(|&next| seen.insert(next)));
            }
            found.into()
        };
        self.copies.used_globals.entry(function).or_insert_with(find).clone()
    }

    pub fn may_hold_function(&mut self, ty: TypeId) -> bool {
        !self.catalog.all_within(ty, |ty| !matches!(ty, Type::Fun(_)), Catalog::stored_parts)
    }

    /// Whether no function and no handle can be in it, so that nothing can tell one copy from another.
    pub fn is_data(&mut self, ty: TypeId) -> bool {
        let is_data = |ty: &Type| !matches!(ty, Type::Fun(_) | Type::Handle);
        let find = || self.catalog.all_within(ty, is_data, Catalog::stored_parts);
        *self.copies.is_data.entry(ty).or_insert_with(find)
    }
}
