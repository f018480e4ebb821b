//! Declarations of variables.

use std::rc::Rc;

use dgm_format::{Constraint, Instruction, Length, Literal, Type, TypeId};

use super::BodyChecker;
use super::flow::Fact;
use super::infer::open::Open;
use super::unpacking::names_nothing;
use super::value::{Hint, Value};
use super::written_types::Dimension;
use crate::check::def::{Def, Known, Origin, Parameter, variable_kind};
use crate::check::effects::Effect;
use crate::check::relations::INFER;
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{Block, Expr, Stmt, StmtKind, VariableId, VariableKind};

/// A variable's type as it is written, resolved once for all the names that share it.
pub(in crate::check) struct WrittenType {
    element: TypeId,
    /// The last run of dimensions, which may have run-time lengths.
    dimensions: Vec<Dimension>,
    /// For a function type, its parameters as written.
    pub parameters: Option<Rc<[Parameter]>>,
    /// It is just `fun`, which takes its signature from the initial value.
    is_bare: bool,
    span: Span,
}

impl BodyChecker<'_, '_> {
    pub fn written_type(&mut self, written: &ast::Type) -> WrittenType {
        let (element, dimensions, parameters) = self.resolve_with_parameters(written);
        let is_bare = matches!(&written.kind, ast::TypeKind::Function(it) if it.parentheses.is_none() && it.output.is_none());
        WrittenType { element, dimensions, parameters, is_bare, span: written.span }
    }

    /// The type that a variable's initial value must have, if one is written.
    pub fn wanted_type(&mut self, written: &WrittenType, binding: &ast::Binding) -> Option<TypeId> {
        let needs_type = matches!(
            binding.value.as_ref()?.kind,
            ast::ExprKind::None | ast::ExprKind::Block(_) | ast::ExprKind::EmptyBraces
        );
        (!written.is_bare || needs_type)
            .then(|| self.array_type(written.element, &written.dimensions, written.span))
    }

    pub(super) fn local_variables(&mut self, declaration: &ast::Declaration, out: &mut Block) {
        let shared = declaration.ty.as_ref().map(|ty| self.written_type(ty));
        for binding in &declaration.bindings {
            let own = binding.ty.as_ref().map(|ty| self.written_type(ty));
            let (names, kind) = (binding.names(), variable_kind(declaration.modifiers));
            let declare = |name: &&ast::Name| {
                self.new_local(name.text.clone(), INFER, kind, Origin::Declaration, name.span)
            };
            let ids: Vec<_> = names.iter().map(declare).collect();
            ids.iter().for_each(|&id| self.variables[id].keyword = declaration.modifiers.plain_keyword());
            self.out.diagnostics.extend(names_nothing(binding));
            self.initialise(&ids, declaration, binding, own.as_ref().or(shared.as_ref()), out);
            names.into_iter().zip(ids).for_each(|(name, id)| self.bind(name, Def::Variable(id)));
        }
    }

    /// There is a variable for each of the binding's names.
    pub(super) fn initialise(
        &mut self,
        ids: &[VariableId],
        declaration: &ast::Declaration,
        binding: &ast::Binding,
        written: Option<&WrittenType>,
        out: &mut Block,
    ) {
        let Some(parts) = &binding.parts else {
            return self.initialise_whole(ids[0], declaration, binding, written, out);
        };
        let wanted = written.and_then(|written| self.wanted_type(written, binding));
        self.unpack_declaration(
            (parts, variable_kind(declaration.modifiers)),
            ids,
            binding.value.as_ref(),
            wanted,
            out,
        );
    }

    fn initialise_whole(
        &mut self,
        id: VariableId,
        declaration: &ast::Declaration,
        binding: &ast::Binding,
        written: Option<&WrittenType>,
        out: &mut Block,
    ) {
        let (kind, span) = (self.variables[id].kind, binding.span);
        let keyword = declaration.modifiers.plain_keyword().filter(|_| declaration.bindings.len() == 1);
        self.effect(Effect::Declare(id, keyword));
        let parameters = written.and_then(|written| written.parameters.clone());
        let Some(value) = &binding.value else {
            let value = self.unwritten_value(written, &binding.name, kind);
            (self.variables[id].ty, self.variables[id].parameters) = (value.ty, parameters);
            return out.push(Stmt { kind: StmtKind::Let(id, value), span });
        };

        let wanted = written.and_then(|written| Some((self.wanted_type(written, binding)?, written.span)));
        self.variables[id].parameters = parameters;
        let value = match wanted {
            Some((ty, _)) if kind == VariableKind::Reference => self.check(value, Hint::of(ty)),
            Some((ty, _)) => self.value_for(id, value, ty),
            None => match self.check_open(value, Hint::NONE) {
                open if kind != VariableKind::Reference && self.can_wait(&open) => {
                    return self.start_later(id, open, span, out);
                }
                open => self.build(open, Hint::NONE),
            },
        };
        if kind == VariableKind::Reference {
            return self.bind_reference(id, value, wanted.map(|(ty, _)| ty), out);
        }
        if let (None, Some(exact), VariableKind::Const) = (written, &value.exact, kind) {
            (self.variables[id].known, self.variables[id].ty) =
                (Some(Known::Exact(exact.clone())), value.expr.ty);
            return self.keep_for_debugger(id, value, span, out);
        }

        self.out.effects.extend(value.root.map(|_| Effect::Copy(id)));
        let (narrowed, declared) = (value.narrowed.clone(), value.expr.ty);
        let value = match wanted {
            Some((ty, span)) => {
                self.coerce_with(value, ty, |_, error| error.also(span, "the variable's type"))
            }
            None => self.settle_declared(value),
        };
        let ty = wanted.map_or(value.ty, |(ty, _)| ty);
        if written.is_some() && wanted.is_none() && !matches!(self.ty(ty), Type::Fun(_) | Type::Unknown) {
            self.report(Diagnostic::new(
                Kind::TypeMismatch,
                value.span,
                format!("expected a function, found {}", self.show(ty)),
            ));
        }
        self.start(id, Expr { ty, ..value }, narrowed.filter(|_| declared == ty), span, out);
    }

    /// Starts a variable with a value of its type, of which `known` may tell the cases.
    pub(super) fn start(
        &mut self,
        id: VariableId,
        value: Expr,
        known: Option<Fact>,
        span: Span,
        out: &mut Block,
    ) {
        (self.variables[id].ty, self.variables[id].known) = (value.ty, None);
        if self.variables[id].kind == VariableKind::Const
            && let Some(constant) = self.constant_of(&value)
        {
            self.variables[id].known = Some(Known::Constant(constant));
            let global = self.variables[id].origin.global();
            if !global.is_some_and(|global| self.package.needs_storage(self.catalog, global, constant)) {
                return self.keep_for_debugger(id, value.into(), span, out);
            }
        }
        let fact = known.unwrap_or_else(|| self.assigned_fact(&value));
        self.note_assigned(&self.read(id, span), fact);
        out.push(Stmt { kind: StmtKind::Let(id, value), span });
    }

    /// Starts a variable with a value whose type depends on a live inference variable. A plain copy shares that.
    fn start_later(&mut self, id: VariableId, open: Open, span: Span, out: &mut Block) {
        let mut bound = self.bound_of([&open]);
        let first = bound.vars.pop_first();
        bound.has_vars = bound.parts().any(|part| part.has_vars) || !bound.vars.is_empty();
        let var = first.filter(|_| bound.is_empty()).unwrap_or_else(|| {
            let (var, bound) = (self.inference.add(Constraint::Any), self.bound_of([&open]));
            self.inference.include(var, &bound, |evidence| &mut evidence.direct);
            var
        });
        self.variables[id].inferred = Some(var);
        let value = self.defer(INFER, open.span(), move |checker| {
            checker.solve_variable(id, span);
            let ty = checker.variables[id].ty;
            let value = checker.build(open, Hint::of(ty));
            checker.coerce(value, ty)
        });
        out.push(Stmt { kind: StmtKind::Let(id, value), span });
    }

    /// Checks what is given to a variable, which for a function type may be just the body.
    pub(super) fn value_for(&mut self, id: VariableId, written: &ast::Expr, ty: TypeId) -> Value {
        match self.variables[id].parameters.clone() {
            Some(parameters) => self.function_or_body(written, ty, &parameters),
            None => self.check_for(written, ty),
        }
    }

    pub(super) fn bind_reference(
        &mut self,
        id: VariableId,
        value: Value,
        wanted: Option<TypeId>,
        out: &mut Block,
    ) {
        let (ty, span) = (wanted.unwrap_or(value.expr.ty), value.expr.span);
        let narrowed = value.narrowed.clone().filter(|_| ty == value.expr.ty);
        let place = self.referred_place(value, ty);
        self.variables[id].ty = if place.is_some() || wanted.is_some() { ty } else { TypeId::UNKNOWN };
        if let Some(place) = place {
            self.effect(Effect::Expose(place.root));
            self.variables[id].referent = self.key_of(&self.read_place(&place));
            if let Some(fact) = narrowed {
                self.note_assigned(&self.read(id, span), fact);
            }
            out.push(Stmt { kind: StmtKind::Bind(id, place), span });
        }
    }

    /// The value of a variable that is declared without one.
    fn unwritten_value(
        &mut self,
        written: Option<&WrittenType>,
        name: &ast::Name,
        kind: VariableKind,
    ) -> Expr {
        let ast::Name { text, span } = name;
        // The parser has reported a variable with neither a type nor a value.
        let Some(written) = written else { return Value::unknown(*span).expr };
        if kind == VariableKind::Reference {
            let error = Diagnostic::new(
                Kind::InvalidDeclaration,
                *span,
                format!("the reference `{text}` needs a place to refer to"),
            );
            return self.fail(error.help(format!("give it one, as in `ref var {text} = items[i];`"))).expr;
        }
        let (element, dimensions) = (written.element, &written.dimensions);
        let mut lengths: Vec<_> = (dimensions.iter())
            .map_while(|dimension| match dimension {
                Dimension::RunTime(length) => Some(length.clone()),
                Dimension::Known(Length::Fixed(count)) => Some(self.int((*count).into(), TypeId::INT, *span)),
                Dimension::Known(_) => None,
            })
            .collect();
        while lengths.pop_if(|length| matches!(self.literal(length), Some(Literal::Int(_)))).is_some() {}
        let element = self.array_type(element, &dimensions[lengths.len()..], written.span);
        if !self.has_default(element) {
            self.report(
                Diagnostic::new(Kind::InvalidDeclaration, *span, format!("`{text}` needs an initial value"))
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
}
