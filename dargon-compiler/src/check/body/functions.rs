//! The bodies of functions: top-level, nested and tests.

use std::rc::Rc;

use dgm_format::{FunctionId, Role, TypeId};
use foldhash::HashMap;

use super::BodyChecker;
use super::escapes::Ticket;
use super::flow::Flow;
use super::infer::variables::Var;
use super::labels::LoopExits;
use super::returns::Output;
use super::value::statement;
use super::variables::Local;
use crate::check::def::{Def, FunctionInfo, Origin, Parameter, ParameterMode, Signature};
use crate::check::effects::Effect;
use crate::check::relations::INFER;
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{self, Block, VariableId, VariableKind};

/// The function whose body is being checked.
pub(super) struct Frame {
    pub id: Option<FunctionId>,
    pub role: Role,
    pub output: Output,
    /// The last statement of a body that has an output. A `vm` block there gives the result.
    pub result_statement: Option<Span>,
    pub loops: Vec<LoopExits>,
    /// In deferred code, how many loops lie outside it.
    pub deferred_at: Option<usize>,
    /// In the entry file's top-level code, where the current statement or declared name starts.
    pub entry_position: Option<Span>,
    /// What was known where the function, or the deferred code in it, is written. It may run at another time.
    pub outer_flow: Flow,
    /// For a literal that is written as an argument, the ticket of that call.
    pub ticket: Option<Rc<Ticket>>,
    /// The same for the arguments of the calls that are being checked, by where each starts.
    pub callbacks: HashMap<u32, Rc<Ticket>>,
    /// The latest call that passes on the errors of its literals.
    pub last_rescued: Option<Span>,
}

impl Frame {
    pub fn new(id: Option<FunctionId>, role: Role, result: TypeId) -> Self {
        Self {
            id,
            role,
            output: Output::known(result, None),
            result_statement: None,
            loops: Vec::new(),
            deferred_at: None,
            entry_position: None,
            outer_flow: Flow::default(),
            ticket: None,
            callbacks: HashMap::default(),
            last_rescued: None,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum WrittenBody<'t> {
    Statements(&'t [ast::Stmt], Span),
    Value(&'t ast::Expr),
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

/// A function's body as it has been checked. Its output may still be unsolved.
#[derive(Clone, Copy)]
pub(super) struct Ending {
    pub output: Output,
    /// The name and the closing brace, if control can reach that.
    pub open_end: Option<[Span; 2]>,
}

impl BodyChecker<'_, '_> {
    pub(super) fn in_function(&self) -> bool {
        self.frame.role != Role::TopLevel
    }

    /// Declares a function inside this body.
    pub(super) fn declare_function(&mut self, name: &ast::Name, role: Role) -> FunctionId {
        let header = self.local_header(name);
        let (id, info) = FunctionInfo::declare(self.catalog, header, role, name.span, self.type_params.len());
        self.out.nested_functions.push((id, info));
        id
    }

    /// Where a function that this body declares is among its results.
    pub(super) fn nested_position(&self, id: FunctionId) -> Option<usize> {
        self.out.nested_functions.binary_search_by_key(&id, |&(id, _)| id).ok()
    }

    /// `None` for a function of another package.
    pub(super) fn function_info(&self, id: FunctionId) -> Option<&FunctionInfo> {
        self.nested_position(id)
            .map(|at| &self.out.nested_functions[at].1)
            .or_else(|| self.package.function(id))
    }

    /// For a function that this body declares.
    pub(super) fn set_signature(&mut self, id: FunctionId, signature: Signature) {
        if let Some(at) = self.nested_position(id) {
            self.out.nested_functions[at].1.set_signature(&mut self.catalog.functions[id], signature);
        }
    }

    /// Makes sure that the catalog has a function's whole signature, or reports why it cannot.
    pub(super) fn need_signature(&mut self, id: FunctionId, used_at: Span) -> bool {
        if self.function_info(id).is_none() {
            return true;
        }
        if self.frame.id != Some(id) {
            self.effect(Effect::Mention(id, used_at));
        }
        if !self.package.need_signature(self.catalog, id, used_at) {
            return false;
        }
        let error =
            self.function_info(id).and_then(|info| info.unfinished(&self.catalog.functions[id], used_at));
        error.map(|error| self.report(error)).is_none()
    }

    /// Checks the body of a function whose signature is resolved, and gives its output.
    pub fn named_function(&mut self, id: FunctionId, written: &ast::Function) -> TypeId {
        let (name, result) = (&written.header.name, self.catalog.functions[id].result);
        let Some(body) = &written.body else {
            self.report(
                Diagnostic::new(
                    Kind::InvalidDeclaration,
                    name.span,
                    format!("the function `{}` has no body", name.text),
                )
                .help("add `{…}`, or `= value;`; it can be used before its line without being announced"),
            );
            return result;
        };
        let parameters = self.function_info(id).and_then(|info| info.parameters.clone()).unwrap_or_default();
        self.with_type_params(&written.header.type_parameters, |checker| {
            let output = checker.output(result, written.signature.output.as_ref().map(|it| it.span));
            let ending = checker.function_body(id, &parameters, &[], output, body.into());
            checker.finish_output(ending)
        })
    }

    pub fn test(&mut self, test: &ast::Test) -> FunctionId {
        let id = self.declare_function(
            &ast::Name { text: test.name.as_str().into(), span: test.name_span },
            Role::Test,
        );
        let result = self.catalog.types.fallible(TypeId::VOID);
        self.set_signature(id, Signature { type_params: Vec::new(), parameters: Rc::default(), result });
        let body = WrittenBody::Statements(&test.body.statements, test.body.span);
        self.function_body(id, &[], &[], Output::known(result, None), body);
        id
    }

    /// Checks named functions that stand next to each other in a block, and so see each other.
    pub(super) fn nested_functions(&mut self, group: &[&ast::Function]) {
        let mut order = Vec::new();
        for written in group {
            let name = &written.header.name;
            let id = self.declare_function(name, Role::Named);
            self.bind(name, Def::Function(id));
            let signature = self.signature(written);
            self.set_signature(id, signature);
            order.push((id, written));
        }
        order.sort_by_key(|&(id, _)| self.catalog.functions[id].result != INFER);
        for (id, written) in order {
            self.catalog.functions[id].result = self.named_function(id, written);
        }
    }

    /// `inferred` holds a variable for each parameter whose type is still being inferred.
    pub(super) fn function_body(
        &mut self,
        id: FunctionId,
        parameters: &[Parameter],
        inferred: &[Option<Var>],
        output: Output,
        written: WrittenBody,
    ) -> Ending {
        let name = self.function_info(id).map_or_else(Span::default, |info| info.span);
        let (WrittenBody::Statements(_, span) | WrittenBody::Value(&ast::Expr { span, .. })) = written;
        self.in_frame(id, output, name.to(span), |checker| {
            let params: Vec<_> =
                parameters.iter().map(|parameter| checker.bind_parameter(parameter)).collect();
            params.iter().zip(inferred).for_each(|(&id, &var)| checker.variables[id].inferred = var);
            let mut block = Vec::new();
            for (parameter, &id) in parameters.iter().zip(&params) {
                let (Some(parts), Local { kind, origin, .. }) = (&parameter.parts, &checker.variables[id])
                else {
                    continue;
                };
                checker.unpack_variable((parts, *kind), id, *origin, &mut block);
            }
            block.extend(match written {
                WrittenBody::Value(value) => {
                    checker.point(value.span);
                    vec![statement(checker.return_value(value))]
                }
                WrittenBody::Statements(statements, _) => {
                    checker.frame.result_statement =
                        statements.last().filter(|_| checker.has_output()).map(|last| last.span);
                    checker.braced(statements, span)
                }
            });
            let is_open = matches!(written, WrittenBody::Statements(..)) && checker.flow.is_reachable();
            let closing_brace = Span { start: span.end.saturating_sub(1), ..span };
            (
                params,
                block,
                Ending { output: checker.frame.output, open_end: is_open.then_some([name, closing_brace]) },
            )
        })
    }

    /// Makes the code of a function. `work` gives its parameters and its statements.
    pub(super) fn in_frame<T>(
        &mut self,
        id: FunctionId,
        output: Output,
        span: Span,
        work: impl FnOnce(&mut Self) -> (Vec<VariableId>, Block, T),
    ) -> T {
        let role = self.catalog.functions[id].role;
        let parent =
            (self.nested_position(id).is_some() && role != Role::Test).then(|| self.current_function());
        let inner_flow = self.flow.of_constants();
        let outer_flow = std::mem::replace(&mut self.flow, inner_flow);
        let ticket = self.frame.callbacks.get(&span.start).cloned();
        let frame = Frame { output, outer_flow, ticket, ..Frame::new(Some(id), role, output.ty) };
        self.outer_frames.push(std::mem::replace(&mut self.frame, frame));
        let (params, body, answer) = self.scoped(work);
        let outer = self.outer_frames.pop().expect("the frame was pushed above");
        let Frame { outer_flow, ticket, .. } = std::mem::replace(&mut self.frame, outer);
        self.flow = outer_flow;
        let ticket = ticket.and_then(|ticket| ticket.used_variable());
        self.out.code.functions.push(typed::Function { id, parent, params, ticket, body, span });
        answer
    }

    pub(super) fn bind_parameter(&mut self, parameter: &Parameter) -> typed::VariableId {
        let kind = match parameter.mode {
            ParameterMode::Const => VariableKind::Const,
            ParameterMode::CopyVar | ParameterMode::BasicVar => VariableKind::Var,
            ParameterMode::CompoundVar | ParameterMode::RefVar => VariableKind::Reference,
        };
        let origin = Origin::Parameter { is_open: parameter.is_open };
        if parameter.parts.is_some() {
            return self.new_local(Default::default(), parameter.ty, kind, origin, parameter.name.span);
        }
        let variable = self.declare_local(&parameter.name, parameter.ty, kind, origin);
        self.variables[variable].keyword = parameter.keyword;
        self.out.effects.extend((parameter.mode == ParameterMode::CopyVar).then_some(Effect::Copy(variable)));
        variable
    }
}
