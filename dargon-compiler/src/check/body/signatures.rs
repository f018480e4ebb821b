//! The parameters and outputs of functions and function types.

use std::rc::Rc;

use dgm_format::{FunType, Passing, Type, TypeId};

use super::BodyChecker;
use super::closures::Expectation;
use super::infer::variables::Var;
use crate::check::def::{Def, Parameter, ParameterMode, Signature, Sought};
use crate::check::relations::{INFER, Structure};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;

/// The types that a signature spells out.
#[derive(Clone)]
pub(super) struct WrittenSignature {
    pub parameters: Vec<Option<TypeId>>,
    pub result: Option<TypeId>,
}

/// A function type may have a parameter with no name.
pub(super) fn parameter_count(signature: &ast::Signature) -> usize {
    signature.parameters.iter().map(|group| group.bindings.len().max(group.ty.iter().len())).sum()
}

impl BodyChecker<'_, '_> {
    pub fn signature(&mut self, written: &ast::Function) -> Signature {
        self.with_type_params(&written.header.type_parameters, |checker| {
            let unwritten =
                if matches!(written.body, Some(ast::Body::Value(_))) { INFER } else { TypeId::VOID };
            let (parameters, result) = checker.resolve_signature(&written.signature);
            Signature {
                type_params: checker.type_params.clone(),
                parameters,
                result: result.unwrap_or(unwritten),
            }
        })
    }

    pub(super) fn with_type_params<T>(
        &mut self,
        written: &[ast::TypeParameter],
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = self.type_params.len();
        let answer = self.scoped(|checker| {
            checker.bind_type_params(written);
            work(checker)
        });
        self.type_params.truncate(outer);
        answer
    }

    /// A signature that has no context to take types from. It gives the output if that is written.
    pub(super) fn resolve_signature(
        &mut self,
        signature: &ast::Signature,
    ) -> (Rc<[Parameter]>, Option<TypeId>) {
        let written = self.written_signature(signature);
        (self.parameters(signature, &written, None).0.into(), written.result)
    }

    pub(super) fn written_signature(&mut self, signature: &ast::Signature) -> WrittenSignature {
        let mut parameters = Vec::new();
        for group in &signature.parameters {
            let shared = group.ty.as_ref().map(|ty| self.resolve_type(ty));
            parameters.extend(shared.filter(|_| group.bindings.is_empty()).map(Some));
            for binding in &group.bindings {
                let written = binding.ty.as_ref().map(|ty| self.resolve_type(ty)).or(shared);
                let parts = binding.parts.as_ref().filter(|parts| parts.is_typed());
                parameters.push(written.or_else(|| parts.map(|parts| self.type_of_parts(parts))));
            }
        }
        let result =
            match (signature.throws, signature.output.as_ref().map(|output| self.resolve_type(output))) {
                (None, output) => output,
                (Some(_), Some(output)) if matches!(self.ty(output), Type::Fallible(_)) => Some(output),
                (Some(span), output) => {
                    Some(self.intern(Type::Fallible(output.unwrap_or(TypeId::VOID)), span))
                }
            };
        WrittenSignature { parameters, result }
    }

    /// Also gives the inference variable of each parameter whose type is not known yet.
    pub(super) fn parameters(
        &mut self,
        signature: &ast::Signature,
        written: &WrittenSignature,
        expected: Option<&Expectation>,
    ) -> (Vec<Parameter>, Vec<Option<Var>>) {
        let (mut parameters, mut inferred) = (Vec::new(), Vec::new());
        for group in &signature.parameters {
            if group.ty.is_some() && group.bindings.is_empty() {
                let ty = written.parameters[parameters.len()].unwrap_or(TypeId::UNKNOWN);
                parameters.push(self.parameter(group, ast::Name { text: "".into(), span: group.span }, ty));
                inferred.push(None);
            }
            for binding in &group.bindings {
                let (at, name) = (parameters.len(), binding.name.clone());
                let mut var = expected.and_then(|expected| *expected.live.get(at)?);
                let mut wanted = expected.and_then(|expected| expected.function.params.get(at).copied());
                // What `var` and a default mean depends on the type.
                if let Some(var) = var.take_if(|_| {
                    group.modifiers.passing.is_none()
                        && (group.modifiers.mutability.is_some() || binding.value.is_some())
                }) {
                    wanted = Some((Passing::Value, self.solve(var)));
                }
                let mut parameter =
                    match (written.parameters[at], wanted.filter(|&(_, ty)| !self.catalog.is_partial(ty))) {
                        (Some(ty), _) | (None, Some((Passing::Value, ty))) => self.parameter(group, name, ty),
                        (None, Some((Passing::Reference, ty))) => {
                            Parameter { name, ..Parameter::unnamed(Passing::Reference, ty, binding.span) }
                        }
                        (None, None) if var.is_some() => self.parameter(group, name, INFER),
                        (None, None) if binding.parts.is_some() => {
                            let error = Diagnostic::new(
                                Kind::InvalidDeclaration,
                                name.span,
                                "these parts need types",
                            );
                            let ty = self.bad_type(
                                error.help("write one before each name, as in `(str name, int age)`"),
                            );
                            self.parameter(group, name, ty)
                        }
                        (None, None) => {
                            let ty = self.type_of_one_word(&name);
                            self.parameter(group, name, ty)
                        }
                    };
                parameter.default =
                    binding.value.as_ref().map(|value| self.written_default(value, parameter.ty));
                if let (Some(value), Passing::Reference) = (&binding.value, parameter.passing()) {
                    let message = "a parameter that refers to the caller's variable cannot have a default";
                    self.report(
                        Diagnostic::new(Kind::InvalidDeclaration, value.span, message)
                            .help("declare it `const` or `copy var`"),
                    );
                }
                if let (Some(value), Some(_)) = (&binding.value, &binding.parts) {
                    let message = "a parameter that is taken apart cannot have a default";
                    self.report(
                        Diagnostic::new(Kind::InvalidDeclaration, value.span, message)
                            .help("give it a name, and take that apart in the function"),
                    );
                }
                parameters.push(Parameter { parts: binding.parts.clone(), ..parameter });
                inferred.push(var);
            }
        }
        (parameters, inferred)
    }

    fn type_of_one_word(&mut self, name: &ast::Name) -> TypeId {
        let text = &name.text;
        match self.lookup(text, Sought::Type) {
            Some(def @ (Def::Record(_) | Def::Broken)) => self.named_type(def, &[], name.span),
            Some(_) => self.bad_type(
                Diagnostic::new(
                    Kind::InvalidDeclaration,
                    name.span,
                    format!("this `{text}` parameter needs a name"),
                )
                .help(format!("write it after the type, as in `{text} value`")),
            ),
            None if text.is_empty() => TypeId::UNKNOWN,
            None => self.bad_type(
                Diagnostic::new(
                    Kind::InvalidDeclaration,
                    name.span,
                    format!("the parameter `{text}` needs a type"),
                )
                .help(format!("write it before the name, as in `int {text}`")),
            ),
        }
    }

    fn parameter(&mut self, group: &ast::Declaration, name: ast::Name, ty: TypeId) -> Parameter {
        let modifiers = group.modifiers;
        let mode = match (modifiers.mutability, modifiers.passing) {
            (None | Some((ast::Mutability::Const, _)), _) => ParameterMode::Const,
            (_, Some((ast::Passing::Copy, _))) => ParameterMode::CopyVar,
            (_, Some((ast::Passing::Ref, _))) => ParameterMode::RefVar,
            (Some((_, var)), None) => match self.ty(self.catalog.core(ty)) {
                Type::Param(_, param) => {
                    self.report(
                        Diagnostic::new(
                            Kind::InvalidDeclaration,
                            var,
                            format!("plain `var` would mean two things for `{param}`"),
                        )
                        .note("it copies a basic type, and refers to the caller's variable for any other")
                        .help("write `ref var` to change the caller's variable, or `copy var` for a copy"),
                    );
                    ParameterMode::CopyVar
                }
                _ if self.catalog.is_compound(ty) => ParameterMode::CompoundVar,
                _ => ParameterMode::BasicVar,
            },
        };
        if let Some(open) = modifiers.open.filter(|_| ty != TypeId::UNKNOWN && !self.holds_home_record(ty)) {
            self.report(
                Diagnostic::new(
                    Kind::InvalidDeclaration,
                    open,
                    format!("{} cannot be opened here", self.show(ty)),
                )
                .note("`open` is for a record that is declared in the same file as the function"),
            );
        }
        let start = group.ty.as_ref().map(|ty| ty.span.before());
        let keyword = modifiers.plain_keyword().or(start).filter(|_| modifiers.passing.is_none());
        Parameter { name, parts: None, ty, mode, keyword, is_open: modifiers.open.is_some(), default: None }
    }

    pub(super) fn holds_home_record(&self, ty: TypeId) -> bool {
        let (mut pending, mut seen) = (vec![ty], foldhash::HashSet::default());
        while let Some(next) = pending.pop() {
            match self.ty(next) {
                Type::Record(record, _) if self.is_home(*record) => return true,
                other => pending.extend(other.parts().into_iter().filter(|&part| seen.insert(part))),
            }
        }
        false
    }

    pub(super) fn function_type(&mut self, parameters: &[Parameter], result: TypeId, span: Span) -> TypeId {
        let params = parameters.iter().map(|parameter| (parameter.passing(), parameter.ty)).collect();
        self.intern(Type::Fun(FunType { params, result }), span)
    }
}
