//! Top-level code: variables and the order in which they start, the entry's statements, and `main`.

use dgm_format::{
    Callee, Constant, ConstantId, FunctionId, Global, GlobalId, GlobalKind, Header, Instruction, Literal,
    Role, Type, TypeId, Visibility, on_cycles,
};
use foldhash::HashSet;

use super::context::{Frame, Mention};
use super::exact::Exact;
use super::items::{doc_text, visibility};
use super::names::{Def, Item, Sought};
use super::value::statement;
use super::variables::{Known, Origin, VariableInfo, variable_kind};
use super::{Checker, HOLE, Mode, Progress};
use crate::Purpose;
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Span};
use crate::syntax::tree as ast;
use crate::typed::{self, Block, Expr, ExprKind, Storage, Variable, VariableId, VariableKind};

pub(super) struct TopVariable<'a> {
    pub header: Header,
    unit: usize,
    declaration: &'a ast::Declaration,
    binding: &'a ast::Binding,
    progress: Progress,
    /// Outside the entry file: the function that starts it, and the variables that its value names.
    initialiser: Option<FunctionId>,
    mentions: Vec<Mention>,
    /// In the entry file: what was wrong when its type was needed ahead of its line.
    preview_errors: Vec<Diagnostic>,
}

/// Where a top-level variable is until all its uses are known.
const UNPLACED: Storage = Storage::Local(FunctionId(u32::MAX));

pub(crate) fn is_declaration(statement: &ast::Stmt) -> bool {
    use ast::StmtKind::*;
    matches!(
        statement.kind,
        Module(_)
            | Include(_)
            | Test(_)
            | Function(_)
            | Record(_)
            | Enum(_)
            | Alias(_)
            | Variables(_)
            | Error
    )
}

impl<'a> Checker<'a> {
    pub(super) fn check_top_level(&mut self) {
        for index in 0..self.items.len() {
            if let (unit, Item { def: Def::Variable(id), span: Some(span) }) = self.items[index]
                && !self.is_entry(unit)
            {
                self.need_variable(id, span);
            }
        }
        for unit in 0..self.units.len() {
            if self.is_entry(unit) {
                self.in_unit(unit, Self::check_entry);
            } else if let Some(stray) = self.units[unit].tree.statements.iter().find(|it| !is_declaration(it))
            {
                self.report(
                    Diagnostic::error(stray.span, "only the entry file can have statements at top level")
                        .help("move this into a function, and call that from the entry file"),
                );
            }
        }
    }

    pub(super) fn declare_top_variable(
        &mut self,
        declaration: &'a ast::Declaration,
        binding: &'a ast::Binding,
    ) -> VariableId {
        let ast::Name { text, span } = binding.name.clone();
        let mut header = self.header(text.clone(), span, visibility(declaration.modifiers.access));
        header.doc = doc_text(binding.doc.as_ref().or(declaration.doc.as_ref()));
        let kind = variable_kind(declaration.modifiers);
        let variable = Variable { name: text, ty: HOLE, kind, storage: UNPLACED, span };
        let id = self.add_variable(variable, VariableInfo::new(Origin::TopLevel));
        let (unit, progress) = (self.here.unit, Progress::Waiting);
        let top = TopVariable {
            header,
            unit,
            declaration,
            binding,
            progress,
            initialiser: None,
            mentions: Vec::new(),
            preview_errors: Vec::new(),
        };
        self.top_variables.insert(id, top);
        id
    }

    pub(super) fn linked_variable(&mut self, id: GlobalId) -> VariableId {
        let Global { header, ty, kind } = self.catalog.globals[id].clone();
        let known = match kind {
            GlobalKind::Exact(constant) => Some(
                Exact::of(&self.catalog.constant(constant).literal)
                    .map_or(Known::Constant(constant), Known::Exact),
            ),
            GlobalKind::Inline(constant) => Some(Known::Constant(constant)),
            GlobalKind::Var | GlobalKind::Const => None,
        };
        let kind = if kind == GlobalKind::Var { VariableKind::Var } else { VariableKind::Const };
        // It has no source, but narrowing tells variables apart by their spans.
        let span = Span { file: FileId(u32::MAX), start: id.0, end: id.0 };
        let variable = Variable { name: header.symbol.name, ty, kind, storage: Storage::Global(id), span };
        self.add_variable(variable, VariableInfo { known, ..VariableInfo::new(Origin::Linked) })
    }

    pub(super) fn declare_top_level_function(&mut self) -> FunctionId {
        let span = self.unit().source.span(0..0);
        self.declare_function(
            self.header("<top level>".into(), span, Visibility::Private),
            Role::TopLevel,
            span,
        )
    }

    fn top_mut(&mut self, id: VariableId) -> &mut TopVariable<'a> {
        self.top_variables.get_mut(&id).expect("it was declared at top level")
    }

    fn is_entry(&self, unit: usize) -> bool {
        Some(self.units[unit].source.id()) == self.package.entry
    }

    /// Works out a top-level variable's type, and its value if that is a compile-time constant.
    pub(super) fn need_variable(&mut self, id: VariableId, used_at: Span) {
        let Some(&TopVariable { unit, progress: Progress::Waiting, .. }) = self.top_variables.get(&id) else {
            return;
        };
        let worked = self.deeper(8, used_at, |checker| {
            checker.in_unit(unit, |checker| {
                if checker.is_entry(unit) {
                    checker.preview_variable(id)
                } else {
                    checker.check_initialiser(id)
                }
            });
        });
        if worked.is_none() {
            self.top_mut(id).progress = Progress::Done;
            self.program.variables[id].ty = TypeId::UNKNOWN;
        }
    }

    /// A variable of the entry file is checked for good at its line, with what is known there.
    fn preview_variable(&mut self, id: VariableId) {
        self.here.frame.id = Some(self.entry_function());
        self.start_top_variable(id, &mut Vec::new());
        self.here.bodies.clear();
        self.top_mut(id).preview_errors = std::mem::take(&mut self.here.diagnostics);
    }

    fn entry_function(&mut self) -> FunctionId {
        let id = self.program.entry.unwrap_or_else(|| self.declare_top_level_function());
        *self.program.entry.insert(id)
    }

    fn check_initialiser(&mut self, id: VariableId) {
        let mut body = Vec::new();
        self.start_top_variable(id, &mut body);
        let span = self.program.variables[id].span;
        if self.program.variables[id].kind == VariableKind::Reference {
            self.report(Diagnostic::error(span, "a `ref var` at top level can only be in the entry file"));
        }
        self.make_global(id);
        if !body.is_empty() {
            let function = self.current_function();
            self.here.bodies.push(typed::Function {
                id: function,
                parent: None,
                params: Vec::new(),
                body,
                span,
            });
            let mentions = std::mem::take(&mut self.here.mentions);
            let top = self.top_mut(id);
            (top.initialiser, top.mentions) = (Some(function), mentions);
        }
    }

    fn start_top_variable(&mut self, id: VariableId, out: &mut Block) {
        let TopVariable { unit, declaration, binding, .. } = self.top_variables[&id];
        self.here.entry_position = self.is_entry(unit).then_some(binding.name.span);
        self.top_mut(id).progress = Progress::Underway;
        self.start_variable(id, declaration, binding, out);
        self.top_mut(id).progress = Progress::Done;
        if self.program.variables[id].ty == TypeId::UNKNOWN {
            // A cycle shows only the first time round.
            let mut errors = std::mem::take(&mut self.top_mut(id).preview_errors);
            self.here.diagnostics.append(&mut errors);
        }
    }

    /// Whether this is a variable of the entry file whose line the top-level code has not passed.
    pub(super) fn is_yet_to_start(&self, def: Def) -> bool {
        let (Def::Variable(id), Some(position)) = (def, self.here.entry_position) else { return false };
        let declared = self.program.variables[id].span;
        let is_later = declared.file == position.file && declared.start >= position.start;
        is_later && !self.in_function() && self.variables[id].origin == Origin::TopLevel
    }

    /// Notes a use of a top-level variable, or reports why it cannot be used here.
    pub(super) fn use_top_variable(&mut self, id: VariableId, span: Span) -> bool {
        let Variable { name, span: declared, kind, .. } = self.program.variables[id].clone();
        let TopVariable { unit, binding, .. } = self.top_variables[&id];
        let is_entry = |frame: &Frame| frame.id.is_some() && frame.id == self.program.entry;
        let in_entry = is_entry(&self.here.frame) && self.is_entry(unit);
        let within_entry = in_entry || self.here.outer_frames.first().is_some_and(is_entry);
        let is_early = span.start < binding.span.end;
        let error = if is_early && (in_entry || (within_entry && kind == VariableKind::Reference)) {
            Diagnostic::error(span, format!("`{name}` is used before it is declared"))
                .also(declared, "declared here")
                .help("move the declaration up; only functions and types can be used before their line")
        } else if kind == VariableKind::Reference && !within_entry {
            Diagnostic::error(span, format!("a top-level function cannot use the reference `{name}`"))
                .also(declared, "declared `ref var` here")
                .help("pass it as an argument, or name the place that it refers to")
        } else {
            self.need_variable(id, span);
            if self.program.variables[id].ty != HOLE {
                self.here.mentions.push(Mention { variable: id, is_in_function: self.in_function() });
                self.variables[id].is_shared |= !in_entry;
                self.is_entry_used |= self.is_entry(unit) && unit != self.here.unit;
                return true;
            }
            Diagnostic::error(span, format!("the value of `{name}` depends on itself"))
                .also(declared, "its type would have to come from that value")
                .help("break the cycle; if it goes through a function, write the types of both")
        };
        self.report(error);
        false
    }

    /// Other packages repeat an exported constant's value, which they cannot if it names what they may not.
    pub(super) fn needs_storage(&self, id: VariableId, constant: ConstantId) -> bool {
        if self.top_variables.get(&id).is_none_or(|top| top.header.visibility != Visibility::Exported) {
            return false;
        }
        let (mut pending, mut seen) = (vec![constant], HashSet::default());
        while let Some(next) = pending.pop() {
            let Constant { ty, literal } = self.catalog.constant(next);
            let is_hidden = matches!(*literal, Literal::Function(id) if self.catalog.functions[id].header.visibility != Visibility::Exported);
            if is_hidden || !self.unexported_types(vec![*ty]).is_empty() {
                return true;
            }
            pending.extend(literal.parts().into_iter().filter(|&part| seen.insert(part)));
        }
        false
    }

    fn make_global(&mut self, id: VariableId) {
        let Variable { mut ty, kind, span, .. } = self.program.variables[id];
        let header = self.top_variables[&id].header.clone();
        let kind = match self.variables[id].known.clone() {
            Some(Known::Constant(constant)) if self.needs_storage(id, constant) => GlobalKind::Const,
            Some(Known::Constant(constant)) => GlobalKind::Inline(constant),
            Some(Known::Exact(exact)) => {
                let literal;
                (ty, literal) = match exact {
                    Exact::Int(value) if i64::try_from(value).is_ok() => (TypeId::INT64, Literal::Int(value)),
                    Exact::Int(value) if u64::try_from(value).is_ok() => {
                        (TypeId::UINT64, Literal::Int(value))
                    }
                    Exact::Int(_) if header.visibility != Visibility::Exported => return,
                    Exact::Int(_) => {
                        return self
                            .report(Diagnostic::error(span, "an exported constant must fit in 64 bits"));
                    }
                    real => (TypeId::REAL64, Literal::Real(real.to_f64().to_bits())),
                };
                GlobalKind::Exact(self.catalog.intern_constant(ty, literal))
            }
            None if kind == VariableKind::Const => GlobalKind::Const,
            None => GlobalKind::Var,
        };
        self.program.variables[id].storage =
            Storage::Global(self.catalog.globals.push(Global { header, ty, kind }));
    }

    fn check_entry(&mut self) {
        let function = self.entry_function();
        self.here.frame.id = Some(function);
        self.here.flow = self.prompt.flow.clone();
        let unit = self.here.unit;
        let declared =
            self.items.iter().filter(|item| item.0 == unit).filter_map(|(_, item)| match item.def {
                Def::Variable(id) => Some(id),
                _ => None,
            });
        let mut variables = declared.collect::<Vec<_>>().into_iter();
        let (statements, mut body) = (&self.unit().tree.statements, Vec::new());
        for written in statements {
            self.here.entry_position = Some(written.span);
            match &written.kind {
                ast::StmtKind::Variables(declaration) => {
                    self.warn_if_unreachable(written.span);
                    for id in variables.by_ref().take(declaration.bindings.len()) {
                        self.start_top_variable(id, &mut body);
                    }
                }
                _ if is_declaration(written) => {}
                _ if self.prompt.mode == Mode::Typed => self.typed_statement(written, &mut body),
                _ if self.package.purpose == Purpose::Run => self.statement(written, &mut body),
                _ => {
                    let bodies = self.here.bodies.len();
                    self.statement(written, &mut Vec::new());
                    self.here.bodies.truncate(bodies);
                }
            }
        }
        self.prompt.flow = self.here.flow.clone();
        let is_program = self.package.purpose == Purpose::Run && self.prompt.mode == Mode::Whole;
        if is_program && statements.iter().all(is_declaration) {
            body.extend(self.call_main().map(statement));
        }
        let span = self.unit().source.span(0..0);
        self.here.bodies.push(typed::Function { id: function, parent: None, params: Vec::new(), body, span });
    }

    fn call_main(&mut self) -> Option<Expr> {
        let Def::Function(function) = self.lookup("main", Sought::Anything)? else { return None };
        let span = self.functions.get(&function)?.span;
        if span.file != self.unit().source.id() || !self.need_signature(function, span) {
            return None;
        }
        let main = &self.catalog.functions[function];
        let result = main.result;
        if !main.params.is_empty() || !main.type_params.is_empty() {
            let error = Diagnostic::error(span, "`main` cannot have parameters");
            return Some(
                self.fail(error.help("add `include os;` and read the command line with `os.args()`")).expr,
            );
        }
        let call = Expr {
            kind: ExprKind::Call(Callee { function, type_args: [].into() }, Vec::new()),
            ty: result,
            span,
        };
        Some(match *self.ty(result) {
            Type::Void | Type::Unknown => call,
            Type::Fallible(TypeId::VOID) => self.apply(Instruction::Try, vec![call], TypeId::VOID, span),
            _ => {
                let error = Diagnostic::error(span, "`main` cannot have an output");
                self.fail(error.help("to set the exit status, add `include os;` and call `os.exit(status)`"))
                    .expr
            }
        })
    }

    pub(super) fn warn_of_idle_main(&mut self) {
        for (unit, item) in self.items.clone() {
            let Def::Function(id) = item.def else { continue };
            let (header, info) = (&self.catalog.functions[id].header, &self.functions[&id]);
            if header.symbol.name == "main" && header.visibility != Visibility::Exported && !info.is_used {
                let warning = Diagnostic::warning(info.span, "`main` is never called");
                let statements = &self.units[unit].tree.statements;
                self.report(match statements.iter().find(|it| !is_declaration(it)) {
                    Some(first) if self.is_entry(unit) => warning
                        .also(first.span, "a file with statements runs those instead")
                        .help("move the statements into `main`, or add the statement `main();`"),
                    _ => warning.note("only the entry file's `main` is called by itself"),
                });
            }
        }
    }

    /// Gives each variable of the entry file its storage, and puts the others in order.
    pub(super) fn finish_top_level(&mut self) {
        let mut started = Vec::new();
        for (unit, item) in self.items.clone() {
            let Def::Variable(id) = item.def else { continue };
            if !self.is_entry(unit) {
                started.push(id);
                continue;
            }
            let (info, top) = (&self.variables[id], &self.top_variables[&id]);
            let is_needed =
                top.header.visibility == Visibility::Exported || (info.is_shared && info.known.is_none());
            if is_needed && self.program.variables[id].kind != VariableKind::Reference {
                self.make_global(id);
            } else {
                self.program.variables[id].storage = Storage::Local(self.entry_function());
                self.warn_of_neglect(id);
            }
        }
        self.order_initialisers(&started);
        match self.package.purpose {
            Purpose::Run => {}
            Purpose::Library if !self.is_entry_used && !self.entry_has_exports() => self.program.entry = None,
            Purpose::Library | Purpose::Test => self.program.initialisers.extend(self.program.entry.take()),
        }
    }

    fn entry_has_exports(&self) -> bool {
        self.items.iter().any(|(unit, item)| self.is_entry(*unit) && self.exported_types(item.def).is_some())
    }

    /// Each variable starts after those that its value names, and otherwise in the order given.
    fn order_initialisers(&mut self, variables: &[VariableId]) {
        let edges = variables.iter().flat_map(|&id| {
            self.top_variables[&id].mentions.iter().map(move |&mention| (id, mention.variable, (id, mention)))
        });
        let direct = edges.clone().filter(|edge| !edge.2.1.is_in_function).collect();
        let circular: HashSet<_> = on_cycles(edges.collect()).into_iter().collect();
        for (id, Mention { variable: other, .. }) in on_cycles(direct) {
            let (variable, other) = (&self.program.variables[id], &self.program.variables[other]);
            let error = Diagnostic::error(
                variable.span,
                format!("the value of `{}` depends on itself", variable.name),
            )
            .label(format!("it needs `{}`", other.name))
            .help("break the cycle: start one of them with a value that needs no other");
            self.report(error);
        }
        let mut seen = HashSet::default();
        let mut pending: Vec<_> = variables.iter().rev().map(|&id| (id, false)).collect();
        while let Some((id, is_ready)) = pending.pop() {
            let top = &self.top_variables[&id];
            if is_ready {
                self.program.initialisers.extend(top.initialiser);
            } else if seen.insert(id) {
                let binds =
                    |mention: &&Mention| !mention.is_in_function || !circular.contains(&(id, **mention));
                let mut needed: Vec<_> =
                    top.mentions.iter().filter(binds).map(|it| (it.variable, false)).collect();
                needed.sort_unstable_by(|a, b| b.cmp(a));
                pending.push((id, true));
                pending.extend(needed);
            }
        }
    }
}
