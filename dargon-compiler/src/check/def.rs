//! What a name can mean, and what is known about each kind of declaration.

use std::rc::Rc;

use dgm_format::{
    Body, Catalog, ConstantId, Function, FunctionId, Header, Name, Param, Passing, RecordId, Role, TypeId,
    TypeParam, Visibility,
};
use foldhash::HashMap;

use super::exact::Exact;
use super::intrinsic::Intrinsic;
use super::relations::INFER;
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{Storage, VariableId, VariableKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Def {
    /// An entry in the table of the body that is being checked.
    Variable(VariableId),
    /// A top-level variable. A body that names one gives it an entry in its own table.
    Global(TopId),
    Function(FunctionId),
    Intrinsic(Intrinsic),
    Record(RecordId),
    Alias(AliasId),
    /// A built-in type, an enum or a type parameter.
    Type(TypeId),
    Module(ModuleId),
    /// A function's type parameter, seen from a record or an alias inside the function.
    OuterTypeParam,
    /// Two `include` lines give this name.
    Ambiguous(Span, Span),
    /// Something whose error has been reported.
    Broken,
}

impl Def {
    pub fn is_type(self) -> bool {
        self.noun() == "type"
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Variable(_) | Self::Global(_) => "variable",
            Self::Function(_) | Self::Intrinsic(_) => "function",
            Self::Module(_) => "module",
            _ => "type",
        }
    }
}

/// A top-level variable of this package, of a linked one, or from earlier at the prompt.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct TopId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum AliasId {
    TopLevel(usize),
    /// An index into the aliases of the body that is being checked.
    Local(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct ModuleId(pub usize);

impl ModuleId {
    /// Holds what the files with no `module` line declare.
    pub const UNNAMED: Self = Self(0);
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Item {
    pub def: Def,
    /// Its name where it is declared, if that is in this package.
    pub span: Option<Span>,
}

/// What a name is needed for. A variable does not hide a type from a place where only a type can be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sought {
    Anything,
    Type,
}

impl Sought {
    pub fn admits(self, def: Def) -> bool {
        self == Self::Anything || def.is_type()
    }
}

/// What a name has turned out to mean.
#[derive(Clone, Copy)]
pub(super) struct Resolution {
    pub def: Def,
    /// The `include` line that gives it this meaning.
    pub include: Option<Span>,
}

/// What the catalog does not hold about a function of this package.
#[derive(Clone)]
pub(super) struct FunctionInfo {
    pub span: Span,
    /// Absent until the signature has been resolved.
    pub parameters: Option<Rc<[Parameter]>>,
    /// How many of its type parameters are those of the functions around it.
    pub inherited: usize,
}

impl FunctionInfo {
    /// Declares a function whose signature is yet to be resolved.
    pub fn declare(
        catalog: &mut Catalog,
        header: Header,
        role: Role,
        span: Span,
        inherited: usize,
    ) -> (FunctionId, Self) {
        let (type_params, params, result, body) = (Vec::new(), Vec::new(), TypeId::VOID, Body::Absent);
        let id = catalog.functions.push(Function { header, role, type_params, params, result, body });
        (id, Self { span, parameters: None, inherited })
    }

    pub fn set_signature(&mut self, function: &mut Function, signature: Signature) {
        let param = |it: &Parameter| Param {
            name: it.name.text.clone(),
            ty: it.ty,
            passing: it.passing(),
            plain_var: matches!(it.mode, ParameterMode::BasicVar | ParameterMode::CompoundVar),
            default: it.default,
        };
        function.params = signature.parameters.iter().map(param).collect();
        (function.type_params, function.result) = (signature.type_params, signature.result);
        self.parameters = Some(signature.parameters);
    }

    /// Why the function cannot be used yet, if its signature is still being worked out.
    pub fn unfinished(&self, function: &Function, used_at: Span) -> Option<Diagnostic> {
        let name = &function.header.symbol.name;
        if self.parameters.is_none() {
            return Some(Diagnostic::new(
                Kind::Cycle,
                used_at,
                format!("the signature of `{name}` depends on itself"),
            ));
        }
        (function.result == INFER).then(|| {
            Diagnostic::new(
                Kind::Cycle,
                used_at,
                format!("the output of `{name}` is needed before it can be inferred"),
            )
            .also(self.span, "no output type is written")
            .help("write it after the parameters, as in `fun f(int n : int) = …`")
        })
    }

    /// Where the parameter at this position is named.
    pub fn parameter_span(&self, position: usize) -> Option<Span> {
        Some(self.parameters.as_ref()?.get(position)?.name.span)
    }
}

#[derive(Clone)]
pub(super) struct Signature {
    pub type_params: Vec<TypeParam>,
    pub parameters: Rc<[Parameter]>,
    /// It is partial where the body has to tell.
    pub result: TypeId,
}

#[derive(Clone)]
pub(super) struct Parameter {
    /// Empty where a function type gives none.
    pub name: ast::Name,
    /// If it is taken apart. Its name is then their spelling.
    pub parts: Option<ast::Parts>,
    pub ty: TypeId,
    pub mode: ParameterMode,
    /// Its word `const` or `var`, or the empty place for one.
    pub keyword: Option<Span>,
    pub is_open: bool,
    pub default: Option<ConstantId>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ParameterMode {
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
        let mode = if passing == Passing::Reference { ParameterMode::RefVar } else { ParameterMode::Const };
        Self {
            name: ast::Name { text: "".into(), span },
            parts: None,
            ty,
            mode,
            keyword: None,
            is_open: false,
            default: None,
        }
    }

    pub fn passing(&self) -> Passing {
        match self.mode {
            ParameterMode::CompoundVar | ParameterMode::RefVar => Passing::Reference,
            _ => Passing::Value,
        }
    }
}

/// What the catalog does not hold about a record of this package.
#[derive(Clone)]
pub(super) struct RecordInfo {
    pub span: Span,
    pub field_spans: Vec<Span>,
    pub positions: HashMap<Name, usize>,
}

#[derive(Clone)]
pub(super) struct AliasInfo {
    /// One that is declared in a function has none.
    pub header: Option<Header>,
    pub type_params: Vec<TypeParam>,
    /// In terms of its own type parameters.
    pub ty: TypeId,
    /// For a function type, its parameters as written.
    pub parameters: Option<Rc<[Parameter]>>,
}

/// A top-level variable, as far as it has been worked out.
#[derive(Clone)]
pub(super) struct GlobalInfo {
    pub header: Header,
    pub span: Span,
    pub kind: VariableKind,
    /// `INFER` until it is known.
    pub ty: TypeId,
    pub known: Option<Known>,
    /// For a function type, its parameters as written.
    pub parameters: Option<Rc<[Parameter]>>,
    /// Absent until all its uses are known.
    pub storage: Option<Storage>,
}

/// What only the checker needs to know about a variable in a body's table.
pub(super) struct VariableInfo {
    pub origin: Origin,
    pub known: Option<Known>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    Declaration,
    /// A top-level variable of the files that are being checked.
    TopLevel(TopId),
    /// A global of another package, or from earlier at the prompt.
    Linked(TopId),
    Parameter {
        is_open: bool,
    },
    /// Given its value by a loop, a pattern or `try(…)`. The text says how to make it assignable.
    Given(&'static str),
}

impl Origin {
    pub fn global(self) -> Option<TopId> {
        match self {
            Self::TopLevel(id) | Self::Linked(id) => Some(id),
            _ => None,
        }
    }
}

/// The value of a compile-time constant.
#[derive(Clone)]
pub(super) enum Known {
    Constant(ConstantId),
    Exact(Exact),
}

pub(super) fn variable_kind(modifiers: ast::Modifiers) -> VariableKind {
    match (modifiers.mutability, modifiers.passing) {
        (Some((ast::Mutability::Var, _)), Some((ast::Passing::Ref, _))) => VariableKind::Reference,
        (Some((ast::Mutability::Var, _)), _) => VariableKind::Var,
        _ => VariableKind::Const,
    }
}

pub(super) fn visibility(access: Option<(ast::Access, Span)>) -> Visibility {
    match access {
        Some((ast::Access::Export, _)) => Visibility::Exported,
        Some((ast::Access::Private, _)) => Visibility::Private,
        _ => Visibility::Project,
    }
}

pub(super) fn doc_text(doc: Option<&ast::Doc>) -> String {
    doc.map(|doc| doc.text.to_string()).unwrap_or_default()
}

pub(super) fn dotted<'n>(names: impl IntoIterator<Item = &'n ast::Name>) -> String {
    names.into_iter().map(|name| name.text.as_str()).collect::<Vec<_>>().join(".")
}

/// The words of code that did not parse, any of which it may have declared.
pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_')
}
