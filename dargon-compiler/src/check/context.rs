//! Where the checker is: the file, the scopes and the functions around the code in hand.

use dgm_format::{FunctionId, Role, TypeId, TypeParam};

use super::Checker;
use super::flow::Flow;
use super::names::Scopes;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::typed::{self, VariableId};

/// Ample for the nesting that the parser allows.
const MAX_DEPTH: usize = 12_000;
/// How many second tries may be under way within each other. Without a bound, time would be exponential.
const MAX_RETRIES: usize = 2;

pub(super) struct Context {
    pub unit: usize,
    pub scopes: Scopes,
    pub frame: Frame,
    /// The first frame is top-level code, whatever else is being checked.
    pub outer_frames: Vec<Frame>,
    pub type_params: Vec<TypeParam>,
    pub flow: Flow,
    /// The top-level variables named so far.
    pub mentions: Vec<Mention>,
    /// In the entry file's top-level code, where the current statement or declared name starts.
    pub entry_position: Option<Span>,
    pub diagnostics: Vec<Diagnostic>,
    pub bodies: Vec<typed::Function>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Mention {
    pub variable: VariableId,
    /// A function literal may not run until the variable has started, so it makes no cycle.
    pub is_in_function: bool,
}

/// The function whose body is being checked.
pub(super) struct Frame {
    /// Top-level code gets a function only if it turns out to need one.
    pub id: Option<FunctionId>,
    pub role: Role,
    /// It has holes until the first `return` of a function whose output is inferred.
    pub result: TypeId,
    /// If the output is inferred, the type of each value that is returned.
    pub returned: Option<Vec<TypeId>>,
    pub output_span: Option<Span>,
    /// The last statement of a body that has an output. A `vm` block there gives the result.
    pub result_statement: Option<Span>,
    pub loops: Vec<LoopExits>,
    /// In deferred code, how many loops lie outside it.
    pub deferred_at: Option<usize>,
}

pub(super) struct LoopExits {
    pub stopped: Flow,
    pub skipped: Flow,
}

/// A state to go back to, to check some code again in another way.
pub(super) struct Checkpoint {
    diagnostics: usize,
    bodies: usize,
    flow: Flow,
}

impl Frame {
    pub fn new(id: Option<FunctionId>, role: Role, result: TypeId) -> Self {
        Self {
            id,
            role,
            result,
            returned: None,
            output_span: None,
            result_statement: None,
            loops: Vec::new(),
            deferred_at: None,
        }
    }
}

impl Context {
    pub fn new(unit: usize) -> Self {
        Self {
            unit,
            scopes: Scopes::default(),
            frame: Frame::new(None, Role::TopLevel, TypeId::VOID),
            outer_frames: Vec::new(),
            type_params: Vec::new(),
            flow: Flow::default(),
            mentions: Vec::new(),
            entry_position: None,
            diagnostics: Vec::new(),
            bodies: Vec::new(),
        }
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint { diagnostics: self.diagnostics.len(), bodies: self.bodies.len(), flow: self.flow.clone() }
    }

    pub fn failed_since(&self, checkpoint: &Checkpoint) -> bool {
        self.diagnostics[checkpoint.diagnostics..].iter().any(Diagnostic::is_error)
    }

    pub fn roll_back(&mut self, checkpoint: Checkpoint) {
        self.diagnostics.truncate(checkpoint.diagnostics);
        self.bodies.truncate(checkpoint.bodies);
        self.flow = checkpoint.flow;
    }
}

impl Checker<'_> {
    /// Does some work at the top level of a file, wherever the checker was.
    pub(super) fn in_unit<T>(&mut self, unit: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.here, Context::new(unit));
        let result = work(self);
        let mut inner = std::mem::replace(&mut self.here, outer);
        self.diagnostics.append(&mut inner.diagnostics);
        self.program.functions.append(&mut inner.bodies);
        result
    }

    /// Checks the code since `start` again, in another way. If that gives `None` or an error too, the
    /// first try's errors stand.
    pub(super) fn retry<T>(
        &mut self,
        start: &Checkpoint,
        work: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        if self.retries == MAX_RETRIES {
            return None;
        }
        let here = &mut self.here;
        let (mut diagnostics, mut bodies) =
            (here.diagnostics.split_off(start.diagnostics), here.bodies.split_off(start.bodies));
        let flow = std::mem::replace(&mut here.flow, start.flow.clone());
        self.retries += 1;
        let result = work(self).filter(|_| !self.here.failed_since(start));
        self.retries -= 1;
        if result.is_none() {
            self.here.roll_back(Checkpoint { flow, ..*start });
            self.here.diagnostics.append(&mut diagnostics);
            self.here.bodies.append(&mut bodies);
        }
        result
    }

    /// Does work that goes `levels` deeper, or reports that it would go too deep.
    pub(super) fn deeper<T>(
        &mut self,
        levels: usize,
        span: Span,
        work: impl FnOnce(&mut Self) -> T,
    ) -> Option<T> {
        if self.depth + levels > MAX_DEPTH {
            let error = Diagnostic::error(span, "this is too deeply nested for the compiler")
                .note("a chain of calls counts, and so does a chain of declarations that need later ones")
                .help("give parts of it names, and declare them before they are used");
            // It depends on the way here, so checking the code again might not bring it back.
            self.diagnostics.push(error);
            return None;
        }
        self.depth += levels;
        let result = work(self);
        self.depth -= levels;
        Some(result)
    }

    pub(super) fn current_function(&mut self) -> FunctionId {
        let id = self.here.frame.id.unwrap_or_else(|| self.declare_top_level_function());
        *self.here.frame.id.insert(id)
    }

    pub(super) fn in_function(&self) -> bool {
        self.here.frame.role != Role::TopLevel
    }
}
