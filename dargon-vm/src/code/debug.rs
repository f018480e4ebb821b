//! What lowering is told by a debugger, and what it leaves for one.

use std::rc::Rc;
use std::sync::Arc;

use dgm_format::{Catalog, FunctionId, Id, LocalId, LocalKind, Symbol, Table, Type, TypeId};
use foldhash::HashMap;

use crate::base::raw::Ptr;
use crate::code::instance::Instance;
use crate::code::op::{Argument, Slot};
use crate::code::program::Program;
use crate::code::site::SiteId;
use crate::values::layout::Layout;

/// Where a program can stop: for each function that has sources, the debugger's number for the statement that
/// starts at each of some instructions.
#[derive(Default)]
pub struct Statements(pub(super) HashMap<Symbol, HashMap<usize, u32>>);

impl Statements {
    pub fn add(&mut self, function: Symbol, starts: impl IntoIterator<Item = (usize, u32)>) {
        self.0.insert(function, starts.into_iter().collect());
    }
}

/// The same in all VMs of a program.
#[derive(Clone)]
pub struct Debugged {
    pub statements: Arc<Statements>,
    /// How many of each the program has. Those that expressions bring later have other ids in each VM.
    functions: usize,
    records: usize,
    enums: usize,
    /// Whether some function captures a value that may hold a handle.
    captures_handles: bool,
}

impl Debugged {
    pub fn new(statements: Statements, catalog: &mut Catalog) -> Self {
        let captured =
            Vec::from_iter(catalog.functions.iter().flat_map(|(_, it)| it.captures().map(|it| it.ty)));
        let has_no_handle = |ty| catalog.all_within(ty, |ty| *ty != Type::Handle, Catalog::stored_parts);
        Self {
            statements: Arc::new(statements),
            captures_handles: !captured.into_iter().all(has_no_handle),
            functions: catalog.functions.len(),
            records: catalog.records.len(),
            enums: catalog.enums.len(),
        }
    }
}

impl Program {
    /// Whether a program could tell if a value lasted longer. A file is closed when its last copy goes.
    pub(super) fn may_hold_handle(&mut self, ty: TypeId) -> bool {
        let in_functions = self.debugged.as_ref().is_some_and(|it| it.captures_handles);
        let is_inert = |ty: &Type| !(*ty == Type::Handle || in_functions && matches!(ty, Type::Fun(_)));
        !self.catalog.all_within(ty, is_inert, Catalog::stored_parts)
    }

    /// False for code that a debugger's expression has brought into this VM alone.
    pub fn is_common(&mut self, function: FunctionId, type_args: &[TypeId]) -> bool {
        let Some(Debugged { functions, records, enums, .. }) = self.debugged else { return true };
        let is_common = |ty: &Type| match *ty {
            Type::Record(id, _) => id.index() < records,
            Type::Enum(id) => id.index() < enums,
            _ => true,
        };
        function.index() < functions
            && type_args
                .iter()
                .all(|&ty| self.catalog.all_within(ty, is_common, |it, ty| it.types[ty].parts()))
    }
}

/// A place where running code calls the debugger.
#[derive(Clone, Copy, Debug)]
pub struct Probe {
    pub kind: ProbeKind,
    pub function: Ptr<Instance>,
    pub site: SiteId,
}

#[derive(Clone, Copy, Debug)]
pub enum ProbeKind {
    Statement(u32),
    /// After a call, with its result.
    Return(Option<Argument>),
    /// The function is about to return the error in this slot.
    Throw(Slot),
    /// These two stand around the call of a native function, in which the program may wait or call back.
    EnterNative,
    LeaveNative,
}

/// Where a frame has its variables, and when they can be read.
#[derive(Default)]
pub struct FrameMap {
    pub locals: Table<LocalId, StoredLocal>,
    /// One for each site.
    pub sites: Vec<SiteState>,
}

#[derive(Clone, Copy)]
pub struct StoredLocal {
    pub kind: LocalKind,
    pub layout: Ptr<Layout>,
    pub slot: Slot,
}

pub struct SiteState {
    pub instruction: usize,
    /// The locals whose slots are right there, in order.
    pub readable: Rc<[LocalId]>,
    pub on_error: OnError,
}

/// What a function does with an error that the call at a site gives it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OnError {
    Handles,
    PassesOn,
    /// It passes the error to the call that awaits the ticket in this slot.
    Escapes(Slot),
    Aborts,
}
