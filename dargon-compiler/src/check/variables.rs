//! Variables: their declarations, their uses, and the warnings about neglected ones.

use std::rc::Rc;

use dgm_format::{ConstantId, Instruction, Length, Name, Type, TypeId};

use super::exact::Exact;
use super::flow::Key;
use super::names::Def;
use super::signatures::Parameter;
use super::value::{Hint, Value};
use super::written_types::Dimension;
use super::{Checker, HOLE};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{Block, Expr, ExprKind, Stmt, StmtKind, Storage, Variable, VariableId, VariableKind};

/// What only the checker needs to know about a variable.
pub(super) struct VariableInfo {
    pub origin: Origin,
    pub known: Option<Known>,
    /// For a function type, its parameters as written.
    pub parameters: Option<Rc<[Parameter]>>,
    /// Named from another function, so that its uses are not all in sight.
    pub is_shared: bool,
    /// It started as a copy of a place, and neither a reference nor deferred code can read it later.
    pub is_copy: bool,
    /// For a reference, the place that it was bound to.
    pub referent: Option<Key>,
    /// Some code needs it to be a `var`.
    pub is_changed: bool,
    /// The word `var` of a declaration that declares nothing else.
    pub var_keyword: Option<Span>,
    pub loop_depth: usize,
    /// Where its name was last seen.
    pub last_use: Option<u32>,
    /// The last statement that writes a part of it.
    pub last_write: Option<Span>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    Declaration,
    TopLevel,
    /// A global of another package.
    Linked,
    Parameter {
        is_open: bool,
    },
    /// Given its value by a loop, a pattern or `try(…)`. The text says how to make it assignable.
    Given(&'static str),
}

/// The value of a compile-time constant.
#[derive(Clone)]
pub(super) enum Known {
    Constant(ConstantId),
    Exact(Exact),
}

impl VariableInfo {
    pub fn new(origin: Origin) -> Self {
        Self {
            origin,
            known: None,
            parameters: None,
            is_shared: false,
            is_copy: false,
            referent: None,
            is_changed: false,
            var_keyword: None,
            loop_depth: 0,
            last_use: None,
            last_write: None,
        }
    }
}

pub(super) fn variable_kind(modifiers: ast::Modifiers) -> VariableKind {
    match (modifiers.mutability, modifiers.passing) {
        (Some((ast::Mutability::Var, _)), Some((ast::Passing::Ref, _))) => VariableKind::Reference,
        (Some((ast::Mutability::Var, _)), _) => VariableKind::Var,
        _ => VariableKind::Const,
    }
}

/// The variable that an expression is, or is a part of.
pub(super) fn root_of(expr: &Expr) -> Option<VariableId> {
    match &expr.kind {
        ExprKind::Variable(id) => Some(*id),
        ExprKind::Path(base, _) => root_of(base),
        _ => None,
    }
}

/// Whether this is the type `fun`, which takes its signature from the initial value.
fn is_bare_function(written: &ast::Type) -> bool {
    matches!(&written.kind, ast::TypeKind::Function(it) if it.parentheses.is_none() && it.output.is_none())
}

impl Checker<'_> {
    pub(super) fn local_variables(&mut self, declaration: &ast::Declaration, out: &mut Block) {
        for binding in &declaration.bindings {
            let (name, kind) = (&binding.name, variable_kind(declaration.modifiers));
            let id = self.new_local(name.text.clone(), HOLE, kind, Origin::Declaration, name.span);
            self.start_variable(id, declaration, binding, out);
            self.bind(name, Def::Variable(id));
        }
    }

    pub(super) fn add_variable(&mut self, variable: Variable, info: VariableInfo) -> VariableId {
        self.variables.push(info);
        self.program.variables.push(variable)
    }

    fn new_local(
        &mut self,
        name: Name,
        ty: TypeId,
        kind: VariableKind,
        origin: Origin,
        span: Span,
    ) -> VariableId {
        let storage = Storage::Local(self.current_function());
        let info = VariableInfo { loop_depth: self.here.frame.loops.len(), ..VariableInfo::new(origin) };
        self.add_variable(Variable { name, ty, kind, storage, span }, info)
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
        Expr { kind: ExprKind::Variable(id), ty: self.program.variables[id].ty, span }
    }

    pub(super) fn start_variable(
        &mut self,
        id: VariableId,
        declaration: &ast::Declaration,
        binding: &ast::Binding,
        out: &mut Block,
    ) {
        let (written, span) = (binding.ty.as_ref().or(declaration.ty.as_ref()), binding.span);
        self.variables[id].parameters = written.and_then(|written| self.written_parameters(written));
        let kind = self.program.variables[id].kind;
        let is_alone = declaration.bindings.len() == 1 && declaration.modifiers.passing.is_none();
        self.variables[id].var_keyword = declaration.modifiers.mutability.filter(|_| is_alone).map(|it| it.1);
        let Some(value) = &binding.value else {
            let value = self.unwritten_value(written, &binding.name, kind);
            self.set_type(id, value.ty);
            return out.push(Stmt { kind: StmtKind::Let(id, value), span });
        };
        let is_bare = written.is_some_and(is_bare_function)
            && !matches!(
                value.kind,
                ast::ExprKind::None | ast::ExprKind::Block(_) | ast::ExprKind::EmptyBraces
            );
        let wanted = written.filter(|_| !is_bare).map(|written| (self.resolve_type(written), written.span));
        if let Some((ty, _)) = wanted {
            self.set_type(id, ty);
        }
        let value = self.value_for(id, value, wanted.map_or(HOLE, |it| it.0));
        if kind == VariableKind::Reference {
            return self.bind_reference(id, value, wanted.map(|it| it.0), out);
        }
        if let (None, Some(exact), VariableKind::Const) = (written, &value.exact, kind) {
            self.variables[id].known = Some(Known::Exact(exact.clone()));
            return self.set_type(id, value.expr.ty);
        }
        self.variables[id].is_copy = value.root.is_some();
        let (narrowed, declared) = (value.narrowed.clone(), value.expr.ty);
        let value = match wanted {
            Some((ty, span)) => {
                self.coerce_with(value, ty, |_, error| error.also(span, "the variable's type"))
            }
            None => self.settle_declared(value),
        };
        let ty = wanted.map_or(value.ty, |it| it.0);
        if is_bare && !matches!(self.ty(ty), Type::Fun(_) | Type::Unknown) {
            self.report(Diagnostic::error(
                value.span,
                format!("expected a function, found {}", self.show(ty)),
            ));
        }
        self.set_type(id, ty);
        if kind == VariableKind::Const
            && let Some(constant) = self.constant_of(&value)
        {
            self.variables[id].known = Some(Known::Constant(constant));
            if !self.needs_storage(id, constant) {
                return;
            }
        }
        let fact = narrowed.filter(|_| declared == ty).unwrap_or_else(|| self.assigned_fact(&value));
        self.note_assigned(&self.read(id, span), fact);
        out.push(Stmt { kind: StmtKind::Let(id, value), span });
    }

    /// Checks what is given to a variable, which for a function type may be just the body.
    pub(super) fn value_for(&mut self, id: VariableId, written: &ast::Expr, ty: TypeId) -> Value {
        match self.variables[id].parameters.clone() {
            Some(parameters) => self.function_or_body(written, ty, &parameters),
            None => self.check(written, Hint::of(ty)),
        }
    }

    fn set_type(&mut self, id: VariableId, ty: TypeId) {
        let variable = &mut self.program.variables[id];
        let previewed = std::mem::replace(&mut variable.ty, ty);
        if ![HOLE, ty].contains(&previewed) && ty != TypeId::UNKNOWN {
            let message = format!("the type of `{}` is needed before it can be inferred", variable.name);
            let error = Diagnostic::error(variable.span, message);
            self.report(error.help(format!("write its type, {}", self.show(ty))));
        }
    }

    fn bind_reference(&mut self, id: VariableId, value: Value, wanted: Option<TypeId>, out: &mut Block) {
        let (ty, span) = (wanted.unwrap_or(value.expr.ty), value.expr.span);
        let narrowed = value.narrowed.clone().filter(|_| ty == value.expr.ty);
        let place = self.referred_place(value, ty);
        self.set_type(id, if place.is_some() || wanted.is_some() { ty } else { TypeId::UNKNOWN });
        if let Some(place) = place {
            self.variables[place.root].is_copy = false;
            self.variables[id].referent = self.key_of(&self.read_place(&place));
            if let Some(fact) = narrowed {
                self.note_assigned(&self.read(id, span), fact);
            }
            out.push(Stmt { kind: StmtKind::Bind(id, place), span });
        }
    }

    /// The value of a variable that is declared without one.
    fn unwritten_value(&mut self, written: Option<&ast::Type>, name: &ast::Name, kind: VariableKind) -> Expr {
        let ast::Name { text, span } = name;
        // The parser has reported a variable with neither a type nor a value.
        let Some(written) = written else { return Value::unknown(*span).expr };
        if kind == VariableKind::Reference {
            let error = Diagnostic::error(*span, format!("the reference `{text}` needs a place to refer to"));
            return self.fail(error.help(format!("give it one, as in `ref var {text} = items[i];`"))).expr;
        }
        let (element, dimensions) = self.resolve_dimensions(written);
        let mut lengths: Vec<_> = (dimensions.iter())
            .map_while(|dimension| match dimension {
                Dimension::RunTime(length) => Some(length.clone()),
                Dimension::Known(Length::Fixed(count)) => Some(self.int((*count).into(), TypeId::INT, *span)),
                Dimension::Known(_) => None,
            })
            .collect();
        while lengths.pop_if(|length| matches!(length.kind, ExprKind::Constant(_))).is_some() {}
        let element = self.array_type(element, &dimensions[lengths.len()..], written.span);
        if !self.has_default(element) {
            self.report(
                Diagnostic::error(*span, format!("`{text}` needs an initial value"))
                    .also(written.span, format!("{} has no default", self.show(element)))
                    .note("a union or a type parameter has none, and nor has what would need one of theirs")
                    .help("give it a value, or add `?` to the type to start with `none`"),
            );
        }
        let default = self.default_of(element, *span);
        lengths.into_iter().rev().fold(default, |element, length| {
            let ty = self.intern(Type::Array(element.ty, Length::Any), written.span);
            self.apply(Instruction::Fill(ty), vec![length, element], ty, *span)
        })
    }

    pub(super) fn use_variable(&mut self, id: VariableId, span: Span) -> Value {
        let origin = self.variables[id].origin;
        match origin {
            Origin::TopLevel if !self.use_top_variable(id, span) => return Value::unknown(span),
            Origin::TopLevel | Origin::Linked => {}
            _ => {
                let is_near =
                    self.here.frame.id.map(Storage::Local) == Some(self.program.variables[id].storage);
                self.variables[id].is_shared |= !is_near;
            }
        }
        let info = &mut self.variables[id];
        info.last_use = info.last_use.max(Some(span.start));
        info.is_copy &= self.here.frame.deferred_at.is_none();
        let value = match info.known.clone() {
            Some(Known::Exact(exact)) => Value::exact(exact, span),
            Some(Known::Constant(constant)) => self.observe(self.constant_expr(constant, span)),
            None => self.observe(self.read(id, span)),
        };
        Value { root: Some(id), ..value }
    }

    /// Warns, where its scope ends, of a variable whose error or whose change nobody sees.
    pub(super) fn warn_of_neglect(&mut self, id: VariableId) {
        let (Variable { name, ty, span, .. }, info) = (&self.program.variables[id], &self.variables[id]);
        let is_declared = matches!(info.origin, Origin::Declaration | Origin::TopLevel);
        if is_declared && info.last_use.is_none() && matches!(self.ty(*ty), Type::Fallible(_)) {
            let warning =
                Diagnostic::warning(*span, format!("`{name}` may hold an error that is never looked at"))
                    .help(format!(
                        "check it with `try({name}) {{…}} else {{…}}`, or put `try` before its value"
                    ));
            self.report(warning);
        } else if let Some(write) = info.last_write
            && info.is_copy
            && !info.is_shared
            && info.last_use < Some(write.end)
        {
            let help = match info.origin {
                Origin::Parameter { .. } | Origin::Given(_) => "to change the original, remove `copy`",
                _ => "to change the original, declare it `ref var`",
            };
            let warning =
                Diagnostic::warning(write, format!("this changes a copy, and `{name}` is never read again"))
                    .also(*span, "the copy is made here");
            self.report(warning.help(help));
        }
    }
}
