//! A body's table of variables, and their uses.

use std::ops::{Index, IndexMut};
use std::rc::Rc;

use dgm_format::{FunctionId, Id, Name, Table, TypeId};
use foldhash::HashMap;

use super::BodyChecker;
use super::flow::Key;
use super::infer::bound::Bound;
use super::infer::open::Open;
use super::infer::variables::Var;
use super::value::Value;
use crate::check::def::{Def, GlobalInfo, Known, Origin, Parameter, TopId, VariableInfo};
use crate::check::effects::{Effect, Use};
use crate::check::relations::INFER;
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{Block, Expr, ExprKind, Stmt, StmtKind, Storage, Variable, VariableId, VariableKind};

/// A variable of the body, or a global that it names.
pub(super) struct Local {
    /// Empty for a temporary.
    pub name: Name,
    /// It is `INFER` until the declaration has been checked, or `inferred` has been solved.
    pub ty: TypeId,
    pub inferred: Option<Var>,
    pub kind: VariableKind,
    /// The package places a global once it knows all its uses.
    pub storage: Storage,
    pub span: Span,
    pub origin: Origin,
    /// The word `const` or `var` of a local or a parameter, or the empty place for one, if it can be exchanged.
    pub keyword: Option<Span>,
    pub known: Option<Known>,
    /// For a function type, its parameters as written.
    pub parameters: Option<Rc<[Parameter]>>,
    /// For a reference, the place that it was bound to.
    pub referent: Option<Key>,
    pub loop_depth: usize,
}

#[derive(Default)]
pub(super) struct Variables {
    table: Table<VariableId, Local>,
    globals: HashMap<TopId, VariableId>,
}

impl Variables {
    pub fn len(&self) -> usize {
        self.table.len()
    }

    pub fn iter(&self) -> std::slice::Iter<'_, Local> {
        self.table.as_slice().iter()
    }

    pub fn truncate(&mut self, len: usize) {
        for global in self.table.since(len).filter_map(|(_, local)| local.origin.global()) {
            self.globals.remove(&global);
        }
        self.table.truncate(len);
    }

    pub fn finish(self) -> (Table<VariableId, Variable>, Table<VariableId, VariableInfo>) {
        let variable = |&Local { ref name, ty, kind, storage, span, .. }| Variable {
            name: name.clone(),
            ty,
            kind,
            storage,
            span,
        };
        let info = |local: &Local| VariableInfo { origin: local.origin, known: local.known.clone() };
        (self.iter().map(variable).collect(), self.iter().map(info).collect())
    }
}

impl Index<VariableId> for Variables {
    type Output = Local;

    fn index(&self, id: VariableId) -> &Local {
        &self.table[id]
    }
}

impl IndexMut<VariableId> for Variables {
    fn index_mut(&mut self, id: VariableId) -> &mut Local {
        &mut self.table[id]
    }
}

/// Where a top-level variable is until the package has placed it.
const UNPLACED: Storage = Storage::Local(FunctionId(u32::MAX));

/// The variable that an expression is, or is a part of.
pub(super) fn root_of(expr: &Expr) -> Option<VariableId> {
    match &expr.kind {
        ExprKind::Variable(id) => Some(*id),
        ExprKind::Path(base, _) => root_of(base),
        _ => None,
    }
}

/// For a variable or a parameter that is declared at `span`.
pub(super) fn untold_type(name: &str, span: Span) -> Diagnostic {
    Diagnostic::new(Kind::CannotInfer, span, format!("cannot tell which type `{name}` has"))
        .help("write its type before its name")
}

impl BodyChecker<'_, '_> {
    pub(super) fn new_local(
        &mut self,
        name: Name,
        ty: TypeId,
        kind: VariableKind,
        origin: Origin,
        span: Span,
    ) -> VariableId {
        let storage =
            if origin.global().is_some() { UNPLACED } else { Storage::Local(self.current_function()) };
        let loop_depth = if origin.global().is_some() { 0 } else { self.frame.loops.len() };
        self.variables.table.push(Local {
            name,
            ty,
            inferred: None,
            kind,
            storage,
            span,
            origin,
            keyword: None,
            known: None,
            parameters: None,
            referent: None,
            loop_depth,
        })
    }

    /// The entry for a global in this body's table.
    pub(super) fn import(&mut self, global: TopId) -> VariableId {
        if let Some(&id) = self.variables.globals.get(&global) {
            return id;
        }
        let &GlobalInfo { ref header, ty, kind, span, .. } = self.package.global(global);
        let is_own = self.package.global_declaration(global).is_some();
        let origin = if is_own { Origin::TopLevel(global) } else { Origin::Linked(global) };
        let id = self.new_local(header.symbol.name.clone(), ty, kind, origin, span);
        *self.variables.globals.entry(global).or_insert(id)
    }

    pub(super) fn declare_local(
        &mut self,
        name: &ast::Name,
        ty: TypeId,
        kind: VariableKind,
        origin: Origin,
    ) -> VariableId {
        let id = self.new_local(name.text.clone(), ty, kind, origin, name.span);
        self.bind(name, Def::Variable(id));
        id
    }

    pub(super) fn temporary(&mut self, ty: TypeId, kind: VariableKind, span: Span) -> VariableId {
        self.new_local(Name::default(), ty, kind, Origin::Declaration, span)
    }

    /// Evaluates an expression now, and gives one that can be evaluated later, any number of times.
    pub(super) fn spill(&mut self, expr: Expr, out: &mut Block) -> Expr {
        if let ExprKind::Constant(_) = expr.kind {
            return expr;
        }
        let span = expr.span;
        let id = self.temporary(expr.ty, VariableKind::Const, span);
        out.push(Stmt { kind: StmtKind::Let(id, expr), span });
        self.read(id, span)
    }

    pub(super) fn read(&self, id: VariableId, span: Span) -> Expr {
        Expr { kind: ExprKind::Variable(id), ty: self.variables[id].ty, span }
    }

    /// Brings the entry of a global up to date with what the package can work out about it.
    pub(super) fn need_variable(&mut self, id: VariableId, used_at: Span) {
        if let Some(global) = self.variables[id].origin.global() {
            let (found, local) =
                (self.package.need_global(self.catalog, global, used_at), &mut self.variables[id]);
            (local.ty, local.known, local.parameters) =
                (found.ty, found.known.clone(), found.parameters.clone());
        }
    }

    /// A variable's value, which is open if its type is still being inferred.
    pub(super) fn open_variable(&mut self, id: VariableId, span: Span) -> Open {
        let Some(var) = self.variables[id].inferred.filter(|&var| self.inference.solution(var).is_none())
        else {
            return self.use_variable(id, span).into();
        };
        self.note_use(id, span, true);
        Open::new(Bound::of_var(var), span, move |checker, _| {
            checker.solve_variable(id, span);
            Value { root: Some(id), ..checker.read(id, span).into() }
        })
    }

    pub(super) fn use_variable(&mut self, id: VariableId, span: Span) -> Value {
        self.name_variable(id, span, true)
    }

    /// Being assigned as a whole does not count as being read.
    pub(super) fn name_variable(&mut self, id: VariableId, span: Span, is_read: bool) -> Value {
        let origin = self.variables[id].origin;
        match origin {
            Origin::TopLevel(global) if !self.reach_global(id, global, span) => return Value::unknown(span),
            Origin::Linked(_) => self.need_variable(id, span),
            _ => self.solve_variable(id, span),
        }
        self.note_use(id, span, is_read);
        let value = match self.variables[id].known.clone() {
            Some(Known::Exact(exact)) => Value::exact(exact, span),
            Some(Known::Constant(constant)) => self.observe(self.constant_expr(constant, span)),
            None => self.observe(self.read(id, span)),
        };
        Value { root: Some(id), ..value }
    }

    fn note_use(&mut self, id: VariableId, span: Span, is_read: bool) {
        let is_remote = match self.variables[id].origin {
            Origin::TopLevel(_) => !self.is_in_entry(self.variables[id].span),
            Origin::Linked(_) => false,
            _ => self.frame.id.map(Storage::Local) != Some(self.variables[id].storage),
        };
        let (is_in_function, is_deferred) = (self.in_function(), self.frame.deferred_at.is_some());
        self.effect(Effect::Use(id, Use { span, is_read, is_remote, is_in_function, is_deferred }));
    }

    /// Gives a variable its type now, if that was being inferred.
    pub(super) fn solve_variable(&mut self, id: VariableId, used_at: Span) {
        let Some(var) = self.variables[id].inferred else { return };
        let is_new = self.inference.solution(var).is_none();
        let ty = self.solve(var);
        if ty == INFER && is_new {
            let Local { ref name, span, .. } = self.variables[id];
            self.report(match name.is_empty() {
                true => untold_type(self.source().slice(span), span)
                    .help("write a type before each of these names"),
                false => untold_type(name, span).also(used_at, "it is needed here"),
            });
        }
        self.variables[id].ty = if ty == INFER { TypeId::UNKNOWN } else { ty };
    }

    pub(super) fn solve_variables(&mut self) {
        for id in (0..self.variables.len()).map(VariableId::from_index) {
            self.solve_variable(id, self.variables[id].span);
        }
    }
}
