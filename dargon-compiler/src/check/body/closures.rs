//! Functions as values: literals, named functions, and bodies that stand for a function of a known type.

use std::rc::Rc;

use dgm_format::{Callee, FunType, FunctionId, Passing, Role, Type, TypeId};

use super::BodyChecker;
use super::functions::WrittenBody;
use super::infer::bound::Bound;
use super::infer::open::Open;
use super::infer::unify::Relation;
use super::infer::variables::Var;
use super::returns::Output;
use super::signatures::{WrittenSignature, parameter_count};
use super::value::{Hint, Value};
use super::variables::untold_type;
use crate::check::def::{Parameter, Signature};
use crate::check::messages::counted;
use crate::check::relations::{Coercions, INFER, NONE, Structure};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{Expr, ExprKind};

/// What a function literal's context wants it to take and give.
#[derive(Clone)]
pub(super) struct Expectation {
    /// It is partial where the literal has to tell.
    pub function: FunType,
    /// For each parameter, the live variable that is its type, if there is one.
    pub live: Vec<Option<Var>>,
    /// The variable that the literal's `return`s add to, if it is not to have one of its own.
    pub output: Option<Var>,
    /// For the values that it returns.
    pub hint: Hint,
}

impl Expectation {
    pub fn of(function: FunType, hint: Hint) -> Self {
        Self { hint: Hint { ty: function.result, ..hint }, function, live: Vec::new(), output: None }
    }

    /// For a literal in code that has an error.
    pub fn broken(count: usize) -> Self {
        let params = vec![(Passing::Value, TypeId::UNKNOWN); count].into();
        Self::of(FunType { params, result: TypeId::UNKNOWN }, Hint::BROKEN)
    }
}

impl BodyChecker<'_, '_> {
    pub(super) fn function_literal(
        &mut self,
        literal: &ast::FunctionLiteral,
        hint: Hint,
        span: Span,
    ) -> Value {
        let (signature, count) = (&literal.signature, parameter_count(&literal.signature));
        let expected = match self.hinted_function(hint) {
            _ if hint.ty == TypeId::UNKNOWN => Some(Expectation::broken(count)),
            Some(expected) if expected.params.len() != count => {
                let wanted = counted(expected.params.len(), "parameter");
                let error = Diagnostic::new(
                    Kind::TypeMismatch,
                    signature.span,
                    format!("this function must have {wanted}, not {count}"),
                );
                let error = error.label(format!("expected {}", self.show(hint.ty)));
                self.report(match expected.params[..] {
                    [(_, ty)] if self.part_count(ty) == Some(count) => error.help(
                        "to take the one apart, put its names in parentheses of their own: `fun((a, b))`",
                    ),
                    _ => error,
                });
                Some(Expectation::broken(count))
            }
            expected => expected.map(|expected| Expectation::of(expected, hint)),
        };
        let written = self.written_signature(signature);
        let (open, _) = self.function_literal_as(literal, written, expected, span);
        self.build(open, hint)
    }

    /// Also gives the literal's output. Where a variable of the context's stands for that, it is the type that the
    /// `return`s would have needed if the variable was solved too early, and otherwise `NEVER`.
    pub(super) fn function_literal_as(
        &mut self,
        literal: &ast::FunctionLiteral,
        written: WrittenSignature,
        expected: Option<Expectation>,
        span: Span,
    ) -> (Open, TypeId) {
        let signature = &literal.signature;
        let (parameters, live) = self.parameters(signature, &written, expected.as_ref());
        let is_shared = expected.as_ref().is_some_and(|expected| expected.output.is_some());
        let output = match (written.result, expected, &literal.body) {
            (Some(ty), ..) => Output::known(ty, signature.output.as_ref().map(|it| it.span)),
            (None, Some(Expectation { function, output: var @ Some(_), hint, .. }), _) => {
                Output { var, hint, ..Output::known(function.result, None) }
            }
            (None, Some(Expectation { function, hint, .. }), _) => {
                Output { hint, ..self.output(function.result, None) }
            }
            // A `vm` block at the end would be taken for the result, whose type it cannot tell.
            (None, None, ast::Body::Block(block))
                if matches!(block.statements.last(), Some(ast::Stmt { kind: ast::StmtKind::Vm(_), .. })) =>
            {
                Output::known(TypeId::VOID, None)
            }
            (None, None, _) => self.output(INFER, None),
        };
        self.closure(parameters, live, output, is_shared, (&literal.body).into(), span)
    }

    pub(super) fn hinted_function(&self, hint: Hint) -> Option<FunType> {
        match self.ty(self.catalog.only_member(hint.ty, |ty| matches!(ty, Type::Fun(_)))?) {
            Type::Fun(fun) => Some(fun.clone()),
            _ => None,
        }
    }

    /// A block or an expression that stands for a function of the expected type.
    pub(super) fn implied_function(
        &mut self,
        body: &ast::Expr,
        expected: &FunType,
        named: &[Parameter],
    ) -> Value {
        let output = self.output(expected.result, None);
        let parameters = implied_parameters(expected, named, body.span);
        let (open, _) = self.closure(parameters, Vec::new(), output, false, body.into(), body.span.before());
        self.build(open, Hint::NONE).at(body.span)
    }

    /// What is given to a variable whose function type names its parameters: a function, or a body.
    pub(super) fn function_or_body(&mut self, written: &ast::Expr, ty: TypeId, named: &[Parameter]) -> Value {
        let Type::Fun(expected) = self.ty(ty).clone() else { return self.check(written, Hint::of(ty)) };
        let is_body = match written.kind {
            _ if self.trial.is_skimming => return Value::placeholder(ty, written.span),
            ast::ExprKind::Block(_) | ast::ExprKind::EmptyBraces => true,
            ast::ExprKind::Function(_) | ast::ExprKind::None => false,
            _ => self.trying(|checker| checker.is_body(written, ty, &expected, named)),
        };
        if is_body {
            self.implied_function(written, &expected, named)
        } else {
            self.check(written, Hint::of(ty))
        }
    }

    /// Only its type tells what an expression is meant as. The parameters are in scope for that, or else a
    /// body would seem to use whatever they hide.
    fn is_body(&mut self, written: &ast::Expr, ty: TypeId, expected: &FunType, named: &[Parameter]) -> bool {
        let reported = self.out.diagnostics.len();
        self.trial.is_skimming = true;
        let found = self.scoped(|checker| {
            implied_parameters(expected, named, written.span)
                .iter()
                .for_each(|it| _ = checker.bind_parameter(it));
            let value = checker.check(written, Hint::of(ty));
            checker.narrowed_type(&value)
        });
        self.trial.is_skimming = false;
        let is_function = |ty| matches!(self.ty(self.catalog.core(ty)), Type::Fun(_));
        match found {
            NONE => false,
            TypeId::UNKNOWN => self.has_failed_since(reported),
            _ if is_function(found) => {
                !self.catalog.coerces(found, ty) && self.catalog.coerces(found, expected.result)
            }
            _ => true,
        }
    }

    /// A literal stays open while a variable of its context is part of its type. `is_shared` tells whether its
    /// output's is one.
    fn closure(
        &mut self,
        mut parameters: Vec<Parameter>,
        live: Vec<Option<Var>>,
        output: Output,
        is_shared: bool,
        body: WrittenBody,
        span: Span,
    ) -> (Open, TypeId) {
        let function = self.declare_function(&ast::Name { text: "<fun>".into(), span }, Role::Literal);
        let ending = self.function_body(function, &parameters, &live, output, body);
        let result = (!is_shared).then(|| self.finish_output(ending));
        let is_open = is_shared || live.iter().any(Option::is_some);
        let build = move |checker: &mut BodyChecker, _| {
            for (parameter, var) in parameters.iter_mut().zip(live) {
                parameter.ty = match var.map(|var| checker.solve(var)) {
                    Some(INFER) => checker.bad_type(untold_type(&parameter.name.text, parameter.name.span)),
                    solved => solved.unwrap_or(parameter.ty),
                };
            }
            let result = result.unwrap_or_else(|| checker.finish_output(ending));
            checker.literal_value(function, parameters.into(), result, span).into()
        };
        let open =
            if is_open { Open::new(Bound::default(), span, build) } else { build(self, Hint::NONE).into() };
        (open, result.unwrap_or(ending.output.needed))
    }

    /// Gives a function that is declared here its signature, and makes a value of it.
    pub(super) fn literal_value(
        &mut self,
        function: FunctionId,
        parameters: Rc<[Parameter]>,
        result: TypeId,
        span: Span,
    ) -> Expr {
        let ty = self.function_type(&parameters, result, span);
        self.set_signature(function, Signature { type_params: self.type_params.clone(), parameters, result });
        let callee = Callee { function, type_args: self.catalog.types.params(&self.type_params) };
        self.note_instantiation(&callee, span);
        Expr { kind: ExprKind::Closure(callee), ty, span }
    }

    /// A named function as a value. A generic one waits for a type that tells its type arguments.
    pub(super) fn open_function(&mut self, id: FunctionId, hint: Hint, span: Span) -> Open {
        if !self.need_signature(id, span) {
            return Value::unknown(span).into();
        }
        let is_generic = self.inherited_arguments(id).0.contains(&INFER);
        match is_generic && self.hinted_function(hint).is_none() {
            true => {
                Open::new(Bound::default(), span, move |checker, hint| checker.instantiated(id, hint, span))
            }
            false => self.instantiated(id, hint, span).into(),
        }
    }

    pub(super) fn function_value(&mut self, id: FunctionId, hint: Hint, span: Span) -> Value {
        let open = self.open_function(id, hint, span);
        self.build(open, hint)
    }

    /// A named function with the type arguments that it would get if it were called as the hint says.
    pub(super) fn instantiated(&mut self, id: FunctionId, hint: Hint, span: Span) -> Value {
        let (mut generic, expected) = (self.generic_function(id, span), self.hinted_function(hint));
        let own = self.catalog.signature(&Callee { function: id, type_args: [].into() });
        let vars =
            self.type_variables(&generic, expected.as_ref().map_or(Hint::NONE, |it| Hint::of(it.result)));
        for (&(passing, own), &(_, given)) in own.params.iter().zip(expected.iter().flat_map(|it| &it.params))
        {
            self.unify(
                own,
                given,
                if passing == Passing::Value { Relation::Direct } else { Relation::Equal },
                &vars,
            );
        }
        generic.result = self.intern(Type::Fun(own), span);
        let Some((type_args, _)) =
            self.solve_arguments(&generic, &vars, Vec::new(), hint.ty == TypeId::UNKNOWN)
        else {
            return Value::unknown(span);
        };
        let ty = self.catalog.types.substitute(generic.result, &type_args);
        let callee = Callee { function: id, type_args: type_args.into() };
        self.note_instantiation(&callee, span);

        // Parameters that have defaults may be left out, so a function can gain some and still be the value it was.
        let params = &self.catalog.functions[id].params;
        let left_out = expected.and_then(|it| params.get(it.params.len()..)).unwrap_or_default();
        let count = params.len() - left_out.len();
        if !left_out.is_empty() && left_out.iter().all(|param| param.default.is_some()) {
            let mut shorter = self.catalog.signature(&callee);
            shorter.params = shorter.params[..count].into();
            return self.forward_to_named(callee, &shorter, span).into();
        }
        Expr { kind: ExprKind::Closure(callee), ty: self.bounded(ty, span), span }.into()
    }
}

/// The parameters of a function of the expected type, with the names that its written type gives them.
fn implied_parameters(expected: &FunType, named: &[Parameter], span: Span) -> Vec<Parameter> {
    let parameter = |(position, &(passing, ty)): (usize, _)| match named.get(position) {
        Some(written) => Parameter { ty, ..written.clone() },
        None => Parameter::unnamed(passing, ty, span),
    };
    expected.params.iter().enumerate().map(parameter).collect()
}
