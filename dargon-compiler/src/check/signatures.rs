//! The parameters and outputs of functions and function types.

use std::rc::Rc;

use dgm_format::{
    Body, ConstantId, FunType, Function, FunctionId, Header, Param, Passing, Role, Type, TypeId,
};

use super::names::{Def, Sought};
use super::{Checker, HOLE, Progress};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree as ast;

/// What the catalog does not hold about a function of this package.
pub(super) struct FunctionInfo<'a> {
    pub span: Span,
    /// For one at top level.
    pub syntax: Option<(usize, &'a ast::Function)>,
    pub parameters: Rc<[Parameter]>,
    /// How many of its type parameters are those of the functions around it.
    pub inherited: usize,
    pub signature: Progress,
    pub body: Progress,
    pub is_used: bool,
}

#[derive(Clone)]
pub(super) struct Parameter {
    /// Empty where a function type gives none.
    pub name: ast::Name,
    pub ty: TypeId,
    pub mode: Mode,
    pub is_open: bool,
    pub default: Option<ConstantId>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Const,
    CopyVar,
    /// Plain `var` of a basic type.
    BasicVar,
    /// Plain `var` of a compound type.
    CompoundVar,
    RefVar,
}

impl Parameter {
    pub fn unnamed(passing: Passing, ty: TypeId, span: Span) -> Self {
        let mode = if passing == Passing::Reference { Mode::RefVar } else { Mode::Const };
        Self { name: ast::Name { text: "".into(), span }, ty, mode, is_open: false, default: None }
    }

    pub fn passing(&self) -> Passing {
        match self.mode {
            Mode::CompoundVar | Mode::RefVar => Passing::Reference,
            _ => Passing::Value,
        }
    }
}

impl<'a> Checker<'a> {
    pub(super) fn declare_function(&mut self, header: Header, role: Role, span: Span) -> FunctionId {
        let info = FunctionInfo {
            span,
            syntax: None,
            parameters: Rc::default(),
            inherited: self.here.type_params.len(),
            signature: Progress::Waiting,
            body: Progress::Waiting,
            is_used: false,
        };
        let (type_params, params, result, body) = (Vec::new(), Vec::new(), TypeId::VOID, Body::Absent);
        let id = self.catalog.functions.push(Function { header, role, type_params, params, result, body });
        self.functions.insert(id, info);
        id
    }

    pub(super) fn function_mut(&mut self, id: FunctionId) -> &mut FunctionInfo<'a> {
        self.functions.get_mut(&id).expect("only this package's functions are worked on")
    }

    /// Makes sure that the catalog has a function's whole signature, or reports why it cannot.
    pub(super) fn need_signature(&mut self, id: FunctionId, used_at: Span) -> bool {
        let Some(info) = self.functions.get_mut(&id) else { return true };
        info.is_used |= self.here.frame.id != Some(id);
        self.is_entry_used |= Some(info.span.file) == self.package.entry && info.span.file != used_at.file;
        if info.signature == Progress::Done && self.catalog.functions[id].result != HOLE {
            return true;
        }
        let worked = self.deeper(8, used_at, |checker| {
            checker.resolve_top_signature(id);
            if checker.catalog.functions[id].result == HOLE {
                checker.check_top_function(id);
            }
        });
        let (info, function) = (&self.functions[&id], &self.catalog.functions[id]);
        let (name, declared) = (&function.header.symbol.name, info.span);
        let error = match (worked, info.signature) {
            (None, _) => return false,
            (_, Progress::Done) if function.result != HOLE => return true,
            (_, Progress::Done) => Diagnostic::error(
                used_at,
                format!("the output of `{name}` is needed before it can be inferred"),
            )
            .also(declared, "no output type is written")
            .help("write it after the parameters, as in `fun f(int n : int) = …`"),
            _ => Diagnostic::error(used_at, format!("the signature of `{name}` depends on itself")),
        };
        self.report(error);
        false
    }

    pub(super) fn resolve_top_signature(&mut self, id: FunctionId) {
        if let FunctionInfo { syntax: Some((unit, written)), signature: Progress::Waiting, .. } =
            self.functions[&id]
        {
            self.in_unit(unit, |checker| checker.resolve_signature(id, written));
        }
    }

    pub(super) fn resolve_signature(&mut self, id: FunctionId, written: &ast::Function) {
        self.function_mut(id).signature = Progress::Underway;
        self.with_type_params(&written.header.type_parameters, |checker| {
            let parameters = checker.resolve_parameters(&written.signature, None);
            let is_inferred = matches!(written.body, Some(ast::Body::Value(_)));
            let result =
                checker.resolve_result(&written.signature, if is_inferred { HOLE } else { TypeId::VOID });
            checker.set_signature(id, parameters, result);
        });
    }

    pub(super) fn with_type_params(&mut self, written: &[ast::TypeParameter], work: impl FnOnce(&mut Self)) {
        let outer = self.here.type_params.len();
        self.scoped(|checker| {
            checker.bind_type_params(written);
            work(checker);
        });
        self.here.type_params.truncate(outer);
    }

    pub(super) fn set_signature(&mut self, id: FunctionId, parameters: Rc<[Parameter]>, result: TypeId) {
        let param = |it: &Parameter| Param {
            name: it.name.text.clone(),
            ty: it.ty,
            passing: it.passing(),
            plain_var: matches!(it.mode, Mode::BasicVar | Mode::CompoundVar),
            default: it.default,
        };
        let function = &mut self.catalog.functions[id];
        function.type_params = self.here.type_params.clone();
        (function.params, function.result) = (parameters.iter().map(param).collect(), result);
        let info = self.function_mut(id);
        (info.parameters, info.signature) = (parameters, Progress::Done);
    }

    pub(super) fn resolve_result(&mut self, signature: &ast::Signature, unwritten: TypeId) -> TypeId {
        let output = signature.output.as_ref().map(|output| self.resolve_type(output));
        match (signature.throws, output) {
            (None, _) => output.unwrap_or(unwritten),
            (Some(_), Some(output)) if matches!(self.ty(output), Type::Fallible(_)) => output,
            (Some(span), _) => self.intern(Type::Fallible(output.unwrap_or(TypeId::VOID)), span),
        }
    }

    /// `expected` is the type that a function literal's context wants it to have.
    pub(super) fn resolve_parameters(
        &mut self,
        signature: &ast::Signature,
        expected: Option<&FunType>,
    ) -> Rc<[Parameter]> {
        let mut parameters = Vec::new();
        for group in &signature.parameters {
            if let (Some(ty), []) = (&group.ty, &group.bindings[..]) {
                let ty = self.resolve_type(ty);
                parameters.push(self.parameter(group, ast::Name { text: "".into(), span: group.span }, ty));
            }
            for (ty, binding) in group.typed_bindings() {
                let expected = expected.and_then(|fun| fun.params.get(parameters.len()).copied());
                let expected = expected.filter(|it| ty.is_none() && !self.has_hole(it.1));
                let ty = match (ty, expected) {
                    (Some(ty), _) => self.resolve_type(ty),
                    (None, Some((_, ty))) => ty,
                    (None, None) => self.type_of_one_word(&binding.name),
                };
                let mut parameter = match expected {
                    Some((Passing::Reference, _)) => Parameter {
                        name: binding.name.clone(),
                        ..Parameter::unnamed(Passing::Reference, ty, binding.span)
                    },
                    _ => self.parameter(group, binding.name.clone(), ty),
                };
                parameter.default = binding.value.as_ref().map(|value| self.written_default(value, ty));
                if let (Some(value), Passing::Reference) = (&binding.value, parameter.passing()) {
                    let message = "a parameter that refers to the caller's variable cannot have a default";
                    self.report(
                        Diagnostic::error(value.span, message).help("declare it `const` or `copy var`"),
                    );
                }
                parameters.push(parameter);
            }
        }
        parameters.into()
    }

    fn type_of_one_word(&mut self, name: &ast::Name) -> TypeId {
        let text = &name.text;
        match self.lookup(text, Sought::Type) {
            Some(def @ (Def::Record(_) | Def::Broken)) => self.named_type(def, &[], name.span),
            Some(_) => self.bad_type(
                Diagnostic::error(name.span, format!("this `{text}` parameter needs a name"))
                    .help(format!("write it after the type, as in `{text} value`")),
            ),
            None if text.is_empty() => TypeId::UNKNOWN,
            None => self.bad_type(
                Diagnostic::error(name.span, format!("the parameter `{text}` needs a type"))
                    .help(format!("write it before the name, as in `int {text}`")),
            ),
        }
    }

    fn parameter(&mut self, group: &ast::Declaration, name: ast::Name, ty: TypeId) -> Parameter {
        let modifiers = group.modifiers;
        let mode = match (modifiers.mutability, modifiers.passing) {
            (None | Some((ast::Mutability::Const, _)), _) => Mode::Const,
            (_, Some((ast::Passing::Copy, _))) => Mode::CopyVar,
            (_, Some((ast::Passing::Ref, _))) => Mode::RefVar,
            (Some((_, var)), None) => match self.ty(self.core(ty)) {
                Type::Param(_, param) => {
                    self.report(
                        Diagnostic::error(var, format!("plain `var` would mean two things for `{param}`"))
                            .note("it copies a basic type, and refers to the caller's variable for any other")
                            .help(
                                "write `ref var` to change the caller's variable, or `copy var` for a copy",
                            ),
                    );
                    Mode::CopyVar
                }
                _ if self.is_compound(ty) => Mode::CompoundVar,
                _ => Mode::BasicVar,
            },
        };
        if let Some(open) = modifiers.open.filter(|_| ty != TypeId::UNKNOWN && !self.holds_home_record(ty)) {
            self.report(
                Diagnostic::error(open, format!("{} cannot be opened here", self.show(ty)))
                    .note("`open` is for a record that is declared in the same file as the function"),
            );
        }
        Parameter { name, ty, mode, is_open: modifiers.open.is_some(), default: None }
    }

    pub(super) fn is_compound(&self, ty: TypeId) -> bool {
        let is_compound = |&member: &TypeId| {
            matches!(
                self.ty(member),
                Type::Array(..) | Type::Map(..) | Type::Record(..) | Type::Error | Type::Unknown
            )
        };
        self.catalog.types.members(&self.core(ty)).iter().any(is_compound)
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

    /// The parameters of a written function type, whose names a body that is assigned to it can use.
    pub(super) fn written_parameters(&mut self, written: &ast::Type) -> Option<Rc<[Parameter]>> {
        match &written.kind {
            ast::TypeKind::Function(signature)
                if signature.parameters.iter().any(|it| !it.bindings.is_empty()) =>
            {
                Some(self.resolve_parameters(signature, None))
            }
            ast::TypeKind::Parenthesized(inner) => self.written_parameters(inner),
            _ => self.aliases[self.named_alias(written)?].parameters.clone(),
        }
    }
}
