//! Which variables code can get at without being given them: by a global's name, or through a closure's cells.
//!
//! A function value may be any function of its type that the program ever makes a value of. So these answers hold
//! only while no more code is linked.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::Moves;
use super::path::{Path, diverge};
use super::trace::{How, Trace};
use crate::{
    Body, Callee, Catalog, ConstantId, FunctionId, GlobalId, GlobalKind, Id, Instruction, Literal, LocalKind,
    Name, Type, TypeId, Types, Variable,
};

/// The most functions that are looked at for one call, and for all deferred code together.
const MAX_FOR_CALL: usize = 500;
const MAX_FOR_DEFERRED: usize = 20_000;

/// Some fields of a variable, as the code of any function might come by them.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Holder {
    storage: Storage,
    ty: TypeId,
    fields: Vec<Name>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Storage {
    Global(GlobalId),
    /// By its key, which unrelated cells may have too.
    Cell(Option<u32>),
    /// Some frame's variable, which has another name only as a reference.
    Frame,
    /// Any part of any of the others.
    Reference,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Called {
    Function(Callee),
    /// A function value of this type.
    Value(TypeId),
}

#[derive(Default)]
pub(super) struct Reach {
    pub holders: HashSet<Holder>,
    /// Whether an error from a callback can come out of it.
    pub escapes: bool,
    /// It calls a native that calls back, or too much to look at.
    pub is_unknown: bool,
}

#[derive(Default)]
pub(super) struct Reaches {
    of_calls: HashMap<Called, Rc<Reach>>,
    of_deferred_code: Option<Rc<Reach>>,
    /// The functions that are used as values, each with its type.
    values: Option<Vec<(FunctionId, TypeId)>>,
}

impl Holder {
    /// `None` for a constant, which nothing is moved out of while another name for it lasts.
    pub fn of(catalog: &Catalog, trace: &Trace, path: &Path) -> Option<Self> {
        let (storage, ty) = match path.root {
            Variable::Global(id) => {
                let global = &catalog.globals[id];
                ((global.kind == GlobalKind::Var).then_some(Storage::Global(id))?, global.ty)
            }
            Variable::Local(id) => {
                let local = &trace.code.locals[id];
                let storage = match local.kind {
                    LocalKind::Const => return None,
                    LocalKind::Var => Storage::Frame,
                    LocalKind::SharedVar => Storage::Cell(local.key),
                    LocalKind::Reference | LocalKind::SharedReference => Storage::Reference,
                };
                (storage, local.ty)
            }
        };
        Some(Self { storage, ty, fields: path.fields().cloned().collect() })
    }

    pub fn may_overlap(&self, other: &Self, catalog: &mut Catalog) -> bool {
        match (self.storage, other.storage) {
            (Storage::Reference, _) | (_, Storage::Reference) => {
                self.may_enclose(other, catalog) || other.may_enclose(self, catalog)
            }
            (Storage::Frame, _) => false,
            (one, another) => {
                one == another
                    && catalog.types.are_alike(self.ty, other.ty)
                    && !diverge(&self.fields, &other.fields)
            }
        }
    }

    /// Whether the other could be a reference to something on the way to these fields, or within them.
    fn may_enclose(&self, other: &Self, catalog: &mut Catalog) -> bool {
        if other.storage != Storage::Reference {
            return false;
        }
        let mut ty = self.ty;
        for (taken, name) in self.fields.iter().enumerate() {
            if catalog.types.are_alike(ty, other.ty) && !diverge(&self.fields[taken..], &other.fields) {
                return true;
            }
            let Some((_, field)) = catalog.field(ty, name) else { break };
            ty = field;
        }
        catalog.may_hold(ty, other.ty)
    }
}

impl Reach {
    pub fn may_touch(&self, holder: &Holder, catalog: &mut Catalog) -> bool {
        self.holders.iter().any(|other| holder.may_overlap(other, catalog))
    }
}

impl Called {
    pub fn at(trace: &Trace, pc: usize) -> Option<Self> {
        match &trace.code.instructions[pc] {
            Instruction::Call(callee) => Some(Self::Function(callee.clone())),
            Instruction::Invoke(_) => Some(Self::Value(trace.operands[pc].first)),
            _ => None,
        }
    }

    fn types(&mut self) -> &mut [TypeId] {
        match self {
            Self::Function(callee) => &mut callee.type_args,
            Self::Value(ty) => std::slice::from_mut(ty),
        }
    }
}

impl Moves {
    pub(super) fn reach_of_call(&mut self, catalog: &mut Catalog, called: Called) -> Rc<Reach> {
        if let Some(known) = self.reaches.of_calls.get(&called) {
            return known.clone();
        }
        let reach = Rc::new(self.close(catalog, Reach::default(), vec![called.clone()], MAX_FOR_CALL));
        self.reaches.of_calls.insert(called, reach.clone());
        reach
    }

    /// Any of the program's deferred code may be waiting when a fault comes.
    pub(super) fn reach_of_deferred_code(&mut self, catalog: &mut Catalog) -> Rc<Reach> {
        if let Some(known) = &self.reaches.of_deferred_code {
            return known.clone();
        }
        let defers = |body: &Body| matches!(body, Body::Code(code) if !code.cleanups.is_empty());
        let functions =
            Vec::from_iter(catalog.functions.iter().filter(|it| defers(&it.1.body)).map(|it| it.0));
        let (mut reach, mut calls) = (Reach::default(), Vec::new());
        for trace in Vec::from_iter(functions.into_iter().filter_map(|id| self.trace(catalog, id))) {
            let references = trace.touches.iter().flatten().filter(|touch| touch.how == How::Refer);
            let referred: HashSet<_> = references.map(|touch| touch.place.path.root).collect();
            for pc in trace.instructions().filter(|&pc| trace.block(pc).handler.is_some()) {
                let paths = trace.touches[pc].iter().map(|touch| &touch.place.path);
                let open =
                    paths.filter(|path| !trace.is_in_frame(path.root) || referred.contains(&path.root));
                reach.holders.extend(open.filter_map(|path| Holder::of(catalog, &trace, path)));
                calls.extend(Called::at(&trace, pc));
            }
        }
        let reach = Rc::new(self.close(catalog, reach, calls, MAX_FOR_DEFERRED));
        self.reaches.of_deferred_code.insert(reach).clone()
    }

    /// Adds what these calls can get at, and those that they make.
    fn close(
        &mut self,
        catalog: &mut Catalog,
        mut reach: Reach,
        mut pending: Vec<Called>,
        most: usize,
    ) -> Reach {
        let mut seen = HashSet::default();
        while let Some(mut next) = pending.pop().filter(|_| !reach.is_unknown) {
            if !seen.insert(next.clone()) {
                continue;
            }
            let is_too_large = next.types().iter().any(|&ty| catalog.types.size(ty) > Types::MAX_SIZE);
            match next {
                _ if is_too_large || seen.len() > most => reach.is_unknown = true,
                Called::Function(callee) if self.calling_back.contains(&callee.function) => {
                    reach.is_unknown = true
                }
                Called::Function(callee) => self.add_function(catalog, &callee, &mut reach, &mut pending),
                Called::Value(ty) => {
                    let values = self.reaches.values.get_or_insert_with(|| function_values(catalog));
                    let fitting = values.iter().filter(|value| catalog.types.are_alike(value.1, ty));
                    let general =
                        |&(function, _)| Called::Function(Callee { function, type_args: [].into() });
                    pending.extend(fitting.map(general));
                }
            }
        }
        reach
    }

    /// Its parameters are left out, as whoever passes a place has touched it.
    fn add_function(
        &mut self,
        catalog: &mut Catalog,
        callee: &Callee,
        reach: &mut Reach,
        calls: &mut Vec<Called>,
    ) {
        let Some(trace) = self.trace(catalog, callee.function) else { return };
        let params = catalog.functions[callee.function].params.len();
        let is_outer = |root| match root {
            Variable::Global(_) => true,
            Variable::Local(local) => {
                (params..params + trace.code.captures as usize).contains(&local.index())
                    && trace.code.locals[local].kind != LocalKind::Reference
            }
        };
        for pc in trace.instructions() {
            for touch in trace.touches[pc].iter().filter(|touch| is_outer(touch.place.path.root)) {
                if let Some(holder) = Holder::of(catalog, &trace, &touch.place.path) {
                    let ty = catalog.types.substitute(holder.ty, &callee.type_args);
                    reach.holders.insert(Holder { ty, ..holder });
                }
            }
            if let Some(mut called) = Called::at(&trace, pc) {
                called
                    .types()
                    .iter_mut()
                    .for_each(|ty| *ty = catalog.types.substitute(*ty, &callee.type_args));
                calls.push(called);
            }
            reach.escapes |= matches!(trace.code.instructions[pc], Instruction::Escape(_));
        }
    }
}

fn function_values(catalog: &mut Catalog) -> Vec<(FunctionId, TypeId)> {
    let mut functions = HashSet::default();
    for (_, function) in catalog.functions.iter() {
        let Body::Code(code) = &function.body else { continue };
        functions.extend(code.instructions.iter().filter_map(|instruction| match instruction {
            Instruction::Closure(callee) => Some(callee.function),
            _ => None,
        }));
    }
    for constant in (0..catalog.mark().constants).map(ConstantId::from_index) {
        if let Literal::Function(function) = catalog.constant(constant).literal {
            functions.insert(function);
        }
    }
    let typed = |id| (id, catalog.types.intern(Type::Fun(catalog.functions[id].signature())));
    functions.into_iter().map(typed).collect()
}
