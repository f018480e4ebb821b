//! Function bodies: named, nested, literal and implied, and what they return.

use std::rc::Rc;

use dgm_format::{Body, Callee, FunType, FunctionId, Instruction, Passing, Role, Type, TypeId, Visibility};

use super::calls::{Call, Target};
use super::context::{Checkpoint, Frame};
use super::inference::Input;
use super::names::Def;
use super::signatures::{FunctionInfo, Mode, Parameter};
use super::value::{Hint, Value, jump, nothing, sequence, statement};
use super::variables::Origin;
use super::{Checker, HOLE, NEVER, NONE, Progress};
use crate::Purpose;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{self, Block, Expr, ExprKind, Jump, VariableKind};

#[derive(Clone, Copy)]
enum WrittenBody<'t> {
    Statements(&'t [ast::Stmt], Span),
    Value(&'t ast::Expr),
    /// Calls this function with its own arguments.
    Forward(FunctionId, Span),
}

impl<'t> From<&'t ast::Body> for WrittenBody<'t> {
    fn from(body: &'t ast::Body) -> Self {
        match body {
            ast::Body::Block(block) => Self::Statements(&block.statements, block.span),
            ast::Body::Value(value) => Self::Value(value),
        }
    }
}

impl<'t> From<&'t ast::Expr> for WrittenBody<'t> {
    fn from(body: &'t ast::Expr) -> Self {
        match &body.kind {
            ast::ExprKind::Block(block) => Self::Statements(&block.statements, block.span),
            ast::ExprKind::EmptyBraces => Self::Statements(&[], body.span),
            _ => Self::Value(body),
        }
    }
}

impl Checker<'_> {
    pub(super) fn check_functions(&mut self) {
        for index in 0..self.items.len() {
            if let Def::Function(id) = self.items[index].1.def {
                self.resolve_top_signature(id);
                self.check_top_function(id);
            }
        }
        for unit in 0..self.units.len() {
            for statement in &self.units[unit].tree.statements {
                if let ast::StmtKind::Test(test) = &statement.kind {
                    self.in_unit(unit, |checker| checker.check_test(test));
                }
            }
        }
    }

    pub(super) fn check_top_function(&mut self, id: FunctionId) {
        if let FunctionInfo { syntax: Some((unit, written)), body: Progress::Waiting, .. } =
            self.functions[&id]
        {
            self.in_unit(unit, |checker| checker.check_named_function(id, written));
        }
    }

    fn check_named_function(&mut self, id: FunctionId, written: &ast::Function) {
        self.function_mut(id).body = Progress::Underway;
        let name = &written.header.name;
        match &written.body {
            Some(body) => self.with_type_params(&written.header.type_parameters, |checker| {
                checker.check_body(id, body.into(), written.signature.output.as_ref().map(|it| it.span));
            }),
            None if self.package.allow_natives && self.functions[&id].syntax.is_some() => {
                self.catalog.functions[id].body = Body::Native;
            }
            None => self.report(
                Diagnostic::error(name.span, format!("the function `{}` has no body", name.text))
                    .help("add `{…}`, or `= value;`; it can be used before its line without being announced"),
            ),
        }
    }

    fn check_test(&mut self, test: &ast::Test) {
        let header = self.header(test.name.as_str().into(), test.name_span, Visibility::Private);
        let id = self.declare_function(header, Role::Test, test.name_span);
        let result = self.catalog.types.fallible(TypeId::VOID);
        self.set_signature(id, Rc::default(), result);
        self.check_body(id, WrittenBody::Statements(&test.body.statements, test.body.span), None);
        match self.package.purpose {
            Purpose::Test => self.program.tests.push(id),
            _ if self.prompt.mode == super::Mode::Typed => self.program.tests.push(id),
            _ => self.here.bodies.clear(),
        }
    }

    /// Checks named functions that stand next to each other in a block, and so see each other.
    pub(super) fn nested_functions(&mut self, group: &[&ast::Function]) {
        let mut order = Vec::new();
        for written in group {
            let name = &written.header.name;
            let id = self.declare_nested(name, Role::Named);
            self.bind(name, Def::Function(id));
            self.resolve_signature(id, written);
            order.push((id, written));
        }
        order.sort_by_key(|&(id, _)| self.catalog.functions[id].result != HOLE);
        for (id, written) in order {
            self.check_named_function(id, written);
        }
    }

    fn declare_nested(&mut self, name: &ast::Name, role: Role) -> FunctionId {
        if let Some(&id) = self.nested_functions.get(&name.span) {
            return id;
        }
        let id = self.declare_function(self.local_header(name), role, name.span);
        self.nested_functions.insert(name.span, id);
        id
    }

    pub(super) fn function_literal(
        &mut self,
        literal: &ast::FunctionLiteral,
        hint: Hint,
        span: Span,
    ) -> Value {
        let written = &literal.signature;
        let expected = self.expected_function(hint, written);
        let parameters = self.resolve_parameters(written, expected.as_ref());
        let unwritten = match (&expected, &literal.body) {
            (Some(expected), _) => expected.result,
            (None, ast::Body::Value(_)) => HOLE,
            (None, ast::Body::Block(_)) => TypeId::VOID,
        };
        let result = self.resolve_result(written, unwritten);
        self.closure(
            parameters,
            result,
            (&literal.body).into(),
            written.output.as_ref().map(|it| it.span),
            span,
        )
    }

    fn expected_function(&mut self, hint: Hint, written: &ast::Signature) -> Option<FunType> {
        let count = written.parameters.iter().map(|group| group.bindings.len()).sum();
        let broken = FunType {
            params: vec![(Passing::Value, TypeId::UNKNOWN); count].into(),
            result: TypeId::UNKNOWN,
        };
        if hint.ty == TypeId::UNKNOWN {
            return Some(broken);
        }
        let expected = self.hinted_function(hint)?;
        if expected.params.len() == count {
            return Some(expected);
        }
        let wanted = super::counted(expected.params.len(), "parameter");
        let error = Diagnostic::error(written.span, format!("this function must have {wanted}, not {count}"));
        self.report(error.label(format!("expected {}", self.show(hint.ty))));
        Some(broken)
    }

    pub(super) fn hinted_function(&self, hint: Hint) -> Option<FunType> {
        match self.ty(self.hinted(hint, |ty| matches!(ty, Type::Fun(_)))?) {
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
        let parameter = |(position, &(passing, ty)): (usize, _)| match named.get(position) {
            Some(written) => Parameter { ty, ..written.clone() },
            None => Parameter::unnamed(passing, ty, body.span),
        };
        let parameters = expected.params.iter().enumerate().map(parameter).collect();
        // A literal may be the whole body, and is then another function with the same text.
        self.closure(parameters, expected.result, body.into(), None, body.span.before()).at(body.span)
    }

    /// If only conversions part a named function, checked since `start` as `value`, from the expected type:
    /// a literal that makes them.
    pub(super) fn adapted_function(
        &mut self,
        id: FunctionId,
        value: &Value,
        hint: Hint,
        start: &Checkpoint,
    ) -> Option<Value> {
        let (expected, span) = (self.hinted_function(hint)?, value.expr.span);
        let fits = |checker: &Self, found: &FunType| {
            found.params == expected.params
                && (found.result == expected.result || checker.has_hole(expected.result))
        };
        let declared = &self.catalog.functions[id];
        if matches!(self.ty(value.expr.ty), Type::Fun(found) if fits(self, found))
            || !declared
                .params
                .iter()
                .map(|param| param.passing)
                .eq(expected.params.iter().map(|param| param.0))
            || expected.params.iter().any(|param| self.has_hole(param.1))
            || (expected.result == TypeId::VOID && declared.result != TypeId::VOID)
        {
            return None;
        }
        let parameters =
            expected.params.iter().map(|&(passing, ty)| Parameter::unnamed(passing, ty, span.before()));
        let body = WrittenBody::Forward(id, span);
        let adapt = |checker: &mut Self| {
            Some(checker.closure(parameters.collect(), expected.result, body, None, span.before()).at(span))
        };
        self.retry(start, adapt)
    }

    /// If the expected type lacks only a named function's last parameters, which have defaults: a literal that
    /// calls it without them. So a function can gain such parameters and still be used as the value that it was.
    pub(super) fn without_defaulted(&mut self, id: FunctionId, hint: Hint, span: Span) -> Option<Value> {
        let (expected, declared) = (self.hinted_function(hint)?, &self.catalog.functions[id]);
        let (given, left_out) = declared.params.split_at_checked(expected.params.len())?;
        if left_out.is_empty()
            || left_out.iter().any(|param| param.default.is_none())
            || (expected.result == TypeId::VOID && declared.result != TypeId::VOID)
        {
            return None;
        }
        let parameter = |(&(passing, ty), own): (_, &dgm_format::Param)| {
            let is_plain = !self.catalog.types.is_generic(own.ty);
            let ty = if self.has_hole(ty) { is_plain.then_some(own.ty)? } else { ty };
            (passing == own.passing).then(|| Parameter::unnamed(passing, ty, span.before()))
        };
        let parameters = expected.params.iter().zip(given).map(parameter).collect::<Option<_>>()?;
        let body = WrittenBody::Forward(id, span);
        Some(self.closure(parameters, expected.result, body, None, span.before()).at(span))
    }

    /// What is given to a variable whose function type names its parameters: a function, or a body.
    pub(super) fn function_or_body(&mut self, written: &ast::Expr, ty: TypeId, named: &[Parameter]) -> Value {
        let Type::Fun(expected) = self.ty(ty).clone() else { return self.check(written, Hint::of(ty)) };
        let is_body = matches!(WrittenBody::from(written), WrittenBody::Statements(..));
        if !is_body && !self.implicit_functions.contains(&written.span) {
            let checkpoint = self.here.checkpoint();
            let value = self.check(written, Hint::of(ty));
            let found = self.narrowed_type(&value);
            let is_function = found == NONE || matches!(self.ty(self.core(found)), Type::Fun(_));
            let is_broken = found == TypeId::UNKNOWN && !self.here.failed_since(&checkpoint);
            if is_function || is_broken || matches!(written.kind, ast::ExprKind::Function(_)) {
                return value;
            }
            self.here.roll_back(checkpoint);
            self.implicit_functions.insert(written.span);
        }
        self.implied_function(written, &expected, named)
    }

    fn closure(
        &mut self,
        parameters: Rc<[Parameter]>,
        result: TypeId,
        body: WrittenBody,
        output_span: Option<Span>,
        span: Span,
    ) -> Value {
        let function = self.declare_nested(&ast::Name { text: "<fun>".into(), span }, Role::Literal);
        self.set_signature(function, parameters.clone(), result);
        let start = self.here.checkpoint();
        let returned = self.check_body(function, body, output_span);
        // The first `return` has set the output, which a later one may need wider.
        if returned.len() > 1
            && self.here.failed_since(&start)
            && let Some(common) = returned.into_iter().try_fold(NEVER, |ty, next| self.common_type(ty, next))
            && !matches!(common, NONE | TypeId::UNKNOWN)
            && !self.hopeless_literals.contains(&span)
        {
            let mended = self.retry(&start, |checker| {
                let result = checker.fill_wrappers(result, common, span);
                checker.set_signature(function, parameters.clone(), result);
                Some(checker.check_body(function, body, output_span))
            });
            self.hopeless_literals.extend(mended.is_none().then_some(span));
        }
        let type_args = self.param_types(&self.here.type_params.clone()).into();
        let callee = Callee { function, type_args };
        self.note_instantiation(&callee, span);
        let ty = self.function_type(&parameters, self.catalog.functions[function].result, span);
        Expr { kind: ExprKind::Closure(callee), ty, span }.into()
    }

    /// Where the output is inferred, it gives the types that are returned.
    fn check_body(&mut self, id: FunctionId, written: WrittenBody, output_span: Option<Span>) -> Vec<TypeId> {
        let (function, info) = (&self.catalog.functions[id], &self.functions[&id]);
        let returned = self.has_hole(function.result).then(Vec::new);
        let frame = Frame { output_span, returned, ..Frame::new(Some(id), function.role, function.result) };
        let (parameters, span) = (info.parameters.clone(), info.span);
        let is_nested = info.syntax.is_none() && function.role != Role::Test;
        let parent = is_nested.then(|| self.current_function());

        let inner_flow = self.here.flow.of_constants();
        let outer_flow = std::mem::replace(&mut self.here.flow, inner_flow);
        let outer_frame = std::mem::replace(&mut self.here.frame, frame);
        self.here.outer_frames.push(outer_frame);
        let (params, body) = self.scoped(|checker| {
            let params: Vec<_> =
                parameters.iter().map(|parameter| checker.bind_parameter(parameter)).collect();
            let body = checker.body(written, &params, span);
            (params, body)
        });
        self.catalog.functions[id].result = self.here.frame.result;
        let returned = self.here.frame.returned.take().unwrap_or_default();
        self.here.frame = self.here.outer_frames.pop().expect("the frame was pushed above");
        self.here.flow = outer_flow;
        let span = match written {
            WrittenBody::Statements(_, body)
            | WrittenBody::Forward(_, body)
            | WrittenBody::Value(&ast::Expr { span: body, .. }) => span.to(body),
        };
        self.here.bodies.push(typed::Function { id, parent, params, body, span });
        returned
    }

    fn bind_parameter(&mut self, parameter: &Parameter) -> typed::VariableId {
        let kind = match parameter.mode {
            Mode::Const => VariableKind::Const,
            Mode::CopyVar | Mode::BasicVar => VariableKind::Var,
            Mode::CompoundVar | Mode::RefVar => VariableKind::Reference,
        };
        let origin = Origin::Parameter { is_open: parameter.is_open };
        let variable = self.declare_local(&parameter.name, parameter.ty, kind, origin);
        self.variables[variable].is_copy = parameter.mode == Mode::CopyVar;
        variable
    }

    fn body(&mut self, written: WrittenBody, params: &[typed::VariableId], name_span: Span) -> Block {
        let (statements, span) = match written {
            WrittenBody::Statements(statements, span) => (statements, span),
            WrittenBody::Value(value) => return vec![statement(self.return_value(value))],
            WrittenBody::Forward(function, span) => {
                return vec![statement(self.forward(function, params, span))];
            }
        };
        self.here.frame.result_statement =
            statements.last().filter(|_| self.has_output()).map(|last| last.span);
        let block = self.braced(statements, span);
        let result = self.here.frame.result;
        if self.has_hole(result) {
            self.here.frame.result = self.fill_wrappers(result, TypeId::VOID, span);
        } else if self.here.flow.is_reachable() && self.has_output() {
            let closing_brace = Span { start: span.end.saturating_sub(1), ..span };
            let error = Diagnostic::error(name_span, "this function can end without returning a value")
                .label(format!("it must give {}", self.show(result)))
                .also(closing_brace, "control can reach this point");
            self.report(error.help("end every path with `return` and a value"));
        }
        block
    }

    fn forward(&mut self, function: FunctionId, params: &[typed::VariableId], span: Span) -> Expr {
        let argument = |&id| (None, Input::Checked(Value { root: Some(id), ..self.read(id, span).into() }));
        let call = Call {
            arguments: params.iter().map(argument).collect(),
            ..Call::new(None, &[], &[], span, span)
        };
        let value = self.call(Target::Named(Def::Function(function)), call, Hint::of(self.here.frame.result));
        self.returned(value)
    }

    fn has_output(&self) -> bool {
        !matches!(self.ty(self.here.frame.result), Type::Void | Type::Fallible(TypeId::VOID) | Type::Unknown)
    }

    /// The result of a function that returns `found`, where `wanted` is all that was known of it.
    fn fill_wrappers(&mut self, wanted: TypeId, found: TypeId, span: Span) -> TypeId {
        match (self.ty(wanted).clone(), self.ty(found)) {
            (Type::Fallible(_), Type::Fallible(_)) | (Type::Maybe(_), Type::Maybe(_) | Type::Void) => found,
            (wrapper @ (Type::Fallible(inner) | Type::Maybe(inner)), _) => {
                let inner = self.fill_wrappers(inner, found, span);
                self.intern(wrapper.map_parts(|_| inner), span)
            }
            _ => found,
        }
    }

    /// The value of `= value`, which is dropped where the function has no output.
    fn return_value(&mut self, written: &ast::Expr) -> Expr {
        let value = self.check(written, Hint::of(self.here.frame.result));
        if self.here.frame.result == TypeId::VOID { self.discard(value) } else { self.returned(value) }
    }

    pub(super) fn check_return(&mut self, written: Option<&ast::Expr>, span: Span) -> Expr {
        let value = written.map(|value| self.check(value, Hint::of(self.here.frame.result)));
        if !self.in_function() {
            let error = Diagnostic::error(span, "`return` is outside any function")
                .help("to end the program, add `include os;` and call `os.exit(0)`");
            return self.fail(error).expr;
        }
        if value.is_none() && self.has_output() && !self.has_hole(self.here.frame.result) {
            let message =
                format!("this `return` needs a value of type {}", self.show(self.here.frame.result));
            return self.fail(self.with_output(Diagnostic::error(span, message))).expr;
        }
        Expr { span, ..self.returned(value.unwrap_or_else(|| nothing(span).into())) }
    }

    pub(super) fn returned(&mut self, mut value: Value) -> Expr {
        let span = value.expr.span;
        if self.here.frame.returned.is_some() && !value.is_broken() {
            let found = self.narrowed_type(&value);
            self.here.frame.returned.iter_mut().for_each(|types| types.push(found));
        }
        if self.has_hole(self.here.frame.result) {
            if !matches!(value.expr.ty, TypeId::VOID | NEVER) {
                value = self.settle(value).into();
            }
            let found = if value.expr.ty == NEVER { TypeId::VOID } else { value.expr.ty };
            self.here.frame.result = self.fill_wrappers(self.here.frame.result, found, span);
        }
        let (result, found) = (self.here.frame.result, value.expr.ty);
        if self.has_output() || result == TypeId::UNKNOWN {
            let value = self.coerce_with(value, result, Self::with_output);
            return jump(Jump::Return(Some(Box::new(value))), span);
        }
        let action = match self.ty(found) {
            Type::Fallible(_) if found == result => {
                self.apply(Instruction::Try, vec![value.expr], TypeId::VOID, span)
            }
            Type::Void | Type::Unknown | Type::Fallible(TypeId::VOID) => self.discard(value),
            _ if found == NEVER => return value.expr,
            _ => {
                let text = self.catalog.type_text(found);
                let error =
                    Diagnostic::error(span, "this function has no output, so it cannot return a value").help(
                        format!("write its output type after the parameters, as in `fun f(… : {text})`"),
                    );
                self.fail(error).expr
            }
        };
        sequence(vec![statement(action)], jump(Jump::Return(None), span))
    }

    fn with_output(&self, error: Diagnostic) -> Diagnostic {
        match self.here.frame.output_span {
            Some(span) => error.also(span, "the function's output"),
            None => error,
        }
    }

    pub(super) fn can_throw(&self) -> bool {
        !self.in_function() || matches!(self.ty(self.here.frame.result), Type::Fallible(_) | Type::Unknown)
    }

    /// How to let the current function throw.
    pub(super) fn throwing_advice(&self) -> String {
        match self.here.frame.result {
            TypeId::VOID => "declare it with `fun!`".into(),
            result if self.has_hole(result) => "write its output type, with `!` after it".into(),
            result => format!("make its output `{}!`", self.catalog.type_text(result)),
        }
    }
}
